// SPDX-License-Identifier: GPL-2.0-only
/*
 * BQ769x2 settings: replacing the set in an EEPROM
 *
 * No page of the current set is ever written. The spare slot loses its header,
 * gets the records, and becomes current with the last write: its new header.
 */

#include "slot.h"

/* A write-protected or worn EEPROM may take a write without a word, so read it back. */
static int write_page(const struct bq769x2_storage *storage, unsigned int offset,
		      const void *data, size_t size)
{
	u8 stored[BQ769X2_STORE_PAGE];
	int ret;

	ret = storage->write(storage->context, offset, data, size);
	if (ret)
		return ret;

	ret = storage->read(storage->context, offset, stored, size);
	if (ret)
		return ret;

	return memcmp(stored, data, size) ? -EIO : 0;
}

static int erase_header(const struct bq769x2_update *update)
{
	u8 erased[sizeof(struct bq769x2_slot_header)];

	memset(erased, 0xff, sizeof(erased));

	return write_page(update->storage, update->base, erased, sizeof(erased));
}

static int write_records(struct bq769x2_update *update, const struct bq769x2_settings *set,
			 unsigned int end)
{
	unsigned int records = update->base + sizeof(struct bq769x2_slot_header);
	int ret;

	if (set->count > BQ769X2_SLOT_RECORDS)
		return -E2BIG;

	if (end && !update->staged) {
		ret = erase_header(update);
		if (ret)
			return ret;
	}

	while (update->staged < end) {
		unsigned int size = min_t(unsigned int, end - update->staged, BQ769X2_STORE_PAGE);

		ret = write_page(update->storage, records + update->staged,
				 &set->bytes[update->staged], size);
		if (ret)
			return ret;

		update->staged += size;
	}

	return 0;
}

/**
 * bq769x2_update_begin() - choose the spare slot; writes nothing
 * @update: filled in. It needs no clean-up and may be dropped at any point.
 * @storage: the EEPROM, which nobody else may write until the update ends
 * @scratch: overwritten
 *
 * Return: 0, -EXFULL if a set in EVT's layout reaches into both slots,
 * -EPROTONOSUPPORT for a later format, or the error of a read.
 */
int bq769x2_update_begin(struct bq769x2_update *update, const struct bq769x2_storage *storage,
			 struct bq769x2_settings *scratch)
{
	struct bq769x2_slots slots;
	int kept, ret;

	ret = bq769x2_slots_read(storage, &slots);
	if (ret)
		return ret;

	/* The first set goes to slot 1, clear of EVT's layout. That is the whole migration. */
	*update = (struct bq769x2_update){
		.storage = storage,
		.sequence = 1,
		.base = BQ769X2_SLOT_SIZE,
	};

	if (slots.newest < 0) {
		unsigned int count = bq769x2_evt_count(&slots);
		unsigned int end = BQ769X2_EVT_RECORDS_OFFSET + count * BQ769X2_RECORD_SIZE;

		return count <= BQ769X2_MAX_RECORDS && end > update->base ? -EXFULL : 0;
	}

	ret = bq769x2_slot_load(storage, &slots, slots.newest, scratch);
	if (ret < 0)
		return ret;

	/* If the newest set is damaged, the other is the one to keep. */
	kept = ret ? slots.newest : !slots.newest;
	update->base = kept ? 0 : BQ769X2_SLOT_SIZE;
	if (slots.valid[kept])
		update->sequence = le32_to_cpu(slots.header[kept].sequence) + 1;

	return 0;
}

/**
 * bq769x2_update_stage() - write ahead the whole pages of a set that is still growing
 * @update: from bq769x2_update_begin()
 * @set: the records so far
 *
 * Optional: it leaves bq769x2_update_commit() only two pages to write.
 *
 * Return: as bq769x2_update_commit().
 */
int bq769x2_update_stage(struct bq769x2_update *update, const struct bq769x2_settings *set)
{
	unsigned int size = set->count * BQ769X2_RECORD_SIZE;

	return write_records(update, set, size - size % BQ769X2_STORE_PAGE);
}

/**
 * bq769x2_update_commit() - write the rest of a set and make it the current one
 * @update: from bq769x2_update_begin()
 * @set: a set that has passed bq769x2_check_settings()
 *
 * Return: 0, -ENODATA for an empty set, -E2BIG for one that does not fit, -EIO
 * if a page reads back wrong, or the error of a read or write.
 */
int bq769x2_update_commit(struct bq769x2_update *update, const struct bq769x2_settings *set)
{
	unsigned int size = set->count * BQ769X2_RECORD_SIZE;
	struct bq769x2_slot_header header = {
		.magic = cpu_to_le32(BQ769X2_SLOT_MAGIC),
		.version = cpu_to_le16(BQ769X2_SLOT_VERSION),
		.count = cpu_to_le16(set->count),
		.sequence = cpu_to_le32(update->sequence),
		.allow = cpu_to_le32(set->allow),
	};
	int ret;

	if (!size)
		return -ENODATA;

	ret = write_records(update, set, size);
	if (ret)
		return ret;

	header.records_crc = bq769x2_slot_crc(set->bytes, size);
	header.header_crc = bq769x2_slot_header_crc(&header);

	/* The header may have landed although reading it back failed: try to take it back. */
	ret = write_page(update->storage, update->base, &header, sizeof(header));
	if (ret)
		erase_header(update);

	return ret;
}
