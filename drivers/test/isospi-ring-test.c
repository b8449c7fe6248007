// SPDX-License-Identifier: GPL-2.0-only
/* Where an isoSPI ring is broken, and when its far end is trusted */

#include "../isospi/ring/rules.h"
#include "cases.h"

#define MOST_CHIPS	7
#define WHOLE		(-1)
#define FIRST_ID	100

static void mirrored_blocks_are_those_of_the_other_end(struct kunit *test)
{
	u8 frame[ISOSPI_FRAME_BYTES(MOST_CHIPS + 1)] = { };
	struct isospi_data data[MOST_CHIPS], read;
	unsigned int num_chips, chip;

	for (chip = 0; chip < MOST_CHIPS; chip++)
		memset(&data[chip], 1 + chip, sizeof(read));

	for (num_chips = 1; num_chips <= MOST_CHIPS; num_chips++) {
		isospi_put_blocks(frame, ISOSPI_PEC10, data, num_chips);
		isospi_mirror_blocks(frame, num_chips);
		for (chip = 0; chip < num_chips; chip++) {
			KUNIT_ASSERT_FALSE(test,
					   isospi_get_block(frame, ISOSPI_PEC10, chip, &read));
			KUNIT_EXPECT_EQ(test, read.bytes[5], 1 + chip);
		}
	}
}

static const struct break_case {
	const char *name;
	struct isospi_reach reach;
	bool fits;
	struct isospi_break found;
} breaks_of_eight[] = {
	{ "the first cable", { { 0, 8 } }, true, { 0, 0 } },
	{ "a middle cable", { { 3, 5 } }, true, { 3, 3 } },
	{ "the last cable", { { 8, 0 } }, true, { 8, 8 } },
	{ "a dead chip", { { 3, 4 } }, true, { 3, 4 } },
	{ "both outer cables", { { 0, 0 } }, true, { 0, 8 } },
	{ "no way back", { { 8, 7 } }, true, { 1, 1 } },
	{ "no way out", { { 2, 8 } }, true, { 2, 2 } },
	{ "a chip bypassed", { { 7, 7 } } },
	{ "a chip added", { { 4, 5 } } },
	{ "a chip added, seen from the far end", { { 0, 9 } } },
};

NAMED_CASES(breaks_of_eight);

static void breaks_are_placed(struct kunit *test)
{
	const struct break_case *row = test->param_value;
	struct isospi_break found = isospi_find_break(row->reach, 8);

	KUNIT_ASSERT_EQ(test, isospi_reach_fits(row->reach, 8), row->fits);
	if (!row->fits)
		return;

	KUNIT_EXPECT_EQ(test, found.first, row->found.first);
	KUNIT_EXPECT_EQ(test, found.last, row->found.last);
}

static void counters_step_across_the_wrap(struct kunit *test)
{
	unsigned int steps;
	u8 from, to;

	for (from = 0; from <= 63; from++) {
		for (to = from, steps = 0; steps < 63; steps++, to = to % 63 + 1) {
			KUNIT_ASSERT_EQ(test, isospi_counter_steps(from, to), steps);
			if (from)
				KUNIT_ASSERT_EQ(test, isospi_counter_back(to, steps + 63), from);
		}
	}
}

static bool note(struct isospi_dropouts *dropouts, unsigned int near, unsigned int far)
{
	return isospi_note_sighting(dropouts, (struct isospi_reach){ { near, far } }, 8);
}

static void dropouts_close_in_on_a_loose_cable(struct kunit *test)
{
	struct isospi_dropouts dropouts = { };

	KUNIT_EXPECT_FALSE(test, note(&dropouts, 6, 8));
	KUNIT_EXPECT_FALSE(test, note(&dropouts, 3, 7));
	KUNIT_EXPECT_FALSE(test, note(&dropouts, 8, 8));
	KUNIT_EXPECT_TRUE(test, note(&dropouts, 5, 5));
	KUNIT_EXPECT_EQ(test, dropouts.least.chips[ISOSPI_NEAR], 3);

	/* The break moves, and what was seen before no longer counts. */
	KUNIT_EXPECT_FALSE(test, note(&dropouts, 0, 8));
	KUNIT_EXPECT_FALSE(test, note(&dropouts, 0, 8));
	KUNIT_EXPECT_FALSE(test, note(&dropouts, 0, 8));
	KUNIT_EXPECT_FALSE(test, note(&dropouts, 0, 8));
	KUNIT_EXPECT_TRUE(test, note(&dropouts, 0, 8));
	KUNIT_EXPECT_EQ(test, dropouts.least.chips[ISOSPI_FAR], 8);
}

enum witness { NOTHING, RIPPLE, SERIALS, WITNESSES };

/* A ring as it really is, with up to two broken cables */
struct world {
	int chips;
	int first_cut;
	int last_cut;
	bool swapped;
	enum witness witness;
};

static enum isospi_order judge_world(struct kunit *test, const struct world *world, int described)
{
	struct isospi_evidence *evidence = test->priv;
	u64 serials[MOST_CHIPS + 1];
	int end, i;

	memset(evidence, 0, sizeof(*evidence));
	for (i = 0; i < described; i++)
		serials[i] = FIRST_ID + i;

	for (end = 0; end < ISOSPI_ENDS; end++) {
		bool at_chip_0 = end == world->swapped;
		int reach = world->first_cut == WHOLE ? world->chips :
			    at_chip_0 ? world->first_cut : world->chips - world->last_cut;

		evidence->reach.chips[end] = min(reach, described + 1);
		for (i = 0; i < evidence->reach.chips[end]; i++)
			evidence->ids[end][i] = FIRST_ID + (at_chip_0 ? i : world->chips - 1 - i);
		if (world->witness == RIPPLE && reach > 1)
			evidence->ripple[end] = at_chip_0 ? ISOSPI_RIPPLE_PASSES :
							    ISOSPI_RIPPLE_STOPS;
	}

	return isospi_judge_order(evidence, described, world->witness == SERIALS ? serials : NULL);
}

static void check_world(struct kunit *test, const struct world *world)
{
	enum isospi_order order = judge_world(test, world, world->chips);
	int near = world->first_cut, far = world->chips - world->last_cut, described;
	bool whole = world->first_cut == WHOLE;
	bool counted = near + far == world->chips || world->witness == SERIALS;
	bool told = (world->witness == RIPPLE && (whole || max(near, far) > 1)) ||
		    (world->witness == SERIALS && (whole || near || far));

	if (world->swapped && told)
		KUNIT_EXPECT_EQ(test, order, ISOSPI_ORDER_SWAPPED);
	else if (whole || (told && far && counted))
		KUNIT_EXPECT_EQ(test, order, ISOSPI_ORDER_PROVEN);
	else
		KUNIT_EXPECT_TRUE(test, order != ISOSPI_ORDER_PROVEN && !isospi_is_miswired(order));

	/* With a wrong count, only chips hidden between two breaks can go unnoticed. */
	for (described = 1; described <= MOST_CHIPS + 1; described++)
		if (described != world->chips && world->first_cut == world->last_cut &&
		    (whole || max(near, far) != described))
			KUNIT_EXPECT_NE(test, judge_world(test, world, described),
					ISOSPI_ORDER_PROVEN);
}

static void every_small_ring_is_judged_rightly(struct kunit *test)
{
	struct world w;
	int kind;

	for (kind = 0; kind < 2 * WITNESSES; kind++) {
		w.swapped = kind % 2;
		w.witness = kind / 2;
		for (w.chips = 2; w.chips <= MOST_CHIPS; w.chips++) {
			w.first_cut = WHOLE;
			w.last_cut = WHOLE;
			check_world(test, &w);
			for (w.first_cut = 0; w.first_cut <= w.chips; w.first_cut++)
				for (w.last_cut = w.first_cut; w.last_cut <= w.chips; w.last_cut++)
					check_world(test, &w);
		}
	}
}

static const struct order_case {
	const char *name;
	u8 near[3];
	u8 far[3];
	enum isospi_order order;
} orders_of_three[] = {
	{ "opposite", { 1, 2, 3 }, { 3, 2, 1 }, ISOSPI_ORDER_PROVEN },
	{ "both bridges at the first chip", { 1, 2, 3 }, { 1, 2, 3 }, ISOSPI_ORDER_OTHER_CHIPS },
	{ "another ring", { 1, 2, 3 }, { 6, 5, 4 }, ISOSPI_ORDER_OTHER_CHIPS },
	{ "one other chip", { 1, 2, 3 }, { 3, 7, 1 }, ISOSPI_ORDER_OTHER_CHIPS },
	{ "ids that read the same both ways", { 1, 2, 1 }, { 1, 2, 1 }, ISOSPI_ORDER_OTHER_CHIPS },
};

NAMED_CASES(orders_of_three);

static void the_far_end_must_see_the_same_chips(struct kunit *test)
{
	const struct order_case *row = test->param_value;
	struct isospi_evidence *evidence = test->priv;
	int i;

	evidence->reach = (struct isospi_reach){ { 3, 3 } };
	for (i = 0; i < 3; i++) {
		evidence->ids[ISOSPI_NEAR][i] = row->near[i];
		evidence->ids[ISOSPI_FAR][i] = row->far[i];
	}
	KUNIT_EXPECT_EQ(test, isospi_judge_order(evidence, 3, NULL), row->order);

	evidence->garbled = true;
	KUNIT_EXPECT_EQ(test, isospi_judge_order(evidence, 3, NULL), ISOSPI_ORDER_GARBLED);
}

static int make_evidence(struct kunit *test)
{
	test->priv = kunit_kzalloc(test, sizeof(struct isospi_evidence), GFP_KERNEL);

	return test->priv ? 0 : -ENOMEM;
}

static struct kunit_case ring_cases[] = {
	KUNIT_CASE(mirrored_blocks_are_those_of_the_other_end),
	KUNIT_CASE_PARAM(breaks_are_placed, breaks_of_eight_gen_params),
	KUNIT_CASE(counters_step_across_the_wrap),
	KUNIT_CASE(dropouts_close_in_on_a_loose_cable),
	KUNIT_CASE(every_small_ring_is_judged_rightly),
	KUNIT_CASE_PARAM(the_far_end_must_see_the_same_chips, orders_of_three_gen_params),
	{ }
};

static struct kunit_suite ring_suite = {
	.name = "isospi-ring",
	.init = make_evidence,
	.test_cases = ring_cases,
};

kunit_test_suite(ring_suite);
