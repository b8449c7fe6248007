// SPDX-License-Identifier: GPL-2.0-only
#include <endian.h>
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <linux/spi/spidev.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "bq-host.h"

#define MEMORY		0x9180
#define SPI_WRITE	0x80
#define SPI_GAP_MS	0.05
#define POLLS		100

static enum bq_board board;
static int i2c = -1, spi = -1;
static double known_violations;

static void check_no_violation(void)
{
	double before = known_violations;

	known_violations = file_number(sim_file("violations"));
	if (known_violations != before)
		FAIL("violation: %s", file_read(sim_file("last_violation")));
}

void bq_check_violation(const char *reason)
{
	CHECK_EQ(file_number(sim_file("violations")), ++known_violations);
	if (!strstr(file_read(sim_file("last_violation")), reason))
		FAIL("\"%s\" is not \"%s\"", file_read(sim_file("last_violation")), reason);
}

void bq_finish_case(void)
{
	files_undo();
	if (pack)
		check_no_violation();
}

void bq_open(enum bq_board next)
{
	/* No driver is bound, so there is only the emulator's side of a pack. */
	static struct pack emulated;

	bq_finish_case();
	prctl(PR_SET_TIMERSLACK, 1);
	board = next;
	emulated.number = board;
	pack = &emulated;
	test_context("pack %d", board);
	known_violations = file_number(sim_file("violations"));

	close(i2c);
	i2c = open(text_of("/dev/i2c-%d", board), O_RDWR);
	if (spi < 0)
		spi = open("/dev/spidev0.0", O_RDWR);
	CHECK(i2c >= 0 && spi >= 0);
}

void bq_use(enum bq_board next)
{
	uint8_t byte;

	bq_open(next);
	bq_press("replace");
	pause_ms(300);
	/* The first transfer may be lost. */
	if (board == BQ_SPI)
		bq_spi(bq_spi_frame(BATTERY_STATUS, 0), 3);
	else
		bq_i2c(BQ_ADDRESS, NULL, 0, &byte, 1);
	pause_ms(5);
	/* This ends the excuse that a reset gives. */
	bq_read16(BATTERY_STATUS);
	bq_command(SLEEP_DISABLE);
}

double bq_number(const char *name)
{
	return file_number(chip_file(0, name));
}

const char *bq_text(const char *name)
{
	return file_read(chip_file(0, name));
}

void bq_press(const char *name)
{
	file_write(chip_file(0, name), "1");
}

uint32_t bq_memory(unsigned int address, size_t size)
{
	int fd = open(chip_file(0, "data_memory"), O_RDONLY);
	uint32_t value = 0;

	CHECK_EQ(pread(fd, &value, size, address - MEMORY), size);
	close(fd);

	return le32toh(value);
}

static uint8_t crc8(const uint8_t *bytes, size_t len)
{
	unsigned int crc = 0;

	while (len--) {
		crc ^= *bytes++;
		for (int bit = 0; bit < 8; bit++)
			crc = crc & 0x80 ? crc << 1 ^ 0x107 : crc << 1;
	}

	return crc;
}

int bq_i2c(unsigned int address, const uint8_t *out, size_t out_len, uint8_t *in, size_t in_len)
{
	struct i2c_msg messages[] = {
		{ .addr = address, .len = out_len, .buf = (uint8_t *)out },
		{ .addr = address, .flags = I2C_M_RD, .len = in_len, .buf = in },
	};
	struct i2c_rdwr_ioctl_data transfer = { messages + !out_len, !!out_len + !!in_len };

	return ioctl(i2c, I2C_RDWR, &transfer) < 0 ? -errno : 0;
}

uint32_t bq_spi(uint32_t frame, size_t len)
{
	uint32_t bytes = htobe32(frame << (32 - 8 * len));
	struct spi_ioc_transfer transfer = {
		.tx_buf = (uintptr_t)&bytes, .rx_buf = (uintptr_t)&bytes, .len = len,
	};

	CHECK_EQ(ioctl(spi, SPI_IOC_MESSAGE(1), &transfer), len);

	return be32toh(bytes) >> (32 - 8 * len);
}

uint32_t bq_spi_frame(uint8_t command, uint8_t data)
{
	return command << 16 | data << 8 | crc8((uint8_t []){ command, data }, 2);
}

/* A harmless read collects the answer. */
static uint8_t spi_access(uint8_t command, uint8_t data)
{
	uint32_t reply;
	int tries = 0;

	do {
		CHECK(tries++ < POLLS);
		pause_ms(SPI_GAP_MS);
	} while (bq_spi(bq_spi_frame(command, data), 3) == 0xffffff);
	pause_ms(SPI_GAP_MS);
	reply = bq_spi(bq_spi_frame(FET_STATUS, 0), 3);
	CHECK_EQ(reply, bq_spi_frame(command, command & SPI_WRITE ? data : reply >> 8));

	return reply >> 8;
}

void bq_read(unsigned int reg, uint8_t *data, size_t len)
{
	uint8_t wire[3 + 256] = { BQ_ADDRESS << 1, reg, BQ_ADDRESS << 1 | 1 }, *in = wire + 3;

	if (board == BQ_SPI) {
		for (size_t i = 0; i < len; i++)
			data[i] = spi_access(reg + i, 0);
	} else if (board == BQ_I2C_CRC) {
		CHECK_EQ(bq_i2c(BQ_ADDRESS, wire + 1, 1, in, 2 * len), 0);
		for (size_t i = 0; i < len; i++) {
			data[i] = in[2 * i];
			CHECK_EQ(in[2 * i + 1], i ? crc8(data + i, 1) : crc8(wire, 4));
		}
	} else {
		CHECK_EQ(bq_i2c(BQ_ADDRESS, wire + 1, 1, data, len), 0);
	}
}

void bq_write(unsigned int reg, const uint8_t *data, size_t len)
{
	uint8_t wire[2 + 256] = { BQ_ADDRESS << 1, reg };
	size_t count = 2;

	for (size_t i = 0; i < len; i++) {
		wire[count++] = data[i];
		if (board == BQ_SPI)
			spi_access(SPI_WRITE | (reg + i), data[i]);
		else if (board == BQ_I2C_CRC)
			wire[count++] = i ? crc8(data + i, 1) : crc8(wire, 3);
	}
	if (board != BQ_SPI)
		CHECK_EQ(bq_i2c(BQ_ADDRESS, wire + 1, count - 1, NULL, 0), 0);
}

uint8_t bq_read8(unsigned int reg)
{
	uint8_t byte;

	bq_read(reg, &byte, 1);

	return byte;
}

uint16_t bq_read16(unsigned int reg)
{
	uint8_t bytes[2];

	bq_read(reg, bytes, 2);

	return bytes[0] | bytes[1] << 8;
}

void bq_write16(unsigned int reg, uint16_t value)
{
	bq_write(reg, (uint8_t []){ value, value >> 8 }, 2);
}

void bq_command(uint16_t code)
{
	bq_write16(COMMAND, code);
	pause_ms(10);
}

static void await_echo(uint16_t code)
{
	bq_write16(COMMAND, code);
	for (int tries = 0; bq_read16(COMMAND) != code; tries++)
		CHECK(tries < POLLS);
}

static uint8_t checksum(uint16_t code, const uint8_t *data, size_t len)
{
	uint8_t sum = code + (code >> 8);

	while (len--)
		sum += *data++;

	return ~sum;
}

size_t bq_query(uint16_t code, uint8_t *data)
{
	size_t len;

	await_echo(code);
	len = bq_read8(CHECKSUM + 1) - 4;
	CHECK_IN(len, 1, 32);
	bq_read(BUFFER, data, len);
	CHECK_EQ(bq_read8(CHECKSUM), checksum(code, data, len));

	return len;
}

void bq_store(uint16_t code, size_t size, uint32_t value)
{
	uint8_t data[] = { value, value >> 8, value >> 16, value >> 24 };

	await_echo(code);
	bq_write(BUFFER, data, size);
	bq_write16(CHECKSUM, checksum(code, data, size) | (size + 4) << 8);
	pause_ms(2);
}

void bq_configure(uint16_t address, size_t size, uint32_t value)
{
	bq_command(SET_CFGUPDATE);
	bq_store(address, size, value);
	bq_command(EXIT_CFGUPDATE);
	bq_command(SLEEP_DISABLE);
	pause_ms(600);
}
