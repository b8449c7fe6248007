// SPDX-License-Identifier: GPL-2.0-only
/* When an ADES1830's repeated checks are due, and which chips have passed them */

#include <linux/string.h>

#include "ades1830.h"

/* While a finding stands, so that the values soon return */
#define ADES1830_RECHECK_MS	200
/* Once a check is this old, even a fast stream waits for the next. */
#define ADES1830_EXPIRED_MS	10000
/* After so many runs without a verdict a chip has no values, and scans wait for the next run. */
#define ADES1830_MISSES		3
/* After so many they stop waiting, for the other chips' sake. */
#define ADES1830_GIVE_UP_MISSES	6

/* The chips that have gone without a verdict for at least @runs */
static u32 ades1830_missing(const struct ades1830 *ades, const struct ades1830_check *check,
			    unsigned int runs)
{
	unsigned int chip;
	u32 chips = 0;

	for (chip = 0; chip < ades->chain->num_chips; chip++)
		if (check->misses[chip] >= runs)
			chips |= BIT(chip);

	return chips;
}

/* Of those, the working ones that another run may well give a verdict */
static u32 ades1830_awaited(const struct ades1830 *ades, const struct ades1830_check *check,
			    unsigned int runs)
{
	return ades1830_missing(ades, check, runs) & ades1830_working_chips(ades) &
	       ~ades1830_missing(ades, check, ADES1830_GIVE_UP_MISSES);
}

/* @can_wait: the scan has the time to wait for a check, should that be overdue. */
enum ades1830_urgency ades1830_urgency(const struct ades1830 *ades,
				       const struct ades1830_check *check, bool can_wait)
{
	unsigned int interval_ms = ades1830_has_findings(check) ? ADES1830_RECHECK_MS :
								  ADES1830_CHECK_MS;
	s64 age_ms = ktime_ms_delta(ktime_get(), check->checked);

	if (ades1830_awaited(ades, check, ADES1830_MISSES))
		return ADES1830_OVERDUE;
	if (ades->test_is_checking)
		return ADES1830_NOT_DUE;
	if (!check->checked || age_ms >= (can_wait ? 2 * interval_ms : ADES1830_EXPIRED_MS))
		return ADES1830_OVERDUE;

	if (age_ms >= interval_ms ||
	    ades1830_missing(ades, check, 1) & ades1830_working_chips(ades))
		return ADES1830_DUE;

	return ADES1830_NOT_DUE;
}

/* At the end of a scan: the chips that get no values from it. The core's retry may get some. */
u32 ades1830_unchecked_chips(const struct ades1830 *ades, const struct ades1830_check *check,
			     enum ades1830_urgency urgency)
{
	return ades1830_missing(ades, check, urgency == ADES1830_OVERDUE ? 1 : ADES1830_MISSES);
}

/* After a sleep no chip has values until it has passed again. */
void ades1830_forget_check(struct ades1830_check *check)
{
	check->checked = 0;
	check->unconfirmed = 0;
	memset(check->misses, ADES1830_MISSES, sizeof(check->misses));
}

/* Only the chips in @tried count towards giving up: the others have had no chance. */
static void ades1830_count_misses(struct ades1830_check *check, u32 tried, u32 verdicts)
{
	unsigned int chip, most;

	for (chip = 0; chip < BMS_MAX_CHIPS; chip++) {
		most = tried & BIT(chip) ? ADES1830_GIVE_UP_MISSES : ADES1830_MISSES;
		if (verdicts & BIT(chip))
			check->misses[chip] = 0;
		else if (check->misses[chip] < most)
			check->misses[chip]++;
	}
}

/* Or repairs in close succession could keep a chip from being checked, and in use. */
void ades1830_break_off_run(struct ades1830_check *check)
{
	ades1830_count_misses(check, 0, 0);
}

/* Only what two runs in a row have seen counts. Returns what counts from now on. */
u16 ades1830_note(struct ades1830_check *check, unsigned int chip, u16 seen)
{
	u16 before = check->found[chip];

	check->found[chip] = seen & check->seen[chip];
	check->seen[chip] = seen;
	if (seen != check->found[chip] && !(check->unconfirmed & BIT(chip)))
		check->unconfirmed |= BIT(chip);
	else
		check->unconfirmed &= ~BIT(chip);

	return check->found[chip] & ~before;
}

/* After a run with results from @chips. It is repeated at once for those that lack a verdict. */
void ades1830_end_run(struct ades1830 *ades, struct ades1830_check *check, u32 chips,
		      ktime_t measured, unsigned int stagger_ms)
{
	ades1830_count_misses(check, ades1830_working_chips(ades) & ades->heard,
			      chips & ~check->unconfirmed);
	if (!ades1830_awaited(ades, check, 1))
		check->checked = ktime_sub_ms(measured, check->checked ? 0 : stagger_ms);
}
