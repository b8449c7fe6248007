// SPDX-License-Identifier: GPL-2.0-only
/* The time after a fault, and from when on the pack must behave as if there had been none */

#include <stdio.h>

#include "soak.h"

/* What a BQ769x2 may take to give new results after SLEEP */
#define WAKE_MS			1000
/* A BQ769x2's driver looks for a reset, and repeats a block, this often. */
#define FET_CHECK_MS		1000
#define BIT_ERRORS_PER_MISHAP	5000

static PROMISE(data_returns_in_time);
static PROMISE(one_break_loses_no_chip);

static struct {
	long count;
	double total_ms;
	double worst_ms;
	double worst_cells_ms;
	long slow;		/* over board.recovery_ms */
} times[FAULT_KINDS];

static struct {
	long count;
	long slow;
	double worst_ms;
} wakes;

static double sound_since;
/* Counts from before the faults, or from after the last recovery */
static double recoveries;
static double loads;

void recovery_init(void)
{
	make_promise(&data_returns_in_time);
	if (board.has_far_bridge)
		make_promise(&one_break_loses_no_chip);
}

/* From now on, reads and requests may fail. */
void begin_trouble(void)
{
	sound_since = INFINITY;
}

void end_trouble(double time)
{
	sound_since = time;
	check_line();
}

/* Negative in trouble */
double sound_for_ms(void)
{
	return now_ms() - sound_since;
}

/* Until no sample from the time of trouble is fresh any more, and the switches have followed */
void await_settled(void)
{
	pause_until(sound_since + FRESH_MS + pack->family->switch_delay_ms + 1);
}

static double count_loads(void)
{
	return board.is_bq769x2 ? file_number(chip_file(0, "config_updates")) : 0;
}

void note_counts(void)
{
	if (leg->pace != NO_STREAM)
		recoveries = file_number(device_file("recoveries"));
	loads = count_loads();
}

static bool is_within_bad_luck(long count)
{
	return count < file_number(sim_file("bit_errors")) / BIT_ERRORS_PER_MISHAP;
}

/*
 * A bridge's SPI has no CRC, so a bit error can silence the ring, which is then power-cycled.
 * Call this only about a failure: it waits for such a restart to be over.
 */
bool bit_error_restarted_ring(void)
{
	if (!board.is_ring || !is_within_bad_luck(tally.restarts))
		return false;

	pause_ms(board.restart_ms);
	if (file_number(device_file("recoveries")) == recoveries)
		return false;

	note("a bit error has restarted the ring");
	tally.restarts++;
	recoveries = file_number(device_file("recoveries"));
	note_outage(0, now_ms());
	check_line();

	return true;
}

/* About a read or request that has failed: now and then, each attempt meets a bit error. */
bool bit_errors_explain_failure(void)
{
	if (bit_error_restarted_ring())
		return true;
	if (!is_within_bad_luck(tally.spoilt))
		return false;

	tally.spoilt++;

	return true;
}

/* Reset while it is cut off, a BQ769x2 may sleep before a driver can tell it not to. */
static bool fell_asleep(unsigned int kinds)
{
	int ms;

	if (!board.is_bq769x2 || !(kinds & BIT(CHIP_RESET)) || kinds == BIT(CHIP_RESET))
		return false;

	for (ms = 0; ms < board.recovery_ms; ms++, pause_ms(1))
		if (!strcmp(file_read(chip_file(0, "mode")), "sleep"))
			return true;

	return false;
}

/* Only a restart that the faults call for gets more time. */
static double allowed_ms(unsigned int kinds, double started)
{
	/* With the host's bus down, nothing else can open a switch. */
	if (!is_balancing_since(started))
		kinds &= ~BIT(BUS_ERRORS);

	if (kinds & board.timing->restarted_by &&
	    (leg->pace == NO_STREAM || file_number(device_file("recoveries")) != recoveries))
		return board.restart_ms;

	return board.recovery_ms;
}

static void add_time(unsigned int kinds, double cells_ms, double all_ms)
{
	int kind;

	for (kind = 0; kind < FAULT_KINDS; kind++) {
		if (!(kinds & BIT(kind)))
			continue;

		times[kind].count++;
		times[kind].slow += all_ms > board.recovery_ms;
		times[kind].total_ms += all_ms;
		times[kind].worst_ms = fmax(times[kind].worst_ms, all_ms);
		times[kind].worst_cells_ms = fmax(times[kind].worst_cells_ms, cells_ms);
	}
}

/* Returns the time that the driver was allowed. */
static double await_data(unsigned int kinds, double started, double ended)
{
	bool asleep = fell_asleep(kinds);
	double limit, cells_ms, all_ms;

	if (!await_good_scans(ended, &cells_ms, &all_ms))
		FAIL("no recovery: the stream has no good scan");

	limit = allowed_ms(kinds, started);
	/* Loading settings restarts its converter. Nothing else can hurry it. */
	if (asleep && count_loads() == loads) {
		wakes.count++;
		wakes.slow += all_ms > limit;
		wakes.worst_ms = fmax(wakes.worst_ms, all_ms);
		limit += WAKE_MS;
	}

	/* Scans wait for the trigger, and multiplexed inputs then come back only in their turn. */
	if (leg->pace == TRIGGERED)
		limit += (1 + board.mux_steps) * period_ms();

	judge(kinds & ~ONE_BREAK ? &data_returns_in_time : &one_break_loses_no_chip,
	      all_ms <= limit, "%.1f ms after the %s at %.0f ms, %.1f for the cells", all_ms,
	      fault_name(ffs(kinds) - 1), started, cells_ms);
	if (leg->pace != TRIGGERED)
		add_time(kinds, cells_ms, all_ms);

	return limit;
}

/* @kinds is the mask of the faults that lasted from @started to @ended. */
void await_recovery(unsigned int kinds, double started, double ended, double longest_quiet_ms)
{
	double limit, rest = board.recovery_ms;

	if (leg->pace == NO_STREAM) {
		limit = CHECK_MS + allowed_ms(kinds, started);
		/* Long enough to see a switch stay closed, and at times for a chain to sleep */
		rest = limit + 2 * pack->family->switch_delay_ms + CHECK_MS +
		       pow(longest_quiet_ms, drand48());
		tally.quiet_ms += ended - started + rest;
	} else {
		limit = await_data(kinds, started, ended);
		if (leg->pace == TRIGGERED && board.mux_steps)
			rest = limit;
	}

	if (board.is_supervised && kinds & ~ONE_BREAK)
		note_outage(started, ended + allowed_ms(kinds, started));
	else if (board.is_supervised)
		note_one_break(kinds & BIT(CUT_FLICKERS));
	end_excuse(ended + limit);
	end_fet_excuse(ended + FET_CHECK_MS + limit);
	pause_until(ended + rest);
	end_trouble(leg->pace == NO_STREAM ? ended + limit : now_ms());
	check_scans(true);
	check_switches();
	check_fets();
	recoveries = file_number(device_file("recoveries"));
}

void report_recoveries(void)
{
	int kind;

	printf("# %-24s %6s   recovery, ms: %6s %6s %12s %4s %3.0f\n", "fault", "count", "mean",
	       "worst", "cells' worst", "over", board.recovery_ms);
	for (kind = 0; kind < FAULT_KINDS; kind++)
		if (times[kind].count)
			printf("# %-24s %6ld %22.1f %6.1f %12.1f %8ld\n", fault_name(kind),
			       times[kind].count, times[kind].total_ms / times[kind].count,
			       times[kind].worst_ms, times[kind].worst_cells_ms, times[kind].slow);

	if (wakes.count)
		printf("# %ld wakes from SLEEP took up to %.0f ms; %ld MISSED the %d ms target\n",
		       wakes.count, wakes.worst_ms, wakes.slow, pack->family->recovery_ms);
}
