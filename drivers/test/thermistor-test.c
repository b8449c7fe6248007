// SPDX-License-Identifier: GPL-2.0-only
/* The thermistor arithmetic */

#include <linux/math64.h>
#include <linux/module.h>

#include "../core/bms.h"
#include "../core/describe/thermistor.h"
#include "cases.h"
#include "vector.h"

#define SUPPLY_UV	3000000
#define TOLERANCE_MC	100

/* EPCOS B57861S0103F045, from foxBMS's table */
static const s32 epcos_table[][2] = {
	{ -40000, 336500 }, { -20000, 97070 }, { 0, 32650 }, { 25000, 10000 },
	{ 40000, 5327 }, { 60000, 2488 }, { 85000, 1072 }, { 100000, 680 },
};

/* Codes of 100 uV; output of foxBMS/foxbms-2 epcos_b57861s0103f045.c table lookup */
static const struct vector epcos_vectors[] = {
	{ "-20 C", "6A40", "-20000" },
	{ "0 C", "59BA", "0" },
	{ "25 C", "3A98", "25000" },
	{ "40 C", "28BE", "39900" },
	{ "60 C", "175C", "59900" },
	{ "85 C", "0B54", "85000" },
};

KUNIT_ARRAY_PARAM(epcos, epcos_vectors, vector_name);

struct sensor {
	struct bms_thermistor ntc;
	struct bms_thermistor_point points[ARRAY_SIZE(epcos_table)];
};

static void use_beta(struct sensor *sensor, u32 ohms, u32 beta, u32 fixed_ohms)
{
	sensor->ntc = (struct bms_thermistor){
		.fixed_ohms = fixed_ohms,
		.num_points = 2,
		.points = sensor->points,
	};
	bms_thermistor_beta(sensor->points, ohms, beta);
}

static void use_epcos_table(struct sensor *sensor)
{
	unsigned int i;

	sensor->ntc = (struct bms_thermistor){
		.fixed_ohms = 10000,
		.num_points = ARRAY_SIZE(epcos_table),
		.points = sensor->points,
	};
	for (i = 0; i < ARRAY_SIZE(epcos_table); i++)
		sensor->points[i] = bms_thermistor_point(epcos_table[i][0], epcos_table[i][1]);
}

static void expect_temperature(struct kunit *test, const struct sensor *sensor, s32 uv,
			       s32 expected, s32 tolerance)
{
	s32 found = 0;

	KUNIT_EXPECT_EQ(test, bms_thermistor_convert(&sensor->ntc, uv, SUPPLY_UV, &found), 0);
	KUNIT_EXPECT_LE_MSG(test, abs(found - expected), tolerance, "%d uV gave %d, not %d", uv,
			    found, expected);
}

static void beta_follows_the_exact_curve(struct kunit *test)
{
	/* From R = R25 * exp(B * (1 / T - 1 / T25)), rounded to the converter's 100 uV */
	static const struct {
		u32 ohms, beta, fixed_ohms;
		s32 millicelsius, uv;
	} cases[] = {
		{ 10000, 3435, 10000, -40000, 2883800 },
		{ 10000, 3435, 10000, -12500, 2519700 },
		{ 10000, 3435, 10000, 0, 2224900 },
		{ 10000, 3435, 10000, 25000, 1500000 },
		{ 10000, 3435, 10000, 61300, 667900 },
		{ 10000, 3435, 10000, 100000, 269500 },
		{ 10000, 3435, 10000, 125000, 157400 },
		{ 100000, 4250, 47000, -40000, 2973700 },
		{ 100000, 4250, 47000, -12500, 2829000 },
		{ 100000, 4250, 47000, 0, 2660800 },
		{ 100000, 4250, 47000, 25000, 2040800 },
		{ 100000, 4250, 47000, 61300, 935100 },
		{ 100000, 4250, 47000, 100000, 324400 },
		{ 100000, 4250, 47000, 125000, 167900 },
	};
	struct sensor sensor;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		use_beta(&sensor, cases[i].ohms, cases[i].beta, cases[i].fixed_ohms);
		expect_temperature(test, &sensor, cases[i].uv, cases[i].millicelsius, TOLERANCE_MC);

		sensor.ntc.on_top = true;
		expect_temperature(test, &sensor, SUPPLY_UV - cases[i].uv, cases[i].millicelsius,
				   TOLERANCE_MC);
	}
}

static void table_gives_known_answers(struct kunit *test)
{
	const struct vector *vector = test->param_value;
	struct sensor sensor;

	use_epcos_table(&sensor);
	expect_temperature(test, &sensor, vector_number(vector->input, 16) * 100,
			   vector_number(vector->expected, 10), 500);
}

static void table_meets_its_points_and_the_curve_between(struct kunit *test)
{
	struct sensor sensor;
	unsigned int i, left_out;

	/* Without one of its inner points, the table must still come close to that point. */
	for (left_out = 0; left_out < ARRAY_SIZE(epcos_table) - 1; left_out++) {
		use_epcos_table(&sensor);
		if (left_out) {
			sensor.ntc.num_points--;
			memmove(&sensor.points[left_out], &sensor.points[left_out + 1],
				(sensor.ntc.num_points - left_out) * sizeof(*sensor.points));
		}

		for (i = 0; i < ARRAY_SIZE(epcos_table); i++)
			expect_temperature(test, &sensor,
					   div_u64((u64)SUPPLY_UV * epcos_table[i][1],
						   epcos_table[i][1] + 10000), epcos_table[i][0],
					   left_out && i == left_out ? 400 : 3);
	}
}

static void every_voltage_is_short_then_ever_colder_then_open(struct kunit *test)
{
	s32 uv, temperature, last = S32_MAX, hottest = S32_MIN;
	struct sensor sensor;
	bool open = false;

	use_epcos_table(&sensor);
	for (uv = -100000; uv <= 6000000; uv += 500) {
		u32 fault = bms_thermistor_convert(&sensor.ntc, uv, SUPPLY_UV, &temperature);

		open |= fault == BMS_FAULT_OPEN;
		if (open) {
			KUNIT_ASSERT_EQ(test, fault, BMS_FAULT_OPEN);
		} else if (fault) {
			KUNIT_ASSERT_EQ(test, fault, BMS_FAULT_SHORT);
			KUNIT_ASSERT_EQ(test, last, S32_MAX);
		} else {
			KUNIT_ASSERT_LT(test, temperature, last);
			last = temperature;
			hottest = max(hottest, temperature);
		}
	}

	/* A pack that is hotter or colder than the table is still measured. */
	KUNIT_EXPECT_TRUE(test, open);
	KUNIT_EXPECT_GT(test, hottest, 190000);
	KUNIT_EXPECT_LT(test, last, -55000);
}

static void a_dead_supply_gives_no_temperature(struct kunit *test)
{
	struct sensor sensor;
	s32 temperature;

	use_beta(&sensor, 10000, 3435, 10000);
	KUNIT_EXPECT_NE(test, bms_thermistor_convert(&sensor.ntc, 0, 0, &temperature), 0);
	KUNIT_EXPECT_NE(test, bms_thermistor_convert(&sensor.ntc, 1500000, 0, &temperature), 0);
}

#define BEYOND	BMS_FAULT_OUT_OF_RANGE

static const struct bms_table_row falling[] = {
	{ -40000, 2440000 }, { 0, 2170000 }, { 60000, 1510000 }, { 120000, 1300000 },
};

static const struct bms_table_row rising[] = {
	{ -50000, 0 }, { 0, 500000 }, { 100000, 1500000 }, { 150000, 2950000 },
};

enum resistor { NONE, PULL_UP, PULL_DOWN };

static const struct lookup {
	const char *name;
	const struct bms_table_row *table;
	enum resistor resistor;
	s32 uv;
	u32 fault;
	s32 millicelsius;
} lookups[] = {
	{ "falling, coldest", falling, PULL_UP, 2440000, 0, -40000 },
	{ "falling, at a row", falling, PULL_UP, 2170000, 0, 0 },
	{ "falling, between", falling, PULL_UP, 1840000, 0, 30000 },
	{ "falling, last segment", falling, PULL_UP, 1335000, 0, 110000 },
	{ "falling, hottest", falling, PULL_UP, 1300000, 0, 120000 },
	{ "falling, hotter", falling, PULL_UP, 1299999, BEYOND, 120010 },
	{ "falling, colder", falling, PULL_UP, 2440001, BEYOND, -40010 },
	{ "pull-up, nearly the supply", falling, PULL_UP, 2939999, BEYOND, -40010 },
	{ "pull-up, the supply", falling, PULL_UP, 2940000, BMS_FAULT_OPEN },
	{ "pull-up, over the supply", falling, PULL_UP, 3300000, BMS_FAULT_OPEN },
	{ "pull-up, nearly ground", falling, PULL_UP, 60001, BEYOND, 120010 },
	{ "pull-up, ground", falling, PULL_UP, 60000, BMS_FAULT_SHORT },
	{ "pull-down, the supply", falling, PULL_DOWN, 3000000, BMS_FAULT_SHORT },
	{ "pull-down, ground", falling, PULL_DOWN, -100, BMS_FAULT_OPEN },
	{ "no resistor, the supply", falling, NONE, 3000000, BEYOND, -40010 },
	{ "no resistor, ground", falling, NONE, 0, BEYOND, 120010 },
	{ "rising, between", rising, NONE, 750000, 0, 25000 },
	{ "rising, hotter", rising, NONE, 2950001, BEYOND, 150010 },
	{ "rising, colder", rising, NONE, -1, BEYOND, -50010 },
	{ "rising, open is not hot", rising, PULL_UP, 3000000, BMS_FAULT_OPEN },
	{ "a table that reaches ground", rising, PULL_UP, 0, 0, -50000 },
	{ "a table that nears the supply", rising, PULL_UP, 2950000, 0, 150000 },
};

NAMED_CASES(lookups);

static void a_voltage_table_tells_its_ends_from_the_rails(struct kunit *test)
{
	const struct lookup *row = test->param_value;
	const struct bms_thermistor sensor = {
		.fixed_ohms = row->resistor == NONE ? 0 : 680,
		.on_top = row->resistor == PULL_DOWN,
		.num_points = ARRAY_SIZE(falling),
		.voltages = row->table,
	};
	s32 found;

	KUNIT_EXPECT_EQ(test, bms_thermistor_convert(&sensor, row->uv, SUPPLY_UV, &found),
			row->fault);
	if (!row->fault || row->fault == BEYOND)
		KUNIT_EXPECT_EQ(test, found, row->millicelsius);
}

static struct kunit_case thermistor_cases[] = {
	KUNIT_CASE(beta_follows_the_exact_curve),
	KUNIT_CASE_PARAM(table_gives_known_answers, epcos_gen_params),
	KUNIT_CASE(table_meets_its_points_and_the_curve_between),
	KUNIT_CASE(every_voltage_is_short_then_ever_colder_then_open),
	KUNIT_CASE(a_dead_supply_gives_no_temperature),
	KUNIT_CASE_PARAM(a_voltage_table_tells_its_ends_from_the_rails, lookups_gen_params),
	{ }
};

static struct kunit_suite thermistor_suite = {
	.name = "thermistor",
	.test_cases = thermistor_cases,
};

kunit_test_suite(thermistor_suite);

MODULE_DESCRIPTION("Tests of the battery monitor core's rules and thermistor arithmetic");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_KUNIT_NAMESPACE);
