// SPDX-License-Identifier: GPL-2.0-only
/* An isoSPI chain: ports that idle and wake, the watchdog, and the order of blocks. */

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

/* The chip is asleep with its port off, as after power-up. */
void bms_sim_isospi_power_down(struct bms_sim_isospi *chain, unsigned int index)
{
	chain->ports[index].asleep = true;
	chain->ports[index].will_pulse = false;
	__clear_bit(index, &chain->listeners);
	if (!chain->addressed)
		chain->listeners &= BIT(index) - 1;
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

/* Activity reaches a port. Returns whether the port was ready for it. */
static bool signal_port(struct bms_sim_isospi_port *port, ktime_t t)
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
		port->will_pulse = true;
	}
	port->active_at = max(port->active_at, t);
	if (chain->any_activity_feeds)
		port->fed_at = max(port->fed_at, t);

	return t >= port->ready_at;
}

static bool pulse_is_due(struct bms_sim_isospi_port *port, ktime_t t)
{
	if (!port->will_pulse || port->ready_at > t)
		return false;

	port->will_pulse = false;

	return true;
}

/* A port that has woken pulses the next. One that was ready does not pass that pulse on. */
static void ripple(struct bms_sim_isospi *chain, ktime_t t)
{
	bool from_bridge = pulse_is_due(&chain->bridge, t);

	for (int i = 0; i < chain->pack->num_chips; i++) {
		bool connected = i < chain->pack->link.reachable;

		if (chain->addressed || !i) {
			if (from_bridge && connected)
				signal_port(&chain->ports[i], chain->bridge.ready_at);
		} else if (pulse_is_due(&chain->ports[i - 1], t) && connected) {
			signal_port(&chain->ports[i], chain->ports[i - 1].ready_at);
		}
	}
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

/* An edge from the host runs down the chain. Returns the mask of the chips that get it. */
static unsigned long signal_chain(struct bms_sim_isospi *chain, ktime_t t)
{
	unsigned long ready = 0;

	chain->signalled_at = t;
	ripple(chain, t);
	if (chain->bridged && !signal_port(&chain->bridge, t))
		return 0;

	for (int i = 0; i < chain->pack->link.reachable; i++) {
		if (signal_port(&chain->ports[i], t))
			ready |= BIT(i);
		else if (!chain->addressed)
			break;
	}

	return ready;
}

/* Returns the first of the @deaf chips for which no fault accounts, or NULL. */
static struct bms_sim_chip *first_unexplained(struct bms_sim_isospi *chain, unsigned long deaf)
{
	unsigned int i;

	for_each_set_bit(i, &deaf, chain->pack->num_chips) {
		if (!chain->pack->chips[i].disturbed)
			return &chain->pack->chips[i];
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

static unsigned long connected_chips(const struct bms_sim_isospi *chain)
{
	return BIT_ULL(chain->pack->link.reachable) - 1;
}

/* Returns the mask of the chips that the command is for, and strips its address. */
static unsigned long recipients(struct bms_sim_isospi *chain, u16 *code)
{
	unsigned int address = (*code & ~ADDRESSED) >> ADDRESS_SHIFT;

	chain->broadcast = !chain->addressed || !(*code & ADDRESSED);
	if (chain->broadcast)
		return connected_chips(chain);

	*code &= BIT(ADDRESS_SHIFT) - 1;

	return connected_chips(chain) & BIT(address);
}

static u8 *block_of(struct bms_sim_isospi *chain, unsigned int index)
{
	return &chain->data[chain->addressed ? 0 : index * ISOSPI_BLOCK_LEN];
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
	meant = recipients(chain, &code);
	deaf = first_unexplained(chain, meant & ~chain->listeners);
	if (deaf)
		bms_sim_isospi_violation(deaf, "command %03x lost: port not awake", code);

	chain->listeners &= meant;
	for_each_set_bit(i, &chain->listeners, pack->num_chips)
		chain->ports[i].fed_at = t;

	chain->kind = chain->ops->decode(chain, code);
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
	}
	if (chip >= chain->pack->link.reachable || !(chain->listeners & BIT(chip)))
		return 0xff;

	if (index % ISOSPI_BLOCK_LEN == ISOSPI_BLOCK_LEN - 1)
		chain->pack->chips[chip].answered = true;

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
		if (len < sizeof(chain->data))
			chain->listeners &= BIT(len / ISOSPI_BLOCK_LEN) - 1;
	}

	bms_sim_isospi_advance(chain, t);
	for_each_set_bit(i, &chain->listeners, chain->pack->num_chips) {
		unsigned int from_end = (chain->addressed ? 1 : i + 1) * ISOSPI_BLOCK_LEN;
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

static void chain_select(struct bms_sim_spi_target *target, ktime_t t)
{
	struct bms_sim_isospi *chain = container_of(target, struct bms_sim_isospi, target);

	chain->bytes = 0;
	chain->kind = ISOSPI_UNKNOWN;
	chain->clocked_at = t;
	chain->listeners = signal_chain(chain, t);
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
	struct bms_sim_isospi *chain = container_of(target, struct bms_sim_isospi, target);
	unsigned int index = chain->bytes;

	note_rising_edges(chain, byte);
	chain->bytes++;
	if (byte->start - chain->signalled_at >= SIGNAL_NS)
		signal_in_frame(chain, byte->start);
	chain->clocked_at = byte->end;
	chain->listeners &= connected_chips(chain);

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
	struct bms_sim_isospi *chain = container_of(target, struct bms_sim_isospi, target);

	if (chain->bytes && t - chain->rose_at < chain->rise_hold_ns)
		bms_sim_timing_violation(chain->pack, "CS hold of %lld ns, under %u",
					 t - chain->rose_at, chain->rise_hold_ns);

	/* A read is over with its last clock. */
	if (chain->kind == ISOSPI_READ)
		chain->kind = ISOSPI_UNKNOWN;

	signal_in_frame(chain, t);
	if (chain->kind == ISOSPI_WRITE)
		latch_write(chain, chain->bytes - ISOSPI_COMMAND_LEN, t);
	else if (chain->kind == ISOSPI_ACTION && chain->ops->end)
		chain->ops->end(chain, chain->bytes - ISOSPI_COMMAND_LEN);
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

/* Adds the chain's files and registers its SPI controller. Every chip starts asleep. */
int bms_sim_isospi_register(struct bms_sim_pack *pack, struct bms_sim_isospi *chain)
{
	struct bms_sim_spi_target *target = &chain->target;

	target->select = chain_select;
	target->exchange = chain_exchange;
	target->deselect = chain_deselect;
	chain->pack = pack;
	chain->bridged = !of_property_read_bool(pack->dev->of_node, "bms-sim,no-bridge");
	chain->bridge.chain = chain;
	chain->bridge.idle_us = BRIDGE_IDLE_US;
	chain->bridge.asleep = true;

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

	return bms_sim_spi_register(pack, &target, 1);
}
