// SPDX-License-Identifier: GPL-2.0-only
/* BQ769x2 settings: the 7-byte record of the RIT Electric Vehicle Team (EVT) */

#include "record.h"

/* The first byte. Its top three bits are written as 0 and ignored. */
#define RECORD_TYPE_MASK	0x03
#define RECORD_SIZE_MASK	0x1c
#define RECORD_SIZE_SHIFT	2

#define RECORD_DATA_OFFSET	3

/* Any bytes decode; bq769x2_record_malformed() tells whether they mean anything. */
struct bq769x2_record bq769x2_settings_get(const struct bq769x2_settings *set, unsigned int index)
{
	const u8 *bytes = &set->bytes[index * BQ769X2_RECORD_SIZE];
	struct bq769x2_record record = {
		.type = bytes[0] & RECORD_TYPE_MASK,
		.size = (bytes[0] & RECORD_SIZE_MASK) >> RECORD_SIZE_SHIFT,
		.address = bytes[1] | bytes[2] << 8,
	};

	/* A register's address is one byte, and EVT ignores the other. */
	if (record.type == BQ769X2_RECORD_DIRECT)
		record.address = bytes[1];

	for (unsigned int i = 0; i < record.size && i < BQ769X2_RECORD_MAX_DATA; i++)
		record.value |= (u32)bytes[RECORD_DATA_OFFSET + i] << 8 * i;

	return record;
}

void bq769x2_settings_put(struct bq769x2_settings *set, unsigned int index,
			  const struct bq769x2_record *record)
{
	u8 *bytes = &set->bytes[index * BQ769X2_RECORD_SIZE];

	bytes[0] = record->size << RECORD_SIZE_SHIFT | record->type;
	bytes[1] = record->address;
	bytes[2] = record->address >> 8;
	for (unsigned int i = 0; i < BQ769X2_RECORD_MAX_DATA; i++)
		bytes[RECORD_DATA_OFFSET + i] = record->value >> 8 * i;
}

/* Return: 0, or -E2BIG if the set is full. */
int bq769x2_settings_add(struct bq769x2_settings *set, const struct bq769x2_record *record)
{
	if (set->count == BQ769X2_MAX_RECORDS)
		return -E2BIG;

	bq769x2_settings_put(set, set->count++, record);

	return 0;
}

/**
 * bq769x2_settings_parse() - take a set from records laid end to end
 * @set: the result, with no opt-in
 * @data: the records
 * @size: their length in bytes
 *
 * Return: 0, -ENODATA if there are none, -E2BIG if there are too many, or
 * -EBADMSG if the last is cut short.
 */
int bq769x2_settings_parse(struct bq769x2_settings *set, const u8 *data, size_t size)
{
	if (!size)
		return -ENODATA;
	if (size > sizeof(set->bytes))
		return -E2BIG;
	if (size % BQ769X2_RECORD_SIZE)
		return -EBADMSG;

	memcpy(set->bytes, data, size);
	set->count = size / BQ769X2_RECORD_SIZE;
	set->allow = 0;

	return 0;
}

/* Return: the index of the RAM record that decides @address, which is the last, or -ENOENT. */
int bq769x2_settings_find(const struct bq769x2_settings *set, u16 address)
{
	for (int i = set->count - 1; i >= 0; i--) {
		struct bq769x2_record record = bq769x2_settings_get(set, i);

		if (record.type == BQ769X2_RECORD_RAM && record.address == address)
			return i;
	}

	return -ENOENT;
}

const char *bq769x2_record_type_name(u8 type)
{
	static const char * const names[] = {
		[BQ769X2_RECORD_DIRECT] = "Direct",
		[BQ769X2_RECORD_SUBCOMMAND] = "Subcommand",
		[BQ769X2_RECORD_RAM] = "RAM",
	};

	return type < ARRAY_SIZE(names) ? names[type] : "Unknown";
}

/* Return: NULL, or why the record has no meaning on any part. */
const char *bq769x2_record_malformed(const struct bq769x2_record *record)
{
	if (record->type > BQ769X2_RECORD_RAM)
		return "bad type: not direct, subcommand or RAM";
	if (record->size > BQ769X2_RECORD_MAX_DATA)
		return "bad length: more than 4 bytes of data";
	if (!record->size && record->type != BQ769X2_RECORD_SUBCOMMAND)
		return "bad length: no data";

	return NULL;
}
