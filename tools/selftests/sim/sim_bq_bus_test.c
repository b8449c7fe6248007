// SPDX-License-Identifier: GPL-2.0-only
/* The emulated BQ769x2's buses against known answers and their rules, and the EEPROM */

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "bq-host.h"

#define EEPROM_ADDRESS	0x57
#define COV_THRESHOLD	0x9278
#define MFG_STATUS_INIT	0x9343
#define NOT_READY	0xffff00
#define AT24		"/sys/bus/i2c/devices/%d-0057/eeprom"

struct bytes {
	uint8_t at[40];
	size_t len;
};

/* Up to the end or a space */
static struct bytes unhex(const char *hex)
{
	struct bytes bytes = {};

	for (; *hex && *hex != ' '; hex += 2)
		CHECK(sscanf(hex, "%2hhx", &bytes.at[bytes.len++]) == 1);

	return bytes;
}

static unsigned int word(const uint8_t *bytes)
{
	return bytes[0] | bytes[1] << 8;
}

static void replay(const char *kind, enum bq_board board, int rows,
		   void (*check)(struct bytes input, const char *expected))
{
	FILE *file = fopen("tools/selftests/sim/bq769x2-vectors.tsv", "r");
	char line[256], found[32], input[80], expected[80];

	CHECK(file);
	while (fgets(line, sizeof(line), file)) {
		if (sscanf(line, "%31s %79s %79[^\t]", found, input, expected) != 3 ||
		    strcmp(found, kind))
			continue;

		bq_use(board);
		test_context("%s %s", kind, input);
		check(unhex(input), expected);
		rows--;
	}
	fclose(file);
	CHECK_EQ(rows, 0);
}

static int send_hex(const char *hex)
{
	struct bytes wire = unhex(hex);

	return bq_i2c(wire.at[0] >> 1, wire.at + 1, wire.len - 1, NULL, 0);
}

static void check_checksum(struct bytes input, const char *expected)
{
	uint8_t stored[32];

	if (word(input.at) != CB_ACTIVE_CELLS)
		bq_command(SET_CFGUPDATE);
	bq_write(COMMAND, input.at, input.len);
	pause_ms(2);
	bq_write(CHECKSUM, unhex(expected).at, 2);
	pause_ms(1000);
	bq_query(word(input.at), stored);
	CHECK(!memcmp(stored, input.at + 2, input.len - 2));
}

static void check_write(struct bytes input, const char *expected)
{
	unsigned int value = word(input.at + 1);

	bq_write16(ALARM_ENABLE, 0x0082);
	pause_ms(200);
	if (value == EXIT_CFGUPDATE)
		bq_command(SET_CFGUPDATE);
	CHECK_EQ(send_hex(expected), 0);
	pause_ms(5);

	if (input.at[0] == ALARM_STATUS)
		CHECK_EQ(bq_read16(ALARM_STATUS), 0x0002);
	else if (value == SET_CFGUPDATE || value == EXIT_CFGUPDATE)
		CHECK_EQ(bq_read16(BATTERY_STATUS) & 1, value == SET_CFGUPDATE);
	else if (value == FET_ENABLE)
		CHECK_EQ((pause_ms(250), bq_number("fets")), 0);
	else
		CHECK_EQ(bq_read16(input.at[0]), value);
}

static void check_read(struct bytes input, const char *expected)
{
	struct bytes wire = unhex(expected);
	uint8_t reply[40];

	if (input.at[0] == CURRENT)
		chip_set(0, "current_ua", 1000 * (int16_t)word(input.at + 1));
	for (size_t i = 0; input.at[0] == CELL1 && i < input.len / 2; i++)
		chip_set(0, text_of("cell%zu_uv", i + 1), 1000 * word(input.at + 1 + 2 * i));
	pause_ms(100);
	bq_write16(COMMAND, DEVICE_NUMBER);
	if (input.at[0] != COMMAND)
		pause_ms(1);
	CHECK_EQ(bq_i2c(BQ_ADDRESS, input.at, 1, reply, wire.len), 0);
	CHECK(!memcmp(reply, wire.at, wire.len));
}

static void check_memory_write(struct bytes input, const char *expected)
{
	bq_command(SET_CFGUPDATE);
	CHECK_EQ(send_hex(expected), 0);
	pause_ms(2);
	CHECK_EQ(send_hex(strchr(expected, ' ') + 1), 0);
	pause_ms(2);
	for (size_t i = 2; i < input.len; i++)
		CHECK_EQ(bq_memory(word(input.at) + i - 2, 1), input.at[i]);
}

/* The chip takes the frame, and a write comes back as it went. */
static void check_frame(struct bytes input, const char *expected)
{
	uint32_t frame = strtoul(expected, NULL, 16), reply;

	CHECK_EQ(bq_spi_frame(input.at[0], input.at[1]), frame);
	if (input.at[0] == (0x80 | (COMMAND + 1)))
		bq_write(COMMAND, (uint8_t []){ DEVICE_NUMBER }, 1);
	pause_ms(1);
	bq_spi(frame, 3);
	pause_ms(1);
	reply = bq_spi(bq_spi_frame(CELL1, 0), 3);
	if (input.at[0] == 0xff)
		CHECK_EQ(reply, 0xffffff);
	else
		CHECK_EQ(reply, input.at[0] & 0x80 ? frame : bq_spi_frame(input.at[0], reply >> 8));
}

static void check_value(struct bytes input, const char *expected)
{
	uint8_t data[32];
	int mv;

	if (sscanf(expected, "cell voltage %d", &mv) == 1) {
		chip_set(0, "cell1_uv", 1000 * mv);
		pause_ms(100);
		bq_read(CELL1, data, 2);
	} else if (strstr(expected, "RESET_PASSQ")) {
		bq_command(RESET_PASSQ);
		bq_query(DASTATUS6, data);
	} else {
		bq_use(strstr(expected, "BQ76942") ? BQ_OTHER_76942 : BQ_I2C);
		bq_query(DEVICE_NUMBER, data);
	}
	CHECK(!memcmp(data, input.at, input.len));
}

CASE(known_answers)
{
	replay("checksum", BQ_I2C, 7, check_checksum);
	replay("i2c_write_crc", BQ_I2C_CRC, 6, check_write);
	replay("i2c_read_crc", BQ_I2C_CRC, 5, check_read);
	replay("dm_write", BQ_I2C, 3, check_memory_write);
	replay("dm_write_crc", BQ_I2C_CRC, 3, check_memory_write);
	replay("spi_frame", BQ_SPI, 9, check_frame);
	replay("value", BQ_I2C, 4, check_value);
}

CASE(i2c_takes_its_wire_time)
{
	uint8_t cells[32];
	double start;

	bq_use(BQ_I2C);
	start = now_ms();
	bq_read(CELL1, cells, sizeof(cells));
	/* 35 bytes, two STARTs, a STOP and the stretch */
	CHECK_NEAR(now_ms() - start, (35 * 9 + 3) * 0.0025 + 0.05, 0.005);
}

CASE(i2c_rules)
{
	uint8_t byte;

	bq_use(BQ_I2C_CRC);
	CHECK_EQ(bq_i2c(BQ_ADDRESS + 1, NULL, 0, &byte, 1), -ENXIO);
	CHECK_EQ(send_hex("106682aff0de"), -EIO);
	bq_check_violation("bad CRC");
	CHECK_EQ(send_hex("106682"), 0);
	bq_check_violation("without its CRC");
	CHECK_EQ(bq_read16(ALARM_ENABLE), 0xf800);
	bq_write(CELL1, &byte, 1);
	bq_check_violation("read-only");
	bq_read16(FET_STATUS);
	bq_check_violation("past the last register");
}

CASE(spi_rules)
{
	uint32_t frame = bq_spi_frame(ALARM_ENABLE + 1, 0);

	bq_use(BQ_SPI);
	pause_ms(1100);
	CHECK_EQ(bq_spi(frame, 3), 0xffffff);
	pause_ms(0.135);
	bq_spi(frame, 3);
	pause_ms(0.05);
	CHECK_EQ(bq_spi(frame ^ 1, 3), bq_spi_frame(ALARM_ENABLE + 1, 0xf8));
	bq_check_violation("bad CRC");
	pause_ms(0.05);
	CHECK_EQ(bq_spi(frame, 3), 0xffffaa);
	CHECK_EQ(bq_spi(frame, 3), 0xffff00);
	bq_check_violation("CS high");
	pause_ms(0.05);
	bq_spi(frame >> 8, 2);
	bq_check_violation("16 clocks");
}

static uint32_t paced_frame(uint8_t command, uint8_t data)
{
	pause_ms(0.05);

	return bq_spi(bq_spi_frame(command, data), 3);
}

CASE(spi_answers_may_not_be_ready)
{
	int run = 0, longest = 0, total = 0;

	bq_use(BQ_SPI);
	paced_frame(ALARM_ENABLE + 1, 0);
	sim_set("not_ready_permille", 20);
	for (int i = 0; i < 2000; i++) {
		uint32_t reply = paced_frame(ALARM_ENABLE + 1, 0);

		run = reply == NOT_READY ? run + 1 : 0;
		if (!run)
			CHECK_EQ(reply, bq_spi_frame(ALARM_ENABLE + 1, 0xf8));
		total += !!run;
		longest = run > longest ? run : longest;
	}
	CHECK_IN(longest, 6, 20);
	CHECK_IN(total, 80, 300);
	CHECK_NEAR(bq_number("not_ready_frames"), total, 1);

	/* It is no fault, so it excuses nothing. */
	sim_set("not_ready_permille", 0);
	pause_ms(1);
	bq_command(0x0006);
	bq_check_violation("undefined");
}

CASE(a_write_without_an_answer_may_have_landed)
{
	int landed = 0;

	bq_use(BQ_SPI);
	for (int i = 1; i <= 40; i++) {
		sim_set("not_ready_permille", 1000);
		paced_frame(0x80 | ALARM_ENABLE, i);
		files_undo();
		pause_ms(1);
		CHECK_EQ(paced_frame(FET_STATUS, 0), NOT_READY);
		landed += bq_read8(ALARM_ENABLE) == i;
	}
	CHECK_IN(landed, 10, 30);
}

CASE(the_length_is_not_there_early_on_spi)
{
	bq_use(BQ_SPI);
	bq_write16(COMMAND, DASTATUS6);
	CHECK_EQ(bq_read8(CHECKSUM + 1), 0xff);
	bq_check_violation("buffer read while");
	pause_ms(1);
	CHECK_EQ(bq_read8(CHECKSUM + 1), 0x24);
}

/* TI's sample code waits flat times, and on SPI repeats each frame until its echo comes. */
static void ti_write(enum bq_board board, uint8_t reg, const uint8_t *data, size_t len)
{
	for (size_t i = 0; board == BQ_SPI && i < len; i++) {
		uint32_t echo = bq_spi_frame(0x80 | (reg + i), data[i]);

		for (int tries = 0; paced_frame(0x80 | (reg + i), data[i]) != echo; tries++)
			CHECK(tries < 200);
	}
	if (board != BQ_SPI)
		bq_write(reg, data, len);
}

static void ti_command(enum bq_board board, uint16_t code, double wait_ms)
{
	ti_write(board, COMMAND, (uint8_t []){ code, code >> 8 }, 2);
	pause_ms(wait_ms);
}

static void ti_set(enum bq_board board, uint16_t address, uint8_t value)
{
	ti_write(board, COMMAND, (uint8_t []){ address, address >> 8, value }, 3);
	pause_ms(2);
	ti_write(board, CHECKSUM, (uint8_t []){ ~(address + (address >> 8) + value), 5 }, 2);
	pause_ms(2);
}

CASE(the_sample_code_of_ti_works)
{
	for (enum bq_board board = BQ_I2C; board <= BQ_SPI; board++) {
		bq_use(board);
		ti_command(board, RESET, 60);
		ti_command(board, SET_CFGUPDATE, 2);
		ti_set(board, COV_THRESHOLD, 72);
		/* FET_EN off, as on a chip from the factory */
		ti_set(board, MFG_STATUS_INIT, 0x40);
		ti_command(board, EXIT_CFGUPDATE, 2);
		ti_command(board, FET_ENABLE, 2);
		ti_command(board, SLEEP_DISABLE, 2);
		pause_ms(300);
		ti_command(board, DEVICE_NUMBER, 2);
		CHECK_EQ(bq_read16(BUFFER), 0x7695);
		CHECK_EQ(bq_memory(COV_THRESHOLD, 1), 72);
		CHECK_EQ(bq_number("fets"), 5);
	}
}

CASE(a_repeated_high_byte_may_toggle_again)
{
	bq_use(BQ_SPI);
	sim_set("lone_high_byte_runs", 1);
	ti_command(BQ_SPI, FET_ENABLE, 300);
	bq_check_violation("toggles again");
	CHECK_EQ(bq_number("fets"), 5);
}

/* Reads cell 1 again and again around the slot in which it goes from 0x0cff to 0x0d00. */
static int torn_reads(void)
{
	int torn = 0;

	for (int round = 0; round < 12; round++) {
		unsigned int code;

		chip_set(0, "cell1_uv", 0x0cff * 1000);
		bq_write16(ALARM_ENABLE, 0x0002);
		pause_ms(60);
		bq_write16(ALARM_STATUS, 0xffff);
		while (!bq_number("alert"))
			pause_ms(2);
		chip_set(0, "cell1_uv", 0x0d00 * 1000);
		pause_ms(0.017 * round);
		while ((code = bq_read16(CELL1)) == 0x0cff)
			;
		torn += code != 0x0d00;
	}

	return torn;
}

CASE(values_tear_on_spi_and_by_choice_on_i2c)
{
	bq_use(BQ_SPI);
	CHECK(torn_reads() > 0);
	bq_use(BQ_I2C);
	CHECK_EQ(torn_reads(), 0);
	sim_set("i2c_tears", 1);
	CHECK(torn_reads() > 0);
}

CASE(link_faults_are_no_violations)
{
	int failures = 0;

	bq_use(BQ_I2C_CRC);
	sim_set("reachable", 0);
	CHECK_EQ(send_hex("106682aef0de"), -ENXIO);
	files_undo();
	file_change(sim_file("miso_stuck"), "low", NULL);
	CHECK_EQ(send_hex("106682aef0de"), -EBUSY);
	files_undo();
	sim_set("bus_errors", 1);
	CHECK_EQ(send_hex("106682aef0de"), -EIO);
	CHECK_EQ(bq_read16(ALARM_ENABLE), 0xf800);

	sim_set("bit_error_ppb", 5000000);
	for (int i = 0; i < 100; i++)
		failures += !!send_hex("106682aef0de");
	CHECK_IN(failures, 10, 40);
}

CASE(a_bad_description_is_refused)
{
	CHECK(kernel_log_has("/bad-otp: bms-sim,otp must be"));
}

static ssize_t eeprom_access(const char *path, bool write, uint8_t *data, size_t len, off_t offset)
{
	int fd = open(path, O_RDWR);
	ssize_t done = write ? pwrite(fd, data, len, offset) : pread(fd, data, len, offset);

	close(fd);

	return done;
}

CASE(at24_stores_page_by_page)
{
	for (enum bq_board board = BQ_I2C; board <= BQ_SPI; board += 2) {
		uint8_t data[100], back[100];
		double start, writes;

		bq_use(board);
		CHECK_EQ(eeprom_access(text_of(AT24, board), false, back, 3, 0), 3);
		CHECK(!memcmp(back, "\x12\x34\xff", 3));

		for (size_t i = 0; i < sizeof(data); i++)
			data[i] = 3 * i + board;
		writes = file_number(sim_file("eeprom_writes"));
		start = now_ms();
		CHECK_EQ(eeprom_access(text_of(AT24, board), true, data, 100, 1000), 100);
		CHECK_IN(now_ms() - start, 3 * 5, 4 * 8);
		CHECK_EQ(file_number(sim_file("eeprom_writes")) - writes, 4);
		CHECK_EQ(eeprom_access(sim_file("eeprom"), false, back, 100, 1000), 100);
		CHECK(!memcmp(back, data, 100));

		CHECK_EQ(eeprom_access(sim_file("eeprom"), true, data, 100, 3996), 100);
		CHECK_EQ(eeprom_access(text_of(AT24, board), false, back, 100, 3996), 100);
		CHECK(!memcmp(back, data, 100));
	}
}

CASE(a_power_cut_garbles_one_page)
{
	uint8_t old[128] = {}, new[128], back[128];

	bq_use(BQ_I2C);
	memset(new, 0x5a, sizeof(new));
	eeprom_access(sim_file("eeprom"), true, old, 128, 256);
	sim_set("eeprom_cut_after_pages", 2);
	CHECK(eeprom_access(text_of(AT24, 0), true, new, 128, 256) < 128);
	CHECK_EQ(file_number(sim_file("eeprom_powered")), 0);
	file_write(sim_file("eeprom_powered"), "1");
	CHECK_EQ(eeprom_access(text_of(AT24, 0), false, back, 128, 256), 128);
	CHECK(!memcmp(back, new, 64) && !memcmp(back + 96, old, 32));
	CHECK(memcmp(back + 64, new, 32) && memcmp(back + 64, old, 32));

	file_change(sim_file("eeprom_torn"), "old", NULL);
	sim_set("eeprom_cut_after_bytes", 5);
	eeprom_access(text_of(AT24, 0), true, old, 32, 256);
	file_write(sim_file("eeprom_powered"), "1");
	CHECK_EQ(eeprom_access(text_of(AT24, 0), false, back, 32, 256), 32);
	CHECK(!memcmp(back, old, 5) && !memcmp(back + 5, new, 27));
}

CASE(an_eeprom_write_wraps_and_takes_5_ms)
{
	uint8_t byte;

	bq_use(BQ_I2C);
	CHECK_EQ(send_hex("ae021f0102"), 0);
	bq_check_violation("wraps");
	pause_ms(4.9);
	CHECK_EQ(bq_i2c(EEPROM_ADDRESS, NULL, 0, &byte, 1), -ENXIO);
	pause_ms(0.1);
	CHECK_EQ(bq_i2c(EEPROM_ADDRESS, (uint8_t []){ 0x02, 0x00 }, 2, &byte, 1), 0);
	CHECK_EQ(byte, 0x02);
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, bq_finish_case);
}
