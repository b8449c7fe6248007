/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ769X2_SETTINGS_MAP_H
#define BQ769X2_SETTINGS_MAP_H

#include "env.h"

#define BQ769X2_MEMORY_START	0x9180
#define BQ769X2_MEMORY_SIZE	0x1c5
#define BQ769X2_NUM_FIELDS	272

enum bq769x2_field_type {
	BQ769X2_FIELD_UNSIGNED,
	BQ769X2_FIELD_SIGNED,
	BQ769X2_FIELD_HEX,
	BQ769X2_FIELD_FLOAT,
};

/**
 * struct bq769x2_field - an entry of the data memory
 * @name: "Class:Subclass:Name", as in BQStudio
 * @unit: what one count stands for, or NULL
 * @min: lowest documented value; for a float its bits, which sort as its value does
 * @max: highest documented value, likewise
 * @address: of the lowest byte
 * @reserved: bits that must be 0
 * @type: an enum bq769x2_field_type
 * @size: in bytes
 * @cell: the cell input that the entry belongs to, or 0
 */
struct bq769x2_field {
	const char *name;
	const char *unit;
	s32 min;
	s32 max;
	u16 address;
	u16 reserved;
	u8 type;
	u8 size;
	u8 cell;
};

extern const struct bq769x2_field bq769x2_fields[BQ769X2_NUM_FIELDS];

const struct bq769x2_field *bq769x2_field_at(u16 address);
s32 bq769x2_field_value(const struct bq769x2_field *field, u32 bits);

/* @inputs has bit n-1 set for each cell input n of the part. */
static inline bool bq769x2_field_exists(const struct bq769x2_field *field, u16 inputs)
{
	return !field->cell || inputs >> (field->cell - 1);
}

#endif
