/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_SIM_HOST_H
#define BMS_SIM_HOST_H

#include "../common/sim.h"

/**
 * struct bms_sim_host_costs - a kind of host
 * @name: as in the device tree
 * @per_transfer: software sends each transfer and moves chip select
 * @before_us: setting up a transfer
 * @after_us: the interrupt and wake-up after a transfer that is too long to poll
 * @edge_us: moving chip select
 * @idle_clock_below: an SPI transfer of fewer bytes has an idle clock after each
 */
struct bms_sim_host_costs {
	const char *name;
	bool per_transfer;
	unsigned int before_us;
	unsigned int after_us;
	unsigned int edge_us;
	unsigned int idle_clock_below;
};

/* What a pack's bus controllers share. */
struct bms_sim_host {
	const struct bms_sim_host_costs *costs;
	int clock_percent;
	int preempt_ppm;
	int preempt_us;
	u64 preemptions;
	int busy_tasks;
};

/* host.c */
int bms_sim_host_probe(struct bms_sim_pack *pack);
u32 bms_sim_host_hz(const struct bms_sim_host *host, u32 asked_hz);
s64 bms_sim_host_after_ns(const struct bms_sim_host *host, s64 wire_ns);
s64 bms_sim_host_preemption_ns(struct bms_sim_pack *pack);
ktime_t bms_sim_host_wait(struct bms_sim_pack *pack, ktime_t end);

/* load.c */
int bms_sim_load_probe(struct bms_sim_pack *pack);

#endif
