// SPDX-License-Identifier: GPL-2.0-only
/* The supervisor's state: the latest samples, the round and the latched trip */

#include "state.h"

/* A fast stream must not make the heartbeat faster than this. */
#define BMS_ROUND_GAP_MS	50

void bms_state_init(struct bms_supervisor *sup, struct device *dev)
{
	sup->dev = dev;
	sup->round_began = ktime_get();
	init_waitqueue_head(&sup->wait);
	spin_lock_init(&sup->lock);
	INIT_LIST_HEAD(&sup->sources);
}

void bms_add_source(struct bms_supervisor *sup, struct bms_source *source)
{
	spin_lock(&sup->lock);
	list_add_tail(&source->node, &sup->sources);
	spin_unlock(&sup->lock);
}

static void bms_wake_thread(struct bms_supervisor *sup)
{
	WRITE_ONCE(sup->news, true);
	wake_up_all(&sup->wait);
}

static void bms_forget_inputs(struct bms_source *source)
{
	ktime_t now = ktime_get();
	unsigned int i;

	for (i = 0; i < source->num_inputs; i++)
		bms_watched_forget(&source->inputs[i], now);
}

/* The caller has set each one's role and limits. */
void bms_replace_inputs(struct bms_supervisor *sup, struct bms_source *source,
			struct bms_watched *inputs, unsigned int count)
{
	spin_lock(&sup->lock);
	source->inputs = inputs;
	source->num_inputs = count;
	bms_forget_inputs(source);
	bms_wake_thread(sup);
	spin_unlock(&sup->lock);
}

/* Returns whether the input should be measured again soon. */
bool bms_note_sample(struct bms_supervisor *sup, struct bms_watched *input, s64 value, u32 faults,
		     ktime_t measured)
{
	const struct bms_times *times = &sup->description.times;
	bool was_missing, was_good, recheck;
	struct bms_watched before;
	ktime_t now;

	spin_lock(&sup->lock);
	now = ktime_get();
	before = *input;
	was_good = !bms_watched_faults(input, times, now);
	was_missing = input->arrived < sup->round_began;
	bms_watched_update(input, times, value, faults, measured, now);
	bms_spell_update(&sup->spell, times, &before, input, now);

	if (was_missing && input->arrived >= sup->round_began)
		sup->missing--;
	if (!sup->missing || input->faults != before.faults ||
	    input->bad_since != before.bad_since || (!input->faults && !was_good))
		bms_wake_thread(sup);
	recheck = bms_watched_needs_recheck(input, times, now);
	spin_unlock(&sup->lock);

	return recheck;
}

static void bms_latch(struct bms_supervisor *sup, const struct bms_source *source, int index,
		      u32 faults)
{
	struct bms_trip *trip = &sup->trip;
	int len;

	if (trip->fault)
		return;

	trip->fault = bms_main_fault(faults);
	trip->count++;
	len = source->label(source, index, trip->text, BMS_LABEL_SIZE);
	scnprintf(trip->text + len, sizeof(trip->text) - len, " %s", bms_fault_name(trip->fault));
}

/* Alarms trip at once. If there are any, this returns when the line is off. */
void bms_note_alarms(struct bms_supervisor *sup, struct bms_source *source, u32 alarms)
{
	scoped_guard(spinlock, &sup->lock) {
		if (alarms)
			bms_latch(sup, source, -1, alarms);
		sup->trip.causes |= alarms;

		/* The clock that ages samples stands still during suspend. */
		if ((alarms | source->alarms) & (BMS_FAULT_SUSPENDED | BMS_FAULT_UNBOUND))
			bms_forget_inputs(source);
		source->alarms = alarms;
		bms_wake_thread(sup);
	}

	if (alarms)
		wait_event(sup->wait, !READ_ONCE(sup->line_may_be_on));
}

/* Look at all inputs, and trip if they say so. */
static void bms_review(struct bms_supervisor *sup, struct bms_review *review)
{
	const struct bms_source *source, *first = NULL;
	const struct bms_watched *before;
	unsigned int i;

	*review = (struct bms_review){ &sup->description.times, ktime_get(), sup->round_began };
	list_for_each_entry(source, &sup->sources, node) {
		before = review->first;
		for (i = 0; i < source->num_inputs; i++)
			bms_review_input(review, &source->inputs[i]);
		if (review->first != before)
			first = source;
		review->faults |= source->alarms;
	}

	if (review->causes)
		bms_latch(sup, first, review->first - first->inputs,
			  bms_watched_faults(review->first, review->times, review->now));
	sup->trip.causes |= review->causes;
	sup->seen_good |= !review->faults;
}

static void bms_fill_snapshot(const struct bms_supervisor *sup, const struct bms_review *review,
			      struct bms_snapshot *snapshot)
{
	snapshot->trip = sup->trip;
	snapshot->seen_good = sup->seen_good;
	snapshot->present = !(review->faults & BMS_FAULT_UNBOUND);
	memcpy(snapshot->ranges, review->ranges, sizeof(snapshot->ranges));
}

/* For the thread alone, which must then carry it out */
void bms_decide(struct bms_supervisor *sup, struct bms_decision *decision)
{
	struct bms_review review;

	spin_lock(&sup->lock);
	sup->news = false;
	bms_review(sup, &review);
	bms_fill_snapshot(sup, &review, &decision->pack);

	decision->round_ended = !review.missing;
	sup->missing = review.missing;
	if (decision->round_ended) {
		sup->round_began = ktime_add_ms(review.now, BMS_ROUND_GAP_MS);
		sup->missing = review.watched;
		sup->beat_due = true;
	}

	decision->ok = sup->seen_good && !sup->trip.fault;
	sup->line_may_be_on |= decision->ok;
	decision->beat = sup->beat_due && decision->ok && !review.faults;
	sup->beat_due &= decision->ok && !decision->beat;
	decision->next = review.next;
	spin_unlock(&sup->lock);
}

void bms_line_is_off(struct bms_supervisor *sup)
{
	scoped_guard(spinlock, &sup->lock)
		WRITE_ONCE(sup->line_may_be_on, false);
	wake_up_all(&sup->wait);
}

/* For any task. The values are those of now, even if the thread has not looked at them yet. */
void bms_take_snapshot(struct bms_supervisor *sup, struct bms_snapshot *snapshot)
{
	struct bms_review review;

	spin_lock(&sup->lock);
	bms_review(sup, &review);
	bms_fill_snapshot(sup, &review, snapshot);
	spin_unlock(&sup->lock);
}

int bms_clear_trip(struct bms_supervisor *sup)
{
	struct bms_review review;
	bool busy;

	spin_lock(&sup->lock);
	bms_review(sup, &review);
	/* No trip is cleared before it has reached the line. */
	busy = sup->trip.fault && (review.faults || sup->line_may_be_on);
	if (sup->trip.fault && !busy) {
		sup->trip = (struct bms_trip){ .count = sup->trip.count };
		bms_wake_thread(sup);
	}
	spin_unlock(&sup->lock);

	return busy ? -EBUSY : 0;
}
