/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_CSV_H
#define BQ_CSV_H

#include "settings-file.h"

/*
 * Reads EVT's CSV or either BQStudio export into @file, whose path is set. A
 * line is a comment, a header, empty or a record; anything else is an error.
 * @text is from text_decode(), and is taken apart in place.
 */
int csv_read(struct settings_file *file, char *text);

/* One row of EVT's CSV, without its end */
void csv_print(FILE *stream, const struct bq769x2_record *record);
void csv_write(const struct bq769x2_settings *set, FILE *stream);

#endif
