/* SPDX-License-Identifier: GPL-2.0-only */
/* Where the parts of a running chain find each other. Only a part's own file writes to it. */
#ifndef BMS_MONITOR_H
#define BMS_MONITOR_H

#include <linux/container_of.h>

#include "../describe/pack.h"
#include "../rules/schedule.h"

struct bms_monitor {
	struct bms_chain chain;
	const struct bms_pack *pack;
	struct bms_schedule *schedule;
	struct bms_queue *queue;
	struct bms_reports *reports;
	struct bms_muxes *muxes;
	struct bms_samples *samples;
	struct bms_switchboard *switchboard;
	struct bms_power *power;
	struct bms_measurer *measurer;
	struct bms_tests *tests;
	struct bms_balancer *balancer;
	struct bms_streams *streams;
	struct bms_clients *clients;
};

static inline struct bms_monitor *to_bms_monitor(struct bms_chain *chain)
{
	return container_of(chain, struct bms_monitor, chain);
}

#endif
