/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_SETTINGS_FILE_H
#define BQ_SETTINGS_FILE_H

#include "message.h"
#include "settings/store.h"

#define MAX_FILE_SIZE	(1024 * 1024)

/**
 * struct settings_file - a set, and where it came from
 * @path: for messages
 * @set: at least one record, each well formed
 * @lines: the line of each record, or 0
 * @origin: for an EEPROM or its image
 * @is_eeprom: whether it is one
 * @is_listing: it is text of the kind that "show" prints
 */
struct settings_file {
	const char *path;
	struct bq769x2_settings set;
	unsigned int lines[BQ769X2_MAX_RECORDS];
	struct bq769x2_origin origin;
	bool is_eeprom;
	bool is_listing;
};

bool has_extension(const char *path, const char *extension);
bool is_eeprom_name(const char *path);

/* For the readers of text. The first returns an enum bq769x2_record_type, or -1. */
int record_type_named(const char *name);
/* EVT's firmware ignores the high byte of a register's address. */
void narrow_direct_address(const struct place *place, struct bq769x2_record *record);

/* The name of a file tells its format. Each returns 0, or -1 after a message. */
int settings_file_read(struct settings_file *file, const char *path);
int settings_file_read_eeprom(struct settings_file *file, const char *path);
/* The two halves of reading a plain file. @data lasts until the next call. */
int settings_file_load(const char *path, const u8 **data, size_t *size);
int settings_file_parse(struct settings_file *file, const char *path, const u8 *data, size_t size);
/* Each replaces the file as a whole or not at all. */
int settings_file_write(const struct bq769x2_settings *set, const char *path);
int settings_file_replace(const char *path, const void *data, size_t size);

#endif
