// SPDX-License-Identifier: GPL-2.0-only
/* The pack as firmware describes it: chips, cells and settings */

#include <linux/device.h>
#include <linux/property.h>
#include <linux/kernel.h>

#include "limits.h"
#include "property.h"

static int bms_describe_chips(struct bms_chain *chain)
{
	const struct fwnode_handle *node = dev_fwnode(chain->dev);
	const struct bms_chip_info *info = chain->info;
	u32 cells[BMS_MAX_CHIPS];
	unsigned int i;
	int ret;

	chain->num_chips = 1;
	ret = bms_property_u32(chain->dev, node, "#daisy-chained-devices", 1, info->max_chips,
			       &chain->num_chips);
	if (ret)
		return ret;

	ret = bms_property_per_chip(chain, node, "cell-masks", 1, GENMASK(info->num_cells - 1, 0),
				    cells);
	if (ret)
		return ret;

	for (i = 0; i < chain->num_chips; i++) {
		chain->chips[i].used[BMS_CELLS] = cells[i];
		chain->chips[i].used[BMS_EXTRAS] = BIT_ULL(info->num_extras) - 1;
		chain->chips[i].divider_uv = info->divider_uv;
	}

	return 0;
}

static int bms_describe_policy(struct bms_pack *pack)
{
	u32 num_cells = pack->chain->info->num_cells;
	struct device *dev = pack->chain->dev;
	const struct bms_number numbers[] = {
		{ "balance-max-die-millicelsius", 25000, 125000, 100000, &pack->max_die_mc },
		{ "balance-max-switches", 1, num_cells, num_cells, &pack->max_switches },
		{ "balance-settling-time-us", 100, 100000, 1000, &pack->settle_us },
		{ "mux-steps-per-scan", 1, BMS_SLOTS, 1, &pack->steps_per_scan },
	};

	pack->allow_count_mismatch = bms_property_present(dev, dev_fwnode(dev),
							  "allow-chip-count-mismatch");

	return bms_property_numbers(dev, numbers, ARRAY_SIZE(numbers));
}

static int bms_describe_setting(struct device *dev, const struct bms_setting *setting)
{
	unsigned int i, len = 0;
	char allowed[96] = "";
	u32 value;
	int ret;

	if (!setting->property)
		return setting->initial;

	value = setting->values[setting->initial];
	ret = bms_property_u32(dev, dev_fwnode(dev), setting->property, 0, U32_MAX, &value);
	if (ret)
		return ret;

	for (i = 0; i < setting->num_values; i++) {
		if (setting->values[i] == value)
			return i;
		len += scnprintf(allowed + len, sizeof(allowed) - len, " %d", setting->values[i]);
	}

	return dev_err_probe(dev, -EINVAL, "%pfw: %s is %u; allowed:%s\n", dev_fwnode(dev),
			     setting->property, value, allowed);
}

int bms_describe(struct bms_pack *pack)
{
	struct bms_chain *chain = pack->chain;
	unsigned int i;
	int ret;

	ret = bms_describe_chips(chain);
	if (ret)
		return ret;

	ret = bms_describe_policy(pack);
	if (ret)
		return ret;

	for (i = 0; i < chain->info->num_settings; i++) {
		ret = bms_describe_setting(chain->dev, &chain->info->settings[i]);
		if (ret < 0)
			return ret;
		chain->settings[i] = ret;
	}

	return bms_describe_strings(pack) ?: bms_describe_limits(pack) ?: bms_describe_wiring(pack);
}
