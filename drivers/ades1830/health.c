// SPDX-License-Identifier: GPL-2.0-only
/*
 * The checks that an ADES1830 must pass for as long as it is in use: its flags, its
 * supplies and reference, and the agreement of each cell's two converters.
 */

#include <linux/bitops.h>
#include <linux/device.h>

#include "ades1830.h"

/* After waking the checks fall due this far apart, so that no scan has to carry several. */
#define ADES1830_STAGGER_MS	250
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
	isospi_sleep_until(&ades->link, ades->round.end);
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
		if (!(ades1830_working_chips(ades) & ~chips))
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
