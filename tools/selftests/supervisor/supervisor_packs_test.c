// SPDX-License-Identifier: GPL-2.0-only
/* Supervisors of other shapes than the rig's. Run it in virtual time on packs.dts. */

#include <stdio.h>

#include "battery.h"

#define AMPLIFIER_UV_PER_MA	20
#define PATIENT_DELAY_MS	2000
#define STORED_PERIOD_MS	60000

static void use(const char *name)
{
	static char battery[32];

	snprintf(battery, sizeof(battery), "%s-battery", name);
	pack_use_named(name);
	battery_use(battery);
	wait_ms(START_MS);
}

static double sum_of_chips(int first)
{
	double mv = 0;

	while (first < pack->chips)
		mv += channel_truth(pack_find(first++, "sum", 0));

	return mv;
}

CASE(monitors_in_series_add_up)
{
	double mv;

	use("lower");
	channel_set_truth(pack_cell(1, 2), 3001);
	mv = sum_of_chips(0);
	pack_use_named("upper");
	channel_set_truth(pack_cell(1, 16), 3902);
	wait_ms(VOLTAGE_MS);
	CHECK_NEAR(battery_number("voltage_now") / 1000, mv + sum_of_chips(0), 10);
	CHECK_NEAR(battery_number("cell_voltage_min") / 1000, 3001, 0.2);
	CHECK_NEAR(battery_number("cell_voltage_max") / 1000, 3902, 0.2);
}

CASE(each_monitor_has_its_own_limits)
{
	use("lower");
	begin_cause();
	channel_set_truth(pack_cell(1, 2), 4100);
	check_stays_high(2 * VOLTAGE_MS);

	pack_use_named("upper");
	begin_cause();
	channel_set_truth(pack_cell(1, 2), 4100);
	check_falls_within(VOLTAGE_MS);
	CHECK(strstr(trip_cause(), "chip1_cell2 overvoltage"));
}

CASE(one_monitor_of_two_that_stalls_stops_the_heartbeat)
{
	use("lower");
	pack_use_named("upper");
	begin_cause();
	sim_set("stall_us", 2000000);
	check_falls_within(VOLTAGE_MS);
	/* The round that was under way may yet have ended. */
	CHECK(line_time("heartbeat_edge_ns") < line_time("ok_fell_ns") - HARMLESS_MS);
}

CASE(the_loss_of_one_monitor_of_two_drops_the_line)
{
	use("lower");
	pack_use_named("upper");
	pack_unbind();
	CHECK_EQ(line_number("ok_line"), 0);
	check_stays_low(START_MS);
	CHECK_EQ(pack_bind(), 0);
	wait_ms(START_MS);
}

CASE(a_trip_ends_the_discharges_of_every_monitor)
{
	use("lower");
	CHECK_EQ(balance(pack_cell(0, 1), 60), 0);
	CHECK(closed_switches(0));
	pack_use_named("upper");
	begin_cause();
	channel_set_truth(pack_cell(1, 2), MIN_MV - 50);
	check_falls_within(VOLTAGE_MS);
	wait_ms(HARMLESS_MS);
	pack_use_named("lower");
	CHECK_EQ(closed_switches(0), 0);
}

CASE(a_string_is_supervised_without_the_rest_of_its_chain)
{
	use("split");
	CHECK_EQ(balance(pack_cell(0, 5), 60), 0);
	begin_cause();
	channel_set_truth(pack_cell(0, 1), MAX_MV + 50);
	check_stays_high(2 * VOLTAGE_MS);
	CHECK_NEAR(battery_number("voltage_now") / 1000, sum_of_chips(1), 5);

	begin_cause();
	channel_set_truth(pack_cell(2, 12), MIN_MV - 50);
	check_falls_within(VOLTAGE_MS);
	check_trip(pack_cell(2, 12), "undervoltage");
	wait_ms(VOLTAGE_MS);
	CHECK_EQ(closed_switches(0), 1 << 4);
}

static void set_amplifier(double ma)
{
	file_write(chip_file(1, "gpio3_uv"), text_of("%.0f", AMPLIFIER_UV_PER_MA * ma));
}

/* The pin starts at a voltage that is far beyond the limit. */
static void use_shunt(void)
{
	pack_use_named("shunt");
	battery_use("shunt-battery");
	set_amplifier(0);
	wait_ms(VOLTAGE_MS);
	clear_trip();
}

CASE(an_amplifier_on_a_monitors_pin_gives_the_current)
{
	use_shunt();
	begin_cause();
	set_amplifier(CHARGE_MA - 100);
	check_stays_high(2 * VOLTAGE_MS);
	CHECK_NEAR(battery_number("current_now") / 1000, CHARGE_MA - 100, 10);
	set_amplifier(-DISCHARGE_MA + 100);
	check_stays_high(2 * VOLTAGE_MS);
	CHECK_NEAR(battery_number("current_now") / 1000, -DISCHARGE_MA + 100, 10);
}

CASE(an_amplifiers_current_trips_in_time_but_not_within_100_ms)
{
	int trial;

	for (trial = 0; trial < 8; trial++) {
		double ma = trial % 2 ? CHARGE_MA + 100 : -DISCHARGE_MA - 100;

		use_shunt();
		wait_ms(VOLTAGE_MS * next_phase());
		begin_cause();
		set_amplifier(ma);
		wait_ms(HARMLESS_MS);
		set_amplifier(0);
		check_stays_high(VOLTAGE_MS * (1 + next_phase()));

		begin_cause();
		set_amplifier(ma);
		check_falls_within(VOLTAGE_MS);
		CHECK(strstr(trip_cause(), "overcurrent"));
	}
	set_amplifier(0);
}

/* The supervisor's own read of the current then hangs too. */
CASE(a_stall_under_an_amplifier_trips_in_time)
{
	use_shunt();
	begin_cause();
	sim_set("stall_us", 3000000);
	check_falls_within(VOLTAGE_MS);
	CHECK(!file_try_read(battery_file("current_now")));
}

CASE(a_switch_that_sticks_closed_while_unused_trips)
{
	use("feedback");
	begin_cause();
	chip_set_mask(2, "stuck_closed", 1 << 6);
	check_falls_within(OPEN_WIRE_MS);
	check_trip(pack_find(2, "feedback", 0), "balance_switch");
}

CASE(a_switch_that_does_not_close_trips)
{
	use("feedback");
	begin_cause();
	CHECK_EQ(balance(pack_cell(1, 7), 60), 0);
	check_stays_high(2 * TEMPERATURE_MS);
	begin_cause();
	chip_set_mask(1, "stuck_open", 1 << 6);
	check_falls_within(TEMPERATURE_MS);
	check_trip(pack_find(1, "feedback", 0), "balance_switch");
}

/* Its lines are on an expander. */
CASE(the_delay_can_be_set)
{
	use("patient");
	begin_cause();
	channel_set_truth(pack_cell(2, 1), MAX_MV + 50);
	wait_ms(PATIENT_DELAY_MS - VOLTAGE_MS / 2);
	/* No round is good meanwhile. */
	CHECK(now_ms() - line_time("heartbeat_edge_ns") > PATIENT_DELAY_MS - VOLTAGE_MS);
	files_undo();
	check_stays_high(PATIENT_DELAY_MS);

	begin_cause();
	channel_set_truth(pack_cell(2, 1), MAX_MV + 50);
	CHECK(check_falls_within(PATIENT_DELAY_MS + VOLTAGE_MS / 2) >
	      PATIENT_DELAY_MS - VOLTAGE_MS / 2);
}

CASE(the_design_values_are_those_of_the_simple_battery)
{
	use("stored");
	CHECK_EQ(battery_number("voltage_min_design"), 108000000);
	CHECK_EQ(battery_number("voltage_max_design"), 151200000);
	CHECK_EQ(battery_number("charge_full_design"), 50000000);
	CHECK_TEXT(file_read(battery_file("scope")), "System");
}

CASE(a_stored_pack_sleeps_between_rounds_and_is_still_watched)
{
	int asleep = 0, second;

	use("stored");
	for (second = 0; second < STORED_PERIOD_MS / 1000; second++) {
		asleep += file_number(chip_file(2, "asleep"));
		CHECK_NEAR(battery_number("voltage_now") / 1000, sum_of_chips(0), 5);
		wait_ms(1000);
	}
	CHECK_IN(asleep, 45, 59);
	CHECK_TEXT(trip_cause(), "none");

	channel_set_truth(pack_cell(2, 3), MIN_MV - 50);
	wait_ms(STORED_PERIOD_MS + START_MS);
	check_trip(pack_cell(2, 3), "undervoltage");
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, battery_finish_case);
}
