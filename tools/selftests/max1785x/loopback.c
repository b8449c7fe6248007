// SPDX-License-Identifier: GPL-2.0-only
/* A chain without a loop-back cable: its breaks, their mending, and its switches meanwhile */

#include "family.h"

/* The driver looks past a break twice a second, and then starts the chips behind it. */
#define MEND_MS		800

static void check_broken_at(int place)
{
	test_context("broken at %d", place);
	for (int chip = 0; chip < pack->chips; chip++) {
		struct channel *cell = pack_cell(chip, chip % 14 + 1);

		if (chip < place)
			check_reads_true(cell);
		else
			check_has_no_value(cell, "no_data");
	}
	CHECK_TEXT(file_read(device_file("chain_break")),
		   place < pack->chips ? text_of("%d", place) : "none");
}

static void cut(int place)
{
	sim_set("reachable", place);
	pause_ms(STALE_MS);
}

static void mend(void)
{
	sim_set("reachable", pack->chips);
	pause_ms(MEND_MS);
}

CASE(only_a_chain_with_internal_loopback_has_chain_break)
{
	CHECK(!file_try_read(device_file("chain_break")));
	CHECK(kernel_log_has("give adi,down-path-bridge or adi,internal-loopback, not both"));
}

CASE(a_chain_without_a_cable_must_have_the_described_length)
{
	CHECK(kernel_log_has("#daisy-chained-devices is 2, but more chips answered"));

	pack_use_named("no_cable");
	pack_unbind();
	sim_set("reachable", 2);
	CHECK_EQ(pack_bind(), -ENODEV);
	CHECK(kernel_log_has("the chain is broken between chips 1 and 2"));
	mend();
	CHECK_EQ(pack_bind(), 0);
	check_pack_reads_true();
}

CASE(a_chip_that_cannot_loop_back_fails_probe)
{
	pack_use_named("no_cable");
	pack_unbind();
	sim_set("no_internal_loopback", 1);
	CHECK(pack_bind() < 0);
	CHECK(kernel_log_has("no monitor answers by internal loop-back"));
	files_undo();
	CHECK_EQ(pack_bind(), 0);
}

CASE(each_break_is_located_and_its_mending_noticed)
{
	pack_use_named("no_cable");
	for (int place = 0; place < pack->chips; place++) {
		check_broken_at(pack->chips);
		cut(place);
		check_broken_at(place);
		mend();
	}
	check_pack_reads_true();
	CHECK(kernel_log_has("the chain is broken between the bridge and chip 0"));
	CHECK(kernel_log_has("the chain is broken between chips 2 and 3"));
	CHECK(kernel_log_has("the chain is whole again"));
}

CASE(a_break_of_one_direction_is_located_under_each_doubt)
{
	static const char *const doubts[] = {
		"loopback_passes_up", "loopback_leaves_fragment", "locked_chips_count",
	};
	static const char *const breaks[] = { "up_break", "down_break" };

	pack_use_named("no_cable");
	for (int i = 0; i < ARRAY_SIZE(doubts) * ARRAY_SIZE(breaks); i++) {
		sim_set(doubts[i / 2], 1);
		check_broken_at(pack->chips);
		sim_set(breaks[i % 2], 2);
		pause_ms(STALE_MS);
		check_broken_at(2);
		sim_set(breaks[i % 2], -1);
		pause_ms(MEND_MS);
		check_broken_at(pack->chips);
		files_undo();
	}
}

CASE(two_breaks_are_mended_in_turn_also_while_the_chain_sleeps)
{
	pack_use_named("no_cable");
	cut(3);
	check_broken_at(3);
	cut(1);
	check_broken_at(1);
	sim_set("reachable", 3);
	pause_ms(MEND_MS);
	check_broken_at(3);

	pause_ms(6000);
	CHECK_EQ(file_number(chip_file(0, "awake")), 0);
	sim_set("reachable", pack->chips);
	check_broken_at(pack->chips);
}

/* Until @end_ms every value is true or marked, and the chips before @place have one. */
static int stream_until(double end_ms, int place)
{
	int scans;

	for (scans = 0; now_ms() < end_ms; scans++) {
		CHECK(stream_next(&stream, 500));
		for (int chip = 0; chip < pack->chips; chip++)
			if (chip < place || !isnan(stream.values[chip]))
				CHECK_NEAR(stream.values[chip], stream.truths[chip], 1);
	}

	return scans;
}

CASE(a_stream_goes_on_before_a_break_and_is_whole_again_by_itself)
{
	double dropped;

	pack_use_named("no_cable");
	device_set("bad_sample_policy", "mark");
	stream_one_cell_a_chip();
	sim_set("reachable", 2);
	stream_until(now_ms() + 150, 0);

	dropped = counter("scans_dropped");
	CHECK_IN(stream_until(now_ms() + 3000, 2), 59, 62);
	CHECK(isnan(stream.values[2]) && isnan(stream.values[3]));
	CHECK_EQ(counter("scans_dropped"), dropped);

	sim_set("reachable", pack->chips);
	stream_until(now_ms() + MEND_MS, 2);
	check_streams_true(&stream, 5);
}

/* Beside a discharge the switches are written between a conversion and its reads. */
CASE(a_break_in_the_middle_of_a_scan_gives_no_old_value)
{
	pack_use_named("no_cable");
	device_set("bad_sample_policy", "mark");
	CHECK_EQ(balance(pack_cell(0, 2), 600), 0);
	stream_one_cell_a_chip();
	for (int i = 0; i < 8; i++) {
		channel_set_truth(stream.channels[3], stream.truths[3] += 10);
		pause_ms(stream.time_ms + 50 + 0.15 * i - now_ms());
		sim_set("reachable", 2);
		stream_until(now_ms() + 100, 0);
		sim_set("reachable", pack->chips);
		stream_until(now_ms() + MEND_MS, 0);
		check_streams_true(&stream, 2);
	}
}

static double closed_ms(int chip, int cell)
{
	double closed, opened;

	switch_history(pack_cell(chip, cell), &closed, &opened);

	return closed;
}

static void check_discharges_across(const char *file, int mended)
{
	double before, begun;

	pack_use_named("no_cable");
	CHECK_EQ(balance(pack_cell(0, 2), 600), 0);
	CHECK_EQ(balance(pack_cell(1, 5), 600), 0);
	CHECK_EQ(balance(pack_cell(2, 7), 600), 0);
	CHECK_EQ(balance(pack_cell(3, 9), 600), 0);
	pause_ms(300);

	before = closed_ms(1, 5);
	sim_set(file, 2);
	for (begun = now_ms(); now_ms() < begun + 3000; pause_ms(20))
		if (!file_number(channel_file(pack_cell(3, 9), "balance_switch_en")))
			CHECK_TEXT(file_read(chip_file(3, "switches")),
				   file_read(chip_file(4, "switches")));
	CHECK_TEXT(file_read(device_file("balance_cells")), "1,18");
	CHECK_IN(closed_ms(1, 5) - before, 0.75 * (now_ms() - begun), now_ms() - begun);
	CHECK_EQ(closed_switches(2) | closed_switches(3), 0);
	CHECK(balance(pack_cell(2, 7), 600) < 0);

	sim_set(file, mended);
	pause_ms(MEND_MS);
	CHECK_TEXT(file_read(device_file("chain_break")), "none");
	CHECK_EQ(closed_switches(0), 1 << 1);
	CHECK_EQ(closed_switches(1), 1 << 4);
	CHECK_EQ(closed_switches(2) | closed_switches(3), 0);
	CHECK_EQ(balance(pack_cell(3, 1), 600), 0);
	CHECK_EQ(closed_switches(3), 1);
}

CASE(with_nobody_reading_discharges_go_on_before_a_break_and_end_behind_it)
{
	check_discharges_across("reachable", 5);
}

CASE(chips_behind_a_break_are_shown_discharging_until_their_timer_ends)
{
	pack_use_named("no_cable");
	sim_set("power_down_ms", 2500);
	check_discharges_across("reachable", 5);
}

CASE(chips_that_hear_but_cannot_answer_are_not_told_to_discharge)
{
	pack_use_named("no_cable");
	sim_set("loopback_passes_up", 1);
	check_discharges_across("down_break", -1);
}

CASE(a_reset_ends_only_that_chips_discharge)
{
	pack_use_named("no_cable");
	CHECK_EQ(balance(pack_cell(1, 3), 600), 0);
	for (int chip = 0; chip < pack->chips; chip += 2) {
		CHECK_EQ(balance(pack_cell(chip, 1), 600), 0);
		file_write(chip_file(chip, "reset"), "1");
		pause_ms(300);
		CHECK(kernel_log_has(text_of("chip %d lost its configuration", chip)));
		CHECK_TEXT(file_read(device_file("balance_cells")), "16");
		CHECK_EQ(closed_switches(chip), 0);
		CHECK_EQ(closed_switches(1), 1 << 2);
		check_broken_at(pack->chips);
	}
}

CASE(a_damaged_enumeration_takes_no_chip_for_another)
{
	pack_use_named("no_cable");
	device_set("bad_sample_policy", "mark");
	stream_one_cell_a_chip();
	sim_set("reachable", 3);
	for (int damaged = 1; damaged <= 6; damaged++) {
		sim_set("damaged_hellos", damaged);
		stream_until(now_ms() + 2000, 0);
		CHECK_EQ(file_number(sim_file("damaged_hellos")), 0);
	}
	stream_until(now_ms() + MEND_MS, 0);
	check_broken_at(3);
}

CASE(the_longest_chain_is_broken_and_mended_at_either_end)
{
	static const int places[] = { 1, 29, 31 };

	pack_use_named("no_cable_long");
	for (int i = 0; i < ARRAY_SIZE(places); i++) {
		check_broken_at(32);
		cut(places[i]);
		check_broken_at(places[i]);
		mend();
	}
}
