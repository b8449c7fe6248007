// SPDX-License-Identifier: GPL-2.0-only
/* From the core's request to an LTC681x job, and from its results to reports */

#include <linux/bitops.h>
#include <linux/errno.h>
#include <linux/math.h>

#include "ltc681x.h"

/* How often the divider supply and the configuration are looked at, at least */
#define LTC681X_HOUSEKEEPING_MS	1000

static const u8 ltc681x_extra_slots[LTC681X_EXTRAS] = {
	[LTC681X_EXTRA_SUM] = LTC681X_SLOT_SUM,
	[LTC681X_EXTRA_DIE] = LTC681X_SLOT_DIE,
};

unsigned int ltc681x_mode_hz(const struct ltc681x *ltc, enum ltc681x_bank bank)
{
	unsigned int setting = bank == LTC681X_CELLS ? LTC681X_SETTING_CELL_MODE :
						       LTC681X_SETTING_AUX_MODE;

	return ltc->part->info.settings[setting].values[ltc->chain->settings[setting]];
}

static unsigned int ltc681x_slot(enum bms_bank bank, unsigned int index)
{
	if (bank == BMS_CELLS)
		return index;

	return bank == BMS_PINS ? ltc681x_pin_slot(index) : ltc681x_extra_slots[index];
}

static u64 ltc681x_requested_slots(const struct bms_request *request)
{
	enum bms_bank bank;
	unsigned int index;
	u64 slots = 0;

	for (bank = 0; bank < BMS_BANKS; bank++) {
		unsigned long mask = request->mask[bank];

		for_each_set_bit(index, &mask, BMS_MAX_CELLS)
			slots |= BIT_ULL(ltc681x_slot(bank, index));
	}

	return slots;
}

static u64 ltc681x_plan_cells_as(struct ltc681x *ltc, bool one_by_one)
{
	struct ltc681x_job *job = &ltc->job;
	enum ltc681x_bank bank;

	job->num_conversions = 0;
	for (bank = 0; bank < LTC681X_BANKS; bank++)
		ltc681x_add_conversions(job, bank, ltc681x_mode_hz(ltc, bank),
					one_by_one && bank == LTC681X_CELLS);
	ltc681x_make_plan(job, &ltc->plan);

	return ltc->plan.time_ns;
}

/*
 * Where a read takes much longer than a conversion, a lone pin's two neighbours in
 * its group are converted in turn. Each scan then finds empty the one that the last
 * has filled, which proves the clear. Returns whether it has added one to the job.
 */
static bool ltc681x_add_witness(struct ltc681x *ltc)
{
	u64 bank = ltc681x_bank_slots(ltc->part, LTC681X_AUX), spare;
	struct ltc681x_job *job = &ltc->job;
	u64 pin = job->slots & bank;
	unsigned int i;

	if (hweight64(pin) != 1)
		return false;

	for (i = 0; job->conversions[i].bank != LTC681X_AUX; i++)
		;
	spare = ltc681x_group_slots(__ffs64(pin) / 3) & bank & ~pin;
	if (hweight64(spare) != 2 || job->conversions[i].max_us > job->read_ns / 2 / NSEC_PER_USEC)
		return false;

	if (!(ltc681x_working_chips(ltc) & ~ltc->witness_chips))
		job->witness = ltc->witness & spare;
	job->slots |= BIT_ULL(__ffs64(spare & ~job->witness));

	return true;
}

/*
 * One command converts all cells closest together in time. Only to keep pace
 * are they converted a slot at a time, so that the first can be read meanwhile.
 * That takes more messages, so it must gain enough to pay for them.
 */
static void ltc681x_plan_scan(struct ltc681x *ltc, const struct bms_request *request)
{
	struct ltc681x_job *job = &ltc->job;
	u64 together_ns;

	job->paused = request->paused;
	job->mux_ns = ltc681x_mux_ns(ltc, request);
	job->mux_lines = request->mux.bus == BMS_MUX_LINES;
	job->settle_ns = request->mux.settle_us * NSEC_PER_USEC;

	together_ns = ltc681x_plan_cells_as(ltc, false);
	if (together_ns + together_ns / 16 <= request->period_ns)
		return;

	if (ltc681x_add_witness(ltc))
		together_ns = ltc681x_plan_cells_as(ltc, false);
	if (!request->paused && ltc681x_plan_cells_as(ltc, true) >= together_ns - together_ns / 32)
		ltc681x_plan_cells_as(ltc, false);
}

u64 ltc681x_scan_time_ns(struct bms_chain *chain, const struct bms_request *request)
{
	struct ltc681x *ltc = chain->priv;
	u64 slots = ltc681x_requested_slots(request);

	/* As in a stream, where each scan finds what the one before has left */
	ltc681x_begin_job(ltc, slots);
	ltc->job.held_groups = ltc681x_groups(slots);
	ltc681x_plan_scan(ltc, request);
	ltc->job.adcopt = ltc->job.conversions[max(ltc->job.num_conversions, 1U) - 1].adcopt;
	ltc->job.slots = slots;
	ltc681x_plan_scan(ltc, request);

	return ltc->plan.time_ns;
}

static bool ltc681x_is_old(ktime_t time)
{
	return ktime_ms_delta(ktime_get(), time) >= LTC681X_HOUSEKEEPING_MS;
}

/* Thermistors hang on the second reference, which may be 0.5 % off its 3 V. */
static void ltc681x_take_divider(struct ltc681x *ltc)
{
	unsigned int chip;

	ltc->divider_known = 0;
	ltc->divider_measured = ktime_get();
	bms_for_each_chip(chip, ltc->chain, ltc->results.fresh[LTC681X_SLOT_REF2]) {
		u16 code = ltc->results.codes[chip][LTC681X_SLOT_REF2];

		if (code > LTC681X_TOP_CODE) {
			bms_report_fault(ltc->chain, chip, BMS_PINS, ltc->chain->divider_pins,
					 BMS_FAULT_MISMATCH);
			continue;
		}

		ltc->chain->chips[chip].divider_uv = code * LTC681X_UV_PER_CODE;
		ltc->divider_known |= BIT(chip);
	}
}

static s32 ltc681x_die_code(const struct ltc681x *ltc, u16 code)
{
	return min_t(s32, DIV_ROUND_CLOSEST(ltc681x_die_millicelsius(ltc->part, code), 10),
		     S16_MAX);
}

/* Returns the chips that have a new result for it. */
static u32 ltc681x_report(struct ltc681x *ltc, enum bms_bank bank, unsigned int index)
{
	unsigned int slot = ltc681x_slot(bank, index), chip;
	u32 chips = ltc->results.fresh[slot];

	if (bank == BMS_PINS && ltc->chain->divider_pins & BIT(index))
		chips &= ltc->divider_known;

	bms_for_each_chip(chip, ltc->chain, chips) {
		s32 code = ltc->results.codes[chip][slot];

		if (code > LTC681X_TOP_CODE) {
			bms_report_fault(ltc->chain, chip, bank, BIT(index), BMS_FAULT_MISMATCH);
			continue;
		}

		if (slot == LTC681X_SLOT_DIE)
			code = ltc681x_die_code(ltc, code);
		bms_report(ltc->chain, chip, bank, index, code, ltc->results.converted[slot]);
	}

	return ltc->results.fresh[slot];
}

int ltc681x_scan(struct bms_chain *chain, const struct bms_request *request)
{
	u64 slots = ltc681x_requested_slots(request);
	struct ltc681x *ltc = chain->priv;
	unsigned int index, chip;
	u32 complete = U32_MAX;
	enum bms_bank bank;

	if (ltc681x_needs_start(ltc) || isospi_may_be_asleep(&ltc->link))
		return -EAGAIN;

	if (request->mask[BMS_PINS] & chain->divider_pins &&
	    (ltc681x_is_old(ltc->divider_measured) || ltc->setup.alive & ~ltc->divider_known))
		slots |= BIT_ULL(LTC681X_SLOT_REF2);

	ltc681x_begin_job(ltc, slots);
	ltc->job.check_config = ltc681x_is_old(ltc->config_checked);
	ltc681x_plan_scan(ltc, request);
	ltc681x_run_plan(ltc);

	if (ltc->job.slots != slots) {
		ltc->witness = ltc->job.slots & ~slots;
		ltc->witness_chips = ltc->results.fresh[__ffs64(ltc->witness)];
	}
	if (slots & BIT_ULL(LTC681X_SLOT_REF2))
		ltc681x_take_divider(ltc);
	for (bank = 0; bank < BMS_BANKS; bank++) {
		unsigned long mask = request->mask[bank];

		for_each_set_bit(index, &mask, BMS_MAX_CELLS)
			complete &= ltc681x_report(ltc, bank, index);
	}

	bms_for_each_chip(chip, ltc->chain, ltc->heard) {
		bms_report_chip_fault(chain, chip,
				      ltc->thsd & BIT(chip) ? BMS_FAULT_THERMAL_SHUTDOWN : 0);
		bms_report_fault(chain, chip, BMS_CELLS, ltc->test.pulled[chip],
				 BMS_FAULT_OPEN_WIRE);
	}

	/* A chip that answers without results has missed a command, or has been reset. */
	if (ltc->heard & ltc->setup.configured & ~complete)
		ltc681x_check_config(ltc, ltc681x_read(ltc, LTC681X_RDCFGA, ~complete));

	return ltc->heard & ~ltc->setup.configured ? -EAGAIN : 0;
}
