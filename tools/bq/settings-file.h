/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_SETTINGS_FILE_H
#define BQ_SETTINGS_FILE_H

#include "settings/store.h"

/**
 * struct settings_file - a set, and where it came from
 * @path: for messages
 * @set: at least one record, each well formed
 * @lines: the line of each record, or 0
 * @origin: for an EEPROM or its image
 * @is_eeprom: whether it is one
 */
struct settings_file {
	const char *path;
	struct bq769x2_settings set;
	unsigned int lines[BQ769X2_MAX_RECORDS];
	struct bq769x2_origin origin;
	bool is_eeprom;
};

bool has_extension(const char *path, const char *extension);

/* The name of a file tells its format. Each returns 0, or -1 after a message. */
int settings_file_read(struct settings_file *file, const char *path);
int settings_file_read_eeprom(struct settings_file *file, const char *path);
int settings_file_parse(struct settings_file *file, const char *path, const u8 *data, size_t size);
/* Replaces the file as a whole or not at all. */
int settings_file_write(const struct bq769x2_settings *set, const char *path);

#endif
