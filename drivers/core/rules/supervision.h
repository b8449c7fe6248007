/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_RULES_SUPERVISION_H
#define BMS_RULES_SUPERVISION_H

#include "../bms.h"

/* A supervisor has direct inputs measured this often, and multiplexed ones within a round. */
#define BMS_SUPERVISED_PERIOD_NS	(100 * NSEC_PER_MSEC)
#define BMS_SUPERVISED_ROUND_NS		(500 * NSEC_PER_MSEC)

/* From a cause to the line, these come on top of the trip delay. */
#define BMS_VOLTAGE_REACTION_MS		250
#define BMS_TEMPERATURE_REACTION_MS	750
/* Of that, this is left for the supervisor's own thread and the line. */
#define BMS_LINE_MS			30

struct bms_times {
	u32 delay_ms;
	u32 period_ms;		/* 0: the rounds follow each other */
};

/* What a chain needs to measure the inputs of a supervisor */
struct bms_costs {
	u64 direct_ns;
	u64 age_ns;		/* the part of that which uses no bus */
	u64 step_ns;		/* the longest */
	unsigned int steps;
	u64 lag_ns;		/* by which the cells' samples are older still */
	u64 piece_ns;		/* the longest of the wire test */
};

/* The longest that it takes from a cause to the line */
struct bms_reaction {
	u32 voltage_ms;
	u32 temperature_ms;
};

static inline struct bms_reaction bms_promised_reaction(const struct bms_times *times)
{
	return (struct bms_reaction){
		times->delay_ms + times->period_ms + BMS_VOLTAGE_REACTION_MS,
		times->delay_ms + times->period_ms + BMS_TEMPERATURE_REACTION_MS,
	};
}

struct bms_reaction bms_possible_reaction(const struct bms_costs *costs, u32 delay_ms);

#endif
