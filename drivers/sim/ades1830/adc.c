// SPDX-License-Identifier: GPL-2.0-only
/* What an ADES1830 does by itself as time passes: conversions, flags and discharge. */

#include <linux/math64.h>
#include <linux/minmax.h>

#include "../common/wiring.h"
#include "ades1830.h"

#define OPT_REDUNDANT		BIT(8)
#define OPT_CONTINUOUS		BIT(7)
#define OPT_DCP			BIT(4)
#define OPT_RESET_FILTER	BIT(2)
#define OPT_OPEN_WIRE		GENMASK(1, 0)
#define OPT_AUX_OPEN_WIRE	BIT(8)
#define OPT_AUX_PULL_UP		BIT(7)

#define REFUP_NS		BMS_SIM_US(4400)
#define PWM_STEP_NS		(BMS_SIM_MS(937) / 15)
#define FILTER_FRACTION		16

static u16 to_code(s64 uv)
{
	return clamp_t(s64, div_s64(uv - 1500000 + (uv < 1500000 ? -75 : 75), 150),
		       -0x7fff, 0x7ffe);
}

static s64 chip_ms(const struct ades_chip *ac, unsigned int ms)
{
	return BMS_SIM_US(ms * ac->clock_permille);
}

static ktime_t start_time(const struct ades_chip *ac, ktime_t t)
{
	return ac->cfga[0] & BIT(7) ? max(t, ac->reference_up) : t + REFUP_NS;
}

void ades_sim_update_switches(struct ades_chip *ac, ktime_t t)
{
	bool held = ac->s_due != BMS_SIM_NEVER &&
		    (ac->s_command & OPT_CONTINUOUS || !(ac->s_command & OPT_DCP));
	u32 closed = ac->cfgb[4] | ac->cfgb[5] << 8, phase;
	u64 step = div64_u64(t, PWM_STEP_NS);

	if (ac->extended && ac->ades->other_assumptions)
		closed = 0;

	div_u64_rem(step, 15, &phase);
	ac->pwm_due = BMS_SIM_NEVER;
	for (unsigned int cell = 0; cell < ADES_CELLS && ac->timer_due != BMS_SIM_NEVER; cell++) {
		unsigned int duty = ac->pwm[cell / 2] >> (4 * (cell % 2)) & 15;

		if (duty)
			ac->pwm_due = (step + 1) * PWM_STEP_NS;
		if (duty > phase && !held)
			closed |= BIT(cell);
	}

	bms_sim_drive_switches(ac->chip, ac->muted ? 0 : closed, t);
}

/* A tested input loses a tenth across its filter, or all if a wire is broken. */
static s64 under_test(const struct ades_chip *ac, unsigned int cell, u16 command, s64 uv)
{
	const struct bms_sim_chip *chip = ac->chip;
	u32 below = chip->populated & (BIT(cell) - 1), above = chip->populated >> (cell + 1);
	unsigned int top = above ? cell + 1 + __ffs(above) : ADES_CELLS;

	/* Bit 0 tests the even cells, as counted from 1. */
	if (!(command & OPT_OPEN_WIRE & (cell % 2 ? 1 : 2)))
		return uv;

	return chip->open_wires & GENMASK(top, fls(below)) ? 0 : div_s64(uv * 9, 10);
}

static s64 cell_uv(const struct ades_chip *ac, unsigned int cell, ktime_t t)
{
	return bms_sim_cell_uv(ac->chip, cell, t) + bms_sim_bend_uv(ac->chip, cell, t);
}

static void run_filter(struct ades_chip *ac, unsigned int cell, s16 code, unsigned int times)
{
	static const u8 shifts[] = { 0, 1, 2, 3, 4, 5, 7, 8 };
	s64 input = (s64)code * BIT(FILTER_FRACTION), *output = &ac->filter[cell];

	if (ac->preload)
		*output = input;
	while (times-- && abs(input - *output) >= BIT(8))
		*output += (input - *output) >> shifts[ac->cfga[5] & 7];
	ac->live.cells[ADES_FILTERED][cell] =
		(*output + BIT(FILTER_FRACTION - 1)) >> FILTER_FRACTION;
}

/* @times conversions of inputs that hold still; more than one only in whole averages. */
static void convert_cells(struct ades_chip *ac, unsigned int times)
{
	s16 under = (ac->cfgb[0] | (ac->cfgb[1] & 15) << 8) << 4;
	s16 over = (ac->cfgb[1] >> 4 | ac->cfgb[2] << 4) << 4;
	ktime_t start = ac->c_due - chip_ms(ac, 1);
	struct ades_results *live = &ac->live;

	live->count = (live->count + times) & 0x7ff;
	for (unsigned int cell = 0; cell < ADES_CELLS; cell++) {
		s16 code = to_code(under_test(ac, cell, ac->c_command, cell_uv(ac, cell, start)));

		live->cells[ADES_PLAIN][cell] = code;
		live->over_under |= ((code < under) | (code > over) << 1) << (2 * cell);
		run_filter(ac, cell, code, times);

		ac->sum[cell] = times > 1 ? 8 * code : ac->sum[cell] + code;
		if (!(live->count % 8)) {
			live->cells[ADES_AVERAGE][cell] = DIV_ROUND_CLOSEST(ac->sum[cell], 8);
			ac->sum[cell] = 0;
		}
	}

	ac->preload = false;
	ac->chip->conversions += times;
	ac->c_due = ac->c_command & OPT_CONTINUOUS ? ac->c_due + chip_ms(ac, times) : BMS_SIM_NEVER;
}

static void run_cells(struct ades_chip *ac, ktime_t t)
{
	while (ac->c_due <= t) {
		bool still = !ac->chip->pack->motion_uv && !(ac->live.count % 8) &&
			     ac->c_due - chip_ms(ac, 1) >= ac->chip->settled_at &&
			     ac->c_command & OPT_CONTINUOUS;
		u64 due = still ? div64_u64(t - ac->c_due, chip_ms(ac, 1)) + 1 : 1;

		if (ac->c_stopped)
			ac->c_due = BMS_SIM_NEVER;
		else
			convert_cells(ac, due < 8 ? 1 : min_t(u64, due, 1024) & ~7);
	}
}

static void convert_s(struct ades_chip *ac)
{
	static const u16 thresholds[] = { 34, 54, 60, 67, 100, 133, 167, 267 };
	ktime_t end = ac->s_due, middle = end - chip_ms(ac, 4);

	for (unsigned int cell = 0; cell < ADES_CELLS; cell++) {
		s64 uv = cell_uv(ac, cell, middle);
		s16 code = to_code(ac->chip->switches & BIT(cell) ? 0 :
				   under_test(ac, cell, ac->s_command, uv) + ac->s_offset_uv[cell]);

		ac->live.cells[ADES_S][cell] = code;
		if (ac->compare && abs(code - (s16)to_code(uv)) > thresholds[ac->cfga[0] & 7])
			ac->live.mismatches |= BIT(cell);
	}

	ac->s_due = ac->s_command & OPT_CONTINUOUS ? end + chip_ms(ac, 8) : BMS_SIM_NEVER;
	ac->compare &= ac->s_due != BMS_SIM_NEVER;
	ades_sim_update_switches(ac, end);
}

static s64 pin_uv(const struct ades_chip *ac, unsigned int pin, int pull, ktime_t t)
{
	if (!((ac->cfga[3] | ac->cfga[4] << 8) & BIT(pin)) || pin >= ac->chip->pack->part->pins)
		return 0;
	if (pull && ac->open_pins & BIT(pin))
		return pull > 0 ? ac->va_uv : 0;

	return bms_sim_pin_uv(ac->chip, pin, t, t) + 100000 * pull;
}

static u16 aux_code(const struct ades_chip *ac, unsigned int channel, ktime_t t)
{
	s64 sum = 0;

	switch (channel) {
	case ADES_VMV:
	case ADES_RESERVED:
		return to_code(0);
	case ADES_VPV:
		for (unsigned int cell = 0; cell < ADES_CELLS; cell++)
			sum += bms_sim_cell_uv(ac->chip, cell, t);
		return to_code(div_s64(sum, 25));
	case ADES_VREF2:
	case ADES_VRES:
		return to_code(ac->chip->divider_uv);
	case ADES_ITMP:
		return DIV_ROUND_CLOSEST(ac->chip->die_mdegc + 73000, 20);
	case ADES_VD:
		return to_code(ac->vd_uv);
	case ADES_VA:
		return to_code(ac->va_uv);
	default:
		return to_code(pin_uv(ac, channel, ac->aux.pull, t));
	}
}

static void step_sweep(struct ades_sweep *sweep)
{
	sweep->due = sweep->next++ < sweep->last ? sweep->due + sweep->step_ns : BMS_SIM_NEVER;
}

static u16 standing_flags(const struct ades_chip *ac)
{
	u8 forced = ac->cfga[1];
	u16 flags = ac->raised_flags;

	flags |= (ac->va_uv > 5500000 ? ADES_VA_OV : 0) | (ac->va_uv < 4500000 ? ADES_VA_UV : 0);
	flags |= (ac->vd_uv > 3600000 ? ADES_VD_OV : 0) | (ac->vd_uv < 2700000 ? ADES_VD_UV : 0);
	flags |= (forced & 3 ? ADES_OSCCHK : 0) | (forced & BIT(4) ? ADES_THSD : 0);
	flags |= (forced & BIT(5) ? ADES_CED | ADES_SED : 0) | (forced & BIT(7) ? ADES_TMODCHK : 0);
	flags |= forced & BIT(6) ? ADES_CMED | ADES_SMED : 0;
	if (forced & BIT(2))
		flags |= forced & BIT(3) ? ADES_VA_OV | ADES_VD_OV | ADES_VDE | ADES_VDEL :
					   ADES_VA_UV | ADES_VD_UV;

	return flags & ~ac->dead_flags;
}

void ades_sim_advance(struct bms_sim_chip *chip, ktime_t t)
{
	struct ades_chip *ac = to_ades_chip(chip);
	ktime_t next;

	/* Only these move switches, so only they must take turns with the cell conversions. */
	while ((next = min3(ac->s_due, ac->pwm_due, ac->timer_due)) <= t) {
		run_cells(ac, next);
		if (next == ac->s_due) {
			convert_s(ac);
		} else if (next == ac->timer_due) {
			ac->timer_due = BMS_SIM_NEVER;
			memset(ac->pwm, 0, sizeof(ac->pwm));
			memset(&ac->cfgb[4], 0, 2);
		}
		ades_sim_update_switches(ac, next);
	}
	run_cells(ac, t);

	for (; ac->aux.due <= t; step_sweep(&ac->aux))
		ac->live.aux[ac->aux.next] = aux_code(ac, ac->aux.next, ac->aux.due);
	for (; ac->aux2.due <= t; step_sweep(&ac->aux2))
		ac->live.redundant_aux[ac->aux2.next] =
			to_code(pin_uv(ac, ac->aux2.next, 0, ac->aux2.due) + ac->aux2_offset_uv);

	ac->live.flags |= standing_flags(ac);
}

void ades_sim_stop_converters(struct ades_chip *ac)
{
	ac->c_due = BMS_SIM_NEVER;
	ac->s_due = BMS_SIM_NEVER;
	ac->aux.due = BMS_SIM_NEVER;
	ac->aux2.due = BMS_SIM_NEVER;
	ac->compare = false;
}

static void check_options(struct ades_chip *ac, u16 code)
{
	if (code & OPT_DCP && code & OPT_CONTINUOUS)
		bms_sim_chip_violation(ac->chip, "DCP with CONT in command %03x", code);
}

void ades_sim_start_s(struct ades_chip *ac, u16 code, ktime_t t)
{
	check_options(ac, code);
	ac->s_command = code;
	ac->s_due = start_time(ac, t) + chip_ms(ac, 8);
	ac->compare = code & OPT_CONTINUOUS && ac->c_due != BMS_SIM_NEVER;
	/* A comparison waits for the next averaging window. */
	if (ac->compare)
		ac->s_due = ac->c_due + chip_ms(ac, 15 - ac->live.count % 8);
	ades_sim_update_switches(ac, t);
}

void ades_sim_start_cells(struct ades_chip *ac, u16 code, ktime_t t)
{
	check_options(ac, code);
	ac->c_due = BMS_SIM_NEVER;
	if (code & OPT_REDUNDANT) {
		code &= ~OPT_OPEN_WIRE;
		ades_sim_start_s(ac, code, t);
		ac->compare = true;
	}

	ac->c_command = code;
	ac->c_due = start_time(ac, t) + chip_ms(ac, 1);
	ac->preload |= !!(code & OPT_RESET_FILTER);
	ac->live.count = 0;
	memset(ac->sum, 0, sizeof(ac->sum));
}

static void start_sweep(struct ades_chip *ac, struct ades_sweep *sweep, unsigned int channel,
			unsigned int count, unsigned int ms, ktime_t t)
{
	s64 soak_ns = 0;

	if (ac->cfga[2] & BIT(7))
		soak_ns = BMS_SIM_US(ac->cfga[2] & BIT(6) ? 4096 : 32) << (ac->cfga[2] >> 3 & 7);

	sweep->next = channel ? channel - 1 : 0;
	sweep->last = channel ? channel - 1 : count - 1;
	sweep->step_ns = chip_ms(ac, ms) + (ac->ades->other_assumptions ? 0 : soak_ns);
	sweep->due = start_time(ac, t) + chip_ms(ac, ms) + soak_ns;
}

void ades_sim_start_aux(struct ades_chip *ac, u16 code, ktime_t t)
{
	if (code & BIT(6) || (code & 15) > ADES_PINS) {
		bms_sim_chip_violation(ac->chip, "the sources differ on the channel of %03x", code);
		return;
	}

	start_sweep(ac, &ac->aux, code & 15, ADES_AUX_RESULTS, 1, t);
	ac->aux.pull = !(code & OPT_AUX_OPEN_WIRE) ? 0 : code & OPT_AUX_PULL_UP ? 1 : -1;
}

void ades_sim_start_aux2(struct ades_chip *ac, u16 code, ktime_t t)
{
	if ((code & 15) > ADES_PINS)
		bms_sim_chip_violation(ac->chip, "ADAX2 has no channel %u", code & 15);
	else
		start_sweep(ac, &ac->aux2, code & 15, ADES_PINS, 8, t);
}
