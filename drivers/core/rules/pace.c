// SPDX-License-Identifier: GPL-2.0-only
/* When a stream's scans are due: on a grid, or flat out if the chain cannot keep to that */

#include <linux/math64.h>

#include "pace.h"

/* In the average of the achieved period, the odd long scan must weigh under 1 %. */
#define BMS_AVERAGE_WEIGHT	64
/* A stream's first scans are not like the rest. */
#define BMS_WARM_UP_SCANS	2
/* So many in a row that outlast the period show that the rate is too high. */
#define BMS_SLOW_SCANS		4

void bms_pace_estimate(struct bms_pace *pace, u64 scan_ns)
{
	pace->achieved_ns = scan_ns;
	pace->averaged = -BMS_WARM_UP_SCANS;
}
EXPORT_SYMBOL_IF_KUNIT(bms_pace_estimate);

/* Begin the scan that is due; returns how many whole periods have been missed before it. */
u64 bms_pace_begin(struct bms_pace *pace, ktime_t now)
{
	u64 period_ns = bms_pace_period_ns(pace);
	u64 missed = div64_u64(ktime_sub(now, pace->due), period_ns);

	pace->began = now;
	if (period_ns == pace->asked_ns)
		pace->due = ktime_add_ns(pace->due, (missed + 1) * period_ns);
	else
		pace->due = ktime_add_ns(now, period_ns);

	return missed;
}
EXPORT_SYMBOL_IF_KUNIT(bms_pace_begin);

/* After a scan that has not failed as a whole. Of its time, @own_ns was not for other demands. */
void bms_pace_end(struct bms_pace *pace, u64 own_ns, bool all_healthy, ktime_t now)
{
	int weight = min(pace->averaged + 1, BMS_AVERAGE_WEIGHT);
	bool flat_out = pace->achieved_ns > pace->asked_ns;
	u64 took_ns = flat_out ? ktime_sub(now, pace->began) : own_ns;
	bool slow = took_ns > pace->asked_ns;

	if (flat_out)
		pace->due = min(pace->due, now);

	/* A stall or a fault must not take a stream off its grid, where its losses are counted. */
	pace->slow_scans = slow && all_healthy ? min(pace->slow_scans + 1, BMS_SLOW_SCANS) : 0;
	if (slow && !flat_out && pace->slow_scans < BMS_SLOW_SCANS)
		return;

	pace->averaged = weight;
	if (weight > 0)
		pace->achieved_ns = div_u64(pace->achieved_ns * (weight - 1) +
					    min(took_ns, 2 * pace->achieved_ns), weight);
}
EXPORT_SYMBOL_IF_KUNIT(bms_pace_end);
