// SPDX-License-Identifier: GPL-2.0-only
/*
 * Every state that the switch state machine can reach together with a chip of two cells.
 *
 * The host may start, stop, write, pause and scan in any order, which includes the
 * orders that the chain's thread uses. Any frame or reply may be lost, so a cut cable
 * is a run of losses. Time may pass between any two moves, so a stall is a run of ticks.
 *
 * The only restriction: a chip whose watchdog is being fed for a whole watchdog time
 * takes the switches of one of the writes, or answers one of the scans, in that time.
 * No host can tell a chip that does neither from one behind a cut cable.
 */

#include <linux/jhash.h>
#include <linux/mm.h>
#include <linux/sched.h>
#include <linux/slab.h>

#include "../core/rules/switches.h"
#include "cases.h"

#define TICK_MS		300
#define TICK_NS		(TICK_MS * NSEC_PER_MSEC)
#define CELLS		2
#define CELL_SETS	BIT(CELLS)
#define MAX_STATES	BIT(20)
#define BUCKETS		(2 * MAX_STATES)

/* Times are kept in ticks from now, so that the states are finite. */
#define NOW		(1000LL * TICK_NS)
#define UNSET		S8_MIN
#define NEVER		S8_MAX

/* All times are in ticks. */
struct part {
	const char *name;
	u8 watchdog;		/* a silence after which the switches are open; 0 if none is */
	u8 timer;		/* of a discharge timer, which outlasts the watchdog */
	u8 delay;		/* the longest that the switches take to follow */
	bool has_mute;		/* a pause leaves the switches in their register */
	bool fed_by_writes;	/* and by no other traffic */
};

static const struct part parts[] = {
	{ "watchdog", .watchdog = 3 },
	{ "watchdog, MUTE", .watchdog = 3, .has_mute = true },
	{ "watchdog, discharge timer", .watchdog = 2, .timer = 4 },
	{ "watchdog, discharge timer, MUTE", .watchdog = 2, .timer = 4, .has_mute = true },
	{ "timer renewed by writes", .watchdog = 3, .fed_by_writes = true },
	{ "follows late", .watchdog = 4, .delay = 2, .fed_by_writes = true },
	{ "no watchdog", .has_mute = true },
};

NAMED_CASES(parts);

struct chip {
	u8 order;		/* its register */
	u8 closed;
	bool muted;
	u8 watchdog;		/* ticks left, or 0 */
	u8 timer;		/* likewise */
	u8 lag;			/* for how long the switches have not followed */
	u8 unnoticed;		/* for how long it has been fed against the restriction */
};

enum phase { IDLE, BEGUN, SENT, PHASES };

/* The core and the chip's driver. The members from @cells on are of the write under way. */
struct host {
	u8 silence;		/* ticks for which it leaves the bus alone */
	u8 told[CELLS];		/* of a late chip: 1 + ticks since it acknowledged "open", or 0 */
	u8 phase;
	u8 cells;
	bool paused;
	bool confirmed;
	s8 began;
	s8 timer_end;
};

/* Without refusing_since, which only says when to starve: the search does that at any time. */
struct machine {
	u8 state, wanted, maybe_on, following;
	s8 followed_at[CELLS], watchdog_end, timer_end;
};

/* Only bytes, so that it has no padding to hash */
struct state {
	struct chip chip;
	struct host host;
	struct machine machine;
};

struct world {
	const struct part *part;
	const struct bms_chip_info *info;
	struct chip chip;
	struct host host;
	struct bms_switches sw;
	ktime_t now;
};

static ktime_t to_time(const struct world *w, s8 ticks)
{
	return ticks == UNSET ? 0 : ticks == NEVER ? KTIME_MAX : w->now + (s64)ticks * TICK_NS;
}

/* A time that has passed means the same to the machine however long ago that was. */
static s8 to_ticks(const struct world *w, ktime_t time)
{
	if (!time || time == KTIME_MAX)
		return time ? NEVER : UNSET;

	return max_t(s64, div_s64(time - w->now, TICK_NS), 0);
}

static void load(struct world *w, const struct state *state)
{
	const struct machine *m = &state->machine;

	w->now = NOW;
	w->chip = state->chip;
	w->host = state->host;
	w->sw = (struct bms_switches){
		.state = m->state,
		.wanted = m->wanted,
		.maybe_on = m->maybe_on,
		.following = m->following,
		.followed_at = { to_time(w, m->followed_at[0]), to_time(w, m->followed_at[1]) },
		.watchdog_end = to_time(w, m->watchdog_end),
		.timer_end = to_time(w, m->timer_end),
	};
}

static void save(const struct world *w, struct state *state)
{
	const struct bms_switches *sw = &w->sw;
	/* Of a stalled write, it only matters whether it began before the chip had followed. */
	s8 began = w->host.began && w->part->delay ? -1 : 0;
	unsigned int cell;

	state->chip = w->chip;
	state->host = w->host;
	state->host.began = began;
	state->machine = (struct machine){
		.state = sw->state,
		.wanted = sw->wanted,
		.maybe_on = sw->maybe_on,
		.following = sw->following,
		.watchdog_end = to_ticks(w, sw->watchdog_end),
		.timer_end = sw->timer_end <= w->now ? UNSET : to_ticks(w, sw->timer_end),
	};
	for (cell = 0; cell < CELLS; cell++) {
		bool waits = sw->following & BIT(cell) &&
			     sw->followed_at[cell] > to_time(w, w->host.began);

		state->machine.followed_at[cell] = waits ? to_ticks(w, sw->followed_at[cell]) :
							   UNSET;
	}
}

static void chip_follow(struct chip *chip)
{
	chip->closed = chip->muted ? 0 : chip->order;
	chip->lag = 0;
}

static void chip_hear(struct world *w)
{
	if (!w->part->fed_by_writes)
		w->chip.watchdog = w->part->watchdog;
}

static void chip_take(struct world *w, u8 switches, u8 timer)
{
	w->chip.order = switches;
	w->chip.timer = timer;
	w->chip.unnoticed = 0;
	if (w->part->fed_by_writes)
		w->chip.watchdog = switches ? w->part->watchdog - w->part->delay : 0;
}

static void chip_tick(struct world *w)
{
	struct chip *chip = &w->chip;

	if (chip->closed != chip->order && w->part->delay && ++chip->lag == w->part->delay)
		chip_follow(chip);
	if (chip->timer && !--chip->timer)
		chip->order = 0;
	if (chip->watchdog && !--chip->watchdog) {
		chip->muted = false;
		if (!chip->timer)
			chip->order = 0;
	}

	chip->unnoticed = chip->watchdog && !w->part->fed_by_writes ? chip->unnoticed + 1 : 0;
	if (!w->part->delay || chip->closed == chip->order)
		chip_follow(chip);
}

/* Each move returns whether it is possible. */
static bool tick(struct world *w, unsigned int unused)
{
	struct host *host = &w->host;
	unsigned int cell;

	w->now += TICK_NS;
	chip_tick(w);

	host->silence -= !!host->silence;
	host->began -= host->phase != IDLE;
	host->timer_end -= !!host->timer_end;
	for (cell = 0; cell < CELLS; cell++)
		host->told[cell] += host->told[cell] && host->told[cell] <= w->part->delay;

	/* The restriction */
	return !w->chip.unnoticed || w->chip.unnoticed < w->part->watchdog;
}

static bool reset(struct world *w, unsigned int unused)
{
	w->chip = (struct chip){ };

	return true;
}

static bool follow(struct world *w, unsigned int unused)
{
	chip_follow(&w->chip);

	return w->part->delay;
}

/* In the middle of a write, a driver can end discharges but not start them. */
static bool want(struct world *w, unsigned int cells)
{
	if (w->host.phase != IDLE && cells & ~w->sw.wanted)
		return false;

	bms_switches_want(&w->sw, cells);

	return true;
}

enum fate { LOST, HEARD, ANSWERED, FATES };

static bool scan(struct world *w, unsigned int fate)
{
	if (w->host.silence && fate != LOST)
		return false;

	if (fate != LOST)
		chip_hear(w);
	if (fate == ANSWERED)
		w->chip.unnoticed = 0;
	bms_switches_scanned(&w->sw, w->info, fate == ANSWERED, w->now);

	return true;
}

/* Starts, tests and a driver's own calls, of which the machine is not told */
static bool other_traffic(struct world *w, unsigned int unused)
{
	chip_hear(w);

	return !w->host.silence;
}

#define PAUSE		BIT(0)
#define CHECK_LOST	BIT(1)

/* A late chip's driver begins by checking the switches that have had the time to open. */
static bool begin_write(struct world *w, unsigned int how)
{
	struct host *host = &w->host;
	unsigned int cell;
	u8 stray = 0;

	if (host->silence || (how & CHECK_LOST && !w->part->delay))
		return false;

	for (cell = 0; cell < CELLS; cell++)
		if (host->told[cell] > w->part->delay && !(how & CHECK_LOST))
			stray |= w->chip.closed & BIT(cell);

	host->phase = BEGUN;
	host->cells = w->sw.wanted;
	host->paused = how & PAUSE;
	host->confirmed = !stray && !(how & CHECK_LOST);
	if (stray)
		bms_switches_found_closed(&w->sw, w->info, stray, w->now);

	return true;
}

#define TAKES_SWITCHES	BIT(0)
#define TAKES_MUTE	BIT(1)	/* or UNMUTE */
#define REPLIES		BIT(2)
#define DUTY_OFF	BIT(3)	/* discharges run, but their switches are to be open */
#define ARMS_TIMER	BIT(4)
#define UNHARMED	(TAKES_SWITCHES | TAKES_MUTE | REPLIES)

static bool reads_back(const struct world *w, u8 switches, u8 timer)
{
	if (w->part->has_mute && w->chip.muted != w->host.paused)
		return false;

	return w->chip.muted || (w->chip.order == switches && w->chip.timer <= timer);
}

static bool send_write(struct world *w, unsigned int how)
{
	const struct part *part = w->part;
	struct host *host = &w->host;
	u8 switches = how & DUTY_OFF || (host->paused && !part->has_mute) ? 0 : host->cells;
	u8 timer = how & ARMS_TIMER && switches ? part->timer : 0;
	unsigned int cell;

	if (how & ARMS_TIMER && !timer)
		return false;

	if (how & UNHARMED)
		chip_hear(w);
	if (how & TAKES_SWITCHES)
		chip_take(w, switches, timer);
	if (how & TAKES_MUTE && part->has_mute)
		w->chip.muted = host->paused;
	if (!part->delay || w->chip.closed == w->chip.order)
		chip_follow(&w->chip);

	/* A late chip can only acknowledge, and does so even if it ignores the write. */
	host->confirmed &= how & REPLIES && (part->delay || reads_back(w, switches, timer));
	for (cell = 0; cell < CELLS && part->delay; cell++)
		if (switches & BIT(cell) || (how & REPLIES && !host->told[cell]))
			host->told[cell] = !(switches & BIT(cell));

	/* A chip that has confirmed is plainly not cut off, so the restriction starts anew. */
	if (host->confirmed)
		w->chip.unnoticed = 0;
	host->timer_end = timer;
	host->phase = SENT;

	return true;
}

static bool end_write(struct world *w, unsigned int unused)
{
	struct host *host = &w->host;
	const struct bms_switch_write write = {
		.cells = host->cells,
		.paused = host->paused,
		.confirmed = host->confirmed,
		.began = to_time(w, host->began),
		.ended = w->now,
		.timer_end = to_time(w, host->timer_end ?: UNSET),
	};

	bms_switches_written(&w->sw, w->info, &write);
	*host = (struct host){ .told = { host->told[0], host->told[1] } };

	return true;
}

/* Another chip's refusal can cause this at any time. The chip may hear the last frame. */
static bool starve(struct world *w, unsigned int unused)
{
	if (w->sw.wanted || !scan(w, ANSWERED))
		return false;

	scan(w, LOST);
	if (!w->part->fed_by_writes)
		w->host.silence = w->part->watchdog;

	return true;
}

static const struct move {
	const char *name;
	bool (*make)(struct world *w, unsigned int variant);
	unsigned int variants[PHASES];
} moves[] = {
	{ "tick", tick, { 1, 1, 1 } },
	{ "reset", reset, { 1, 1, 1 } },
	{ "follow", follow, { 1, 1, 1 } },
	{ "want", want, { CELL_SETS, CELL_SETS, CELL_SETS } },
	{ "scan", scan, { [IDLE] = FATES } },
	{ "other_traffic", other_traffic, { 1, 1, 1 } },
	{ "begin_write", begin_write, { [IDLE] = 2 * CHECK_LOST } },
	{ "send_write", send_write, { [BEGUN] = 2 * ARMS_TIMER } },
	{ "end_write", end_write, { [SENT] = 1 } },
	{ "starve", starve, { [IDLE] = 1 } },
};

static void write_whole(struct world *w, unsigned int pause, unsigned int how)
{
	if (!begin_write(w, pause | (!(how & REPLIES) && w->part->delay ? CHECK_LOST : 0)))
		return;

	send_write(w, how);
	end_write(w, 0);
}

/* After a stop, the core scans in every tick, with a pause for another chip's discharge. */
static bool opens_within(struct world w, unsigned int how, unsigned int ticks)
{
	enum fate fate = how & REPLIES ? ANSWERED : LOST;

	want(&w, 0);
	do {
		write_whole(&w, PAUSE, how);
		write_whole(&w, 0, how);
		scan(&w, w.host.silence ? LOST : fate);
		if (bms_switches_refused(&w.sw, w.info, w.now))
			starve(&w, 0);
		if (w.sw.state == BMS_OPEN)
			return true;

		tick(&w, 0);
		/* The core looks at the watchdog before it ends a silence. */
		if (w.sw.watchdog_end <= w.now)
			scan(&w, LOST);
	} while (ticks--);

	return false;
}

/* Returns the promise that this state breaks, if any. */
static const char *judge(const struct world *w)
{
	const struct part *part = w->part;
	unsigned int expiry = part->watchdog + part->timer + w->host.silence;
	u8 live = w->chip.closed | w->chip.order;

	if (live & ~w->sw.maybe_on)
		return "a cell is shown open, but its switch is closed or can close";
	if (w->sw.state == BMS_OPEN && w->sw.maybe_on)
		return "the chain may sleep with a switch unconfirmed";
	if (w->sw.wanted & ~w->sw.maybe_on)
		return "a discharge is not shown";

	/* Every write can end, so what holds between writes is reached from all states. */
	if (w->host.phase != IDLE)
		return NULL;
	if (!opens_within(*w, UNHARMED, w->host.silence + 2 * part->delay))
		return "a stop is not confirmed over a sound link";
	if (part->watchdog && !opens_within(*w, 0, expiry))
		return "a chip that is out of reach never counts as open";
	if (part->watchdog && !opens_within(*w, REPLIES | TAKES_MUTE, expiry + 1 + part->delay))
		return "a chip that ignores writes is not left to its watchdog";

	return NULL;
}

struct visit {
	struct state state;
	u8 move;
	u8 variant;
	u32 parent;
};

/* The nodes are in the order of their discovery, so they are the queue too. */
struct search {
	struct visit nodes[MAX_STATES];
	u32 buckets[BUCKETS];	/* 1 + index of a node, or 0 */
	u32 count;
};

static void visit(struct kunit *test, const struct visit *node)
{
	u32 bucket = jhash(&node->state, sizeof(node->state), 0) % BUCKETS;
	struct search *search = test->priv;

	for (; search->buckets[bucket]; bucket = (bucket + 1) % BUCKETS)
		if (!memcmp(&search->nodes[search->buckets[bucket] - 1].state, &node->state,
			    sizeof(node->state)))
			return;

	KUNIT_ASSERT_LT(test, search->count, MAX_STATES);
	search->nodes[search->count++] = *node;
	search->buckets[bucket] = search->count;
}

static void expand(struct kunit *test, const struct world *from, u32 index)
{
	const struct search *search = test->priv;
	struct visit node = { .parent = index };
	unsigned int variants;
	struct world w;

	for (node.move = 0; node.move < ARRAY_SIZE(moves); node.move++) {
		variants = moves[node.move].variants[from->host.phase];
		for (node.variant = 0; node.variant < variants; node.variant++) {
			w = *from;
			if (!moves[node.move].make(&w, node.variant))
				continue;

			save(&w, &node.state);
			if (memcmp(&node.state, &search->nodes[index].state, sizeof(node.state)))
				visit(test, &node);
		}
	}
}

static void fail_with_path(struct kunit *test, u32 index, const char *fault)
{
	const struct search *search = test->priv;

	for (; index; index = search->nodes[index].parent)
		KUNIT_FAIL(test, "after %s(%#x)", moves[search->nodes[index].move].name,
			   search->nodes[index].variant);
	KUNIT_FAIL(test, "%s; the moves above are from last to first", fault);
}

static void no_reachable_state_breaks_a_promise(struct kunit *test)
{
	const struct part *part = test->param_value;
	const struct bms_chip_info info = {
		.watchdog_ms = part->watchdog * TICK_MS,
		/* With the quarter that the machine adds, a whole number of ticks */
		.switch_delay_ms = part->delay * TICK_MS * 4 / 5,
		.has_timer = part->fed_by_writes,
	};
	struct world w = { .part = part, .info = &info, .now = NOW };
	struct search *search = test->priv;
	unsigned long states_seen = 0;
	struct visit first = { };
	const char *fault;
	u32 index;

	save(&w, &first.state);
	visit(test, &first);

	for (index = 0; index < search->count; index++) {
		load(&w, &search->nodes[index].state);
		fault = judge(&w);
		if (fault) {
			fail_with_path(test, index, fault);
			return;
		}

		states_seen |= BIT(w.sw.state);
		expand(test, &w, index);
		cond_resched();
	}

	kunit_info(test, "%s: %u states\n", part->name, search->count);
	KUNIT_EXPECT_EQ(test, states_seen, GENMASK(BMS_OPENING, BMS_OPEN));
}

static int search_init(struct kunit *test)
{
	test->priv = kvcalloc(1, sizeof(struct search), GFP_KERNEL);

	return test->priv ? 0 : -ENOMEM;
}

static void search_exit(struct kunit *test)
{
	kvfree(test->priv);
}

static struct kunit_case search_cases[] = {
	KUNIT_CASE_PARAM(no_reachable_state_breaks_a_promise, parts_gen_params),
	{ }
};

static struct kunit_suite search_suite = {
	.name = "switches-search",
	.init = search_init,
	.exit = search_exit,
	.test_cases = search_cases,
};

kunit_test_suite(search_suite);
