// SPDX-License-Identifier: GPL-2.0-only
/* tools/rig/boards/max-no-loopback-cable.dts with its cable broken at each place */

#include "pack.h"

#define SEARCH_MS	8000

static void keep_reading(void)
{
	for (double end = now_ms() + SEARCH_MS; now_ms() < end; pause_ms(500))
		channel_fault(pack_cell(pack->chips - 1, 1));
}

static void check_break(const char *file, int place)
{
	test_context("%s %d", file, place);
	sim_set(file, place);
	keep_reading();
	CHECK_TEXT(file_read(device_file("chain_break")), text_of("%d", place));
	for (int i = 0; i < pack->num_channels; i++) {
		struct channel *channel = &pack->channels[i];

		if (channel->chip >= place)
			check_has_no_value(channel, "no_data");
		else if (!strcmp(channel->kind, "cell") || !strcmp(channel->kind, "temp"))
			check_reads_true(channel);
	}

	files_undo();
	keep_reading();
	CHECK_TEXT(file_read(device_file("chain_break")), "none");
	check_pack_reads_true();
}

CASE(the_chips_before_a_break_keep_their_labels)
{
	for (int place = 0; place < pack->chips; place++)
		check_break("reachable", place);
}

CASE(a_break_in_one_path_is_found_too)
{
	check_break("up_break", 1);
	check_break("down_break", 2);
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case);
}
