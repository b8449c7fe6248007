// SPDX-License-Identifier: GPL-2.0-only
/* Supplies, reference and thermal shutdown, with nobody asking for a self-test */

#include "family.h"

#define ADSTAT_FAST	0x4e8

static const struct {
	const char *file;
	const char *sick;
	const char *well;
	const char *fault;
} ailments[] = {
	{ "va_uv", "4400000", "5000000", "supply" },
	{ "va_uv", "5600000", "5000000", "supply" },
	{ "vd_uv", "2600000", "3100000", "supply" },
	{ "vd_uv", "3700000", "3100000", "supply" },
	{ "ref1_permille", "1008", "1000", "reference" },
	{ "ref2_uv", "3030000", "3000000", "reference" },
};

/* As in the manual, with one period of a stream at 50 Hz */
static double notice_ms(void)
{
	return 600 + 30 * pack->chips + 20;
}

static void check_comes_and_goes(void)
{
	int i;

	device_set("bad_sample_policy", "mark");
	stream_all_cells_of(2, "50");
	for (i = 0; i < ARRAY_SIZE(ailments); i++) {
		test_context("%s %s", ailments[i].file, ailments[i].sick);
		file_change(chip_file(1, ailments[i].file), ailments[i].sick, NULL);
		check_streams_true(&stream, notice_ms() / 20 + 1);
		check_has_no_value(pack_cell(1, 3), ailments[i].fault);
		check_has_no_value(pack_find(1, "die", 0), ailments[i].fault);

		file_write(chip_file(1, ailments[i].file), ailments[i].well);
		check_streams_true(&stream, notice_ms() / 20 + 1);
		check_reads_true(pack_cell(1, 3));
	}
}

CASE(a_sick_chip_loses_its_values_and_gets_them_back)
{
	on_each_part(check_comes_and_goes);
	CHECK(kernel_log_has("chip 1: supplies out of range: VA reads 4400 mV"));
}

CASE(a_supply_that_collapses_in_a_stream_gives_no_wrong_scan)
{
	int round;

	pack_use_named("ltc6813");
	stream_all_cells_of(1, "100");
	for (round = 0; round < 5; round++) {
		check_streams_true(&stream, 20 + round);
		file_change(chip_file(1, "va_uv"), "2900000", "5000000");
		pause_ms(150);
		file_write(chip_file(1, "va_uv"), "5000000");
	}
	check_streams_true(&stream, 20);
}

CASE(a_chip_that_has_just_fallen_sick_gets_no_discharge)
{
	int i;

	for (i = 0; i < ARRAY_SIZE(ailments); i++) {
		pack_use_named("ltc6811");
		test_context("%s %s", ailments[i].file, ailments[i].sick);
		check_reads_true(pack_cell(1, 3));
		pause_ms(STALE_MS);
		file_change(chip_file(1, ailments[i].file), ailments[i].sick, NULL);
		CHECK(balance(pack_cell(1, 3), 60) < 0);
		CHECK_EQ(closed_switches(1), 0);
		CHECK_EQ(balance(pack_cell(2, 3), 60), 0);
		pack_finish_case();
	}
}

CASE(a_chip_that_falls_sick_stops_discharging)
{
	pack_use_named("ltc6813");
	CHECK_EQ(balance(pack_cell(1, 3), 60), 0);
	CHECK_EQ(balance(pack_cell(2, 4), 60), 0);
	chip_set(1, "vd_uv", 2300000);
	pause_ms(notice_ms() + 300);
	CHECK_EQ(closed_switches(1), 0);
	CHECK_EQ(closed_switches(2), 1 << 3);
}

/* Each dip is too short to be seen twice. */
CASE(one_bad_reading_is_no_finding)
{
	int findings = kernel_log_count("supplies out of range"), dips;

	pack_use_named("ltc6811");
	device_set("bad_sample_policy", "mark");
	stream_all_cells_of(1, "50");
	chip_set(1, "vd_uv", 3100000);
	frames_start();
	for (dips = 0; dips < 2000; dips++) {
		pause_ms(2.7);
		file_write(chip_file(1, "vd_uv"), "2000000");
		pause_ms(1);
		file_write(chip_file(1, "vd_uv"), "3100000");
	}
	frames_stop();

	/* There are more readings than were due, so some have met a dip. */
	CHECK(frames_of(ADSTAT_FAST) > 2000 * 3.7 / 590 + 1);
	CHECK_EQ(kernel_log_count("supplies out of range"), findings);
	check_streams_true(&stream, 300);
}

CASE(the_checks_do_not_move_a_scan)
{
	double last;
	int scan;

	pack_use_named("eight");
	stream_all_cells_of(7, "100");
	check_streams_true(&stream, 5);
	frames_start();
	for (scan = 0; scan < 300; scan++) {
		last = stream.time_ms;
		check_streams_true(&stream, 1);
		CHECK_NEAR(stream.time_ms - last, 10, 0.01);
	}
	frames_stop();
	CHECK_IN(frames_of(ADSTAT_FAST), 3, 5);
}

/* Inside its window it is no fault, but 0.8 % would be over a degree at this temperature. */
CASE(a_thermistor_follows_its_reference_at_once)
{
	struct channel *temp;
	int scan;

	pack_use_named("ltc6811");
	temp = pack_find(1, "temp", 1);
	channel_set_truth(temp, -20000);
	stream.count = 0;
	stream_add(&stream, temp);
	stream_start(&stream, 64);
	for (scan = 0; scan < 20; scan++) {
		check_streams_true(&stream, 1);
		file_change(chip_file(1, "ref2_uv"), scan % 2 ? "2988000" : "3012000", "3000000");
	}
}

CASE(a_thermal_shutdown_passes_by_itself)
{
	pack_use_named("ltc6812");
	stream_all_cells_of(1, "20");
	file_write(chip_file(1, "thermal_shutdown"), "1");
	pause_ms(1000);
	CHECK_TEXT(channel_fault(pack_cell(1, 2)), "thermal_shutdown");
	CHECK(kernel_log_has("chip 1: thermal shutdown"));

	pause_ms(10000);
	CHECK_TEXT(channel_fault(pack_cell(1, 2)), "ok");
	CHECK_EQ(balance(pack_cell(1, 2), 1), 0);

	file_write(device_file("diagnose"), "self_test");
	CHECK_TEXT(channel_fault(pack_cell(1, 2)), "thermal_shutdown");
	file_write(device_file("diagnose"), "self_test");
}
