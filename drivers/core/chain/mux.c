// SPDX-License-Identifier: GPL-2.0-only
/* Multiplexers between sensors and pins: what to send them, and in which order */

#include "mux.h"

#define BMS_MUX_OFF	(-1)

/* Returns the chips on which it is known to be done. */
static u32 bms_mux_set(struct bms_monitor *mon, unsigned int number, int channel, u32 chips)
{
	const struct bms_mux *mux = &mon->pack->muxes[number];
	const struct bms_mux_type *type = mux->type;
	struct bms_muxes *muxes = mon->muxes;
	struct bms_mux_write write = {
		.bus = type->bus,
		.address = mux->address,
		.max_hz = mon->pack->mux_max_hz,
		.chips = chips,
	};

	if (!chips)
		return 0;

	if (channel == BMS_MUX_OFF)
		write.value = type->off;
	else
		write.value = type->one_bit_per_channel ? BIT(channel) : type->enable | channel;

	mon->chain.info->ops->write_mux(&mon->chain, &write);

	if (channel == BMS_MUX_OFF)
		muxes->known_off[number] |= write.done;
	else
		muxes->known_off[number] &= ~chips | write.refused;

	/* One that has refused from the very start is taken to be missing. */
	muxes->ever_answered[number] |= write.done;
	muxes->known_off[number] |= write.refused & ~muxes->ever_answered[number];

	return write.done;
}

static void bms_mux_select(struct bms_monitor *mon, const struct bms_wire *wire)
{
	unsigned int number = wire->mux - mon->pack->muxes, other;
	u32 chips = wire->chips;

	for (other = 0; other < mon->pack->num_muxes; other++) {
		if (other == number || mon->pack->muxes[other].pin != wire->pin)
			continue;

		bms_mux_set(mon, other, BMS_MUX_OFF, chips & ~mon->muxes->known_off[other]);
		/* Where it may still be on, two sensors would be shorted together. */
		chips &= mon->muxes->known_off[other];
	}

	mon->muxes->selected[number] = bms_mux_set(mon, number, wire->channel, chips);
}

static u32 bms_set_select_lines(struct bms_monitor *mon, const struct bms_step *step)
{
	struct bms_mux_write write = {
		.bus = BMS_MUX_LINES,
		.max_hz = mon->pack->mux_max_hz,
		.lines = step->lines,
		.value = step->levels,
		.chips = step->chips_with_lines,
	};

	if (write.chips)
		mon->chain.info->ops->write_mux(&mon->chain, &write);

	return write.done;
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
	struct bms_monitor *mon = to_bms_monitor(chain);
	const struct bms_wire *wire;
	ktime_t settled = 0;
	u32 lines_set;

	if (mon->muxes->step < 0)
		return 0;

	lines_set = bms_set_select_lines(mon, &mon->pack->steps[mon->muxes->step]);
	for (wire = mon->pack->wires; wire < mon->pack->wires + mon->pack->num_wires; wire++) {
		if (!wire->mux || wire->step != mon->muxes->step)
			continue;

		if (wire->mux->num_lines)
			mon->muxes->selected[wire->mux - mon->pack->muxes] = lines_set;
		else
			bms_mux_select(mon, wire);
		settled = max(settled, ktime_add_us(ktime_get(), wire->mux->settle_us));
	}

	return settled;
}
EXPORT_SYMBOL_NS_GPL(bms_switch_muxes, BMS_NAMESPACE);

/* Add a step to a request. */
void bms_mux_request(const struct bms_pack *pack, int step, struct bms_request *request)
{
	if (step < 0)
		return;

	request->mask[BMS_PINS] |= pack->steps[step].pins;
	request->mux.bus = pack->steps[step].bus;
	request->mux.max_hz = pack->mux_max_hz;
	request->mux.settle_us = pack->steps[step].settle_us;
	request->mux.writes = pack->steps[step].writes;
}

void bms_mux_begin_scan(struct bms_monitor *mon, int step)
{
	mon->muxes->step = step;
	memset(mon->muxes->selected, 0, sizeof(mon->muxes->selected));
}

/* A multiplexer that fails while it is off does not take the others on its pin with it. */
void bms_mux_park(struct bms_monitor *mon, u32 chips)
{
	unsigned int number;

	for (number = 0; number < mon->pack->num_muxes; number++)
		if (mon->pack->muxes[number].shares_pin)
			bms_mux_set(mon, number, BMS_MUX_OFF,
				    chips & ~mon->muxes->known_off[number]);
}
