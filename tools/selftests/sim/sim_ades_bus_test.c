// SPDX-License-Identifier: GPL-2.0-only
/* The emulated ADES1830's frames, against outside vectors where there are any. */

#include <stdio.h>
#include <stdlib.h>

#include "ades-host.h"

#define VECTORS		"tools/selftests/sim/ades1830-vectors.tsv"
#define THREE_BLOCKS	"111111111111,222222222222,333333333333"

static void check_vectors(const char *kind, void (*check)(const char *input, const char *expected))
{
	char line[512], found[16], input[128], expected[128];
	FILE *file = fopen(VECTORS, "r");
	int count = 0;

	CHECK(file);
	while (fgets(line, sizeof(line), file)) {
		if (sscanf(line, "%15s %127s %127s", found, input, expected) != 3 ||
		    strcmp(found, kind))
			continue;

		test_context("%s %s", kind, input);
		check(input, expected);
		count++;
	}
	fclose(file);
	CHECK(count);
}

static long hex(const char *text)
{
	return strtol(text, NULL, 16);
}

static const char *counters(void)
{
	return text_of("%d %d %d", ades_counter(0), ades_counter(1), ades_counter(2));
}

static void count_to(int counter)
{
	ades_command(RSTCC);
	while (counter--)
		ades_command(UNMUTE);
}

static void check_command(const char *code, const char *frame)
{
	static const unsigned int writes[] = {
		WRCFGA, WRCFGB, WRPWMA, WRPWMA + 1, CLRFLAG, CLOVUV, WRCOMM,
	};
	uint8_t bytes[4], ours[4];
	int is_write = 0;

	for (int i = 0; i < ARRAY_SIZE(writes); i++)
		is_write |= hex(code) == writes[i];

	ades_wake();
	ades_frame(bytes, ades_from_hex(frame, bytes), ADES_HZ);
	CHECK_EQ(ades_violations("write of 0 bytes"), is_write);
	CHECK(!memcmp(bytes, ours, ades_put_command(ours, hex(code))));
}

CASE(every_published_command_is_known)
{
	ades_fresh(SINGLE);
	check_vectors("cmd_frame", check_command);
}

static void check_write_pec(const char *data, const char *pec)
{
	uint8_t bytes[12];

	ades_from_hex(text_of("00200000%s0%s", data, pec), bytes);
	ades_frame(bytes, sizeof(bytes), ADES_HZ);
	CHECK_TEXT(ades_group(RDPWMA, 0), data);
}

/* A payload of one group is put in PWMA, a longer one in the cells. */
static void check_read_pec(const char *input, const char *pec)
{
	uint8_t data[32];
	size_t len = ades_from_hex(input, data);
	long counter = hex(strchr(input, ':') + 1);

	if (len == 6) {
		ades_write(WRPWMA, text_of("%.12s", input));
	} else {
		for (int cell = 0; cell < 16; cell++) {
			int16_t code = data[2 * cell] | data[2 * cell + 1] << 8;

			chip_set(0, text_of("cell%d_uv", cell + 1), 1500000 + 150 * code);
		}
		ades_poll(ADCV);
	}

	count_to(counter);
	ades_clock(len == 6 ? RDPWMA : RDCVALL, len + 3, ADES_HZ);
	CHECK_TEXT(ades_reply_hex(0, len + 3),
		   text_of("%.*s%04lXFF", 2 * (int)len, input, counter << 10 | hex(pec)));
}

CASE(data_pecs_are_the_published_ones)
{
	ades_ready(SINGLE);
	check_vectors("pec10_tx", check_write_pec);
	check_vectors("pec10_rx", check_read_pec);
}

static void check_write(const char *input, const char *frame)
{
	unsigned int code = hex(input);
	const char *block = input + 3;
	uint8_t bytes[64];

	ades_command(RSTCC);
	ades_frame(bytes, ades_from_hex(frame, bytes), ADES_HZ);
	for (int chip = 0; chip < pack->chips; chip++) {
		CHECK_EQ(ades_counter(chip), !!block);
		if (block && code != CLRFLAG)
			CHECK_TEXT(ades_group(code + (code == WRCFGA ? 1 : 2), chip),
				   text_of("%.12s", block + 1));
		block = block ? strchr(block + 1, ',') : NULL;
	}
}

CASE(published_writes_reach_the_right_chips)
{
	ades_ready(CHAIN);
	check_vectors("write_frame", check_write);
}

static void check_cell_code(const char *code, const char *uv)
{
	chip_set(1, "cell2_uv", atol(uv));
	ades_poll(ADCV);
	CHECK_EQ(ades_word(RDCVA, 1, 1), hex(code));
}

static void check_sum_code(const char *code, const char *uv)
{
	for (int cell = 1; cell <= 16; cell++)
		chip_set(2, text_of("cell%d_uv", cell), atol(uv) / 16);
	ades_poll(ADAX);
	CHECK_EQ(ades_word(RDAUXD, 2, 2), hex(code));
}

static void check_die_code(const char *code, const char *mdegc)
{
	chip_set(1, "die_mdegc", atol(mdegc));
	ades_poll(ADAX);
	CHECK_EQ(ades_word(RDSTATA, 1, 1), hex(code));
}

/* With both limits at one voltage, cells 1 to 3 are a step under, on and a step over it. */
static void check_threshold_code(const char *code, const char *uv)
{
	long limit = hex(code);

	for (int cell = 1; cell <= 3; cell++)
		chip_set(1, text_of("cell%d_uv", cell), atol(uv) + 150 * (cell - 2));
	ades_write_all(WRCFGB, text_of("%02lX%lX%lX%02lX000000", limit & 0xff, limit & 15,
				       limit >> 8, limit >> 4));
	ades_write_all(CLOVUV, "FFFFFFFF0000");
	ades_poll(ADCV);
	CHECK_EQ(ades_word(RDSTATD, 1, 0) & 0x3f, 0x21);
}

CASE(codes_are_the_published_ones)
{
	ades_ready(CHAIN);
	check_vectors("cell_uv", check_cell_code);
	check_vectors("vpv_uv", check_sum_code);
	check_vectors("itmp_mc", check_die_code);
	check_vectors("thr_uv", check_threshold_code);
}

CASE(the_counter_skips_zero_and_ignores_reads)
{
	ades_ready(CHAIN);
	count_to(63);
	CHECK_TEXT(counters(), "63 63 63");
	ades_command(UNMUTE);
	CHECK_TEXT(counters(), "1 1 1");
}

CASE(a_short_write_reaches_only_the_nearest_chips)
{
	ades_ready(CHAIN);
	ades_write(WRPWMA, THREE_BLOCKS);
	ades_write(WRPWMA, "444444444444,555555555555");
	ades_write(WRPWMA, "666666666666");
	ades_command(UNMUTE);
	CHECK_TEXT(ades_group(RDPWMA, 0), "666666666666");
	CHECK_TEXT(ades_group(RDPWMA, 1), "555555555555");
	CHECK_TEXT(ades_group(RDPWMA, 2), "333333333333");
	CHECK_TEXT(counters(), "5 4 3");

	ades_ready(LONGEST);
	ades_write_all(WRPWMA, "777777777777");
	CHECK_TEXT(ades_group(RDPWMA, 31), "777777777777");
}

CASE(a_write_that_ends_inside_a_block_is_ignored)
{
	uint8_t bytes[64] = {};
	size_t len;

	ades_ready(CHAIN);
	len = ades_put_write(bytes, WRPWMA, THREE_BLOCKS);
	ades_frame(bytes, len - 1, ADES_HZ);
	CHECK_EQ(ades_violations("not whole blocks"), 1);

	/* The last 24 bytes are good blocks. */
	memmove(bytes + 5, bytes + 4, len - 4);
	ades_frame(bytes, len + 1, ADES_HZ);
	CHECK_EQ(ades_violations("not whole blocks"), 1);
	CHECK_TEXT(counters(), "1 1 1");
}

/* The bits of @error are wrong in the PEC of chip 1's block. */
static void write_with_bad_pec(unsigned int error)
{
	uint8_t bytes[64];
	size_t len = ades_put_write(bytes, WRPWMA, THREE_BLOCKS);

	bytes[4 + ADES_BLOCK + 6] ^= error >> 8;
	bytes[4 + ADES_BLOCK + 7] ^= error;
	ades_frame(bytes, len, ADES_HZ);
}

CASE(each_chip_judges_its_own_block)
{
	ades_ready(CHAIN);
	write_with_bad_pec(1);
	CHECK_EQ(ades_violations("bad PEC in chip1's data"), 1);
	CHECK_TEXT(counters(), "2 1 2");
	CHECK_TEXT(ades_group(RDPWMA, 1), "000000000000");
	CHECK_TEXT(ades_group(RDPWMA, 2), "333333333333");
}

CASE(an_inverted_pec_is_a_test_unless_forbidden)
{
	static const uint8_t unmute[] = { 0x00, 0x29, 0x63 ^ 0xff, 0x3c ^ 0xfe };

	ades_ready(CHAIN);
	for (int forbidden = 0; forbidden < 2; forbidden++) {
		sim_set("pec_test_is_violation", forbidden);
		write_with_bad_pec(0x3ff);
		ades_frame(unmute, sizeof(unmute), ADES_HZ);
		CHECK_EQ(ades_violations("bad PEC"), 2 * forbidden);
		CHECK_EQ(ades_counter(1), 1);
	}
}

CASE(clocks_after_an_action_void_it)
{
	ades_ready(CHAIN);
	ades_clock(MUTE, 1, ADES_HZ);
	ades_clock(SRST, 2, ADES_HZ);
	CHECK_EQ(ades_violations("which has no data"), 2);
	CHECK_TEXT(ades_group(RDCFGA, 2), ADES_REFON);
	CHECK_TEXT(counters(), "1 1 1");
}

CASE(undefined_commands_are_violations)
{
	ades_ready(CHAIN);
	ades_command(0x036);
	CHECK_EQ(ades_violations("has no command 036"), 1);
	ades_command(ADSV | CONT | DCP);
	CHECK_EQ(ades_violations("DCP with CONT"), 1);
	ades_command(ADAX | 11);
	ades_command(ADAX | INTERNAL | 7);
	ades_command(ADAX2 | 11);
	CHECK_EQ(ades_violations("has no command"), 3);
}

/* The first @len bytes of each of these groups, in a row; the list ends with 0. */
static const char *gather(const unsigned int *codes, size_t len)
{
	char text[128] = "";

	while (*codes)
		strcat(text, ades_group(*codes++, 0));

	return text_of("%.*s", 2 * (int)len, text);
}

static void check_all_read(unsigned int code, const char *payload)
{
	size_t len = strlen(payload) / 2;
	int counter = ades_counter(0);

	ades_clock(code, len + 2, ADES_HZ);
	CHECK_TEXT(ades_reply_hex(0, len), payload);
	CHECK_EQ(ades_reply[len] << 8 | ades_reply[len + 1],
		 counter << 10 | ades_pec10(ades_reply, len, counter));
}

CASE(all_reads_serve_one_chip_and_no_chain)
{
	static const unsigned int groups[][7] = {
		{ 0x004, 0x006, 0x008, 0x00a, 0x009, 0x00b },
		{ 0x044, 0x046, 0x048, 0x04a, 0x049, 0x04b },
		{ 0x012, 0x013, 0x014, 0x015, 0x016, 0x017 },
		{ 0x003, 0x005, 0x007, 0x00d, 0x00e, 0x00f },
		{ 0x019, 0x01a, 0x01b, 0x01f }, { 0x01c, 0x01d, 0x01e, 0x025 }, { 0x030, 0x031 },
	};
	char views[4][65], aux[137] = "";

	ades_ready(SINGLE);
	chip_set(0, "aux2_offset_uv", 3000);
	ades_write(WRCFGA, "810000FF0303");
	ades_poll(ADCV | RD | CONT | RSTF);
	chip_set(0, "cell16_uv", 2000000);
	ades_command(ADAX);
	ades_poll(ADAX2);
	chip_set(0, "cell16_uv", 1000000);
	ades_wait(12);
	chip_set(0, "cell16_uv", 500000);
	ades_wait(2.3);
	ades_command(SNAP);

	for (int view = 0; view < 4; view++)
		snprintf(views[view], sizeof(*views), "%s", gather(groups[view], 32));
	check_all_read(RDCVALL, views[0]);
	check_all_read(0x04c, views[1]);
	check_all_read(0x018, views[2]);
	check_all_read(0x010, views[3]);
	check_all_read(0x011, text_of("%s%s", views[0], views[3]));
	check_all_read(0x051, text_of("%s%s", views[1], views[3]));

	strcat(aux, gather(groups[4], 24));
	strcat(aux, gather(groups[5], 20));
	strcat(aux, gather(groups[6], 12));
	strncat(aux, ades_group(RDSTATC, 0), 4);
	strcat(aux, ades_group(RDSTATC, 0) + 8);
	strcat(aux, ades_group(RDSTATD, 0));
	strcat(aux, ades_group(RDSTATE, 0) + 8);
	CHECK_EQ(strlen(aux), 2 * 68);
	check_all_read(0x035, aux);

	ades_ready(CHAIN);
	ades_clock(RDCVALL, 34, ADES_HZ);
	CHECK_EQ(ades_violations("ALL read"), 1);
	CHECK_EQ(strspn(ades_reply_hex(0, 34), "F"), 68);
}

CASE(a_poll_waits_for_the_slowest_chip_that_it_reaches)
{
	ades_ready(CHAIN);
	for (int chip = 0; chip < pack->chips; chip++)
		chip_set(chip, "clock_permille", 900 + 100 * chip);
	CHECK_EQ(ades_poll(ADSV), 8800);
	sim_set("reachable", 2);
	CHECK_EQ(ades_poll(ADSV), 8000);
	sim_set("reachable", 0);
	CHECK_EQ(ades_poll(ADSV), 4 * 6);
}

CASE(each_poll_watches_its_own_converter)
{
	static const struct {
		unsigned int start, poll;
		int us;
	} converters[] = {
		{ ADCV, PLCADC, 1100 }, { ADSV, PLSADC, 8800 },
		{ ADAX, PLAUX, 19800 }, { ADAX2, PLAUX2, 88000 },
	};

	ades_ready(CHAIN);
	for (int i = 0; i < ARRAY_SIZE(converters); i++) {
		test_context("%03x", converters[i].start);
		CHECK_EQ(ades_poll(converters[i].start), converters[i].us);
		ades_command(converters[i].start);
		CHECK_NEAR(ades_poll(PLADC), converters[i].us - 131, 4);

		for (int k = 0; k < ARRAY_SIZE(converters); k++) {
			ades_command(converters[i].start);
			ades_clock(converters[k].poll, 2, ADES_HZ);
			CHECK_EQ(ades_reply[1], i == k ? 0x00 : 0xff);
		}
		ades_poll(PLADC);
	}
	CHECK_EQ(ades_poll(ADCV | RD), 8800);
}

CASE(a_poll_counts_once_and_begins_with_two_false_clocks_a_chip)
{
	ades_ready(CHAIN);
	ades_command(ADSV);
	ades_clock(PLSADC, 3, ADES_HZ);
	CHECK_TEXT(ades_reply_hex(0, 3), "FC0000");
	CHECK_TEXT(counters(), "3 3 3");

	ades_ready(LONGEST);
	ades_clock(ADSV, 9, ADES_HZ);
	CHECK_TEXT(ades_reply_hex(0, 9), "FFFFFFFFFFFFFFFF00");
}

CASE(a_continuous_conversion_is_never_done)
{
	ades_ready(CHAIN);
	CHECK_EQ(ades_poll(ADCV | CONT), ADES_NEVER);
	CHECK_EQ(ades_poll(ADSV), 8800);
	CHECK_EQ(ades_poll(PLADC), ADES_NEVER);
	CHECK_EQ(ades_poll(ADCV), 1100);
}

CASE(chip_select_times_and_the_clock_have_limits)
{
	static const char *const reasons[] = {
		"CS set-up of 499 ns", "CS hold of 499 ns", "ns, under 2000",
	};

	for (int i = 0; i < ARRAY_SIZE(reasons); i++) {
		test_context("%s", reasons[i]);
		ades_fresh(SHORT_SETUP + i);
		ades_wake();
		ades_command(UNMUTE);
		ades_command(UNMUTE);
		CHECK(ades_violations(reasons[i]));
	}

	/* They do not grow with the chain. */
	ades_ready(LONGEST);
	ades_clock(UNMUTE, 0, 2000000);
	CHECK_EQ(ades_counter(31), 2);
	ades_clock(UNMUTE, 0, 2000001);
	CHECK_EQ(ades_violations("clock of"), 1);
}

CASE(ports_idle_and_the_watchdog_resets)
{
	ades_ready(CHAIN);
	pause_ms(4.3);
	ades_command(UNMUTE);
	CHECK_EQ(ades_violations("port not awake"), 1);

	ades_wake();
	CHECK_TEXT(counters(), "1 1 1");
	ades_wait(1790);
	CHECK_TEXT(counters(), "1 1 1");
	pause_ms(1800);
	ades_wake();
	CHECK_TEXT(counters(), "0 0 0");
}

static void check_not_excused(void)
{
	pause_ms(5);
	ades_command(UNMUTE);
	CHECK_EQ(ades_violations("port not awake"), 1);
	ades_wake();
}

CASE(a_reset_excuses_only_until_the_chip_has_answered)
{
	ades_ready(CHAIN);
	file_write(chip_file(0, "reset"), "1");
	ades_command(UNMUTE);
	CHECK_EQ(ades_violations(NULL), 0);

	/* No state of the chip explains these. */
	ades_wake();
	ades_command(ADCV | CONT | DCP);
	CHECK_EQ(ades_violations("DCP with CONT"), 1);
	write_with_bad_pec(1);
	CHECK_EQ(ades_violations("bad PEC"), 1);

	CHECK_EQ(ades_read(RDCFGA), 3);
	check_not_excused();
}

CASE(faults_that_leave_the_ports_alone_excuse_nothing)
{
	ades_ready(CHAIN);
	file_write(chip_file(1, "thermal_shutdown"), "1");
	check_not_excused();

	chip_set(1, "drop_unsnap", 1);
	ades_command(UNSNAP);
	check_not_excused();
	CHECK_TEXT(counters(), "2 1 2");
}

CASE(an_adbms2950_shows_what_it_is)
{
	ades_fresh(MIXED);
	sim_set("current_ua", -20000000);
	ades_wake();
	CHECK_TEXT(ades_group(RDSID, 1), "4D025CE5B48C");
	CHECK_TEXT(ades_group(RDCFGA, 1), "0000003F3F11");
	CHECK_TEXT(ades_group(RDCFGB, 1), "0000000001F0");
	CHECK_TEXT(ades_group(RDCVA, 1), "30F8FF30F8FF");
	CHECK_TEXT(ades_group(RDCFGA, 2), "010000FF0300");

	/* It lacks WRPWM, and does not sleep. */
	ades_command(ADCV);
	ades_write_all(WRPWMA, "000000000000");
	CHECK_TEXT(counters(), "2 1 2");
	pause_ms(2500);
	ades_wake();
	CHECK_TEXT(counters(), "0 1 0");

	chip_set(2, "adbms2950", 1);
	ades_wake();
	CHECK_TEXT(ades_group(RDCFGA, 2), "0000003F3F11");
}

CASE(an_adbms2950_must_not_get_a_cell_monitors_configuration)
{
	ades_fresh(MIXED);
	ades_wake();
	ades_write(WRCFGA, ADES_REFON);
	ades_write(WRCFGA, ADES_REFON ",0000003F3F11," ADES_REFON);
	CHECK_EQ(ades_violations(NULL), 0);

	ades_write_all(WRCFGA, ADES_REFON);
	CHECK_EQ(ades_violations("chip1: ADBMS2950"), 1);
	ades_write_all(WRCFGB, "00F87F000100");
	CHECK_EQ(ades_violations("chip1: ADBMS2950"), 1);
	CHECK_EQ(ades_truth(1, "switches"), 0);
	CHECK_EQ(ades_truth(2, "switches"), 1);
	ades_write_all(WRPWMA, "0F0000000000");
	CHECK_EQ(ades_violations("chip1: ADBMS2950"), 1);
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, ades_finish_case);
}
