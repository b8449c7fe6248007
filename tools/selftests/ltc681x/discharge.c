// SPDX-License-Identifier: GPL-2.0-only
/* The switches: their order on the wire, MUTE and the discharge timer */

#include <stdio.h>

#include "family.h"

#define WRCFGA	0x001
#define MUTE	0x028

static void check_patterns(void)
{
	static const long patterns[] = { 0x25555, 0x3f001, 0x10aaa };
	long all = (1L << pack->cells) - 1;
	char list[256] = "";
	int chip, cell;

	for (chip = 0; chip < 3; chip++)
		for (cell = 0; cell < pack->cells; cell++)
			if (patterns[chip] >> cell & 1)
				sprintf(strchr(list, '\0'), ",%d", chip * pack->cells + cell);

	file_write(device_file("balance_cells"), list + 1);
	for (chip = 0; chip < 3; chip++)
		CHECK_EQ(closed_switches(chip), patterns[chip] & all);
	pause_ms(STALE_MS);
	check_pack_reads_true();
}

CASE(each_chip_gets_its_own_switches_pitfalls_1_2_5_6)
{
	on_each_part(check_patterns);
}

CASE(parts_with_mute_pause_by_it_and_notice_when_it_is_lost)
{
	pack_use_named("ltc6813");
	CHECK_EQ(balance(pack_cell(1, 4), 60), 0);
	stream_all_cells_of(1, "20");
	frames_start();
	check_streams_true(&stream, 10);
	frames_stop();
	CHECK(frames_of(MUTE) >= 9);
	CHECK_EQ(frames_of(WRCFGA), 0);

	chip_set(1, "drop_mute", 1);
	check_streams_true(&stream, 3);
	chip_set(1, "drop_unmute", 1);
	check_streams_true(&stream, 3);
	CHECK_EQ(closed_switches(1), 1 << 3);
}

CASE(a_lost_write_is_repeated)
{
	pack_use_named("ltc6811");
	chip_set(2, "drop_config", 1);
	CHECK_EQ(balance(pack_cell(2, 4), 60), 0);
	chip_set(2, "drop_config", 2);
	file_write(device_file("balance_cells"), "");
	CHECK_EQ(closed_switches(2), 0);
}

/* Returns for how long the switch stayed closed after the cable was cut. */
static double outlasts_host_ms(const char *node, int seconds)
{
	double closed, opened, cut;

	pack_use_named(node);
	CHECK_EQ(balance(pack_cell(1, 4), seconds), 0);
	pause_ms(1100);
	sim_set("reachable", 0);
	cut = now_ms();
	pause_ms(1000.0 * seconds + 60000);
	CHECK_EQ(closed_switches(1), 0);
	switch_history(pack_cell(1, 4), &closed, &opened);
	sim_set("reachable", pack->chips);

	return opened - cut;
}

CASE(the_timer_carries_a_discharge_on_but_never_past_its_deadline)
{
	CHECK_IN(outlasts_host_ms("timer11", 100), 50000, 99000);
	CHECK_IN(outlasts_host_ms("timer13", 100), 50000, 99000);
	/* The shortest timer is 30 s, so this one is left to the watchdog. */
	CHECK_IN(outlasts_host_ms("timer13", 25), 0, 2201);
	CHECK_IN(outlasts_host_ms("timer_unused", 100), 0, 2201);
}

CASE(the_timer_does_not_cut_a_discharge_short)
{
	double closed, before, opened, start;

	pack_use_named("timer13");
	switch_history(pack_cell(1, 4), &before, &opened);
	CHECK_EQ(balance(pack_cell(1, 4), 100), 0);
	start = now_ms();
	pause_ms(110000);
	switch_history(pack_cell(1, 4), &closed, &opened);
	CHECK_IN(opened - start, 99850, 100000);
	CHECK_IN(closed - before, 95000, 100000);
}

CASE(without_the_host_the_chip_itself_minds_the_floor)
{
	pack_use_named("timer13");
	CHECK_EQ(balance(pack_cell(1, 4), 1000), 0);
	CHECK_EQ(balance(pack_cell(1, 9), 1000), 0);
	sim_set("reachable", 0);
	channel_set_truth(pack_cell(1, 4), 2450);
	pause_ms(40000);
	CHECK_EQ(closed_switches(1), 1 << 8);

	/* The driver gave both up when the chip went silent, and says so once it can. */
	sim_set("reachable", pack->chips);
	pause_ms(300);
	CHECK_EQ(closed_switches(1), 0);
	check_reads_true(pack_cell(1, 9));
}

/*
 * A write of the configuration can hide a reset. The reference then starts late, and
 * so does the next conversion, which must not run on under closed switches.
 */
CASE(a_hidden_reset_bends_no_reading)
{
	double at_ms;
	int cell;

	pack_use_named("adg728");
	stream.count = 0;
	for (cell = 1; cell <= pack->cells; cell++)
		stream_add(&stream, pack_cell(1, cell));
	/* Changing multiplexers delays the reads, so that even late results are there. */
	stream_add(&stream, pack_find(0, "temp", 1));
	stream_add(&stream, pack_find(0, "temp", 9));
	file_change(device_file("sampling_frequency"), "100000", "100");
	stream_start(&stream, 1024);
	for (at_ms = 0; at_ms < 16; at_ms += 0.2) {
		test_context("reset %.1f ms after a scan", at_ms);
		file_write(device_file("balance_cells"), "12,14,16,18,20,22");
		stream_drain(&stream);
		check_streams_true(&stream, 2);
		pause_ms(at_ms);
		file_write(chip_file(1, "reset"), "1");
		check_streams_true(&stream, 3);
	}
}

/* The stall is shorter than the longest watchdog, so only the chips can tell. */
CASE(a_write_after_a_stall_does_not_hide_that_the_chips_slept)
{
	int i;

	pack_use_named("ltc6811");
	stream_all_cells_of(1, "100000");
	for (i = 0; i < 24; i++) {
		test_context("stall %d", i);
		CHECK_EQ(balance(pack_cell(1, 4), 60), 0);
		pause_ms(20 + 0.45 * i);
		sim_set("late_us", 2000000);
		pause_ms(2100);
		CHECK_EQ(closed_switches(1), 0);
		stream_drain(&stream);
	}
}
