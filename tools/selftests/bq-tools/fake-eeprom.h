/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef FAKE_EEPROM_H
#define FAKE_EEPROM_H

#include "settings/store.h"

/* What a power cut leaves in the page being written. */
enum tear {
	TEAR_KEEPS_REST,
	TEAR_ERASES_REST,
	TEAR_ZEROES_REST,
	TEAR_SCRAMBLES_PAGE,
	NUM_TEARS
};

/**
 * struct fake_eeprom - a 24C32 in memory that can fail
 * @storage: for the code under test
 * @bytes: the contents
 * @bytes_until_cut: power fails for good after this many more are written; -1 for never
 * @reads_until_error: one read fails after this many more; -1 for never
 * @tear: the effect of the cut
 * @write_protected: writes succeed and do nothing
 * @page_writes: counter
 * @bytes_read: counter
 */
struct fake_eeprom {
	struct bq769x2_storage storage;
	u8 bytes[BQ769X2_STORE_SIZE];
	int bytes_until_cut;
	int reads_until_error;
	enum tear tear;
	bool write_protected;
	unsigned int page_writes;
	unsigned int bytes_read;
};

/* A NULL @image gives an erased EEPROM. */
void fake_eeprom_init(struct fake_eeprom *eeprom, const u8 *image);
void fake_eeprom_write_evt(struct fake_eeprom *eeprom, const struct bq769x2_settings *set);
int fake_eeprom_store(struct fake_eeprom *eeprom, const struct bq769x2_settings *set);
/* Loads from the bare contents, as after a restart. A NULL @set stands for "nothing stored". */
bool fake_eeprom_holds(const struct fake_eeprom *eeprom, const struct bq769x2_settings *set);

/* Valid records whose data depends on @seed and on their place. */
void make_set(struct bq769x2_settings *set, unsigned int count, unsigned int seed);

#endif
