// SPDX-License-Identifier: GPL-2.0-only
/* Streams: a demand for each period or trigger, and the scan that comes of it */

#include <linux/units.h>

#include "measure.h"
#include "power.h"
#include "queue.h"
#include "samples.h"
#include "stream.h"

#define BMS_DEFAULT_RATE_HZ	100
/* A buffer that stays full for this long has lost its reader. */
#define BMS_UNREAD_MS		5000
/* So many old steps may hold up the next scan. */
#define BMS_RETRY_STEPS		6
/* The bus is kept free for a trigger that is this late. */
#define BMS_TRIGGER_JITTER_US	500

#define bms_for_each_stream(stream, mon...) list_for_each_entry(stream, &(mon)->streams->list, node)

void bms_streams_init(struct bms_monitor *mon)
{
	INIT_LIST_HEAD(&mon->streams->list);
	raw_spin_lock_init(&mon->streams->trigger_lock);
	mon->streams->rate_uhz = BMS_DEFAULT_RATE_HZ * MICRO;
	mon->streams->steps_per_scan = mon->pack->steps_per_scan;
}

/* The next @count of @steps, in a rotation that stands at @next_step */
static u32 bms_take_turns(unsigned int *next_step, u32 steps, unsigned int count)
{
	u32 taken = 0;

	for (; count && steps & ~taken; count--) {
		*next_step = ffs(steps & ~taken & ~(BIT_ULL(*next_step) - 1) ?: steps & ~taken);
		taken |= BIT(*next_step - 1);
	}

	return taken;
}

/* The least time for one scan of the streams without a trigger; of all cells, if there is none */
static u64 bms_shortest_period_ns(struct bms_monitor *mon)
{
	const struct bms_stream *stream;
	struct bms_set inputs = { };
	unsigned int next_step = 0;

	bms_for_each_stream(stream, mon)
		if (!stream->triggered)
			bms_set_merge(&inputs, &stream->inputs);
	if (!bms_set_any(&inputs))
		inputs.mask[BMS_CELLS] = mon->pack->everything.mask[BMS_CELLS];
	inputs.mask[BMS_STEPS] = bms_take_turns(&next_step, inputs.mask[BMS_STEPS],
						mon->streams->steps_per_scan);

	return bms_cost_ns(mon, &inputs, 0);
}

/* For &bms_ops.start to call if &bms_ops.scan_time_ns has new answers */
void bms_timing_changed(struct bms_chain *chain)
{
	struct bms_monitor *mon = to_bms_monitor(chain);

	bms_update_wire_times(mon);
	bms_pace_estimate(&mon->streams->pace, bms_shortest_period_ns(mon));
}
EXPORT_SYMBOL_NS_GPL(bms_timing_changed, BMS_NAMESPACE);

/* Begin a new grid of scan times, after the rate or the work for each scan has changed. */
void bms_streams_restart(struct bms_monitor *mon)
{
	struct bms_streams *streams = mon->streams;

	bms_timing_changed(&mon->chain);
	streams->pace.asked_ns = div64_u64((u64)NANO * MICRO, streams->rate_uhz);
	streams->pace.due = ktime_get();
}

/* 0 leaves either as it is. */
void bms_streams_configure(struct bms_monitor *mon, u64 rate_uhz, unsigned int steps_per_scan)
{
	if (rate_uhz == mon->streams->rate_uhz)
		return;

	mon->streams->rate_uhz = rate_uhz ?: mon->streams->rate_uhz;
	WRITE_ONCE(mon->streams->steps_per_scan, steps_per_scan ?: mon->streams->steps_per_scan);
	bms_streams_restart(mon);
}

/* The rate as asked for, or the highest that the chain manages if that is lower */
u64 bms_streams_rate_uhz(struct bms_monitor *mon)
{
	const struct bms_streams *streams = mon->streams;
	u64 period_ns = streams->paced ? streams->pace.achieved_ns : bms_shortest_period_ns(mon);

	return period_ns > streams->pace.asked_ns ? div64_u64((u64)NANO * MICRO, period_ns) :
						    streams->rate_uhz;
}

void bms_stream_trigger(struct bms_monitor *mon, struct bms_stream *stream)
{
	ktime_t now = ktime_get();
	unsigned long flags;

	raw_spin_lock_irqsave(&mon->streams->trigger_lock, flags);
	stream->interval_ns = max_t(u64, ktime_sub(now, stream->triggered_at),
				    stream->triggers ? stream->interval_ns : 0);
	stream->triggered_at = now;
	stream->triggers++;
	raw_spin_unlock_irqrestore(&mon->streams->trigger_lock, flags);
	bms_kick(mon);
}

/* Slow inputs repeat their sample until their turn comes again, but no longer than this. */
static u64 bms_hold_ns(const struct bms_monitor *mon, const struct bms_stream *stream, bool muxed)
{
	unsigned int scans = !muxed ? 1 : DIV_ROUND_UP(hweight32(stream->inputs.mask[BMS_STEPS]),
						       mon->streams->steps_per_scan);

	return 2 * scans * stream->scan.period_ns + mon->samples->fresh_ns[muxed];
}

/* The stream's steps that were measured before @time, or have failed on a chip that is sound */
static u32 bms_old_steps(const struct bms_monitor *mon, const struct bms_stream *stream,
			 ktime_t time)
{
	const struct bms_input *input;
	u32 steps = 0;

	if (!stream->inputs.mask[BMS_STEPS])
		return 0;

	for (input = stream->string->inputs; input < stream->string->end; input++) {
		const struct bms_sample *sample = &bms_state(mon, input)->sample;

		if (bms_is_muxed(input) &&
		    (sample->time < time || (sample->faults & (BMS_FAULT_NO_DATA | BMS_FAULT_MUX) &&
					     mon->power->healthy & BIT(input->chip))))
			steps |= BIT(input->slot);
	}

	return steps & stream->inputs.mask[BMS_STEPS];
}

/* Begin a scan, for a period or a trigger before which @missed have gone by. */
static void bms_begin_scan(struct bms_monitor *mon, struct bms_stream *stream, u64 missed,
			   u64 period_ns, ktime_t next, ktime_t now)
{
	struct bms_demand *scan = &stream->scan;

	/* The scan that was kept fits as soon as someone has read from the buffer. */
	if (stream->phase == BMS_UNREAD && stream->deliver(stream) == -EBUSY) {
		WRITE_ONCE(stream->dropped, stream->dropped + missed + 1);
		return;
	}

	WRITE_ONCE(stream->dropped, stream->dropped + missed);
	if (stream->phase == BMS_UNREAD)
		stream->full_since = 0;
	stream->phase = BMS_SCANNING;
	stream->began = now;
	stream->own_ns = 0;

	scan->inputs = stream->inputs;
	scan->inputs.mask[BMS_STEPS] = bms_take_turns(&stream->next_step,
						      stream->inputs.mask[BMS_STEPS],
						      mon->streams->steps_per_scan);
	scan->period_ns = period_ns;
	scan->wire_period_ns = stream->triggered ? period_ns : mon->streams->pace.asked_ns;
	scan->next = next;
	/* Only a fast stream of cells repeats the samples of inputs that are slow to convert. */
	scan->complete = !scan->inputs.mask[BMS_CELLS] || scan->wire_period_ns > BMS_FRESH_NS;
}

/* The first new sample decides the timestamp: a cell's if there is one. It never goes back. */
static ktime_t bms_scan_time(const struct bms_monitor *mon, const struct bms_stream *stream)
{
	ktime_t earliest = max(ktime_sub_ns(stream->began, mon->chain.age_ns), stream->time + 1);
	ktime_t cell = KTIME_MAX, other = KTIME_MAX;
	unsigned int i;

	for_each_set_bit(i, stream->channels, stream->string->num_inputs) {
		const struct bms_sample *sample = &stream->samples[i];

		if (bms_has_value(sample) && i < stream->string->num_cells)
			cell = min(cell, sample->time);
		else if (bms_has_value(sample) && sample->time >= earliest)
			other = min(other, sample->time);
	}

	if (cell != KTIME_MAX)
		return max(cell, stream->time + 1);

	return other != KTIME_MAX ? other : earliest;
}

/* A triggered scan waits for its old steps, but leaves some of the interval free. */
static s64 bms_time_for_steps_ns(const struct bms_stream *stream)
{
	u64 period_ns = stream->scan.period_ns;

	return period_ns - (stream->triggered ? max_t(u64, period_ns / 4, BMS_GRACE_NS) : 0);
}

/* After the first pass. Other passes may measure the cells again before the steps are done. */
static void bms_take_samples(const struct bms_monitor *mon, struct bms_stream *stream)
{
	unsigned int i;

	for_each_set_bit(i, stream->channels, stream->string->num_inputs)
		stream->samples[i] = bms_state(mon, &stream->string->inputs[i])->sample;
	stream->time = bms_scan_time(mon, stream);
}

/* A step that a stall has held up does not belong to the scan's timestamp. */
static void bms_take_steps(const struct bms_monitor *mon, struct bms_stream *stream)
{
	ktime_t latest = ktime_add_ns(stream->time, BMS_STALL_NS +
				      max_t(s64, bms_time_for_steps_ns(stream),
					    min(stream->own_ns, stream->scan.cost_ns)));
	unsigned int i;

	for_each_set_bit(i, stream->channels, stream->string->num_inputs) {
		const struct bms_input *input = &stream->string->inputs[i];

		if (bms_is_muxed(input) && bms_state(mon, input)->sample.time <= latest)
			stream->samples[i] = bms_state(mon, input)->sample;
	}
}

/* An old step spoils every scan until its turn. It gets one try at once, and then spare time. */
static void bms_retry_steps(struct bms_stream *stream, u32 steps)
{
	unsigned int next_step = stream->next_step;

	/* If one is back, the others are worth another try. */
	if (stream->retried & ~steps)
		stream->retried = 0;

	stream->old_steps.inputs.mask[BMS_STEPS] = steps;
	if (stream->triggered)
		return;

	steps = bms_take_turns(&next_step, steps & ~stream->retried, BMS_RETRY_STEPS);
	stream->scan.inputs.mask[BMS_STEPS] = steps;
	stream->retried |= steps;
}

static void bms_end_scan(struct bms_monitor *mon, struct bms_stream *stream, ktime_t now)
{
	u64 hold_ns[] = { bms_hold_ns(mon, stream, false), bms_hold_ns(mon, stream, true) };
	unsigned int i;
	int ret;

	if (stream->inputs.mask[BMS_STEPS])
		bms_take_steps(mon, stream);

	/* A stall can part even the samples of one scan from its timestamp. */
	for_each_set_bit(i, stream->channels, stream->string->num_inputs)
		if (abs(ktime_sub(stream->samples[i].time, stream->time)) >
		    hold_ns[bms_is_muxed(&stream->string->inputs[i])])
			stream->samples[i].faults |= BMS_FAULT_NO_DATA;

	ret = stream->deliver(stream);
	if (!ret || (ret == -EBUSY && !stream->full_since))
		stream->full_since = ret ? now : 0;
	stream->phase = BMS_AWAITING;
	stream->scan.cost_ns = stream->own_ns;

	if (ret == -EBUSY && ktime_ms_delta(now, stream->full_since) >= BMS_UNREAD_MS) {
		stream->phase = BMS_UNREAD;
		stream->scan.next = 0;
		stream->old_steps.inputs = (struct bms_set){ };
		return;
	}

	WRITE_ONCE(stream->dropped, stream->dropped + !!ret);
	bms_retry_steps(stream, bms_old_steps(mon, stream, ktime_sub_ns(now, hold_ns[true] / 2)));
}

static bool bms_is_scanning(const struct bms_stream *stream)
{
	return stream->phase == BMS_SCANNING || stream->phase == BMS_STEPPING;
}

static ktime_t bms_steps_deadline(const struct bms_stream *stream)
{
	if (!stream->triggered || !bms_set_any(&stream->old_steps.inputs))
		return 0;

	return ktime_add_ns(stream->began, bms_time_for_steps_ns(stream));
}

static void bms_take_trigger(struct bms_monitor *mon, struct bms_stream *stream, ktime_t now)
{
	unsigned int triggers;
	u64 interval_ns;
	ktime_t next;

	raw_spin_lock_irq(&mon->streams->trigger_lock);
	triggers = stream->triggers;
	interval_ns = stream->interval_ns;
	next = ktime_add_ns(stream->triggered_at, interval_ns);
	stream->triggers = 0;
	raw_spin_unlock_irq(&mon->streams->trigger_lock);
	if (!triggers)
		return;

	bms_begin_scan(mon, stream, triggers - 1, interval_ns,
		       ktime_add_us(next, BMS_TRIGGER_JITTER_US), now);
	if (bms_is_scanning(stream))
		stream->old_steps.inputs.mask[BMS_STEPS] =
			bms_old_steps(mon, stream, ktime_sub_ns(now, BMS_FRESH_NS));
}

/* Deliver the scans that are done; returns when one that waits for its steps must go. */
ktime_t bms_streams_deliver(struct bms_monitor *mon, ktime_t now)
{
	struct bms_stream *stream;
	ktime_t next = KTIME_MAX;

	bms_for_each_stream(stream, mon) {
		if (stream->phase != BMS_STEPPING || bms_set_any(&stream->scan.inputs))
			continue;

		if (now >= bms_steps_deadline(stream))
			bms_end_scan(mon, stream, now);
		else
			next = min(next, bms_steps_deadline(stream));
	}

	return next;
}

/* Begin the scans that are due; returns when the next is. */
ktime_t bms_streams_work(struct bms_monitor *mon, ktime_t now)
{
	struct bms_streams *streams = mon->streams;
	struct bms_stream *stream;
	bool scanning = false;
	u64 missed;

	bms_for_each_stream(stream, mon) {
		if (stream->triggered && !bms_is_scanning(stream))
			bms_take_trigger(mon, stream, now);
		scanning |= !stream->triggered && bms_set_any(&stream->scan.inputs);
	}
	if (!streams->paced || scanning)
		return KTIME_MAX;

	if (streams->own_ns && !streams->error)
		bms_pace_end(&streams->pace, streams->own_ns,
			     mon->power->healthy == bms_all_chips(&mon->chain), now);
	/* The first scan after a sleep may have to check the chips. The grid begins after it. */
	if (streams->own_ns && streams->waking) {
		streams->pace.due = max(streams->pace.due, now);
		streams->waking = false;
	}
	streams->own_ns = 0;
	if (now < streams->pace.due)
		return streams->pace.due;

	missed = bms_pace_begin(&streams->pace, now);
	bms_for_each_stream(stream, mon)
		if (!stream->triggered)
			bms_begin_scan(mon, stream, missed, bms_pace_period_ns(&streams->pace),
				       streams->pace.due, now);

	return streams->pace.due;
}

/* After a pass. The scans that it has served are no longer waiting. */
void bms_streams_measured(struct bms_monitor *mon, const struct bms_pass *pass, int error)
{
	struct bms_streams *streams = mon->streams;
	u64 took_ns = ktime_sub(ktime_get(), pass->start);
	struct bms_stream *stream;
	u64 rest_ns;

	bms_for_each_stream(stream, mon) {
		if (!bms_is_scanning(stream) || stream->scan.since ||
		    (pass->kind != BMS_SCAN && stream->phase == BMS_STEPPING))
			continue;

		if (stream->phase == BMS_SCANNING)
			bms_take_samples(mon, stream);
		stream->phase = BMS_STEPPING;
		stream->own_ns += took_ns;
		if (stream->triggered)
			continue;

		/* The next scan of cells must wait for a discharge to have had its time. */
		rest_ns = max_t(s64, ktime_sub(mon->schedule->cells_from, ktime_get()), 0);
		streams->own_ns = max(streams->own_ns, stream->own_ns +
				      (stream->inputs.mask[BMS_CELLS] ? rest_ns : 0));
		streams->error = error;
	}
}

static int bms_add_stream(struct bms_monitor *mon, void *data)
{
	struct bms_stream *stream = data;

	/* The first scan must be on time. */
	mon->streams->waking = !mon->chain.awake && !mon->streams->paced;
	bms_start(mon, true);

	stream->phase = BMS_AWAITING;
	stream->full_since = 0;
	list_add_tail(&stream->node, &mon->streams->list);
	bms_schedule_add(mon->schedule, &stream->scan, BMS_SCAN);
	bms_schedule_add(mon->schedule, &stream->old_steps, BMS_SPARE);
	WRITE_ONCE(mon->streams->running, mon->streams->running + 1);
	mon->streams->paced += !stream->triggered;
	if (!stream->triggered)
		bms_streams_restart(mon);

	raw_spin_lock_irq(&mon->streams->trigger_lock);
	stream->triggers = 0;
	stream->triggered_at = ktime_get();
	raw_spin_unlock_irq(&mon->streams->trigger_lock);

	return 0;
}

int bms_stream_start(struct bms_monitor *mon, struct bms_stream *stream)
{
	struct bms_set slow;
	unsigned int i;

	stream->inputs = (struct bms_set){ };
	for_each_set_bit(i, stream->channels, stream->string->num_inputs)
		bms_set_add(&stream->inputs, &stream->string->inputs[i]);

	/* The first scan needs a sample of each slow input to repeat. */
	slow = stream->inputs;
	slow.mask[BMS_CELLS] = 0;

	return bms_run_after(mon, slow, bms_add_stream, stream);
}

static int bms_remove_stream(struct bms_monitor *mon, void *data)
{
	struct bms_stream *stream = data;

	if (stream->phase == BMS_STEPPING && !bms_set_any(&stream->scan.inputs))
		bms_end_scan(mon, stream, ktime_get());

	list_del(&stream->node);
	list_del(&stream->scan.node);
	list_del(&stream->old_steps.node);
	WRITE_ONCE(mon->streams->running, mon->streams->running - 1);
	mon->streams->paced -= !stream->triggered;
	WRITE_ONCE(stream->dropped, stream->dropped + READ_ONCE(stream->triggers) +
		   (stream->phase != BMS_AWAITING));

	return 0;
}

int bms_stream_stop(struct bms_monitor *mon, struct bms_stream *stream)
{
	return bms_run(mon, bms_remove_stream, stream);
}
