// SPDX-License-Identifier: GPL-2.0-only
/* The state of charge */

#include "../core/bms.h"
#include "../pack/estimator.h"
#include "cases.h"

#define MINUTE		60
#define DESIGN_UAH	6000000
/* One point a minute */
#define LOAD_UA		3600000
#define UNKNOWN		(-1)

static struct bms_ocv_point straight[] = { { 4000000, 100 }, { 3000000, 0 } };
static struct bms_ocv_point cold[] = { { 4000000, 100 }, { 3200000, 50 }, { 3000000, 0 } };
static struct bms_ocv_point flat[] = {
	{ 3500000, 100 }, { 3330000, 90 }, { 3290000, 30 }, { 3290000, 20 }, { 2890000, 0 },
};

static struct bms_ocv_table nmc_tables[] = { { 25, 2, straight }, { -10, 3, cold } };
static struct bms_ocv_table lfp_table = { 25, ARRAY_SIZE(flat), flat };
static const struct bms_cell_model nmc = { nmc_tables, 2, DESIGN_UAH };
static const struct bms_cell_model lfp = { &lfp_table, 1, DESIGN_UAH };

struct bench {
	struct bms_estimator estimator;
	struct bms_observation now;
	struct bms_estimate estimate;
};

static struct bench start(const struct bms_cell_model *model, u32 period_ms)
{
	struct bench bench = { .now = { .ms = 1000, .has_cells = true, .celsius = 25 } };

	bms_estimator_init(&bench.estimator, model, period_ms);

	return bench;
}

static void run(struct bench *bench, int seconds, s32 ua, s32 mv)
{
	s64 step_ms = bench->estimator.period_ms ?: 1000, end = bench->now.ms + seconds * 1000LL;

	bench->now.ua = ua;
	bench->now.weakest_uv = mv * 1000;
	while (bench->now.ms < end) {
		bench->now.ms += step_ms;
		bms_estimator_observe(&bench->estimator, &bench->now);
	}
}

static int percent(struct bench *bench)
{
	if (!bms_estimator_read(&bench->estimator, bench->now.ms, &bench->estimate))
		return UNKNOWN;

	return bench->estimate.percent;
}

static int rest(struct bench *bench, s32 mv)
{
	run(bench, 11 * MINUTE, 0, mv);

	return percent(bench);
}

static const struct voltage {
	const char *name;
	const struct bms_cell_model *model;
	int celsius, mv, percent;
} voltages[] = {
	{ "between two points", &nmc, 25, 3637, 64 },
	{ "above the table", &nmc, 25, 4100, 100 },
	{ "below the table", &nmc, 25, 2900, 0 },
	{ "a reversed cell", &nmc, 25, -200, 0 },
	{ "nearer to the warm table", &nmc, 8, 3600, 60 },
	{ "nearer to the cold table", &nmc, 7, 3600, 75 },
	{ "above a plateau", &lfp, 25, 3415, 95 },
	{ "on a plateau", &lfp, 25, 3310, UNKNOWN },
	{ "just under a plateau", &lfp, 25, 3287, UNKNOWN },
	{ "below a plateau", &lfp, 25, 3090, 10 },
};

NAMED_CASES(voltages);

static void a_rested_voltage_gives_the_charge(struct kunit *test)
{
	const struct voltage *row = test->param_value;
	struct bench bench = start(row->model, 0);

	bench.now.celsius = row->celsius;
	KUNIT_EXPECT_EQ(test, rest(&bench, row->mv), row->percent);
}

static void a_rest_is_long_idle_and_settled(struct kunit *test)
{
	struct bench bench = start(&nmc, 0);
	int mv;

	run(&bench, 5 * MINUTE - 1, 0, 3500);
	run(&bench, 20 * MINUTE, -DESIGN_UAH / 99, 3500);
	KUNIT_EXPECT_EQ(test, percent(&bench), UNKNOWN);

	for (mv = 3480; mv < 3500; mv++)
		run(&bench, MINUTE, 0, mv);
	KUNIT_EXPECT_EQ(test, percent(&bench), UNKNOWN);

	bench.now.has_cells = false;
	KUNIT_EXPECT_EQ(test, rest(&bench, 3500), UNKNOWN);

	bench.now.has_cells = true;
	run(&bench, 5 * MINUTE + 1, DESIGN_UAH / 100, 3500);
	KUNIT_EXPECT_EQ(test, percent(&bench), 50);
}

static void a_rest_outlasts_noise_and_starts_at_a_step(struct kunit *test)
{
	struct bench bench = start(&nmc, 0);

	run(&bench, 1, 0, 3460);
	run(&bench, MINUTE, 0, 3500);
	run(&bench, 1, 0, 3504);
	run(&bench, 4 * MINUTE, 0, 3500);
	KUNIT_EXPECT_EQ(test, percent(&bench), 50);
}

static void charge_is_counted_whatever_the_voltage(struct kunit *test)
{
	struct bench bench = start(&nmc, 0);

	rest(&bench, 3800);
	run(&bench, 30 * MINUTE, -LOAD_UA, 3100);
	KUNIT_EXPECT_EQ(test, percent(&bench), 50);
	KUNIT_EXPECT_EQ(test, bench.estimate.now_uah / 1000, 3000);

	run(&bench, 60 * MINUTE, LOAD_UA, 3900);
	KUNIT_EXPECT_EQ(test, percent(&bench), 100);
	run(&bench, 40 * MINUTE, -LOAD_UA, 3900);
	KUNIT_EXPECT_EQ(test, percent(&bench), 70);
	run(&bench, 80 * MINUTE, -LOAD_UA, 3900);
	KUNIT_EXPECT_EQ(test, percent(&bench), 0);
}

static void a_rest_on_a_plateau_keeps_the_count(struct kunit *test)
{
	struct bench bench = start(&lfp, 0);

	rest(&bench, 3415);
	run(&bench, 20 * MINUTE, -LOAD_UA, 3250);
	KUNIT_EXPECT_EQ(test, rest(&bench, 3300), 75);
}

static void a_gap_ends_the_count_until_the_next_rest(struct kunit *test)
{
	struct bench bench = start(&nmc, 0);

	rest(&bench, 3800);
	bench.now.ms += 2000;
	run(&bench, MINUTE, -LOAD_UA, 3700);
	KUNIT_EXPECT_EQ(test, percent(&bench), 79);

	bench.now.ms += 3001;
	KUNIT_EXPECT_EQ(test, percent(&bench), UNKNOWN);
	run(&bench, 40 * MINUTE, -LOAD_UA, 3700);
	KUNIT_EXPECT_EQ(test, percent(&bench), UNKNOWN);
	KUNIT_EXPECT_EQ(test, rest(&bench, 3300), 30);
	KUNIT_EXPECT_EQ(test, bench.estimate.full_uah, DESIGN_UAH);

	/* Nor is a gap a rest. */
	bench.now.ms += 3600000;
	run(&bench, MINUTE, 0, 3300);
	KUNIT_EXPECT_EQ(test, percent(&bench), UNKNOWN);
}

static void short_gaps_add_up_until_a_rest(struct kunit *test)
{
	struct bench bench = start(&nmc, 0);
	int gaps;

	/* The second rest starts the sum anew. */
	for (gaps = 0; gaps < 8; gaps++) {
		if (gaps % 4 == 0)
			rest(&bench, 3800);
		bms_estimator_miss(&bench.estimator, false);
		run(&bench, MINUTE, -LOAD_UA, 3700);
		KUNIT_EXPECT_EQ(test, percent(&bench), gaps % 4 < 3 ? 79 - gaps % 4 : UNKNOWN);
	}
}

static void nothing_is_learnt_across_a_short_gap(struct kunit *test)
{
	struct bench bench = start(&nmc, 0);

	rest(&bench, 3900);
	bms_estimator_miss(&bench.estimator, false);
	run(&bench, 40 * MINUTE, -LOAD_UA, 3500);
	KUNIT_EXPECT_EQ(test, percent(&bench), 50);
	KUNIT_EXPECT_EQ(test, rest(&bench, 3400), 40);
	KUNIT_EXPECT_EQ(test, bench.estimate.full_uah, DESIGN_UAH);
}

static void a_railed_current_ends_the_count_and_the_rest(struct kunit *test)
{
	struct bench bench = start(&nmc, 0);

	rest(&bench, 3800);
	bms_estimator_miss(&bench.estimator, true);
	run(&bench, 5 * MINUTE - 1, 0, 3800);
	KUNIT_EXPECT_EQ(test, percent(&bench), UNKNOWN);
	KUNIT_EXPECT_EQ(test, rest(&bench, 3800), 80);
}

static void a_depleted_cell_empties_the_pack(struct kunit *test)
{
	struct bench bench = start(&nmc, 0);

	rest(&bench, 3800);
	bench.now.depleted = true;
	run(&bench, 1, -LOAD_UA, 2700);
	KUNIT_EXPECT_EQ(test, percent(&bench), 80);
	run(&bench, 1, -LOAD_UA, 2700);
	KUNIT_EXPECT_EQ(test, percent(&bench), 0);

	bench.now.depleted = false;
	run(&bench, 40 * MINUTE, LOAD_UA, 3500);
	KUNIT_EXPECT_EQ(test, percent(&bench), 40);
	KUNIT_EXPECT_EQ(test, rest(&bench, 3500), 50);
	KUNIT_EXPECT_EQ(test, bench.estimate.full_uah, DESIGN_UAH);
}

static void the_count_ends_after_ten_cycles(struct kunit *test)
{
	struct bench bench = start(&nmc, 0);
	int cycle;

	rest(&bench, 4000);
	for (cycle = 0; cycle < 11; cycle++) {
		run(&bench, 9 * MINUTE, -11 * LOAD_UA, 3500);
		run(&bench, 9 * MINUTE, 11 * LOAD_UA, 3500);
		KUNIT_EXPECT_EQ(test, percent(&bench), cycle < 10 ? 100 : UNKNOWN);
	}
}

static void a_stored_pack_is_known_only_while_nothing_changes(struct kunit *test)
{
	struct bench bench = start(&nmc, 60000);

	KUNIT_EXPECT_EQ(test, rest(&bench, 3800), 80);
	bench.now.ms += 2000;
	run(&bench, MINUTE, 0, 3799);
	KUNIT_EXPECT_EQ(test, percent(&bench), 80);
	run(&bench, MINUTE, 0, 3700);
	KUNIT_EXPECT_EQ(test, percent(&bench), UNKNOWN);

	KUNIT_EXPECT_EQ(test, rest(&bench, 3700), 70);
	run(&bench, MINUTE, -LOAD_UA, 3700);
	KUNIT_EXPECT_EQ(test, percent(&bench), UNKNOWN);
}

/* From a rest at one voltage to a rest at another, with so many points of the design out and in */
static const struct lesson {
	const char *name;
	int from_mv, out, in, to_mv, full_mah;
} lessons[] = {
	{ "a discharge", 3900, 40, 0, 3400, 4800 },
	{ "a charge", 3200, 0, 66, 3800, 6600 },
	{ "too shallow", 3900, 30, 0, 3510, 6000 },
	{ "to and fro", 3900, 70, 30, 3400, 6000 },
	{ "under half the design", 3900, 24, 0, 3400, 6000 },
	{ "far over the design", 3900, 64, 0, 3400, 6000 },
	{ "the wrong way", 3900, 0, 40, 3400, 6000 },
};

NAMED_CASES(lessons);

static void the_full_charge_is_learnt(struct kunit *test)
{
	const struct lesson *row = test->param_value;
	struct bench bench = start(&nmc, 0);

	rest(&bench, row->from_mv);
	run(&bench, row->out * MINUTE, -LOAD_UA, 3500);
	run(&bench, row->in * MINUTE, LOAD_UA, 3500);
	KUNIT_EXPECT_EQ(test, rest(&bench, row->to_mv), (row->to_mv - 3000) / 10);
	KUNIT_EXPECT_EQ(test, bench.estimate.full_uah, row->full_mah * 1000);
}

static void the_largest_pack_does_not_overflow(struct kunit *test)
{
	const struct bms_cell_model large = { nmc_tables, 1, INT_MAX };
	struct bench bench = start(&large, 0);

	rest(&bench, 3900);
	run(&bench, 30 * MINUTE, INT_MIN, 3500);
	KUNIT_EXPECT_EQ(test, percent(&bench), 40);
}

static struct kunit_case estimator_cases[] = {
	KUNIT_CASE_PARAM(a_rested_voltage_gives_the_charge, voltages_gen_params),
	KUNIT_CASE(a_rest_is_long_idle_and_settled),
	KUNIT_CASE(a_rest_outlasts_noise_and_starts_at_a_step),
	KUNIT_CASE(charge_is_counted_whatever_the_voltage),
	KUNIT_CASE(a_rest_on_a_plateau_keeps_the_count),
	KUNIT_CASE(a_gap_ends_the_count_until_the_next_rest),
	KUNIT_CASE(short_gaps_add_up_until_a_rest),
	KUNIT_CASE(nothing_is_learnt_across_a_short_gap),
	KUNIT_CASE(a_railed_current_ends_the_count_and_the_rest),
	KUNIT_CASE(a_depleted_cell_empties_the_pack),
	KUNIT_CASE(the_count_ends_after_ten_cycles),
	KUNIT_CASE(a_stored_pack_is_known_only_while_nothing_changes),
	KUNIT_CASE_PARAM(the_full_charge_is_learnt, lessons_gen_params),
	KUNIT_CASE(the_largest_pack_does_not_overflow),
	{ }
};

static struct kunit_suite estimator_suite = {
	.name = "bms-pack-estimator",
	.test_cases = estimator_cases,
};

kunit_test_suite(estimator_suite);

MODULE_DESCRIPTION("Tests of the battery pack's state of charge");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_KUNIT_NAMESPACE);
