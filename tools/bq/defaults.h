/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_DEFAULTS_H
#define BQ_DEFAULTS_H

#include "settings/map.h"
#include "settings/record.h"

/* What a part without an order suffix holds when it leaves the factory */
u32 default_bits(const struct bq769x2_field *field);
/* One record for each entry of the part that has the cell @inputs */
void default_settings(struct bq769x2_settings *set, u16 inputs);

/* What the set writes to the entry at @address. Returns false if it has no such record. */
bool settings_bits(const struct bq769x2_settings *set, u16 address, u32 *bits);
/* Likewise, or else the default */
u32 settings_bits_or_default(const struct bq769x2_settings *set, u16 address);

#endif
