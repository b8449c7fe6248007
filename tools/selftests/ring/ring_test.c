// SPDX-License-Identifier: GPL-2.0-only
/* A ring while its cables break and mend. Run in virtual time with -D RING, on 4 chips or more. */

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "ring.h"

#define RATE_HZ		50
#define PERIOD_MS	(1000 / RATE_HZ)
#define BATTERY		"/sys/class/power_supply/battery0/"

static struct stream stream;

static double counter(const char *name)
{
	return file_number(device_file(name));
}

/* All the cables of a short ring; of a long one, those at its ends and one in the middle */
static int next_cable(int cable)
{
	if (pack->chips <= 8 || cable < 1 || cable >= pack->chips - 1)
		return cable + 1;

	return cable == 1 ? pack->chips / 2 : pack->chips - 1;
}

#define for_each_cable(cable...) \
	for (int cable = 0; cable <= pack->chips; cable = next_cable(cable))

static void start_stream(bool with_pins)
{
	stream.count = 0;
	for (int chip = 0; chip < pack->chips; chip++) {
		stream_add(&stream, pack_cell(chip, 1));
		stream_add(&stream, pack_cell(chip, pack->cells));
		stream_add(&stream, with_pins ? pack_find(chip, "temp", 1) : NULL);
	}
	device_set("bad_sample_policy", "mark");
	file_change(device_file("sampling_frequency"), text_of("%d", RATE_HZ), "100");
	stream_start(&stream, 4096);
	check_streams_true(&stream, 2);
}

/* Take a scan, in which each sample must be true or marked. Returns whether none is marked. */
static bool next_scan_is_complete(void)
{
	bool complete = true;

	CHECK(stream_next(&stream, 2000));
	for (int i = 0; i < stream.count; i++) {
		if (isnan(stream.values[i]))
			complete = false;
		else
			check_near(__FILE__, __LINE__, stream.channels[i]->label, stream.values[i],
				   stream.truths[i], channel_tolerance(stream.channels[i]));
	}

	return complete;
}

/* Until the reader has a complete scan that was made from now on */
static double ms_until_data(void)
{
	double began = now_ms();

	while (!next_scan_is_complete() || stream.time_ms < began)
		CHECK_IN(now_ms() - began, 0, 2000);

	return now_ms() - began;
}

static void mend(void)
{
	sim_set("cut", WHOLE);
	pause_ms(MEND_MS);
	check_whole();
}

CASE(a_break_is_named_once_and_every_chip_still_read)
{
	check_whole();
	for_each_cable(cable) {
		const char *before = cable ? text_of("chip %d", cable - 1) : "the near bridge";
		const char *after = cable < pack->chips ? text_of("chip %d", cable) :
							  "the far bridge";
		int lines = kernel_log_count("the ring is");
		char line[80];

		snprintf(line, sizeof(line), "the ring is broken between %s and %s\n", before,
			 after);
		test_context("cable %d", cable);
		sim_set("cut", cable);
		pause_ms(STALE_MS);
		check_pack_reads_true();
		check_break(cable, cable);
		CHECK_EQ(counter("chips_responding"), pack->chips);
		CHECK_EQ(counter("fault_count"), 0);
		CHECK(kernel_log_has(line));
		CHECK_EQ(kernel_log_count("the ring is"), lines + 1);

		mend();
		CHECK_EQ(kernel_log_count("the ring is"), lines + 2);
		pause_ms(1000);
	}
}

CASE(a_break_while_the_chain_sleeps_costs_no_read)
{
	for_each_cable(cable) {
		test_context("cable %d", cable);
		pause_ms(6000);
		sim_set("cut", cable);
		check_ends_read_true();
	}
}

CASE(a_stream_is_back_within_100_ms_and_the_ring_mends_by_itself)
{
	double worst_ms = 0;

	start_stream(true);
	for_each_cable(cable) {
		for (int phase = 0; phase < 3; phase++) {
			int mended = kernel_log_count("the ring is whole again");

			test_context("cable %d, phase %d", cable, phase);
			pause_ms(PERIOD_MS * phase / 3.0);
			stream_drain(&stream);
			sim_set("cut", cable);
			worst_ms = fmax(worst_ms, ms_until_data());
			CHECK_IN(worst_ms, 0, 100);
			check_streams_true(&stream, 1200 / PERIOD_MS);

			sim_set("cut", WHOLE);
			CHECK_IN(ms_until_data(), 0, 100);
			check_streams_true(&stream, MEND_MS / PERIOD_MS);
			CHECK_EQ(kernel_log_count("the ring is whole again"), mended + 1);
		}
	}
	ksft_print_msg("worst recovery %.0f ms\n", worst_ms);
}

CASE(so_is_one_that_runs_flat_out_beside_discharges)
{
	balance_each_chip();
	start_stream(true);
	file_write(device_file("sampling_frequency"), "10000");
	for (int phase = 0; phase < 12; phase++) {
		test_context("phase %d", phase);
		pause_ms(phase % 3 ? 131.7 : MEND_MS);
		stream_drain(&stream);
		sim_set("cut", phase % 3 == 2 ? WHOLE : phase % pack->chips);
		CHECK_IN(ms_until_data(), 0, 100);
	}
	check_each_chip_balances();
}

/* Every cell rises by 1 mV a millisecond. */
CASE(both_halves_are_measured_at_the_timestamp)
{
	int last = 2 * (pack->chips - 1), rising = 0;

	sim_set("cut", pack->chips / 2);
	start_stream(false);
	sim_set("motion_period_us", 1000000);
	sim_set("motion_uv", 500000);
	pause_ms(100);
	stream_drain(&stream);
	while (rising < 20) {
		CHECK(stream_next(&stream, 2000));
		if (fabs(fmod(stream.time_ms, 1000) - 250) > 240)
			continue;

		CHECK_NEAR(stream.values[0] - stream.truths[0], fmod(stream.time_ms, 1000), 1.5);
		CHECK_NEAR(stream.values[last] - stream.truths[last], fmod(stream.time_ms, 1000),
			   1.5);
		rising++;
	}
}

CASE(discharges_start_and_stop_on_the_right_chips)
{
	double began = now_ms();

	for_each_cable(cable) {
		test_context("cable %d", cable);
		sim_set("cut", cable);
		balance_each_chip();
		check_each_chip_balances();
		check_ends_read_true();
		file_write(device_file("balance_cells"), "");
		for (int chip = 0; chip < pack->chips; chip++)
			CHECK_EQ(closed_switches(chip), 0);
	}
	check_no_other_switch_has_closed(began);
}

CASE(discharges_go_on_as_the_break_moves_with_nobody_reading)
{
	double began = now_ms();

	balance_each_chip();
	for_each_cable(cable) {
		test_context("cable %d", cable);
		sim_set("cut", cable);
		pause_ms(pack->watchdog_ms + 500);
		check_each_chip_balances();
	}
	check_no_other_switch_has_closed(began);
}

static void check_only_these_are_lost(int first, int last)
{
	pause_ms(STALE_MS);
	for (int chip = 0; chip < pack->chips; chip++) {
		if (chip >= first && chip < last) {
			check_has_no_value(pack_cell(chip, 1), "no_data");
			continue;
		}

		check_reads_true(pack_cell(chip, 1));
		check_reads_true(pack_find(chip, "temp", 1));
		CHECK_EQ(balance(pack_cell(chip, 2 + chip % 8), 60), 0);
		CHECK_EQ(closed_switches(chip), 2 << chip % 8);
	}
	check_break(first, last);
	file_write(device_file("balance_cells"), "");
}

CASE(two_breaks_lose_only_the_chips_between_them)
{
	for_each_cable(first) {
		for (int last = next_cable(first); last <= pack->chips; last = next_cable(last)) {
			test_context("cables %d and %d", first, last);
			sim_set("cut", first);
			sim_set("second_cut", last);
			check_only_these_are_lost(first, last);

			/* They fall asleep, and come back through the far end. */
			pause_ms(3000);
			sim_set("second_cut", WHOLE);
			pause_ms(STALE_MS);
			check_ends_read_true();
			check_break(first, first);
		}
	}
}

CASE(a_dead_chip_loses_only_itself)
{
	for (int chip = 0; chip < pack->chips; chip = next_cable(chip)) {
		test_context("chip %d", chip);
		pause_ms(6000);
		chip_set(chip, "dead", 1);
		check_only_these_are_lost(chip, chip + 1);
		CHECK(kernel_log_has(text_of("chip %d is out of reach", chip)));

		chip_set(chip, "dead", 0);
		pause_ms(STALE_MS);
		check_ends_read_true();
		pause_ms(MEND_MS);
		check_whole();
	}
}

static double ms_until_poll_wakes(int cut)
{
	struct pollfd change = { open(device_file("ring_break"), O_RDONLY), POLLPRI, 0 };
	double began;
	char text[8];

	do {
		CHECK(pread(change.fd, text, sizeof(text), 0) > 0);
	} while (poll(&change, 1, 20));

	sim_set("cut", cut);
	began = now_ms();
	CHECK_EQ(poll(&change, 1, 400000), 1);
	close(change.fd);

	return now_ms() - began;
}

CASE(a_dead_spare_wakes_a_poller)
{
	CHECK_IN(ms_until_poll_wakes(pack->chips), 0, 300100);
	check_break(pack->chips, pack->chips);
	CHECK_IN(ms_until_poll_wakes(WHOLE), 0, 300100);
	check_whole();

	start_stream(false);
	CHECK_IN(ms_until_poll_wakes(pack->chips), 0, 1000 + 2 * PERIOD_MS);
	check_break(pack->chips, pack->chips);
	CHECK_IN(ms_until_poll_wakes(WHOLE), 0, MEND_MS);
	check_whole();
}

CASE(an_unused_ring_sleeps_between_its_tests)
{
	int awake = 0;

	for (int second = 0; second < 910; second++) {
		pause_ms(1000);
		awake += !file_number(chip_file(pack->chips - 1, "asleep"));
	}
	CHECK_IN(awake, 3, 9);
}

CASE(noise_and_resets_are_no_break)
{
	int lines = kernel_log_count("the ring is");
	double errors = file_number(sim_file("bit_errors"));

	start_stream(false);
	sim_set("seed", 1);
	sim_set("bit_error_ppb", 20000);
	while (file_number(sim_file("bit_errors")) < errors + 100)
		next_scan_is_complete();
	sim_set("bit_error_ppb", 0);

	for (int chip = 0; chip < pack->chips; chip = next_cable(chip)) {
		file_write(chip_file(chip, "reset"), "1");
		pause_ms(500);
	}
	CHECK_EQ(kernel_log_count("the ring is"), lines);
}

CASE(noise_does_not_keep_a_mended_ring_broken)
{
	start_stream(false);
	file_write(device_file("sampling_frequency"), "10000");
	sim_set("cut", 2);
	ms_until_data();
	sim_set("seed", 1);
	sim_set("bit_error_ppb", 30000);
	sim_set("cut", WHOLE);
	pause_ms(2 * MEND_MS);
	check_whole();
}

/* From shorter than a frame to longer than a scan, and in step with neither */
static const struct {
	int open_us, closed_us;
} flickers[] = {
	{ 4, 622 }, { 53, 47 }, { 310, 170 }, { 130, 990 }, { 38, 2172 }, { 599, 1733 },
	{ 2900, 110 }, { 3100, 4300 }, { 41000, 29000 },
};

static void flicker(int cable, int how)
{
	test_context("cable %d, open for %d us and closed for %d", cable, flickers[how].open_us,
		     flickers[how].closed_us);
	sim_set("flicker_open_us", flickers[how].open_us);
	sim_set("flicker_closed_us", flickers[how].closed_us);
	sim_set("cut", cable);
}

/* Only a discharge makes a lost command show in a sample. */
CASE(a_loose_cable_causes_no_wrong_sample_or_switch)
{
	const int cables[] = { 0, pack->chips / 2 };
	double began = now_ms();

	start_stream(true);
	for (int i = 0; i < ARRAY_SIZE(cables); i++) {
		for (int how = 0; how < ARRAY_SIZE(flickers); how++) {
			int complete = 0;

			balance_each_chip();
			flicker(cables[i], how);
			for (int scan = 0; scan < 20; scan++)
				next_scan_is_complete();

			/* Until the cable was located, it may have ended a discharge. */
			if (!is_ltc() || !cables[i])
				balance_each_chip();
			stream_drain(&stream);
			for (int scan = 0; scan < 50; scan++)
				complete += next_scan_is_complete();
			if (cables[i])
				check_break(cables[i], cables[i]);
			/* An LTC681x's conversions rely on a cable that makes contact. */
			if (is_ltc() && cables[i]) {
				CHECK_IN(complete, 25, 50);
			} else {
				CHECK_IN(complete, 48, 50);
				check_each_chip_balances();
			}

			sim_set("flicker_closed_us", 0);
			sim_set("cut", WHOLE);
			ms_until_data();
			pause_ms(MEND_MS);
			check_whole();
		}
	}
	check_no_other_switch_has_closed(began);
}

CASE(a_loose_cable_is_one_break)
{
	int lines = kernel_log_count("the ring is");

	start_stream(false);
	flicker(2, ARRAY_SIZE(flickers) - 1);
	pause_ms(5000);
	check_break(2, 2);
	CHECK_EQ(kernel_log_count("the ring is"), lines + 1);
}

static double conversions_in_ten_scans(void)
{
	double before = file_number(chip_file(1, "conversions"));

	check_streams_true(&stream, 10);

	return file_number(chip_file(1, "conversions")) - before;
}

/* Until the ring counts as whole again, both ends are in use and each reaches every chip. */
CASE(a_command_is_not_repeated_across_a_mended_cable)
{
	double broken;

	if (!is_ltc())
		test_skip("its converters run by themselves");

	start_stream(false);
	sim_set("cut", 2);
	ms_until_data();
	broken = conversions_in_ten_scans();
	sim_set("cut", WHOLE);
	CHECK_EQ(conversions_in_ten_scans(), broken);
	check_break(2, 2);
}

static int counter_errors_of_chip_1(void)
{
	const char *table = file_read(text_of("/sys/kernel/debug/ades1830-%s/errors",
					      pack->bus_device));
	int errors;

	if (sscanf(strstr(table, "\n1 "), "%*d %*d %d", &errors) != 1)
		FAIL("cannot read the table of errors");

	return errors;
}

/* Nearly every command arrives twice. That must neither look like a fault, nor hide one. */
CASE(repeated_commands_hide_no_lost_one)
{
	int errors;

	if (is_ltc())
		test_skip("it has no command counter");

	start_stream(true);
	flicker(2, 0);
	pause_ms(MEND_MS);
	check_break(2, 2);
	errors = counter_errors_of_chip_1();
	pause_ms(500);
	CHECK_EQ(counter_errors_of_chip_1(), errors);

	for (int loss = 1; loss <= 10; loss++) {
		chip_set(1, loss % 2 ? "drop_conversion" : "drop_unsnap", 2);
		pause_ms(3 * PERIOD_MS);
		CHECK_IN(counter_errors_of_chip_1() - errors, loss, 2 * loss);
	}
}

CASE(tests_find_only_what_is_broken_in_either_half)
{
	int last = pack->chips - 1;

	for_each_cable(cable) {
		test_context("cable %d", cable);
		sim_set("cut", cable);
		file_write(device_file("diagnose"), "all");
		CHECK_EQ(counter("fault_count"), 0);

		chip_set_mask(0, "open_wires", 1 << 3);
		chip_set_mask(last, "open_wires", 1 << 7);
		file_write(device_file("diagnose"), "open_wire");
		CHECK_TEXT(file_read(device_file("open_wires")),
			   text_of("chip0:C3 chip%d:C7", last));
		chip_set_mask(0, "open_wires", 0);
		chip_set_mask(last, "open_wires", 0);
		file_write(device_file("diagnose"), "open_wire");
		CHECK_TEXT(file_read(device_file("open_wires")), "");
	}
}

CASE(a_loose_cable_fails_no_test)
{
	for (int how = 0; how < ARRAY_SIZE(flickers); how++) {
		flicker(2, how);
		for (int run = 0; run < 4; run++) {
			file_try_write(device_file("diagnose"), "all");
			CHECK_TEXT(file_read(device_file("open_wires")), "");
			for (int chip = 0; chip < pack->chips; chip++) {
				const char *fault = channel_fault(pack_cell(chip, 1));

				if (strcmp(fault, "no_data"))
					CHECK_TEXT(fault, "ok");
			}
		}
	}
}

CASE(supervised_it_takes_two_breaks_to_trip)
{
	double edges;

	if (access(BATTERY, F_OK))
		test_skip("there is no supervisor");

	pause_ms(3000);
	CHECK_EQ(file_number(sim_file("ok_line")), 1);
	edges = file_number(sim_file("ok_edges"));
	for (int phase = 0; phase < 4; phase++) {
		for_each_cable(cable) {
			test_context("cable %d, phase %d", cable, phase);
			if (phase == 2 && !cable)
				balance_each_chip();
			sim_set("cut", cable);
			pause_ms(1113);
			if (phase % 2)
				mend();
			CHECK_TEXT(file_read(BATTERY "trip"), "none");
		}
	}
	for (int how = 0; how < ARRAY_SIZE(flickers); how++) {
		flicker(2, how);
		pause_ms(6000);
		CHECK_TEXT(file_read(BATTERY "trip"), "none");
	}
	CHECK_EQ(file_number(sim_file("ok_edges")), edges);

	sim_set("flicker_closed_us", 0);
	sim_set("second_cut", 3);
	pause_ms(500);
	CHECK_EQ(file_number(sim_file("ok_line")), 0);
	CHECK_TEXT(file_read(BATTERY "trip"), "chip2_cell1 no_data");
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case);
}
