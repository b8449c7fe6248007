// SPDX-License-Identifier: GPL-2.0-only
/* The IIO buffers: paced by the chain's own thread, or by a trigger if one is attached */

#include <linux/bitops.h>
#include <linux/device.h>
#include <linux/iio/buffer.h>
#include <linux/iio/trigger_consumer.h>
#include <linux/iio/triggered_buffer.h>
#include <linux/math64.h>
#include <linux/units.h>

#include "core.h"

/* In the average of the achieved period, the odd long scan must weigh under 1 %. */
#define BMS_AVERAGE_WEIGHT	64
/* A stream's first scans are not like the rest. */
#define BMS_WARM_UP_SCANS	2
/* So many in a row that outlast the period show that the rate is too high. */
#define BMS_SLOW_SCANS		4

static struct bms_want bms_self_clocked_inputs(const struct bms_core *core)
{
	const struct bms_string *string;
	struct bms_want want = { };

	for (string = core->strings; string < core->strings + core->num_strings; string++)
		if (bms_self_clocked(string))
			bms_want_merge(&want, &string->streamed);

	return want;
}

/* The least time for one scan of a stream; of all cells, if there is none */
static u64 bms_shortest_period_ns(struct bms_core *core)
{
	struct bms_want want = bms_self_clocked_inputs(core);

	if (!bms_want_any(&want))
		want.mask[BMS_CELLS] = core->everything.mask[BMS_CELLS];
	while (hweight32(want.steps) > core->mux.steps_per_scan)
		want.steps &= want.steps - 1;

	return bms_measure_time_ns(core, &want, 0);
}

/* The period as asked for, or the shortest that the chain manages if that is longer */
u64 bms_stream_period_ns(struct bms_core *core)
{
	struct bms_want want = bms_self_clocked_inputs(core);

	return max(core->stream.period_ns, bms_want_any(&want) ? core->stream.achieved_ns :
						bms_shortest_period_ns(core));
}

static void bms_estimate_period(struct bms_core *core)
{
	core->stream.achieved_ns = bms_shortest_period_ns(core);
	core->stream.averaged = -BMS_WARM_UP_SCANS;
}

/* A stall or a fault must not take a stream off its grid, where lost scans go uncounted. */
static bool bms_is_passing_delay(struct bms_core *core, u64 took_ns)
{
	bool slow = took_ns > core->stream.period_ns;

	if (slow && core->recovery.healthy == bms_all_chips(&core->chain))
		core->stream.slow_scans = min(core->stream.slow_scans + 1, BMS_SLOW_SCANS);
	else
		core->stream.slow_scans = 0;

	return slow && core->stream.slow_scans < BMS_SLOW_SCANS &&
	       core->stream.achieved_ns <= core->stream.period_ns;
}

/* A stall says nothing about what the chain can do. */
static void bms_average_period(struct bms_core *core, u64 took_ns)
{
	int weight = min(core->stream.averaged + 1, BMS_AVERAGE_WEIGHT);

	if (bms_is_passing_delay(core, took_ns))
		return;

	core->stream.averaged = weight;
	if (weight > 0)
		core->stream.achieved_ns = div_u64(core->stream.achieved_ns * (weight - 1) +
						   min(took_ns, 2 * core->stream.achieved_ns),
						   weight);
}

/* Begin a new grid of scan times, after the rate or the work per scan has changed. */
void bms_stream_restart(struct bms_core *core)
{
	bms_estimate_period(core);
	core->stream.due = ktime_get();
}

/* For &bms_ops.start to call if &bms_ops.scan_time_ns has new answers */
void bms_timing_changed(struct bms_chain *chain)
{
	struct bms_core *core = to_bms_core(chain);

	bms_update_freshness(core);
	bms_estimate_period(core);
}
EXPORT_SYMBOL_NS_GPL(bms_timing_changed, BMS_NAMESPACE);

void bms_stream_set_rate(struct bms_core *core, u64 rate_uhz)
{
	core->stream.rate_uhz = rate_uhz;
	core->stream.period_ns = div64_u64((u64)NANO * MICRO, rate_uhz);
	bms_stream_restart(core);
}

static void *bms_put_sample(void *place, const struct bms_scale *scale, s32 code, bool good)
{
	if (scale->is_wide) {
		place = PTR_ALIGN(place, sizeof(u32));
		*(u32 *)place = good ? code : scale->is_signed ? S32_MIN : U32_MAX;
		return place + sizeof(u32);
	}

	*(u16 *)place = good ? code : scale->is_signed ? S16_MIN : U16_MAX;

	return place + sizeof(u16);
}

/* Slow inputs repeat their sample until their turn comes again, but no longer than this. */
u64 bms_hold_ns(const struct bms_string *string, const struct bms_input *input)
{
	const struct bms_core *core = string->core;
	unsigned int scans = 1;

	if (bms_is_muxed(input))
		scans = DIV_ROUND_UP(hweight32(core->everything.steps), core->mux.steps_per_scan);

	return 2 * scans * string->interval_ns +
	       (bms_is_muxed(input) ? core->scan.fresh_mux_ns : core->scan.fresh_ns);
}

/* The cells decide the timestamp if there are any. 0 if nothing was measured. */
static ktime_t bms_scan_time(const struct bms_string *string)
{
	ktime_t first_cell = KTIME_MAX, other = 0;
	const struct bms_core *core = string->core;
	bool any_new = false;
	unsigned int i;

	for_each_set_bit(i, string->indio_dev->active_scan_mask, string->num_inputs) {
		const struct bms_input *input = &string->inputs[i];

		if (input->scan != core->scan.count)
			continue;

		any_new = true;
		if (input->published.faults & BMS_FAULTS_NO_VALUE)
			continue;

		if (input->bank == BMS_CELLS)
			first_cell = min(first_cell, input->published.time);
		else if (!other)
			other = input->published.time;
	}

	if (first_cell != KTIME_MAX)
		return first_cell;

	/* A slow input that stands in for failed cells must not turn the clock back. */
	if (!other || string->streamed.mask[BMS_CELLS])
		other = max3(other, ktime_sub_ns(core->scan.started, core->chain.age_ns),
			     ktime_add_ns(string->pushed, 1));

	return any_new ? other : 0;
}

static void bms_push(struct bms_string *string)
{
	struct iio_dev *indio_dev = string->indio_dev;
	ktime_t time = bms_scan_time(string);
	void *place = string->frame;
	bool all_good = true;
	unsigned int i;

	if (!time)
		return;
	string->pushed = time;

	for_each_set_bit(i, indio_dev->active_scan_mask, string->num_inputs) {
		const struct bms_input *input = &string->inputs[i];
		const struct bms_sample *sample = &input->published;
		/* A stall can part even the samples of one scan from its timestamp. */
		bool good = !(sample->faults & BMS_FAULTS_NO_VALUE) && sample->time &&
			    abs(ktime_sub(sample->time, time)) <= bms_hold_ns(string, input);

		all_good &= good;
		place = bms_put_sample(place, bms_input_scale(input), sample->code, good);
	}

	if ((!all_good && !string->mark_bad_samples) ||
	    iio_push_to_buffers_with_timestamp(indio_dev, string->frame,
					       bms_iio_time(string, time)))
		string->scans_dropped++;
}

static int bms_stream_scan(struct bms_core *core, struct bms_want want, u64 period_ns)
{
	/* Without cells to set the pace, a scan must wait for new auxiliary results. */
	bool complete = !want.mask[BMS_CELLS];
	int ret;

	bms_watch_take(core, &want);
	want.steps = bms_mux_next_steps(core, want.steps);
	ret = bms_measure(core, &want, period_ns, complete);
	bms_watch_done(core);

	return ret;
}

/* Make the next scan of the self-clocked buffers if it is due; returns when the next one is. */
ktime_t bms_stream_work(struct bms_core *core)
{
	struct bms_want want = bms_self_clocked_inputs(core);
	u64 period_ns, missed, took_ns;
	ktime_t start = ktime_get(), since;
	struct bms_string *string;
	int ret;

	if (!bms_want_any(&want))
		return KTIME_MAX;
	if (start < core->stream.due)
		return core->stream.due;

	period_ns = bms_stream_period_ns(core);
	missed = div64_u64(ktime_to_ns(ktime_sub(start, core->stream.due)), period_ns);
	ret = bms_stream_scan(core, want, core->stream.period_ns);

	for (string = core->strings; string < core->strings + core->num_strings; string++) {
		if (!bms_self_clocked(string))
			continue;

		string->interval_ns = period_ns;
		string->scans_dropped += missed;
		bms_push(string);
	}

	took_ns = ktime_to_ns(ktime_sub(ktime_get(), start));
	/* Flat out, what others do between two scans is part of the period too. */
	since = period_ns == core->stream.period_ns ? start :
						      max(core->stream.due, core->stream.ended);
	core->stream.ended = ktime_get();
	if (!ret)
		bms_average_period(core, ktime_sub(core->stream.ended, since));

	if (period_ns == core->stream.period_ns)
		core->stream.due = ktime_add_ns(core->stream.due, (missed + 1) * period_ns);
	else if (ret)
		/* A chain that fails at once must not make this a busy loop. */
		core->stream.due = ktime_add_ns(start, period_ns);
	else
		core->stream.due = ktime_add_ns(start, min(took_ns, period_ns));

	if (want.steps)
		bms_catch_up(core, want.steps);

	return core->stream.due;
}

static irqreturn_t bms_trigger_handler(int irq, void *data)
{
	struct iio_poll_func *poll_func = data;
	struct bms_string *string = to_bms_string(poll_func->indio_dev);
	struct bms_core *core = string->core;

	scoped_guard(bms_chain, &core->chain) {
		if (!string->streaming || core->suspended)
			break;

		string->interval_ns = ktime_to_ns(ktime_sub(ktime_get(), string->triggered_at));
		string->triggered_at = ktime_get();
		bms_stream_scan(core, string->streamed, string->interval_ns);
		bms_push(string);
	}
	iio_trigger_notify_done(poll_func->indio_dev->trig);

	return IRQ_HANDLED;
}

static int bms_buffer_postenable(struct iio_dev *indio_dev)
{
	struct bms_string *string = to_bms_string(indio_dev);
	struct bms_core *core = string->core;
	struct bms_want slow;
	unsigned int i;

	guard(bms_chain)(&core->chain);

	string->streamed = (struct bms_want){ };
	for_each_set_bit(i, indio_dev->active_scan_mask, string->num_inputs)
		bms_want_input(&string->streamed, &string->inputs[i]);
	memset(string->frame, 0, indio_dev->scan_bytes);

	/* The first scan must be on time, and have a sample of each slow input to repeat. */
	bms_start(core, true);
	slow = string->streamed;
	slow.mask[BMS_CELLS] = 0;
	if (bms_want_any(&slow))
		bms_measure(core, &slow, U64_MAX, true);

	string->triggered = iio_device_get_current_mode(indio_dev) == INDIO_BUFFER_TRIGGERED;
	string->triggered_at = ktime_get();
	string->streaming = true;
	if (!string->triggered)
		bms_stream_restart(core);

	return 0;
}

static int bms_buffer_predisable(struct iio_dev *indio_dev)
{
	struct bms_string *string = to_bms_string(indio_dev);

	guard(bms_chain)(&string->core->chain);
	string->streaming = false;

	return 0;
}

static const struct iio_buffer_setup_ops bms_buffer_ops = {
	.postenable = bms_buffer_postenable,
	.predisable = bms_buffer_predisable,
};

int bms_stream_init(struct bms_string *string)
{
	struct device *dev = string->core->chain.dev;
	int ret;

	string->frame = devm_kzalloc(dev, ALIGN(string->num_inputs * sizeof(u32), sizeof(s64)) +
				     sizeof(s64), GFP_KERNEL);
	if (!string->frame)
		return -ENOMEM;

	ret = devm_iio_triggered_buffer_setup(dev, string->indio_dev, NULL, bms_trigger_handler,
					      &bms_buffer_ops);
	if (ret)
		return ret;

	string->indio_dev->modes |= INDIO_BUFFER_SOFTWARE;

	return 0;
}
