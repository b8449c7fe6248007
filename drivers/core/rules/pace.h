/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_RULES_PACE_H
#define BMS_RULES_PACE_H

#include <linux/minmax.h>

#include "../bms.h"

/* The last durations of some work. The least counts: a stall says nothing about the host. */
struct bms_duration {
	u64 ns[3];
};

static inline void bms_duration_add(struct bms_duration *duration, s64 ns)
{
	duration->ns[2] = duration->ns[1];
	duration->ns[1] = duration->ns[0];
	duration->ns[0] = max_t(s64, ns, 0);
}

static inline u64 bms_duration_ns(const struct bms_duration *duration)
{
	return min3(duration->ns[0], duration->ns[1], duration->ns[2]);
}

/* The clock of the streams that have no trigger */
struct bms_pace {
	u64 asked_ns;
	u64 achieved_ns;	/* the average time that a scan needs */
	int averaged;		/* scans in that average */
	int slow_scans;
	ktime_t began;
	ktime_t due;
};

/* The period as asked for, or flat out the shortest that the chain manages */
static inline u64 bms_pace_period_ns(const struct bms_pace *pace)
{
	return max(pace->asked_ns, pace->achieved_ns);
}

void bms_pace_estimate(struct bms_pace *pace, u64 scan_ns);
u64 bms_pace_begin(struct bms_pace *pace, ktime_t now);
void bms_pace_end(struct bms_pace *pace, u64 own_ns, bool all_healthy, ktime_t now);

#endif
