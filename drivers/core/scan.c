// SPDX-License-Identifier: GPL-2.0-only
/* Measuring: scans and their retries, and when a sample is too old to hand out */

#include <linux/bitops.h>
#include <linux/export.h>
#include <linux/hrtimer.h>
#include <linux/sched.h>

#include "core.h"

#define BMS_PAUSE_SLACK_US	20000
#define BMS_SCAN_ATTEMPTS	3

/* Sleep without slack: in a scan, every wait adds to the period. */
void bms_sleep_until(ktime_t time)
{
	while (ktime_before(ktime_get(), time)) {
		set_current_state(TASK_UNINTERRUPTIBLE);
		schedule_hrtimeout(&time, HRTIMER_MODE_ABS);
	}
}
EXPORT_SYMBOL_NS_GPL(bms_sleep_until, BMS_NAMESPACE);

static bool bms_was_requested(const struct bms_core *core, const struct bms_input *input,
			      const struct bms_request *request)
{
	if (bms_is_muxed(input) && input->wire->step != core->mux.step)
		return false;

	return request->mask[input->bank] & ~core->scan.pending[input->bank] & BIT(input->index);
}

/* The chips that delivered all that was requested of them */
static u32 bms_complete_chips(struct bms_core *core, const struct bms_request *request)
{
	u32 chips = core->scan.answered & ~core->scan.bent;
	const struct bms_input *input;

	for (input = core->inputs; input < core->inputs + core->num_inputs; input++) {
		const struct bms_sample *reading = bms_reading(core, input);

		if (bms_was_requested(core, input, request) &&
		    (reading->faults & BMS_FAULT_NO_DATA ||
		     (!reading->time && !(reading->faults & BMS_FAULTS_NO_VALUE))))
			chips &= ~BIT(input->chip);
	}

	return chips;
}

static int bms_attempt(struct bms_core *core, struct bms_request *request)
{
	int ret;

	bms_readings_clear(core);
	memset(core->scan.pending, 0, sizeof(core->scan.pending));

	ret = bms_start(core, request->complete);
	if (ret)
		return ret;

	bms_balance_before_scan(core, request);
	ret = core->chain.info->ops->scan(&core->chain, request);
	bms_cells_converted(&core->chain);
	core->last_used = ktime_get();

	return !ret && !core->scan.answered ? -EIO : ret;
}

/* A slow input may not be ready again when the scan is repeated, so its result is kept. */
static void bms_keep_auxiliary(struct bms_core *core, const struct bms_request *request)
{
	struct bms_input *input;

	for (input = core->inputs; input < core->inputs + core->num_inputs; input++)
		if (input->bank != BMS_CELLS && !bms_is_muxed(input) &&
		    bms_was_requested(core, input, request) && bms_reading(core, input)->time)
			bms_publish(input);
}

/* One call of the driver's scan, repeated if that may help */
static int bms_pass(struct bms_core *core, struct bms_request *request, int step)
{
	unsigned int attempt, i;
	u32 complete, hopeful;
	int ret;

	core->mux.step = step;
	for (attempt = 1; ; attempt++) {
		ret = bms_attempt(core, request);
		complete = bms_complete_chips(core, request);
		if (ret == -ERESTART) {
			bms_reset(core);
			ret = -EIO;
			if (request->complete && attempt < BMS_SCAN_ATTEMPTS)
				continue;
		}
		if (attempt == BMS_SCAN_ATTEMPTS || !core->chain.awake)
			break;

		/* Chips that had failed already, and still do, are not worth the others' time. */
		hopeful = core->recovery.healthy |
			  (core->scan.answered & ~core->recovery.responding);
		if (ret == -EAGAIN ? !bms_repair(core, request->complete) : !(hopeful & ~complete))
			break;

		bms_keep_auxiliary(core, request);
		bms_balance_confirm(core, core->scan.answered);
	}

	for (i = 0; i < core->num_inputs; i++)
		if (bms_was_requested(core, &core->inputs[i], request))
			bms_publish(&core->inputs[i]);

	bms_note_scan(core, ret, complete);
	bms_balance_supervise(core);

	return ret;
}

/* Take one pass's worth out of @left; returns its multiplexer step, or -1. */
static int bms_next_pass(struct bms_core *core, struct bms_want *left, struct bms_request *request)
{
	const struct bms_want *feedback = &core->balance.feedback;
	int step = ffs(left->steps) - 1;
	u32 cells = 0;

	/* Feedback must be read with the switches closed, and cells with them open. */
	if (bms_balancing(core) && (left->steps & feedback->steps ||
				    left->mask[BMS_PINS] & feedback->mask[BMS_PINS]))
		swap(cells, left->mask[BMS_CELLS]);

	memcpy(request->mask, left->mask, sizeof(request->mask));
	memset(&request->mux, 0, sizeof(request->mux));
	bms_mux_request(core, step, request);

	*left = (struct bms_want){
		.mask[BMS_CELLS] = cells,
		.steps = left->steps & (left->steps - 1),
	};

	return step;
}

/**
 * bms_measure() - measure inputs and publish their samples, good or bad
 * @core: the chain
 * @want: what to measure
 * @period_ns: how long it may take; U64_MAX if there is no hurry
 * @complete: wait for slow inputs, and try a failing chain at once
 *
 * Return: 0, or the last error of the chain as a whole.
 */
int bms_measure(struct bms_core *core, const struct bms_want *want, u64 period_ns, bool complete)
{
	struct bms_request request = { .period_ns = period_ns, .complete = complete };
	u32 pending[BMS_BANKS] = { };
	struct bms_want left = *want;
	unsigned int bank;
	u64 took_ns;
	int ret = 0;

	core->scan.count++;
	core->scan.started = ktime_get();

	while (bms_want_any(&left)) {
		int step = bms_next_pass(core, &left, &request);

		ret = bms_pass(core, &request, step);
		for (bank = 0; bank < BMS_BANKS; bank++)
			pending[bank] |= core->scan.pending[bank];
		/* One try at starting a dead chain is enough for all the steps. */
		if (!core->chain.awake)
			request.complete = false;
	}
	memcpy(core->scan.pending, pending, sizeof(pending));

	/* Only a stream that can barely keep its pace has no time for this. */
	took_ns = ktime_to_ns(ktime_sub(ktime_get(), core->scan.started));
	if (want->steps && core->chain.awake && took_ns + took_ns / 3 < period_ns)
		bms_mux_park(core);
	bms_notify_faults(core);

	return ret;
}

u64 bms_measure_time_ns(struct bms_core *core, const struct bms_want *want, u64 period_ns)
{
	struct bms_request request = { .period_ns = period_ns, .complete = period_ns == U64_MAX };
	struct bms_want left = *want;
	u64 ns = 0;

	while (bms_want_any(&left)) {
		bms_next_pass(core, &left, &request);
		ns += core->chain.info->ops->scan_time_ns(&core->chain, &request);
	}

	return ns;
}

/* Work out anew for how long samples are fresh, after a setting has changed. */
void bms_update_freshness(struct bms_core *core)
{
	struct bms_want cells = { .mask[BMS_CELLS] = core->everything.mask[BMS_CELLS] };
	struct bms_want direct = core->everything;
	u64 scan_ns, round_ns;

	core->balance.longest_pause_ns = 2 * bms_measure_time_ns(core, &cells, U64_MAX) +
		(u64)(core->balance.settle_us + BMS_PAUSE_SLACK_US) * NSEC_PER_USEC;

	direct.steps = 0;
	scan_ns = bms_measure_time_ns(core, &direct, U64_MAX);
	round_ns = bms_measure_time_ns(core, &core->everything, U64_MAX);

	/* An eighth more for the host's share, or a slow scan would be stale on arrival */
	spin_lock(&core->sample_lock);
	core->scan.fresh_ns = max_t(u64, scan_ns + scan_ns / 8, BMS_FRESH_NS);
	core->scan.fresh_mux_ns = max_t(u64, round_ns + round_ns / 8, BMS_FRESH_NS);
	spin_unlock(&core->sample_lock);
}

/* Needs either lock. */
bool bms_is_fresh(const struct bms_input *input)
{
	const struct bms_core *core = input->string->core;
	const struct bms_sample *sample = &input->published;
	u64 limit_ns = bms_is_muxed(input) ? core->scan.fresh_mux_ns : core->scan.fresh_ns;

	return sample->time && ktime_to_ns(ktime_sub(ktime_get(), sample->time)) < limit_ns;
}

/*
 * Measure an input if it is stale. Its whole bank comes along, since whoever
 * reads one cell usually reads the next. Returns whether it is fresh now.
 */
bool bms_refresh_locked(struct bms_input *input)
{
	struct bms_core *core = input->string->core;
	struct bms_want want = { };
	unsigned int attempt;

	if (bms_is_muxed(input))
		bms_want_input(&want, input);
	else
		want.mask[input->bank] = core->everything.mask[input->bank];

	/* A stalled host can make a new sample old before anyone sees it. */
	for (attempt = 0; attempt < BMS_SCAN_ATTEMPTS; attempt++) {
		if (bms_is_fresh(input))
			return true;
		bms_measure(core, &want, U64_MAX, true);
	}

	return bms_is_fresh(input);
}

/* A sample that may be handed out. Takes the chain's lock, and only if it must measure. */
struct bms_sample bms_fresh_sample(struct bms_input *input)
{
	struct bms_core *core = input->string->core;

	scoped_guard(spinlock, &core->sample_lock)
		if (bms_is_fresh(input))
			return input->published;

	guard(bms_chain)(&core->chain);
	if (!bms_refresh_locked(input))
		return (struct bms_sample){ .faults = BMS_FAULT_NO_DATA };

	return input->published;
}
