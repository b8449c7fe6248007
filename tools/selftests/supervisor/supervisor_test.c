// SPDX-License-Identifier: GPL-2.0-only
/* What trips the supervisor, and what follows. Run it in virtual time with -D SUPERVISED. */

#include <fcntl.h>
#include <linux/netlink.h>
#include <poll.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "battery.h"

/* Enough to meet the periodic wire test at many of its phases */
#define EXCURSIONS	150

static void trip_by(struct channel *channel, double value)
{
	begin_cause();
	channel_set_truth(channel, value);
	check_falls_within(strcmp(channel->kind, "cell") ? TEMPERATURE_MS : VOLTAGE_MS);
}

static void trip_by_overvoltage(void)
{
	trip_by(last_channel("cell"), MAX_MV + 50);
}

static void mend_and_clear(void)
{
	files_undo();
	clear_trip();
}

/* This one comes first: the line has risen once since the boot. */
CASE(a_healthy_pack_is_ok)
{
	begin_cause();
	check_stays_high(2 * OPEN_WIRE_MS);
	CHECK_EQ(line_number("ok_edges"), 1);
	CHECK_TEXT(trip_cause(), "none");
}

CASE(every_cell_and_thermistor_is_watched)
{
	int i;

	for (i = 0; i < pack->num_channels; i++) {
		struct channel *channel = &pack->channels[i];
		bool over = i % 2;

		test_context("%s", channel->label);
		if (!strcmp(channel->kind, "cell")) {
			trip_by(channel, over ? MAX_MV + 3 : MIN_MV - 3);
			check_trip(channel, over ? "overvoltage" : "undervoltage");
		} else if (!strcmp(channel->kind, "temp")) {
			trip_by(channel, over ? MAX_MC + 300 : MIN_MC - 300);
			check_trip(channel, over ? "overtemp" : "undertemp");
		} else {
			continue;
		}
		mend_and_clear();
	}
}

CASE(values_just_within_the_limits_do_not_trip)
{
	begin_cause();
	channel_set_truth(pack_cell(0, 1), MIN_MV + 3);
	channel_set_truth(last_channel("cell"), MAX_MV - 3);
	channel_set_truth(pack_find(0, "temp", 1), MIN_MC + 300);
	channel_set_truth(last_channel("temp"), MAX_MC - 300);
	set_current(CHARGE_MA - 100);
	check_stays_high(2 * TEMPERATURE_MS);
	set_current(-DISCHARGE_MA + 100);
	check_stays_high(2 * VOLTAGE_MS);
}

/* A closed switch, and a test's current, bend the readings of the cells around them. */
CASE(balancing_and_tests_beside_cells_near_their_limits_do_not_trip)
{
	begin_cause();
	channel_set_truth(pack_cell(0, 3), MAX_MV - 3);
	channel_set_truth(pack_cell(0, 4), MIN_MV + 20);
	channel_set_truth(last_channel("temp"), MIN_MC + 300);
	wait_ms(VOLTAGE_MS);
	CHECK_EQ(balance(pack_cell(0, 4), 60), 0);
	check_stays_high(OPEN_WIRE_MS);
	CHECK(closed_switches(0));
	file_write(device_file("diagnose"), "all");
	check_stays_high(TEMPERATURE_MS);
}

CASE(a_cell_that_swings_from_one_limit_to_the_other_trips)
{
	int i;

	begin_cause();
	for (i = 0; i < VOLTAGE_MS / (HARMLESS_MS / 2); i++) {
		channel_set_truth(last_channel("cell"), i % 2 ? MAX_MV + 50 : MIN_MV - 50);
		wait_ms(HARMLESS_MS / 2);
	}
	check_falls_within(VOLTAGE_MS);
}

CASE(charge_and_discharge_have_their_own_limits)
{
	static const double currents[] = { CHARGE_MA + 100, -DISCHARGE_MA - 100, -40000 };
	int i;

	if (!has_current())
		test_skip("the chip measures no current");

	for (i = 0; i < ARRAY_SIZE(currents); i++) {
		begin_cause();
		set_current(currents[i]);
		check_falls_within(VOLTAGE_MS);
		check_trip(last_channel("current"), "overcurrent");
		mend_and_clear();
	}
}

CASE(a_cell_beyond_the_converters_range_trips)
{
	trip_by(last_channel("cell"), 6500);
	mend_and_clear();
	trip_by(pack_cell(0, 2), 0);
}

CASE(a_broken_thermistor_trips)
{
	static const char *const faults[] = { "open", "short" };
	struct channel *sensor = last_channel("temp");
	int i;

	for (i = 0; i < ARRAY_SIZE(faults); i++) {
		begin_cause();
		file_change(chip_file(sensor->chip, text_of("temp%d_fault", sensor->number)),
			    faults[i], NULL);
		check_falls_within(TEMPERATURE_MS);
		check_trip(sensor, faults[i]);
		mend_and_clear();
	}
}

CASE(a_cut_cable_trips_and_says_so)
{
	begin_cause();
	sim_set("reachable", pack->chips - 1);
	check_falls_within(VOLTAGE_MS);
	check_trip_fault("no_data");
	if (pack->survives_cut)
		CHECK(strstr(trip_cause(), text_of("chip%d_", pack->chips - 1)));
}

CASE(a_reset_trips_only_if_the_recovery_outlasts_the_delay)
{
	int i;

	for (i = 0; i < 8; i++) {
		wait_ms(TEMPERATURE_MS * (1 + next_phase()));
		begin_cause();
		file_write(chip_file(i % pack->chips, "reset"), "1");
		if (pack->family->recovery_ms <= HARMLESS_MS) {
			check_stays_high(TEMPERATURE_MS);
		} else {
			check_falls_within(TEMPERATURE_MS);
			clear_trip();
		}
	}
}

static void check_excursions(const char *file, double value)
{
	char path[128];
	int i;

	snprintf(path, sizeof(path), "%s", file);
	test_context("%s", path);
	begin_cause();
	for (i = 0; i < EXCURSIONS; i++) {
		file_change(path, text_of("%.0f", value), NULL);
		wait_ms(HARMLESS_MS);
		files_undo();
		check_stays_high(TEMPERATURE_MS * (1 + next_phase()));
	}
}

CASE(a_voltage_beyond_its_limit_for_100_ms_does_not_trip)
{
	check_excursions(chip_file(pack->chips - 1, "cell4_uv"), 1000 * (MAX_MV + 100));
	check_excursions(chip_file(0, "cell1_uv"), 1000 * (MIN_MV - 500));
}

CASE(a_temperature_beyond_its_limit_for_100_ms_does_not_trip)
{
	check_excursions(chip_file(pack->chips - 1, "temp2_mdegc"), MAX_MC + 20000);
}

CASE(a_current_beyond_its_limit_for_100_ms_does_not_trip)
{
	if (!has_current())
		test_skip("the chip measures no current");

	check_excursions(sim_file("current_ua"), -1000 * (DISCHARGE_MA + 2000));
}

CASE(a_fault_that_moves_from_cell_to_cell_trips)
{
	int i;

	begin_cause();
	for (i = 0; i < 4; i++) {
		channel_set_truth(pack_cell(0, 1 + i), MAX_MV + 30);
		if (i)
			channel_set_truth(pack_cell(0, i), 3700);
		wait_ms(1.5 * HARMLESS_MS);
	}
	check_falls_within(VOLTAGE_MS);
	check_trip_fault("overvoltage");
}

CASE(all_inputs_beyond_their_limits_for_100_ms_do_not_trip)
{
	int i, j;

	begin_cause();
	for (i = 0; i < EXCURSIONS; i++) {
		for (j = 0; j < pack->num_channels; j++) {
			struct channel *channel = &pack->channels[j];

			if (!strcmp(channel->kind, "temp"))
				channel_set_truth(channel, MAX_MC + 5000);
			else if (!strcmp(channel->kind, "cell"))
				channel_set_truth(channel, MAX_MV + 30);
		}
		wait_ms(HARMLESS_MS);
		files_undo();
		check_stays_high(TEMPERATURE_MS * (1 + next_phase()));
	}
}

CASE(a_stack_that_is_not_the_sum_of_its_cells_trips)
{
	if (!has_current())
		test_skip("the emulator has no such fault for this chip");

	begin_cause();
	file_change(chip_file(0, "stack_error_uv"), "3000000", NULL);
	check_falls_within(START_MS);
	CHECK_TEXT(trip_cause(), "monitor mismatch");
	CHECK_EQ(file_try_write(battery_file("trip_clear"), "1"), -EBUSY);
}

CASE(thresholds_for_events_do_not_move_the_limits)
{
	struct channel *cell = last_channel("cell");

	begin_cause();
	event_arm(cell, "rising", 3000);
	check_stays_high(2 * VOLTAGE_MS);
	event_arm(cell, "rising", 4500);
	trip_by_overvoltage();
}

CASE(an_open_wire_trips)
{
	begin_cause();
	chip_set_mask(pack->chips - 1, "open_wires", 1 << 4);
	check_falls_within(OPEN_WIRE_MS);
	/* On a BQ769x2 the two cells beside it go beyond their limits instead. */
	if (!has_current())
		check_trip_fault("open_wire");
	CHECK(file_try_write(battery_file("trip_clear"), "1"));
}

CASE(a_stuck_switch_that_a_self_test_finds_trips)
{
	if (strcmp(pack->family->prefix, "max"))
		test_skip("the chip cannot test its switches");

	chip_set_mask(1, "stuck_closed", 1 << 4);
	begin_cause();
	file_write(device_file("diagnose"), "self_test");
	check_falls_within(START_MS);
	check_trip(pack_cell(1, 5), "balance_switch");
	files_undo();
	file_write(device_file("diagnose"), "self_test");
}

static void check_chips_own_trip(const char *file, long mask, const char *fault)
{
	if (!has_current())
		test_skip("the chip has no protections of its own");

	begin_cause();
	chip_set_mask(0, file, mask);
	check_falls_within(VOLTAGE_MS);
	check_trip_fault(fault);
	wait_ms(START_MS);
	CHECK(file_try_write(battery_file("trip_clear"), "1"));
	files_undo();
}

CASE(the_chips_own_protection_trips)
{
	/* OCD1, while the current is 0 */
	check_chips_own_trip("raised_faults", 1 << 5, "protection");
}

CASE(the_chips_permanent_fail_trips)
{
	/* SOV, which takes no value away */
	check_chips_own_trip("raised_pf", 1 << 1, "permanent_fail");
	file_write(chip_file(0, "reset"), "1");
}

CASE(a_trip_latches_with_its_first_cause)
{
	trip_by_overvoltage();
	channel_set_truth(pack_cell(0, 1), MIN_MV - 50);
	check_stays_low(2 * VOLTAGE_MS);
	check_trip(last_channel("cell"), "overvoltage");
	files_undo();
	check_stays_low(OPEN_WIRE_MS);
	check_trip(last_channel("cell"), "overvoltage");

	file_write(battery_file("trip_clear"), "1");
	CHECK_TEXT(trip_cause(), "none");
	check_rises_within(VOLTAGE_MS);
}

CASE(no_trip_is_cleared_while_any_cause_stands)
{
	struct channel *cell = last_channel("cell");
	double healthy = channel_truth(cell), edges;

	trip_by_overvoltage();
	edges = line_number("ok_edges");
	CHECK_EQ(file_try_write(battery_file("trip_clear"), "1"), -EBUSY);

	channel_set_truth(last_channel("temp"), MAX_MC + 500);
	channel_set_truth(cell, healthy);
	wait_ms(TEMPERATURE_MS);
	CHECK_EQ(file_try_write(battery_file("trip_clear"), "1"), -EBUSY);

	files_undo();
	sim_set("reachable", 0);
	wait_ms(TEMPERATURE_MS);
	CHECK_EQ(file_try_write(battery_file("trip_clear"), "1"), -EBUSY);
	check_trip(cell, "overvoltage");
	CHECK_EQ(line_number("ok_edges"), edges);
}

CASE(only_a_1_clears_a_trip)
{
	static const char *const others[] = { "0", "2", "-1", "", "clear" };
	int i;

	trip_by_overvoltage();
	files_undo();
	wait_ms(VOLTAGE_MS);
	for (i = 0; i < ARRAY_SIZE(others); i++) {
		test_context("\"%s\"", others[i]);
		CHECK_EQ(file_try_write(battery_file("trip_clear"), others[i]), -EINVAL);
	}
	check_stays_low(VOLTAGE_MS);
}

CASE(clearing_no_trip_changes_nothing)
{
	begin_cause();
	file_write(battery_file("trip_clear"), "1");
	check_stays_high(VOLTAGE_MS);
}

CASE(poll_wakes_at_a_trip_and_at_its_clearing)
{
	struct pollfd trip = { .fd = open(battery_file("trip"), O_RDONLY), .events = POLLPRI };
	char text[64];

	CHECK_EQ(read(trip.fd, text, sizeof(text)), strlen("none\n"));
	CHECK_EQ(poll(&trip, 1, TEMPERATURE_MS), 0);
	channel_set_truth(last_channel("cell"), MAX_MV + 50);
	CHECK_EQ(poll(&trip, 1, VOLTAGE_MS), 1);
	CHECK_EQ(line_number("ok_line"), 0);
	CHECK(pread(trip.fd, text, sizeof(text), 0) > strlen("none\n"));
	CHECK_EQ(poll(&trip, 1, TEMPERATURE_MS), 0);
	mend_and_clear();
	CHECK_EQ(poll(&trip, 1, 0), 1);
	close(trip.fd);
}

/* Counts the battery's uevents that have come and hold @text. */
static int count_uevents(int socket, const char *text)
{
	char event[4096];
	int count = 0;
	ssize_t len;

	while ((len = recv(socket, event, sizeof(event), MSG_DONTWAIT)) > 0)
		count += strstr(event, "change@") && strstr(event, "/power_supply/battery0") &&
			 memmem(event, len, text, strlen(text));

	return count;
}

CASE(a_trip_sends_a_uevent)
{
	struct sockaddr_nl kernel = { .nl_family = AF_NETLINK, .nl_groups = 1 };
	int events = socket(AF_NETLINK, SOCK_DGRAM, NETLINK_KOBJECT_UEVENT);

	CHECK_EQ(bind(events, (struct sockaddr *)&kernel, sizeof(kernel)), 0);
	wait_ms(TEMPERATURE_MS);
	CHECK_EQ(count_uevents(events, ""), 0);
	trip_by_overvoltage();
	wait_ms(HARMLESS_MS);
	CHECK_EQ(count_uevents(events, "POWER_SUPPLY_HEALTH=Over voltage"), 1);
	close(events);
}

CASE(a_trip_logs_one_line)
{
	struct channel *cell = last_channel("cell");
	int lines = kernel_log_count("battery0: "), causes;
	char cause[64];

	snprintf(cause, sizeof(cause), "%s overvoltage", cell->label);
	causes = kernel_log_count(cause);
	trip_by_overvoltage();
	channel_set_truth(last_channel("temp"), MAX_MC + 500);
	wait_ms(OPEN_WIRE_MS);
	CHECK_EQ(kernel_log_count("battery0: ") - lines, 1);
	CHECK_EQ(kernel_log_count(cause) - causes, 1);
}

static void start_discharge(struct channel *cell)
{
	CHECK_EQ(balance(cell, 60), 0);
	CHECK(closed_switches(cell->chip) & 1 << (cell->number - 1));
}

static void check_no_discharge(struct channel *cell)
{
	double before, after, opened;

	wait_ms(HARMLESS_MS + pack->family->switch_delay_ms);
	switch_history(cell, &before, &opened);
	wait_ms(2 * TEMPERATURE_MS);
	switch_history(cell, &after, &opened);
	CHECK_EQ(after - before, 0);
}

/* No rule of balancing forbids this one: it is of another cell, on another chip if there is one. */
CASE(a_trip_ends_discharges)
{
	struct channel *cell = pack_cell(0, 2);

	start_discharge(cell);
	trip_by(last_channel("cell"), MIN_MV - 50);
	check_no_discharge(cell);
	CHECK_EQ(balance(cell, 60), -ERANGE);
	check_no_discharge(cell);

	mend_and_clear();
	check_no_discharge(cell);
	start_discharge(cell);
}

CASE(an_overvoltage_may_still_be_balanced)
{
	struct channel *cell = last_channel("cell");

	start_discharge(cell);
	trip_by_overvoltage();
	wait_ms(VOLTAGE_MS);
	CHECK(closed_switches(cell->chip));
	file_write(channel_file(cell, "balance_switch_en"), "0");
	start_discharge(cell);
}

CASE(another_cause_ends_the_balancing_of_an_overvoltage)
{
	struct channel *cell = last_channel("cell");

	trip_by_overvoltage();
	start_discharge(cell);
	channel_set_truth(pack_cell(0, 1), MIN_MV - 50);
	wait_ms(VOLTAGE_MS);
	check_no_discharge(cell);
}

static void check_heartbeat_is_still(double ms)
{
	double edges = line_number("heartbeat_edges");

	wait_ms(ms);
	CHECK_EQ(line_number("heartbeat_edges") - edges, 0);
}

CASE(the_heartbeat_has_an_edge_for_each_good_round)
{
	double conversions = file_number(chip_file(0, "conversions"));
	double edges = line_number("heartbeat_edges");
	int i;

	for (i = 0; i < 20; i++) {
		wait_ms(VOLTAGE_MS * (1 + next_phase()));
		CHECK_TIME(now_ms() - line_time("heartbeat_edge_ns"), 0, VOLTAGE_MS);
	}
	CHECK_IN(line_number("heartbeat_edges") - edges, 1,
		 file_number(chip_file(0, "conversions")) - conversions + 1);
}

CASE(the_heartbeat_stops_at_a_trip)
{
	trip_by(last_channel("temp"), MAX_MC + 500);
	check_heartbeat_is_still(TEMPERATURE_MS);
	files_undo();
	check_heartbeat_is_still(2 * TEMPERATURE_MS);
	clear_trip();
	wait_ms(VOLTAGE_MS);
	CHECK_TIME(now_ms() - line_time("heartbeat_edge_ns"), 0, VOLTAGE_MS);
}

/* The driver's thread hangs in a transfer, while the rest of the kernel runs on. */
CASE(a_stall_stops_the_heartbeat_and_trips)
{
	begin_cause();
	sim_set("stall_us", 3000000);
	while (file_number(sim_file("stall_us")))
		wait_ms(1);
	check_heartbeat_is_still(2900);
	check_falls_within(VOLTAGE_MS);
}

CASE(the_line_is_low_without_the_supervisor)
{
	begin_cause();
	battery_unbind();
	CHECK_EQ(line_number("ok_line"), 0);
	check_heartbeat_is_still(VOLTAGE_MS);
	check_stays_low(VOLTAGE_MS);

	CHECK_EQ(battery_bind(), 0);
	check_rises_within(START_MS);
	trip_by_overvoltage();
}

static void check_never_rises(const char *file, const char *value)
{
	char path[128];
	double edges;

	snprintf(path, sizeof(path), "%s", file);
	test_context("%s", path);
	check_rises_within(START_MS);
	/* The driver then has a good sample, which is out of date. */
	battery_unbind();
	edges = line_number("ok_edges");
	file_change(path, value, NULL);
	wait_ms(pack->family->age_ms);
	CHECK_EQ(battery_bind(), 0);
	wait_ms(START_MS);
	CHECK_EQ(line_number("ok_edges") - edges, 0);
	mend_and_clear();
}

CASE(the_line_is_low_until_every_input_was_seen_good)
{
	check_never_rises(chip_file(pack->chips - 1, "cell5_uv"), "4250000");
	check_never_rises(chip_file(pack->chips - 1, "temp2_fault"), "open");
	check_never_rises(sim_file("reachable"), "0");
}

CASE(the_line_does_not_rise_beside_an_open_wire)
{
	check_never_rises(chip_file(pack->chips - 1, "open_wires"), "10");
}

CASE(the_loss_of_the_monitor_drops_the_line)
{
	begin_cause();
	pack_unbind();
	CHECK_EQ(line_number("ok_line"), 0);
	CHECK_TEXT(trip_cause(), "monitor unbound");
	CHECK_EQ(battery_number("present"), 0);
	check_heartbeat_is_still(VOLTAGE_MS);
	check_stays_low(VOLTAGE_MS);

	CHECK_EQ(pack_bind(), 0);
	wait_ms(START_MS);
	clear_trip();
	trip_by_overvoltage();
}

CASE(the_supervisor_waits_for_a_monitor_that_binds_later)
{
	battery_unbind();
	pack_unbind();
	file_write("/sys/bus/platform/drivers_probe", "battery0");
	check_stays_low(VOLTAGE_MS);
	CHECK_EQ(pack_bind(), 0);
	check_rises_within(START_MS);
	trip_by_overvoltage();
}

static void suspend(void)
{
	file_write("/sys/class/rtc/rtc0/wakealarm", "+5");
	file_write("/sys/power/state", "mem");
}

CASE(the_line_is_low_during_a_suspend)
{
	double edges = line_number("ok_edges"), began = now_ms();

	suspend();
	CHECK_IN(line_time("ok_fell_ns"), began, now_ms());
	check_stays_low(START_MS);
	CHECK_EQ(line_number("ok_edges") - edges, 1);
	CHECK_TEXT(trip_cause(), "host suspended");
	clear_trip();
	trip_by_overvoltage();
}

CASE(a_fault_from_the_time_of_a_suspend_keeps_the_line_low)
{
	double edges = line_number("ok_edges"), end = now_ms() + START_MS;

	channel_set_truth(last_channel("temp"), MAX_MC + 500);
	suspend();
	while (now_ms() < end) {
		CHECK_EQ(file_try_write(battery_file("trip_clear"), "1"), -EBUSY);
		wait_ms(HARMLESS_MS / 2);
	}
	CHECK_EQ(line_number("ok_edges") - edges, 1);
}

CASE(a_trip_outlasts_a_suspend)
{
	trip_by_overvoltage();
	files_undo();
	suspend();
	check_stays_low(START_MS);
	check_trip(last_channel("cell"), "overvoltage");
}

/* Each would slow the cells' readings down, on the family that has it. */
CASE(a_setting_is_refused_or_the_times_hold)
{
	static const char *const settings[][2] = {
		{ "oversampling_ratio", "128" },
		{ "in_voltage-voltage_filter_low_pass_3db_frequency", "26" },
		{ "in_voltage-voltage_filter_low_pass_3db_frequency", "0.625" },
		{ "cell_view", "filtered" },
		{ "cell_view", "average" },
		{ "sampling_frequency", "0.01" },
	};
	int i;

	for (i = 0; i < ARRAY_SIZE(settings); i++) {
		int refusals = kernel_log_count("it could trip within"), error;
		const char *name = settings[i][0];
		char old[32];

		test_context("%s", name);
		snprintf(old, sizeof(old), "%s", file_try_read(device_file(name)) ?: "");
		error = file_try_write(device_file(name), settings[i][1]);
		if (error == -ERANGE) {
			CHECK_EQ(kernel_log_count("it could trip within") - refusals, 1);
			CHECK_TEXT(file_read(device_file(name)), old);
		}
		/* The part may lack the setting, or this value of it. */
		if (error)
			continue;

		file_change(device_file(name), settings[i][1], old);
		begin_cause();
		check_stays_high(2 * TEMPERATURE_MS);
		trip_by(last_channel("cell"), MAX_MV + 5);
		channel_set_truth(last_channel("cell"), 3500);
		clear_trip();
	}
}

static void check_extremes(const char *kind, const char *name, double scale, double error)
{
	double lowest = INFINITY, highest = -INFINITY;
	int i;

	for (i = 0; i < pack->num_channels; i++) {
		if (strcmp(pack->channels[i].kind, kind))
			continue;

		lowest = fmin(lowest, channel_truth(&pack->channels[i]));
		highest = fmax(highest, channel_truth(&pack->channels[i]));
	}
	CHECK_NEAR(battery_number(text_of("%s_min", name)) / scale, lowest, error);
	CHECK_NEAR(battery_number(text_of("%s_max", name)) / scale, highest, error);
}

CASE(the_battery_shows_the_packs_values)
{
	double cell_error = channel_tolerance(pack_cell(0, 1)), sum = 0;
	int chip;

	channel_set_truth(pack_cell(pack->chips / 2, 7), 4011);
	channel_set_truth(pack_cell(pack->chips - 1, 3), 2933);
	channel_set_truth(pack_find(pack->chips / 2, "temp", 1), 71500);
	channel_set_truth(last_channel("temp"), -7300);
	wait_ms(TEMPERATURE_MS);

	for (chip = 0; chip < pack->chips; chip++)
		sum += channel_truth(pack_find(chip, "sum", 0));
	CHECK_NEAR(battery_number("voltage_now") / 1000, sum,
		   cell_error * pack->chips * pack->cells);
	check_extremes("cell", "cell_voltage", 1000, cell_error);
	check_extremes("temp", "cell_temp", 1, channel_tolerance(last_channel("temp")));
	CHECK_NEAR(battery_number("temp"), 715, 1);
	CHECK_TEXT(file_read(battery_file("type")), "Battery");
	CHECK_TEXT(file_read(battery_file("health")), "Good");
	CHECK_TEXT(file_read(battery_file("scope")), "Device");
	CHECK_EQ(battery_number("present"), 1);
	CHECK(!file_try_read(battery_file("capacity")));
}

CASE(the_status_follows_the_current)
{
	if (!has_current()) {
		CHECK(!file_try_read(battery_file("current_now")));
		CHECK_TEXT(file_read(battery_file("status")), "Unknown");
		return;
	}

	set_current(4321);
	wait_ms(START_MS);
	CHECK_NEAR(battery_number("current_now"), 4321000, 2000);
	CHECK_TEXT(file_read(battery_file("status")), "Charging");
	set_current(-12345);
	wait_ms(START_MS);
	CHECK_NEAR(battery_number("current_now"), -12345000, 2000);
	CHECK_TEXT(file_read(battery_file("status")), "Discharging");
}

CASE(the_health_names_the_trip)
{
	trip_by_overvoltage();
	CHECK_TEXT(file_read(battery_file("health")), "Over voltage");
	mend_and_clear();
	trip_by(last_channel("temp"), MAX_MC + 500);
	CHECK_TEXT(file_read(battery_file("health")), "Overheat");
	mend_and_clear();
	trip_by(last_channel("temp"), MIN_MC - 500);
	CHECK_TEXT(file_read(battery_file("health")), "Cold");
	mend_and_clear();
	CHECK_TEXT(file_read(battery_file("health")), "Good");
}

CASE(no_sum_or_extreme_is_given_unless_every_input_has_a_value)
{
	static const char *const names[] = {
		"temp", "cell_temp_min", "cell_temp_max",
		"voltage_now", "cell_voltage_min", "cell_voltage_max",
	};
	int i;

	file_change(chip_file(pack->chips - 1, "temp1_fault"), "open", NULL);
	wait_ms(TEMPERATURE_MS);
	for (i = 0; i < ARRAY_SIZE(names); i++) {
		test_context("%s, with an open thermistor", names[i]);
		CHECK_EQ(!file_try_read(battery_file(names[i])), !!strstr(names[i], "temp"));
	}

	files_undo();
	sim_set("reachable", pack->chips - 1);
	wait_ms(TEMPERATURE_MS);
	for (i = 0; i < ARRAY_SIZE(names); i++) {
		test_context("%s, with a cut cable", names[i]);
		CHECK(!file_try_read(battery_file(names[i])));
	}
	CHECK(strstr(file_read(battery_file("uevent")), "POWER_SUPPLY_HEALTH="));
	CHECK(strcmp(file_read(battery_file("health")), "Good"));
}

int main(int argc, char **argv)
{
	pack_use(0);
	battery_use("battery0");
	check_rises_within(START_MS);

	return tests_run(argc, argv, battery_finish_case);
}
