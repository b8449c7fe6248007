// SPDX-License-Identifier: GPL-2.0-only
/* An ordinary scan, with the checks that its values must pass */

#include "max1785x.h"

#define MAX1785X_BRIDGE_CHECK_MS	100
/* A check is cheap if it makes one scan's reads at most an eighth longer. */
#define MAX1785X_CHEAP_FRACTION		8

static const u8 max1785x_extra_registers[MAX1785X_EXTRAS] = {
	[MAX1785X_EXTRA_SUM] = MAX1785X_BLOCK,
	[MAX1785X_EXTRA_DIE] = MAX1785X_DIAG1,
};

/* The result registers of a request, as a mask from CELL1 on */
static u32 max1785x_results(const struct bms_request *request)
{
	u32 mask = request->mask[BMS_CELLS] |
		   request->mask[BMS_PINS] << (MAX1785X_AUX0 - MAX1785X_CELL1);
	unsigned int extra;

	for (extra = 0; extra < MAX1785X_EXTRAS; extra++)
		if (request->mask[BMS_EXTRAS] & BIT(extra))
			mask |= BIT(max1785x_extra_registers[extra] - MAX1785X_CELL1);

	/* A read, or the check before a discharge, has the time to compare the block voltage. */
	if (request->complete && mask & MAX1785X_BLOCK_REGISTERS)
		mask |= MAX1785X_BLOCK_REGISTERS;

	return mask;
}

u64 max1785x_scan_time_ns(struct bms_chain *chain, const struct bms_request *request)
{
	const struct max1785x *max = chain->priv;
	const struct max1785x_conversion scan = { .oversampling = chain->settings[0] };
	const struct max1785x_uart *uart = &max->uart;
	u64 ns = max1785x_write_ns(uart) + max1785x_read_ns(uart, uart->chips, 1) +
		 max1785x_read_ns(uart, uart->chips, max1785x_results(request));

	ns += max(max1785x_conversion_ns(max, &scan),
		  max1785x_read_ns(uart, BIT(0), MAX1785X_STATUS_REGISTERS));

	if (request->mux.bus == BMS_MUX_LINES)
		ns += request->mux.writes * max1785x_lines_ns(max);
	else
		ns += request->mux.writes * max1785x_i2c_ns(max, request->mux.max_hz);

	return ns + request->mux.settle_us * NSEC_PER_USEC;
}

void max1785x_write_mux(struct bms_chain *chain, struct bms_mux_write *write)
{
	struct max1785x *max = chain->priv;

	if (max->ring_open)
		return;

	if (write->bus == BMS_MUX_LINES)
		max1785x_write_lines(max, write);
	else
		max1785x_write_i2c(max, write);
}

static void max1785x_report(struct max1785x *max, const struct bms_request *request,
			    unsigned int chip, ktime_t started)
{
	const u16 *regs = max->uart.regs[chip];
	enum bms_bank bank;
	unsigned int index;

	for (bank = 0; bank < BMS_BANKS; bank++) {
		unsigned long inputs = request->mask[bank] & max->chain->chips[chip].used[bank];

		for_each_set_bit(index, &inputs, MAX1785X_CELLS) {
			u8 reg = bank == BMS_CELLS ? MAX1785X_CELL1 + index :
				 bank == BMS_PINS ? MAX1785X_AUX0 + index :
				 max1785x_extra_registers[index];
			s32 code = FIELD_GET(MAX1785X_CODE, regs[reg]);
			/* Code 0 is a value, since the chip cannot tell 0 V from less. */
			bool railed = max1785x_at_top(code);

			if (reg == MAX1785X_DIAG1) {
				railed = max1785x_at_bottom(code) ||
					 max1785x_die_centicelsius(code) > S16_MAX;
				code = min_t(s32, max1785x_die_centicelsius(code), S16_MAX);
			}

			if (railed)
				bms_report_railed(max->chain, chip, bank, index, code, started);
			else
				bms_report(max->chain, chip, bank, index, code, started);
		}
	}

	/* Nothing tells which side of the comparison is wrong. */
	if (max->block_mismatched & BIT(chip)) {
		bms_report_fault(max->chain, chip, BMS_CELLS, U32_MAX, BMS_FAULT_MISMATCH);
		bms_report_fault(max->chain, chip, BMS_EXTRAS, BIT(MAX1785X_EXTRA_SUM),
				 BMS_FAULT_MISMATCH);
	}
}

static int max1785x_check_bridge(struct max1785x *max)
{
	int ret;

	if (ktime_ms_delta(ktime_get(), max->bridge_checked) < MAX1785X_BRIDGE_CHECK_MS)
		return 0;

	ret = max17841_check(max->uart.bridge);
	if (!ret)
		max->bridge_checked = ktime_get();

	return ret;
}

/* Returns the chips whose block voltage to compare. Where that is cheap, @scan reads it for all. */
static u32 max1785x_plan_blocks(const struct max1785x *max, struct max1785x_conversion *scan)
{
	u32 wide = scan->mask | MAX1785X_BLOCK_REGISTERS, due, ns;
	const struct max1785x_uart *uart = &max->uart;

	if (!(scan->mask & MAX1785X_BLOCK_REGISTERS))
		return 0;

	due = wide == scan->mask ? uart->chips : max1785x_blocks_due(max);
	ns = max1785x_read_ns(uart, uart->chips, scan->mask);
	if (!due || max1785x_read_ns(uart, uart->chips, wide) > ns + ns / MAX1785X_CHEAP_FRACTION)
		return due;

	scan->mask = wide;

	return uart->chips;
}

static int max1785x_check_blocks(struct max1785x *max, const struct max1785x_conversion *scan,
				 u32 chips, u32 *unconfirmed)
{
	u32 missing = MAX1785X_BLOCK_REGISTERS & ~scan->mask;
	int ret;

	if (missing) {
		max1785x_read(&max->uart, chips, MAX1785X_CELL1, missing);
		ret = max1785x_run(&max->uart);
		if (ret)
			return ret;
	}

	*unconfirmed |= max1785x_compare_blocks(max, chips);

	return 0;
}

static int max1785x_measure(struct max1785x *max, const struct bms_request *request)
{
	struct max1785x_conversion scan = {
		.oversampling = max->chain->settings[0],
		.first = MAX1785X_CELL1,
		.mask = max1785x_results(request),
		.ends_pause = request->paused,
	};
	struct max1785x_uart *uart = &max->uart;
	u32 compared, unconfirmed = 0;
	unsigned int chip;
	int ret;

	ret = max->ring_open ? -EAGAIN : max1785x_look_past_break(max, request);
	if (!ret && !max->configured)
		ret = max1785x_configure(max);
	if (ret)
		return ret;

	if (request->mux.writes)
		bms_sleep_until(bms_switch_muxes(max->chain));

	/* A closed switch bends the cells, but not the block voltage. */
	compared = max1785x_plan_blocks(max, &scan) & ~max->maybe_running;
	max1785x_clear_status(max, max->sick);
	ret = max1785x_convert(max, &scan) ?:
	      max1785x_check_blocks(max, &scan, scan.done & compared, &unconfirmed) ?:
	      max1785x_check_bridge(max) ?: max1785x_check_status(max, &unconfirmed);
	if (ret)
		return ret;

	max->turn = (max->turn + 1) % hweight32(uart->chips);
	bms_for_each_chip(chip, max->chain, scan.done & ~unconfirmed)
		max1785x_report(max, request, chip, scan.started);
	/* The core repeats the scan for these, and that decides. */
	bms_for_each_chip(chip, max->chain, unconfirmed)
		bms_report_chip_fault(max->chain, chip, BMS_FAULT_NO_DATA);

	return scan.done == uart->chips ? 0 : -ETIME;
}

int max1785x_scan(struct bms_chain *chain, const struct bms_request *request)
{
	return max1785x_recover(chain->priv, max1785x_measure(chain->priv, request));
}
