/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_DICTIONARY_H
#define BQ_DICTIONARY_H

#include "receiver.h"

/**
 * struct dictionary - the node's objects, as bq-canopend.eds describes them
 * @receiver: object 0x2100
 * @heartbeat_ms: object 0x1017
 * @object: the one being written
 * @number: the bytes of a number on its way in or out
 * @length: bytes in @number so far
 */
struct dictionary {
	struct receiver receiver;
	u16 heartbeat_ms;
	u32 object;
	u8 number[4];
	size_t length;
};

/* Each u32 is 0 or an SDO abort code. What is read stays valid until the next call. */
u32 dictionary_read(struct dictionary *dictionary, u32 object, const u8 **data, size_t *size);

/* After a successful begin, dictionary_write_end() must follow, with or without a commit. */
u32 dictionary_write_begin(struct dictionary *dictionary, u32 object, int64_t size);
u32 dictionary_write(struct dictionary *dictionary, const u8 *data, size_t size);
u32 dictionary_write_commit(struct dictionary *dictionary);
void dictionary_write_end(struct dictionary *dictionary);

/* The size of an object that is a number, or else 0. */
size_t dictionary_number_size(u32 object);

#endif
