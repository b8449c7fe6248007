// SPDX-License-Identifier: GPL-2.0-only
/* Carrying out a plan on the bus, and deciding which of its results are proven new */

#include <linux/bitops.h>
#include <linux/device.h>
#include <linux/math64.h>

#include "ltc681x.h"

/* How long a thermal shutdown is shown, and keeps the chip from discharging */
#define LTC681X_COOLING_MS	10000
#define LTC681X_STAGGER_US	190

/* The masks are of chips. */
struct ltc681x_run {
	struct ltc681x *ltc;
	struct ltc681x_results *results;
	unsigned int first_queued;	/* steps */
	u8 frames[LTC681X_MAX_STEPS];
	ktime_t first_conversion;
	ktime_t converted;
	ktime_t settled;
	u32 trusted;
	u32 held_before[LTC681X_SLOTS];
	u32 cleared[LTC681X_BANKS];
	u32 thsd_was_clear;	/* just before CLRSTAT */
	u32 empty[LTC681X_GROUPS];
	u32 filled[LTC681X_GROUPS];
};

static enum ltc681x_bank ltc681x_group_bank(unsigned int group)
{
	return group < LTC681X_GROUP_AUXA ? LTC681X_CELLS :
	       group < LTC681X_GROUP_STATA ? LTC681X_AUX : LTC681X_STATUS;
}

/* Start ltc->job, for the caller to add conversions to. */
void ltc681x_begin_job(struct ltc681x *ltc, u64 slots)
{
	struct ltc681x_job *job = &ltc->job;
	unsigned int slot;

	memset(job, 0, sizeof(*job));
	job->part = ltc->part;
	job->link = &ltc->link;
	job->slots = slots;
	job->reads_twice = ltc->link.split;
	job->park_us = ltc->park_us;
	job->adcopt = ltc->config[0].adcopt;
	job->command_ns = isospi_frame_ns(&ltc->link, ISOSPI_COMMAND_BYTES, 0);
	job->overlap_ns = div_u64((ISOSPI_COMMAND_BYTES * BITS_PER_BYTE - 1ULL) * NSEC_PER_SEC,
				  ltc->link.spi->max_speed_hz);
	job->read_ns = ltc681x_group_ns(ltc);
	/* A chip that comes back must be seen between conversions, and a ring may read in part. */
	if (ltc681x_working_chips(ltc) == bms_all_chips(ltc->chain) && !ltc->link.ring)
		job->least_read_ns = ltc681x_least_group_ns(ltc);
	job->configure_ns = job->read_ns + ltc681x_configure_ns(ltc);

	for (slot = 0; slot < LTC681X_SLOTS; slot++)
		if (ltc->held[slot] && !(ltc681x_working_chips(ltc) & ~ltc->held[slot]))
			job->held |= BIT_ULL(slot);
}

/* Wait before a repeat, longer each time, so that no ripple is met at the same phase by all. */
void ltc681x_stagger(struct ltc681x *ltc, unsigned int repeat)
{
	isospi_sleep_until(&ltc->link, ktime_add_us(ktime_get(), repeat * LTC681X_STAGGER_US));
}

/* Reading status B consumes the flag, so every read of it must come through here. */
void ltc681x_note_thsd(struct ltc681x *ltc, const struct ltc681x_reply *reply)
{
	unsigned int chip;

	bms_for_each_chip(chip, ltc->chain, reply->chips & ~ltc->false_thsd) {
		if (!(reply->data[chip].bytes[LTC681X_STATB_FLAGS] & LTC681X_STATB_THSD))
			continue;

		if (ktime_after(ktime_get(), ltc->thsd_ends[chip]))
			dev_warn_ratelimited(ltc->chain->dev, "chip %u: thermal shutdown\n", chip);
		ltc->thsd |= BIT(chip);
		ltc->thsd_ends[chip] = ktime_add_ms(ktime_get(), LTC681X_COOLING_MS);
	}
	ltc->false_thsd &= ~reply->chips;
}

/* The chips whose block has no result for a slot */
static u32 ltc681x_empty_chips(struct ltc681x *ltc, unsigned int slot,
			       const struct ltc681x_reply *reply)
{
	unsigned int chip;
	u32 empty = 0;

	bms_for_each_chip(chip, ltc->chain, reply->chips)
		if (isospi_word(&reply->data[chip], slot % 3) == LTC681X_NO_RESULT)
			empty |= BIT(chip);

	return empty;
}

/* Some of a group's words may be flags. */
static unsigned int ltc681x_group_end(const struct ltc681x *ltc, unsigned int group)
{
	return fls64(ltc681x_bank_slots(ltc->part, ltc681x_group_bank(group)) &
		     ltc681x_group_slots(group));
}

/* Note where an old result has gone. Returns the chips on which the whole group is empty. */
static u32 ltc681x_look_for_clear(struct ltc681x_run *run, unsigned int group,
				  const struct ltc681x_reply *reply)
{
	u32 all_empty = reply->chips, empty;
	unsigned int slot;

	for (slot = 3 * group; slot < ltc681x_group_end(run->ltc, group); slot++) {
		empty = ltc681x_empty_chips(run->ltc, slot, reply);
		run->cleared[ltc681x_group_bank(group)] |= empty & run->held_before[slot];
		all_empty &= empty;
	}

	return all_empty;
}

static void ltc681x_take_results(struct ltc681x_run *run, unsigned int group,
				 const struct ltc681x_reply *reply)
{
	struct ltc681x *ltc = run->ltc;
	unsigned int chip, slot;

	for (slot = 3 * group; slot < ltc681x_group_end(ltc, group); slot++) {
		bms_for_each_chip(chip, ltc->chain, reply->chips)
			run->results->codes[chip][slot] = isospi_word(&reply->data[chip], slot % 3);
		ltc->held[slot] |= reply->chips & ~ltc681x_empty_chips(ltc, slot, reply);
	}

	run->filled[group] |= reply->chips;
	ltc681x_look_for_clear(run, group, reply);
}

static void ltc681x_after_clear(struct ltc681x_run *run, enum ltc681x_bank bank)
{
	struct ltc681x *ltc = run->ltc;
	unsigned int slot;

	for (slot = 0; slot < LTC681X_SLOTS; slot++) {
		if (ltc681x_group_bank(slot / 3) != bank)
			continue;

		run->held_before[slot] = ltc->held[slot];
		ltc->held[slot] = 0;
	}
	if (bank == LTC681X_STATUS) {
		run->thsd_was_clear = ~ltc->false_thsd;
		ltc->false_thsd = U32_MAX;
	}
}

static void ltc681x_take_thsd(struct ltc681x_run *run, const struct ltc681x_reply *reply)
{
	unsigned int chip;

	bms_for_each_chip(chip, run->ltc->chain, reply->chips & run->thsd_was_clear)
		if (reply->data[chip].bytes[LTC681X_STATB_FLAGS] & LTC681X_STATB_THSD)
			run->cleared[LTC681X_STATUS] |= BIT(chip);
	ltc681x_note_thsd(run->ltc, reply);
}

static void ltc681x_after_convert(struct ltc681x_run *run,
				  const struct ltc681x_conversion *conversion, unsigned int frame)
{
	struct ltc681x *ltc = run->ltc;
	ktime_t earliest = isospi_frame_earliest(&ltc->link, frame);
	ktime_t latest = isospi_frame_latest(&ltc->link, frame);
	unsigned int slot;

	for (slot = 0; slot < LTC681X_SLOTS; slot++)
		if (conversion->fills & BIT_ULL(slot))
			run->results->converted[slot] = earliest;
	run->converted = ktime_add_ns(latest, ltc681x_wait_ns(&ltc->job, conversion));

	/* One timestamp stands for the whole scan, so a stall must not pull it apart. */
	if (conversion == ltc->job.conversions)
		run->first_conversion = earliest;
	if (isospi_stalled(&ltc->link, frame) ||
	    latest > ktime_add_ns(run->first_conversion, ltc->plan.time_ns + BMS_STALL_NS))
		run->trusted = 0;
}

static void ltc681x_after_step(struct ltc681x_run *run, unsigned int index)
{
	struct ltc681x *ltc = run->ltc;
	const struct ltc681x_step *step = &ltc->plan.steps[index];
	const struct ltc681x_reply *reply;

	if (step->action == LTC681X_CLEAR) {
		ltc681x_after_clear(run, step->operand);
		return;
	}
	if (step->action == LTC681X_CONVERT) {
		ltc681x_after_convert(run, &ltc->job.conversions[step->operand],
				      run->frames[index]);
		return;
	}

	reply = ltc681x_take_reply(ltc, run->frames[index]);
	if (step->action == LTC681X_CHECK_CONFIG) {
		/* Without select lines at stake, a damaged answer costs nothing. */
		run->trusted &= ltc681x_check_config(ltc, reply) |
				(ltc->job.mux_lines ? 0 : ~reply->chips);
		return;
	}

	if (step->operand == LTC681X_GROUP_STATB)
		ltc681x_take_thsd(run, reply);
	if (step->action == LTC681X_PROVE)
		run->empty[step->operand] = ltc681x_look_for_clear(run, step->operand, reply);
	else if (step->action == LTC681X_CHECK_PARKED)
		run->trusted &= ~ltc681x_empty_chips(ltc, 0, reply);
	else if (step->action == LTC681X_READ)
		ltc681x_take_results(run, step->operand, reply);
}

/* Send the steps queued before @end, and deal with their answers. */
static void ltc681x_flush(struct ltc681x_run *run, unsigned int end)
{
	struct ltc681x *ltc = run->ltc;
	unsigned int i;

	ltc->bus_error = isospi_send(&ltc->link);
	/* No data sheet says what a second command does to a conversion. */
	run->trusted &= ~isospi_take_repeats(&ltc->link);
	for (i = run->first_queued; i < end; i++)
		ltc681x_after_step(run, i);

	/* Results stay in their registers, so a damaged read can be repeated. */
	for (i = run->first_queued; i < end; i++) {
		unsigned int group = ltc->plan.steps[i].operand;
		const struct ltc681x_reply *reply;

		if (ltc->plan.steps[i].action != LTC681X_READ ||
		    !(ltc->setup.alive & ~run->filled[group]))
			continue;

		reply = ltc681x_read(ltc, ltc681x_read_command(group), ~run->filled[group]);
		if (group == LTC681X_GROUP_STATB)
			ltc681x_take_thsd(run, reply);
		ltc681x_take_results(run, group, reply);
	}
	run->first_queued = end;
}

/* Returns whether the step is a frame. */
static bool ltc681x_queue_step(struct ltc681x_run *run, unsigned int index)
{
	static const u16 clear[] = { LTC681X_CLRCELL, LTC681X_CLRAUX, LTC681X_CLRSTAT };
	struct ltc681x *ltc = run->ltc;
	const struct ltc681x_step *step = &ltc->plan.steps[index];
	u8 *frame = &run->frames[index];

	if (!isospi_has_room(&ltc->link, ltc681x_frames_per_group(ltc)))
		ltc681x_flush(run, index);

	switch (step->action) {
	case LTC681X_CLEAR:
		*frame = isospi_queue_command(&ltc->link, clear[step->operand]);
		return true;
	case LTC681X_CONVERT:
		*frame = isospi_queue_command(&ltc->link,
					      ltc->job.conversions[step->operand].command);
		return true;
	case LTC681X_PROVE:
	case LTC681X_READ:
	case LTC681X_READ_THSD:
	case LTC681X_CHECK_PARKED:
		*frame = ltc681x_queue_read(ltc, ltc681x_read_command(step->operand));
		return true;
	case LTC681X_CHECK_CONFIG:
		*frame = ltc681x_queue_read(ltc, LTC681X_RDCFGA);
		return true;
	default:
		return false;
	}
}

/* The chips whose result for a slot has been read, old or new */
static u32 ltc681x_chips_with_result(const struct ltc681x_run *run, unsigned int slot)
{
	u32 chips = run->filled[slot / 3];
	unsigned int chip;

	bms_for_each_chip(chip, run->ltc->chain, run->filled[slot / 3])
		if (run->results->codes[chip][slot] == LTC681X_NO_RESULT)
			chips &= ~BIT(chip);

	return chips;
}

static void ltc681x_do_step(struct ltc681x_run *run, const struct ltc681x_step *step)
{
	struct ltc681x *ltc = run->ltc;
	unsigned int chip;

	switch (step->action) {
	case LTC681X_WAIT:
		isospi_sleep_until(&ltc->link, run->converted);
		break;
	case LTC681X_SET_ADCOPT:
		for (chip = 0; chip < ltc->chain->num_chips; chip++)
			ltc->config[chip].adcopt = step->operand;
		run->trusted &= isospi_configure(&ltc->setup);
		break;
	case LTC681X_RESUME:
		run->trusted &= ltc681x_chips_with_result(run, step->operand);
		bms_cells_converted(ltc->chain);
		break;
	case LTC681X_SWITCH_MUX:
		run->settled = bms_switch_muxes(ltc->chain);
		break;
	case LTC681X_SETTLE:
		isospi_sleep_until(&ltc->link, run->settled);
		break;
	}
}

/* Run ltc->plan for ltc->job. */
void ltc681x_run_plan(struct ltc681x *ltc, struct ltc681x_results *results)
{
	struct ltc681x_run run = {
		.ltc = ltc, .results = results, .trusted = ltc->setup.configured,
	};
	u32 absent = ~(ltc->setup.configured | ltc->refusing);
	u64 converted = ltc681x_converted_slots(&ltc->job);
	unsigned int i, slot;

	ltc->heard = 0;
	for (i = 0; i < ltc->plan.num_steps; i++) {
		if (ltc681x_queue_step(&run, i)) {
			/* A wake-up takes an unknown time, which would blur a conversion's date. */
			if (ltc->link.wake != ISOSPI_AWAKE)
				ltc681x_flush(&run, i + 1);
			continue;
		}

		ltc681x_flush(&run, i);
		run.first_queued++;
		ltc681x_do_step(&run, &ltc->plan.steps[i]);

		/* A chip that is back without its reference would fall behind the commands. */
		if (ltc->heard & absent && ltc->plan.steps[i].action == LTC681X_WAIT)
			ltc->plan.num_steps = i + 1;
	}
	ltc681x_flush(&run, i);
	ltc->setup.alive |= ltc->heard;

	results->unproven = 0;
	for (slot = 0; slot < LTC681X_SLOTS; slot++) {
		enum ltc681x_bank bank = ltc681x_group_bank(slot / 3);
		u32 chips = 0;

		if (converted & BIT_ULL(slot))
			chips = run.trusted & ltc->setup.configured &
				ltc681x_chips_with_result(&run, slot);
		results->fresh[slot] = chips & (run.empty[slot / 3] | run.cleared[bank]);
		if (bank == LTC681X_CELLS)
			results->unproven |= chips & ~results->fresh[slot];
	}
}

/* The chips on which all of @slots are proven new */
u32 ltc681x_complete_chips(const struct ltc681x_results *results, u64 slots)
{
	u32 chips = U32_MAX;
	unsigned int slot;

	for (slot = 0; slot < LTC681X_SLOTS; slot++)
		if (slots & BIT_ULL(slot))
			chips &= results->fresh[slot];

	return chips;
}
