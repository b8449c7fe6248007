// SPDX-License-Identifier: GPL-2.0-only
/* Fetching replies when they are due, on a ring that keeps its times and on one that does not */

#include "family.h"

static void stream_all_cells(const char *name)
{
	pack_use_named(name);
	stream.count = 0;
	for (int chip = 0; chip < pack->chips; chip++)
		for (int cell = 1; cell <= 14; cell++)
			stream_add(&stream, pack_cell(chip, cell));
	file_change(device_file("sampling_frequency"), "20", "100");
	stream_start(&stream, 64);
	check_streams_true(&stream, 12);
}

static double messages_a_scan(void)
{
	double messages = file_number(sim_file("messages"));

	check_streams_true(&stream, 10);

	return (file_number(sim_file("messages")) - messages) / 10;
}

CASE(a_scan_takes_about_one_spi_message_a_reply)
{
	stream_all_cells("eight");
	CHECK_IN(messages_a_scan(), 10, 18);
	streams_close();
	stream_all_cells("longest");
	CHECK_IN(messages_a_scan(), 32, 50);
}

CASE(a_ring_that_turns_slow_costs_one_retry_and_no_scan)
{
	double timeouts, dropped, damaged;

	stream_all_cells("eight");
	timeouts = counter("timeouts");
	damaged = counter("crc_errors");
	dropped = counter("scans_dropped");

	sim_set("reply_delay_us", 300);
	check_streams_true(&stream, 40);
	CHECK_EQ(counter("timeouts") - timeouts, 1);
	CHECK_EQ(counter("crc_errors"), damaged);
	CHECK_EQ(counter("scans_dropped"), dropped);

	sim_set("reply_delay_us", 0);
	check_streams_true(&stream, 12);
	CHECK_IN(messages_a_scan(), 10, 18);
}
