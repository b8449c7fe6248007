// SPDX-License-Identifier: GPL-2.0-only
/* The bridge at a ring's far end. It has no registers, and only lends its chip select. */

#include <linux/atomic.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/property.h>

#include "ring.h"

#define ISOSPI_BRIDGE_COMPATIBLE	"adi,ltc6820"

static int isospi_bridge_probe(struct spi_device *spi)
{
	atomic_t *taken = devm_kzalloc(&spi->dev, sizeof(*taken), GFP_KERNEL);

	if (!taken)
		return -ENOMEM;

	spi_set_drvdata(spi, taken);

	return min(bms_check_properties(&spi->dev), 0);
}

static const struct of_device_id isospi_bridge_of_match[] = {
	{ .compatible = ISOSPI_BRIDGE_COMPATIBLE },
	{ }
};
MODULE_DEVICE_TABLE(of, isospi_bridge_of_match);

static const struct spi_device_id isospi_bridge_ids[] = {
	{ "adbms6821" },
	{ "adbms6822" },
	{ "ltc6820" },
	{ }
};
MODULE_DEVICE_TABLE(spi, isospi_bridge_ids);

static struct spi_driver isospi_bridge_driver = {
	.driver = {
		.name = "ltc6820",
		.of_match_table = isospi_bridge_of_match,
	},
	.id_table = isospi_bridge_ids,
	.probe = isospi_bridge_probe,
};
module_spi_driver(isospi_bridge_driver);

static void isospi_release_bridge(void *taken)
{
	atomic_set(taken, 0);
}

/* The device link unbinds, suspends and shuts down the monitor before its bridge. */
static int isospi_take_bridge(struct device *dev, struct device *bridge)
{
	if (!device_link_add(dev, bridge, DL_FLAG_AUTOPROBE_CONSUMER))
		return dev_err_probe(dev, -EINVAL, "cannot link to the bridge %s\n",
				     dev_name(bridge));
	if (READ_ONCE(bridge->links.status) != DL_DEV_DRIVER_BOUND)
		return dev_err_probe(dev, -EPROBE_DEFER, "the bridge %s has no driver\n",
				     dev_name(bridge));
	if (bridge->driver != &isospi_bridge_driver.driver ||
	    atomic_xchg(dev_get_drvdata(bridge), 1))
		return dev_err_probe(dev, -EBUSY, "the bridge %s is already in use\n",
				     dev_name(bridge));

	return devm_add_action_or_reset(dev, isospi_release_bridge, dev_get_drvdata(bridge));
}

/* The bridge that @property of @dev names, for as long as @dev is bound */
struct spi_device *devm_isospi_get_bridge(struct device *dev, const char *property)
{
	struct fwnode_handle *node = fwnode_find_reference(dev_fwnode(dev), property, 0);
	struct device *bridge;
	int ret;

	if (IS_ERR(node) || !fwnode_device_is_available(node) ||
	    fwnode_property_match_string(node, "compatible", ISOSPI_BRIDGE_COMPATIBLE) < 0) {
		fwnode_handle_put(node);
		return ERR_PTR(dev_err_probe(dev, -EINVAL,
					     "%pfw: %s must name an enabled node that is compatible with %s\n",
					     dev_fwnode(dev), property, ISOSPI_BRIDGE_COMPATIBLE));
	}

	bridge = bus_find_device_by_fwnode(&spi_bus_type, node);
	if (bridge)
		ret = isospi_take_bridge(dev, bridge);
	else
		ret = dev_err_probe(dev, -EPROBE_DEFER, "the bridge %pfw is not there\n", node);
	fwnode_handle_put(node);
	put_device(bridge);

	return ret ? ERR_PTR(ret) : to_spi_device(bridge);
}
