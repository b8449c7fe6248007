// SPDX-License-Identifier: GPL-2.0-only
/* Channels, their values and their attributes */

#include <stdio.h>

#include "common.h"

CASE(channels_are_dense_and_labelled)
{
	int chip, cell, tap = 0;

	for (chip = 0; chip < pack->chips; chip++) {
		for (cell = 1; cell <= pack->cells; cell++, tap++)
			CHECK_TEXT(pack_cell(chip, cell)->id,
				   text_of("voltage%d-voltage%d", tap + 1, tap));
		CHECK(pack_find(chip, "temp", 1) && pack_find(chip, "temp", 2));
		CHECK(pack_find(chip, "die", 0));
	}
	CHECK_TEXT(pack_find(0, "temp", 1)->id, "temp0");
	CHECK_TEXT(pack_find(0, "sum", 0)->id, text_of("voltage%d", tap + 1));
}

CASE(every_channel_reads_its_own_input)
{
	double scans = counter("scans"), crc_errors = counter("crc_errors"), start = now_ms();

	check_pack_reads_true();
	/* Cells, pins and the chips' own quantities: one scan serves all of a kind. */
	CHECK_IN(counter("scans") - scans, 1, 4 + (pack->late_ms ? (now_ms() - start) / 100 : 0));
	CHECK_EQ(counter("fault_count"), 0);
	CHECK_EQ(counter("chips_responding"), pack->chips);
	CHECK_EQ(counter("crc_errors"), crc_errors);
	CHECK_TEXT(channel_fault(far_cell()), "ok");
}

CASE(reads_follow_the_input)
{
	static const double steps_mv[] = { 0, 812.3, 4990, 3700 };
	static const double waits_ms[] = { STALE_MS, 1000, 2500, 60000 };
	int i;

	check_reads_true(far_cell());
	for (i = 0; i < ARRAY_SIZE(steps_mv); i++) {
		channel_set_truth(far_cell(), steps_mv[i]);
		pause_ms(waits_ms[i]);
		check_reads_true(far_cell());
	}
}

CASE(thermistors_hold_a_tenth_of_a_degree)
{
	int celsius;

	for (celsius = -40; celsius <= 125; celsius += 15) {
		channel_set_truth(far_temp(), celsius * 1000 + 37);
		pause_ms(NOTICE_MS);
		check_reads_true(far_temp());
	}
}

CASE(broken_thermistors_give_no_temperature)
{
	static const char *const faults[] = { "open", "short" };
	int i;

	for (i = 0; i < ARRAY_SIZE(faults); i++) {
		file_change(chip_file(last_chip(), "temp2_fault"), faults[i], "ok");
		pause_ms(NOTICE_MS);
		check_has_no_value(far_temp(), faults[i]);
		check_reads_true(pack_find(last_chip(), "temp", 1));
		CHECK_EQ(counter("fault_count"), 1);
	}

	files_undo();
	pause_ms(NOTICE_MS);
	check_reads_true(far_temp());
}

static void check_refused(const char *file, const char *const *texts)
{
	char path[256], before[64];

	snprintf(path, sizeof(path), "%s", file);
	snprintf(before, sizeof(before), "%s", file_read(path));
	for (; *texts; texts++) {
		test_context("%s < %s", strrchr(path, '/') + 1, *texts);
		CHECK_EQ(file_try_write(path, *texts), -EINVAL);
		CHECK_TEXT(file_read(path), before);
	}
}

#define TEXTS(...)	((const char *const []){ __VA_ARGS__, NULL })

CASE(bad_writes_change_nothing)
{
	int cells = pack->chips * pack->cells;

	CHECK_EQ(balance(near_cell(), 30), 0);
	check_refused(device_file("balance_cells"), TEXTS("x", "3-1", "0,y", "0\n2", "-1"));
	check_refused(device_file("balance_cells"), TEXTS(text_of("0,%d", cells)));
	check_refused(channel_file(far_cell(), "balance_switch_en"),
		      TEXTS("2", "10", "-1", "", "y"));
	check_refused(channel_file(far_cell(), "balance_switch_timer"),
		      TEXTS("0", "-5", "1.5", "86401", "4294967297", "forever"));
	check_refused(device_file("sampling_frequency"),
		      TEXTS("0", "-10", "-0.5", "0.001", "fast"));
	check_refused(device_file("bad_sample_policy"), TEXTS("keep", "", "marks"));
	check_refused(device_file("recovery_error_limit"), TEXTS("0", "1001"));
	check_refused(event_file(far_cell(), "rising_value"), TEXTS("65536", "-40000", "1.5", "x"));
	CHECK_EQ(file_try_write(device_file("diagnose"), "everything"), -EINVAL);
	CHECK_EQ(closed_switches(0), switch_bit(near_cell()));
}

CASE(an_idle_chain_sleeps_and_wakes_on_demand)
{
	double frames, recoveries = counter("recoveries");

	check_reads_true(far_cell());
	pause_ms(10000);
	frames = file_number(sim_file("frames"));
	pause_ms(60000);
	/* A protector sleeps too, but is still asked each second whether it has reset. */
	if (file_try_read(chip_file(0, "mode")))
		CHECK_TEXT(file_read(chip_file(0, "mode")), "sleep");
	else
		CHECK_EQ(file_number(sim_file("frames")), frames);
	if (file_try_read(chip_file(0, "asleep")))
		CHECK_EQ(file_number(chip_file(last_chip(), "asleep")), 1);
	if (file_try_read(chip_file(0, "awake")))
		CHECK_EQ(file_number(chip_file(last_chip(), "awake")), 0);

	channel_set_truth(far_cell(), 3123.4);
	check_reads_true(far_cell());
	CHECK_EQ(counter("recoveries"), recoveries);
}

CASE(diagnosis_is_quiet_on_a_healthy_pack)
{
	file_write(device_file("diagnose"), "all");
	CHECK_EQ(counter("fault_count"), 0);
	CHECK_TEXT(file_read(device_file("open_wires")), "");
	check_reads_true(far_cell());
}

CASE(an_open_wire_is_found_and_its_repair_too)
{
	if (pack->family->loop_ms) {
		CHECK_EQ(file_try_write(device_file("diagnose"), "open_wire"), -EOPNOTSUPP);
		test_skip("the chip has no such test");
	}

	chip_set_mask(last_chip(), "open_wires", 1 << 4);
	file_write(device_file("diagnose"), "open_wire");
	check_has_no_value(pack_cell(last_chip(), 4), "open_wire");
	check_reads_true(pack_cell(last_chip(), 2));
	CHECK_EQ(balance(pack_cell(last_chip(), 4), 10), -EIO);

	chip_set_mask(last_chip(), "open_wires", 0);
	file_write(device_file("diagnose"), "open_wire");
	check_reads_true(pack_cell(last_chip(), 4));
	CHECK_EQ(counter("fault_count"), 0);
}
