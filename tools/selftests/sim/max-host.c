// SPDX-License-Identifier: GPL-2.0-only

#include <fcntl.h>
#include <linux/gpio.h>
#include <linux/spi/spidev.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>

#include "max-host.h"

struct max_host host;

static int bridges;
static double known_violations;

const char *max_file(const char *name)
{
	return text_of("/sys/kernel/debug/bms-sim/%d/%s", host.pack, name);
}

void max_set(const char *name, long value)
{
	file_change(max_file(name), text_of("%ld", value), NULL);
}

void max_set_mask(const char *name, int mask)
{
	file_change(max_file(name), text_of("%x", mask), NULL);
}

double max_get(const char *name)
{
	return file_number(max_file(name));
}

void max_violated(const char *reason)
{
	double before = known_violations;
	const char *last;

	known_violations = max_get("violations");
	last = known_violations > before ? file_read(max_file("last_violation")) : "none";
	if (!strstr(last, reason))
		FAIL("expected the violation \"%s\", found \"%s\"", reason, last);
}

static int request_line(int line, uint64_t flags)
{
	struct gpio_v2_line_request request = {
		.offsets = { line }, .num_lines = 1, .config.flags = flags,
	};
	int chip = open(text_of("/dev/gpiochip%d", host.pack), O_RDWR);

	/* SHDN stays high. */
	if (flags & GPIO_V2_LINE_FLAG_OUTPUT) {
		request.config.num_attrs = 1;
		request.config.attrs[0].attr.id = GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES;
		request.config.attrs[0].attr.values = 1;
		request.config.attrs[0].mask = 1;
	}
	CHECK(!ioctl(chip, GPIO_V2_GET_LINE_IOCTL, &request));
	close(chip);

	return request.fd;
}

void max_shdn(bool high)
{
	struct gpio_v2_line_values values = { .bits = high, .mask = 1 };

	CHECK(!ioctl(host.shdn[host.bridge], GPIO_V2_LINE_SET_VALUES_IOCTL, &values));
}

bool max_interrupting(void)
{
	struct gpio_v2_line_values values = { .mask = 1 };

	CHECK(!ioctl(host.interrupt[host.bridge], GPIO_V2_LINE_GET_VALUES_IOCTL, &values));

	return !values.bits;
}

static int parse(const char *hex, uint8_t *bytes)
{
	int len = 0;

	for (char *end; *hex; hex = end)
		bytes[len++] = strtol(hex, &end, 16);

	return len;
}

const char *max_frame(const char *hex, int more)
{
	static char text[3 * sizeof(host.data)];
	uint8_t bytes[1 + sizeof(host.data)] = {};
	struct spi_ioc_transfer transfer = {
		.tx_buf = (uintptr_t)bytes, .rx_buf = (uintptr_t)bytes,
		.len = parse(hex, bytes) + more,
	};

	CHECK(ioctl(host.spi[host.bridge], SPI_IOC_MESSAGE(1), &transfer) > 0);
	memcpy(host.data, bytes + 1, sizeof(host.data));
	for (int n = 0; n < more; n++)
		sprintf(text + 3 * n, " %02X", host.data[n]);

	return more ? text + 1 : "";
}

const char *max_collect(int len)
{
	max_frame("01", 1);

	return host.data[0] & 0x02 ? max_frame("93", len) : "nothing";
}

const char *max_exchange(const char *queue)
{
	int len = strtol(queue, NULL, 16);

	max_frame(text_of("C0 %s", queue), 0);
	max_frame("B0", 0);
	pause_ms(0.012 * (len + 1) + 0.003 * host.chips);

	return max_collect(len);
}

static uint8_t pec(const uint8_t *bytes, int len)
{
	uint8_t crc = 0;

	for (int bit = 0; bit < 8 * len; bit++)
		crc = (crc ^ bytes[bit / 8] >> bit % 8) & 1 ? crc >> 1 ^ 0xb2 : crc >> 1;

	return crc;
}

const char *max_request(const char *hex, int words)
{
	uint8_t bytes[8];
	int len = parse(hex, bytes);

	return max_exchange(text_of("%02X %s %02X 00", len + 2 + 2 * words, hex, pec(bytes, len)));
}

void max_write_all(int reg, int value)
{
	max_request(text_of("02 %02X %02X %02X", reg, value & 0xff, value >> 8), 0);
}

int max_read(int chip, int reg)
{
	max_request(text_of("%02X %02X 00", chip << 3 | 5, reg), 1);
	CHECK_EQ(host.data[1], reg);
	CHECK_EQ(pec(host.data, 6), 0);
	CHECK_EQ(host.data[6], 1);

	return host.data[2] | host.data[3] << 8;
}

int max_data_check(int chip)
{
	max_read(chip, VERSION);

	return host.data[4];
}

void max_scan(int control)
{
	max_write_all(SCANCTRL, control | 1);
	pause_ms(3);
	CHECK_EQ(max_read(0, SCANCTRL), 0xa000 | control);
}

void max_open(enum max_pack pack)
{
	max_finish();
	prctl(PR_SET_TIMERSLACK, 1);
	host.pack = pack;
	host.chips = atoi(strstr(file_read(max_file("facts")), "chips ") + strlen("chips "));
	known_violations = max_get("violations");
	for (; bridges < 1 + (pack == TWO_BRIDGES); bridges++) {
		host.spi[bridges] = open(text_of("/dev/spidev%d.%d", pack, bridges), O_RDWR);
		host.shdn[bridges] = request_line(2 * bridges + 1, GPIO_V2_LINE_FLAG_OUTPUT);
		host.interrupt[bridges] = request_line(2 * bridges, GPIO_V2_LINE_FLAG_INPUT |
						       GPIO_V2_LINE_FLAG_EDGE_FALLING);
	}
	host.bridge = 0;
}

void max_power(enum max_pack pack)
{
	max_open(pack);
	for (host.bridge = 0; host.bridge < bridges; host.bridge++)
		max_shdn(false);
	pause_ms(25);
	for (int bridge = bridges - 1; bridge >= 0; bridge--) {
		host.bridge = bridge;
		max_shdn(true);
	}
	pause_ms(2);
}

void max_wake(enum max_pack pack)
{
	max_power(pack);
	for (int bridge = bridges - 1; bridge >= 0; bridge--) {
		host.bridge = bridge;
		max_frame("10 05", 0);
		max_frame("04 88", 0);
		max_frame("0E 30", 0);
		pause_ms(2 * host.chips);
		CHECK_TEXT(max_frame("01", 1), "21");
		max_frame("0E 10", 0);
		pause_ms(0.3);
		CHECK_TEXT(max_frame("01", 1), "12");
		max_frame("20", 0);
		max_frame("E0", 0);
	}
}

void max_start(enum max_pack pack)
{
	max_wake(pack);
	max_exchange("03 57 00 00");
	max_write_all(DEVCFG1, pack == TWO_BRIDGES ? 0xc200 : 0x0200);
	max_write_all(STATUS2, 0);
	max_write_all(STATUS1, 0);
	for (int chip = 0; chip < host.chips; chip++)
		CHECK_EQ(max_data_check(chip), 0);
}

void max_finish(void)
{
	if (!bridges)
		return;

	for (; bridges; bridges--) {
		close(host.spi[bridges - 1]);
		close(host.shdn[bridges - 1]);
		close(host.interrupt[bridges - 1]);
	}
	files_undo();
	if (max_get("violations") != known_violations)
		FAIL("%s", file_read(max_file("last_violation")));
}
