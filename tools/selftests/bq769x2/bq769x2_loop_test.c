// SPDX-License-Identifier: GPL-2.0-only
/* A stream that follows the converter, and each cell's way through the part's channels */

#include <stdio.h>

#include "family.h"

#define VCELL_MODE	0x9304
#define SCANS		100
#define I2C_MESSAGES	35
#define SPI_MESSAGES	155

static struct stream stream;

static void start_stream(void)
{
	stream.count = 0;
	for (int cell = 1; cell <= pack->cells; cell++)
		stream_add(&stream, pack_cell(0, cell));
	device_set("sampling_frequency", "100000");
	stream_start(&stream, 1024);
	check_streams_true(&stream, 30);
}

/* Returns the messages of a scan. */
static double check_every_loop_is_read(void)
{
	double loops = chip("conversions"), messages = file_number(sim_file("messages"));

	check_streams_true(&stream, SCANS);
	CHECK_NEAR(chip("conversions") - loops, SCANS, 1);

	return (file_number(sim_file("messages")) - messages) / SCANS;
}

CASE(the_end_of_a_loop_is_predicted_even_if_the_clock_changes)
{
	static const int permille[] = { 1000, 1080, 930 };
	double messages;

	start_stream();
	for (int i = 0; i < ARRAY_SIZE(permille); i++) {
		test_context("clock_permille %d", permille[i]);
		chip_set(0, "clock_permille", permille[i]);
		check_streams_true(&stream, 30);
		messages = check_every_loop_is_read();
		printf("# %.1f messages a scan\n", messages);
		CHECK_IN(messages, 0, is_on_spi() ? SPI_MESSAGES : I2C_MESSAGES);
	}
}

CASE(the_top_cells_are_balanced_and_trip_under_their_own_numbers)
{
	double time_ms;
	int type, direction;

	for (int cell = pack->cells - 2; cell <= pack->cells; cell++) {
		test_context("cell %d", cell);
		CHECK_EQ(balance(pack_cell(0, cell), 60), 0);
		pause_ms(3000);
		CHECK_EQ(closed_switches(0), 1 << (cell - 1));
		CHECK_EQ(file_number(channel_file(pack_cell(0, cell), "balance_switch_en")), 1);
		file_write(device_file("balance_cells"), "");

		while (event_next_of_any_type(0, &type, &direction, &time_ms))
			;
		channel_set_truth(pack_cell(0, cell), 4500);
		CHECK(event_next_of_any_type(2000, &type, &direction, &time_ms) ==
		      pack_cell(0, cell));
		files_undo();
		pause_ms(6000);
	}
}

CASE(vcell_mode_names_the_top_cell_by_its_channel)
{
	const struct record records[] = {
		RAM_WORD(VCELL_MODE, 0x0003 | (pack->cells > 10 ? 0x8000 : 0x0200)),
	};
	int top = pack->cells;

	for (int cell = 3; cell < top; cell++)
		chip_set(0, text_of("cell%d_uv", cell), 0);
	start_afresh(records, ARRAY_SIZE(records));
	pause_ms(1000);
	CHECK_TEXT(file_read(device_file("in_voltage3-voltage2_label")),
		   text_of("chip0_cell%d", top));
	CHECK_EQ(file_number(device_file("in_voltage3-voltage2_raw")),
		 chip(text_of("cell%d_uv", top)) / 1000);
	CHECK_EQ(file_number(device_file("fault_count")), 0);

	chip_set(0, text_of("cell%d_uv", top - 1), 3300000);
	pause_ms(1000);
	CHECK_TEXT(file_read(device_file("in_voltage4_fault")), "mismatch");
	CHECK(kernel_log_count(text_of("inputs %d have cells", top - 1)));
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, finish_case_afresh);
}
