/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_RECEIVER_H
#define BQ_RECEIVER_H

#include "settings-file.h"

#define SIZE_UNKNOWN	(-1)

/**
 * struct receiver_config - where received sets go, and what is asked of them
 * @open: gives the EEPROM, to a writer exclusively; or else a negative errno, after a message
 * @close: ends what @open began
 * @context: passed to both
 * @inputs: the part's cell inputs
 * @allow: BQ769X2_ALLOW_* flags; a client cannot add to them
 */
struct receiver_config {
	int (*open)(void *context, bool writing, const struct bq769x2_storage **storage);
	void (*close)(void *context);
	void *context;
	u16 inputs;
	u32 allow;
};

/**
 * struct receiver - object 0x2100: the count, and the records behind it
 * @config: set by the owner
 * @announced: the count that a client has written for its next download, or 0
 * @show_announced: no download has been tried since, so the count reads as written
 * @size: bytes that the download must have, or SIZE_UNKNOWN
 * @received: bytes so far
 * @update: the spare slot
 * @file: the set on its way in or out
 */
struct receiver {
	struct receiver_config config;
	unsigned int announced;
	bool show_announced;
	int64_t size;
	unsigned int received;
	struct bq769x2_update update;
	struct settings_file file;
};

/* Each u32 is 0 or an SDO abort code. */
u32 receiver_get_count(struct receiver *receiver, u32 *count);
u32 receiver_set_count(struct receiver *receiver, u32 count);
u32 receiver_get_records(struct receiver *receiver, const u8 **data, size_t *size);

/* After a successful begin, receiver_end() must follow, with or without a commit. */
u32 receiver_begin(struct receiver *receiver, int64_t size);
u32 receiver_take(struct receiver *receiver, const u8 *data, size_t size);
u32 receiver_commit(struct receiver *receiver);
void receiver_end(struct receiver *receiver);

#endif
