/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_VET_H
#define BQ_VET_H

#include "settings-file.h"

/* Returns 0, or -1 after a message if the set is too long to be stored. */
int vet_size(const struct settings_file *file);
/* Prints what the checks find. Returns 0, or -1 if the set is refused. */
int vet_settings(const struct settings_file *file, u16 inputs);
/* For a set that is only changing its format: what would be refused only warns. */
void vet_leniently(const struct settings_file *file, u16 inputs);

#endif
