// SPDX-License-Identifier: GPL-2.0-only
/* The supervisor as firmware describes it: see dt-bindings/battery-monitor-pack.yaml */

#include "describe.h"

#define BMS_DEFAULT_DELAY_MS	250

/* A misspelt line or limit would leave the pack unprotected, so a warning is not enough. */
static int bms_check_names(struct device *dev)
{
	int ret = bms_check_properties(dev);

	if (ret <= 0)
		return ret;

	return dev_err_probe(dev, -EINVAL, "%pfw: a supervisor allows no unknown property\n",
			     dev_fwnode(dev));
}

static void bms_put_node(void *node)
{
	fwnode_handle_put(node);
}

/* A string's node is a child of its chain's. */
static bool bms_holds(struct fwnode_handle *outer, struct fwnode_handle *inner)
{
	struct fwnode_handle *parent = fwnode_get_parent(inner);

	fwnode_handle_put(parent);

	return outer == inner || outer == parent;
}

static int bms_describe_monitors(struct device *dev, struct bms_description *description)
{
	int count = device_property_count_u32(dev, "monitors"), ret, i, j;
	struct fwnode_handle **nodes = description->monitors;

	if (count < 1 || count > BMS_MAX_MONITORS)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: monitors has %d entries; allowed: 1 to %u\n",
				     dev_fwnode(dev), max(count, 0), BMS_MAX_MONITORS);

	for (i = 0; i < count; i++) {
		nodes[i] = fwnode_find_reference(dev_fwnode(dev), "monitors", i);
		if (IS_ERR(nodes[i]))
			return dev_err_probe(dev, -EINVAL, "%pfw: monitors: entry %d is no node\n",
					     dev_fwnode(dev), i);

		ret = devm_add_action_or_reset(dev, bms_put_node, nodes[i]);
		if (ret)
			return ret;

		for (j = 0; j < i; j++)
			if (bms_holds(nodes[i], nodes[j]) || bms_holds(nodes[j], nodes[i]))
				return dev_err_probe(dev, -EINVAL,
						     "%pfw: monitors: %pfw and %pfw have the same cells\n",
						     dev_fwnode(dev), nodes[j], nodes[i]);
	}
	description->num_monitors = count;

	return 0;
}

static int bms_describe_battery(struct device *dev, struct bms_description *description)
{
	struct fwnode_handle *node;
	int ret;

	if (!bms_property_present(dev, dev_fwnode(dev), "monitored-battery"))
		return 0;

	node = fwnode_find_reference(dev_fwnode(dev), "monitored-battery", 0);
	if (IS_ERR(node) || fwnode_property_match_string(node, "compatible", "simple-battery"))
		ret = dev_err_probe(dev, -EINVAL, "%pfw: monitored-battery is no simple-battery\n",
				    dev_fwnode(dev));
	else
		ret = bms_property_u32(dev, node, "voltage-min-design-microvolt", 1, INT_MAX,
				       &description->design_min_uv) ?:
		      bms_property_u32(dev, node, "voltage-max-design-microvolt", 1, INT_MAX,
				       &description->design_max_uv) ?:
		      bms_property_u32(dev, node, "charge-full-design-microamp-hours", 1, INT_MAX,
				       &description->design_uah);
	fwnode_handle_put(node);

	return ret;
}

int devm_bms_describe_supervisor(struct device *dev, struct bms_description *description)
{
	const struct bms_number numbers[] = {
		{ "trip-delay-ms", 0, 60000, BMS_DEFAULT_DELAY_MS, &description->times.delay_ms },
		{ "round-period-ms", 100, 3600000, 0, &description->times.period_ms },
		{ "charge-current-max-microamp", 1, INT_MAX, 0, &description->charge_max_ua },
		{ "discharge-current-max-microamp", 1, INT_MAX, 0, &description->discharge_max_ua },
	};
	const struct fwnode_handle *node = dev_fwnode(dev);
	bool has_ok = bms_property_present(dev, node, "ok-gpios");
	bool has_heartbeat = bms_property_present(dev, node, "heartbeat-gpios");
	int ret;

	description->name = fwnode_get_name(node);
	description->has_channel = bms_property_present(dev, node, "io-channels");
	description->feeds_host = bms_property_present(dev, node, "feeds-host");
	bms_property_present(dev, node, "io-channel-names");
	bms_property_present(dev, node, "monitors");

	ret = bms_property_numbers(dev, numbers, ARRAY_SIZE(numbers)) ?:
	      bms_describe_battery(dev, description) ?: bms_check_names(dev) ?:
	      bms_describe_monitors(dev, description);
	if (ret)
		return ret;

	if (description->times.period_ms && (has_ok || has_heartbeat))
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: round-period-ms is not allowed with an output line\n",
				     dev_fwnode(dev));

	return 0;
}
