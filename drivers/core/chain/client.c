// SPDX-License-Identifier: GPL-2.0-only
/*
 * Supervisors as clients of a chain. A client outlives its chain's driver, and is
 * attached again when that comes back.
 */

#include "client.h"
#include "diagnose.h"
#include "measure.h"
#include "queue.h"
#include "switches.h"

/* An input that is bad must be seen to recover well within the trip delay. */
#define BMS_RECHECK_NS		(50 * NSEC_PER_MSEC)
/* What the host adds to a scan is known after so many: see struct bms_duration. */
#define BMS_TIMED_PASSES	3

/* Guards both lists and each &bms_client.mon. No chain's thread takes it. */
static DEFINE_MUTEX(bms_clients_lock);
static LIST_HEAD(bms_all_clients);
static LIST_HEAD(bms_all_chains);

static void bms_set_alarms(struct bms_monitor *mon, u32 mask, u32 faults)
{
	struct bms_clients *clients = mon->clients;
	struct bms_client *client;

	if ((clients->alarms & mask) == faults)
		return;

	clients->alarms = (clients->alarms & ~mask) | faults;
	bms_for_each_client(client, mon)
		client->ops->alarms(client, clients->alarms);
}

/* Which of the chip's own protections stand: against overvoltage, any other, or a permanent one */
void bms_report_protection(struct bms_chain *chain, bool overvoltage, bool other, bool permanent)
{
	bms_set_alarms(to_bms_monitor(chain),
		       BMS_FAULT_OVERVOLTAGE | BMS_FAULT_PROTECTION | BMS_FAULT_PERMANENT_FAIL,
		       (overvoltage ? BMS_FAULT_OVERVOLTAGE : 0) |
		       (other ? BMS_FAULT_PROTECTION : 0) |
		       (permanent ? BMS_FAULT_PERMANENT_FAIL : 0));
}
EXPORT_SYMBOL_NS_GPL(bms_report_protection, BMS_NAMESPACE);

/**
 * bms_report_fitness() - say what a supervisor can expect of the chips as they are now set up
 * @chain: the chain
 * @obstacle: why none may rely on them and what to change, as a constant string; or NULL
 * @highest_ua: from which on their current is out of range; 0 if that is not known
 *
 * An obstacle refuses a new supervisor, and trips one that is running.
 */
void bms_report_fitness(struct bms_chain *chain, const char *obstacle, s64 highest_ua)
{
	struct bms_monitor *mon = to_bms_monitor(chain);
	struct bms_client *client;

	if (obstacle && obstacle != mon->clients->obstacle)
		bms_for_each_client(client, mon)
			dev_err(client->dev, "%s: %s\n", dev_name(chain->dev), obstacle);

	mon->clients->obstacle = obstacle;
	mon->clients->highest_ua = highest_ua;
	bms_set_alarms(mon, BMS_FAULT_UNCONFIGURED, obstacle ? BMS_FAULT_UNCONFIGURED : 0);
}
EXPORT_SYMBOL_NS_GPL(bms_report_fitness, BMS_NAMESPACE);

/* Whether the cells that are measured are known not to make up the whole stack */
void bms_report_mismatch(struct bms_chain *chain, bool stands)
{
	bms_set_alarms(to_bms_monitor(chain), BMS_FAULT_MISMATCH, stands ? BMS_FAULT_MISMATCH : 0);
}
EXPORT_SYMBOL_NS_GPL(bms_report_mismatch, BMS_NAMESPACE);

/* Before the chain stops, and when it runs again */
void bms_clients_suspend(struct bms_monitor *mon, bool suspend)
{
	struct bms_client *client;

	bms_set_alarms(mon, BMS_FAULT_SUSPENDED, suspend ? BMS_FAULT_SUSPENDED : 0);
	bms_for_each_client(client, mon)
		client->round_began = ktime_get();
}

/* With a period, each input is measured once in a round, so that the chain can sleep after it. */
static ktime_t bms_pace_rounds(struct bms_monitor *mon, struct bms_client *client)
{
	ktime_t now = ktime_get();
	unsigned int group, slot;

	if (now >= ktime_add_ms(client->round_began, client->times.period_ms))
		client->round_began = now;

	client->watch.inputs = (struct bms_set){ };
	for (group = 0; group < BMS_GROUPS; group++)
		bms_for_each_slot(slot, client->watched.mask[group])
			if (mon->schedule->measured[group][slot] < client->round_began)
				client->watch.inputs.mask[group] |= BIT(slot);

	return ktime_add_ms(client->round_began, client->times.period_ms);
}

/* Returns when a round is next due. The chain need not stay awake for that. */
ktime_t bms_clients_work(struct bms_monitor *mon)
{
	struct bms_client *client;
	ktime_t next = KTIME_MAX;

	bms_set_alarms(mon, BMS_FAULT_BALANCE_SWITCH,
		       mon->chain.awake && bms_any_switch_refused(mon) ?
		       BMS_FAULT_BALANCE_SWITCH : 0);

	bms_for_each_client(client, mon) {
		client->watch.age_ns = mon->chain.age_ns;
		client->recheck.age_ns = mon->chain.age_ns;
		if (client->times.period_ms)
			next = min(next, bms_pace_rounds(mon, client));
	}

	return next;
}

static struct bms_costs bms_client_costs(struct bms_monitor *mon, const struct bms_client *client)
{
	const struct bms_ops *ops = mon->chain.info->ops;
	struct bms_set inputs = client->watched;
	struct bms_costs costs = {
		.age_ns = mon->chain.age_ns,
		.steps = hweight32(inputs.mask[BMS_STEPS]),
		.lag_ns = ops->lag_ns ? ops->lag_ns(&mon->chain) : 0,
		.piece_ns = mon->tests->longest_wire_piece_ns,
	};
	unsigned int step, kind = BMS_HAS_CELLS;

	/* A cost that includes the chip's loop can hide a slow host; the samples' age cannot. */
	if (inputs.mask[BMS_PINS] | inputs.mask[BMS_EXTRAS])
		kind |= BMS_HAS_OTHERS;
	costs.lag_ns += max_t(s64, bms_duration_ns(&mon->measurer->host_age[kind]) -
				   bms_duration_ns(&mon->measurer->host_time[kind]), 0);

	/* The times must also hold while cells are discharged. */
	inputs.mask[BMS_STEPS] = 0;
	costs.direct_ns = bms_cost_ns(mon, &inputs, U64_MAX);
	if (!mon->chain.info->pauses_itself && !bms_needs_pause(mon))
		costs.direct_ns += mon->pack->settle_us * NSEC_PER_USEC;

	bms_for_each_slot(step, client->watched.mask[BMS_STEPS]) {
		inputs = (struct bms_set){ .mask[BMS_STEPS] = BIT(step) };
		costs.step_ns = max(costs.step_ns, bms_cost_ns(mon, &inputs, U64_MAX));
	}

	return costs;
}

static int bms_check_client(struct bms_monitor *mon, const struct bms_client *client)
{
	struct bms_reaction promised = bms_promised_reaction(&client->times), possible;
	struct bms_costs costs = bms_client_costs(mon, client);

	possible = bms_possible_reaction(&costs, client->times.delay_ms);
	if (possible.voltage_ms <= promised.voltage_ms &&
	    possible.temperature_ms <= promised.temperature_ms)
		return 0;

	dev_err_ratelimited(client->dev,
			    "%s is too slow with these settings: it could trip within %u ms for a voltage and %u ms for a temperature; allowed: %u and %u\n",
			    dev_name(mon->chain.dev), possible.voltage_ms, possible.temperature_ms,
			    promised.voltage_ms, promised.temperature_ms);

	return -ERANGE;
}

/**
 * bms_check_timing() - check a setting that changes how long a measurement takes
 * @chain: the chain, with the new setting
 *
 * Return: 0, or -ERANGE, already logged, if a supervisor could not keep its times.
 * The setting must then be taken back.
 */
int bms_check_timing(struct bms_chain *chain)
{
	struct bms_monitor *mon = to_bms_monitor(chain);
	struct bms_client *client;
	int ret = 0;

	bms_for_each_client(client, mon)
		ret = ret ?: bms_check_client(mon, client);

	return ret;
}
EXPORT_SYMBOL_NS_GPL(bms_check_timing, BMS_NAMESPACE);

static int bms_add_client(struct bms_monitor *mon, void *data)
{
	struct bms_client *client = data;
	int ret;

	if (mon->clients->obstacle)
		return dev_err_probe(client->dev, -EINVAL, "%s: %s\n", dev_name(mon->chain.dev),
				     mon->clients->obstacle);

	client->highest_ua = mon->clients->highest_ua;
	ret = bms_check_client(mon, client) ?: client->ops->attach(client);
	if (ret)
		return ret;

	bms_schedule_add(mon->schedule, &client->watch, BMS_WATCH);
	client->watch.inputs = client->watched;
	client->watch.period_ns = BMS_SUPERVISED_PERIOD_NS;
	client->watch.round_ns = BMS_SUPERVISED_ROUND_NS;
	client->round_began = ktime_get();

	bms_schedule_add(mon->schedule, &client->recheck, BMS_WATCH);
	client->recheck.period_ns = BMS_RECHECK_NS;
	client->recheck.round_ns = BMS_RECHECK_NS;
	bitmap_zero(client->rechecked, BMS_MAX_INPUTS);
	memset(client->rechecks, 0, sizeof(client->rechecks));

	list_add_tail(&client->attached, &mon->clients->list);
	client->ops->alarms(client, mon->clients->alarms);

	return 0;
}

static int bms_remove_client(struct bms_monitor *mon, void *data)
{
	struct bms_client *client = data;

	client->ops->alarms(client, BMS_FAULT_UNBOUND);
	list_del(&client->attached);
	list_del(&client->watch.node);
	list_del(&client->recheck.node);

	return 0;
}

/* Returns whether the client's node is this chain's, or that of one of its strings. */
static bool bms_find_inputs(struct bms_client *client, const struct bms_pack *pack)
{
	const struct bms_string *first = pack->strings, *last = first + pack->num_strings - 1;
	const struct bms_input *input;

	if (client->node != dev_fwnode(pack->chain->dev)) {
		while (first <= last && first->node != client->node)
			first++;
		if (first > last)
			return false;
		last = first;
	}

	client->pack = pack;
	client->inputs = first->inputs;
	client->end = last->end;
	client->chips = GENMASK(last->first_chip + last->num_chips - 1, first->first_chip);
	client->watched = (struct bms_set){ };
	for (input = client->inputs; input < client->end; input++)
		if (bms_client_watches(client, input))
			bms_set_add(&client->watched, input);

	return true;
}

static int bms_attach(struct bms_client *client, struct bms_monitor *mon)
{
	struct bms_set direct = client->watched, step = { };
	u32 steps = direct.mask[BMS_STEPS];
	unsigned int i;
	int ret;

	/* An open wire can read as a good cell. A test that fails is repeated in its turn. */
	bms_check_wires(mon, client->chips);

	direct.mask[BMS_STEPS] = 0;
	step.mask[BMS_STEPS] = steps & -steps;
	for (i = 0; i < BMS_TIMED_PASSES; i++) {
		bms_run_after(mon, step, NULL, NULL);
		bms_run_after(mon, direct, NULL, NULL);
	}

	ret = bms_run(mon, bms_add_client, client);
	if (!ret)
		client->mon = mon;

	return ret;
}

static void bms_detach(struct bms_client *client)
{
	bms_run(client->mon, bms_remove_client, client);
	client->mon = NULL;
}

static void bms_client_unregister(void *data)
{
	struct bms_client *client = data;

	guard(mutex)(&bms_clients_lock);

	if (client->mon)
		bms_detach(client);
	list_del(&client->registered);
}

static int bms_client_register(struct bms_client *client)
{
	struct bms_clients *chain;
	int ret;

	guard(mutex)(&bms_clients_lock);

	list_for_each_entry(chain, &bms_all_chains, offered) {
		if (!bms_find_inputs(client, chain->mon->pack))
			continue;

		ret = bms_attach(client, chain->mon);
		if (!ret)
			list_add_tail(&client->registered, &bms_all_clients);
		return ret;
	}

	return dev_err_probe(client->dev, -EPROBE_DEFER, "%pfw is no running battery monitor\n",
			     client->node);
}

/**
 * devm_bms_client_register() - have a monitor watched, for as long as &bms_client.dev is bound
 * @client: filled in as far as it says
 *
 * Return: 0 or an errno, already logged. It is -EPROBE_DEFER until the monitor has probed.
 */
int devm_bms_client_register(struct bms_client *client)
{
	return bms_client_register(client) ?:
	       devm_add_action_or_reset(client->dev, bms_client_unregister, client);
}
EXPORT_SYMBOL_NS_GPL(devm_bms_client_register, BMS_NAMESPACE);

/* At the end of probe. A client that refuses the chain has said why, and stays without it. */
void bms_clients_offer(struct bms_monitor *mon)
{
	struct bms_client *client;

	guard(mutex)(&bms_clients_lock);

	list_add_tail(&mon->clients->offered, &bms_all_chains);
	list_for_each_entry(client, &bms_all_clients, registered)
		if (!client->mon && bms_find_inputs(client, mon->pack))
			bms_attach(client, mon);
}

/* Before the chain stops for good */
void bms_clients_end(struct bms_monitor *mon)
{
	struct bms_client *client;

	guard(mutex)(&bms_clients_lock);

	list_del_init(&mon->clients->offered);
	list_for_each_entry(client, &bms_all_clients, registered)
		if (client->mon == mon)
			bms_detach(client);
}

void bms_clients_init(struct bms_monitor *mon)
{
	INIT_LIST_HEAD(&mon->clients->list);
	INIT_LIST_HEAD(&mon->clients->offered);
	mon->clients->mon = mon;
}
