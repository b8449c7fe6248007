// SPDX-License-Identifier: GPL-2.0-only
/* What firmware says is wired to the chips' pins and multiplexers: sensors and feedback */

#include <linux/ctype.h>
#include <linux/device.h>
#include <linux/property.h>
#include <linux/slab.h>

#include "muxes.h"
#include "property.h"

#define BMS_MAX_TABLE_POINTS	256
#define BMS_MAX_OHMS		100000000

/* Scratch space while the nodes are read */
struct bms_wiring {
	struct bms_pack *pack;
	struct device *dev;

	/* Of the node at hand */
	const struct fwnode_handle *node;
	u32 places[BMS_MAX_MUX_CHANNELS];
	u32 numbers[BMS_MAX_MUX_CHANNELS];
	u32 fitted[BMS_MAX_CHIPS];
	const char *names[BMS_MAX_MUX_CHANNELS];
	u32 table[2 * BMS_MAX_TABLE_POINTS];
};

static int bms_describe_table(struct bms_wiring *wiring, struct bms_thermistor *ntc, int count)
{
	const s32 *row = (s32 *)wiring->table;
	unsigned int i;

	if (count < 4 || count % 2)
		return dev_err_probe(wiring->dev, -EINVAL,
				     "%pfw: resistance-table has %d values; allowed: 2 to %d pairs\n",
				     wiring->node, count, BMS_MAX_TABLE_POINTS);

	for (i = 0; i < ntc->num_points; i++, row += 2) {
		if (row[0] < -100000 || row[0] > 300000 || row[1] < 1 || row[1] > BMS_MAX_OHMS)
			return dev_err_probe(wiring->dev, -EINVAL,
					     "%pfw: resistance-table pair %u is <%d %d>; allowed: -100000 to 300000 millicelsius, 1 to %d ohms\n",
					     wiring->node, i + 1, row[0], row[1], BMS_MAX_OHMS);

		ntc->points[i] = bms_thermistor_point(row[0], row[1]);
		if (i && (row[0] <= row[-2] ||
			  ntc->points[i].log_ohms >= ntc->points[i - 1].log_ohms))
			return dev_err_probe(wiring->dev, -EINVAL,
					     "%pfw: resistance-table pair %u: temperatures must rise and resistances fall\n",
					     wiring->node, i + 1);
	}

	return 0;
}

static int bms_describe_beta(struct bms_wiring *wiring, struct bms_thermistor *ntc)
{
	u32 ohms, beta;
	int ret;

	ret = bms_property_required(wiring->dev, wiring->node, "beta", 1000, 10000, &beta);
	if (ret)
		return ret;

	ret = bms_property_required(wiring->dev, wiring->node, "nominal-ohms", 1, BMS_MAX_OHMS,
				    &ohms);
	if (ret)
		return ret;

	bms_thermistor_beta(ntc->points, ohms, beta);

	return 0;
}

static int bms_exactly_one(struct bms_wiring *wiring, const char *one, const char *other)
{
	if (bms_property_present(wiring->dev, wiring->node, one) !=
	    bms_property_present(wiring->dev, wiring->node, other))
		return 0;

	return dev_err_probe(wiring->dev, -EINVAL, "%pfw: give exactly one of %s and %s\n",
			     wiring->node, one, other);
}

static int bms_describe_thermistor(struct bms_wiring *wiring, struct bms_wire *wire)
{
	const struct fwnode_handle *node = wiring->node;
	struct device *dev = wiring->dev;
	struct bms_thermistor *ntc;
	int count, ret;

	if (!wiring->pack->chain->info->divider_uv) {
		if (!fwnode_property_present(node, "beta") &&
		    !fwnode_property_present(node, "resistance-table"))
			return 0;

		return dev_err_probe(dev, -EINVAL,
				     "%pfw: give no curve: the %s's own settings hold it\n", node,
				     wiring->pack->chain->info->name);
	}

	ret = bms_exactly_one(wiring, "pullup-ohms", "pulldown-ohms");
	if (ret)
		return ret;

	ret = bms_exactly_one(wiring, "beta", "resistance-table");
	if (ret)
		return ret;

	ntc = devm_kzalloc(dev, sizeof(*ntc), GFP_KERNEL);
	if (!ntc)
		return -ENOMEM;
	wire->thermistor = ntc;

	ntc->on_top = fwnode_property_present(node, "pulldown-ohms");
	ret = bms_property_u32(dev, node, ntc->on_top ? "pulldown-ohms" : "pullup-ohms", 1,
			       BMS_MAX_OHMS, &ntc->fixed_ohms);
	if (ret)
		return ret;

	ret = bms_property_u32(dev, node, "divider-microvolt", 1000000, 5500000, &wire->supply_uv);
	if (ret)
		return ret;

	count = bms_property_array(dev, node, "resistance-table", 0, U32_MAX, wiring->table,
				   ARRAY_SIZE(wiring->table));
	if (count < 0)
		return count;

	ntc->num_points = max(count / 2, 2);
	ntc->points = devm_kcalloc(dev, ntc->num_points, sizeof(*ntc->points), GFP_KERNEL);
	if (!ntc->points)
		return -ENOMEM;

	return count ? bms_describe_table(wiring, ntc, count) : bms_describe_beta(wiring, ntc);
}

static int bms_describe_feedback(struct bms_wiring *wiring, struct bms_wire *wire)
{
	u32 *longest_us = &wiring->pack->feedback_settle_us;
	u32 settle_us = 1000;
	int ret;

	ret = bms_property_u32(wiring->dev, wiring->node, "settling-time-us", 0, BMS_MAX_SETTLE_US,
			       &settle_us);
	if (ret)
		return ret;

	*longest_us = max(*longest_us, settle_us);
	wire->active_low = bms_property_present(wiring->dev, wiring->node, "active-low");

	return bms_property_required(wiring->dev, wiring->node, "threshold-microvolt", 1, 5000000,
				     &wire->threshold_uv);
}

/* Find the node's pins or multiplexer channels; returns how many it has. */
static int bms_describe_places(struct bms_wiring *wiring, struct bms_wire *wire)
{
	struct bms_pack *pack = wiring->pack;
	struct fwnode_handle *target;
	unsigned int i;
	int ret;

	ret = bms_exactly_one(wiring, "input-pins", "mux-channels");
	if (ret)
		return ret;

	ret = bms_exactly_one(wiring, "input-pins", "multiplexer");
	if (ret)
		return ret;

	if (fwnode_property_present(wiring->node, "input-pins"))
		return bms_property_array(wiring->dev, wiring->node, "input-pins", 1,
					  pack->chain->info->num_pins, wiring->places,
					  ARRAY_SIZE(wiring->places));

	target = fwnode_find_reference(wiring->node, "multiplexer", 0);
	for (i = 0; i < pack->num_muxes; i++)
		if (pack->muxes[i].node == target)
			wire->mux = &pack->muxes[i];
	if (!IS_ERR(target))
		fwnode_handle_put(target);
	if (!wire->mux)
		return dev_err_probe(wiring->dev, -EINVAL,
				     "%pfw: multiplexer must point to a multiplexer node of this monitor\n",
				     wiring->node);

	return bms_property_array(wiring->dev, wiring->node, "mux-channels", 0,
				  wire->mux->num_channels - 1, wiring->places,
				  ARRAY_SIZE(wiring->places));
}

static int bms_one_per_input(struct bms_wiring *wiring, const char *property, int found, int count)
{
	if (found <= 0 || found == count)
		return found;

	return dev_err_probe(wiring->dev, -EINVAL,
			     "%pfw: %s has %d values; allowed: %d, one per input\n",
			     wiring->node, property, found, count);
}

static int bms_describe_names(struct bms_wiring *wiring, int count)
{
	int i, ret;

	memset(wiring->names, 0, sizeof(wiring->names));
	if (!bms_property_present(wiring->dev, wiring->node, "input-names"))
		return 0;

	ret = fwnode_property_string_array_count(wiring->node, "input-names");
	ret = bms_one_per_input(wiring, "input-names", ret, count);
	if (ret < 0)
		return dev_err_probe(wiring->dev, ret, "%pfw: cannot use input-names\n",
				     wiring->node);

	fwnode_property_read_string_array(wiring->node, "input-names", wiring->names, count);
	for (i = 0; i < count; i++) {
		const char *name = wiring->names[i] ?: "", *end = name;

		while (isascii(*end) && (isalnum(*end) || *end == '_'))
			end++;
		if (*end || end == name || end - name >= BMS_NAME_SIZE)
			return dev_err_probe(wiring->dev, -EINVAL,
					     "%pfw: input-names entry %d; allowed: 1 to %d letters, digits or _\n",
					     wiring->node, i + 1, BMS_NAME_SIZE - 1);
	}

	return 0;
}

/* A plain voltage straight on a pin goes by the pin's number. */
static bool bms_is_numbered(const struct bms_wire *wire)
{
	return wire->kind != BMS_WIRE_VOLTAGE || wire->mux;
}

static bool bms_number_taken(const struct bms_pack *pack, const struct bms_wire *wire)
{
	const struct bms_wire *other;

	for (other = pack->wires; other < pack->wires + pack->num_wires; other++)
		if (other->chips & wire->chips && other->kind == wire->kind &&
		    bms_is_numbered(other) && other->number == wire->number)
			return true;

	return false;
}

static int bms_add_wire(struct bms_wiring *wiring, struct bms_wire *wire, const char *numbers)
{
	struct bms_pack *pack = wiring->pack;
	const struct bms_wire *other;
	unsigned int chip;
	int ret;

	if (pack->num_wires == BMS_MAX_WIRES)
		return dev_err_probe(wiring->dev, -EINVAL, "%pfw: too many inputs; allowed: %d\n",
				     wiring->node, BMS_MAX_WIRES);
	if (!wire->mux && pack->mux_pins & BIT(wire->pin))
		return bms_pin_taken(pack, wiring->node, "input-pins", BIT(wire->pin));

	for (other = pack->wires; other < pack->wires + pack->num_wires; other++) {
		if (!(other->chips & wire->chips) || other->mux != wire->mux)
			continue;
		if (!wire->mux && other->pin == wire->pin)
			return bms_pin_taken(pack, wiring->node, "input-pins", BIT(wire->pin));
		if (wire->mux && other->channel == wire->channel)
			return dev_err_probe(wiring->dev, -EINVAL,
					     "%pfw: mux-channels: channel %u already has another use\n",
					     wiring->node, wire->channel);
	}

	if (bms_is_numbered(wire) && bms_number_taken(pack, wire))
		return dev_err_probe(wiring->dev, -EINVAL, "%pfw: %s: %u is already taken\n",
				     wiring->node, numbers, wire->number);

	ret = wire->mux ? bms_assign_step(pack, wiring->node, wire) : 0;
	if (ret)
		return ret;

	for (chip = 0; chip < pack->chain->num_chips; chip++)
		if (wire->chips & BIT(chip))
			pack->chain->chips[chip].used[BMS_PINS] |= BIT(wire->pin);
	if (wire->kind == BMS_WIRE_THERMISTOR && !wire->supply_uv)
		pack->chain->divider_pins |= BIT(wire->pin);
	pack->wires[pack->num_wires++] = *wire;

	return 0;
}

static int bms_describe_inputs(struct bms_wiring *wiring, enum bms_wire_kind kind)
{
	bool is_feedback = kind == BMS_WIRE_FEEDBACK;
	const char *numbers = is_feedback ? "cell-numbers" : "sensor-numbers";
	struct bms_chain *chain = wiring->pack->chain;
	struct bms_wire wire = { .kind = kind };
	int count, numbered, chip, i, ret = 0;

	if (is_feedback && chain->info->switch_delay_ms)
		return dev_err_probe(wiring->dev, -EINVAL,
				     "%pfw: the %s's switches follow too late for feedback\n",
				     wiring->node, chain->info->name);

	count = bms_describe_places(wiring, &wire);
	if (count < 0)
		return count;

	if (kind == BMS_WIRE_THERMISTOR)
		ret = bms_describe_thermistor(wiring, &wire);
	else if (is_feedback)
		ret = bms_describe_feedback(wiring, &wire);
	if (ret)
		return ret;

	numbered = bms_property_array(wiring->dev, wiring->node, numbers, 1,
				      is_feedback ? chain->info->num_cells : BMS_MAX_WIRES,
				      wiring->numbers, ARRAY_SIZE(wiring->numbers));
	numbered = bms_one_per_input(wiring, numbers, numbered, count);
	if (numbered < 0)
		return numbered;

	ret = bms_property_per_chip(chain, wiring->node, "fitted-masks", 0, GENMASK(count - 1, 0),
				    wiring->fitted);
	if (ret)
		return ret;

	ret = bms_describe_names(wiring, count);
	if (ret)
		return ret;

	for (i = 0; i < count; i++) {
		wire.name = wiring->names[i];
		wire.pin = wire.mux ? wire.mux->pin : wiring->places[i] - 1;
		wire.channel = wiring->places[i];

		wire.chips = 0;
		for (chip = 0; chip < chain->num_chips; chip++)
			if (wiring->fitted[chip] & BIT(i))
				wire.chips |= BIT(chip);

		if (numbered)
			wire.number = wiring->numbers[i];
		else if (!is_feedback)
			do
				wire.number++;
			while (bms_number_taken(wiring->pack, &wire));

		ret = wire.chips ? bms_add_wire(wiring, &wire, numbers) : 0;
		if (ret)
			return ret;
	}

	return 0;
}

static int bms_describe_node(struct bms_wiring *wiring)
{
	const struct fwnode_handle *node = wiring->node;

	if (bms_node_is(node, "thermistors"))
		return bms_describe_inputs(wiring, BMS_WIRE_THERMISTOR);
	if (bms_node_is(node, "voltages"))
		return bms_describe_inputs(wiring, BMS_WIRE_VOLTAGE);
	if (bms_node_is(node, "balance-feedback"))
		return bms_describe_inputs(wiring, BMS_WIRE_FEEDBACK);
	if (bms_node_is(node, "multiplexer") || bms_node_is(node, "string"))
		return 0;

	/* A misspelt name would otherwise leave sensors silently unwatched. */
	return dev_err_probe(wiring->dev, -EINVAL,
			     "%pfw: unknown node; allowed: thermistors, voltages, balance-feedback, multiplexer, string\n",
			     node);
}

int bms_describe_wiring(struct bms_pack *pack)
{
	struct bms_wiring *wiring __free(kfree) = kzalloc(sizeof(*wiring), GFP_KERNEL);
	struct device *dev = pack->chain->dev;
	int ret;

	pack->wires = devm_kcalloc(dev, BMS_MAX_WIRES, sizeof(*pack->wires), GFP_KERNEL);
	if (!wiring || !pack->wires)
		return -ENOMEM;

	wiring->pack = pack;
	wiring->dev = dev;

	device_for_each_child_node_scoped(dev, node) {
		ret = bms_node_is(node, "multiplexer") ? bms_describe_mux(pack, node) : 0;
		if (ret)
			return ret;
	}

	device_for_each_child_node_scoped(dev, node) {
		wiring->node = node;
		ret = bms_describe_node(wiring);
		if (ret)
			return ret;
	}

	return 0;
}
