// SPDX-License-Identifier: GPL-2.0-only
/* Random discharges, and every switch's history in the emulator against what was asked for */

#include <stdio.h>

#include "soak.h"

struct discharge {
	struct channel *cell;
	int timer_s;
	double deadline;
	double excused_until;
	double closed_ms;	/* in all */
	double last_closed;
	bool overdue;
};

static struct discharge discharges[STREAM_MAX_CHANNELS];
static int count;
static double checked_at, faulty_since = INFINITY;

void switches_init(void)
{
	int i;

	for (i = 0; i < pack->num_channels; i++) {
		struct channel *cell = &pack->channels[i];

		if (strcmp(cell->kind, "cell"))
			continue;

		discharges[count] = (struct discharge){ .cell = cell, .timer_s = 1 + pick(3) };
		discharges[count].timer_s += 2 * pack->family->switch_delay_ms / 1000;
		/* This one outlasts any watchdog. */
		if (!count)
			discharges[count].timer_s = 10 + pack->watchdog_ms / 1000;
		else if (!pick(8))
			file_write(channel_file(cell, "balance_switch_duty"), "50");
		file_write(channel_file(cell, "balance_switch_timer"),
			   text_of("%d", discharges[count++].timer_s));
	}
}

static bool may_be_closed_since(const struct discharge *its, double time)
{
	return fmax(its->deadline, its->excused_until) >= time;
}

bool is_balancing_since(double time)
{
	int i;

	for (i = 0; i < count; i++)
		if (may_be_closed_since(&discharges[i], time))
			return true;

	return false;
}

/* From now on the driver may be unable to open a switch. */
void excuse_switches(void)
{
	faulty_since = now_ms();
}

static bool is_excused(const struct discharge *its)
{
	return may_be_closed_since(its, faulty_since);
}

/* By @until it must have caught up. */
void end_excuse(double until)
{
	int i;

	for (i = 0; i < count; i++)
		if (is_excused(&discharges[i]))
			discharges[i].excused_until = fmax(discharges[i].excused_until,
							   until + pack->family->switch_delay_ms);
	faulty_since = INFINITY;
}

static void check_switch(struct discharge *its, const char *history, double now)
{
	double closed_ms, opened_at;
	int number;

	for (number = 1; number < its->cell->number; number++)
		history = strchr(history, '\n') + 1;
	if (sscanf(history, "%*d %lf %lf", &closed_ms, &opened_at) != 2)
		FAIL("cannot read switch_times");
	closed_ms /= 1e6;
	opened_at /= 1e6;
	if (closed_ms == its->closed_ms)
		return;

	/* One that has opened and closed again shows at the next look. */
	its->last_closed = opened_at > checked_at ? opened_at : now;
	tally.closed_ms += closed_ms - its->closed_ms;
	its->closed_ms = closed_ms;
	if (its->last_closed <= its->deadline)
		return;

	if (!is_excused(its) && its->last_closed > its->excused_until)
		FAIL("the switch of %s was closed at %.3f ms; its deadline was %.3f",
		     its->cell->label, its->last_closed, its->deadline);
	tally.overdue += !its->overdue;
	its->overdue = true;
}

void check_switches(void)
{
	const char *history = NULL;
	double now = now_ms();
	int i;

	for (i = 0; i < count; i++) {
		int chip = discharges[i].cell->chip;

		if (!i || chip != discharges[i - 1].cell->chip)
			history = file_read(chip_file(chip, "switch_times"));
		check_switch(&discharges[i], history, now);
	}
	checked_at = now;
}

/* The chips from @first_chip on have heard nothing from that time until now. */
void check_watchdogs(int first_chip, double silent_since)
{
	double longest = 0;
	int i;

	if (now_ms() - silent_since <= pack->watchdog_ms + 1)
		return;

	check_switches();
	for (i = 0; i < count; i++) {
		double closed_for = discharges[i].last_closed - silent_since;

		if (discharges[i].cell->chip < first_chip)
			continue;
		if (closed_for > pack->watchdog_ms ||
		    strtol(file_read(chip_file(discharges[i].cell->chip, "switches")), NULL, 16))
			FAIL("a switch of chip %d outlasted the watchdog: %.3f ms from %.3f",
			     discharges[i].cell->chip, closed_for, silent_since);
		longest = fmax(longest, closed_for);
	}

	tally.watchdogs += longest > 0;
	tally.watchdog_ms = fmax(tally.watchdog_ms, longest);
}

static void request(const bool *chosen)
{
	char list[256] = "";
	int len = 0, error, i;
	double now, stop;

	for (i = 0; i < count; i++)
		if (chosen[i])
			len += sprintf(list + len, "%s%d", len ? "," : "", i);

	check_switches();
	if (verbose)
		printf("# %.3f ms: balance_cells %s\n", now_ms(), list);
	error = file_try_write(device_file("balance_cells"), list);
	if (error)
		CHECK_EQ(error, -EIO);

	now = now_ms();
	stop = now + pack->family->switch_delay_ms;
	for (i = 0; i < count; i++) {
		struct discharge *its = &discharges[i];

		if (chosen[i]) {
			/* A request that fails may close a switch until it is taken back. */
			its->deadline = error ? fmax(its->deadline, stop) :
						now + 1e3 * its->timer_s;
			its->overdue = false;
			tally.discharges += !error;
		} else if (!error || !len) {
			its->deadline = fmin(its->deadline, stop);
		}
	}
}

void balance_some(void)
{
	bool chosen[STREAM_MAX_CHANNELS] = { !pick(4) };
	int left;

	for (left = 1 + pick(12); left; left--)
		chosen[pick(count)] = true;
	request(chosen);
}

void balance_one_for_long(void)
{
	static const bool chosen[STREAM_MAX_CHANNELS] = { true };

	request(chosen);
}

void balance_none(void)
{
	static const bool chosen[STREAM_MAX_CHANNELS];

	request(chosen);
}
