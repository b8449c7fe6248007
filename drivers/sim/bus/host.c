// SPDX-License-Identifier: GPL-2.0-only
/* The kinds of host, and what each adds to the time on the wire. The costs are estimates. */

#include <linux/delay.h>
#include <linux/hrtimer.h>
#include <linux/math64.h>
#include <linux/of.h>
#include <linux/sched.h>

#include "../common/knob.h"
#include "host.h"

#define PPM		1000000
/* A controller's driver polls for the end of a shorter transfer. */
#define POLL_LIMIT_NS	BMS_SIM_US(27)
/* Enough for setting such a transfer up, too. A longer wait gives the CPU away. */
#define SPIN_LIMIT_NS	BMS_SIM_US(50)

static const struct bms_sim_host_costs kinds[] = {
	{ "ideal" },
	{ "pi", .per_transfer = true, .before_us = 3, .after_us = 25, .idle_clock_below = 96 },
	{ "slow", .per_transfer = true, .before_us = 20, .after_us = 100 },
	{ "usb", .per_transfer = true, .before_us = 500, .after_us = 500, .edge_us = 500 },
};

u32 bms_sim_host_hz(const struct bms_sim_host *host, u32 asked_hz)
{
	return div_u64(mul_u32_u32(asked_hz, host->clock_percent), 100);
}

s64 bms_sim_host_after_ns(const struct bms_sim_host *host, s64 wire_ns)
{
	return wire_ns < POLL_LIMIT_NS ? 0 : BMS_SIM_US(host->costs->after_us);
}

/* For how long the sender loses the CPU at this point of a message; mostly 0. */
s64 bms_sim_host_preemption_ns(struct bms_sim_pack *pack)
{
	struct rnd_state *random = &pack->link.preempt_random;
	struct bms_sim_host *host = pack->host;

	if (!host->preempt_ppm || prandom_u32_state(random) % PPM >= host->preempt_ppm)
		return 0;

	host->preemptions++;
	bms_sim_disturb(pack);

	return BMS_SIM_US(1 + prandom_u32_state(random) % host->preempt_us);
}

static ktime_t spin_until(ktime_t now, ktime_t end)
{
	for (; now < end; now = bms_sim_now())
		ndelay(end - now);

	return now;
}

static ktime_t sleep_until(struct bms_sim_pack *pack, ktime_t end)
{
	ktime_t expiry = bms_sim_monotonic(end);

	mutex_unlock(&pack->lock);
	do {
		set_current_state(TASK_IDLE);
	} while (schedule_hrtimeout_range(&expiry, 0, HRTIMER_MODE_ABS));
	mutex_lock(&pack->lock);

	return bms_sim_now();
}

/* Returns the time, which may be well past @end. The pack's lock may be dropped meanwhile. */
ktime_t bms_sim_host_wait(struct bms_sim_pack *pack, ktime_t end)
{
	if (pack->host->costs->per_transfer) {
		ktime_t now = bms_sim_now();

		if (end - now < SPIN_LIMIT_NS)
			return spin_until(now, end);
	}

	return sleep_until(pack, end);
}

/* A pack's own property overrides the board's. */
static const struct bms_sim_host_costs *find_kind(struct bms_sim_pack *pack)
{
	static const char property[] = "bms-sim,host";
	const struct device_node *node = pack->dev->of_node;

	if (!of_find_property(node, property, NULL))
		node = of_root;
	if (!of_find_property(node, property, NULL))
		return kinds;

	for (unsigned int i = 0; i < ARRAY_SIZE(kinds); i++) {
		if (!of_property_match_string(node, property, kinds[i].name))
			return &kinds[i];
	}

	dev_err(pack->dev, "%pOF: %s must be ideal, pi, slow or usb\n", node, property);

	return NULL;
}

int bms_sim_host_probe(struct bms_sim_pack *pack)
{
	struct bms_sim_host *host;

	host = devm_kzalloc(pack->dev, sizeof(*host), GFP_KERNEL);
	if (!host)
		return -ENOMEM;

	host->costs = find_kind(pack);
	if (!host->costs)
		return -EINVAL;

	host->clock_percent = 100;
	host->preempt_us = 1000;
	pack->host = host;

	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&host->clock_percent, 1, 100), "clock_percent");
	if (host->costs->per_transfer) {
		bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&host->preempt_ppm, 0, PPM), "preempt_ppm");
		bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&host->preempt_us, 1, 10 * USEC_PER_SEC),
				  "preempt_us");
		bms_sim_pack_knob(pack, BMS_SIM_COUNTER(&host->preemptions), "preemptions");
	}

	return bms_sim_load_probe(pack);
}
