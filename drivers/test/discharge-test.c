// SPDX-License-Identifier: GPL-2.0-only
/* What forbids a discharge, when it ends, and which switches it closes */

#include "../core/rules/discharge.h"
#include "cases.h"

#define SEEDS		15
#define OLDEST		1000
#define NO_LIMIT	0

enum kind { CELL, DIE, THERMISTOR, OTHER_TEMPERATURE };

/* The floor is 2.5 V and the die's limit 100 C. Codes are of 100 uV and 0.01 degrees. */
static const struct verdict {
	const char *name;
	enum kind kind;
	struct bms_sample sample;
	enum bms_objection objection;
	s32 pack_limit_mc;
	s32 threshold;
	bool beyond, changed;
} verdicts[] = {
	{ "cell at the floor", CELL, { 25000, 0, OLDEST }, BMS_NO_OBJECTION },
	{ "cell under it", CELL, { 24999, 0, OLDEST }, BMS_UNDER_FLOOR },
	{ "cell never measured", CELL, { 36000 }, BMS_UNMEASURED },
	{ "cell stale", CELL, { 36000, 0, OLDEST - 1 }, BMS_UNMEASURED },
	{ "cell on an open wire", CELL, { 36000, BMS_FAULT_OPEN_WIRE, OLDEST }, BMS_UNMEASURED },
	{ "cell unconfigured", CELL, { 0, BMS_FAULT_UNCONFIGURED, OLDEST }, BMS_UNMEASURED },
	{ "cell overcharged", CELL, { 43000, BMS_FAULT_OVERVOLTAGE, OLDEST }, BMS_NO_OBJECTION },
	{ "cell with a bad switch", CELL, { 36000, BMS_FAULT_BALANCE_SWITCH, OLDEST },
	  BMS_NO_OBJECTION },
	{ "thermal shutdown", CELL, { 36000, BMS_FAULT_THERMAL_SHUTDOWN, OLDEST }, BMS_CHIP_HOT },
	{ "die at its limit", DIE, { 10000, 0, OLDEST }, BMS_NO_OBJECTION, 60000 },
	{ "die over it", DIE, { 10001, 0, OLDEST }, BMS_CHIP_HOT },
	{ "die frozen", DIE, { -4000, 0, OLDEST }, BMS_NO_OBJECTION },
	{ "die without data", DIE, { 2500, BMS_FAULT_NO_DATA, OLDEST }, BMS_UNMEASURED },
	{ "die stale", DIE, { 2500, 0, OLDEST - 1 }, BMS_UNMEASURED },
	{ "no limit, hot", THERMISTOR, { 15000, 0, OLDEST }, BMS_NO_OBJECTION },
	{ "no limit, open", THERMISTOR, { 0, BMS_FAULT_OPEN, OLDEST }, BMS_NO_OBJECTION },
	{ "at the pack's limit", THERMISTOR, { 6000, 0, OLDEST }, BMS_NO_OBJECTION, 60000 },
	{ "over the pack's limit", THERMISTOR, { 6001, 0, OLDEST }, BMS_THERMISTOR_HOT, 60000 },
	{ "a higher threshold lifts no limit", THERMISTOR, { 6001, 0, OLDEST }, BMS_THERMISTOR_HOT,
	  60000, 9000 },
	{ "at a lower threshold", THERMISTOR, { 4000, 0, OLDEST }, BMS_NO_OBJECTION, 60000, 4000 },
	{ "over it", THERMISTOR, { 4001, 0, OLDEST }, BMS_THERMISTOR_HOT, 60000, 4000 },
	{ "over a threshold alone", THERMISTOR, { 4001, 0, OLDEST }, BMS_THERMISTOR_HOT,
	  NO_LIMIT, 4000 },
	{ "not back by the hysteresis", THERMISTOR, { 3900, 0, OLDEST }, BMS_THERMISTOR_HOT,
	  NO_LIMIT, 4000, true },
	{ "threshold raised since", THERMISTOR, { 3900, 0, OLDEST }, BMS_NO_OBJECTION,
	  NO_LIMIT, 4000, true, true },
	{ "limit, shorted", THERMISTOR, { 0, BMS_FAULT_SHORT, OLDEST }, BMS_THERMISTOR_UNKNOWN,
	  60000 },
	{ "threshold, stale", THERMISTOR, { 2500, 0, OLDEST - 1 }, BMS_THERMISTOR_UNKNOWN,
	  NO_LIMIT, 4000 },
	{ "no thermistor", OTHER_TEMPERATURE, { 15000, 0, OLDEST }, BMS_NO_OBJECTION, 60000, 4000 },
};

NAMED_CASES(verdicts);

static void samples_forbid_what_the_manual_says(struct kunit *test)
{
	static const struct bms_wire wire = { .kind = BMS_WIRE_THERMISTOR };
	static const struct bms_scale scale = { 1, 10 };
	struct bms_chain *chain = kunit_kzalloc(test, sizeof(*chain), GFP_KERNEL);
	struct bms_pack *pack = kunit_kzalloc(test, sizeof(*pack), GFP_KERNEL);
	const struct verdict *row = test->param_value;
	const struct bms_input input = {
		.chip = 2,
		.bank = row->kind == CELL ? BMS_CELLS :
			row->kind == THERMISTOR ? BMS_PINS : BMS_EXTRAS,
		.scale = &scale,
		.limits = { S32_MIN, row->pack_limit_mc ?: S32_MAX },
		.wire = row->kind == THERMISTOR ? &wire : NULL,
	};
	const struct bms_limits limits = {
		.threshold = { row->threshold ?: S16_MAX, S16_MIN },
		.beyond = row->beyond << BMS_RISING,
		.changed = row->changed << BMS_RISING,
	};

	KUNIT_ASSERT_NOT_NULL(test, chain);
	KUNIT_ASSERT_NOT_NULL(test, pack);
	chain->chips[2].floor_uv = 2500000;
	pack->chain = chain;
	pack->max_die_mc = 100000;
	pack->die[2] = row->kind == DIE ? &input : NULL;

	KUNIT_EXPECT_EQ(test, bms_objection(pack, &input, &row->sample, &limits, OLDEST),
			row->objection);
	KUNIT_EXPECT_EQ(test, bms_limits_discharge(&input, &limits),
			row->kind == THERMISTOR && (row->pack_limit_mc || row->threshold));
}

static void only_running_discharges_have_an_end(struct kunit *test)
{
	const struct bms_discharges discharges = { .end = { [0] = 30, 5, 20, [17] = 10 } };
	const u32 cells = BIT(0) | BIT(2) | BIT(17);

	KUNIT_EXPECT_EQ(test, bms_first_end(&discharges, 0), KTIME_MAX);
	KUNIT_EXPECT_EQ(test, bms_first_end(&discharges, BIT(0) | BIT(2)), 20);
	KUNIT_EXPECT_EQ(test, bms_first_end(&discharges, cells), 10);
	KUNIT_EXPECT_EQ(test, bms_ending_by(&discharges, cells, 9), 0);
	KUNIT_EXPECT_EQ(test, bms_ending_by(&discharges, cells, 10), BIT(17));
	KUNIT_EXPECT_EQ(test, bms_ending_by(&discharges, cells, 29), BIT(2) | BIT(17));
	KUNIT_EXPECT_EQ(test, bms_ending_by(&discharges, cells, 30), cells);
}

/* Whole numbers of every period: 930 ms, 1 s and 10 s */
#define SPAN_MS		930000

struct tally {
	u32 closed_ms[BMS_MAX_CELLS];
	u32 edges;
};

/* Follows the switches from edge to edge, as the core does. */
static struct tally follow(struct kunit *test, struct bms_discharges *discharges, u32 cells,
			   const struct bms_chip_info *info, unsigned int most, unsigned int seed)
{
	ktime_t now = ms_to_ktime(seed * 7919ULL), end = ktime_add_ms(now, SPAN_MS), next, unused;
	struct bms_pack *pack = kunit_kzalloc(test, sizeof(*pack), GFP_KERNEL);
	struct bms_chain *chain = kunit_kzalloc(test, sizeof(*chain), GFP_KERNEL);
	struct tally tally = { };
	unsigned int cell;
	u32 closed;

	KUNIT_ASSERT_TRUE(test, pack && chain);
	chain->info = info;
	pack->chain = chain;
	pack->max_switches = most;
	discharges->turns = (struct bms_turns){ };

	for (; now < end; now = next) {
		next = end;
		unused = end;
		closed = bms_switches_to_close(discharges, cells, pack, now, &next);
		KUNIT_ASSERT_LE_MSG(test, (unsigned int)hweight32(closed), most, "seed %u", seed);
		KUNIT_ASSERT_TRUE_MSG(test, next > now && next <= end && !(closed & ~cells),
				      "seed %u", seed);
		KUNIT_ASSERT_FALSE_MSG(test, info->no_neighbours && closed & closed << 1,
				       "seed %u", seed);
		KUNIT_ASSERT_EQ_MSG(test, bms_switches_to_close(discharges, cells, pack, next - 1,
								&unused),
				    closed, "seed %u: a change before the edge", seed);

		tally.edges += next < end;
		bms_for_each_slot(cell, closed)
			tally.closed_ms[cell] += ktime_ms_delta(next, now);
	}

	return tally;
}

static const struct cycle {
	const char *name;
	u32 cells;
	u8 duty_percent;
	unsigned int delay_ms;
	bool no_neighbours;
	u32 edges;
	u8 percent[4];
	unsigned int most;
} cycles[] = {
	{ "full duty", 0xb, 100, 0, false, 0, { 100, 100, 0, 100 } },
	{ "30 % of 930 ms", 0x3, 30, 0, false, 2 * SPAN_MS / 930, { 30, 30 } },
	{ "10 % of 10 s", 0x2, 10, 1000, false, 2 * SPAN_MS / 10000, { 0, 10 } },
	{ "turns of 500 ms", 0xb, 100, 0, true, SPAN_MS / 500, { 50, 50, 0, 100 } },
	{ "three neighbours", 0xe, 100, 0, true, SPAN_MS / 500, { 0, 50, 50, 50 } },
	{ "no neighbours, no turns", 0x5, 100, 0, true, 0, { 100, 0, 100 } },
	{ "within the cap", 0xb, 100, 0, false, 0, { 100, 100, 0, 100 }, 3 },
	{ "three of five", 0x3d, 100, 0, false, SPAN_MS / 1000, { 60, 0, 60, 60 }, 3 },
	{ "one of three, for 10 s", 0x7, 30, 1000, false, 2 * SPAN_MS / 10000, { 10, 10, 10 }, 1 },
	{ "one of five, for 1 s", 0x1f, 100, 0, false, SPAN_MS / 1000, { 20, 20, 20, 20 }, 1 },
	{ "one of four neighbours", 0xf, 100, 0, true, SPAN_MS / 1000, { 25, 25, 25, 25 }, 1 },
	{ "neighbours get as much", 0x2b, 100, 0, true, SPAN_MS / 1000, { 50, 50, 0, 50 }, 2 },
};

NAMED_CASES(cycles);

static void switches_cycle_as_the_manual_says(struct kunit *test)
{
	const struct cycle *row = test->param_value;
	const struct bms_chip_info info = {
		.switch_delay_ms = row->delay_ms,
		.no_neighbours = row->no_neighbours,
	};
	struct bms_discharges discharges = { };
	struct tally tally;
	unsigned int cell;

	memset(discharges.duty_percent, row->duty_percent, BMS_MAX_CELLS);
	tally = follow(test, &discharges, row->cells, &info, row->most ?: BMS_MAX_CELLS, 1);

	KUNIT_EXPECT_EQ(test, tally.edges, row->edges);
	for (cell = 0; cell < ARRAY_SIZE(row->percent); cell++) {
		s32 error_ms = tally.closed_ms[cell] - row->percent[cell] * SPAN_MS / 100;

		/* The span begins and ends in the middle of a turn. */
		KUNIT_EXPECT_LE(test, abs(error_ms),
				row->most ? max(row->delay_ms * 10, 1000U) : 0);
	}
}

static void each_cell_gets_its_duty_or_beside_a_neighbour_half(struct kunit *test)
{
	struct bms_discharges discharges = { };
	struct bms_chip_info info = { };
	unsigned int seed, cell;
	struct rnd_state random;
	struct tally tally;
	s32 ms, error_ms;
	u32 cells;

	for (seed = 1; seed <= SEEDS; seed++) {
		random_seed(&random, seed);
		cells = random_in(&random, 1, BIT(BMS_MAX_CELLS) - 1);
		info.no_neighbours = seed % 3 == 1;
		info.switch_delay_ms = seed % 3 == 2 ? 1000 : 0;
		for (cell = 0; cell < BMS_MAX_CELLS; cell++)
			discharges.duty_percent[cell] = 10 * random_in(&random, 1, 10);

		tally = follow(test, &discharges, cells, &info, BMS_MAX_CELLS, seed);
		bms_for_each_slot(cell, cells) {
			ms = discharges.duty_percent[cell] * SPAN_MS / 100;
			if (info.no_neighbours && cells & (BIT(cell) << 1 | BIT(cell) >> 1))
				ms /= 2;
			error_ms = tally.closed_ms[cell] - ms;
			KUNIT_EXPECT_LE_MSG(test, abs(error_ms), ms / 100, "seed %u", seed);
		}
	}
}

static void under_a_cap_no_cell_is_starved(struct kunit *test)
{
	struct bms_discharges discharges = { };
	struct bms_chip_info info = { };
	unsigned int seed, cell, most;
	struct rnd_state random;
	struct tally tally;
	u32 cells, ms;

	for (seed = 1; seed <= SEEDS; seed++) {
		random_seed(&random, seed);
		cells = random_in(&random, 1, BIT(BMS_MAX_CELLS) - 1);
		most = random_in(&random, 1, hweight32(cells));
		info.no_neighbours = seed % 3 == 1;
		info.switch_delay_ms = seed % 3 == 2 ? 1000 : 0;
		for (cell = 0; cell < BMS_MAX_CELLS; cell++)
			discharges.duty_percent[cell] = 10 * random_in(&random, 1, 10);

		tally = follow(test, &discharges, cells, &info, most, seed);
		bms_for_each_slot(cell, cells) {
			ms = discharges.duty_percent[cell] * SPAN_MS / 100 * most;
			ms /= hweight32(cells) * (info.no_neighbours ? 2 : 1);
			KUNIT_EXPECT_GE_MSG(test, tally.closed_ms[cell], ms * 8 / 10, "seed %u",
					    seed);
		}
	}
}

static struct kunit_case discharge_cases[] = {
	KUNIT_CASE_PARAM(samples_forbid_what_the_manual_says, verdicts_gen_params),
	KUNIT_CASE(only_running_discharges_have_an_end),
	KUNIT_CASE_PARAM(switches_cycle_as_the_manual_says, cycles_gen_params),
	KUNIT_CASE(each_cell_gets_its_duty_or_beside_a_neighbour_half),
	KUNIT_CASE(under_a_cap_no_cell_is_starved),
	{ }
};

static struct kunit_suite discharge_suite = {
	.name = "discharge",
	.test_cases = discharge_cases,
};

kunit_test_suite(discharge_suite);
