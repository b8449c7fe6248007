// SPDX-License-Identifier: GPL-2.0-only
/* Carrying out a plan on the bus, and deciding which of its results are proven new */

#include <linux/bitops.h>
#include <linux/device.h>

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
	u32 held_before[LTC681X_GROUPS];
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
	unsigned int group;

	memset(job, 0, sizeof(*job));
	job->part = ltc->part;
	job->link = &ltc->link;
	job->slots = slots;
	job->park_us = ltc->park_us;
	job->adcopt = ltc->config[0].adcopt;
	job->command_ns = isospi_frame_ns(&ltc->link, ISOSPI_COMMAND_BYTES, 0);
	job->overlap_ns = isospi_wire_ns(&ltc->link, ISOSPI_COMMAND_BYTES, 0) / 2;
	job->read_ns = ltc681x_group_ns(ltc);
	job->configure_ns = job->read_ns + ltc681x_configure_ns(ltc);

	for (group = 0; group < LTC681X_GROUPS; group++)
		if (ltc->held[group] && !(ltc681x_working_chips(ltc) & ~ltc->held[group]))
			job->held_groups |= BIT(group);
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

/* The chips on which a group holds no result at all */
static u32 ltc681x_empty_chips(struct ltc681x *ltc, unsigned int group,
			       const struct ltc681x_reply *reply)
{
	u64 slots = ltc681x_bank_slots(ltc->part, ltc681x_group_bank(group));
	u32 empty = reply->chips;
	unsigned int chip, i;

	bms_for_each_chip(chip, ltc->chain, reply->chips)
		for (i = 0; i < 3; i++)
			if (slots & BIT_ULL(3 * group + i) &&
			    isospi_word(&reply->data[chip], i) != LTC681X_NO_RESULT)
				empty &= ~BIT(chip);

	return empty;
}

static void ltc681x_take_results(struct ltc681x_run *run, unsigned int group,
				 const struct ltc681x_reply *reply)
{
	struct ltc681x *ltc = run->ltc;
	unsigned int chip, i;

	bms_for_each_chip(chip, ltc->chain, reply->chips)
		for (i = 0; i < 3; i++)
			run->results->codes[chip][3 * group + i] =
				isospi_word(&reply->data[chip], i);

	run->filled[group] |= reply->chips;
	ltc->held[group] |= reply->chips & ~ltc681x_empty_chips(ltc, group, reply);
}

static void ltc681x_after_clear(struct ltc681x_run *run, enum ltc681x_bank bank)
{
	struct ltc681x *ltc = run->ltc;
	unsigned int group;

	for (group = 0; group < LTC681X_GROUPS; group++) {
		if (ltc681x_group_bank(group) != bank)
			continue;

		run->held_before[group] = ltc->held[group];
		ltc->held[group] = 0;
	}
	if (bank == LTC681X_AUX)
		ltc->witness = 0;
	if (bank == LTC681X_STATUS)
		ltc->false_thsd = U32_MAX;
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
		ltc681x_note_thsd(ltc, reply);
	if (step->action == LTC681X_PROVE)
		run->empty[step->operand] = ltc681x_empty_chips(ltc, step->operand, reply);
	else if (step->action == LTC681X_CHECK_PARKED)
		run->trusted &= ~ltc681x_empty_chips(ltc, step->operand, reply);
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
			ltc681x_note_thsd(ltc, reply);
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

/* The chips on which a group is known to have been empty before its conversions */
static u32 ltc681x_cleared_chips(const struct ltc681x_run *run, unsigned int group)
{
	u32 chips = run->empty[group];
	unsigned int other;

	for (other = 0; other < LTC681X_GROUPS; other++)
		if (ltc681x_group_bank(other) == ltc681x_group_bank(group))
			chips |= run->empty[other] & run->held_before[other];

	return chips;
}

/* Run ltc->plan for ltc->job. */
void ltc681x_run_plan(struct ltc681x *ltc, struct ltc681x_results *results)
{
	struct ltc681x_run run = {
		.ltc = ltc, .results = results, .trusted = ltc->setup.configured,
	};
	u32 absent = ~(ltc->setup.configured | ltc->refusing);
	unsigned int i, slot;
	u64 converted = 0;

	for (i = 0; i < ltc->job.num_conversions; i++)
		converted |= ltc->job.conversions[i].fills;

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

	if (ltc->job.witness) {
		slot = __ffs64(ltc->job.witness);
		run.empty[slot / 3] = ltc->witness_chips & run.filled[slot / 3] &
				      ~ltc681x_chips_with_result(&run, slot);
	}

	for (slot = 0; slot < LTC681X_SLOTS; slot++) {
		u32 chips = 0;

		if (converted & BIT_ULL(slot))
			chips = run.trusted & ltc->setup.configured &
				ltc681x_chips_with_result(&run, slot) &
				ltc681x_cleared_chips(&run, slot / 3);
		results->fresh[slot] = chips;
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
