/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_BALANCE_H
#define BMS_BALANCE_H

#include "monitor.h"

struct bms_balancer {
	struct bms_demand checks;
	/* What requests are waiting for, and of that what they have waited too long for */
	struct bms_demand first_checks;
	struct bms_set awaited;
	struct bms_set overdue;
	ktime_t stopped[BMS_MAX_CHIPS][BMS_MAX_CELLS];
	/* For each feedback wire, the chips on which it has yet to show its switches open */
	u32 unproven[BMS_MAX_WIRES];
};

struct bms_balance_order {
	const struct bms_input *cell;
	unsigned int seconds;	/* 0 stops it */
	ktime_t previous_end;	/* for bms_balance() to take the order back */
};

/* For any task */
int bms_balance(struct bms_monitor *mon, struct bms_balance_order *orders, unsigned int count);

void bms_balancer_init(struct bms_monitor *mon);
void bms_balance_work(struct bms_monitor *mon);
void bms_balance_check(struct bms_monitor *mon, const struct bms_set *measured);

#endif
