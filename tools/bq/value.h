/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_VALUE_H
#define BQ_VALUE_H

#include "message.h"
#include "units.h"

#define VALUE_SIZE	48

/* As "83 x 50.6mV" */
void value_in_counts(char text[VALUE_SIZE], const struct bq769x2_field *field, u32 bits);
/* As "4199.8 mV"; in counts if no such text gives the same bits again */
void value_in_units(char text[VALUE_SIZE], const struct bq769x2_field *field, u32 bits);

/*
 * Takes either form, any unit that converts, or the raw bits after 0x. @set is as for
 * to_counts(), and @place may be NULL. Returns 0, or -1 after a message.
 */
int value_parse(const struct place *place, const struct bq769x2_field *field, const char *text,
		const struct bq769x2_settings *set, u32 *bits);

#endif
