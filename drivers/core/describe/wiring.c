// SPDX-License-Identifier: GPL-2.0-only
/* What firmware says is wired to the chips' pins: multiplexers, sensors and feedback */

#include <linux/ctype.h>
#include <linux/device.h>
#include <linux/property.h>
#include <linux/slab.h>

#include "pack.h"
#include "property.h"

#define BMS_MAX_TABLE_POINTS	256
#define BMS_MAX_OHMS		100000000
#define BMS_MAX_SETTLE_US	100000
#define BMS_MUX_ADDRESSES	4

/* Scratch space while the nodes are read */
struct bms_wiring {
	struct bms_pack *pack;
	struct device *dev;
	u32 mux_pins;
	u32 i2c_output_pins;
	bool uses_i2c;
	unsigned int num_muxed;
	u8 steps_on_pin[32];

	/* Of the node at hand */
	const struct fwnode_handle *node;
	u32 places[BMS_MAX_MUX_INPUTS];
	u32 numbers[BMS_MAX_MUX_INPUTS];
	u32 fitted[BMS_MAX_CHIPS];
	const char *names[BMS_MAX_MUX_INPUTS];
	u32 table[2 * BMS_MAX_TABLE_POINTS];
};

static const struct bms_mux_type bms_mux_types[] = {
	{
		.compatible = "adi,ltc1380",
		.bus = BMS_MUX_I2C,
		.num_channels = 8,
		.max_hz = 100000,
		.first_address = 0x48,
		.enable = 0x08,
	}, {
		.compatible = "adi,adg728",
		.bus = BMS_MUX_I2C,
		.num_channels = 8,
		.max_hz = 400000,
		.first_address = 0x4c,
		.one_bit_per_channel = true,
	}, {
		.compatible = "adi,adg731",
		.bus = BMS_MUX_SPI,
		.num_channels = 32,
		.max_hz = 30000000,
		.off = 0x80,
	}, {
		.compatible = "battery-monitor-pin-mux",
		.bus = BMS_MUX_LINES,
		.max_hz = U32_MAX,
	},
};

static const struct bms_mux_type *bms_mux_type(const struct fwnode_handle *node)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(bms_mux_types); i++)
		if (fwnode_property_match_string(node, "compatible",
						 bms_mux_types[i].compatible) >= 0)
			return &bms_mux_types[i];

	return NULL;
}

static int bms_pin_taken(struct bms_wiring *wiring, const char *property, u32 pins)
{
	return dev_err_probe(wiring->dev, -EINVAL, "%pfw: %s: pin %d already has another use\n",
			     wiring->node, property, ffs(pins));
}

static int bms_claim_pins(struct bms_wiring *wiring, const char *property, u32 pins)
{
	if (wiring->mux_pins & pins)
		return bms_pin_taken(wiring, property, wiring->mux_pins & pins);
	wiring->mux_pins |= pins;

	return 0;
}

static int bms_describe_select_lines(struct bms_wiring *wiring, struct bms_mux *mux, u32 allowed)
{
	int count, i, ret;

	count = bms_property_array(wiring->dev, wiring->node, "select-pins", ffs(allowed),
				   fls(allowed), wiring->places, BMS_MAX_SELECT_LINES);
	if (count < 0)
		return count;
	if (!count)
		return dev_err_probe(wiring->dev, -EINVAL, "%pfw: select-pins is missing\n",
				     wiring->node);

	for (i = 0; i < count; i++) {
		mux->lines[i] = wiring->places[i] - 1;
		ret = bms_claim_pins(wiring, "select-pins", BIT(mux->lines[i]));
		if (ret)
			return ret;
	}
	mux->num_channels = BIT(count);

	return 0;
}

static int bms_describe_i2c(struct bms_wiring *wiring, struct bms_mux *mux, u32 pins)
{
	u32 first = mux->type->first_address, address;
	struct bms_mux *other;
	int ret;

	if (!fwnode_property_present(wiring->node, "i2c-address"))
		return dev_err_probe(wiring->dev, -EINVAL,
				     "%pfw: i2c-address is missing; allowed: %#x to %#x\n",
				     wiring->node, first, first + BMS_MUX_ADDRESSES - 1);

	ret = bms_property_u32(wiring->dev, wiring->node, "i2c-address", first,
			       first + BMS_MUX_ADDRESSES - 1, &address);
	if (ret)
		return ret;
	mux->address = address;

	for (other = wiring->pack->muxes; other < mux; other++) {
		if (other->address == address)
			return dev_err_probe(wiring->dev, -EINVAL,
					     "%pfw: i2c-address %#x is already taken\n",
					     wiring->node, address);
		if (other->pin == mux->pin) {
			other->shares_pin = true;
			mux->shares_pin = true;
		}
	}

	if (wiring->uses_i2c)
		return 0;
	wiring->uses_i2c = true;

	return bms_claim_pins(wiring, "compatible", pins);
}

static int bms_describe_mux(struct bms_wiring *wiring)
{
	const struct bms_chip_info *info = wiring->pack->chain->info;
	const struct bms_mux_type *type = bms_mux_type(wiring->node);
	struct bms_pack *pack = wiring->pack;
	struct bms_mux *mux;
	u32 pin;
	int ret;

	if (!type || !info->mux_pins[type->bus])
		return dev_err_probe(wiring->dev, -EINVAL,
				     "%pfw: compatible names no multiplexer that the %s can drive\n",
				     wiring->node, info->name);
	if (pack->num_muxes == BMS_MAX_MUXES)
		return dev_err_probe(wiring->dev, -EINVAL,
				     "%pfw: too many multiplexers; allowed: %d\n",
				     wiring->node, BMS_MAX_MUXES);

	mux = &pack->muxes[pack->num_muxes++];
	pack->chain->mux_buses |= BIT(type->bus);
	mux->type = type;
	mux->node = wiring->node;
	mux->num_channels = type->num_channels;
	pack->mux_max_hz = min_not_zero(pack->mux_max_hz, type->max_hz);

	mux->settle_us = 1000;
	ret = bms_property_u32(wiring->dev, wiring->node, "settling-time-us", 0, BMS_MAX_SETTLE_US,
			       &mux->settle_us);
	if (ret)
		return ret;

	ret = bms_property_required(wiring->dev, wiring->node, "output-pin", 1, info->num_pins,
				    &pin);
	if (ret)
		return ret;
	mux->pin = pin - 1;

	if (type->bus == BMS_MUX_I2C)
		ret = bms_describe_i2c(wiring, mux, info->mux_pins[type->bus]);
	else if (type->bus == BMS_MUX_SPI)
		ret = bms_claim_pins(wiring, "compatible", info->mux_pins[type->bus]);
	else
		ret = bms_describe_select_lines(wiring, mux, info->mux_pins[type->bus] &
						GENMASK(info->num_pins - 1, 0));
	if (ret)
		return ret;

	/* Only multiplexers that acknowledge being turned off may share a pin. */
	if (type->bus == BMS_MUX_I2C) {
		if (wiring->i2c_output_pins & BIT(mux->pin))
			return 0;
		wiring->i2c_output_pins |= BIT(mux->pin);
	}

	return bms_claim_pins(wiring, "output-pin", BIT(mux->pin));
}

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

	if (pack->num_wires == BMS_MAX_WIRES)
		return dev_err_probe(wiring->dev, -EINVAL, "%pfw: too many inputs; allowed: %d\n",
				     wiring->node, BMS_MAX_WIRES);
	if (wire->mux && ++wiring->num_muxed > BMS_MAX_MUX_INPUTS)
		return dev_err_probe(wiring->dev, -EINVAL,
				     "%pfw: mux-channels: too many multiplexed inputs; allowed: %d\n",
				     wiring->node, BMS_MAX_MUX_INPUTS);
	if (!wire->mux && wiring->mux_pins & BIT(wire->pin))
		return bms_pin_taken(wiring, "input-pins", BIT(wire->pin));

	for (other = pack->wires; other < pack->wires + pack->num_wires; other++) {
		if (!(other->chips & wire->chips) || other->mux != wire->mux)
			continue;
		if (!wire->mux && other->pin == wire->pin)
			return bms_pin_taken(wiring, "input-pins", BIT(wire->pin));
		if (wire->mux && other->channel == wire->channel)
			return dev_err_probe(wiring->dev, -EINVAL,
					     "%pfw: mux-channels: channel %u already has another use\n",
					     wiring->node, wire->channel);
	}

	if (bms_is_numbered(wire) && bms_number_taken(pack, wire))
		return dev_err_probe(wiring->dev, -EINVAL, "%pfw: %s: %u is already taken\n",
				     wiring->node, numbers, wire->number);

	/* Multiplexers on different pins step together. */
	if (wire->mux)
		wire->step = wiring->steps_on_pin[wire->pin]++;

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
		wiring->node = node;
		ret = bms_node_is(node, "multiplexer") ? bms_describe_mux(wiring) : 0;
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
