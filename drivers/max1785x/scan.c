// SPDX-License-Identifier: GPL-2.0-only
/* Scans: starting one, proving that it ran, and reading its results */

#include "max1785x.h"

/* No table of scan times was found, so these only say when to look first. */
#define MAX1785X_SAMPLE_NS		156000
#define MAX1785X_COMPARATOR_NS		263000
#define MAX1785X_SCAN_PATIENCE		4
#define MAX1785X_SCAN_GRACE_US		2000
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

/*
 * A chip that misses the start still shows the last scan as finished. So each
 * start flips AUTOBALSWDIS, which does nothing while the switches are open.
 * Where that will not do, the flags are cleared and read back first.
 */
static int max1785x_queue_start(struct max1785x *max, struct max1785x_conversion *scan, u32 *chips)
{
	enum max1785x_scan_mode mode = scan->mode;
	int ret = 0;
	u16 start;

	if (max->scan_in_doubt || max->maybe_running || mode != MAX1785X_SCAN_ADC)
		ret = max1785x_clear_scan(max, chips);
	else
		max->scan_mark ^= MAX1785X_AUTOBALSWDIS;

	max->scan_in_doubt = true;
	if (ret)
		return ret;

	start = max->scan_mark | FIELD_PREP(MAX1785X_SCANCFG, mode) |
		FIELD_PREP(MAX1785X_OVSAMPL, max1785x_oversampling(max, mode)) | MAX1785X_SCAN;
	max1785x_write_all(&max->uart, MAX1785X_SCANCTRL, start)->once = true;

	return 0;
}

static u32 max1785x_progress(const struct max1785x *max, u16 flags)
{
	return max1785x_matching(&max->uart, MAX1785X_SCANCTRL, MAX1785X_PROGRESS,
				 flags | max->scan_mark);
}

static int max1785x_await_scan(struct max1785x *max, u32 chips, u32 conversion_ns)
{
	struct max1785x_uart *uart = &max->uart;
	ktime_t deadline = ktime_add_ns(ktime_add_us(uart->once_sent, MAX1785X_SCAN_GRACE_US),
					MAX1785X_SCAN_PATIENCE * conversion_ns);
	bool late;
	int ret;

	bms_sleep_until(ktime_add_ns(uart->once_sent, conversion_ns));
	do {
		late = ktime_after(ktime_get(), deadline);
		max1785x_read(uart, uart->chips, MAX1785X_SCANCTRL, 1);
		ret = max1785x_run(uart);
	} while (!ret && !late && chips & max1785x_progress(max, 0));

	return ret;
}

/*
 * Run one scan on every chip and read its results. While the chips convert, the
 * status of max1785x_status_turn() is read. Returns 0 or an error of the ring.
 */
int max1785x_convert(struct max1785x *max, struct max1785x_conversion *scan)
{
	u32 conversion_ns = max1785x_conversion_ns(max, scan->mode), chips = max->uart.chips;
	struct max1785x_uart *uart = &max->uart;
	bool quick, read_ahead;
	int ret;

	ret = max1785x_queue_start(max, scan, &chips);
	if (ret)
		return ret;

	/* A short scan is over by the end of the status, so the ring need never stand idle. */
	max1785x_read(uart, max1785x_status_turn(max), MAX1785X_STATUS1, MAX1785X_STATUS_REGISTERS);
	quick = conversion_ns <= max1785x_read_ns(uart, BIT(0), MAX1785X_STATUS_REGISTERS);
	read_ahead = quick && !max->scan_was_slow && !scan->ends_pause;
	if (quick)
		max1785x_read(uart, uart->chips, MAX1785X_SCANCTRL, 1);
	if (read_ahead)
		max1785x_read(uart, chips, scan->first, scan->mask);

	ret = max1785x_run(uart);
	max->scan_over = ktime_add_ns(ktime_get(), 2 * conversion_ns);
	if (ret)
		return ret;
	/* If the host stalled around the start, nobody knows when that was. */
	if (uart->once_stalled)
		return -EINTR;

	scan->started = uart->once_began;
	max->scan_was_slow = !quick || chips & max1785x_progress(max, 0);
	ret = max->scan_was_slow ? max1785x_await_scan(max, chips, conversion_ns) : 0;
	if (ret)
		return ret;
	if (chips & max1785x_progress(max, 0))
		max->chain->timeouts++;

	scan->done = chips & max1785x_progress(max, MAX1785X_FINISHED);
	max->scan_in_doubt = scan->done != uart->chips;
	if (scan->ends_pause)
		bms_cells_converted(max->chain);
	if (!read_ahead || max->scan_was_slow)
		max1785x_read(uart, scan->done, scan->first, scan->mask);

	return max1785x_run(uart);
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
				code = min_t(s32, max1785x_die_centicelsius(code), S16_MAX);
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
	struct max1785x_conversion scan = {
		.first = MAX1785X_CELL1,
		.mask = max1785x_results(request),
		.ends_pause = request->paused,
	};
	struct max1785x_uart *uart = &max->uart;
	u32 watched = max1785x_status_turn(max);
	unsigned int chip;
	int ret;

	ret = max->configured ? 0 : max1785x_configure(max);
	if (ret)
		return ret;

	if (request->mux.writes)
		bms_sleep_until(bms_switch_muxes(max->chain));

	ret = max1785x_convert(max, &scan) ?: max1785x_check_bridge(max) ?:
	      max1785x_report_status(max, watched);
	if (ret)
		return ret;

	max->turn = (max->turn + 1) % hweight32(uart->chips);
	bms_for_each_chip(chip, max->chain, scan.done)
		max1785x_report(max, request, chip, scan.started);

	return scan.done == uart->chips ? 0 : -ETIME;
}

int max1785x_scan(struct bms_chain *chain, const struct bms_request *request)
{
	return max1785x_recover(chain->priv, max1785x_measure(chain->priv, request));
}
