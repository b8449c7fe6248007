// SPDX-License-Identifier: GPL-2.0-only
/* A board of tools/rig/boards, with all that is wired to it */

#include "stream.h"

static struct stream stream;

CASE(every_input_reads_under_its_own_label)
{
	check_pack_reads_true();
	CHECK_EQ(file_number(device_file("fault_count")), 0);
	file_write(device_file("diagnose"), "all");
	CHECK_EQ(file_number(device_file("fault_count")), 0);
}

/* With select lines, one register holds both the channel and the switches. */
CASE(everything_streams_while_balancing)
{
	int i;

	for (i = 0; i < pack->num_channels; i++)
		if (strcmp(pack->channels[i].kind, "feedback"))
			stream_add(&stream, &pack->channels[i]);
	CHECK_EQ(balance(pack_cell(1, 10), 60), 0);
	stream_start(&stream, 256);
	check_streams_true(&stream, 70);
	CHECK_EQ(closed_switches(1), 1 << 9);
	CHECK_EQ(file_number(device_file("fault_count")), 0);
}

CASE(feedback_shows_the_switch_and_catches_a_stuck_one)
{
	struct channel *own = pack_find(1, "feedback", 10), *cell = pack_cell(1, 10);
	struct channel *feedback = own ?: pack_find(1, "feedback", 0);

	if (!feedback)
		test_skip("the board has no feedback");

	CHECK_NEAR(channel_read(feedback), 0, 1);
	CHECK_EQ(balance(cell, 60), 0);
	pause_ms(1000);
	CHECK_NEAR(channel_read(feedback), 3000, 1);
	CHECK_EQ(file_number(device_file("fault_count")), 0);

	chip_set_mask(1, "stuck_open", 1 << 9);
	pause_ms(1000);
	CHECK_TEXT(channel_fault(feedback), "balance_switch");
	CHECK_TEXT(channel_fault(cell), own ? "balance_switch" : "ok");
	CHECK_EQ(file_number(device_file("fault_count")), own ? 2 : 1);

	chip_set_mask(1, "stuck_open", 0);
	file_write(channel_file(cell, "balance_switch_en"), "0");
	pause_ms(1000);
	CHECK_EQ(file_number(device_file("fault_count")), 0);

	chip_set_mask(1, "stuck_closed", 1 << 9);
	pause_ms(1000);
	CHECK_TEXT(channel_fault(feedback), "balance_switch");
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case);
}
