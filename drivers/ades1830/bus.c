// SPDX-License-Identifier: GPL-2.0-only
/*
 * Frames, and the command counter: the only acknowledgment that there is.
 * Every block read carries it, so every read shows whether its chip has taken
 * each command sent before.
 */

#include <linux/device.h>
#include <linux/errno.h>

#include "ades1830.h"

/* THSD tells of a past event, and the die is given this long to cool. */
#define ADES1830_COOLING_MS	10000
/* A chip that is silent for longer gets no more wake-ups and retries, which hold up the others. */
#define ADES1830_SEARCH_MS	20

u32 ades1830_read_ns(const struct ades1830 *ades)
{
	return isospi_frame_ns(&ades->link, ISOSPI_FRAME_BYTES(ades->chain->num_chips), 0);
}

/* Of the groups that hold @slots */
u32 ades1830_read_set_ns(const struct ades1830 *ades, u32 slots)
{
	unsigned int groups = 0;

	for (; slots; slots >>= 3)
		groups += !!(slots & 7);

	return groups * ades1830_read_ns(ades);
}

/* Bring the expected counters up to a point in the last message. */
static void ades1830_account(struct ades1830 *ades, unsigned int counted)
{
	struct ades1830_chip *its;

	for (; ades->accounted != counted; ades->accounted++)
		for (its = ades->chips; its < ades->chips + ades->chain->num_chips; its++)
			its->counter = ades1830_next_counter(its->counter);
}

unsigned int ades1830_queue_read(struct ades1830 *ades, u16 command)
{
	return isospi_queue_read(&ades->link, command, ades->chain->num_chips);
}

void ades1830_send(struct ades1830 *ades)
{
	unsigned int frames = ades->link.num_frames;

	/* A chip that has missed something may have been idle. */
	if (ades->setup.alive & ades->doubted)
		isospi_force_wake(&ades->link, ISOSPI_FROM_IDLE);
	ades->bus_failed = isospi_send(&ades->link);
	while (frames--)
		ades->stalled |= isospi_stalled(&ades->link, frames);
}

static int ades1830_take_block(struct ades1830 *ades, unsigned int frame, unsigned int chip)
{
	int ret = isospi_reply(&ades->link, frame, chip, &ades->blocks[chip]);
	struct ades1830_chip *its = &ades->chips[chip];

	if (ret >= 0 && ades->inject_pec_errors) {
		ades->inject_pec_errors--;
		ret = -EBADMSG;
	}
	if (ret == -EBADMSG) {
		memcpy(its->bad_block, isospi_raw_reply(&ades->link, frame, chip),
		       ISOSPI_BLOCK_BYTES);
		its->pec_errors++;
		ades->chain->crc_errors++;
		ades->garbled |= BIT(chip);
	}
	if (ret == -ENODATA && !ades->bus_failed)
		ades->chain->timeouts++;

	its->silent_since = ret == -ENODATA ? its->silent_since ?: ktime_get() : 0;
	if (its->silent_since && ktime_get() > ktime_add_ms(its->silent_since, ADES1830_SEARCH_MS))
		ades->setup.alive &= ~BIT(chip);

	return ret;
}

/*
 * Put the answer to a read in ades->blocks; returns the chips whose block is
 * good. The reads of a message must be taken in order.
 */
u32 ades1830_take(struct ades1830 *ades, unsigned int frame)
{
	/* In the counter, a command that has arrived twice makes up for a lost one. */
	u32 good = 0, silent = 0, doubted = isospi_take_repeats(&ades->link);
	unsigned int chip;

	ades1830_account(ades, ades->link.counted_before[frame]);
	for (chip = 0; chip < ades->chain->num_chips; chip++) {
		int counter = ades1830_take_block(ades, frame, chip);
		struct ades1830_chip *its = &ades->chips[chip];

		if (counter == -ENODATA)
			silent |= BIT(chip);
		if (counter < 0)
			continue;

		good |= BIT(chip);
		if (counter != its->counter) {
			its->counter = counter;
			its->counter_errors++;
			doubted |= BIT(chip);
		}
		/* One that was out of reach for long may have missed a whole turn. */
		if (ades->accounted - its->seen >= ADES1830_COUNTER_TURN)
			doubted |= BIT(chip);
		its->seen = ades->accounted;
	}

	/* A round's results come with the counter, so one lost answer need not cost the round. */
	ades->round.doubted |= doubted & ~ades->round.confirmed;
	doubted |= silent;

	ades->heard |= good;
	ades->doubted |= doubted;
	ades->identified &= ~doubted;
	ades->comparison.doubted |= doubted;
	/* A chip that missed the restart has stopped, or averages what a discharge has bent. */
	ades->must_restart |= !!(doubted & good & ades->restarting);
	ades->restarting &= ~good;
	/* What was lost may have been an UNSNAP. */
	ades->may_be_frozen |= !!(doubted & (good | ades->setup.alive));

	return good;
}

u32 ades1830_read(struct ades1830 *ades, u16 command)
{
	unsigned int frame = ades1830_queue_read(ades, command);

	ades1830_send(ades);

	return ades1830_take(ades, frame);
}

/* Queue the reads of the groups that hold @slots; returns the first frame. */
unsigned int ades1830_queue_set(struct ades1830 *ades, enum ades1830_set set, u32 slots)
{
	unsigned int group, first = ISOSPI_MAX_FRAMES;

	for (group = 0; group < ADES1830_GROUPS; group++) {
		if (slots >> (3 * group) & 7) {
			unsigned int frame = ades1830_queue_read(ades,
								 ades1830_read_command(set, group));

			first = min(first, frame);
		}
	}

	return first;
}

void ades1830_take_set(struct ades1830 *ades, enum ades1830_set set, u32 slots, unsigned int frame)
{
	struct ades1830_results *results = &ades->results[set];
	unsigned int slot, chip;
	u32 good = 0;

	for (slot = 0; slot < ADES1830_SLOTS; slot++) {
		if (slot % 3 == 0)
			good = slots >> slot & 7 ? ades1830_take(ades, frame++) : 0;

		results->valid[slot] = 0;
		bms_for_each_chip(chip, ades->chain, good) {
			u16 code = isospi_word(&ades->blocks[chip], slot % 3);

			results->codes[chip][slot] = code;
			/* Only the internal channels reset to 0x7fff. Here it is full scale. */
			if (ades1830_is_result(code) ||
			    (code == S16_MAX && (set != ADES1830_AUX || slot <= ADES1830_SLOT_VPV)))
				results->valid[slot] |= BIT(chip);
		}
	}
}

void ades1830_distrust(struct ades1830_results *results, u32 chips)
{
	unsigned int slot;

	for (slot = 0; slot < ADES1830_SLOTS; slot++)
		results->valid[slot] &= ~chips;
}

static void ades1830_note_flags(struct ades1830 *ades, unsigned int chip, u16 flags)
{
	struct ades1830_chip *its = &ades->chips[chip];
	unsigned long raised = flags & ADES1830_FAULT_FLAGS & ~its->standing;
	unsigned int bit;

	for_each_set_bit(bit, &raised, BITS_PER_TYPE(flags))
		dev_warn_ratelimited(ades->chain->dev, "chip %u has raised %s\n", chip,
				     ades1830_flag_name(bit));

	/* It resets the configuration, but does not raise SLEEP. */
	if (raised & ADES1830_THSD)
		isospi_lose(&ades->setup, BIT(chip));

	its->flags |= flags;
	its->standing = flags & ADES1830_FAULT_FLAGS;
	if (flags & ADES1830_THSD)
		its->hot_until = ktime_add_ms(ktime_get(), ADES1830_COOLING_MS);
}

/* Take status C and notice resets; returns the chips that answered and are configured. */
u32 ades1830_take_status(struct ades1830 *ades, unsigned int frame)
{
	u32 good = ades1830_take(ades, frame) & ades->monitors;
	unsigned int chip;

	bms_for_each_chip(chip, ades->chain, good) {
		struct ades1830_chip *its = &ades->chips[chip];

		its->status = ades1830_unpack_status(&ades->blocks[chip]);
		if (its->status.flags & ADES1830_SLEEP)
			isospi_lose(&ades->setup, BIT(chip));
		/* A reset raises nearly all the others, and so does the self-test. */
		if (!(ades->forced & BIT(chip)))
			ades1830_note_flags(ades, chip, its->status.flags &
					    (ades->setup.configured & BIT(chip) ?
					     ADES1830_ALL_FLAGS : ADES1830_THSD));
	}

	return good & ades->setup.configured;
}

u32 ades1830_read_status(struct ades1830 *ades)
{
	unsigned int frame = ades1830_queue_read(ades, ADES1830_RDSTATC);

	ades1830_send(ades);

	return ades1830_take_status(ades, frame);
}

/* The chips that have a result in each of @slots */
u32 ades1830_all_valid(const struct ades1830_results *results, u32 slots)
{
	unsigned int slot;
	u32 chips = U32_MAX;

	for (slot = 0; slot < ADES1830_SLOTS; slot++)
		if (slots & BIT(slot))
			chips &= results->valid[slot];

	return chips;
}

/* Read the status and @slots; returns the chips that have them all, and missed no command. */
u32 ades1830_read_set(struct ades1830 *ades, enum ades1830_set set, u32 slots)
{
	unsigned int status = ades1830_queue_read(ades, ADES1830_RDSTATC);
	unsigned int first = ades1830_queue_set(ades, set, slots);
	u32 good;

	ades1830_send(ades);
	good = ades1830_take_status(ades, status);
	ades1830_take_set(ades, set, slots, first);
	ades1830_distrust(&ades->results[set], ~good | ades->doubted);

	return ades1830_all_valid(&ades->results[set], slots);
}
