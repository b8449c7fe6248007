// SPDX-License-Identifier: GPL-2.0-only
/* The emulated ADES1830's cell converters, flags and discharge. Chip 0 has the slowest clock. */

#include "ades-host.h"

#define HALF_CODE_UV	75
#define CLEARED		0x8000
#define ALL_FLAGS	"FFFF0000FFDF"
#define SUPPLY_UV	0x0050
#define SUPPLY_OV	0xc0a0
#define COMP		0x2000

static int flags(int chip)
{
	return ades_word(RDSTATC, chip, 2);
}

/* CT and CTS together */
static int quarters(int chip)
{
	return __builtin_bswap16(ades_word(RDSTATC, chip, 1));
}

static void force(int flag_d)
{
	ades_write_all(WRCFGA, text_of("81%02X00FF0300", flag_d));
	ades_write_all(CLRFLAG, ALL_FLAGS);
}

static void check_reset_values(int chip)
{
	CHECK_TEXT(ades_group(RDCFGA, chip), "010000FF0300");
	CHECK_TEXT(ades_group(RDCFGB, chip), "00F87F000000");
	CHECK_TEXT(ades_group(RDCVA, chip), "008000800080");
	CHECK_TEXT(ades_group(0x00b, chip), "0080FFFFFFFF");
	CHECK_TEXT(ades_group(RDSTATA, chip), "0080FF7F0080");
	CHECK_TEXT(ades_group(RDSTATB, chip), "FF7FFF7FFF7F");
	CHECK_TEXT(ades_group(RDSTATC, chip), "FFFF0000FFDB");
	CHECK_TEXT(ades_group(RDSTATD, chip), "FFFFFFFFFF00");
	CHECK_EQ(ades_counter(chip), 0);
}

CASE(srst_brings_sleep_and_the_reset_values)
{
	ades_ready(CHAIN);
	force(0);
	ades_command(ADCV | CONT);
	ades_poll(ADAX);
	ades_command(SRST);
	CHECK_EQ(ades_truth(2, "asleep"), 1);
	ades_wake();
	for (int chip = 0; chip < pack->chips; chip++)
		check_reset_values(chip);
}

CASE(reset_values_can_need_the_reference)
{
	ades_fresh(CHAIN);
	sim_set("reset_values_need_refon", 1);
	ades_wake();
	CHECK_TEXT(ades_group(RDSTATA, 1), "000000000000");
	ades_poll(ADAX | 3);
	CHECK_NEAR(ades_pin_uv(1, 3), ades_truth(1, "gpio3_uv"), HALF_CODE_UV);

	ades_write_all(WRCFGA, ADES_REFON);
	ades_wait(4);
	CHECK_EQ(ades_word(RDCVA, 2, 0), 0);
	ades_wait(0.2);
	CHECK_EQ(ades_word(RDCVA, 2, 0), CLEARED);
}

CASE(every_cell_reads_in_every_view)
{
	static const unsigned int groups[][6] = {
		{ 0x004, 0x006, 0x008, 0x00a, 0x009, 0x00b },
		{ 0x044, 0x046, 0x048, 0x04a, 0x049, 0x04b },
		{ 0x012, 0x013, 0x014, 0x015, 0x016, 0x017 },
		{ 0x003, 0x005, 0x007, 0x00d, 0x00e, 0x00f },
	};

	ades_ready(CHAIN);
	ades_poll(ADCV | RD | CONT);
	for (int chip = 0; chip < pack->chips; chip++) {
		for (int cell = 0; cell < 16; cell++) {
			double truth = ades_truth(chip, text_of("cell%d_uv", cell + 1));

			for (int view = 0; view < ARRAY_SIZE(groups); view++)
				CHECK_NEAR(ades_uv(groups[view][cell / 3], chip, cell % 3), truth,
					   HALF_CODE_UV);
		}
	}
}

CASE(a_conversion_waits_for_the_reference)
{
	ades_fresh(CHAIN);
	ades_wake();
	CHECK_EQ(ades_poll(ADCV), 4400 + 1100);
}

CASE(each_chip_counts_conversions_and_quarters_by_its_own_clock)
{
	ades_ready(CHAIN);
	ades_command(ADCV | CONT);
	ades_wait(20.5);
	ades_command(SNAP);
	for (int chip = 0; chip < pack->chips; chip++)
		CHECK_EQ(quarters(chip), floor(4 * 20535 / ades_truth(chip, "clock_permille")));
}

CASE(the_first_conversion_can_be_late)
{
	ades_ready(CHAIN);
	sim_set("first_conversion_us", 2000);
	CHECK_EQ(ades_poll(ADCV), 2000 + 1100);
	CHECK_EQ(ades_poll(ADCV | RD), 2000 + 8800);

	ades_command(CLRCELL);
	ades_command(ADCV | CONT);
	ades_wait(2.95);
	ades_command(SNAP);
	CHECK_EQ(ades_word(RDCVA, 0, 0), CLEARED);
	CHECK_NEAR(ades_uv(RDCVA, 1, 0), ades_truth(1, "cell1_uv"), HALF_CODE_UV);
	ades_command(UNSNAP);

	/* The later ones are not. */
	ades_command(ADCV | CONT);
	ades_wait(2 + 11);
	CHECK_EQ(quarters(0), 4 * 10);
}

CASE(a_snapshot_holds_until_unsnap)
{
	double before;

	ades_ready(CHAIN);
	before = ades_truth(1, "cell1_uv");
	ades_poll(ADCV | CONT);
	ades_command(SNAP);
	chip_set(1, "cell1_uv", 2400000);
	ades_wait(3);
	ades_command(SNAP);
	CHECK_NEAR(ades_uv(RDCVA, 1, 0), before, HALF_CODE_UV);
	ades_command(UNSNAP);
	CHECK_EQ(ades_uv(RDCVA, 1, 0), 2400000);
}

CASE(the_filter_moves_by_a_share_of_each_step)
{
	ades_ready(CHAIN);
	ades_write_all(WRCFGA, "810000FF0302");
	chip_set(2, "cell1_uv", 3000000);
	ades_poll(ADCV | RSTF);
	chip_set(2, "cell1_uv", 3240000);
	ades_poll(ADCV);
	CHECK_EQ(ades_uv(RDFCA, 2, 0), 3060000);
	ades_poll(ADCV);
	CHECK_EQ(ades_uv(RDFCA, 2, 0), 3105000);
}

CASE(the_comparison_flags_a_converter_beyond_its_threshold)
{
	ades_ready(CHAIN);
	force(0);
	chip_set(1, "s3_offset_uv", 7800);
	chip_set(2, "s5_offset_uv", 8400);
	ades_poll(ADCV | RD | CONT);
	for (int chip = 0; chip < pack->chips; chip++) {
		CHECK_EQ(ades_word(RDSTATC, chip, 0), chip == 2 ? 1 << 4 : 0);
		CHECK_EQ(flags(chip), COMP);
	}
}

CASE(the_open_wire_test_loads_even_or_odd_cells)
{
	ades_ready(CHAIN);
	chip_set_mask(1, "open_wires", 1 << 2);
	ades_poll(ADSV | 1);
	CHECK_NEAR(ades_uv(RDSVA, 0, 1), 0.9 * ades_truth(0, "cell2_uv"), HALF_CODE_UV);
	CHECK_EQ(ades_uv(RDSVA, 1, 1), 0);
	CHECK_NEAR(ades_uv(RDSVA, 1, 2), ades_truth(1, "cell3_uv"), HALF_CODE_UV);
	ades_poll(ADSV | 2);
	CHECK_EQ(ades_uv(RDSVA, 1, 2), 0);
}

CASE(each_forced_fault_raises_its_flags_and_survives_a_clear)
{
	static const int faults[][2] = {
		{ 0x01, 0x0100 }, { 0x02, 0x0100 }, { 0x04, SUPPLY_UV }, { 0x0c, SUPPLY_OV },
		{ 0x10, 0x0400 }, { 0x20, 0x000a }, { 0x40, 0x0005 }, { 0x80, 0x0200 }, { 0, 0 },
	};

	ades_ready(CHAIN);
	for (int i = 0; i < ARRAY_SIZE(faults); i++) {
		force(faults[i][0]);
		CHECK_EQ(flags(2), faults[i][1]);
	}

	sim_set("forced_supply_flags", 10);
	force(0x04);
	CHECK_EQ(flags(2), 0x0010);
}

CASE(supply_flags_can_need_a_conversion)
{
	ades_ready(CHAIN);
	file_write(sim_file("supply_flags_need"), "conversion");
	chip_set(1, "va_uv", 5600000);
	force(0x04);
	ades_wait(20);
	CHECK_EQ(flags(1), 0);
	ades_command(ADCV);
	CHECK_EQ(flags(1), 0);
	ades_poll(PLADC);
	CHECK_EQ(flags(0), SUPPLY_UV);
	CHECK_EQ(flags(1), SUPPLY_UV | 0x0080);
}

CASE(forced_supply_flags_can_need_an_s_conversion)
{
	ades_ready(CHAIN);
	file_write(sim_file("supply_flags_need"), "s_conversion");
	chip_set(1, "vd_uv", 2600000);
	force(0x0c);
	ades_poll(ADCV);
	CHECK_EQ(flags(0), 0);
	CHECK_EQ(flags(1), 0x0010);
	ades_poll(ADCV | RD);
	CHECK_EQ(flags(0), SUPPLY_OV);
}

static int oscillator_count(void)
{
	ades_poll(ADCV);

	return ades_word(RDSTATD, 1, 2) >> 8;
}

CASE(the_oscillator_count_keeps_its_first_bad_value)
{
	ades_ready(CHAIN);
	CHECK_IN(oscillator_count(), 52, 70);
	force(0x01);
	CHECK_IN(oscillator_count(), 72, 255);
	ades_write_all(WRCFGA, ADES_REFON);
	CHECK_IN(oscillator_count(), 72, 255);
	force(0);
	CHECK_IN(oscillator_count(), 52, 70);
	force(0x02);
	CHECK_IN(oscillator_count(), 1, 51);
}

CASE(dcc_closes_switches_until_mute_or_sleep)
{
	ades_ready(CHAIN);
	ades_write(WRCFGB, "00F87F000100,00F87F000200,00F87F000080");
	for (int chip = 0; chip < pack->chips; chip++)
		CHECK_EQ(ades_truth(chip, "switches"), chip == 2 ? 0x8000 : 1 << chip);
	ades_poll(ADSV);
	CHECK_EQ(ades_uv(RDSVA, 1, 1), 0);

	ades_command(MUTE);
	CHECK_EQ(ades_truth(1, "switches"), 0);
	ades_command(UNMUTE);
	pause_ms(1799);
	CHECK_EQ(ades_truth(1, "switches"), 2);
	pause_ms(2);
	CHECK_EQ(ades_truth(1, "switches"), 0);
}

CASE(the_most_switches_closed_at_once_are_remembered)
{
	ades_ready(CHAIN);
	ades_write(WRCFGB, "00F87F000100,00F87F000780,00F87F000300");
	ades_write(WRCFGB, "00F87F000200,00F87F000100,00F87F001C00");
	CHECK_EQ(ades_truth(0, "most_switches"), 1);
	CHECK_EQ(ades_truth(1, "most_switches"), 4);
	CHECK_EQ(ades_truth(2, "most_switches"), 3);

	file_write(chip_file(1, "most_switches"), "0");
	CHECK_EQ(ades_truth(1, "most_switches"), 1);
}

static double closed_ms(int chip, int number)
{
	double closed, opened;

	switch_history(&(struct channel){ .chip = chip, .number = number }, &closed, &opened);

	return closed;
}

CASE(pwm_needs_the_timer_and_then_outlives_the_host)
{
	ades_ready(CHAIN);
	ades_write(WRPWMA, "0F0000000000,500000000000,000A00000000");
	ades_write(WRCFGB, "00F87F000000,00F87F010000,00F87F020000");
	pause_ms(90000);
	CHECK_EQ(closed_ms(0, 1), 0);
	CHECK_NEAR(closed_ms(1, 2), 60000 * 5 / 15, 320);
	CHECK_NEAR(closed_ms(2, 3), 90000 * 10 / 15, 320);

	/* Chip 1 has slept since its timer ended. Chip 2 has a host again when its own does. */
	ades_wake();
	check_reset_values(1);
	CHECK_TEXT(ades_group(RDCFGB, 2), "00F87F010000");
	for (int second = 0; second < 31; second++) {
		pause_ms(1000);
		ades_wake();
		CHECK_EQ(ades_counter(2), 3);
	}
	CHECK_TEXT(ades_group(RDPWMA, 2), "000000000000");
}

CASE(pwm_pauses_for_the_s_converters)
{
	ades_ready(CHAIN);
	ades_write_all(WRPWMA, "0F0000000000");
	ades_write_all(WRCFGB, "00F87F010000");
	ades_command(ADSV | DCP);
	CHECK_EQ(ades_truth(1, "switches"), 1);
	ades_command(ADSV);
	CHECK_EQ(ades_truth(1, "switches"), 0);
	ades_poll(PLSADC);
	CHECK_EQ(ades_truth(1, "switches"), 1);
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, ades_finish_case);
}
