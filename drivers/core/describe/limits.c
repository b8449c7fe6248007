// SPDX-License-Identifier: GPL-2.0-only
/*
 * The limits that firmware gives. Each comes from the innermost node that has
 * it: a group of thermistors, then the chip's string, then the monitor.
 */

#include <linux/device.h>
#include <linux/property.h>

#include "limits.h"
#include "property.h"

#define BMS_MAX_CELL_UV		5000000
#define BMS_MIN_FLOOR_UV	1000000
#define BMS_DEFAULT_FLOOR_UV	2500000

const char *bms_limit_name(enum bms_quantity quantity, enum bms_direction direction)
{
	if (quantity == BMS_CELL_VOLTAGE)
		return direction == BMS_RISING ? "cell-max-microvolt" : "cell-min-microvolt";

	return direction == BMS_RISING ? "temperature-max-millicelsius" :
					 "temperature-min-millicelsius";
}
EXPORT_SYMBOL_NS_GPL(bms_limit_name, BMS_NAMESPACE);

/* Read the limits that a node has itself. */
int bms_describe_range(struct device *dev, const struct fwnode_handle *node,
		       enum bms_quantity quantity, struct bms_bounds *own)
{
	static const struct bms_bounds allowed[BMS_QUANTITIES] = {
		[BMS_CELL_VOLTAGE] = { 0, BMS_MAX_CELL_UV },
		[BMS_TEMPERATURE] = { -55000, 175000 },
	};
	s32 lowest = allowed[quantity].min, highest = allowed[quantity].max;
	int ret;

	*own = BMS_NO_BOUNDS;
	ret = bms_property_s32(dev, node, bms_limit_name(quantity, BMS_FALLING), lowest,
			       highest - 1, &own->min);
	if (ret)
		return ret;

	return bms_property_s32(dev, node, bms_limit_name(quantity, BMS_RISING),
				max(lowest, own->min + 1), highest, &own->max);
}

struct bms_bounds bms_inherit(struct bms_bounds own, struct bms_bounds outer)
{
	return (struct bms_bounds){
		.min = own.min > S32_MIN ? own.min : outer.min,
		.max = own.max < S32_MAX ? own.max : outer.max,
	};
}

/* A node's one limit may cross the other one, which it inherits. */
int bms_check_inherited(struct device *dev, const struct fwnode_handle *node,
			enum bms_quantity quantity, struct bms_bounds bounds)
{
	const char *low = bms_limit_name(quantity, BMS_FALLING);
	const char *high = bms_limit_name(quantity, BMS_RISING);

	if (bounds.min < bounds.max)
		return 0;
	if (fwnode_property_present(node, low))
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: %s is %d; allowed: under the inherited %s, %d\n",
				     node, low, bounds.min, high, bounds.max);

	return dev_err_probe(dev, -EINVAL, "%pfw: %s is %d; allowed: over the inherited %s, %d\n",
			     node, high, bounds.max, low, bounds.min);
}

/* What the monitor's or a string's node has itself */
struct bms_node_limits {
	struct bms_bounds bounds[BMS_QUANTITIES];
	u32 floor_uv;		/* 0: none */
};

static int bms_read_limits(struct device *dev, const struct fwnode_handle *node,
			   struct bms_node_limits *own)
{
	own->floor_uv = 0;

	return bms_describe_range(dev, node, BMS_CELL_VOLTAGE, &own->bounds[BMS_CELL_VOLTAGE]) ?:
	       bms_describe_range(dev, node, BMS_TEMPERATURE, &own->bounds[BMS_TEMPERATURE]) ?:
	       bms_property_u32(dev, node, "balance-floor-microvolt", BMS_MIN_FLOOR_UV,
				BMS_MAX_CELL_UV, &own->floor_uv);
}

/* A floor that was chosen for other cells must not undercut a string's own minimum. */
static u32 bms_floor_uv(const struct bms_node_limits *own, const struct bms_node_limits *monitor,
			const struct bms_string *string)
{
	if (own->floor_uv)
		return own->floor_uv;
	if (monitor->floor_uv)
		return max_t(s32, monitor->floor_uv, own->bounds[BMS_CELL_VOLTAGE].min);

	return max(BMS_DEFAULT_FLOOR_UV, string->limits[BMS_CELL_VOLTAGE].min);
}

static int bms_describe_string_limits(struct bms_chain *chain, struct bms_string *string,
				      const struct bms_node_limits *monitor)
{
	struct bms_node_limits own = *monitor;
	enum bms_quantity quantity;
	u32 floor_uv;
	int ret;

	ret = string->node ? bms_read_limits(chain->dev, string->node, &own) : 0;
	if (ret)
		return ret;

	for (quantity = 0; quantity < BMS_QUANTITIES; quantity++) {
		string->limits[quantity] = bms_inherit(own.bounds[quantity],
						       monitor->bounds[quantity]);
		ret = bms_check_inherited(chain->dev, string->node, quantity,
					  string->limits[quantity]);
		if (ret)
			return ret;
	}

	floor_uv = bms_floor_uv(&own, monitor, string);
	for (unsigned int i = 0; i < string->num_chips; i++)
		chain->chips[string->first_chip + i].floor_uv = floor_uv;
	chain->floor_uv = max(chain->floor_uv, floor_uv);

	return 0;
}

/* Once the strings are known */
int bms_describe_limits(struct bms_pack *pack)
{
	struct device *dev = pack->chain->dev;
	struct bms_node_limits monitor;
	int ret;

	ret = bms_read_limits(dev, dev_fwnode(dev), &monitor);
	for (unsigned int i = 0; !ret && i < pack->num_strings; i++)
		ret = bms_describe_string_limits(pack->chain, &pack->strings[i], &monitor);

	return ret;
}
