// SPDX-License-Identifier: GPL-2.0-only
/*
 * Starting, pausing and ending discharges.
 *
 * balance.wanted holds the cells that users have asked for and that no rule has
 * ended. bms_apply() turns that into the switches that should be closed now.
 */

#include <linux/bitops.h>
#include <linux/device.h>
#include <linux/export.h>
#include <linux/math64.h>

#include "core.h"

/* A switch is told to open this long before its deadline, plus the time that takes. */
#define BMS_DEADLINE_MARGIN_MS	30
/* More than this is a stall of the host, not the bus. */
#define BMS_LONGEST_APPLY_NS	(500 * NSEC_PER_MSEC)
#define BMS_UNCONFIRMED_MS	50
#define BMS_PHASE_MS		500
/* Unlike the times of phases and checks, so that they do not beat with it */
#define BMS_DUTY_PERIOD_MS	930U
#define BMS_ODD_CELLS		0x55555555

bool bms_balancing(const struct bms_core *core)
{
	return memchr_inv(core->balance.wanted, 0, core->chain.num_chips * sizeof(u32));
}

/* Needs no lock. */
bool bms_is_balanced(const struct bms_input *input)
{
	return input->bank == BMS_CELLS &&
	       READ_ONCE(input->string->core->balance.wanted[input->chip]) & BIT(input->index);
}

static void bms_set_wanted(const struct bms_input *cell, bool on)
{
	u32 *wanted = &cell->string->core->balance.wanted[cell->chip];

	WRITE_ONCE(*wanted, on ? *wanted | BIT(cell->index) : *wanted & ~BIT(cell->index));
}

/* Forget these chips' discharges. The hardware follows at the next bms_apply(). */
void bms_balance_end(struct bms_core *core, u32 chips)
{
	unsigned int chip;

	for (chip = 0; chip < core->chain.num_chips; chip++) {
		if (!(chips & BIT(chip)))
			continue;

		WRITE_ONCE(core->balance.wanted[chip], 0);
		core->chain.chips[chip].switches = 0;
	}
	core->balance.unconfirmed |= core->balance.maybe_closed & chips;
}

/* A chip has not closed these switches, or has opened them, for a reason of its own. */
void bms_report_refusal(struct bms_chain *chain, unsigned int chip, u32 cells)
{
	struct bms_core *core = to_bms_core(chain);

	if (!(cells & core->balance.wanted[chip]))
		return;

	dev_warn_ratelimited(chain->dev, "chip %u: balancing ended: the chip refuses it\n", chip);
	WRITE_ONCE(core->balance.wanted[chip], core->balance.wanted[chip] & ~cells);
	WRITE_ONCE(core->balance.maybe_on[chip], core->balance.maybe_on[chip] & ~cells);
	chain->chips[chip].switches &= ~cells;
}
EXPORT_SYMBOL_NS_GPL(bms_report_refusal, BMS_NAMESPACE);

static u32 bms_phase_switches(const struct bms_core *core, u32 wanted)
{
	u32 crowded = wanted & (wanted << 1 | wanted >> 1);

	if (!core->chain.info->no_neighbours)
		return wanted;

	return wanted & ~(crowded & (core->balance.even_phase ? BMS_ODD_CELLS : ~BMS_ODD_CELLS));
}

/*
 * The core makes duty cycles itself, because a chip's own PWM needs its timer
 * and so goes on without the host. Returns whether the switch is in its on time.
 */
static bool bms_in_duty(struct bms_core *core, const struct bms_input *cell, ktime_t now)
{
	/* Slow switches need a period in which they can follow the smallest step. */
	u32 period_us = USEC_PER_MSEC * max(core->chain.info->switch_delay_ms *
					    (100 / BMS_DUTY_STEP_PERCENT), BMS_DUTY_PERIOD_MS);
	u32 on_us = period_us / 100 * cell->duty_percent, phase_us;
	ktime_t edge;

	if (cell->duty_percent == 100)
		return true;

	div_u64_rem(ktime_to_us(now), period_us, &phase_us);
	edge = ktime_add_us(now, (phase_us < on_us ? on_us : period_us) - phase_us);
	core->balance.next_edge = min(core->balance.next_edge, edge);

	return phase_us < on_us;
}

static void bms_write_switches(struct bms_core *core)
{
	struct bms_chain *chain = &core->chain;
	const struct bms_input *input;
	ktime_t now = ktime_get();
	unsigned int chip;
	u32 closing = 0;

	if (!chain->awake)
		return;

	for (chip = 0; chip < chain->num_chips; chip++) {
		chain->chips[chip].switches = bms_phase_switches(core, core->balance.wanted[chip]);
		chain->chips[chip].deadline = KTIME_MAX;
	}

	core->balance.next_edge = KTIME_MAX;
	for (input = core->inputs; input < core->inputs + core->num_inputs; input++) {
		struct bms_chip *its = &chain->chips[input->chip];

		if (!bms_is_balanced(input))
			continue;

		its->deadline = min(its->deadline, input->balance_end);
		if (!bms_in_duty(core, input, now))
			its->switches &= ~BIT(input->index);
		if (its->switches & BIT(input->index) && !core->balance.paused)
			closing |= BIT(input->chip);
	}

	bms_switches_set(core, closing);
	core->tend_at = min(core->tend_at, ktime_add_ms(now, BMS_UNCONFIRMED_MS));
	core->balance.apply_ns = clamp_t(s64, ktime_sub(core->balance.changed, now),
					 core->balance.apply_ns, BMS_LONGEST_APPLY_NS);
}

/* If the host stalled for so long that the chips' timers took over, their verdict stands. */
static bool bms_end_if_lapsed(struct bms_core *core, u32 were_closed, ktime_t renewed)
{
	unsigned int ms = core->chain.info->watchdog_ms;

	if (!were_closed || !ms || !bms_balancing(core) ||
	    ktime_ms_delta(ktime_get(), renewed) < ms)
		return false;

	dev_warn_ratelimited(core->chain.dev, "balancing ended: the host stalled\n");
	bms_balance_end(core, bms_all_chips(&core->chain));

	return true;
}

static void bms_apply(struct bms_core *core)
{
	u32 were_closed = (core->balance.maybe_closed | core->balance.held) &
			  ~core->balance.unconfirmed;
	ktime_t renewed = core->balance.changed;

	bms_end_if_lapsed(core, were_closed, renewed);
	bms_write_switches(core);
	if (bms_end_if_lapsed(core, were_closed, renewed))
		bms_write_switches(core);
}

/* End all discharges, and have the chips confirm it: &bms_ops.stop confirms nothing. */
void bms_balance_stop(struct bms_core *core)
{
	bms_balance_end(core, bms_all_chips(&core->chain));
	if (bms_opening_chips(core) && !bms_start(core, true))
		bms_apply(core);
}

/* Repeat the last change if one of @chips has not confirmed it, and so cannot be measured. */
void bms_balance_confirm(struct bms_core *core, u32 chips)
{
	if (core->balance.unconfirmed & chips && !core->chain.info->pauses_itself)
		bms_apply(core);
}

static ktime_t bms_opening_time(const struct bms_core *core, const struct bms_input *cell)
{
	return ktime_sub_ms(ktime_sub_ns(cell->balance_end, core->balance.apply_ns),
			    BMS_DEADLINE_MARGIN_MS + core->chain.info->switch_delay_ms);
}

/* End the discharges that must be over by @horizon; returns whether there were any. */
static bool bms_expire(struct bms_core *core, ktime_t horizon)
{
	const struct bms_input *input;
	bool ended = false;

	for (input = core->inputs; input < core->inputs + core->num_inputs; input++) {
		if (bms_is_balanced(input) && bms_opening_time(core, input) <= horizon) {
			bms_set_wanted(input, false);
			ended = true;
		}
	}

	return ended;
}

/* Open all switches for a while, without ending their discharges. */
void bms_balance_pause(struct bms_core *core)
{
	if (core->balance.paused || !bms_balancing(core))
		return;

	core->balance.paused = true;
	core->balance.paused_at = ktime_get();
	bms_apply(core);
}

void bms_balance_resume(struct bms_core *core)
{
	if (!core->balance.paused)
		return;

	core->balance.paused = false;
	bms_expire(core, ktime_get());
	/* Whatever is measured on these chips now cannot be trusted, so they stay open. */
	bms_balance_end(core, core->balance.unconfirmed);
	bms_apply(core);
}

/* For &bms_ops.scan to call once the cells are converted: discharge goes on meanwhile. */
void bms_cells_converted(struct bms_chain *chain)
{
	struct bms_core *core = to_bms_core(chain);
	bool overran = core->balance.overran;
	s64 pause_ns;

	if (!core->balance.paused)
		return;

	bms_balance_resume(core);

	/*
	 * The switches get as long as the pause took: a duty of at least one half.
	 * After a stall, though, the next scan is overdue, unless they keep coming.
	 */
	pause_ns = ktime_to_ns(ktime_sub(ktime_get(), core->balance.paused_at));
	core->balance.overran = pause_ns > core->balance.longest_pause_ns;
	if (core->balance.overran)
		pause_ns = overran ? core->balance.longest_pause_ns : 0;
	core->balance.next_pause = ktime_add_ns(ktime_get(), pause_ns);
}
EXPORT_SYMBOL_NS_GPL(bms_cells_converted, BMS_NAMESPACE);

void bms_balance_before_scan(struct bms_core *core, struct bms_request *request)
{
	const struct bms_chip_info *info = core->chain.info;
	bool cells = request->mask[BMS_CELLS] && !info->pauses_itself;
	ktime_t start = ktime_get();

	request->paused = false;
	if (bms_balancing(core)) {
		/* Nobody can open a switch during the scan, so look ahead to its end. */
		if (cells)
			start = max(start, core->balance.next_pause);
		start = ktime_add_us(start, max(core->balance.settle_us,
						core->balance.feedback_settle_us));
		if (bms_expire(core, ktime_add_ns(start,
						  info->ops->scan_time_ns(&core->chain, request))))
			bms_apply(core);
	}

	if (cells && bms_balancing(core)) {
		bms_sleep_until(core->balance.next_pause);
		bms_balance_pause(core);
		request->paused = true;
	} else {
		bms_balance_confirm(core, request->complete ? U32_MAX : core->recovery.responding);
	}
	core->scan.bent = info->pauses_itself ? 0 : core->balance.unconfirmed;

	/* The input filters need this too after a discharge has just ended. */
	if (cells)
		bms_sleep_until(ktime_add_us(core->balance.changed, core->balance.settle_us));
	if (request->mask[BMS_PINS] && !request->paused)
		bms_sleep_until(ktime_add_us(core->balance.changed,
					     core->balance.feedback_settle_us));
}

/*
 * For a driver that measures cells outside a scan: pauses discharge, under the
 * same rules, until bms_cells_converted(). Returns the chips that are known to obey.
 */
u32 bms_hold_discharge(struct bms_chain *chain)
{
	struct bms_core *core = to_bms_core(chain);
	struct bms_request request = {
		.mask[BMS_CELLS] = core->everything.mask[BMS_CELLS],
		.period_ns = U64_MAX,
		.complete = true,
	};

	bms_balance_before_scan(core, &request);

	return ~core->scan.bent;
}
EXPORT_SYMBOL_NS_GPL(bms_hold_discharge, BMS_NAMESPACE);

/* After every scan: end the discharges that its samples forbid. */
void bms_balance_supervise(struct bms_core *core)
{
	struct bms_thermistor_check thermistors;
	const struct bms_input *input;
	const char *reason;
	bool ended = false;

	if (!bms_balancing(core))
		return;

	thermistors = bms_check_thermistors(core);
	for (input = core->inputs; input < core->inputs + core->num_inputs; input++) {
		if (!bms_is_balanced(input) || !bms_check_rules(input, &thermistors, &reason))
			continue;

		dev_warn_ratelimited(core->chain.dev, "chip %u: balancing of cell %u ended: %s\n",
				     input->chip, input->index + 1, reason);
		bms_set_wanted(input, false);
		ended = true;
	}

	if (ended)
		bms_apply(core);
}

/* Compare a good reading of a feedback input with the switches that should be closed. */
void bms_balance_check_feedback(struct bms_input *input, s32 code)
{
	struct bms_string *string = input->string;
	const struct bms_chain *chain = &string->core->chain;
	const struct bms_wire *wire = input->wire;
	u32 cells = wire->number ? BIT(wire->number - 1) : U32_MAX;
	bool high = bms_code_to_micro(bms_input_scale(input), code) >= wire->threshold_uv;
	bool closed = chain->chips[input->chip].switches & cells;
	struct bms_input *cell;

	/* The switches may have moved since the conversion. */
	if (string->core->balance.unconfirmed & BIT(input->chip) ||
	    string->core->balance.changed > bms_reading(string->core, input)->time)
		return;

	input->switch_disagrees = (high != wire->active_low) != closed;

	for (cell = string->inputs; cell < string->inputs + string->num_cells; cell++) {
		if (cell->feedback != input)
			continue;

		cell->switch_disagrees = input->switch_disagrees;
		bms_update_faults(cell);
	}
}

/**
 * bms_balance_set() - start, renew and end discharges, all or none
 * @string: whose cells
 * @cells: those to discharge from now, each for its timer's length
 * @change: those that the request is about; the ones not in @cells stop
 *
 * Return: 0, -ERANGE if a rule forbids it, or -EIO if a chip does not follow.
 */
int bms_balance_set(struct bms_string *string, const unsigned long *cells,
		    const unsigned long *change)
{
	struct bms_core *core = string->core;
	u32 before[BMS_MAX_CHIPS], chips = 0;
	unsigned int i;
	ktime_t now;
	int ret;

	ret = bitmap_empty(cells, string->num_cells) ? 0 :
	      bms_check_request(string, cells) ?: bms_start(core, true);
	if (ret)
		return ret;

	memcpy(before, core->balance.wanted, sizeof(before));
	now = ktime_get();
	if (!bms_balancing(core)) {
		core->balance.apply_ns = 0;
		/* The request was just checked, so the first pause need not come at once. */
		if (!bms_want_any(&core->watch.armed))
			core->watch.last = now;
		core->watch.step_due = now;
	}

	for_each_set_bit(i, change, string->num_cells) {
		struct bms_input *cell = &string->inputs[i];

		cell->previous_end = cell->balance_end;
		cell->balance_end = ktime_add_ms(now, cell->balance_s * MSEC_PER_SEC);
		bms_set_wanted(cell, test_bit(i, cells));
		if (bms_may_be_discharging(cell))
			chips |= BIT(cell->chip);
	}

	if (!chips)
		return 0;

	/* A stop that is asked for again may find the chain stopped by its errors. */
	if (bms_start(core, true))
		return -EIO;

	bms_apply(core);
	if (!(core->balance.unconfirmed & chips))
		return 0;

	/* Take back what was started or renewed. What was stopped stays stopped. */
	for_each_set_bit(i, cells, string->num_cells) {
		struct bms_input *cell = &string->inputs[i];

		cell->balance_end = cell->previous_end;
		bms_set_wanted(cell, before[cell->chip] & BIT(cell->index));
	}
	bms_apply(core);

	return -EIO;
}

/* Deadlines, phases and repeats; returns when it must be called again. */
ktime_t bms_balance_work(struct bms_core *core)
{
	bool phased = core->chain.info->no_neighbours, apply;
	const struct bms_input *input;
	ktime_t now = ktime_get(), next;
	unsigned int repeat_ms;

	if (!core->chain.awake || !(bms_balancing(core) || core->balance.maybe_closed))
		return KTIME_MAX;

	apply = bms_expire(core, now) || now >= core->balance.next_edge;
	if (phased && now >= core->balance.next_phase) {
		core->balance.even_phase = !core->balance.even_phase;
		core->balance.next_phase = ktime_add_ms(now, BMS_PHASE_MS);
		apply = true;
	}

	repeat_ms = core->balance.unconfirmed ? BMS_UNCONFIRMED_MS : BMS_REFRESH_MS;
	if (apply || ktime_ms_delta(now, core->balance.changed) >= repeat_ms)
		bms_apply(core);

	repeat_ms = core->balance.unconfirmed ? BMS_UNCONFIRMED_MS : BMS_REFRESH_MS;
	next = min(ktime_add_ms(core->balance.changed, repeat_ms), core->balance.next_edge);
	if (phased)
		next = min(next, core->balance.next_phase);
	for (input = core->inputs; input < core->inputs + core->num_inputs; input++)
		if (bms_is_balanced(input))
			next = min(next, bms_opening_time(core, input));

	return next;
}
