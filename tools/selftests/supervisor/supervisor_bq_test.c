// SPDX-License-Identifier: GPL-2.0-only
/* A BQ769x2 whose settings defeat supervision. Each case has its own job on bq.dts. */

#include <fcntl.h>
#include <unistd.h>

#include "battery.h"

static void check_refused(const char *complaint)
{
	CHECK(kernel_log_count(complaint));
	CHECK(access(battery_file("trip"), F_OK));
	CHECK_EQ(line_number("ok_line"), 0);
}

CASE(a_quiet_alert_is_refused)
{
	check_refused("as its interrupt, or set ALERT Pin Config to 0");
	CHECK_EQ(line_number("ok_edges"), 0);
}

CASE(an_alert_that_becomes_quiet_trips_for_good)
{
	/* One record, which makes ALERT an alert */
	static const uint8_t set[] = { 1, 0, 0x06, 0xfc, 0x92, 0x2a, 0, 0, 0 };
	int eeprom = open(sim_file("eeprom"), O_WRONLY);

	CHECK_EQ(write(eeprom, set, sizeof(set)), sizeof(set));
	close(eeprom);
	begin_cause();
	file_write(chip_file(0, "reset"), "1");
	check_falls_within(START_MS);
	wait_ms(START_MS);
	CHECK(kernel_log_count("as its interrupt, or set ALERT Pin Config to 0"));
	CHECK_EQ(file_try_write(battery_file("trip_clear"), "1"), -EBUSY);

	battery_unbind();
	CHECK_EQ(battery_bind(), -EINVAL);
}

CASE(a_sealed_chip_is_refused)
{
	check_refused("as its interrupt, or leave the chip unsealed");
}

CASE(a_hidden_cell_keeps_the_line_low)
{
	CHECK_TEXT(trip_cause(), "monitor mismatch");
	CHECK_EQ(line_number("ok_edges"), 0);

	file_write(chip_file(0, "cell16_uv"), "0");
	clear_trip();
	begin_cause();
	file_write(chip_file(0, "cell16_uv"), "3700000");
	check_falls_within(VOLTAGE_MS);
	CHECK_TEXT(trip_cause(), "monitor mismatch");
}

CASE(a_limit_beyond_the_range_is_refused)
{
	check_refused("discharge-current-max-microamp must be under 32700000");
}

int main(int argc, char **argv)
{
	pack_use(0);
	battery_use("battery0");
	wait_ms(START_MS);

	return tests_run(argc, argv, files_undo);
}
