/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_PACK_RULES_H
#define BMS_PACK_RULES_H

#include "../core/rules/limits.h"
#include "../core/rules/supervision.h"

enum bms_role {
	BMS_ROLE_CELL,
	BMS_ROLE_THERMISTOR,
	BMS_ROLE_CURRENT,
	BMS_ROLE_FEEDBACK,	/* of discharge switches; only its verdict on them counts */
	BMS_ROLE_NONE,
};

#define BMS_MEASURED_ROLES	BMS_ROLE_FEEDBACK

/* One input. Values are in uV, millidegrees Celsius or uA; a discharge is negative. */
struct bms_watched {
	enum bms_role role;
	s32 min;
	s32 max;
	u32 hold_ms;		/* for which the chip repeats one result */
	u32 loop_ms;		/* over which the chip takes its inputs in turn */
	s64 value;
	u32 faults;
	bool was_bad;		/* in the sample before this one */
	ktime_t measured;	/* when the sample was converted */
	ktime_t arrived;	/* 0 until there is one */
	ktime_t bad_since;	/* 0 while there is no fault */
};

/* The latest time during which one input or another has been bad, without a break */
struct bms_spell {
	ktime_t began;
	ktime_t until;
};

/* Those inputs that have one role */
struct bms_range {
	unsigned int count;
	bool valid;		/* there are some, and each has a value */
	bool railed;		/* one is at its converter's end */
	bool depleted;		/* one is at or under its lower limit */
	s64 min;
	s64 max;
	s64 sum;
	ktime_t oldest;		/* of their conversions */
};

/* All inputs at one time. The caller sets the first three fields, and the rest start as 0. */
struct bms_review {
	const struct bms_times *times;
	ktime_t now;
	ktime_t round_began;

	unsigned int watched;
	unsigned int missing;		/* have had no sample in this round */
	u32 faults;			/* that stand, however briefly */
	u32 causes;			/* that have outlasted the delay */
	const struct bms_watched *first;	/* to have done so */
	ktime_t next;			/* when the next one will, unless a sample comes; or 0 */
	struct bms_range ranges[BMS_MEASURED_ROLES];
};

void bms_watched_forget(struct bms_watched *input, ktime_t now);
void bms_watched_update(struct bms_watched *input, const struct bms_times *times, s64 value,
			u32 faults, ktime_t measured, ktime_t now);
void bms_spell_update(struct bms_spell *spell, const struct bms_times *times,
		      const struct bms_watched *before, struct bms_watched *input, ktime_t now);
bool bms_watched_needs_recheck(const struct bms_watched *input, const struct bms_times *times,
			       ktime_t now);
u32 bms_watched_faults(const struct bms_watched *input, const struct bms_times *times, ktime_t now);
void bms_review_input(struct bms_review *review, const struct bms_watched *input);
enum bms_fault bms_main_fault(u32 faults);

static inline bool bms_causes_forbid_discharge(u32 causes)
{
	return causes & ~BMS_FAULT_OVERVOLTAGE;
}

#endif
