// SPDX-License-Identifier: GPL-2.0-only
/* A monitor's registers, its alerts and its timers. */

#include <linux/bitops.h>
#include <linux/string.h>

#include "../common/wiring.h"
#include "max1785x.h"

#define REVISION	2
#define ALRTSCAN	BIT(15)
#define ALRTINTRFC	BIT(4)
#define ALRTCBAL	BIT(2)
#define ALRTFMEA2	BIT(1)
#define ALRTFMEA1	BIT(0)
#define SOFT_RESET	BIT(0)
#define FORCEPOR	BIT(6)
#define NOPEC		BIT(2)
#define DOUBLE_BUFFER	BIT(0)
#define FLEXIBLE_PACK	GENMASK(15, 13)
/* These follow their sources and cannot be cleared. */
#define VOLTAGE_ALERTS	GENMASK(13, 7)

static void drive_pins(struct max_monitor *mon, ktime_t t)
{
	unsigned int drive_shift = mon->mp->choices.gpiocfg_swapped ? 0 : 8;
	u16 config = mon->regs[MAX_AUXGPIOCFG], gpios = FIELD_GET(MAX_GPIO_PINS, config);
	u16 drive = mon->regs[MAX_GPIOCFG] >> drive_shift & GENMASK(5, 0);
	u16 low = gpios & config & ~drive;

	mon->regs[MAX_GPIOCFG] = drive << drive_shift | (gpios & ~low) << (8 - drive_shift);
	bms_sim_mux_select_lines(mon->chip, ~(u32)low, t);
}

void max_sim_reset(struct max_monitor *mon, ktime_t t)
{
	static const u8 limits[] = {
		MAX_CELL_LIMITS, MAX_BIPOLAR_LIMITS, MAX_BLOCK_LIMITS, MAX_CSA_LIMITS,
		MAX_RATIO_LIMITS, MAX_ABSOLUTE_LIMITS,
	};
	u16 *regs = mon->regs;

	memset(mon->regs, 0, sizeof(mon->regs));
	memset(mon->write, 0, sizeof(mon->write));
	bitmap_zero(mon->missed, MAX_REGISTERS);
	max_sim_set_unnoticed_reset(mon, false);
	regs[MAX_ADDRESS] = MAX_ADDRUNLOCK;
	regs[MAX_STATUS1] = MAX_ALRTRST;
	regs[MAX_DEVCFG1] = 0xc100;
	regs[MAX_DEVCFG2] = 0x4000;
	regs[MAX_AUXGPIOCFG] = MAX_GPIO_PINS;
	regs[MAX_PACKCFG] = 0xefff;
	regs[MAX_ALRTIRQEN] = mon->is_17852 ? 0x3fff : 0x3fbf;
	for (unsigned int n = 0; n < ARRAY_SIZE(limits); n++)
		memset16(&regs[limits[n]], 0xfffc, 2);
	regs[MAX_MSMTCH] = 0xfffc;
	regs[MAX_BALHIGHTHR] = 0xfffc;
	regs[MAX_COMPOVTH] = 0xfff0;
	regs[MAX_COMPAUXROVTH] = 0xfff0;
	regs[MAX_COMPAUXAOVTH] = 0xfff0;
	regs[MAX_COMPACCOVTH] = 0xfff0;
	regs[MAX_I2CCFG] = 0xa000;
	regs[MAX_ID1] = mon->id;
	regs[MAX_ID2] = mon->id >> 16;

	for (unsigned int timer = 0; timer < MAX_TIMERS; timer++)
		mon->due[timer] = BMS_SIM_NEVER;
	mon->bit_ns = 0;
	mon->scan = (struct max_scan){};
	max_sim_end_balancing(mon, MAX_BAL_OFF, t);
	drive_pins(mon, t);
}

void max_sim_latch_power_up_alerts(struct max_monitor *mon)
{
	const struct max_choices *choices = &mon->mp->choices;

	mon->regs[MAX_STATUS3] |= choices->power_up_status3;
	mon->regs[MAX_FMEA1] |= choices->power_up_fmea1;
	mon->regs[MAX_FMEA2] |= choices->power_up_fmea2;
}

void max_sim_catch_up(struct max_monitor *mon, ktime_t t)
{
	for (;;) {
		enum max_timer first = 0;
		ktime_t due;

		for (unsigned int timer = 1; timer < MAX_TIMERS; timer++) {
			if (mon->due[timer] < mon->due[first])
				first = timer;
		}
		due = mon->due[first];
		if (due > t)
			return;

		mon->due[first] = BMS_SIM_NEVER;
		if (first == MAX_TIMER_SCAN)
			max_sim_scan_step(mon, due);
		else if (first == MAX_TIMER_BALANCING)
			max_sim_end_balancing(mon, MAX_BAL_FINISHED, due);
		else
			max_sim_end_i2c(mon, due);
	}
}

/* A summary is raised for as long as its source stands, and then stays until it is cleared. */
static void raise_summaries(struct max_monitor *mon)
{
	u16 *regs = mon->regs;

	regs[MAX_FMEA1] |= mon->fmea1_faults;
	regs[MAX_FMEA2] |= mon->fmea2_faults;
	regs[MAX_STATUS1] &= ~ALRTSCAN;
	regs[MAX_STATUS1] |= (regs[MAX_SCANCTRL] & MAX_SCANDONE ? ALRTSCAN : 0) |
			     (regs[MAX_STATUS2] ? ALRTINTRFC : 0) |
			     (regs[MAX_STATUS3] ? ALRTCBAL : 0) |
			     (regs[MAX_FMEA2] ? ALRTFMEA2 : 0) |
			     (regs[MAX_FMEA1] ? ALRTFMEA1 : 0);
}

/* The bits of STATUS1 that are reported without being asked for */
u16 max_sim_alerts(struct max_monitor *mon)
{
	raise_summaries(mon);

	return mon->regs[MAX_STATUS1] & (mon->regs[MAX_ALRTIRQEN] | MAX_ALRTRST);
}

static bool is_17852_only(unsigned int reg)
{
	return (reg >= MAX_CSA_LIMITS && reg < MAX_RATIO_LIMITS) || reg == MAX_CSA ||
	       (reg >= MAX_I2CPNTR && reg <= MAX_I2CSEND);
}

u16 max_sim_read(struct max_monitor *mon, unsigned int reg, ktime_t t)
{
	switch (reg) {
	case MAX_VERSION:
		return mon->model << 4 | REVISION;
	case MAX_STATUS1 ... MAX_FMEA2:
		raise_summaries(mon);
		break;
	case MAX_BALCTRL:
		return mon->balancing << 14 | mon->regs[reg];
	case MAX_BALSTAT:
		return max_sim_balancing_status(mon, t);
	}

	return reg >= MAX_REGISTERS || (is_17852_only(reg) && !mon->is_17852) ? 0 : mon->regs[reg];
}

static void write_devcfg1(struct max_monitor *mon, u16 value)
{
	u16 *reg = &mon->regs[MAX_DEVCFG1];

	*reg = (value & ~MAX_UARTHOST) | (*reg & MAX_UARTHOST);
	if (max_uart_mode(mon) == MAX_ALERT_LINE ||
	    (max_loops_back(mon) && mon->mp->num_bridges > 1))
		bms_sim_chip_violation(mon->chip, "UARTCFG %u breaks the ring", max_uart_mode(mon));
	if (value & (NOPEC | DOUBLE_BUFFER))
		bms_sim_chip_violation(mon->chip, "NOPEC and double buffering are not modelled");
}

static void check_top_cell(struct max_monitor *mon, u16 value)
{
	unsigned int lowest = min(value & 0xf, value >> 4 & 0xf);

	if (value & FLEXIBLE_PACK && lowest < fls(mon->chip->populated))
		bms_sim_chip_violation(mon->chip, "TOPCELL %u shorts the cells above it", lowest);
}

static void check_not_scanning(struct max_monitor *mon, unsigned int reg, u16 value)
{
	if (mon->scan.next && value != mon->regs[reg] && !max_sim_scan_excused(mon))
		bms_sim_chip_violation(mon->chip, "register %02x changed during a scan", reg);
}

static void write_status(struct max_monitor *mon, unsigned int reg, u16 value)
{
	raise_summaries(mon);
	mon->regs[reg] &= reg == MAX_STATUS1 ? value | VOLTAGE_ALERTS : value;
	/* A host that acknowledges the reset knows of it. */
	if (reg == MAX_STATUS1 && !(value & MAX_ALRTRST))
		max_sim_set_unnoticed_reset(mon, false);
}

void max_sim_write(struct max_monitor *mon, unsigned int reg, u16 value, bool to_all, ktime_t t)
{
	u16 *regs = mon->regs;

	max_sim_set_missed(mon, reg, false);
	if (is_17852_only(reg) && !mon->is_17852) {
		if (!to_all || !mon->mp->has_17852)
			bms_sim_chip_violation(mon->chip, "the max17853 has no register %02x", reg);
		return;
	}

	switch (reg) {
	case MAX_ADDRESS:
		regs[reg] &= MAX_ADDRUNLOCK | MAX_OWN_ADDRESS;
		regs[reg] |= value & ~MAX_OWN_ADDRESS;
		break;
	case MAX_STATUS1 ... MAX_FMEA2:
		write_status(mon, reg, value);
		break;
	case MAX_SWACTION:
		if (value & SOFT_RESET)
			max_sim_reset(mon, t);
		break;
	case MAX_DEVCFG1:
		write_devcfg1(mon, value);
		break;
	case MAX_DEVCFG2:
		regs[reg] = value;
		if (value & FORCEPOR)
			max_sim_power_down(mon);
		break;
	case MAX_AUXGPIOCFG:
	case MAX_GPIOCFG:
		regs[reg] = value;
		drive_pins(mon, t);
		break;
	case MAX_PACKCFG:
		check_top_cell(mon, value);
		fallthrough;
	case MAX_ALRTIRQEN ... MAX_CELL_LIMITS - 1:
	case MAX_SCANCTRL + 1 ... MAX_DIAGCFG - 1:
		regs[reg] = value;
		break;
	case MAX_CELL_LIMITS ... MAX_COMPOVTH - 1:
	case MAX_BALSHRTTHR ... MAX_BALHIGHTHR:
		regs[reg] = value & GENMASK(15, 2);
		break;
	case MAX_COMPOVTH ... MAX_COMPACCUVTH:
		regs[reg] = value & GENMASK(15, 4);
		break;
	case MAX_POLARITYCTRL ... MAX_MEASUREEN2:
	case MAX_DIAGCFG ... MAX_DIAGGENCFG:
		check_not_scanning(mon, reg, value);
		if (reg == MAX_CTSTCFG && value & ~regs[reg])
			mon->test_current_at = t;
		regs[reg] = value;
		break;
	case MAX_SCANCTRL:
		max_sim_write_scanctrl(mon, value, t);
		break;
	case MAX_BALSWCTRL ... MAX_BALCTRL:
	case MAX_BALDATA:
		max_sim_write_balancing(mon, reg, value, t);
		break;
	case MAX_I2CPNTR ... MAX_I2CWDATA2:
	case MAX_I2CCFG ... MAX_I2CSEND:
		max_sim_write_i2c(mon, reg, value, t);
		break;
	default:
		bms_sim_chip_violation(mon->chip, "register %02x cannot be written", reg);
	}
}
