// SPDX-License-Identifier: GPL-2.0-only
/* No multiplexed sample belongs to another input, whatever goes wrong. Run on muxes.dts. */

#include "stream.h"

#define ROUND_MS	1000
/* On muxes.dts without options */
#define MIXED_SENSORS	17

static struct stream stream;
static int sensors;

/* A degree or more from any other sensor, and from what it was in the case before */
static void set_temperatures(void)
{
	static int turn;

	turn++;
	for (int chip = 0; chip < pack->chips; chip++)
		for (int i = 1; i <= sensors; i++)
			channel_set_truth(pack_find(chip, "temp", i),
					  -30000 + 1000 * ((chip * sensors + i + turn) % 110));
	pause_ms(ROUND_MS);
}

static void stream_sensors(const char *rate)
{
	set_temperatures();
	stream.count = 0;
	for (int chip = 0; chip < pack->chips; chip++)
		for (int i = 1; i <= sensors; i++)
			stream_add(&stream, pack_find(chip, "temp", i));
	stream_add(&stream, pack_cell(1, 1));
	device_set("bad_sample_policy", "mark");
	file_change(device_file("sampling_frequency"), rate, "100");
	stream_start(&stream, 4096);
}

/* Returns the share of the samples that have a value. */
static double check_true_or_marked(int scans)
{
	int values = 0;

	for (int scan = 0; scan < scans; scan++) {
		CHECK(stream_next(&stream, 4000));
		for (int i = 0; i < stream.count; i++) {
			if (isnan(stream.values[i]))
				continue;

			CHECK_NEAR(stream.values[i], stream.truths[i], 100);
			values++;
		}
	}

	return (double)values / scans / stream.count;
}

static void check_stream_recovers(void)
{
	pause_ms(ROUND_MS);
	stream_drain(&stream);
	check_streams_true(&stream, sensors);
}

static void check_only_failed(int chip, int first, int last, const char *fault)
{
	pause_ms(ROUND_MS);
	for (int i = 1; i <= sensors; i++) {
		if (i >= first && i <= last)
			check_has_no_value(pack_find(chip, "temp", i), fault);
		else
			check_reads_true(pack_find(chip, "temp", i));
	}
	CHECK_EQ(file_number(device_file("fault_count")), last - first + 1);
}

static void need_mixed_board(void)
{
	if (sensors != MIXED_SENSORS)
		test_skip("the board has one multiplexer");
}

CASE(every_sensor_reads_under_its_label_and_passes_the_tests)
{
	set_temperatures();
	check_pack_reads_true();
	file_write(device_file("diagnose"), "all");
	CHECK_EQ(file_number(device_file("fault_count")), 0);
	CHECK(!kernel_log_has("single channels"));
}

/* With select lines, one write holds both the channel and the state of the pause. */
CASE(sensors_stream_through_a_discharge_and_the_tests)
{
	stream_sensors("100");
	CHECK_EQ(balance(pack_cell(1, 10), 60), 0);
	file_write(device_file("diagnose"), "all");
	check_streams_true(&stream, 200);
	CHECK_EQ(closed_switches(1), 1 << 9);
}

CASE(a_stream_with_a_step_in_each_scan_keeps_100_hz)
{
	double dropped;

	stream_sensors("100");
	check_streams_true(&stream, 10);
	dropped = file_number(device_file("scans_dropped"));
	check_streams_true(&stream, 300);
	CHECK_EQ(file_number(device_file("scans_dropped")), dropped);
	CHECK_EQ(file_number(device_file("sampling_frequency")), 100);
}

CASE(lost_commands_select_no_wrong_sensor)
{
	static const char *const drops[] = {
		"drop_comm", "drop_config", "drop_clear", "drop_conversion", "drop_unsnap",
	};

	stream_sensors("100000");
	for (int kinds = 1; kinds < 1 << ARRAY_SIZE(drops); kinds++) {
		for (int count = 1; count <= 10; count += 3) {
			test_context("kinds %#x, %d each", kinds, count);
			for (int i = 0; i < ARRAY_SIZE(drops); i++)
				if (kinds & 1 << i)
					file_write(chip_file(1, drops[i]), text_of("%d", count));
			check_true_or_marked(8);
			for (int i = 0; i < ARRAY_SIZE(drops); i++)
				file_write(chip_file(1, drops[i]), "0");
		}
	}
	check_stream_recovers();
}

CASE(a_missed_step_is_no_lost_configuration)
{
	int logged = kernel_log_count("lost its configuration");

	stream_sensors("100");
	chip_set(1, "ignore_writes", 1);
	pause_ms(3 * ROUND_MS);
	chip_set(1, "ignore_writes", 0);
	check_stream_recovers();
	CHECK_EQ(kernel_log_count("lost its configuration"), logged);
}

/* Each releases the select lines. A thermal shutdown does so without the sign of a reset. */
/* A chip that is cut off in a pause stays muted, and has no discharge left to end that. */
CASE(a_cut_in_a_pause_is_no_lost_configuration)
{
	int losses = kernel_log_count("lost its configuration");

	stream_sensors("10000");
	for (int us = 0; us < 24000; us += 1500) {
		test_context("cut after %d us", us);
		CHECK_EQ(balance(pack_cell(0, 3), 1), 0);
		pause_ms(800 + us / 1000.0);
		sim_set("reachable", 1);
		pause_ms(400);
		sim_set("reachable", pack->chips);
		pause_ms(1500);
		stream_drain(&stream);
		CHECK_EQ(kernel_log_count("lost its configuration"), losses);
	}
}

CASE(resets_at_any_moment_of_a_step_select_no_wrong_sensor)
{
	static const char *const resets[] = { "reset", "asleep", "thermal_shutdown" };

	stream_sensors("100000");
	for (int i = 0; i < ARRAY_SIZE(resets); i++) {
		for (double ms = 0; ms < 12; ms += 0.23) {
			test_context("%s after %.2f ms", resets[i], ms);
			stream_drain(&stream);
			check_true_or_marked(1);
			pause_ms(ms);
			file_write(chip_file(1, resets[i]), "1");
			check_true_or_marked(9);
		}
	}
	check_stream_recovers();
	pause_ms(11000);
}

/* The longer one outlasts the chips' watchdogs. */
CASE(stalls_at_any_moment_of_a_step_select_no_wrong_sensor)
{
	static const char *const stalls[] = { "stall_us", "late_us" };

	stream_sensors("100000");
	for (int i = 0; i < 4; i++) {
		for (double ms = 0; ms < 10; ms += 0.7) {
			test_context("%s after %.1f ms", stalls[i % 2], ms);
			stream_drain(&stream);
			check_true_or_marked(1);
			pause_ms(ms);
			file_write(sim_file(stalls[i % 2]), i < 2 ? "30000" : "2500000");
			check_true_or_marked(6);
		}
	}
	check_stream_recovers();
}

CASE(bit_errors_select_no_wrong_sensor)
{
	stream_sensors("100");
	sim_set("bit_error_ppb", 200000);
	CHECK_IN(check_true_or_marked(1000), 0.9, 1);
	sim_set("bit_error_ppb", 0);
	check_stream_recovers();
}

CASE(a_silent_mux_fails_its_own_sensors_only)
{
	need_mixed_board();
	check_pack_reads_true();
	chip_set(1, "mux0_nack", 1);
	check_only_failed(1, 9, 12, "mux");
	chip_set(1, "mux0_nack", 0);
	check_only_failed(1, 1, 0, NULL);
}

CASE(an_open_sensor_does_not_take_its_pins_others_with_it)
{
	file_change(chip_file(1, "temp4_fault"), "open", "ok");
	pause_ms(ROUND_MS);
	check_has_no_value(pack_find(1, "temp", 4), "open");
	file_write(device_file("diagnose"), "open_wire");
	check_only_failed(1, 4, 4, "open");
}

/* A sensor's divider hangs on the reference, so each step must measure that too. */
CASE(a_step_measures_the_reference_with_its_sensor)
{
	set_temperatures();
	for (int i = 1; i <= sensors; i++) {
		pause_ms(ROUND_MS / 2);
		chip_set(1, "ref2_uv", i % 2 ? 2990000 : 3010000);
		check_reads_true(pack_find(1, "temp", i));
	}
}

CASE(a_sick_chip_loses_its_sensors_and_gets_them_back)
{
	stream_sensors("100");
	chip_set(1, "ref2_uv", 2900000);
	pause_ms(2 * ROUND_MS);
	check_has_no_value(pack_find(1, "temp", 1), "reference");
	check_reads_true(pack_find(2, "temp", 1));
	chip_set(1, "ref2_uv", 3000000);
	check_stream_recovers();
}

CASE(the_tests_compare_the_pins_and_a_finding_passes_by_itself)
{
	chip_set(1, "aux2_offset_uv", 12000);
	file_write(device_file("diagnose"), "self_test");
	check_only_failed(1, 1, sensors, "mismatch");

	chip_set(1, "aux2_offset_uv", 0);
	stream_sensors("100");
	check_stream_recovers();

	/* Nobody asks for the wire test that an event brings. */
	streams_close();
	chip_set(1, "aux2_offset_uv", 12000);
	event_arm(pack_cell(0, 1), "rising", 4500);
	pause_ms(4 * 8000);
	check_only_failed(1, 1, sensors, "mismatch");
	chip_set(1, "aux2_offset_uv", 0);
	file_write(device_file("diagnose"), "self_test");
}

/* To the driver, a cable that is cut late in probe looks like wrong channel numbers. */
CASE(chips_that_convert_no_single_channels_get_whole_rounds)
{
	bool bound = true;
	double began;

	/* Probe takes over 50 ms, and ends with the try. */
	for (int ms = 55; !kernel_log_has("single channels"); ms++) {
		CHECK(ms < 100);
		if (bound)
			pack_unbind();
		file_write_after(ms, sim_file("reachable"), "0");
		bound = !pack_bind();
		file_await_write();
		file_write(sim_file("reachable"), text_of("%d", pack->chips));
	}

	set_temperatures();
	check_pack_reads_true();
	pause_ms(ROUND_MS);
	began = now_ms();
	check_reads_true(pack_find(1, "temp", 1));
	CHECK(now_ms() - began > 20);
	pack_unbind();
	CHECK_EQ(pack_bind(), 0);
}

int main(int argc, char **argv)
{
	pack_use(0);
	while (pack_find(0, "temp", sensors + 1))
		sensors++;

	return tests_run(argc, argv, pack_finish_case);
}
