// SPDX-License-Identifier: GPL-2.0-only
/* Multiplexers with select lines on the AUX pins */

#include "family.h"

CASE(select_lines_work_on_both_parts_and_in_either_layout_of_gpiocfg)
{
	static const char *const packs[] = { "selected", "selected_17852" };

	for (int i = 0; i < 2 * ARRAY_SIZE(packs); i++) {
		pack_use_named(packs[i / 2]);
		test_context("%s, %d", packs[i / 2], i % 2);
		sim_set("gpiocfg_swapped", i % 2);
		pause_ms(1000);
		check_pack_reads_true();
	}
}

CASE(a_lost_select_write_or_a_reset_gives_no_other_sensors_value)
{
	pack_use_named("selected");
	stream.count = 0;
	for (int sensor = 1; sensor <= 10; sensor++)
		stream_add(&stream, pack_find(sensor % 3, "temp", sensor));
	stream_start(&stream, 256);
	check_streams_true(&stream, 10);

	chip_set(1, "drop_config", 5);
	check_streams_true(&stream, 20);
	file_write(chip_file(1, "reset"), "1");
	check_streams_true(&stream, 20);
}
