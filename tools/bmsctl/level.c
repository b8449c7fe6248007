// SPDX-License-Identifier: GPL-2.0-only
/* bmsctl balance --spread: levelling a pack */

#include <errno.h>
#include <math.h>

#include "commands.h"
#include "discharge.h"
#include "stop.h"
#include "target.h"

#define DEFAULT_PATIENCE_S	1800
#define DEFAULT_REST_A		0.1
/* After a current, the cells' voltages need a while to come back. */
#define RELAX_S			10
/* Less could be noise. */
#define PROGRESS_V		0.001
/* How far the target may follow a lowest cell that sinks, unless --above says */
#define MOST_SINKING_V		0.01
/* Values are doubles; this is less than any chip's step. */
#define ROUNDING_V		0.0000001

struct level {
	struct discharge *discharge;
	struct pack *pack;
	const struct options *options;
	struct range cells;
	double target;		/* cells over this are discharged */
	double planned_for;	/* the lowest cell's voltage then; 0 without a plan */
	double rested_at;
	int shown;		/* the number of cells last spoken of; 0 for a wait, -1 at first */

	/* What the cells are over the target by, in all: the least so far, and for how long */
	double least_excess;
	double stalled_s;
};

static bool is_needed(const struct level *level, const struct channel *channel, bool any_fault)
{
	/* A feedback input may tell of a stuck switch. */
	return channel->kind == KIND_CELL || channel->kind == KIND_CURRENT ||
	       (channel->kind == KIND_VOLTAGE && (any_fault || channel->faults[0]) &&
		!level->options->force);
}

/* A large pack on a slow link takes longer to read than a discharge lasts. */
static int measure(struct level *level)
{
	struct pack *pack = level->pack;
	double faults;
	int status;

	if (pack_read_number(pack, "fault_count", &faults))
		return STATUS_ERROR;

	level->cells = (struct range){ };
	for (struct channel *channel = pack->channels; channel->iio; channel++) {
		if (!is_needed(level, channel, faults))
			continue;

		status = discharge_renew_if_due(level->discharge) ?:
			 channel_measure(pack, channel, faults);
		if (status || stop_requests())
			return status ?: STATUS_FAULT;
		if (channel->kind != KIND_CELL)
			continue;

		/* It may be the lowest. */
		if (isnan(channel->value) && !level->options->force) {
			fail("%s is at fault (%s), so no target is safe. Try 'bmsctl diagnose'",
			     channel->label, channel->faults);
			return STATUS_FAULT;
		}
		range_add(&level->cells, channel);
	}

	if (!level->cells.min) {
		fail("no cell has a value. Try 'bmsctl diagnose'");
		return STATUS_FAULT;
	}
	level->target = fmax(level->cells.min->value + level->options->spread_mv / 1000,
			     level->options->above);
	return STATUS_OK;
}

/* The pack's current, which is NAN while its sensor has no value. NULL if nothing measures it. */
static const double *find_current(struct pack *pack)
{
	supervisor_read(&pack->supervisor);
	if (pack->supervisor.has_current)
		return &pack->supervisor.current_a;

	for (struct channel *channel = pack->channels; channel->iio; channel++)
		if (channel->kind == KIND_CURRENT)
			return &channel->value;
	return NULL;
}

/* Under a current, the cells' resistances show as spread. */
static bool is_at_rest(struct level *level)
{
	const double *current = find_current(level->pack);

	if (!current || fabs(*current) <= (level->options->rest_a ?: DEFAULT_REST_A))
		return now() >= level->rested_at;

	if (level->shown && isnan(*current))
		puts("Waiting: the current has no value.");
	else if (level->shown)
		printf("Waiting for the pack to rest: %.3f A flow.\n", *current);
	level->shown = 0;
	level->planned_for = 0;
	level->rested_at = now() + RELAX_S;
	level->least_excess = INFINITY;
	return false;
}

static bool is_over(const struct level *level, const struct channel *cell)
{
	return cell->kind == KIND_CELL && cell->value > level->target + ROUNDING_V;
}

static int higher_on_chip(const struct pack *pack, const struct channel *cell)
{
	int count = 0;

	for (struct channel *other = pack->channels; other->iio; other++)
		if (other->kind == KIND_CELL && other->chip == cell->chip)
			count += other->value > cell->value ||
				 (other->value == cell->value && other < cell);
	return count;
}

static void choose_cells(struct level *level, bool at_rest)
{
	int per_chip = level->options->per_chip;

	for (struct channel *cell = level->pack->channels; cell->iio; cell++)
		cell->selected = at_rest && is_over(level, cell) &&
				 (!per_chip || higher_on_chip(level->pack, cell) < per_chip);
}

static int check_target(const struct level *level)
{
	const struct channel *lowest = level->cells.min;
	const char *objection = target_objection(level->pack, lowest);

	if (!objection || level->options->force)
		return STATUS_OK;

	fail("%s has %.3f V and %s. The others are not drained to match it", lowest->label,
	     lowest->value, objection);
	inform("check that cell with a meter. --force levels the pack all the same");
	return STATUS_FAULT;
}

/* Or the others would be drained after it, for as long as it sinks */
static int check_sinking(const struct level *level)
{
	const struct channel *lowest = level->cells.min;

	if (level->options->above || lowest->value >= level->planned_for - MOST_SINKING_V)
		return STATUS_OK;

	fail("the lowest cell has sunk from %.3f V to %.3f V, so balancing is stopped",
	     level->planned_for, lowest->value);
	inform("if no current flows, check %s for a stuck switch or a leak", lowest->label);
	return STATUS_FAULT;
}

static double patience_s(const struct level *level)
{
	return level->options->patience ?: DEFAULT_PATIENCE_S;
}

/* By the sum over all cells, since the highest may have to wait for its turn */
static int check_progress(struct level *level, double elapsed_s)
{
	double excess = 0;

	for (struct channel *cell = level->pack->channels; cell->iio; cell++)
		if (is_over(level, cell))
			excess += cell->value - level->target;

	level->stalled_s += elapsed_s;
	if (excess <= level->least_excess - PROGRESS_V + ROUNDING_V) {
		level->least_excess = excess;
		level->stalled_s = 0;
	}
	if (level->stalled_s < patience_s(level))
		return STATUS_OK;

	fail("the spread of %.1f mV has not shrunk in %g s, so balancing is stopped",
	     level->cells.spread * 1000, patience_s(level));
	inform("check the switch of %s, and whether %s drains. Large cells need more --patience",
	       level->cells.max->label, level->cells.min->label);
	return STATUS_FAULT;
}

static void put_plan(const struct level *level)
{
	const struct channel *lowest = level->cells.min, *highest = level->cells.max;
	int count = 0;

	for (struct channel *cell = level->pack->channels; cell->iio; cell++)
		count += is_over(level, cell);

	printf("The lowest cell is %s, at %.3f V.\n", lowest->label, lowest->value);
	printf("%d cell%s will be discharged to %.3f V; the highest, %s, by %.0f mV.\n", count,
	       plural(count), level->target, highest->label,
	       (highest->value - level->target) * 1000);
	if (level->options->above && level->target > level->options->above)
		printf("If the lowest cell sinks, they follow it down to %.3f V.\n",
		       level->options->above);
	if (level->options->seconds)
		printf("This ends after %g s at the latest. Ctrl-C stops.\n",
		       level->options->seconds);
	else
		printf("This ends if the spread does not shrink for %g s. Ctrl-C stops.\n",
		       patience_s(level));
}

static void put_done(const struct level *level)
{
	if (level->target == level->options->above)
		printf("No cell is over %.3f V. ", level->target);
	printf("The spread is %.1f mV: done.\n", level->cells.spread * 1000);
}

int balance_to_spread(struct discharge *discharge, const struct options *options)
{
	struct level level = {
		.discharge = discharge,
		.pack = discharge->pack,
		.options = options,
		.shown = -1,
		.least_excess = INFINITY,
	};
	double end = now() + (options->seconds ?: INFINITY), last = now();
	int status, count;
	bool at_rest;

	if (options->rest_a && !find_current(level.pack))
		return fail("--rest-current needs a current, but nothing measures one");

	/* Where the part tests its switches, this finds a stuck one. */
	status = pack_run_test(level.pack, "self_test");
	if (status && status != -EIO && status != -EOPNOTSUPP)
		return pack_fail(level.pack, status, "test the chips");

	choose_cells(&level, false);
	for (;;) {
		status = measure(&level) ?: discharge_check(discharge);
		if (status)
			return status;

		at_rest = is_at_rest(&level);
		choose_cells(&level, at_rest);
		count = discharge_count(discharge);
		if (at_rest && !count) {
			put_done(&level);
			return STATUS_OK;
		}
		if (now() >= end) {
			fail("time is up, and the spread is still %.1f mV",
			     level.cells.spread * 1000);
			return STATUS_FAULT;
		}

		if (at_rest) {
			status = check_target(&level) ?: check_sinking(&level) ?:
				 check_progress(&level, now() - last);
			if (status)
				return status;

			if (!level.planned_for)
				put_plan(&level);
			if (count != level.shown)
				printf("The spread is %.1f mV: discharging %d cell%s.\n",
				       level.cells.spread * 1000, count, plural(count));
			level.planned_for = level.planned_for ?: level.cells.min->value;
			level.shown = count;
		}
		fflush(stdout);

		last = now();
		status = discharge_apply(discharge);
		if (status)
			return status;
		sleep_until(fmin(discharge->renewed + RENEW_S, end));
	}
}
