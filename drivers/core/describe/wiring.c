// SPDX-License-Identifier: GPL-2.0-only
/* What firmware says is wired to the chips' pins and multiplexers: sensors and feedback */

#include <linux/ctype.h>
#include <linux/device.h>
#include <linux/property.h>
#include <linux/slab.h>

#include "limits.h"
#include "muxes.h"
#include "property.h"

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
	bool depends_on_order;
};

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

	ret = bms_property_one_of(wiring->dev, wiring->node, "input-pins", "mux-channels") ?:
	      bms_property_one_of(wiring->dev, wiring->node, "input-pins", "multiplexer");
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
	if (ret != count)
		return dev_err_probe(wiring->dev, -EINVAL,
				     "%pfw: input-names has %d strings; allowed: %d, one per input\n",
				     wiring->node, max(ret, 0), count);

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

/* Whether an earlier node has a wire of this kind and number on one of its chips */
static bool bms_meets_other_node(const struct bms_pack *pack, const struct bms_wire *wire)
{
	const struct bms_wire *other;

	for (other = pack->wires; other < pack->wires + pack->num_wires; other++)
		if (other->node != wire->node && other->chips & wire->chips &&
		    other->kind == wire->kind && other->number == wire->number)
			return true;

	return false;
}

/*
 * Take the number that is @given, or else the next free one. If another node is in
 * the way, labels or channel numbers depend on which of the two comes first.
 */
static void bms_number_wire(struct bms_wiring *wiring, struct bms_wire *wire, u32 given)
{
	do {
		wire->number = given ?: wire->number + 1;
		wiring->depends_on_order |= bms_meets_other_node(wiring->pack, wire);
	} while (!given && bms_number_taken(wiring->pack, wire));
}

static int bms_check_thermistor_limits(const struct bms_pack *pack, const struct bms_wire *wire)
{
	const struct bms_string *string;
	int ret;

	for (string = pack->strings; string < pack->strings + pack->num_strings; string++) {
		struct bms_bounds limits = bms_inherit(wire->limits,
						       string->limits[BMS_TEMPERATURE]);

		if (!(wire->chips & bms_string_chips(string)))
			continue;

		ret = bms_check_inherited(pack->chain->dev, wire->node, BMS_TEMPERATURE, limits);
		if (ret)
			return ret;
	}

	return 0;
}

/* A sensor with an output of its own does not depend on the chip's reference. */
static bool bms_is_on_chip_divider(const struct bms_wire *wire)
{
	return wire->kind == BMS_WIRE_THERMISTOR && !wire->supply_uv &&
	       (!wire->thermistor || wire->thermistor->fixed_ohms);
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

	if (wire->kind == BMS_WIRE_FEEDBACK && !wire->number && bms_number_taken(pack, wire))
		return dev_err_probe(wiring->dev, -EINVAL,
				     "%pfw: %s is missing; allowed: one such input a chip\n",
				     wiring->node, numbers);
	if (bms_is_numbered(wire) && bms_number_taken(pack, wire))
		return dev_err_probe(wiring->dev, -EINVAL, "%pfw: %s: %u is already taken\n",
				     wiring->node, numbers, wire->number);

	ret = wire->kind == BMS_WIRE_THERMISTOR ? bms_check_thermistor_limits(pack, wire) : 0;
	if (ret)
		return ret;

	ret = wire->mux ? bms_assign_step(pack, wiring->node, wire) : 0;
	if (ret)
		return ret;

	for (chip = 0; chip < pack->chain->num_chips; chip++)
		if (wire->chips & BIT(chip))
			pack->chain->chips[chip].used[BMS_PINS] |= BIT(wire->pin);
	if (bms_is_on_chip_divider(wire))
		pack->chain->divider_pins |= BIT(wire->pin);
	pack->wires[pack->num_wires++] = *wire;

	return 0;
}

static int bms_describe_inputs(struct bms_wiring *wiring, enum bms_wire_kind kind)
{
	bool is_feedback = kind == BMS_WIRE_FEEDBACK;
	const char *numbers = is_feedback ? "cell-numbers" : "sensor-numbers";
	struct bms_chain *chain = wiring->pack->chain;
	struct bms_wire wire = { .node = wiring->node, .kind = kind };
	int count, numbered, chip, i, ret = 0;

	if (is_feedback && chain->info->switch_delay_ms)
		return dev_err_probe(wiring->dev, -EINVAL,
				     "%pfw: the %s's switches follow too late for feedback\n",
				     wiring->node, chain->info->name);

	count = bms_describe_places(wiring, &wire);
	if (count < 0)
		return count;

	if (kind == BMS_WIRE_THERMISTOR)
		ret = bms_describe_curve(chain, &wire) ?:
		      bms_describe_range(wiring->dev, wiring->node, BMS_TEMPERATURE, &wire.limits);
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

	wiring->depends_on_order = false;
	for (i = 0; i < count; i++) {
		wire.name = wiring->names[i];
		wire.pin = wire.mux ? wire.mux->pin : wiring->places[i] - 1;
		wire.channel = wiring->places[i];

		wire.chips = 0;
		for (chip = 0; chip < chain->num_chips; chip++)
			if (wiring->fitted[chip] & BIT(i))
				wire.chips |= BIT(chip);

		if (numbered || !is_feedback)
			bms_number_wire(wiring, &wire, numbered ? wiring->numbers[i] : 0);

		ret = wire.chips ? bms_add_wire(wiring, &wire, numbers) : 0;
		if (ret)
			return ret;
	}

	if (wiring->depends_on_order)
		dev_warn(wiring->dev,
			 "%pfw: without distinct sensor-numbers, its channels depend on the order of nodes, which an overlay reverses\n",
			 wiring->node);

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
	/* For a Samsung SPI controller: see spi-peripheral-props.yaml. */
	if (bms_node_is(node, "controller-data"))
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
