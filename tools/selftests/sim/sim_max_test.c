// SPDX-License-Identifier: GPL-2.0-only
/* The emulated MAX17841B and MAX1785x, on max-packs.dts */

#include <linux/gpio.h>
#include <poll.h>
#include <stdlib.h>

#include "max-host.h"

#define CELL_UV(word)	((word) * 5e6 / 65536)

static struct {
	char kind[32];
	char input[128];
	char expected[128];
} row;

/* Calls @check for each row whose kind starts with @kind, of which there must be some. */
static void check_rows(const char *kind, void (*check)(void))
{
	FILE *file = fopen("tools/selftests/sim/max1785x-vectors.tsv", "r");
	int found = 0;

	for (char line[512]; file && fgets(line, sizeof(line), file);) {
		if (sscanf(line, "%31[^\t]\t%127[^\t]\t%127[^\t]", row.kind, row.input,
			   row.expected) != 3 || strncmp(row.kind, kind, strlen(kind)))
			continue;

		test_context("%s %s", row.kind, row.input);
		check();
		found++;
	}
	CHECK(found);
	fclose(file);
}

static void check_spi_read(void)
{
	CHECK_TEXT(max_frame(row.input, (strlen(row.expected) + 1) / 3), row.expected);
}

CASE(vectors_of_a_bridge_after_reset)
{
	max_power(TWO_CHIPS);
	check_rows("spi_read", check_spi_read);
}

/* The examples use register 12. That is read-only here, so their read is left out. */
static void check_reply(void)
{
	CHECK_TEXT(max_exchange(row.input), row.expected);
	if (strstr(row.kind, "alive"))
		max_violated("12 cannot be written");
	else
		max_write_all(DEVCFG1, 0x0200);
}

CASE(vectors_of_the_worked_examples)
{
	max_wake(TWO_CHIPS);
	check_rows("reply", check_reply);
}

static void check_foxbms_request(void)
{
	if (strstr(row.kind, "alive"))
		return;

	CHECK(!strncmp(max_exchange(row.expected), row.input, 5));
	if (strstr(row.kind, "_n8"))
		CHECK_EQ(host.data[18] & 0x80, 0);
	/* foxBMS leaves this time. */
	pause_ms(9);
}

CASE(vectors_of_foxbms)
{
	max_wake(EIGHT_CHIPS);
	CHECK_TEXT(max_exchange("03 57 00 00"), "57 00 08");
	check_rows("queue", check_foxbms_request);
	CHECK_EQ(max_get("chip7/switches"), 0x55);
	CHECK_EQ(max_get("chip3/switches"), 0xaa);
	CHECK_EQ(max_get("chip5/conversions"), 2);
}

static void check_alive_request(void)
{
	int len = strtol(row.expected, NULL, 16), command = strtol(row.input, NULL, 16);
	int alive = strtol(strrchr(row.input, ' '), NULL, 16);

	CHECK(!strncmp(max_exchange(row.expected), row.input, 5));
	CHECK_EQ(host.data[len - 1], alive + (command == 0x02 ? 32 : 1));
}

CASE(vectors_with_the_alive_counter)
{
	max_start(LONGEST);
	check_rows("queue_alive", check_alive_request);
	max_violated("12 cannot be written");
}

static void check_cell(void)
{
	max_set("chip1/cell14_uv", 1000 * atoi(row.expected));
	max_scan(0);
	CHECK_NEAR(max_read(1, CELL1 + 13), strtol(row.input, NULL, 16), 8);
}

static void check_block(void)
{
	for (int cell = 1; cell <= 14; cell++)
		max_set(text_of("chip2/cell%d_uv", cell), 1000 * atoi(row.expected) / 14);
	max_scan(0);
	CHECK_EQ(max_read(2, BLOCK), strtol(row.input, NULL, 16));
}

static void check_readall(void)
{
	char *next = row.expected;

	for (int chip = 0; chip < 3; chip++, next++) {
		int word = strtol(row.input + 18 - 6 * chip, NULL, 16) |
			   strtol(row.input + 21 - 6 * chip, NULL, 16) << 8;

		CHECK_NEAR(CELL_UV(word), 1000 * strtol(next, &next, 10), 1000);
		max_set(text_of("chip%d/cell1_uv", chip), CELL_UV(word));
	}
	max_scan(0);
	CHECK_TEXT(max_request("03 47 00", 3), text_of("%s 03", row.input));
}

CASE(vectors_of_voltages)
{
	max_start(THREE_CHIPS);
	max_write_all(MEASUREEN1, 0x7fff);
	check_rows("cell_mv", check_cell);
	check_rows("block_mv", check_block);
	check_rows("readall_cell_mv", check_readall);
}

CASE(the_bridge_needs_two_milliseconds)
{
	max_start(THREE_CHIPS);
	max_shdn(false);
	CHECK_TEXT(max_frame("15", 1), "00");
	max_shdn(true);
	pause_ms(1.9);
	max_frame("10 05", 0);
	max_violated("still starting");
	pause_ms(0.1);
	CHECK_TEXT(max_frame("11", 1), "0F");
}

static void restart_bridge(void)
{
	max_shdn(false);
	max_shdn(true);
}

CASE(a_bridge_may_start_sooner_or_later)
{
	max_power(THREE_CHIPS);
	max_set("bridge_start_us", 900);
	restart_bridge();
	pause_ms(1);
	max_frame("10 05", 0);
	CHECK_TEXT(max_frame("11", 1), "05");

	max_set("bridge_start_us", 10000);
	restart_bridge();
	pause_ms(9.9);
	max_frame("10 05", 0);
	CHECK_TEXT(max_frame("15", 1), "00");
	pause_ms(0.1);
	CHECK_TEXT(max_frame("11", 1), "0F");
}

CASE(a_bridge_may_lose_its_first_frame)
{
	max_power(THREE_CHIPS);
	max_set("bridge_loses_frame", 1);
	restart_bridge();
	CHECK_TEXT(max_frame("15", 1), "00");
	pause_ms(10);
	CHECK_TEXT(max_frame("15", 1), "00");
	CHECK_TEXT(max_frame("15", 1), "84");

	restart_bridge();
	pause_ms(2);
	max_frame("10 05", 0);
	CHECK_TEXT(max_frame("11", 1), "0F");
}

CASE(chips_wake_in_turn_and_sleep_without_traffic)
{
	max_power(THREE_CHIPS);
	max_frame("0E 30", 0);
	pause_ms(2.6);
	CHECK_EQ(max_get("chip1/awake") + max_get("chip2/awake"), 1);
	CHECK_TEXT(max_frame("01", 1), "11");

	max_start(THREE_CHIPS);
	pause_ms(1000);
	CHECK_TEXT(max_exchange("03 57 00 00"), "57 00 00");
	max_frame("10 0F", 0);
	pause_ms(19.9);
	CHECK_EQ(max_get("chip0/awake"), 1);
	pause_ms(0.2);
	CHECK_TEXT(max_request("03 00 00", 3), "nothing");
	max_violated("not awake");
}

CASE(a_reply_takes_its_time_and_interrupts)
{
	struct gpio_v2_line_event event;
	double sent;

	max_start(THREE_CHIPS);
	max_frame("04 02", 0);
	max_frame("C0 0B 03 00 00 58 00", 0);
	max_frame("B0", 0);
	sent = now_ms();
	CHECK(!max_interrupting());
	CHECK_EQ(poll(&(struct pollfd){ host.interrupt[0], POLLIN, 0 }, 1, 10), 1);
	CHECK_EQ(read(host.interrupt[0], &event, sizeof(event)), sizeof(event));
	CHECK_NEAR(event.timestamp_ns / 1e6 - sent, 0.012 * 12 + 0.003 * 3, 0.004);
	CHECK_TEXT(max_frame("1B", 1), "32");
	CHECK_TEXT(max_frame("93", 4), "03 00 22 85");
	max_frame("91", 7);
	CHECK_TEXT(max_frame("19", 2), "01 3E");
	CHECK(max_interrupting());
	max_frame("08 00", 0);
	CHECK(!max_interrupting());

	max_frame("C0 0B 03 00 00 58 00", 0);
	max_frame("B0", 0);
	pause_ms(0.05);
	max_frame("93", 11);
	max_violated("overtaken");
}

CASE(three_queues_wait_and_replies_stay_apart)
{
	max_start(THREE_CHIPS);
	max_frame("0E 00", 0);
	for (int n = 0; n < 3; n++) {
		max_frame(text_of("C0 0B 03 00 00 58 %02X", 16 * n), 0);
		max_frame("B0", 0);
	}
	CHECK_TEXT(max_frame("03", 1), "14");
	CHECK_TEXT(max_frame("C1", 7), "00 D3 C2 D3 C2 D3 C2");
	max_frame("B0", 0);
	max_violated("transmit overflow");
	max_frame("0E 10", 0);
	pause_ms(0.5);
	for (int n = 0; n < 3; n++) {
		max_collect(14);
		CHECK_EQ(host.data[10], 16 * n + 3);
		CHECK_EQ(host.data[11] | host.data[12] | host.data[13], 0);
	}
	CHECK_TEXT(max_collect(1), "nothing");
}

CASE(the_buffer_holds_62_bytes)
{
	max_start(LONGEST);
	max_request("E6 1F 47 00", 28);
	CHECK_EQ(host.data[61], 1);
	CHECK_TEXT(max_frame("09", 1), "00");
	max_request("03 00 00", 32);
	max_violated("cut to 62");

	max_frame("10 25", 0);
	max_frame("C0 45 03 00 00 58 00", 0);
	max_frame("B0", 0);
	pause_ms(0.6);
	max_frame("93", 30);
	pause_ms(0.4);
	max_frame("91", 39);
	CHECK_EQ(host.data[38], 32);
	max_request("03 00 00", 32);
	max_violated("receive overflow");

	max_frame("E0", 0);
	max_frame("08 00", 0);
	max_set("stop_needs_slot", 1);
	max_request("E6 1F 47 00", 28);
	max_violated("receive overflow");
	CHECK_TEXT(max_frame("09", 1), "08");
}

CASE(enumeration_leaves_dual_mode_and_its_alerts)
{
	max_wake(LONGEST);
	CHECK_TEXT(max_exchange("03 57 00 00"), "57 00 00");

	max_start(THREE_CHIPS);
	max_wake(THREE_CHIPS);
	CHECK_TEXT(max_exchange("03 57 00 00"), "57 00 03");
	max_write_all(DEVCFG1, 0x0200);
	CHECK_EQ(max_read(2, STATUS1), 0x4010);
	max_write_all(STATUS1, 0);
	CHECK_EQ(max_read(2, STATUS1), 0x0010);
	CHECK_EQ(max_read(2, ADDRESS), 2);
}

/* The vendor's reference design never leaves dual mode, and looks only at the data word. */
CASE(the_reference_design_reads_in_dual_mode)
{
	max_wake(THREE_CHIPS);
	CHECK_TEXT(max_exchange("03 57 00 00"), "57 00 03");
	max_write_all(STATUS1, 0);
	max_write_all(FMEA1, 0);
	max_write_all(FMEA2, 0);
	max_write_all(MEASUREEN1, 0x3fff);
	max_write_all(SCANCTRL, 6 << 3 | 1);
	pause_ms(21);
	for (int chip = 0; chip < 3; chip++) {
		max_request(text_of("%02X 4B 00", chip << 3 | 5), 1);
		CHECK_NEAR(CELL_UV(host.data[2] | host.data[3] << 8),
			   max_get(text_of("chip%d/cell5_uv", chip)), 153);
	}
	max_request("03 47 00", 3);
	max_violated("none");

	max_exchange("06 05 47 00 00");
	max_violated("bad PEC");
}

CASE(a_locked_chip_may_count_itself)
{
	max_start(THREE_CHIPS);
	CHECK_TEXT(max_exchange("03 57 00 04"), "57 00 04");
	max_set("locked_chips_count", 1);
	CHECK_TEXT(max_exchange("03 57 00 04"), "57 00 07");
	CHECK_EQ(max_read(2, ADDRESS), 2);
}

static void wake_and_enumerate_blind(void)
{
	max_frame("10 05", 0);
	max_frame("0E 30", 0);
	pause_ms(6);
	CHECK_TEXT(max_frame("01", 1), "11");
	max_frame("0E 10", 0);
	CHECK_TEXT(max_exchange("03 57 00 00"), "nothing");
	max_write_all(DEVCFG1, 0x0200);
}

static void set_loop_back(int chip, bool on)
{
	max_request(text_of("%02X 14 00 %02X", chip << 3 | 4, on ? 0x42 : 0x02), 0);
	pause_ms(0.2);
	max_frame("E0", 0);
}

CASE(internal_loop_back_replaces_the_cable)
{
	max_power(THREE_CHIPS);
	max_set("no_loopback_cable", 1);
	wake_and_enumerate_blind();
	set_loop_back(2, true);
	CHECK_EQ(max_read(2, DEVCFG1), 0x4300);
	max_request("03 01 00", 3);
	CHECK_EQ(host.data[10], 3);

	set_loop_back(1, true);
	max_request("03 01 00", 2);
	CHECK_EQ(host.data[8], 2);
	pause_ms(21);
	CHECK_EQ(max_get("chip1/awake") - max_get("chip2/awake"), 1);
}

CASE(internal_loop_back_locates_a_break)
{
	max_power(THREE_CHIPS);
	max_set("reachable", 2);
	wake_and_enumerate_blind();
	for (int chip = 0; chip < 3; chip++) {
		set_loop_back(chip, true);
		CHECK_EQ(!strcmp(max_request("03 00 00", chip + 1), "nothing"), chip == 2);
		set_loop_back(chip, false);
	}
}

CASE(a_break_in_either_path_leaves_the_chips_below_it_readable)
{
	for (int place = 0; place < 6; place++) {
		int link = place / 2;

		max_power(THREE_CHIPS);
		max_set("no_loopback_cable", 1);
		max_set(place % 2 ? "down_break" : "up_break", link);
		wake_and_enumerate_blind();
		for (int chip = 2; chip >= 0; chip--) {
			test_context("place %d, chip %d", place, chip);
			set_loop_back(chip, true);
			CHECK_EQ(!strcmp(max_request("03 00 00", chip + 1), "nothing"),
				 chip >= link);
		}
	}
}

CASE(a_chip_may_lack_internal_loop_back)
{
	max_power(THREE_CHIPS);
	max_set("no_loopback_cable", 1);
	max_set("no_internal_loopback", 1);
	wake_and_enumerate_blind();
	set_loop_back(2, true);
	CHECK_TEXT(max_request("03 00 00", 3), "nothing");
}

CASE(the_chips_above_a_loop_back_may_still_hear)
{
	max_start(THREE_CHIPS);
	max_set("loopback_passes_up", 1);
	set_loop_back(0, true);
	max_write_all(AUXTIME, 0x123);
	CHECK_EQ(host.data[5], 1);
	pause_ms(50);
	set_loop_back(0, false);
	CHECK_EQ(max_read(2, AUXTIME), 0x123);
}

CASE(closing_the_ring_may_leave_a_fragment)
{
	for (int fragment = 0; fragment < 2; fragment++) {
		max_power(THREE_CHIPS);
		max_set("no_loopback_cable", 1);
		max_set("loopback_leaves_fragment", fragment);
		wake_and_enumerate_blind();
		CHECK_TEXT(max_request("14 14 00 42", 0),
			   fragment ? "FF 00 00 00 00 00" : "nothing");
	}
}

CASE(gpio_outputs_select_a_mux_channel)
{
	for (int swapped = 0; swapped < 2; swapped++) {
		int drive = swapped ? 4 : 12, level = swapped ? 12 : 4;

		max_start(TWO_CHIPS);
		max_set("gpiocfg_swapped", swapped);
		CHECK_EQ(max_get("chip1/mux0_state"), 1 << 3);
		max_write_all(AUXGPIOCFG, 0x3030);
		max_write_all(MEASUREEN2, 1);
		max_write_all(AUXTIME, 20);
		for (int channel = 0; channel < 4; channel++) {
			max_write_all(GPIOCFG, channel << drive);
			CHECK_EQ(max_read(1, GPIOCFG), channel << drive | channel << level);
			max_scan(0);
			CHECK_NEAR(max_read(1, AUX0) * 3300000.0 / 65536,
				   max_get(text_of("chip1/voltage%d_uv", channel + 1)), 101);
		}
	}
}

static void check_power_up_alerts_clear(void)
{
	static const int alerts[][2] = {
		{ STATUS3, 0x2000 }, { FMEA1, 0x0008 }, { FMEA2, 0x0004 },
	};

	max_exchange("03 57 00 00");
	max_write_all(DEVCFG1, 0x0200);
	max_write_all(STATUS2, 0);
	max_write_all(STATUS1, 0);
	CHECK_EQ(max_data_check(0), 0x60);
	for (int n = 0; n < ARRAY_SIZE(alerts); n++) {
		CHECK_EQ(max_read(0, alerts[n][0]), alerts[n][1]);
		max_write_all(alerts[n][0], 0);
	}
	max_write_all(STATUS1, 0);
	CHECK_EQ(max_data_check(0), 0);
}

CASE(alerts_may_latch_at_power_up)
{
	max_wake(ALERTED);
	check_power_up_alerts_clear();

	file_write(max_file("chip0/reset"), "1");
	check_power_up_alerts_clear();
}

CASE(bad_requests_are_violations)
{
	max_start(THREE_CHIPS);
	max_exchange("0B 03 00 00 59 00");
	max_violated("bad PEC");
	CHECK_EQ(host.data[8], 0xa0);
	max_exchange("06 02 64 FF 7F 25 00");
	max_violated("bad PEC");
	CHECK_EQ(max_read(1, MEASUREEN1), 0);
	max_request("03 00 00", 2);
	max_violated("too few fill bytes");
	CHECK(!strcmp(max_request("1D 00 00", 1) + 12, "00 C2 D3"));
	max_violated("no such command or address");
	max_frame("0C 40", 0);
	CHECK_TEXT(max_request("03 00 00", 3), "nothing");
	max_violated("baud");
}

CASE(an_alert_packet_takes_two_queues)
{
	max_start(THREE_CHIPS);
	max_set_mask("chip1/fmea2", 0x1000);
	max_frame("10 0F", 0);
	max_frame("0E 12", 0);
	max_exchange("06 21 00 00 00 00 00");
	max_frame("0E 11", 0);
	max_frame("C0 02 00 22", 0);
	max_frame("B0", 0);
	pause_ms(0.2);
	CHECK_TEXT(max_collect(7), "21 02 00 00 00 02 00");
}

static void check_ids(int first, int step)
{
	max_request("03 8C 00", 3);
	for (int n = 0; n < 3; n++)
		CHECK_EQ(host.data[2 + 2 * n] | host.data[3 + 2 * n] << 8,
			 (long)max_get(text_of("chip%d/id", first + step * n)) & 0xffff);
	CHECK_EQ(host.data[8] & 0x80, 0);
}

CASE(the_down_path_outlives_the_up_path)
{
	max_start(TWO_BRIDGES);
	CHECK_EQ(max_read(0, VERSION) >> 4, 0x853);
	CHECK_EQ(max_read(1, VERSION) >> 4, 0x852);
	max_write_all(ADDRESS, 2 << 5);
	check_ids(2, -1);
	host.bridge = 1;
	max_write_all(MEASUREEN1, 1);
	max_violated("this path");

	max_set("up_break", 1);
	pause_ms(100);
	check_ids(0, 1);
	max_set("down_readall_farthest_first", 1);
	check_ids(2, -1);
	CHECK_TEXT(max_exchange("03 09 00 00"), "09 00 03");
	max_write_all(MEASUREEN1, 5);
	CHECK_EQ(max_read(0, MEASUREEN1), 5);
	host.bridge = 0;
	CHECK_TEXT(max_request("03 00 00", 3), "nothing");
	host.bridge = 1;
	max_set("reachable", 2);
	CHECK_TEXT(max_request("03 00 00", 3), "nothing");
}

CASE(results_change_together_when_the_scan_ends)
{
	max_start(THREE_CHIPS);
	max_write_all(MEASUREEN1, 0x0005);
	max_write_all(DIAGCFG, 0x01);
	max_set("scan_permille", 2000);
	max_write_all(SCANCTRL, 4 << 3 | 1);
	pause_ms(2 * 32 * 0.156 - 0.27);
	CHECK_EQ(max_read(2, CELL1), 0);
	CHECK_EQ(max_read(2, SCANCTRL), 4 << 3);
	CHECK_EQ(max_read(2, SCANCTRL), 0xa000 | 4 << 3);
	CHECK_NEAR(CELL_UV(max_read(2, CELL1 + 2)), max_get("chip2/cell3_uv"), 153);
	CHECK_EQ(max_read(2, CELL1 + 1), 0);
	CHECK_NEAR(max_read(2, DIAG1) * 2307.7 / 65536 / 3.2 + 8.3 - 273, 36, 0.05);

	max_write_all(SCANCTRL, 0x8001);
	max_violated("SCANDONE is still set");
	CHECK_EQ(max_read(0, STATUS2), 1);

	max_write_all(MEASUREEN1, 0x0001);
	max_set("disabled_keep_results", 1);
	max_set("diag_swapped", 1);
	max_set("other_die_formula", 1);
	max_scan(0);
	CHECK_NEAR(CELL_UV(max_read(2, CELL1 + 2)), max_get("chip2/cell3_uv"), 153);
	CHECK_NEAR(max_read(2, DIAG2) * 2307.7 / 65536 / 3.02 - 8.3 - 273, 36, 0.05);

	max_write_all(SCANCTRL, 4 << 3 | 1);
	max_write_all(SCANCTRL, 1);
	max_violated("is running");
}

CASE(an_alert_has_hysteresis)
{
	static const int steps[][2] = { { 4300, 4 }, { 4100, 4 }, { 3700, 0 }, { 4100, 0 } };

	max_start(THREE_CHIPS);
	max_write_all(MEASUREEN1, 0x3fff);
	max_write_all(ALRTOVEN, 0x3fff);
	max_write_all(OVTHSET, 0xd704);
	max_write_all(OVTHCLR, 0xc018);
	for (int n = 0; n < ARRAY_SIZE(steps); n++) {
		max_set("chip1/cell3_uv", 1000 * steps[n][0]);
		max_scan(0);
		CHECK_EQ(max_read(1, ALRTOVCELL), steps[n][1]);
		CHECK_EQ(max_data_check(1), steps[n][1]);
	}
}

CASE(balancing_bends_pauses_and_expires)
{
	double truth, started;

	max_start(THREE_CHIPS);
	truth = max_get("chip1/cell3_uv");
	max_write_all(MEASUREEN1, 0x3fff);
	max_write_all(BALEXP1, 2);
	max_write_all(BALSWCTRL, 0x2004);
	CHECK_EQ(max_get("chip1/switches"), 0);
	max_write_all(BALCTRL, 0x10f0);
	pause_ms(2);
	max_scan(0);
	CHECK_NEAR(CELL_UV(max_read(1, CELL1 + 2)), truth - 100000, 200);
	max_write_all(BALSWDLY, 10 << 8);
	max_scan(0x1000);
	CHECK_NEAR(CELL_UV(max_read(1, CELL1 + 2)), truth, 200);

	max_write_all(BALEXP1, 9);
	max_violated("refused");
	max_write_all(BALSWCTRL, 0x8006);
	started = now_ms();
	max_violated("neighbouring");
	pause_ms(started + 1999.8 - now_ms());
	CHECK_EQ(max_get("chip1/switches"), 6);
	pause_ms(0.3);
	CHECK_EQ(max_get("chip1/switches"), 0);
	CHECK_EQ(max_read(1, BALCTRL) >> 14, 2);
}

CASE(the_comparator_finds_a_broken_wire_in_time)
{
	max_start(THREE_CHIPS);
	max_set_mask("chip1/open_wires", 0x4021);
	max_write_all(MEASUREEN1, 0x3fff);
	max_write_all(COMPOPNTH, 0x1998);
	max_write_all(ALRTUVEN, 0x3fff);
	max_write_all(CTSTCFG, 0xffff);
	max_scan(0x80);
	max_violated("of test current");
	CHECK_EQ(max_read(1, ALRTCOMPUV), 0);
	pause_ms(2);
	max_scan(0x80);
	CHECK_EQ(max_read(1, ALRTCOMPUV), 0x2011);
	CHECK_EQ(max_read(2, ALRTCOMPUV), 0);
	CHECK_EQ(max_read(2, CELL1), 0);
	max_set("scancfg_swapped", 1);
	max_scan(0x80);
	CHECK(max_read(2, CELL1));
}

CASE(switch_checks_name_the_switch)
{
	static const int found[] = { 0x0002, 0x0c08, 0x0400, 0x0808 };

	max_start(THREE_CHIPS);
	max_set_mask("chip2/stuck_closed", 0x0002);
	max_set_mask("chip2/stuck_open", 0x0008);
	max_set_mask("chip2/open_wires", 0x0800);
	max_write_all(MEASUREEN1, 0x3fff);
	max_write_all(BALSHRTTHR, 0xb000);
	max_write_all(BALLOWTHR, 0x8100);
	max_write_all(BALHIGHTHR, 0xb000);
	for (int n = 0; n < ARRAY_SIZE(found); n++) {
		max_scan((4 + n) << 6);
		CHECK_EQ(max_read(2, ALRTBALSW), found[n]);
		CHECK_EQ(max_read(1, ALRTBALSW), 0);
	}
	CHECK_EQ(max_read(2, FMEA1), 1);
}

CASE(the_switch_test_may_cover_only_the_chosen_switches)
{
	max_start(THREE_CHIPS);
	max_set("switch_test_masked", 1);
	max_set_mask("chip2/stuck_open", 0x0108);
	max_write_all(MEASUREEN1, 0x3fff);
	max_write_all(BALHIGHTHR, 0xb000);
	max_scan(0x140);
	CHECK_EQ(max_read(2, ALRTBALSW), 0);
	max_write_all(BALSWCTRL, 0x003f);
	max_scan(0x140);
	CHECK_EQ(max_read(2, ALRTBALSW), 0x0008);
}

static double aux_celsius(int chip, int pin)
{
	double word = max_read(chip, AUX0 + pin);

	return 1 / (1 / 298.15 + log(word / (65536 - word)) / 3435) - 273.15;
}

CASE(the_i2c_master_switches_a_mux)
{
	max_start(THREE_CHIPS);
	max_write_all(MEASUREEN2, 0x000c);
	max_scan(0);
	max_violated("GPIO");
	max_write_all(AUXGPIOCFG, 0x8000);
	max_write_all(I2CCFG, 0xe000);
	max_write_all(AUXTIME, 0x53);
	max_write_all(I2CPNTR, 1 << 5);
	max_write_all(I2CSEND, 0x4098);
	max_scan(0);
	CHECK_EQ(max_read(1, I2CSTAT), 0xc000);
	CHECK_NEAR(aux_celsius(1, 2), max_get("chip1/temp3_mdegc") / 1000, 0.02);
	CHECK_NEAR(aux_celsius(2, 3), max_get("chip2/temp1_mdegc") / 1000, 0.02);

	max_write_all(I2CCFG, 0x4000);
	max_write_all(I2CSEND, 0x0099);
	max_write_all(I2CPNTR, 1);
	max_violated("during an I2C transfer");
	pause_ms(0.2);
	CHECK_EQ(max_read(1, I2CRDATA2), 1 << 5);
	max_write_all(I2CSTAT, 0);
	max_write_all(I2CSEND, 0x409a);
	pause_ms(0.2);
	CHECK_EQ(max_read(1, I2CSTAT), 0x8080);
}

CASE(writing_zero_clears_a_finished_i2c_transfer)
{
	max_start(THREE_CHIPS);
	max_write_all(AUXGPIOCFG, 0x8000);
	max_write_all(I2CCFG, 0x4000);
	max_write_all(I2CSEND, 0x6098);
	max_write_all(I2CSTAT, 0);
	CHECK_EQ(max_read(1, I2CSTAT), 0x4000);
	pause_ms(1);
	CHECK_EQ(max_read(1, I2CSTAT), 0xc000);
	max_write_all(I2CSTAT, 0);
	CHECK_EQ(max_read(1, I2CSTAT), 0);
}

CASE(faults_of_the_link_show_and_are_no_violations)
{
	max_start(THREE_CHIPS);
	max_set("zero_replies", 1);
	CHECK_TEXT(max_request("05 00 00", 1), "00 00 00 00 00 00 00");
	max_set("overflow_replies", 1);
	max_request("05 00 00", 1);
	CHECK_TEXT(max_frame("09", 1), "08");
	max_frame("E0", 0);
	max_set("reply_delay_us", 5000);
	CHECK_TEXT(max_request("05 00 00", 1), "nothing");
	pause_ms(5);
	CHECK_TEXT(max_collect(4), "05 00 22 85");
	max_set("reply_delay_us", 0);

	max_set("bit_error_ppb", 3000000);
	for (int n = 0; n < 100; n++)
		max_request("03 00 00", 3);
	CHECK(max_get("bit_errors") > 20);

	max_set("bit_error_ppb", 0);
	max_start(THREE_CHIPS);
	max_set("reachable", 1);
	pause_ms(21);
	CHECK_TEXT(max_request("03 00 00", 3), "nothing");
	CHECK_EQ(max_get("chip0/awake") - max_get("chip1/awake"), 1);
}

CASE(faults_of_the_chips_show_and_are_no_violations)
{
	max_start(THREE_CHIPS);
	max_set_mask("chip1/model", 0x854);
	CHECK_EQ(max_read(1, VERSION) >> 4, 0x854);
	max_set_mask("chip1/fmea1", 0x0008);
	max_write_all(FMEA1, 0);
	CHECK_EQ(max_read(1, FMEA1), 0x0008);
	CHECK_EQ(max_data_check(1), 0x40);

	max_set("chip2/scan_hangs", 1);
	max_scan(0);
	max_scan(0);
	CHECK_EQ(max_read(2, SCANCTRL), 0);
	max_set("chip1/drop_conversion", 1);
	max_write_all(SCANCTRL, 1);
	CHECK_EQ(host.data[5], 2);

	file_write(max_file("chip2/reset"), "1");
	max_request("03 00 00", 3);
	CHECK(host.data[10] != 3);

	max_frame("0A 00", 0);
	max_set_mask("bridge0_model", 0x851);
	max_set_mask("bridge0_fmea", 4);
	file_write(max_file("bridge0_reset"), "1");
	pause_ms(2);
	CHECK_TEXT(max_frame("0B", 7), "80 60 10 0F 04 85 12");
}

CASE(the_other_readings_of_two_registers)
{
	max_start(THREE_CHIPS);
	max_set("chip1/cell1_uv", -625000);
	max_write_all(MEASUREEN1, 1);
	max_write_all(POLARITYCTRL, 1);
	max_scan(0);
	CHECK_EQ(max_read(1, CELL1), 0x6000);
	max_set("bipolar_signed", 1);
	max_scan(0);
	CHECK_EQ(max_read(1, CELL1), 0xe000);

	max_frame("E0", 0);
	CHECK_TEXT(max_frame("19", 1), "01");
	max_set("rx_byte_clears", 1);
	max_frame("E0", 0);
	CHECK_TEXT(max_frame("19", 1), "00");
}

CASE(a_scan_takes_moving_inputs_as_they_were_at_its_start)
{
	double truth, phase;

	max_start(THREE_CHIPS);
	truth = max_get("chip1/cell1_uv");
	max_set("motion_uv", 500000);
	max_write_all(MEASUREEN1, 1);
	max_write_all(SCANCTRL, 6 << 3 | 1);
	phase = fmod(now_ms(), 1000);
	pause_ms(20);
	CHECK_NEAR(CELL_UV(max_read(1, CELL1)), truth + 1000 * fmin(phase, 1000 - phase), 250);
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, max_finish);
}
