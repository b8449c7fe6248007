/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_SIM_FIXED_H
#define BMS_SIM_FIXED_H

#include <linux/bits.h>
#include <linux/types.h>

/* Fractions have 30 binary places, logarithms 24. */
#define FRACTION_BITS	30
#define FRACTION_ONE	((u32)BIT(FRACTION_BITS))
#define LOG_BITS	24
#define LOG2_E		24204406

u32 bms_sim_exp2_negative(u64 log);
s32 bms_sim_log2(u32 value);

#endif
