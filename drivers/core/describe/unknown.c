// SPDX-License-Identifier: GPL-2.0-only
/*
 * Warnings of misspelt and misplaced properties. There is no list of the known
 * ones: a property is known on a node if the probe has looked for it there.
 */

#include <linux/device.h>
#include <linux/list.h>
#include <linux/of.h>
#include <linux/string.h>

#include "../bms.h"

/* Of a longer name, only the start is compared. */
#define BMS_COMPARED_LENGTH	63
/* Names that differ in no more letters than this are taken for a typing error. */
#define BMS_TYPO_DISTANCE	2

struct bms_known {
	struct list_head entry;
	const struct fwnode_handle *node;	/* an identity only; not held */
	char name[];
};

/* A device resource. Until @checked, the probe may still look for more. */
struct bms_lookups {
	struct list_head known;
	bool checked;
	bool out_of_memory;
};

/* Read by the driver core, the buses, IIO or the power supply class */
static const char *const bms_generic_names[] = {
	"#address-cells", "#io-channel-cells", "#size-cells", "compatible", "interrupt-names",
	"interrupt-parent", "interrupts", "interrupts-extended", "label", "linux,phandle", "name",
	"phandle", "power-domains", "power-supplies", "reg", "reg-names", "rx-sample-delay-ns",
	"status", "wakeup-source",
};

/* Likewise. The vendors' are for their SPI controllers: see spi-peripheral-props.yaml. */
static const char *const bms_generic_prefixes[] = {
	"assigned-clock", "bootph-", "pinctrl-", "spi-",
	"cdns,", "fsl,", "nvidia,", "pl022,", "st,spi-",
};

static bool bms_is_generic(const char *name)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(bms_generic_prefixes); i++)
		if (str_has_prefix(name, bms_generic_prefixes[i]))
			return true;

	return match_string(bms_generic_names, ARRAY_SIZE(bms_generic_names), name) >= 0;
}

/* A NULL @node or @name matches any. */
static const struct bms_known *bms_find_known(const struct bms_lookups *lookups,
					      const struct fwnode_handle *node, const char *name)
{
	const struct bms_known *known;

	list_for_each_entry(known, &lookups->known, entry)
		if ((!node || known->node == node) && (!name || !strcmp(known->name, name)))
			return known;

	return NULL;
}

/* Levenshtein's: how many letters must be added, dropped or replaced */
static unsigned int bms_edit_distance(const char *from, const char *to)
{
	unsigned int len = strnlen(to, BMS_COMPARED_LENGTH), i, j;
	u8 row[BMS_COMPARED_LENGTH + 1];

	for (j = 0; j <= len; j++)
		row[j] = j;

	for (i = 0; from[i] && i < BMS_COMPARED_LENGTH; i++) {
		int diagonal = row[0]++;

		for (j = 1; j <= len; j++) {
			int replace = diagonal + (from[i] != to[j - 1]);
			int add_or_drop = min(row[j], row[j - 1]) + 1;

			diagonal = row[j];
			row[j] = min(replace, add_or_drop);
		}
	}

	return row[len];
}

/* @one may be NULL. */
static const char *bms_nearer(const char *name, const char *one, const char *other)
{
	return !one || bms_edit_distance(name, other) < bms_edit_distance(name, one) ? other : one;
}

static const char *bms_nearest(const struct bms_lookups *lookups, const struct fwnode_handle *node,
			       const char *name)
{
	const struct bms_known *known;
	const char *nearest = NULL;

	list_for_each_entry(known, &lookups->known, entry)
		if (known->node == node)
			nearest = bms_nearer(name, nearest, known->name);

	/* Being short, the generic names are near to anything. */
	for (unsigned int i = 0; i < ARRAY_SIZE(bms_generic_names); i++)
		if (bms_edit_distance(name, bms_generic_names[i]) <= BMS_TYPO_DISTANCE)
			nearest = bms_nearer(name, nearest, bms_generic_names[i]);

	return nearest ?: "compatible";
}

static bool bms_check_property(struct device *dev, const struct bms_lookups *lookups,
			       const struct fwnode_handle *node, const char *name)
{
	const struct bms_known *elsewhere;
	const char *nearest;

	if (bms_is_generic(name) || bms_find_known(lookups, node, name))
		return false;

	/* A probe that failed has not looked for all that it knows, so only typing errors count. */
	nearest = bms_nearest(lookups, node, name);
	if (!lookups->checked && (bms_edit_distance(name, nearest) > BMS_TYPO_DISTANCE ||
				  fwnode_property_present(node, nearest)))
		return false;

	elsewhere = bms_find_known(lookups, NULL, name);
	if (elsewhere)
		dev_warn(dev, "%pfw: %s is unknown here, but known in %pfwP; the nearest known here is %s\n",
			 node, name, elsewhere->node, nearest);
	else
		dev_warn(dev, "%pfw: %s is unknown here; the nearest known here is %s\n",
			 node, name, nearest);

	return true;
}

static unsigned int bms_check_node(struct device *dev, const struct bms_lookups *lookups,
				   struct fwnode_handle *node)
{
	struct device_node *of_node = to_of_node(node);
	struct property *property;
	unsigned int count = 0;

	/* Only a device tree can list a node's properties. */
	for (property = of_node ? of_node->properties : NULL; property; property = property->next)
		count += bms_check_property(dev, lookups, node, property->name);

	return count;
}

/* Thermistors that are put inside a string or a multiplexer would go unwatched. */
static unsigned int bms_check_leaf(struct device *dev, const struct fwnode_handle *node)
{
	struct fwnode_handle *child;
	unsigned int count = 0;

	fwnode_for_each_available_child_node(node, child) {
		dev_warn(dev, "%pfw: a node is unknown here; it may belong in %pfwP\n", child,
			 dev_fwnode(dev));
		count++;
	}

	return count;
}

static unsigned int bms_check_nodes(struct device *dev, const struct bms_lookups *lookups)
{
	unsigned int count = bms_check_node(dev, lookups, dev_fwnode(dev));

	device_for_each_child_node_scoped(dev, child)
		if (bms_find_known(lookups, child, NULL))
			count += bms_check_node(dev, lookups, child) + bms_check_leaf(dev, child);

	return count;
}

static void bms_release_lookups(struct device *dev, void *resource)
{
	struct bms_lookups *lookups = resource;
	struct bms_known *known, *next;

	/* The probe has failed, perhaps for lack of a property that is there but misspelt. */
	if (!lookups->checked && !lookups->out_of_memory)
		bms_check_nodes(dev, lookups);

	list_for_each_entry_safe(known, next, &lookups->known, entry)
		kfree(known);
}

static struct bms_lookups *bms_get_lookups(struct device *dev)
{
	struct bms_lookups *lookups = devres_find(dev, bms_release_lookups, NULL, NULL);

	if (lookups)
		return lookups;

	lookups = devres_alloc(bms_release_lookups, sizeof(*lookups), GFP_KERNEL);
	if (!lookups)
		return NULL;

	INIT_LIST_HEAD(&lookups->known);
	devres_add(dev, lookups);

	return lookups;
}

static void bms_add_known(struct device *dev, const struct fwnode_handle *node, const char *name)
{
	struct bms_lookups *lookups = bms_get_lookups(dev);
	size_t size = strlen(name) + 1;
	struct bms_known *known;

	if (!lookups || lookups->checked || bms_find_known(lookups, node, name))
		return;

	known = kmalloc(struct_size(known, name, size), GFP_KERNEL);
	if (!known) {
		lookups->out_of_memory = true;
		return;
	}

	known->node = node;
	memcpy(known->name, name, size);
	list_add_tail(&known->entry, &lookups->known);
}

/**
 * bms_property_present() - look for a property, and so make it a known one
 * @dev: the device that is being probed
 * @node: its node, or a child of that
 * @name: the property
 *
 * All bms_property_*() functions call this. A driver calls it for a flag, and for each
 * property that it reads in another way, such as a string, a GPIO or a supply.
 *
 * Return: whether @node has it.
 */
bool bms_property_present(struct device *dev, const struct fwnode_handle *node, const char *name)
{
	bms_add_known(dev, node, name);

	return fwnode_property_present(node, name);
}
EXPORT_SYMBOL_NS_GPL(bms_property_present, BMS_NAMESPACE);

/**
 * bms_check_properties() - warn of each property that the probe has not looked for
 * @dev: the device that is being probed
 *
 * devm_bms_chain_register() calls this for a chain.
 *
 * Return: how many there are, or -ENOMEM.
 */
int bms_check_properties(struct device *dev)
{
	struct bms_lookups *lookups = bms_get_lookups(dev);

	if (!lookups || lookups->out_of_memory)
		return -ENOMEM;

	lookups->checked = true;

	return bms_check_nodes(dev, lookups);
}
EXPORT_SYMBOL_NS_GPL(bms_check_properties, BMS_NAMESPACE);
