// SPDX-License-Identifier: GPL-2.0-only
/*
 * A chip with a sagging supply or a wrong reference gives plausible cells with good
 * PECs, and raises no flag. So both are measured while it is in use: after a
 * scan, whose timestamp they then cannot move, and before its results are reported.
 */

#include <linux/bitops.h>
#include <linux/device.h>
#include <linux/math.h>

#include "ltc681x.h"

/* A longer chain takes longer to read, and is checked less often for the same cost. */
#define LTC681X_CHECK_MS		500
#define LTC681X_CHECK_MS_PER_CHIP	30
#define LTC681X_PATIENCE_NS		BMS_FRESH_NS
#define LTC681X_JUMP_MV			200
/* The error of the two fastest modes, which the data sheets' windows leave out */
#define LTC681X_FAST_ERROR_MV		10

/* Of the two modes, the one is used that needs no change of ADCOPT. */
static const struct {
	enum ltc681x_bank bank;
	u16 command;
	unsigned int mode_hz[2];
	u64 slots;
	u32 fault;
} ltc681x_vitals[LTC681X_VITALS] = {
	[LTC681X_SUPPLIES] = {
		LTC681X_STATUS, LTC681X_ADSTAT, { 27000, 14000 },
		BIT_ULL(LTC681X_SLOT_VA) | BIT_ULL(LTC681X_SLOT_VD), BMS_FAULT_SUPPLY,
	},
	[LTC681X_REFERENCE] = {
		LTC681X_AUX, LTC681X_ADAX, { 7000, 3000 },
		BIT_ULL(LTC681X_SLOT_REF2), BMS_FAULT_REFERENCE,
	},
};

static bool ltc681x_is_outside(u16 code, unsigned int min_mv, unsigned int max_mv,
			       unsigned int mode_hz)
{
	unsigned int error_mv = mode_hz > LTC681X_NORMAL_HZ ? LTC681X_FAST_ERROR_MV : 0;

	return !ltc681x_is_mismatch(code) &&
	       (code < LTC681X_MV(min_mv - error_mv) || code > LTC681X_MV(max_mv + error_mv));
}

/* The fault that one chip's @codes show, or 0 */
u32 ltc681x_vital_fault(const struct ltc681x *ltc, enum ltc681x_vital vital, const u16 *codes,
			unsigned int mode_hz)
{
	bool outside;

	if (vital == LTC681X_REFERENCE)
		outside = ltc681x_is_outside(codes[LTC681X_SLOT_REF2], ltc->part->ref2_min_mv,
					     ltc->part->ref2_max_mv, mode_hz);
	else
		outside = ltc681x_is_outside(codes[LTC681X_SLOT_VA], 4500, 5500, mode_hz) ||
			  ltc681x_is_outside(codes[LTC681X_SLOT_VD], 2700, 3600, mode_hz);

	return outside ? ltc681x_vitals[vital].fault : 0;
}

static void ltc681x_log_vital(struct ltc681x *ltc, enum ltc681x_vital vital, unsigned int chip,
			      const u16 *codes)
{
	const char *verdict = ltc->health[vital].sick & BIT(chip) ? "out of range" : "good again";

	if (vital == LTC681X_REFERENCE)
		dev_warn_ratelimited(ltc->chain->dev, "chip %u: reference %s: VREF2 reads %u mV\n",
				     chip, verdict, codes[LTC681X_SLOT_REF2] / LTC681X_MV(1));
	else
		dev_warn_ratelimited(ltc->chain->dev,
				     "chip %u: supplies %s: VA reads %u mV and VD %u mV\n", chip,
				     verdict, codes[LTC681X_SLOT_VA] / LTC681X_MV(1),
				     codes[LTC681X_SLOT_VD] / LTC681X_MV(1));
}

/* It takes two readings in a row to change a chip's verdict, either way. */
static void ltc681x_judge_vital(struct ltc681x *ltc, enum ltc681x_vital vital,
				const struct ltc681x_results *results, unsigned int mode_hz)
{
	struct ltc681x_health *health = &ltc->health[vital];
	u64 slots = ltc681x_vitals[vital].slots;
	unsigned int first = __ffs64(slots), last = fls64(slots) - 1, chip;

	bms_for_each_chip(chip, ltc->chain, results->fresh[first] & results->fresh[last]) {
		const u16 *codes = results->codes[chip];
		bool sick = ltc681x_vital_fault(ltc, vital, codes, mode_hz);

		if (ltc681x_is_mismatch(codes[first]))
			continue;

		if (sick != !!(health->sick & BIT(chip))) {
			ltc->unsteady |= BIT(chip);
			if (!(health->doubted & BIT(chip))) {
				health->doubted |= BIT(chip);
				health->unknown |= BIT(chip);
				continue;
			}
			health->sick ^= BIT(chip);
			ltc681x_log_vital(ltc, vital, chip, codes);
		}
		health->doubted &= ~BIT(chip);
		health->unknown &= ~BIT(chip);
	}
}

static void ltc681x_measure_vital(struct ltc681x *ltc, enum ltc681x_vital vital)
{
	unsigned int mode_hz = ltc681x_vitals[vital].mode_hz[ltc->config[0].adcopt];
	enum ltc681x_bank bank = ltc681x_vitals[vital].bank;
	struct ltc681x_job *job = &ltc->job;

	ltc681x_begin_job(ltc, ltc681x_vitals[vital].slots);
	job->conversions[job->num_conversions++] =
		ltc681x_conversion(ltc->part, bank, ltc681x_vitals[vital].command, mode_hz,
				   bank == LTC681X_AUX ? LTC681X_CHG_REF2 : 0);
	ltc681x_make_plan(job, &ltc->plan);
	ltc681x_run_plan(ltc, &ltc->vital_results);
	ltc681x_judge_vital(ltc, vital, &ltc->vital_results, mode_hz);
}

static void ltc681x_renew(struct ltc681x *ltc, enum ltc681x_vital vital)
{
	ltc->health[vital].unknown = U32_MAX;
	ltc->health[vital].urgent = false;
	ltc->health[vital].due = ktime_add_ms(ktime_get(), LTC681X_CHECK_MS +
					      ltc->chain->num_chips * LTC681X_CHECK_MS_PER_CHIP);
}

/* A scan has converted the reference for its thermistors, which saves a check. */
void ltc681x_take_reference(struct ltc681x *ltc, unsigned int mode_hz)
{
	ltc681x_renew(ltc, LTC681X_REFERENCE);
	ltc681x_judge_vital(ltc, LTC681X_REFERENCE, &ltc->results, mode_hz);
}

/*
 * A supply that collapses looks like a load step, so a scan with a cell that has jumped
 * is followed by its check. A load that keeps jumping gets no more than ten a second.
 */
void ltc681x_look_for_jumps(struct ltc681x *ltc, bool streaming)
{
	bool may_check = ktime_get() >= ltc->next_jump, jumped = false;
	unsigned int cell, chip;

	for (cell = 0; cell < ltc->part->info.num_cells; cell++) {
		bms_for_each_chip(chip, ltc->chain, ltc->results.fresh[cell]) {
			u16 code = ltc->results.codes[chip][cell];
			u16 *last = &ltc->last_cells[chip][cell];
			bool far = abs(code - *last) > LTC681X_MV(LTC681X_JUMP_MV);

			/* A cell's first sample is a jump, except in a stream's long first scan. */
			if (streaming && !*last)
				far = false;
			/* A jump that must wait is found again by a later scan. */
			if (may_check || !far)
				*last = code;
			jumped |= far;
		}
	}

	if (jumped && may_check) {
		ltc->next_jump = ktime_add_ns(ktime_get(), LTC681X_PATIENCE_NS);
		ltc681x_renew(ltc, LTC681X_SUPPLIES);
	}
}

/* These chips have no value until they have been checked anew. */
void ltc681x_forget_health(struct ltc681x *ltc, u32 chips)
{
	enum ltc681x_vital vital;

	for (vital = 0; vital < LTC681X_VITALS; vital++)
		ltc->health[vital].unknown |= chips;
}

/* The checks are due from now on. */
void ltc681x_outdate_health(struct ltc681x *ltc)
{
	enum ltc681x_vital vital;

	for (vital = 0; vital < LTC681X_VITALS; vital++) {
		ltc->health[vital].due = min(ltc->health[vital].due, ktime_get());
		ltc->health[vital].urgent = true;
	}
}

/*
 * A due check waits a little for a stream's scan, which has time after it. Any
 * other scan has been fitted in before one, and the check would make that late.
 */
static bool ltc681x_is_due(const struct ltc681x_health *health, bool streaming, bool busy)
{
	bool at_once = !busy && (streaming || health->urgent);

	return ktime_get() >= ktime_add_ns(health->due, at_once ? 0 : LTC681X_PATIENCE_NS);
}

/**
 * ltc681x_check_health() - make the checks that are due
 * @ltc: the chain
 * @chips: those that have results to be vouched for
 * @period_ns: of the stream whose scan this follows, or U64_MAX
 *
 * Return: the chips whose results must be thrown away, as their health is unknown or has changed.
 */
u32 ltc681x_check_health(struct ltc681x *ltc, u32 chips, u64 period_ns)
{
	bool busy = ltc681x_needs_start(ltc);
	enum ltc681x_vital vital;
	unsigned int attempt;
	u32 unvouched = 0;

	for (vital = 0; vital < LTC681X_VITALS; vital++) {
		struct ltc681x_health *health = &ltc->health[vital];

		if (ltc681x_is_due(health, period_ns != U64_MAX, busy))
			ltc681x_renew(ltc, vital);
		/* A fast stream takes one check at a time. */
		busy |= period_ns < LTC681X_PATIENCE_NS / 2 && health->unknown & chips;

		/* A chip that is back without its reference would fall behind the commands. */
		for (attempt = 0; attempt < ISOSPI_ATTEMPTS && !ltc681x_needs_start(ltc) &&
		     health->unknown & chips & ltc681x_working_chips(ltc); attempt++) {
			ltc681x_measure_vital(ltc, vital);

			/* They have missed a command, or have been reset. */
			if (health->unknown & ~health->doubted & chips)
				ltc681x_check_config(ltc, ltc681x_read(ltc, LTC681X_RDCFGA, chips));
		}
		unvouched |= health->unknown;
	}
	unvouched |= ltc->unsteady;
	ltc->unsteady = 0;

	return unvouched;
}

u32 ltc681x_health_faults(const struct ltc681x *ltc, unsigned int chip)
{
	enum ltc681x_vital vital;
	u32 faults = 0;

	for (vital = 0; vital < LTC681X_VITALS; vital++)
		if (ltc->health[vital].sick & BIT(chip))
			faults |= ltc681x_vitals[vital].fault;

	return faults;
}
