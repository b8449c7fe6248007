// SPDX-License-Identifier: GPL-2.0-only
/* A chain of battery monitors as a driver sees it: probe, suspend and shutdown */

#include <linux/module.h>

#include "../chain/client.h"
#include "../chain/thread.h"
#include "device.h"

/**
 * devm_bms_chain_alloc() - read a pack's description from firmware
 * @dev: the bus device
 * @info: the part. It must outlive the binding of @dev
 * @priv_size: of &bms_chain.priv, which is zeroed
 *
 * Return: the chain, for devm_bms_chain_register(), or an error pointer.
 */
struct bms_chain *devm_bms_chain_alloc(struct device *dev, const struct bms_chip_info *info,
				       size_t priv_size)
{
	struct bms_monitor *mon;

	if (WARN_ON(info->num_cells > BMS_MAX_CELLS || info->num_settings > BMS_MAX_SETTINGS))
		return ERR_PTR(-EINVAL);

	mon = devm_bms_monitor_create(dev, info);
	if (IS_ERR(mon))
		return ERR_CAST(mon);

	mon->chain.priv = devm_kzalloc(dev, priv_size, GFP_KERNEL);
	if (!mon->chain.priv)
		return ERR_PTR(-ENOMEM);
	dev_set_drvdata(dev, &mon->chain);

	return &mon->chain;
}
EXPORT_SYMBOL_NS_GPL(devm_bms_chain_alloc, BMS_NAMESPACE);

static int bms_add_device(struct bms_monitor *mon, const struct bms_string *string)
{
	struct bms_device *device;
	struct iio_dev *indio_dev;
	int ret;

	indio_dev = devm_iio_device_alloc(mon->chain.dev,
					  struct_size(device, timer_s, string->num_cells));
	if (!indio_dev)
		return -ENOMEM;

	device = iio_priv(indio_dev);
	device->mon = mon;
	device->string = string;
	device->indio_dev = indio_dev;
	indio_dev->name = mon->chain.info->name;
	indio_dev->label = string->label;
	if (string->node)
		device_set_node(&indio_dev->dev, string->node);

	bms_balance_files_init(device);

	ret = bms_channels_init(device) ?: bms_buffer_init(device) ?:
	      devm_bms_register_and_listen(device);

	/* Registering has put the node's label back, which may be another string's too. */
	indio_dev->label = string->label;

	return ret;
}

/**
 * devm_bms_chain_register() - start a chain and give it to user space
 * @chain: from devm_bms_chain_alloc()
 *
 * Whatever the operations use must be set up, through devm, before this call.
 *
 * Return: 0 or an errno.
 */
int devm_bms_chain_register(struct bms_chain *chain)
{
	struct bms_monitor *mon = to_bms_monitor(chain);
	unsigned int i;
	int ret;

	ret = bms_check_properties(chain->dev);
	if (ret < 0)
		return ret;

	ret = devm_bms_monitor_start(mon);
	for (i = 0; !ret && i < mon->pack->num_strings; i++)
		ret = bms_add_device(mon, &mon->pack->strings[i]);

	/* At unbind this comes first, while the devices can still tell their listeners. */
	ret = ret ?: devm_add_action_or_reset(chain->dev, bms_monitor_end, mon);
	if (!ret)
		bms_clients_offer(mon);

	return ret;
}
EXPORT_SYMBOL_NS_GPL(devm_bms_chain_register, BMS_NAMESPACE);

struct bms_chain *bms_chain_of(struct device *dev)
{
	return dev_get_drvdata(dev);
}
EXPORT_SYMBOL_NS_GPL(bms_chain_of, BMS_NAMESPACE);

/* For the bus driver's shutdown hook: opens all switches, for good. */
void bms_shutdown(struct device *dev)
{
	bms_monitor_end(to_bms_monitor(bms_chain_of(dev)));
}
EXPORT_SYMBOL_NS_GPL(bms_shutdown, BMS_NAMESPACE);

static int bms_suspend(struct device *dev)
{
	return bms_monitor_suspend(to_bms_monitor(bms_chain_of(dev)), true);
}

static int bms_resume(struct device *dev)
{
	return bms_monitor_suspend(to_bms_monitor(bms_chain_of(dev)), false);
}

const struct dev_pm_ops bms_pm_ops = {
	SYSTEM_SLEEP_PM_OPS(bms_suspend, bms_resume)
};
EXPORT_SYMBOL_NS_GPL(bms_pm_ops, BMS_NAMESPACE);

MODULE_DESCRIPTION("IIO core for battery monitor chips");
MODULE_LICENSE("GPL");
