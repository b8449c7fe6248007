/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_EDIT_H
#define BQ_EDIT_H

#include "options.h"

/*
 * The command "set": the first operand is the file, and the others are assignments. Either
 * all take effect or the file stays as it was. Returns 0, or -1 after a message.
 */
int edit_settings(const struct options *options);

#endif
