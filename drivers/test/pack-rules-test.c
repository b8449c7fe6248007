// SPDX-License-Identifier: GPL-2.0-only
/* When the supervisor trips, and what it takes for the pack's values */

#include <kunit/test.h>
#include <linux/module.h>

#include "../pack/rules.h"

#define GOOD_UV		3700000
#define HIGH_UV		4200001
#define START_MS	1000

static const struct bms_times defaults = { .delay_ms = 250 };

static ktime_t at(unsigned int ms)
{
	return ms_to_ktime(START_MS + ms);
}

static void sample(struct bms_watched *input, s64 value, u32 faults, unsigned int ms)
{
	bms_watched_update(input, &defaults, value, faults, at(ms), at(ms));
}

static struct bms_watched watched(enum bms_role role, s32 min, s32 max, s32 value)
{
	struct bms_watched input = { .role = role, .min = min, .max = max };

	bms_watched_forget(&input, at(0));
	sample(&input, value, 0, 0);

	return input;
}

static struct bms_watched good_cell(void)
{
	return watched(BMS_ROLE_CELL, 2800000, 4200000, GOOD_UV);
}

static struct bms_review review(const struct bms_watched *inputs, unsigned int count,
				const struct bms_times *times, unsigned int ms)
{
	struct bms_review result = { times, at(ms), at(1) };

	while (count--)
		bms_review_input(&result, inputs++);

	return result;
}

static u32 causes(const struct bms_watched *input, unsigned int ms)
{
	return review(input, 1, &defaults, ms).causes;
}

static void a_limit_itself_is_allowed(struct kunit *test)
{
	static const struct {
		enum bms_role role;
		u32 over;
		u32 under;
	} roles[] = {
		{ BMS_ROLE_CELL, BMS_FAULT_OVERVOLTAGE, BMS_FAULT_UNDERVOLTAGE },
		{ BMS_ROLE_THERMISTOR, BMS_FAULT_OVERTEMP, BMS_FAULT_UNDERTEMP },
		{ BMS_ROLE_CURRENT, BMS_FAULT_OVERCURRENT, BMS_FAULT_OVERCURRENT },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(roles); i++) {
		KUNIT_EXPECT_EQ(test, watched(roles[i].role, -30, 20, 20).faults, 0);
		KUNIT_EXPECT_EQ(test, watched(roles[i].role, -30, 20, -30).faults, 0);
		KUNIT_EXPECT_EQ(test, watched(roles[i].role, -30, 20, 21).faults, roles[i].over);
		KUNIT_EXPECT_EQ(test, watched(roles[i].role, -30, 20, -31).faults, roles[i].under);
	}
}

static void the_monitors_thresholds_do_not_count(struct kunit *test)
{
	struct bms_watched cell = good_cell();

	sample(&cell, GOOD_UV, BMS_FAULT_OVERVOLTAGE | BMS_FAULT_THERMAL_SHUTDOWN, 100);
	KUNIT_EXPECT_EQ(test, cell.faults, 0);
	sample(&cell, GOOD_UV, BMS_FAULT_OVERVOLTAGE | BMS_FAULT_REFERENCE, 200);
	KUNIT_EXPECT_EQ(test, cell.faults, BMS_FAULT_REFERENCE);
}

static void a_cause_trips_after_the_delay(struct kunit *test)
{
	struct bms_watched cell = good_cell();

	sample(&cell, HIGH_UV, 0, 100);
	KUNIT_EXPECT_EQ(test, review(&cell, 1, &defaults, 100).next, at(350));
	KUNIT_EXPECT_TRUE(test, bms_watched_needs_recheck(&cell, &defaults, at(349)));
	KUNIT_EXPECT_EQ(test, causes(&cell, 349), 0);
	KUNIT_EXPECT_EQ(test, causes(&cell, 350), BMS_FAULT_OVERVOLTAGE);
	KUNIT_EXPECT_FALSE(test, bms_watched_needs_recheck(&cell, &defaults, at(350)));
}

static void only_a_good_sample_restarts_the_delay(struct kunit *test)
{
	struct bms_watched cell = good_cell();

	sample(&cell, HIGH_UV, 0, 100);
	sample(&cell, GOOD_UV, 0, 200);
	KUNIT_EXPECT_FALSE(test, bms_watched_needs_recheck(&cell, &defaults, at(200)));
	sample(&cell, HIGH_UV, 0, 300);
	sample(&cell, GOOD_UV, BMS_FAULT_NO_DATA, 400);
	sample(&cell, 1, 0, 500);
	KUNIT_EXPECT_EQ(test, causes(&cell, 549), 0);
	KUNIT_EXPECT_EQ(test, causes(&cell, 550), BMS_FAULT_UNDERVOLTAGE);
}

static void note(struct bms_spell *spell, struct bms_watched *input, bool bad, unsigned int ms)
{
	struct bms_watched before = *input;

	sample(input, input->max + bad, 0, ms);
	bms_spell_update(spell, &defaults, &before, input, at(ms));
}

/* Each 50 ms one letter: the cell that is bad. Returns when that trips, or 0. */
static unsigned int spell_trips_at(const char *story, bool only_bad_are_rechecked)
{
	struct bms_watched cells[] = { good_cell(), good_cell(), good_cell() };
	struct bms_spell spell = { };
	unsigned int ms, i;

	for (ms = 100; *story; story++, ms += 50) {
		for (i = 0; i < ARRAY_SIZE(cells); i++)
			if (!only_bad_are_rechecked || cells[i].faults || !(ms % 100))
				note(&spell, &cells[i], *story == 'a' + i, ms);
		if (review(cells, ARRAY_SIZE(cells), &defaults, ms).causes)
			return ms;
	}

	return 0;
}

static void a_fault_that_moves_keeps_its_time(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, spell_trips_at("aabbccaa", false), 350);
	KUNIT_EXPECT_EQ(test, spell_trips_at("cbacbacb", false), 350);
	KUNIT_EXPECT_EQ(test, spell_trips_at("aaabbbcc", true), 350);
	KUNIT_EXPECT_EQ(test, spell_trips_at("aabbc...", false), 0);
	KUNIT_EXPECT_EQ(test, spell_trips_at("aaa.bbb.ccc", false), 0);
	KUNIT_EXPECT_EQ(test, spell_trips_at("aa..bb..cc..", true), 0);
}

/* Returns whether the given cell trips, after one loop in which both cells look good. */
static bool trips_after_a_good_loop(unsigned int cell)
{
	struct bms_watched cells[] = { good_cell(), good_cell() };
	struct bms_spell spell = { };

	cells[0].loop_ms = 60;
	cells[1].loop_ms = 60;
	note(&spell, &cells[0], true, 100);
	note(&spell, &cells[0], false, 200);
	note(&spell, &cells[1], false, 200);
	note(&spell, &cells[cell], true, 300);
	note(&spell, &cells[cell], true, 350);

	return causes(&cells[cell], 350);
}

static void a_fault_cannot_hide_between_two_turns(struct kunit *test)
{
	KUNIT_EXPECT_TRUE(test, trips_after_a_good_loop(1));
	KUNIT_EXPECT_FALSE(test, trips_after_a_good_loop(0));
}

static void one_excursion_of_slow_inputs_is_no_spell(struct kunit *test)
{
	struct bms_watched sensor = watched(BMS_ROLE_THERMISTOR, 0, 60000, 25000);
	struct bms_watched inputs[] = { sensor, sensor, sensor };
	struct bms_spell spell = { };

	/* The second is still to be seen good when the first one's delay is over. */
	note(&spell, &inputs[0], true, 10);
	note(&spell, &inputs[1], true, 105);
	note(&spell, &inputs[0], false, 150);
	KUNIT_EXPECT_EQ(test, review(inputs, 3, &defaults, 300).causes, 0);
	note(&spell, &inputs[1], false, 300);

	/* Nor does a later one go on from it, though its sensor was not measured in between. */
	note(&spell, &inputs[2], true, 500);
	KUNIT_EXPECT_EQ(test, review(inputs, 3, &defaults, 500).causes, 0);
}

static void a_railed_current_is_an_overcurrent(struct kunit *test)
{
	struct bms_watched shunt = watched(BMS_ROLE_CURRENT, -30, 20, 0);

	sample(&shunt, 0, BMS_FAULT_OUT_OF_RANGE, 100);
	KUNIT_EXPECT_EQ(test, causes(&shunt, 350), BMS_FAULT_OVERCURRENT);
	KUNIT_EXPECT_TRUE(test, review(&shunt, 1, &defaults, 100).ranges[BMS_ROLE_CURRENT].railed);
}

static void a_cell_at_its_lower_limit_is_depleted(struct kunit *test)
{
	struct bms_watched cells[] = { good_cell(), good_cell() };

	sample(&cells[0], 2800001, 0, 10);
	KUNIT_EXPECT_FALSE(test, review(cells, 2, &defaults, 10).ranges[BMS_ROLE_CELL].depleted);
	sample(&cells[0], 2800000, 0, 20);
	KUNIT_EXPECT_TRUE(test, review(cells, 2, &defaults, 20).ranges[BMS_ROLE_CELL].depleted);
}

static void a_held_result_gets_its_time_to_end(struct kunit *test)
{
	struct bms_watched sensor = watched(BMS_ROLE_THERMISTOR, 0, 60000, 25000);

	sensor.hold_ms = 250;
	sample(&sensor, 61000, 0, 100);
	KUNIT_EXPECT_EQ(test, causes(&sensor, 499), 0);
	KUNIT_EXPECT_EQ(test, causes(&sensor, 500), BMS_FAULT_OVERTEMP);
}

static void silence_trips_in_time(struct kunit *test)
{
	struct bms_watched sensor = watched(BMS_ROLE_THERMISTOR, 0, 60000, 25000);
	struct bms_watched cell = good_cell();

	KUNIT_EXPECT_EQ(test, causes(&cell, 469), 0);
	KUNIT_EXPECT_EQ(test, causes(&cell, 470), BMS_FAULT_NO_DATA);
	KUNIT_EXPECT_EQ(test, causes(&sensor, 969), 0);
	KUNIT_EXPECT_EQ(test, causes(&sensor, 970), BMS_FAULT_NO_DATA);
}

/* However late the bad sample is, the cause may be as old as the last good one. */
static void a_late_sample_gains_no_time(struct kunit *test)
{
	unsigned int ms;

	for (ms = 1; ms < 470; ms++) {
		struct bms_watched cell = good_cell();

		sample(&cell, HIGH_UV, 0, ms);
		KUNIT_ASSERT_EQ(test, causes(&cell, 470), BMS_FAULT_OVERVOLTAGE);
	}
}

static void an_input_that_is_never_measured_trips(struct kunit *test)
{
	struct bms_watched cell = good_cell();
	struct bms_review early;

	bms_watched_forget(&cell, at(100));
	early = review(&cell, 1, &defaults, 101);
	KUNIT_EXPECT_EQ(test, early.faults, BMS_FAULT_NO_DATA);
	KUNIT_EXPECT_EQ(test, early.causes, 0);
	KUNIT_EXPECT_FALSE(test, early.ranges[BMS_ROLE_CELL].valid);
	KUNIT_EXPECT_EQ(test, causes(&cell, 570), BMS_FAULT_NO_DATA);
}

static void a_period_allows_for_itself_and_a_wake_up(struct kunit *test)
{
	const struct bms_times stored = { .delay_ms = 250, .period_ms = 60000 };
	struct bms_watched cell = good_cell();

	KUNIT_EXPECT_EQ(test, review(&cell, 1, &stored, 62000).faults, 0);
	KUNIT_EXPECT_EQ(test, review(&cell, 1, &stored, 62470).causes, BMS_FAULT_NO_DATA);
}

static void an_open_wire_does_not_wait(struct kunit *test)
{
	struct bms_watched cell = good_cell();

	sample(&cell, GOOD_UV, BMS_FAULT_OPEN_WIRE, 100);
	KUNIT_EXPECT_EQ(test, causes(&cell, 100), BMS_FAULT_OPEN_WIRE);
}

static void feedback_tells_only_of_its_switch(struct kunit *test)
{
	struct bms_watched feedback = watched(BMS_ROLE_FEEDBACK, 0, 0, 3000000);

	sample(&feedback, 0, BMS_FAULT_OUT_OF_RANGE, 100);
	KUNIT_EXPECT_EQ(test, feedback.faults, 0);
	sample(&feedback, 0, BMS_FAULT_BALANCE_SWITCH, 200);
	KUNIT_EXPECT_EQ(test, causes(&feedback, 450), BMS_FAULT_BALANCE_SWITCH);
}

static void the_oldest_cause_is_first(struct kunit *test)
{
	struct bms_watched cells[] = { good_cell(), good_cell(), good_cell() };
	struct bms_review result;

	sample(&cells[0], HIGH_UV, 0, 120);
	sample(&cells[1], 1, 0, 100);
	sample(&cells[2], GOOD_UV, BMS_FAULT_SUPPLY, 200);
	result = review(cells, ARRAY_SIZE(cells), &defaults, 400);

	KUNIT_EXPECT_TRUE(test, result.first == &cells[1]);
	KUNIT_EXPECT_EQ(test, result.causes, BMS_FAULT_OVERVOLTAGE | BMS_FAULT_UNDERVOLTAGE);
	KUNIT_EXPECT_EQ(test, result.next, at(450));
}

static void a_round_needs_a_new_conversion_of_each_input(struct kunit *test)
{
	struct bms_watched inputs[] = { good_cell(), good_cell(), { .role = BMS_ROLE_NONE } };

	sample(&inputs[0], GOOD_UV, 0, 100);
	bms_watched_update(&inputs[1], &defaults, GOOD_UV, 0, at(0), at(100));
	KUNIT_EXPECT_EQ(test, review(inputs, ARRAY_SIZE(inputs), &defaults, 100).missing, 1);
	sample(&inputs[1], GOOD_UV, 0, 110);
	KUNIT_EXPECT_EQ(test, review(inputs, ARRAY_SIZE(inputs), &defaults, 110).missing, 0);
}

static void a_range_needs_every_value(struct kunit *test)
{
	struct bms_watched cells[] = { good_cell(), good_cell(), good_cell() };
	struct bms_range range;

	sample(&cells[0], 3000000, 0, 30);
	sample(&cells[1], HIGH_UV, 0, 10);
	sample(&cells[2], GOOD_UV, 0, 20);
	range = review(cells, 3, &defaults, 100).ranges[BMS_ROLE_CELL];
	KUNIT_EXPECT_TRUE(test, range.valid);
	KUNIT_EXPECT_EQ(test, range.min, 3000000);
	KUNIT_EXPECT_EQ(test, range.max, HIGH_UV);
	KUNIT_EXPECT_EQ(test, range.sum, 3000000 + HIGH_UV + GOOD_UV);
	KUNIT_EXPECT_EQ(test, range.oldest, at(10));

	KUNIT_EXPECT_FALSE(test, review(cells, 3, &defaults, 235).ranges[BMS_ROLE_CELL].valid);
	KUNIT_EXPECT_FALSE(test, review(cells, 3, &defaults, 100).ranges[BMS_ROLE_CURRENT].valid);
	sample(&cells[0], GOOD_UV, BMS_FAULT_OUT_OF_RANGE | BMS_FAULT_OVERVOLTAGE, 40);
	KUNIT_EXPECT_FALSE(test, review(cells, 3, &defaults, 100).ranges[BMS_ROLE_CELL].valid);
}

static void only_an_overvoltage_may_be_balanced(struct kunit *test)
{
	struct bms_watched cell = good_cell();

	KUNIT_EXPECT_FALSE(test, bms_causes_forbid_discharge(0));
	sample(&cell, HIGH_UV, 0, 100);
	KUNIT_EXPECT_FALSE(test, bms_causes_forbid_discharge(causes(&cell, 350)));
	sample(&cell, HIGH_UV, BMS_FAULT_BALANCE_SWITCH, 200);
	KUNIT_EXPECT_TRUE(test, bms_causes_forbid_discharge(causes(&cell, 350)));
	KUNIT_EXPECT_TRUE(test, bms_causes_forbid_discharge(BMS_FAULT_OVERVOLTAGE |
							    BMS_FAULT_OVERTEMP));
}

static void the_most_telling_fault_is_named(struct kunit *test)
{
	static const u32 pairs[][2] = {
		{ BMS_FAULT_OPEN_WIRE, BMS_FAULT_NO_DATA },
		{ BMS_FAULT_MUX, BMS_FAULT_NO_DATA },
		{ BMS_FAULT_OVERVOLTAGE, BMS_FAULT_OUT_OF_RANGE },
		{ BMS_FAULT_PERMANENT_FAIL, BMS_FAULT_PROTECTION },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(pairs); i++)
		KUNIT_EXPECT_EQ(test, (u32)bms_main_fault(pairs[i][0] | pairs[i][1]), pairs[i][0]);
}

static struct bms_reaction possible(u32 direct_ms, u32 steps, u32 step_ms, u32 lag_ms, u32 piece_ms)
{
	return bms_possible_reaction(&(struct bms_costs){
		.direct_ns = ms_to_ktime(direct_ms), .steps = steps,
		.step_ns = ms_to_ktime(step_ms), .lag_ns = ms_to_ktime(lag_ms),
		.piece_ns = ms_to_ktime(piece_ms),
	}, defaults.delay_ms);
}

static void each_slow_part_shows_in_the_reaction(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, bms_promised_reaction(&defaults).voltage_ms, 500);
	KUNIT_EXPECT_EQ(test, bms_promised_reaction(&defaults).temperature_ms, 1000);

	KUNIT_EXPECT_EQ(test, possible(10, 0, 0, 0, 0).voltage_ms, 390);
	KUNIT_EXPECT_EQ(test, possible(200, 0, 0, 0, 0).voltage_ms, 780);
	KUNIT_EXPECT_EQ(test, possible(10, 0, 0, 400, 0).voltage_ms, 790);
	KUNIT_EXPECT_EQ(test, possible(10, 0, 0, 0, 500).voltage_ms, 800);
	KUNIT_EXPECT_EQ(test, possible(10, 2, 200, 0, 0).voltage_ms, 500);

	KUNIT_EXPECT_EQ(test, possible(10, 32, 5, 0, 0).temperature_ms, 795);
	KUNIT_EXPECT_EQ(test, possible(10, 32, 20, 0, 0).temperature_ms, 1110);
	KUNIT_EXPECT_EQ(test, possible(50, 32, 10, 0, 0).temperature_ms, 980);
}

static struct kunit_case supervisor_cases[] = {
	KUNIT_CASE(a_limit_itself_is_allowed),
	KUNIT_CASE(the_monitors_thresholds_do_not_count),
	KUNIT_CASE(a_cause_trips_after_the_delay),
	KUNIT_CASE(only_a_good_sample_restarts_the_delay),
	KUNIT_CASE(a_fault_that_moves_keeps_its_time),
	KUNIT_CASE(a_fault_cannot_hide_between_two_turns),
	KUNIT_CASE(one_excursion_of_slow_inputs_is_no_spell),
	KUNIT_CASE(a_railed_current_is_an_overcurrent),
	KUNIT_CASE(a_cell_at_its_lower_limit_is_depleted),
	KUNIT_CASE(a_held_result_gets_its_time_to_end),
	KUNIT_CASE(silence_trips_in_time),
	KUNIT_CASE(a_late_sample_gains_no_time),
	KUNIT_CASE(an_input_that_is_never_measured_trips),
	KUNIT_CASE(a_period_allows_for_itself_and_a_wake_up),
	KUNIT_CASE(an_open_wire_does_not_wait),
	KUNIT_CASE(feedback_tells_only_of_its_switch),
	KUNIT_CASE(the_oldest_cause_is_first),
	KUNIT_CASE(a_round_needs_a_new_conversion_of_each_input),
	KUNIT_CASE(a_range_needs_every_value),
	KUNIT_CASE(only_an_overvoltage_may_be_balanced),
	KUNIT_CASE(the_most_telling_fault_is_named),
	KUNIT_CASE(each_slow_part_shows_in_the_reaction),
	{ }
};

static struct kunit_suite supervisor_suite = {
	.name = "supervisor",
	.test_cases = supervisor_cases,
};

kunit_test_suite(supervisor_suite);

MODULE_DESCRIPTION("Tests of the battery pack supervisor's rules");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_KUNIT_NAMESPACE);
