/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ769X2_SETTINGS_RECORD_H
#define BQ769X2_SETTINGS_RECORD_H

#include "env.h"

#define BQ769X2_RECORD_SIZE	7
#define BQ769X2_RECORD_MAX_DATA	4
/* The most that any source can hold: EVT's layout in a 4 KiB EEPROM. */
#define BQ769X2_MAX_RECORDS	584

/* The owner's consent to records that can lock the host out. Stored in the EEPROM. */
#define BQ769X2_ALLOW_SEAL		BIT(0)
#define BQ769X2_ALLOW_BUS_CHANGE	BIT(1)

enum bq769x2_record_type {
	BQ769X2_RECORD_DIRECT,
	BQ769X2_RECORD_SUBCOMMAND,
	BQ769X2_RECORD_RAM,
};

/**
 * struct bq769x2_record - one write to the chip
 * @type: an enum bq769x2_record_type, if the record is well formed
 * @size: bytes of data
 * @address: register, subcommand or data memory address
 * @value: the data, sent lowest byte first; zero above @size bytes
 */
struct bq769x2_record {
	u8 type;
	u8 size;
	u16 address;
	u32 value;
};

/**
 * struct bq769x2_settings - a set of records; too large for a kernel stack
 * @count: records in @bytes
 * @allow: BQ769X2_ALLOW_* flags
 * @bytes: the records, as stored and transferred
 */
struct bq769x2_settings {
	unsigned int count;
	u32 allow;
	u8 bytes[BQ769X2_MAX_RECORDS * BQ769X2_RECORD_SIZE];
};

struct bq769x2_record bq769x2_settings_get(const struct bq769x2_settings *set, unsigned int index);
void bq769x2_settings_put(struct bq769x2_settings *set, unsigned int index,
			  const struct bq769x2_record *record);
int bq769x2_settings_add(struct bq769x2_settings *set, const struct bq769x2_record *record);
int bq769x2_settings_parse(struct bq769x2_settings *set, const u8 *data, size_t size);
int bq769x2_settings_find(const struct bq769x2_settings *set, u16 address);
const char *bq769x2_record_type_name(u8 type);
const char *bq769x2_record_malformed(const struct bq769x2_record *record);

#endif
