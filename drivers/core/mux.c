// SPDX-License-Identifier: GPL-2.0-only
/* Multiplexers between sensors and pins: what to send them, and in which order */

#include <linux/bitops.h>
#include <linux/export.h>
#include <linux/log2.h>
#include <linux/property.h>

#include "core.h"

#define BMS_MUX_OFF	(-1)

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

const struct bms_mux_type *bms_mux_type(const struct fwnode_handle *node)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(bms_mux_types); i++)
		if (fwnode_property_match_string(node, "compatible",
						 bms_mux_types[i].compatible) >= 0)
			return &bms_mux_types[i];

	return NULL;
}

/* Every device on an I2C bus sees the clock, so the slowest one sets it. */
static u32 bms_mux_max_hz(const struct bms_core *core)
{
	u32 max_hz = U32_MAX;
	unsigned int i;

	for (i = 0; i < core->mux.count; i++)
		max_hz = min(max_hz, core->mux.muxes[i].type->max_hz);

	return max_hz;
}

/* Returns the chips on which it is known to be done. */
static u32 bms_mux_set(struct bms_core *core, struct bms_mux *mux, int channel, u32 chips)
{
	const struct bms_mux_type *type = mux->type;
	struct bms_mux_write write = {
		.bus = type->bus,
		.address = mux->address,
		.max_hz = bms_mux_max_hz(core),
		.chips = chips,
	};
	unsigned int i;

	if (!chips)
		return 0;

	if (channel == BMS_MUX_OFF) {
		write.value = type->off;
	} else if (type->bus != BMS_MUX_LINES) {
		write.value = type->one_bit_per_channel ? BIT(channel) : type->enable | channel;
	} else {
		for (i = 0; i < ilog2(mux->num_channels); i++) {
			write.lines |= BIT(mux->lines[i]);
			if (channel & BIT(i))
				write.value |= BIT(mux->lines[i]);
		}
	}

	core->chain.info->ops->write_mux(&core->chain, &write);

	if (channel == BMS_MUX_OFF)
		mux->maybe_on &= ~write.done;
	else
		mux->maybe_on |= chips & ~write.refused;

	/* One that has refused from the very start is taken to be missing. */
	mux->ever_answered |= write.done;
	mux->maybe_on &= mux->ever_answered | ~write.refused;

	return write.done;
}

static void bms_mux_select(struct bms_core *core, const struct bms_wire *wire)
{
	struct bms_mux *other;
	u32 chips = wire->chips;

	for (other = core->mux.muxes; other < core->mux.muxes + core->mux.count; other++) {
		if (other == wire->mux || other->pin != wire->pin)
			continue;

		bms_mux_set(core, other, BMS_MUX_OFF, other->maybe_on & chips);
		/* Where it may still be on, two sensors would be shorted together. */
		chips &= ~other->maybe_on;
	}

	wire->mux->selected = bms_mux_set(core, wire->mux, wire->channel, chips);
}

/**
 * bms_switch_muxes() - make the multiplexer step of the running scan
 * @chain: the chain
 *
 * For &bms_ops.scan to call, at the moment that suits it, before it converts
 * the pins. Calls back &bms_ops.write_mux. Without it, multiplexed inputs fail.
 *
 * Return: when the pins will have settled.
 */
ktime_t bms_switch_muxes(struct bms_chain *chain)
{
	struct bms_core *core = to_bms_core(chain);
	const struct bms_wire *wire;
	ktime_t settled = 0;

	for (wire = core->wires; wire < core->wires + core->num_wires; wire++) {
		if (!wire->mux || wire->step != core->mux.step)
			continue;

		bms_mux_select(core, wire);
		settled = max(settled, ktime_add_us(ktime_get(), wire->mux->settle_us));
	}

	return settled;
}
EXPORT_SYMBOL_NS_GPL(bms_switch_muxes, BMS_NAMESPACE);

/* Add a step to a request. */
void bms_mux_request(const struct bms_core *core, int step, struct bms_request *request)
{
	const struct bms_wire *wire;

	for (wire = core->wires; wire < core->wires + core->num_wires; wire++) {
		if (!wire->mux || wire->step != step)
			continue;

		request->mask[BMS_PINS] |= BIT(wire->pin);
		request->mux.bus = max(request->mux.bus, wire->mux->type->bus);
		request->mux.max_hz = bms_mux_max_hz(core);
		request->mux.settle_us = max(request->mux.settle_us, wire->mux->settle_us);
		request->mux.writes++;
	}
}

/* The next @count of the wanted steps, in a rotation that stands at @next_step */
u32 bms_mux_take_turns(unsigned int *next_step, u32 wanted, unsigned int count)
{
	unsigned int i;
	u32 steps = 0;

	for (i = 0; i < count && wanted; i++) {
		u32 ahead = wanted & ~(BIT_ULL(*next_step) - 1);
		unsigned int step = __ffs(ahead ?: wanted);

		steps |= BIT(step);
		wanted &= ~BIT(step);
		*next_step = step + 1;
	}

	return steps;
}

/* Of the wanted steps, those whose turn it is in this scan */
u32 bms_mux_next_steps(struct bms_core *core, u32 wanted)
{
	return bms_mux_take_turns(&core->mux.next_step, wanted, core->mux.steps_per_scan);
}

/* A multiplexer that fails while it is off does not take the others on its pin with it. */
void bms_mux_park(struct bms_core *core)
{
	struct bms_mux *mux;

	for (mux = core->mux.muxes; mux < core->mux.muxes + core->mux.count; mux++)
		if (mux->shares_pin)
			bms_mux_set(core, mux, BMS_MUX_OFF, mux->maybe_on & core->recovery.healthy);
}
