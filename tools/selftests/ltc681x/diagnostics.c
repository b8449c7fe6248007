// SPDX-License-Identifier: GPL-2.0-only
/* Each diagnostic, with a fault that it must catch */

#include "family.h"

#define ADOW_UP		0x368
#define ADOW_DOWN	0x328

static void check_open_wires(int chip, long taps, const char *named, int cells_at_fault)
{
	chip_set_mask(chip, "open_wires", taps);
	file_write(device_file("diagnose"), "open_wire");
	CHECK_TEXT(file_read(device_file("open_wires")), named);
	CHECK_EQ(file_number(device_file("fault_count")), cells_at_fault);
	chip_set_mask(chip, "open_wires", 0);
}

static void check_every_tap(void)
{
	int tap;

	for (tap = 0; tap <= pack->cells; tap++)
		check_open_wires(1, 1L << tap, text_of("chip1:C%d", tap),
				 tap && tap < pack->cells ? 2 : 1);
	check_open_wires(1, 0x84, "chip1:C2,C7", 4);
	check_open_wires(1, 0x38, "chip1:C3,C4,C5", 4);
	check_open_wires(1, 0, "", 0);
}

CASE(every_open_wire_is_named_pitfalls_3_8)
{
	on_each_part(check_every_tap);
}

/* Chip 1 lacks cells 6, 12 and 18; chip 2 also 5, 11 and 17. */
CASE(open_wires_beside_unused_inputs_and_large_capacitors)
{
	pack_use_named("gaps");
	frames_start();
	check_open_wires(0, 0, "", 0);
	frames_stop();
	CHECK_EQ(frames_of(ADOW_UP), 11);
	CHECK_EQ(frames_of(ADOW_DOWN), 11);

	check_open_wires(1, 1 << 5, "chip1:C5", 2);
	check_has_no_value(pack_cell(1, 5), "open_wire");
	check_has_no_value(pack_cell(1, 7), "open_wire");
	check_open_wires(1, 1 << 7, "chip1:C7", 2);
	check_open_wires(2, 1 << 10, "chip2:C10", 2);
	check_open_wires(2, 1 << 0, "chip2:C0", 1);
	check_open_wires(1, 1 << 17, "chip1:C17", 1);
	check_open_wires(2, 1 << 16, "chip2:C16", 1);
	check_open_wires(0, 0, "", 0);
}

/* Its small steps take the tap through voltages that look like a cell's. */
CASE(no_scan_shows_where_the_test_has_pulled_a_tap)
{
	static const struct {
		const char *pack;
		int tap;
	} breaks[] = {
		{ "ltc6813", 0 }, { "ltc6813", 7 }, { "ltc6813", 18 },
		{ "gaps", 0 }, { "gaps", 7 }, { "gaps", 18 },
	};
	int i, cell, without;

	for (i = 0; i < ARRAY_SIZE(breaks); i++) {
		pack_use_named(breaks[i].pack);
		test_context("%s C%d", breaks[i].pack, breaks[i].tap);
		device_set("bad_sample_policy", "mark");
		stream_all_cells_of(0, "100");
		chip_set_mask(0, "open_wires", 1L << breaks[i].tap);
		file_write(device_file("diagnose"), "open_wire");
		file_write(device_file("diagnose"), "open_wire");
		pause_ms(50);

		for (without = 0; stream_next(&stream, 0); ) {
			for (cell = 0; cell < stream.count; cell++) {
				bool beside = cell == breaks[i].tap || cell + 1 == breaks[i].tap;

				if (beside && isnan(stream.values[cell]))
					without++;
				else
					CHECK_NEAR(stream.values[cell], stream.truths[cell], 0.1);
			}
		}
		CHECK(without);

		streams_close();
		check_open_wires(0, 0, "", 0);
		pause_ms(STALE_MS);
		check_pack_reads_true();
		pack_finish_case();
	}
}

static void check_caught(const char *file, long value, struct channel *victim, const char *fault)
{
	char path[96], healthy[32];

	snprintf(path, sizeof(path), "%s", chip_file(1, file));
	snprintf(healthy, sizeof(healthy), "%s", file_read(path));
	file_change(path, text_of("%ld", value), NULL);
	file_write(device_file("diagnose"), "self_test");
	if (!strstr(channel_fault(victim), fault))
		FAIL("%s: %s is \"%s\", not %s", file, victim->label, channel_fault(victim), fault);
	CHECK(!file_try_read(channel_file(victim, "raw")));
	check_reads_true(pack_cell(0, 1));
	check_reads_true(pack_find(2, "die", 0));

	file_write(path, healthy);
	file_write(device_file("diagnose"), "self_test");
	pause_ms(STALE_MS);
	CHECK_EQ(file_number(device_file("fault_count")), 0);
}

static void check_self_tests(void)
{
	struct channel *cell = pack_cell(1, pack->cells), *temp = pack_find(1, "temp", 1);

	check_caught("fail_cell_test", 1, cell, "self_test");
	check_caught("fail_aux_test", 1, temp, "self_test");
	check_caught("fail_status_test", 1, pack_find(1, "die", 0), "self_test");
	check_caught("fail_mux_decoder", 1, cell, "self_test");
	check_caught("ref2_uv", 2980000, cell, "reference");
	check_caught("ref2_uv", 3020000, temp, "reference");
	check_caught("va_uv", 4450000, cell, "supply");
	check_caught("va_uv", 5550000, cell, "supply");
	check_caught("vd_uv", 2650000, cell, "supply");
	check_caught("vd_uv", 3650000, cell, "supply");
	if (part_is("ltc6804"))
		return;

	check_caught("adc2_offset_uv", 6000, cell, "mismatch");
	check_caught("fail_redundancy", 1, temp, "mismatch");
	if (pack->cells == 12)
		return;

	check_caught("fail_forced_mismatch", 1, cell, "self_test");
	check_caught("adc3_offset_uv", -6000, cell, "mismatch");
	check_caught("fail_redundancy", 4, cell, "mismatch");
}

CASE(each_self_test_catches_its_fault)
{
	on_each_part(check_self_tests);
}

CASE(self_tests_are_quiet_in_every_mode)
{
	static const char *const modes[] = {
		"27000", "14000", "3000", "2000", "1000", "422", "26",
	};
	int i;

	pack_use_named("ltc6812");
	for (i = 0; i < ARRAY_SIZE(modes); i++) {
		device_set(CELL_MODE, modes[i]);
		device_set(AUX_MODE, modes[ARRAY_SIZE(modes) - 1 - i]);
		file_write(device_file("diagnose"), "all");
		CHECK_EQ(file_number(device_file("fault_count")), 0);
	}
}

CASE(a_scan_notices_a_redundancy_fault_by_itself)
{
	pack_use_named("ltc6813");
	chip_set(1, "fail_redundancy", 2);
	check_has_no_value(pack_cell(1, 8), "mismatch");
	check_has_no_value(pack_cell(1, 9), "mismatch");
	check_reads_true(pack_cell(2, 8));
}

static void check_thermal_shutdown(void)
{
	struct channel *die = pack_find(1, "die", 0);

	/* Clearing the status registers sets the flag too, which must not be believed. */
	check_reads_true(die);
	pause_ms(STALE_MS);
	file_write(device_file("diagnose"), "self_test");
	CHECK_TEXT(channel_fault(die), "ok");

	CHECK_EQ(balance(pack_cell(1, 2), 60), 0);
	file_write(chip_file(1, "thermal_shutdown"), "1");
	pause_ms(1000);
	CHECK_TEXT(channel_fault(die), "thermal_shutdown");
	CHECK_TEXT(channel_fault(pack_find(0, "die", 0)), "ok");
	check_reads_true(pack_cell(1, 2));
	CHECK_EQ(closed_switches(1), 0);
	CHECK_EQ(balance(pack_cell(1, 2), 60), -ERANGE);

	/* The first test after it still reports it; the second finds nothing. */
	file_write(device_file("diagnose"), "self_test");
	CHECK_TEXT(channel_fault(die), "thermal_shutdown");
	file_write(device_file("diagnose"), "self_test");
	CHECK_EQ(file_number(device_file("fault_count")), 0);
}

CASE(thermal_shutdown_is_seen_and_never_imagined_pitfall_14)
{
	on_each_part(check_thermal_shutdown);
}

static void check_no_leak(void)
{
	int round;

	CHECK_EQ(balance(pack_cell(1, 3), 60), 0);
	stream.count = 0;
	stream_add(&stream, pack_cell(1, 7));
	stream_add(&stream, pack_cell(1, 8));
	stream_add(&stream, pack_find(1, "temp", 1));
	stream_add(&stream, pack_find(1, "sum", 0));
	stream_start(&stream, 256);

	for (round = 0; round < 2; round++) {
		file_write(device_file("diagnose"), round ? "open_wire" : "self_test");
		/* Even if the chip then misses the commands that would replace the patterns */
		chip_set(1, "drop_clear", 2);
		chip_set(1, "drop_conversion", 2);
		check_reads_true(pack_cell(1, 8));
		check_streams_true(&stream, 5);
	}
	CHECK_EQ(closed_switches(1), 1 << 2);
}

CASE(patterns_reach_no_reading_and_no_stream)
{
	on_each_part(check_no_leak);
}

CASE(a_chip_that_cannot_be_tested_keeps_its_findings)
{
	pack_use_named("ltc6811");
	check_open_wires(2, 1 << 3, "chip2:C3", 2);
	sim_set("reachable", 2);
	CHECK_EQ(file_try_write(device_file("diagnose"), "all"), -EIO);
	CHECK_TEXT(file_read(device_file("open_wires")), "chip2:C3");
	sim_set("reachable", 3);
	pause_ms(STALE_MS);
	check_open_wires(2, 0, "", 0);
}

/* Nothing acknowledges DIAGN, so a chip that misses it looks as if it had failed. */
CASE(lost_commands_are_no_failed_self_test)
{
	double took_ms, at_ms;

	pack_use_named("ltc6811");
	took_ms = time_diagnosis(pack_cell(1, 1), "self_test");
	for (at_ms = took_ms - 10; at_ms < took_ms; at_ms++) {
		test_context("lost after %.1f of %.1f ms", at_ms, took_ms);
		file_write_after(at_ms, chip_file(1, "drop_conversion"), "3");
		file_try_write(device_file("diagnose"), "self_test");
		file_await_write();
		file_write(chip_file(1, "drop_conversion"), "0");
		pause_ms(STALE_MS);
		CHECK_TEXT(channel_fault(pack_cell(1, 1)), "ok");
	}
}

/* Without its reference it converts late, and the emulator sees the next command collide. */
CASE(a_chip_may_come_back_asleep_in_the_middle_of_a_test)
{
	double took_ms, at_ms, violations;

	pack_use_named("ltc6813");
	violations = file_number(sim_file("violations"));
	took_ms = time_diagnosis(pack_cell(1, 1), "open_wire");
	for (at_ms = 1; at_ms < 3 * took_ms; at_ms += 0.7) {
		test_context("back after %.1f ms", at_ms);
		pause_ms(5000);
		file_write(sim_file("reachable"), "2");
		check_reads_true(pack_cell(1, 1));
		file_write_after(at_ms, sim_file("reachable"), "3");
		file_try_write(device_file("diagnose"), "open_wire");
		file_await_write();
		pause_ms(STALE_MS);
		check_pack_reads_true();
		CHECK_EQ(file_number(sim_file("violations")), violations);
	}
}
