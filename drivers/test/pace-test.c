// SPDX-License-Identifier: GPL-2.0-only
/* The clock of a stream */

#include <linux/math64.h>

#include "../core/rules/pace.h"
#include "cases.h"

#define US	((s64)NSEC_PER_USEC)
#define MS	((s64)NSEC_PER_MSEC)
#define BEGIN	(100000 * MS)
#define SEEDS	200

struct stream {
	struct bms_pace pace;
	ktime_t now;
	u64 periods;	/* begun or missed */
};

static struct stream start(s64 asked_ns, s64 estimate_ns)
{
	struct stream stream = { .pace = { .asked_ns = asked_ns, .due = BEGIN }, .now = BEGIN };

	bms_pace_estimate(&stream.pace, estimate_ns);

	return stream;
}

static void scan(struct stream *stream, unsigned int count, s64 scan_ns, bool healthy)
{
	while (count--) {
		stream->now = max(stream->now, stream->pace.due);
		stream->periods += 1 + bms_pace_begin(&stream->pace, stream->now);
		stream->now += scan_ns;
		bms_pace_end(&stream->pace, scan_ns, healthy, stream->now);
	}
}

static s64 period_ns(const struct stream *stream)
{
	return bms_pace_period_ns(&stream->pace);
}

/* At 100 Hz. A chain that needs over 10 ms runs flat out. */
static const struct start {
	const char *name;
	s64 scan_ns, late_ns;
	u64 missed;
	s64 next_ns;
} starts[] = {
	{ "on time", 4 * MS, 0, 0, 10 * MS },
	{ "late", 4 * MS, 3 * MS, 0, 10 * MS },
	{ "at the period's very end", 4 * MS, 10 * MS - 1, 0, 10 * MS },
	{ "a period late", 4 * MS, 10 * MS, 1, 20 * MS },
	{ "after a stall", 4 * MS, 1234 * MS, 123, 1240 * MS },
	{ "after a day", 4 * MS, 86400000 * MS, 8640000, 86400010 * MS },
	{ "no time to spare", 10 * MS, 3 * MS, 0, 10 * MS },
	{ "flat out", 25 * MS, 3 * MS, 0, 28 * MS },
	{ "flat out after a stall", 25 * MS, 110 * MS, 4, 135 * MS },
};

NAMED_CASES(starts);

static void a_late_scan_counts_the_periods_missed(struct kunit *test)
{
	const struct start *row = test->param_value;
	struct stream stream = start(10 * MS, row->scan_ns);

	KUNIT_EXPECT_EQ(test, bms_pace_begin(&stream.pace, BEGIN + row->late_ns), row->missed);
	KUNIT_EXPECT_EQ(test, stream.pace.due - BEGIN, row->next_ns);
}

/* Stalls come between scans and inside up to three in a row; faults make any number slow. */
static void stalls_and_faults_leave_every_period_begun_or_missed(struct kunit *test)
{
	s64 asked_ns, scan_ns, stall_ns;
	struct rnd_state random;
	struct stream stream;
	unsigned int seed, i;

	for (seed = 1; seed <= SEEDS; seed++) {
		random_seed(&random, seed);
		asked_ns = random_in(&random, 1000, 200000) * US;
		scan_ns = div_s64(asked_ns * random_in(&random, 5, 100), 100);
		stream = start(asked_ns, scan_ns);

		for (i = 0; i < 100; i++) {
			stall_ns = asked_ns + random_in(&random, 1, 3000000) * US;
			if (one_in(&random, 4))
				scan(&stream, random_in(&random, 1, 3), stall_ns, true);
			else if (one_in(&random, 4))
				scan(&stream, random_in(&random, 1, 20), stall_ns, false);
			else if (one_in(&random, 4))
				stream.now += stall_ns;
			scan(&stream, 1, scan_ns, true);

			KUNIT_ASSERT_EQ_MSG(test, period_ns(&stream), asked_ns, "seed %u", seed);
			KUNIT_ASSERT_EQ_MSG(test, stream.pace.due,
					    BEGIN + (s64)stream.periods * asked_ns,
					    "seed %u", seed);
			KUNIT_ASSERT_EQ_MSG(test, stream.periods,
					    div64_u64(stream.pace.began - BEGIN, asked_ns) + 1,
					    "seed %u", seed);
		}
	}
}

static void expect_period(struct kunit *test, const struct stream *stream, s64 ns,
			  unsigned int seed)
{
	KUNIT_EXPECT_LE_MSG(test, abs(period_ns(stream) - ns), div_s64(ns, 100), "seed %u", seed);
}

/* Whatever the estimate was, and though the first two scans are slow */
static void too_high_a_rate_runs_flat_out_until_the_chain_is_faster(struct kunit *test)
{
	struct rnd_state random;
	struct stream stream;
	unsigned int seed;
	ktime_t before;
	s64 scan_ns;

	for (seed = 1; seed <= SEEDS; seed++) {
		random_seed(&random, seed);
		scan_ns = random_in(&random, 11000, 50000) * US;
		stream = start(10 * MS, random_in(&random, 5000, 60000) * US);

		scan(&stream, 2, 3 * scan_ns, true);
		scan(&stream, 400, scan_ns, true);
		expect_period(test, &stream, scan_ns, seed);

		before = stream.now;
		stream.periods = 0;
		scan(&stream, 100, scan_ns, true);
		KUNIT_EXPECT_EQ_MSG(test, stream.now - before, 100 * scan_ns, "seed %u", seed);
		KUNIT_EXPECT_EQ_MSG(test, stream.periods, 100ULL, "seed %u", seed);

		scan(&stream, 1, 5 * MS, true);
		KUNIT_EXPECT_LE_MSG(test, stream.pace.due, stream.now, "seed %u", seed);
		scan(&stream, 400, 5 * MS, true);
		KUNIT_EXPECT_EQ_MSG(test, period_ns(&stream), 10 * MS, "seed %u", seed);
	}
}

static void flat_out_the_first_scans_and_a_stall_hardly_show(struct kunit *test)
{
	struct stream stream = start(1 * MS, 20 * MS);

	scan(&stream, 2, 35 * MS, true);
	scan(&stream, 1, 20 * MS, true);
	KUNIT_EXPECT_EQ(test, period_ns(&stream), 20 * MS);

	scan(&stream, 100, 20 * MS, true);
	scan(&stream, 1, 5000 * MS, true);
	KUNIT_EXPECT_LE(test, period_ns(&stream), 20400 * US);
}

static void a_duration_is_the_least_of_the_last_three(struct kunit *test)
{
	static const s64 took[] = { 7, 9, 8, 900, 900, 900, 5, -3 };
	static const u64 least[] = { 0, 0, 7, 8, 8, 900, 5, 0 };
	struct bms_duration duration = { };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(took); i++) {
		bms_duration_add(&duration, took[i]);
		KUNIT_EXPECT_EQ(test, bms_duration_ns(&duration), least[i]);
	}
}

static struct kunit_case pace_cases[] = {
	KUNIT_CASE_PARAM(a_late_scan_counts_the_periods_missed, starts_gen_params),
	KUNIT_CASE(stalls_and_faults_leave_every_period_begun_or_missed),
	KUNIT_CASE(too_high_a_rate_runs_flat_out_until_the_chain_is_faster),
	KUNIT_CASE(flat_out_the_first_scans_and_a_stall_hardly_show),
	KUNIT_CASE(a_duration_is_the_least_of_the_last_three),
	{ }
};

static struct kunit_suite pace_suite = {
	.name = "pace",
	.test_cases = pace_cases,
};

kunit_test_suite(pace_suite);
