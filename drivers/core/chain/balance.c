// SPDX-License-Identifier: GPL-2.0-only
/* Requests for discharges, and the checks that allow and end them */

#include <linux/sched/signal.h>

#include "balance.h"
#include "client.h"
#include "diagnose.h"
#include "power.h"
#include "queue.h"
#include "samples.h"
#include "switches.h"

#define BMS_CHECK_PERIOD_NS	(250 * NSEC_PER_MSEC)
#define BMS_CHECK_ROUND_NS	(900 * NSEC_PER_MSEC)
/* A sample that is overdue by this much no longer allows a discharge. */
#define BMS_OVERDUE_NS		(2ULL * NSEC_PER_SEC)
/* A request's first checks use spare time at first, and then come before streams. */
#define BMS_PATIENT_MS		1000
#define BMS_GIVE_UP_MS		30000

static const struct {
	const char *text;
	int error;
} bms_objections[] = {
	[BMS_TRIPPED] = { "the pack's supervisor has tripped", -ERANGE },
	[BMS_THERMISTOR_UNKNOWN] = { "a thermistor of its chip has a limit but no value", -EIO },
	[BMS_THERMISTOR_HOT] = { "a thermistor of its chip is over its limit", -ERANGE },
	[BMS_CHIP_HOT] = { "its chip is too hot", -ERANGE },
	[BMS_UNDER_FLOOR] = { "it is under the floor", -ERANGE },
	[BMS_UNMEASURED] = { "it cannot be measured", -EIO },
};

/* What the inputs other than cells say against discharges, for each chip */
struct bms_verdicts {
	u8 chip[BMS_MAX_CHIPS];
	ktime_t now;
};

static ktime_t bms_oldest_usable(const struct bms_monitor *mon, const struct bms_input *input,
				 ktime_t now)
{
	return ktime_sub_ns(now, BMS_OVERDUE_NS + 2 * mon->samples->fresh_ns[bms_is_muxed(input)] +
			    (bms_is_muxed(input) ? BMS_CHECK_ROUND_NS : 0));
}

static enum bms_objection bms_judge(const struct bms_monitor *mon, const struct bms_input *input,
				    const struct bms_verdicts *verdicts)
{
	const struct bms_input_state *state = bms_state(mon, input);

	return max_t(u8, verdicts->chip[input->chip],
		     bms_objection(mon->pack, input, &state->sample, &state->limits,
				   bms_oldest_usable(mon, input, verdicts->now)));
}

static struct bms_verdicts bms_judge_chips(const struct bms_monitor *mon)
{
	struct bms_verdicts verdicts = { .now = ktime_get() };
	const struct bms_input *input;
	struct bms_client *client;
	unsigned int chip;

	bms_for_each_client(client, mon)
		if (client->ops->forbids_discharge(client))
			bms_for_each_chip(chip, &mon->chain, client->chips)
				verdicts.chip[chip] = BMS_TRIPPED;

	for (input = mon->pack->inputs; input < mon->pack->end; input++)
		if (input->type == IIO_TEMP)
			verdicts.chip[input->chip] = bms_judge(mon, input, &verdicts);

	return verdicts;
}

void bms_balancer_init(struct bms_monitor *mon)
{
	struct bms_demand *checks = &mon->balancer->checks;

	bms_schedule_add(mon->schedule, checks, BMS_WATCH);
	bms_schedule_add(mon->schedule, &mon->balancer->first_checks, BMS_READ);
	checks->period_ns = BMS_CHECK_PERIOD_NS;
	checks->round_ns = BMS_CHECK_ROUND_NS;
}

/* Demand the samples that the checks need. */
void bms_balance_work(struct bms_monitor *mon)
{
	struct bms_balancer *balancer = mon->balancer;
	struct bms_set *inputs = &balancer->checks.inputs;
	u32 not_open = bms_chips_in(mon, BMS_NOT_OPEN);
	unsigned int i;

	/* These scans also restart a chain that has stopped with a switch in doubt. */
	*inputs = not_open ? mon->pack->cells_and_dies : (struct bms_set){ };
	if (bms_discharging_chips(mon))
		bms_set_merge(inputs, &mon->samples->thermistors);

	/* Requests that still wait say so again before the next call. */
	balancer->first_checks.inputs = balancer->awaited;
	bms_set_merge(inputs, &balancer->overdue);
	balancer->awaited = (struct bms_set){ };
	balancer->overdue = (struct bms_set){ };

	for (i = 0; i < mon->pack->num_wires; i++) {
		const struct bms_wire *wire = &mon->pack->wires[i];

		if (wire->kind == BMS_WIRE_FEEDBACK)
			balancer->unproven[i] |= not_open & wire->chips;
		if (balancer->unproven[i] && wire->mux)
			inputs->mask[BMS_STEPS] |= BIT(wire->step);
		else if (balancer->unproven[i])
			inputs->mask[BMS_PINS] |= BIT(wire->pin);
	}
}

/* Compare a new sample of a feedback input with the switches that should be closed. */
static void bms_check_feedback(struct bms_monitor *mon, const struct bms_input *input)
{
	const struct bms_sample *sample = &bms_state(mon, input)->sample;
	const struct bms_wire *wire = input->wire;
	u32 cells = wire->number ? BIT(wire->number - 1) : U32_MAX, faults;
	const struct bms_input *cell;
	bool shows_closed, closed;

	/* The switches may have moved since the conversion. */
	if (!bms_has_value(sample) || mon->switchboard->written > sample->time ||
	    bms_switches_in_doubt(&mon->switchboard->switches[input->chip]))
		return;

	shows_closed = (bms_code_to_micro(input->scale, sample->code) >= wire->threshold_uv) !=
		       wire->active_low;
	if (!shows_closed)
		mon->balancer->unproven[wire - mon->pack->wires] &= ~BIT(input->chip);

	/* A switch that is open between two turns of its discharge proves nothing. */
	closed = mon->chain.chips[input->chip].switches & cells;
	if (!shows_closed && !closed && mon->switchboard->switches[input->chip].wanted & cells)
		return;

	faults = shows_closed != closed ? BMS_FAULT_BALANCE_SWITCH : 0;
	if (faults == bms_state(mon, input)->faults[BMS_FROM_FEEDBACK])
		return;

	for (cell = mon->pack->inputs; cell < mon->pack->end; cell++)
		if (cell == input || cell->feedback == input)
			bms_set_faults(mon, cell, BMS_FROM_FEEDBACK, faults);
}

/* After a pass or a test: judge new feedback, and end the discharges that the samples forbid. */
void bms_balance_check(struct bms_monitor *mon, const struct bms_set *measured)
{
	const struct bms_input *input;
	struct bms_verdicts verdicts;
	enum bms_objection objection;
	bool ended = false;

	if (bms_set_any(&mon->pack->feedback))
		for (input = mon->pack->inputs; input < mon->pack->end; input++)
			if (input->wire && input->wire->kind == BMS_WIRE_FEEDBACK &&
			    bms_set_has(measured, input))
				bms_check_feedback(mon, input);

	if (!bms_discharging_chips(mon))
		return;

	verdicts = bms_judge_chips(mon);
	for (input = mon->pack->inputs; input < mon->pack->end; input++) {
		if (input->bank != BMS_CELLS || !bms_is_discharging(mon, input))
			continue;

		objection = bms_judge(mon, input, &verdicts);
		if (!objection)
			continue;

		dev_warn_ratelimited(mon->chain.dev, "chip %u: balancing of cell %u ended: %s\n",
				     input->chip, input->index + 1, bms_objections[objection].text);
		bms_break_off(mon, input->chip, BIT(input->index));
		ended = true;
	}

	if (ended)
		bms_write_switches(mon);
}

struct bms_balance_request {
	struct bms_balance_order *orders;
	struct bms_balance_order *end;
	ktime_t asked;
	ktime_t tested;
	struct bms_set needed;	/* by the rules */
	struct bms_set stale;	/* those of them that had no fresh sample */
	ktime_t give_up;	/* 0 until the orders have been given */
	int error;
};

/* Returns whether the rules must wait for samples. */
static bool bms_await_samples(struct bms_monitor *mon, const struct bms_balance_request *request)
{
	const struct bms_input *input;
	struct bms_set missing = { };
	ktime_t now = ktime_get();

	for (input = mon->pack->inputs; input < mon->pack->end; input++) {
		ktime_t measured = mon->schedule->measured[input->group][input->slot];

		if ((bms_set_has(&request->stale, input) && measured < request->tested) ||
		    (bms_set_has(&request->needed, input) &&
		     bms_state(mon, input)->sample.time < bms_oldest_usable(mon, input, now)))
			bms_set_add(&missing, input);
	}

	if (!mon->power->running || ktime_ms_delta(now, request->tested) > BMS_GIVE_UP_MS)
		return false;

	bms_set_merge(&mon->balancer->awaited, &missing);
	if (ktime_ms_delta(now, request->tested) > BMS_PATIENT_MS)
		bms_set_merge(&mon->balancer->overdue, &missing);

	return bms_set_any(&missing);
}

/* A stop that has come while a start was waiting has the last word. */
static void bms_drop_stopped(struct bms_monitor *mon, struct bms_balance_request *request)
{
	struct bms_balance_order *order, *kept = request->orders;

	for (order = request->orders; order < request->end; order++)
		if (!order->seconds ||
		    mon->balancer->stopped[order->cell->chip][order->cell->index] < request->asked)
			*kept++ = *order;
	request->end = kept;
}

static int bms_check_orders(struct bms_monitor *mon, const struct bms_balance_request *request)
{
	struct bms_verdicts verdicts = bms_judge_chips(mon);
	const struct bms_balance_order *order;
	enum bms_objection objection;

	for (order = request->orders; order < request->end; order++) {
		objection = order->seconds ? bms_judge(mon, order->cell, &verdicts) : 0;
		if (!objection)
			continue;

		dev_warn_ratelimited(mon->chain.dev, "chip %u: cannot balance cell %u: %s\n",
				     order->cell->chip, order->cell->index + 1,
				     bms_objections[objection].text);
		return bms_objections[objection].error;
	}

	return 0;
}

static int bms_write_orders(struct bms_monitor *mon, u32 chips)
{
	if (chips)
		bms_write_switches(mon);

	return chips & bms_chips_in(mon, BMS_NOT_OPEN) &
	       ~(mon->chain.awake ? mon->switchboard->confirmed : 0) ? -EIO : 0;
}

static int bms_give_orders(struct bms_monitor *mon, struct bms_balance_request *request)
{
	struct bms_balance_order *order;
	u32 chips = 0;
	ktime_t now;
	int ret;

	for (order = request->orders; order < request->end; order++)
		if (order->seconds || bms_may_be_discharging(mon, order->cell))
			chips |= BIT(order->cell->chip);

	/* A stop that is asked for again may find the chain stopped by its errors. */
	if (chips)
		bms_start(mon, true);

	now = ktime_get();
	request->give_up = ktime_add_ms(now, 2 * bms_follow_ms(mon->chain.info));
	for (order = request->orders; order < request->end; order++) {
		ktime_t *stopped = &mon->balancer->stopped[order->cell->chip][order->cell->index];
		ktime_t end = order->seconds ? ktime_add_ms(now, order->seconds * MSEC_PER_SEC) : 0;

		order->previous_end = bms_discharge_until(mon, order->cell, end);
		if (!end)
			*stopped = max(*stopped, request->asked);
	}

	ret = bms_write_orders(mon, chips);

	/* The write itself may have found a reason to end a discharge. */
	for (order = request->orders; order < request->end; order++)
		if (order->seconds && !bms_is_discharging(mon, order->cell))
			return -EIO;

	return ret;
}

/* Take back what was started or renewed. What was stopped stays stopped. */
static int bms_take_back(struct bms_monitor *mon, struct bms_balance_request *request)
{
	struct bms_balance_order *order, *kept = request->orders;
	u32 chips = 0;

	for (order = request->orders; order < request->end; order++) {
		if (!order->seconds)
			continue;

		if (bms_is_discharging(mon, order->cell))
			bms_discharge_until(mon, order->cell, order->previous_end);
		chips |= BIT(order->cell->chip);
		*kept++ = (struct bms_balance_order){ order->cell };
	}
	request->end = kept;

	return bms_write_orders(mon, chips);
}

/* A chip that follows late confirms a stop only then. */
static int bms_await_stops(struct bms_monitor *mon, const struct bms_balance_request *request)
{
	bool has_time = mon->power->running && ktime_get() < request->give_up;
	const struct bms_balance_order *order;

	for (order = request->orders; order < request->end; order++)
		if (!order->seconds && bms_may_be_discharging(mon, order->cell) &&
		    !bms_is_discharging(mon, order->cell))
			return has_time ? -EINPROGRESS : -EIO;

	return 0;
}

static int bms_carry_out(struct bms_monitor *mon, void *data)
{
	struct bms_balance_request *request = data;
	int ret = 0;

	if (!request->give_up) {
		if (bms_await_samples(mon, request))
			return -EINPROGRESS;

		bms_drop_stopped(mon, request);
		ret = bms_check_orders(mon, request);
		if (ret)
			return ret;

		ret = bms_give_orders(mon, request);
	}

	ret = ret ?: bms_await_stops(mon, request);
	if (ret == -EIO && !request->error) {
		request->error = ret;
		ret = bms_take_back(mon, request) ?: bms_await_stops(mon, request);
	}

	return ret ?: request->error;
}

/**
 * bms_balance() - start, renew and stop discharges, all or none
 * @mon: the chain
 * @orders: for different cells; they are overwritten
 * @count: how many
 *
 * Return: 0, -ERANGE if a rule forbids it, or -EIO if a chip does not follow.
 */
int bms_balance(struct bms_monitor *mon, struct bms_balance_order *orders, unsigned int count)
{
	struct bms_balance_request request = { orders, orders + count, ktime_get() };
	const struct bms_balance_order *order;
	u32 chips = 0, starting = 0, idle;
	const struct bms_input *input;

	for (order = orders; order < request.end; order++) {
		if (order->seconds)
			chips |= BIT(order->cell->chip);
		if (order->seconds && !bms_is_discharging(mon, order->cell))
			starting |= BIT(order->cell->chip);
	}

	if (bms_check_wires(mon, starting)) {
		dev_warn_ratelimited(mon->chain.dev, "cannot balance: the wire test did not run\n");
		return -EIO;
	}
	if (starting && fatal_signal_pending(current))
		return -EINTR;

	/* A chip that is discharging has its thermistors watched, so a renewal costs no round. */
	request.tested = ktime_get();
	idle = chips & ~bms_discharging_chips(mon);
	for (input = mon->pack->inputs; input < mon->pack->end; input++) {
		if ((chips & BIT(input->chip) && bms_set_has(&mon->pack->cells_and_dies, input)) ||
		    (idle & BIT(input->chip) && (bms_set_has(&mon->samples->thermistors, input) ||
						 bms_set_has(&mon->pack->feedback, input)))) {
			bms_set_add(&request.needed, input);
			bms_add_if_stale(mon, &request.stale, input);
		}
	}

	return bms_run(mon, bms_carry_out, &request);
}
