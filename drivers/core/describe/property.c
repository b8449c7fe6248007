// SPDX-License-Identifier: GPL-2.0-only
/* Firmware properties, checked: an error names the node, the property and what is allowed */

#include <linux/device.h>
#include <linux/export.h>
#include <linux/property.h>
#include <linux/string.h>

#include "property.h"

/* Whether a node is called @kind, or @kind, a hyphen and anything */
bool bms_node_is(const struct fwnode_handle *node, const char *kind)
{
	const char *name = fwnode_get_name(node);
	size_t len = str_has_prefix(name, kind);

	return len && (!name[len] || name[len] == '-');
}

static int bms_read_cells(struct device *dev, const struct fwnode_handle *node, const char *name,
			  u32 *values, unsigned int most)
{
	int count;

	if (!bms_property_present(dev, node, name))
		return 0;

	count = fwnode_property_count_u32(node, name);
	if (count < 1 || count > most || fwnode_property_read_u32_array(node, name, values, count))
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: %s has %d 32-bit values; allowed: 1 to %u\n",
				     node, name, max(count, 0), most);

	return count;
}

/**
 * bms_property_array() - read an optional list of numbers
 * @dev: for the error message
 * @node: where to look
 * @name: the property
 * @min: the lowest value allowed
 * @max: the highest
 * @values: the result
 * @most: room in @values
 *
 * Return: how many there are, 0 if the property is absent, or -EINVAL, already logged.
 */
int bms_property_array(struct device *dev, const struct fwnode_handle *node, const char *name,
		       u32 min, u32 max, u32 *values, unsigned int most)
{
	int count = bms_read_cells(dev, node, name, values, most);
	int i;

	for (i = 0; i < count; i++) {
		if (values[i] >= min && values[i] <= max)
			continue;
		if (strstr(name, "mask") || strstr(name, "i2c-address"))
			return dev_err_probe(dev, -EINVAL, "%pfw: %s is %#x; allowed: %#x to %#x\n",
					     node, name, values[i], min, max);

		return dev_err_probe(dev, -EINVAL, "%pfw: %s is %u; allowed: %u to %u\n",
				     node, name, values[i], min, max);
	}

	return count;
}
EXPORT_SYMBOL_NS_GPL(bms_property_array, BMS_NAMESPACE);

/* Read an optional number; without the property, *value keeps its default. */
int bms_property_u32(struct device *dev, const struct fwnode_handle *node, const char *name,
		     u32 min, u32 max, u32 *value)
{
	int ret = bms_property_array(dev, node, name, min, max, value, 1);

	return ret < 0 ? ret : 0;
}
EXPORT_SYMBOL_NS_GPL(bms_property_u32, BMS_NAMESPACE);

int bms_property_numbers(struct device *dev, const struct bms_number *numbers, unsigned int count)
{
	int ret = 0;

	for (; count && !ret; count--, numbers++) {
		*numbers->value = numbers->initial;
		ret = bms_property_u32(dev, dev_fwnode(dev), numbers->name, numbers->min,
				       numbers->max, numbers->value);
	}

	return ret;
}
EXPORT_SYMBOL_NS_GPL(bms_property_numbers, BMS_NAMESPACE);

int bms_property_s32(struct device *dev, const struct fwnode_handle *node, const char *name,
		     s32 min, s32 max, s32 *value)
{
	int ret = bms_read_cells(dev, node, name, (u32 *)value, 1);

	if (ret <= 0)
		return ret;
	if (*value < min || *value > max)
		return dev_err_probe(dev, -EINVAL, "%pfw: %s is %d; allowed: %d to %d\n",
				     node, name, *value, min, max);

	return 0;
}

int bms_property_required(struct device *dev, const struct fwnode_handle *node, const char *name,
			  u32 min, u32 max, u32 *value)
{
	if (!bms_property_present(dev, node, name))
		return dev_err_probe(dev, -EINVAL, "%pfw: %s is missing; allowed: %u to %u\n",
				     node, name, min, max);

	return bms_property_u32(dev, node, name, min, max, value);
}

int bms_property_one_of(struct device *dev, const struct fwnode_handle *node, const char *one,
			const char *other)
{
	if (bms_property_present(dev, node, one) != bms_property_present(dev, node, other))
		return 0;

	return dev_err_probe(dev, -EINVAL, "%pfw: give exactly one of %s and %s\n", node, one,
			     other);
}

/* Read one mask for all chips or one for each; without the property, each gets @max. */
int bms_property_per_chip(struct bms_chain *chain, const struct fwnode_handle *node,
			  const char *name, u32 min, u32 max, u32 *values)
{
	int count = bms_property_array(chain->dev, node, name, min, max, values, BMS_MAX_CHIPS);

	if (count < 0)
		return count;
	if (count > 1 && count != chain->num_chips)
		return dev_err_probe(chain->dev, -EINVAL,
				     "%pfw: %s has %d values; allowed: 1 for all chips, or %u\n",
				     node, name, count, chain->num_chips);
	if (count <= 1)
		memset32(values, count ? values[0] : max, chain->num_chips);

	return 0;
}
