/* SPDX-License-Identifier: GPL-2.0-only */
/* Cases from a table, and random ones that are the same in every run */
#ifndef BMS_TEST_CASES_H
#define BMS_TEST_CASES_H

#include <kunit/test.h>
#include <linux/prandom.h>
#include <linux/string.h>

/* Defines table_gen_params() for an array whose rows have a name. */
#define NAMED_CASES(table...)							\
	static void table##_name(typeof(table + 0) row, char *description)	\
	{									\
		strscpy(description, row->name, KUNIT_PARAM_DESC_SIZE);		\
	}									\
	KUNIT_ARRAY_PARAM(table, table, table##_name)

/* The generator's first outputs are much alike for small seeds, so those are spread out. */
static inline void random_seed(struct rnd_state *random, unsigned int seed)
{
	prandom_seed_state(random, seed * 0x9e3779b97f4a7c15ULL);
}

/* Both ends are included. */
static inline s32 random_in(struct rnd_state *random, s32 low, s32 high)
{
	return low + prandom_u32_state(random) % (high - low + 1);
}

static inline bool one_in(struct rnd_state *random, s32 count)
{
	return random_in(random, 1, count) == 1;
}

#endif
