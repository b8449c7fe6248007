// SPDX-License-Identifier: GPL-2.0-only
/* The groups and strings of tools/rig/boards/module-sensors.dts, each at its own limits */

#include "pack.h"

#define FIRST_REAR_CHIP	2
#define BOARD_SENSOR	4
#define FET_SENSOR	5

/* @outwards is a small step, from the limit away from the healthy range. */
static void check_limit(struct channel *channel, double limit, double outwards, const char *fault)
{
	double healthy = channel_truth(channel);

	test_context("%s at %.0f", channel->label, limit);
	channel_set_truth(channel, limit - outwards);
	pause_ms(STALE_MS);
	check_reads_true(channel);
	CHECK_TEXT(channel_fault(channel), "ok");

	channel_set_truth(channel, limit + outwards);
	pause_ms(STALE_MS);
	CHECK_TEXT(channel_fault(channel), fault);
	channel_set_truth(channel, healthy);
}

static void check_sensor(int chip, int number, int min_celsius, int max_celsius)
{
	struct channel *sensor = pack_find(chip, "temp", number);

	CHECK(sensor);
	check_limit(sensor, 1000 * min_celsius, -300, "undertemp");
	check_limit(sensor, 1000 * max_celsius, 300, "overtemp");
}

CASE(each_string_has_its_own_chips)
{
	for (int chip = 0; chip < pack->chips; chip++)
		CHECK_TEXT(file_read(text_of("%s/label", pack_cell(chip, 1)->device->path)),
			   chip < FIRST_REAR_CHIP ? "string-front" : "string-rear");
}

CASE(cells_and_their_sensors_have_the_limits_of_their_string)
{
	for (int chip = 0; chip < pack->chips; chip++) {
		bool rear = chip >= FIRST_REAR_CHIP;

		check_limit(pack_cell(chip, 1 + chip), rear ? 3650 : 4200, 1, "overvoltage");
		for (int number = 1; number < BOARD_SENSOR; number++)
			check_sensor(chip, number, rear ? 0 : -20, rear ? 50 : 60);
	}
}

CASE(a_group_keeps_the_limits_that_it_names_in_every_string)
{
	for (int chip = 0; chip < pack->chips; chip++) {
		check_sensor(chip, BOARD_SENSOR, chip >= FIRST_REAR_CHIP ? 0 : -20, 85);
		check_sensor(chip, FET_SENSOR, -30, 110);
	}
}

CASE(a_discharge_ends_at_the_limit_of_the_sensors_own_group)
{
	channel_set_truth(pack_find(1, "temp", FET_SENSOR), 105000);
	channel_set_truth(pack_find(1, "temp", BOARD_SENSOR), 80000);
	pause_ms(STALE_MS);
	CHECK_EQ(balance(pack_cell(1, 3), 60), 0);
	pause_ms(2000);
	CHECK_EQ(closed_switches(1), 1 << 2);

	channel_set_truth(pack_find(1, "temp", BOARD_SENSOR), 86000);
	pause_ms(500);
	CHECK_EQ(closed_switches(1), 0);
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case);
}
