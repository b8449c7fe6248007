// SPDX-License-Identifier: GPL-2.0-only
/* The scheduler's promises, on simulated chains with random costs and mixes of demands */

#include <linux/math64.h>
#include <linux/sched.h>

#include "../core/rules/pace.h"
#include "../core/rules/schedule.h"
#include "cases.h"

#define US		((s64)NSEC_PER_USEC)
#define MS		((s64)NSEC_PER_MSEC)
#define SEEDS		80
#define BEGIN		(100000 * MS)
/* At first every watched input is overdue at once. */
#define SETTLED		(BEGIN + 1000 * MS)
#define END		(BEGIN + 5000 * MS)

/* Those who wait for the bus, again and again */
enum { READER, CALLER, TESTER, CLIENTS };

struct client {
	struct bms_demand demand;
	ktime_t asks_at;
	ktime_t waiting_since;
};

struct world {
	struct kunit *test;
	unsigned int seed;
	struct rnd_state random;
	struct bms_schedule schedule;
	ktime_t now;
	ktime_t rested_at;

	s64 group_ns[BMS_GROUPS];
	s64 longest_piece_ns;
	s64 longest_pause_ns;		/* of a client between two requests */
	struct bms_set readable;

	struct bms_demand events;
	struct bms_demand checks;
	struct client clients[CLIENTS];
	struct bms_demand scan;
	struct bms_set streamed;
	struct bms_pace pace;
	bool scanning;
	s64 scan_ns;
	unsigned int scans;

	/* What the world has seen, after SETTLED */
	ktime_t sampled[BMS_GROUPS][BMS_SLOTS];
	s64 oldest_ns[BMS_GROUPS];	/* of the inputs with events */
	s64 oldest_checked_ns[BMS_GROUPS];
	s64 longest_wait_ns;
	s64 longest_scan_ns;
	s64 latest_scan_ns;
	u64 missed;
};

#define EXPECT_AT_MOST(value, most) \
	KUNIT_EXPECT_LE_MSG(test, (s64)(value), (s64)(most), "seed %u", seed)

static u64 cost_ns(void *context, const struct bms_set *inputs)
{
	const struct world *w = context;
	unsigned int group;
	u64 ns = 0;

	for (group = 0; group < BMS_GROUPS; group++)
		ns += inputs->mask[group] ? w->group_ns[group] : 0;

	return ns;
}

static s64 random_ns(struct world *w, s64 low_ns, s64 high_ns)
{
	return random_in(&w->random, div_s64(low_ns, US), div_s64(high_ns, US)) * US;
}

static struct bms_set random_inputs(struct world *w, struct bms_set set)
{
	unsigned int group;

	for (group = 0; group < BMS_GROUPS; group++)
		if (one_in(&w->random, 2))
			set.mask[group] = 0;
		else if (one_in(&w->random, 2))
			set.mask[group] &= prandom_u32_state(&w->random);

	return set;
}

static const struct bms_set everything = { { 0x3ffff, 0x1ff, 0x7, U32_MAX } };

/*
 * With a @slowness of 1, costs go up to those of eight chips in the default mode. The
 * watches then need at most three quarters of the bus.
 */
static void create(struct world *w, struct kunit *test, unsigned int seed, int slowness)
{
	static const enum bms_demand_kind kinds[CLIENTS] = { BMS_READ, BMS_CALL, BMS_TEST };
	unsigned int i;

	memset(w, 0, sizeof(*w));
	w->test = test;
	w->seed = seed;
	w->now = BEGIN;
	random_seed(&w->random, seed);

	w->group_ns[BMS_CELLS] = random_ns(w, 1 * MS, 10 * MS) * slowness;
	w->group_ns[BMS_PINS] = random_ns(w, 1 * MS, 5 * MS) * slowness;
	w->group_ns[BMS_EXTRAS] = random_ns(w, 1 * MS, 3 * MS) * slowness;
	w->group_ns[BMS_STEPS] = random_ns(w, 2 * MS, 8 * MS) * slowness;
	w->longest_piece_ns = 12 * MS * slowness;
	w->longest_pause_ns = one_in(&w->random, 2) ? 0 : 300 * MS;
	w->readable = everything;

	bms_schedule_init(&w->schedule, cost_ns, w);
	for (i = 0; i < CLIENTS; i++) {
		bms_schedule_add(&w->schedule, &w->clients[i].demand, kinds[i]);
		w->clients[i].asks_at = one_in(&w->random, 3) ? KTIME_MAX : BEGIN;
	}

	bms_schedule_add(&w->schedule, &w->events, BMS_WATCH);
	w->events.period_ns = 100 * MS;
	w->events.round_ns = 500 * MS;
	bms_schedule_add(&w->schedule, &w->checks, BMS_WATCH);
	w->checks.period_ns = 250 * MS;
	w->checks.round_ns = 900 * MS;
	bms_schedule_add(&w->schedule, &w->scan, BMS_SCAN);
}

/* A stream of the cells and perhaps more; returns what one scan costs. */
static s64 choose_stream(struct world *w)
{
	w->streamed = random_inputs(w, everything);
	w->streamed.mask[BMS_CELLS] = everything.mask[BMS_CELLS];

	return cost_ns(w, &w->streamed);
}

static void start_stream(struct world *w, s64 period_ns)
{
	bms_pace_estimate(&w->pace, cost_ns(w, &w->streamed));
	w->pace.asked_ns = period_ns;
	w->pace.due = BEGIN + random_ns(w, 0, 100 * MS);
}

/* None, or one at any rate from slow to flat out */
static void maybe_stream(struct world *w)
{
	s64 scan_ns;

	if (one_in(&w->random, 4))
		return;

	scan_ns = choose_stream(w);
	start_stream(w, random_ns(w, scan_ns / 2, one_in(&w->random, 2) ? 2 * scan_ns :
									  scan_ns + 300 * MS));
}

static void maybe_discharge(struct world *w)
{
	if (one_in(&w->random, 2))
		return;

	w->checks.inputs = random_inputs(w, everything);
	w->checks.inputs.mask[BMS_CELLS] = everything.mask[BMS_CELLS];
	w->checks.inputs.mask[BMS_EXTRAS] = BIT(0);
}

/* The stream's multiplexer steps take turns, one in each scan. */
static u32 next_step(struct world *w)
{
	u32 steps = w->streamed.mask[BMS_STEPS];
	unsigned int skip;

	for (skip = steps ? w->scans % hweight32(steps) : 0; skip; skip--)
		steps &= steps - 1;

	return steps & -steps;
}

/* Returns when the next scan is due. */
static ktime_t stream_work(struct world *w)
{
	s64 late_ns;
	u64 missed;

	if (!w->pace.asked_ns || bms_set_any(&w->scan.inputs))
		return KTIME_MAX;

	if (w->scanning) {
		w->scan.cost_ns = w->scan_ns;
		bms_pace_end(&w->pace, w->scan_ns, true, w->now);
		w->scanning = false;
	}
	if (w->now < w->pace.due)
		return w->pace.due;

	late_ns = w->now - w->pace.due;
	missed = bms_pace_begin(&w->pace, w->now);
	if (w->now >= SETTLED) {
		w->latest_scan_ns = max(w->latest_scan_ns, late_ns);
		w->missed += missed;
	}
	w->scan.inputs = w->streamed;
	w->scan.inputs.mask[BMS_STEPS] = next_step(w);
	w->scan.period_ns = bms_pace_period_ns(&w->pace);
	w->scan.wire_period_ns = w->pace.asked_ns;
	w->scan.next = w->pace.due;
	w->scanning = true;
	w->scan_ns = 0;
	w->scans++;

	return w->pace.due;
}

/* Returns when it next asks for the bus. */
static ktime_t client_work(struct world *w, struct client *client)
{
	struct bms_demand *demand = &client->demand;
	u32 *steps = &demand->inputs.mask[BMS_STEPS];

	if (client->waiting_since && !bms_set_any(&demand->inputs) && !demand->cost_ns) {
		client->waiting_since = 0;
		client->asks_at = w->now + random_ns(w, 0, w->longest_pause_ns);
	}
	if (client->waiting_since)
		return KTIME_MAX;
	if (w->now < client->asks_at)
		return client->asks_at;

	client->waiting_since = w->now;
	if (demand->kind != BMS_READ) {
		demand->cost_ns = random_ns(w, 1 * MS, w->longest_piece_ns);
		return KTIME_MAX;
	}

	/* A reader wants everything, one bank or one step. */
	if (one_in(&w->random, 8))
		demand->inputs = w->readable;
	while (!bms_set_any(&demand->inputs)) {
		unsigned int group = random_in(&w->random, 0, BMS_GROUPS - 1);

		demand->inputs.mask[group] = w->readable.mask[group];
		*steps &= BIT(random_in(&w->random, 0, BMS_SLOTS - 1));
	}

	return KTIME_MAX;
}

static void note_age(struct world *w, ktime_t since, s64 *longest_ns)
{
	*longest_ns = max_t(s64, *longest_ns, w->now - max_t(ktime_t, since, SETTLED));
}

/* A sample dates from the start of its pass, and its successor is known at the end of one. */
static void note_ages(struct world *w, const struct bms_set *inputs, s64 *oldest_ns)
{
	unsigned int group, slot;

	for (group = 0; group < BMS_GROUPS; group++)
		bms_for_each_slot(slot, inputs->mask[group])
			note_age(w, w->sampled[group][slot], &oldest_ns[group]);
}

static void note_waits(struct world *w)
{
	unsigned int i;

	if (w->now < SETTLED)
		return;

	note_ages(w, &w->events.inputs, w->oldest_ns);
	note_ages(w, &w->checks.inputs, w->oldest_checked_ns);
	for (i = 0; i < CLIENTS; i++)
		if (w->clients[i].waiting_since)
			note_age(w, w->clients[i].waiting_since, &w->longest_wait_ns);
	if (w->scanning)
		note_age(w, w->pace.began, &w->longest_scan_ns);
}

static s64 pass_ns(struct world *w, const struct bms_pass *pass)
{
	if (pass->kind >= BMS_CALL)
		return w->clients[pass->kind == BMS_CALL ? CALLER : TESTER].demand.cost_ns;

	return cost_ns(w, &pass->inputs);
}

static void make_pass(struct world *w, const struct bms_pass *pass)
{
	struct client *reader = &w->clients[READER];
	struct bms_set unread = reader->demand.inputs;
	s64 ns = pass_ns(w, pass);
	unsigned int group, slot;

	if (pass->kind >= BMS_CALL) {
		KUNIT_ASSERT_FALSE_MSG(w->test, bms_set_any(&pass->inputs), "seed %u", w->seed);
		w->clients[pass->kind == BMS_CALL ? CALLER : TESTER].demand.cost_ns = 0;
	}
	KUNIT_ASSERT_GT_MSG(w->test, ns, 0, "seed %u: a pass for nothing", w->seed);
	KUNIT_ASSERT_LE_MSG(w->test, hweight32(pass->inputs.mask[BMS_STEPS]), 1U,
			    "seed %u", w->seed);

	/* Cells that go early, or ride on a scan, wait inside the pass for the rest to end. */
	if (pass->inputs.mask[BMS_CELLS])
		w->now = max(w->now, w->rested_at);
	w->now += ns;
	w->scan_ns += pass->kind == BMS_SCAN ? ns : 0;
	note_waits(w);
	for (group = 0; group < BMS_GROUPS; group++)
		bms_for_each_slot(slot, pass->inputs.mask[group])
			w->sampled[group][slot] = pass->start;
	bms_schedule_done(&w->schedule, pass, &pass->inputs, w->now);

	/* A read of many steps waits anew for each. */
	if (!bms_set_within(unread, &reader->demand.inputs))
		reader->waiting_since = w->now;

	/* A discharge that was paused is owed as long again. */
	if (pass->inputs.mask[BMS_CELLS] && bms_set_any(&w->checks.inputs)) {
		w->rested_at = w->now + w->group_ns[BMS_CELLS];
		bms_schedule_rest_cells(&w->schedule, w->rested_at);
	}
}

/* While the bus is idle, work may wait only for a scan that it would delay, or for a rest. */
static void sleep_until(struct world *w, ktime_t until)
{
	ktime_t next_scan = w->scanning ? w->rested_at : w->scans ? w->pace.due : KTIME_MAX;
	bool resting = until <= w->rested_at;
	const struct bms_demand *demand;
	struct bms_pass pass;
	bool waiting = false;
	unsigned int i;

	KUNIT_ASSERT_GT_MSG(w->test, until, w->now, "seed %u: it spins", w->seed);
	KUNIT_ASSERT_FALSE_MSG(w->test, w->scanning && !resting, "seed %u: a scan waits", w->seed);
	for (i = 0; i < CLIENTS; i++) {
		demand = &w->clients[i].demand;
		waiting |= w->clients[i].waiting_since;
		if (w->clients[i].waiting_since && !(resting && demand->inputs.mask[BMS_CELLS]))
			KUNIT_ASSERT_GT_MSG(w->test, w->now + (s64)(demand->cost_ns ?:
					    cost_ns(w, &demand->inputs)), next_scan,
					    "seed %u: client %u waits", w->seed, i);
	}

	/* With no client to go before, a watch runs only if it is due. */
	if (!waiting && bms_schedule_next(&w->schedule, until - 1, &pass))
		KUNIT_ASSERT_GT_MSG(w->test, until - 1 + pass_ns(w, &pass), next_scan,
				    "seed %u: an earlier wake-up finds work", w->seed);

	w->now = until;
	note_waits(w);
}

static void run(struct world *w)
{
	struct bms_pass pass;
	unsigned int i;
	ktime_t next;

	while (w->now < END) {
		next = min(stream_work(w), END);
		for (i = 0; i < CLIENTS; i++)
			next = min(next, client_work(w, &w->clients[i]));

		if (bms_schedule_next(&w->schedule, w->now, &pass))
			make_pass(w, &pass);
		else
			sleep_until(w, min(next, pass.start));
	}
	cond_resched();
}

static void events_come_in_time_whatever_else_runs(struct kunit *test)
{
	struct world *w = test->priv;

	for (unsigned int seed = 1; seed <= SEEDS; seed++) {
		create(w, test, seed, 1);
		w->events.inputs = random_inputs(w, everything);
		w->events.inputs.mask[BMS_CELLS] |= BIT(random_in(&w->random, 0, 17));
		if (one_in(&w->random, 2))
			w->events.inputs.mask[BMS_STEPS] = U32_MAX;
		maybe_discharge(w);
		maybe_stream(w);
		run(w);

		EXPECT_AT_MOST(w->oldest_ns[BMS_CELLS], 150 * MS);
		EXPECT_AT_MOST(w->oldest_ns[BMS_STEPS], 600 * MS);
		EXPECT_AT_MOST(w->oldest_checked_ns[BMS_CELLS], 300 * MS);
		EXPECT_AT_MOST(w->oldest_checked_ns[BMS_STEPS], 1000 * MS);
	}
}

static void a_lone_watched_step_comes_sooner(struct kunit *test)
{
	struct world *w = test->priv;

	for (unsigned int seed = 1; seed <= SEEDS; seed++) {
		create(w, test, seed, 1);
		w->events.inputs = random_inputs(w, everything);
		w->events.inputs.mask[BMS_STEPS] = BIT(random_in(&w->random, 0, 31));
		maybe_discharge(w);
		maybe_stream(w);
		run(w);

		EXPECT_AT_MOST(w->oldest_ns[BMS_STEPS], 250 * MS);
	}
}

/* A turn comes within BMS_PATIENCE_NS, give or take a pass of each of the six demands. */
static void nobody_starves_in_overload(struct kunit *test)
{
	struct world *w = test->priv;
	unsigned int group;
	s64 turn_ns;

	for (unsigned int seed = 1; seed <= SEEDS; seed++) {
		create(w, test, seed, 2 + seed % 4);
		w->events.inputs = everything;
		w->events.inputs.mask[BMS_STEPS] >>= random_in(&w->random, 0, 31);
		maybe_discharge(w);
		start_stream(w, choose_stream(w) / 2);
		run(w);

		turn_ns = BMS_PATIENCE_NS + 6 * cost_ns(w, &everything);
		EXPECT_AT_MOST(w->longest_wait_ns, turn_ns);
		EXPECT_AT_MOST(w->longest_scan_ns, 2 * turn_ns);
		for (group = 0; group < BMS_BANKS; group++) {
			EXPECT_AT_MOST(w->oldest_ns[group], turn_ns);
			EXPECT_AT_MOST(w->oldest_checked_ns[group], turn_ns);
		}
	}
}

/* Here any one request fits between two scans, so it does not even make one late. */
static void clients_cost_a_stream_with_spare_time_no_scan(struct kunit *test)
{
	struct world *w = test->priv;
	s64 period_ns;

	for (unsigned int seed = 1; seed <= SEEDS; seed++) {
		create(w, test, seed, 1);
		period_ns = choose_stream(w) + random_ns(w, 0, 30 * MS);
		period_ns += max_t(s64, w->longest_piece_ns, cost_ns(w, &everything));
		start_stream(w, period_ns);
		run(w);

		EXPECT_AT_MOST(w->missed, 0);
		EXPECT_AT_MOST(w->latest_scan_ns, 0);
		EXPECT_AT_MOST(bms_pace_period_ns(&w->pace), period_ns);
		EXPECT_AT_MOST(w->longest_wait_ns, 2 * CLIENTS * period_ns);
	}
}

/* And here it does not: a piece makes a scan late, by under a period, and the stream catches up. */
static void long_pieces_cost_a_stream_with_spare_time_no_scan(struct kunit *test)
{
	struct world *w = test->priv;
	s64 scan_ns, period_ns;

	for (unsigned int seed = 1; seed <= SEEDS; seed++) {
		create(w, test, seed, 1);
		scan_ns = choose_stream(w);
		period_ns = random_ns(w, scan_ns + scan_ns / 4, 2 * scan_ns);
		w->longest_piece_ns = period_ns;
		w->readable = w->streamed;
		start_stream(w, period_ns);
		run(w);

		EXPECT_AT_MOST(w->missed, 0);
		EXPECT_AT_MOST(bms_pace_period_ns(&w->pace), period_ns);
		EXPECT_AT_MOST(w->longest_wait_ns, BMS_PATIENCE_NS + 2 * CLIENTS * period_ns);
	}
}

static int world_init(struct kunit *test)
{
	test->priv = kunit_kzalloc(test, sizeof(struct world), GFP_KERNEL);

	return test->priv ? 0 : -ENOMEM;
}

static struct kunit_case world_cases[] = {
	KUNIT_CASE(events_come_in_time_whatever_else_runs),
	KUNIT_CASE(a_lone_watched_step_comes_sooner),
	KUNIT_CASE(nobody_starves_in_overload),
	KUNIT_CASE(clients_cost_a_stream_with_spare_time_no_scan),
	KUNIT_CASE(long_pieces_cost_a_stream_with_spare_time_no_scan),
	{ }
};

static struct kunit_suite world_suite = {
	.name = "schedule-world",
	.init = world_init,
	.test_cases = world_cases,
};

kunit_test_suite(world_suite);
