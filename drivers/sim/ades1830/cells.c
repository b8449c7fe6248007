// SPDX-License-Identifier: GPL-2.0-only
/* The ADES1830's two converters for each cell: C, with its average and filter, and S. */

#include <linux/string.h>

#include "ades1830.h"

#define FILTER_FRACTION		16

/* A tested input loses a tenth across its filter, or all if a wire is broken. */
static s64 under_test(const struct ades_chip *ac, unsigned int cell, u16 command, s64 uv)
{
	const struct bms_sim_chip *chip = ac->chip;
	u32 below = chip->populated & (BIT(cell) - 1), above = chip->populated >> (cell + 1);
	unsigned int top = above ? cell + 1 + __ffs(above) : ADES_CELLS;

	/* Bit 0 tests the even cells, as counted from 1. */
	if (!(command & ADES_OPEN_WIRE & (cell % 2 ? 1 : 2)))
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
	ktime_t start = ac->c_due - ades_ms(ac, 1);
	struct ades_results *live = &ac->live;

	live->count = (live->count + times) & 0x7ff;
	live->quarters = 0;
	for (unsigned int cell = 0; cell < ADES_CELLS; cell++) {
		s64 uv = under_test(ac, cell, ac->c_command, cell_uv(ac, cell, start));
		s16 code = ades_to_code(uv);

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
	ac->c_due = ac->c_command & ADES_CONTINUOUS ? ac->c_due + ades_ms(ac, times) :
						      BMS_SIM_NEVER;
	ades_sim_conversion_ended(ac, ADES_C_ADC);
}

void ades_sim_run_cells(struct ades_chip *ac, ktime_t t)
{
	s64 elapsed;

	while (ac->c_due <= t) {
		bool still = !ac->chip->pack->motion_uv && !(ac->live.count % 8) &&
			     ac->c_due - ades_ms(ac, 1) >= ac->chip->settled_at &&
			     ac->c_command & ADES_CONTINUOUS;
		u64 due = still ? div64_u64(t - ac->c_due, ades_ms(ac, 1)) + 1 : 1;

		if (ac->c_stopped)
			ac->c_due = BMS_SIM_NEVER;
		else
			convert_cells(ac, due < 8 ? 1 : min_t(u64, due, 1024) & ~7);
	}

	/* @t may have passed already, so within a conversion the count only goes up. */
	elapsed = t - (ac->c_due - ades_ms(ac, 1));
	if (elapsed > 0)
		ac->live.quarters = max_t(u8, ac->live.quarters,
					  div64_s64(4 * elapsed, ades_ms(ac, 1)));
}

void ades_sim_convert_s(struct ades_chip *ac)
{
	static const u16 thresholds[] = { 34, 54, 60, 67, 100, 133, 167, 267 };
	ktime_t end = ac->s_due, middle = end - ades_ms(ac, 4);

	for (unsigned int cell = 0; cell < ADES_CELLS; cell++) {
		s64 uv = cell_uv(ac, cell, middle);
		s64 seen_uv = under_test(ac, cell, ac->s_command, uv) + ac->s_offset_uv[cell];
		s16 code = ades_to_code(ac->chip->switches & BIT(cell) ? 0 : seen_uv);

		ac->live.cells[ADES_S][cell] = code;
		if (ac->compare && abs(code - (s16)ades_to_code(uv)) > thresholds[ac->cfga[0] & 7])
			ac->live.mismatches |= BIT(cell);
	}

	ac->s_due = ac->s_command & ADES_CONTINUOUS ? end + ades_ms(ac, 8) : BMS_SIM_NEVER;
	ac->compare &= ac->s_due != BMS_SIM_NEVER;
	ades_sim_conversion_ended(ac, ADES_S_ADC);
}

void ades_sim_start_s(struct ades_chip *ac, u16 code, ktime_t t)
{
	ac->s_command = code;
	ac->s_due = ades_start_time(ac, t) + ades_ms(ac, 8);
	ac->compare = code & ADES_CONTINUOUS && ac->c_due != BMS_SIM_NEVER;
	/* A comparison waits for the next averaging window. */
	if (ac->compare)
		ac->s_due = ac->c_due + ades_ms(ac, 15 - ac->live.count % 8);
	ades_sim_update_switches(ac, t);
}

void ades_sim_start_cells(struct ades_chip *ac, u16 code, ktime_t t)
{
	s64 latency_ns = BMS_SIM_US(ac->ades->first_conversion_us);

	ac->c_due = BMS_SIM_NEVER;
	if (code & ADES_REDUNDANT) {
		code &= ~ADES_OPEN_WIRE;
		ades_sim_start_s(ac, code, t);
		ac->s_due += latency_ns;
		ac->compare = true;
	}

	ac->c_command = code;
	ac->c_due = ades_start_time(ac, t) + latency_ns + ades_ms(ac, 1);
	ac->preload |= !!(code & ADES_RESET_FILTER);
	ac->live.count = 0;
	ac->live.quarters = 0;
	memset(ac->sum, 0, sizeof(ac->sum));
}
