// SPDX-License-Identifier: GPL-2.0-only
/* LTC6804, LTC6811, LTC6812, LTC6813 and ADBMS1818 battery monitors */

#include <linux/math.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/property.h>
#include <linux/spi/spi.h>

#include "../core/spi.h"
#include "ltc681x.h"

#define LTC681X_NF_PER_REPEAT	10
#define LTC681X_MAX_FILTER_NF	2000
#define LTC681X_MAX_FILTER_OHMS	10000
/* Up to this filter the input multiplexer settles by itself; a larger one needs six RC. */
#define LTC681X_SMALL_OHMS	100
#define LTC681X_SMALL_NF	10
#define LTC681X_PARK_RC		6

static const struct isospi_family ltc681x_family = {
	.pec = ISOSPI_PEC15,
	.max_hz = 1000000,
	.wake_us = 400,
	.cs_setup_ns = 1000,
	.cs_hold_ns = 950,
	.cs_gap_ns = 900,
	.cs_per_chip_ns = 70,
};

/* A second conversion is undefined, and a second STCOMM would send what the first has read. */
static bool ltc681x_may_repeat(u16 command)
{
	return command == ISOSPI_MUTE || command == ISOSPI_UNMUTE || command == LTC681X_CLRSCTRL ||
	       (command >= LTC681X_CLRCELL && command <= LTC681X_PLADC);
}

/* The PWM duties act only once the watchdog has expired, so they can hold a mark. */
static const struct isospi_ring_info ltc681x_ring = {
	.read_id = LTC681X_RDPWM,
	.write_id = LTC681X_WRPWM,
	.ripples = true,
	.may_repeat = ltc681x_may_repeat,
};

static int ltc681x_describe_addresses(struct ltc681x *ltc)
{
	unsigned int num_chips = ltc->chain->num_chips, chip;
	struct device *dev = ltc->chain->dev;
	u32 taken = 0;
	int count;

	count = bms_property_array(dev, dev_fwnode(dev), "adi,addresses", 0, LTC681X_MAX_ADDRESS,
				   ltc->addresses, ARRAY_SIZE(ltc->addresses));
	if (count < 0)
		return count;
	if (count && !ltc->part->addressed)
		return dev_err_probe(dev, -EINVAL, "%pfw: adi,addresses is only for the -2 parts\n",
				     dev_fwnode(dev));
	if (count && count != num_chips)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: adi,addresses has %d values; allowed: %u, one per chip\n",
				     dev_fwnode(dev), count, num_chips);

	for (chip = 0; chip < num_chips; chip++) {
		if (!count)
			ltc->addresses[chip] = chip;
		if (taken & BIT(ltc->addresses[chip]))
			return dev_err_probe(dev, -EINVAL, "%pfw: adi,addresses has %u twice\n",
					     dev_fwnode(dev), ltc->addresses[chip]);
		taken |= BIT(ltc->addresses[chip]);
	}

	return 0;
}

static int ltc681x_describe(struct ltc681x *ltc)
{
	struct device *dev = ltc->chain->dev;
	u32 filter_nf = LTC681X_SMALL_NF, filter_ohms = LTC681X_SMALL_OHMS;
	int ret;

	ret = bms_property_u32(dev, dev_fwnode(dev), "adi,filter-nanofarads", 1,
			       LTC681X_MAX_FILTER_NF, &filter_nf) ?:
	      bms_property_u32(dev, dev_fwnode(dev), "adi,filter-ohms", 1,
			       LTC681X_MAX_FILTER_OHMS, &filter_ohms);
	if (ret)
		return ret;

	if (filter_nf > LTC681X_SMALL_NF || filter_ohms > LTC681X_SMALL_OHMS)
		ltc->park_us = DIV_ROUND_UP(LTC681X_PARK_RC * filter_ohms * filter_nf,
					    NSEC_PER_USEC);
	ltc->open_wire_repeats = 1 + DIV_ROUND_UP(filter_nf, LTC681X_NF_PER_REPEAT);
	ltc->use_discharge_timer = bms_property_present(dev, dev_fwnode(dev),
							"adi,discharge-timer");

	return ltc681x_describe_addresses(ltc);
}

static int ltc681x_probe(struct spi_device *spi)
{
	const struct ltc681x_part *part = spi_get_device_match_data(spi);
	struct bms_chip_info *info;
	struct bms_chain *chain;
	struct ltc681x *ltc;
	int ret;

	if (!part)
		return -ENODEV;

	info = devm_kmemdup(&spi->dev, &part->info, sizeof(*info), GFP_KERNEL);
	if (!info)
		return -ENOMEM;

	chain = devm_bms_chain_alloc(&spi->dev, info, sizeof(*ltc));
	if (IS_ERR(chain))
		return PTR_ERR(chain);

	ltc = chain->priv;
	ltc->chain = chain;
	ltc->part = part;
	ltc->may_spread = true;
	ltc->setup.ops = &ltc681x_setup_ops;
	ltc->setup.link = &ltc->link;
	ltc->setup.can_mute = part->has_group_b;
	/* Other software may have sent CLRSTAT. */
	ltc->false_thsd = U32_MAX;

	ret = ltc681x_describe(ltc);
	if (ret)
		return ret;

	spi->mode |= SPI_MODE_3;
	ret = devm_isospi_init(&ltc->link, spi, &ltc681x_family, chain);
	if (ret)
		return ret;

	ret = devm_isospi_add_ring(&ltc->link, info, part->has_group_b ? &ltc681x_ring : NULL);
	if (ret)
		return ret;

	return devm_bms_chain_register(chain);
}

static const struct of_device_id ltc681x_of_match[] = {
	{ .compatible = "adi,adbms1818", .data = &adbms1818_part },
	{ .compatible = "adi,ltc6804-1", .data = &ltc6804_1_part },
	{ .compatible = "adi,ltc6804-2", .data = &ltc6804_2_part },
	{ .compatible = "adi,ltc6811-1", .data = &ltc6811_1_part },
	{ .compatible = "adi,ltc6811-2", .data = &ltc6811_2_part },
	{ .compatible = "adi,ltc6812-1", .data = &ltc6812_1_part },
	{ .compatible = "adi,ltc6813-1", .data = &ltc6813_1_part },
	{ }
};
MODULE_DEVICE_TABLE(of, ltc681x_of_match);

static const struct spi_device_id ltc681x_spi_ids[] = {
	{ "adbms1818", (kernel_ulong_t)&adbms1818_part },
	{ "ltc6804-1", (kernel_ulong_t)&ltc6804_1_part },
	{ "ltc6804-2", (kernel_ulong_t)&ltc6804_2_part },
	{ "ltc6811-1", (kernel_ulong_t)&ltc6811_1_part },
	{ "ltc6811-2", (kernel_ulong_t)&ltc6811_2_part },
	{ "ltc6812-1", (kernel_ulong_t)&ltc6812_1_part },
	{ "ltc6813-1", (kernel_ulong_t)&ltc6813_1_part },
	{ }
};
MODULE_DEVICE_TABLE(spi, ltc681x_spi_ids);

static struct spi_driver ltc681x_driver = {
	.driver = {
		.name = "ltc681x",
		.of_match_table = ltc681x_of_match,
		.pm = pm_sleep_ptr(&bms_pm_ops),
	},
	.id_table = ltc681x_spi_ids,
	.probe = ltc681x_probe,
	.shutdown = bms_spi_shutdown,
};
module_spi_driver(ltc681x_driver);

MODULE_DESCRIPTION("Analog Devices LTC681x battery monitors");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_NAMESPACE);
