// SPDX-License-Identifier: GPL-2.0-only
/* What is particular to the ADES1830. Run on packs.dts. */

#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "stream.h"

#define DEBUGFS		"/sys/kernel/debug/ades1830-spi0.0/"
#define GPIO_LINES	"/sys/devices/platform/gpio-sim/gpiochip0/"
#define FILTER		"in_voltage-voltage_filter_low_pass_3db_frequency"

static const char *const views[] = { "plain", "average", "filtered", "redundant" };
static struct stream stream;

static double read_view(struct channel *cell, const char *view)
{
	return channel_from_code(cell, file_number(channel_file(cell, text_of("%s_raw", view))));
}

static void stream_cell(struct channel *cell, const char *rate)
{
	stream.count = 0;
	stream_add(&stream, cell);
	file_change(device_file("sampling_frequency"), rate, "100");
	stream_start(&stream, 4096);
}

static void stream_cell_and_pin(struct channel *cell, struct channel *pin, const char *rate)
{
	stream.count = 0;
	stream_add(&stream, cell);
	stream_add(&stream, pin);
	device_set("bad_sample_policy", "mark");
	file_change(device_file("sampling_frequency"), rate, "100");
	stream_start(&stream, 4096);
}

static double fault_count(void)
{
	return file_number(device_file("fault_count"));
}

/* Column 1 is PEC errors, 2 the counter's, 3 the configuration's. */
static long errors_of(int chip, int column)
{
	char *text = strstr(file_read(DEBUGFS "errors"), text_of("\n%d ", chip));
	long value = 0;

	while (column-- >= 0)
		value = strtol(text, &text, 10);

	return value;
}

CASE(every_input_and_identity_reads)
{
	check_pack_reads_true();
	check_reads_true(pack_find(2, "gpio", 9));
	CHECK_NEAR(channel_read(pack_find(2, "va", 0)), 5002, 0.15);
	CHECK_NEAR(channel_read(pack_find(1, "vd", 0)), 3101, 0.15);
	CHECK_NEAR(channel_read(pack_find(0, "reference", 0)), 3000, 0.15);
	CHECK_TEXT(file_read(device_file("serial_numbers")),
		   "adff68300600 adfe68300601 adfd68300602");
	CHECK_TEXT(file_read(device_file("revisions")), "3 3 3");
}

CASE(bus_bars_and_flat_cells_read_right)
{
	static const double values_mv[] = { -1999.95, -0.15, 0, 1499.85, 1500 };
	int i;

	for (i = 0; i < ARRAY_SIZE(values_mv); i++)
		channel_set_truth(pack_cell(1, i + 1), values_mv[i]);
	check_pack_reads_true();
	file_write(device_file("diagnose"), "all");
	CHECK_EQ(fault_count(), 0);
}

CASE(all_views_are_readable_and_unbent_by_balancing)
{
	struct channel *cell = pack_cell(1, 7);
	int i;

	chip_set(1, "s7_offset_uv", 3000);
	CHECK_EQ(balance(cell, 60), 0);
	for (i = 0; i < ARRAY_SIZE(views); i++) {
		double expected = channel_truth(cell) + (i == 3 ? 3 : 0);

		test_context("%s", views[i]);
		pause_ms(STALE_MS);
		CHECK_NEAR(read_view(cell, views[i]), expected, 0.15);
		device_set("cell_view", views[i]);
		stream_cell(cell, "100000");
		stream.truths[0] = expected;
		check_streams_true(&stream, 5);
		streams_close();
		CHECK_EQ(closed_switches(1), 1 << 6);
	}
	CHECK_EQ(file_try_write(device_file("cell_view"), "best"), -EINVAL);

	sim_set("reachable", 1);
	pause_ms(STALE_MS);
	CHECK(!file_try_read(channel_file(cell, "average_raw")) && errno == EIO);
}

CASE(the_filter_has_the_corner_that_is_set)
{
	struct channel *cell = pack_cell(2, 1);
	double step;

	CHECK_EQ(file_try_write(device_file(FILTER), "2"), -EINVAL);
	device_set(FILTER, "1.25");
	device_set("cell_view", "filtered");
	stream_cell(cell, "100");
	check_streams_true(&stream, 3);

	step = now_ms();
	channel_set_truth(cell, stream.truths[0] + 100);
	while (stream_next(&stream, 100) && stream.values[0] < stream.truths[0] + 63.2)
		CHECK(stream.time_ms < step + 1000);
	CHECK_NEAR(stream.time_ms - step, 1000 / (2 * M_PI * 1.25), 12);
}

CASE(the_filter_runs_on_between_the_scans_of_a_slow_stream)
{
	static const char *const rates[] = { "0.7", "0.1" };
	double recoveries = file_number(device_file("recoveries"));
	int i, scan;

	device_set(FILTER, "0.625");
	device_set("cell_view", "filtered");
	sim_set("motion_period_us", 23000);
	for (i = 0; i < ARRAY_SIZE(rates); i++) {
		double least = INFINITY, most = 0;

		test_context("%s Hz", rates[i]);
		sim_set("motion_uv", 200000);
		stream_cell(pack_cell(2, 1), rates[i]);
		for (scan = 0; scan < 10; scan++) {
			CHECK(stream_next(&stream, 11000));
			if (scan >= 2) {
				least = fmin(least, stream.values[0]);
				most = fmax(most, stream.values[0]);
			}
		}
		CHECK_IN(most - least, 0, 10);
		streams_close();
	}
	CHECK_EQ(file_number(device_file("recoveries")), recoveries);

	/* Without a stream the chips sleep, whatever the view. */
	pause_ms(3000);
	recoveries = file_number(chip_file(2, "conversions"));
	pause_ms(1000);
	CHECK_EQ(file_number(chip_file(2, "conversions")), recoveries);
}

CASE(inputs_beyond_the_converters_range_have_no_value)
{
	static const double values_mv[] = { 5501, 6400, 8000, -2001, -6000 };
	struct channel *cell = pack_cell(1, 5), *pin = pack_find(2, "gpio", 9);
	double time_ms;
	bool rising;
	int i;

	for (i = 0; i < ARRAY_SIZE(values_mv); i++) {
		test_context("%.0f mV", values_mv[i]);
		channel_set_truth(cell, values_mv[i]);
		channel_set_truth(pin, fmin(values_mv[i], 6000));
		pause_ms(STALE_MS);
		check_has_no_value(cell, "out_of_range");
		check_has_no_value(pin, "out_of_range");
		CHECK(!file_try_read(channel_file(cell, "redundant_raw")) && errno == EIO);
	}

	channel_set_truth(cell, 5499);
	pause_ms(STALE_MS);
	check_reads_true(cell);
	event_arm(cell, "rising", 5499.5);
	channel_set_truth(cell, 7000);
	CHECK(event_next(STALE_MS, &rising, &time_ms) == cell && rising);
}

CASE(the_redundant_pin_voltages_can_be_read)
{
	double codes[3];
	char *text;
	int chip;

	chip_set(1, "aux2_offset_uv", 6000);
	text = (char *)file_read(device_file("gpio9_redundant_raw"));
	for (chip = 0; chip < 3; chip++) {
		struct channel *pin = pack_find(chip, "gpio", 9);

		codes[chip] = strtod(text, &text);
		CHECK_NEAR(channel_from_code(pin, codes[chip]),
			   channel_truth(pin) + (chip == 1 ? 6 : 0), 0.15);
	}

	sim_set("reachable", 2);
	CHECK_TEXT(file_read(device_file("gpio9_redundant_raw")),
		   text_of("%.0f %.0f -", codes[0], codes[1]));
}

CASE(the_open_wire_voltages_can_be_read)
{
	pack_unbind();
	CHECK_EQ(pack_bind(), 0);
	CHECK(!file_try_read(channel_file(pack_cell(1, 3), "open_wire_result")));
	CHECK_EQ(errno, ENODATA);

	chip_set_mask(1, "open_wires", 1 << 4);
	file_write(device_file("diagnose"), "open_wire");
	for (int i = 1; i <= 16; i++) {
		struct channel *cell = pack_cell(1, i);
		double code = file_number(channel_file(cell, "open_wire_result"));

		CHECK_NEAR(channel_from_code(cell, code),
			   i == 4 || i == 5 ? 0 : 0.9 * channel_truth(cell), 0.15);
	}
	chip_set_mask(1, "open_wires", 0);
	file_write(device_file("diagnose"), "open_wire");
}

CASE(no_conversion_is_streamed_twice)
{
	int view, scan;

	sim_set("motion_period_us", 60000000);
	sim_set("motion_uv", 1000000);
	for (view = 0; view < 2; view++) {
		double conversions = 0, first = 0;

		device_set("cell_view", views[view]);
		stream_cell(pack_cell(0, 1), "100000");
		for (scan = 0; scan <= 40; scan++) {
			CHECK(stream_next(&stream, 100));
			if (!scan) {
				first = stream.time_ms;
				conversions = file_number(chip_file(0, "conversions"));
			}
		}
		conversions = file_number(chip_file(0, "conversions")) - conversions;
		CHECK_IN(conversions, 40 * (view ? 8 : 1) - 1, 1000);
		CHECK_IN((stream.time_ms - first) / 40, view ? 8 : 1, view ? 9.1 : 1.2);
		streams_close();
	}
}

CASE(pins_are_measured_beside_a_fast_stream)
{
	double changed, first;

	stream_cell_and_pin(pack_cell(1, 1), pack_find(1, "temp", 9), "250");
	/* The first scan waits for the checks, and the next ones are late. */
	check_streams_true(&stream, 10);
	first = stream.time_ms;
	check_streams_true(&stream, 50);
	CHECK_NEAR(stream.time_ms - first, 200, 1);

	changed = now_ms();
	channel_set_truth(stream.channels[1], 50000);
	while (stream_next(&stream, 100) && !(fabs(stream.values[1] - 50000) < 100))
		CHECK_IN(stream.time_ms - changed, -2, 75);
}

/* A round began long before the scan that fetches it, and must not date that scan. */
CASE(timestamps_go_on_rising_while_only_pins_have_values)
{
	double last;
	int scan;

	stream_cell_and_pin(pack_cell(2, 1), pack_find(0, "temp", 1), "100");
	check_streams_true(&stream, 2);
	sim_set("reachable", 2);
	for (scan = 0; scan < 20; scan++) {
		last = stream.time_ms;
		CHECK(stream_next(&stream, 100));
		CHECK_IN(stream.time_ms - last, 1, 50);
	}
	CHECK(isnan(stream.values[0]) && !isnan(stream.values[1]));
}

CASE(the_conversion_count_may_wrap_while_only_pins_are_read)
{
	double recoveries = file_number(device_file("recoveries"));

	stream_cell(pack_find(1, "temp", 1), "10");
	pause_ms(2500);
	check_reads_true(pack_cell(1, 1));
	CHECK_EQ(file_number(device_file("recoveries")), recoveries);
}

/* The input changes with each fault, so an old value would show. */
CASE(lost_commands_and_a_lost_unsnap_leave_no_old_value)
{
	static const char *const faults[] = {
		"drop_unsnap", "drop_conversion", "drop_clear", "c_stopped", "asleep",
	};
	struct channel *inputs[] = { pack_cell(1, 3), pack_find(1, "temp", 4) };
	long errors = errors_of(1, 2), others = errors_of(0, 2);
	int i, k;

	for (k = 0; k < ARRAY_SIZE(inputs); k++) {
		for (i = 0; i < ARRAY_SIZE(faults); i++) {
			test_context("%s", faults[i]);
			file_change(chip_file(1, faults[i]), "1", "0");
			pause_ms(STALE_MS);
			file_try_read(channel_file(inputs[k], "raw"));
			file_try_write(chip_file(1, faults[i]), "0");
			channel_set_truth(inputs[k], channel_truth(inputs[k]) + (k ? 1000 : 10));
			pause_ms(STALE_MS);
			check_reads_true(inputs[k]);
		}
	}
	CHECK(errors_of(1, 2) > errors);
	CHECK_EQ(errors_of(0, 2), others);
}

/* The command counter then looks right, and the registers hold a round from before the cut. */
CASE(missing_a_whole_turn_of_commands_leaves_no_old_round)
{
	double cut_ms;

	stream_cell_and_pin(pack_cell(0, 1), pack_find(2, "temp", 1), "50");

	for (cut_ms = 150; cut_ms < 450; cut_ms += 4.3) {
		test_context("cut for %.1f ms", cut_ms);
		sim_set("reachable", 2);
		pause_ms(cut_ms);
		channel_set_truth(stream.channels[1], stream.truths[1] += 500);
		stream_drain(&stream);
		sim_set("reachable", 3);
		do {
			CHECK(stream_next(&stream, 100));
		} while (isnan(stream.values[1]));
		CHECK_NEAR(stream.values[1], stream.truths[1], 100);
	}
}

CASE(a_chip_that_stays_frozen_is_named_in_bounded_time)
{
	static const char *const faults[] = { "drop_conversion", "c_stopped" };
	double start;
	int i;

	for (i = 0; i < ARRAY_SIZE(faults); i++) {
		check_reads_true(pack_cell(1, 3));
		chip_set(1, faults[i], i ? 1 : 100000);
		pause_ms(STALE_MS);
		file_try_read(channel_file(pack_cell(1, 3), "raw"));
		pause_ms(STALE_MS);
		start = now_ms();
		check_has_no_value(pack_cell(1, 3), "no_data");
		CHECK_IN(now_ms() - start, 0, 100);
		check_reads_true(pack_cell(2, 3));
		CHECK(kernel_log_has("spi0.0: no data from chip 1\n"));
		chip_set(1, faults[i], 0);
		pause_ms(STALE_MS);
	}
	check_reads_true(pack_cell(1, 3));
}

CASE(each_pin_gets_its_turn_on_the_second_converter)
{
	int round;

	chip_set(1, "aux2_offset_uv", 12000);
	for (round = 0; round < 21; round++) {
		pause_ms(STALE_MS);
		check_reads_true(pack_find(0, "temp", 1));
	}
	check_has_no_value(pack_find(1, "temp", 9), "mismatch");
	CHECK_EQ(fault_count(), 10);

	chip_set(1, "aux2_offset_uv", 6000);
	for (round = 0; round < 11; round++) {
		pause_ms(STALE_MS);
		check_reads_true(pack_find(0, "temp", 1));
	}
	CHECK_EQ(fault_count(), 0);
}

static void check_open_wires(int chip, long taps, const char *named, int at_fault)
{
	chip_set_mask(chip, "open_wires", taps);
	file_write(device_file("diagnose"), "open_wire");
	CHECK_TEXT(file_read(device_file("open_wires")), named);
	CHECK_EQ(fault_count(), at_fault);
	chip_set_mask(chip, "open_wires", 0);
}

CASE(open_cell_wires_and_pins_are_found)
{
	int tap;

	for (tap = 0; tap <= 16; tap++)
		check_open_wires(1, 1L << tap, text_of("chip1:C%d", tap), tap % 16 ? 2 : 1);
	check_open_wires(2, 1 << 5, "chip2:C5", 2);
	check_open_wires(2, 1 << 15, "chip2:C15", 1);

	chip_set_mask(1, "open_pins", 1 << 9);
	check_open_wires(1, 0, "", 1);
	check_has_no_value(pack_find(1, "temp", 9), "open_wire");
	chip_set_mask(1, "open_pins", 0);
	check_open_wires(1, 0, "", 0);
}

/* Each of the ten pins takes the converter that the stream's rounds need. */
CASE(a_stream_keeps_its_pins_through_the_tests)
{
	static const char *const rates[] = { "100000", "250", "100", "50", "40", "25", "17", "10" };
	double ended;
	int i;

	for (i = 0; i < ARRAY_SIZE(rates); i++) {
		test_context("%s Hz", rates[i]);
		stream_cell_and_pin(pack_cell(1, 1), pack_find(2, "temp", 9), rates[i]);
		check_streams_true(&stream, 2);
		file_write(device_file("diagnose"), "all");
		for (ended = now_ms(); stream.time_ms < ended + 100; )
			check_streams_true(&stream, 1);
		streams_close();
	}
}

static void check_recovers(void)
{
	files_undo();
	file_write(device_file("diagnose"), "self_test");
	pause_ms(STALE_MS);
	check_pack_reads_true();
	CHECK_EQ(fault_count(), 0);
}

static void check_caught(const char *file, const char *value, const char *fault)
{
	test_context("%s %s", file, value);
	file_change(chip_file(1, file), value, NULL);
	file_write(device_file("diagnose"), "self_test");
	check_has_no_value(pack_cell(1, 7), fault);
	check_reads_true(pack_cell(2, 7));
	check_recovers();
}

CASE(each_self_test_catches_its_fault)
{
	int flag;

	check_caught("s7_offset_uv", "10000", "mismatch");
	check_caught("ref2_uv", "2980000", "reference");
	check_caught("va_uv", "4400000", "supply");
	check_caught("vd_uv", "3700000", "supply");
	check_caught("accepts_bad_pec", "1", "self_test");
	check_caught("dead_clears", "1", "self_test");
	check_caught("dead_clears", "2", "self_test");
	/* SLEEP and COMP cannot be forced, and one supply flag of each set is enough. */
	for (flag = 0; flag < 16; flag++)
		if (1 << flag & 0x170f)
			check_caught("dead_flags", text_of("%x", 1 << flag), "self_test");
	check_caught("dead_flags", "0050", "self_test");
	check_caught("dead_flags", "c0a0", "self_test");
}

CASE(a_scan_reports_every_status_flag)
{
	static const char *const faults[16] = {
		"self_test", "ok", "self_test", "ok", "supply", "supply", "supply", "supply",
		"self_test", "self_test", "thermal_shutdown", NULL, "self_test", NULL, "supply",
		"supply",
	};
	int flag;

	for (flag = 0; flag < 16; flag++) {
		if (!faults[flag])
			continue;

		test_context("flag %d", flag);
		check_reads_true(pack_cell(1, 7));
		chip_set_mask(1, "raised_flags", 1 << flag);
		pause_ms(STALE_MS);
		CHECK_TEXT(channel_fault(pack_cell(1, 7)), faults[flag]);
		CHECK(strstr(file_read(DEBUGFS "errors"), text_of(" %04x\n2 ", 1 << flag)));
		check_recovers();
	}
}

/* The self-test forces that flag, and a chip that is cut off just then keeps it. */
CASE(an_interrupted_self_test_is_no_thermal_shutdown)
{
	double took_ms = time_diagnosis(pack_cell(2, 7), "self_test"), cut_ms;

	for (cut_ms = took_ms / 2; cut_ms < took_ms; cut_ms += took_ms / 60) {
		test_context("cut after %.1f of %.1f ms", cut_ms, took_ms);
		file_write_after(cut_ms, sim_file("reachable"), "2");
		file_try_write(device_file("diagnose"), "self_test");
		file_await_write();
		file_write(sim_file("reachable"), "3");
		pause_ms(STALE_MS);
		CHECK_TEXT(channel_fault(pack_cell(2, 7)), "ok");
	}
}

/* The test stops the converters to force a flag, and a chip may miss their restart. */
CASE(a_restart_that_is_lost_in_the_self_test_leaves_no_old_value)
{
	struct channel *cell = pack_cell(1, 3);
	double took_ms = time_diagnosis(cell, "self_test");

	stream_cell_and_pin(cell, pack_cell(0, 3), "100000");
	for (int lost_ms = took_ms - 20; lost_ms < took_ms + 10; lost_ms += 2) {
		double began = now_ms();

		test_context("lost after %d of %.1f ms", lost_ms, took_ms);
		file_write_after(0, device_file("diagnose"), "self_test");
		/* The cell rises by 1 mV a millisecond, so a value tells when it was converted. */
		for (int ms = 0; ms < lost_ms + 40; ms++) {
			channel_set_truth(cell, 3000 + now_ms() - began);
			if (ms == lost_ms)
				file_write(chip_file(1, "drop_conversion"), "1");
			pause_ms(1);
			while (stream_next(&stream, 0)) {
				double at_ms = stream.time_ms - began;

				if (at_ms > 5 && !isnan(stream.values[0]))
					CHECK_NEAR(stream.values[0] - 3000, at_ms, 3);
			}
		}
		file_await_write();
	}
}

static void *try_self_test(void *fd)
{
	return (void *)write(*(int *)fd, "self_test", 9);
}

/* The test clears the chips' flags, and a bit error may hide the one look at them before. */
CASE(a_reset_in_the_self_test_ends_balancing)
{
	struct channel *cell = pack_cell(1, 2);
	double took_ms = time_diagnosis(cell, "self_test");
	int fd = open(device_file("diagnose"), O_WRONLY);
	pthread_t thread;

	for (double ms = took_ms / 2; ms < took_ms - 5; ms += 3.7) {
		test_context("reset after %.1f of %.1f ms", ms, took_ms);
		CHECK_EQ(balance(cell, 60), 0);
		CHECK_EQ(pthread_create(&thread, NULL, try_self_test, &fd), 0);
		pause_ms(ms);
		file_write(chip_file(1, "reset"), "1");
		file_write(DEBUGFS "inject_pec_errors", "3");
		pthread_join(thread, NULL);
		pause_ms(500);
		CHECK_EQ(closed_switches(1), 0);
	}
	close(fd);
}

CASE(a_stream_leaves_a_discharge_half_the_time)
{
	struct channel *cell = pack_cell(1, 7);
	double before, after, opened;

	CHECK_EQ(balance(cell, 60), 0);
	stream_cell(cell, "100000");
	switch_history(cell, &before, &opened);
	pause_ms(1000);
	switch_history(cell, &after, &opened);
	CHECK_IN(after - before, 500, 1000);
	check_streams_true(&stream, 100);
}

CASE(thermal_shutdown_ends_balancing)
{
	double before, after, opened;
	bool has_opened;

	CHECK_EQ(balance(pack_cell(1, 2), 60), 0);
	pause_ms(10);
	file_write(chip_file(1, "thermal_shutdown"), "1");
	has_opened = !file_number(chip_file(1, "switches"));
	switch_history(pack_cell(1, 2), &before, &opened);
	pause_ms(1500);
	switch_history(pack_cell(1, 2), &after, &opened);
	CHECK_EQ(closed_switches(1), 0);
	/* Under the other assumptions, the chip leaves that to the driver. */
	if (has_opened)
		CHECK_EQ(after, before);
	CHECK_TEXT(channel_fault(pack_cell(1, 2)), "thermal_shutdown");
	check_reads_true(pack_cell(1, 2));
	check_recovers();
}

CASE(thermal_shutdown_is_repaired_at_once)
{
	struct channel *cell = pack_cell(1, 2);
	int losses = kernel_log_count("chip 1 lost its configuration");

	stream_cell(cell, "100");
	pause_ms(6000);
	file_write(chip_file(1, "thermal_shutdown"), "1");
	pause_ms(30);
	CHECK_EQ(kernel_log_count("chip 1 lost its configuration"), losses + 1);
	streams_close();
	check_recovers();
}

CASE(debugfs_shows_registers_and_damaged_blocks)
{
	long errors = errors_of(0, 1);

	CHECK_EQ(balance(pack_cell(2, 15), 60), 0);
	CHECK(strstr(file_read(DEBUGFS "registers"),
		     "\nCFGB 00f87f000000 00f87f000000 00f87f000040\nPWMA 000000000000 "));

	file_write(DEBUGFS "inject_pec_errors", "1");
	CHECK(!strncmp(file_read(DEBUGFS "registers"), "CVA - ", 6));
	CHECK_EQ(errors_of(0, 1), errors + 1);

	file_change(DEBUGFS "show_bad_frames", "Y", NULL);
	file_write(DEBUGFS "inject_pec_errors", "1");
	CHECK(!strncmp(file_read(DEBUGFS "registers"), "CVA bad:", 8));
	file_change(DEBUGFS "inject_pec_errors", "100000", "0");
	pause_ms(STALE_MS);
	check_has_no_value(pack_cell(0, 1), "no_data");
}

CASE(the_interface_board_is_powered_while_bound)
{
	int line;

	pack_use_named("powered");
	check_reads_true(pack_cell(2, 16));
	for (line = 0; line < 3; line++)
		CHECK_EQ(file_number(text_of(GPIO_LINES "sim_gpio%d/value", line)), line != 1);
	pack_unbind();
	CHECK_EQ(file_number(GPIO_LINES "sim_gpio0/value"), 0);
	CHECK_EQ(file_number(GPIO_LINES "sim_gpio2/value"), 0);
}

/* The check of the configuration comes once a second, and at times with the first scan. */
CASE(a_stop_missed_during_a_cut_is_no_lost_configuration)
{
	int losses = kernel_log_count("lost its configuration");
	struct channel *cell = pack_cell(pack->chips - 1, 3);

	stream_cell(pack_cell(0, 1), "50");
	for (int ms = 0; ms < 450; ms += 9) {
		test_context("back after %d ms", ms);
		CHECK_EQ(balance(cell, 10), 0);
		sim_set("reachable", 1);
		pause_ms(300 + ms);
		sim_set("reachable", pack->chips);
		pause_ms(500);
		stream_drain(&stream);
		CHECK_EQ(closed_switches(cell->chip), 0);
		CHECK_EQ(kernel_log_count("lost its configuration"), losses);
	}
}

/* The wait for another round would cost four scans. */
CASE(a_lost_command_costs_no_round)
{
	struct channel *pin = pack_find(1, "temp", 1);

	stream_cell_and_pin(pack_cell(1, 1), pin, "200");
	for (int i = 0; i < 40; i++) {
		double dropped;

		pause_ms(100 + i * 0.6);
		dropped = file_number(device_file("scans_dropped"));
		chip_set(1, "drop_unsnap", 1);
		pause_ms(100);
		CHECK_IN(file_number(device_file("scans_dropped")), dropped, dropped + 1);
		stream_drain(&stream);
		check_streams_true(&stream, 2);
	}
}

CASE(chains_run_in_parallel)
{
	static struct stream other;
	int alone;

	stream_cell(pack_cell(0, 1), "100000");
	pause_ms(100);
	stream_drain(&stream);
	pause_ms(200);
	alone = stream_drain(&stream);

	pack_use_named("powered");
	stream_add(&other, pack_cell(0, 1));
	file_change(device_file("sampling_frequency"), "100000", "100");
	stream_start(&other, 4096);
	stream_drain(&stream);
	pause_ms(200);
	CHECK_NEAR(stream_drain(&stream), alone, 3);
	CHECK(stream_drain(&other) > 100);
	pack_use(0);
}

CASE(wrong_descriptions_fail_probe)
{
	CHECK(kernel_log_has("voltages: input-pins is 10; allowed: 1 to 9"));
	CHECK(kernel_log_has("#daisy-chained-devices is 3, but 2 chips answered"));
	CHECK(kernel_log_has("adi,comparison-threshold-microvolt is 12000; allowed: 5100 8100"));
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case_and_use_first);
}
