// SPDX-License-Identifier: GPL-2.0-only
/* Scans: starting one, proving that it ran, and reading its results */

#include "max1785x.h"

/* No table of scan times was found, so these only say when to look first. */
#define MAX1785X_SAMPLE_NS		156000
#define MAX1785X_COMPARATOR_NS		263000
#define MAX1785X_SCAN_PATIENCE		4
#define MAX1785X_SCAN_GRACE_US		2000
#define MAX1785X_STALL_MS		20
#define MAX1785X_BRIDGE_CHECK_MS	100

#define MAX1785X_FINISHED	(MAX1785X_SCANDONE | MAX1785X_DATARDY)
#define MAX1785X_PROGRESS	(MAX1785X_FINISHED | MAX1785X_SCANTIMEOUT | MAX1785X_AUTOBALSWDIS)

static const u8 max1785x_extra_registers[MAX1785X_EXTRAS] = {
	[MAX1785X_EXTRA_SUM] = MAX1785X_BLOCK,
	[MAX1785X_EXTRA_DIE] = MAX1785X_DIAG1,
};

/* The index of the ratio is its code. */
static unsigned int max1785x_oversampling(const struct max1785x *max, enum max1785x_scan_mode mode)
{
	return mode == MAX1785X_SCAN_ADC ? max->chain->settings[0] : 0;
}

static u32 max1785x_conversion_ns(const struct max1785x *max, enum max1785x_scan_mode mode)
{
	if (mode != MAX1785X_SCAN_ADC)
		return MAX1785X_COMPARATOR_NS;

	return max->chain->info->settings[0].values[max1785x_oversampling(max, mode)] *
	       MAX1785X_SAMPLE_NS;
}

/* Let any scan end, and clear its flags and mark; @chips loses those that keep them. */
static int max1785x_clear_scan(struct max1785x *max, u32 *chips)
{
	struct max1785x_uart *uart = &max->uart;
	int ret;

	if (max->scan_in_doubt)
		bms_sleep_until(max->scan_over);
	max->scan_mark = 0;
	max1785x_write_all(uart, MAX1785X_SCANCTRL, 0);
	max1785x_read(uart, uart->chips, MAX1785X_SCANCTRL, 1);
	ret = max1785x_run(uart);
	*chips &= max1785x_matching(uart, MAX1785X_SCANCTRL, MAX1785X_PROGRESS, 0);

	return ret;
}

static u32 max1785x_status_turn(const struct max1785x *max)
{
	return (BIT(max->turn) | max->suspects) & max->uart.chips;
}

/**
 * max1785x_convert() - run one scan on every chip
 * @max: the chain
 * @mode: its kind
 * @done: result: the chips whose results are of this scan
 * @started: result: when it began
 *
 * A chip that misses the start still shows the last scan as finished. So each
 * start flips AUTOBALSWDIS, which does nothing while the switches are open.
 * Where that will not do, the flags are cleared and read back first.
 * While the chips convert, the status of max1785x_status_turn() is read.
 *
 * Return: 0 or an error of the ring.
 */
int max1785x_convert(struct max1785x *max, enum max1785x_scan_mode mode, u32 *done,
		     ktime_t *started)
{
	u32 conversion_ns = max1785x_conversion_ns(max, mode), hopeful = max->uart.chips, busy;
	struct max1785x_uart *uart = &max->uart;
	bool polled, late = false;
	ktime_t asked;
	int ret = 0;
	u16 start;

	if (max->scan_in_doubt || max->maybe_running || mode != MAX1785X_SCAN_ADC)
		ret = max1785x_clear_scan(max, &hopeful);
	else
		max->scan_mark ^= MAX1785X_AUTOBALSWDIS;

	max->scan_in_doubt = true;
	if (ret)
		return ret;

	start = max->scan_mark | FIELD_PREP(MAX1785X_SCANCFG, mode) |
		FIELD_PREP(MAX1785X_OVSAMPL, max1785x_oversampling(max, mode)) | MAX1785X_SCAN;
	max1785x_write_all(uart, MAX1785X_SCANCTRL, start)->once = true;
	max1785x_read(uart, max1785x_status_turn(max), MAX1785X_STATUS1, MAX1785X_STATUS_REGISTERS);
	polled = conversion_ns <= max1785x_read_ns(uart, BIT(0), MAX1785X_STATUS_REGISTERS);
	if (polled)
		max1785x_read(uart, uart->chips, MAX1785X_SCANCTRL, 1);

	asked = ktime_get();
	ret = max1785x_run(uart);
	*started = ret ? ktime_get() : uart->once_sent;
	max->scan_over = ktime_add_ns(*started, 2 * conversion_ns);
	/* If the host stalled around the start, nobody knows when that was. */
	if (ktime_ms_delta(*started, asked) > MAX1785X_STALL_MS)
		ret = ret ?: -EINTR;

	for (; !ret; polled = true) {
		if (polled) {
			*done = hopeful & max1785x_matching(uart, MAX1785X_SCANCTRL,
							    MAX1785X_PROGRESS,
							    MAX1785X_FINISHED | max->scan_mark);
			busy = hopeful & max1785x_matching(uart, MAX1785X_SCANCTRL,
							   MAX1785X_PROGRESS, max->scan_mark);
			if (!busy || late)
				break;
		}

		bms_sleep_until(ktime_add_ns(*started, conversion_ns));
		late = ktime_after(ktime_get(),
				   ktime_add_ns(*started, MAX1785X_SCAN_PATIENCE * conversion_ns +
						MAX1785X_SCAN_GRACE_US * NSEC_PER_USEC));
		max1785x_read(uart, uart->chips, MAX1785X_SCANCTRL, 1);
		ret = max1785x_run(uart);
	}

	max->scan_in_doubt = ret || *done != uart->chips;

	return ret;
}

/* The result registers of a request, as a mask from CELL1 on */
static u32 max1785x_results(const struct bms_request *request)
{
	u32 mask = request->mask[BMS_CELLS] |
		   request->mask[BMS_PINS] << (MAX1785X_AUX0 - MAX1785X_CELL1);
	unsigned int extra;

	for (extra = 0; extra < MAX1785X_EXTRAS; extra++)
		if (request->mask[BMS_EXTRAS] & BIT(extra))
			mask |= BIT(max1785x_extra_registers[extra] - MAX1785X_CELL1);

	return mask;
}

u64 max1785x_scan_time_ns(struct bms_chain *chain, const struct bms_request *request)
{
	const struct max1785x *max = chain->priv;
	const struct max1785x_uart *uart = &max->uart;
	u64 ns = max1785x_write_ns(uart) + max1785x_read_ns(uart, uart->chips, 1) +
		 max1785x_read_ns(uart, uart->chips, max1785x_results(request));

	ns += max(max1785x_conversion_ns(max, MAX1785X_SCAN_ADC),
		  max1785x_read_ns(uart, BIT(0), MAX1785X_STATUS_REGISTERS));

	return ns + request->mux.writes * max1785x_mux_ns(max, request->mux.max_hz) +
	       request->mux.settle_us * NSEC_PER_USEC;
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

			if (reg == MAX1785X_DIAG1)
				code = min(max1785x_die_centicelsius(code), S16_MAX);
			bms_report(max->chain, chip, bank, index, code, started);
		}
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

static int max1785x_measure(struct max1785x *max, const struct bms_request *request)
{
	struct max1785x_uart *uart = &max->uart;
	u32 watched = max1785x_status_turn(max), done;
	unsigned int chip;
	ktime_t started;
	int ret;

	ret = max->configured ? 0 : max1785x_configure(max);
	if (ret)
		return ret;

	if (request->mux.writes)
		bms_sleep_until(bms_switch_muxes(max->chain));

	ret = max1785x_convert(max, MAX1785X_SCAN_ADC, &done, &started);
	if (ret)
		return ret;
	bms_cells_converted(max->chain);

	max1785x_read(uart, done, MAX1785X_CELL1, max1785x_results(request));
	ret = max1785x_run(uart) ?: max1785x_check_bridge(max) ?:
	      max1785x_report_status(max, watched);
	if (ret)
		return ret;

	max->turn = (max->turn + 1) % hweight32(uart->chips);
	bms_for_each_chip(chip, max->chain, done)
		max1785x_report(max, request, chip, started);

	return done == uart->chips ? 0 : -ETIME;
}

int max1785x_scan(struct bms_chain *chain, const struct bms_request *request)
{
	return max1785x_recover(chain->priv, max1785x_measure(chain->priv, request));
}
