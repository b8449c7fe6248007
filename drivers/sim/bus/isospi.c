// SPDX-License-Identifier: GPL-2.0-only
/* An isoSPI chain or ring: ports that idle and wake, the watchdog, and the order of blocks. */

#include <linux/bitops.h>
#include <linux/of.h>
#include <linux/string.h>

#include "../common/knob.h"
#include "isospi.h"

#define PEC15_POLYNOMIAL	0x4599
#define PEC15_SEED		0x0010
#define ADDRESSED		BIT(15)
#define ADDRESS_SHIFT		11
#define BRIDGE_IDLE_US		4000
#define BRIDGE_READY_US		8
#define MAX_BLOCK_US		10
/* A test of the ripple is a pulse, perhaps one more for the bridge, and a read. */
#define RIPPLE_TEST_FRAMES	3
/* Inside a frame the ports hear of the clock this often, not at every byte. */
#define SIGNAL_NS		BMS_SIM_US(1000)

/* Returns the two PEC bytes as a big-endian word. */
u16 bms_sim_pec15(const u8 *data, unsigned int len)
{
	unsigned int pec = PEC15_SEED;

	for (unsigned int i = 0; i < len; i++) {
		for (int bit = 7; bit >= 0; bit--) {
			unsigned int feedback = (data[i] >> bit ^ pec >> 14) & 1;

			pec = pec << 1 ^ feedback * PEC15_POLYNOMIAL;
		}
	}

	return pec << 1;
}

bool bms_sim_pec15_follows(const u8 *data, unsigned int len)
{
	return bms_sim_pec15(data, len) == (data[len] << 8 | data[len + 1]);
}

/* Like bms_sim_chip_violation(), for a mistake that lost settings do not explain. */
void bms_sim_isospi_violation(struct bms_sim_chip *chip, const char *format, ...)
{
	va_list args;

	if (chip->disturbed)
		return;

	va_start(args, format);
	bms_sim_violation(chip->pack, "chip%u: %pV", chip->index,
			  &(struct va_format){ format, &args });
	va_end(args);
}

/* The index of the chip that is @hop places from the end in use, or the reverse. */
static unsigned int along(const struct bms_sim_isospi *chain, unsigned int hop)
{
	return bms_sim_isospi_count_from(chain, chain->from, hop);
}

/* Returns the mask of the @count chips that are nearest to the end in use. */
static unsigned long nearest(const struct bms_sim_isospi *chain, unsigned int count)
{
	unsigned int chips = chain->pack->num_chips;

	count = min(count, chips);

	return (BIT_ULL(count) - 1) << (chain->from == ISOSPI_FAR ? chips - count : 0);
}

/* The chip is asleep with its port off, as after power-up. */
void bms_sim_isospi_power_down(struct bms_sim_isospi *chain, unsigned int index)
{
	/* To the host, a chip that a fault has put to sleep is a break that will mend by itself. */
	if (chain->pack && chain->pack->link.ring && chain->pack->chips[index].disturbed)
		chain->cables.mended |= 3ULL << index;

	chain->ports[index].asleep = true;
	chain->ports[index].will_pulse[ISOSPI_NEAR] = false;
	chain->ports[index].will_pulse[ISOSPI_FAR] = false;
	__clear_bit(index, &chain->listeners);
	if (chain->listeners && !chain->addressed)
		chain->listeners &= nearest(chain, along(chain, index));
}

static void expire_watchdog(struct bms_sim_isospi_port *port, ktime_t t)
{
	port->chain->ops->advance(port->chip, t);
	port->chain->ops->watchdog(port->chip, t);
	bms_sim_isospi_power_down(port->chain, port->chip->index);
	/* A host that lets a chip fall asleep knows that its settings are gone. */
	port->chip->unconfigured = port->chip->disturbed;
}

static void run_watchdog(struct bms_sim_isospi_port *port, ktime_t t)
{
	ktime_t expiry = port->fed_at + BMS_SIM_MS(port->chain->watchdog_ms);

	if (port->chip && !port->asleep && expiry <= t)
		expire_watchdog(port, expiry);
}

/* Activity from @end reaches a port. Returns whether the port was ready for it. */
static bool signal_port(struct bms_sim_isospi_port *port, enum bms_sim_isospi_end end, ktime_t t)
{
	const struct bms_sim_isospi *chain = port->chain;
	int start_us = port->chip ? chain->ready_us : BRIDGE_READY_US;

	run_watchdog(port, t);
	if (port->asleep || t - port->active_at >= BMS_SIM_US(port->idle_us)) {
		if (port->asleep && port->chip) {
			start_us = chain->wake_us;
			port->fed_at = t;
		}
		port->asleep = false;
		port->ready_at = t + BMS_SIM_US(start_us);
		port->active_at = port->ready_at;
		port->will_pulse[end] = !port->chip || end == ISOSPI_NEAR ||
					chain->ripples_from_far_end;
	}
	port->active_at = max(port->active_at, t);
	if (chain->any_activity_feeds)
		port->fed_at = max(port->fed_at, t);

	return t >= port->ready_at;
}

static bool pulse_is_due(struct bms_sim_isospi_port *port, enum bms_sim_isospi_end end, ktime_t t)
{
	if (!port->will_pulse[end] || port->ready_at > t)
		return false;

	port->will_pulse[end] = false;

	return true;
}

/* A port that has woken pulses the next. One that was ready does not pass that pulse on. */
static void ripple_from(struct bms_sim_isospi *chain, enum bms_sim_isospi_end end, ktime_t t)
{
	struct bms_sim_isospi_port *sender = &chain->bridges[end].port;
	bool due = pulse_is_due(sender, end, t);

	for (unsigned int hop = 0; hop < chain->pack->num_chips; hop++) {
		struct bms_sim_isospi_port *port =
			&chain->ports[bms_sim_isospi_count_from(chain, end, hop)];

		if (due && bms_sim_isospi_passes(chain, end, hop))
			signal_port(port, end, sender->ready_at);
		else
			due = false;

		/* Addressed chips all hear the bridge, and repeat nothing. */
		if (!chain->addressed) {
			sender = port;
			due = pulse_is_due(sender, end, t);
		}
	}
}

static void ripple(struct bms_sim_isospi *chain, ktime_t t)
{
	bms_sim_isospi_run_cables(chain, t);
	ripple_from(chain, ISOSPI_NEAR, t);
	if (chain->pack->link.ring)
		ripple_from(chain, ISOSPI_FAR, t);
}

void bms_sim_isospi_advance(struct bms_sim_isospi *chain, ktime_t t)
{
	struct bms_sim_pack *pack = chain->pack;

	ripple(chain, t);
	for (struct bms_sim_chip *chip = pack->chips; chip < pack->chips_end; chip++) {
		run_watchdog(&chain->ports[chip->index], t);
		chain->ops->advance(chip, t);
	}
}

static enum bms_sim_isospi_end other_end(const struct bms_sim_isospi *chain)
{
	return chain->from == ISOSPI_NEAR ? ISOSPI_FAR : ISOSPI_NEAR;
}

static bool signal_bridge(struct bms_sim_isospi *chain, ktime_t t)
{
	struct bms_sim_isospi_bridge *bridge = &chain->bridges[chain->from];

	if (chain->from == ISOSPI_NEAR && !chain->bridged)
		return true;
	if (signal_port(&bridge->port, chain->from, t))
		return true;

	bridge->frames = 0;

	return false;
}

/* An edge from the host runs down the chain. Returns the mask of the chips that get it. */
static unsigned long signal_chain(struct bms_sim_isospi *chain, ktime_t t)
{
	unsigned int chips = chain->pack->num_chips;
	unsigned long ready = 0, reach;

	chain->signalled_at = t;
	ripple(chain, t);
	if (!signal_bridge(chain, t))
		return 0;

	reach = bms_sim_isospi_reach(chain, chain->from);
	for (unsigned int hop = 0; hop < chips && reach & BIT(along(chain, hop)); hop++) {
		if (signal_port(&chain->ports[along(chain, hop)], chain->from, t))
			ready |= BIT(along(chain, hop));
		else if (!chain->addressed)
			break;
	}
	if (chain->from == ISOSPI_FAR)
		ready &= ~chain->port_a_only;

	if (chain->bridges_hear_traffic && ready == nearest(chain, chips) &&
	    bms_sim_isospi_passes(chain, chain->from, chips))
		signal_port(&chain->bridges[other_end(chain)].port, chain->from, t);

	return ready;
}

/* Returns the first of the @deaf chips for which no fault accounts, or NULL. */
static struct bms_sim_chip *first_unexplained(struct bms_sim_isospi *chain, unsigned long deaf)
{
	for (unsigned int hop = 0; deaf && hop < chain->pack->num_chips; hop++) {
		struct bms_sim_chip *chip = &chain->pack->chips[along(chain, hop)];

		if (!(deaf & BIT(chip->index)))
			continue;
		if (!chip->disturbed)
			return chip;
		/* In a chain a deaf chip accounts for all behind it. */
		if (!chain->addressed)
			break;
	}

	return NULL;
}

/* Ports can go idle inside a frame too, if the clock pauses for long enough. */
static void signal_in_frame(struct bms_sim_isospi *chain, ktime_t t)
{
	unsigned long before = chain->listeners;
	struct bms_sim_chip *idle;
	unsigned long lost;

	if (t - chain->signalled_at >= SIGNAL_NS)
		signal_chain(chain, chain->clocked_at);
	lost = before & ~signal_chain(chain, t);
	chain->listeners &= ~lost;

	/* An action is complete with its command, so a port may idle before CS rises. */
	idle = first_unexplained(chain, lost);
	if (idle && (chain->kind == ISOSPI_READ || chain->kind == ISOSPI_WRITE))
		bms_sim_isospi_violation(idle, "port went idle inside a frame");
}

/* Returns the mask of the chips that the command is for, and strips its address. */
static unsigned long recipients(struct bms_sim_isospi *chain, u16 *code)
{
	unsigned int address = (*code & ~ADDRESSED) >> ADDRESS_SHIFT;

	chain->broadcast = !chain->addressed || !(*code & ADDRESSED);
	if (chain->broadcast)
		return chain->reach;

	*code &= BIT(ADDRESS_SHIFT) - 1;

	return chain->reach & BIT(address);
}

static u8 *block_of(struct bms_sim_isospi *chain, unsigned int index)
{
	return &chain->data[chain->addressed ? 0 : along(chain, index) * ISOSPI_BLOCK_LEN];
}

/* That a wake-up does not ripple from the far end is all that tells the ends apart. */
static bool is_ripple_test(const struct bms_sim_isospi *chain)
{
	return chain->allows_ripple_test && chain->from == ISOSPI_FAR &&
	       chain->kind == ISOSPI_READ && chain->listeners &&
	       chain->bridges[ISOSPI_FAR].frames <= RIPPLE_TEST_FRAMES;
}

static void run_command(struct bms_sim_isospi *chain, ktime_t t)
{
	struct bms_sim_pack *pack = chain->pack;
	u16 code = chain->command[0] << 8 | chain->command[1];
	struct bms_sim_chip *deaf;
	unsigned long meant;
	unsigned int i;

	if (!bms_sim_pec15_follows(chain->command, 2)) {
		u16 pec = chain->command[2] << 8 | chain->command[3];

		if (chain->allows_pec_test && (pec ^ bms_sim_pec15(chain->command, 2)) == 0xfffe)
			return;

		/* Dummy bytes of all zeros or all ones are a wake pulse. */
		if (memchr_inv(chain->command, 0x00, ISOSPI_COMMAND_LEN) &&
		    memchr_inv(chain->command, 0xff, ISOSPI_COMMAND_LEN))
			bms_sim_violation(pack, "bad PEC in command %4phN", chain->command);
		return;
	}

	bms_sim_isospi_advance(chain, t);
	bms_sim_isospi_excuse_mended(chain);
	meant = recipients(chain, &code);
	chain->kind = chain->ops->decode(chain, code);
	deaf = first_unexplained(chain, meant & ~chain->listeners);
	if (deaf && !is_ripple_test(chain))
		bms_sim_isospi_violation(deaf, "command %03x lost: port not awake", code);

	chain->listeners &= meant;
	for_each_set_bit(i, &chain->listeners, pack->num_chips)
		chain->ports[i].fed_at = t;

	if (chain->kind == ISOSPI_UNKNOWN)
		bms_sim_violation(pack, "the %s has no command %03x", pack->part->name, code);

	if (chain->kind == ISOSPI_READ && chain->addressed && chain->broadcast) {
		bms_sim_violation(pack, "read %03x without an address", code);
		chain->kind = ISOSPI_UNKNOWN;
	}

	for_each_set_bit(i, &chain->listeners, pack->num_chips) {
		if (chain->kind == ISOSPI_ACTION)
			chain->ops->action(&pack->chips[i], t);
		else if (chain->kind == ISOSPI_READ)
			chain->ops->read(&pack->chips[i], block_of(chain, i), t);
	}
}

/* The nearest chip's block comes first. */
static u8 shift_out(struct bms_sim_isospi *chain, unsigned int index)
{
	unsigned int chip = index / ISOSPI_BLOCK_LEN;

	if (chain->addressed) {
		if (chip || !chain->listeners)
			return 0xff;
		chip = __ffs(chain->listeners);
	} else if (chip < chain->pack->num_chips) {
		chip = along(chain, chip);
	} else {
		return 0xff;
	}
	if (!(chain->listeners & BIT(chip)))
		return 0xff;

	if (index % ISOSPI_BLOCK_LEN == ISOSPI_BLOCK_LEN - 1)
		bms_sim_isospi_answered(chain, chip);

	return chain->data[index];
}

/* The nearest chip is left with the last block. */
static void latch_write(struct bms_sim_isospi *chain, unsigned int len, ktime_t t)
{
	u8 block[ISOSPI_BLOCK_LEN];
	unsigned int i;

	if (chain->allows_short_writes) {
		if (!len || len % ISOSPI_BLOCK_LEN) {
			bms_sim_violation(chain->pack, "write of %u bytes, not whole blocks", len);
			return;
		}
		chain->listeners &= nearest(chain, len / ISOSPI_BLOCK_LEN);
	}

	bms_sim_isospi_advance(chain, t);
	for_each_set_bit(i, &chain->listeners, chain->pack->num_chips) {
		unsigned int from_end = (chain->addressed ? 1 : along(chain, i) + 1) *
					ISOSPI_BLOCK_LEN;
		struct bms_sim_chip *chip = &chain->pack->chips[i];

		if (chip->ignore_writes) {
			chip->unconfigured = true;
		} else if (len < from_end) {
			bms_sim_isospi_violation(chip, "write of %u bytes is too short to reach it",
						 len);
			chain->ops->write(chip, NULL, t);
		} else {
			for (unsigned int n = 0; n < ISOSPI_BLOCK_LEN; n++)
				block[n] = chain->data[(len - from_end + n) % sizeof(chain->data)];
			chain->ops->write(chip, block, t);
		}
	}
}

static void end_frame(struct bms_sim_isospi *chain, ktime_t t)
{
	if (chain->kind == ISOSPI_WRITE)
		latch_write(chain, chain->bytes - ISOSPI_COMMAND_LEN, t);
	else if (chain->kind == ISOSPI_ACTION && chain->ops->end)
		chain->ops->end(chain, chain->bytes - ISOSPI_COMMAND_LEN);
	chain->selected = NULL;
}

/* CS falls at the other end, and turns the ports round in the middle of a frame. */
static void take_over(struct bms_sim_isospi *chain, ktime_t t)
{
	if (chain->kind == ISOSPI_WRITE && !chain->takeover_ends_write)
		chain->kind = ISOSPI_UNKNOWN;
	end_frame(chain, t);
	bms_sim_timing_violation(chain->pack, "both ends of the ring are selected");
}

/* A chip that has just repeated the other end's frame takes this CS edge for its reflection. */
static void check_turnaround(struct bms_sim_isospi *chain, ktime_t t)
{
	const struct bms_sim_isospi_bridge *other = &chain->bridges[other_end(chain)];
	s64 block_ns = BMS_SIM_US(chain->block_us);
	s64 gap_ns = t - other->released_at;

	if (!(other->released & chain->reach) || gap_ns >= block_ns + chain->target.gap_ns)
		return;

	bms_sim_timing_violation(chain->pack, "change of ends after %lld ns, under %lld", gap_ns,
				 block_ns + chain->target.gap_ns);
	if (gap_ns < block_ns)
		chain->reach &= ~other->released;
}

static void chain_select(struct bms_sim_spi_target *target, ktime_t t)
{
	struct bms_sim_isospi_cs *cs = container_of(target, struct bms_sim_isospi_cs, target);
	struct bms_sim_isospi *chain = cs->chain;

	if (chain->selected)
		take_over(chain, t);

	chain->selected = cs;
	chain->from = cs->end;
	if (chain->swapped)
		chain->from = other_end(chain);
	chain->bytes = 0;
	chain->kind = ISOSPI_UNKNOWN;
	chain->clocked_at = t;
	chain->listeners = signal_chain(chain, t);
	chain->bridges[chain->from].frames++;

	chain->reach = bms_sim_isospi_reach(chain, chain->from);
	if (chain->from == ISOSPI_FAR)
		chain->reach &= ~chain->port_a_only;
	check_turnaround(chain, t);
	chain->listeners &= chain->reach;
}

/* In mode 3 the clock rises in the middle of each bit. */
static void note_rising_edges(struct bms_sim_isospi *chain, const struct bms_sim_spi_byte *byte)
{
	u32 half_bit_ns = NSEC_PER_SEC / 2 / byte->hz;
	s64 setup_ns = byte->start + half_bit_ns - chain->clocked_at;

	if (!chain->bytes && setup_ns < chain->rise_setup_ns)
		bms_sim_timing_violation(chain->pack, "CS set-up of %lld ns, under %u", setup_ns,
					 chain->rise_setup_ns);
	chain->rose_at = byte->end - half_bit_ns;
}

static u8 chain_exchange(struct bms_sim_spi_target *target, const struct bms_sim_spi_byte *byte)
{
	struct bms_sim_isospi_cs *cs = container_of(target, struct bms_sim_isospi_cs, target);
	struct bms_sim_isospi *chain = cs->chain;
	unsigned int index = chain->bytes;

	if (chain->selected != cs)
		return 0xff;

	note_rising_edges(chain, byte);
	chain->bytes++;
	if (byte->start - chain->signalled_at >= SIGNAL_NS)
		signal_in_frame(chain, byte->start);
	chain->clocked_at = byte->end;
	if (chain->cables.flicker_closed_us)
		bms_sim_isospi_run_cables(chain, byte->end);

	if (index < ISOSPI_COMMAND_LEN) {
		chain->command[index] = byte->mosi;
		if (chain->bytes == ISOSPI_COMMAND_LEN)
			run_command(chain, byte->end);
		return 0xff;
	}

	index -= ISOSPI_COMMAND_LEN;
	switch (chain->kind) {
	case ISOSPI_ACTION:
		return chain->ops->clock(chain, index, byte);
	case ISOSPI_READ:
		return shift_out(chain, index);
	case ISOSPI_WRITE:
		chain->data[index % sizeof(chain->data)] = byte->mosi;
		return 0xff;
	default:
		return 0xff;
	}
}

static void chain_deselect(struct bms_sim_spi_target *target, ktime_t t)
{
	struct bms_sim_isospi_cs *cs = container_of(target, struct bms_sim_isospi_cs, target);
	struct bms_sim_isospi *chain = cs->chain;

	if (chain->selected != cs)
		return;

	if (chain->bytes && t - chain->rose_at < chain->rise_hold_ns)
		bms_sim_timing_violation(chain->pack, "CS hold of %lld ns, under %u",
					 t - chain->rose_at, chain->rise_hold_ns);

	/* A read is over with its last clock. */
	if (chain->kind == ISOSPI_READ)
		chain->kind = ISOSPI_UNKNOWN;

	signal_in_frame(chain, t);
	chain->bridges[chain->from].released = chain->listeners;
	chain->bridges[chain->from].released_at = t;
	end_frame(chain, t);
}

/* The fault concerns this chip and those that the host reaches through it. */
static void asleep_written(void *context)
{
	struct bms_sim_isospi_port *port = context;
	struct bms_sim_pack *pack = port->chain->pack;

	if (port->chain->addressed)
		bms_sim_disturb_chip(port->chip);
	else
		bms_sim_disturb_from(pack, port->chip->index);
	expire_watchdog(port, pack->now);
}

static void add_ring_files(struct bms_sim_isospi *chain)
{
	struct bms_sim_pack *pack = chain->pack;

	bms_sim_pack_knob(pack, BMS_SIM_FLAG(&chain->swapped), "swapped");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&chain->block_us, 0, MAX_BLOCK_US), "block_us");
	bms_sim_pack_knob(pack, BMS_SIM_FLAG(&chain->bridges_hear_traffic), "bridges_hear_traffic");
	bms_sim_pack_knob(pack, BMS_SIM_FLAG(&chain->takeover_ends_write), "takeover_ends_write");
}

static struct bms_sim_spi_target *init_end(struct bms_sim_isospi *chain,
					   enum bms_sim_isospi_end end)
{
	struct bms_sim_isospi_port *bridge = &chain->bridges[end].port;
	struct bms_sim_isospi_cs *cs = &chain->cs[end];

	bridge->chain = chain;
	bridge->idle_us = BRIDGE_IDLE_US;
	bridge->asleep = true;

	cs->chain = chain;
	cs->end = end;
	cs->target = chain->target;
	cs->target.select = chain_select;
	cs->target.exchange = chain_exchange;
	cs->target.deselect = chain_deselect;

	return &cs->target;
}

/* The far bridge is on a bus of its own if the pack describes one, and else on chip select 1. */
static int register_buses(struct bms_sim_isospi *chain)
{
	struct bms_sim_pack *pack = chain->pack;
	struct bms_sim_spi_target *targets[] = {
		init_end(chain, ISOSPI_NEAR), init_end(chain, ISOSPI_FAR),
	};

	if (!pack->link.ring)
		return bms_sim_spi_register(pack, targets, 1);
	if (!bms_sim_spi_has_far_bus(pack))
		return bms_sim_spi_register(pack, targets, ARRAY_SIZE(targets));

	return bms_sim_spi_register_far(pack, targets[ISOSPI_FAR]) ?:
	       bms_sim_spi_register(pack, targets, 1);
}

/* Adds the chain's files and registers its SPI controllers. Every chip starts asleep. */
int bms_sim_isospi_register(struct bms_sim_pack *pack, struct bms_sim_isospi *chain)
{
	chain->pack = pack;
	chain->bridged = !of_property_read_bool(pack->dev->of_node, "bms-sim,no-bridge");
	chain->block_us = MAX_BLOCK_US;
	/* A first chip on four-wire SPI takes its commands only from there. */
	chain->port_a_only = chain->reversible ? !chain->bridged : ULONG_MAX;

	for (struct bms_sim_chip *chip = pack->chips; chip < pack->chips_end; chip++) {
		struct bms_sim_isospi_port *port = &chain->ports[chip->index];

		port->chain = chain;
		port->chip = chip;
		port->idle_us = chain->idle_us;
		port->asleep = true;
		bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&port->idle_us, 2000, 100000), "idle_us");
		bms_sim_chip_knob(chip, BMS_SIM_KNOB(.number = &port->asleep, .min = 1, .max = 1,
						     .written = asleep_written, .context = port),
				  "asleep");
	}
	bms_sim_pack_knob(pack, BMS_SIM_FLAG(&chain->any_activity_feeds), "any_activity_feeds");
	bms_sim_isospi_cables_init(chain);
	if (pack->link.ring)
		add_ring_files(chain);

	return register_buses(chain);
}
