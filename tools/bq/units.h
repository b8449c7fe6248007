/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_UNITS_H
#define BQ_UNITS_H

#include "settings/map.h"
#include "settings/record.h"

/* Binary fractions must not turn 2.3 * 10 into 22, or make it look rounded. */
#define EXACT_COUNTS	0.000001

enum quantity {
	QUANTITY_NONE,
	QUANTITY_VOLTAGE,
	QUANTITY_CURRENT,
	QUANTITY_CHARGE,
	QUANTITY_TIME,
	QUANTITY_TEMPERATURE,
	QUANTITY_RESISTANCE,
	/* In units that DA Configuration chooses */
	QUANTITY_USER_VOLTAGE,
	QUANTITY_USER_CURRENT,
	QUANTITY_USER_CHARGE,
};

/* A number n in this unit is (n + @zero) * @size volts, amperes, seconds, degC and so on. */
struct unit {
	const char *name;
	enum quantity quantity;
	double size;
	double zero;
};

/* Returns NULL if there is no such unit. */
const struct unit *unit_named(const char *name);
/* The unit in which an entry's value is written for people; NULL if it has none */
const struct unit *unit_of(const struct bq769x2_field *field);
/* Whether one count of the entry is just one of unit_of() */
bool counts_whole_units(const struct bq769x2_field *field);

/*
 * Converts @number in @unit to the entry's counts, with their fraction. @set tells the shunt
 * and the user units, and may be NULL. Returns NULL, or why that cannot be done.
 */
const char *to_counts(const struct bq769x2_field *field, double number, const struct unit *unit,
		      const struct bq769x2_settings *set, double *counts);
/* The way back, to unit_of(). Returns NAN for counts that stand for no quantity. */
double from_counts(const struct bq769x2_field *field, double counts);

#endif
