// SPDX-License-Identifier: GPL-2.0-only
/* Whatever is asked for, an LTC681x scan plan keeps the chip's rules and proves freshness. */

#include <kunit/test.h>
#include <linux/prandom.h>

#include "../ltc681x/plan.h"

struct replay {
	const struct ltc681x_conversion *running;
	u64 running_ns;
	u64 converted;
	u32 cleared;
	unsigned int cell_commands;
	bool hidden;
	u32 proven;
	u32 read;
	bool adcopt;
	bool switched;
	bool settled;
	bool resumed;
};

static u32 bank_groups(const struct ltc681x_job *job, enum ltc681x_bank bank)
{
	return ltc681x_groups(ltc681x_bank_slots(job->part, bank));
}

static void replay_convert(struct kunit *test, const struct ltc681x_job *job, struct replay *state,
			   const struct ltc681x_conversion *conversion)
{
	u32 groups = ltc681x_groups(conversion->fills);

	KUNIT_ASSERT_NULL(test, state->running);
	KUNIT_ASSERT_EQ(test, groups & ~state->cleared, 0);
	KUNIT_ASSERT_EQ(test, groups & state->read, 0);
	KUNIT_ASSERT_EQ(test, conversion->adcopt, state->adcopt);
	if (conversion->bank == LTC681X_CELLS) {
		KUNIT_ASSERT_FALSE(test, state->resumed);
		state->cell_commands++;
	}
	if (conversion->bank == LTC681X_AUX && job->mux_ns &&
	    conversion->fills & job->slots & ~BIT_ULL(LTC681X_SLOT_REF2))
		KUNIT_ASSERT_TRUE(test, state->settled);

	state->running = conversion;
	state->running_ns = job->overlap_ns;
	state->converted |= conversion->fills;
}

/* An old result that is seen gone proves the clear of its whole bank. */
static void replay_look(const struct ltc681x_job *job, struct replay *state, u64 slots)
{
	enum ltc681x_bank bank;

	for (bank = 0; bank < LTC681X_BANKS; bank++)
		if (ltc681x_bank_slots(job->part, bank) & job->held & slots)
			state->proven |= bank_groups(job, bank);
}

static void replay_prove(struct kunit *test, const struct ltc681x_job *job, struct replay *state,
			 unsigned int group)
{
	KUNIT_ASSERT_TRUE(test, state->cleared & BIT(group));
	if (state->converted & ltc681x_group_slots(group)) {
		KUNIT_ASSERT_TRUE(test, job->hide_proof && !state->hidden);
		KUNIT_ASSERT_TRUE(test, state->running && state->running->bank == LTC681X_CELLS);
		state->hidden = true;
	}

	state->proven |= BIT(group);
	replay_look(job, state, ltc681x_group_slots(group));
}

static void replay(struct kunit *test, const struct ltc681x_job *job,
		   const struct ltc681x_plan *plan)
{
	struct replay state = { .adcopt = job->adcopt };
	const struct ltc681x_step *step;

	for (step = plan->steps; step < plan->steps + plan->num_steps; step++) {
		u32 busy = state.running ? ltc681x_groups(state.running->fills) : 0;

		switch (step->action) {
		case LTC681X_CLEAR:
			KUNIT_ASSERT_NULL(test, state.running);
			KUNIT_ASSERT_EQ(test, bank_groups(job, step->operand) & state.cleared, 0);
			state.cleared |= bank_groups(job, step->operand);
			break;
		case LTC681X_PROVE:
			replay_prove(test, job, &state, step->operand);
			break;
		case LTC681X_CONVERT:
			replay_convert(test, job, &state, &job->conversions[step->operand]);
			break;
		case LTC681X_WAIT:
			state.running = NULL;
			break;
		case LTC681X_READ:
			KUNIT_ASSERT_EQ(test, job->slots & ltc681x_group_slots(step->operand) &
					~state.converted, 0);
			state.read |= BIT(step->operand);
			replay_look(job, &state,
				    ltc681x_group_slots(step->operand) & ~state.converted);
			fallthrough;
		case LTC681X_READ_THSD:
		case LTC681X_CHECK_PARKED:
			KUNIT_ASSERT_FALSE(test, busy & BIT(step->operand));
			break;
		case LTC681X_SET_ADCOPT:
			KUNIT_ASSERT_NULL(test, state.running);
			state.adcopt = step->operand;
			break;
		case LTC681X_RESUME:
			KUNIT_ASSERT_NULL(test, state.running);
			KUNIT_ASSERT_TRUE(test, job->slots & BIT_ULL(step->operand));
			KUNIT_ASSERT_TRUE(test, state.read & BIT(step->operand / 3));
			state.resumed = true;
			break;
		case LTC681X_SWITCH_MUX:
			KUNIT_ASSERT_FALSE(test, job->mux_lines && state.running);
			state.switched = true;
			break;
		case LTC681X_SETTLE:
			state.settled = state.switched;
			break;
		}

		if (step->action != LTC681X_PROVE && step->action != LTC681X_READ)
			continue;

		/* CLRSTAT shows in the flag that it sets. */
		if (step->operand == LTC681X_GROUP_STATB && !job->reads_twice)
			state.proven |= bank_groups(job, LTC681X_STATUS);
		state.running_ns += job->least_read_ns;
		if (state.running && state.running_ns >= state.running->max_us * 1000ULL)
			state.running = NULL;
	}

	KUNIT_ASSERT_NULL(test, state.running);
	KUNIT_ASSERT_EQ(test, state.read, ltc681x_groups(job->slots));
	KUNIT_ASSERT_EQ(test, state.read & ~state.proven, 0);
	KUNIT_ASSERT_EQ(test, state.hidden, plan->hides_proof);
	/* That read may show only that this one command has arrived. */
	if (state.hidden)
		KUNIT_ASSERT_EQ(test, state.cell_commands, 1);
}

static void plan_for(struct ltc681x_job *job, struct ltc681x_plan *plan, unsigned int chips,
		     const unsigned int *modes_hz, enum ltc681x_sampling sampling)
{
	enum ltc681x_bank bank;

	job->command_ns = 34500;
	job->overlap_ns = job->command_ns / 2;
	job->read_ns = 34500 + 64000 * chips;
	job->configure_ns = 4 * job->read_ns;
	for (bank = 0; bank < LTC681X_BANKS; bank++)
		ltc681x_add_conversions(job, bank, modes_hz[bank != LTC681X_CELLS],
					bank == LTC681X_CELLS ? sampling : LTC681X_QUICKEST);
	ltc681x_add_witness(job);
	ltc681x_make_plan(job, plan);
}

static void random_jobs_keep_the_rules(struct kunit *test)
{
	static const struct ltc681x_part *const parts[] = {
		&ltc6804_1_part, &ltc6811_1_part, &ltc6812_1_part, &ltc6813_1_part,
	};
	struct ltc681x_job *job = kunit_kzalloc(test, sizeof(*job), GFP_KERNEL);
	struct ltc681x_plan plan;
	struct rnd_state random;
	unsigned int round, i;

	KUNIT_ASSERT_NOT_NULL(test, job);
	prandom_seed_state(&random, 0x1818);

	for (round = 0; round < 4000; round++) {
		const struct ltc681x_part *part = parts[round % ARRAY_SIZE(parts)];
		const struct bms_setting *modes = part->info.settings;
		u32 bits = prandom_u32_state(&random);
		unsigned int chips = 1 + (bits >> 8) % BMS_MAX_CHIPS, modes_hz[2];

		memset(job, 0, sizeof(*job));
		job->part = part;
		job->slots = ltc681x_bank_slots(part, LTC681X_CELLS) |
			     ltc681x_bank_slots(part, LTC681X_AUX) |
			     ltc681x_bank_slots(part, LTC681X_STATUS);
		for (i = 0; i < (bits & 3); i++)
			job->slots &= (u64)prandom_u32_state(&random) << 32 |
				      prandom_u32_state(&random);
		for (i = 0; i < 2; i++)
			modes_hz[i] = modes->values[prandom_u32_state(&random) % modes->num_values];

		if (bits & BIT(2))
			prandom_bytes_state(&random, &job->held, sizeof(job->held));
		job->least_read_ns = bits & BIT(28) ? 32000 + 64000 * chips : 0;
		job->reads_twice = bits & BIT(27);
		job->hide_proof = bits & BIT(29);
		job->adcopt = bits & BIT(3);
		job->park_us = bits & BIT(30) ? 60 : 0;
		job->paused = bits & BIT(4);
		if (bits & BIT(5) && job->slots & ltc681x_bank_slots(part, LTC681X_AUX)) {
			job->mux_ns = 1200000;
			job->mux_lines = bits & BIT(6);
			job->settle_ns = bits & BIT(7) ? 5000000 : 0;
		}

		plan_for(job, &plan, chips, modes_hz, (bits >> 16) % 3);
		replay(test, job, &plan);
	}
}

static void only_what_is_wanted_is_converted(struct kunit *test)
{
	static const unsigned int modes_hz[] = { 7000, 7000 };
	static const struct {
		const struct ltc681x_part *part;
		u64 slots;
		u16 command;
	} cases[] = {
		{ &ltc6811_1_part, BIT_ULL(2) | BIT_ULL(8), 0x363 },
		{ &ltc6812_1_part, BIT_ULL(5) | BIT_ULL(10), 0x361 },
		{ &ltc6813_1_part, GENMASK_ULL(17, 0), 0x360 },
		{ &ltc6804_1_part, BIT_ULL(LTC681X_SLOT_GPIO1 + 3), 0x564 },
		{ &ltc6813_1_part, BIT_ULL(LTC681X_SLOT_REF2 + 2), 0x502 },
		/* VD alone would be CHST = 4, which can reset this part. */
		{ &ltc6804_1_part, BIT_ULL(LTC681X_SLOT_VD), 0x568 },
	};
	struct ltc681x_job *job = kunit_kzalloc(test, sizeof(*job), GFP_KERNEL);
	struct ltc681x_plan plan;
	unsigned int i;

	KUNIT_ASSERT_NOT_NULL(test, job);
	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		memset(job, 0, sizeof(*job));
		job->part = cases[i].part;
		job->slots = cases[i].slots;
		plan_for(job, &plan, 3, modes_hz, LTC681X_QUICKEST);
		KUNIT_EXPECT_EQ(test, job->num_conversions, 1);
		KUNIT_EXPECT_EQ(test, job->conversions[0].command, cases[i].command);
	}
}

static struct kunit_case ltc681x_plan_cases[] = {
	KUNIT_CASE(random_jobs_keep_the_rules),
	KUNIT_CASE(only_what_is_wanted_is_converted),
	{ }
};

static struct kunit_suite ltc681x_plan_suite = {
	.name = "ltc681x-plan",
	.test_cases = ltc681x_plan_cases,
};

kunit_test_suite(ltc681x_plan_suite);
