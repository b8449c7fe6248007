// SPDX-License-Identifier: GPL-2.0-only
/* A sick chip is not believed, and a healthy one is not accused. */

#include "family.h"

static void check_has_fault(struct channel *channel, const char *fault)
{
	CHECK(!file_try_read(channel_file(channel, "raw")));
	CHECK(strstr(channel_fault(channel), fault));
}

static void check_railed(struct channel *channel, double railed, double value)
{
	test_context("%s at %.0f", channel->label, railed);
	channel_set_truth(channel, railed);
	pause_ms(STALE_MS);
	check_has_fault(channel, "out_of_range");
	channel_set_truth(channel, value);
	pause_ms(STALE_MS);
	check_reads_true(channel);
}

CASE(the_converters_ends_are_no_values_but_0_v_is)
{
	pack_use_named("small_filters");
	check_railed(pack_cell(1, 5), 5400, 4995);
	check_railed(pack_cell(2, 14), 4999, 0);
	check_railed(pack_find(1, "gpio", 3), 3400, 3295);
	check_railed(pack_find(2, "gpio", 3), 3299, 0);
}

CASE(a_railed_input_does_not_accuse_the_rest_of_its_chip)
{
	channel_set_truth(pack_cell(0, 3), 6500);
	for (int cell = 1; cell <= 14; cell++)
		channel_set_truth(pack_cell(1, cell), 4700 + cell);
	pause_ms(STALE_MS);
	file_write(device_file("diagnose"), "self_test");

	check_reads_true(pack_cell(0, 4));
	check_reads_true(pack_find(0, "sum", 0));
	check_reads_true(pack_cell(1, 4));
	check_has_no_value(pack_find(1, "sum", 0), "out_of_range");
	CHECK_EQ(counter("fault_count"), 2);
}

CASE(an_alert_that_has_passed_is_logged_and_fails_no_read)
{
	struct channel *cell = pack_cell(2, 1);

	/* The log is rate-limited. */
	pause_ms(6000);
	check_reads_true(cell);
	chip_set_mask(2, "fmea1", 0x28);
	chip_set_mask(2, "fmea1", 0);

	channel_set_truth(cell, 3777);
	pause_ms(STALE_MS);
	check_reads_true(cell);
	CHECK(kernel_log_has("FMEA1 and 2 0028 0000"));
}

CASE(a_block_voltage_that_differs_from_the_cells_takes_both_away)
{
	static const int errors_uv[] = { 600000, -600000 };

	for (int i = 0; i < ARRAY_SIZE(errors_uv); i++) {
		chip_set(1, "block_error_uv", errors_uv[i]);
		pause_ms(STALE_MS);
		check_has_no_value(pack_cell(1, 7), "mismatch");
		check_has_no_value(pack_find(1, "sum", 0), "mismatch");
		check_reads_true(pack_find(1, "temp", 1));
		check_reads_true(pack_cell(2, 7));
		CHECK(balance(pack_cell(1, 7), 10) < 0);
		CHECK_EQ(closed_switches(1), 0);

		chip_set(1, "block_error_uv", errors_uv[i] * 2 / 3);
		pause_ms(STALE_MS);
		check_reads_true(pack_cell(1, 7));
	}
	CHECK(kernel_log_has("chip 1: block voltage and cells differ by"));
}

CASE(a_stream_of_single_cells_notices_a_block_that_differs_within_2_s)
{
	double begun;

	device_set("bad_sample_policy", "mark");
	stream_one_cell_a_chip();
	chip_set(2, "block_error_uv", 900000);
	begun = now_ms();
	do {
		CHECK(stream_next(&stream, 100));
		CHECK_NEAR(stream.values[1], stream.truths[1], 1);
		CHECK_IN(now_ms() - begun, 0, 2000);
	} while (!isnan(stream.values[2]));

	for (int scan = 0; scan < 50; scan++) {
		CHECK(stream_next(&stream, 100));
		CHECK(isnan(stream.values[2]));
	}

	chip_set(2, "block_error_uv", 0);
	CHECK(stream_next(&stream, 100));
	CHECK_NEAR(stream.values[2], stream.truths[2], 1);
}

CASE(the_self_test_finds_a_block_that_differs)
{
	chip_set(2, "block_error_uv", -700000);
	file_write(device_file("diagnose"), "self_test");
	chip_set(2, "block_error_uv", 0);
	pause_ms(STALE_MS);
	check_has_no_value(pack_find(2, "sum", 0), "mismatch");
	CHECK_EQ(counter("fault_count"), 1);

	file_write(device_file("diagnose"), "self_test");
	CHECK_EQ(counter("fault_count"), 0);
}

/* The emulator's block voltage sees a step during the scan, and its cells do not. */
CASE(a_load_step_during_a_scan_is_no_mismatch)
{
	int logged = kernel_log_count("cells differ");

	device_set("oversampling_ratio", "128");
	check_reads_true(pack_cell(1, 1));
	channel_set_truth(pack_cell(1, 2), 4000);
	for (int i = 0; i < 6; i++) {
		pause_ms(STALE_MS);
		file_write_after(10, chip_file(1, "cell2_uv"), i % 2 ? "4000000" : "2800000");
		check_reads_true(pack_cell(1, 1));
		file_await_write();
	}
	CHECK_EQ(kernel_log_count("cells differ"), logged);
}
