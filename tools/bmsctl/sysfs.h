/* SPDX-License-Identifier: GPL-2.0-only */
/* Files of this machine that libiio does not show */
#ifndef BMSCTL_SYSFS_H
#define BMSCTL_SYSFS_H

#include <stdbool.h>
#include <stddef.h>

/* Returns how many bytes there are, or 0 for any error. */
size_t sysfs_bytes(const char *directory, const char *name, void *bytes, size_t size);
/* The first line, made harmless. Returns whether there is any. */
bool sysfs_line(const char *directory, const char *name, char *line, size_t size);
/* NAN if there is none */
double sysfs_number(const char *directory, const char *name);
/* Returns 0 or a negative errno. */
int sysfs_write(const char *directory, const char *name, const char *text);

#endif
