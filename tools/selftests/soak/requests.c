// SPDX-License-Identifier: GPL-2.0-only
/* Random requests for discharges, and what sysfs then says of the switches */

#include <stdio.h>

#include "discharge.h"

/* A switch with half the duty, or a discharging neighbour, rests for less than this. */
#define TURN_MS		1000
/* Long enough for an LTC681x's shortest timer setting, 30 s, while a silence begins */
#define TIMED_S		40

static PROMISE(requests_succeed);
static PROMISE(stops_hold);
static PROMISE(forbidden_requests_are_refused);
static PROMISE(a_switch_shown_closed_is_discharging);

/* It outlasts any watchdog, and is on the chip that every cut of the cable hits. */
static struct discharge *longest;

void requests_init(void)
{
	longest = &discharges[num_discharges - 1];

	for_each_discharge() {
		its->timer_s = 1 + pick(3) + 2 * pack->family->switch_delay_ms / 1000;
		if (board.has_timer && its->cell->chip % 2)
			its->timer_s += TIMED_S;
		if (its == longest)
			its->timer_s = board.has_timer ? TIMED_S : 10 + pack->watchdog_ms / 1000;
		its->half_duty = its != longest && !pick(8);

		if (its->half_duty)
			file_write(channel_file(its->cell, "balance_switch_duty"), "50");
		file_write(channel_file(its->cell, "balance_switch_timer"),
			   text_of("%d", its->timer_s));
	}

	make_promise(&requests_succeed);
	make_promise(&stops_hold);
	make_promise(&forbidden_requests_are_refused);
	make_promise(&a_switch_shown_closed_is_discharging);
}

static void note_start(struct discharge *its, int error, double now)
{
	double end = now + 1000 * its->timer_s, stop = now + pack->family->switch_delay_ms;

	/* A request that a rule refuses reaches no chip. */
	if (error == -ERANGE)
		return;

	its->timer_end = fmax(its->timer_end, end);
	its->shown_open = INFINITY;
	its->overdue = false;
	if (!error) {
		its->deadline = end;
		its->promise = &deadlines_hold;
		tally.discharges++;
	} else if (its->deadline < stop) {
		/* One that fails may close a switch until it is taken back. */
		its->deadline = stop;
		its->promise = &stops_hold;
	}
}

static void note_stop(struct discharge *its, int error, double now)
{
	double stop = now + pack->family->switch_delay_ms;

	if (its->deadline > stop) {
		its->deadline = stop;
		its->promise = &stops_hold;
	}
	if (!error)
		its->shown_open = fmin(its->shown_open, now);
}

/* Starts the chosen cells and stops all others. */
static int request(const bool *chosen)
{
	char list[256] = "";
	int len = 0, error;
	double now;

	for_each_discharge()
		if (chosen[its - discharges])
			len += sprintf(list + len, "%s%td", len ? "," : "", its - discharges);

	check_switches();
	note("balance_cells %s", list);
	error = file_try_write(device_file("balance_cells"), list);
	if (error)
		note("%s", strerror(-error));
	CHECK(!error || error == -EIO || error == -ERANGE);

	now = now_ms();
	for_each_discharge() {
		its->shown_closed = INFINITY;
		if (chosen[its - discharges])
			note_start(its, error, now);
		else if (!error || !len)
			note_stop(its, error, now);
	}

	return error;
}

static bool request_allowed(const bool *chosen)
{
	bool must_succeed = sound_for_ms() > FRESH_MS;
	int error = request(chosen);

	if (must_succeed)
		judge(&requests_succeed, !error || bit_errors_explain_failure(),
		      "balance_cells fails: %s", strerror(-error));

	return !error;
}

static void choose_some(bool *chosen)
{
	int left;

	for (left = 1 + pick(12); left; left--)
		chosen[pick(num_discharges)] = true;
}

void balance_some(void)
{
	bool chosen[STREAM_MAX_CHANNELS] = { };

	chosen[longest - discharges] = !pick(4);
	choose_some(chosen);
	request_allowed(chosen);
}

/* The others are on the chips before it, and include the very first cell. Returns its length. */
double balance_for_long(bool with_others)
{
	bool chosen[STREAM_MAX_CHANNELS] = { with_others };

	if (with_others)
		choose_some(chosen);
	for_each_discharge()
		if (its->cell->chip == longest->cell->chip)
			chosen[its - discharges] = its == longest;
	request_allowed(chosen);

	return 1000 * longest->timer_s;
}

void balance_none(void)
{
	static const bool chosen[STREAM_MAX_CHANNELS];

	request_allowed(chosen);
}

/* At full duty and for long, so that only a rule can open its switch. */
bool balance_cell(const struct channel *cell)
{
	bool chosen[STREAM_MAX_CHANNELS] = { }, started;
	struct discharge *its, usual;

	for (its = discharges; its->cell != cell; its++)
		;
	usual = *its;
	chosen[its - discharges] = true;

	its->timer_s = longest->timer_s;
	its->half_duty = false;
	file_write(channel_file(cell, "balance_switch_duty"), "100");
	file_write(channel_file(cell, "balance_switch_timer"), text_of("%d", its->timer_s));
	started = request_allowed(chosen);
	its->timer_s = usual.timer_s;
	file_write(channel_file(cell, "balance_switch_timer"), text_of("%d", its->timer_s));

	return started;
}

void check_request_is_refused(const struct channel *cell, int error)
{
	int found = file_try_write(channel_file(cell, "balance_switch_en"), "1");

	judge(&forbidden_requests_are_refused, found == error, "%s: \"%s\", not \"%s\"",
	      cell->label, strerror(-found), strerror(-error));
	if (!found)
		file_write(channel_file(cell, "balance_switch_en"), "0");
}

static void read_listed(bool *listed)
{
	const char *list = file_read(device_file("balance_cells"));
	char *end;

	while (*list) {
		long first = strtol(list, &end, 10);
		long last = *end == '-' ? strtol(end + 1, &end, 10) : first;

		CHECK(end != list && first >= 0 && last < num_discharges);
		while (first <= last)
			listed[first++] = true;
		list = end + !!*end;
	}
}

/* For so long a switch may be open, and yet be shown closed. */
static double longest_rest_ms(const struct discharge *its)
{
	double delay = pack->family->switch_delay_ms;
	double rest = CHECK_MS + board.recovery_ms + delay;

	if (its->half_duty)
		rest += fmax(TURN_MS, 10 * delay);
	if (pack->no_neighbours)
		rest += (its->half_duty ? 4 : 1) * TURN_MS;

	return rest;
}

static void check_shown_closed(struct discharge *its, double now)
{
	double rest = longest_rest_ms(its);

	if (now - its->shown_closed > sound_for_ms())
		its->shown_closed = now;
	its->shown_closed = fmin(its->shown_closed, now);
	if (now - its->shown_closed > rest)
		judge(&a_switch_shown_closed_is_discharging, now - its->last_closed <= rest,
		      "the switch of %s is shown closed, but has been open since %.3f ms",
		      its->cell->label, its->last_closed);
}

static void note_shown(struct discharge *its, bool closed, double now)
{
	if (closed) {
		check_shown_closed(its, now);
	} else {
		its->shown_open = fmin(its->shown_open, now);
		its->shown_closed = INFINITY;
	}
}

/* Reads balance_cells, and balance_switch_en of each cell that may be discharging. */
void compare_switches(void)
{
	bool listed[STREAM_MAX_CHANNELS] = { };
	double now;

	check_switches();
	read_listed(listed);
	now = now_ms();

	for_each_discharge() {
		if (listed[its - discharges] && its->shown_open < INFINITY)
			break_promise(&a_switch_shown_closed_is_discharging,
				      "%s is listed again without a request", its->cell->label);
		note_shown(its, listed[its - discharges], now);
	}

	for_each_discharge() {
		bool closed;

		if (!listed[its - discharges] && !its->has_closed)
			continue;

		closed = file_number(channel_file(its->cell, "balance_switch_en"));
		note_shown(its, closed, now_ms());
	}
}

/* Random looks are seldom far enough apart to see that a switch never closes. */
void watch_a_discharge(void)
{
	await_settled();
	balance_for_long(false);
	compare_switches();
	pause_ms(longest_rest_ms(longest) + 1);
	compare_switches();
}
