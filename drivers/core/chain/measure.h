/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_MEASURE_H
#define BMS_MEASURE_H

#include "../rules/pace.h"
#include "monitor.h"

/* Scans that are alike in these take about the same time beyond the wire's. */
enum bms_scan_trait {
	BMS_HAS_CELLS	= BIT(0),
	BMS_HAS_OTHERS	= BIT(1),
	BMS_HAS_STEP	= BIT(2),
	BMS_IS_PACED	= BIT(3),
	BMS_SCAN_KINDS	= BIT(4),
};

struct bms_measurer {
	unsigned long scans;
	/* What the host adds to a scan's time, and to the age of its samples */
	struct bms_duration host_time[BMS_SCAN_KINDS];
	struct bms_duration host_age[BMS_SCAN_KINDS];
	/* On the wire: for the cells, all direct inputs, and everything */
	u64 cells_ns;
	u64 direct_ns;
	u64 round_ns;
	bool told_slow;
};

u64 bms_cost_ns(struct bms_monitor *mon, const struct bms_set *inputs, u64 period_ns);
void bms_update_wire_times(struct bms_monitor *mon);
int bms_measure(struct bms_monitor *mon, const struct bms_pass *pass, struct bms_set *measured);

#endif
