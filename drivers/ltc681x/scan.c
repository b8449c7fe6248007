// SPDX-License-Identifier: GPL-2.0-only
/* From the core's request to an LTC681x job, and from its results to reports */

#include <linux/bitops.h>
#include <linux/errno.h>
#include <linux/math.h>

#include "ltc681x.h"

/* How often the configuration is looked at, at least */
#define LTC681X_CONFIG_CHECK_MS	1000
/* No die is this cold, in hundredths of a degree: its converter is at the lower end. */
#define LTC681X_COLDEST_DIE	(-25000)
/* Unlike cell 1, this is not filled by the conversion that parks the input multiplexer. */
#define LTC681X_SLOT_CELL2	1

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

static u64 ltc681x_requested_slots(const struct ltc681x *ltc, const struct bms_request *request)
{
	enum bms_bank bank;
	unsigned int index;
	u64 slots = 0;

	for (bank = 0; bank < BMS_BANKS; bank++) {
		unsigned long mask = request->mask[bank];

		for_each_set_bit(index, &mask, BMS_MAX_CELLS)
			slots |= BIT_ULL(ltc681x_slot(bank, index));
	}

	if (request->mask[BMS_PINS] & ltc->chain->divider_pins)
		slots |= BIT_ULL(LTC681X_SLOT_REF2);
	if (request->mask[BMS_CELLS] && ltc->park_us)
		slots |= BIT_ULL(LTC681X_SLOT_CELL2);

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
	u64 pin = job->slots & bank & ~BIT_ULL(LTC681X_SLOT_REF2);
	unsigned int i;

	if (hweight64(pin) != 1)
		return false;

	for (i = 0; job->conversions[i].bank != LTC681X_AUX; i++)
		;
	spare = ltc681x_group_slots(__ffs64(pin) / 3) & bank & ~job->slots;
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
	bool in_time;

	job->paused = request->paused;
	job->mux_ns = ltc681x_mux_ns(ltc, request);
	job->mux_lines = request->mux.bus == BMS_MUX_LINES;
	job->settle_ns = request->mux.settle_us * NSEC_PER_USEC;

	together_ns = ltc681x_plan_cells_as(ltc, false);
	in_time = together_ns + together_ns / 16 <= request->period_ns;

	/* A multiplexer step is one of many, so it is always worth shortening. */
	if ((!in_time || job->mux_ns) && ltc681x_add_witness(ltc))
		together_ns = ltc681x_plan_cells_as(ltc, false);
	if (in_time)
		return;

	if (!request->paused && ltc681x_plan_cells_as(ltc, true) >= together_ns - together_ns / 32)
		ltc681x_plan_cells_as(ltc, false);
}

u64 ltc681x_scan_time_ns(struct bms_chain *chain, const struct bms_request *request)
{
	struct ltc681x *ltc = chain->priv;
	u64 slots = ltc681x_requested_slots(ltc, request);

	/* As in a stream, where each scan finds what the one before has left */
	ltc681x_begin_job(ltc, slots);
	ltc->job.held_groups = ltc681x_groups(slots);
	ltc681x_plan_scan(ltc, request);
	ltc->job.adcopt = ltc->job.conversions[max(ltc->job.num_conversions, 1U) - 1].adcopt;
	ltc->job.slots = slots;
	ltc681x_plan_scan(ltc, request);

	return ltc->plan.time_ns;
}

/* Thermistors hang on the second reference, so each scan of them measures it too. */
static void ltc681x_take_divider(struct ltc681x *ltc)
{
	unsigned int chip;

	bms_for_each_chip(chip, ltc->chain, ltc->results.fresh[LTC681X_SLOT_REF2]) {
		u16 code = ltc->results.codes[chip][LTC681X_SLOT_REF2];

		if (code > LTC681X_TOP_CODE)
			bms_report_fault(ltc->chain, chip, BMS_PINS, ltc->chain->divider_pins,
					 BMS_FAULT_MISMATCH);
		else
			ltc->chain->chips[chip].divider_uv = code * LTC681X_UV_PER_CODE;
	}
	ltc681x_take_reference(ltc, ltc681x_mode_hz(ltc, LTC681X_AUX));
}

/* A negative input reads 0 like a true 0 V, so a voltage has only an upper end. */
static void ltc681x_report_code(struct ltc681x *ltc, unsigned int chip, enum bms_bank bank,
				unsigned int index)
{
	unsigned int slot = ltc681x_slot(bank, index);
	ktime_t converted = ltc->results.converted[slot];
	s32 code = ltc->results.codes[chip][slot];
	bool railed = code >= LTC681X_RAILED_CODE;

	if (code > LTC681X_TOP_CODE) {
		bms_report_fault(ltc->chain, chip, bank, BIT(index), BMS_FAULT_MISMATCH);
		return;
	}

	if (slot == LTC681X_SLOT_DIE) {
		code = DIV_ROUND_CLOSEST(ltc681x_die_millicelsius(ltc->part, code), 10);
		railed = code < LTC681X_COLDEST_DIE || code > S16_MAX;
		code = min_t(s32, code, S16_MAX);
	}

	if (railed)
		bms_report_railed(ltc->chain, chip, bank, index, code, converted);
	else
		bms_report(ltc->chain, chip, bank, index, code, converted);
}

static void ltc681x_report(struct ltc681x *ltc, enum bms_bank bank, unsigned int index, u32 chips)
{
	const u32 *fresh = ltc->results.fresh;
	unsigned int chip;

	chips &= fresh[ltc681x_slot(bank, index)];
	if (bank == BMS_PINS && ltc->chain->divider_pins & BIT(index))
		chips &= fresh[LTC681X_SLOT_REF2];
	if (bank == BMS_CELLS && ltc->park_us)
		chips &= fresh[LTC681X_SLOT_CELL2];

	bms_for_each_chip(chip, ltc->chain, chips)
		ltc681x_report_code(ltc, chip, bank, index);
}

static void ltc681x_report_faults(struct ltc681x *ltc, unsigned int chip)
{
	unsigned int cell;

	ltc681x_report_health(ltc, chip);
	if (ltc->thsd & BIT(chip) && ktime_before(ktime_get(), ltc->thsd_ends[chip]))
		bms_report_chip_fault(ltc->chain, chip, BMS_FAULT_THERMAL_SHUTDOWN);

	/* Only some cells have the redundant filter beside them, and it may be the faulty one. */
	for (cell = 0; cell < ltc->part->info.num_cells; cell++)
		if (ltc->results.fresh[cell] & BIT(chip) &&
		    ltc681x_is_mismatch(ltc->results.codes[chip][cell]))
			bms_report_fault(ltc->chain, chip, BMS_CELLS, U32_MAX, BMS_FAULT_MISMATCH);
	bms_report_fault(ltc->chain, chip, BMS_CELLS, ltc->test.pulled[chip], BMS_FAULT_OPEN_WIRE);
}

/* A stream whose scans need a wake-up gets one even after other traffic, or they would jitter. */
static void ltc681x_keep_pace(struct ltc681x *ltc, const struct bms_request *request)
{
	if (!request->mask[BMS_CELLS] || request->paused || request->period_ns == U64_MAX)
		return;

	if (request->period_ns > ltc->plan.time_ns &&
	    isospi_wake_ns(&ltc->link, request->period_ns - ltc->plan.time_ns))
		isospi_force_wake(&ltc->link, ISOSPI_FROM_IDLE);
}

int ltc681x_scan(struct bms_chain *chain, const struct bms_request *request)
{
	struct ltc681x *ltc = chain->priv;
	u64 slots = ltc681x_requested_slots(ltc, request);
	u32 complete, measured = 0, heard;
	unsigned int index, chip, slot;
	enum bms_bank bank;

	if (ltc681x_needs_start(ltc) || isospi_may_be_asleep(&ltc->link))
		return -EAGAIN;

	ltc681x_begin_job(ltc, slots);
	ltc->job.check_config = ktime_ms_delta(ktime_get(), ltc->config_checked) >=
				LTC681X_CONFIG_CHECK_MS;
	ltc681x_plan_scan(ltc, request);
	ltc681x_keep_pace(ltc, request);
	ltc681x_run_plan(ltc, &ltc->results);
	heard = ltc->heard;

	if (ltc->job.slots != slots) {
		ltc->witness = ltc->job.slots & ~slots;
		ltc->witness_chips = ltc->results.fresh[__ffs64(ltc->witness)];
	}
	for (slot = 0; slot < LTC681X_SLOTS; slot++)
		if (slots & BIT_ULL(slot))
			measured |= ltc->results.fresh[slot];
	complete = ltc681x_complete_chips(&ltc->results, slots);

	/* A chip that answers without results has missed a command, or has been reset. */
	if (heard & ltc->setup.configured & ~complete)
		ltc681x_check_config(ltc, ltc681x_read(ltc, LTC681X_RDCFGA, ~complete));

	if (slots & BIT_ULL(LTC681X_SLOT_REF2))
		ltc681x_take_divider(ltc);
	ltc681x_take_filters(ltc);
	ltc681x_look_for_jumps(ltc, request->period_ns != U64_MAX);
	measured &= ~ltc681x_check_health(ltc, measured, request->mask[BMS_CELLS],
					  request->period_ns);

	for (bank = 0; bank < BMS_BANKS; bank++) {
		unsigned long mask = request->mask[bank];

		for_each_set_bit(index, &mask, BMS_MAX_CELLS)
			ltc681x_report(ltc, bank, index, measured);
	}
	bms_for_each_chip(chip, chain, heard)
		ltc681x_report_faults(ltc, chip);

	return (heard | ltc->heard) & ~ltc->setup.configured ? -EAGAIN : 0;
}
