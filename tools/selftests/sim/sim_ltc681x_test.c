// SPDX-License-Identifier: GPL-2.0-only
/* The emulated LTC681x: conversions, discharge, diagnostics and muxes. */

#include <math.h>

#include "ltc-fixture.h"

#define STATB_THSD	0x100
#define STATB_MUXFAIL	0x200

static int true_code(int chip, int number)
{
	return get("chip%d/cell%d_uv", chip, number) / 100;
}

TEST_F(sim, every_cell_of_every_part)
{
	static const struct { enum pack pack; int chips, cells; } parts[] = {
		{ LTC6804, 3, 12 }, { LTC6811, 3, 12 }, { LTC6812, 3, 15 }, { ADBMS1818, 32, 18 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		ready_pack(parts[i].pack);
		EXPECT_EQ(0xffff, cell(0, 1));
		command(ADCV);
		stay_awake(2500);
		for (int chip = 1; chip < parts[i].chips; chip += parts[i].chips - 2) {
			for (int number = 1; number <= parts[i].cells; number++)
				EXPECT_EQ(true_code(chip, number), cell(chip, number));
		}
	}
}

TEST_F(sim, conversion_times)
{
	static const struct { enum pack pack; int adcopt, code, typical_us; } rows[] = {
		{ LTC6813, 0, 0x260, 12816 }, { LTC6813, 0, 0x2e0, 1121 },
		{ LTC6813, 0, 0x360, 2343 }, { LTC6813, 0, 0x3e0, 201325 },
		{ LTC6813, 1, 0x260, 7230 }, { LTC6813, 1, 0x2e0, 1296 },
		{ LTC6813, 1, 0x360, 3041 }, { LTC6813, 1, 0x3e0, 4437 },
		{ LTC6813, 0, ADCV | 6, 407 }, { LTC6813, 0, ADAX, 3862 },
		{ LTC6813, 0, ADAX | 4, 788 }, { LTC6813, 0, ADAX | 5, 403 },
		{ LTC6813, 0, ADSTAT, 1556 }, { LTC6813, 0, ADOL, 791 },
		{ LTC6813, 0, ADCVAX, 3140 }, { LTC6813, 0, ADCVSC, 2756 },
		{ LTC6813, 0, DIAGN, 400 }, { LTC6812, 0, ADCV, 1956 },
		{ LTC6811, 0, ADAX, 2335 }, { LTC6811, 0, ADAX | 4, 405 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		if (!i || rows[i].pack != rows[i - 1].pack)
			ready_pack(rows[i].pack);
		write_all(WRCFGA, rows[i].adcopt ? "FD0000000000" : REFON);
		EXPECT_NEAR(rows[i].typical_us * 1061LL / 1000 + 3, convert(rows[i].code), 3)
			TH_LOG("row %zu", i);
	}

	write_all(WRCFGA, "F80000000000");
	EXPECT_NEAR(4400 + 2480, convert(ADCV), 4);
}

TEST_F(sim, traffic_during_a_conversion)
{
	ready_pack(LTC6813);
	command((ADCV | MD) | 1);
	read_group(RDCVB);
	read_group(RDAUXA);
	command(CLRAUX);
	command(MUTE);
	comm("700070007000", 0);
	EXPECT_EQ(0, violations());

	read_group(RDCVE);
	EXPECT_TRUE(violated("RDCVE during ADCV"));
	command(CLRCELL);
	EXPECT_TRUE(violated("CLRCELL during ADCV"));
	set("any_clear_collides", 1);
	command(CLRAUX);
	EXPECT_TRUE(violated("CLRAUX during ADCV"));
	write_all(WRCFGB, "0F0000000000");
	EXPECT_TRUE(violated("WRCFGB during ADCV"));

	set("second_adc_ignored", 1);
	convert(ADAX);
	EXPECT_TRUE(violated("ADAX during ADCV"));
	EXPECT_EQ(0xffff, result(RDAUXA, 0, 0));
	EXPECT_EQ(true_code(0, 13), cell(0, 13));
	EXPECT_EQ(0xffff, cell(0, 14));
}

TEST_F(sim, commands_that_a_part_lacks)
{
	ready_pack(LTC6811);
	EXPECT_EQ(0, read_group(RDCFGB));
	EXPECT_TRUE(violated("no command 026"));
	set("extra_codes_answer", 1);
	EXPECT_EQ(3, read_group(RDCVE));
	EXPECT_TRUE(violated("no RDCVE"));

	ready_pack(LTC6812);
	command(ADCV | 6);
	EXPECT_TRUE(violated("no command 366"));

	ready_pack(LTC6804);
	command(ADCV & ~MD);
	EXPECT_TRUE(violated("no command 260"));
	convert(ADCV);
	EXPECT_TRUE(violated("polling through a chain"));
	command(ADSTAT | 4);
	EXPECT_TRUE(violated("reset by ADSTAT"));
	wake();
	EXPECT_EQ(0, result(RDCFGA, 0, 0) & 0x04);
}

/* Cell 1 goes from the code 8111 to 9222. Returns what is read once it has been sampled. */
static int read_while_converting(const char *answer)
{
	int code;

	ready_pack(LTC6812);
	set_text("read_while_converting", answer);
	set("chip0/cell1_uv", 100 * 0x8111);
	convert(ADCV);
	set("chip0/cell1_uv", 100 * 0x9222);
	command(ADCV);
	usleep(500);
	code = cell(0, 1);
	convert(PLADC);

	return cell(0, 1) == 0x9222 ? code : 0;
}

TEST_F(sim, a_read_during_a_conversion_has_each_possible_answer)
{
	int seen[2] = {};

	EXPECT_EQ(0x8111, read_while_converting("violation"));
	EXPECT_TRUE(violated("RDCVA during ADCV"));
	EXPECT_EQ(0x8111, read_while_converting("old"));
	EXPECT_EQ(0x9222, read_while_converting("new"));
	EXPECT_EQ(0x9346, read_while_converting("uncalibrated"));
	EXPECT_EQ(0x8122, read_while_converting("torn"));
	EXPECT_EQ(0xffff, read_while_converting("empty"));
	EXPECT_EQ(-1, read_while_converting("bad_pec"));

	set_text("read_while_converting", "any");
	for (int round = 0; round < 40; round++) {
		command(ADCV);
		seen[cell(0, 1) == 0xffff]++;
		convert(PLADC);
	}
	EXPECT_TRUE(seen[0] && seen[1]);
	EXPECT_EQ(0, violations());

	/* Only the cells may be read so. */
	command(ADAX);
	read_group(RDAUXA);
	EXPECT_TRUE(violated("RDAUXA during ADAX"));
}

TEST_F(sim, open_behaviours_can_be_switched)
{
	for (int on = 0; on < 2; on++) {
		ready_pack(LTC6812);
		set("early_results", on);
		command(ADCV);
		usleep(500);
		EXPECT_EQ(on ? true_code(0, 1) : 0xffff, cell(0, 1));
		EXPECT_TRUE(violated("during"));
		convert(PLADC);

		set("conversion_permille", on ? 740 : 1070);
		EXPECT_NEAR(on ? 1450 : 2096, convert(ADCV), 2);

		set("unspecified_ones", on);
		EXPECT_EQ(on ? 0x0380 : 0, result(RDCFGB, 0, 0) & 0x0380);

		set("any_activity_feeds", on);
		stay_awake(1900000);
		EXPECT_EQ(on ? 0x04 : 0, result(RDCFGA, 0, 0) & 0x04);

		convert(ADCV);
		set("sleep_keeps_results", on);
		sleep(2);
		wake();
		EXPECT_EQ(on ? true_code(0, 1) : 0xffff, cell(0, 1));

		set("thermal_resets_sctrl", on);
		write_all(WRSCTRL, "030000000000");
		set("chip0/thermal_shutdown", 1);
		EXPECT_EQ(on ? 0 : 3, result(RDSCTRL, 0, 0));
	}
}

TEST_F(sim, flags)
{
	ready_pack(LTC6813);
	/* 3.0 V and 4.2 V */
	write_all(WRCFGA, "FC5217A40000");
	set("chip1/cell2_uv", 2999900);
	set("chip1/cell3_uv", 3000000);
	set("chip1/cell5_uv", 4200100);
	set("chip1/cell18_uv", -5000);
	convert(ADCV);
	EXPECT_EQ(0x0204, result(RDSTATB, 1, 1));
	EXPECT_EQ(0xf400, result(RDAUXD, 1, 2));
	EXPECT_EQ(0, cell(1, 18));

	set("flag_on_equal", 1);
	convert(ADCV);
	EXPECT_EQ(0x0214, result(RDSTATB, 1, 1));

	command(CLRSTAT);
	EXPECT_EQ(0x3ff, result(RDSTATB, 1, 2) & 0x3ff);
	EXPECT_EQ(0x2ff, result(RDSTATB, 1, 2) & 0x3ff);
}

TEST_F(sim, inputs_move_as_documented)
{
	ready_pack(LTC6813);
	set("motion_uv", 200000);
	set("motion_period_us", 30000);
	for (int i = 0; i < 10; i++) {
		/* Cell 12 is sampled in the middle of the sixth slot. */
		int phase = (now_us() + 33 + 748 * 1061 / 1000) % 30000;
		int added = 2 * 2000 * (phase < 15000 ? phase : 30000 - phase) / 30000;

		convert(ADCV);
		EXPECT_NEAR(true_code(2, 12) + added, cell(2, 12), 1);
	}

	/* At the crest a thermistor is at 25 degrees, and so at half its supply. */
	set("motion_period_us", 1000000);
	set("motion_mdegc", 10000);
	set("chip0/temp1_mdegc", 15000);
	usleep(1495000 - now_us() % 1000000);
	wake();
	stay_awake(500000 - now_us() % 1000000);
	convert(ADAX | 1);
	EXPECT_NEAR(15000, result(RDAUXA, 0, 0), 1);
}

TEST_F(sim, thermistor_beta)
{
	ready_pack(LTC6813);
	set("chip2/ref2_uv", 2950000);
	for (int celsius = -40; celsius <= 125; celsius += 15) {
		double ratio = exp(3435 * (1 / (celsius + 273.15) - 1 / 298.15));

		set("chip2/temp2_mdegc", 1000 * celsius);
		convert(ADAX | 2);
		EXPECT_NEAR(lround(29500 * ratio / (1 + ratio)), result(RDAUXA, 2, 1), 1);
	}

	set_text("chip2/temp1_fault", "open");
	set_text("chip2/temp2_fault", "short");
	/* GPIO5 is pulled down. */
	write_all(WRCFGA, "7C0000000000");
	convert(ADAX);
	EXPECT_EQ(29500, result(RDAUXA, 2, 0));
	EXPECT_EQ(0, result(RDAUXA, 2, 1));
	EXPECT_EQ(get("chip2/gpio4_uv") / 100, result(RDAUXB, 2, 0));
	EXPECT_EQ(0, result(RDAUXB, 2, 1));
	EXPECT_EQ(29500, result(RDAUXB, 2, 2));
	EXPECT_EQ(get("chip2/gpio9_uv") / 100, result(RDAUXD, 2, 0));
	convert(AXOW | PUP | 4);
	EXPECT_EQ(get("chip2/gpio9_uv") / 100 + 5000, result(RDAUXD, 2, 0));
}

TEST_F(sim, discharge_bends_readings)
{
	ready_pack(LTC6813);
	write_all(WRCFGA, "FC0000004000");
	stay_awake(2000);
	convert(ADCV | DCP);
	EXPECT_EQ(true_code(1, 6) + 500, cell(1, 6));
	EXPECT_EQ(true_code(1, 7) - 1000, cell(1, 7));
	EXPECT_EQ(true_code(1, 8) + 500, cell(1, 8));
	EXPECT_EQ(true_code(1, 9), cell(1, 9));

	convert(ADCV);
	EXPECT_GT(true_code(1, 7) - 100, cell(1, 7));

	command(MUTE);
	usleep(1000);
	convert(ADCV);
	for (int number = 6; number <= 8; number++)
		EXPECT_EQ(true_code(1, number), cell(1, number));
	EXPECT_EQ(0x8000, result(RDCFGB, 1, 0) & 0x8000);
	command(UNMUTE);
	EXPECT_EQ(0x40, get("chip1/switches"));
}

TEST_F(sim, feedback_shows_stuck_switches)
{
	ready_pack(LTC6813);
	set("chip1/stuck_closed", 4);
	convert(ADAX | 3);
	EXPECT_EQ(0, result(RDAUXA, 0, 2));
	EXPECT_EQ(30000, result(RDAUXA, 1, 2));

	set("chip2/stuck_open", 1);
	write_all(WRCFGA, "FC0000000100");
	convert(ADAX | 3);
	EXPECT_EQ(30000, result(RDAUXA, 0, 2));
	EXPECT_EQ(0, result(RDAUXA, 2, 2));

	/* Here cell 2 has feedback of its own, behind a mux and active low. */
	ready_pack(LTC6812);
	set("chip0/stuck_closed", 1);
	set("chip1/stuck_closed", 2);
	convert(ADAX | 4);
	EXPECT_EQ(25000, result(RDAUXB, 0, 0));
	EXPECT_EQ(4000, result(RDAUXB, 1, 0));
}

TEST_F(sim, watchdog)
{
	long long closed_at, closed_ns, opened_ns;
	int fields;

	ready_pack(LTC6813);
	convert(ADCV);
	/* DCTO is set, but the timer's pin is low. */
	write_all(WRCFGA, "FC0000000110");
	closed_at = now_us();
	usleep(1790000);
	wake();
	EXPECT_EQ(0, get("chip0/asleep"));
	usleep(20000);
	EXPECT_EQ(1, get("chip0/asleep"));
	EXPECT_EQ(1, get("chip0/switches"));
	sleep(1);
	fields = sscanf(get_text("chip0/switch_times"), "1 %lld %lld", &closed_ns, &opened_ns);
	ASSERT_EQ(2, fields);
	EXPECT_NEAR(2200000, closed_ns / 1000, 300);
	EXPECT_NEAR(closed_at + 2200000, opened_ns / 1000, 300);

	wake();
	EXPECT_EQ(0, result(RDCFGA, 0, 0) & 0x04);
	EXPECT_EQ(0xffff, cell(0, 1));
}

TEST_F_TIMEOUT(sim, discharge_timer_and_pwm, 200)
{
	ready_pack(LTC6811);
	/* A minute for cells 1 and 2, with cell 2 at 10 s in every 30. */
	write_all(WRPWM, "5FFFFFFFFFFF");
	write_all(WRCFGA, "FC0000000320");
	EXPECT_EQ(0x2003, result(RDCFGA, 0, 2));
	sleep(11);
	EXPECT_EQ(3, get("chip0/switches"));
	sleep(2);
	EXPECT_EQ(1, get("chip0/switches"));
	sleep(20);
	EXPECT_EQ(3, get("chip0/switches"));

	wake();
	EXPECT_EQ(0x1003, result(RDCFGA, 0, 2));
	EXPECT_EQ(0x02, reply[0] & 0x07);
	sleep(26);
	EXPECT_EQ(1, get("chip0/switches"));
	sleep(2);
	EXPECT_EQ(0, get("chip0/switches"));
}

TEST_F_TIMEOUT(sim, timer_monitor_spares_low_cells, 200)
{
	ready_pack(LTC6812);
	set("chip1/cell2_uv", 2900000);
	write_all(WRCFGB, "0F0800000000");
	write_all(WRCFGA, "FC5217A40330");
	sleep(33);
	EXPECT_EQ(3, get("chip0/switches"));
	EXPECT_EQ(1, get("chip1/switches"));
}

TEST_F(sim, s_control)
{
	ready_pack(LTC6811);
	write_all(WRSCTRL, "870000000000");
	EXPECT_EQ(2, get("chip0/switches"));
	EXPECT_NEAR(7 * 155 + 3, convert(STSCTRL), 2);
	command(CLRSCTRL);
	EXPECT_EQ(0, get("chip0/switches"));

	ready_pack(LTC6813);
	write_all(WRPSB, "123456000080");
	EXPECT_EQ(0x20000, get("chip0/switches"));
	read_group(RDPSB);
	EXPECT_STREQ("123456000080", reply_hex(0, 6));
}

TEST_F(sim, thermal_shutdown)
{
	ready_pack(LTC6813);
	write_all(WRCFGA, "FC0000000100");
	set("chip1/thermal_shutdown", 1);
	EXPECT_EQ(0, get("chip1/switches"));
	EXPECT_TRUE(result(RDSTATB, 1, 2) & STATB_THSD);
	EXPECT_FALSE(result(RDSTATB, 1, 2) & STATB_THSD);

	set("chip2/die_mdegc", 151000);
	write_all(WRCFGA, "FC0000000100");
	EXPECT_EQ(1, get("chip1/switches"));
	EXPECT_EQ(0, get("chip2/switches"));
}

/* The data sheet's method, on chip 1 of an LTC6811. Returns the mask of open taps. */
static int find_open_wires(int repeats)
{
	int codes[2][13], open = 0;

	for (int up = 1; up >= 0; up--) {
		for (int i = 0; i < repeats; i++)
			convert(ADOW | (up ? PUP : 0));
		for (int number = 1; number <= 12; number++)
			codes[up][number] = cell(1, number);
	}
	for (int tap = 1; tap < 12; tap++)
		open |= (codes[1][tap + 1] - codes[0][tap + 1] < -4000) << tap;

	/* Cell 11 is this chip's top one. */
	return open | !codes[1][1] | !codes[0][11] << 11;
}

TEST_F(sim, open_wires)
{
	char mask[16];

	ready_pack(LTC6811);
	EXPECT_EQ(0, find_open_wires(2));
	for (int tap = 0; tap <= 11; tap++) {
		snprintf(mask, sizeof(mask), "%x", 1 << tap);
		ASSERT_EQ(0, set_text("chip1/open_wires", mask));
		convert(ADCV);
		EXPECT_EQ(true_code(1, tap ?: 1), cell(1, tap ?: 1));
		/* Input 6 is unpopulated, so C5 and C6 are one wire. */
		EXPECT_EQ(1 << (tap == 5 ? 6 : tap), find_open_wires(2));
		set("chip1/open_wires", 0);
		convert(ADCV);
	}

	set("pin_capacitance_nf", 100);
	set("chip1/open_wires", 1);
	EXPECT_EQ(0, find_open_wires(2));
	EXPECT_EQ(1, find_open_wires(11));
}

TEST_F(sim, self_test_faults)
{
	ready_pack(LTC6813);
	EXPECT_TRUE(result(RDSTATB, 0, 2) & STATB_MUXFAIL);
	set("chip1/fail_mux_decoder", 1);
	set("chip1/fail_cell_test", 1);
	set("chip1/fail_aux_test", 1);
	set("chip1/fail_status_test", 1);
	convert(DIAGN);
	convert(CVST);
	convert(AXST);
	convert(STATST);
	for (int chip = 0; chip < 2; chip++) {
		EXPECT_EQ(chip, !!(result(RDSTATB, chip, 2) & STATB_MUXFAIL));
		EXPECT_EQ(chip, cell(chip, 18) != 0x9555);
		EXPECT_EQ(chip, result(RDAUXD, chip, 0) != 0x9555);
		EXPECT_EQ(chip, result(RDSTATB, chip, 0) != 0x9555);
	}
}

TEST_F(sim, overlap)
{
	ready_pack(LTC6812);
	set("chip1/adc2_offset_uv", 5000);
	convert(ADOL);
	EXPECT_EQ(true_code(1, 6) + 50, cell(1, 7));
	EXPECT_EQ(true_code(1, 6), cell(1, 8));
	EXPECT_EQ(true_code(1, 11), cell(1, 13));
	EXPECT_EQ(true_code(1, 11) + 50, cell(1, 14));
}

static int mismatched_cells(int chip)
{
	int mask = 0;

	convert(ADCV);
	for (int number = 1; number <= 18; number++)
		mask |= (cell(chip, number) == 0xff01) << (number - 1);

	return mask;
}

TEST_F(sim, redundancy)
{
	ready_pack(LTC6813);
	/* Forced, with the rotating path: cells 1, 4, 8, 11, 15 and 18 */
	write_all(WRCFGB, "0F4000000000");
	EXPECT_EQ(0x24489, mismatched_cells(0));

	set("chip1/fail_redundancy", 2);
	write_all(WRCFGB, "0F2000000000");
	EXPECT_EQ(0, mismatched_cells(0));
	EXPECT_EQ(0xfc0, mismatched_cells(1));

	ready_pack(LTC6811);
	set("chip1/fail_redundancy", 1);
	convert(ADAX | 6);
	EXPECT_EQ(30000, result(RDAUXB, 1, 2));
	convert(ADAXD | 6);
	EXPECT_EQ(0xff01, result(RDAUXB, 1, 2));
}

static int gpio1(int chip)
{
	convert(ADAX | 1);

	return 100 * result(RDAUXA, chip, 0);
}

TEST_F(sim, i2c_muxes)
{
	ready_pack(LTC6811);
	set("chip1/voltage1_uv", 1000000);
	set("chip1/voltage2_uv", 2000000);
	set("chip1/voltage3_uv", 3000000);
	comm("698800197000", 800000);
	EXPECT_STREQ("69877011", reply_hex(BLOCK, 4));
	stay_awake(2000);
	EXPECT_EQ(1000000, gpio1(1));

	/* Half settled, then settled */
	comm("698800897000", 800000);
	EXPECT_EQ(8, get("chip1/mux0_state"));
	EXPECT_NEAR(1300000, gpio1(1), 100000);
	EXPECT_EQ(2000000, gpio1(1));
	EXPECT_EQ(0, violations());

	comm("694800D91009", 200000);
	EXPECT_TRUE(violated("mux0 and mux1 both drive pin 1"));
	EXPECT_EQ(2500000, gpio1(1));
	comm("698800097000", 800000);
	stay_awake(2000);
	EXPECT_EQ(3000000, gpio1(1));

	/* A mux that does not answer stays on, which is not the host's fault. */
	set("chip1/mux1_nack", 1);
	comm("694800097000", 200000);
	EXPECT_STREQ("694F7009", reply_hex(BLOCK, 4));
	EXPECT_EQ(0x20, get("chip1/mux1_state"));
	EXPECT_EQ(0, get("chip2/mux1_state"));
	comm("698800197000", 800000);

	/* Reading the ADG728 back */
	comm("69980FF97000", 800000);
	EXPECT_STREQ("69977019", reply_hex(BLOCK, 4));

	set("chip2/drop_comm", 1);
	comm("698800097000", 800000);
	EXPECT_EQ(1, get("chip2/mux0_state"));
}

TEST_F(sim, comm_misused)
{
	ready_pack(LTC6811);
	comm("698800097000", 1000000);
	EXPECT_TRUE(violated("500000 Hz, over the adg728's"));
	comm("694800097000", 250000);
	EXPECT_TRUE(violated("125000 Hz, over the ltc1380's"));
	clock_after(STCOMM, 9, 200000);
	EXPECT_TRUE(violated("undefined ICOM 6, FCOM 7"));

	write_all(WRCOMM, "698800197000");
	clock_after(STCOMM, 5, 200000);
	EXPECT_TRUE(violated("too few clocks for slot 1"));
	write_all(WRCFGA, "7C0000000000");
	comm("698800197000", 200000);
	EXPECT_TRUE(violated("pull-down"));
	EXPECT_EQ(0, get("chip0/mux0_state"));
}

TEST_F(sim, spi_mux_and_select_lines)
{
	ready_pack(LTC6811);
	comm("81F9F000F000", 0);
	convert(ADAX | 2);
	EXPECT_EQ(get("chip2/voltage5_uv") / 100, result(RDAUXA, 2, 1));
	comm("8809F000F000", 0);
	EXPECT_EQ(0, get("chip2/mux3_state"));

	/* GPIO2 and GPIO3 high, GPIO1 low: channel 6 */
	ready_pack(LTC6812);
	write_all(WRCFGA, "F40000000000");
	usleep(100);
	convert(ADAX | 4);
	EXPECT_EQ(get("chip2/voltage2_uv") / 100, result(RDAUXB, 2, 0));
}

TEST_HARNESS_MAIN
