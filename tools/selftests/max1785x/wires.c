// SPDX-License-Identifier: GPL-2.0-only
/* The open-wire test: what it finds, and what it costs streams and events */

#include "family.h"

static void check_finds(const char *taps)
{
	file_write(device_file("diagnose"), "open_wire");
	CHECK_TEXT(file_read(device_file("open_wires")), taps);

	files_undo();
	file_write(device_file("diagnose"), "open_wire");
	CHECK_EQ(counter("fault_count"), 0);
}

CASE(the_default_time_finds_a_wire_behind_100_nf_at_the_least_current)
{
	sim_set("open_wire_settling_us", 48000);
	chip_set_mask(1, "open_wires", 1 << 7);
	check_finds("chip1:C7");
}

CASE(the_time_follows_the_board)
{
	pack_use_named("large_filters");
	chip_set_mask(2, "open_wires", 1 << 5);
	check_finds("chip2:C5");

	pack_use_named("small_filters");
	chip_set_mask(1, "open_wires", 1 << 9);
	check_finds("chip1:C9");
}

CASE(a_lost_command_does_not_fail_a_test)
{
	static const char *const tests[] = { "open_wire", "self_test" };
	double recoveries = counter("recoveries");

	for (int i = 0; i < ARRAY_SIZE(tests); i++) {
		check_reads_true(pack_cell(0, 1));
		chip_set(1, "drop_conversion", 2);
		chip_set(2, "drop_config", 2);
		file_write(device_file("diagnose"), tests[i]);
		CHECK_EQ(file_number(chip_file(1, "drop_conversion")), 0);
	}
	CHECK_EQ(counter("recoveries"), recoveries);
	CHECK_EQ(counter("fault_count"), 0);
}

/* The longest time between two scans of a 40 Hz stream, while an event keeps the test running */
static double longest_gap_ms(void)
{
	double longest = 0, last, end;

	stream.count = 0;
	for (int chip = 0; chip < pack->chips; chip++)
		for (int cell = 1; cell <= 14; cell++)
			stream_add(&stream, pack_cell(chip, cell));
	file_change(device_file("sampling_frequency"), "40", "100");
	stream_start(&stream, 4096);
	check_streams_true(&stream, 2);
	event_arm(pack_cell(1, 1), "rising", 4500);

	for (end = now_ms() + 20000; now_ms() < end; ) {
		last = stream.time_ms;
		check_streams_true(&stream, 1);
		longest = fmax(longest, stream.time_ms - last);
	}

	return longest;
}

CASE(with_the_default_time_a_test_costs_a_40_hz_stream_two_scans)
{
	pack_use_named("eight");
	CHECK_IN(longest_gap_ms(), 60, 76);
}

CASE(with_small_filters_a_test_costs_a_40_hz_stream_no_scan)
{
	double dropped;

	pack_use_named("small_filters");
	dropped = counter("scans_dropped");
	CHECK_IN(longest_gap_ms(), 24, 30);
	CHECK_EQ(counter("scans_dropped"), dropped);
}

static void check_told_within(const char *name, double bound_ms)
{
	double time_ms, worst_ms = 0;
	struct channel *cell;
	bool rising;

	pack_use_named(name);
	cell = pack_cell(pack->chips - 1, 14);
	event_arm(cell, "rising", 4200);
	for (int i = 0; i < 60; i++) {
		double crossed;

		pause_ms(500 + 7 * i);
		file_write_after(0.1, device_file("diagnose"), i % 4 ? "open_wire" : "self_test");
		pause_ms(0.2 + i);
		crossed = now_ms();
		channel_set_truth(cell, 4300);
		CHECK(event_next(1000, &rising, &time_ms) == cell);
		worst_ms = fmax(worst_ms, now_ms() - crossed);
		file_await_write();
		channel_set_truth(cell, 3600);
	}
	ksft_print_msg("%s: events within %.0f ms\n", name, worst_ms);
	CHECK_IN(worst_ms, 0, bound_ms);
}

CASE(a_cell_that_crosses_its_limit_during_a_test_is_told_within_150_ms)
{
	check_told_within("longest", 150);
}

CASE(large_filters_delay_an_event_as_the_manual_says)
{
	check_told_within("large_filters", 1.2 * 200 + 90);
}
