/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_RULES_SWITCHES_H
#define BMS_RULES_SWITCHES_H

#include "../bms.h"

enum bms_switch_state {
	BMS_OPEN,	/* no switch is closed, and none can close without a new order */
	BMS_CLOSING,	/* the chip has yet to confirm the wanted discharges */
	BMS_CLOSED,	/* it has confirmed them */
	BMS_PAUSED,	/* it has confirmed a pause, but may remember its switches */
	BMS_OPENING,	/* a switch that should be open may still be closed */
};

/**
 * struct bms_switches - what is known of one chip's switches
 * @state: of the chip as a whole
 * @wanted: cells whose discharge runs
 * @maybe_on: those, and cells whose switch is not known to be open for good
 * @maybe_closed: those of them whose switch the chip may hold closed right now
 * @following: of a slow chip, the switches that it has been told to open
 * @followed_at: for each of those, when it has had the time to open it
 * @watchdog_end: when its watchdog has run out; KTIME_MAX while the chip is heard
 * @timer_end: when any timer that outlasts the watchdog has run out
 * @refusing_since: since when it answers without confirming, or 0
 */
struct bms_switches {
	enum bms_switch_state state;
	u32 wanted;
	u32 maybe_on;
	u32 maybe_closed;
	u32 following;
	ktime_t followed_at[BMS_MAX_CELLS];
	ktime_t watchdog_end;
	ktime_t timer_end;
	ktime_t refusing_since;
};

/* One call of &bms_ops.set_switches, for the discharges of @cells, which closes @switches */
struct bms_switch_write {
	u32 cells;
	u32 switches;
	bool paused;
	bool confirmed;
	ktime_t began;
	ktime_t ended;
	ktime_t timer_end;
};

static inline bool bms_switches_in_doubt(const struct bms_switches *sw)
{
	return sw->state == BMS_CLOSING || sw->state == BMS_OPENING;
}

/* A write can arrive in part, so under a cap old switches must open before new ones close. */
static inline u32 bms_switches_allowed(const struct bms_switches *sw, u32 switches,
				       unsigned int most)
{
	if (hweight32(switches | sw->maybe_closed) > most)
		return switches & sw->maybe_closed;

	return switches;
}

/* A quarter more than the chip needs, for its driver to see that it has followed */
static inline unsigned int bms_follow_ms(const struct bms_chip_info *info)
{
	return info->switch_delay_ms + info->switch_delay_ms / 4;
}

void bms_switches_want(struct bms_switches *sw, u32 cells);
void bms_switches_written(struct bms_switches *sw, const struct bms_chip_info *info,
			  const struct bms_switch_write *write);
void bms_switches_scanned(struct bms_switches *sw, const struct bms_chip_info *info,
			  bool answered, ktime_t now);
void bms_switches_found_closed(struct bms_switches *sw, const struct bms_chip_info *info,
			       u32 cells, ktime_t now);
bool bms_switches_refused(const struct bms_switches *sw, const struct bms_chip_info *info,
			  ktime_t now);

#endif
