// SPDX-License-Identifier: GPL-2.0-only
/* A wrong description fails probe with its node, property and range. Run on wrong.dts. */

#include "pack.h"

/* The pack, and what its message says after the monitor's path */
static const char *const complaints[][2] = {
	{ "no_chips",
	  ": #daisy-chained-devices is 0; allowed: 1 to 32" },
	{ "too_many_chips",
	  ": #daisy-chained-devices is 33; allowed: 1 to 32" },
	{ "short_chain",
	  ": #daisy-chained-devices is 5, but 3 chips answered" },
	{ "long_chain",
	  ": #daisy-chained-devices is 1, but more chips answered" },
	{ "fast_clock",
	  ": spi-max-frequency is 2000000; allowed: 50000 to 1000000" },
	{ "cell_13",
	  ": cell-masks is 0x1fff; allowed: 0x1 to 0xfff" },
	{ "two_masks",
	  ": cell-masks has 2 values; allowed: 1 for all chips, or 3" },
	{ "text_for_number",
	  ": balance-floor-microvolt has 0 32-bit values; allowed: 1 to 1" },
	{ "floor_in_mv",
	  ": balance-floor-microvolt is 2500; allowed: 1000000 to 5000000" },
	{ "crossed_limits",
	  ": cell-max-microvolt is 3000000; allowed: 4000001 to 5000000" },
	{ "few_in_strings",
	  ": the strings' chip-count adds up to 2; allowed: 3" },
	{ "many_in_strings",
	  "/string-b: chip-count is 2; allowed: 1 to 1" },
	{ "misspelt_node",
	  "/thermistor: unknown node; allowed: thermistors" },
	{ "pin_6",
	  "/thermistors: input-pins is 6; allowed: 1 to 5" },
	{ "pin_twice",
	  "/voltages: input-pins: pin 2 already has another use" },
	{ "two_feedbacks",
	  "/balance-feedback: cell-numbers is missing; allowed: one such input a chip" },
	{ "no_divider",
	  "/thermistors: give exactly one of pullup-ohms and pulldown-ohms" },
	{ "no_nominal",
	  "/thermistors: nominal-ohms is missing; allowed: 1 to 100000000" },
	{ "rising_table",
	  "/thermistors: resistance-table pair 2: temperatures must rise" },
	{ "odd_table",
	  "/thermistors: resistance-table has 3 values; allowed: 2 to 256 pairs" },
	{ "number_twice",
	  "/thermistors: sensor-numbers: 4 is already taken" },
	{ "odd_name",
	  "/voltages: input-names entry 1; allowed: 1 to 31 letters" },
	{ "mode_422",
	  ": adi,cell-filter-hz is 422; allowed: 27000 14000 7000 3000 2000 26" },
	{ "address_on_chain",
	  ": adi,addresses is only for the -2 parts" },
	{ "address_twice",
	  ": adi,addresses has 1 twice" },
	{ "unknown_mux",
	  "/multiplexer-0: compatible names no multiplexer that the ltc6811 can drive; allowed" },
	{ "mux_address",
	  "/multiplexer-0: i2c-address is 0x48; allowed: 0x4c to 0x4f" },
	{ "mux_address_twice",
	  "/multiplexer-1: i2c-address 0x4c is already taken" },
	{ "mux_on_sda",
	  "/multiplexer-0: output-pin: pin 4 already has another use" },
	{ "sensor_on_scl",
	  "/thermistors: input-pins: pin 5 already has another use" },
	{ "i2c_and_spi",
	  "/multiplexer-1: compatible: pin 4 already has another use" },
	{ "select_pin_6",
	  "/multiplexer-0: select-pins is 6; allowed: 1 to 5" },
	{ "select_pin_twice",
	  "/multiplexer-1: select-pins: pin 3 already has another use" },
	{ "select_pin_is_output",
	  "/multiplexer-1: select-pins: pin 1 already has another use" },
	{ "lines_share_output",
	  "/multiplexer-1: output-pin: pin 1 already has another use" },
	{ "inputs_33_on_a_pin",
	  "/voltages-4: mux-channels: too many inputs must take turns" },
	{ "inputs_65",
	  "/voltages-8: mux-channels: too many multiplexed inputs; allowed: 64" },
	{ "no_switches",
	  ": balance-max-switches is 0; allowed: 1 to 12" },
	{ "channel_8",
	  "/voltages: mux-channels is 8; allowed: 0 to 7" },
	{ "foreign_mux",
	  "/voltages: multiplexer must point to a multiplexer node of this monitor" },
	{ "one_first_chip",
	  "/string-a: first-chip is missing; allowed: 0 to 2" },
	{ "strings_overlap",
	  "/string-b: first-chip and chip-count: chip 1 is already in string-a" },
	{ "string_past_end",
	  "/string: chip-count is 3; allowed: 1 to 2" },
	{ "string_crosses",
	  "/string: cell-min-microvolt is 3650000; allowed: under the inherited cell-max" },
	{ "group_crosses",
	  "/thermistors: temperature-max-millicelsius is 60; allowed: over the inherited" },
	{ "two_curves",
	  "/thermistors: give exactly one of beta, resistance-table and voltage-table" },
	{ "table_turns",
	  "/thermistors: voltage-table pair 3: temperatures must rise, and voltages all rise" },
	{ "table_over_supply",
	  "/thermistors: voltage-table pair 2 is <100000 3730000>; allowed: " },
	{ "odd_threshold",
	  ": adi,comparison-threshold-microvolt is 1; allowed: 5100 8100 9000" },
	{ "one_name",
	  "/voltages: input-names has 1 strings; allowed: 2, one per input" },
};

CASE(each_fails_and_says_why)
{
	int i;

	for (i = 0; i < ARRAY_SIZE(complaints); i++) {
		pack_use_named(complaints[i][0]);
		CHECK_EQ(pack->num_devices, 0);
		CHECK(kernel_log_has(text_of("/%s/spi/battery-monitor@0%s", complaints[i][0],
					     complaints[i][1])));
		/* Chips that nobody described get writes that are too short for them. */
		if (strcmp(complaints[i][0], "long_chain"))
			CHECK_EQ(file_number(sim_file("violations")), 0);
	}
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, files_undo);
}
