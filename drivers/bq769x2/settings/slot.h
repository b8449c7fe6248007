/* SPDX-License-Identifier: GPL-2.0-only */
/* The EEPROM's layout, private to store.c and update.c */
#ifndef BQ769X2_SETTINGS_SLOT_H
#define BQ769X2_SETTINGS_SLOT_H

#include "store.h"

/* "BQST". Read as the count of EVT's layout, its first half is far too large. */
#define BQ769X2_SLOT_MAGIC	0x54535142
#define BQ769X2_SLOT_VERSION	1

#define BQ769X2_EVT_RECORDS_OFFSET	2

/* Every version keeps @magic, @version, @sequence and @header_crc where they are. */
struct bq769x2_slot_header {
	__le32 magic;
	__le16 version;
	__le16 count;
	__le32 sequence;
	__le32 allow;
	__le32 records_crc;
	u8 reserved[8];
	__le32 header_crc;
};

static_assert(sizeof(struct bq769x2_slot_header) == BQ769X2_STORE_PAGE, "a header is one page");

/**
 * struct bq769x2_slots - the two headers
 * @header: as read
 * @valid: whether each has its magic number and checksum
 * @newest: the valid header with the later sequence number, or -1
 */
struct bq769x2_slots {
	struct bq769x2_slot_header header[2];
	bool valid[2];
	int newest;
};

static inline __le32 bq769x2_slot_crc(const void *data, size_t size)
{
	return cpu_to_le32(~crc32_le(~0U, data, size));
}

static inline __le32 bq769x2_slot_header_crc(const struct bq769x2_slot_header *header)
{
	return bq769x2_slot_crc(header, offsetof(struct bq769x2_slot_header, header_crc));
}

/* In EVT's layout the count takes the place of slot 0's magic number. */
static inline unsigned int bq769x2_evt_count(const struct bq769x2_slots *slots)
{
	return le32_to_cpu(slots->header[0].magic) & 0xffff;
}

int bq769x2_slots_read(const struct bq769x2_storage *storage, struct bq769x2_slots *slots);
int bq769x2_slot_load(const struct bq769x2_storage *storage, const struct bq769x2_slots *slots,
		      int slot, struct bq769x2_settings *set);

#endif
