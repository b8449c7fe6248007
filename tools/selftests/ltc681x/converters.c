// SPDX-License-Identifier: GPL-2.0-only
/* Converters that go wrong while in use, and healthy ones on a pack that moves */

#include "family.h"

/* As in the manual, for three chips */
#define NOTICE_MS	700

static void check_found(const char *file, const char *value)
{
	struct channel *cell = pack_cell(1, 2);

	test_context("%s: %s %s", pack->bus_device, file, value);
	check_reads_true(cell);
	pause_ms(1100);
	file_change(chip_file(1, file), value, "0");
	CHECK_EQ(balance(cell, 60), -EIO);
	check_has_no_value(cell, "mismatch");
	check_reads_true(pack_cell(2, 2));

	file_write(chip_file(1, file), "0");
	pause_ms(NOTICE_MS);
	check_reads_true(cell);
	CHECK_EQ(balance(cell, 60), 0);
	CHECK_EQ(balance(pack_cell(2, 4), 60), 0);

	file_write(chip_file(1, file), value);
	pause_ms(NOTICE_MS + 300);
	CHECK_EQ(closed_switches(1), 0);
	CHECK_EQ(closed_switches(2), 1 << 3);
	file_write(chip_file(1, file), "0");
	file_write(device_file("balance_cells"), "\n");
	pause_ms(NOTICE_MS);
	check_reads_true(cell);
}

static void check_converters(void)
{
	bool by_sum = part_is("ltc6804");

	check_found("adc1_offset_uv", by_sum ? "150000" : "30000");
	check_found("adc2_offset_uv", by_sum ? "-150000" : "-30000");
	if (pack->cells == 12)
		return;

	check_found("adc3_offset_uv", "30000");
	check_found("fail_redundancy", "4");
}

CASE(a_bad_converter_gives_no_value_and_no_discharge)
{
	on_each_part(check_converters);
	CHECK(kernel_log_has("chip 1: converters disagree: they are 30 mV apart"));

	/* Too low a reading does not show on an input at 0 V. */
	pack_use_named("no_overlap");
	check_found("adc1_offset_uv", "-150000");
}

/* Its own slot of the conversion has the redundant filter on another converter. */
CASE(a_stream_of_one_cell_finds_a_redundancy_fault)
{
	pack_use_named("ltc6813");
	device_set("bad_sample_policy", "mark");
	stream.count = 0;
	stream_add(&stream, pack_cell(1, 2));
	stream_start(&stream, 256);
	chip_set(1, "fail_redundancy", 1);
	pause_ms(NOTICE_MS + 100);
	check_has_no_value(pack_cell(1, 2), "mismatch");
}

CASE(ripple_is_no_fault)
{
	static const char *const packs[] = { "ltc6804", "ltc6813", "no_overlap" };
	static const int periods_us[] = { 1000, 1500, 2000, 3333, 10000, 20000 };
	int findings = kernel_log_count("disagree"), i, period, round;

	for (i = 0; i < ARRAY_SIZE(packs); i++) {
		pack_use_named(packs[i]);
		sim_set("motion_uv", 800000);
		for (period = 0; period < ARRAY_SIZE(periods_us); period++) {
			test_context("%s, %d us", packs[i], periods_us[period]);
			sim_set("motion_period_us", periods_us[period]);
			for (round = 0; round < 12; round++) {
				pause_ms(STALE_MS + 0.137 * round);
				file_write(device_file("diagnose"), "open_wire");
				CHECK_TEXT(channel_fault(pack_cell(1, 2)), "ok");
				CHECK_EQ(file_number(device_file("fault_count")), 0);
			}
		}
		chip_set_mask(1, "open_wires", 1 << 3);
		file_write(device_file("diagnose"), "open_wire");
		CHECK_TEXT(channel_fault(pack_cell(1, 3)), "open_wire");
		file_write(chip_file(1, "open_wires"), "0");
		file_write(device_file("diagnose"), "open_wire");
		pack_finish_case();
	}
	CHECK_EQ(kernel_log_count("disagree"), findings);
}

CASE(a_bus_bar_is_no_mismatch)
{
	int findings = kernel_log_count("disagree");

	pack_use_named("no_overlap");
	chip_set(2, "cell7_uv", -300000);
	chip_set(2, "cell8_uv", -300000);
	pause_ms(NOTICE_MS);
	check_reads_true(pack_cell(2, 2));
	CHECK_EQ(kernel_log_count("disagree"), findings);
}
