/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_CSV_H
#define BQ_CSV_H

#include "settings-file.h"

/*
 * Reads EVT's CSV or either BQStudio export into @file, whose path is set. A
 * line is a comment, a header, empty or a record; anything else is an error.
 */
int csv_read(struct settings_file *file, const u8 *data, size_t size);

void csv_write(const struct bq769x2_settings *set, FILE *stream);

#endif
