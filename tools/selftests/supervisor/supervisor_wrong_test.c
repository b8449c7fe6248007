// SPDX-License-Identifier: GPL-2.0-only
/* A wrong description fails the supervisor's probe alone, and says why. Run on wrong.dts. */

#include <stdlib.h>
#include <unistd.h>

#include "battery.h"

/* The pack, and a part of the complaint about its supervisor */
static const char *const complaints[][2] = {
	{ "no_cell_min", "cell-min-microvolt is missing" },
	{ "misspelt_cell_max", "cell-max-microvolt is missing" },
	{ "millivolts", "cell-min-microvolt is 2800; a supervised monitor needs at least 500000" },
	{ "no_temp_min", "temperature-min-millicelsius is missing" },
	{ "no_temp_max", "temperature-max-millicelsius is missing" },
	{ "no_charge_max", ": charge-current-max-microamp is missing" },
	{ "no_discharge_max", "discharge-current-max-microamp is missing" },
	{ "no_current", "no io-channels" },
	{ "misnamed_current", "io-channel-names must be \"current\"" },
	{ "voltage_as_current", "io-channels is not a current" },
	{ "no_monitors", "monitors has 0 entries" },
	{ "monitor_twice", "have the same cells" },
	{ "chain_and_string", "have the same cells" },
	{ "misspelt_line", "okay-gpios is unknown here; the nearest known here is ok-gpios" },
	{ "text_delay", "trip-delay-ms" },
	{ "period_with_lines", "round-period-ms is not allowed with an output line" },
	{ "slow_mode", "it could trip within" },
	{ "slow_bus", "it could trip within" },
	{ "slow_mux", "it could trip within" },
};

static bool is_logged(const char *name, const char *complaint)
{
	return !system(text_of("dmesg | grep -F ' %s-battery: ' | grep -qF '%s'", name, complaint));
}

CASE(each_fails_and_says_why)
{
	int i;

	for (i = 0; i < ARRAY_SIZE(complaints); i++) {
		const char *name = complaints[i][0];

		pack_use_named(name);
		CHECK(is_logged(name, complaints[i][1]));
		CHECK(access(text_of("/sys/class/power_supply/%s-battery", name), F_OK));
		CHECK_EQ(file_number(sim_file("ok_edges")), 0);
		check_reads_true(pack_cell(2, 1));
	}
}

CASE(a_chain_that_may_lack_a_chip_is_not_ok_without_it)
{
	pack_use_named("missing_chip");
	battery_use("missing_chip-battery");
	CHECK_EQ(line_number("ok_edges"), 0);
	check_trip(pack_cell(2, 1), "no_data");
}

int main(int argc, char **argv)
{
	wait_ms(START_MS);

	return tests_run(argc, argv, files_undo);
}
