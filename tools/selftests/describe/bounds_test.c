// SPDX-License-Identifier: GPL-2.0-only
/* Each input keeps to the limits of its own string and group. Run on bounds.dts. */

#include "pack.h"

#define START_MS	5000
#define NOTICE_MS	1500
#define SUPERVISOR	"/sys/class/power_supply/mixed-battery"

/* In mV or millidegrees */
static const struct bounds {
	int chip;
	const char *kind;
	int number;
	int min, max;
} inputs[] = {
	{ 1, "cell", 4, 3000, 4200 },
	{ 2, "cell", 4, 2600, 3650 },
	{ 0, "temp", 1, -10000, 75000 },
	{ 3, "temp", 1, 0, 72000 },
	{ 1, "temp", 2, -10000, 110000 },
	{ 2, "temp", 2, 0, 110000 },
	{ 0, "temp", 3, -30000, 71000 },
	{ 3, "temp", 3, -30000, 71000 },
};

static const struct bounds *const end = inputs + ARRAY_SIZE(inputs);

static bool is_cell(const struct bounds *input)
{
	return !strcmp(input->kind, "cell");
}

static struct channel *channel_of(const struct bounds *input)
{
	struct channel *channel = pack_find(input->chip, input->kind, input->number);

	test_context("%s", channel->label);

	return channel;
}

/* Put an input just inside or outside one of its limits; returns the fault for that limit. */
static const char *move(const struct bounds *input, bool high, bool outside)
{
	int margin = (is_cell(input) ? 5 : 500) * (high == outside ? 1 : -1);

	channel_set_truth(channel_of(input), (high ? input->max : input->min) + margin);

	return text_of("%s%s", high ? "over" : "under", is_cell(input) ? "voltage" : "temp");
}

static void move_back(void)
{
	files_undo();
	pause_ms(NOTICE_MS);
}

static double threshold(struct channel *channel, const char *name)
{
	return channel_from_code(channel, file_number(event_file(channel, name)));
}

CASE(thresholds_begin_at_the_innermost_limits)
{
	struct channel *die;

	pack_use_named("unsupervised");
	for (const struct bounds *input = inputs; input < end; input++) {
		CHECK_NEAR(threshold(channel_of(input), "falling_value"), input->min, 0.11);
		CHECK_NEAR(threshold(channel_of(input), "rising_value"), input->max, 0.11);
	}

	die = pack_find(3, "die", 0);
	CHECK_EQ(file_number(event_file(die, "rising_value")), INT16_MAX);
	CHECK_EQ(file_number(event_file(die, "falling_value")), INT16_MIN);
}

CASE(faults_begin_at_them)
{
	pack_use_named("unsupervised");
	for (const struct bounds *input = inputs; input < end; input++) {
		for (int high = false; high <= true; high++) {
			char fault[16];

			move(input, high, false);
			pause_ms(STALE_MS);
			CHECK_TEXT(channel_fault(channel_of(input)), "ok");
			snprintf(fault, sizeof(fault), "%s", move(input, high, true));
			pause_ms(STALE_MS);
			CHECK_TEXT(channel_fault(channel_of(input)), fault);
		}
		move_back();
	}
}

/* A cell at its floor or a thermistor at its maximum, with nobody reading */
CASE(discharges_end_at_them)
{
	pack_use_named("unsupervised");
	for (const struct bounds *input = inputs; input < end; input++) {
		struct channel *cell = pack_cell(input->chip, 4);

		move(input, !is_cell(input), false);
		pause_ms(STALE_MS);
		CHECK_EQ(balance(cell, 60), 0);
		pause_ms(NOTICE_MS);
		CHECK_EQ(closed_switches(input->chip), 1 << 3);

		move(input, !is_cell(input), true);
		pause_ms(NOTICE_MS);
		CHECK_EQ(closed_switches(input->chip), 0);
		CHECK_EQ(balance(cell, 60), -ERANGE);
		move_back();
	}
}

CASE(the_supervisor_trips_at_them)
{
	pack_use_named("mixed");
	for (const struct bounds *input = inputs; input < end; input++) {
		for (int high = false; high <= true; high++) {
			char trip[80];

			move(input, high, false);
			pause_ms(NOTICE_MS);
			CHECK_EQ(file_number(sim_file("ok_line")), 1);

			snprintf(trip, sizeof(trip), "%s %s", channel_of(input)->label,
				 move(input, high, true));
			pause_ms(NOTICE_MS);
			CHECK_EQ(file_number(sim_file("ok_line")), 0);
			CHECK_TEXT(file_read(SUPERVISOR "/trip"), trip);

			move_back();
			file_write(SUPERVISOR "/trip_clear", "1");
		}
	}
}

static void check_refused(const char *name, const char *property, const char *label)
{
	pack_use_named(name);
	CHECK(kernel_log_has(text_of("/%s/spi/battery-monitor@0: %s is missing, and %s for %s",
				     name, property, "a supervised monitor needs it", label)));
	CHECK_EQ(file_number(sim_file("ok_edges")), 0);
}

CASE(the_supervisor_refuses_any_input_without_a_limit)
{
	check_refused("no_temp_max", "temperature-max-millicelsius", "chip0_temp1");
	check_refused("no_cell_min", "cell-min-microvolt", "chip2_cell1");

	pack_use_named("rear_only");
	CHECK_EQ(file_number(sim_file("ok_line")), 1);
}

CASE(a_strings_floor_is_its_own_or_the_higher_of_its_minimum_and_the_monitors)
{
	static const int floors_mv[] = { 2900, 3100, 2200 };

	pack_use_named("floors");
	for (int chip = 0; chip < ARRAY_SIZE(floors_mv); chip++) {
		test_context("chip %d", chip);
		channel_set_truth(pack_cell(chip, 1), floors_mv[chip] - 5);
		channel_set_truth(pack_cell(chip, 3), floors_mv[chip] + 5);
		pause_ms(STALE_MS);
		CHECK_EQ(balance(pack_cell(chip, 1), 60), -ERANGE);
		CHECK_EQ(balance(pack_cell(chip, 3), 60), 0);
		CHECK_EQ(closed_switches(chip), 1 << 2);
	}
}

CASE(without_the_host_each_chip_keeps_to_its_strings_floor)
{
	pack_use_named("timed");
	CHECK_EQ(balance(pack_cell(1, 3), 600), 0);
	CHECK_EQ(balance(pack_cell(2, 3), 600), 0);
	pause_ms(NOTICE_MS);

	sim_set("reachable", 0);
	channel_set_truth(pack_cell(1, 3), 3000);
	channel_set_truth(pack_cell(2, 3), 3000);
	pause_ms(70000);
	CHECK_EQ(closed_switches(1), 0);
	CHECK_EQ(closed_switches(2), 1 << 2);
}

int main(int argc, char **argv)
{
	pause_ms(START_MS);

	return tests_run(argc, argv, pack_finish_case);
}
