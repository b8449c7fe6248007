/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_REWRITE_H
#define BQ_REWRITE_H

#include "settings-file.h"

/*
 * @file was read from the text @data, and its set was then @old. Replaces the file with that
 * text, changed only in the lines of records that differ. Returns 0, or -1 after a message.
 */
int rewrite_text(const struct settings_file *file, const struct bq769x2_settings *old,
		 const u8 *data, size_t size);

#endif
