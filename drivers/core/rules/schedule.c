// SPDX-License-Identifier: GPL-2.0-only
/*
 * The scheduler. Of the jobs that are due, the one with the earliest deadline gets
 * the next pass, and others that can share it come along. Two rules come on top,
 * since a pass cannot be interrupted:
 *
 * - A job that would make a stream's scan late waits for that scan, or rides on it.
 * - A watch that would miss its deadline by waiting for the pass joins it, or goes first.
 */

#include <linux/math64.h>

#include "schedule.h"

/* A stream with no time to spare leaves one part in so many to steps and calls. */
#define BMS_LEAST_SHARE	8
/* What lengthens a pass by less than one part in so many costs next to nothing. */
#define BMS_CHEAP_SHARE	16

/* The scan that comes next */
struct bms_next_scan {
	ktime_t start;
	ktime_t end;
	u64 period_ns;
	u64 slack_ns;
	bool steps_only;	/* the rest of a scan, or its retries */
};

/* How many of @steps have waited longer than @step */
static unsigned int bms_place_in_line(const struct bms_schedule *s, u32 steps, unsigned int step)
{
	const ktime_t *measured = s->measured[BMS_STEPS];
	unsigned int other, place = 0;

	bms_for_each_slot(other, steps)
		place += measured[other] < measured[step] ||
			 (measured[other] == measured[step] && other < step);

	return place;
}

static void bms_plan_job(struct bms_schedule *s, struct bms_demand *demand, struct bms_job *job,
			 struct bms_set inputs)
{
	*job = (struct bms_job){
		.demand = demand,
		.inputs = inputs,
		.cost_ns = bms_set_any(&inputs) ? s->cost_ns(s->context, &inputs) : demand->cost_ns,
		.release = demand->since,
		.deadline = ktime_add_ns(demand->since, BMS_PATIENCE_NS),
	};
	list_add_tail(&job->node, &s->jobs);
}

/* The oldest input sets the time; those of half its age come along. */
static void bms_plan_direct_watch(struct bms_schedule *s, struct bms_demand *watch)
{
	struct bms_job *job = &watch->direct;
	struct bms_set inputs = { };
	ktime_t oldest = KTIME_MAX;
	unsigned int bank, slot;

	for (bank = 0; bank < BMS_BANKS; bank++)
		bms_for_each_slot(slot, watch->inputs.mask[bank])
			oldest = min(oldest, s->measured[bank][slot]);
	for (bank = 0; bank < BMS_BANKS; bank++)
		bms_for_each_slot(slot, watch->inputs.mask[bank])
			if (s->measured[bank][slot] <= ktime_add_ns(oldest, watch->period_ns / 2))
				inputs.mask[bank] |= BIT(slot);

	bms_plan_job(s, watch, job, inputs);
	job->release = ktime_add_ns(oldest, bms_watch_period_ns(watch->period_ns, job->cost_ns,
								watch->age_ns));
	job->deadline = ktime_add_ns(job->release, max_t(u64, BMS_GRACE_NS, job->cost_ns));
}

/* The first step in line must leave time for all behind it. Spread evenly, they starve nobody. */
static void bms_time_watched_step(struct bms_schedule *s, struct bms_demand *watch)
{
	struct bms_job *job = &watch->step;
	u32 steps = watch->inputs.mask[BMS_STEPS];
	unsigned int count = hweight32(steps), step;
	u64 closest_ns = job->cost_ns + job->cost_ns / 4;
	u64 spacing_ns = max(min(watch->period_ns, div_u64(watch->round_ns, count)), closest_ns);

	job->release = KTIME_MAX;
	job->deadline = KTIME_MAX;
	bms_for_each_slot(step, steps) {
		ktime_t due = ktime_add_ns(s->measured[BMS_STEPS][step], count * spacing_ns);
		unsigned int place = bms_place_in_line(s, steps, step);

		job->release = min_t(ktime_t, job->release, due - place * spacing_ns);
		job->deadline = min_t(ktime_t, job->deadline, due - place * closest_ns);
	}
	/* A round that has fallen behind must not shut out all else until it has caught up. */
	bms_for_each_slot(step, steps)
		job->deadline = max_t(ktime_t, job->deadline,
				      s->measured[BMS_STEPS][step] - BMS_GRACE_NS);
	job->deadline = ktime_add_ns(job->deadline, max_t(u64, BMS_GRACE_NS, job->cost_ns));
}

static void bms_plan_demand(struct bms_schedule *s, struct bms_demand *demand, ktime_t now)
{
	bool has_piece = demand->kind >= BMS_CALL && demand->cost_ns;
	u32 steps = demand->inputs.mask[BMS_STEPS];
	struct bms_set direct = demand->inputs;
	unsigned int step;

	demand->direct = (struct bms_job){ };
	demand->since = has_piece || bms_set_any(&demand->inputs) ? demand->since ?: now : 0;

	direct.mask[BMS_STEPS] = 0;
	if (bms_set_any(&direct) && demand->kind == BMS_WATCH)
		bms_plan_direct_watch(s, demand);
	else if (bms_set_any(&direct) || has_piece)
		bms_plan_job(s, demand, &demand->direct, direct);
	if (has_piece && demand->kind == BMS_TEST)
		demand->direct.release = clamp(s->tests_from, demand->since,
					       demand->direct.deadline);
	if (demand->direct.inputs.mask[BMS_CELLS])
		demand->direct.release = max(demand->direct.release, s->cells_from);

	bms_for_each_slot(step, steps)
		if (!bms_place_in_line(s, steps, step))
			break;
	if (steps)
		bms_plan_job(s, demand, &demand->step,
			     (struct bms_set){ .mask[BMS_STEPS] = BIT(step) });
	if (steps && demand->kind == BMS_WATCH)
		bms_time_watched_step(s, demand);
	/* A scan begins with its cells, which give it its timestamp. */
	if (steps && demand->kind == BMS_SCAN)
		demand->step.release = max(demand->since, demand->direct.release);
}

static void bms_plan_jobs(struct bms_schedule *s, ktime_t now)
{
	struct bms_demand *demand;

	INIT_LIST_HEAD(&s->jobs);
	list_for_each_entry(demand, &s->demands, node)
		bms_plan_demand(s, demand, now);
}

static struct bms_next_scan bms_find_next_scan(const struct bms_schedule *s, ktime_t now)
{
	struct bms_next_scan scan = { .start = KTIME_MAX };
	const struct bms_demand *demand;
	ktime_t start;

	list_for_each_entry(demand, &s->demands, node) {
		if (demand->kind != BMS_SCAN || (!demand->since && demand->next <= now))
			continue;

		start = demand->since ? max(now, demand->direct.release) : demand->next;
		if (start < scan.start)
			scan = (struct bms_next_scan){
				.start = start,
				.end = ktime_add_ns(start, demand->cost_ns),
				.period_ns = demand->period_ns,
				.slack_ns = max_t(s64, demand->period_ns - demand->cost_ns, 0),
				.steps_only = demand->since && !demand->direct.demand,
			};
	}

	return scan;
}

static bool bms_can_wait(const struct bms_job *job, ktime_t until)
{
	return ktime_add_ns(until, job->cost_ns) <= job->deadline;
}

static bool bms_may_run(const struct bms_schedule *s, const struct bms_job *job,
			const struct bms_next_scan *scan, ktime_t now)
{
	enum bms_demand_kind kind = job->demand->kind;

	if (kind == BMS_SCAN || ktime_add_ns(now, job->cost_ns) <= scan->start)
		return true;
	if (kind == BMS_SPARE)
		return false;

	/* Inputs that need no multiplexer step can ride on the scan. */
	if (bms_set_any(&job->inputs) && !job->inputs.mask[BMS_STEPS])
		return kind == BMS_WATCH && scan->start > now && scan->end > job->deadline &&
		       !bms_set_within(job->inputs, &s->pending);

	if (!bms_can_wait(job, scan->end))
		return true;
	if (s->last.kind != BMS_SCAN || job->cost_ns <= scan->slack_ns)
		return false;

	/* Discharges wait for a test, so a stream that is never ahead cannot put it off. */
	return s->last_ended >= s->caught_up ||
	       (kind == BMS_TEST && !scan->steps_only &&
		scan->slack_ns < scan->period_ns / BMS_LEAST_SHARE);
}

/* The part of @job that goes with a scan: what costs it no time, or fits nowhere else */
static struct bms_set bms_riders(const struct bms_job *job, const struct bms_next_scan *scan)
{
	struct bms_set cells = { .mask[BMS_CELLS] = job->inputs.mask[BMS_CELLS] };

	if (job->demand->kind == BMS_SCAN)
		return job->release <= scan->start ? job->inputs : (struct bms_set){ };
	if (job->inputs.mask[BMS_STEPS] ||
	    job->release >= ktime_add_ns(scan->start, scan->period_ns))
		return (struct bms_set){ };

	return job->cost_ns > scan->slack_ns || !bms_can_wait(job, scan->end) ? job->inputs : cells;
}

/* Where one slow round converts all pins, a pass takes the one that @scan was to get. */
static void bms_add_cheap_pins(struct bms_schedule *s, const struct bms_demand *scan,
			       struct bms_pass *pass, u64 cost_ns)
{
	struct bms_set more = pass->inputs;

	more.mask[BMS_PINS] |= scan->inputs.mask[BMS_PINS] | s->pending.mask[BMS_PINS];
	if (!bms_set_within(more, &pass->inputs) &&
	    s->cost_ns(s->context, &more) <= cost_ns + cost_ns / BMS_CHEAP_SHARE)
		pass->inputs = more;
}

/* Make a pass of @first and of all that can share it; returns when that will end. */
static ktime_t bms_fill_pass(struct bms_schedule *s, const struct bms_job *first,
			     const struct bms_next_scan *scan, struct bms_pass *pass)
{
	ktime_t now = pass->start, end = ktime_add_ns(now, first->cost_ns), merged_end;
	const struct bms_demand *demand;
	const struct bms_job *job;
	struct bms_set more;

	pass->kind = first->demand->kind;
	pass->inputs = first->inputs;
	pass->period_ns = U64_MAX;
	pass->complete = pass->kind != BMS_SCAN;
	if (pass->kind >= BMS_CALL)
		return end;

	list_for_each_entry(job, &s->jobs, node) {
		demand = job->demand;
		more = pass->kind == BMS_SCAN ? bms_riders(job, scan) : job->inputs;
		if (pass->kind == BMS_SCAN && demand->kind == BMS_SCAN && bms_set_any(&more)) {
			pass->period_ns = min(pass->period_ns, demand->wire_period_ns);
			pass->complete |= demand->complete;
		}
		if (pass->kind != BMS_SCAN && (demand->kind == BMS_SCAN || job->release > now))
			continue;
		if (bms_set_within(more, &pass->inputs) ||
		    (more.mask[BMS_STEPS] && pass->inputs.mask[BMS_STEPS]))
			continue;

		bms_set_merge(&more, &pass->inputs);
		merged_end = ktime_add_ns(now, s->cost_ns(s->context, &more));
		if (pass->kind == BMS_SCAN || merged_end <= scan->start ||
		    (demand->kind == BMS_WATCH && !bms_can_wait(job, end))) {
			pass->inputs = more;
			end = merged_end;
		}
	}

	if (pass->kind == BMS_SCAN)
		return end;

	list_for_each_entry(demand, &s->demands, node) {
		/* A watched cell that is left out would have to wait for the rest that follows. */
		if (demand->kind == BMS_WATCH && pass->inputs.mask[BMS_CELLS])
			pass->inputs.mask[BMS_CELLS] |= demand->inputs.mask[BMS_CELLS];
		if (demand->kind == BMS_SCAN)
			bms_add_cheap_pins(s, demand, pass, ktime_sub(end, now));
	}

	return end;
}

/* The watch that must go before @pass, if any. One that has just been served gains nothing. */
static const struct bms_job *bms_urgent_watch(const struct bms_schedule *s,
					      const struct bms_pass *pass, ktime_t end)
{
	const struct bms_job *job, *urgent = NULL;

	list_for_each_entry(job, &s->jobs, node)
		if (job->demand->kind == BMS_WATCH && !bms_can_wait(job, end) &&
		    !bms_set_within(job->inputs, &pass->inputs) &&
		    !bms_set_within(job->inputs, &s->last.inputs) &&
		    (!urgent || job->deadline < urgent->deadline))
			urgent = job;

	return urgent;
}

/* Add @watch to a scan's pass, if all watches then keep their times. The pass ends at *@end. */
static bool bms_join_scan(struct bms_schedule *s, const struct bms_job *watch,
			  struct bms_pass *pass, ktime_t *end)
{
	struct bms_pass both = *pass;
	ktime_t both_end;

	if (pass->kind != BMS_SCAN || watch->inputs.mask[BMS_STEPS])
		return false;

	bms_set_merge(&both.inputs, &watch->inputs);
	both.complete = true;
	both_end = ktime_add_ns(pass->start, s->cost_ns(s->context, &both.inputs));
	if (both_end > watch->deadline || bms_urgent_watch(s, &both, both_end))
		return false;

	*pass = both;
	*end = both_end;

	return true;
}

/* Returns whether there is a pass to make now; if not, @pass->start is when to ask again. */
bool bms_schedule_next(struct bms_schedule *s, ktime_t now, struct bms_pass *pass)
{
	const struct bms_job *job, *best = NULL;
	struct bms_next_scan scan;
	ktime_t end;

	bms_plan_jobs(s, now);
	scan = bms_find_next_scan(s, now);

	*pass = (struct bms_pass){ .start = scan.start, .scan_start = scan.start };
	list_for_each_entry(job, &s->jobs, node) {
		if (job->release > now)
			pass->start = min(pass->start, job->release);
		else if ((!best || job->deadline < best->deadline) &&
			 bms_may_run(s, job, &scan, now))
			best = job;
	}
	if (!best)
		return false;

	pass->start = now;
	end = bms_fill_pass(s, best, &scan, pass);
	job = bms_urgent_watch(s, pass, end);
	if (job && best->demand->kind != BMS_WATCH && now < best->deadline &&
	    !bms_join_scan(s, job, pass, &end))
		end = bms_fill_pass(s, job, &scan, pass);
	pass->cost_ns = ktime_sub(end, now);

	if (pass->kind != BMS_SCAN && scan.period_ns)
		pass->catch_up = min_t(u64, DIV64_U64_ROUND_UP(scan.period_ns, scan.slack_ns ?: 1),
				       BMS_LEAST_SHARE);

	return true;
}
EXPORT_SYMBOL_IF_KUNIT(bms_schedule_next);

/* @measured lacks the inputs of @pass that are pending, and has all if the chain is down. */
void bms_schedule_done(struct bms_schedule *s, const struct bms_pass *pass,
		       const struct bms_set *measured, ktime_t now)
{
	s64 late_ns = ktime_sub(now, pass->start) - 2 * pass->cost_ns;
	struct bms_demand *demand;
	unsigned int group, slot;
	struct bms_set before;
	bool goes_on;

	/* Behind very long passes, one piece at a time would make a test last many seconds. */
	if (pass->kind == BMS_TEST)
		s->test_credit_ns -= ktime_sub(now, pass->start);
	else if (pass->cost_ns > 2 * BMS_GRACE_NS)
		s->test_credit_ns = pass->cost_ns / 4;
	goes_on = pass->kind == BMS_TEST && s->test_credit_ns > 0;

	for (group = 0; group < BMS_GROUPS; group++)
		bms_for_each_slot(slot, measured->mask[group])
			s->measured[group][slot] = pass->start;
	bms_set_merge(&s->pending, &pass->inputs);
	bms_set_remove(&s->pending, measured);

	list_for_each_entry(demand, &s->demands, node) {
		before = demand->inputs;
		/* A scan repeats the samples of pending inputs. */
		if (demand->kind == BMS_SCAN && pass->kind == BMS_SCAN)
			bms_set_remove(&demand->inputs, &pass->inputs);
		/* Once a scan has its timestamp, any pass may make its steps. */
		else if (demand->kind == BMS_READ || demand->kind == BMS_SPARE ||
			 (demand->kind == BMS_SCAN && !demand->direct.demand))
			bms_set_remove(&demand->inputs, measured);

		/* A stall that has used up a test's patience does not put it first. */
		if (!bms_set_within(before, &demand->inputs) ||
		    (demand->kind == BMS_TEST && late_ns > BMS_PATIENCE_NS) ||
		    (demand->kind >= BMS_CALL && demand->kind == pass->kind && !goes_on))
			demand->since = 0;
	}

	/* After a stall or a restart, a stream gets its data back before a test goes on. */
	if (pass->scan_start != KTIME_MAX && late_ns > BMS_STALL_NS)
		s->tests_from = ktime_add_ns(now, BMS_FRESH_NS);
	if (pass->catch_up && now > pass->scan_start)
		s->caught_up = ktime_add_ns(now, ktime_sub(now, pass->scan_start) * pass->catch_up);
	s->last = *pass;
	s->last_ended = now;
}
EXPORT_SYMBOL_IF_KUNIT(bms_schedule_done);

/* Whether the next @gap_ns are free of scans and multiplexer steps */
bool bms_schedule_has_gap(struct bms_schedule *s, ktime_t now, u64 gap_ns)
{
	ktime_t end = ktime_add_ns(now, gap_ns);
	const struct bms_demand *demand;

	bms_plan_jobs(s, now);
	list_for_each_entry(demand, &s->demands, node) {
		if (demand->inputs.mask[BMS_STEPS] && demand->step.release < end &&
		    demand->kind != BMS_SPARE)
			return false;
		if (demand->kind == BMS_SCAN && demand->next < end &&
		    ktime_add_ns(demand->next, demand->period_ns) > now)
			return false;
	}

	return true;
}
EXPORT_SYMBOL_IF_KUNIT(bms_schedule_has_gap);
