// SPDX-License-Identifier: GPL-2.0-only
/* With the discharge timer no watchdog opens a switch, so the driver must not give up. */

#include "family.h"

/* From the end of a fault to an open switch: one check, and a wake-up */
#define OPENS_WITHIN_MS		350

static struct channel *start_long_discharge(const char *node)
{
	struct channel *cell;

	pack_use_named(node);
	cell = pack_cell(pack->chips - 1, 4);
	CHECK_EQ(balance(cell, 10800), 0);
	pause_ms(1100);

	return cell;
}

static const char *switch_file(const struct channel *cell)
{
	return channel_file(cell, "balance_switch_en");
}

/* Called as a fault ends. Nothing is read from the driver until the switch has been judged. */
static void check_opens_now(const struct channel *cell)
{
	double closed, opened, mended = now_ms();

	pause_ms(5000);
	CHECK_EQ(closed_switches(cell->chip), 0);
	switch_history(cell, &closed, &opened);
	CHECK_IN(opened - mended, -OPENS_WITHIN_MS, OPENS_WITHIN_MS);
	CHECK_EQ(file_number(switch_file(cell)), 0);
}

static void check_fault_is_outlasted(const char *node, const char *file, int value, int ms)
{
	struct channel *cell = start_long_discharge(node);

	test_context("%s, %s %d for %d ms", node, file, value, ms);
	sim_set(file, value);
	pause_ms(ms);
	CHECK_EQ(closed_switches(cell->chip), 1 << 3);
	CHECK_EQ(file_number(switch_file(cell)), 1);
	sim_set(file, strcmp(file, "reachable") ? 0 : pack->chips);
	check_opens_now(cell);
}

CASE(a_switch_opens_as_soon_as_its_chip_is_back)
{
	static const char *const nodes[] = { "timer11", "timer13", "timer_long" };
	static const int lengths_ms[] = { 600, 1900, 3000, 4400, 40000 };
	int node, i;

	for (node = 0; node < ARRAY_SIZE(nodes); node++) {
		for (i = 0; i < ARRAY_SIZE(lengths_ms) - (node == 2); i++) {
			check_fault_is_outlasted(nodes[node], "reachable", 1, lengths_ms[i]);
			check_fault_is_outlasted(nodes[node], "reachable", 0, lengths_ms[i]);
			check_fault_is_outlasted(nodes[node], "bus_errors", 1000000, lengths_ms[i]);
		}
	}
}

CASE(a_stop_fails_for_as_long_as_the_timer_holds_the_switch)
{
	struct channel *cell = start_long_discharge("timer11");
	int i;

	sim_set("reachable", 2);
	for (i = 0; i < 4; i++) {
		CHECK_EQ(file_try_write(switch_file(cell), "0"), -EIO);
		CHECK_EQ(file_try_write(device_file("balance_cells"), ""), -EIO);
		CHECK_TEXT(file_read(device_file("balance_cells")), "27");
		check_reads_true(pack_cell(1, 4));
		pause_ms(2500);
	}

	sim_set("reachable", pack->chips);
	file_write(switch_file(cell), "0");
	CHECK_EQ(file_number(chip_file(cell->chip, "switches")), 0);
}

CASE(a_chip_that_ignores_the_stop_is_told_again_and_the_others_go_on)
{
	struct channel *cell = start_long_discharge("timer11");
	int i;

	chip_set(cell->chip, "ignore_writes", 1);
	CHECK_EQ(file_try_write(switch_file(cell), "0"), -EIO);
	for (i = 0; i < 8; i++) {
		pause_ms(700);
		check_reads_true(pack_cell(1, 4));
		CHECK_EQ(file_number(switch_file(cell)), 1);
	}

	pause_ms(10000);
	chip_set(cell->chip, "ignore_writes", 0);
	check_opens_now(cell);
}

/* The switches are as they should be, so only the timer shows that the write was lost. */
CASE(a_shorter_renewal_that_the_chip_missed_does_not_hide_its_long_timer)
{
	static const char *const nodes[] = { "timer11", "timer13" };
	struct channel *cell;
	int i;

	for (i = 0; i < 2 * ARRAY_SIZE(nodes); i++) {
		cell = start_long_discharge(nodes[i / 2]);
		chip_set(cell->chip, "drop_config", 100);
		CHECK_EQ(balance(cell, i % 2 ? 40 : 2), -EIO);
		sim_set("reachable", 2);
		chip_set(cell->chip, "drop_config", 0);
		pause_ms(45000);
		CHECK_EQ(file_number(switch_file(cell)), 1);
		sim_set("reachable", pack->chips);
		check_opens_now(cell);
	}
}

CASE(trying_goes_on_after_a_suspend)
{
	struct channel *cell = start_long_discharge("timer13");

	sim_set("reachable", 2);
	file_write("/sys/class/rtc/rtc0/wakealarm", "+20");
	file_write("/sys/power/state", "mem");
	CHECK(kernel_log_has("chip 2 may keep a switch closed until its own timer ends"));
	pause_ms(5000);
	sim_set("reachable", pack->chips);
	check_opens_now(cell);
}

CASE(the_chain_sleeps_again_once_the_timer_is_surely_over)
{
	struct channel *cell;
	double frames;

	pack_use_named("timer11");
	cell = pack_cell(2, 4);
	CHECK_EQ(balance(cell, 40), 0);
	sim_set("reachable", 2);
	pause_ms(45000);
	CHECK_EQ(closed_switches(2), 0);
	CHECK_EQ(file_number(switch_file(cell)), 0);

	frames = file_number(sim_file("frames"));
	pause_ms(10000);
	CHECK_EQ(file_number(sim_file("frames")), frames);
}

/* Without the timer, trying must not feed the watchdog for ever. */
CASE(a_chip_that_neither_obeys_nor_is_heard_is_left_to_its_watchdog)
{
	struct channel *cell = start_long_discharge("ltc6811");

	chip_set(cell->chip, "ignore_writes", 1);
	file_change(sim_file("miso_stuck"), "high", "off");
	pause_ms(3 * pack->watchdog_ms);
	CHECK_EQ(closed_switches(cell->chip), 0);
}
