// SPDX-License-Identifier: GPL-2.0-only
/* The emulated isoSPI ring of both families, from both ends, on ring-packs.dts. */

#include <fcntl.h>
#include <linux/spi/spidev.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "ades-host.h"

#define CHIPS		4
#define COMMAND_LEN	4
#define FRAME_LEN	(COMMAND_LEN + CHIPS * ADES_BLOCK)
#define TURN_MS		0.015
#define LTC_ADCV	0x360
#define COMM_BK		0x08

/* In the order of ring-packs.dts */
enum ring { LTC, ADES, LTC_TWO_BUSES, LTC_PI, ADES_SLOW_TWO_BUSES, LTC6811, FOUR_WIRE };
enum end { NEAR, FAR };

static int bridges[2] = { -1, -1 };
static bool is_ades;
static uint8_t miso[FRAME_LEN];

static void finish_case(void)
{
	for (enum end end = NEAR; end <= FAR; end++) {
		close(bridges[end]);
		bridges[end] = -1;
	}
	ades_finish_case();
}

static void fresh(enum ring ring)
{
	bool two_buses = ring == LTC_TWO_BUSES || ring == ADES_SLOW_TWO_BUSES;
	int bus = two_buses ? 100 + ring : ring, cs = !two_buses;
	uint8_t mode = SPI_MODE_3;

	finish_case();
	ades_fresh((enum ades_pack)ring);
	is_ades = ring == ADES || ring == ADES_SLOW_TWO_BUSES;
	file_write(text_of("/sys/bus/spi/devices/spi%d.%d/driver_override", bus, cs), "spidev");
	file_write("/sys/bus/spi/drivers/spidev/bind", text_of("spi%d.%d", bus, cs));
	bridges[NEAR] = open(text_of("/dev/spidev%d.0", ring), O_RDWR);
	bridges[FAR] = open(text_of("/dev/spidev%d.%d", bus, cs), O_RDWR);
	for (enum end end = NEAR; end <= FAR; end++)
		CHECK_EQ(ioctl(bridges[end], SPI_IOC_WR_MODE, &mode), 0);
}

static void transfer(enum end end, const uint8_t *mosi, size_t len, bool keep_selected)
{
	struct spi_ioc_transfer transfer = {
		.tx_buf = (uintptr_t)mosi,
		.rx_buf = (uintptr_t)miso,
		.len = len,
		.cs_change = keep_selected,
	};

	CHECK_EQ(ioctl(bridges[end], SPI_IOC_MESSAGE(1), &transfer), len);
}

static void frame(enum end end, const uint8_t *mosi, size_t len)
{
	transfer(end, mosi, len, false);
	pause_ms(TURN_MS);
}

static void pulse(enum end end)
{
	frame(end, (const uint8_t[]){ 0xff }, 1);
}

static void wake(void)
{
	for (int hop = 0; hop <= CHIPS; hop++) {
		pulse(NEAR);
		pulse(FAR);
		pause_ms(0.51);
	}
}

static void ready(enum ring ring)
{
	fresh(ring);
	wake();
}

static void command(enum end end, unsigned int code)
{
	uint8_t mosi[COMMAND_LEN];

	frame(end, mosi, ades_put_command(mosi, code));
}

static unsigned int trailer(const uint8_t *block, unsigned int counter)
{
	return is_ades ? counter << 10 | ades_pec10(block, 6, counter) : ades_pec15(block, 6);
}

/* The block of the chip that is @hop places from the end last read */
static const uint8_t *block_at(int hop)
{
	return miso + COMMAND_LEN + hop * ADES_BLOCK;
}

/* Returns how many chips in a row answer with a good PEC. */
static int answers_to(enum end end, unsigned int code)
{
	uint8_t mosi[FRAME_LEN];
	int hop;

	memset(mosi, 0xff, sizeof(mosi));
	ades_put_command(mosi, code);
	frame(end, mosi, sizeof(mosi));
	for (hop = 0; hop < CHIPS; hop++) {
		const uint8_t *block = block_at(hop);

		if (trailer(block, block[6] >> 2) != (block[6] << 8 | block[7]))
			break;
	}

	return hop;
}

static int answers(enum end end)
{
	return answers_to(end, RDCFGA);
}

/* @marks: a digit for each block in the order of sending, which closes that chip's switch */
static size_t put_switches(uint8_t *mosi, const char *marks)
{
	size_t len = ades_put_command(mosi, is_ades ? WRCFGB : WRCFGA);

	for (; *marks; marks++, len += ADES_BLOCK) {
		uint8_t *block = mosi + len;

		ades_from_hex(is_ades ? "00F87F000000" : "F80000000000", block);
		block[4] = 1 << (*marks - '1');
		block[6] = trailer(block, 0) >> 8;
		block[7] = trailer(block, 0);
	}

	return len;
}

static void write_switches(enum end end, const char *marks)
{
	uint8_t mosi[FRAME_LEN];

	frame(end, mosi, put_switches(mosi, marks));
}

/* The switch that is closed on each chip, from chip 0 on; 0 for none */
static const char *closed(void)
{
	char marks[CHIPS + 1] = "";

	for (int chip = 0; chip < CHIPS; chip++)
		marks[chip] = '0' + ffs(ades_truth(chip, "switches"));

	return text_of("%s", marks);
}

static const char *read_switches(enum end end)
{
	int count = answers_to(end, is_ades ? RDCFGB : RDCFGA);
	char marks[CHIPS + 1] = "";

	for (int hop = 0; hop < count; hop++)
		marks[hop] = '0' + ffs(block_at(hop)[4]);

	return text_of("%s", marks);
}

static void set(const char *name, int value)
{
	file_write(sim_file(name), text_of("%d", value));
}

static void check_answers(int near, int far)
{
	CHECK_EQ(answers(NEAR), near);
	CHECK_EQ(answers(FAR), far);
}

CASE(order_counts_from_the_end_in_use)
{
	for (enum ring ring = LTC; ring <= ADES_SLOW_TWO_BUSES; ring++) {
		test_context("pack %d", ring);
		ready(ring);
		write_switches(NEAR, "4321");
		CHECK_TEXT(closed(), "1234");
		CHECK_TEXT(read_switches(FAR), "4321");
		write_switches(FAR, "5678");
		CHECK_TEXT(closed(), "5678");
		CHECK_TEXT(read_switches(NEAR), "5678");

		set("swapped", 1);
		CHECK_TEXT(read_switches(NEAR), "8765");
		CHECK_TEXT(read_switches(FAR), "5678");
	}
}

CASE(each_end_serves_its_side_of_a_cut)
{
	for (enum ring ring = LTC; ring <= ADES_SLOW_TWO_BUSES; ring++) {
		for (int cut = 0; cut <= CHIPS; cut++) {
			test_context("pack %d, cut %d", ring, cut);
			fresh(ring);
			set("cut", cut);
			wake();
			check_answers(cut, CHIPS - cut);
			write_switches(NEAR, "4321");
			write_switches(FAR, "5678");
			CHECK_TEXT(closed(), text_of("%.*s%s", cut, "1234", &"5678"[cut]));
			set("cut", -1);
			check_answers(CHIPS, CHIPS);
		}
	}
	CHECK_EQ(file_try_write(sim_file("cut"), "5"), -ERANGE);
}

CASE(a_short_write_from_the_far_end_stays_in_the_last_chips)
{
	ready(ADES);
	write_switches(FAR, "34");
	CHECK_TEXT(closed(), "0034");

	ready(LTC);
	write_switches(FAR, "234");
	CHECK_TEXT(closed(), "0234");
	CHECK_EQ(ades_violations("chip0: write of 24 bytes is too short"), 1);
}

CASE(two_breaks_lose_the_chips_between_them)
{
	ready(LTC);
	set("cut", 1);
	set("second_cut", 3);
	check_answers(1, 1);

	set("reachable", 2);
	wake();
	check_answers(2, 0);
}

CASE(a_dead_chip_passes_nothing_and_comes_back_reset)
{
	for (enum ring ring = LTC; ring <= ADES; ring++) {
		ready(ring);
		write_switches(NEAR, "4321");
		set("chip1/dead", 1);
		CHECK_TEXT(closed(), "1034");
		wake();
		check_answers(1, 2);
		set("chip1/dead", 0);
		wake();
		CHECK_TEXT(read_switches(NEAR), "1034");
	}
}

CASE(a_cut_flickers)
{
	ready(LTC);
	set("flicker_open_us", 1000);
	set("flicker_closed_us", 2000);
	set("cut", 1);
	for (int round = 0; round < 3; round++) {
		double start = now_ms();

		check_answers(1, 3);
		pause_ms(start + 1.1 - now_ms());
		check_answers(CHIPS, CHIPS);
		pause_ms(start + 3 - now_ms());
	}
}

CASE(a_flicker_inside_a_frame_loses_the_rest_of_it)
{
	for (enum ring ring = LTC; ring <= ADES_SLOW_TWO_BUSES; ring++) {
		test_context("pack %d", ring);
		ready(ring);
		/* Shorter than a byte, and once in every frame */
		set("flicker_open_us", 1);
		set("flicker_closed_us", 150);
		set("cut", 2);
		pause_ms(0.01);
		write_switches(NEAR, "4321");
		CHECK_TEXT(closed(), "1200");
		CHECK_EQ(answers(FAR), 2);
	}
}

CASE(each_bridge_has_its_own_idle_timer)
{
	for (int hears = 0; hears <= 1; hears++) {
		ready(LTC);
		set("bridges_hear_traffic", hears);
		for (int ms = 0; ms < 6; ms++) {
			pause_ms(1);
			pulse(NEAR);
		}
		CHECK_EQ(answers(FAR), hears ? CHIPS : 0);
		CHECK_EQ(ades_violations("chip3: command 002 lost"), !hears);
	}
}

static int answers_after_one_pulse(enum end end)
{
	pause_ms(10);
	pulse(end);
	pause_ms(0.1);

	return answers(end);
}

CASE(a_wake_up_ripples_only_from_the_near_end)
{
	ready(LTC);
	CHECK_EQ(answers_after_one_pulse(NEAR), CHIPS);
	/* The bridge's pulse wakes one chip, and the rising edge of CS the next. */
	CHECK_IN(answers_after_one_pulse(FAR), 1, 2);
	CHECK_EQ(ades_violations(NULL), 0);

	/* Only a read is taken for a test of that. */
	pause_ms(10);
	pulse(FAR);
	pause_ms(0.1);
	command(FAR, MUTE);
	CHECK_EQ(ades_violations("port not awake"), 1);

	ready(ADES);
	CHECK_IN(answers_after_one_pulse(FAR), 1, 2);
	CHECK_EQ(ades_violations("port not awake"), 1);
	set("ripples_from_far_end", 1);
	CHECK_EQ(answers_after_one_pulse(FAR), CHIPS);
}

/* Chip select is high for a little over the 2 us that an ADES1830 needs between frames. */
static int answers_at_once(int block_us)
{
	set("block_us", block_us);
	transfer(NEAR, (const uint8_t[]){ 0xff }, 1, false);

	return answers(FAR);
}

CASE(changing_ends_takes_time)
{
	ready(ADES);
	CHECK_EQ(file_number(sim_file("block_us")), 10);
	CHECK_EQ(answers_at_once(10), 0);
	CHECK_EQ(ades_violations("change of ends"), 1);
	CHECK_EQ(answers_at_once(2), CHIPS);
	CHECK_EQ(ades_violations("change of ends"), 1);
	CHECK_EQ(answers_at_once(0), CHIPS);

	set("cut", 2);
	CHECK_EQ(answers_at_once(10), 2);
}

CASE(one_end_takes_over_from_the_other)
{
	for (int ends_write = 0; ends_write <= 1; ends_write++) {
		uint8_t mosi[FRAME_LEN];

		ready(LTC_TWO_BUSES);
		set("takeover_ends_write", ends_write);
		transfer(NEAR, mosi, put_switches(mosi, "4321"), true);
		pause_ms(TURN_MS);
		CHECK_EQ(answers(FAR), CHIPS);
		CHECK_EQ(ades_violations("both ends"), 1);
		pulse(NEAR);
		CHECK_TEXT(closed(), ends_write ? "1234" : "0000");
	}
}

CASE(some_chips_ignore_port_b)
{
	ready(LTC6811);
	check_answers(CHIPS, 0);
	write_switches(FAR, "1234");
	CHECK_TEXT(closed(), "0000");

	ready(FOUR_WIRE);
	check_answers(CHIPS, CHIPS - 1);
	write_switches(FAR, "1234");
	CHECK_TEXT(closed(), "0234");
}

static void convert_from_both_ends(void)
{
	command(NEAR, LTC_ADCV);
	command(FAR, LTC_ADCV);
	wake();
	wake();
	wake();
}

CASE(a_mended_cable_excuses_a_second_command_until_a_reply_has_crossed_it)
{
	uint8_t mosi[FRAME_LEN] = {};

	ready(LTC);
	set("cut", 2);
	check_answers(2, 2);
	convert_from_both_ends();
	CHECK_EQ(ades_truth(0, "conversions"), 1);
	CHECK_EQ(ades_truth(3, "conversions"), 1);

	set("cut", -1);
	ades_put_command(mosi, RDCFGA);
	frame(NEAR, mosi, COMMAND_LEN + 2 * ADES_BLOCK);
	frame(FAR, mosi, COMMAND_LEN + 2 * ADES_BLOCK);
	convert_from_both_ends();
	CHECK_EQ(ades_truth(0, "conversions"), 3);
	CHECK_EQ(ades_violations(NULL), 0);

	check_answers(CHIPS, CHIPS);
	convert_from_both_ends();
	CHECK_EQ(ades_violations("ADCV during ADCV"), CHIPS);
}

CASE(so_does_a_chip_that_was_reset)
{
	uint8_t mosi[FRAME_LEN] = {};

	ready(LTC);
	set("chip1/reset", 1);
	wake();
	ades_put_command(mosi, RDCFGA);
	frame(NEAR, mosi, COMMAND_LEN + ADES_BLOCK);
	frame(FAR, mosi, COMMAND_LEN + 2 * ADES_BLOCK);
	convert_from_both_ends();
	CHECK_EQ(ades_truth(3, "conversions"), 2);
	CHECK_EQ(ades_violations(NULL), 0);
}

static const char *counters(enum end end)
{
	int count = answers(end);
	char digits[CHIPS + 1] = "";

	for (int hop = 0; hop < count; hop++)
		digits[hop] = '0' + (block_at(hop)[6] >> 2);

	return text_of("%s", digits);
}

CASE(comm_bk_keeps_a_command_from_counting_twice)
{
	uint8_t mosi[FRAME_LEN];

	ready(ADES);
	command(NEAR, MUTE);
	command(FAR, MUTE);
	CHECK_TEXT(counters(NEAR), "2222");

	frame(NEAR, mosi, ades_put_write(mosi, WRCFGA,
					 "010000FF0300,010000FF0308,010000FF0308,010000FF0300"));
	command(NEAR, MUTE);
	command(FAR, MUTE);
	command(FAR, MUTE);
	CHECK_TEXT(counters(NEAR), "44");
	CHECK_TEXT(counters(FAR), "55");
	CHECK(block_at(1)[5] & COMM_BK);

	/* Chip 2 now takes commands from both sides, and passes none on. */
	command(NEAR, SRST);
	wake();
	check_answers(3, 2);
}

CASE(serial_numbers_tell_the_chips_apart)
{
	ready(ADES);
	CHECK_EQ(answers_to(FAR, RDSID), CHIPS);
	CHECK(!memcmp(block_at(0), "\x04\x06\x00\x00\xff\xff", 6));
	CHECK(!memcmp(block_at(3), "\xad\x06\x68\x25\xdb\x15", 6));
	CHECK_TEXT(file_read(chip_file(0, "serial_number")), "0x15db256806ad");
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, finish_case);
}
