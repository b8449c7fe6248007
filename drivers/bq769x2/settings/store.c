// SPDX-License-Identifier: GPL-2.0-only
/* BQ769x2 settings: finding the current set in an EEPROM. Nothing here writes. */

#include "slot.h"

static bool has_magic(const struct bq769x2_slot_header *header)
{
	return le32_to_cpu(header->magic) == BQ769X2_SLOT_MAGIC;
}

int bq769x2_slots_read(const struct bq769x2_storage *storage, struct bq769x2_slots *slots)
{
	s32 lead;

	for (int slot = 0; slot < 2; slot++) {
		struct bq769x2_slot_header *header = &slots->header[slot];
		int ret;

		ret = storage->read(storage->context, slot * BQ769X2_SLOT_SIZE, header,
				    sizeof(*header));
		if (ret)
			return ret;

		slots->valid[slot] = has_magic(header) &&
				     header->header_crc == bq769x2_slot_header_crc(header);
	}

	lead = le32_to_cpu(slots->header[1].sequence) - le32_to_cpu(slots->header[0].sequence);
	if (slots->valid[1] && (!slots->valid[0] || lead > 0))
		slots->newest = 1;
	else
		slots->newest = slots->valid[0] ? 0 : -1;

	return 0;
}

/* Return: 1 if the slot, whose header is valid, is whole; 0 if it is damaged; or an errno. */
int bq769x2_slot_load(const struct bq769x2_storage *storage, const struct bq769x2_slots *slots,
		      int slot, struct bq769x2_settings *set)
{
	const struct bq769x2_slot_header *header = &slots->header[slot];
	unsigned int count = le16_to_cpu(header->count);
	size_t size = count * BQ769X2_RECORD_SIZE;
	int ret;

	if (le16_to_cpu(header->version) != BQ769X2_SLOT_VERSION)
		return -EPROTONOSUPPORT;
	if (!count || count > BQ769X2_SLOT_RECORDS)
		return 0;

	ret = storage->read(storage->context, slot * BQ769X2_SLOT_SIZE + sizeof(*header),
			    set->bytes, size);
	if (ret)
		return ret;
	if (header->records_crc != bq769x2_slot_crc(set->bytes, size))
		return 0;

	set->count = count;
	set->allow = le32_to_cpu(header->allow);

	return 1;
}

static int load_evt_layout(const struct bq769x2_storage *storage, unsigned int count,
			   struct bq769x2_settings *set)
{
	int ret;

	if (!count || count == 0xffff)
		return -ENODATA;
	if (count > BQ769X2_MAX_RECORDS)
		return -EBADMSG;

	ret = storage->read(storage->context, BQ769X2_EVT_RECORDS_OFFSET, set->bytes,
			    count * BQ769X2_RECORD_SIZE);
	if (ret)
		return ret;

	set->count = count;

	return 0;
}

/**
 * bq769x2_store_load() - read the newest whole set, or else EVT's layout
 * @storage: the EEPROM
 * @set: the result, which has yet to be checked; empty after an error
 * @origin: where it was found
 *
 * Return: 0, -ENODATA if nothing is stored, -EBADMSG if all that is stored is
 * damaged, -EPROTONOSUPPORT for a later format, or the error of a read.
 */
int bq769x2_store_load(const struct bq769x2_storage *storage, struct bq769x2_settings *set,
		       struct bq769x2_origin *origin)
{
	struct bq769x2_slots slots;
	int ret;

	*origin = (struct bq769x2_origin){ .slot = -1 };
	set->count = 0;
	set->allow = 0;

	ret = bq769x2_slots_read(storage, &slots);
	if (ret)
		return ret;

	for (int slot = 0; slot < 2; slot++)
		origin->fell_back |= !slots.valid[slot] && has_magic(&slots.header[slot]);

	for (int age = 0; age < 2 && slots.newest >= 0; age++) {
		int slot = slots.newest ^ age;

		if (!slots.valid[slot])
			break;

		ret = bq769x2_slot_load(storage, &slots, slot, set);
		if (ret < 0)
			return ret;
		if (ret) {
			origin->slot = slot;
			origin->sequence = le32_to_cpu(slots.header[slot].sequence);
			return 0;
		}

		origin->fell_back = true;
	}

	ret = load_evt_layout(storage, bq769x2_evt_count(&slots), set);

	return ret == -ENODATA && slots.newest >= 0 ? -EBADMSG : ret;
}

static int read_image(void *context, unsigned int offset, void *data, size_t size)
{
	const u8 **image = context;

	memcpy(data, *image + offset, size);

	return 0;
}

/**
 * bq769x2_store_load_file() - read a firmware file: bare records, or an EEPROM's image
 * @data: the file
 * @size: its length, which tells the two apart: an image's is no multiple of 7
 * @set: the result, which has yet to be checked
 * @origin: where it was found
 *
 * Return: as bq769x2_settings_parse() or bq769x2_store_load().
 */
int bq769x2_store_load_file(const u8 *data, size_t size, struct bq769x2_settings *set,
			    struct bq769x2_origin *origin)
{
	const struct bq769x2_storage image = { .read = read_image, .context = &data };

	if (size == BQ769X2_STORE_SIZE)
		return bq769x2_store_load(&image, set, origin);

	*origin = (struct bq769x2_origin){ .slot = -1 };

	return bq769x2_settings_parse(set, data, size);
}
