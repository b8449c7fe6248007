// SPDX-License-Identifier: GPL-2.0-only
/* Ways to describe the cells, and a current from an amplifier. Run on tables.dts. */

#include <unistd.h>

#include "battery.h"

static void use_idle_pack(const char *name)
{
	pack_use_named(name);
	chip_set(0, "gpio3_uv", 0);
}

CASE(a_chain_follows_its_weakest_cell_at_its_coldest_sensor)
{
	use_idle_pack("chain");
	channel_set_truth(pack_cell(2, 5), 3100);
	channel_set_truth(pack_find(1, "temp", 2), -5000);
	pause_ms(REST_MS);
	CHECK_EQ(file_number(supply_file("chain-battery", "capacity")), 25);

	/* 100 A into 10 Ah */
	chip_set(0, "gpio3_uv", 2000000);
	pause_ms(0.6 * MINUTE_MS);
	CHECK_NEAR(file_number(supply_file("chain-battery", "charge_now")), 3.5e6, 0.02e6);

	/* The first chip still measures the current, so the count outlasts the cut. */
	sim_set("reachable", 2);
	pause_ms(0.6 * MINUTE_MS);
	check_no_charge("chain-battery", ENODATA);
	sim_set("reachable", 3);
	pause_ms(0.6 * MINUTE_MS);
	CHECK_EQ(file_number(supply_file("chain-battery", "capacity")), 55);
}

CASE(a_stored_pack_has_a_capacity_until_it_is_used)
{
	use_idle_pack("stored");
	channel_set_truth(pack_cell(0, 7), 3170);
	pause_ms(REST_MS + MINUTE_MS);
	for (int i = 0; i < 50; i++) {
		CHECK_EQ(file_number(supply_file("stored-battery", "capacity")), 17);
		pause_ms(1000);
	}

	chip_set(0, "gpio3_uv", 20000);
	pause_ms(25000);
	check_no_charge("stored-battery", ENODATA);
}

CASE(without_a_basis_the_properties_are_absent)
{
	check_no_charge("no_current-battery", ENOENT);
	check_no_charge("no_table-battery", ENOENT);
	check_no_charge("no_charge-battery", ENOENT);
	CHECK(kernel_log_has("no_current-battery: no capacity without a current"));
	CHECK(kernel_log_has("no_charge-battery: no capacity without charge-full-design-"));
}

CASE(a_wrong_table_is_refused)
{
	static const char *const refusals[][2] = {
		{ "rising", "table-0 must descend" },
		{ "partial", "table-0 must descend, in voltage and from 100 to 0" },
		{ "odd", "table-0 needs two or more pairs" },
		{ "millivolts", "table-0 fits the limits of neither one cell nor all 12" },
		{ "six_cells", "table-0 fits the limits of neither" },
		{ "no_celsius", "celsius needs 1 to" },
	};

	for (int i = 0; i < ARRAY_SIZE(refusals); i++) {
		const char *name = refusals[i][0];

		test_context("%s", name);
		CHECK(kernel_log_has(text_of("/%s-cells: ocv-capacity-%s", name, refusals[i][1])));
		CHECK(access(supply_file(text_of("%s-battery", name), ""), F_OK));
	}
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, pack_finish_case);
}
