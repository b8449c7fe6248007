// SPDX-License-Identifier: GPL-2.0-only
/* The emulated ADES1830's auxiliary converters, and what is wired to its pins. */

#include "ades-host.h"

#define HALF_CODE_UV	75
#define CLEARED		0x8000
#define COMM_HZ		800000

static void check_pin(int chip, int pin, const char *source)
{
	CHECK_NEAR(ades_pin_uv(chip, pin), ades_truth(chip, source), HALF_CODE_UV);
}

CASE(both_converters_read_every_pin)
{
	ades_ready(CHAIN);
	chip_set(1, "aux2_offset_uv", 30000);
	ades_command(ADAX);
	ades_poll(ADAX2);
	for (int chip = 0; chip < pack->chips; chip++) {
		for (int pin = 3; pin <= 10; pin++)
			check_pin(chip, pin, text_of("gpio%d_uv", pin));
		CHECK_EQ(ades_uv(RDRAXA, chip, 2), ades_pin_uv(chip, 3) + (chip == 1 ? 30000 : 0));
	}
}

CASE(an_internal_channel_converts_alone_in_a_millisecond)
{
	/* VREF2, VD, VA, ITMP, VPV, VMV and VRES of chip 1 */
	static const struct {
		unsigned int group;
		int index;
		double uv;
	} channels[] = {
		{ RDSTATA, 0, 3000000 }, { RDSTATB, 0, 3101000 }, { RDSTATB, 1, 5001000 },
		{ RDSTATA, 1, (35.5 + 273) * 7500 }, { RDAUXD, 2, 16 * 3326500 / 25 },
		{ RDAUXD, 1, 0 }, { RDSTATB, 2, 3000000 },
	};

	ades_ready(CHAIN);
	for (int i = 0; i < ARRAY_SIZE(channels); i++) {
		test_context("channel %#x", 0x10 + i);
		ades_command(CLRAUX);
		CHECK_EQ(ades_poll(ADAX | INTERNAL | i), 1100);
		CHECK_NEAR(ades_uv(channels[i].group, 1, channels[i].index), channels[i].uv,
			   HALF_CODE_UV);
		for (int k = 0; k < ARRAY_SIZE(channels); k++)
			CHECK_EQ(ades_word(channels[k].group, 1, channels[k].index) == CLEARED,
				 k != i);
		CHECK_TEXT(ades_group(RDAUXA, 1), "008000800080");
	}
}

CASE(soak_and_the_slowest_clocks_lengthen_a_sweep)
{
	ades_ready(CHAIN);
	sim_set("slowest_aux", 1);
	CHECK_EQ(ades_poll(ADAX), 18 * 1112);
	CHECK_EQ(ades_poll(ADAX2 | 4), 9100);
	ades_write_all(WRCFGA, "810098FF0300");
	CHECK_EQ(ades_poll(ADAX), 18 * (1112 + 256));
}

static int levels(int chip)
{
	return ades_word(RDSTATE, chip, 2) & 0x3ff;
}

CASE(pin_levels_show_the_board_and_the_pull_downs)
{
	ades_ready(MUXES);
	chip_set(1, "gpio10_uv", 3000000);
	chip_set(2, "gpio3_uv", 3000000);
	CHECK_EQ(levels(0), 0x1c0);
	CHECK_EQ(levels(1), 0x3c0);
	CHECK_EQ(levels(2), 0x1c4);

	ades_write(WRCFGA, "810000BF0300,810000FF0000,8100007B0300");
	CHECK_EQ(levels(0), 0x180);
	CHECK_EQ(levels(1), 0x0c0);
	CHECK_EQ(levels(2), 0x140);
	CHECK_TEXT(ades_group(RDCFGA, 2), "8100007B0300");
	ades_poll(ADAX);
	CHECK_EQ(ades_pin_uv(2, 3), 0);
	CHECK_EQ(ades_pin_uv(2, 7), 3000000);
}

CASE(select_lines_choose_a_channel_and_sleep_releases_them)
{
	ades_ready(MUXES);
	ades_write(WRCFGA, "8100007F0200,810000BF0200,8100003F0300");
	ades_wait(3);
	ades_poll(ADAX | 6);
	for (int chip = 0; chip < pack->chips; chip++)
		check_pin(chip, 6, text_of("voltage%d_uv", 7 + chip));

	pause_ms(1800);
	for (int chip = 0; chip < pack->chips; chip++)
		CHECK_EQ(ades_truth(chip, "mux2_state"), 1 << 7);
}

CASE(one_select_line_steps_the_muxes_of_all_other_pins)
{
	ades_ready(SINGLE);
	for (int channel = 0; channel < 2; channel++) {
		ades_write(WRCFGA, channel ? "810000FF0300" : "810000FF0100");
		ades_wait(1);
		ades_poll(ADAX);
		for (int pin = 1; pin <= 9; pin++) {
			int sensor = 2 * pin - 1 + channel;
			double mdegc = ades_truth(0, text_of("temp%d_mdegc", sensor));

			CHECK_NEAR(ades_pin_uv(0, pin), 2170000 - 11 * mdegc, HALF_CODE_UV);
		}
	}
}

CASE(a_sensor_follows_its_voltage_table_and_not_the_reference)
{
	static const int rows[][2] = {
		{ -60000, 2575000 }, { -40000, 2440000 }, { -10000, 2237500 }, { 0, 2170000 },
		{ 30000, 1840000 }, { 100000, 1070000 }, { 250000, 0 },
	};

	ades_ready(SINGLE);
	chip_set(0, "ref2_uv", 2900000);
	for (int i = 0; i < ARRAY_SIZE(rows); i++) {
		chip_set(0, "temp2_mdegc", rows[i][0]);
		ades_poll(ADAX | 1);
		CHECK_NEAR(ades_pin_uv(0, 1), rows[i][1], HALF_CODE_UV);
	}

	file_write(chip_file(0, "temp2_fault"), "open");
	ades_poll(ADAX | 1);
	CHECK_NEAR(ades_pin_uv(0, 1), 2900000, HALF_CODE_UV);
}

/* The mux settles in 3 ms, and chip 1 converts from 2.63 to 3.53 ms after it has switched. */
CASE(a_mux_must_have_settled_when_the_conversion_starts)
{
	ades_ready(MUXES);
	chip_set(1, "voltage10_uv", 0);
	chip_set(1, "voltage7_uv", 3000000);
	ades_write_all(WRCFGA, "8100007F0200");
	ades_wait(2.5);
	ades_poll(ADAX | 6);
	CHECK_NEAR(ades_pin_uv(1, 6), (2630000 + 3000000) / 2, 5000);
}

static void comm(const char *blocks, uint32_t hz)
{
	ades_write(WRCOMM, blocks);
	ades_clock(STCOMM, 9, hz);
}

CASE(i2c_switches_each_chips_own_mux)
{
	ades_ready(MUXES);
	comm("689809017000,689809027000,689809047000", COMM_HZ);
	CHECK_TEXT(ades_group(RDCOMM, 1), "679871027000");
	CHECK_EQ(ades_counter(2), 3);
	ades_poll(ADAX | 1);
	for (int chip = 0; chip < pack->chips; chip++)
		check_pin(chip, 1, text_of("voltage%d_uv", 1 + chip));

	/* A read of the mux, a wrong address, and a mux that does not answer */
	chip_set(2, "mux0_nack", 1);
	comm("689909FF7000,689A09807000,689809807000", COMM_HZ);
	CHECK_TEXT(ades_group(RDCOMM, 0), "679979017000");
	CHECK_TEXT(ades_group(RDCOMM, 1), "6F9A79807000");
	CHECK_TEXT(ades_group(RDCOMM, 2), "6F9879807000");
	for (int chip = 0; chip < pack->chips; chip++)
		CHECK_EQ(ades_truth(chip, "mux0_state"), 1 << chip);
}

CASE(spi_switches_a_mux_only_while_it_is_selected)
{
	ades_ready(MUXES);
	comm("891DF000F000,A91EF000F000,8800891FF000", ADES_HZ);
	CHECK_TEXT(ades_group(RDCOMM, 1), "7F1EF000F000");
	comm("991FF000F000,F000891FF000,F000F000F000", ADES_HZ);
	ades_poll(ADAX | 2);
	for (int chip = 0; chip < pack->chips; chip++)
		check_pin(chip, 2, text_of("voltage%d_uv", 4 + chip));
}

CASE(misuse_of_stcomm_is_a_violation)
{
	static const char select_first[] = "689809017000";

	ades_ready(MUXES);
	comm(select_first, COMM_HZ + 2);
	CHECK(ades_violations("I2C clock of 400001 Hz"));

	/* COMM now holds the codes that were read back. */
	ades_clock(STCOMM, 9, COMM_HZ);
	CHECK(ades_violations("undefined ICOM"));

	ades_write(WRCOMM, "689809027000");
	ades_clock(STCOMM, 5, COMM_HZ);
	CHECK_EQ(ades_violations("too few clocks for slot 1"), 1);

	ades_write(WRCFGA, "810000EF0300");
	comm("689809047000", COMM_HZ);
	CHECK(ades_violations("pull-down"));
	CHECK_EQ(ades_truth(0, "mux0_state"), 1);
}

CASE(a_dropped_stcomm_leaves_the_mux_and_the_counter)
{
	ades_ready(MUXES);
	chip_set(1, "drop_comm", 1);
	comm("689809017000,689809027000,689809047000", COMM_HZ);
	for (int chip = 0; chip < pack->chips; chip++) {
		CHECK_EQ(ades_truth(chip, "mux0_state"), chip == 1 ? 0 : 1 << chip);
		CHECK_EQ(ades_counter(chip), chip == 1 ? 2 : 3);
	}
}

CASE(a_lost_wrcomm_excuses_stcomm_only_until_the_chip_has_answered)
{
	ades_ready(MUXES);
	comm("689809017000", COMM_HZ);
	chip_set(0, "ignore_writes", 1);
	comm("689809027000", COMM_HZ);
	CHECK_EQ(ades_violations(NULL), 0);

	CHECK_TEXT(ades_group(RDCOMM, 0), "679871017000");
	ades_clock(STCOMM, 9, COMM_HZ);
	CHECK_EQ(ades_violations("undefined ICOM"), 1);
}

/* How far the test current moves a pin */
static double shift_uv(int chip, int pin, unsigned int pull)
{
	double resting;

	ades_poll(ADAX | pin);
	resting = ades_pin_uv(chip, pin);
	ades_poll(ADAX | AUX_OW | pull | pin);

	return ades_pin_uv(chip, pin) - resting;
}

static double ntc_ohms(double celsius)
{
	return 10000 * exp(3435 * (1 / (celsius + 273.15) - 1 / 298.15));
}

static double parallel(double a, double b)
{
	return a * b / (a + b);
}

CASE(by_default_the_test_current_moves_any_sound_pin_alike)
{
	ades_ready(CHAIN);
	chip_set_mask(2, "open_pins", 1);
	CHECK_NEAR(shift_uv(1, 1, PUP), 100000, 150);
	CHECK_NEAR(shift_uv(1, 3, 0), -100000, 150);
	shift_uv(2, 1, PUP);
	check_pin(2, 1, "va_uv");
}

CASE(a_real_test_current_meets_the_dividers_resistance)
{
	static const int celsius[] = { -40, 25, 80 };

	ades_ready(CHAIN);
	sim_set("pin_test_na", 20000);
	for (int chip = 0; chip < pack->chips; chip++) {
		double ntc = ntc_ohms(celsius[chip]);

		chip_set(chip, "temp1_mdegc", 1000 * celsius[chip]);
		chip_set(chip, "temp2_mdegc", 1000 * celsius[chip]);
		CHECK_NEAR(shift_uv(chip, 1, PUP), 20 * parallel(ntc, 10000), 200);
		CHECK_NEAR(shift_uv(chip, 2, 0), -20 * parallel(ntc, 30000), 200);
		CHECK_EQ(shift_uv(chip, 3, PUP), 0);
	}

	file_write(chip_file(1, "temp2_fault"), "open");
	CHECK_NEAR(shift_uv(1, 2, PUP), 20 * 30000, 150);
	file_write(chip_file(2, "temp2_fault"), "short");
	CHECK_EQ(shift_uv(2, 2, PUP), 0);

	sim_set("pin_test_na", 200000);
	shift_uv(0, 2, PUP);
	check_pin(0, 2, "va_uv");
	shift_uv(0, 2, 0);
	CHECK_EQ(ades_pin_uv(0, 2), 0);
}

CASE(a_real_test_current_passes_through_a_mux)
{
	ades_ready(MUXES);
	sim_set("pin_test_na", 20000);
	for (int chip = 0; chip < pack->chips; chip++) {
		chip_set(chip, "temp1_mdegc", 25000);
		chip_set(chip, "temp2_mdegc", 25000);
	}
	comm("689809407000,689809C07000,689809007000", COMM_HZ);
	ades_wait(1);
	CHECK_NEAR(shift_uv(0, 1, PUP), 20 * 5000, 200);
	CHECK_NEAR(shift_uv(1, 1, PUP), 20 * 2500, 200);
	check_pin(2, 1, "va_uv");
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, ades_finish_case);
}
