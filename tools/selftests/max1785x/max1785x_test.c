// SPDX-License-Identifier: GPL-2.0-only
/* What only the MAX1785x has: start-up, measuring and balancing. Run on packs.dts. */

#include "family.h"

struct stream stream;

void stream_one_cell_a_chip(void)
{
	int chip;

	stream.count = 0;
	for (chip = 0; chip < pack->chips; chip++)
		stream_add(&stream, pack_cell(chip, chip + 1));
	file_change(device_file("sampling_frequency"), "20", "100");
	stream_start(&stream, 4096);
	check_streams_true(&stream, 2);
}

CASE(wrong_descriptions_fail_probe)
{
	CHECK(kernel_log_has("#daisy-chained-devices is 4, but 3 chips answered"));
	CHECK(kernel_log_has("chip 0 is a MAX17852, which has no pin 5"));
	CHECK(kernel_log_has("current-speed is 1500000; allowed: 500000 1000000 2000000"));
	CHECK(kernel_log_has("adi,down-path-bridge must point to an enabled adi,max17841b node"));
}

/* Virtual time, so this is the protocol's own time and no measure of the host. */
CASE(first_data_comes_within_700_ms_even_from_a_chain_that_is_awake)
{
	double begun, took_ms;

	pack_use_named("eight");
	check_reads_true(pack_cell(7, 14));
	pack_unbind();
	CHECK_EQ(file_number(chip_file(7, "awake")), 1);

	begun = now_ms();
	CHECK_EQ(pack_bind(), 0);
	check_reads_true(pack_cell(7, 14));
	took_ms = now_ms() - begun;
	ksft_print_msg("first data after %.0f ms\n", took_ms);
	CHECK_IN(took_ms, 500, 700);
}

CASE(a_bridge_without_shdn_and_int_works_at_a_low_baud_rate)
{
	pack_use_named("unwired");
	CHECK_EQ(counter("oversampling_ratio"), 8);
	check_pack_reads_true();
	stream_one_cell_a_chip();
	file_write(chip_file(1, "reset"), "1");
	check_streams_true(&stream, 5);

	pack_unbind();
	pause_ms(100);
	CHECK_EQ(file_number(chip_file(2, "awake")), 0);
}

CASE(both_parts_share_a_chain_of_two_strings)
{
	pack_use_named("mixed");
	CHECK_EQ(pack->num_devices, 2);
	CHECK(pack_cell(0, 14)->device == &pack->devices[0]);
	CHECK(pack_cell(1, 1)->device == &pack->devices[1]);
	CHECK(pack_find(2, "temp", 2) && !pack_find(1, "temp", 2));
	check_pack_reads_true();
}

CASE(another_count_is_allowed_by_a_property)
{
	pack_use_named("more");
	check_pack_reads_true();
	CHECK_EQ(file_try_write(device_file("balance_cells"), "0,14,28"), 0);
	CHECK_EQ(closed_switches(2), 1);
	CHECK_EQ(closed_switches(3) | closed_switches(4), 0);

	pack_use_named("fewer");
	check_reads_true(pack_cell(2, 14));
	check_has_no_value(pack_cell(3, 1), "no_data");
	CHECK_EQ(counter("chips_responding"), 3);
}

CASE(oversampling_lengthens_the_scan)
{
	static const int ratios[] = { 1, 4, 8, 16, 32, 64, 128 };
	double first = 0, period_ms;
	int i;

	CHECK_TEXT(file_read(device_file("oversampling_ratio_available")), "1 4 8 16 32 64 128");
	CHECK_EQ(file_try_write(device_file("oversampling_ratio"), "2"), -EINVAL);
	stream_one_cell_a_chip();
	file_write(device_file("sampling_frequency"), "10000");

	for (i = 0; i < ARRAY_SIZE(ratios); i++) {
		test_context("%d", ratios[i]);
		device_set("oversampling_ratio", text_of("%d", ratios[i]));
		pause_ms(50);
		stream_drain(&stream);
		check_streams_true(&stream, 1);
		period_ms = -stream.time_ms;
		check_streams_true(&stream, 1);
		period_ms += stream.time_ms;
		first = first ?: period_ms;
		CHECK_NEAR(period_ms - first, 0.156 * (ratios[i] - 1), 0.2);
	}
}

CASE(multiplexed_sensors_have_their_labels_and_fail_alone)
{
	int sensor;

	pack_use_named("muxed");
	check_pack_reads_true();

	stream.count = 0;
	for (sensor = 1; sensor <= 16; sensor++)
		stream_add(&stream, pack_find(sensor % 3, "temp", sensor));
	stream_add(&stream, pack_cell(0, 1));
	stream_start(&stream, 256);
	check_streams_true(&stream, 10);
	/* A transfer that never started must not pass for the last one's success. */
	chip_set(1, "drop_comm", 5);
	check_streams_true(&stream, 20);
	streams_close();

	chip_set(1, "mux1_nack", 1);
	pause_ms(1000);
	check_has_no_value(pack_find(1, "temp", 9), "mux");
	check_reads_true(pack_find(1, "temp", 8));
	check_reads_true(pack_find(2, "temp", 9));
}

/* The emulator counts neighbours that are closed together as a violation. */
CASE(all_14_cells_take_turns_and_lone_ones_need_not)
{
	double before[14], lone_before, closed, opened;
	int cell;

	for (cell = 1; cell <= 14; cell++)
		switch_history(pack_cell(1, cell), &before[cell - 1], &opened);
	switch_history(pack_cell(2, 9), &lone_before, &opened);

	file_write(device_file("balance_cells"), "14-27,36");
	pause_ms(10000);
	for (cell = 1; cell <= 14; cell++) {
		switch_history(pack_cell(1, cell), &closed, &opened);
		CHECK_IN(closed - before[cell - 1], 4700, 5200);
	}
	switch_history(pack_cell(2, 9), &closed, &opened);
	CHECK_IN(closed - lone_before, 9700, 10000);
	CHECK_EQ(closed_switches(0), 0);
	check_pack_reads_true();
}

CASE(a_chip_that_will_not_open_its_switches_is_powered_down)
{
	double closed, opened, begun;

	CHECK_EQ(balance(pack_cell(1, 3), 600), 0);
	chip_set(1, "ignore_writes", 1);
	begun = now_ms();
	CHECK_EQ(file_try_write(device_file("balance_cells"), ""), -EIO);
	pause_ms(3000);
	switch_history(pack_cell(1, 3), &closed, &opened);
	CHECK_IN(opened - begun, 0, pack->watchdog_ms);
	CHECK_EQ(closed_switches(1), 0);
}

/* The emulator counts a switch check on a chip that balances as a violation. */
CASE(no_switch_is_tested_beside_a_discharge_that_missed_its_pause)
{
	int errors;

	for (errors = 1; errors <= 8; errors++) {
		CHECK_EQ(balance(pack_cell(1, 3), 600), 0);
		sim_set("bus_errors", errors);
		file_try_write(device_file("diagnose"), "self_test");
		pause_ms(1000);
		CHECK_EQ(counter("fault_count"), 0);
	}
}

CASE(open_wires_are_named)
{
	chip_set_mask(0, "open_wires", 1 << 14);
	chip_set_mask(1, "open_wires", 1 << 0);
	chip_set_mask(2, "open_wires", 1 << 7 | 1 << 3);
	file_write(device_file("diagnose"), "open_wire");
	CHECK_TEXT(file_read(device_file("open_wires")), "chip0:C14 chip1:C0,C1 chip2:C3,C7");
	check_has_no_value(pack_cell(2, 8), "open_wire");
	check_reads_true(pack_cell(2, 10));

	files_undo();
	file_write(device_file("diagnose"), "open_wire");
	CHECK_EQ(counter("fault_count"), 0);
}

CASE(stuck_switches_are_named)
{
	chip_set_mask(1, "stuck_open", 1 << 4);
	chip_set_mask(2, "stuck_closed", 1 << 13);
	file_write(device_file("diagnose"), "self_test");
	CHECK_TEXT(channel_fault(pack_cell(1, 5)), "balance_switch");
	CHECK_TEXT(channel_fault(pack_cell(2, 14)), "balance_switch");
	CHECK_EQ(counter("fault_count"), 2);

	files_undo();
	file_write(device_file("diagnose"), "self_test");
	CHECK_EQ(counter("fault_count"), 0);
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case_and_use_first);
}
