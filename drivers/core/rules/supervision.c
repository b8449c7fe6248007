// SPDX-License-Identifier: GPL-2.0-only
/* How fast a supervisor can react on a chain, given how the scheduler serves its watch */

#include <linux/math64.h>
#include <linux/minmax.h>

#include "schedule.h"
#include "supervision.h"

static u32 bms_reaction_ms(u64 age_ns, u32 delay_ms)
{
	return DIV_ROUND_UP_ULL(age_ns, NSEC_PER_MSEC) + delay_ms + BMS_LINE_MS;
}

struct bms_reaction bms_possible_reaction(const struct bms_costs *costs, u32 delay_ms)
{
	u64 direct_ns = costs->direct_ns, steps_ns = costs->steps * costs->step_ns, round_ns = 0;
	u64 period_ns = bms_watch_period_ns(BMS_SUPERVISED_PERIOD_NS, direct_ns, costs->age_ns);
	u64 bus_ns = direct_ns - min(direct_ns, costs->age_ns);
	/* A watch that a test or a step would hold up goes just before it. */
	u64 gap_ns = max(period_ns, bus_ns + max(costs->piece_ns, costs->step_ns));

	/* The steps are spaced by a quarter of their time, or share the bus with the rest. */
	if (costs->steps)
		round_ns = max3((u64)BMS_SUPERVISED_ROUND_NS, steps_ns + steps_ns / 4,
				mul_u64_u64_div_u64(steps_ns, period_ns, period_ns - bus_ns));

	return (struct bms_reaction){
		bms_reaction_ms(gap_ns + direct_ns + costs->lag_ns, delay_ms),
		bms_reaction_ms(max(gap_ns, round_ns + costs->step_ns) + direct_ns, delay_ms),
	};
}
EXPORT_SYMBOL_IF_KUNIT(bms_possible_reaction);
