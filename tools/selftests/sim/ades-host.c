// SPDX-License-Identifier: GPL-2.0-only

#include <fcntl.h>
#include <linux/spi/spidev.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "ades-host.h"

#define COMMAND_LEN	4
#define POLL_HZ		250000

uint8_t ades_reply[ADES_MAX_TAIL];

static int spidev = -1;
static double known_violations;

int ades_violations(const char *reason)
{
	double before = known_violations;
	const char *last;

	known_violations = file_number(sim_file("violations"));
	last = file_read(sim_file("last_violation"));
	if (known_violations != before && (!reason || !strstr(last, reason)))
		FAIL("unexpected violation: %s", last);

	return known_violations - before;
}

void ades_finish_case(void)
{
	if (spidev < 0)
		return;

	close(spidev);
	spidev = -1;
	files_undo();
	ades_violations(NULL);
}

void ades_fresh(enum ades_pack which)
{
	ades_finish_case();
	prctl(PR_SET_TIMERSLACK, 1);
	file_write("/sys/bus/platform/drivers/bms-sim/unbind", text_of("pack-%d", which));
	file_write("/sys/bus/platform/drivers/bms-sim/bind", text_of("pack-%d", which));
	pack_use(which);
	known_violations = 0;

	file_write(text_of("%s/driver_override", pack->bus_path), "spidev");
	file_write("/sys/bus/spi/drivers/spidev/bind", pack->bus_device);
	spidev = open(text_of("/dev/spidev%d.0", which), O_RDWR);
	CHECK(spidev >= 0);
}

void ades_ready(enum ades_pack which)
{
	ades_fresh(which);
	ades_wake();
	ades_write_all(WRCFGA, ADES_REFON);
	ades_wait(4.4);
}

size_t ades_from_hex(const char *hex, uint8_t *bytes)
{
	size_t len = strspn(hex, "0123456789ABCDEF") / 2;

	for (size_t i = 0; i < len; i++)
		CHECK(sscanf(hex + 2 * i, "%2hhx", &bytes[i]) == 1);

	return len;
}

const char *ades_reply_hex(size_t offset, size_t len)
{
	char hex[256] = "";

	CHECK(2 * len < sizeof(hex));
	for (size_t i = 0; i < len; i++)
		sprintf(hex + 2 * i, "%02X", ades_reply[offset + i]);

	return text_of("%s", hex);
}

/* The remainder of a long division, where the emulator has a shift register. Both seeds are 16. */
static unsigned int crc(const uint8_t *bytes, size_t bits, int width, unsigned int polynomial)
{
	unsigned int rest = 0;

	for (size_t n = 0; n < bits + width; n++) {
		rest = rest << 1 | (n < bits && bytes[n / 8] >> (7 - n % 8) & 1);
		if (n == width - 1)
			rest ^= 0x10;
		if (rest >> width)
			rest ^= polynomial;
	}

	return rest;
}

unsigned int ades_pec15(const uint8_t *data, size_t len)
{
	return crc(data, 8 * len, 15, 0xc599) << 1;
}

unsigned int ades_pec10(const uint8_t *data, size_t len, unsigned int counter)
{
	uint8_t bytes[len + 1];

	memcpy(bytes, data, len);
	bytes[len] = counter << 2;

	return crc(bytes, 8 * len + 6, 10, 0x48f);
}

static void put_be16(uint8_t *bytes, unsigned int word)
{
	bytes[0] = word >> 8;
	bytes[1] = word;
}

size_t ades_put_command(uint8_t *bytes, unsigned int code)
{
	put_be16(bytes, code);
	put_be16(bytes + 2, ades_pec15(bytes, 2));

	return COMMAND_LEN;
}

size_t ades_put_write(uint8_t *bytes, unsigned int code, const char *blocks)
{
	const size_t stride = strlen("112233445566,");
	size_t len = ades_put_command(bytes, code);

	for (size_t left = (strlen(blocks) + 1) / stride; left--; len += ADES_BLOCK) {
		ades_from_hex(blocks + left * stride, bytes + len);
		put_be16(bytes + len + 6, ades_pec10(bytes + len, 6, 0));
	}

	return len;
}

void ades_frame(const uint8_t *bytes, size_t len, uint32_t hz)
{
	uint8_t miso[COMMAND_LEN + ADES_MAX_TAIL] = {};
	struct spi_ioc_transfer transfer = {
		.tx_buf = (uintptr_t)bytes,
		.rx_buf = (uintptr_t)miso,
		.len = len,
		.speed_hz = hz,
	};

	CHECK_EQ(ioctl(spidev, SPI_IOC_MESSAGE(1), &transfer), len);
	memcpy(ades_reply, miso + COMMAND_LEN, sizeof(ades_reply));
}

static void pulse(void)
{
	ades_frame((const uint8_t[]){ 0xff }, 1, ADES_HZ);
}

void ades_wake(void)
{
	for (int hop = 0; hop <= pack->chips; hop++) {
		pulse();
		pause_ms(0.51);
	}
}

void ades_wait(double ms)
{
	double end = now_ms() + ms;

	for (pulse(); end - now_ms() > 3.1; pulse())
		pause_ms(3);
	pause_ms(end - now_ms());
}

void ades_clock(unsigned int code, size_t bytes, uint32_t hz)
{
	uint8_t mosi[COMMAND_LEN + ADES_MAX_TAIL];

	memset(mosi, 0xff, sizeof(mosi));
	ades_frame(mosi, ades_put_command(mosi, code) + bytes, hz);
}

void ades_command(unsigned int code)
{
	ades_clock(code, 0, ADES_HZ);
}

void ades_write(unsigned int code, const char *blocks)
{
	uint8_t bytes[ADES_MAX_TAIL];

	ades_frame(bytes, ades_put_write(bytes, code, blocks), ADES_HZ);
}

void ades_write_all(unsigned int code, const char *block)
{
	char blocks[512], *end = blocks;

	for (int chip = 0; chip < pack->chips; chip++)
		end += sprintf(end, "%s,", block);
	ades_write(code, blocks);
}

int ades_read(unsigned int code)
{
	const uint8_t *block = ades_reply;

	ades_clock(code, (pack->chips + 1) * ADES_BLOCK, ADES_HZ);
	while (ades_pec10(block, 6, block[6] >> 2) == ((block[6] & 3) << 8 | block[7]))
		block += ADES_BLOCK;

	return (block - ades_reply) / ADES_BLOCK;
}

static const uint8_t *read_block(unsigned int code, int chip)
{
	if (ades_read(code) <= chip)
		FAIL("chip %d does not answer %03x", chip, code);

	return ades_reply + chip * ADES_BLOCK;
}

const char *ades_group(unsigned int code, int chip)
{
	return ades_reply_hex(read_block(code, chip) - ades_reply, 6);
}

int ades_word(unsigned int code, int chip, int index)
{
	const uint8_t *word = read_block(code, chip) + 2 * index;

	return word[0] | word[1] << 8;
}

int ades_counter(int chip)
{
	return read_block(RDCFGA, chip)[6] >> 2;
}

double ades_uv(unsigned int code, int chip, int index)
{
	return 1500000 + 150 * (int16_t)ades_word(code, chip, index);
}

double ades_pin_uv(int chip, int pin)
{
	return ades_uv(pin == 10 ? RDAUXD : RDAUXA + (pin - 1) / 3, chip, (pin - 1) % 3);
}

int ades_poll(unsigned int code)
{
	ades_clock(code, ADES_MAX_TAIL, POLL_HZ);
	for (int bit = 2 * pack->chips; bit < 8 * ADES_MAX_TAIL; bit++) {
		if (ades_reply[bit / 8] & 0x80 >> bit % 8)
			return bit * (1000000 / POLL_HZ);
	}

	return ADES_NEVER;
}

double ades_truth(int chip, const char *name)
{
	return file_number(chip_file(chip, name));
}
