// SPDX-License-Identifier: GPL-2.0-only
/*
 * The checks that an ADES1830 must pass for as long as it is in use: its flags, its
 * supplies and reference, and the agreement of each cell's two converters.
 */

#include <linux/bitops.h>
#include <linux/device.h>

#include "ades1830.h"

#define ADES1830_CHECK_MS	1000
/* While a finding stands, so that the values soon return */
#define ADES1830_RECHECK_MS	200
/* Once a check is this old, even a fast stream waits for the next. */
#define ADES1830_EXPIRED_MS	10000
/* After waking the checks fall due this far apart, so that no scan has to carry several. */
#define ADES1830_STAGGER_MS	250
/* After so many runs without a verdict a chip has no values, and scans wait for the next run. */
#define ADES1830_MISSES		3
/* After so many they stop waiting, for the other chips' sake. */
#define ADES1830_GIVE_UP_MISSES	6
#define ADES1830_VRES_MV	50

static const struct {
	const char *name;
	u8 slot;
	u16 min_mv, max_mv;
	u32 fault;
} ades1830_windows[] = {
	{ "VREF2", ADES1830_SLOT_VREF2, 2988, 3012, BMS_FAULT_REFERENCE },
	{ "VRES", ADES1830_SLOT_VRES, 3000 - ADES1830_VRES_MV, 3000 + ADES1830_VRES_MV,
	  BMS_FAULT_REFERENCE },
	{ "VA", ADES1830_SLOT_VA, 4500, 5500, BMS_FAULT_SUPPLY },
	{ "VD", ADES1830_SLOT_VD, 2700, 3600, BMS_FAULT_SUPPLY },
};

/* The chips that have gone without a verdict for at least @runs */
static u32 ades1830_missing(const struct ades1830 *ades, const struct ades1830_check *check,
			    unsigned int runs)
{
	unsigned int chip;
	u32 chips = 0;

	for (chip = 0; chip < ades->chain->num_chips; chip++)
		if (check->misses[chip] >= runs)
			chips |= BIT(chip);

	return chips;
}

static u32 ades1830_working_chips(const struct ades1830 *ades)
{
	return ades->setup.alive & ades->setup.configured;
}

/* Of those, the ones that another run may well give a verdict */
static u32 ades1830_awaited(const struct ades1830 *ades, const struct ades1830_check *check,
			    unsigned int runs)
{
	return ades1830_missing(ades, check, runs) & ades1830_working_chips(ades) &
	       ~ades1830_missing(ades, check, ADES1830_GIVE_UP_MISSES);
}

/* @can_wait: the scan has the time to wait for a check, should that be overdue. */
enum ades1830_urgency ades1830_urgency(const struct ades1830 *ades,
				       const struct ades1830_check *check, bool can_wait)
{
	bool takes_values = memchr_inv(check->found, 0, sizeof(check->found)) ||
			    ades1830_missing(ades, check, ADES1830_GIVE_UP_MISSES);
	unsigned int interval_ms = takes_values ? ADES1830_RECHECK_MS : ADES1830_CHECK_MS;
	s64 age_ms = ktime_ms_delta(ktime_get(), check->checked);

	if (ades1830_awaited(ades, check, ADES1830_MISSES))
		return ADES1830_OVERDUE;
	if (ades->test_is_checking)
		return ADES1830_NOT_DUE;
	if (!check->checked || age_ms >= (can_wait ? 2 * interval_ms : ADES1830_EXPIRED_MS))
		return ADES1830_OVERDUE;

	return age_ms >= interval_ms || ades1830_awaited(ades, check, 1) ? ADES1830_DUE :
									   ADES1830_NOT_DUE;
}

/* At the end of a scan: the chips that get no values from it. The core's retry may get some. */
u32 ades1830_unchecked_chips(const struct ades1830 *ades, const struct ades1830_check *check,
			     enum ades1830_urgency urgency)
{
	return ades1830_missing(ades, check, urgency == ADES1830_OVERDUE ? 1 : ADES1830_MISSES);
}

/* After a sleep no chip has values until it has passed again. */
void ades1830_forget_check(struct ades1830_check *check)
{
	check->checked = 0;
	check->unconfirmed = 0;
	memset(check->misses, ADES1830_MISSES, sizeof(check->misses));
}

/* For every run, even one that is broken off. A chip that is cut off is not given up on. */
void ades1830_count_misses(struct ades1830 *ades, struct ades1830_check *check, u32 verdicts)
{
	unsigned int chip, most;

	for (chip = 0; chip < ades->chain->num_chips; chip++) {
		most = ades1830_working_chips(ades) & BIT(chip) ? ADES1830_GIVE_UP_MISSES :
								  ADES1830_MISSES;
		check->misses[chip] = min(check->misses[chip] + 1U, most);
		if (verdicts & BIT(chip))
			check->misses[chip] = 0;
	}
}

/* Only what two runs in a row have seen counts. Returns what counts from now on. */
static u16 ades1830_note(struct ades1830_check *check, unsigned int chip, u16 seen)
{
	u16 before = check->found[chip];

	check->found[chip] = seen & check->seen[chip];
	check->seen[chip] = seen;
	if (seen != check->found[chip] && !(check->unconfirmed & BIT(chip)))
		check->unconfirmed |= BIT(chip);
	else
		check->unconfirmed &= ~BIT(chip);

	return check->found[chip] & ~before;
}

/* After a run with results from @chips. It is repeated at once for those that lack a verdict. */
static void ades1830_end_run(struct ades1830 *ades, struct ades1830_check *check, u32 chips,
			     ktime_t measured, unsigned int stagger_ms)
{
	ades1830_count_misses(ades, check, chips & ~check->unconfirmed);
	if (!ades1830_awaited(ades, check, 1))
		check->checked = ktime_sub_ms(measured, check->checked ? 0 : stagger_ms);
}

/* Judge the round that has been fetched; returns the chips that have its results. */
u32 ades1830_judge_supplies(struct ades1830 *ades)
{
	const struct ades1830_results *results = &ades->results[ADES1830_AUX];
	u32 chips = ades1830_all_valid(results, ADES1830_SUPPLY_SLOTS);
	int mv[ARRAY_SIZE(ades1830_windows)];
	unsigned long outside, confirmed;
	unsigned int chip, i;

	bms_for_each_chip(chip, ades->chain, chips) {
		outside = 0;
		for (i = 0; i < ARRAY_SIZE(mv); i++) {
			int code = results->codes[chip][ades1830_windows[i].slot] + ADES1830_OFFSET;

			mv[i] = code * ADES1830_UV_PER_CODE / 1000;
			if (code < ADES1830_CODES(ades1830_windows[i].min_mv) ||
			    code > ADES1830_CODES(ades1830_windows[i].max_mv))
				outside |= BIT(i);
		}

		confirmed = ades1830_note(&ades->supplies, chip, outside);
		for_each_set_bit(i, &confirmed, ARRAY_SIZE(mv))
			dev_warn_ratelimited(ades->chain->dev,
					     "chip %u: %s is %d mV; allowed: %u to %u\n", chip,
					     ades1830_windows[i].name, mv[i],
					     ades1830_windows[i].min_mv,
					     ades1830_windows[i].max_mv);
	}
	ades1830_end_run(ades, &ades->supplies, chips, ades->round.earliest_start,
			 ADES1830_STAGGER_MS);
	ades->round.judged = true;

	return chips;
}

/* For a scan of cells alone: have a round running from which the supplies can be judged. */
void ades1830_prepare_supplies(struct ades1830 *ades, enum ades1830_urgency urgency)
{
	if (urgency == ADES1830_NOT_DUE)
		return;

	/* A stream that awaits a round judges it too. */
	if (urgency == ADES1830_DUE && ades1830_round_is_awaited(ades))
		return;

	if (urgency == ADES1830_OVERDUE || ades->round.judged ||
	    ktime_ms_delta(ktime_get(), ades->round.earliest_start) >= ADES1830_CHECK_MS)
		ades1830_start_spare_round(ades);
}

/* Wait for the round, and leave it in the registers for a stream. */
u32 ades1830_check_supplies(struct ades1830 *ades)
{
	isospi_sleep_until(&ades->link, ades1830_round_end(ades));
	ades->doubted = 0;
	ades1830_read_set(ades, ADES1830_AUX, ADES1830_SUPPLY_SLOTS);
	ades1830_distrust(&ades->results[ADES1830_AUX], ades->round.doubted);

	return ades1830_judge_supplies(ades);
}

/* Wait for the comparison and end it. Returns the chips that have answered. */
u32 ades1830_check_comparison(struct ades1830 *ades)
{
	u32 chips, converted = 0;
	unsigned int attempt, chip;

	isospi_sleep_until(&ades->link, ades->comparison.ready);
	for (attempt = 0; attempt < 2; attempt++) {
		isospi_queue_command(&ades->link, ADES1830_UNSNAP);
		chips = ades1830_read(ades, ades1830_read_command(ADES1830_REDUNDANT, 0));
		bms_for_each_chip(chip, ades->chain, chips)
			if (ades1830_is_result(isospi_word(&ades->blocks[chip], 0)))
				converted |= BIT(chip);

		/* In this order the flags are from after the S result. */
		chips &= ades1830_read_status(ades);
		if (!(ades->setup.alive & ades->setup.configured & ~chips))
			break;
	}
	chips &= ~ades->comparison.doubted;
	ades->comparison.ready = 0;
	isospi_queue_command(&ades->link, ADES1830_ADSV);
	ades1830_send(ades);

	bms_for_each_chip(chip, ades->chain, chips) {
		const struct ades1830_status *status = &ades->chips[chip].status;
		unsigned long cells = converted & BIT(chip) ? status->mismatches : U16_MAX;

		/* No C converter runs, which the scans find by the conversion count. */
		if (!(status->flags & ADES1830_COMP)) {
			ades->agreement.unconfirmed &= ~BIT(chip);
			continue;
		}

		cells &= ades->chain->chips[chip].used[BMS_CELLS];
		cells = ades1830_note(&ades->agreement, chip, cells) << 1;
		if (cells)
			dev_warn_ratelimited(ades->chain->dev,
					     "chip %u: the two converters of cell %*pbl disagree\n",
					     chip, ADES1830_CELLS + 1, &cells);
	}
	ades1830_end_run(ades, &ades->agreement, chips, ktime_get(), 2 * ADES1830_STAGGER_MS);

	return chips;
}

/* Only while no cell discharges, since a closed switch spoils S results */
void ades1830_advance_comparison(struct ades1830 *ades, enum ades1830_urgency urgency)
{
	if (urgency == ADES1830_NOT_DUE)
		return;

	if (!ades1830_is_comparing(ades))
		ades1830_start_comparison(ades);
	if (urgency == ADES1830_OVERDUE || ktime_get() >= ades->comparison.ready)
		ades1830_check_comparison(ades);
}

/*
 * Flags latch, so clear those that stand and see which come back. Returns the chips
 * whose fault has passed: what they have measured so far may be from its time.
 */
u32 ades1830_renew_flags(struct ades1830 *ades)
{
	u32 flagged = 0, faulty = 0, passed = 0;
	unsigned int chip;

	bms_for_each_chip(chip, ades->chain, ades->setup.configured & ades->heard) {
		if (ades->chips[chip].standing)
			flagged |= BIT(chip);
		if (ades->chips[chip].standing & ~ADES1830_THSD)
			faulty |= BIT(chip);
	}
	if (!flagged)
		return 0;

	ades1830_queue_clear_flags(ades, flagged, 0, ADES1830_FAULT_FLAGS);
	ades1830_send(ades);
	/* The supplies are watched only during a conversion, so let a whole one pass. */
	ades1830_wait_us(ades, 2 * ADES1830_C_US);
	ades1830_read_status(ades);
	ades->flags_renewed = ktime_get();

	bms_for_each_chip(chip, ades->chain, faulty)
		if (!(ades->chips[chip].standing & ~ADES1830_THSD))
			passed |= BIT(chip);
	if (passed)
		ades->must_restart = true;
	ades->round.doubted |= passed;

	return passed;
}

static u32 ades1830_chip_faults(const struct ades1830 *ades, unsigned int chip)
{
	const struct ades1830_chip *its = &ades->chips[chip];
	u32 faults = ades1830_flag_faults(its->standing);
	unsigned int i;

	if (ktime_before(ktime_get(), its->hot_until))
		faults |= BMS_FAULT_THERMAL_SHUTDOWN;
	for (i = 0; i < ARRAY_SIZE(ades1830_windows); i++)
		if (ades->supplies.found[chip] & BIT(i))
			faults |= ades1830_windows[i].fault;

	return faults;
}

u32 ades1830_sick_chips(const struct ades1830 *ades)
{
	unsigned int chip;
	u32 sick = 0;

	for (chip = 0; chip < ades->chain->num_chips; chip++)
		if (ades1830_chip_faults(ades, chip) || ades->agreement.found[chip])
			sick |= BIT(chip);

	return sick;
}

void ades1830_report_health(struct ades1830 *ades, unsigned int chip)
{
	bms_report_chip_fault(ades->chain, chip, ades1830_chip_faults(ades, chip));
	bms_report_fault(ades->chain, chip, BMS_CELLS, ades->agreement.found[chip],
			 BMS_FAULT_MISMATCH);
}
