// SPDX-License-Identifier: GPL-2.0-only
/* BQ769x2 battery monitors on SPI: one byte to a frame, each answered in the next */

#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/spi/spi.h>

#include "../core/spi.h"
#include "bus.h"

#define BQ769X2_SPI_MIN_HZ	50000
#define BQ769X2_SPI_MAX_HZ	2000000
#define BQ769X2_FRAME_BYTES	3
#define BQ769X2_GAP_US		55
/* The oscillator takes up to 4.5 ms to start. No limit is known for "not ready". */
#define BQ769X2_SILENCE_MS	10
#define BQ769X2_LONGEST_GAP_US	1000
/* A chip that is ready now and then, but never for long enough, counts as silent. */
#define BQ769X2_BYTE_TRIES	20
/* The read that is sent only to collect an answer */
#define BQ769X2_NO_OPERATION	BQ769X2_SAFETY_A
/* A read's data byte. If one bit makes a write of that read, 0 would complete a subcommand. */
#define BQ769X2_FILLER		0xff

struct bq769x2_spi {
	struct bq769x2_bus bus;
	ktime_t last_frame;
	u8 last_command;
	u8 tx[BQ769X2_FRAME_BYTES] __aligned(IIO_DMA_MINALIGN);
	u8 rx[BQ769X2_FRAME_BYTES] __aligned(IIO_DMA_MINALIGN);
};

/*
 * Send one frame. @answer is that to the frame before it, from bq769x2_spi_unpack().
 * Each frame is a message of its own, since some controllers ignore cs_change_delay.
 */
static int bq769x2_spi_exchange(struct bq769x2_spi *link, u8 command, u8 data, int *answer)
{
	struct spi_transfer frame = {
		.tx_buf = link->tx,
		.rx_buf = link->rx,
		.len = BQ769X2_FRAME_BYTES - !link->bus.crc,
	};
	int ret;

	bq769x2_spi_pack(link->tx, command, data);
	bms_sleep_until(ktime_add_us(link->last_frame, BQ769X2_GAP_US));
	ret = spi_sync_transfer(to_spi_device(link->bus.dev), &frame, 1);
	link->last_frame = ktime_get();
	bms_trace_frame(link->bus.dev, link->tx, ret ? NULL : link->rx, frame.len);

	*answer = bq769x2_spi_unpack(link->rx, link->bus.crc, link->last_command);
	link->last_command = command;

	return ret;
}

static int bq769x2_spi_await_ready(struct bq769x2_spi *link)
{
	ktime_t deadline = ktime_add_ms(ktime_get(), BQ769X2_SILENCE_MS);
	unsigned int gap_us = BQ769X2_GAP_US, late_frames = 0;
	int ret, answer;

	/* Answers come a frame late, so it takes two to show that the chip is still not ready. */
	while (late_frames < 2) {
		bms_sleep_until(ktime_add_us(link->last_frame, gap_us));
		late_frames += ktime_after(ktime_get(), deadline);
		ret = bq769x2_spi_exchange(link, BQ769X2_NO_OPERATION, BQ769X2_FILLER, &answer);
		if (ret || answer != -EBUSY)
			return ret;

		gap_us = min_t(unsigned int, 2 * gap_us, BQ769X2_LONGEST_GAP_US);
	}

	return -ENXIO;
}

/*
 * Send @len commands for successive registers, and collect their answers in @data.
 * Returns how many were answered before the chip was not ready, or an errno.
 */
static int bq769x2_spi_run(struct bq769x2_spi *link, u8 command, u8 *data, size_t len)
{
	int ret, answer;
	size_t done;

	/* A frame that meets no answer may be lost too, and the next answer an old one. */
	ret = bq769x2_spi_exchange(link, command,
				   command & BQ769X2_SPI_WRITE ? *data : BQ769X2_FILLER, &answer);
	if (ret || answer == -EBUSY)
		return ret;

	for (done = 0; done < len; done++) {
		ret = bq769x2_spi_exchange(link, done + 1 < len ? ++command : BQ769X2_NO_OPERATION,
					   BQ769X2_FILLER, &answer);
		if (ret)
			return ret;
		if (answer < 0)
			return answer == -EBUSY ? done : answer;

		data[done] = answer;
	}

	return len;
}

static int bq769x2_spi_read(struct bq769x2_bus *bus, u8 reg, u8 *data, size_t len)
{
	struct bq769x2_spi *link = container_of(bus, struct bq769x2_spi, bus);
	unsigned int tries = 0;
	size_t done = 0;
	int ret;

	while (tries < BQ769X2_BYTE_TRIES) {
		ret = bq769x2_spi_run(link, reg + done, data + done, len - done);
		if (ret < 0)
			return ret;

		done += ret;
		if (done == len)
			return 0;

		tries = ret ? 1 : tries + 1;
		ret = bq769x2_spi_await_ready(link);
		if (ret)
			return ret;
	}

	return -ENXIO;
}

static int bq769x2_spi_write_byte(struct bq769x2_spi *link, u8 reg, u8 byte)
{
	unsigned int tries;
	u8 echo = byte;
	int ret;

	for (tries = 0; tries < BQ769X2_BYTE_TRIES; tries++) {
		ret = bq769x2_spi_run(link, BQ769X2_SPI_WRITE | reg, &echo, 1);
		if (ret)
			return ret < 0 ? ret : echo == byte ? 0 : -EBADMSG;

		ret = bq769x2_spi_await_ready(link);
		if (ret)
			return ret;

		/* This byte starts a subcommand, which must not run twice if it toggles. */
		if (reg == BQ769X2_SUBCOMMAND + 1)
			return -EINPROGRESS;
	}

	return -ENXIO;
}

/* Byte by byte: after a lost low byte, a subcommand's high byte would run another one. */
static int bq769x2_spi_write(struct bq769x2_bus *bus, u8 reg, const u8 *data, size_t len)
{
	struct bq769x2_spi *link = container_of(bus, struct bq769x2_spi, bus);
	int ret = 0;

	while (len-- && !ret)
		ret = bq769x2_spi_write_byte(link, reg++, *data++);

	return ret;
}

static int bq769x2_spi_probe(struct spi_device *spi)
{
	struct device *dev = &spi->dev;
	struct bq769x2_spi *link;
	int ret;

	ret = bms_spi_setup(spi, BQ769X2_SPI_MIN_HZ, BQ769X2_SPI_MAX_HZ);
	if (ret)
		return ret;

	link = devm_kzalloc(dev, sizeof(*link), GFP_KERNEL);
	if (!link)
		return -ENOMEM;

	/* The last binding's last frame may have only just ended. */
	link->last_frame = ktime_get();
	link->bus.dev = dev;
	link->bus.is_spi = true;
	link->bus.read = bq769x2_spi_read;
	link->bus.write = bq769x2_spi_write;

	return bq769x2_probe(&link->bus, spi_get_device_match_data(spi), spi->irq);
}

static const struct of_device_id bq769x2_of_match[] = {
	{ .compatible = "ti,bq76942", .data = &bq76942_part },
	{ .compatible = "ti,bq769142", .data = &bq769142_part },
	{ .compatible = "ti,bq76952", .data = &bq76952_part },
	{ .compatible = "ti,bq76972", .data = &bq76972_part },
	{ }
};
MODULE_DEVICE_TABLE(of, bq769x2_of_match);

static const struct spi_device_id bq769x2_spi_ids[] = {
	{ "bq76942", (kernel_ulong_t)&bq76942_part },
	{ "bq769142", (kernel_ulong_t)&bq769142_part },
	{ "bq76952", (kernel_ulong_t)&bq76952_part },
	{ "bq76972", (kernel_ulong_t)&bq76972_part },
	{ }
};
MODULE_DEVICE_TABLE(spi, bq769x2_spi_ids);

static struct spi_driver bq769x2_spi_driver = {
	.driver = {
		.name = "bq769x2",
		.of_match_table = bq769x2_of_match,
		.dev_groups = bq769x2_groups,
		.pm = pm_sleep_ptr(&bms_pm_ops),
	},
	.id_table = bq769x2_spi_ids,
	.probe = bq769x2_spi_probe,
	.shutdown = bms_spi_shutdown,
};
module_spi_driver(bq769x2_spi_driver);

MODULE_DESCRIPTION("Texas Instruments BQ769x2 battery monitors on SPI");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_NAMESPACE);
