// SPDX-License-Identifier: GPL-2.0-only
/*
 * The order of frames in an LTC681x scan.
 *
 * A chip acknowledges nothing, and a lost conversion leaves old results with a
 * good PEC. So each bank is cleared, and only a result that appears after that is
 * new. The clear may be lost too. It is proven by a slot that held a result and
 * is now empty, or else by seeing each wanted group empty. Those looks, and the
 * reading of finished groups, are fitted into the time that the converters need anyway.
 */

#include <linux/bitops.h>
#include <linux/bug.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "plan.h"

/* Cell conversions also write the over- and undervoltage flags in these. */
#define LTC681X_FLAG_GROUPS	(BIT(LTC681X_GROUP_AUXD) | BIT(LTC681X_GROUP_STATB))
/* After a conversion of up to this, the read of its results is soon enough for THSD. */
#define LTC681X_THSD_BLIND_US	1000

struct ltc681x_planner {
	const struct ltc681x_job *job;
	struct ltc681x_plan *plan;
	unsigned int started;		/* conversions */
	const struct ltc681x_conversion *running;
	u64 running_ends;
	s64 wait_ns;			/* for it, less what has surely passed */
	u64 settled;
	u32 unproven;			/* groups */
	u32 unread;
	bool adcopt;
	bool must_switch;
	bool must_settle;
	bool config_checked;
};

u32 ltc681x_groups(u64 slots)
{
	unsigned int group;
	u32 groups = 0;

	for (group = 0; group < LTC681X_GROUPS; group++)
		if (slots & ltc681x_group_slots(group))
			groups |= BIT(group);

	return groups;
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_groups);

u64 ltc681x_converted_slots(const struct ltc681x_job *job)
{
	unsigned int i;
	u64 slots = 0;

	for (i = 0; i < job->num_conversions; i++)
		slots |= job->conversions[i].fills;

	return slots;
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_converted_slots);

/*
 * Add the conversions for a bank's wanted slots.
 *
 * Behind a large filter a command's first slot reads low. The data sheet's
 * remedy is to convert that slot alone, wait, and then convert all.
 */
void ltc681x_add_conversions(struct ltc681x_job *job, enum ltc681x_bank bank, unsigned int mode_hz,
			     enum ltc681x_sampling sampling)
{
	static const u16 plain[] = { LTC681X_ADCV, LTC681X_ADAX, LTC681X_ADSTAT };
	static const u16 redundant[] = { LTC681X_ADCV, LTC681X_ADAXD, LTC681X_ADSTATD };
	const struct ltc681x_part *part = job->part;
	u16 command = part->has_redundancy ? redundant[bank] : plain[bank];
	struct ltc681x_conversion all = ltc681x_conversion(part, bank, command, mode_hz, 0);
	unsigned int first = job->num_conversions, count = ltc681x_selectors(part, bank), i;
	u64 left = job->slots & all.fills, ns = 0;

	if (bank == LTC681X_CELLS && left && job->park_us) {
		job->conversions[first] = ltc681x_conversion(part, bank, command, mode_hz, 1);
		job->conversions[first].max_us += job->park_us;
		job->conversions[first + 1] = all;
		job->num_conversions += 2;
		return;
	}

	for (i = 0; i < count; i++) {
		/* VREF2 comes first, as it need not wait for a multiplexer. */
		unsigned int selector = bank == LTC681X_AUX ? i ?: LTC681X_CHG_REF2 : i + 1;
		struct ltc681x_conversion one = ltc681x_conversion(part, bank, command, mode_hz,
								   selector);

		if (!(one.fills & left))
			continue;

		job->conversions[job->num_conversions++] = one;
		ns += (u64)one.max_us * NSEC_PER_USEC + job->command_ns;
		left &= ~one.fills;
	}

	if (left || (sampling == LTC681X_TOGETHER && job->num_conversions > first + 1) ||
	    (sampling != LTC681X_ONE_BY_ONE && ns > (u64)all.max_us * NSEC_PER_USEC)) {
		job->conversions[first] = all;
		job->num_conversions = first + 1;
	}
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_add_conversions);

/*
 * Where a read takes much longer than a conversion, two spare pins in a wanted group
 * are converted in turn. Each job then finds empty the one that the last has filled.
 */
void ltc681x_add_witness(struct ltc681x_job *job)
{
	u64 unused = ltc681x_bank_slots(job->part, LTC681X_AUX) & ~ltc681x_converted_slots(job);
	struct ltc681x_conversion *first = job->conversions, witness;
	unsigned int group;
	u64 spare = 0;

	for (group = LTC681X_GROUP_AUXA; group <= LTC681X_GROUP_AUXA + 1; group++)
		if (job->slots & ltc681x_group_slots(group) &&
		    hweight64(unused & ltc681x_group_slots(group)) == 2)
			spare = unused & ltc681x_group_slots(group);
	if (!spare)
		return;

	while (first->bank != LTC681X_AUX)
		first++;
	witness = ltc681x_conversion(job->part, LTC681X_AUX, LTC681X_ADAX,
				     ltc681x_fast_hz(first->adcopt),
				     __ffs64(spare & ~job->held ?: spare) - LTC681X_SLOT_GPIO1 + 1);
	if (witness.max_us > job->read_ns / 2 / NSEC_PER_USEC)
		return;

	memmove(first + 1, first,
		(job->conversions + job->num_conversions++ - first) * sizeof(*first));
	*first = witness;
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_add_witness);

static u32 ltc681x_touched_groups(const struct ltc681x_conversion *conversion)
{
	if (!conversion)
		return 0;

	return ltc681x_groups(conversion->fills) |
	       (conversion->bank == LTC681X_CELLS ? LTC681X_FLAG_GROUPS : 0);
}

static void ltc681x_emit(struct ltc681x_planner *p, enum ltc681x_action action,
			 unsigned int operand, u32 ns)
{
	struct ltc681x_plan *plan = p->plan;

	if (WARN_ON_ONCE(plan->num_steps == LTC681X_MAX_STEPS))
		return;

	plan->steps[plan->num_steps++] = (struct ltc681x_step){ action, operand };
	plan->time_ns += ns;
}

static void ltc681x_idle_until(struct ltc681x_planner *p, u64 time_ns)
{
	struct ltc681x_plan *plan = p->plan;

	if (time_ns <= plan->time_ns)
		return;

	if (p->job->link)
		time_ns += isospi_wake_ns(p->job->link, time_ns - plan->time_ns);
	plan->time_ns = time_ns;
}

/*
 * A conversion starts late on a chip whose reset went unseen. So the cell that is
 * sampled last must have its result before a switch closes again.
 */
static void ltc681x_plan_resume(struct ltc681x_planner *p, unsigned long cells)
{
	const struct ltc681x_job *job = p->job;
	unsigned int turns = ltc681x_selectors(job->part, LTC681X_CELLS);
	unsigned int cell, last = __ffs(cells);

	for_each_set_bit(cell, &cells, BMS_MAX_CELLS)
		if (cell % turns > last % turns)
			last = cell;

	ltc681x_emit(p, LTC681X_READ, last / 3, job->read_ns);
	p->unread &= ~BIT(last / 3);
	ltc681x_emit(p, LTC681X_RESUME, last, job->configure_ns);
}

static void ltc681x_plan_wait(struct ltc681x_planner *p)
{
	const struct ltc681x_job *job = p->job;

	if (!p->running)
		return;

	/* Without a wait, the next frames go in the same message. */
	if (p->wait_ns > 0)
		ltc681x_emit(p, LTC681X_WAIT, 0, 0);
	ltc681x_idle_until(p, p->running_ends);
	if (job->paused && p->running->bank == LTC681X_CELLS &&
	    (p->started == job->num_conversions ||
	     job->conversions[p->started].bank != LTC681X_CELLS))
		ltc681x_plan_resume(p, p->running->fills & job->slots);
	p->running = NULL;
}

static void ltc681x_plan_read(struct ltc681x_planner *p, enum ltc681x_action action,
			      unsigned int group)
{
	if (ltc681x_touched_groups(p->running) & BIT(group))
		ltc681x_plan_wait(p);

	ltc681x_emit(p, action, group, p->job->read_ns);
	p->wait_ns -= p->job->least_read_ns;
	if (action == LTC681X_PROVE)
		p->unproven &= ~BIT(group);
	else if (action == LTC681X_READ)
		p->unread &= ~BIT(group);
}

/*
 * An old result that nothing replaces proves the clear in a group that is read anyway.
 * Of other groups the last is taken, as it may be read while the first is converting.
 */
static u32 ltc681x_proof_groups(const struct ltc681x_job *job, enum ltc681x_bank bank)
{
	u64 slots = ltc681x_bank_slots(job->part, bank);
	u32 held = ltc681x_groups(slots & job->held) & ~LTC681X_FLAG_GROUPS;
	u32 wanted = ltc681x_groups(slots & job->slots);

	if (ltc681x_groups(slots & job->held & ~ltc681x_converted_slots(job)) & wanted)
		return 0;

	return held ? BIT(__fls(held)) : wanted;
}

/*
 * CLRSTAT sets THSD, which proves it. So the real flag is fetched before, and the false one
 * soon after, since it hides a real one meanwhile.
 */
static void ltc681x_plan_status_clear(struct ltc681x_planner *p)
{
	const struct ltc681x_job *job = p->job;
	u64 status = ltc681x_bank_slots(job->part, LTC681X_STATUS);

	ltc681x_plan_read(p, LTC681X_READ_THSD, LTC681X_GROUP_STATB);
	ltc681x_emit(p, LTC681X_CLEAR, LTC681X_STATUS, job->command_ns);
	if (job->reads_twice)
		p->unproven |= ltc681x_groups(job->slots & status);
	if (job->slots & ~status || !(job->slots & BIT_ULL(LTC681X_SLOT_VD)) ||
	    job->conversions[0].max_us > LTC681X_THSD_BLIND_US)
		ltc681x_plan_read(p, LTC681X_PROVE, LTC681X_GROUP_STATB);
}

static void ltc681x_plan_clear(struct ltc681x_planner *p, enum ltc681x_bank bank)
{
	if (bank == LTC681X_STATUS) {
		ltc681x_plan_status_clear(p);
		return;
	}

	ltc681x_emit(p, LTC681X_CLEAR, bank, p->job->command_ns);
	p->unproven |= ltc681x_proof_groups(p->job, bank);
}

static void ltc681x_plan_mux(struct ltc681x_planner *p)
{
	if (p->job->mux_lines)
		ltc681x_plan_wait(p);

	ltc681x_emit(p, LTC681X_SWITCH_MUX, 0, p->job->mux_ns);
	p->settled = p->plan->time_ns + p->job->settle_ns;
	p->must_switch = false;
}

/* Groups whose every conversion is over, and which nothing still to come disturbs */
static u32 ltc681x_finished_groups(const struct ltc681x_planner *p)
{
	u32 groups = p->unread & ~ltc681x_touched_groups(p->running);
	unsigned int i;

	for (i = p->started; i < p->job->num_conversions; i++)
		groups &= ~ltc681x_groups(p->job->conversions[i].fills);

	return groups;
}

/* Do one piece of work that needs no waiting, if it takes at most @most_ns. */
static bool ltc681x_plan_chore(struct ltc681x_planner *p, u64 most_ns)
{
	u32 busy = ltc681x_touched_groups(p->running);
	u32 finished = ltc681x_finished_groups(p);
	const struct ltc681x_job *job = p->job;

	if (job->read_ns > most_ns)
		return false;

	if (p->unproven & ~busy)
		ltc681x_plan_read(p, LTC681X_PROVE, __ffs(p->unproven & ~busy));
	else if (p->must_switch && !job->mux_lines && job->mux_ns <= most_ns)
		ltc681x_plan_mux(p);
	else if (finished)
		ltc681x_plan_read(p, LTC681X_READ, __ffs(finished));
	else
		return false;

	return true;
}

/* Chores must be done anyway, so one may overrun @end, unless discharge is waiting. */
static void ltc681x_fill_time(struct ltc681x_planner *p, u64 end, bool strictly)
{
	while (p->plan->time_ns < end &&
	       ltc681x_plan_chore(p, strictly ? end - p->plan->time_ns : U64_MAX))
		;
}

static void ltc681x_plan_config_check(struct ltc681x_planner *p)
{
	ltc681x_emit(p, LTC681X_CHECK_CONFIG, 0, p->job->read_ns);
	p->config_checked = true;
}

/*
 * No data sheet says what a group holds while it converts. If it is empty, though, either
 * the clear has arrived or the conversion is running. That is proof enough if no other
 * command is needed for the cells. Returns the one group to be read so, or none.
 */
static u32 ltc681x_hidden_proof(const struct ltc681x_planner *p)
{
	const struct ltc681x_job *job = p->job;
	u32 groups = p->unproven & ltc681x_groups(job->conversions[0].fills);

	if (!job->hide_proof || p->started || job->conversions[0].bank != LTC681X_CELLS ||
	    (job->num_conversions > 1 && job->conversions[1].bank == LTC681X_CELLS))
		return 0;

	return groups ? BIT(__fls(groups)) : 0;
}

static void ltc681x_plan_conversion(struct ltc681x_planner *p)
{
	const struct ltc681x_job *job = p->job;
	const struct ltc681x_conversion *conversion = &job->conversions[p->started];
	u32 hidden = ltc681x_hidden_proof(p), fills = ltc681x_groups(conversion->fills) & ~hidden;
	bool pins = conversion->bank == LTC681X_AUX &&
		    conversion->fills & job->slots & ~BIT_ULL(LTC681X_SLOT_REF2);

	if (job->paused && conversion->bank != LTC681X_CELLS &&
	    p->running && p->running->bank == LTC681X_CELLS)
		ltc681x_plan_wait(p);
	if (pins && p->must_switch)
		ltc681x_plan_mux(p);
	while (p->unproven & fills)
		ltc681x_plan_read(p, LTC681X_PROVE, __ffs(p->unproven & fills));

	ltc681x_plan_wait(p);
	if (job->park_us && p->started && conversion->bank == LTC681X_CELLS)
		ltc681x_emit(p, LTC681X_CHECK_PARKED, 0, job->read_ns);
	if (conversion->adcopt != p->adcopt) {
		p->adcopt = conversion->adcopt;
		ltc681x_emit(p, LTC681X_SET_ADCOPT, p->adcopt, job->configure_ns);
	}

	if (pins && p->must_settle) {
		ltc681x_fill_time(p, p->settled, false);
		ltc681x_emit(p, LTC681X_SETTLE, 0, 0);
		ltc681x_idle_until(p, p->settled);
		p->must_settle = false;
	}

	ltc681x_emit(p, LTC681X_CONVERT, p->started++, job->command_ns);
	p->wait_ns = ltc681x_wait_ns(job, conversion);
	p->running_ends = p->plan->time_ns + p->wait_ns;
	if (hidden) {
		ltc681x_plan_read(p, LTC681X_PROVE, __ffs(hidden));
		p->plan->hides_proof = true;
	}
	p->running = conversion;
	ltc681x_fill_time(p, p->running_ends, job->paused && conversion->bank == LTC681X_CELLS);

	if (!p->config_checked &&
	    (job->check_config || p->plan->time_ns + job->read_ns <= p->running_ends))
		ltc681x_plan_config_check(p);
}

void ltc681x_make_plan(const struct ltc681x_job *job, struct ltc681x_plan *plan)
{
	struct ltc681x_planner p = {
		.job = job,
		.plan = plan,
		.unread = ltc681x_groups(job->slots),
		.adcopt = job->adcopt,
		.must_switch = job->mux_ns,
		.must_settle = job->mux_ns,
	};
	unsigned long banks = 0;
	unsigned int i;

	plan->num_steps = 0;
	plan->time_ns = 0;
	plan->hides_proof = false;
	for (i = 0; i < job->num_conversions; i++)
		banks |= BIT(job->conversions[i].bank);

	/* No data sheet says what a clear does to a conversion, even of another bank. */
	for_each_set_bit(i, &banks, LTC681X_BANKS)
		ltc681x_plan_clear(&p, i);

	while (p.started < job->num_conversions)
		ltc681x_plan_conversion(&p);

	ltc681x_plan_wait(&p);
	while (ltc681x_plan_chore(&p, U64_MAX))
		;

	/* Select lines live in the configuration, so it must have lasted through the conversion. */
	if (job->mux_lines)
		ltc681x_plan_config_check(&p);
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_make_plan);
