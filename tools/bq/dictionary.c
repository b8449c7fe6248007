// SPDX-License-Identifier: GPL-2.0-only

#include "canopen.h"
#include "dictionary.h"

#define OBJECT_NAME		OBJECT(0x1008, 0)
#define OBJECT_HEARTBEAT	OBJECT(0x1017, 0)

static const char device_name[] = "bq-canopend";

static const struct entry {
	u32 object;
	u8 number_size;
	bool writable;
	u32 constant;
} entries[] = {
	{ OBJECT(0x1000, 0), 4, false, 0 },	/* device type: no standard profile */
	{ OBJECT(0x1001, 0), 1, false, 0 },	/* error register */
	{ OBJECT_NAME, 0, false, 0 },
	{ OBJECT_HEARTBEAT, 2, true, 0 },
	{ OBJECT(0x1018, 0), 1, false, 1 },	/* identity: highest sub-index */
	{ OBJECT(0x1018, 1), 4, false, 0 },	/* vendor: none assigned */
	{ OBJECT_COUNT, 2, true, 0 },
	{ OBJECT_RECORDS, 0, true, 0 },
};

static const struct entry *find(u32 object)
{
	for (size_t i = 0; i < ARRAY_SIZE(entries); i++) {
		if (entries[i].object == object)
			return &entries[i];
	}
	return NULL;
}

static u32 not_found(u32 object)
{
	return find(OBJECT(object >> 8, 0)) ? ABORT_NO_SUBINDEX : ABORT_NO_OBJECT;
}

size_t dictionary_number_size(u32 object)
{
	const struct entry *entry = find(object);

	return entry ? entry->number_size : 0;
}

u32 dictionary_read(struct dictionary *dictionary, u32 object, const u8 **data, size_t *size)
{
	const struct entry *entry = find(object);
	u32 value, code = 0;

	if (!entry)
		return not_found(object);

	switch (object) {
	case OBJECT_RECORDS:
		return receiver_get_records(&dictionary->receiver, data, size);
	case OBJECT_NAME:
		*data = (const u8 *)device_name;
		*size = strlen(device_name);
		return 0;
	case OBJECT_COUNT:
		code = receiver_get_count(&dictionary->receiver, &value);
		break;
	case OBJECT_HEARTBEAT:
		value = dictionary->heartbeat_ms;
		break;
	default:
		value = entry->constant;
	}

	for (size_t i = 0; i < entry->number_size; i++)
		dictionary->number[i] = value >> 8 * i;
	*data = dictionary->number;
	*size = entry->number_size;
	return code;
}

u32 dictionary_write_begin(struct dictionary *dictionary, u32 object, int64_t size)
{
	const struct entry *entry = find(object);

	if (!entry)
		return not_found(object);
	if (!entry->writable)
		return ABORT_READ_ONLY;

	dictionary->object = object;
	dictionary->length = 0;
	if (object == OBJECT_RECORDS)
		return receiver_begin(&dictionary->receiver, size);
	if (size == SIZE_UNKNOWN || size == entry->number_size)
		return 0;
	return size > entry->number_size ? ABORT_TOO_LONG : ABORT_TOO_SHORT;
}

u32 dictionary_write(struct dictionary *dictionary, const u8 *data, size_t size)
{
	if (dictionary->object == OBJECT_RECORDS)
		return receiver_take(&dictionary->receiver, data, size);
	if (dictionary->length + size > dictionary_number_size(dictionary->object))
		return ABORT_TOO_LONG;

	memcpy(dictionary->number + dictionary->length, data, size);
	dictionary->length += size;
	return 0;
}

u32 dictionary_write_commit(struct dictionary *dictionary)
{
	u32 value = 0;

	if (dictionary->object == OBJECT_RECORDS)
		return receiver_commit(&dictionary->receiver);
	if (dictionary->length < dictionary_number_size(dictionary->object))
		return ABORT_TOO_SHORT;

	for (size_t i = 0; i < dictionary->length; i++)
		value |= (u32)dictionary->number[i] << 8 * i;
	if (dictionary->object == OBJECT_COUNT)
		return receiver_set_count(&dictionary->receiver, value);

	dictionary->heartbeat_ms = value;
	return 0;
}

void dictionary_write_end(struct dictionary *dictionary)
{
	if (dictionary->object == OBJECT_RECORDS)
		receiver_end(&dictionary->receiver);
}
