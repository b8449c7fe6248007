// SPDX-License-Identifier: GPL-2.0-only
/*
 * After a fault, a stream's multiplexed inputs would take a whole round to come
 * back. So the steps that lag are also made between scans, out of turn.
 */

#include "core.h"

/* While that brings values back, the next scan may wait so long for it. */
#define BMS_CATCH_UP_MS		30
#define BMS_CATCH_UP_SHARE	8

/* Whether it has no value although its chip is sound, or has missed its turn */
static bool bms_lags(const struct bms_core *core, const struct bms_input *input, ktime_t now)
{
	const struct bms_sample *sample = &input->published;

	return bms_is_muxed(input) && bms_self_clocked(input->string) &&
	       core->recovery.healthy & BIT(input->chip) &&
	       (sample->faults & (BMS_FAULT_NO_DATA | BMS_FAULT_MUX) ||
		ktime_sub(now, sample->time) > bms_hold_ns(input->string, input) / 2);
}

/* Those of @steps that lag. @oldest gets the one that has gone longest without a try. */
static u32 bms_lagging_steps(const struct bms_core *core, u32 steps, u32 *oldest)
{
	ktime_t now = ktime_get(), tried = KTIME_MAX;
	const struct bms_input *input;
	u32 lagging = 0;

	for (input = core->inputs; input < core->inputs + core->num_inputs; input++) {
		if (!bms_lags(core, input, now) || !(steps & BIT(input->wire->step)))
			continue;

		lagging |= BIT(input->wire->step);
		if (input->published.time < tried) {
			tried = input->published.time;
			*oldest = BIT(input->wire->step);
		}
	}

	return lagging;
}

/* For a fault that lasts, a stream gives only its spare time, or flat out a small share. */
static bool bms_has_time_for(struct bms_core *core, const struct bms_want *step)
{
	ktime_t next_scan = max(core->stream.due, core->balance.next_pause), now = ktime_get();
	u64 ns = bms_measure_time_ns(core, step, 0);

	/* Half as much again, to turn its multiplexer off */
	if (ktime_add_ns(now, ns + ns / 2) < next_scan)
		return true;

	return bms_stream_period_ns(core) > core->stream.period_ns &&
	       now > ktime_add_ns(core->stream.caught_up, BMS_CATCH_UP_SHARE * ns);
}

/* After a scan of a stream that has @steps */
void bms_catch_up(struct bms_core *core, u32 steps)
{
	ktime_t latest = ktime_add_ms(max(core->stream.due, ktime_get()), BMS_CATCH_UP_MS);
	struct bms_want want = { };
	u32 left = bms_lagging_steps(core, steps, &want.steps), tried = 0;
	bool hopeful = left != core->stream.lagging;

	core->stream.lagging = left;
	while (left && (hopeful ? ktime_get() < latest : bms_has_time_for(core, &want))) {
		u32 step = want.steps;

		bms_measure(core, &want, 0, false);
		core->stream.caught_up = ktime_get();
		tried |= step;
		hopeful = !bms_lagging_steps(core, step, &want.steps);
		left = bms_lagging_steps(core, steps & ~tried, &want.steps);
	}

	if (tried && core->chain.awake)
		bms_mux_park(core);
}
