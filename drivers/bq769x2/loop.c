// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeping time with the converter, which runs freely and takes the cells in
 * turn. The end of each loop can latch an alarm: the only proof of new results.
 * Where that would disturb another user of ALERT, the driver goes by the clock.
 */

#include <linux/delay.h>
#include <linux/slab.h>

#include "bq769x2.h"

#define BQ769X2_SLOT_NS		(3 * NSEC_PER_MSEC)
/* Besides the cells: one of the high voltages and one internal input, then up to three pins */
#define BQ769X2_OTHER_SLOTS	2
#define BQ769X2_PIN_SLOTS	3
#define BQ769X2_SLOWEST_LOOP_NS	(520 * NSEC_PER_MSEC)
/* Allowed for the chip's clock: if the loops are watched, and if they are not */
#define BQ769X2_MARGIN_PERCENT	2
#define BQ769X2_CLOCK_PERCENT	10
/* After SLEEP the first loop begins within this time. */
#define BQ769X2_FIRST_LOOP_MS	1100
/* Only a stream that keeps step needs to know just when a loop ends. */
#define BQ769X2_CLOSE_POLL_US	500
#define BQ769X2_POLL_US		3000
/* The manual has alarms and temperatures updated only this often. */
#define BQ769X2_UPDATE_MS	250
/* A converter that has ended no loop in the time of so many stands still. */
#define BQ769X2_STALLED_LOOPS	2

static u32 bq769x2_slot_ns(const struct bq769x2 *bq)
{
	bool fast = bq769x2_word(bq, BQ769X2_MEM_POWER_CONFIG) & BQ769X2_POWER_FASTADC;

	return BQ769X2_SLOT_NS >> fast;
}

static unsigned int bq769x2_pin_slots(const struct bq769x2 *bq)
{
	unsigned int pin, count = 0;

	for (pin = 0; pin < BQ769X2_PINS && count < BQ769X2_PIN_SLOTS; pin++)
		count += FIELD_GET(BQ769X2_PIN_FUNCTION,
				   bq769x2_byte(bq, BQ769X2_MEM_PIN_CONFIGS + pin)) ==
			 BQ769X2_PIN_ANALOG;

	return count;
}

/* Within this time every cell is converted again. */
u32 bq769x2_longest_loop_ns(const struct bq769x2 *bq, bool balancing)
{
	u16 power = bq769x2_word(bq, BQ769X2_MEM_POWER_CONFIG);
	unsigned int slow = FIELD_GET(BQ769X2_POWER_LOOP_SLOW, power);
	/* A stream that goes by the clock is as slow as this estimate, so there it is exact. */
	unsigned int pins = bq769x2_sees_loops(bq) ? BQ769X2_PIN_SLOTS : bq769x2_pin_slots(bq);
	u32 ns = (fls(bq->part->channels) + BQ769X2_OTHER_SLOTS + pins) * bq769x2_slot_ns(bq);

	if (balancing || bq769x2_byte(bq, BQ769X2_MEM_BALANCING_CONFIG) & BQ769X2_CB_AUTONOMOUS)
		slow = max_t(unsigned int, slow, FIELD_GET(BQ769X2_POWER_CB_LOOP_SLOW, power));
	ns <<= slow;

	/* A sealed chip's settings are not known. */
	if (!bq->memory_known)
		ns = max_t(u32, ns, bq->has_irq ? bq->loop.period_ns : BQ769X2_SLOWEST_LOOP_NS);

	return ns + ns / 100 * (bq769x2_sees_loops(bq) ? BQ769X2_MARGIN_PERCENT :
							 BQ769X2_CLOCK_PERCENT);
}

static u32 bq769x2_loop_ns(const struct bq769x2 *bq)
{
	return bq769x2_longest_loop_ns(bq, bq->balance.active);
}

/* Returns -ERANGE if a supervisor could not keep its times with the loop that @set asks for. */
int bq769x2_check_loop(struct bms_chain *chain, void *set)
{
	struct bq769x2 *bq = chain->priv;
	u32 age_ns = chain->age_ns;
	u8 *memory;
	int ret;

	memory = kmemdup(bq->memory, sizeof(bq->memory), GFP_KERNEL);
	if (!memory)
		return -ENOMEM;

	/* The core asks the driver for its times, so for a moment those are the set's. */
	bq769x2_write_records(set, bq->memory);
	chain->age_ns = bq769x2_longest_loop_ns(bq, true);
	ret = bms_check_timing(chain);
	chain->age_ns = age_ns;
	memcpy(bq->memory, memory, sizeof(bq->memory));
	kfree(memory);

	return ret;
}

/* Until then a channel's result is that of the loop last seen to end, even with a fast clock. */
static ktime_t bq769x2_replaced_at(const struct bq769x2 *bq, unsigned int channel)
{
	return ktime_add_ns(bq->loop.ended_after, (channel + 1) * (bq769x2_slot_ns(bq) / 10 * 9));
}

/* A supervisor's reaction time runs from when the driver gives up, so that must be soon. */
static ktime_t bq769x2_stalled_at(const struct bq769x2 *bq)
{
	u64 ns = (u64)BQ769X2_STALLED_LOOPS * max(bq769x2_loop_ns(bq), bq->loop.period_ns);

	if (!bq->needs_sync && bq->memory_known)
		return ktime_add_ns(bq->loop.armed, ns);

	/* The period is yet to be measured, or hidden settings may change it. */
	return ktime_add_ms(ktime_add_ns(ktime_get(), ns),
			    BQ769X2_UPDATE_MS + (bq->needs_sync ? BQ769X2_WAKE_MS : 0));
}

/* Wait for the end of a loop that is noticed after @seen. */
static int bq769x2_await_end(struct bq769x2 *bq, ktime_t seen, unsigned int poll_us)
{
	ktime_t overdue = ktime_add_ns(ktime_get(), bq769x2_loop_ns(bq)), deadline, now;
	int ret;

	ret = bq->loop.ended_before <= seen ? bq769x2_clear_alarms(bq) : 0;
	if (ret)
		return ret;

	deadline = bq769x2_stalled_at(bq);
	while (bq->loop.ended_before <= seen) {
		bms_sleep_until(ktime_add_us(bq->loop.polled, poll_us));
		now = ktime_get();
		ret = bq769x2_poll_alarms(bq);
		if (ret || bq->loop.ended_before > seen)
			return ret;
		if (now < overdue && now <= deadline)
			continue;

		/* A reset turns the alarm off. */
		ret = bq769x2_read_status(bq);
		if (ret || bq->needs_setup)
			return ret ?: -ETIME;
		if (now > deadline) {
			bq->chain->timeouts++;
			return -ETIME;
		}
		overdue = ktime_add_ns(now, bq769x2_loop_ns(bq));
	}

	return 0;
}

static void bq769x2_note_period(struct bq769x2 *bq, ktime_t previous_end)
{
	bq->loop.period_ns = clamp_t(s64, ktime_sub(bq->loop.ended_before, previous_end),
				     BQ769X2_SLOT_NS, BQ769X2_SLOWEST_LOOP_NS);
}

/* Returns when the @first loop had ended. */
static int bq769x2_time_loop(struct bq769x2 *bq, ktime_t *first)
{
	int ret;

	ret = bq769x2_poll_alarms(bq) ?:
	      bq769x2_await_end(bq, bq->loop.ended_before, BQ769X2_POLL_US);
	if (ret)
		return ret;

	*first = bq->loop.ended_before;
	ret = bq769x2_await_end(bq, *first, BQ769X2_POLL_US);
	if (ret)
		return ret;

	bq769x2_note_period(bq, *first);

	return bq769x2_clear_alarms(bq);
}

/* After a sleep or new settings: wait for a whole loop. */
int bq769x2_sync_loop(struct bq769x2 *bq)
{
	ktime_t first;
	int ret;

	if (bq769x2_sees_loops(bq)) {
		ret = bq769x2_time_loop(bq, &first);
		if (ret)
			return ret;
	} else {
		bq->loop.period_ns = bq769x2_loop_ns(bq);
		bq->loop.in_step = false;
		first = ktime_add_ns(ktime_add_ms(ktime_get(), BQ769X2_FIRST_LOOP_MS),
				     bq->loop.period_ns);
		bms_sleep_until(first);
	}

	/* All inputs but the cells and the current take three loops. */
	bq->loop.settled = ktime_add_ns(ktime_add_ms(first, BQ769X2_UPDATE_MS),
					2 * bq769x2_loop_ns(bq));

	return 0;
}

/* @ns is 0 if the end of the loop was not caught. */
static void bq769x2_note_length(struct bq769x2 *bq, s64 ns)
{
	u32 *lengths_ns = bq->loop.lengths_ns;

	memmove(lengths_ns + 1, lengths_ns, sizeof(bq->loop.lengths_ns) - sizeof(*lengths_ns));
	*lengths_ns = clamp_t(s64, ns, 0, bq769x2_loop_ns(bq));
}

/* When a stream in step must start to poll, so as to look just before and after the next end */
static ktime_t bq769x2_predict_end(const struct bq769x2 *bq)
{
	ktime_t seen = bq->loop.streamed;
	u32 least_ns = U32_MAX;
	unsigned int i;

	for (i = 0; i < BQ769X2_FULL_SCAN_LOOPS; i++)
		least_ns = min(least_ns, bq->loop.lengths_ns[i]);

	/* No loop is shorter than its cells. The lengths are good to one poll. */
	return max(ktime_add_ns(seen, bq->info->num_cells * bq769x2_slot_ns(bq)),
		   ktime_sub_us(ktime_add_ns(min(seen, bq->loop.ended_after), least_ns),
				BQ769X2_CLOSE_POLL_US));
}

/* A stream as fast as the chip reads each loop once, as it ends. */
static int bq769x2_follow_loop(struct bq769x2 *bq, ktime_t *converted)
{
	ktime_t seen = bq->loop.streamed, all_new = ktime_add_ns(seen, bq769x2_loop_ns(bq));
	bool sharp, was_sharp = bq->loop.in_step;
	ktime_t watching = ktime_get(), last_end;
	int ret;

	if (bq->loop.in_step)
		bms_sleep_until(bq769x2_predict_end(bq));

	for (;;) {
		last_end = min(seen, bq->loop.ended_after);
		ret = bq769x2_await_end(bq, seen, BQ769X2_CLOSE_POLL_US);
		if (ret)
			return ret;

		sharp = ktime_add_ns(ktime_get(), 2 * bq769x2_word_ns(bq)) <=
			bq769x2_replaced_at(bq, 0);
		if (sharp && was_sharp)
			bq769x2_note_period(bq, seen);
		bq769x2_note_length(bq, sharp && was_sharp ? bq->loop.ended_after - last_end : 0);

		/* Out of step, some cells repeat until a whole loop has passed. */
		if (sharp && (bq->loop.in_step || ktime_get() >= all_new))
			break;
		/*
		 * Go by the clock if the end cannot be caught, or the next is far off.
		 * That is a little slower than the chip, and so drifts back into step.
		 */
		if (sharp ? ktime_sub(all_new, ktime_get()) < bq->loop.period_ns / 5 * 4 :
			    bq->loop.ended_after >= watching) {
			sharp = false;
			ret = bq769x2_clear_alarms(bq);
			bms_sleep_until(all_new);
			break;
		}

		was_sharp = sharp;
		bq->loop.in_step = false;
		seen = bq->loop.ended_before;
	}

	bq->loop.in_step = sharp;
	*converted = ktime_sub_ns(ktime_get(),
				  min(sharp ? bq->loop.period_ns : U32_MAX, bq769x2_loop_ns(bq)));

	return ret;
}

/* Anyone slower reads in the middle of a loop, and needs only proof that one ended lately. */
static int bq769x2_sample_loop(struct bq769x2 *bq, u64 period_ns, ktime_t *converted)
{
	u32 loop_ns = bq769x2_loop_ns(bq), lately_ns = 2 * max(loop_ns, bq->loop.period_ns);
	bool is_stream = period_ns != U64_MAX;
	/* A wait that is always the same keeps a slow stream's period, unless data is overdue. */
	bool overdue = is_stream && bq->loop.interrupted;
	bool always_waits = is_stream && !overdue && period_ns > lately_ns - BQ769X2_SLOT_NS;
	ktime_t seen = is_stream ? bq->loop.streamed : 0;
	int ret;

	ret = bq769x2_poll_alarms(bq) ?: bq769x2_clear_alarms(bq);
	if (ret)
		return ret;

	/* No end for a whole loop may mean that the converter has stopped. */
	if (always_waits || ktime_sub(ktime_get(), bq->loop.ended_after) > lately_ns ||
	    ktime_sub(bq->loop.polled, bq->loop.ended_before) > lately_ns / 2)
		seen = bq->loop.ended_before;
	if (is_stream) {
		bms_sleep_until(ktime_add_ns(always_waits ? ktime_get() : bq->loop.streamed,
					     loop_ns));
		bq->loop.in_step = false;
	}

	ret = bq769x2_await_end(bq, seen, overdue ? BQ769X2_CLOSE_POLL_US : BQ769X2_POLL_US);
	*converted = ktime_sub_ns(ktime_get(), loop_ns);

	return ret;
}

/* The converter is taken to run in every mode that does not stop it. */
static int bq769x2_trust_loop(struct bq769x2 *bq, u64 period_ns, ktime_t *converted)
{
	int ret;

	if (period_ns != U64_MAX)
		bms_sleep_until(ktime_add_ns(bq->loop.streamed, bq769x2_loop_ns(bq)));

	ret = bq769x2_check_deepsleep(bq);
	*converted = ktime_sub_ns(ktime_get(), bq769x2_loop_ns(bq));

	return ret;
}

/**
 * bq769x2_await_results() - wait until the cells' results may be read
 * @bq: the chip
 * @period_ns: of the stream, which never gets a conversion twice; U64_MAX for a single read
 * @converted: result: no cell's conversion is older
 *
 * The caller clears the alarms, once the cells that are soon replaced have been read.
 *
 * Return: 0, -ETIME if the converter stands still, or an error of the bus.
 */
int bq769x2_await_results(struct bq769x2 *bq, u64 period_ns, ktime_t *converted)
{
	int ret;

	if (!bq769x2_sees_loops(bq))
		ret = bq769x2_trust_loop(bq, period_ns, converted);
	/* After an error or a stall, going by the clock is sooner than waiting for an end. */
	else if (period_ns < bq769x2_loop_ns(bq) && !bq->loop.interrupted)
		ret = bq769x2_follow_loop(bq, converted);
	else
		ret = bq769x2_sample_loop(bq, period_ns, converted);

	if (period_ns != U64_MAX) {
		bq->loop.streamed = bq->loop.in_step ? bq->loop.ended_before : ktime_get();
		bq->loop.interrupted = false;
	}

	return ret;
}

/* A stream has just read some cells. If that was too late, it is out of step. */
void bq769x2_cells_streamed(struct bq769x2 *bq, unsigned int first_channel)
{
	if (bq->loop.in_step && ktime_get() <= bq769x2_replaced_at(bq, first_channel))
		return;

	bq->loop.in_step = false;
	bq->loop.streamed = ktime_get();
}
