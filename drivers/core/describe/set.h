/* SPDX-License-Identifier: GPL-2.0-only */
/* A set of inputs to measure. A scan measures the same ones on every chip. */
#ifndef BMS_SET_H
#define BMS_SET_H

#include "../bms.h"

/* The groups are the banks, for inputs wired straight to a chip, and the multiplexer steps. */
#define BMS_STEPS	BMS_BANKS
#define BMS_GROUPS	(BMS_BANKS + 1)
#define BMS_SLOTS	32

struct bms_set {
	u32 mask[BMS_GROUPS];
};

static inline void bms_set_merge(struct bms_set *set, const struct bms_set *more)
{
	for (unsigned int group = 0; group < BMS_GROUPS; group++)
		set->mask[group] |= more->mask[group];
}

static inline void bms_set_remove(struct bms_set *set, const struct bms_set *less)
{
	for (unsigned int group = 0; group < BMS_GROUPS; group++)
		set->mask[group] &= ~less->mask[group];
}

static inline bool bms_set_any(const struct bms_set *set)
{
	return set->mask[BMS_CELLS] | set->mask[BMS_PINS] | set->mask[BMS_EXTRAS] |
	       set->mask[BMS_STEPS];
}

static inline bool bms_set_within(struct bms_set set, const struct bms_set *whole)
{
	bms_set_remove(&set, whole);

	return !bms_set_any(&set);
}

#define bms_for_each_slot(slot, mask) for_each_set_bit(slot, &(unsigned long){ (mask) }, BMS_SLOTS)

#endif
