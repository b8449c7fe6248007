/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef SELFTESTS_MAX1785X_H
#define SELFTESTS_MAX1785X_H

#include "stream.h"

extern struct stream stream;

static inline double counter(const char *name)
{
	return file_number(device_file(name));
}

void stream_one_cell_a_chip(void);

#endif
