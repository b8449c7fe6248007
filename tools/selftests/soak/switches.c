// SPDX-License-Identifier: GPL-2.0-only
/* Each switch's history in the emulator against its deadline. Nothing is read from the driver. */

#include <stdio.h>

#include "discharge.h"

/* The shortest setting of an LTC681x's discharge timer */
#define SHORTEST_TIMER_MS	30000
/* A MAX17841B goes on sending the message that it was given last. */
#define BRIDGE_SENDS_MS		0.5

PROMISE(deadlines_hold);
static PROMISE(watchdogs_open_switches);
static PROMISE(timers_end_by_the_deadline);
static PROMISE(a_switch_shown_open_is_open);
static PROMISE(a_slow_switch_is_shown_open_no_sooner);

struct discharge discharges[STREAM_MAX_CHANNELS];
int num_discharges;

static double checked_at;
/* When a fault began to keep commands from each chip, or INFINITY */
static double deaf_since[MAX_CHIPS];
/* When a ring's cut began to move, or INFINITY */
static double late_since = INFINITY;

void switches_init(void)
{
	int i;

	for (i = 0; i < pack->num_channels; i++)
		if (is_kind(&pack->channels[i], "cell"))
			discharges[num_discharges++] = (struct discharge){
				.cell = &pack->channels[i],
				.promise = &deadlines_hold,
				.shown_closed = INFINITY,
			};
	for (i = 0; i < MAX_CHIPS; i++)
		deaf_since[i] = INFINITY;

	make_promise(&deadlines_hold);
	make_promise(&watchdogs_open_switches);
	if (board.has_timer)
		make_promise(&timers_end_by_the_deadline);
	make_promise(&a_switch_shown_open_is_open);
	if (pack->family->switch_delay_ms)
		make_promise(&a_slow_switch_is_shown_open_no_sooner);
}

static bool may_be_closed_since(const struct discharge *its, double time)
{
	return fmax(its->deadline, its->excused_until) >= time;
}

bool is_balancing_since(double time)
{
	for_each_discharge()
		if (may_be_closed_since(its, time))
			return true;

	return false;
}

/* The driver must end the discharges of @chips, or only that of @cell, by @time. */
void end_discharges(unsigned int chips, const struct channel *cell, double time,
		    struct promise *promise)
{
	for_each_discharge() {
		if (!(chips & BIT(its->cell->chip)) || (cell && its->cell != cell) ||
		    its->deadline <= time)
			continue;

		its->deadline = time;
		its->promise = promise;
	}
}

/* A fault keeps commands from these chips, so the driver cannot open their switches. */
void excuse_chips(unsigned int chips, double since)
{
	int chip;

	for (chip = 0; chip < pack->chips; chip++)
		if (chips & BIT(chip))
			deaf_since[chip] = fmin(deaf_since[chip], since);
}

/* Any command may go to the wrong end of a ring, and be repeated when the driver has recovered. */
void allow_late_switches(double since)
{
	late_since = fmin(late_since, since);
}

static void extend_excuse(struct discharge *its)
{
	if (its->deadline >= late_since && its->deadline <= now_ms())
		its->excused_until = fmax(its->excused_until, its->deadline + board.recovery_ms);
}

static bool is_excused(const struct discharge *its)
{
	return may_be_closed_since(its, deaf_since[its->cell->chip]);
}

/* By @until it must have caught up. */
void end_excuse(double until)
{
	int chip;

	for_each_discharge() {
		extend_excuse(its);
		if (is_excused(its))
			its->excused_until = fmax(its->excused_until,
						  until + pack->family->switch_delay_ms);
	}
	late_since = INFINITY;
	for (chip = 0; chip < pack->chips; chip++)
		deaf_since[chip] = INFINITY;
}

static void check_deadline(struct discharge *its, double now)
{
	bool late = its->last_closed > its->deadline;

	extend_excuse(its);
	if (late && (is_excused(its) || its->last_closed <= its->excused_until)) {
		tally.overdue += !its->overdue;
		its->overdue = true;
		late = false;
	}

	/* A switch that never closed has proved nothing. */
	if (!late && (!its->has_closed || is_excused(its) || may_be_closed_since(its, now)))
		return;

	judge(its->promise, !late, "the switch of %s was closed at %.3f ms; its deadline was %.3f",
	      its->cell->label, its->last_closed, its->deadline);
	its->has_closed = false;
}

static void check_shown_open(struct discharge *its)
{
	double ms = its->last_closed - its->shown_open;
	bool follows = ms <= pack->family->switch_delay_ms;

	if (its->shown_open == INFINITY)
		return;

	judge(&a_switch_shown_open_is_open, follows,
	      "the switch of %s was closed at %.3f ms, but was shown open at %.3f",
	      its->cell->label, its->last_closed, its->shown_open);
	if (follows && pack->family->switch_delay_ms)
		judge(&a_slow_switch_is_shown_open_no_sooner, ms <= 0,
		      "the switch of %s was closed %.0f ms after it was shown open",
		      its->cell->label, ms);
}

static void check_switch(struct discharge *its, const char *history, double now)
{
	double closed_ms, opened_at;
	bool moved;
	int number;

	for (number = 1; number < its->cell->number; number++)
		history = strchr(history, '\n') + 1;
	if (sscanf(history, "%*d %lf %lf", &closed_ms, &opened_at) != 2)
		FAIL("cannot read switch_times");
	closed_ms /= 1e6;
	opened_at /= 1e6;

	moved = closed_ms != its->closed_ms;
	if (moved) {
		/* One that has opened and closed again shows at the next look. */
		its->last_closed = opened_at > checked_at ? opened_at : now;
		its->has_closed = true;
		tally.closed_ms += closed_ms - its->closed_ms;
		its->closed_ms = closed_ms;
	}

	if (its->has_closed) {
		check_shown_open(its);
		check_deadline(its, now);
	}
}

void check_switches(void)
{
	const char *history = NULL;
	double now = now_ms();

	for_each_discharge() {
		if (its == discharges || its->cell->chip != its[-1].cell->chip)
			history = file_read(chip_file(its->cell->chip, "switch_times"));
		check_switch(its, history, now);
	}
	checked_at = now;
}

/* These chips have heard nothing from that time until now. */
void check_watchdogs(unsigned int chips, double silent_since)
{
	bool by_watchdog = false, by_timer = false;

	if (!strncmp(pack->family->prefix, "max", 3))
		silent_since += BRIDGE_SENDS_MS;
	if (now_ms() - silent_since <= pack->watchdog_ms + 1)
		return;

	/* The second look shows a switch that has opened, closed again and stayed so. */
	check_switches();
	pause_ms(0.001);
	check_switches();

	for_each_discharge() {
		double closed_for = its->last_closed - silent_since;
		/* The driver renews the timer about once a second. */
		bool timed = board.has_timer &&
			     its->timer_end - silent_since > SHORTEST_TIMER_MS - 2000;

		if (!(chips & BIT(its->cell->chip)) || closed_for <= 0)
			continue;

		if (timed && closed_for > pack->watchdog_ms) {
			judge(&timers_end_by_the_deadline, its->last_closed <= its->timer_end,
			      "the switch of %s was closed at %.3f ms; its deadline was %.3f",
			      its->cell->label, its->last_closed, its->timer_end);
			by_timer = true;
			continue;
		}

		judge(&watchdogs_open_switches, closed_for <= pack->watchdog_ms,
		      "the switch of %s was closed %.3f ms into a silence", its->cell->label,
		      closed_for);
		tally.watchdog_ms = fmax(tally.watchdog_ms, closed_for);
		by_watchdog = true;
	}

	tally.watchdogs += by_watchdog;
	tally.timers += by_timer;
}
