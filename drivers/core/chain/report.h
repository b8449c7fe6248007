/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_REPORT_H
#define BMS_REPORT_H

#include "monitor.h"

/* The time is 0 if the driver has reported no code. */
struct bms_reading {
	s32 code;
	u32 faults : 31;
	u32 railed : 1;
	ktime_t time;
};

/* What the driver has reported in one scan or one test */
struct bms_report {
	struct bms_reading *readings;
	u32 open_wires[BMS_MAX_CHIPS];
	u32 pending[BMS_BANKS];
	u32 answered;
	ktime_t oldest;		/* of its conversions, or 0 */
};

/* Scans go on during a test, so each has a report of its own. */
struct bms_reports {
	struct bms_report scan;
	struct bms_report test;
	struct bms_report *open;
};

int bms_reports_init(struct bms_monitor *mon);
void bms_report_open(struct bms_monitor *mon, struct bms_report *report, bool clear);
const struct bms_reading *bms_reading(const struct bms_monitor *mon,
				      const struct bms_report *report,
				      const struct bms_input *input);

#endif
