// SPDX-License-Identifier: GPL-2.0-only
/*
 * When an input trips the supervisor. It is bad from its first bad sample, or from
 * when a sample is overdue if that is sooner, and trips a delay later unless a good
 * one comes. So the reaction times hold whatever becomes of the monitor. A fault that
 * moves from one input to the next takes its time along.
 */

#include "rules.h"

/* With a period of its own, each round may first have to wake the chain. */
#define BMS_WAKE_MS		2000
/* The default delay lets an excursion of this length pass. */
#define BMS_EXCURSION_MS	100U
/* A fault that has moved on shows within a period and a half. */
#define BMS_HANDOVER_MS		150

#define BMS_FAULTS_BEYOND	(BMS_FAULT_OVERVOLTAGE | BMS_FAULT_UNDERVOLTAGE | \
				 BMS_FAULT_OVERTEMP | BMS_FAULT_UNDERTEMP | BMS_FAULT_OVERCURRENT)

static const struct {
	u32 over;
	u32 under;
	u32 reaction_ms;
} bms_roles[] = {
	[BMS_ROLE_CELL] = {
		BMS_FAULT_OVERVOLTAGE, BMS_FAULT_UNDERVOLTAGE, BMS_VOLTAGE_REACTION_MS
	},
	[BMS_ROLE_THERMISTOR] = {
		BMS_FAULT_OVERTEMP, BMS_FAULT_UNDERTEMP, BMS_TEMPERATURE_REACTION_MS
	},
	[BMS_ROLE_CURRENT] = {
		BMS_FAULT_OVERCURRENT, BMS_FAULT_OVERCURRENT, BMS_VOLTAGE_REACTION_MS
	},
	[BMS_ROLE_FEEDBACK] = { 0, 0, BMS_TEMPERATURE_REACTION_MS },
};

static ktime_t bms_overdue_at(const struct bms_watched *input, const struct bms_times *times)
{
	return ktime_add_ms(input->measured, bms_roles[input->role].reaction_ms - BMS_LINE_MS +
			    (times->period_ms ? times->period_ms + BMS_WAKE_MS : 0));
}

static ktime_t bms_trips_at(const struct bms_watched *input, const struct bms_times *times)
{
	/* The core has confirmed an open wire already. */
	if (input->faults & BMS_FAULT_OPEN_WIRE)
		return input->bad_since;

	return ktime_add_ms(input->bad_since ?: bms_overdue_at(input, times), times->delay_ms);
}

/* It has no value, but the usual time to get one. */
void bms_watched_forget(struct bms_watched *input, ktime_t now)
{
	input->faults = 0;
	input->measured = now;
	input->arrived = 0;
	input->bad_since = 0;
}
EXPORT_SYMBOL_IF_KUNIT(bms_watched_forget);

/* The monitor's @faults of being beyond a limit go by thresholds that user space can change. */
static u32 bms_judge_value(const struct bms_watched *input, u32 faults)
{
	u32 stuck = faults & BMS_FAULT_BALANCE_SWITCH;

	if (input->role == BMS_ROLE_FEEDBACK)
		return stuck;
	/* No limit of a current is beyond the range, unless settings have shrunk that since. */
	if (input->role == BMS_ROLE_CURRENT && faults & BMS_FAULT_OUT_OF_RANGE)
		faults |= BMS_FAULT_OVERCURRENT;
	/* At the converter's end they only say which end it is. */
	if ((faults & BMS_FAULTS_NO_VALUE) == BMS_FAULT_OUT_OF_RANGE)
		return stuck | (faults & (BMS_FAULT_OUT_OF_RANGE | BMS_FAULTS_BEYOND));
	if (faults & BMS_FAULTS_NO_VALUE)
		return stuck | (faults & BMS_FAULTS_NO_VALUE);

	return stuck | (input->value > input->max ? bms_roles[input->role].over : 0) |
	       (input->value < input->min ? bms_roles[input->role].under : 0);
}

/* With the same @measured as before, only the faults are new. */
void bms_watched_update(struct bms_watched *input, const struct bms_times *times, s64 value,
			u32 faults, ktime_t measured, ktime_t now)
{
	/* A chip that holds its results makes an excursion look this much longer. */
	u32 stretch_ms = max(input->hold_ms, BMS_EXCURSION_MS) - BMS_EXCURSION_MS;

	input->was_bad = input->faults;
	input->value = value;
	input->faults = bms_judge_value(input, faults);
	if (!input->faults)
		input->bad_since = 0;
	else if (!input->bad_since)
		input->bad_since = min(ktime_add_ms(now, stretch_ms), bms_overdue_at(input, times));

	if (measured != input->measured || !input->arrived)
		input->arrived = now;
	input->measured = measured;
}
EXPORT_SYMBOL_IF_KUNIT(bms_watched_update);

/* Whether an input that has just gone bad was seen good after the others' faults had ended */
static bool bms_spell_is_over(const struct bms_spell *spell, const struct bms_watched *before,
			      const struct bms_watched *input)
{
	/* A fault that moves between the turns of two inputs shows in neither. */
	ktime_t until = ktime_add_ms(spell->until, before->was_bad ? 0 : input->loop_ms);

	return before->measured > until || input->measured > ktime_add_ms(until, BMS_HANDOVER_MS);
}

/*
 * After each update of an input. Only a bad sample ends a spell in a trip, never the
 * clock: when one excursion hits many inputs, the last may be slow to be seen good again.
 */
void bms_spell_update(struct bms_spell *spell, const struct bms_times *times,
		      const struct bms_watched *before, struct bms_watched *input, ktime_t now)
{
	if (before->faults) {
		spell->began = min(spell->began, before->bad_since);
		/* A fault is taken to end halfway to the good sample. */
		spell->until = max(spell->until, (before->measured + input->measured) >> 1);
	}
	if (!input->faults)
		return;

	if (!before->faults && bms_spell_is_over(spell, before, input))
		spell->began = input->bad_since;
	spell->until = max(spell->until, input->measured);

	if (now >= ktime_add_ms(spell->began, times->delay_ms + input->hold_ms))
		input->bad_since = min(input->bad_since, ktime_sub_ms(now, times->delay_ms));
}
EXPORT_SYMBOL_IF_KUNIT(bms_spell_update);

/* Whether a good sample could still prevent a trip */
bool bms_watched_needs_recheck(const struct bms_watched *input, const struct bms_times *times,
			       ktime_t now)
{
	return input->faults && now < bms_trips_at(input, times);
}
EXPORT_SYMBOL_IF_KUNIT(bms_watched_needs_recheck);

u32 bms_watched_faults(const struct bms_watched *input, const struct bms_times *times, ktime_t now)
{
	if (input->faults)
		return input->faults;

	return !input->arrived || now >= bms_overdue_at(input, times) ? BMS_FAULT_NO_DATA : 0;
}
EXPORT_SYMBOL_IF_KUNIT(bms_watched_faults);

static void bms_range_add(struct bms_range *range, const struct bms_watched *input, bool has_value)
{
	if (!range->count++)
		*range = (struct bms_range){
			.count = 1, .valid = true, .min = S64_MAX, .max = S64_MIN,
			.oldest = KTIME_MAX,
		};

	range->valid &= has_value;
	range->railed |= input->faults & BMS_FAULT_OUT_OF_RANGE;
	range->depleted |= has_value && input->value <= input->min;
	range->min = min(range->min, input->value);
	range->max = max(range->max, input->value);
	range->sum += input->value;
	range->oldest = min(range->oldest, input->measured);
}

void bms_review_input(struct bms_review *review, const struct bms_watched *input)
{
	ktime_t trips;
	u32 faults;

	if (input->role == BMS_ROLE_NONE)
		return;

	faults = bms_watched_faults(input, review->times, review->now);
	trips = bms_trips_at(input, review->times);

	review->watched++;
	review->missing += input->arrived < review->round_began;
	review->faults |= faults;
	if (review->now < trips) {
		review->next = min_not_zero(review->next, trips);
	} else {
		review->causes |= bms_main_fault(faults);
		if (!review->first || trips < bms_trips_at(review->first, review->times))
			review->first = input;
	}

	if (input->role < BMS_MEASURED_ROLES)
		bms_range_add(&review->ranges[input->role], input,
			      input->arrived && !(faults & BMS_FAULTS_NO_VALUE) &&
			      review->now < bms_overdue_at(input, review->times));
}
EXPORT_SYMBOL_IF_KUNIT(bms_review_input);

/* The one of @faults that says most about what has happened */
enum bms_fault bms_main_fault(u32 faults)
{
	u32 telling = faults & (BMS_FAULT_OPEN_WIRE | BMS_FAULT_PERMANENT_FAIL) ?:
		      faults & BMS_FAULT_BALANCE_SWITCH ?: faults & BMS_FAULTS_BEYOND ?:
		      faults & ~BMS_FAULT_NO_DATA ?: faults;

	return telling & -telling;
}
EXPORT_SYMBOL_IF_KUNIT(bms_main_fault);
