// SPDX-License-Identifier: GPL-2.0-only
/* The emulator's SPI controller, isoSPI chain, link faults and files. */

#include <sys/ioctl.h>
#include <sys/klog.h>

#include "ltc-fixture.h"

/* Two frames in one message: @first, then after @us with CS low, RDCVA. */
static void command_then_read(unsigned int first, int us)
{
	uint8_t bytes[2][4 + 3 * BLOCK] = {};
	struct spi_ioc_transfer transfers[2] = {
		{ .tx_buf = (uintptr_t)bytes[0], .len = 4, .delay_usecs = us, .cs_change = 1 },
		{ .tx_buf = (uintptr_t)bytes[1], .len = sizeof(bytes[1]), .speed_hz = 500000 },
	};

	put_command(bytes[0], first);
	put_command(bytes[1], RDCVA);
	ioctl(spi, SPI_IOC_MESSAGE(2), transfers);
}

TEST_F(sim, wire_time)
{
	long long start, frames, messages;
	/* Set-up, bytes, delay, hold and gap of each frame */
	int wire_us = (1 + 32 + 500 + 1 + 10) + (1 + 28 * 16 + 1 + 1);

	ready_pack(LTC6813);
	frames = get("frames");
	messages = get("messages");
	start = now_us();
	command_then_read(CLRCELL, 500);
	EXPECT_NEAR(wire_us + 3, now_us() - start, 3);
	EXPECT_EQ(frames + 2, get("frames"));
	EXPECT_EQ(messages + 1, get("messages"));

	set("message_latency_us", 50);
	start = now_us();
	command_then_read(CLRCELL, 500);
	EXPECT_NEAR(wire_us + 53, now_us() - start, 3);
}

TEST_F(sim, times_inside_a_message_are_exact)
{
	/* The conversion takes 2485.9 us; hold, gap, set-up and the read command take 76. */
	ready_pack(LTC6813);
	command_then_read(ADCV, 2410);
	EXPECT_EQ(0, violations());
	command_then_read(ADCV, 2409);
	EXPECT_TRUE(violated("RDCVA during ADCV"));
}

TEST_F(sim, files_are_current_inside_a_message)
{
	pid_t child;

	ready_pack(LTC6813);
	write_all(WRCFGA, "FC0000000100");
	child = fork();
	if (!child) {
		command_then_read(MUTE, 3000);
		_exit(0);
	}
	usleep(100);
	EXPECT_EQ(1, get("chip1/switches"));
	usleep(100);
	EXPECT_EQ(0, get("chip1/switches"));
	EXPECT_EQ(0, waitpid(child, NULL, WNOHANG));
	waitpid(child, NULL, 0);
}

TEST_F(sim, wrong_mode_or_clock)
{
	uint8_t mode = SPI_MODE_0;

	ready_pack(LTC6813);
	clock_after(RDCFGA, BLOCK, 1000001);
	EXPECT_TRUE(violated("clock of 1000001 Hz"));
	EXPECT_STREQ("FFFFFFFFFFFFFFFF", reply_hex(0, BLOCK));
	ASSERT_EQ(0, ioctl(spi, SPI_IOC_WR_MODE, &mode));
	EXPECT_EQ(0, read_group(RDCFGA));
	EXPECT_TRUE(violated("SPI mode 0"));
}

/* The board gives each pack one time that is 1 ns short; the others are just long enough. */
TEST_F(sim, short_cs_times)
{
	static const struct { enum pack pack; const char *reason; } rows[] = {
		{ SHORT_SETUP, "CS set-up of 999 ns, under 1000" },
		{ SHORT_HOLD, "CS hold of 1019 ns, under 1020" },
		{ SHORT_HOLD_OF_32, "CS hold of 3189 ns, under 3190" },
		{ SHORT_HOLD_ADDRESSED, "CS hold of 799 ns, under 800" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		fresh_pack(rows[i].pack);
		frame_hex("FF");
		EXPECT_TRUE(violated(rows[i].reason)) TH_LOG("%s", rows[i].reason);

		/* The times count from the rising edge, so a slower clock makes up for it. */
		frame(reply, 1, 990000);
		EXPECT_EQ(0, violations());
	}
}

TEST_F(sim, the_cs_gap_grows_with_the_chain)
{
	fresh_pack(ADBMS1818);
	frame_hex("FF");
	frame_hex("FF");
	EXPECT_EQ(0, violations());
	fresh_pack(SHORT_GAP_OF_32);
	frame_hex("FF");
	frame_hex("FF");
	EXPECT_TRUE(violated("under 3140"));
}

TEST_F(sim, waking_from_sleep)
{
	fresh_pack(LTC6813);
	EXPECT_EQ(1, get("chip0/asleep"));
	EXPECT_EQ(0, read_group(RDCFGA));
	EXPECT_TRUE(violated("chip0: command 002 lost"));

	/* That frame, 290 us long, started a ripple of 400 us a chip. */
	usleep(600);
	EXPECT_EQ(2, read_group(RDCFGA));
	EXPECT_TRUE(violated("chip2: command 002 lost"));
	usleep(100);
	EXPECT_EQ(3, read_group(RDCFGA));
}

TEST_F(sim, one_pulse_does_not_wake_a_long_chain)
{
	fresh_pack(ADBMS1818);
	frame_hex("FF");
	usleep(32 * 400 + 100);
	EXPECT_EQ(0, read_group(RDCFGA));
	EXPECT_TRUE(violated("lost"));
	wake();
	EXPECT_EQ(32, read_group(RDCFGA));
}

TEST_F(sim, ports_idle)
{
	ready_pack(LTC6813);
	usleep(3900);
	EXPECT_EQ(3, read_group(RDCFGA));
	usleep(4050);
	EXPECT_EQ(0, read_group(RDCFGA));
	EXPECT_TRUE(violated("lost"));

	usleep(5000);
	frame_hex("FFFFFFFF");
	usleep(40);
	EXPECT_EQ(3, read_group(RDCFGA));

	/* A port that is still ready stops the ripple. */
	set("chip1/idle_us", 6700);
	usleep(5000);
	frame_hex("FF");
	usleep(100);
	EXPECT_EQ(2, read_group(RDCFGA));
	EXPECT_TRUE(violated("chip2"));
}

TEST_F(sim, ports_idle_later_without_a_bridge)
{
	ready_pack(LTC6804);
	usleep(4250);
	EXPECT_EQ(3, read_group(RDCFGA));
	usleep(4310);
	EXPECT_EQ(0, read_group(RDCFGA));
	EXPECT_TRUE(violated("lost"));
}

TEST_F(sim, ports_idle_inside_a_frame)
{
	uint8_t bytes[4];
	struct spi_ioc_transfer transfers[2] = {
		{ .tx_buf = (uintptr_t)bytes, .len = 4, .delay_usecs = 5000 },
		{ .rx_buf = (uintptr_t)reply, .len = BLOCK },
	};

	ready_pack(LTC6813);
	put_command(bytes, RDCFGA);
	ioctl(spi, SPI_IOC_MESSAGE(2), transfers);
	EXPECT_STREQ("FFFFFFFFFFFFFFFF", reply_hex(0, BLOCK));
	EXPECT_TRUE(violated("idle inside a frame"));
}

TEST_F(sim, bad_writes)
{
	ready_pack(LTC6813);
	frame_hex("00013D6EFC5217A40008EFAEFC5217A401008FEC");
	EXPECT_TRUE(violated("chip2: write of 16 bytes is too short"));
	EXPECT_EQ(0x800, get("chip1/switches"));
	EXPECT_EQ(0, get("chip2/switches"));

	/* Of four blocks the first falls off the end, and the third is corrupt. */
	frame_hex("00013D6E0000000000000000FC5217A401008FECFC5217A401018FECFC5217A40008EFAE");
	EXPECT_TRUE(violated("chip1: bad PEC in the data of WRCFGA"));
	EXPECT_EQ(0x800, get("chip0/switches"));
	EXPECT_EQ(0x800, get("chip1/switches"));
	EXPECT_EQ(1, get("chip2/switches"));
}

TEST_F(sim, addressed_parts)
{
	ready_pack(LTC6811_2);
	write_all(ADDRESS(4) | WRCFGA, "FC0000000200");
	EXPECT_EQ(0, get("chip3/switches"));
	EXPECT_EQ(2, get("chip4/switches"));

	command(ADCV);
	EXPECT_LT(2400, convert(ADDRESS(5) | PLADC));
	EXPECT_EQ(get("chip5/cell2_uv") / 100, result(ADDRESS(5) | RDCVA, 0, 1));
	EXPECT_EQ(1, read_group(ADDRESS(0) | RDCVA));
	EXPECT_EQ(0, read_group(ADDRESS(6) | RDCVA));
	EXPECT_EQ(0, violations());

	EXPECT_EQ(0, read_group(RDCVA));
	EXPECT_TRUE(violated("without an address"));
	convert(PLADC);
	EXPECT_TRUE(violated("polling by broadcast"));

	ready_pack(LTC6811);
	EXPECT_EQ(0, read_group(ADDRESS(0) | RDCVA));
	EXPECT_TRUE(violated("no command 8004"));
}

TEST_F(sim, a_cut_is_excused_until_the_chips_answer)
{
	ready_pack(LTC6813);
	set("reachable", 1);
	stay_awake(9000);
	EXPECT_EQ(1, read_group(RDCFGA));
	set("reachable", 3);
	EXPECT_EQ(1, read_group(RDCFGA));
	EXPECT_EQ(3, read_group(RDCFGA));
	EXPECT_EQ(0, violations());

	command_then_read(ADCV, 0);
	EXPECT_TRUE(violated("chip2: RDCVA during ADCV"));
}

TEST_F(sim, a_reset_is_excused_until_the_chip_is_configured)
{
	ready_pack(LTC6813);
	write_all(WRCFGA, "FC0000000100");
	set("chip1/reset", 1);
	EXPECT_EQ(0, get("chip1/switches"));
	EXPECT_EQ(1, read_group(RDCFGA));
	wake();
	EXPECT_EQ(0, result(RDCFGA, 1, 0) & 0x04);

	/* Its reference is off, so it alone is late; and still is just after WRCFGA. */
	command_then_read(ADCV, 2500);
	EXPECT_EQ(0xffff, cell(1, 1));
	convert(PLADC);
	write_all(WRCFGA, REFON);
	command_then_read(ADCV, 2500);
	convert(PLADC);
	EXPECT_EQ(0, violations());

	command_then_read(ADCV, 0);
	EXPECT_EQ(3, get("violations"));
	EXPECT_TRUE(violated("during"));
}

TEST_F(sim, stall_and_bus_error)
{
	long long start;

	ready_pack(LTC6813);
	set("stall_us", 2000000);
	start = now_us();
	EXPECT_EQ(0, read_group(RDCFGA));
	EXPECT_NEAR(2000300, now_us() - start, 50);
	EXPECT_EQ(0, get("stall_us"));
	wake();
	EXPECT_EQ(3, read_group(RDCFGA));

	set("bus_errors", 2);
	EXPECT_EQ(-EIO, frame(reply, 1, 0));
	EXPECT_EQ(-EIO, frame(reply, 1, 0));
	EXPECT_EQ(0, frame(reply, 1, 0));
}

TEST_F(sim, stuck_miso)
{
	ready_pack(LTC6813);
	ASSERT_EQ(0, set_text("miso_stuck", "low\n"));
	read_group(RDCVA);
	EXPECT_STREQ("0000000000000000", reply_hex(0, BLOCK));
	ASSERT_EQ(0, set_text("miso_stuck", "high"));
	read_group(RDCVA);
	EXPECT_STREQ("FFFFFFFFFFFFFFFF", reply_hex(0, BLOCK));
	ASSERT_EQ(0, set_text("miso_stuck", "off"));
	read_group(RDCVA);
	EXPECT_STREQ("FFFFFFFFFFFF664C", reply_hex(0, BLOCK));
}

TEST_F(sim, bit_errors_are_seeded)
{
	long long errors[2] = {}, answers[2] = {};

	for (int run = 0; run < 2; run++) {
		ready_pack(LTC6813);
		set("seed", 7);
		set("bit_error_ppb", 1000000);
		for (int i = 0; i < 300; i++)
			answers[run] += read_group(RDCFGA);
		errors[run] = get("bit_errors");
	}
	/* 300 frames of 36 bytes, both ways */
	EXPECT_NEAR(173, errors[0], 50);
	EXPECT_EQ(errors[0], errors[1]);
	EXPECT_EQ(answers[0], answers[1]);
	EXPECT_GT(850, answers[0]);
}

TEST_F(sim, dropped_commands)
{
	ready_pack(LTC6813);
	convert(ADCV);
	set("chip1/drop_clear", 1);
	set("chip2/drop_conversion", 1);
	command(CLRCELL);
	EXPECT_EQ(0xffff, cell(0, 1));
	EXPECT_EQ(33190, cell(1, 1));
	convert(ADCV);
	EXPECT_EQ(0xffff, cell(2, 1));
	EXPECT_EQ(1, get("chip2/conversions"));
	EXPECT_EQ(2, get("chip0/conversions"));

	set("chip0/drop_config", 1);
	set("chip1/ignore_writes", 1);
	set("chip2/drop_mute", 1);
	write_all(WRCFGA, "FC0000000100");
	EXPECT_EQ(0, get("chip0/switches"));
	write_all(WRCFGA, "FC0000000100");
	EXPECT_EQ(1, get("chip0/switches"));
	EXPECT_EQ(0, get("chip1/switches"));
	command(MUTE);
	usleep(100);
	EXPECT_EQ(0, get("chip0/switches"));
	EXPECT_EQ(1, get("chip2/switches"));
}

TEST_F(sim, a_chip_falls_asleep)
{
	ready_pack(LTC6813);
	set("chip1/asleep", 1);
	EXPECT_EQ(1, read_group(RDCFGA));
	wake();
	EXPECT_EQ(0, result(RDCFGA, 1, 0) & 0x04);
	EXPECT_EQ(0x04, result(RDCFGA, 2, 0) & 0x04);
}

TEST_F(sim, a_pack_survives_any_commands)
{
	static const char *const faults[] = {
		"chip1/reset", "chip0/asleep", "chip2/thermal_shutdown", "chip1/open_wires",
	};
	char data[16];

	for (enum pack pack = LTC6813; pack <= LTC6811_2; pack++) {
		ready_pack(pack);
		srand(pack + 1);
		for (int i = 0; i < 1500; i++) {
			/* All but the conversions have codes just above 0 or 0x700. */
			int code = rand() % 2 * 0x700 + rand() % 0x2a;

			snprintf(data, sizeof(data), "%08x%04x", rand(), rand() & 0xffff);
			write_all(i % 2 ? code : rand() % 0x800, data);
			if (i % 100 == 99) {
				set(faults[rand() % ARRAY_SIZE(faults)], 1);
				wake();
			}
		}
		EXPECT_TRUE(violated(""));

		set("chip0/reset", 1);
		wake();
		command(ADCV);
		stay_awake(7000);
		EXPECT_EQ(33020, result(pack == LTC6811_2 ? ADDRESS(0) | RDCVA : RDCVA, 0, 1));
		/* The other chips may still have been converting. */
		violated("");
	}
}

TEST_F(sim, bad_values_change_nothing)
{
	fresh_pack(LTC6813);
	EXPECT_EQ(-ERANGE, set_text("reachable", "4"));
	EXPECT_EQ(-EINVAL, set_text("reachable", "two"));
	EXPECT_EQ(3, get("reachable"));
	EXPECT_EQ(-EINVAL, set_text("miso_stuck", "sideways"));
	EXPECT_EQ(-EACCES, set_text("chip0/switches", "1"));
	EXPECT_EQ(0, set_text("chip0/open_wires", "40000"));
	EXPECT_EQ(-ERANGE, set_text("chip0/open_wires", "0x80000"));
	EXPECT_EQ(0x40000, get("chip0/open_wires"));
}

TEST_F(sim, default_inputs_are_distinct)
{
	long long uv = 3300000, mdegc = 15000;

	fresh_pack(ADBMS1818);
	EXPECT_TRUE(strstr(get_text("facts"), "part adbms1818\nchips 32\ncells 18\n"));
	for (int i = 0; i < 32 * 18; i++) {
		ASSERT_LE(uv + 400, get("chip%d/cell%d_uv", i / 18, i % 18 + 1));
		uv = get("chip%d/cell%d_uv", i / 18, i % 18 + 1);
	}
	for (int i = 0; i < 32 * 32; i++) {
		ASSERT_LE(mdegc + 50, get("chip%d/temp%d_mdegc", i / 32, i % 32 + 1));
		mdegc = get("chip%d/temp%d_mdegc", i / 32, i % 32 + 1);
	}
	EXPECT_GE(3900000, uv);
	EXPECT_GE(70000, mdegc);
}

TEST_F(sim, bad_descriptions_are_refused)
{
	static const char *const errors[] = {
		"/bad-mask: bms-sim,cell-masks must be 0x1 to 0xfff",
		"/bad-pin/thermistors: bms-sim,pins must be 1 to 5 and not in use",
		"/bad-table/thermistors: bms-sim,resistance-table must be",
	};
	static char log[1 << 17];

	fresh_pack(LTC6813);
	ASSERT_LT(0, klogctl(3, log, sizeof(log) - 1));
	for (size_t i = 0; i < ARRAY_SIZE(errors); i++)
		EXPECT_TRUE(strstr(log, errors[i]));
}

TEST_HARNESS_MAIN
