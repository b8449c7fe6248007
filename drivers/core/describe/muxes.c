// SPDX-License-Identifier: GPL-2.0-only
/* The multiplexers that firmware describes, and the steps in which their inputs are measured */

#include <linux/device.h>
#include <linux/property.h>

#include "muxes.h"
#include "property.h"

#define BMS_MUX_ADDRESSES	4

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

static int bms_refuse_mux(const struct bms_chain *chain, const struct fwnode_handle *node)
{
	char allowed[96] = " none";

	for (unsigned int i = 0, len = 0; i < ARRAY_SIZE(bms_mux_types); i++)
		if (chain->info->mux_pins[bms_mux_types[i].bus])
			len += scnprintf(allowed + len, sizeof(allowed) - len, " %s",
					 bms_mux_types[i].compatible);

	return dev_err_probe(chain->dev, -EINVAL,
			     "%pfw: compatible names no multiplexer that the %s can drive; allowed:%s\n",
			     node, chain->info->name, allowed);
}

int bms_pin_taken(const struct bms_pack *pack, const struct fwnode_handle *node,
		  const char *property, u32 pins)
{
	return dev_err_probe(pack->chain->dev, -EINVAL,
			     "%pfw: %s: pin %d already has another use\n", node, property,
			     ffs(pins));
}

/* Of @pins, only those in @shared may have been taken before. */
static int bms_claim_pins(struct bms_pack *pack, const struct bms_mux *mux, const char *property,
			  u32 pins, u32 shared)
{
	if (pack->mux_pins & pins & ~shared)
		return bms_pin_taken(pack, mux->node, property, pack->mux_pins & pins & ~shared);
	pack->mux_pins |= pins;

	return 0;
}

/* The select lines that are high for @channel; for U32_MAX, all of them */
static u32 bms_line_levels(const struct bms_mux *mux, u32 channel)
{
	unsigned int i;
	u32 levels = 0;

	for (i = 0; i < mux->num_lines; i++)
		if (channel & BIT(i))
			levels |= BIT(mux->lines[i]);

	return levels;
}

static int bms_describe_select_lines(struct bms_pack *pack, struct bms_mux *mux, u32 allowed)
{
	u32 pins[BMS_MAX_SELECT_LINES], shared = 0;
	struct device *dev = pack->chain->dev;
	const struct bms_mux *other;
	int count, i, ret;

	count = bms_property_array(dev, mux->node, "select-pins", ffs(allowed), fls(allowed), pins,
				   ARRAY_SIZE(pins));
	if (count < 0)
		return count;
	if (!count)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: select-pins is missing; allowed: %d to %d\n",
				     mux->node, ffs(allowed), fls(allowed));

	for (other = pack->muxes; other < mux; other++)
		shared |= bms_line_levels(other, U32_MAX);

	for (i = 0; i < count; i++) {
		mux->lines[i] = pins[i] - 1;
		ret = bms_claim_pins(pack, mux, "select-pins", BIT(mux->lines[i]), shared);
		if (ret)
			return ret;
		shared &= ~BIT(mux->lines[i]);
	}
	mux->num_lines = count;
	mux->num_channels = BIT(count);

	return 0;
}

static int bms_describe_i2c(struct bms_pack *pack, struct bms_mux *mux, u32 pins)
{
	u32 first = mux->type->first_address, address;
	struct device *dev = pack->chain->dev;
	struct bms_mux *other;
	int ret;

	if (!fwnode_property_present(mux->node, "i2c-address"))
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: i2c-address is missing; allowed: %#x to %#x\n",
				     mux->node, first, first + BMS_MUX_ADDRESSES - 1);

	ret = bms_property_u32(dev, mux->node, "i2c-address", first, first + BMS_MUX_ADDRESSES - 1,
			       &address);
	if (ret)
		return ret;
	mux->address = address;

	/* Only multiplexers that acknowledge being turned off may share a pin. */
	for (other = pack->muxes; other < mux; other++) {
		if (other->address == address)
			return dev_err_probe(dev, -EINVAL,
					     "%pfw: i2c-address %#x is already taken\n", mux->node,
					     address);
		if (other->pin == mux->pin && other->type->bus == BMS_MUX_I2C) {
			other->shares_pin = true;
			mux->shares_pin = true;
		}
	}

	return bms_claim_pins(pack, mux, "compatible", pins,
			      pack->chain->mux_buses & BIT(BMS_MUX_I2C) ? pins : 0);
}

int bms_describe_mux(struct bms_pack *pack, const struct fwnode_handle *node)
{
	const struct bms_chip_info *info = pack->chain->info;
	const struct bms_mux_type *type = bms_mux_type(node);
	struct device *dev = pack->chain->dev;
	struct bms_mux *mux;
	u32 pin;
	int ret;

	if (!type || !info->mux_pins[type->bus])
		return bms_refuse_mux(pack->chain, node);
	if (pack->num_muxes == BMS_MAX_MUXES)
		return dev_err_probe(dev, -EINVAL, "%pfw: too many multiplexers; allowed: %d\n",
				     node, BMS_MAX_MUXES);

	mux = &pack->muxes[pack->num_muxes++];
	mux->type = type;
	mux->node = node;
	mux->num_channels = type->num_channels;
	pack->mux_max_hz = min_not_zero(pack->mux_max_hz, type->max_hz);

	mux->settle_us = 1000;
	ret = bms_property_u32(dev, node, "settling-time-us", 0, BMS_MAX_SETTLE_US,
			       &mux->settle_us);
	if (ret)
		return ret;

	ret = bms_property_required(dev, node, "output-pin", 1, info->num_pins, &pin);
	if (ret)
		return ret;
	mux->pin = pin - 1;

	if (type->bus == BMS_MUX_I2C)
		ret = bms_describe_i2c(pack, mux, info->mux_pins[type->bus]);
	else if (type->bus == BMS_MUX_SPI)
		ret = bms_claim_pins(pack, mux, "compatible", info->mux_pins[type->bus], 0);
	else
		ret = bms_describe_select_lines(pack, mux, info->mux_pins[type->bus] &
						GENMASK(info->num_pins - 1, 0));
	if (ret)
		return ret;

	pack->chain->mux_buses |= BIT(type->bus);
	pack->chain->muxed_pins |= BIT(mux->pin);

	return mux->shares_pin ? 0 : bms_claim_pins(pack, mux, "output-pin", BIT(mux->pin), 0);
}

/* Put a multiplexed input in the first step that has its pin free and agrees on select lines. */
int bms_assign_step(struct bms_pack *pack, const struct fwnode_handle *node, struct bms_wire *wire)
{
	const struct bms_mux *mux = wire->mux;
	u32 lines = bms_line_levels(mux, U32_MAX), levels = bms_line_levels(mux, wire->channel);
	struct bms_step *step, *end = pack->steps + ARRAY_SIZE(pack->steps);
	unsigned int inputs = 0;

	for (step = pack->steps; step < end; step++)
		inputs += hweight32(step->pins);
	if (inputs == BMS_MAX_MUX_INPUTS)
		return dev_err_probe(pack->chain->dev, -EINVAL,
				     "%pfw: mux-channels: too many multiplexed inputs; allowed: %d\n",
				     node, BMS_MAX_MUX_INPUTS);

	for (step = pack->steps; step < end; step++)
		if (!(step->pins & BIT(wire->pin)) &&
		    !((step->levels ^ levels) & step->lines & lines))
			break;
	if (step == end)
		return dev_err_probe(pack->chain->dev, -EINVAL,
				     "%pfw: mux-channels: too many inputs must take turns, on one pin or on shared select lines; allowed: %d\n",
				     node, BMS_SLOTS);

	wire->step = step - pack->steps;
	step->pins |= BIT(wire->pin);
	step->bus = max(step->bus, mux->type->bus);
	step->settle_us = max(step->settle_us, mux->settle_us);
	/* One write sets all select lines. */
	step->writes += !lines || !step->lines;
	step->lines |= lines;
	step->levels |= levels;
	if (lines)
		step->chips_with_lines |= wire->chips;

	return 0;
}
