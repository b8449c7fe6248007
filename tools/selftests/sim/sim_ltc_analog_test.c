// SPDX-License-Identifier: GPL-2.0-only
/* The emulated LTC681x: when it samples, and what makes its readings wrong. */

#include <math.h>

#include "ltc-fixture.h"

#define RAMP_PERIOD_US	20000
/* The host returns so long after the last clock of a command. */
#define RETURN_US	2

static int error_codes(int chip, int number)
{
	return cell(chip, number) - get("chip%d/cell%d_uv", chip, number) / 100;
}

/* Returns when the chips had the command. */
static long long timed_command(unsigned int code)
{
	command(code);

	return now_us() - RETURN_US;
}

/* Returns whether a cell of chip 2 shows a step that comes so long after the command. */
static bool sees_step(unsigned int code, int number, int after_us)
{
	long long start;
	char file[32];

	snprintf(file, sizeof(file), "chip2/cell%d_uv", number);
	set(file, 3000000);
	start = timed_command(code);
	usleep(start + after_us - now_us());
	set(file, 4000000);
	wake();
	convert(PLADC);

	return cell(2, number) == 40000;
}

TEST_F(sim, a_cell_is_sampled_in_the_middle_of_its_slot)
{
	static const struct { int adcopt, code, slot_us; } modes[] = {
		{ 0, 0x2e0, 47 }, { 0, 0x360, 134 }, { 1, 0x3e0, 483 }, { 0, 0x260, 1879 },
	};

	ready_pack(LTC6813);
	set("conversion_permille", 1000);
	for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
		int code = modes[i].code, first_us = 11 + modes[i].slot_us / 2;

		write_all(WRCFGA, modes[i].adcopt ? "FD0000000000" : REFON);
		for (int slot = 0; slot < 6; slot++) {
			int at_us = first_us + slot * modes[i].slot_us;

			EXPECT_TRUE(sees_step(code, 7 + slot, at_us - 10));
			EXPECT_FALSE(sees_step(code, 7 + slot, at_us + 10));
			/* With a command of its own, every slot is the first. */
			EXPECT_TRUE(sees_step(code | (slot + 1), 7 + slot, first_us - 10));
			EXPECT_FALSE(sees_step(code | (slot + 1), 7 + slot, first_us + 10));
		}
	}
}

/* For the next 10 ms the cells rise by a code every microsecond, from the time returned. */
static long long start_ramp(void)
{
	set("conversion_permille", 1000);
	set("motion_period_us", RAMP_PERIOD_US);
	set("motion_uv", 100 * RAMP_PERIOD_US / 2);
	while (now_us() % RAMP_PERIOD_US > 1000)
		stay_awake(500);

	return now_us() / RAMP_PERIOD_US * RAMP_PERIOD_US;
}

TEST_F(sim, one_command_samples_slot_after_slot)
{
	/* From the first slot to the sixth, and to the end of the sixth */
	static const struct { int adcopt, code, spread_us, sampled_us; } modes[] = {
		{ 0, 0x2e0, 233, 291 }, { 0, 0x360, 670, 815 },
		{ 1, 0x360, 1252, 1513 }, { 1, 0x3e0, 2415, 2909 },
	};

	ready_pack(LTC6813);
	for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
		double slot_us = modes[i].spread_us / 5.0;
		long long ramp, sampled;

		write_all(WRCFGA, modes[i].adcopt ? "FD0000000000" : REFON);
		ramp = start_ramp();
		sampled = timed_command(modes[i].code) - ramp + modes[i].sampled_us;
		convert(PLADC);
		for (int number = 1; number <= 18; number++) {
			EXPECT_NEAR(lround(sampled - slot_us * (5.5 - (number - 1) % 6)),
				    error_codes(number % 3, number), 3)
				TH_LOG("mode %zu, cell %d", i, number);
		}
	}
}

TEST_F(sim, the_ltc6812_has_five_slots)
{
	ready_pack(LTC6812);
	start_ramp();
	convert(ADCV);
	EXPECT_NEAR(4 * 134, error_codes(2, 5) - error_codes(2, 1), 1);
	EXPECT_EQ(error_codes(2, 1), error_codes(2, 6));
	EXPECT_EQ(error_codes(2, 5), error_codes(2, 15));
}

TEST_F(sim, a_command_per_slot_spreads_the_samples)
{
	long long ramp, sent[6];

	ready_pack(LTC6811);
	ramp = start_ramp();
	for (int slot = 0; slot < 6; slot++) {
		sent[slot] = timed_command(ADCV | (slot + 1)) - ramp;
		usleep(405);
	}
	for (int number = 1; number <= 12; number++)
		EXPECT_NEAR(sent[(number - 1) % 6] + 145 - 134 / 2, error_codes(2, number), 3);
	EXPECT_LT(2000, error_codes(2, 6) - error_codes(2, 1));
}

TEST_F(sim, the_sum_is_sampled_between_the_cells)
{
	int sum = 0;

	ready_pack(LTC6813);
	start_ramp();
	convert(ADCVSC);
	for (int number = 1; number <= 18; number++)
		sum += cell(1, number);
	EXPECT_NEAR(2 * 134, error_codes(1, 4) - error_codes(1, 3), 1);
	EXPECT_NEAR(sum / 30, result(RDSTATA, 1, 0), 1);
}

TEST_F(sim, a_pin_matters_only_while_it_is_sampled)
{
	static const struct { int after_us, code; } steps[] = { { 70, 15000 }, { 170, 10000 } };

	ready_pack(LTC6811);
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		set("chip2/gpio4_uv", 1000000);
		command(ADAX | 4);
		usleep(steps[i].after_us);
		set("chip2/gpio4_uv", 2000000);
		convert(PLADC);
		EXPECT_EQ(steps[i].code, result(RDAUXB, 2, 0));
	}
}

TEST_F(sim, a_later_slot_sees_less_of_a_switch_that_has_opened)
{
	long long opened, start;

	ready_pack(LTC6813);
	set("conversion_permille", 1000);
	set("filter_us", 500);
	/* Cells 1, 3 and 6 */
	write_all(WRCFGA, "FC0000002500");
	stay_awake(10000);
	opened = timed_command(MUTE) + 99;
	usleep(100);
	start = timed_command(ADCV);
	convert(PLADC);
	for (int number = 1; number <= 6; number += number / 2 + 2) {
		double age_us = start - opened + 145 - 134 / 2 + 134 * (number - 1);

		EXPECT_NEAR(lround(-1000 * exp(-age_us / 500)), error_codes(1, number), 4);
	}
}

TEST_F(sim, a_switch_opens_for_sampling_and_again_for_calibration)
{
	/* Slots 2, 4 and 6 of each; switch 4 is open in slots 3 to 5, switch 1 in the others. */
	static const struct { int at_us, closed; } looks[] = {
		{ 210, 8 }, { 480, 1 }, { 750, 8 }, { 1200, 8 }, { 1700, 1 }, { 2200, 8 },
		{ 2400, 9 },
	};
	long long start;

	ready_pack(LTC6813);
	set("conversion_permille", 1000);
	write_all(WRCFGA, "FC0000000900");
	start = timed_command(ADCV);
	for (size_t i = 0; i < ARRAY_SIZE(looks); i++) {
		usleep(start + looks[i].at_us - now_us());
		EXPECT_EQ(looks[i].closed, get("chip2/switches")) TH_LOG("%d us", looks[i].at_us);
	}
}

static void park_on_first_slot(int wait_us)
{
	command(ADCV | 1);
	usleep(432 + wait_us);
}

TEST_F(sim, large_filters_read_low)
{
	static const struct { int ohms, nf, worst, remedied; } rows[] = {
		{ 0, 1000, 0, 0 }, { 100, 10, 0, 0 }, { 100, 100, -30, -5 }, { 1000, 10, -50, -25 },
		{ 1000, 100, -140, -40 }, { 100, 1000, -60, -10 },
	};

	ready_pack(LTC6813);
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		set("pin_resistance_ohms", rows[i].ohms);
		set("pin_capacitance_nf", rows[i].nf);
		convert(ADCV);
		for (int number = 1; number <= 18; number++) {
			EXPECT_EQ(number % 6 == 1 ? rows[i].worst : rows[i].remedied,
				  error_codes(2, number)) TH_LOG("row %zu, cell %d", i, number);
		}

		park_on_first_slot(6 * rows[i].ohms * rows[i].nf / 1000);
		convert(ADCV);
		for (int number = 1; number <= 18; number++) {
			EXPECT_EQ(rows[i].remedied, error_codes(2, number))
				TH_LOG("row %zu, cell %d", i, number);
		}
	}
}

TEST_F(sim, the_remedy_needs_its_slot_and_its_wait)
{
	/* 1 kohm and 100 nF */
	ready_pack(BIG_FILTER);
	park_on_first_slot(100 - 33);
	convert(ADCV);
	EXPECT_NEAR(-40 - lround(100 / M_E), error_codes(1, 7), 2);

	/* It may follow the last scan's reads, and outlasts a clear and idle ports. */
	park_on_first_slot(0);
	command(CLRCELL);
	usleep(50000);
	wake();
	convert(ADCV);
	EXPECT_EQ(-40, error_codes(1, 7));

	park_on_first_slot(600);
	convert(ADAX | 1);
	convert(ADCV);
	EXPECT_EQ(-140, error_codes(1, 7));

	park_on_first_slot(600);
	convert(ADCV | 2);
	EXPECT_EQ(-140, error_codes(1, 8));
}

TEST_F(sim, a_sagging_supply_gives_plausible_cells)
{
	int sum = 0;

	ready_pack(LTC6813);
	set("chip1/cell9_uv", 3500000);
	set("chip1/va_uv", 2900000);
	convert(ADCV);
	convert(ADSTAT);
	convert(ADAX);
	EXPECT_NEAR(21500, cell(1, 9), 1500);
	EXPECT_EQ(0, error_codes(0, 9));
	EXPECT_EQ(0, error_codes(2, 9));

	/* Only the supply's own reading gives it away. */
	for (int number = 1; number <= 18; number++)
		sum += cell(1, number);
	EXPECT_NEAR(sum / 30, result(RDSTATA, 1, 0), 1);
	EXPECT_EQ(30000, result(RDAUXB, 1, 2));
	EXPECT_EQ(29000, result(RDSTATA, 1, 2));

	set("chip1/va_uv", 4400000);
	convert(ADCV);
	EXPECT_GT(0, error_codes(1, 9));
	set("chip1/va_uv", 4500000);
	convert(ADCV);
	EXPECT_EQ(0, error_codes(1, 9));
}

TEST_F(sim, either_reference_moves_ref2_but_only_one_the_cells)
{
	ready_pack(LTC6813);
	set("chip0/temp1_mdegc", 25000);
	set("chip1/temp1_mdegc", 25000);
	set("chip0/ref2_uv", 2700000);
	set("chip1/ref1_permille", 960);
	set("chip1/cell4_uv", 3600000);
	convert(ADCV);
	convert(ADAX);

	EXPECT_EQ(0, error_codes(0, 4));
	EXPECT_EQ(27000, result(RDAUXB, 0, 2));
	EXPECT_EQ(27000 / 2, result(RDAUXA, 0, 0));

	EXPECT_EQ(37500, cell(1, 4));
	EXPECT_EQ(31250, result(RDAUXB, 1, 2));
	EXPECT_EQ(31250 / 2, result(RDAUXA, 1, 0));
	EXPECT_EQ(0, error_codes(2, 4));
}

TEST_F(sim, the_converter_clamps_at_both_ends)
{
	ready_pack(LTC6813);
	set("chip1/cell1_uv", -300000);
	set("chip1/cell2_uv", 5734200);
	set("chip1/cell3_uv", 5734400);
	set("chip1/cell4_uv", 8000000);
	set("chip1/gpio4_uv", 6000000);
	convert(ADCV);
	convert(ADAX);
	EXPECT_EQ(0, cell(1, 1));
	EXPECT_EQ(0xdffe, cell(1, 2));
	EXPECT_EQ(0xdfff, cell(1, 3));
	EXPECT_EQ(0xdfff, cell(1, 4));
	EXPECT_EQ(0xdfff, result(RDAUXB, 1, 0));

	set("top_code", 57270);
	convert(ADCV);
	EXPECT_EQ(57270, cell(1, 4));
}

TEST_HARNESS_MAIN
