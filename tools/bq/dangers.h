/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_DANGERS_H
#define BQ_DANGERS_H

#include "settings-file.h"

/* Warns of what the chip would accept, but what leaves a pack unprotected or its host dead. */
void warn_of_dangers(const struct settings_file *file);

#endif
