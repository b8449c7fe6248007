// SPDX-License-Identifier: GPL-2.0-only
/* A chain's thread, the only user of its bus: it gathers the demands and makes the passes. */

#include <linux/kthread.h>

#include "balance.h"
#include "client.h"
#include "diagnose.h"
#include "measure.h"
#include "mux.h"
#include "power.h"
#include "queue.h"
#include "samples.h"
#include "stream.h"
#include "switches.h"
#include "thread.h"

struct bms_parts {
	struct bms_monitor mon;
	struct bms_pack pack;
	struct bms_schedule schedule;
	struct bms_queue queue;
	struct bms_reports reports;
	struct bms_muxes muxes;
	struct bms_samples samples;
	struct bms_switchboard switchboard;
	struct bms_power power;
	struct bms_measurer measurer;
	struct bms_tests tests;
	struct bms_balancer balancer;
	struct bms_streams streams;
	struct bms_clients clients;
	struct bms_pass pass;	/* the one that is being made */
};

static struct bms_parts *to_bms_parts(struct bms_monitor *mon)
{
	return container_of(mon, struct bms_parts, mon);
}

static void bms_make_pass(struct bms_monitor *mon, const struct bms_pass *pass)
{
	struct bms_set measured, step = { .mask[BMS_STEPS] = pass->inputs.mask[BMS_STEPS] };
	int error = bms_measure(mon, pass, &measured);

	bms_balance_check(mon, &measured);
	bms_schedule_done(mon->schedule, pass, &measured, ktime_get());

	/* Turn the multiplexers off, unless that would hold up a scan. It takes half a step. */
	if (bms_set_any(&step) && mon->chain.awake &&
	    bms_schedule_has_gap(mon->schedule, ktime_get(), bms_cost_ns(mon, &step, U64_MAX) / 2))
		bms_mux_park(mon, mon->power->healthy);

	bms_tell_listeners(mon);
	bms_queue_measured(mon, &measured);
	bms_streams_measured(mon, pass, error);
}

/* Before probe has ended and while suspended, tasks get their turn but no samples. */
static void bms_serve_stopped(struct bms_monitor *mon)
{
	bool reads = bms_set_any(&mon->queue->reads.inputs);

	if (reads)
		bms_queue_measured(mon, &mon->pack->everything);
	bms_queue_call(mon);
	bms_queue_sleep(mon, reads || mon->queue->calls.cost_ns ? 0 : KTIME_MAX);
}

/* Do the next piece of work, or wait for one. Returns true if that is a test's, in @pass. */
static bool bms_serve(struct bms_monitor *mon, struct bms_pass *pass)
{
	ktime_t now, next, next_use;

	bms_queue_work(mon, mon->measurer->cells_ns);
	if (!mon->power->running) {
		bms_serve_stopped(mon);
		return false;
	}

	/* First, since what follows may use the bus. */
	next = bms_streams_deliver(mon, ktime_get());
	next = min(next, bms_switches_work(mon));
	next = min(next, bms_clients_work(mon));
	next = min(next, bms_power_work(mon));
	bms_balance_work(mon);
	now = ktime_get();
	next = min(next, bms_streams_work(mon, now));
	next_use = bms_tests_work(mon, now);

	if (!bms_schedule_next(mon->schedule, now, pass)) {
		next_use = min(next_use, pass->start);
		bms_queue_sleep(mon, min3(next, next_use, bms_idle(mon, next_use)));
		return false;
	}
	if (pass->kind == BMS_TEST)
		return true;

	if (pass->kind == BMS_CALL) {
		bms_keep_deadlines(mon, ktime_add_ns(now, mon->queue->calls.cost_ns));
		bms_queue_call(mon);
		bms_schedule_done(mon->schedule, pass, &pass->inputs, ktime_get());
	} else {
		bms_make_pass(mon, pass);
	}
	bms_queue_sleep(mon, 0);

	return false;
}

/**
 * bms_yield() - let other work go on between two pieces of &bms_ops.diagnose
 * @chain: the chain
 * @next_ns: how long the next piece takes on the wire
 *
 * Any other operation may run meanwhile, so the chips must be fit for a scan.
 * The switches stay open, and what the test has reported is kept.
 *
 * Return: false if the chain has been stopped. The test must then end without using the bus.
 */
bool bms_yield(struct bms_chain *chain, u64 next_ns)
{
	struct bms_monitor *mon = to_bms_monitor(chain);
	struct bms_pass *pass = &to_bms_parts(mon)->pass;

	bms_schedule_done(mon->schedule, pass, &(struct bms_set){ }, ktime_get());
	bms_test_pauses(mon, next_ns);
	while (mon->power->running && mon->power->disturbed != U32_MAX && !bms_serve(mon, pass))
		;
	bms_test_goes_on(mon);

	return mon->power->running && mon->power->disturbed != U32_MAX;
}
EXPORT_SYMBOL_NS_GPL(bms_yield, BMS_NAMESPACE);

static int bms_thread(void *data)
{
	struct bms_monitor *mon = data;
	struct bms_pass *pass = &to_bms_parts(mon)->pass;

	guard(mutex)(&mon->queue->bus_lock);

	while (!kthread_should_stop()) {
		if (!bms_serve(mon, pass))
			continue;

		bms_run_test(mon);
		bms_schedule_done(mon->schedule, pass, &(struct bms_set){ }, ktime_get());
		bms_balance_check(mon, &(struct bms_set){ });
		bms_hold_switches_open(mon, false);
	}

	return 0;
}

static u64 bms_pass_cost_ns(void *mon, const struct bms_set *inputs)
{
	return bms_cost_ns(mon, inputs, U64_MAX);
}

struct bms_monitor *devm_bms_monitor_create(struct device *dev, const struct bms_chip_info *info)
{
	struct bms_parts *parts = devm_kzalloc(dev, sizeof(*parts), GFP_KERNEL);
	struct bms_monitor *mon;
	int ret;

	if (!parts)
		return ERR_PTR(-ENOMEM);

	mon = &parts->mon;
	mon->chain.dev = dev;
	mon->chain.info = info;
	mon->pack = &parts->pack;
	mon->schedule = &parts->schedule;
	mon->queue = &parts->queue;
	mon->reports = &parts->reports;
	mon->muxes = &parts->muxes;
	mon->samples = &parts->samples;
	mon->switchboard = &parts->switchboard;
	mon->power = &parts->power;
	mon->measurer = &parts->measurer;
	mon->tests = &parts->tests;
	mon->balancer = &parts->balancer;
	mon->streams = &parts->streams;
	mon->clients = &parts->clients;

	parts->pack.chain = &mon->chain;
	ret = bms_describe(&parts->pack);
	if (ret)
		return ERR_PTR(ret);

	bms_schedule_init(mon->schedule, bms_pass_cost_ns, mon);
	bms_samples_init(mon);
	bms_switchboard_init(mon);
	bms_balancer_init(mon);
	bms_streams_init(mon);
	bms_clients_init(mon);
	ret = bms_reports_init(mon) ?: bms_queue_init(mon, bms_thread);

	return ret ? ERR_PTR(ret) : mon;
}

static int bms_start_chain(struct bms_monitor *mon, void *unused)
{
	const struct bms_chain *chain = &mon->chain;
	int found = bms_first_start(mon);
	char count[12] = "more";

	if (found < 0)
		return dev_err_probe(chain->dev, found, "cannot start the chain\n");

	bms_streams_restart(mon);
	if (found == chain->num_chips)
		return 0;

	/* Drivers do not count on far past the described end. */
	if (found < chain->num_chips)
		snprintf(count, sizeof(count), "%u", found);
	if (!found || !mon->pack->allow_count_mismatch)
		return dev_err_probe(chain->dev, -ENODEV,
				     "%pfw: #daisy-chained-devices is %u, but %s chips answered\n",
				     dev_fwnode(chain->dev), chain->num_chips, count);

	dev_warn(chain->dev, "%u chips are described, but %s answered\n", chain->num_chips, count);

	return 0;
}

static int bms_suspend_chain(struct bms_monitor *mon, void *suspend)
{
	bms_clients_suspend(mon, suspend);
	bms_set_running(mon, !suspend);
	if (!suspend)
		bms_streams_restart(mon);

	return 0;
}

int bms_monitor_suspend(struct bms_monitor *mon, bool suspend)
{
	return bms_run(mon, bms_suspend_chain, suspend ? mon : NULL);
}

static int bms_end_chain(struct bms_monitor *mon, void *unused)
{
	const struct bms_input *input;

	bms_set_running(mon, false);
	for (input = mon->pack->inputs; input < mon->pack->end; input++)
		bms_publish(mon, input, (struct bms_reading){ });
	bms_tell_listeners(mon);

	return 0;
}

/* Open all switches for good, and tell the listeners that no input has a value any more. */
void bms_monitor_end(void *mon)
{
	bms_clients_end(mon);
	bms_run(mon, bms_end_chain, NULL);
}

int devm_bms_monitor_start(struct bms_monitor *mon)
{
	return bms_list_inputs(&to_bms_parts(mon)->pack) ?: bms_samples_start(mon) ?:
	       bms_tests_start(mon) ?:
	       devm_add_action_or_reset(mon->chain.dev, bms_monitor_end, mon) ?:
	       bms_run(mon, bms_start_chain, NULL);
}
