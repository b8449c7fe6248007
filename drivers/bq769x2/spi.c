// SPDX-License-Identifier: GPL-2.0-only
/* BQ769x2 battery monitors on SPI: one byte to a frame, each answered in the next */

#include <linux/delay.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/spi/spi.h>

#include "../core/spi.h"
#include "bus.h"

#define BQ769X2_SPI_MIN_HZ	50000
#define BQ769X2_SPI_MAX_HZ	2000000
#define BQ769X2_FRAME_BYTES	3
#define BQ769X2_FRAMES		(BQ769X2_WINDOW_BYTES + 1)
#define BQ769X2_GAP_US		55
/* The oscillator stays on for at least a second. */
#define BQ769X2_AWAKE_MS	800
#define BQ769X2_OSCILLATOR_US	4600

struct bq769x2_spi {
	struct bq769x2_bus bus;
	ktime_t last_frame;
	bool in_step;
	struct spi_transfer frames[BQ769X2_FRAMES];
	u8 tx[BQ769X2_FRAMES][BQ769X2_FRAME_BYTES] __aligned(IIO_DMA_MINALIGN);
	u8 rx[BQ769X2_FRAMES][BQ769X2_FRAME_BYTES] __aligned(IIO_DMA_MINALIGN);
};

/* Send @count frames, and one more that only collects the last answer. */
static int bq769x2_spi_send(struct bq769x2_spi *link, unsigned int count)
{
	unsigned int i;
	int ret;

	bq769x2_spi_pack(link->tx[count], BQ769X2_BATTERY_STATUS, 0);
	for (i = 0; i <= count; i++)
		link->frames[i] = (struct spi_transfer){
			.tx_buf = link->tx[i],
			.rx_buf = link->rx[i],
			.len = BQ769X2_FRAME_BYTES - !link->bus.crc,
			.cs_change = i < count,
			.cs_change_delay = { BQ769X2_GAP_US, SPI_DELAY_UNIT_USECS },
		};

	bms_sleep_until(ktime_add_us(link->last_frame, BQ769X2_GAP_US));
	ret = spi_sync_transfer(to_spi_device(link->bus.dev), link->frames, count + 1);
	link->last_frame = ktime_get();
	link->in_step = !ret;
	for (i = 0; i <= count; i++)
		bms_trace_frame(link->bus.dev, link->tx[i], ret ? NULL : link->rx[i],
				link->frames[i].len);

	return ret;
}

/* A frame that finds the oscillator off is lost, so that must be one that does not matter. */
static int bq769x2_spi_wake(struct bq769x2_spi *link)
{
	int ret;

	if (link->in_step && ktime_ms_delta(ktime_get(), link->last_frame) < BQ769X2_AWAKE_MS)
		return 0;

	ret = bq769x2_spi_send(link, 0);
	if (!ret && bq769x2_spi_unpack(link->rx[0], link->bus.crc, BQ769X2_BATTERY_STATUS) < 0)
		fsleep(BQ769X2_OSCILLATOR_US);

	return ret;
}

static int bq769x2_spi_answer(struct bq769x2_spi *link, unsigned int frame)
{
	int ret = bq769x2_spi_unpack(link->rx[frame + 1], link->bus.crc, link->tx[frame][0]);

	if (ret >= 0)
		return ret;

	link->in_step = false;

	return -EBADMSG;
}

static int bq769x2_spi_read(struct bq769x2_bus *bus, u8 reg, u8 *data, size_t len)
{
	struct bq769x2_spi *link = container_of(bus, struct bq769x2_spi, bus);
	unsigned int i;
	int ret;

	ret = bq769x2_spi_wake(link);
	if (ret)
		return ret;

	for (i = 0; i < len; i++)
		bq769x2_spi_pack(link->tx[i], reg + i, 0);
	ret = bq769x2_spi_send(link, len);

	for (i = 0; i < len && ret >= 0; i++) {
		ret = bq769x2_spi_answer(link, i);
		data[i] = ret;
	}

	return min(ret, 0);
}

/* Byte by byte: after a lost low byte, a subcommand's high byte would run another one. */
static int bq769x2_spi_write(struct bq769x2_bus *bus, u8 reg, const u8 *data, size_t len)
{
	struct bq769x2_spi *link = container_of(bus, struct bq769x2_spi, bus);
	int ret = bq769x2_spi_wake(link);

	for (; len && !ret; len--, reg++, data++) {
		bq769x2_spi_pack(link->tx[0], BQ769X2_SPI_WRITE | reg, *data);
		ret = bq769x2_spi_send(link, 1);
		if (!ret && bq769x2_spi_answer(link, 0) != *data)
			ret = -EBADMSG;
	}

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
	{ .compatible = "ti,bq76952", .data = &bq76952_part },
	{ }
};
MODULE_DEVICE_TABLE(of, bq769x2_of_match);

static const struct spi_device_id bq769x2_spi_ids[] = {
	{ "bq76942", (kernel_ulong_t)&bq76942_part },
	{ "bq76952", (kernel_ulong_t)&bq76952_part },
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
