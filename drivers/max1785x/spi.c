// SPDX-License-Identifier: GPL-2.0-only
/* MAX17852 and MAX17853 battery monitors behind one or two MAX17841B bridges */

#include <linux/delay.h>
#include <linux/log2.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/property.h>

#include "max1785x.h"

#define MAX1785X_SCALE(mv)	{ .numerator = (mv), .denominator = MAX1785X_CODES }

/* In the order of their codes */
static const int max1785x_ratios[] = { 1, 4, 8, 16, 32, 64, 128 };

static const struct bms_setting max1785x_oversampling = {
	.info = IIO_CHAN_INFO_OVERSAMPLING_RATIO,
	.scope = BMS_SCOPE_ALL,
	.type = IIO_VAL_INT,
	.values = max1785x_ratios,
	.num_values = ARRAY_SIZE(max1785x_ratios),
	.property = "oversampling-ratio",
};

static const struct bms_extra max1785x_extras[MAX1785X_EXTRAS] = {
	[MAX1785X_EXTRA_SUM] = { "sum", IIO_VOLTAGE, MAX1785X_SCALE(MAX1785X_BLOCK_MV) },
	[MAX1785X_EXTRA_DIE] = { "die", IIO_TEMP },
};

/* The last is only for a chain with internal loop-back. */
static const struct bms_attribute max1785x_attributes[] = {
	{ .name = "active_path", .show = max1785x_path_show },
	{ .name = MAX1785X_BREAK_ATTRIBUTE, .show = max1785x_break_show },
};

static const struct bms_ops max1785x_ops = {
	.start = max1785x_start,
	.stop = max1785x_stop,
	.scan = max1785x_scan,
	.scan_time_ns = max1785x_scan_time_ns,
	.set_switches = max1785x_set_switches,
	.diagnose = max1785x_diagnose,
	.write_mux = max1785x_write_mux,
};

#define MAX1785X_INFO(part, pins, i2c_pins) {				\
	.name = part,							\
	.ops = &max1785x_ops,						\
	.max_chips = BMS_MAX_CHIPS,					\
	.num_cells = MAX1785X_CELLS,					\
	.num_pins = pins,						\
	.cell_scale = MAX1785X_SCALE(MAX1785X_CELL_MV),			\
	.pin_scale = MAX1785X_SCALE(MAX1785X_VAA_MV),			\
	.divider_uv = MAX1785X_VAA_MV * 1000,				\
	.mux_pins[BMS_MUX_I2C] = i2c_pins,				\
	.mux_pins[BMS_MUX_LINES] = GENMASK(MAX17853_PINS - 1, 0),	\
	.extras = max1785x_extras,					\
	.num_extras = MAX1785X_EXTRAS,					\
	.settings = &max1785x_oversampling,				\
	.num_settings = 1,						\
	.attributes = max1785x_attributes,				\
	.num_attributes = ARRAY_SIZE(max1785x_attributes) - 1,		\
	.tests = BIT(BMS_TEST_OPEN_WIRE) | BIT(BMS_TEST_SELF),		\
	.watchdog_ms = MAX1785X_TIMER_S * 1100,				\
	.idle_ms = 3000,						\
	.has_timer = true,						\
	.no_neighbours = true,						\
}

static const struct bms_chip_info max17852_info =
	MAX1785X_INFO("max17852", MAX17852_PINS, MAX17852_I2C_PINS);
static const struct bms_chip_info max17853_info = MAX1785X_INFO("max17853", MAX17853_PINS, 0);

/* The down path's bridge has a node of its own, and does nothing until a chain takes it. */
static int max17841_probe(struct spi_device *spi)
{
	struct max17841 *bridge = devm_max17841_get(spi);

	if (IS_ERR(bridge))
		return PTR_ERR(bridge);

	spi_set_drvdata(spi, bridge);

	return min(bms_check_properties(&spi->dev), 0);
}

static const struct of_device_id max17841_of_match[] = {
	{ .compatible = "adi,max17841b" },
	{ }
};

static const struct spi_device_id max17841_spi_ids[] = {
	{ "max17841b" },
	{ }
};

static struct spi_driver max17841_driver = {
	.driver = {
		.name = "max17841b",
		.of_match_table = max17841_of_match,
	},
	.id_table = max17841_spi_ids,
	.probe = max17841_probe,
};

static int max1785x_get_down_bridge(struct max1785x *max)
{
	struct device *dev = max->chain->dev, *down;
	struct fwnode_handle *node;
	struct device_link *link;
	bool is_bridge;

	if (!bms_property_present(dev, dev_fwnode(dev), "adi,down-path-bridge"))
		return 0;
	if (max->internal_loopback)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: give adi,down-path-bridge or adi,internal-loopback, not both\n",
				     dev_fwnode(dev));

	node = fwnode_find_reference(dev_fwnode(dev), "adi,down-path-bridge", 0);
	is_bridge = !IS_ERR(node) && fwnode_device_is_available(node) &&
		    fwnode_property_match_string(node, "compatible",
						 max17841_of_match[0].compatible) >= 0;
	down = is_bridge ? driver_find_device_by_fwnode(&max17841_driver.driver, node) : NULL;
	fwnode_handle_put(node);
	if (!is_bridge)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: adi,down-path-bridge must point to an enabled %s node\n",
				     dev_fwnode(dev), max17841_of_match[0].compatible);
	if (!down)
		return dev_err_probe(dev, -EPROBE_DEFER, "waiting for the down path's bridge\n");

	/* The link unbinds this device first. A bridge is listed only once its probe is over. */
	link = device_link_add(dev, down, DL_FLAG_AUTOREMOVE_CONSUMER);
	max->bridges[MAX1785X_DOWN] = dev_get_drvdata(down);
	put_device(down);
	if (!link)
		return -ENOMEM;

	return READ_ONCE(link->status) == DL_STATE_CONSUMER_PROBE ? 0 : -EPROBE_DEFER;
}

static int max1785x_describe(struct max1785x *max)
{
	struct device *dev = max->chain->dev;
	struct max1785x_uart *uart = &max->uart;
	const struct bms_number numbers[] = {
		{ "current-speed", 500000, 2000000, 2000000, &uart->baud },
		{ "adi,open-wire-time-us", 500, 1000000, 50000, &max->open_wire_us },
		{ "adi,power-down-time-ms", 10, 10000, 500, &max->power_down_ms },
		{ "adi,reply-timeout-us", 200, 100000, 2000, &uart->timeout_us },
		{ "adi,switch-drop-min-microvolt", 0, 2400000, 0, &max->switch_drop_uv[0] },
		{ "adi,switch-drop-max-microvolt", 1000, 2400000, 1000000,
		  &max->switch_drop_uv[1] },
	};
	int ret;

	ret = bms_property_numbers(dev, numbers, ARRAY_SIZE(numbers));
	if (ret)
		return ret;

	if (uart->baud % 500000 || !is_power_of_2(uart->baud / 500000))
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: current-speed is %u; allowed: 500000 1000000 2000000\n",
				     dev_fwnode(dev), uart->baud);
	if (max->switch_drop_uv[0] >= max->switch_drop_uv[1])
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: adi,switch-drop-min-microvolt is %u; allowed: under %u\n",
				     dev_fwnode(dev), max->switch_drop_uv[0],
				     max->switch_drop_uv[1]);

	return 0;
}

static int max1785x_take_bridges(struct bms_chain *chain, void *data)
{
	struct max1785x *max = chain->priv;
	enum max1785x_path path;

	for (path = 0; path < MAX1785X_PATHS; path++)
		if (max->bridges[path])
			max->bridges[path]->chain = chain;
	max1785x_stop(chain);

	return 0;
}

static int max1785x_probe(struct spi_device *spi)
{
	const struct bms_chip_info *part = spi_get_device_match_data(spi);
	struct device *dev = &spi->dev;
	struct bms_chip_info *info;
	bool internal_loopback;
	struct bms_chain *chain;
	struct max1785x *max;
	int ret;

	if (!part)
		return -ENODEV;

	info = devm_kmemdup(dev, part, sizeof(*part), GFP_KERNEL);
	if (!info)
		return -ENOMEM;

	internal_loopback = bms_property_present(dev, dev_fwnode(dev), "adi,internal-loopback");
	if (internal_loopback)
		info->num_attributes++;

	chain = devm_bms_chain_alloc(dev, info, sizeof(*max));
	if (IS_ERR(chain))
		return PTR_ERR(chain);

	max = chain->priv;
	max->chain = chain;
	max->uart.chain = chain;
	max->internal_loopback = internal_loopback;
	max->chain_break = MAX1785X_NO_BREAK;

	ret = max1785x_describe(max) ?: max1785x_get_down_bridge(max);
	if (ret)
		return ret;

	max->bridges[MAX1785X_UP] = devm_max17841_get(spi);
	if (IS_ERR(max->bridges[MAX1785X_UP]))
		return PTR_ERR(max->bridges[MAX1785X_UP]);

	/* A boot loader may have left the chain awake, with settings that we know nothing of. */
	ret = bms_call(chain, max1785x_take_bridges, NULL);
	if (ret)
		return ret;

	fsleep(max->power_down_ms * USEC_PER_MSEC);

	return devm_bms_chain_register(chain);
}

static const struct of_device_id max1785x_of_match[] = {
	{ .compatible = "adi,max17852", .data = &max17852_info },
	{ .compatible = "adi,max17853", .data = &max17853_info },
	{ }
};
MODULE_DEVICE_TABLE(of, max1785x_of_match);

static const struct spi_device_id max1785x_spi_ids[] = {
	{ "max17852", (kernel_ulong_t)&max17852_info },
	{ "max17853", (kernel_ulong_t)&max17853_info },
	{ }
};
MODULE_DEVICE_TABLE(spi, max1785x_spi_ids);

static struct spi_driver max1785x_driver = {
	.driver = {
		.name = "max1785x",
		.of_match_table = max1785x_of_match,
		.pm = pm_sleep_ptr(&bms_pm_ops),
	},
	.id_table = max1785x_spi_ids,
	.probe = max1785x_probe,
	.shutdown = bms_spi_shutdown,
};

static int __init max1785x_init(void)
{
	int ret = spi_register_driver(&max17841_driver);

	if (ret)
		return ret;

	ret = spi_register_driver(&max1785x_driver);
	if (ret)
		spi_unregister_driver(&max17841_driver);

	return ret;
}
module_init(max1785x_init);

static void __exit max1785x_exit(void)
{
	spi_unregister_driver(&max1785x_driver);
	spi_unregister_driver(&max17841_driver);
}
module_exit(max1785x_exit);

MODULE_DESCRIPTION("Analog Devices MAX17852 and MAX17853 battery monitors");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_NAMESPACE);
