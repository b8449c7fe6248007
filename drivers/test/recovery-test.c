// SPDX-License-Identifier: GPL-2.0-only
/* When a failing chain is tried again, and when it is reset */

#include "../core/rules/recovery.h"
#include "cases.h"

#define BEGIN_MS	100000
#define SEEDS		200

/*
 * A scan every 100 ms: . good, x failed, a one chip needs a repair, A all do, b the host's
 * bus failed with all switches open, B with one closed. Only the last may ask for a reset.
 */
static const struct history {
	const char *name;
	unsigned int limit;
	unsigned int quiet_ms;
	const char *scans;
	bool resets;
} histories[] = {
	{ "under the limit", 3, 500, "xx", false },
	{ "at the limit", 3, 500, "xxx", true },
	{ "a limit of one", 1, 500, "..x", true },
	{ "good scans too soon", 3, 500, "xx....x", true },
	{ "a good scan after the quiet time", 3, 500, "xx.....xx", false },
	{ "the count starts again from 0", 3, 500, "xx.....xxx", true },
	{ "the quiet time counts from the last failure", 3, 500, "x....x....x", true },
	{ "no quiet time", 2, 0, "x.x.x.x", false },
	{ "time alone clears nothing", 3, 50, "xxx", true },
	{ "one chip is not the chain", 1, 500, "aaaa", false },
	{ "all chips are", 3, 500, "AAA", true },
	{ "a failed bus", 1, 500, "bbbb", false },
	{ "a failed bus clears nothing", 3, 500, "xxbbbbbbx", true },
	{ "a failed bus and a closed switch", 3, 500, "BBB", true },
};

NAMED_CASES(histories);

static bool scan(struct bms_recovery *recovery, char outcome, unsigned int ms)
{
	int error = outcome == '.' ? 0 : outcome == 'x' ? -EIO :
		    strchr("aA", outcome) ? -EAGAIN : -ENOTCONN;

	return bms_recovery_needs_reset(recovery, error, strchr(".a", outcome), outcome != 'B',
					ms_to_ktime(BEGIN_MS + ms));
}

static void resets_as_the_manual_says(struct kunit *test)
{
	const struct history *row = test->param_value;
	struct bms_recovery recovery = { .error_limit = row->limit, .quiet_ms = row->quiet_ms };
	unsigned int i;

	for (i = 0; row->scans[i]; i++)
		KUNIT_EXPECT_EQ_MSG(test, scan(&recovery, row->scans[i], 100 * i),
				    row->resets && !row->scans[i + 1], "scan %u", i);
}

static void any_chain_that_keeps_failing_is_reset_at_the_limit(struct kunit *test)
{
	struct bms_recovery recovery;
	struct rnd_state random;
	unsigned int seed, failures, ms;

	for (seed = 1; seed <= SEEDS; seed++) {
		random_seed(&random, seed);
		recovery = (struct bms_recovery){ .error_limit = random_in(&random, 1, 50) };
		recovery.quiet_ms = random_in(&random, 1, 60000);

		for (ms = 0, failures = 1; failures <= recovery.error_limit; failures++) {
			char bad = "xAB"[random_in(&random, 0, 2)];
			char harmless = ".ab"[random_in(&random, 0, 2)];

			KUNIT_ASSERT_EQ_MSG(test, scan(&recovery, bad, ms),
					    failures == recovery.error_limit, "seed %u", seed);
			ms += random_in(&random, 0, recovery.quiet_ms - 1);
			KUNIT_ASSERT_FALSE_MSG(test, scan(&recovery, harmless, ms),
					       "seed %u", seed);
			ms += random_in(&random, 0, 100000);
		}
	}
}

/* Data must be back within 100 ms of a fault's end, however long the fault was. */
static void the_back_off_grows_but_stays_short(struct kunit *test)
{
	struct bms_recovery recovery = { .error_limit = 3 };
	const ktime_t now = ms_to_ktime(BEGIN_MS);
	ktime_t first, longest;
	unsigned int i;

	bms_recovery_back_off(&recovery, now);
	first = recovery.retry_at;
	for (i = 0; i < 100; i++)
		bms_recovery_back_off(&recovery, now);
	longest = recovery.retry_at;
	KUNIT_EXPECT_GT(test, first, now);
	KUNIT_EXPECT_GT(test, longest, first);
	KUNIT_EXPECT_LE(test, longest, ktime_add_ms(now, 50));

	/* Only a scan in which all is well ends it. */
	scan(&recovery, 'a', 0);
	KUNIT_EXPECT_EQ(test, recovery.retry_at, longest);
	scan(&recovery, '.', 0);
	KUNIT_EXPECT_LE(test, recovery.retry_at, now);
	bms_recovery_back_off(&recovery, now);
	KUNIT_EXPECT_EQ(test, recovery.retry_at, first);
}

static struct kunit_case recovery_cases[] = {
	KUNIT_CASE_PARAM(resets_as_the_manual_says, histories_gen_params),
	KUNIT_CASE(any_chain_that_keeps_failing_is_reset_at_the_limit),
	KUNIT_CASE(the_back_off_grows_but_stays_short),
	{ }
};

static struct kunit_suite recovery_suite = {
	.name = "recovery",
	.test_cases = recovery_cases,
};

kunit_test_suite(recovery_suite);
