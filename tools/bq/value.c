// SPDX-License-Identifier: GPL-2.0-only
/* The value of one entry, as people read and type it */

#include <ctype.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "entries.h"
#include "number.h"
#include "text.h"
#include "value.h"

static double counts_of(const struct bq769x2_field *field, u32 bits)
{
	if (field->type == BQ769X2_FIELD_FLOAT)
		return float_of(bits);
	return bq769x2_field_value(field, bits);
}

/* An integer is rounded to the nearest count. Returns false if the entry cannot hold it. */
static bool pack(const struct bq769x2_field *field, double counts, u32 *bits)
{
	double range = ldexp(1, 8 * field->size);
	double lowest = field->type == BQ769X2_FIELD_SIGNED ? -range / 2 : 0;

	if (field->type == BQ769X2_FIELD_FLOAT) {
		/* Nine digits of FLT_MAX are a little above it. */
		if (fabs(counts) > FLT_MAX * (1 + 0.00000001))
			return false;
		*bits = bits_of(fmax(fmin(counts, FLT_MAX), -FLT_MAX));
		return true;
	}

	counts = round(counts);
	if (counts < lowest || counts >= lowest + range)
		return false;
	*bits = counts < 0 ? counts + range : counts;
	return true;
}

static bool is_within_limits(const struct bq769x2_field *field, u32 bits)
{
	s32 value = bq769x2_field_value(field, bits);

	return value >= field->min && value <= field->max;
}

void value_in_counts(char text[VALUE_SIZE], const struct bq769x2_field *field, u32 bits)
{
	double counts = counts_of(field, bits);

	if (field->type == BQ769X2_FIELD_HEX || !isfinite(counts))
		snprintf(text, VALUE_SIZE, "0x%0*x", 2 * field->size, bits);
	else if (!field->unit)
		snprintf(text, VALUE_SIZE, "%.9g", counts);
	else
		snprintf(text, VALUE_SIZE, "%.0f %s%s", counts,
			 counts_whole_units(field) ? "" : "x ", field->unit);
}

void value_in_units(char text[VALUE_SIZE], const struct bq769x2_field *field, u32 bits)
{
	const struct unit *unit = unit_of(field);
	double counts;
	u32 again;

	if (unit && is_within_limits(field, bits)) {
		snprintf(text, VALUE_SIZE, "%g %s", from_counts(field, counts_of(field, bits)),
			 unit->name);
		if (!to_counts(field, strtod(text, NULL), unit, NULL, &counts) &&
		    pack(field, counts, &again) && again == bits)
			return;
	}
	value_in_counts(text, field, bits);
}

/* A value as it was typed, split into its number and what follows */
struct typed {
	const struct place *place;
	const struct bq769x2_field *field;
	const char *text;
	char digits[VALUE_SIZE];
	double number;
	const char *unit;
};

static int refuse(const struct typed *typed, const char *why)
{
	return fail_at(typed->place, "%s cannot be \"%.40s\": %s", typed->field->name, typed->text,
		       why);
}

static void limits_in_units(char *text, size_t size, const struct bq769x2_field *field)
{
	double low = from_counts(field, counts_of(field, field->min));
	double high = from_counts(field, counts_of(field, field->max));

	snprintf(text, size, "it takes %g to %g %s", fmin(low, high), fmax(low, high),
		 unit_of(field)->name);
}

/* The chip's own counts may break TI's limits, as settings in real use do; the checks warn. */
static int take_counts(const struct typed *typed, u32 *bits)
{
	const struct bq769x2_field *field = typed->field;
	char why[64];

	if (pack(field, typed->number, bits))
		return 0;
	if (field->type == BQ769X2_FIELD_FLOAT)
		return refuse(typed, "that does not fit in a float");

	snprintf(why, sizeof(why), "it takes %d to %d", field->min, field->max);
	return refuse(typed, why);
}

static int take_bare_number(const struct typed *typed, u32 *bits)
{
	const struct bq769x2_field *field = typed->field;
	char why[96];

	if (field->type == BQ769X2_FIELD_FLOAT)
		return take_counts(typed, bits);
	/* BQStudio writes hex without 0x. */
	if (field->type == BQ769X2_FIELD_HEX && strlen(typed->digits) > 1)
		return refuse(typed, "write its bits in hex, after 0x");
	if (field->unit && !counts_whole_units(field)) {
		snprintf(why, sizeof(why), "give a unit such as %s, or steps as in \"N x %s\"",
			 unit_of(field)->name, field->unit);
		return refuse(typed, why);
	}
	if (typed->number != trunc(typed->number) || could_be_grouped(typed->digits))
		return refuse(typed, field->unit ? "give a unit, or a plain whole number" :
						   "it takes a plain whole number");
	return take_counts(typed, bits);
}

static int take_quantity(const struct typed *typed, const struct bq769x2_settings *set, u32 *bits)
{
	const struct bq769x2_field *field = typed->field;
	const struct unit *unit = unit_named(typed->unit);
	char text[2 * VALUE_SIZE];
	double counts, next;
	const char *problem;

	if (!unit)
		return refuse(typed, "the unit is not known");

	problem = to_counts(field, typed->number, unit, set, &counts) ?:
		  to_counts(field, typed->number + 1, unit, set, &next);
	if (problem)
		return refuse(typed, problem);

	/* Thousandths of a unit that is no more than a step are likelier to be thousands. */
	if (could_be_grouped(typed->digits) &&
	    (strchr(typed->digits, ',') ||
	     (field->type != BQ769X2_FIELD_FLOAT && fabs(next - counts) < 1 + EXACT_COUNTS)))
		return refuse(typed, "the mark could as well separate thousands");

	if (!pack(field, counts, bits) ||
	    !(is_within_limits(field, *bits) ||
	      (unit == unit_of(field) && counts_whole_units(field)))) {
		limits_in_units(text, sizeof(text), field);
		return refuse(typed, text);
	}

	if (field->type != BQ769X2_FIELD_FLOAT && fabs(counts - round(counts)) > EXACT_COUNTS) {
		value_in_units(text, field, *bits);
		warn_at(typed->place, "%s: %.40s lies between two steps; the nearer is %s",
			field->name, typed->text, text);
	}
	return 0;
}

int value_parse(const struct place *place, const struct bq769x2_field *field, const char *text,
		const struct bq769x2_settings *set, u32 *bits)
{
	struct typed typed = { .place = place, .field = field, .text = text };
	size_t length = number_length(text);

	if (!strncasecmp(text, "0x", 2) && parse_hex(text, bits))
		return *bits & ~GENMASK(8 * field->size - 1, 0) ?
		       refuse(&typed, "that has too many bits") : 0;

	if (length < sizeof(typed.digits))
		memcpy(typed.digits, text, length);
	if (!parse_decimal(typed.digits, &typed.number))
		return refuse(&typed, field->type == BQ769X2_FIELD_HEX ?
			      "write its bits in hex, after 0x" :
			      "it does not start with a number");

	typed.unit = text + length + strspn(text + length, " \t");
	if (!*typed.unit)
		return take_bare_number(&typed, bits);
	if (tolower(*typed.unit) != 'x' || !field->unit)
		return take_quantity(&typed, set, bits);
	if (!same_words(typed.unit + 1, field->unit) || typed.number != trunc(typed.number) ||
	    could_be_grouped(typed.digits))
		return refuse(&typed, "that is no whole number of its steps");
	return take_counts(&typed, bits);
}
