// SPDX-License-Identifier: GPL-2.0-only
/* Between physical units and the counts that the chip stores */

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

#include "defaults.h"
#include "entries.h"
#include "text.h"
#include "units.h"

static const struct unit units[] = {
	{ "V", QUANTITY_VOLTAGE, 1, 0 },
	{ "mV", QUANTITY_VOLTAGE, 0.001, 0 },
	{ "uV", QUANTITY_VOLTAGE, 0.000001, 0 },
	{ "nV", QUANTITY_VOLTAGE, 0.000000001, 0 },
	{ "A", QUANTITY_CURRENT, 1, 0 },
	{ "mA", QUANTITY_CURRENT, 0.001, 0 },
	{ "uA", QUANTITY_CURRENT, 0.000001, 0 },
	{ "Ah", QUANTITY_CHARGE, 1, 0 },
	{ "mAh", QUANTITY_CHARGE, 0.001, 0 },
	{ "hrs", QUANTITY_TIME, 3600, 0 },
	{ "min", QUANTITY_TIME, 60, 0 },
	{ "s", QUANTITY_TIME, 1, 0 },
	{ "ms", QUANTITY_TIME, 0.001, 0 },
	{ "us", QUANTITY_TIME, 0.000001, 0 },
	{ "degC", QUANTITY_TEMPERATURE, 1, 0 },
	{ "degF", QUANTITY_TEMPERATURE, 5.0 / 9, -32 },
	{ "K", QUANTITY_TEMPERATURE, 1, -273.15 },
	{ "Ohm", QUANTITY_RESISTANCE, 1, 0 },
	{ "mOhm", QUANTITY_RESISTANCE, 0.001, 0 },
	{ "uOhm", QUANTITY_RESISTANCE, 0.000001, 0 },
	{ "user V", QUANTITY_USER_VOLTAGE, 1, 0 },
	{ "user A", QUANTITY_USER_CURRENT, 1, 0 },
	{ "user Ah", QUANTITY_USER_CHARGE, 1, 0 },
};

/* text_decode() writes u for a micro sign, R for an omega, and ? for what it cannot tell. */
static const char * const spellings[][2] = {
	{ "h", "hrs" }, { "hr", "hrs" }, { "sec", "s" }, { "?s", "us" }, { "?us", "us" },
	{ "C", "degC" }, { "?C", "degC" }, { "F", "degF" }, { "?F", "degF" },
	{ "R", "Ohm" }, { "mR", "mOhm" }, { "uR", "uOhm" }, { "m?", "mOhm" },
	{ "Ohms", "Ohm" }, { "mOhms", "mOhm" }, { "uOhms", "uOhm" },
};

static const short scd_millivolts[] = {
	10, 20, 40, 60, 80, 100, 125, 150, 175, 200, 250, 300, 350, 400, 450, 500,
};

const struct unit *unit_named(const char *name)
{
	char plain[16] = "";
	size_t length = 0;

	/* One character may have become several ?, by the file's encoding. */
	for (; *name; name++) {
		if (length == sizeof(plain) - 1)
			return NULL;
		if (*name != '?' || name[1] != '?')
			plain[length++] = *name;
	}

	name = plain;
	for (size_t i = 0; i < ARRAY_SIZE(spellings); i++) {
		if (same_words(plain, spellings[i][0]))
			name = spellings[i][1];
	}
	for (size_t i = 0; i < ARRAY_SIZE(units); i++) {
		if (same_words(name, units[i].name))
			return &units[i];
	}
	return NULL;
}

/* The map gives a count as "mV" or as "50.6mV". */
static double step_of(const struct bq769x2_field *field)
{
	return isdigit(*field->unit) ? strtod(field->unit, NULL) : 1;
}

static bool has_step(const struct bq769x2_field *field, const char *step)
{
	return field->unit && !strcmp(field->unit, step);
}

/* The comparators' delays do not start at 0: n counts last as long as n + this many steps. */
static int extra_steps(const struct bq769x2_field *field)
{
	return has_step(field, "3.3ms") ? 2 : has_step(field, "15us") ? -1 : 0;
}

const struct unit *unit_of(const struct bq769x2_field *field)
{
	if (field->type == BQ769X2_FIELD_FLOAT)
		return unit_named("mOhm");
	if (field->address == MEM_SCD_THRESHOLD)
		return unit_named("mV");
	return field->unit ? unit_named(field->unit + strspn(field->unit, "0123456789.")) : NULL;
}

bool counts_whole_units(const struct bq769x2_field *field)
{
	return field->unit && !isdigit(*field->unit);
}

static double gain_constant(const struct bq769x2_field *field)
{
	return field->address == MEM_CC_GAIN ? CC_GAIN_CONSTANT : CAPACITY_GAIN_CONSTANT;
}

/* Between two of the table's thresholds, and beyond its ends, the index has a fraction. */
static double scd_index(double millivolts)
{
	size_t i = 0;

	while (i + 2 < ARRAY_SIZE(scd_millivolts) && millivolts > scd_millivolts[i + 1])
		i++;
	return i + (millivolts - scd_millivolts[i]) / (scd_millivolts[i + 1] - scd_millivolts[i]);
}

double from_counts(const struct bq769x2_field *field, double counts)
{
	if (field->type == BQ769X2_FIELD_FLOAT)
		return counts > 0 ? gain_constant(field) / counts : NAN;
	if (field->address == MEM_SCD_THRESHOLD)
		return counts < ARRAY_SIZE(scd_millivolts) ? scd_millivolts[(size_t)counts] : NAN;
	/* A delay of 0 counts turns its protection off. */
	if (!field->unit || (extra_steps(field) && !counts))
		return NAN;
	return (counts + extra_steps(field)) * step_of(field);
}

static const char *amperes_to_shunt_volts(const struct bq769x2_settings *set, double *value)
{
	double factory = float_of(default_bits(bq769x2_field_at(MEM_CC_GAIN))), gain = 0;
	u32 bits;

	if (set && settings_bits(set, MEM_CC_GAIN, &bits))
		gain = float_of(bits);
	/* An export rounds TI's default, which says nothing about the board. */
	if (!(gain > 0) || fabs(gain / factory - 1) < 0.0005)
		return "the shunt is not known: set Shunt too, or give the voltage across it";

	*value *= CC_GAIN_CONSTANT / gain / 1000;
	return NULL;
}

static const char *to_user_unit(const struct bq769x2_settings *set, bool volts, double *value)
{
	u32 config;

	if (!set || !settings_bits(set, MEM_DA_CONFIG, &config))
		return "its unit depends on DA Configuration, which is not known here";

	if (volts)
		*value /= config & USER_VOLTS ? 0.01 : 0.001;
	else
		*value /= 0.0001 * pow(10, config & USER_AMPS);
	return NULL;
}

/* Turns @value from the quantity @given into the entry's own. */
static const char *change_quantity(const struct bq769x2_field *field, enum quantity given,
				   const struct bq769x2_settings *set, double *value)
{
	enum quantity own = unit_of(field)->quantity;

	if (given == own)
		return NULL;
	if (given == QUANTITY_CURRENT &&
	    (has_step(field, "2mV") || field->address == MEM_SCD_THRESHOLD))
		return amperes_to_shunt_volts(set, value);
	if ((given == QUANTITY_VOLTAGE && own == QUANTITY_USER_VOLTAGE) ||
	    (given == QUANTITY_CURRENT && own == QUANTITY_USER_CURRENT) ||
	    (given == QUANTITY_CHARGE && own == QUANTITY_USER_CHARGE))
		return to_user_unit(set, given == QUANTITY_VOLTAGE, value);
	return "that is a unit of something else";
}

const char *to_counts(const struct bq769x2_field *field, double number, const struct unit *unit,
		      const struct bq769x2_settings *set, double *counts)
{
	const struct unit *own = unit_of(field);
	/* A sensor's offset is a difference, to which the scales' zeros do not matter. */
	bool is_difference = has_step(field, "0.1degC");
	double value = (number + (is_difference ? 0 : unit->zero)) * unit->size;
	const char *problem;

	if (!own)
		return "it has no unit";

	problem = change_quantity(field, unit->quantity, set, &value);
	if (problem)
		return problem;

	value = value / own->size - own->zero;
	if (field->type == BQ769X2_FIELD_FLOAT) {
		if (value <= 0)
			return "a shunt's resistance is above 0";
		*counts = gain_constant(field) / value;
	} else if (field->address == MEM_SCD_THRESHOLD) {
		*counts = scd_index(value);
	} else {
		*counts = value / step_of(field) - extra_steps(field);
	}
	return isfinite(*counts) ? NULL : "the number is too large";
}
