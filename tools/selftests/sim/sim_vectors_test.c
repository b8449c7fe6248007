// SPDX-License-Identifier: GPL-2.0-only
/* The emulated LTC681x against answers that come from outside this project. */

#include <err.h>

#include "ltc-fixture.h"

static struct {
	char kind[128];
	char input[128];
	char expected[128];
} row;

/* Steps through the rows of one kind, of which there must be some. */
static bool next_row(const char *kind)
{
	static FILE *file;
	static int found;

	if (!file) {
		file = fopen("tools/selftests/sim/ltc681x-vectors.tsv", "r");
		found = 0;
	}
	for (char line[512]; file && fgets(line, sizeof(line), file);) {
		if (sscanf(line, "%127[^\t]\t%127[^\t]\t%127[^\t]", row.kind, row.input,
			   row.expected) == 3 && !strncmp(row.kind, kind, strlen(kind)))
			return ++found;
	}
	if (!found)
		errx(1, "no vectors of kind %s", kind);
	fclose(file);
	file = NULL;

	return false;
}

static int input(void)
{
	return strtol(row.input, NULL, 16);
}

static void send_row_command(void)
{
	char hex[256];
	bool addressed = strstr(row.kind, "ADDR");

	/* A write needs its data, and six zeros have the PEC C212. */
	snprintf(hex, sizeof(hex), "%s%s", row.expected,
		 strncmp(row.kind, "cmd:WR", 6) ? "" : "000000000000C212");
	frame_hex(hex);
	if (!addressed)
		convert(PLADC);
}

TEST_F(sim, accepts_every_command_and_no_corruption_of_it)
{
	for (int addressed = 0; addressed < 2; addressed++) {
		ready_pack(addressed ? LTC6811_2 : LTC6813);
		set("reachable", 1);
		read_group(addressed ? ADDRESS(0) | RDCFGA : RDCFGA);

		for (int bit = 0; next_row("cmd:"); bit++) {
			uint8_t bytes[4];

			if (addressed != !!strstr(row.kind, "ADDR"))
				continue;

			if (!strcmp(row.kind, "cmd:STCOMM"))
				write_all(WRCOMM, "700070007000");
			send_row_command();
			EXPECT_EQ(0, violations()) TH_LOG("%s", row.kind);

			from_hex(row.expected, bytes);
			bytes[bit / 8 % 4] ^= 1 << bit % 8;
			frame(bytes, 4, 0);
			/* WRPWM is one bit away from four zeros, which are a wake pulse. */
			EXPECT_EQ(!!memcmp(bytes, "\0\0\0", 4), violated("bad PEC"));
		}
	}
}

TEST_F(sim, data_pec)
{
	char block[32], hex[128];

	ready_pack(LTC6813);
	while (next_row("pec15")) {
		if (strlen(row.input) != 12)
			continue;

		snprintf(block, sizeof(block), "%.12s%.4s", row.input, row.expected);
		snprintf(hex, sizeof(hex), "072124B2%s%s%s", block, block, block);
		frame_hex(hex);
		clock_after(RDCOMM, 3 * BLOCK, 0);
		EXPECT_STREQ(block, reply_hex(2 * BLOCK, BLOCK));
	}
}

TEST_F(sim, writes_reach_the_right_chips)
{
	ready_pack(LTC6813);
	while (next_row("write:")) {
		int blocks = (strlen(row.input) + 1) / 13;
		char *dcc = strstr(row.kind, "dcc=");

		set("reachable", blocks);
		read_group(RDCFGA);
		frame_hex(row.expected);
		read_group(RDCOMM);
		for (int chip = 0; chip < blocks && !dcc; chip++)
			EXPECT_EQ(0, memcmp(&row.input[13 * chip], reply_hex(chip * BLOCK, 6), 12));

		/* Each WRCFGB follows the WRCFGA with the same switches. */
		if (!strstr(row.kind, "WRCFGB"))
			continue;

		dcc += strlen("dcc");
		for (int chip = 0; chip < blocks; chip++) {
			long mask = strtol(dcc + 1, &dcc, 16);

			EXPECT_EQ(mask, get("chip%d/switches", chip));
		}
	}
}

TEST_F(sim, reads_come_nearest_first)
{
	ready_pack(LTC6813);
	while (next_row("read:")) {
		char *next = row.expected;
		char file[32];

		for (int i = 0; *next; i++) {
			snprintf(file, sizeof(file), "chip%d/cell%d_uv", i / 3, i % 3 + 1);
			set(file, 100 * strtol(next + !!i, &next, 10));
		}
		convert(ADCV);
		read_group(RDCVA);
		EXPECT_STREQ(row.input, reply_hex(0, strlen(row.input) / 2));
	}
}

TEST_F(sim, comm_read_back)
{
	ready_pack(LTC6811);
	while (next_row("comm_readback")) {
		comm(row.input, 200000);
		EXPECT_STREQ(row.expected, reply_hex(BLOCK, 6));
	}
}

TEST_F(sim, self_test_patterns)
{
	ready_pack(LTC6813);
	while (next_row("selftest")) {
		int pattern = strtol(row.expected, NULL, 16);
		int options = input() & ~0x207;

		write_all(WRCFGA, strstr(row.kind, "ADCOPT=1") ? "FD0000000000" : REFON);
		convert(input());
		for (int number = 1; number <= 18; number++)
			EXPECT_EQ(pattern, cell(2, number));
		convert(0x407 | options);
		EXPECT_EQ(pattern, result(RDAUXB, 2, 2));
		EXPECT_EQ(pattern, result(RDAUXD, 2, 0));
		convert(0x40f | options);
		EXPECT_EQ(pattern, result(RDSTATA, 2, 0));
		EXPECT_EQ(pattern, result(RDSTATB, 2, 0));
	}
}

TEST_F(sim, status_scales)
{
	char file[32];

	while (next_row("conv:itmp")) {
		ready_pack(strstr(row.kind, "6811") ? LTC6811 : LTC6813);
		set("chip0/die_mdegc", atoi(row.expected));
		convert(ADSTAT);
		EXPECT_EQ(input(), result(RDSTATA, 0, 1));
	}

	while (next_row("conv:sc")) {
		int cells = strstr(row.kind, "6811") ? 12 : 18;

		ready_pack(cells == 12 ? LTC6811 : LTC6813);
		for (int number = 1; number <= cells; number++) {
			snprintf(file, sizeof(file), "chip0/cell%d_uv", number);
			set(file, atoi(row.expected) / cells);
		}
		convert(ADCVSC);
		EXPECT_EQ(input(), result(RDSTATA, 0, 0));
	}

	while (next_row("conv:v")) {
		bool analog = strstr(row.kind, "va_");

		set(analog ? "chip0/va_uv" : "chip0/vd_uv", atoi(row.expected));
		convert(ADSTAT);
		EXPECT_EQ(input(), analog ? result(RDSTATA, 0, 2) : result(RDSTATB, 0, 0));
	}
}

TEST_F(sim, thermistor_table)
{
	ready_pack(LTC6813);
	while (next_row("conv:ntc")) {
		/* The code must lie between those for half a degree more and less. */
		set("chip1/temp3_mdegc", atoi(row.expected) + 500);
		convert(ADAX | 1);
		EXPECT_GT(input(), result(RDAUXC, 1, 0));
		set("chip1/temp3_mdegc", atoi(row.expected) - 500);
		convert(ADAX | 1);
		EXPECT_LT(input(), result(RDAUXC, 1, 0));
	}
}

TEST_HARNESS_MAIN
