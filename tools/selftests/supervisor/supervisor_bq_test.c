// SPDX-License-Identifier: GPL-2.0-only
/* A BQ769x2 under a supervisor. Cases that need other settings have their own jobs on bq.dts. */

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "battery.h"

/* Without the interrupt, the driver learns of the last loop's end only at its next scan. */
#define POLLED_MS	560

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

static int apply_power_config(uint16_t value)
{
	const uint8_t set[] = { 1, 0, 0x0a, 0x34, 0x92, value, value >> 8, 0, 0 };
	int eeprom = open(sim_file("eeprom"), O_WRONLY);

	CHECK_EQ(write(eeprom, set, sizeof(set)), sizeof(set));
	close(eeprom);

	return file_try_write(text_of("%s/settings_apply", pack->bus_path), "1");
}

CASE(a_set_that_slows_the_loop_is_refused)
{
	begin_cause();
	/* LOOP_SLOW, and CB_LOOP_SLOW */
	CHECK_EQ(apply_power_config(0x298a), -ERANGE);
	CHECK_EQ(apply_power_config(0x29b2), -ERANGE);
	CHECK(kernel_log_count("is too slow with these settings"));
	check_stays_high(2000);
	CHECK_EQ(file_number(chip_file(0, "config_updates")), 0);

	/* FASTADC makes up for half the speed. */
	CHECK_EQ(apply_power_config(0x29c6), 0);
	clear_trip();
	CHECK_EQ(apply_power_config(0x2982), 0);
	clear_trip();
}

CASE(a_stopped_converter_trips_in_time)
{
	bool polled = access(text_of("%s/of_node/interrupts-extended", pack->bus_path), F_OK);
	double worst_ms = 0;

	for (int trial = 0; trial < atoi(getenv("PHASES") ?: "12"); trial++) {
		wait_ms(1000 + 400 * next_phase());
		begin_cause();
		chip_set(0, "drop_conversion", 1000);
		worst_ms = fmax(worst_ms, check_falls_within(polled ? POLLED_MS : VOLTAGE_MS));
		files_undo();
		clear_trip();
	}
	printf("# worst %.0f ms\n", ceil(worst_ms));
}

CASE(a_discharge_keeps_its_duty)
{
	double before_ms, after_ms, opened_ms;

	begin_cause();
	CHECK_EQ(balance(pack_cell(0, 3), 60), 0);
	wait_ms(pack->family->switch_delay_ms);
	switch_history(pack_cell(0, 3), &before_ms, &opened_ms);
	check_stays_high(30000);
	switch_history(pack_cell(0, 3), &after_ms, &opened_ms);
	printf("# closed for %.1f %%\n", (after_ms - before_ms) / 300);
	CHECK_IN(after_ms - before_ms, 0.9 * 30000, 30100);
	file_write(device_file("balance_cells"), "");
}

int main(int argc, char **argv)
{
	pack_use(0);
	battery_use("battery0");
	wait_ms(START_MS);

	return tests_run(argc, argv, files_undo);
}
