// SPDX-License-Identifier: GPL-2.0-only
/* The measuring that armed events and balancing need, reader or no reader */

#include <linux/math64.h>

#include "core.h"

#define BMS_EVENT_PERIOD_MS	100
#define BMS_BALANCE_PERIOD_MS	250

static struct bms_want bms_watched(const struct bms_core *core)
{
	struct bms_want want = core->watch.armed, direct = core->balance.thermistors;

	direct.steps = 0;
	if (bms_balancing(core))
		bms_want_merge(&want, &direct);
	/* These scans also restart a chain that has stopped with a switch unconfirmed. */
	if (bms_balancing(core) || bms_opening_chips(core))
		bms_want_merge(&want, &core->balance.supervised);

	return want;
}

static unsigned int bms_watch_period_ms(const struct bms_core *core)
{
	return bms_want_any(&core->watch.armed) ? BMS_EVENT_PERIOD_MS : BMS_BALANCE_PERIOD_MS;
}

static ktime_t bms_watch_due(const struct bms_core *core)
{
	return ktime_add_ms(core->watch.last, bms_watch_period_ms(core));
}

/* Add what is due to a scan that is about to run; bms_watch_done() follows that scan. */
void bms_watch_take(struct bms_core *core, struct bms_want *want)
{
	struct bms_want watched = bms_watched(core);
	ktime_t now = ktime_get();

	if (bms_want_any(&watched) && now >= bms_watch_due(core)) {
		core->watch.left = watched;
		core->watch.last = now;
	}
	bms_want_merge(want, &core->watch.left);

	/* Watched steps stay in a stream's rotation, or it would pass them by each time. */
	if (want->steps)
		want->steps |= watched.steps;
}

void bms_watch_done(struct bms_core *core)
{
	unsigned int bank;

	for (bank = 0; bank < BMS_BANKS; bank++)
		core->watch.left.mask[bank] &= core->scan.pending[bank];
	core->watch.left.steps = 0;
}

/* Scan if it is time and no stream's scan comes soon enough; returns when to look again. */
ktime_t bms_watch_work(struct bms_core *core, ktime_t next_stream_scan)
{
	struct bms_want want = bms_watched(core);

	if (!bms_want_any(&want))
		return KTIME_MAX;
	if (ktime_get() < bms_watch_due(core))
		return bms_watch_due(core);
	if (next_stream_scan <= ktime_add_ms(bms_watch_due(core), BMS_EVENT_PERIOD_MS) ||
	    next_stream_scan <= ktime_get())
		return next_stream_scan;

	bms_watch_take(core, &want);
	want.steps = bms_mux_next_steps(core, want.steps);
	bms_measure(core, &want, U64_MAX, true);
	bms_watch_done(core);

	return bms_watch_due(core);
}

/* Those of @steps with an input that has not been measured since @time */
static u32 bms_steps_older_than(const struct bms_core *core, u32 steps, ktime_t time)
{
	const struct bms_input *input;
	u32 older = 0;

	for (input = core->inputs; input < core->inputs + core->num_inputs; input++)
		if (bms_is_muxed(input) && input->published.time < time)
			older |= BIT(input->wire->step);

	return steps & older;
}

/*
 * While balancing, multiplexed thermistors with a limit take turns at a pace of their own:
 * a stream's round may be far too slow. Returns when the next is due.
 */
ktime_t bms_watch_thermistors(struct bms_core *core)
{
	u32 steps = core->balance.thermistors.steps;
	ktime_t now = ktime_get();
	struct bms_want want = { };
	u64 step_ns, due;

	if (!steps || !bms_balancing(core))
		return KTIME_MAX;
	if (now < core->watch.step_due)
		return core->watch.step_due;

	step_ns = div_u64(bms_thermistor_round_ns(core), hweight32(steps));
	due = div64_u64(ktime_sub(now, core->watch.step_due), step_ns) + 1;
	core->watch.step_due = ktime_add_ns(core->watch.step_due, due * step_ns);

	want.steps = bms_mux_take_turns(&core->watch.next_step, steps,
					min_t(u64, due, BMS_MAX_MUX_INPUTS));
	/* After a stall all are due at once, but a stream may have just caught up with them. */
	want.steps = bms_steps_older_than(core, want.steps,
					  ktime_sub_ns(core->watch.step_due, step_ns));
	if (want.steps)
		bms_measure(core, &want, U64_MAX, true);

	return core->watch.step_due;
}
