/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_MESSAGE_H
#define BQ_MESSAGE_H

#include "kernel-shim.h"

/* A place in a user's file. Line 0 stands for the file as a whole. */
struct place {
	const char *path;
	unsigned int line;
};

/* Where messages go; NULL for standard error. */
extern FILE *message_stream;

/* Each prints one line; @place may be NULL. Those that fail return -1, for "return fail(...)". */
__printf(1, 2) void inform(const char *format, ...);
__printf(1, 2) int fail(const char *format, ...);
__printf(2, 3) int fail_at(const struct place *place, const char *format, ...);
__printf(2, 3) void warn_at(const struct place *place, const char *format, ...);

#endif
