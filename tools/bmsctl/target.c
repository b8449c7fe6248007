// SPDX-License-Identifier: GPL-2.0-only
/* Whether a pack's lowest cell is fit to level the others against */

#include <math.h>
#include <stdlib.h>

#include "target.h"

/* An outlier is this far under the median, and this many usual deviations... */
#define OUTLIER_V		0.1
#define OUTLIER_DEVIATIONS	5
/* ...or this far, however uneven the rest is. */
#define ALWAYS_OUTLIER_V	0.3
/* A smaller dip costs little if it is levelled against. */
#define LEAST_BEND_V		0.02

struct middle {
	double median;
	double deviation;	/* the median of the distances from that */
};

static int compare(const void *a, const void *b)
{
	const double *one = a, *other = b;

	return (*one > *other) - (*one < *other);
}

/* Of a chip's cells that have a value, or with a @chip of -1 of all. There must be one. */
static struct middle find_middle(const struct pack *pack, int chip)
{
	double *values = must_have(calloc(pack->num_cells, sizeof(*values)));
	struct middle middle;
	int count = 0;

	for (struct channel *cell = pack->channels; cell->iio; cell++)
		if (cell->kind == KIND_CELL && !isnan(cell->value) &&
		    (chip < 0 || cell->chip == chip))
			values[count++] = cell->value;

	qsort(values, count, sizeof(*values), compare);
	middle.median = values[count / 2];
	for (int i = 0; i < count; i++)
		values[i] = fabs(values[i] - middle.median);
	qsort(values, count, sizeof(*values), compare);
	middle.deviation = values[(count - 1) / 2];

	free(values);
	return middle;
}

/* A closed switch lowers its cell's reading, and raises each neighbour's by about half as much. */
static bool looks_bent(const struct pack *pack, const struct channel *lowest)
{
	struct middle chip = find_middle(pack, lowest->chip);
	double dip = chip.median - lowest->value;
	int neighbours = 0;

	for (const struct channel *cell = pack->channels; cell->iio; cell++) {
		if (cell->kind != KIND_CELL || cell->chip != lowest->chip ||
		    labs(cell - lowest) != 1)
			continue;
		if (!(fabs(cell->value - chip.median - dip / 2) <= dip / 6))
			return false;
		neighbours++;
	}

	/* One neighbour is often in that place by chance, unless the other cells are level. */
	return dip >= LEAST_BEND_V &&
	       (neighbours == 2 || (neighbours && dip > OUTLIER_DEVIATIONS * chip.deviation));
}

const char *target_objection(const struct pack *pack, const struct channel *lowest)
{
	struct middle all = find_middle(pack, -1);
	double under = all.median - lowest->value;
	static char text[512];

	for (const struct channel *other = pack->channels; other->iio; other++) {
		if (other->chip == lowest->chip && has_word(other->faults, "balance_switch")) {
			snprintf(text, sizeof(text), "may be bent by a stuck switch: see %.64s",
				 other->label);
			return text;
		}
	}

	if (lowest->faults[0])
		snprintf(text, sizeof(text), "is at fault (%s)", lowest->faults);
	else if (looks_bent(pack, lowest))
		return "may be bent by a stuck switch, since its neighbours read high";
	else if (under > ALWAYS_OUTLIER_V ||
		 under > fmax(OUTLIER_V, OUTLIER_DEVIATIONS * all.deviation))
		snprintf(text, sizeof(text), "looks weak or broken, %.0f mV under the median",
			 under * 1000);
	else
		return NULL;
	return text;
}
