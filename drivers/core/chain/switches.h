/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_SWITCHES_H
#define BMS_SWITCHES_H

#include "../rules/discharge.h"
#include "../rules/pace.h"
#include "../rules/switches.h"
#include "monitor.h"

struct bms_switchboard {
	struct bms_switches switches[BMS_MAX_CHIPS];
	struct bms_discharges discharges[BMS_MAX_CHIPS];
	unsigned int broken_off[BMS_MAX_CHIPS];	/* how often; for any task */
	bool paused;		/* for a scan or a repair */
	bool held_open;		/* for a test */
	u32 confirmed;		/* the chips that confirmed the last write */
	ktime_t written;
	ktime_t next_edge;	/* of a duty cycle or a turn; 0 for a write at once */
	struct bms_duration write_time;
	s64 longest_write_ns;
	ktime_t paused_at;
	s64 usual_pause_ns;
};

/* A write that is not confirmed is repeated this often. */
#define BMS_RETRY_MS	50

#define BMS_NOT_OPEN	(~BIT(BMS_OPEN))
#define BMS_IN_DOUBT	(BIT(BMS_CLOSING) | BIT(BMS_OPENING))

/* For any task */
static inline bool bms_may_be_discharging(const struct bms_monitor *mon,
					  const struct bms_input *cell)
{
	return READ_ONCE(mon->switchboard->switches[cell->chip].maybe_on) & BIT(cell->index);
}

static inline bool bms_is_discharging(const struct bms_monitor *mon, const struct bms_input *cell)
{
	return READ_ONCE(mon->switchboard->switches[cell->chip].wanted) & BIT(cell->index);
}

u32 bms_discharging_chips(const struct bms_monitor *mon);
u32 bms_chips_in(const struct bms_monitor *mon, unsigned long states);

void bms_switchboard_init(struct bms_monitor *mon);
ktime_t bms_discharge_until(struct bms_monitor *mon, const struct bms_input *cell, ktime_t end);
void bms_set_duty(struct bms_monitor *mon, const struct bms_input *cell, unsigned int percent);
void bms_break_off(struct bms_monitor *mon, unsigned int chip, u32 cells);
void bms_end_discharges(struct bms_monitor *mon, u32 chips);
void bms_give_up_chips(struct bms_chain *chain, u32 chips, const char *reason);
void bms_write_switches(struct bms_monitor *mon);
void bms_confirm_switches(struct bms_monitor *mon, u32 chips);
void bms_keep_deadlines(struct bms_monitor *mon, ktime_t horizon);
bool bms_needs_pause(const struct bms_monitor *mon);
void bms_pause_switches(struct bms_monitor *mon);
void bms_resume_switches(struct bms_monitor *mon);
void bms_hold_switches_open(struct bms_monitor *mon, bool hold);
u32 bms_prepare_switches(struct bms_monitor *mon, struct bms_request *request, u64 scan_ns);
void bms_note_answers(struct bms_monitor *mon, u32 chips);
void bms_note_resets(struct bms_monitor *mon, u32 chips);
bool bms_any_switch_refused(const struct bms_monitor *mon);
ktime_t bms_switches_work(struct bms_monitor *mon);

#endif
