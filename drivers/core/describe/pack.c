// SPDX-License-Identifier: GPL-2.0-only
/* The pack as firmware describes it: chips, cells, strings, limits and settings */

#include <linux/device.h>
#include <linux/property.h>
#include <linux/kernel.h>

#include "pack.h"
#include "property.h"

#define BMS_MAX_CELL_UV		5000000
#define BMS_DEFAULT_FLOOR_UV	2500000
#define BMS_MIN_LIMIT_MC	(-55000)
#define BMS_MAX_LIMIT_MC	175000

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

static int bms_describe_range(struct device *dev, const char *low, const char *high,
			      s32 min, s32 max, s32 *limits)
{
	int ret;

	limits[BMS_FALLING] = S32_MIN;
	limits[BMS_RISING] = S32_MAX;

	ret = bms_property_s32(dev, dev_fwnode(dev), low, min, max - 1, &limits[BMS_FALLING]);
	if (ret)
		return ret;

	return bms_property_s32(dev, dev_fwnode(dev), high, max(min, limits[BMS_FALLING] + 1), max,
				&limits[BMS_RISING]);
}

static int bms_describe_limits(struct bms_pack *pack)
{
	struct device *dev = pack->chain->dev;
	int ret;

	ret = bms_describe_range(dev, "cell-min-microvolt", "cell-max-microvolt",
				 0, BMS_MAX_CELL_UV, pack->limits[BMS_CELL_VOLTAGE]);
	if (ret)
		return ret;

	return bms_describe_range(dev, "temperature-min-millicelsius",
				  "temperature-max-millicelsius", BMS_MIN_LIMIT_MC,
				  BMS_MAX_LIMIT_MC, pack->limits[BMS_TEMPERATURE]);
}

static int bms_describe_policy(struct bms_pack *pack)
{
	s32 floor_uv = max(BMS_DEFAULT_FLOOR_UV, pack->limits[BMS_CELL_VOLTAGE][BMS_FALLING]);
	u32 num_cells = pack->chain->info->num_cells;
	struct device *dev = pack->chain->dev;
	const struct bms_number numbers[] = {
		{ "balance-floor-microvolt", 1000000, BMS_MAX_CELL_UV, floor_uv,
		  &pack->chain->floor_uv },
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

static void bms_put_node(void *node)
{
	fwnode_handle_put(node);
}

static int bms_describe_strings(struct bms_pack *pack)
{
	unsigned int num_chips = pack->chain->num_chips, placed = 0;
	struct device *dev = pack->chain->dev;
	int ret;

	pack->strings = devm_kcalloc(dev, num_chips, sizeof(*pack->strings), GFP_KERNEL);
	if (!pack->strings)
		return -ENOMEM;

	device_for_each_child_node_scoped(dev, node) {
		struct bms_string *string = &pack->strings[pack->num_strings];

		if (!bms_node_is(node, "string"))
			continue;
		if (placed == num_chips)
			return dev_err_probe(dev, -EINVAL,
					     "%pfw: chip-count: earlier strings hold all %u chips\n",
					     node, num_chips);

		ret = bms_property_required(dev, node, "chip-count", 1, num_chips - placed,
					    &string->num_chips);
		if (ret)
			return ret;

		string->node = fwnode_handle_get(node);
		ret = devm_add_action_or_reset(dev, bms_put_node, node);
		if (ret)
			return ret;

		string->first_chip = placed;
		placed += string->num_chips;
		pack->num_strings++;
	}

	if (!pack->num_strings)
		pack->strings[pack->num_strings++].num_chips = num_chips;
	else if (placed != num_chips)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: the strings' chip-count adds up to %u; allowed: %u\n",
				     dev_fwnode(dev), placed, num_chips);

	return 0;
}

int bms_describe(struct bms_pack *pack)
{
	struct bms_chain *chain = pack->chain;
	unsigned int i;
	int ret;

	ret = bms_describe_chips(chain);
	if (ret)
		return ret;

	ret = bms_describe_limits(pack) ?: bms_describe_policy(pack);
	if (ret)
		return ret;

	for (i = 0; i < chain->num_chips; i++)
		chain->chips[i].floor_uv = chain->floor_uv;

	for (i = 0; i < chain->info->num_settings; i++) {
		ret = bms_describe_setting(chain->dev, &chain->info->settings[i]);
		if (ret < 0)
			return ret;
		chain->settings[i] = ret;
	}

	ret = bms_describe_strings(pack);
	if (ret)
		return ret;

	return bms_describe_wiring(pack);
}
