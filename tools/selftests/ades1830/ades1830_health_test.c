// SPDX-License-Identifier: GPL-2.0-only
/* A sick ADES1830 is not believed, and a healthy one not accused. Run on packs.dts. */

#include <stdio.h>

#include "stream.h"

#define THRESHOLD	"comparison_threshold_uv"
/* The manual's bounds: for a stream at 100 Hz, for any reader, and for the values' return */
#define STREAM_MS	1150
#define READER_MS	2000
#define RETURN_MS	500
#define ASLEEP_MS	6000

static const struct sickness {
	const char *file, *value, *fault, *logged;
} sicknesses[] = {
	{ "s7_offset_uv", "900000", "mismatch", "chip 1: the two converters of cell 7 disagree" },
	{ "s7_offset_uv", "-16000", "mismatch", "chip 1: the two converters of cell 7 disagree" },
	{ "ref2_uv", "2980000", "reference", "chip 1: VREF2 is 2980 mV" },
	{ "ref2_uv", "3020000", "reference", "chip 1: VREF2 is 3019 mV" },
	{ "va_uv", "2900000", "supply", "chip 1 has raised VA_UV" },
	{ "vd_uv", "3700000", "supply", "chip 1 has raised VD_OV" },
	{ "raised_flags", "0100", "self_test", "chip 1 has raised OSCCHK" },
};

static const struct sickness *const end = sicknesses + ARRAY_SIZE(sicknesses);
static struct stream stream;

static struct channel *victim(void)
{
	return pack_cell(1, 7);
}

static double counter(const char *name)
{
	return file_number(device_file(name));
}

/* Returns the value that cures it. */
static double infect(const struct sickness *sickness)
{
	double healthy = file_number(chip_file(1, sickness->file));

	test_context("%s %s", sickness->file, sickness->value);
	file_change(chip_file(1, sickness->file), sickness->value, NULL);

	return healthy;
}

static void start_stream(const char *rate, struct channel *pin)
{
	stream.count = 0;
	stream_add(&stream, victim());
	stream_add(&stream, pack_cell(2, 7));
	if (pin)
		stream_add(&stream, pin);
	device_set("bad_sample_policy", "mark");
	file_change(device_file("sampling_frequency"), rate, "100");
	stream_start(&stream, 4096);
}

/* Until the victim has a value, or has none. Its neighbour must have one all along. */
static double stream_until(bool has_value, double bound_ms)
{
	double began = now_ms();

	do {
		CHECK(stream_next(&stream, 100));
		CHECK_NEAR(stream.values[1], stream.truths[1], 0.15);
		CHECK_IN(now_ms() - began, 0, bound_ms);
	} while (!isnan(stream.values[0]) != has_value);

	return now_ms() - began;
}

static void check_stream_notices(struct channel *pin)
{
	double worst[2] = { };

	start_stream("100", pin);
	for (const struct sickness *its = sicknesses; its < end; its++) {
		int logged = kernel_log_count(its->logged);
		double healthy;

		/* That also outlasts the log's rate limit. */
		check_streams_true(&stream, 500 + 17 * (its - sicknesses));
		healthy = infect(its);
		worst[0] = fmax(worst[0], stream_until(false, STREAM_MS));
		check_has_no_value(victim(), its->fault);
		chip_set(1, its->file, healthy);
		worst[1] = fmax(worst[1], stream_until(true, RETURN_MS));
		CHECK(kernel_log_count(its->logged) > logged);
		pause_ms(RETURN_MS);
		stream_drain(&stream);
	}
	printf("# noticed within %.0f ms, back within %.0f ms\n", worst[0], worst[1]);
}

CASE(a_stream_of_cells_notices_and_recovers)
{
	check_stream_notices(NULL);
}

CASE(a_stream_with_pins_notices_and_recovers)
{
	check_stream_notices(pack_find(2, "temp", 1));
}

/* One bit in 3000 is wrong, so most runs of a check lose a command or an answer. */
CASE(bit_errors_do_not_prolong_a_sick_chips_values)
{
	start_stream("100", NULL);
	sim_set("bit_error_ppb", 300000);
	for (int round = 0; round < 12; round++) {
		const struct sickness *its = &sicknesses[2 * (round % 2)];
		int values = 0;
		double healthy, began;

		pause_ms(1000 + 83 * round);
		while (stream_next(&stream, 0))
			values += !isnan(stream.values[0]);
		CHECK(values > 30);

		healthy = infect(its);
		for (began = now_ms(); now_ms() - began < 3 * STREAM_MS; ) {
			CHECK(stream_next(&stream, 500));
			if (!isnan(stream.values[0]))
				CHECK_IN(stream.time_ms - began, -50, STREAM_MS);
		}
		chip_set(1, its->file, healthy);
	}
}

CASE(a_mismatch_passes_in_a_stream_of_the_redundant_view)
{
	device_set("cell_view", "redundant");
	start_stream("100", NULL);
	chip_set(1, "s7_offset_uv", 100000);
	stream_until(false, 10100);
	pause_ms(1000);
	stream_drain(&stream);
	chip_set(1, "s7_offset_uv", 0);
	stream_until(true, RETURN_MS);
}

CASE(the_read_that_wakes_a_sick_chip_gets_no_value)
{
	for (const struct sickness *its = sicknesses; its < end; its++) {
		double healthy = infect(its);

		pause_ms(ASLEEP_MS);
		check_has_no_value(victim(), its->fault);
		check_reads_true(pack_cell(2, 7));
		chip_set(1, its->file, healthy);
		pause_ms(RETURN_MS);
		check_reads_true(victim());
	}
}

CASE(the_first_scan_of_a_stream_has_no_value_from_a_sick_chip)
{
	for (const struct sickness *its = sicknesses; its < end; its++) {
		double healthy = infect(its);

		pause_ms(ASLEEP_MS);
		start_stream("100", NULL);
		CHECK(stream_next(&stream, 200));
		CHECK(isnan(stream.values[0]) && !isnan(stream.values[1]));
		chip_set(1, its->file, healthy);
		stream_until(true, RETURN_MS);
		streams_close();
	}
}

CASE(a_reader_notices_at_any_pace)
{
	for (int pace_ms = 150; pace_ms < 1300; pace_ms += 350) {
		for (const struct sickness *its = sicknesses; its < end; its++) {
			double healthy, began;

			pause_ms(ASLEEP_MS);
			check_reads_true(victim());
			healthy = infect(its);
			for (began = now_ms(); now_ms() - began < READER_MS; pause_ms(pace_ms))
				file_try_read(channel_file(victim(), "raw"));
			check_has_no_value(victim(), its->fault);
			chip_set(1, its->file, healthy);
		}
	}
	pause_ms(RETURN_MS);
	check_pack_reads_true();
}

/* Without pins the wire test is so short that the last good samples are still fresh. */
CASE(no_discharge_starts_on_a_sick_chip)
{
	pack_use_named("powered");
	for (const struct sickness *its = sicknesses; its < end; its++) {
		double healthy, before, after, opened;

		pause_ms(ASLEEP_MS);
		check_reads_true(pack_find(1, "die", 0));
		check_reads_true(victim());
		switch_history(victim(), &before, &opened);
		healthy = infect(its);
		CHECK_EQ(balance(victim(), 60), -EIO);
		switch_history(victim(), &after, &opened);
		CHECK_EQ(after, before);
		chip_set(1, its->file, healthy);
	}
}

CASE(a_recent_wire_test_does_not_stand_in_for_the_supplies)
{
	double before, after, opened;

	CHECK_EQ(balance(pack_cell(0, 1), 60), 0);
	switch_history(victim(), &before, &opened);
	chip_set(1, "ref2_uv", 2500000);
	pause_ms(STALE_MS);
	CHECK_EQ(balance(victim(), 60), -EIO);
	switch_history(victim(), &after, &opened);
	CHECK_EQ(after, before);
	chip_set(1, "ref2_uv", 3000000);
	pause_ms(ASLEEP_MS);
}

CASE(a_discharge_ends_on_a_sick_chip_with_nobody_reading)
{
	for (const struct sickness *its = sicknesses; its < end; its++) {
		double healthy;

		CHECK_EQ(balance(victim(), 60), 0);
		pause_ms(9000);
		CHECK_EQ(closed_switches(1), 1 << 6);
		healthy = infect(its);
		pause_ms(strcmp(its->fault, "mismatch") ? READER_MS : 10000);
		CHECK_EQ(closed_switches(1), 0);
		chip_set(1, its->file, healthy);
		pause_ms(ASLEEP_MS);
	}
}

CASE(supplies_are_measured_in_case_their_flags_are_dead)
{
	chip_set_mask(1, "dead_flags", 0x00f0);
	chip_set(1, "va_uv", 4400000);
	check_has_no_value(victim(), "supply");
	CHECK(kernel_log_has("chip 1: VA is 4399 mV; allowed: 4500 to 5500"));
}

CASE(a_flag_from_the_past_fails_no_read_but_is_logged)
{
	check_reads_true(victim());
	chip_set(1, "va_uv", 5600000);
	pause_ms(5);
	chip_set(1, "va_uv", 5001000);
	pause_ms(STALE_MS);
	check_reads_true(victim());
	CHECK(kernel_log_has("chip 1 has raised VA_OV"));
}

CASE(a_thermal_shutdown_passes)
{
	check_reads_true(victim());
	file_write(chip_file(1, "thermal_shutdown"), "1");
	for (int seconds = 0; seconds < 9; seconds++) {
		pause_ms(1000);
		CHECK_TEXT(channel_fault(victim()), "thermal_shutdown");
	}
	pause_ms(3000);
	CHECK_TEXT(channel_fault(victim()), "ok");
	CHECK_EQ(balance(victim(), 60), 0);
}

/* Each lasts 9 ms, so that it spoils at most one run of a check. */
CASE(what_one_run_sees_does_not_count)
{
	start_stream("100", NULL);
	for (int i = 0; i < 100; i++) {
		chip_set(1, "s7_offset_uv", 50000);
		chip_set(1, "ref2_uv", 2900000);
		pause_ms(9);
		chip_set(1, "s7_offset_uv", 0);
		chip_set(1, "ref2_uv", 3000000);
		check_streams_true(&stream, 9);
		pause_ms(7);
	}
}

CASE(moving_cells_and_pins_are_not_accused)
{
	struct channel *pin = pack_find(1, "gpio", 9);
	int logged = kernel_log_count("disagree");
	double dropped = counter("scans_dropped");

	check_reads_true(pin);
	sim_set("motion_uv", 500000);
	sim_set("motion_mdegc", 40000);
	sim_set("motion_period_us", 700000);
	start_stream("100", pin);
	for (int ms = 0; ms < 5000; ms++) {
		/* 2 V/s up and down; 20 V/s in the last second */
		double phase = fmod(ms / (ms < 4000 ? 500.0 : 50), 2);

		channel_set_truth(pin, 1000 + 1000 * fabs(phase - 1));
		pause_ms(1);
		if (ms % 10 == 0)
			CHECK_EQ(counter("fault_count"), 0);
	}
	CHECK_EQ(kernel_log_count("disagree"), logged);
	CHECK_EQ(counter("scans_dropped"), dropped);
}

CASE(mains_hum_on_a_pin_is_not_accused)
{
	static const int periods_us[] = { 20000, 16667, 10000, 8333 };
	int logged = kernel_log_count("disagree");

	sim_set("motion_mdegc", 2000);
	start_stream("100", pack_find(1, "temp", 1));
	for (int i = 0; i < ARRAY_SIZE(periods_us); i++) {
		test_context("%d us", periods_us[i]);
		sim_set("motion_period_us", periods_us[i]);
		pause_ms(5000);
		file_write(device_file("diagnose"), "self_test");
		CHECK_EQ(counter("fault_count"), 0);
	}
	CHECK_EQ(kernel_log_count("disagree"), logged);

	/* The hum hides no converter that is really wrong. */
	chip_set(1, "aux2_offset_uv", 400000);
	pause_ms(2000);
	CHECK_TEXT(channel_fault(pack_find(1, "temp", 1)), "mismatch");
	chip_set(1, "aux2_offset_uv", 0);
	pause_ms(2000);
	CHECK_EQ(counter("fault_count"), 0);
}

CASE(the_comparison_threshold_can_be_set)
{
	CHECK_TEXT(file_read(device_file(THRESHOLD)), "9000");
	CHECK_TEXT(file_read(device_file(THRESHOLD "_available")),
		   "5100 8100 9000 10050 15000 19950 25050 40050");
	CHECK_EQ(file_try_write(device_file(THRESHOLD), "12000"), -EINVAL);

	chip_set(1, "s7_offset_uv", 7000);
	start_stream("100", NULL);
	check_streams_true(&stream, 200);
	device_set(THRESHOLD, "5100");
	stream_until(false, STREAM_MS);
	device_set(THRESHOLD, "40050");
	chip_set(1, "s7_offset_uv", 39000);
	stream_until(true, RETURN_MS);
	streams_close();
	pause_ms(ASLEEP_MS);
	check_reads_true(victim());

	pack_use_named("powered");
	CHECK_TEXT(file_read(device_file(THRESHOLD)), "15000");
	chip_set(1, "s7_offset_uv", 14000);
	check_reads_true(victim());
}

CASE(silence_and_damage_are_counted_apart)
{
	double timeouts = counter("timeouts"), crc_errors = counter("crc_errors");

	start_stream("100", NULL);
	sim_set("reachable", 2);
	pause_ms(500);
	sim_set("reachable", 3);
	pause_ms(500);
	CHECK(counter("timeouts") > timeouts);
	CHECK_EQ(counter("crc_errors"), crc_errors);

	timeouts = counter("timeouts");
	file_write("/sys/kernel/debug/ades1830-spi0.0/inject_pec_errors", "3");
	pause_ms(100);
	file_change(sim_file("bus_errors"), "3", "0");
	pause_ms(100);
	CHECK_EQ(counter("crc_errors"), crc_errors + 3);
	CHECK_EQ(counter("timeouts"), timeouts);
}

static void check_probe_says(const char *path, const char *value, const char *message)
{
	int count = kernel_log_count(message);

	test_context("%s", message);
	file_change(path, value, NULL);
	CHECK(pack_bind() < 0);
	CHECK_EQ(kernel_log_count(message), count + 1);
	files_undo();
	pause_ms(ASLEEP_MS);
}

CASE(a_failed_probe_names_its_cause)
{
	pack_unbind();
	check_probe_says(sim_file("reachable"), "0", "no answer from chip 0-2:");
	check_probe_says(sim_file("reachable"), "2", "no answer from chip 2:");
	check_probe_says(sim_file("miso_stuck"), "low", "only bad PECs from chip 0-2:");
	check_probe_says(chip_file(1, "ignore_writes"), "1",
			 "chip 1 answers, but does not confirm its configuration");
	CHECK_EQ(pack_bind(), 0);
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case_and_use_first);
}
