/* SPDX-License-Identifier: GPL-2.0-only */
/* What the answers from a ring's two ends mean. Nothing here touches a bus or a clock. */
#ifndef BMS_ISOSPI_RING_RULES_H
#define BMS_ISOSPI_RING_RULES_H

#include "../isospi.h"

/* How many chips answer at each end */
struct isospi_reach {
	unsigned int chips[ISOSPI_ENDS];
};

/* Cable K is the one before chip K. The chips between the two cannot be reached. */
struct isospi_break {
	unsigned int first;
	unsigned int last;
};

/* The least that each end has reached of late, and how many reads have stopped short */
struct isospi_dropouts {
	struct isospi_reach least;
	unsigned int count;
};

/* Whether a single wake pulse at an end has woken all the chips behind it */
enum isospi_ripple {
	ISOSPI_RIPPLE_UNKNOWN,
	ISOSPI_RIPPLE_PASSES,
	ISOSPI_RIPPLE_STOPS,
};

/**
 * struct isospi_evidence - all that is known of the chips' order
 * @reach: may be one more than there should be
 * @ids: serial numbers, or marks written from the near end, in the order in which they came
 * @garbled: some chip within @reach has not given its serial number, or taken its mark
 * @ripple: at each end
 * @unsteady: @reach has changed while that was tested
 */
struct isospi_evidence {
	struct isospi_reach reach;
	u64 ids[ISOSPI_ENDS][BMS_MAX_CHIPS + 1];
	bool garbled;
	enum isospi_ripple ripple[ISOSPI_ENDS];
	bool unsteady;
};

enum isospi_order {
	ISOSPI_ORDER_PROVEN,
	/* The far end cannot be used yet. */
	ISOSPI_ORDER_FAR_SILENT,
	ISOSPI_ORDER_GARBLED,
	ISOSPI_ORDER_WRONG_COUNT,
	ISOSPI_ORDER_CHIPS_MISSING,
	ISOSPI_ORDER_ENDS_ALIKE,
	/* The wiring is at fault, or contradicts the device tree. */
	ISOSPI_ORDER_LOOSE,
	ISOSPI_ORDER_OTHER_CHIPS,
	ISOSPI_ORDER_WRONG_SERIAL,
	ISOSPI_ORDER_SWAPPED,
};

static inline bool isospi_is_miswired(enum isospi_order order)
{
	return order >= ISOSPI_ORDER_LOOSE;
}

static inline bool isospi_reach_equal(struct isospi_reach a, struct isospi_reach b)
{
	return a.chips[ISOSPI_NEAR] == b.chips[ISOSPI_NEAR] &&
	       a.chips[ISOSPI_FAR] == b.chips[ISOSPI_FAR];
}

static inline bool isospi_reach_includes(struct isospi_reach a, struct isospi_reach b)
{
	return a.chips[ISOSPI_NEAR] >= b.chips[ISOSPI_NEAR] &&
	       a.chips[ISOSPI_FAR] >= b.chips[ISOSPI_FAR];
}

static inline unsigned int isospi_reach_sum(struct isospi_reach reach)
{
	return reach.chips[ISOSPI_NEAR] + reach.chips[ISOSPI_FAR];
}

static inline bool isospi_is_whole(struct isospi_reach reach, unsigned int num_chips)
{
	return reach.chips[ISOSPI_NEAR] == num_chips && reach.chips[ISOSPI_FAR] == num_chips;
}

/* The chip whose block comes at @position in a read from @end */
static inline unsigned int isospi_chip_at(enum isospi_end end, unsigned int position,
					  unsigned int num_chips)
{
	return end == ISOSPI_NEAR ? position : num_chips - 1 - position;
}

void isospi_mirror_blocks(u8 *frame, unsigned int num_chips);
bool isospi_reach_fits(struct isospi_reach reach, unsigned int num_chips);
struct isospi_break isospi_find_break(struct isospi_reach reach, unsigned int num_chips);
bool isospi_note_sighting(struct isospi_dropouts *dropouts, struct isospi_reach seen,
			  unsigned int num_chips);
unsigned int isospi_counter_steps(u8 before, u8 after);
u8 isospi_counter_back(u8 counter, unsigned int steps);
enum isospi_order isospi_judge_order(const struct isospi_evidence *evidence,
				     unsigned int num_chips, const u64 *serials);

#endif
