/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMSCTL_TARGET_H
#define BMSCTL_TARGET_H

#include "pack.h"

/* Why the others should not be drained to match @lowest, or NULL. Lasts until the next call. */
const char *target_objection(const struct pack *pack, const struct channel *lowest);

#endif
