/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_LISTING_H
#define BQ_LISTING_H

#include "settings-file.h"

/* One line of a listing, without its end. With @in_units, not in the chip's counts. */
void listing_print(FILE *stream, const struct bq769x2_record *record, bool in_units);
void listing_write(const struct bq769x2_settings *set, FILE *stream);

/* Whether @text, from text_decode(), is a listing and not a table */
bool is_listing(const char *text);

/* Each takes its text apart in place, and returns 0, or -1 after a message. */
int listing_read(struct settings_file *file, char *text);
/*
 * Carries out @count assignments, each like a line of a listing, on @file's set. Sets
 * the element of @assigned for each record that they give, whether it changes or not.
 */
int listing_assign(struct settings_file *file, char **assignments, unsigned int count,
		   bool assigned[BQ769X2_MAX_RECORDS]);

#endif
