// SPDX-License-Identifier: GPL-2.0-only
/*
 * A chip with a sagging supply, a wrong reference or a bad converter gives plausible
 * cells with good PECs, and raises no flag. So these are checked while it is in use: after a
 * scan, whose timestamp they then cannot move, and before its results are reported.
 */

#include <linux/bitops.h>
#include <linux/math.h>

#include "ltc681x.h"

/* A longer chain takes longer to read, and is checked less often for the same cost. */
#define LTC681X_CHECK_MS		500
#define LTC681X_CHECK_MS_PER_CHIP	30
#define LTC681X_PATIENCE_NS		BMS_FRESH_NS
#define LTC681X_JUMP_MV			200

static u32 ltc681x_checked_chips(const struct ltc681x *ltc, enum ltc681x_vital vital)
{
	const struct ltc681x_vital_check *check = &ltc681x_vital_checks[vital];

	return check->chips ? check->chips(ltc) : U32_MAX;
}

static void ltc681x_renew(struct ltc681x *ltc, enum ltc681x_vital vital)
{
	ltc->health[vital].unknown = ltc681x_checked_chips(ltc, vital);
	ltc->health[vital].urgent = false;
	ltc->health[vital].due = ktime_add_ms(ktime_get(), LTC681X_CHECK_MS +
					      ltc->chain->num_chips * LTC681X_CHECK_MS_PER_CHIP);
}

static void ltc681x_take_verdict(struct ltc681x *ltc, enum ltc681x_vital vital, unsigned int chip,
				 const u16 *codes, enum ltc681x_verdict verdict)
{
	const struct ltc681x_vital_check *check = &ltc681x_vital_checks[vital];
	struct ltc681x_health *health = &ltc->health[vital];

	if (verdict == (health->sick & BIT(chip) ? LTC681X_WELL : LTC681X_SICK)) {
		/* Within one reading of a change, the scan before is in doubt too. */
		if (++health->doubts[chip] + 1 >= check->readings)
			ltc->unsteady |= BIT(chip);
		if (health->doubts[chip] < check->readings) {
			health->unknown |= BIT(chip);
			return;
		}
		health->sick ^= BIT(chip);
		check->log(ltc, chip, codes, verdict == LTC681X_SICK);
	}
	health->doubts[chip] = 0;
	health->unknown &= ~BIT(chip);
}

/* Returns the chips that have been judged. */
static u32 ltc681x_judge_vital(struct ltc681x *ltc, enum ltc681x_vital vital,
			       const struct ltc681x_results *results, u64 slots)
{
	u32 chips = ltc->health[vital].unknown & ltc681x_complete_chips(results, slots);
	unsigned int chip;

	bms_for_each_chip(chip, ltc->chain, chips)
		ltc681x_take_verdict(ltc, vital, chip, results->codes[chip],
				     ltc681x_vital_checks[vital].judge(ltc, chip,
								       results->codes[chip]));

	return chips;
}

/* Until each of @chips has a verdict, or has failed too often. Returns whether any needed one. */
static bool ltc681x_measure_vital(struct ltc681x *ltc, enum ltc681x_vital vital, u32 chips)
{
	const struct ltc681x_vital_check *check = &ltc681x_vital_checks[vital];
	unsigned int reading, failures = 0;
	u32 wanted;

	/* A chip that is back without its reference would fall behind the commands. */
	for (reading = 0; failures < ISOSPI_ATTEMPTS && !ltc681x_needs_start(ltc); reading++) {
		wanted = ltc->health[vital].unknown & chips & ltc681x_working_chips(ltc);
		if (!wanted)
			break;

		ltc681x_stagger(ltc, reading);
		ltc681x_begin_job(ltc, 0);
		/* After a failure, rely on no old result for the proof. */
		if (failures)
			ltc->job.held = 0;
		check->add(ltc);
		ltc681x_make_plan(&ltc->job, &ltc->plan);
		bms_allow_time(ltc->chain, ltc->plan.time_ns);
		ltc681x_run_plan(ltc, &ltc->vital_results);

		/* Those left have missed a command, or have been reset. */
		if (wanted & ~ltc681x_judge_vital(ltc, vital, &ltc->vital_results,
						  ltc->job.slots)) {
			ltc681x_check_config(ltc, ltc681x_read(ltc, LTC681X_RDCFGA, chips));
			failures++;
		}
	}

	return reading;
}

/* A scan has converted the reference for its thermistors, which saves a check. */
void ltc681x_take_reference(struct ltc681x *ltc, unsigned int mode_hz)
{
	unsigned int chip;

	ltc681x_renew(ltc, LTC681X_REFERENCE);
	bms_for_each_chip(chip, ltc->chain, ltc->results.fresh[LTC681X_SLOT_REF2]) {
		const u16 *codes = ltc->results.codes[chip];
		bool bad = ltc681x_reference_is_bad(ltc->part, codes, mode_hz > LTC681X_NORMAL_HZ);

		if (!ltc681x_is_mismatch(codes[LTC681X_SLOT_REF2]))
			ltc681x_take_verdict(ltc, LTC681X_REFERENCE, chip, codes,
					     bad ? LTC681X_SICK : LTC681X_WELL);
	}
}

/* So does one with a cell of each converter that the redundant filter has checked. */
void ltc681x_take_filters(struct ltc681x *ltc)
{
	u64 slots = ltc681x_filter_slots(ltc->part);

	if (!ltc->part->has_group_b || !ltc681x_complete_chips(&ltc->results, slots))
		return;

	ltc681x_renew(ltc, LTC681X_FILTERS);
	ltc681x_judge_vital(ltc, LTC681X_FILTERS, &ltc->results, slots);
}

/* And the supplies' check has the sum for a scan of all cells, unless those have moved since. */
static void ltc681x_take_sum(struct ltc681x *ltc, u32 chips)
{
	u64 cells = ltc681x_bank_slots(ltc->part, LTC681X_CELLS);
	struct ltc681x_results *results = &ltc->vital_results;
	unsigned int chip;

	if (chips & ~(ltc681x_complete_chips(&ltc->results, cells) &
		      results->fresh[LTC681X_SLOT_SUM]))
		return;

	ltc681x_renew(ltc, LTC681X_SUM);
	bms_for_each_chip(chip, ltc->chain, chips & ltc->health[LTC681X_SUM].unknown) {
		u16 *codes = results->codes[chip];

		memcpy(codes, ltc->results.codes[chip], BMS_MAX_CELLS * sizeof(*codes));
		ltc681x_take_verdict(ltc, LTC681X_SUM, chip, codes,
				     ltc681x_vital_checks[LTC681X_SUM].judge(ltc, chip, codes));
	}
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
		ltc->health[vital].unknown |= chips & ltc681x_checked_chips(ltc, vital);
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
 * @cells: whether cells are among those
 * @period_ns: of the stream whose scan this follows, or U64_MAX
 *
 * Return: the chips whose results must be thrown away, as their health is unknown or has changed.
 */
u32 ltc681x_check_health(struct ltc681x *ltc, u32 chips, bool cells, u64 period_ns)
{
	bool busy = ltc681x_needs_start(ltc);
	enum ltc681x_vital vital;
	u32 unvouched = 0;

	for (vital = 0; vital < LTC681X_VITALS; vital++) {
		struct ltc681x_health *health = &ltc->health[vital];

		if (ltc681x_vital_checks[vital].cells_only && !cells)
			continue;

		if (ltc681x_is_due(health, period_ns != U64_MAX, busy))
			ltc681x_renew(ltc, vital);
		/* A fast stream takes one check at a time. */
		busy |= period_ns < LTC681X_PATIENCE_NS / 2 && health->unknown & chips;

		if (ltc681x_measure_vital(ltc, vital, chips) && vital == LTC681X_SUPPLIES && cells)
			ltc681x_take_sum(ltc, chips);
		unvouched |= health->unknown;
	}
	unvouched |= ltc->unsteady;
	ltc->unsteady = 0;

	return unvouched;
}

void ltc681x_report_health(struct ltc681x *ltc, unsigned int chip)
{
	enum ltc681x_vital vital;

	for (vital = 0; vital < LTC681X_VITALS; vital++) {
		const struct ltc681x_vital_check *check = &ltc681x_vital_checks[vital];

		if (!(ltc->health[vital].sick & BIT(chip)))
			continue;

		if (check->cells_only)
			bms_report_fault(ltc->chain, chip, BMS_CELLS, U32_MAX, check->fault);
		else
			bms_report_chip_fault(ltc->chain, chip, check->fault);
	}
}
