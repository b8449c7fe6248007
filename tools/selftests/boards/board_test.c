// SPDX-License-Identifier: GPL-2.0-only
/* A board of tools/rig/boards, with all that is wired to it */

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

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
	int i;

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

	file_change(channel_file(cell, "balance_switch_duty"), "10", NULL);
	for (i = 0; i < 10; i++, pause_ms(170))
		CHECK_TEXT(channel_fault(feedback), "balance_switch");

	chip_set_mask(1, "stuck_open", 0);
	file_write(channel_file(cell, "balance_switch_en"), "0");
	pause_ms(1000);
	CHECK_EQ(file_number(device_file("fault_count")), 0);

	chip_set_mask(1, "stuck_closed", 1 << 9);
	pause_ms(1000);
	CHECK_TEXT(channel_fault(feedback), "balance_switch");
}

/* Nothing reads from the driver, which would find the fault by itself. */
CASE(feedback_is_watched_until_it_shows_the_switch_open)
{
	struct pollfd change = { .events = POLLPRI };
	double scans;
	char text[8];

	if (!pack_find(1, "feedback", 10) && !pack_find(1, "feedback", 0))
		test_skip("the board has no feedback");

	CHECK_EQ(balance(pack_cell(1, 10), 3), 0);
	change.fd = open(device_file("fault_count"), O_RDONLY);
	CHECK_EQ(read(change.fd, text, sizeof(text)), 2);
	CHECK_EQ(poll(&change, 1, 2700), 0);
	while (!closed_switches(1))
		;
	chip_set_mask(1, "stuck_closed", 1 << 9);
	CHECK_EQ(poll(&change, 1, 2000), 1);

	pause_ms(20000);
	CHECK(pread(change.fd, text, sizeof(text), 0) > 0 && text[0] != '0');
	pause_ms(2000);
	chip_set_mask(1, "stuck_closed", 0);
	CHECK_EQ(poll(&change, 1, 2000), 1);
	close(change.fd);

	pause_ms(1000);
	scans = file_number(device_file("scans"));
	pause_ms(5000);
	CHECK_EQ(file_number(device_file("scans")), scans);
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case);
}
