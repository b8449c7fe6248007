// SPDX-License-Identifier: GPL-2.0-only
/* How firmware cuts a chain into strings, each of which is an IIO device */

#include <linux/device.h>
#include <linux/property.h>
#include <linux/sort.h>

#include "pack.h"
#include "property.h"

static void bms_put_node(void *node)
{
	fwnode_handle_put(node);
}

static bool bms_any_has_first_chip(struct device *dev)
{
	device_for_each_child_node_scoped(dev, node)
		if (bms_node_is(node, "string") && bms_property_present(dev, node, "first-chip"))
			return true;

	return false;
}

/* Without first-chip, a string begins after the chips that are @placed. */
static int bms_describe_string(struct bms_pack *pack, struct fwnode_handle *node,
			       bool has_first_chip, unsigned int placed)
{
	struct bms_string string = { .node = node, .first_chip = placed };
	unsigned int num_chips = pack->chain->num_chips;
	struct device *dev = pack->chain->dev;
	const struct bms_string *other;
	int ret;

	if (placed == num_chips)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: chip-count: other strings hold all %u chips\n",
				     node, num_chips);

	if (has_first_chip) {
		ret = bms_property_required(dev, node, "first-chip", 0, num_chips - 1,
					    &string.first_chip);
		if (ret)
			return ret;
	}

	ret = bms_property_required(dev, node, "chip-count", 1, num_chips - string.first_chip,
				    &string.num_chips);
	if (ret)
		return ret;

	for (other = pack->strings; other < pack->strings + pack->num_strings; other++) {
		u32 shared = bms_string_chips(other) & bms_string_chips(&string);

		if (shared)
			return dev_err_probe(dev, -EINVAL,
					     "%pfw: first-chip and chip-count: chip %d is already in %pfwP\n",
					     node, ffs(shared) - 1, other->node);
	}
	pack->strings[pack->num_strings++] = string;

	return devm_add_action_or_reset(dev, bms_put_node, fwnode_handle_get(node));
}

static int bms_compare_strings(const void *one, const void *other)
{
	return ((const struct bms_string *)one)->first_chip -
	       ((const struct bms_string *)other)->first_chip;
}

int bms_describe_strings(struct bms_pack *pack)
{
	unsigned int num_chips = pack->chain->num_chips, placed = 0;
	struct device *dev = pack->chain->dev;
	bool has_first_chip = bms_any_has_first_chip(dev);
	int ret;

	pack->strings = devm_kcalloc(dev, num_chips, sizeof(*pack->strings), GFP_KERNEL);
	if (!pack->strings)
		return -ENOMEM;

	device_for_each_child_node_scoped(dev, node) {
		if (!bms_node_is(node, "string"))
			continue;

		ret = bms_describe_string(pack, node, has_first_chip, placed);
		if (ret)
			return ret;
		placed += pack->strings[pack->num_strings - 1].num_chips;
	}

	if (!pack->num_strings)
		pack->strings[pack->num_strings++].num_chips = num_chips;
	else if (placed != num_chips)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: the strings' chip-count adds up to %u; allowed: %u\n",
				     dev_fwnode(dev), placed, num_chips);

	if (pack->num_strings > 1 && !has_first_chip)
		dev_warn(dev, "%pfw: without first-chip, its chips depend on the order of nodes, which an overlay reverses\n",
			 pack->strings[0].node);
	sort(pack->strings, pack->num_strings, sizeof(*pack->strings), bms_compare_strings, NULL);

	return 0;
}
