// SPDX-License-Identifier: GPL-2.0-only
/* From the core's request to ADES1830 measurements, and from those to reports */

#include <linux/bitops.h>
#include <linux/errno.h>

#include "ades1830.h"

#define ADES1830_ROUND_NS	(ADES1830_AUX_CHANNELS * ADES1830_C_US * NSEC_PER_USEC)
#define ADES1830_CONFIG_CHECK_MS	1000
/* Flags that stand are cleared and read again this often. */
#define ADES1830_RENEW_MS	100

static const u8 ades1830_extra_slots[ADES1830_EXTRAS] = {
	[ADES1830_EXTRA_SUM] = ADES1830_SLOT_VPV,
	[ADES1830_EXTRA_DIE] = ADES1830_SLOT_ITMP,
	[ADES1830_EXTRA_VA] = ADES1830_SLOT_VA,
	[ADES1830_EXTRA_VD] = ADES1830_SLOT_VD,
	[ADES1830_EXTRA_REFERENCE] = ADES1830_SLOT_VREF2,
};

static bool ades1830_has_time(const struct bms_request *request)
{
	return request->complete || request->period_ns >= ADES1830_LEISURE_MS * NSEC_PER_MSEC;
}

static bool ades1830_waits_for_round(const struct bms_request *request)
{
	return ades1830_has_time(request) || !request->mask[BMS_CELLS];
}

/* A discharge starts on a new sample of the die, and so on a new check of the supplies. */
static bool ades1830_needs_supplies(const struct bms_request *request)
{
	return ades1830_waits_for_round(request) &&
	       request->mask[BMS_EXTRAS] & BIT(ADES1830_EXTRA_DIE);
}

static u32 ades1830_aux_slots(const struct bms_chain *chain, const struct bms_request *request)
{
	u32 slots = request->mask[BMS_PINS];
	unsigned int extra;

	if (slots & chain->divider_pins)
		slots |= BIT(ADES1830_SLOT_VREF2);
	if (ades1830_needs_supplies(request))
		slots |= ADES1830_SUPPLY_SLOTS;
	for (extra = 0; extra < ADES1830_EXTRAS; extra++)
		if (request->mask[BMS_EXTRAS] & BIT(extra))
			slots |= BIT(ades1830_extra_slots[extra]);

	return slots;
}

u64 ades1830_scan_time_ns(struct bms_chain *chain, const struct bms_request *request)
{
	const struct ades1830 *ades = chain->priv;
	u32 cells = request->mask[BMS_CELLS], slots = ades1830_aux_slots(chain, request);
	u64 ns = cells ? ades1830_cells_ns(ades, ades->view, cells) : 0;
	u64 fetch_ns = 2 * ades1830_read_ns(ades) + ades1830_read_set_ns(ades, slots);

	if (!slots)
		return ns;

	/* Without the read of the second converter */
	if (chain->muxed_pins)
		return ns + ades1830_mux_ns(ades, request) + fetch_ns - ades1830_read_ns(ades) +
		       ades1830_channels_ns(ades, slots, request->mux.settle_us);

	if (ades1830_waits_for_round(request))
		return max_t(u64, ns, ADES1830_ROUND_NS) + fetch_ns;

	return ns + fetch_ns;
}

static void ades1830_report(struct ades1830 *ades, enum ades1830_set set, unsigned int slot,
			    enum bms_bank bank, unsigned int index, u32 chips)
{
	const struct ades1830_results *results = &ades->results[set];
	ktime_t converted = set == ADES1830_AUX ? ades->round.started[slot] : results->converted;
	unsigned int chip;

	bms_for_each_chip(chip, ades->chain, results->valid[slot] & chips) {
		s32 code = results->codes[chip][slot];

		if (bank == BMS_EXTRAS && index == ADES1830_EXTRA_DIE)
			bms_report(ades->chain, chip, bank, index,
				   clamp_t(s32, ades1830_die_millicelsius(code) / 10,
					   -S16_MAX, S16_MAX), converted);
		else if (ades1830_is_railed(code))
			bms_report_railed(ades->chain, chip, bank, index, code, converted);
		else
			bms_report(ades->chain, chip, bank, index, code, converted);
	}
}

static void ades1830_report_round(struct ades1830 *ades, const struct bms_request *request)
{
	const struct ades1830_results *results = &ades->results[ADES1830_AUX];
	unsigned long pins = request->mask[BMS_PINS], extras = request->mask[BMS_EXTRAS];
	u32 divider_known = results->valid[ADES1830_SLOT_VREF2];
	struct bms_chain *chain = ades->chain;
	unsigned int index, chip;

	bms_for_each_chip(chip, chain, divider_known)
		chain->chips[chip].divider_uv = ADES1830_UV_PER_CODE *
			(results->codes[chip][ADES1830_SLOT_VREF2] + ADES1830_OFFSET);

	for_each_set_bit(index, &pins, ADES1830_PINS)
		ades1830_report(ades, ADES1830_AUX, index, BMS_PINS, index,
				chain->divider_pins & BIT(index) ? divider_known : U32_MAX);
	for_each_set_bit(index, &extras, ADES1830_EXTRAS)
		ades1830_report(ades, ADES1830_AUX, ades1830_extra_slots[index], BMS_EXTRAS, index,
				U32_MAX);
}

/* A short wait for the round is better than leaving it finished for a whole scan. */
static bool ades1830_round_is_due(const struct ades1830 *ades, u32 cells)
{
	return ktime_add_ns(ktime_get(), ades1830_cells_ns(ades, ades->view, cells) / 4) >=
	       ades->round.end;
}

/* A chip that is back after a fault has no samples to repeat, so this scan must get some. */
static bool ades1830_catch_up(struct ades1830 *ades)
{
	u32 back = ades->round.missed & ades->heard & ades->setup.configured & ~ades->doubted;

	if (back & ades->round.doubted)
		ades1830_start_round(ades);

	return back;
}

static void ades1830_report_faults(struct ades1830 *ades, unsigned int chip)
{
	const struct ades1830_chip *its = &ades->chips[chip];
	struct bms_chain *chain = ades->chain;

	ades1830_report_health(ades, chip);
	bms_report_fault(chain, chip, BMS_PINS, its->disagreeing_pins, BMS_FAULT_MISMATCH);
	bms_report_fault(chain, chip, BMS_CELLS, ades->test.pulled[chip], BMS_FAULT_OPEN_WIRE);
	bms_report_fault(chain, chip, BMS_PINS, its->open_pins, BMS_FAULT_OPEN_WIRE);
}

static enum ades1830_urgency ades1830_agreement_urgency(const struct ades1830 *ades, bool waits)
{
	const struct ades1830_check *check = &ades->agreement;
	enum ades1830_urgency urgency;

	if (ades->view != ADES1830_REDUNDANT)
		return ades1830_urgency(ades, check, waits);

	/* Each scan takes the S converters, so no comparison can run beside them. */
	urgency = ades1830_urgency(ades, check, waits || ades1830_has_findings(check));

	return urgency == ADES1830_DUE ? ADES1830_NOT_DUE : urgency;
}

/* On a board without multiplexers, before the cells: have a round running beside them. */
static void ades1830_begin_round(struct ades1830 *ades, u32 slots, bool waits,
				 enum ades1830_urgency supplies)
{
	if (!slots)
		ades1830_prepare_supplies(ades, supplies);
	else if (waits || !ades1830_round_is_awaited(ades))
		ades1830_start_round(ades);
}

/* And after them. Returns whether the scan gets the round's results. */
static bool ades1830_end_round(struct ades1830 *ades, const struct bms_request *request, u32 slots,
			       enum ades1830_urgency supplies)
{
	bool overdue = supplies == ADES1830_OVERDUE;

	ades->round.confirmed |= ades->heard & ~ades->round.doubted;
	if (!slots) {
		if (supplies && !ades->round.judged && (overdue || ktime_get() >= ades->round.end))
			ades1830_check_supplies(ades);
		return false;
	}

	/* A round that a chip may have missed would spoil another scan. It gets one new start. */
	if (!ades1830_waits_for_round(request) && ades->round.doubted & ades->heard &&
	    !ades->round.restarted) {
		ades1830_start_round(ades);
		ades->round.restarted = true;
	}

	if (!ades1830_waits_for_round(request) && !ades1830_catch_up(ades) && !overdue &&
	    !ades1830_round_is_due(ades, request->mask[BMS_CELLS]))
		return false;

	ades1830_finish_round(ades, slots | (supplies ? ADES1830_SUPPLY_SLOTS : 0));
	if (supplies)
		ades1830_judge_supplies(ades);

	return true;
}

/* On a board with multiplexers, in place of both */
static bool ades1830_make_step(struct ades1830 *ades, const struct bms_request *request, u32 slots,
			       enum ades1830_urgency supplies)
{
	if (supplies)
		slots |= ADES1830_SUPPLY_SLOTS;
	if (!slots)
		return false;

	ades1830_convert_channels(ades, slots, bms_switch_muxes(ades->chain));
	/* These samples would no longer belong to the cells' timestamp. */
	if (request->mask[BMS_CELLS] && ades->stalled)
		ades->round.doubted = U32_MAX;
	ades1830_finish_round(ades, slots);
	ades1830_check_lines(ades);
	if (supplies)
		ades1830_judge_supplies(ades);
	ades1830_recheck_pins(ades, request->mask[BMS_PINS]);

	return true;
}

int ades1830_scan(struct bms_chain *chain, const struct bms_request *request)
{
	u32 slots = ades1830_aux_slots(chain, request), withheld;
	enum ades1830_urgency supplies, agreement = ADES1830_NOT_DUE;
	bool waits = ades1830_waits_for_round(request), can_compare, fetches;
	unsigned long cells = request->mask[BMS_CELLS];
	struct ades1830 *ades = chain->priv;
	ktime_t began = ktime_get();
	unsigned int index, chip;

	/* A chip that is back may have been reset, which should not take a round to show. */
	if (ades->doubted & bms_all_chips(chain) && !isospi_may_be_asleep(&ades->link))
		ades1830_read_status(ades);
	if (ades->setup.lost || isospi_may_be_asleep(&ades->link))
		return -EAGAIN;

	supplies = ades1830_urgency(ades, &ades->supplies, waits);
	if (ades1830_needs_supplies(request) && !ades->test_is_checking)
		supplies = ADES1830_OVERDUE;
	/* A closed switch spoils S results. */
	can_compare = cells ? !request->paused : !(ades->discharging & ades->setup.alive);
	if (can_compare)
		agreement = ades1830_agreement_urgency(ades, waits);

	ades->heard = 0;
	ades->stalled = false;
	if (!chain->muxed_pins)
		ades1830_begin_round(ades, slots, waits, supplies);

	if (cells) {
		/* A slow stream's trigger may mark an event, so its samples must not be older. */
		if (ades1830_has_time(request) && request->period_ns != U64_MAX && !request->paused)
			isospi_sleep_until(&ades->link, ktime_add_us(began, ADES1830_AGE_US));
		ades1830_measure_cells(ades, ades->view, cells);
		bms_cells_converted(chain);
	}
	if (agreement && !ades1830_is_comparing(ades))
		ades1830_start_comparison(ades);

	fetches = chain->muxed_pins ? ades1830_make_step(ades, request, slots, supplies) :
				      ades1830_end_round(ades, request, slots, supplies);
	if (agreement == ADES1830_OVERDUE || (agreement && ktime_get() >= ades->comparison.ready))
		ades1830_check_comparison(ades);

	/* A fast stream starts after the wait for a check, and not with a gap. */
	if (!waits && !request->paused &&
	    (supplies == ADES1830_OVERDUE || agreement == ADES1830_OVERDUE))
		ades1830_measure_cells(ades, ades->view, cells);

	/* A chip that is back may be another one. */
	if (ades->heard & ~ades->identified)
		ades1830_identify(ades);
	ades1830_name_foreign(ades, false);

	withheld = ~ades->monitors | ades1830_unchecked_chips(ades, &ades->supplies, supplies);
	if (can_compare)
		withheld |= ades1830_unchecked_chips(ades, &ades->agreement, agreement);
	if (ktime_ms_delta(ktime_get(), ades->flags_renewed) >= ADES1830_RENEW_MS)
		withheld |= ades1830_renew_flags(ades);

	for_each_set_bit(index, &cells, ADES1830_CELLS)
		ades1830_report(ades, ades->view, index, BMS_CELLS, index, ~withheld);
	if (fetches) {
		ades->round.missed |= withheld;
		ades1830_distrust(&ades->results[ADES1830_AUX], withheld);
		ades1830_report_round(ades, request);
		if (!waits && !chain->muxed_pins)
			ades1830_start_round(ades);
	} else {
		bms_report_pending(chain, BMS_PINS, request->mask[BMS_PINS]);
		bms_report_pending(chain, BMS_EXTRAS, request->mask[BMS_EXTRAS]);
	}

	if (ktime_ms_delta(ktime_get(), ades->config_checked) >= ADES1830_CONFIG_CHECK_MS)
		ades1830_check_config(ades);

	ades->setup.alive = ades->heard & ades1830_before_foreign(ades);
	bms_for_each_chip(chip, chain, ades->setup.alive)
		ades1830_report_faults(ades, chip);

	return ades->setup.alive & ~ades->setup.configured ? -EAGAIN : 0;
}
