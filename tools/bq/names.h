/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_NAMES_H
#define BQ_NAMES_H

#include "message.h"
#include "settings/map.h"

/*
 * The one entry whose name is @name, or ends with it after a colon. Only letters and
 * digits count, in either case. Returns NULL after a message; @place may be NULL.
 */
const struct bq769x2_field *field_called(const struct place *place, const char *name);

#endif
