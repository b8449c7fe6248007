// SPDX-License-Identifier: GPL-2.0-only
/* The scheduler's single decisions */

#include "../core/rules/schedule.h"
#include "cases.h"

#define MS		((s64)NSEC_PER_MSEC)
#define NOW		(100000 * MS)
#define NEVER		(-1)
#define CELLS		.mask[BMS_CELLS] = 0xfff
#define PINS		.mask[BMS_PINS] = 0x3
#define STEPS(steps)	.mask[BMS_STEPS] = (steps)

/* Cells take 4 ms, pins 3 ms and a step 5 ms. */
static u64 cost_ns(void *unused, const struct bms_set *inputs)
{
	return (4 * !!inputs->mask[BMS_CELLS] + 3 * !!inputs->mask[BMS_PINS] +
		5 * hweight32(inputs->mask[BMS_STEPS])) * MS;
}

/* The watch has a period of 100 ms and a round of 500 ms; the stream a period of 20 ms. */
struct situation {
	struct bms_set watched;
	unsigned int age_ms;		/* of every sample */
	struct bms_set read, spare;
	struct bms_set scanned;		/* by a scan that is due */
	unsigned int next_scan_ms;	/* or when one will be */
	bool after_scan;		/* the last pass was one */
	unsigned int call_ms;
	unsigned int rest_ms;		/* that a discharge is owed */
};

struct demands {
	struct bms_schedule schedule;
	struct bms_demand read, call, watch, scan, spare;
};

static struct demands *set_up(struct kunit *test, const struct situation *given)
{
	struct demands *d = kunit_kzalloc(test, sizeof(*d), GFP_KERNEL);
	struct bms_set all = { { U32_MAX, U32_MAX, U32_MAX, U32_MAX } };
	struct bms_pass pass = {
		.kind = given->after_scan ? BMS_SCAN : BMS_READ,
		.start = NOW - given->age_ms * MS,
	};

	KUNIT_ASSERT_NOT_NULL(test, d);
	bms_schedule_init(&d->schedule, cost_ns, NULL);
	bms_schedule_done(&d->schedule, &pass, &all, pass.start);
	bms_schedule_rest_cells(&d->schedule, NOW + given->rest_ms * MS);

	bms_schedule_add(&d->schedule, &d->read, BMS_READ);
	d->read.inputs = given->read;
	bms_schedule_add(&d->schedule, &d->call, BMS_CALL);
	d->call.cost_ns = given->call_ms * MS;
	bms_schedule_add(&d->schedule, &d->watch, BMS_WATCH);
	d->watch.inputs = given->watched;
	d->watch.period_ns = 100 * MS;
	d->watch.round_ns = 500 * MS;
	bms_schedule_add(&d->schedule, &d->scan, BMS_SCAN);
	if (given->next_scan_ms || bms_set_any(&given->scanned)) {
		d->scan.inputs = given->scanned;
		d->scan.period_ns = 20 * MS;
		d->scan.cost_ns = 4 * MS;
		d->scan.next = NOW + (given->next_scan_ms ?: 20) * MS;
	}
	bms_schedule_add(&d->schedule, &d->spare, BMS_SPARE);
	d->spare.inputs = given->spare;

	return d;
}

static const struct decision {
	const char *name;
	struct situation given;
	int wait_ms;
	enum bms_demand_kind kind;
	struct bms_set inputs;
} decisions[] = {
	{ "nothing to do", { }, NEVER },
	{ "a read", { .read = { CELLS } }, 0, BMS_READ, { CELLS } },
	{ "a call", { .call_ms = 5 }, 0, BMS_CALL },
	{ "one step at a time", { .read = { STEPS(0x6) } }, 0, BMS_READ, { STEPS(0x2) } },
	{ "a watch keeps its period", { { CELLS }, 30 }, 70 },
	{ "a watch that is due", { { CELLS }, 100 }, 0, BMS_WATCH, { CELLS } },
	{ "a lone step keeps the period", { { STEPS(0x8) }, 30 }, 70 },
	{ "a watch and a read share a pass", { { CELLS }, 100, { PINS } },
	  0, BMS_WATCH, { CELLS, PINS } },
	{ "but not two steps", { { STEPS(0x8) }, 100, { STEPS(0x1) } },
	  0, BMS_WATCH, { STEPS(0x8) } },
	{ "watched cells come along with any other", { { { 0x1 } }, 99, { { 0x2 } } },
	  0, BMS_READ, { { 0x3 } } },
	{ "a short call goes before a watch", { { CELLS }, 90, .call_ms = 5 }, 0, BMS_CALL },
	{ "a long one after it", { { CELLS }, 90, .call_ms = 60 }, 0, BMS_WATCH, { CELLS } },
	{ "a read fits before a scan", { .read = { PINS }, .next_scan_ms = 3 },
	  0, BMS_READ, { PINS } },
	{ "or waits for it", { .read = { PINS }, .next_scan_ms = 2 }, 2 },
	{ "and so does a call", { .call_ms = 5, .next_scan_ms = 4 }, 4 },
	{ "a call that fits nowhere follows a scan",
	  { .call_ms = 18, .next_scan_ms = 16, .after_scan = true }, 0, BMS_CALL },
	{ "a watch waits for a scan too", { { CELLS }, 100, .next_scan_ms = 2 }, 2 },
	{ "unless it cannot", { { CELLS }, 128, .next_scan_ms = 2 }, 0, BMS_WATCH, { CELLS } },
	{ "a scan goes before a read", { .read = { PINS }, .scanned = { CELLS } },
	  0, BMS_SCAN, { CELLS } },
	{ "an urgent watch rides on a scan", { { PINS }, 128, .scanned = { CELLS } },
	  0, BMS_SCAN, { CELLS, PINS } },
	{ "an urgent step goes before a scan", { { STEPS(0x8) }, 128, .scanned = { CELLS } },
	  0, BMS_WATCH, { STEPS(0x8) } },
	{ "a scan takes its step along", { .scanned = { CELLS, STEPS(0x6) } },
	  0, BMS_SCAN, { CELLS, STEPS(0x2) } },
	{ "spare time is used", { .spare = { STEPS(0x1) }, .next_scan_ms = 5 },
	  0, BMS_SPARE, { STEPS(0x1) } },
	{ "but no other", { .spare = { STEPS(0x1) }, .next_scan_ms = 4, .after_scan = true }, 4 },
	{ "cells wait for a discharge's rest", { .read = { CELLS }, .rest_ms = 7 }, 7 },
	{ "so does a whole scan", { .scanned = { CELLS, STEPS(0x1) }, .rest_ms = 7 }, 7 },
	{ "pins do not", { .read = { PINS }, .rest_ms = 7 }, 0, BMS_READ, { PINS } },
};

NAMED_CASES(decisions);

static void chooses_the_next_pass(struct kunit *test)
{
	const struct decision *row = test->param_value;
	struct demands *d = set_up(test, &row->given);
	struct bms_pass pass;
	unsigned int group;

	KUNIT_ASSERT_EQ(test, bms_schedule_next(&d->schedule, NOW, &pass), !row->wait_ms);
	KUNIT_EXPECT_EQ(test, pass.start,
			row->wait_ms == NEVER ? KTIME_MAX : NOW + row->wait_ms * MS);
	if (row->wait_ms)
		return;

	KUNIT_EXPECT_EQ(test, pass.kind, row->kind);
	for (group = 0; group < BMS_GROUPS; group++)
		KUNIT_EXPECT_EQ(test, pass.inputs.mask[group], row->inputs.mask[group]);
}

/* Asked for a gap of 10 ms */
static const struct gap {
	const char *name;
	struct situation given;
	bool has_gap;
} gaps[] = {
	{ "idle", { }, true },
	{ "a scan after it", { .next_scan_ms = 10 }, true },
	{ "a scan in it", { .next_scan_ms = 9 }, false },
	{ "a watched step after it", { { STEPS(0x1) }, 90 }, true },
	{ "a watched step in it", { { STEPS(0x1) }, 91 }, false },
	{ "a step to read", { .read = { STEPS(0x1) } }, false },
	{ "a step for spare time", { .spare = { STEPS(0x1) } }, true },
};

NAMED_CASES(gaps);

static void finds_gaps(struct kunit *test)
{
	const struct gap *row = test->param_value;

	KUNIT_EXPECT_EQ(test, bms_schedule_has_gap(&set_up(test, &row->given)->schedule, NOW,
						   10 * MS), row->has_gap);
}

static void a_pending_input_serves_a_scan_but_no_reader(struct kunit *test)
{
	static const struct situation given = { .read = { PINS }, .scanned = { CELLS, PINS } };
	struct demands *d = set_up(test, &given);
	const struct bms_set cells = { CELLS };
	struct bms_pass pass;

	KUNIT_ASSERT_TRUE(test, bms_schedule_next(&d->schedule, NOW, &pass));
	KUNIT_EXPECT_FALSE(test, pass.complete);
	bms_schedule_done(&d->schedule, &pass, &cells, NOW + 4 * MS);
	KUNIT_EXPECT_FALSE(test, bms_set_any(&d->scan.inputs));

	KUNIT_ASSERT_TRUE(test, bms_schedule_next(&d->schedule, NOW + 4 * MS, &pass));
	KUNIT_EXPECT_EQ(test, pass.kind, BMS_READ);
	KUNIT_EXPECT_TRUE(test, pass.complete);
	bms_schedule_done(&d->schedule, &pass, &pass.inputs, NOW + 7 * MS);
	KUNIT_EXPECT_FALSE(test, bms_set_any(&d->read.inputs));
}

/* One round of 20 ms converts all pins and extras. */
static u64 round_cost_ns(void *unused, const struct bms_set *inputs)
{
	return inputs->mask[BMS_PINS] | inputs->mask[BMS_EXTRAS] ? 20 * MS : 2 * MS;
}

static void a_pass_that_takes_a_round_gets_the_pending_pins(struct kunit *test)
{
	struct situation given = { .read.mask[BMS_EXTRAS] = 0x1, .next_scan_ms = 30 };
	struct demands *d = set_up(test, &given);
	struct bms_pass pass;

	d->schedule.cost_ns = round_cost_ns;
	d->schedule.pending = (struct bms_set){ PINS };
	KUNIT_ASSERT_TRUE(test, bms_schedule_next(&d->schedule, NOW, &pass));
	KUNIT_EXPECT_EQ(test, pass.inputs.mask[BMS_PINS], 0x3U);

	d->read.inputs = (struct bms_set){ CELLS };
	KUNIT_ASSERT_TRUE(test, bms_schedule_next(&d->schedule, NOW, &pass));
	KUNIT_EXPECT_EQ(test, pass.inputs.mask[BMS_PINS], 0U);
}

/* It is not due before the next scan, but two rounds would make it late. */
static void a_watch_and_a_scan_share_a_round(struct kunit *test)
{
	struct situation given = { { .mask[BMS_EXTRAS] = 0x1 }, 92, .scanned = { CELLS, PINS } };
	struct demands *d = set_up(test, &given);
	struct bms_pass pass;

	d->schedule.cost_ns = round_cost_ns;
	d->scan.period_ns = 7 * MS;
	KUNIT_ASSERT_TRUE(test, bms_schedule_next(&d->schedule, NOW, &pass));
	KUNIT_EXPECT_EQ(test, pass.kind, BMS_SCAN);
	KUNIT_EXPECT_EQ(test, pass.inputs.mask[BMS_EXTRAS], 0x1U);
	KUNIT_EXPECT_TRUE(test, pass.complete);
}

static void a_test_waits_while_a_stream_recovers_from_a_stall(struct kunit *test)
{
	struct situation given = { .next_scan_ms = 2040 };
	struct bms_pass pass = { .kind = BMS_SCAN, .start = NOW, .scan_start = NOW };
	struct demands *d = set_up(test, &given);
	ktime_t after = NOW + 2000 * MS;

	d->call.kind = BMS_TEST;
	d->call.cost_ns = 5 * MS;
	d->call.since = NOW;
	bms_schedule_done(&d->schedule, &pass, &pass.inputs, after);
	KUNIT_EXPECT_FALSE(test, bms_schedule_next(&d->schedule, after, &pass));
	KUNIT_EXPECT_TRUE(test, bms_schedule_next(&d->schedule, after + BMS_FRESH_NS, &pass));
}

static struct kunit_case schedule_cases[] = {
	KUNIT_CASE_PARAM(chooses_the_next_pass, decisions_gen_params),
	KUNIT_CASE_PARAM(finds_gaps, gaps_gen_params),
	KUNIT_CASE(a_pending_input_serves_a_scan_but_no_reader),
	KUNIT_CASE(a_pass_that_takes_a_round_gets_the_pending_pins),
	KUNIT_CASE(a_watch_and_a_scan_share_a_round),
	KUNIT_CASE(a_test_waits_while_a_stream_recovers_from_a_stall),
	{ }
};

static struct kunit_suite schedule_suite = {
	.name = "schedule",
	.test_cases = schedule_cases,
};

kunit_test_suite(schedule_suite);
