// SPDX-License-Identifier: GPL-2.0-only
/*
 * The cables of an isoSPI chain or ring, and which chips each end reaches over them.
 * Cable K is the one before chip K. Cable N, after the last chip, leads to the far bridge.
 */

#include <linux/math64.h>

#include "../common/knob.h"
#include "isospi.h"

#define MAX_FLICKER_US	(600 * USEC_PER_SEC)

/* The cable on which traffic from @end arrives at a chip. */
static u64 cable_to(unsigned int index, enum bms_sim_isospi_end end)
{
	return BIT_ULL(end == ISOSPI_FAR ? index + 1 : index);
}

/* Returns the mask of the chips that traffic from @end gets to, without the cables in @open. */
static unsigned long reach_without(const struct bms_sim_isospi *chain,
				   enum bms_sim_isospi_end end, u64 open)
{
	unsigned long last = chain->blocking | (end == ISOSPI_FAR ? chain->port_a_only : 0);
	unsigned long reach = 0;

	for (unsigned int hop = 0; hop < chain->pack->num_chips; hop++) {
		unsigned int index = bms_sim_isospi_count_from(chain, end, hop);

		if (open & cable_to(index, end))
			break;

		reach |= BIT(index);
		if (last & BIT(index))
			break;
	}

	return reach;
}

unsigned long bms_sim_isospi_reach(const struct bms_sim_isospi *chain, enum bms_sim_isospi_end end)
{
	return reach_without(chain, end, chain->cables.open);
}

/* Whether what comes from @end gets over the cable to the chip or bridge @hop places along. */
bool bms_sim_isospi_passes(const struct bms_sim_isospi *chain, enum bms_sim_isospi_end end,
			   unsigned int hop)
{
	unsigned int cable = end == ISOSPI_FAR ? chain->pack->num_chips - hop : hop;

	if (hop && chain->blocking & BIT(bms_sim_isospi_count_from(chain, end, hop - 1)))
		return false;

	return !(chain->cables.open & BIT_ULL(cable));
}

static u64 cable_mask(int cable)
{
	return cable < 0 ? 0 : BIT_ULL(cable);
}

static u64 open_cables(const struct bms_sim_isospi *chain, bool cut_is_open)
{
	const struct bms_sim_isospi_cables *cables = &chain->cables;
	const struct bms_sim_pack *pack = chain->pack;
	u64 open = cables->dead | cables->dead << 1;

	if (pack->link.reachable < pack->num_chips)
		return open | BIT_ULL(pack->link.reachable) | BIT_ULL(pack->num_chips);

	return open | cable_mask(cables->second_cut) | (cut_is_open ? cable_mask(cables->cut) : 0);
}

static void set_open(struct bms_sim_isospi *chain, u64 open)
{
	struct bms_sim_isospi_cables *cables = &chain->cables;

	if (open == cables->open)
		return;

	if (chain->pack->link.ring) {
		cables->mended = (cables->mended | cables->open) & ~open;
		bms_sim_disturb(chain->pack);
	}
	cables->open = open;

	/* A chip that misses part of a frame drops all of it. */
	chain->reach &= bms_sim_isospi_reach(chain, chain->from);
	chain->listeners &= chain->reach;
}

/* How often a flickering cut has closed or opened by @t. It starts open. */
static u64 flicker_edges(const struct bms_sim_isospi_cables *cables, ktime_t t)
{
	u64 open_ns = BMS_SIM_US(cables->flicker_open_us);
	u64 periods, phase_ns;

	if (!cables->flicker_closed_us || t < cables->cut_at)
		return 0;

	periods = div64_u64_rem(t - cables->cut_at, open_ns + BMS_SIM_US(cables->flicker_closed_us),
				&phase_ns);

	return 2 * periods + (phase_ns >= open_ns);
}

/* Brings the cables up to @t, which may have passed already. */
void bms_sim_isospi_run_cables(struct bms_sim_isospi *chain, ktime_t t)
{
	struct bms_sim_isospi_cables *cables = &chain->cables;
	u64 edges = max(flicker_edges(cables, t), cables->edges);

	/* It has also been in the other state since the last look. */
	if (edges > cables->edges + 1)
		set_open(chain, open_cables(chain, edges & 1));

	cables->edges = edges;
	set_open(chain, open_cables(chain, !(edges & 1)));
}

/* The host cannot know that this frame gets over a cable that has been mended. */
void bms_sim_isospi_excuse_mended(struct bms_sim_isospi *chain)
{
	unsigned long beyond;
	unsigned int i;

	if (!chain->cables.mended)
		return;

	beyond = chain->reach & ~reach_without(chain, chain->from, chain->cables.mended);
	for_each_set_bit(i, &beyond, chain->pack->num_chips)
		bms_sim_disturb_chip(&chain->pack->chips[i]);
}

/* A chip's reply has reached the host, which shows that the cable to it is sound. */
void bms_sim_isospi_answered(struct bms_sim_isospi *chain, unsigned int index)
{
	chain->pack->chips[index].answered = true;
	chain->cables.mended &= ~cable_to(index, chain->from);
}

static void restart_flicker(void *context)
{
	struct bms_sim_isospi *chain = context;

	chain->cables.cut_at = chain->pack->now;
	chain->cables.edges = 0;
}

/* A chip without power passes nothing on, and comes back as from a reset. */
static void dead_written(void *context)
{
	struct bms_sim_isospi_port *port = context;
	struct bms_sim_isospi_cables *cables = &port->chain->cables;
	struct bms_sim_chip *chip = port->chip;

	if (port->dead == !!(cables->dead & BIT_ULL(chip->index)))
		return;

	cables->dead ^= BIT_ULL(chip->index);
	bms_sim_disturb_from(chip->pack, chip->index);
	chip->pack->part->model->reset(chip, chip->pack->now);
	chip->unconfigured = true;
}

static void add_cut_file(struct bms_sim_isospi *chain, int *value, int min, int max,
			 const char *name)
{
	bms_sim_pack_knob(chain->pack, BMS_SIM_KNOB(.number = value, .min = min, .max = max,
						    .written = restart_flicker, .context = chain),
			  "%s", name);
}

void bms_sim_isospi_cables_init(struct bms_sim_isospi *chain)
{
	struct bms_sim_isospi_cables *cables = &chain->cables;
	struct bms_sim_pack *pack = chain->pack;

	cables->cut = -1;
	cables->second_cut = -1;
	cables->flicker_open_us = 1000;

	for (unsigned int i = 0; i < pack->num_chips && !chain->addressed; i++) {
		struct bms_sim_isospi_port *port = &chain->ports[i];

		bms_sim_chip_knob(port->chip, BMS_SIM_KNOB(.number = &port->dead, .max = 1,
							   .written = dead_written,
							   .context = port), "dead");
	}
	if (!pack->link.ring)
		return;

	add_cut_file(chain, &cables->cut, -1, pack->num_chips, "cut");
	add_cut_file(chain, &cables->flicker_open_us, 1, MAX_FLICKER_US, "flicker_open_us");
	add_cut_file(chain, &cables->flicker_closed_us, 0, MAX_FLICKER_US, "flicker_closed_us");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&cables->second_cut, -1, pack->num_chips),
			  "second_cut");
}
