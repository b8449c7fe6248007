/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_POWER_H
#define BMS_POWER_H

#include "../rules/recovery.h"
#include "monitor.h"

/* The masks are of chips. */
struct bms_power {
	bool running;		/* registered, and not suspended */
	struct bms_recovery recovery;
	unsigned long recoveries;
	u32 responding;		/* in the last scan */
	u32 healthy;		/* delivered all of it */
	u32 disturbed;		/* reset or stopped since bms_take_disturbed() */
	ktime_t last_used;
	ktime_t rested_at;
	ktime_t silent_until;
	ktime_t tended;
	ktime_t tend_at;
};

int bms_first_start(struct bms_monitor *mon);
int bms_start(struct bms_monitor *mon, bool urgent);
bool bms_repair(struct bms_monitor *mon, bool urgent);
void bms_reset(struct bms_monitor *mon);
void bms_note_scan(struct bms_monitor *mon, int error, u32 answered, u32 healthy);
u32 bms_take_disturbed(struct bms_monitor *mon);
void bms_set_running(struct bms_monitor *mon, bool running);
ktime_t bms_power_work(struct bms_monitor *mon);
ktime_t bms_idle(struct bms_monitor *mon, ktime_t next_use);

#endif
