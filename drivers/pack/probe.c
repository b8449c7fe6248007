// SPDX-License-Identifier: GPL-2.0-only
/* A supervisor for a pack of battery monitors: probe, suspend and shutdown */

#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>

#include "current.h"
#include "lines.h"

struct bms_pack_device {
	struct bms_supervisor sup;
	struct bms_source host;
	struct bms_sensor sensor;
	struct bms_battery battery;
	struct bms_lines lines;
};

static int bms_host_label(const struct bms_source *source, int index, char *label, size_t size)
{
	return scnprintf(label, size, "host");
}

static int bms_check_current_limits(struct bms_supervisor *sup)
{
	const struct bms_description *description = &sup->description;
	struct bms_snapshot pack;
	bool has_current;

	bms_take_snapshot(sup, &pack);
	has_current = pack.ranges[BMS_ROLE_CURRENT].count;

	if (has_current && (!description->charge_max_ua || !description->discharge_max_ua))
		return dev_err_probe(sup->dev, -EINVAL,
				     "%pfw: %s-current-max-microamp is missing, and the pack has a current\n",
				     dev_fwnode(sup->dev),
				     description->charge_max_ua ? "discharge" : "charge");
	if (!has_current && (description->charge_max_ua || description->discharge_max_ua))
		return dev_err_probe(sup->dev, -EINVAL,
				     "%pfw: there is a limit for the current, but no io-channels to measure it\n",
				     dev_fwnode(sup->dev));

	return 0;
}

static int bms_pack_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct bms_pack_device *device;
	struct bms_supervisor *sup;
	struct bms_span span = { };

	device = devm_kzalloc(dev, sizeof(*device), GFP_KERNEL);
	if (!device)
		return -ENOMEM;

	platform_set_drvdata(pdev, device);
	sup = &device->sup;
	bms_state_init(sup, dev);
	device->host.label = bms_host_label;
	bms_add_source(sup, &device->host);

	/* The lines' thread comes last, so at unbind the OK line goes off before all else. */
	return devm_bms_describe_supervisor(dev, &sup->description) ?:
	       devm_bms_lines_get(&device->lines, sup) ?:
	       devm_bms_sensor_get(&device->sensor, sup) ?:
	       devm_bms_watch_monitors(sup, &span) ?:
	       devm_bms_sensor_start(&device->sensor) ?:
	       bms_check_current_limits(sup) ?:
	       devm_bms_battery_register(&device->battery, sup, &span) ?:
	       devm_bms_lines_start(&device->lines, &device->battery);
}

static void bms_pack_shutdown(struct platform_device *pdev)
{
	struct bms_pack_device *device = platform_get_drvdata(pdev);

	bms_lines_stop(&device->lines);
	bms_sensor_suspend(&device->sensor, true);
}

/* Before any device is suspended: the lines' controller, the current's sensor or a monitor */
static int bms_pack_prepare(struct device *dev)
{
	struct bms_pack_device *device = dev_get_drvdata(dev);

	bms_note_alarms(&device->sup, &device->host, BMS_FAULT_SUSPENDED);
	bms_sensor_suspend(&device->sensor, true);

	return 0;
}

static void bms_pack_complete(struct device *dev)
{
	struct bms_pack_device *device = dev_get_drvdata(dev);

	bms_sensor_suspend(&device->sensor, false);
	bms_note_alarms(&device->sup, &device->host, 0);
}

static const struct dev_pm_ops bms_pack_pm_ops = {
	.prepare = bms_pack_prepare,
	.complete = bms_pack_complete,
};

static const struct of_device_id bms_pack_of_match[] = {
	{ .compatible = "battery-monitor-pack" },
	{ }
};
MODULE_DEVICE_TABLE(of, bms_pack_of_match);

static struct platform_driver bms_pack_driver = {
	.driver = {
		.name = "battery-monitor-pack",
		.of_match_table = bms_pack_of_match,
		.pm = pm_sleep_ptr(&bms_pack_pm_ops),
	},
	.probe = bms_pack_probe,
	.shutdown = bms_pack_shutdown,
};
module_platform_driver(bms_pack_driver);

MODULE_DESCRIPTION("Supervisor and power supply for a pack of battery monitors");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_NAMESPACE);
