// SPDX-License-Identifier: GPL-2.0-only
/* The ADES1830's checks on itself, and the faults that FLAG_D forces on them. */

#include "ades1830.h"

#define FORCE_CLOCK_FAST	BIT(0)
#define FORCE_CLOCK_SLOW	BIT(1)
#define FORCE_SUPPLY		BIT(2)
#define FORCE_SUPPLY_OVER	BIT(3)
#define FORCE_THSD		BIT(4)
#define FORCE_TRIM_ERROR	BIT(5)
#define FORCE_TRIM_ERRORS	BIT(6)
#define FORCE_TEST_MODE		BIT(7)

/* A good oscillator count is 52 to 71. */
#define COUNT_GOOD		61
#define COUNT_FAST		80
#define COUNT_SLOW		40

static u8 flag_d(const struct ades_chip *ac)
{
	return ac->cfga[1];
}

static u16 real_supply_flags(const struct ades_chip *ac)
{
	return (ac->va_uv > 5500000 ? ADES_VA_OV : 0) | (ac->va_uv < 4500000 ? ADES_VA_UV : 0) |
	       (ac->vd_uv > 3600000 ? ADES_VD_OV : 0) | (ac->vd_uv < 2700000 ? ADES_VD_UV : 0);
}

static u16 forced_supply_flags(const struct ades_chip *ac)
{
	if (!(flag_d(ac) & FORCE_SUPPLY))
		return 0;

	return (flag_d(ac) & FORCE_SUPPLY_OVER ? ADES_SUPPLY_OV : ADES_SUPPLY_UV) &
	       ac->ades->forced_supply_flags;
}

static void latch(struct ades_chip *ac, u16 flags)
{
	ac->live.flags |= flags & ~ac->dead_flags;
}

/* The flags that need no conversion. They are back as soon as they are cleared. */
void ades_sim_raise_flags(struct ades_chip *ac)
{
	u8 forced = flag_d(ac);

	latch(ac, ac->raised_flags);
	if (forced & (FORCE_CLOCK_FAST | FORCE_CLOCK_SLOW))
		latch(ac, ADES_OSCCHK);
	if (forced & FORCE_THSD)
		latch(ac, ADES_THSD);
	if (forced & FORCE_TRIM_ERROR)
		latch(ac, ADES_CED | ADES_SED);
	if (forced & FORCE_TRIM_ERRORS)
		latch(ac, ADES_CMED | ADES_SMED);
	if (forced & FORCE_TEST_MODE)
		latch(ac, ADES_TMODCHK);
	if (ac->ades->supply_flags_need == ADES_AT_ONCE)
		latch(ac, real_supply_flags(ac) | forced_supply_flags(ac));
}

/* OC_CNTR keeps the first bad count for as long as OSCCHK stands. */
static void count_oscillator(struct ades_chip *ac)
{
	u8 *count = &ac->live.oscillator_count;

	if (ac->live.flags & ADES_OSCCHK && (*count == COUNT_FAST || *count == COUNT_SLOW))
		return;

	if (flag_d(ac) & FORCE_CLOCK_FAST)
		*count = COUNT_FAST;
	else
		*count = flag_d(ac) & FORCE_CLOCK_SLOW ? COUNT_SLOW : COUNT_GOOD;
}

void ades_sim_conversion_ended(struct ades_chip *ac, unsigned int converter)
{
	count_oscillator(ac);
	latch(ac, real_supply_flags(ac));
	if (converter == ADES_S_ADC || ac->ades->supply_flags_need != ADES_S_CONVERSION)
		latch(ac, forced_supply_flags(ac));
}
