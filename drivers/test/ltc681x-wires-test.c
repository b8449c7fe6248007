// SPDX-License-Identifier: GPL-2.0-only
/* The LTC681x's verdict on sense wires, on a pack whose load moves */

#include <kunit/test.h>

#include "../ltc681x/registers.h"
#include "../ltc681x/wires.h"

#define CELLS		12
#define ALL_CELLS	GENMASK(CELLS - 1, 0)

/* Cells differ in voltage and in internal resistance; cell 5 is a bus bar. */
static int cell_mv(unsigned int cell, int load_mv)
{
	return cell == 4 ? 1 : 3600 + 7 * cell + load_mv * (int)(2 + cell % 3) / 3;
}

/* The codes under a load, with the @open taps moved by @pull_mv or as far as a sound one */
static void measure(u16 *codes, int load_mv, u32 open, int pull_mv)
{
	int mv[CELLS + 1] = { }, i;

	for (i = 0; i < CELLS; i++)
		mv[i + 1] = mv[i] + cell_mv(i, load_mv);
	for (i = CELLS - 1; pull_mv > 0 && i >= 0; i--)
		if (open & BIT(i))
			mv[i] = min(mv[i] + pull_mv, mv[i + 1]);
	for (i = 1; pull_mv < 0 && i <= CELLS; i++)
		if (open & BIT(i))
			mv[i] = max(mv[i] + pull_mv, mv[i - 1]);
	for (i = 0; i < CELLS; i++)
		codes[i] = LTC681X_MV(min(mv[i + 1] - mv[i], 5734));
}

static u32 verdict(u32 open, int load_step_mv)
{
	u16 up[CELLS], down[CELLS];

	measure(up, 0, open, 20000);
	measure(down, load_step_mv, open, -20000);

	return ltc681x_open_taps(ALL_CELLS, up, down);
}

static void a_load_step_neither_makes_nor_hides_an_open_wire(struct kunit *test)
{
	unsigned int tap;
	int step_mv;

	for (step_mv = -1200; step_mv <= 900; step_mv += 150) {
		KUNIT_EXPECT_EQ_MSG(test, verdict(0, step_mv), 0, "%d mV", step_mv);
		for (tap = 0; tap <= CELLS; tap++)
			KUNIT_EXPECT_EQ_MSG(test, verdict(BIT(tap), step_mv), (u32)BIT(tap),
					    "%d mV", step_mv);
	}
}

static void open_neighbours_are_all_named(struct kunit *test)
{
	static const u32 runs[] = { GENMASK(2, 0), GENMASK(9, 7), GENMASK(CELLS, CELLS - 2) };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(runs); i++)
		KUNIT_EXPECT_EQ(test, verdict(runs[i], 0), runs[i]);
}

static void a_flat_end_cell_is_no_open_wire(struct kunit *test)
{
	u16 codes[CELLS];

	measure(codes, 0, 0, 0);
	codes[0] = 0;
	codes[CELLS - 1] = 0;
	KUNIT_EXPECT_EQ(test, ltc681x_open_taps(ALL_CELLS, codes, codes), 0);
}

static void the_first_small_step_of_a_tap_is_seen(struct kunit *test)
{
	u16 resting[CELLS], pulled[CELLS];

	measure(resting, 0, 0, 0);
	measure(pulled, 0, BIT(0) | BIT(8), 60);
	KUNIT_EXPECT_EQ(test, ltc681x_moving_taps(ALL_CELLS, pulled, resting), 0x101);
	measure(pulled, 0, BIT(2) | BIT(CELLS), -60);
	KUNIT_EXPECT_EQ(test, ltc681x_moving_taps(ALL_CELLS, resting, pulled), 0x1004);

	measure(pulled, -500, 0, 0);
	KUNIT_EXPECT_EQ(test, ltc681x_moving_taps(ALL_CELLS, pulled, resting), 0);
	KUNIT_EXPECT_EQ(test, ltc681x_moving_taps(ALL_CELLS, resting, pulled), 0);
}

static struct kunit_case ltc681x_wires_cases[] = {
	KUNIT_CASE(a_load_step_neither_makes_nor_hides_an_open_wire),
	KUNIT_CASE(open_neighbours_are_all_named),
	KUNIT_CASE(a_flat_end_cell_is_no_open_wire),
	KUNIT_CASE(the_first_small_step_of_a_tap_is_seen),
	{ }
};

static struct kunit_suite ltc681x_wires_suite = {
	.name = "ltc681x-wires",
	.test_cases = ltc681x_wires_cases,
};

kunit_test_suite(ltc681x_wires_suite);
