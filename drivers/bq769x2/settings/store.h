/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ769X2_SETTINGS_STORE_H
#define BQ769X2_SETTINGS_STORE_H

#include "record.h"

#define BQ769X2_STORE_SIZE	4096
#define BQ769X2_STORE_PAGE	32
#define BQ769X2_SLOT_SIZE	(BQ769X2_STORE_SIZE / 2)
#define BQ769X2_SLOT_RECORDS	((BQ769X2_SLOT_SIZE - BQ769X2_STORE_PAGE) / BQ769X2_RECORD_SIZE)

/**
 * struct bq769x2_storage - the first BQ769X2_STORE_SIZE bytes of an EEPROM
 * @read: returns 0 once all bytes are read, or a negative errno
 * @write: returns 0 once all bytes are durable, or a negative errno. Never
 *	crosses a page. Loading does not use it.
 * @context: passed to both
 */
struct bq769x2_storage {
	int (*read)(void *context, unsigned int offset, void *data, size_t size);
	int (*write)(void *context, unsigned int offset, const void *data, size_t size);
	void *context;
};

/**
 * struct bq769x2_origin - where a loaded set was found
 * @sequence: the slot's sequence number
 * @slot: 0 or 1; -1 for EVT's layout or bare records
 * @fell_back: a set that may be newer is damaged; worth a warning
 */
struct bq769x2_origin {
	u32 sequence;
	int slot;
	bool fell_back;
};

/**
 * struct bq769x2_update - a new set on its way into the spare slot
 * @storage: the EEPROM
 * @sequence: the number that the set will get
 * @base: offset of the spare slot
 * @staged: bytes of records written so far
 */
struct bq769x2_update {
	const struct bq769x2_storage *storage;
	u32 sequence;
	unsigned int base;
	unsigned int staged;
};

int bq769x2_store_load(const struct bq769x2_storage *storage, struct bq769x2_settings *set,
		       struct bq769x2_origin *origin);
int bq769x2_store_load_file(const u8 *data, size_t size, struct bq769x2_settings *set,
			    struct bq769x2_origin *origin);

int bq769x2_update_begin(struct bq769x2_update *update, const struct bq769x2_storage *storage,
			 struct bq769x2_settings *scratch);
int bq769x2_update_stage(struct bq769x2_update *update, const struct bq769x2_settings *set);
int bq769x2_update_commit(struct bq769x2_update *update, const struct bq769x2_settings *set);

#endif
