// SPDX-License-Identifier: GPL-2.0-only
/* The state of charge against that of the emulator's cells. Run on cycles.dts. */

#include "battery.h"

#define DRIVER		"/sys/bus/platform/drivers/battery-monitor-pack/"
#define DESIGN_MAH	1000
#define MAX_ERROR	3

static double worst_error;

static double battery(const char *name)
{
	return file_number(supply_file("battery0", name));
}

static const char *cell_file(int cell, const char *name)
{
	return chip_file(0, text_of("cell%d_%s", cell, name));
}

static double true_percent(void)
{
	double lowest = INFINITY;

	for (int cell = 1; cell <= pack->cells; cell++) {
		double full_uah = DESIGN_MAH * file_number(cell_file(cell, "capacity_permille"));

		lowest = fmin(lowest, 100 * file_number(cell_file(cell, "charge_uah")) / full_uah);
	}
	return lowest;
}

static void check_capacity(void)
{
	double truth = true_percent(), capacity = battery("capacity");

	CHECK_NEAR(capacity, truth, MAX_ERROR);
	CHECK_NEAR(100 * battery("charge_now") / battery("charge_full"), capacity, 0.6);
	CHECK_TEXT(file_read(supply_file("battery0", "capacity_level")),
		   capacity > 20 ? "Normal" : capacity > 5 ? "Low" : "Critical");
	worst_error = fmax(worst_error, fabs(capacity - truth));
}

static void set_current(double amperes)
{
	file_write(sim_file("current_ua"), text_of("%.0f", amperes * 1e6));
}

/* A load that changes every few seconds, around @amperes, until the weakest cell has @percent */
static void run_to(double percent, double amperes, bool checked)
{
	for (int step = 0; (percent - true_percent()) * amperes > 0; step++) {
		set_current(amperes * (0.6 + 0.2 * (step * 3 % 5)));
		pause_ms(2030);
		if (checked)
			check_capacity();
	}
	set_current(0);
}

static void rest(void)
{
	pause_ms(REST_MS);
	check_capacity();
}

/* Cell 11 is the weakest, at 88 %; the others have up to 4 points more. The supervisor is new. */
static void begin(int weakest_permille)
{
	pack_use(0);
	file_write(DRIVER "unbind", "battery0");
	set_current(0);
	sim_set("capacity_mah", DESIGN_MAH);
	sim_set("resistance_uohm", 4000);
	file_write(cell_file(11, "capacity_permille"), text_of("%d", weakest_permille));
	for (int cell = 1; cell <= pack->cells; cell++)
		file_write(cell_file(cell, "uv"),
			   text_of("%d", cell == 11 ? 4080000 : 4088000 + 2000 * cell));
	pause_ms(1000);
	file_write(DRIVER "bind", "battery0");

	pause_ms(4.9 * MINUTE_MS);
	check_no_charge("battery0", ENODATA);
	pause_ms(0.2 * MINUTE_MS);
	check_capacity();
}

CASE(capacity_stays_within_3_points_over_cycles)
{
	begin(985);
	set_current(-10);
	pause_ms(1000);
	CHECK_NEAR(fabs(battery("current_now") / -10e6 - 1), 0.01, 0.001);

	run_to(15, -16, true);
	rest();
	run_to(85, 10, true);
	run_to(3, -20, true);
	run_to(55, 12, true);
	rest();
	run_to(30, -16, true);
	run_to(90, 10, true);
	rest();
	CHECK_TEXT(file_read(supply_file("battery0", "trip")), "none");
	ksft_print_msg("worst error: %.2f points\n", worst_error);
}

CASE(a_worn_cell_is_learnt_in_one_discharge)
{
	begin(800);
	CHECK_EQ(battery("charge_full"), DESIGN_MAH * 1000);
	run_to(20, -16, false);
	rest();
	CHECK_NEAR(battery("charge_full"), 800e3, 16e3);
	run_to(85, 10, true);
}

CASE(a_gap_in_the_current_takes_the_charge_away_until_a_rest)
{
	begin(1000);
	set_current(-10);
	sim_set("reachable", 0);
	pause_ms(1000);
	check_no_charge("battery0", ENODATA);
	pause_ms(MINUTE_MS);
	sim_set("reachable", 1);
	pause_ms(10000);
	CHECK_NEAR(battery("current_now"), -10e6, 0.2e6);
	check_no_charge("battery0", ENODATA);

	set_current(0);
	rest();
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, pack_finish_case);
}
