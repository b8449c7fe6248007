// SPDX-License-Identifier: GPL-2.0-only
/* A monitor's manual balancing, and the writes that balancing refuses. */

#include <linux/math64.h>

#include "max1785x.h"

#define CBRESTART	BIT(15)
#define EXPIRY		GENMASK(9, 0)
#define CONTROL_BITS	GENMASK(13, 0)
#define ALERT_WHEN_DONE	BIT(3)
#define ALRTCBTEMP	BIT(14)
#define ALRTCBDONE	BIT(11)

enum { MODE_OFF, MODE_EMERGENCY, MODE_SECONDS, MODE_MINUTES };

static unsigned int mode_of(const struct max_monitor *mon)
{
	return FIELD_GET(MAX_CBMODE, mon->regs[MAX_BALCTRL]);
}

static bool is_manual(const struct max_monitor *mon)
{
	return mode_of(mon) == MODE_SECONDS || mode_of(mon) == MODE_MINUTES;
}

static s64 unit_ns(const struct max_monitor *mon)
{
	return BMS_SIM_MS(mode_of(mon) == MODE_MINUTES ? 60000 : 1000);
}

void max_sim_drive_switches(struct max_monitor *mon, ktime_t t)
{
	bool on = mon->balancing == MAX_BAL_RUNNING && is_manual(mon) &&
		  !mon->scan.pauses_balancing;
	u32 mask = on ? mon->regs[MAX_BALSWCTRL] : 0;

	if (mask != mon->chip->driven && mask & (mask >> 1))
		bms_sim_chip_violation(mon->chip, "neighbouring switches closed together: %04x",
				       mask);
	bms_sim_drive_switches(mon->chip, mask, t);
}

void max_sim_end_balancing(struct max_monitor *mon, enum max_balancing how, ktime_t t)
{
	mon->balancing = how;
	mon->due[MAX_TIMER_BALANCING] = BMS_SIM_NEVER;
	if (how == MAX_BAL_ABORTED)
		mon->regs[MAX_STATUS3] |= ALRTCBTEMP;
	if (how == MAX_BAL_FINISHED && mon->regs[MAX_BALCTRL] & ALERT_WHEN_DONE)
		mon->regs[MAX_STATUS3] |= ALRTCBDONE;
	max_sim_drive_switches(mon, t);
}

u16 max_sim_balancing_status(const struct max_monitor *mon, ktime_t t)
{
	u16 elapsed = 0;

	if (mon->balancing == MAX_BAL_RUNNING)
		elapsed = div64_s64(t - mon->balancing_since, unit_ns(mon)) & EXPIRY;
	else if (mon->balancing == MAX_BAL_FINISHED)
		elapsed = mon->regs[MAX_BALEXP1];

	return mon->balancing << 14 | (mode_of(mon) == MODE_MINUTES) << 12 | elapsed;
}

static void start_timer(struct max_monitor *mon, ktime_t t)
{
	u16 expiry = mon->regs[MAX_BALEXP1];

	mon->balancing = MAX_BAL_RUNNING;
	mon->balancing_since = t;
	mon->due[MAX_TIMER_BALANCING] = expiry == EXPIRY ? BMS_SIM_NEVER :
							   t + expiry * unit_ns(mon);
	if (!expiry)
		max_sim_end_balancing(mon, MAX_BAL_FINISHED, t);
}

static void write_control(struct max_monitor *mon, u16 value, ktime_t t)
{
	mon->regs[MAX_BALCTRL] = value & CONTROL_BITS;
	if (mode_of(mon) == MODE_OFF) {
		max_sim_end_balancing(mon, MAX_BAL_OFF, t);
		return;
	}

	if (!is_manual(mon))
		bms_sim_chip_violation(mon->chip, "CBMODE %u is not modelled", mode_of(mon));
	start_timer(mon, t);
}

static bool is_refused(const struct max_monitor *mon, unsigned int reg)
{
	switch (reg) {
	case MAX_BALCTRL:
	case MAX_BALDATA:
		return false;
	case MAX_BALEXP1:
		return mode_of(mon) != MODE_OFF;
	case MAX_BALSWCTRL:
	case MAX_BALDLYCTRL:
		return mode_of(mon) != MODE_OFF && !is_manual(mon);
	default:
		return mode_of(mon) > MODE_MINUTES;
	}
}

void max_sim_write_balancing(struct max_monitor *mon, unsigned int reg, u16 value, ktime_t t)
{
	if (is_refused(mon, reg)) {
		mon->regs[MAX_STATUS2] |= MAX_ALRTRJCT;
		bms_sim_chip_violation(mon->chip, "write of %02x refused in CBMODE %u", reg,
				       mode_of(mon));
		return;
	}

	if (reg == MAX_BALCTRL) {
		write_control(mon, value, t);
	} else if (reg == MAX_BALSWCTRL) {
		mon->regs[reg] = value & MAX_ALL_CELLS;
		if (value & CBRESTART && mon->balancing == MAX_BAL_RUNNING)
			start_timer(mon, t);
	} else {
		mon->regs[reg] = reg < MAX_BALAUTOUVTHR ? value & EXPIRY : value;
	}
	max_sim_drive_switches(mon, t);
}
