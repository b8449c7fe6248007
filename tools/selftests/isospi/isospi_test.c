// SPDX-License-Identifier: GPL-2.0-only
/*
 * What the isoSPI families share: timing on slow hosts, and tests beside other work.
 * Run in virtual time on a board PART:CHIPS.
 */

#include <stdlib.h>

#include "stream.h"

#define RAMP_MV		400
#define RAMP_MS		2000
/* The link measures its host no more often than this. */
#define LEARN_MS	250

static struct stream stream;

static struct channel *far_cell(void)
{
	return pack_cell(pack->chips - 1, pack->cells);
}

static double counter(const char *name)
{
	return file_number(device_file(name));
}

static void start_stream(const char *rate, bool with_pins)
{
	stream.count = 0;
	stream_add(&stream, far_cell());
	for (int cell = 1; cell <= pack->cells; cell++)
		stream_add(&stream, pack_cell(0, cell));
	if (with_pins) {
		stream_add(&stream, pack_find(0, "temp", 1));
		stream_add(&stream, pack_find(pack->chips - 1, "temp", 2));
	}
	device_set("bad_sample_policy", "mark");
	file_change(device_file("sampling_frequency"), rate, "100");
	stream_start(&stream, 4096);
}

static void slow_the_clock(void)
{
	sim_set("clock_percent", 25);
	for (int i = 0; i < 2; i++) {
		pause_ms(LEARN_MS);
		file_try_read(channel_file(far_cell(), "raw"));
	}
}

static double ramp_mv(double ms)
{
	double phase = fmod(ms, RAMP_MS);

	return 2 * RAMP_MV * fmin(phase, RAMP_MS - phase) / RAMP_MS;
}

/* Returns how many of the waiting scans have a value. */
static int check_dated_within(double ms)
{
	int good = 0;

	while (stream_next(&stream, 0)) {
		if (isnan(stream.values[0]))
			continue;

		CHECK_NEAR(stream.values[0] - stream.truths[0], ramp_mv(stream.time_ms),
			   ms * 2 * RAMP_MV / RAMP_MS);
		good++;
	}

	return good;
}

CASE(slow_scans_are_dated_closely_and_stalls_still_caught)
{
	slow_the_clock();
	start_stream("2", false);
	sim_set("motion_period_us", RAMP_MS * 1000);
	sim_set("motion_uv", RAMP_MV * 1000);
	pause_ms(700);
	stream_drain(&stream);
	pause_ms(5000);
	CHECK_IN(check_dated_within(6), 9, 11);

	for (int i = 0; i < 40; i++) {
		test_context("stall %d", i);
		CHECK(stream_next(&stream, 2000));
		/* Through the next scan, which ends a period from now */
		pause_ms(500 - 0.15 * i * i);
		sim_set(i % 2 ? "stall_us" : "late_us", 130000);
		pause_ms(1500);
		CHECK(check_dated_within(25));
	}
}

CASE(slow_views_are_readable_while_balancing)
{
	static const char *const views[] = { "plain", "average", "filtered", "redundant" };

	if (!file_try_read(device_file("cell_view")))
		test_skip("the part has one view");

	slow_the_clock();
	CHECK_EQ(balance(far_cell(), 60), 0);
	for (int i = 0; i < ARRAY_SIZE(views); i++) {
		double code = file_number(channel_file(far_cell(), text_of("%s_raw", views[i])));

		CHECK_NEAR(channel_from_code(far_cell(), code), channel_truth(far_cell()), 0.15);
	}
}

CASE(slow_tests_find_only_what_is_broken)
{
	slow_the_clock();
	file_write(device_file("diagnose"), "all");
	CHECK_EQ(counter("fault_count"), 0);

	chip_set_mask(1, "open_wires", 1 << 3);
	file_write(device_file("diagnose"), "open_wire");
	CHECK_TEXT(file_read(device_file("open_wires")), "chip1:C3");
	chip_set_mask(1, "open_wires", 0);
	file_write(device_file("diagnose"), "open_wire");
	CHECK_TEXT(file_read(device_file("open_wires")), "");
}

CASE(one_log_line_names_a_host_that_is_too_slow)
{
	check_reads_true(far_cell());
	CHECK_EQ(kernel_log_count("SPI host is too slow"), 0);

	sim_set("message_latency_us", 25000);
	for (int i = 0; i < 5; i++) {
		pause_ms(LEARN_MS);
		file_try_read(channel_file(far_cell(), "raw"));
	}
	CHECK_EQ(kernel_log_count("SPI host is too slow"), 1);

	sim_set("message_latency_us", 0);
	pause_ms(5000);
	check_pack_reads_true();
}

CASE(failed_messages_are_counted)
{
	double bus_errors = counter("bus_errors"), crc_errors = counter("crc_errors");

	start_stream("50", false);
	check_streams_true(&stream, 2);
	sim_set("bus_errors", 3);
	pause_ms(500);
	CHECK_EQ(counter("bus_errors"), bus_errors + 3);
	CHECK_EQ(counter("crc_errors"), crc_errors);
}

CASE(a_stream_keeps_its_pace_and_its_values_through_the_tests)
{
	double dropped, last, ended;

	start_stream("40", true);
	check_streams_true(&stream, 2);
	dropped = counter("scans_dropped");
	for (int i = 0; i < 10; i++) {
		file_write(device_file("diagnose"), "all");
		pause_ms(3.7 * i);
	}

	ended = now_ms();
	do {
		last = stream.time_ms;
		check_streams_true(&stream, 1);
		CHECK_IN(stream.time_ms - last, 25 - 13, 25 + 13);
	} while (stream.time_ms < ended);
	CHECK_EQ(counter("scans_dropped"), dropped);
}

/* At its worst the wave takes a cell from 1.6 to 0.6 V between two pieces. */
CASE(a_moving_load_is_no_open_wire)
{
	static const int periods_ms[] = { 12, 17, 23, 37, 50, 100 };

	for (int cell = 1; cell <= pack->cells; cell++)
		for (int chip = 0; chip < pack->chips; chip++)
			channel_set_truth(pack_cell(chip, cell), 600 + cell);
	sim_set("motion_uv", 1000000);

	for (int i = 0; i < ARRAY_SIZE(periods_ms); i++) {
		sim_set("motion_period_us", 1000 * periods_ms[i]);
		for (int run = 0; run < 20; run++) {
			test_context("period %d ms, run %d", periods_ms[i], run);
			file_write(device_file("diagnose"), "open_wire");
			CHECK_TEXT(file_read(device_file("open_wires")), "");
			CHECK(!strstr(channel_fault(far_cell()), "open_wire"));
			pause_ms(1.3);
		}
	}
}

/* The chips hear a write that the driver makes meanwhile, and it wipes out the sign of a reset. */
CASE(a_short_silence_hides_no_reset)
{
	double before, after, opened;

	start_stream("10000", false);
	for (double ms = 1; ms < 16; ms += 0.15) {
		test_context("silent for %.2f ms", ms);
		CHECK_EQ(balance(far_cell(), 600), 0);
		pause_ms(20 + ms);
		/* This waits for the bus, since the middle of a write may hide a reset. */
		file_read(device_file("sampling_frequency"));
		file_change(sim_file("miso_stuck"), "high", "off");
		file_write(chip_file(pack->chips - 1, "reset"), "1");
		switch_history(far_cell(), &before, &opened);
		pause_ms(ms);
		file_write(sim_file("miso_stuck"), "off");
		pause_ms(100);
		switch_history(far_cell(), &after, &opened);
		CHECK_EQ(after, before);
		stream_drain(&stream);
	}
}

/* The cell was measured just before, so only the write can find the reset. */
CASE(a_start_that_meets_a_reset_succeeds_only_if_it_closes)
{
	for (int round = 0; round < 5; round++) {
		CHECK_EQ(balance(pack_cell(pack->chips - 1, 1), 600), 0);
		check_reads_true(far_cell());
		file_write(chip_file(pack->chips - 1, "reset"), "1");
		if (!balance(far_cell(), 600))
			CHECK_EQ(closed_switches(pack->chips - 1) >> (pack->cells - 1), 1);
		pause_ms(370);
	}
}

CASE(a_discharge_that_a_short_cut_ends_is_logged)
{
	int ended = 0;

	start_stream("100", false);
	for (int ms = 2; ms < 30; ms += 3) {
		int lines = kernel_log_count("balancing");

		test_context("cut for %d ms", ms);
		CHECK_EQ(balance(far_cell(), 600), 0);
		/* The log's rate limit must not hide the line. */
		pause_ms(5000 + ms);
		sim_set("reachable", pack->chips - 1);
		pause_ms(ms);
		sim_set("reachable", pack->chips);
		pause_ms(200);
		stream_drain(&stream);
		if (closed_switches(far_cell()->chip))
			continue;

		ended++;
		CHECK(kernel_log_count("balancing") > lines);
	}
	CHECK(ended);
}

/* The search for them holds up whatever the driver was doing. */
CASE(lost_chips_make_no_other_discharge_late)
{
	struct channel *cell = pack_cell(0, 3);
	/* How much earlier a discharge may end on this host */
	int early_ms = atoi(getenv("HOST_EARLY_MS") ?: "0"), seconds = 1 + early_ms / 500;
	double deadline, closed, opened;

	start_stream("10000", true);
	for (int ms = 20; ms < 140 + early_ms; ms += 3 + early_ms / 80) {
		test_context("lost %d ms before the deadline", ms);
		CHECK_EQ(balance(cell, seconds), 0);
		deadline = now_ms() + 1000 * seconds;
		pause_ms(1000 * seconds - ms);
		sim_set("reachable", pack->chips / 2 + 1);
		pause_ms(500 + 2 * early_ms);
		switch_history(cell, &closed, &opened);
		CHECK_EQ(closed_switches(0), 0);
		CHECK_IN(opened, deadline - 300 - early_ms, deadline);
		sim_set("reachable", pack->chips);
		pause_ms(1000 + 2 * early_ms);
		stream_drain(&stream);
	}
}

CASE(bit_errors_fail_no_test_and_end_no_discharge)
{
	double errors = file_number(sim_file("bit_errors"));

	CHECK_EQ(balance(far_cell(), 600), 0);
	sim_set("seed", 1);
	sim_set("bit_error_ppb", 5000);
	while (file_number(sim_file("bit_errors")) < errors + 60) {
		file_write(device_file("diagnose"), "all");
		CHECK(!strstr(channel_fault(far_cell()), "self_test"));
	}

	sim_set("bit_error_ppb", 0);
	CHECK_EQ(closed_switches(far_cell()->chip), 1L << (pack->cells - 1));
	CHECK_EQ(counter("fault_count"), 0);
}

/* Three attempts in a row often meet a bit error, but seldom on the same chip. */
CASE(noise_on_other_chips_costs_no_scan)
{
	double errors = file_number(sim_file("bit_errors"));
	int scans = 500, spoilt = 0;

	stream.count = 0;
	for (int chip = 0; chip < pack->chips; chip++)
		for (int cell = 1; cell <= pack->cells; cell++)
			stream_add(&stream, pack_cell(chip, cell));
	device_set("bad_sample_policy", "mark");
	file_change(device_file("sampling_frequency"), "10", "100");
	stream_start(&stream, 64);
	sim_set("seed", 1);
	sim_set("bit_error_ppb", 1000000 / pack->chips);

	for (int scan = 0; scan < scans; scan++) {
		double sum = 0;

		CHECK(stream_next(&stream, 1000));
		for (int i = 0; i < stream.count; i++)
			sum += stream.values[i];
		spoilt += !!isnan(sum);
	}
	sim_set("bit_error_ppb", 0);
	CHECK(file_number(sim_file("bit_errors")) > errors + scans / 4);
	CHECK_IN(spoilt, 0, scans / 35);
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case);
}
