// SPDX-License-Identifier: GPL-2.0-only
/* tools/rig/boards/small-resistors.dts never has more switches closed on a chip than it allows. */

#include "stream.h"

#define CAP		3
#define RUN_MS		20000

/* Chip 0 has fewer than the cap, chip 1 has one more, and the others have every cell. */
static bool is_requested(const struct channel *cell)
{
	if (strcmp(cell->kind, "cell"))
		return false;

	return cell->chip > 1 || (cell->number % 2 && cell->number < (cell->chip ? 8 : 4));
}

static void request_cells(void)
{
	for (int chip = 0; chip < pack->chips; chip++)
		file_write(chip_file(chip, "most_switches"), "0");
	for (int i = 0; i < pack->num_channels; i++)
		if (is_requested(&pack->channels[i]))
			CHECK_EQ(balance(&pack->channels[i], 120), 0);
}

static void check_cap_was_kept(void)
{
	for (int chip = 0; chip < pack->chips; chip++) {
		test_context("chip %d", chip);
		CHECK_IN(file_number(chip_file(chip, "most_switches")), 1, CAP);
	}
}

static double closed_ms(const struct channel *cell)
{
	double closed, opened_at;

	switch_history(cell, &closed, &opened_at);

	return closed;
}

CASE(short_discharges_at_a_round_period_reach_every_cell)
{
	const int cells = 3 * CAP;
	double before[cells], least = INFINITY, most = 0;

	for (int i = 0; i < cells; i++) {
		before[i] = closed_ms(pack_cell(1, i + 1));
		file_change(channel_file(pack_cell(1, i + 1), "balance_switch_timer"), "2", "60");
	}
	for (double next = now_ms(), end = next + 30 * 6000; next < end; next += 6000) {
		int first = pack_cell(1, 1) - pack_cell(0, 1);

		file_write(device_file("balance_cells"),
			   text_of("%d-%d", first, first + cells - 1));
		pause_ms(next + 6000 - now_ms());
	}

	for (int i = 0; i < cells; i++) {
		least = fmin(least, closed_ms(pack_cell(1, i + 1)) - before[i]);
		most = fmax(most, closed_ms(pack_cell(1, i + 1)) - before[i]);
	}
	CHECK_IN(least, 0.8 * most, most);
	CHECK(least > 10000);
}

CASE(the_requested_cells_share_the_cap_with_nobody_reading)
{
	double before[pack->num_channels];

	request_cells();
	for (int i = 0; i < pack->num_channels; i++)
		if (!strcmp(pack->channels[i].kind, "cell"))
			before[i] = closed_ms(&pack->channels[i]);
	pause_ms(RUN_MS);
	check_cap_was_kept();

	for (int i = 0; i < pack->num_channels; i++) {
		const struct channel *cell = &pack->channels[i];
		double share = fmin(1, CAP / (cell->chip > 1 ? pack->cells : 2.0 + 2 * cell->chip));

		if (strcmp(cell->kind, "cell"))
			continue;

		test_context("%s", cell->label);
		share *= is_requested(cell);
		CHECK_IN((closed_ms(cell) - before[i]) / RUN_MS, 0.75 * share, 1.2 * share);
	}
}

CASE(the_cap_holds_through_a_stream_tests_and_duty_cycles)
{
	static struct stream stream;

	request_cells();
	for (int number = 1; number <= pack->cells; number++) {
		file_change(channel_file(pack_cell(2, number), "balance_switch_duty"),
			    text_of("%d", 100 - 10 * (number % 10)), NULL);
		stream_add(&stream, pack_cell(2, number));
	}
	stream_start(&stream, 256);
	check_streams_true(&stream, 40);
	file_write(device_file("diagnose"), "all");
	pause_ms(3000);
	check_cap_was_kept();
}

CASE(the_cap_holds_when_commands_are_lost)
{
	static const char *const faults[] = { "drop_config", "drop_mute", "drop_unmute" };

	request_cells();
	for (int round = 0; round < 30; round++) {
		chip_set(1 + round % 2, faults[round % ARRAY_SIZE(faults)], 1 + round % 4 / 2);
		pause_ms(310);
	}
	check_cap_was_kept();
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case);
}
