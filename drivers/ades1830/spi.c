// SPDX-License-Identifier: GPL-2.0-only
/* ADES1830, ADES1831 and ADBMS6830 battery monitors */

#include <linux/delay.h>
#include <linux/gpio/consumer.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/property.h>
#include <linux/regulator/consumer.h>
#include <linux/spi/spi.h>
#include <linux/units.h>

#include "../core/spi.h"
#include "ades1830.h"

#define ADES1830_INTERFACE_START_US	5000

struct ades1830_part {
	const char *name;
	unsigned int num_pins;
};

static const struct ades1830_part ades1830_part = { "ades1830", ADES1830_PINS - 1 };
static const struct ades1830_part ades1831_part = { "ades1831", ADES1830_PINS - 1 };
static const struct ades1830_part adbms6830_part = { "adbms6830", ADES1830_PINS };

static const struct isospi_family ades1830_family = {
	.pec = ISOSPI_PEC10,
	.max_hz = 2000000,
	.wake_us = 500,
	.cs_setup_ns = 500,
	.cs_hold_ns = 500,
	.cs_gap_ns = 2000,
};

/* A second SRST would wake the chips, and a second STCOMM send what the first has read. */
static bool ades1830_may_repeat(u16 command)
{
	return command != ADES1830_SRST && command != ISOSPI_STCOMM;
}

static const struct isospi_ring_info ades1830_ring = {
	.read_id = ADES1830_RDSID,
	.may_repeat = ades1830_may_repeat,
};

/* Hz and microhertz, for FC 1 to 7 */
static const int ades1830_corners[] = { 110, 0, 45, 0, 21, 0, 10, 0, 5, 0, 1, 250000, 0, 625000 };

static const struct bms_setting ades1830_filter = {
	.info = IIO_CHAN_INFO_LOW_PASS_FILTER_3DB_FREQUENCY,
	.scope = BMS_SCOPE_CELLS,
	.type = IIO_VAL_INT_PLUS_MICRO,
	.values = ades1830_corners,
	.num_values = ARRAY_SIZE(ades1830_corners) / 2,
	.initial = 3,
};

/* The filter follows a step to 95 % in three time constants: 3 / (2 pi) s at 1 Hz. */
#define ADES1830_LAG_AT_1_HZ_NS	477464829ULL

static u64 ades1830_lag_ns(struct bms_chain *chain)
{
	const int *corner = &ades1830_corners[2 * chain->settings[0]];
	const struct ades1830 *ades = chain->priv;

	if (ades->view != ADES1830_FILTERED)
		return 0;

	return div_u64(ADES1830_LAG_AT_1_HZ_NS * MICRO, corner[0] * MICRO + corner[1]);
}

static const struct bms_extra ades1830_extras[ADES1830_EXTRAS] = {
	[ADES1830_EXTRA_SUM] = { "sum", IIO_VOLTAGE, ADES1830_SUM_SCALE },
	[ADES1830_EXTRA_DIE] = { "die", IIO_TEMP },
	[ADES1830_EXTRA_VA] = { "va", IIO_VOLTAGE, ADES1830_SCALE },
	[ADES1830_EXTRA_VD] = { "vd", IIO_VOLTAGE, ADES1830_SCALE },
	[ADES1830_EXTRA_REFERENCE] = { "reference", IIO_VOLTAGE, ADES1830_SCALE },
};

static const struct bms_ops ades1830_ops = {
	.start = ades1830_start,
	.stop = ades1830_stop,
	.scan = ades1830_scan,
	.scan_time_ns = ades1830_scan_time_ns,
	.set_switches = ades1830_set_switches,
	.diagnose = ades1830_diagnose,
	.write_mux = ades1830_write_mux,
	.tend = ades1830_keep_awake,
	.lag_ns = ades1830_lag_ns,
};

static const struct bms_chip_info ades1830_template = {
	.ops = &ades1830_ops,
	.max_chips = BMS_MAX_CHIPS,
	.num_cells = ADES1830_CELLS,
	.cell_scale = ADES1830_SCALE,
	.pin_scale = ADES1830_SCALE,
	.divider_uv = 3000000,
	.mux_pins = {
		[BMS_MUX_I2C] = GENMASK(4, 3),
		[BMS_MUX_SPI] = GENMASK(4, 2),
		[BMS_MUX_LINES] = U32_MAX,
	},
	.extras = ades1830_extras,
	.num_extras = ADES1830_EXTRAS,
	.settings = &ades1830_filter,
	.num_settings = 1,
	.attributes = ades1830_attributes,
	.tests = BIT(BMS_TEST_OPEN_WIRE) | BIT(BMS_TEST_SELF),
	.watchdog_ms = 2300,
	.idle_ms = 1250,
};

static void ades1830_disable_interface(void *data)
{
	struct gpio_descs *enable = data;
	unsigned int i;

	for (i = 0; i < enable->ndescs; i++)
		gpiod_set_value_cansleep(enable->desc[i], 0);
}

static int ades1830_power_interface(struct device *dev)
{
	struct gpio_descs *enable;
	int ret;

	bms_property_present(dev, dev_fwnode(dev), "interface-supply");
	bms_property_present(dev, dev_fwnode(dev), "enable-gpios");

	ret = devm_regulator_get_enable_optional(dev, "interface");
	if (ret && ret != -ENODEV)
		return dev_err_probe(dev, ret, "cannot turn on interface-supply\n");

	enable = devm_gpiod_get_array_optional(dev, "enable", GPIOD_OUT_HIGH);
	if (IS_ERR(enable))
		return dev_err_probe(dev, PTR_ERR(enable), "cannot get enable-gpios\n");
	if (enable || !ret)
		fsleep(ADES1830_INTERFACE_START_US);

	return enable ? devm_add_action_or_reset(dev, ades1830_disable_interface, enable) : 0;
}

static int ades1830_read_threshold(struct ades1830 *ades)
{
	static const char name[] = "adi,comparison-threshold-microvolt";
	u32 uv = ades1830_thresholds_uv[ADES1830_DEFAULT_CTH];
	struct device *dev = ades->chain->dev;
	int ret;

	ret = bms_property_u32(dev, dev_fwnode(dev), name, 0, U32_MAX, &uv);
	if (ret)
		return ret;

	ret = ades1830_threshold_code(uv);
	if (ret < 0) {
		char allowed[ADES1830_THRESHOLDS * sizeof(" 40050")];

		for (int i = 0, len = 0; i < ADES1830_THRESHOLDS; i++)
			len += scnprintf(allowed + len, sizeof(allowed) - len, " %u",
					 ades1830_thresholds_uv[i]);

		return dev_err_probe(dev, ret, "%pfw: %s is %u; allowed:%s\n", dev_fwnode(dev),
				     name, uv, allowed);
	}

	ades->comparison.threshold = ret;

	return 0;
}

static int ades1830_probe(struct spi_device *spi)
{
	const struct ades1830_part *part = spi_get_device_match_data(spi);
	u32 mode = spi->mode & SPI_MODE_X_MASK;
	struct device *dev = &spi->dev;
	struct bms_chip_info *info;
	struct bms_chain *chain;
	struct ades1830 *ades;
	int ret;

	if (!part)
		return -ENODEV;
	if (mode != SPI_MODE_0 && mode != SPI_MODE_3)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: give both spi-cpol and spi-cpha, or neither\n",
				     dev_fwnode(dev));

	info = devm_kmemdup(dev, &ades1830_template, sizeof(*info), GFP_KERNEL);
	if (!info)
		return -ENOMEM;
	info->name = part->name;
	info->num_pins = bms_property_present(dev, dev_fwnode(dev), "adi,has-gpio10") ?
			 ADES1830_PINS : part->num_pins;
	info->num_attributes = ADES1830_ATTRIBUTES - ADES1830_PINS + info->num_pins;

	chain = devm_bms_chain_alloc(dev, info, sizeof(*ades));
	if (IS_ERR(chain))
		return PTR_ERR(chain);

	ades = chain->priv;
	ades->chain = chain;
	ades->info = info;
	ades->setup.ops = &ades1830_setup_ops;
	ades->setup.link = &ades->link;
	ades->setup.can_mute = true;

	ret = ades1830_read_threshold(ades);
	if (ret)
		return ret;

	ret = ades1830_power_interface(dev);
	if (ret)
		return ret;

	ret = devm_isospi_init(&ades->link, spi, &ades1830_family, chain);
	if (ret)
		return ret;

	ret = devm_isospi_add_ring(&ades->link, info, &ades1830_ring);
	if (ret)
		return ret;

	ret = devm_bms_chain_register(chain);
	if (ret)
		return ret;

	return ades1830_debugfs_init(ades);
}

static const struct of_device_id ades1830_of_match[] = {
	{ .compatible = "adi,adbms6830", .data = &adbms6830_part },
	{ .compatible = "adi,ades1830", .data = &ades1830_part },
	{ .compatible = "adi,ades1831", .data = &ades1831_part },
	{ }
};
MODULE_DEVICE_TABLE(of, ades1830_of_match);

static const struct spi_device_id ades1830_spi_ids[] = {
	{ "adbms6830", (kernel_ulong_t)&adbms6830_part },
	{ "ades1830", (kernel_ulong_t)&ades1830_part },
	{ "ades1831", (kernel_ulong_t)&ades1831_part },
	{ }
};
MODULE_DEVICE_TABLE(spi, ades1830_spi_ids);

static struct spi_driver ades1830_driver = {
	.driver = {
		.name = "ades1830",
		.of_match_table = ades1830_of_match,
		.pm = pm_sleep_ptr(&bms_pm_ops),
	},
	.id_table = ades1830_spi_ids,
	.probe = ades1830_probe,
	.shutdown = bms_spi_shutdown,
};
module_spi_driver(ades1830_driver);

MODULE_DESCRIPTION("Analog Devices ADES1830 battery monitors");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_NAMESPACE);
