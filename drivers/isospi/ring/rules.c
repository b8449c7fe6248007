// SPDX-License-Identifier: GPL-2.0-only
/* Where a ring is broken, and whether its far end may be trusted */

#include <linux/export.h>
#include <linux/minmax.h>

#include "rules.h"

/* A command counter runs from 1 to this. */
#define ISOSPI_COUNTER_TURN	63
/* Noise in a command, or a chip that resets, makes a read stop short too. */
#define ISOSPI_LEAST_DROPOUTS	4

/* Turn a read or a write into that of the other end. */
void isospi_mirror_blocks(u8 *frame, unsigned int num_chips)
{
	unsigned int chip, byte;

	for (chip = 0; chip < num_chips / 2; chip++)
		for (byte = 0; byte < ISOSPI_BLOCK_BYTES; byte++)
			swap(frame[ISOSPI_FRAME_BYTES(chip) + byte],
			     frame[ISOSPI_FRAME_BYTES(num_chips - 1 - chip) + byte]);
}
EXPORT_SYMBOL_IF_KUNIT(isospi_mirror_blocks);

/* Whether a ring of @num_chips can give these answers. If not, the far end's would be shifted. */
bool isospi_reach_fits(struct isospi_reach reach, unsigned int num_chips)
{
	return max(reach.chips[ISOSPI_NEAR], reach.chips[ISOSPI_FAR]) == num_chips ||
	       isospi_reach_sum(reach) <= num_chips;
}
EXPORT_SYMBOL_IF_KUNIT(isospi_reach_fits);

/* For a ring that is not whole. A cable that passes one way only counts as broken. */
struct isospi_break isospi_find_break(struct isospi_reach reach, unsigned int num_chips)
{
	struct isospi_break found = {
		.first = reach.chips[ISOSPI_NEAR],
		.last = num_chips - reach.chips[ISOSPI_FAR],
	};

	if (found.first == num_chips)
		found.first = found.last;
	else if (!found.last)
		found.last = found.first;

	return found;
}
EXPORT_SYMBOL_IF_KUNIT(isospi_find_break);

/**
 * isospi_note_sighting() - locate a single break, even one that comes and goes
 * @dropouts: what has been seen so far; all zero for nothing
 * @seen: how far the latest reads have gone
 * @num_chips: in the ring
 *
 * A read that a dropout cuts short goes at least as far as the loose cable, so
 * the least from each end close in on that cable from both sides.
 *
 * Return: whether &isospi_dropouts.least now is one cable, and seen often enough.
 */
bool isospi_note_sighting(struct isospi_dropouts *dropouts, struct isospi_reach seen,
			  unsigned int num_chips)
{
	unsigned int *least = dropouts->least.chips, end;

	for (end = 0; end < ISOSPI_ENDS; end++)
		least[end] = min(seen.chips[end], dropouts->count ? least[end] : num_chips);
	for (end = 0; end < ISOSPI_ENDS; end++)
		dropouts->count += seen.chips[end] < num_chips;

	/* No one cable explains this. */
	if (isospi_reach_sum(dropouts->least) < num_chips)
		dropouts->count = 0;

	return dropouts->count >= ISOSPI_LEAST_DROPOUTS &&
	       isospi_reach_sum(dropouts->least) == num_chips;
}
EXPORT_SYMBOL_IF_KUNIT(isospi_note_sighting);

/* A command counter is 0 only after a reset, and then wraps from its highest value to 1. */
unsigned int isospi_counter_steps(u8 before, u8 after)
{
	return after ? (after + ISOSPI_COUNTER_TURN - before) % ISOSPI_COUNTER_TURN : 0;
}
EXPORT_SYMBOL_IF_KUNIT(isospi_counter_steps);

/* What @counter, which is not 0, was so many @steps ago */
u8 isospi_counter_back(u8 counter, unsigned int steps)
{
	return (counter - 1 + ISOSPI_COUNTER_TURN - steps % ISOSPI_COUNTER_TURN) %
	       ISOSPI_COUNTER_TURN + 1;
}
EXPORT_SYMBOL_IF_KUNIT(isospi_counter_back);

/* Whether the chips at @end have the serial numbers that those at the end @as should have */
static bool isospi_serials_match(const struct isospi_evidence *evidence, enum isospi_end end,
				 enum isospi_end as, unsigned int num_chips, const u64 *serials)
{
	unsigned int i;

	for (i = 0; i < min(evidence->reach.chips[end], num_chips); i++)
		if (evidence->ids[end][i] != serials[isospi_chip_at(as, i, num_chips)])
			return false;

	return true;
}

/* Returns ISOSPI_ORDER_PROVEN if every chip that answers is where it should be. */
static enum isospi_order isospi_judge_serials(const struct isospi_evidence *evidence,
					      unsigned int num_chips, const u64 *serials)
{
	if (isospi_serials_match(evidence, ISOSPI_NEAR, ISOSPI_NEAR, num_chips, serials) &&
	    isospi_serials_match(evidence, ISOSPI_FAR, ISOSPI_FAR, num_chips, serials))
		return ISOSPI_ORDER_PROVEN;
	if (isospi_serials_match(evidence, ISOSPI_NEAR, ISOSPI_FAR, num_chips, serials) &&
	    isospi_serials_match(evidence, ISOSPI_FAR, ISOSPI_NEAR, num_chips, serials))
		return ISOSPI_ORDER_SWAPPED;

	return ISOSPI_ORDER_WRONG_SERIAL;
}

/* If neither end ripples, the part is not as described, and that proves nothing. */
static bool isospi_ripple_says(const struct isospi_evidence *evidence, enum isospi_end near)
{
	enum isospi_ripple its = evidence->ripple[near], other = evidence->ripple[!near];

	return its != other && (its == ISOSPI_RIPPLE_PASSES || other == ISOSPI_RIPPLE_STOPS);
}

/* Count the pairs of equal ids, one from each end: all, and those that are the same chip's. */
static void isospi_count_pairs(const struct isospi_evidence *evidence, unsigned int num_chips,
			       unsigned int *all, unsigned int *mirrored)
{
	unsigned int near, far;

	*all = 0;
	*mirrored = 0;
	for (near = 0; near < evidence->reach.chips[ISOSPI_NEAR]; near++) {
		for (far = 0; far < evidence->reach.chips[ISOSPI_FAR]; far++) {
			if (evidence->ids[ISOSPI_NEAR][near] != evidence->ids[ISOSPI_FAR][far])
				continue;

			++*all;
			*mirrored += near == isospi_chip_at(ISOSPI_FAR, far, num_chips);
		}
	}
}

/**
 * isospi_judge_order() - decide whether the far end sees the described chips, last one first
 * @evidence: from both ends
 * @num_chips: as described
 * @serials: as described, or NULL
 *
 * Return: the verdict.
 */
enum isospi_order isospi_judge_order(const struct isospi_evidence *evidence,
				     unsigned int num_chips, const u64 *serials)
{
	unsigned int near = evidence->reach.chips[ISOSPI_NEAR];
	unsigned int far = evidence->reach.chips[ISOSPI_FAR];
	unsigned int pairs, mirrored;
	enum isospi_order order;

	if (isospi_ripple_says(evidence, ISOSPI_FAR))
		return ISOSPI_ORDER_SWAPPED;
	if (evidence->unsteady && !isospi_ripple_says(evidence, ISOSPI_NEAR))
		return ISOSPI_ORDER_LOOSE;
	if (evidence->garbled)
		return ISOSPI_ORDER_GARBLED;

	order = serials ? isospi_judge_serials(evidence, num_chips, serials) : ISOSPI_ORDER_PROVEN;
	if (order != ISOSPI_ORDER_PROVEN)
		return order;
	if (near > num_chips || far > num_chips)
		return ISOSPI_ORDER_WRONG_COUNT;
	if (!far)
		return ISOSPI_ORDER_FAR_SILENT;
	if (serials)
		return ISOSPI_ORDER_PROVEN;

	isospi_count_pairs(evidence, num_chips, &pairs, &mirrored);
	if (near && max(near, far) == num_chips)
		return pairs == mirrored && mirrored == near + far - num_chips ?
		       ISOSPI_ORDER_PROVEN : ISOSPI_ORDER_OTHER_CHIPS;

	/* The ring is broken, so each chip must answer at exactly one end. */
	if (pairs || near + far > num_chips)
		return ISOSPI_ORDER_WRONG_COUNT;
	if (near + far < num_chips)
		return ISOSPI_ORDER_CHIPS_MISSING;

	return num_chips == 1 || isospi_ripple_says(evidence, ISOSPI_NEAR) ?
	       ISOSPI_ORDER_PROVEN : ISOSPI_ORDER_ENDS_ALIKE;
}
EXPORT_SYMBOL_IF_KUNIT(isospi_judge_order);
