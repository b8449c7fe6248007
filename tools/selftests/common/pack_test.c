// SPDX-License-Identifier: GPL-2.0-only
/*
 * What holds for every chip, as a user sees it. Run in virtual time on a board
 * PART:CHIPS; the cases are in the other files of this directory.
 */

#include "common.h"

/* Start a stream of cells from both ends of the chain. */
void stream_cells(struct stream *stream, const char *rate)
{
	int cell;

	stream->count = 0;
	stream_add(stream, near_cell());
	stream_add(stream, far_cell());
	/* Every input of one chip, so that the driver has to convert them all */
	for (cell = 1; cell <= pack->cells; cell++)
		stream_add(stream, pack_cell(pack->chips / 2, cell));
	file_change(device_file("sampling_frequency"), rate, "100");
	stream_start(stream, 4096);
}

int main(int argc, char **argv)
{
	pack_use(0);
	CHECK_EQ(pack->num_devices, 1);

	return tests_run(argc, argv, pack_finish_case);
}
