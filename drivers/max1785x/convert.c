// SPDX-License-Identifier: GPL-2.0-only
/* One conversion of any kind: starting it, proving that it ran, and reading its results */

#include "max1785x.h"

/* No table of scan times was found, so these only say when to look first. */
#define MAX1785X_SAMPLE_NS		156000
#define MAX1785X_COMPARATOR_NS		263000
#define MAX1785X_SCAN_PATIENCE		4
#define MAX1785X_SCAN_GRACE_US		2000

#define MAX1785X_PROGRESS	(MAX1785X_SCANDONE | MAX1785X_SCANTIMEOUT | MAX1785X_AUTOBALSWDIS)

u32 max1785x_conversion_ns(const struct max1785x *max, const struct max1785x_conversion *scan)
{
	if (scan->mode != MAX1785X_SCAN_ADC)
		return MAX1785X_COMPARATOR_NS;

	return max->chain->info->settings[0].values[scan->oversampling] * MAX1785X_SAMPLE_NS;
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
	*chips &= max1785x_matching(uart, MAX1785X_SCANCTRL,
				    MAX1785X_PROGRESS | MAX1785X_DATARDY, 0);

	return ret;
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

	if (max->scan_in_doubt || max->maybe_running || mode >= MAX1785X_SCAN_SWITCH_SHORT)
		ret = max1785x_clear_scan(max, chips);
	else
		max->scan_mark ^= MAX1785X_AUTOBALSWDIS;

	max->scan_in_doubt = true;
	if (ret)
		return ret;

	start = max->scan_mark | FIELD_PREP(MAX1785X_SCANCFG, mode) |
		FIELD_PREP(MAX1785X_OVSAMPL, scan->oversampling) | MAX1785X_SCAN;
	max1785x_write_all(&max->uart, MAX1785X_SCANCTRL, start)->once = true;

	return 0;
}

/* Whether a scan without ADC results sets DATARDY is not known. */
static u32 max1785x_finished(const struct max1785x *max, enum max1785x_scan_mode mode)
{
	u16 ready = mode == MAX1785X_SCAN_ADC ? MAX1785X_DATARDY : 0;

	return max1785x_matching(&max->uart, MAX1785X_SCANCTRL, MAX1785X_PROGRESS | ready,
				 MAX1785X_SCANDONE | ready | max->scan_mark);
}

static u32 max1785x_converting(const struct max1785x *max)
{
	return max1785x_matching(&max->uart, MAX1785X_SCANCTRL, MAX1785X_PROGRESS, max->scan_mark);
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
	} while (!ret && !late && chips & max1785x_converting(max));

	return ret;
}

/* Queue the reads of each chip's flags and, behind them, of the results of @chips. */
static void max1785x_read_ahead(struct max1785x *max, const struct max1785x_conversion *scan,
				u32 chips)
{
	struct max1785x_uart *uart = &max->uart;
	u32 left, group;

	/* Chip by chip, the next one's flags go round the ring while a long block is fetched. */
	for (left = uart->chips; left; left &= ~group) {
		group = uart->addressed_only ? BIT(__ffs(left)) : left;
		max1785x_read(uart, group, MAX1785X_SCANCTRL, 1);
		max1785x_read(uart, group & chips, scan->first, scan->mask);
	}
}

/*
 * Run one scan on every chip and read its results. While the chips convert, the
 * status of chip &max1785x.turn is read. Returns 0 or an error of the ring.
 */
int max1785x_convert(struct max1785x *max, struct max1785x_conversion *scan)
{
	u32 conversion_ns = max1785x_conversion_ns(max, scan), chips = max->uart.chips;
	struct max1785x_uart *uart = &max->uart;
	bool quick, read_ahead;
	int ret;

	ret = max1785x_queue_start(max, scan, &chips);
	if (ret)
		return ret;

	/* A short scan is over by the end of the status, so the ring need never stand idle. */
	max1785x_read(uart, BIT(max->turn), MAX1785X_STATUS1, MAX1785X_STATUS_REGISTERS);
	quick = conversion_ns <= max1785x_read_ns(uart, BIT(0), MAX1785X_STATUS_REGISTERS);
	read_ahead = quick && !max->scan_was_slow && !scan->ends_pause;
	if (read_ahead)
		max1785x_read_ahead(max, scan, chips);
	else if (quick)
		max1785x_read(uart, uart->chips, MAX1785X_SCANCTRL, 1);

	ret = max1785x_run(uart);
	max->scan_over = ktime_add_ns(ktime_get(), 2 * conversion_ns);
	if (ret)
		return ret;
	/* If the host stalled around the start, nobody knows when that was. */
	if (uart->once_stalled)
		return -EINTR;

	scan->started = uart->once_began;
	max->scan_was_slow = !quick || chips & max1785x_converting(max);
	ret = max->scan_was_slow ? max1785x_await_scan(max, chips, conversion_ns) : 0;
	if (ret)
		return ret;
	if (chips & max1785x_converting(max))
		max->chain->timeouts++;

	scan->done = chips & max1785x_finished(max, scan->mode);
	max->scan_in_doubt = scan->done != uart->chips;
	if (scan->ends_pause)
		bms_cells_converted(max->chain);
	if (!read_ahead || max->scan_was_slow)
		max1785x_read(uart, scan->done, scan->first, scan->mask);

	return max1785x_run(uart);
}
