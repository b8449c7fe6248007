/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_DIAGNOSE_H
#define BMS_DIAGNOSE_H

#include "../rules/pace.h"
#include "monitor.h"

/* The last run of a test that has ended */
struct bms_test_run {
	ktime_t began;
	ktime_t ended;
	u32 tested;
};

struct bms_tests {
	struct bms_demand piece;
	struct bms_duration host_time;	/* that a piece takes beyond the wire's */
	u64 piece_ns;
	ktime_t piece_began;
	unsigned long wanted;		/* mask of tests */
	bool running;
	enum bms_test test;		/* that is running */
	u64 longest_wire_piece_ns;	/* in the last wire test */
	struct bms_test_run runs[BMS_TESTS];
	u32 failing[BMS_TESTS];		/* chips on which a finding takes values away */
	u32 *suspected;			/* for each input */
	u32 open_wires[BMS_MAX_CHIPS];
};

/* For any task */
int bms_diagnose(struct bms_monitor *mon, enum bms_test test, u32 chips);
int bms_check_wires(struct bms_monitor *mon, u32 chips);

int bms_tests_start(struct bms_monitor *mon);
ktime_t bms_tests_work(struct bms_monitor *mon, ktime_t now);
void bms_run_test(struct bms_monitor *mon);
void bms_test_pauses(struct bms_monitor *mon, u64 next_ns);
void bms_test_goes_on(struct bms_monitor *mon);

#endif
