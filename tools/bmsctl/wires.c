// SPDX-License-Identifier: GPL-2.0-only
/*
 * Open sense wires that the driver cannot name
 *
 * A BQ769x2 has no test for them. It drains an open input, so the cell under
 * the wire reads empty and the one above reads the voltage of both.
 */

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "wires.h"

#define EMPTY_V		0.5
/* Halfway between one cell and two */
#define DOUBLED		1.5
/* A cell beyond these, or so far from the others, may itself have tripped a protection. */
#define LOWEST_V	2.8
#define HIGHEST_V	4.2
#define APART_V		0.2

static bool is_part(const struct pack *pack, const char *family)
{
	return !strncmp(pack->name, family, strlen(family));
}

/* The next cell of the chip, upwards or downwards, or NULL */
static struct channel *neighbour(const struct pack *pack, struct channel *cell, int step)
{
	for (int i = cell - pack->channels + step; i >= 0 && i < pack->num_channels; i += step)
		if (pack->channels[i].kind == KIND_CELL && pack->channels[i].chip == cell->chip)
			return &pack->channels[i];
	return NULL;
}

static int top_wire(const struct channel *cell)
{
	return atoi(cell->name + strcspn(cell->name, "0123456789"));
}

static bool is_empty(const struct channel *cell)
{
	return cell && cell->kind == KIND_CELL && fabs(cell->value) < EMPTY_V;
}

/* Of the other cells that have a voltage; NAN if there is none */
static double mean_without(const struct pack *pack, const struct channel *left_out)
{
	double sum = 0;
	int count = 0;

	for (struct channel *cell = pack->channels; cell->iio; cell++) {
		if (cell->kind == KIND_CELL && cell != left_out && cell->value >= EMPTY_V) {
			sum += cell->value;
			count++;
		}
	}
	return count ? sum / count : NAN;
}

static bool is_doubled(const struct pack *pack, const struct channel *cell)
{
	return has_word(cell->faults, "out_of_range") ||
	       cell->value > DOUBLED * mean_without(pack, cell);
}

static struct channel *disagreeing_sum(const struct pack *pack)
{
	for (struct channel *channel = pack->channels; channel->iio; channel++)
		if (!strcmp(channel->name, "sum") && has_word(channel->faults, "mismatch"))
			return channel;
	return NULL;
}

bool wires_next_drained(const struct pack *pack, struct drained *drained)
{
	struct channel *first = drained->last ? drained->last + 1 : pack->channels, *last, *above;

	if (!is_part(pack, "bq769"))
		return false;

	for (; first->iio; first = last + 1) {
		last = first;
		if (!is_empty(first))
			continue;

		while (is_empty(above = neighbour(pack, last, 1)))
			last = above;
		*drained = (struct drained){ first, last, NULL, top_wire(first), top_wire(last) };
		if (above && is_doubled(pack, above)) {
			drained->above = above;
			return true;
		}

		/* At an end, only the stack's voltage tells an open wire from a dead cell. */
		if (!disagreeing_sum(pack))
			continue;
		if (!above)
			return true;
		if (first == last && !neighbour(pack, first, -1)) {
			drained->first_wire = 0;
			drained->last_wire = 0;
			return true;
		}
	}
	return false;
}

static bool is_misread(const struct pack *pack, const struct channel *cell)
{
	for (struct drained drained = { }; wires_next_drained(pack, &drained);)
		if (cell >= drained.first && cell <= (drained.above ?: drained.last))
			return true;
	return false;
}

/* Returns whether it was there. */
static bool remove_word(char *words, const char *unwanted)
{
	char *copy = must_have(strdup(words)), *end = words, *word;
	bool found = has_word(words, unwanted);

	*end = '\0';
	for_each_word(word, copy)
		if (strcmp(word, unwanted))
			end += sprintf(end, "%s%s", end == words ? "" : " ", word);
	free(copy);
	return found;
}

void wires_remove_effects(struct pack *pack, const struct pack *measured, char *tripped,
			  size_t size)
{
	bool any = false, doubled = false, lost = false, low = false, high = false, cuv, cov;
	struct channel *sum = disagreeing_sum(pack);
	struct range others = { };
	int count = 0;
	double mean;

	for (struct drained drained = { }; wires_next_drained(measured, &drained);) {
		any = true;
		doubled |= !!drained.above;
		lost |= !drained.above || isnan(drained.above->value);
	}
	if (sum && lost)
		remove_word(sum->faults, "mismatch");

	for (int i = 0; i < pack->num_channels; i++) {
		const struct channel *cell = &measured->channels[i];

		if (cell->kind != KIND_CELL)
			continue;

		if (is_misread(measured, cell)) {
			remove_word(pack->channels[i].faults, "undervoltage");
			remove_word(pack->channels[i].faults, "overvoltage");
			remove_word(pack->channels[i].faults, "out_of_range");
			continue;
		}
		low |= has_word(cell->faults, "undervoltage") || cell->value < LOWEST_V;
		high |= has_word(cell->faults, "overvoltage") || cell->value > HIGHEST_V;
		range_add(&others, cell);
		count += !isnan(cell->value);
	}
	mean = others.sum / count;
	low |= !others.min || others.missing || others.min->value < mean - APART_V;
	high |= !others.max || others.missing || others.max->value > mean + APART_V;

	/* The first alarm is safety_status. */
	cuv = any && !low && remove_word(pack->alarms->faults, "cuv");
	cov = doubled && !high && remove_word(pack->alarms->faults, "cov");
	snprintf(tripped, size, "%s%s%s", cuv ? "cuv" : "", cuv && cov ? " " : "",
		 cov ? "cov" : "");
}

static bool lists(const char *wires, int wire)
{
	for (; *wires && *wires != ' '; wires++)
		if (*wires == 'C' && atoi(wires + 1) == wire)
			return true;
	return false;
}

/* An end wire shows only in its one cell, which an open wire on the other side upsets too. */
void wires_name_hidden(const struct pack *pack, int chip, const char *wires, char *text,
		       size_t size)
{
	int lowest = 0, under_top = 0, top = 0;
	bool bottom_hidden, top_hidden;

	for (struct channel *cell = pack->channels; cell->iio; cell++) {
		if (cell->kind == KIND_CELL && cell->chip == chip) {
			under_top = top;
			top = top_wire(cell);
			lowest = lowest ?: top;
		}
	}
	bottom_hidden = lists(wires, lowest) && !lists(wires, 0);
	top_hidden = lists(wires, under_top) && !lists(wires, top);

	/* That family's test finds them all the same. */
	if (is_part(pack, "max1785") || (!bottom_hidden && !top_hidden))
		*text = '\0';
	else if (top_hidden)
		snprintf(text, size, ", and %sC%d may be", bottom_hidden ? "C0 and " : "", top);
	else
		snprintf(text, size, ", and C0 may be");
}
