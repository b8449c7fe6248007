// SPDX-License-Identifier: GPL-2.0-only

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

#include "ltc-host.h"

int spi = -1;
uint8_t reply[MAX_FRAME];

static enum pack pack;
static int chips;
static long long known_violations;

static int write_file(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY);
	int ret = fd < 0 || write(fd, text, strlen(text)) < 0 ? -errno : 0;

	close(fd);

	return ret;
}

static void must_write(const char *path, const char *text)
{
	if (write_file(path, text))
		errx(1, "cannot write %s to %s", text, path);
}

static const char *path_of(const char *file)
{
	static char path[128];

	snprintf(path, sizeof(path), "/sys/kernel/debug/bms-sim/%d/%s", pack, file);

	return path;
}

const char *get_text(const char *file)
{
	static char text[1024];
	int fd = open(path_of(file), O_RDONLY);
	ssize_t len = read(fd, text, sizeof(text) - 1);

	if (len < 1)
		err(1, "%s", file);
	close(fd);
	text[len - 1] = '\0';

	return text;
}

long long get(const char *file, ...)
{
	char name[64];
	va_list args;

	va_start(args, file);
	vsnprintf(name, sizeof(name), file, args);
	va_end(args);

	return strtoll(get_text(name), NULL, 0);
}

int set_text(const char *file, const char *text)
{
	return write_file(path_of(file), text);
}

void set(const char *file, long long value)
{
	char text[32];

	snprintf(text, sizeof(text), "%lld", value);
	must_write(path_of(file), text);
}

static int take_violations(void)
{
	long long before = known_violations;

	known_violations = get("violations");

	return known_violations - before;
}

int violations(void)
{
	int count = take_violations();

	if (count)
		printf("# %s\n", get_text("last_violation"));

	return count;
}

bool violated(const char *reason)
{
	return take_violations() && strstr(get_text("last_violation"), reason);
}

void fresh_pack(enum pack which)
{
	uint8_t mode = SPI_MODE_3;
	char name[16], path[64];

	if (spi >= 0) {
		if (violations())
			errx(1, "unexpected violation");
		close(spi);
	}

	prctl(PR_SET_TIMERSLACK, 1);
	pack = which;
	known_violations = 0;
	snprintf(name, sizeof(name), "pack-%d", pack);
	must_write("/sys/bus/platform/drivers/bms-sim/unbind", name);
	must_write("/sys/bus/platform/drivers/bms-sim/bind", name);
	chips = get("reachable");
	set_text("read_while_converting", "violation");

	snprintf(name, sizeof(name), "spi%d.0", pack);
	snprintf(path, sizeof(path), "/sys/bus/spi/devices/%s/driver_override", name);
	must_write(path, "spidev");
	must_write("/sys/bus/spi/drivers/spidev/bind", name);

	snprintf(path, sizeof(path), "/dev/spidev%d.0", pack);
	spi = open(path, O_RDWR);
	if (spi < 0 || ioctl(spi, SPI_IOC_WR_MODE, &mode))
		err(1, "%s", path);
}

void ready_pack(enum pack which)
{
	fresh_pack(which);
	wake();
	write_all(WRCFGA, REFON);
	stay_awake(4400);
}

long long now_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);

	return now.tv_sec * 1000000LL + now.tv_nsec / 1000;
}

size_t from_hex(const char *hex, uint8_t *bytes)
{
	size_t len = 0;

	while (hex[2 * len] && sscanf(hex + 2 * len, "%2hhx", &bytes[len]) == 1)
		len++;

	return len;
}

const char *reply_hex(size_t offset, size_t len)
{
	static char hex[2 * MAX_FRAME + 1];

	for (size_t i = 0; i < len; i++)
		sprintf(hex + 2 * i, "%02X", reply[offset + i]);

	return hex;
}

/* The remainder of a long division, where the emulator has a shift register. */
static unsigned int pec(const uint8_t *bytes, size_t len)
{
	uint64_t dividend = 0;

	for (size_t i = 0; i < len; i++)
		dividend = dividend << 8 | bytes[i];
	dividend = dividend << 15 ^ 0x10ULL << (8 * len);
	for (int bit = 63; bit >= 15; bit--) {
		if (dividend >> bit & 1)
			dividend ^= 0xc599ULL << (bit - 15);
	}

	return dividend << 1;
}

static size_t append_pec(uint8_t *bytes, size_t len)
{
	bytes[len] = pec(bytes, len) >> 8;
	bytes[len + 1] = pec(bytes, len);

	return len + 2;
}

size_t put_command(uint8_t *bytes, unsigned int code)
{
	bytes[0] = code >> 8;
	bytes[1] = code;

	return append_pec(bytes, 2);
}

int frame(const uint8_t *bytes, size_t len, uint32_t hz)
{
	uint8_t miso[MAX_FRAME + 4] = {};
	struct spi_ioc_transfer transfer = {
		.tx_buf = (uintptr_t)bytes,
		.rx_buf = (uintptr_t)miso,
		.len = len,
		.speed_hz = hz,
	};

	if (ioctl(spi, SPI_IOC_MESSAGE(1), &transfer) < 0)
		return -errno;
	memcpy(reply, miso + 4, sizeof(reply));

	return 0;
}

void frame_hex(const char *hex)
{
	uint8_t bytes[MAX_FRAME];

	frame(bytes, from_hex(hex, bytes), 0);
}

void wake(void)
{
	for (int hop = 0; hop <= chips; hop++) {
		frame_hex("FF");
		usleep(410);
	}
}

void stay_awake(int us)
{
	for (; us > 0; us -= 3000) {
		usleep(us < 3000 ? us : 3000);
		frame_hex("FF");
	}
}

void clock_after(unsigned int code, size_t bytes, uint32_t hz)
{
	uint8_t mosi[MAX_FRAME + 4];

	memset(mosi, 0xff, sizeof(mosi));
	frame(mosi, put_command(mosi, code) + bytes, hz);
}

void command(unsigned int code)
{
	clock_after(code, 0, 0);
}

void write_all(unsigned int code, const char *hex)
{
	uint8_t bytes[MAX_FRAME];
	size_t len = put_command(bytes, code);

	for (int chip = 0; chip < (pack == LTC6811_2 ? 1 : chips); chip++)
		len += append_pec(bytes + len, from_hex(hex, bytes + len));
	frame(bytes, len, 0);
}

int read_group(unsigned int code)
{
	const uint8_t *block = reply;

	clock_after(code, (chips + 1) * BLOCK, 0);
	while (pec(block, 6) == (unsigned int)(block[6] << 8 | block[7]))
		block += BLOCK;

	return (block - reply) / BLOCK;
}

int result(unsigned int code, int chip, int index)
{
	const uint8_t *word = reply + chip * BLOCK + 2 * index;

	return read_group(code) > chip ? word[0] | word[1] << 8 : -1;
}

int cell(int chip, int number)
{
	static const unsigned int groups[] = { RDCVA, RDCVB, RDCVC, RDCVD, RDCVE, RDCVF };

	return result(groups[(number - 1) / 3], chip, (number - 1) % 3);
}

int convert(unsigned int code)
{
	long long start = now_us();
	long long frame_start = start;

	for (int tries = 0; tries < 50; tries++) {
		int len = tries ? MAX_FRAME : 420;

		clock_after(tries ? (code & ADDRESS(15)) | PLADC : code, len, 0);
		for (int i = 0; i < len; i++) {
			if (reply[i])
				return frame_start - start + 8 * i + __builtin_clz(reply[i]) - 24;
		}
		frame_start = now_us();
	}
	errx(1, "conversion %03x never ended", code);
}

void comm(const char *hex, uint32_t hz)
{
	write_all(WRCOMM, hex);
	clock_after(STCOMM, 9, hz);
	read_group(RDCOMM);
}
