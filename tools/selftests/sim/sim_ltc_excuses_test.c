// SPDX-License-Identifier: GPL-2.0-only
/* A fault excuses only the mistakes that it explains, on its own chip, and only while it does. */

#include "ltc-fixture.h"

/* Chip 1's block has a bad PEC. */
#define CORRUPT_WRITE	"00013D6EFC5217A401008FECFC5217A401018FECFC5217A40008EFAE"
/* There is no block for chip 2. */
#define SHORT_WRITE	"00013D6EFC5217A40008EFAEFC5217A401008FEC"

/* Returns how many chips object. */
static int read_after(unsigned int code, int us)
{
	long long before = get("violations");
	int count;

	command(code);
	usleep(us);
	read_group(RDCVA);
	count = get("violations") - before;
	violated("");
	stay_awake(7000);

	return count;
}

static void expect_mistakes_to_count(struct __test_metadata *_metadata, const char *after)
{
	EXPECT_EQ(3, read_after(ADCV, 2400)) TH_LOG("after %s", after);
	write_all(WRCFGA, "F80000000000");
	EXPECT_EQ(3, read_after(ADCV, 2500)) TH_LOG("without REFON after %s", after);
	frame_hex(CORRUPT_WRITE);
	EXPECT_TRUE(violated("chip1: bad PEC")) TH_LOG("after %s", after);
	frame_hex(SHORT_WRITE);
	EXPECT_TRUE(violated("chip2: write of 16 bytes")) TH_LOG("after %s", after);
	usleep(5000);
	command(CLRCELL);
	EXPECT_TRUE(violated("chip0: command 711 lost")) TH_LOG("after %s", after);
}

TEST_F(sim, mistakes_count_before_any_chip_has_answered)
{
	fresh_pack(LTC6813);
	wake();
	expect_mistakes_to_count(_metadata, "power-up");

	/* The reference is not up yet. */
	fresh_pack(LTC6813);
	wake();
	write_all(WRCFGA, REFON);
	EXPECT_EQ(3, read_after(ADCV, 2500));
}

TEST_F(sim, mistakes_count_again_once_a_fault_has_passed)
{
	static const struct { const char *file; int value, healthy; } faults[] = {
		{ "chip1/reset", 1, -1 }, { "chip0/asleep", 1, -1 },
		{ "chip2/thermal_shutdown", 1, -1 }, { "chip1/ignore_writes", 1, 0 },
		{ "chip1/drop_config", 1, 0 }, { "chip0/drop_conversion", 1, 0 },
		{ "reachable", 1, 3 }, { "bit_error_ppb", 100000000, 0 }, { "bus_errors", 9, 0 },
		{ "stall_us", 2000000, 0 }, { "late_us", 2000000, 0 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		ready_pack(LTC6813);
		set(faults[i].file, faults[i].value);
		write_all(WRCFGA, REFON);
		read_after(ADCV, 2500);
		if (faults[i].healthy >= 0)
			set(faults[i].file, faults[i].healthy);

		wake();
		write_all(WRCFGA, REFON);
		EXPECT_EQ(3, read_group(RDCFGA));
		stay_awake(4400);
		EXPECT_EQ(0, get("violations")) TH_LOG("%s", faults[i].file);
		expect_mistakes_to_count(_metadata, faults[i].file);
	}
}

static void reset_unnoticed(const char *file)
{
	set(file, 1);
	wake();
	read_group(RDCVA);
}

TEST_F(sim, lost_settings_excuse_only_a_late_conversion)
{
	ready_pack(LTC6813);
	reset_unnoticed("chip0/reset");
	reset_unnoticed("chip1/reset");
	reset_unnoticed("chip2/reset");
	EXPECT_EQ(0, read_after(ADCV, 2500));
	EXPECT_EQ(3, read_after(ADCV, 2400));

	usleep(5000);
	command(CLRCELL);
	EXPECT_TRUE(violated("chip0: command 711 lost"));
	wake();
	frame_hex(SHORT_WRITE);
	EXPECT_TRUE(violated("chip2: write of 16 bytes"));
}

TEST_F(sim, a_lost_adcopt_excuses_the_slower_mode)
{
	ready_pack(LTC6813);
	write_all(WRCFGA, "FD0000000000");
	reset_unnoticed("chip1/reset");
	command(ADCV | MD);
	stay_awake(4800);
	EXPECT_EQ(0xffff, cell(1, 1));
	EXPECT_EQ(0, violations());
}

TEST_F(sim, only_a_bit_error_excuses_a_bad_pec)
{
	ready_pack(LTC6813);
	set("chip1/reset", 1);
	wake();
	frame_hex(CORRUPT_WRITE);
	EXPECT_TRUE(violated("chip1: bad PEC"));
}

TEST_F(sim, sleep_ends_the_excuse_of_lost_settings)
{
	ready_pack(LTC6813);
	reset_unnoticed("chip1/reset");
	sleep(3);
	wake();
	EXPECT_EQ(3, read_after(ADCV, 2500));
}

TEST_F(sim, a_lost_cfgb_does_not_excuse_a_late_conversion)
{
	fresh_pack(LTC6813);
	wake();
	set("chip1/drop_config", 1);
	write_all(WRCFGB, "0F0000000000");
	read_group(RDCFGB);
	EXPECT_EQ(3, read_after(ADCV, 2500));
}

TEST_F(sim, a_shutdown_does_not_excuse_the_running_conversion)
{
	ready_pack(LTC6813);
	command(ADCV);
	set("chip2/thermal_shutdown", 1);
	read_group(RDCVA);
	EXPECT_TRUE(violated("chip2: RDCVA during ADCV"));
}

TEST_F(sim, a_poll_that_may_have_lied_excuses_its_conversion)
{
	ready_pack(LTC6813);
	set_text("miso_stuck", "high");
	clock_after(ADCV, 2, 0);
	set_text("miso_stuck", "off");
	read_group(RDCVA);
	read_group(RDCVB);
	stay_awake(3000);
	EXPECT_EQ(0, violations());
	EXPECT_EQ(3, read_after(ADCV, 0));
}

TEST_F(sim, a_sleeping_chip_excuses_only_the_chips_behind_it)
{
	ready_pack(LTC6813);
	set("chip1/asleep", 1);
	command(ADCV);
	EXPECT_EQ(0, violations());
	read_group(RDCVA);
	EXPECT_TRUE(violated("chip0: RDCVA during ADCV"));

	/* On a shared bus none is behind it. */
	ready_pack(LTC6811_2);
	set("chip0/asleep", 1);
	command(CLRCELL);
	EXPECT_EQ(0, violations());
	usleep(5000);
	command(CLRCELL);
	EXPECT_TRUE(violated("chip1: command 711 lost"));
}

TEST_HARNESS_MAIN
