/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_SHOW_H
#define BQ_SHOW_H

#include "settings-file.h"

void show_settings(const struct settings_file *file, bool in_units);

/* Each prints the differences and returns their number. */
unsigned int show_differences(const struct bq769x2_settings *old,
			      const struct bq769x2_settings *new);
/* Leaves out what @set does not decide. */
unsigned int show_differences_from_chip(const struct bq769x2_settings *set,
					const struct bq769x2_settings *chip);

#endif
