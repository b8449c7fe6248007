// SPDX-License-Identifier: GPL-2.0-only
/* A reset while another chip is being repaired. Not for an LTC681x, whose write hides one. */

#include "stream.h"

CASE(a_repair_hides_no_second_reset)
{
	struct channel *cell = pack_cell(pack->chips - 1, 1);
	static struct stream stream;
	double before, after, opened;

	stream_add(&stream, cell);
	device_set("bad_sample_policy", "mark");
	file_change(device_file("sampling_frequency"), "10000", "100");
	stream_start(&stream, 4096);
	for (double ms = 0; ms < 40; ms += 0.25) {
		test_context("%.2f ms apart", ms);
		CHECK_EQ(balance(cell, 600), 0);
		pause_ms(20);
		file_write(chip_file(0, "reset"), "1");
		pause_ms(ms);
		file_write(chip_file(cell->chip, "reset"), "1");
		switch_history(cell, &before, &opened);
		pause_ms(700);
		switch_history(cell, &after, &opened);
		CHECK_EQ(after, before);
		stream_drain(&stream);
	}
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case);
}
