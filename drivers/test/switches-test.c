// SPDX-License-Identifier: GPL-2.0-only
/* The switch state machine's times, as the manual gives them. The search proves it safe. */

#include "../core/describe/set.h"
#include "../core/rules/switches.h"
#include "cases.h"

#define BEGIN_MS	100000
#define SEEDS		200

static const struct bms_chip_info ltc = { .watchdog_ms = 2300 };
static const struct bms_chip_info maxim = { .watchdog_ms = 2200, .has_timer = true };
static const struct bms_chip_info bq = {
	.watchdog_ms = 21000, .switch_delay_ms = 1000, .has_timer = true,
};

static const struct bms_chip_info no_watchdog;

enum action {
	END,
	WANT,		/* the cells of the argument */
	WRITTEN,	/* confirmed; the argument is the end of a timer in ms, or 0 */
	WRITE_LOST,	/* likewise, not confirmed */
	PAUSED,
	PAUSE_LOST,
	ANSWER,
	NO_ANSWER,
	FOUND,		/* the cells of the argument are closed */
};

struct step {
	unsigned int ms;
	enum action action;
	u32 argument;
	/* What must hold afterwards */
	enum bms_switch_state state;
	u32 maybe_on;
	bool refused;
};

/* Each begins at 0 ms with cells 0 and 1 closed and confirmed. */
static const struct story {
	const char *name;
	const struct bms_chip_info *info;
	struct step steps[8];
} stories[] = {
	{ "a stop counts once it is confirmed", &ltc, {
		{ 10, WANT, 1, BMS_OPENING, 3 },
		{ 10, WRITE_LOST, 0, BMS_OPENING, 3 },
		{ 60, WRITTEN, 0, BMS_CLOSED, 1 },
		{ 70, WANT, 0, BMS_OPENING, 1 },
		{ 70, WRITTEN, 0, BMS_OPEN },
		{ 80, WRITE_LOST, 0, BMS_OPEN },
	} },
	{ "a start counts at once", &ltc, {
		{ 10, WANT, 7, BMS_CLOSING, 7 },
		{ 10, WRITTEN, 0, BMS_CLOSED, 7 },
		{ 20, WANT, 7, BMS_CLOSED, 7 },
		{ 400, WRITE_LOST, 0, BMS_CLOSING, 7 },
	} },
	{ "a pause confirms no stop", &ltc, {
		{ 10, PAUSED, 0, BMS_PAUSED, 3 },
		{ 11, WANT, 0, BMS_PAUSED, 3 },
		{ 12, PAUSED, 0, BMS_PAUSED, 3 },
		{ 15, WRITTEN, 0, BMS_OPEN },
	} },
	{ "a lost pause is a doubt", &ltc, {
		{ 10, PAUSE_LOST, 0, BMS_OPENING, 3 },
		{ 15, WRITTEN, 0, BMS_CLOSED, 3 },
	} },
	{ "the watchdog counts from the first missed scan", &ltc, {
		{ 10, WANT, 0, BMS_OPENING, 3 },
		{ 1000, NO_ANSWER, 0, BMS_OPENING, 3 },
		{ 2000, PAUSE_LOST, 0, BMS_OPENING, 3 },
		{ 3299, NO_ANSWER, 0, BMS_OPENING, 3 },
		{ 3300, NO_ANSWER, 0, BMS_OPEN },
	} },
	{ "a discharge that is wanted never counts as open", &maxim, {
		{ 400, WRITE_LOST, 0, BMS_CLOSING, 3 },
		{ 9000, NO_ANSWER, 0, BMS_CLOSING, 3 },
	} },
	{ "an answer feeds the watchdog", &ltc, {
		{ 10, WANT, 0, BMS_OPENING, 3 },
		{ 1000, NO_ANSWER, 0, BMS_OPENING, 3 },
		{ 3000, ANSWER, 0, BMS_OPENING, 3 },
		{ 3300, NO_ANSWER, 0, BMS_OPENING, 3 },
		{ 5600, NO_ANSWER, 0, BMS_OPEN },
	} },
	{ "so does a confirmed pause", &ltc, {
		{ 10, WANT, 0, BMS_OPENING, 3 },
		{ 1000, NO_ANSWER, 0, BMS_OPENING, 3 },
		{ 3000, PAUSED, 0, BMS_PAUSED, 3 },
		{ 3010, WRITE_LOST, 0, BMS_OPENING, 3 },
		{ 3300, NO_ANSWER, 0, BMS_OPENING, 3 },
		{ 5600, NO_ANSWER, 0, BMS_OPEN },
	} },
	{ "a discharge timer counts to the deadline", &ltc, {
		{ 10, WRITE_LOST, 60000, BMS_CLOSING, 3 },
		{ 20, WANT, 0, BMS_OPENING, 3 },
		{ 20, WRITE_LOST, 0, BMS_OPENING, 3 },
		{ 1000, NO_ANSWER, 0, BMS_OPENING, 3 },
		{ 59999, NO_ANSWER, 0, BMS_OPENING, 3 },
		{ 60000, NO_ANSWER, 0, BMS_OPEN },
	} },
	{ "a confirmed write shortens that timer", &ltc, {
		{ 10, WRITTEN, 60000, BMS_CLOSED, 3 },
		{ 20, WRITTEN, 0, BMS_CLOSED, 3 },
		{ 30, WANT, 0, BMS_OPENING, 3 },
		{ 1000, NO_ANSWER, 0, BMS_OPENING, 3 },
		{ 3300, NO_ANSWER, 0, BMS_OPEN },
	} },
	{ "answers renew no timer that needs writes", &maxim, {
		{ 400, WRITE_LOST, 0, BMS_CLOSING, 3 },
		{ 410, WANT, 0, BMS_OPENING, 3 },
		{ 2500, WRITE_LOST, 0, BMS_OPENING, 3 },
		{ 2599, ANSWER, 0, BMS_OPENING, 3 },
		{ 2600, ANSWER, 0, BMS_OPEN },
	} },
	{ "without a watchdog only the chip's word counts", &no_watchdog, {
		{ 10, WANT, 0, BMS_OPENING, 3 },
		{ 20, NO_ANSWER, 0, BMS_OPENING, 3 },
		{ 9000000, NO_ANSWER, 0, BMS_OPENING, 3 },
		{ 9000000, ANSWER, 0, BMS_OPENING, 3 },
		{ 9900000, ANSWER, 0, BMS_OPENING, 3 },
	} },
	{ "answering for 0.3 s without confirming is a refusal", &ltc, {
		{ 10, WANT, 0, BMS_OPENING, 3 },
		{ 100, ANSWER, 0, BMS_OPENING, 3 },
		{ 200, PAUSED, 0, BMS_PAUSED, 3 },
		{ 210, WRITE_LOST, 0, BMS_OPENING, 3 },
		{ 399, ANSWER, 0, BMS_OPENING, 3 },
		{ 400, ANSWER, 0, BMS_OPENING, 3, true },
		{ 500, NO_ANSWER, 0, BMS_OPENING, 3 },
	} },
	{ "a confirmation ends a refusal", &ltc, {
		{ 10, WANT, 1, BMS_OPENING, 3 },
		{ 100, ANSWER, 0, BMS_OPENING, 3 },
		{ 400, WRITTEN, 0, BMS_CLOSED, 1 },
	} },
	{ "starving waits until it can help", &ltc, {
		{ 10, WRITTEN, 60000, BMS_CLOSED, 3 },
		{ 20, WANT, 0, BMS_OPENING, 3 },
		{ 100, ANSWER, 0, BMS_OPENING, 3 },
		{ 57699, ANSWER, 0, BMS_OPENING, 3 },
		{ 57700, ANSWER, 0, BMS_OPENING, 3, true },
	} },
	{ "a late chip confirms 5/4 of its delay after each stop", &bq, {
		{ 10, WANT, 1, BMS_OPENING, 3 },
		{ 100, WRITTEN, 0, BMS_OPENING, 3 },
		{ 1000, WANT, 0, BMS_OPENING, 3 },
		{ 1349, WRITTEN, 0, BMS_OPENING, 3 },
		{ 1350, WRITTEN, 0, BMS_OPENING, 1 },
		{ 2600, WRITTEN, 0, BMS_OPEN },
	} },
	{ "a late chip's switch is found closed", &bq, {
		{ 10, WANT, 0, BMS_OPENING, 3 },
		{ 100, WRITTEN, 0, BMS_OPENING, 3 },
		{ 1300, FOUND, 6, BMS_OPENING, 7 },
		{ 1350, WRITTEN, 0, BMS_OPENING, 6 },
		{ 2600, WRITTEN, 0, BMS_OPEN },
		{ 30000, FOUND, 1, BMS_OPENING, 1 },
		{ 50999, NO_ANSWER, 0, BMS_OPENING, 1 },
		{ 51000, NO_ANSWER, 0, BMS_OPEN },
	} },
};

NAMED_CASES(stories);

static void act(struct bms_switches *sw, const struct bms_chip_info *info, unsigned int ms,
		enum action action, u32 argument)
{
	const ktime_t now = ms_to_ktime(BEGIN_MS + ms);
	const struct bms_switch_write write = {
		.cells = sw->wanted,
		.paused = action == PAUSED || action == PAUSE_LOST,
		.confirmed = action == WRITTEN || action == PAUSED,
		.began = now,
		.ended = now,
		.timer_end = argument ? ms_to_ktime(BEGIN_MS + argument) : 0,
	};

	if (action == WANT)
		bms_switches_want(sw, argument);
	else if (action == FOUND)
		bms_switches_found_closed(sw, info, argument, now);
	else if (action == ANSWER || action == NO_ANSWER)
		bms_switches_scanned(sw, info, action == ANSWER, now);
	else
		bms_switches_written(sw, info, &write);
}

static void states_follow_the_manual(struct kunit *test)
{
	const struct story *story = test->param_value;
	const struct step *step = story->steps;
	struct bms_switches sw = { };

	act(&sw, story->info, 0, WANT, 3);
	act(&sw, story->info, 0, WRITTEN, 0);

	for (; step < story->steps + ARRAY_SIZE(story->steps) && step->action; step++) {
		act(&sw, story->info, step->ms, step->action, step->argument);
		KUNIT_EXPECT_EQ_MSG(test, sw.state, step->state, "at %u ms", step->ms);
		KUNIT_EXPECT_EQ_MSG(test, sw.maybe_on, step->maybe_on, "at %u ms", step->ms);
		KUNIT_EXPECT_EQ_MSG(test, bms_switches_refused(&sw, story->info,
							       ms_to_ktime(BEGIN_MS + step->ms)),
				    step->refused, "at %u ms", step->ms);
	}
}

/* The search has two cells and coarse time. Here all cells come and go, 50 ms apart. */
static void a_late_chips_stops_are_neither_early_nor_forgotten(struct kunit *test)
{
	unsigned int wanted_ms[BMS_MAX_CELLS], seed, ms, cell;
	struct rnd_state random;
	struct bms_switches sw;
	u32 ever;

	for (seed = 1; seed <= SEEDS; seed++) {
		random_seed(&random, seed);
		sw = (struct bms_switches){ };
		ever = 0;

		for (ms = 0; ms < 20000; ms += 50) {
			bms_for_each_slot(cell, sw.wanted)
				wanted_ms[cell] = ms;
			ever |= sw.wanted;
			if (one_in(&random, 4))
				act(&sw, &bq, ms, WANT,
				    sw.wanted ^ BIT(random_in(&random, 0, BMS_MAX_CELLS - 1)));
			act(&sw, &bq, ms, WRITTEN, 0);

			bms_for_each_slot(cell, ever & ~sw.wanted)
				KUNIT_ASSERT_TRUE_MSG(test, sw.maybe_on & BIT(cell) ?
						      ms < wanted_ms[cell] + 1300 :
						      ms >= wanted_ms[cell] + 1250,
						      "seed %u", seed);
		}
	}
}

/* Each switch may or may not follow a write that is not confirmed, and any write comes in parts. */
static void no_write_takes_a_chip_over_its_cap(struct kunit *test)
{
	struct bms_switch_write write;
	unsigned int seed, i, most;
	u32 closed, due, arrived;
	struct rnd_state random;
	struct bms_switches sw;

	for (seed = 1; seed <= SEEDS; seed++) {
		random_seed(&random, seed);
		most = random_in(&random, 1, 6);
		sw = (struct bms_switches){ };
		bms_switches_want(&sw, GENMASK(BMS_MAX_CELLS - 1, 0));
		closed = 0;

		for (i = 0; i < 200; i++) {
			due = GENMASK(most - 1, 0) << random_in(&random, 0, BMS_MAX_CELLS - most);
			write = (struct bms_switch_write){
				.cells = sw.wanted,
				.switches = bms_switches_allowed(&sw, due, most),
				.paused = one_in(&random, 4),
				.confirmed = !one_in(&random, 3),
			};
			KUNIT_ASSERT_LE_MSG(test, (unsigned int)hweight32(closed | write.switches),
					    most, "seed %u", seed);

			bms_switches_written(&sw, &ltc, &write);
			arrived = prandom_u32_state(&random);
			if (write.confirmed && !write.paused) {
				arrived = U32_MAX;
				KUNIT_ASSERT_EQ(test, bms_switches_allowed(&sw, due, most), due);
			}
			closed = (closed & ~arrived) | (write.switches & arrived);
		}
	}
}

static struct kunit_case switches_cases[] = {
	KUNIT_CASE_PARAM(states_follow_the_manual, stories_gen_params),
	KUNIT_CASE(a_late_chips_stops_are_neither_early_nor_forgotten),
	KUNIT_CASE(no_write_takes_a_chip_over_its_cap),
	{ }
};

static struct kunit_suite switches_suite = {
	.name = "switches",
	.test_cases = switches_cases,
};

kunit_test_suite(switches_suite);
