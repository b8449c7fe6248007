// SPDX-License-Identifier: GPL-2.0-only
/* Thresholds, their faults and their events */

#include "../core/rules/limits.h"
#include "cases.h"

#define SEEDS	200
#define OVER	BIT(BMS_RISING)
#define UNDER	BIT(BMS_FALLING)

static const struct bms_scale ltc_cell = { 1, 10 };
static const struct bms_scale ades_cell = { 3, 20, 10000, true };
static const struct bms_scale max_cell = { 5000, 16384 };
static const struct bms_scale bq_cell = { 1, 1, 0, true };
static const struct bms_scale centidegrees = { 10, 1, 0, true };

/* The limits are in uV or millidegrees. */
static const struct initial {
	const char *name;
	const struct bms_scale *scale;
	enum bms_bank bank;
	s32 highest, lowest;
	s32 rising, falling;
} initials[] = {
	{ "100 uV", &ltc_cell, BMS_CELLS, 4200000, 2800000, 42000, 28000 },
	{ "150 uV from 1.5 V", &ades_cell, BMS_CELLS, 4200000, 1200000, 18000, -2000 },
	{ "1 mV", &bq_cell, BMS_CELLS, 4200000, 2800000, 4200, 2800 },
	{ "5 V in 14 bits", &max_cell, BMS_CELLS, 3750000, 2500000, 12288, 8192 },
	{ "none, unsigned", &ltc_cell, BMS_CELLS, S32_MAX, S32_MIN, U16_MAX, 0 },
	{ "none, signed", &ades_cell, BMS_CELLS, S32_MAX, S32_MIN, S16_MAX, S16_MIN },
	{ "a thermistor", &centidegrees, BMS_PINS, 80000, -20000, 8000, -2000 },
	{ "a thermistor with none", &centidegrees, BMS_PINS, S32_MAX, S32_MIN, S16_MAX, S16_MIN },
};

NAMED_CASES(initials);

static void thresholds_begin_at_the_packs_limits(struct kunit *test)
{
	const struct initial *row = test->param_value;
	const struct bms_input input = {
		.bank = row->bank,
		.scale = row->scale,
		.limits = { row->lowest, row->highest },
	};
	struct bms_limits limits = { };

	bms_limits_init(&limits, &input);
	KUNIT_EXPECT_EQ(test, limits.threshold[BMS_RISING], row->rising);
	KUNIT_EXPECT_EQ(test, limits.threshold[BMS_FALLING], row->falling);
}

static void a_limit_between_two_codes_gives_one_of_them(struct kunit *test)
{
	struct bms_input input = { .bank = BMS_CELLS };
	struct bms_limits limits = { };
	struct rnd_state random;
	unsigned int seed;
	s32 uv, code;

	for (seed = 1; seed <= SEEDS; seed++) {
		random_seed(&random, seed);
		input.scale = initials[seed % 4].scale;
		uv = random_in(&random, 1000, 5000000);
		input.limits.max = uv;

		bms_limits_init(&limits, &input);
		code = limits.threshold[BMS_RISING];
		KUNIT_EXPECT_TRUE_MSG(test, bms_code_to_micro(input.scale, code - 1) < uv &&
				      bms_code_to_micro(input.scale, code + 1) >= uv,
				      "seed %u", seed);
	}
}

/* Thresholds of 100 and -100, with both events enabled. A code of 0 ends the samples. */
static const struct course {
	const char *name;
	s32 hysteresis;
	struct { s32 code; u8 beyond, events; } samples[5];
} courses[] = {
	{ "at a threshold is not beyond", 0, { { 100 }, { -100 } } },
	{ "one event for each excursion", 0,
	  { { 101, OVER, OVER }, { 500, OVER }, { 100 }, { 101, OVER, OVER } } },
	{ "likewise falling", 0,
	  { { -101, UNDER, UNDER }, { -500, UNDER }, { -100 }, { -101, UNDER, UNDER } } },
	{ "back by the hysteresis", 10,
	  { { 101, OVER, OVER }, { 91, OVER }, { 101, OVER }, { 90 }, { 100 } } },
	{ "back by the hysteresis, falling", 10,
	  { { -101, UNDER, UNDER }, { -91, UNDER }, { -101, UNDER }, { -90 }, { -100 } } },
	{ "from one end to the other", 10, { { 101, OVER, OVER }, { -101, UNDER, UNDER } } },
};

NAMED_CASES(courses);

static struct bms_limits watched(void)
{
	struct bms_limits limits = { .threshold = { 100, -100 } };

	bms_limits_enable(&limits, BMS_RISING, true);
	bms_limits_enable(&limits, BMS_FALLING, true);

	return limits;
}

static void samples_give_faults_and_events(struct kunit *test)
{
	const struct course *row = test->param_value;
	struct bms_limits limits = watched();
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(row->samples) && row->samples[i].code; i++) {
		u8 events = bms_limits_compare(&limits, row->samples[i].code, row->hysteresis);
		u8 beyond = row->samples[i].beyond;

		KUNIT_EXPECT_EQ_MSG(test, events, row->samples[i].events, "sample %u", i);
		KUNIT_EXPECT_EQ(test, bms_limits_faults(&limits, BMS_CELL_VOLTAGE),
				beyond == OVER ? BMS_FAULT_OVERVOLTAGE :
				beyond == UNDER ? BMS_FAULT_UNDERVOLTAGE : 0);
		KUNIT_EXPECT_EQ(test, bms_limits_faults(&limits, BMS_TEMPERATURE),
				beyond == OVER ? BMS_FAULT_OVERTEMP :
				beyond == UNDER ? BMS_FAULT_UNDERTEMP : 0);
	}
}

static void each_enabling_announces_a_standing_fault_once(struct kunit *test)
{
	struct bms_limits limits = { .threshold = { 100, -100 } };
	unsigned int listener;

	KUNIT_EXPECT_EQ(test, bms_limits_compare(&limits, 101, 0), 0);
	KUNIT_EXPECT_EQ(test, bms_limits_faults(&limits, BMS_TEMPERATURE), BMS_FAULT_OVERTEMP);

	for (listener = 0; listener < 2; listener++) {
		bms_limits_enable(&limits, BMS_RISING, true);
		KUNIT_EXPECT_EQ(test, bms_limits_compare(&limits, 101, 0), OVER);
		bms_limits_enable(&limits, BMS_FALLING, true);
		KUNIT_EXPECT_EQ(test, bms_limits_compare(&limits, 101, 0), 0);
	}
}

static void a_new_threshold_is_judged_by_a_new_sample_alone(struct kunit *test)
{
	struct bms_limits limits = watched();

	bms_limits_compare(&limits, 101, 10);
	bms_limits_set(&limits, BMS_RISING, 105);
	KUNIT_EXPECT_EQ(test, bms_limits_compare(&limits, 101, 10), 0);
	KUNIT_EXPECT_EQ(test, bms_limits_faults(&limits, BMS_TEMPERATURE), 0);

	bms_limits_set(&limits, BMS_RISING, 50);
	KUNIT_EXPECT_EQ(test, bms_limits_faults(&limits, BMS_TEMPERATURE), 0);
	KUNIT_EXPECT_EQ(test, bms_limits_compare(&limits, 51, 10), OVER);

	/* The other direction keeps its hysteresis. */
	bms_limits_set(&limits, BMS_FALLING, -50);
	bms_limits_compare(&limits, 45, 10);
	KUNIT_EXPECT_EQ(test, bms_limits_faults(&limits, BMS_TEMPERATURE), BMS_FAULT_OVERTEMP);
}

/* A listener who goes only by the events knows of every fault, and hears of none twice. */
static void a_listener_misses_nothing(struct kunit *test)
{
	s32 code, hysteresis, excess;
	enum bms_direction direction;
	struct bms_limits limits;
	struct rnd_state random;
	bool listens, knows;
	unsigned int seed, i;

	for (seed = 1; seed <= SEEDS; seed++) {
		bool event, fault;

		random_seed(&random, seed);
		limits = watched();
		direction = seed % BMS_DIRECTIONS;
		hysteresis = random_in(&random, 0, 50);
		listens = true;
		knows = false;

		for (i = 0; i < 200; i++) {
			if (one_in(&random, 10)) {
				listens = one_in(&random, 2);
				knows = false;
				bms_limits_enable(&limits, direction, listens);
			}
			if (one_in(&random, 10))
				bms_limits_set(&limits, random_in(&random, 0, 1),
					       random_in(&random, -100, 100));

			code = random_in(&random, -150, 150);
			excess = (code - limits.threshold[direction]) * (direction ? -1 : 1);
			event = bms_limits_compare(&limits, code, hysteresis) & BIT(direction);
			fault = bms_limits_faults(&limits, BMS_TEMPERATURE) &
				(direction ? BMS_FAULT_UNDERTEMP : BMS_FAULT_OVERTEMP);

			KUNIT_ASSERT_TRUE_MSG(test, fault ? excess > -hysteresis : excess <= 0,
					      "seed %u", seed);
			KUNIT_ASSERT_EQ_MSG(test, event, fault && listens && !knows,
					    "seed %u", seed);
			knows = fault && listens;
		}
	}
}

static struct kunit_case limits_cases[] = {
	KUNIT_CASE_PARAM(thresholds_begin_at_the_packs_limits, initials_gen_params),
	KUNIT_CASE(a_limit_between_two_codes_gives_one_of_them),
	KUNIT_CASE_PARAM(samples_give_faults_and_events, courses_gen_params),
	KUNIT_CASE(each_enabling_announces_a_standing_fault_once),
	KUNIT_CASE(a_new_threshold_is_judged_by_a_new_sample_alone),
	KUNIT_CASE(a_listener_misses_nothing),
	{ }
};

static struct kunit_suite limits_suite = {
	.name = "limits",
	.test_cases = limits_cases,
};

kunit_test_suite(limits_suite);
