// SPDX-License-Identifier: GPL-2.0-only
/* From the core's request to an LTC681x job, and from its results to reports */

#include <linux/bitops.h>
#include <linux/errno.h>
#include <linux/kstrtox.h>
#include <linux/math.h>
#include <linux/sysfs.h>

#include "ltc681x.h"

/* A hidden proof that keeps failing is still tried about once a minute. */
#define LTC681X_MAX_BACKOFF	16U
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

static u64 ltc681x_plan_cells_as(struct ltc681x *ltc, enum ltc681x_sampling sampling, bool hurry)
{
	struct ltc681x_job *job = &ltc->job;
	enum ltc681x_bank bank;

	job->hide_proof = hurry && !ltc->unproven && ktime_get() >= ltc->hide_proof_from;
	job->num_conversions = 0;
	for (bank = 0; bank < LTC681X_BANKS; bank++)
		ltc681x_add_conversions(job, bank, ltc681x_mode_hz(ltc, bank),
					bank == LTC681X_CELLS ? sampling : LTC681X_QUICKEST);
	/* A multiplexer step is one of many, so it is always worth shortening. */
	if (hurry || job->mux_ns)
		ltc681x_add_witness(job);
	ltc681x_make_plan(job, &ltc->plan);

	return ltc->plan.time_ns;
}

static bool ltc681x_keeps_pace(const struct bms_request *request, u64 scan_ns)
{
	return scan_ns + scan_ns / 16 <= request->period_ns;
}

/*
 * Shortcuts are taken only to keep pace, or while a discharge waits. The last resort is to
 * convert the cells a slot at a time, so that the first can be read meanwhile. That spreads
 * their samples and takes more messages, so it must gain enough.
 */
static void ltc681x_plan_scan(struct ltc681x *ltc, const struct bms_request *request)
{
	enum ltc681x_sampling sampling = ltc->may_spread ? LTC681X_QUICKEST : LTC681X_TOGETHER;
	struct ltc681x_job *job = &ltc->job;
	u64 ns;

	job->paused = request->paused;
	job->mux_ns = ltc681x_mux_ns(ltc, request);
	job->mux_lines = request->mux.bus == BMS_MUX_LINES;
	job->settle_ns = request->mux.settle_us * NSEC_PER_USEC;

	if (ltc681x_keeps_pace(request, ltc681x_plan_cells_as(ltc, sampling, request->paused)) ||
	    request->paused)
		return;

	ns = ltc681x_plan_cells_as(ltc, sampling, true);
	if (ltc681x_keeps_pace(request, ns) || !ltc->may_spread)
		return;

	if (ltc681x_plan_cells_as(ltc, LTC681X_ONE_BY_ONE, true) >= ns - ns / 32)
		ltc681x_plan_cells_as(ltc, sampling, true);
}

u64 ltc681x_scan_time_ns(struct bms_chain *chain, const struct bms_request *request)
{
	struct ltc681x *ltc = chain->priv;
	struct ltc681x_job *job = &ltc->job;
	unsigned int group;

	ltc681x_begin_job(ltc, ltc681x_requested_slots(ltc, request));
	job->held = job->slots;
	ltc681x_plan_scan(ltc, request);

	/* As in a stream, where each scan finds what the one before has left */
	job->adcopt = job->conversions[max(job->num_conversions, 1U) - 1].adcopt;
	for (group = 0; group < LTC681X_GROUPS; group++)
		if (job->slots & ltc681x_group_slots(group))
			job->held |= ltc681x_converted_slots(job) & ltc681x_group_slots(group);
	ltc681x_plan_scan(ltc, request);

	return ltc->plan.time_ns;
}

/*
 * A scan whose hidden proof has failed is repeated with an ordinary one. If that passes, the
 * chips may not answer as hoped while they convert, and each time the next try comes later.
 */
static void ltc681x_judge_proof(struct ltc681x *ltc, u32 complete)
{
	if (ltc->unproven & complete) {
		ltc->proof_backoff = min(ltc->proof_backoff + 1, LTC681X_MAX_BACKOFF);
		ltc->hide_proof_from = ktime_add_ms(ktime_get(), BIT(ltc->proof_backoff));
	}

	ltc->unproven = ltc->plan.hides_proof ? ltc->results.unproven : 0;
	if (ltc->plan.hides_proof && !ltc->unproven && ltc->proof_backoff)
		ltc->proof_backoff--;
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
	ltc681x_plan_scan(ltc, request);
	ltc681x_keep_pace(ltc, request);
	ltc681x_run_plan(ltc, &ltc->results);
	heard = ltc->heard;

	for (slot = 0; slot < LTC681X_SLOTS; slot++)
		if (slots & BIT_ULL(slot))
			measured |= ltc->results.fresh[slot];
	complete = ltc681x_complete_chips(&ltc->results, slots);
	if (request->mask[BMS_CELLS])
		ltc681x_judge_proof(ltc, complete);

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

static ssize_t ltc681x_show_spread(struct bms_chain *chain, const struct bms_attribute *attribute,
				   unsigned int chip, unsigned int cell, char *page)
{
	const struct ltc681x *ltc = chain->priv;

	return sysfs_emit(page, "%d\n", ltc->may_spread);
}

static int ltc681x_store_spread(struct bms_chain *chain, const struct bms_attribute *attribute,
				unsigned int chip, unsigned int cell, const char *text)
{
	struct ltc681x *ltc = chain->priv;
	int ret;

	ret = kstrtobool(text, &ltc->may_spread);
	if (!ret)
		bms_timing_changed(chain);

	return ret;
}

const struct bms_attribute ltc681x_spread_attribute = {
	.name = "scan_spread_en",
	.show = ltc681x_show_spread,
	.store = ltc681x_store_spread,
};
