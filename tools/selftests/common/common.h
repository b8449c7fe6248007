/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef SELFTESTS_COMMON_H
#define SELFTESTS_COMMON_H

#include "stream.h"

/* A change is noticed and acted on within this time, even with nobody reading. */
#define NOTICE_MS	500

static inline int last_chip(void)
{
	return pack->chips - 1;
}

static inline struct channel *near_cell(void)
{
	return pack_cell(0, 2);
}

static inline struct channel *far_cell(void)
{
	return pack_cell(last_chip(), pack->cells);
}

static inline struct channel *far_temp(void)
{
	return pack_find(last_chip(), "temp", 2);
}

static inline long switch_bit(const struct channel *cell)
{
	return 1L << (cell->number - 1);
}

static inline double counter(const char *name)
{
	return file_number(device_file(name));
}

/* For a case that judges moving inputs by the timestamps of their samples */
static inline void need_exact_timestamps(void)
{
	if (pack->late_ms)
		test_skip("needs a host that is never late");
}

void stream_cells(struct stream *stream, const char *rate);

#endif
