// SPDX-License-Identifier: GPL-2.0-only
/* An isoSPI ring: where it is cut, what the driver says of that, and what must go on meanwhile */

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include "soak.h"

#define WHOLE		(-1)
/* A mended cable must hold for half of this. */
#define REPORT_MS	1000
/* The cables are tested after a scan, once a second. */
#define ANNOUNCE_MS	(1000 + CHECK_MS + board.recovery_ms)
#define LONGEST_DROPOUT_US	200000
#define LONGEST_CONTACT_SCANS	50

static PROMISE(the_break_is_placed);
static PROMISE(a_break_is_announced);
static PROMISE(no_break_is_announced_falsely);
static PROMISE(a_discharge_outlasts_a_break);
static PROMISE(two_breaks_lose_only_the_chips_between);

/* It stays from one fault to the next, so all else is tried on a broken ring too. */
static int cut = WHOLE;
static struct pollfd report = { .events = POLLPRI };

void ring_init(void)
{
	if (!board.has_far_bridge)
		return;

	cut = file_number(sim_file("cut"));
	report.fd = open(device_file("ring_break"), O_RDONLY);
	CHECK(report.fd >= 0);

	make_promise(&the_break_is_placed);
	make_promise(&a_break_is_announced);
	make_promise(&no_break_is_announced_falsely);
	make_promise(&a_discharge_outlasts_a_break);
	make_promise(&two_breaks_lose_only_the_chips_between);
}

static void set_cut(int cable)
{
	cut = cable;
	note("cut: %d", cut);
	file_write(sim_file("cut"), text_of("%d", cut));
}

static int pick_other_cable(void)
{
	int cable;

	do {
		cable = pick(pack->chips + 1);
	} while (cable == cut);

	return cable;
}

/* A broken ring is mended, or at the same moment broken elsewhere. */
void move_cut(void)
{
	set_cut(cut != WHOLE && pick(2) ? WHOLE : pick_other_cable());
}

/* A dropout lasts from less than a byte to many scans. Contact lasts less than a scan, or more. */
void start_flicker(bool chatters)
{
	double period_us = 1000 * board.period_ms;
	int open_us = pow(LONGEST_DROPOUT_US, drand48());
	int closed_us = chatters ? pow(period_us, drand48()) :
				   period_us * pow(LONGEST_CONTACT_SCANS, drand48());

	note("open for %d us, closed for %d", open_us, closed_us);
	file_write(sim_file("flicker_open_us"), text_of("%d", open_us));
	file_write(sim_file("flicker_closed_us"), text_of("%d", closed_us));
	if (cut == WHOLE)
		set_cut(pick_other_cable());
}

/* The cable ends up sound or broken. */
void end_flicker(void)
{
	if (pick(2))
		set_cut(WHOLE);
	file_write(sim_file("flicker_closed_us"), "0");
}

/* This also makes poll() wait for the next change. */
static const char *read_report(void)
{
	char text[32] = "";

	CHECK(pread(report.fd, text, sizeof(text) - 1, 0) > 0);

	return text_of("%.*s", (int)strcspn(text, "\n"), text);
}

static bool reports(int first, int last)
{
	return !strcmp(read_report(), first == WHOLE ? "none" : text_of("%d %d", first, last));
}

static void check_report(int first, int last)
{
	double end = now_ms() + REPORT_MS;

	/* A bit error in a test of the cables makes a mended one start its time anew. */
	make_bit_errors(false);
	while (!reports(first, last) && now_ms() < end)
		pause_ms(FRESH_MS);
	make_bit_errors(true);
	/* A read that finds a change announces it too, so it takes another to rest poll(). */
	judge(&the_break_is_placed, reports(first, last),
	      "ring_break is \"%s\" for cables %d to %d", read_report(), first, last);
}

void check_ring_report(void)
{
	if (board.has_far_bridge)
		check_report(cut, cut);
}

/* Only bit errors have happened since check_ring_report(). */
void check_ring_is_quiet(void)
{
	if (board.has_far_bridge)
		judge(&no_break_is_announced_falsely, !poll(&report, 1, 0),
		      "ring_break has changed, and is \"%s\" for cable %d", read_report(), cut);
}

static void check_announcement(void)
{
	make_bit_errors(false);
	judge(&a_break_is_announced, poll(&report, 1, ANNOUNCE_MS) == 1,
	      "nothing has woken poll() for cable %d", cut);
	make_bit_errors(true);
}

static double closed_ms(const struct channel *cell)
{
	double closed, opened_at;

	switch_history(cell, &closed, &opened_at);

	return closed;
}

/* Nothing reads from the driver meanwhile, unless the leg has a stream. */
static void discharge_through(enum fault_kind kind)
{
	struct channel *cell = pick_channel(pick(pack->chips), "cell");
	double until, before;

	await_settled();
	if (!balance_cell(cell))
		return;

	until = now_ms() + LONG_DISCHARGE_MS;
	pause_ms(CHECK_MS * (1 + drand48()));
	check_ring_report();
	run_brief_fault(kind, 2 * CHECK_MS);
	if (kind == CUT_MOVES)
		check_announcement();

	before = closed_ms(cell);
	pause_ms(CHECK_MS + board.recovery_ms);
	if (now_ms() < until)
		judge(&a_discharge_outlasts_a_break, closed_ms(cell) > before,
		      "the switch of %s stays open after the %s", cell->label, fault_name(kind));
	check_ring_report();
}

/* With the cut, a second one or a dead chip leaves the chips from @first to @last - 1 alone. */
static struct {
	int first;
	int last;
} gap;

static unsigned int lose_chips(int first, int last)
{
	gap.first = cut == WHOLE || first < cut ? first : cut;
	gap.last = last > cut ? last : cut;

	return (1ULL << gap.last) - (1ULL << gap.first);
}

/* Returns the chips that are lost. */
unsigned int plan_second_cut(int *cable)
{
	if (cut == WHOLE)
		set_cut(pick_other_cable());
	*cable = pick_other_cable();

	return lose_chips(*cable, *cable);
}

unsigned int plan_dead_chip(int chip)
{
	return lose_chips(chip, chip + 1);
}

void check_reachable_chips(void)
{
	int chip;

	pause_ms(board.recovery_ms + board.fresh_ms);
	for (chip = 0; chip < pack->chips; chip++) {
		struct channel *cell = pick_channel(chip, "cell");
		bool lost = chip >= gap.first && chip < gap.last;
		bool has_value = file_try_read(channel_file(cell, "raw"));

		judge(&two_breaks_lose_only_the_chips_between,
		      has_value != lost || (!lost && bit_errors_explain_failure()),
		      "%s has %s value with cables %d and %d broken", cell->label,
		      has_value ? "a" : "no", gap.first, gap.last);
		check_read(cell);
	}
	check_report(gap.first, gap.last);
}

void break_the_ring(void)
{
	if (!board.has_far_bridge)
		return;

	discharge_through(CUT_MOVES);
	discharge_through(CUT_FLICKERS);

	await_settled();
	balance_some();
	split_ring();
	check_ring_report();
}
