// SPDX-License-Identifier: GPL-2.0-only
/* What each of an LTC681x's health checks converts, and what it makes of the codes */

#include <linux/bitops.h>
#include <linux/device.h>
#include <linux/math.h>

#include "ltc681x.h"

/* The error of the two fastest modes, which the data sheets' windows leave out */
#define LTC681X_FAST_ERROR_MV	10
/* No tolerance is published, so unlike the self-test this allows far more than any mode's error. */
#define LTC681X_APART_MV	25
#define LTC681X_SUM_PERCENT	1
/* An input that reads 0 may be a bus bar, down to the pins' rating of -0.3 V. */
#define LTC681X_BUS_BAR_MV	300
/* Ripple moves the cells between their conversion and the sum's, but not alike so many times. */
#define LTC681X_SUM_READINGS	8

static void ltc681x_add_check(struct ltc681x *ltc, enum ltc681x_bank bank, u16 command, bool fast,
			      unsigned int selector, u64 slots)
{
	struct ltc681x_job *job = &ltc->job;
	unsigned int mode_hz = fast ? ltc681x_fast_hz(job->adcopt) : ltc681x_normal_hz(job->adcopt);

	job->slots |= slots;
	job->conversions[job->num_conversions++] =
		ltc681x_conversion(ltc->part, bank, command, mode_hz, selector);
}

static bool ltc681x_is_outside(u16 code, unsigned int min_mv, unsigned int max_mv, bool fast)
{
	unsigned int error_mv = fast ? LTC681X_FAST_ERROR_MV : 0;

	return !ltc681x_is_mismatch(code) &&
	       (code < LTC681X_MV(min_mv - error_mv) || code > LTC681X_MV(max_mv + error_mv));
}

bool ltc681x_supplies_are_bad(const u16 *codes, bool fast)
{
	return ltc681x_is_outside(codes[LTC681X_SLOT_VA], 4500, 5500, fast) ||
	       ltc681x_is_outside(codes[LTC681X_SLOT_VD], 2700, 3600, fast);
}

/* A scan that is short of time does not read the configuration back, so this does. */
static void ltc681x_add_supplies(struct ltc681x *ltc)
{
	ltc->job.check_config = true;
	ltc681x_add_check(ltc, LTC681X_STATUS, LTC681X_ADSTAT, true, 0,
			  ltc681x_bank_slots(ltc->part, LTC681X_STATUS));
}

static enum ltc681x_verdict ltc681x_judge_supplies(struct ltc681x *ltc, unsigned int chip,
						   const u16 *codes)
{
	return ltc681x_supplies_are_bad(codes, true) ? LTC681X_SICK : LTC681X_WELL;
}

static void ltc681x_log_supplies(struct ltc681x *ltc, unsigned int chip, const u16 *codes,
				 bool sick)
{
	dev_warn_ratelimited(ltc->chain->dev, "chip %u: supplies %s: VA reads %u mV and VD %u mV\n",
			     chip, sick ? "out of range" : "good again",
			     codes[LTC681X_SLOT_VA] / LTC681X_MV(1),
			     codes[LTC681X_SLOT_VD] / LTC681X_MV(1));
}

bool ltc681x_reference_is_bad(const struct ltc681x_part *part, const u16 *codes, bool fast)
{
	return ltc681x_is_outside(codes[LTC681X_SLOT_REF2], part->ref2_min_mv, part->ref2_max_mv,
				  fast);
}

static void ltc681x_add_reference(struct ltc681x *ltc)
{
	ltc681x_add_check(ltc, LTC681X_AUX, LTC681X_ADAX, false, LTC681X_CHG_REF2,
			  BIT_ULL(LTC681X_SLOT_REF2));
	ltc681x_add_witness(&ltc->job);
}

static enum ltc681x_verdict ltc681x_judge_reference(struct ltc681x *ltc, unsigned int chip,
						    const u16 *codes)
{
	return ltc681x_reference_is_bad(ltc->part, codes, false) ? LTC681X_SICK : LTC681X_WELL;
}

static void ltc681x_log_reference(struct ltc681x *ltc, unsigned int chip, const u16 *codes,
				  bool sick)
{
	dev_warn_ratelimited(ltc->chain->dev, "chip %u: reference %s: VREF2 reads %u mV\n", chip,
			     sick ? "out of range" : "good again",
			     codes[LTC681X_SLOT_REF2] / LTC681X_MV(1));
}

unsigned int ltc681x_overlap_error(const struct ltc681x_part *part, const u16 *codes)
{
	unsigned int adc, error = 0;

	for (adc = 1; adc < part->num_adcs; adc++)
		error = max_t(unsigned int, error, abs(codes[6 * adc] - codes[6 * adc + 1]));

	return error;
}

static u32 ltc681x_chips_with_overlap(const struct ltc681x *ltc)
{
	return ltc->part->has_redundancy ? U32_MAX : 0;
}

static void ltc681x_add_overlap(struct ltc681x *ltc)
{
	ltc681x_add_check(ltc, LTC681X_CELLS, LTC681X_ADOL, false, 0,
			  ltc681x_overlap_slots(ltc->part));
}

static enum ltc681x_verdict ltc681x_judge_overlap(struct ltc681x *ltc, unsigned int chip,
						  const u16 *codes)
{
	return ltc681x_overlap_error(ltc->part, codes) > LTC681X_MV(LTC681X_APART_MV) ?
	       LTC681X_SICK : LTC681X_WELL;
}

static void ltc681x_log_overlap(struct ltc681x *ltc, unsigned int chip, const u16 *codes, bool sick)
{
	dev_warn_ratelimited(ltc->chain->dev, "chip %u: converters %s: they are %u mV apart\n",
			     chip, sick ? "disagree" : "agree again",
			     ltc681x_overlap_error(ltc->part, codes) / LTC681X_MV(1));
}

/* On an input without a cell, ADOL compares 0 V with 0 V. The LTC6804 has no ADOL at all. */
static u32 ltc681x_chips_without_overlap(const struct ltc681x *ltc)
{
	unsigned int slots = ltc681x_selectors(ltc->part, LTC681X_CELLS), chip;
	u32 shared = BIT(slots) | (ltc->part->num_adcs > 2 ? BIT(2 * slots) : 0), chips = 0;

	for (chip = 0; chip < ltc->chain->num_chips; chip++)
		if (!ltc->part->has_redundancy || shared & ~ltc->chain->chips[chip].used[BMS_CELLS])
			chips |= BIT(chip);

	return chips;
}

/*
 * All inputs count, used or not. Switches stay closed, as they are for the sum:
 * the drops in the filter resistors then cancel.
 */
static void ltc681x_add_sum(struct ltc681x *ltc)
{
	ltc681x_add_check(ltc, LTC681X_CELLS, LTC681X_ADCV | LTC681X_DCP, true, 0,
			  ltc681x_bank_slots(ltc->part, LTC681X_CELLS));
	ltc681x_add_check(ltc, LTC681X_STATUS, LTC681X_ADSTAT, true, LTC681X_CHST_SUM,
			  BIT_ULL(LTC681X_SLOT_SUM));
}

static struct ltc681x_sums ltc681x_sums(const struct ltc681x_part *part, const u16 *codes)
{
	struct ltc681x_sums sums = {
		.stack_mv = codes[LTC681X_SLOT_SUM] *
			    part->info.extras[LTC681X_EXTRA_SUM].scale.numerator,
	};
	unsigned int cell;

	for (cell = 0; cell < part->info.num_cells; cell++)
		sums.cells_mv += codes[cell];
	sums.cells_mv /= LTC681X_MV(1);

	return sums;
}

static enum ltc681x_verdict ltc681x_judge_sum(struct ltc681x *ltc, unsigned int chip,
					      const u16 *codes)
{
	struct ltc681x_sums sums = ltc681x_sums(ltc->part, codes), *first = &ltc->first_sums[chip];
	int excess_mv = sums.cells_mv - sums.stack_mv, high_mv, low_mv;
	const struct ltc681x_health *health = &ltc->health[LTC681X_SUM];
	unsigned int cell;

	/* An open wire shifts its cells, and has a fault of its own. */
	if (ltc->test.pulled[chip] || codes[LTC681X_SLOT_SUM] >= LTC681X_RAILED_CODE)
		return LTC681X_UNSURE;

	high_mv = sums.stack_mv * LTC681X_SUM_PERCENT / 100 +
		  ltc->part->info.num_cells * LTC681X_FAST_ERROR_MV;
	low_mv = -high_mv;
	for (cell = 0; cell < ltc->part->info.num_cells; cell++) {
		if (codes[cell] > LTC681X_TOP_CODE)
			return LTC681X_UNSURE;
		if (codes[cell] >= LTC681X_RAILED_CODE)
			low_mv = INT_MIN;
		if (!codes[cell])
			high_mv += LTC681X_BUS_BAR_MV;
	}
	if (excess_mv >= low_mv && excess_mv <= high_mv)
		return LTC681X_WELL;

	/* A converter's error is large beside what the pack has moved since it was first seen. */
	if (!health->doubts[chip])
		*first = sums;

	return abs(sums.cells_mv - first->cells_mv) + abs(sums.stack_mv - first->stack_mv) <
	       abs(excess_mv) / 4 ? LTC681X_SICK : LTC681X_UNSURE;
}

static void ltc681x_log_sum(struct ltc681x *ltc, unsigned int chip, const u16 *codes, bool sick)
{
	struct ltc681x_sums sums = ltc681x_sums(ltc->part, codes);

	dev_warn_ratelimited(ltc->chain->dev,
			     "chip %u: converters %s: the cells add up to %d mV, the sum reads %d mV\n",
			     chip, sick ? "disagree" : "agree again", sums.cells_mv, sums.stack_mv);
}

/* The redundant filter checks the first converter in slot 1, the second in slot 2, and so on. */
u64 ltc681x_filter_slots(const struct ltc681x_part *part)
{
	unsigned int step = ltc681x_selectors(part, LTC681X_CELLS) + 1;

	return BIT_ULL(0) | BIT_ULL(step) | BIT_ULL(2 * step);
}

static u32 ltc681x_chips_with_filter(const struct ltc681x *ltc)
{
	return ltc->part->has_group_b ? U32_MAX : 0;
}

static void ltc681x_add_filters(struct ltc681x *ltc)
{
	ltc681x_add_check(ltc, LTC681X_CELLS, LTC681X_ADCV, true, 0,
			  ltc681x_filter_slots(ltc->part));
}

static enum ltc681x_verdict ltc681x_judge_filters(struct ltc681x *ltc, unsigned int chip,
						  const u16 *codes)
{
	unsigned long slots = ltc681x_filter_slots(ltc->part);
	unsigned int slot;

	for_each_set_bit(slot, &slots, BMS_MAX_CELLS)
		if (ltc681x_is_mismatch(codes[slot]))
			return LTC681X_SICK;

	return LTC681X_WELL;
}

static void ltc681x_log_filters(struct ltc681x *ltc, unsigned int chip, const u16 *codes, bool sick)
{
	dev_warn_ratelimited(ltc->chain->dev, "chip %u: the redundant filter %s\n", chip,
			     sick ? "disagrees" : "agrees again");
}

const struct ltc681x_vital_check ltc681x_vital_checks[LTC681X_VITALS] = {
	[LTC681X_SUPPLIES] = {
		.add = ltc681x_add_supplies,
		.judge = ltc681x_judge_supplies,
		.log = ltc681x_log_supplies,
		.readings = 2,
		.fault = BMS_FAULT_SUPPLY,
	},
	[LTC681X_REFERENCE] = {
		.add = ltc681x_add_reference,
		.judge = ltc681x_judge_reference,
		.log = ltc681x_log_reference,
		.readings = 2,
		.fault = BMS_FAULT_REFERENCE,
	},
	[LTC681X_OVERLAP] = {
		.chips = ltc681x_chips_with_overlap,
		.add = ltc681x_add_overlap,
		.judge = ltc681x_judge_overlap,
		.log = ltc681x_log_overlap,
		.readings = 2,
		.fault = BMS_FAULT_MISMATCH,
		.cells_only = true,
	},
	[LTC681X_SUM] = {
		.chips = ltc681x_chips_without_overlap,
		.add = ltc681x_add_sum,
		.judge = ltc681x_judge_sum,
		.log = ltc681x_log_sum,
		.readings = LTC681X_SUM_READINGS,
		.fault = BMS_FAULT_MISMATCH,
		.cells_only = true,
	},
	[LTC681X_FILTERS] = {
		.chips = ltc681x_chips_with_filter,
		.add = ltc681x_add_filters,
		.judge = ltc681x_judge_filters,
		.log = ltc681x_log_filters,
		.readings = 2,
		.fault = BMS_FAULT_MISMATCH,
		.cells_only = true,
	},
};
