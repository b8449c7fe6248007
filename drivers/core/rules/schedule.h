/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_RULES_SCHEDULE_H
#define BMS_RULES_SCHEDULE_H

#include <linux/list.h>

#include "../describe/set.h"

/* A watched input may be measured this much later than its period says. */
#define BMS_GRACE_NS	(30 * NSEC_PER_MSEC)
/* However full the bus is, every demand gets a pass this often. */
#define BMS_PATIENCE_NS	(500 * NSEC_PER_MSEC)

enum bms_demand_kind {
	BMS_WATCH,	/* inputs that must never be older than a period: safety */
	BMS_SCAN,	/* a stream's scan, which should start on time */
	BMS_READ,	/* inputs that someone waits for */
	BMS_SPARE,	/* inputs that are worth only time that no scan needs */
	BMS_CALL,	/* a chip driver's own use of the bus */
	BMS_TEST,	/* the next piece of a test */
};

/* The next pass that a demand needs. It may start at @release, and should end by @deadline. */
struct bms_job {
	struct list_head node;
	const struct bms_demand *demand;
	struct bms_set inputs;
	u64 cost_ns;
	ktime_t release;
	ktime_t deadline;
};

/**
 * struct bms_demand - one claim on the bus
 * @node: in &bms_schedule.demands
 * @kind: how it is served
 * @inputs: what to measure. Except in a watch, the scheduler takes out what it has measured
 * @period_ns: of a watch or a scan
 * @round_ns: of a watch: its multiplexer steps take turns, but all within this time
 * @age_ns: of a watch: the part of its cost that is only the age of the samples, and uses no bus
 * @cost_ns: of a call or a test, or 0 while none waits; of a scan, what it usually takes
 * @next: of a scan: when the one after is expected
 * @wire_period_ns: of a scan: for &bms_request.period_ns
 * @complete: of a scan: for &bms_request.complete
 * @since: the scheduler's: since when it has been waiting for a pass, or 0
 * @step: the scheduler's: its job for a multiplexer step
 * @direct: and for all else
 */
struct bms_demand {
	struct list_head node;
	enum bms_demand_kind kind;
	struct bms_set inputs;
	u64 period_ns;
	u64 round_ns;
	u64 age_ns;
	u64 cost_ns;
	ktime_t next;
	u64 wire_period_ns;
	bool complete;
	ktime_t since;
	struct bms_job step;
	struct bms_job direct;
};

/* What to do next. It has at most one multiplexer step. */
struct bms_pass {
	enum bms_demand_kind kind;
	struct bms_set inputs;
	u64 period_ns;
	bool complete;
	ktime_t start;
	u64 cost_ns;
	/* For each ns that it runs past scan_start, the streams need catch_up ns to recover. */
	ktime_t scan_start;
	unsigned int catch_up;
};

/**
 * struct bms_schedule - all demands on one chain
 * @demands: their list
 * @jobs: theirs, as last planned
 * @cost_ns: how long a pass over some inputs takes
 * @context: for @cost_ns
 * @cells_from: cells are not measured before this, so that a discharge gets its time
 * @measured: when the last pass over each input began, whatever its outcome
 * @pending: inputs that the chips are still converting beside the scans
 * @last: the last pass
 * @last_ended: when it ended
 * @caught_up: when the streams have recovered from the last pass that held them up
 * @tests_from: a test waits until then, within its patience
 * @test_credit_ns: for how long the pieces of a test keep their place in line
 */
struct bms_schedule {
	struct list_head demands;
	struct list_head jobs;
	u64 (*cost_ns)(void *context, const struct bms_set *inputs);
	void *context;
	ktime_t cells_from;
	ktime_t measured[BMS_GROUPS][BMS_SLOTS];
	struct bms_set pending;
	struct bms_pass last;
	ktime_t last_ended;
	ktime_t caught_up;
	ktime_t tests_from;
	s64 test_credit_ns;
};

/* A slow chain is watched less often, so that a third of the bus is left. */
static inline u64 bms_watch_period_ns(u64 period_ns, u64 cost_ns, u64 age_ns)
{
	return max(period_ns, (cost_ns - min(cost_ns, age_ns)) * 3 / 2);
}

static inline void bms_schedule_init(struct bms_schedule *schedule,
				     u64 (*cost_ns)(void *context, const struct bms_set *inputs),
				     void *context)
{
	INIT_LIST_HEAD(&schedule->demands);
	schedule->cost_ns = cost_ns;
	schedule->context = context;
}

static inline void bms_schedule_rest_cells(struct bms_schedule *schedule, ktime_t until)
{
	schedule->cells_from = until;
}

static inline void bms_schedule_add(struct bms_schedule *schedule, struct bms_demand *demand,
				    enum bms_demand_kind kind)
{
	*demand = (struct bms_demand){ .kind = kind };
	list_add_tail(&demand->node, &schedule->demands);
}

bool bms_schedule_next(struct bms_schedule *schedule, ktime_t now, struct bms_pass *pass);
void bms_schedule_done(struct bms_schedule *schedule, const struct bms_pass *pass,
		       const struct bms_set *measured, ktime_t now);
bool bms_schedule_has_gap(struct bms_schedule *schedule, ktime_t now, u64 gap_ns);

#endif
