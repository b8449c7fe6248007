/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_EEPROM_H
#define BQ_EEPROM_H

#include "settings/store.h"

/* An EEPROM behind a file: the kernel's nvmem attribute, or a plain file in its place. */
struct eeprom {
	struct bq769x2_storage storage;
	int fd;
};

/* A writer has the EEPROM to itself until it closes it. */
enum eeprom_access { EEPROM_READ, EEPROM_WRITE, EEPROM_WRITE_NO_WAIT };

/* Returns 0, or a negative errno after a message: -EWOULDBLOCK if another writer has it. */
int eeprom_open(struct eeprom *eeprom, const char *path, enum eeprom_access access);
void eeprom_attach(struct eeprom *eeprom, int fd);
void eeprom_close(struct eeprom *eeprom);

/* Returns 0 or a negative errno, for store_error_text(). */
int eeprom_store(struct eeprom *eeprom, const struct bq769x2_settings *set);
const char *store_error_text(int error);

#endif
