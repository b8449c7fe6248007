// SPDX-License-Identifier: GPL-2.0-only
/* Emulated battery monitor chips: the module and its table of parts. */

#include <linux/debugfs.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/property.h>

#include "ades1830/ades1830.h"
#include "bq769x2/bq769x2.h"
#include "common/sim.h"
#include "ltc681x/ltc681x.h"
#include "max1785x/max1785x.h"

static struct dentry *bms_sim_root;

static const struct of_device_id bms_sim_of_match[] = {
#ifdef BMS_SIM_HAS_ades1830
	{ .compatible = "bms-sim,adbms6830", .data = &bms_sim_adbms6830 },
	{ .compatible = "bms-sim,ades1830", .data = &bms_sim_ades1830 },
	{ .compatible = "bms-sim,ades1831", .data = &bms_sim_ades1831 },
#endif
#ifdef BMS_SIM_HAS_bq769x2
	{ .compatible = "bms-sim,bq769142", .data = &bms_sim_bq769142.part },
	{ .compatible = "bms-sim,bq76942", .data = &bms_sim_bq76942.part },
	{ .compatible = "bms-sim,bq76952", .data = &bms_sim_bq76952.part },
	{ .compatible = "bms-sim,bq76972", .data = &bms_sim_bq76972.part },
#endif
#ifdef BMS_SIM_HAS_ltc681x
	{ .compatible = "bms-sim,adbms1818", .data = &bms_sim_adbms1818.part },
	{ .compatible = "bms-sim,ltc6804", .data = &bms_sim_ltc6804.part },
	{ .compatible = "bms-sim,ltc6804-2", .data = &bms_sim_ltc6804_2.part },
	{ .compatible = "bms-sim,ltc6811", .data = &bms_sim_ltc6811.part },
	{ .compatible = "bms-sim,ltc6811-2", .data = &bms_sim_ltc6811_2.part },
	{ .compatible = "bms-sim,ltc6812", .data = &bms_sim_ltc6812.part },
	{ .compatible = "bms-sim,ltc6813", .data = &bms_sim_ltc6813.part },
#endif
#ifdef BMS_SIM_HAS_max1785x
	{ .compatible = "bms-sim,max17852", .data = &bms_sim_max17852 },
	{ .compatible = "bms-sim,max17853", .data = &bms_sim_max17853 },
#endif
	{ }
};
MODULE_DEVICE_TABLE(of, bms_sim_of_match);

static int bms_sim_probe(struct platform_device *pdev)
{
	const struct bms_sim_part *part = device_get_match_data(&pdev->dev);

	return part ? bms_sim_pack_probe(&pdev->dev, part, bms_sim_root) : -ENODEV;
}

static struct platform_driver bms_sim_driver = {
	.driver = {
		.name = "bms-sim",
		.of_match_table = bms_sim_of_match,
	},
	.probe = bms_sim_probe,
};

static int __init bms_sim_init(void)
{
	int ret;

	bms_sim_root = debugfs_create_dir("bms-sim", NULL);
	ret = platform_driver_register(&bms_sim_driver);
	if (ret)
		debugfs_remove(bms_sim_root);

	return ret;
}
module_init(bms_sim_init);

static void __exit bms_sim_exit(void)
{
	platform_driver_unregister(&bms_sim_driver);
	debugfs_remove(bms_sim_root);
}
module_exit(bms_sim_exit);

MODULE_DESCRIPTION("Emulated battery monitor chips");
MODULE_LICENSE("GPL");
