// SPDX-License-Identifier: GPL-2.0-only
/* Ship mode, and the way back */

#include "family.h"

#define FET_OFF_DELAY	0x9252
#define SHUTDOWN_DELAY	0x9253
/* After so long without use the chip sleeps. */
#define ASLEEP_MS	20000

static const char *mode(void)
{
	return file_read(chip_file(0, "mode"));
}

static void ship(void)
{
	file_write(bus_file("ship_mode"), "1");
}

static void wake(void)
{
	file_write(chip_file(0, "charger"), "1");
	pause_ms(2500);
}

static void need_settings(void)
{
	if (is_sealed())
		test_skip("a sealed chip takes no settings");
}

CASE(it_stops_the_chip_and_a_charger_brings_all_back)
{
	const struct record threshold = RAM_BYTE(COV_THRESHOLD, 80);

	start_afresh(&threshold, !is_sealed());
	CHECK_EQ(balance(pack_cell(0, 2), 60), 0);
	let_switches_follow();
	CHECK_EQ(file_try_write(bus_file("ship_mode"), "0"), -EINVAL);
	CHECK_TEXT(mode(), "normal");

	ship();
	CHECK_TEXT(mode(), "shutdown");
	CHECK_EQ(chip("fets"), 0);
	CHECK_EQ(closed_switches(0), 0);
	check_has_no_value(pack_cell(0, 1), "no_data");
	CHECK(kernel_log_count("the chip is in ship mode"));
	ship();
	pause_ms(ASLEEP_MS);
	CHECK_TEXT(mode(), "shutdown");

	wake();
	CHECK_EQ(memory_byte(COV_THRESHOLD), is_sealed() ? 86 : 80);
	check_reads_true(pack_cell(0, 1));
	pause_ms(500);
	CHECK_EQ(chip("fets"), BOTH_FETS);

	ship();
	CHECK_TEXT(mode(), "shutdown");
}

CASE(the_host_keeps_its_power_for_the_delay_and_no_fet_comes_on)
{
	const struct record delays[] = {
		RAM_BYTE(FET_OFF_DELAY, 12), RAM_BYTE(SHUTDOWN_DELAY, 16),
	};

	need_settings();
	start_afresh(delays, ARRAY_SIZE(delays));
	pause_ms(ASLEEP_MS);
	CHECK_TEXT(mode(), "sleep");
	CHECK_EQ(chip("fets"), DISCHARGE_FET);

	ship();
	check_has_no_value(pack_cell(0, 1), "no_data");
	CHECK_EQ(balance(pack_cell(0, 2), 60), -EIO);
	for (int ms = 0; ms < 2500; ms += 50, pause_ms(50))
		CHECK_EQ(chip("fets"), DISCHARGE_FET);
	pause_ms(2000);
	CHECK_TEXT(mode(), "shutdown");
}

CASE(a_lost_command_is_repeated)
{
	for (int after = 0; after < 6; after++) {
		test_context("after %d subcommands", after);
		start_afresh(NULL, 0);
		chip_set(0, "drop_comm_after", after);
		chip_set(0, "drop_comm", 1);
		ship();
		CHECK_TEXT(mode(), "shutdown");
		files_undo();
	}
}

CASE(a_chip_that_does_not_stop_fails_the_write)
{
	sim_set("reachable", 0);
	CHECK_EQ(file_try_write(bus_file("ship_mode"), "1"), -EIO);
	files_undo();

	check_reads_true(pack_cell(0, 1));
	pause_ms(1000);
	chip_set(0, "drop_comm", 1000);
	CHECK_EQ(file_try_write(bus_file("ship_mode"), "1"), -ETIMEDOUT);
	CHECK_TEXT(mode(), "normal");
	CHECK_EQ(chip("fets"), BOTH_FETS);
}

static void finish_case(void)
{
	if (!strcmp(mode(), "shutdown"))
		wake();
	finish_case_afresh();
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, finish_case);
}
