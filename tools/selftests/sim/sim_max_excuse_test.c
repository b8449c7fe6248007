// SPDX-License-Identifier: GPL-2.0-only
/* Which mistakes the emulated MAX1785x excuses, and for how long. Run first, on max-packs.dts. */

#include "max-host.h"

static void check_mistake(bool counts)
{
	max_request("03 00 00", 2);
	max_violated(counts ? "too few fill bytes" : "none");
}

static void hear_every_chip(void)
{
	max_request("03 00 00", 3);
}

CASE(mistakes_count_from_boot)
{
	max_open(THREE_CHIPS);
	max_request("03 00 00", 3);
	max_violated("not awake");
	max_frame("0E 30", 0);
	pause_ms(6);
	max_frame("0E 10", 0);
	max_exchange("05 02 64 FF 7F 25");
	max_violated("bad PEC");
}

CASE(a_link_fault_excuses_until_a_clean_answer)
{
	max_start(THREE_CHIPS);
	max_set("zero_replies", 1);
	hear_every_chip();
	check_mistake(false);
	hear_every_chip();
	check_mistake(true);
}

CASE(no_earlier_fault_excuses_a_wrong_bridge_command)
{
	max_start(THREE_CHIPS);
	file_write(max_file("chip1/reset"), "1");
	max_frame("40", 0);
	max_violated("no command 40");
	max_frame("10 0C", 0);
	max_violated("keep-alive code");
}

CASE(a_stall_leaves_no_doubt_about_the_bridge)
{
	max_start(THREE_CHIPS);
	max_set("stall_us", 1000);
	max_frame("10 05", 0);
	hear_every_chip();
	check_mistake(true);
}

CASE(a_damaged_setting_excuses_until_it_is_read)
{
	max_start(THREE_CHIPS);
	/* Every bit is wrong, which makes this 04 80. */
	max_set("bit_error_ppb", 1000000000);
	max_frame("FB 7F", 0);
	max_set("bit_error_ppb", 0);
	hear_every_chip();
	check_mistake(false);
	CHECK_TEXT(max_frame("05", 1), "80");
	check_mistake(true);
}

CASE(a_bridge_reset_excuses_until_its_settings_are_back)
{
	max_start(THREE_CHIPS);
	file_write(max_file("bridge0_reset"), "1");
	max_frame("10 05", 0);
	pause_ms(2);
	max_frame("10 05", 0);
	hear_every_chip();
	check_mistake(false);
	max_frame("04 88", 0);
	check_mistake(true);
}

CASE(a_monitor_reset_excuses_until_it_is_acknowledged)
{
	max_start(THREE_CHIPS);
	file_write(max_file("chip0/reset"), "1");
	max_exchange("03 57 00 00");
	max_write_all(DEVCFG1, 0x0200);
	hear_every_chip();
	check_mistake(false);

	max_frame("C0 0B 03 00 00 58 00", 0);
	max_frame("B0", 0);
	pause_ms(0.05);
	max_frame("93", 11);
	max_violated("overtaken");
	pause_ms(0.2);
	max_frame("E0", 0);

	max_write_all(STATUS1, 0);
	check_mistake(true);
}

static void ignore_write(int reg, int value)
{
	max_set("chip1/ignore_writes", 1);
	max_write_all(reg, value);
	max_set("chip1/ignore_writes", 0);
	hear_every_chip();
}

CASE(an_ignored_write_excuses_until_it_is_repeated_or_read_back)
{
	max_start(THREE_CHIPS);
	ignore_write(MEASUREEN1, 0);
	check_mistake(true);

	ignore_write(MEASUREEN1, 1);
	check_mistake(false);
	max_write_all(MEASUREEN1, 1);
	check_mistake(true);

	ignore_write(MEASUREEN1, 2);
	check_mistake(false);
	CHECK_EQ(max_read(1, MEASUREEN1), 1);
	check_mistake(true);
}

static void refused_scan(void)
{
	max_request("04 66 01 80", 0);
}

CASE(a_cut_hides_the_chips_before_it_too)
{
	max_start(THREE_CHIPS);
	max_set("reachable", 2);
	max_request("04 66 01 00", 0);
	pause_ms(1);
	max_set("reachable", 3);
	refused_scan();
	max_violated("none");
	hear_every_chip();
	refused_scan();
	max_violated("SCANDONE is still set");
}

CASE(a_cut_excuses_the_sleep_that_it_causes_but_not_the_next_start)
{
	max_start(THREE_CHIPS);
	max_set("reachable", 1);
	pause_ms(21);
	max_set("reachable", 3);
	hear_every_chip();
	max_violated("none");

	max_shdn(false);
	pause_ms(21);
	max_shdn(true);
	pause_ms(2);
	hear_every_chip();
	max_violated("not awake");
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, max_finish);
}
