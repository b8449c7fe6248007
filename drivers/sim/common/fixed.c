// SPDX-License-Identifier: GPL-2.0-only
/* Exponentials and logarithms without floating point. */

#include <linux/bits.h>
#include <linux/log2.h>

#include "fixed.h"

#define LN_2	744261118ULL

/* Returns the fraction 2^-log. */
u32 bms_sim_exp2_negative(u64 log)
{
	u64 x = ((log & GENMASK(LOG_BITS - 1, 0)) * LN_2) >> LOG_BITS;
	u32 sum = FRACTION_ONE;

	if (log >> LOG_BITS > FRACTION_BITS)
		return 0;

	/* The series for e^-x, from its last term. */
	for (unsigned int n = 10; n; n--)
		sum = FRACTION_ONE - (u32)((x * sum) >> FRACTION_BITS) / n;

	return sum >> (log >> LOG_BITS);
}

s32 bms_sim_log2(u32 value)
{
	s32 log = ilog2(value);
	u64 mantissa = ((u64)value << FRACTION_BITS) >> log;

	/* Squaring doubles the logarithm, which brings out its next bit. */
	for (unsigned int bit = 0; bit < LOG_BITS; bit++) {
		mantissa = (mantissa * mantissa) >> FRACTION_BITS;
		log *= 2;
		if (mantissa >= 2ULL * FRACTION_ONE) {
			mantissa /= 2;
			log++;
		}
	}

	return log;
}
