// SPDX-License-Identifier: GPL-2.0-only
/* The emulator's cells that hold charge, against a circuit worked out by hand. Run on packs.dts. */

#include "pack.h"

#define HOUR_MS	3600e3

static const char *cell_file(const struct channel *cell, const char *name)
{
	return chip_file(cell->chip, text_of("cell%d_%s", cell->number, name));
}

static double charge_mah(const struct channel *cell)
{
	return file_number(cell_file(cell, "charge_uah")) / 1000;
}

/* Gives a cell of the pack with the straight curve, at 3.5 V and so half full. */
static struct channel *use_linear_pack(int capacity_mah)
{
	pack_use_named("linear");
	channel_set_truth(pack_cell(1, 4), 3500);
	channel_set_truth(pack_cell(2, 7), 3250);
	sim_set("capacity_mah", capacity_mah);

	return pack_cell(1, 4);
}

CASE(cells_hold_still_unless_they_have_a_capacity)
{
	pack_use_named("ltc6813");
	sim_set("current_ua", -5000000);
	CHECK_EQ(balance(pack_cell(1, 4), 10), 0);
	pause_ms(11000);
	CHECK_EQ(channel_truth(pack_cell(1, 4)), 3322);
}

CASE(voltage_and_charge_follow_the_curve_both_ways)
{
	struct channel *cell;

	pack_use_named("ltc6813");
	cell = pack_cell(2, 9);
	channel_set_truth(cell, 3740);
	sim_set("capacity_mah", 2000);
	CHECK_NEAR(channel_truth(cell), 3740, 0.001);
	CHECK_NEAR(charge_mah(cell), 1000, 0.01);
	CHECK_NEAR(channel_truth(pack_cell(1, 1)), 3319, 0.001);

	file_write(cell_file(cell, "charge_uah"), "150000");
	CHECK_NEAR(channel_truth(cell), 3375, 0.001);
	channel_set_truth(cell, 4300);
	CHECK_NEAR(charge_mah(cell), 2200, 0.01);
	channel_set_truth(cell, 2400);
	CHECK_NEAR(charge_mah(cell), -200, 0.01);
}

CASE(a_current_drops_across_the_resistance_and_moves_every_cell)
{
	struct channel *cell = use_linear_pack(10000), *weak = pack_cell(2, 7);

	file_change(cell_file(weak, "capacity_permille"), "500", NULL);
	sim_set("resistance_uohm", 15000);
	sim_set("current_ua", 2000000);
	CHECK_NEAR(channel_truth(cell), 3530, 0.01);

	pause_ms(HOUR_MS);
	CHECK_NEAR(charge_mah(cell), 7000, 0.1);
	CHECK_NEAR(channel_read(cell), 3730, 0.2);
	sim_set("current_ua", 0);
	pause_ms(HOUR_MS);
	CHECK_NEAR(channel_truth(cell), 3700, 0.1);
	CHECK_NEAR(channel_truth(weak), 3650, 0.1);
}

/* With a straight curve the cell is a capacitor, here of 360 F, that empties through R + r. */
CASE(a_closed_switch_drains_its_cell_alone_with_nobody_looking)
{
	struct channel *cell = use_linear_pack(100);
	double closed_ms, opened, neighbour = channel_truth(pack_cell(1, 5));

	sim_set("balance_ohms", 50);
	sim_set("resistance_uohm", 1000000);
	chip_set_mask(1, "stuck_closed", 1 << 3);
	CHECK_NEAR(channel_truth(cell), 3500.0 * 50 / 51, 0.01);
	pause_ms(HOUR_MS / 2);
	chip_set_mask(1, "stuck_closed", 0);

	switch_history(cell, &closed_ms, &opened);
	CHECK_NEAR(channel_truth(cell), 3500 * exp(-closed_ms / 1000 / (51 * 360)), 0.05);
	CHECK_NEAR(channel_truth(pack_cell(1, 5)), neighbour, 0.001);
}

CASE(each_familys_balancing_takes_the_charge_that_its_switch_time_explains)
{
	static const char *const nodes[] = { "ltc6813", "ades1830", "max17852" };
	double before, closed, opened, charge, mean_mv;
	struct channel *cell;
	int i;

	for (i = 0; i < ARRAY_SIZE(nodes); i++) {
		pack_use_named(nodes[i]);
		cell = pack_cell(2, 5);
		channel_set_truth(cell, 3900);
		sim_set("capacity_mah", 20);
		charge = charge_mah(cell);
		switch_history(cell, &before, &opened);
		CHECK_EQ(balance(cell, 30), 0);
		pause_ms(31000);

		switch_history(cell, &closed, &opened);
		mean_mv = (3900 + channel_truth(cell)) / 2;
		CHECK_NEAR(charge - charge_mah(cell), mean_mv / 33.02 * (closed - before) / HOUR_MS,
			   0.003);
		CHECK_IN(channel_truth(cell), 3850, 3870);
		check_pack_reads_true();
	}
}

CASE(a_wrong_curve_is_refused)
{
	CHECK(kernel_log_has("/falling: bms-sim,ocv-table must be 2 to 32 rising pairs"));
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, pack_finish_case);
}
