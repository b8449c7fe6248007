// SPDX-License-Identifier: GPL-2.0-only
/* An SPI controller that lays each message on a timeline, as one with DMA would. */

#include <linux/cleanup.h>
#include <linux/math64.h>
#include <linux/of.h>
#include <linux/property.h>
#include <linux/spi/spi.h>

#include "spi.h"

/* CS set-up, hold and gap where the host asks for none. */
#define NATURAL_NS	1000
/* The SPI core's gap for cs_change without cs_change_delay. */
#define CS_CHANGE_NS	10000
#define MIN_HZ		1000
#define MAX_HZ		50000000
#define MAX_TARGETS	2

enum step { STEP_SELECT, STEP_BYTES, STEP_DESELECT, STEP_DONE };

/* A place in a message. @t is when the last step ended. */
struct cursor {
	struct spi_transfer *transfer;
	enum step step;
	unsigned int byte;
	ktime_t t;
	bool selected;
};

struct sim_spi {
	struct bms_sim_pack *pack;
	struct bms_sim_spi_target *targets[MAX_TARGETS];
	struct spi_message *message;
	struct cursor cursor;

	/* The frame on the wire, which may outlast a message. */
	struct bms_sim_spi_target *target;
	ktime_t edge_at;
	bool clocked;
	bool garbled;
};

static struct bms_sim_spi_target *target_of(struct sim_spi *bus, const struct spi_device *spi)
{
	/* One u8 in older kernels, an array of them in newer ones. */
	return bus->targets[*(const u8 *)&spi->chip_select];
}

static void frame_begin(struct sim_spi *bus, ktime_t t)
{
	struct bms_sim_spi_target *target = target_of(bus, bus->message->spi);

	if (t - bus->edge_at < target->gap_ns)
		bms_sim_violation(bus->pack, "CS high for %lld ns, under %u",
				  t - bus->edge_at, target->gap_ns);

	bus->pack->link.frames++;
	bus->target = target;
	bus->edge_at = t;
	bus->clocked = false;
	bus->garbled = false;
	target->select(target, t);
}

static void check_clock(struct sim_spi *bus, const struct bms_sim_spi_byte *byte)
{
	const struct bms_sim_spi_target *target = bus->target;
	unsigned int mode = bus->message->spi->mode & SPI_MODE_X_MASK;

	if (!bus->clocked && byte->start - bus->edge_at < target->setup_ns)
		bms_sim_violation(bus->pack, "CS set-up of %lld ns, under %u",
				  byte->start - bus->edge_at, target->setup_ns);

	if (!(target->modes & BIT(mode))) {
		bms_sim_violation(bus->pack, "wrong SPI mode %u", mode);
		bus->garbled = true;
	} else if (byte->hz > target->max_hz) {
		bms_sim_violation(bus->pack, "clock of %u Hz, over %u", byte->hz, target->max_hz);
		bus->garbled = true;
	}
}

static u8 frame_byte(struct sim_spi *bus, struct bms_sim_spi_byte *byte)
{
	u8 miso = 0xff;

	if (!bus->target)
		return miso;

	if (!bus->garbled)
		check_clock(bus, byte);
	bus->clocked = true;
	bus->edge_at = byte->end;
	byte->mosi = bms_sim_to_chips(bus->pack, byte->mosi);
	if (!bus->garbled)
		miso = bus->target->exchange(bus->target, byte);

	return bms_sim_to_host(bus->pack, miso);
}

static void frame_end(struct sim_spi *bus, ktime_t t)
{
	struct bms_sim_spi_target *target = bus->target;

	if (bus->clocked && t - bus->edge_at < target->hold_ns)
		bms_sim_violation(bus->pack, "CS hold of %lld ns, under %u",
				  t - bus->edge_at, target->hold_ns);

	bus->target = NULL;
	bus->edge_at = t;
	target->deselect(target, t);
}

static s64 delay_ns(struct spi_delay *delay, struct spi_transfer *transfer)
{
	return max(spi_delay_to_ns(delay, transfer), 0);
}

static s64 gap_ns(struct spi_device *spi, struct spi_transfer *transfer, bool last)
{
	struct spi_delay *change = &transfer->cs_change_delay;
	s64 ns = delay_ns(&spi->cs_inactive, transfer);

	if (transfer->cs_change && !last) {
		if (!change->value && change->unit == SPI_DELAY_UNIT_USECS)
			ns += CS_CHANGE_NS;
		else
			ns += delay_ns(change, transfer);
	}

	return ns ?: NATURAL_NS;
}

/*
 * Each step returns false if it would go past @until. A cursor other than the
 * bus's own only measures the message and leaves the wire alone.
 */
static bool step_select(struct sim_spi *bus, struct cursor *at, ktime_t until)
{
	if (!at->selected && !at->transfer->cs_off) {
		if (at->t > until)
			return false;
		if (at == &bus->cursor)
			frame_begin(bus, at->t);
		at->selected = true;
		at->t += delay_ns(&bus->message->spi->cs_setup, at->transfer) ?: NATURAL_NS;
	}
	at->byte = 0;
	at->step = STEP_BYTES;

	return true;
}

static bool step_bytes(struct sim_spi *bus, struct cursor *at, ktime_t until)
{
	struct spi_transfer *transfer = at->transfer;
	struct bms_sim_spi_byte byte = { .hz = transfer->effective_speed_hz };
	s64 byte_ns = DIV_ROUND_UP_ULL(8ULL * NSEC_PER_SEC, byte.hz);
	s64 pause_ns = delay_ns(&transfer->word_delay, transfer);
	const u8 *tx = transfer->tx_buf;
	u8 *rx = transfer->rx_buf;
	u8 miso;

	for (; at->byte < transfer->len; at->byte++) {
		byte.start = at->t + (at->byte ? pause_ns : 0);
		byte.end = byte.start + byte_ns;
		if (byte.end > until)
			return false;

		at->t = byte.end;
		if (at != &bus->cursor)
			continue;

		byte.mosi = tx ? tx[at->byte] : 0;
		miso = frame_byte(bus, &byte);
		if (rx)
			rx[at->byte] = miso;
	}
	at->t += delay_ns(&transfer->delay, transfer);
	at->step = STEP_DESELECT;

	return true;
}

static bool step_deselect(struct sim_spi *bus, struct cursor *at, ktime_t until)
{
	struct spi_transfer *transfer = at->transfer;
	bool last = list_is_last(&transfer->transfer_list, &bus->message->transfers);
	struct spi_transfer *next = last ? NULL : list_next_entry(transfer, transfer_list);
	struct spi_device *spi = bus->message->spi;
	/* On the last transfer cs_change means the opposite: leave CS low. */
	bool rises = last ? !transfer->cs_change : transfer->cs_change || next->cs_off;

	if (at->selected && rises) {
		ktime_t t = at->t + (delay_ns(&spi->cs_hold, transfer) ?: NATURAL_NS);

		if (t > until)
			return false;
		if (at == &bus->cursor)
			frame_end(bus, t);
		at->selected = false;
		at->t = t + gap_ns(spi, transfer, last);
	}
	at->transfer = next;
	at->step = last ? STEP_DONE : STEP_SELECT;

	return true;
}

static void walk(struct sim_spi *bus, struct cursor *at, ktime_t until)
{
	static bool (*const steps[])(struct sim_spi *, struct cursor *, ktime_t) = {
		[STEP_SELECT] = step_select,
		[STEP_BYTES] = step_bytes,
		[STEP_DESELECT] = step_deselect,
	};

	while (at->step != STEP_DONE && steps[at->step](bus, at, until))
		;
}

static void play(void *context, ktime_t until)
{
	struct sim_spi *bus = context;

	walk(bus, &bus->cursor, until);
}

static int run_message(struct sim_spi *bus, struct spi_message *message)
{
	struct cursor start = { .step = STEP_SELECT };
	struct spi_transfer *transfer;
	int ret;

	guard(mutex)(&bus->pack->lock);
	ret = bms_sim_message_begin(bus->pack, &start.t);
	if (bus->target && (ret || bus->target != target_of(bus, message->spi)))
		frame_end(bus, bms_sim_now());
	if (ret)
		return ret;

	list_for_each_entry(transfer, &message->transfers, transfer_list) {
		transfer->effective_speed_hz = transfer->speed_hz;
		message->actual_length += transfer->len;
	}

	start.transfer = list_first_entry(&message->transfers, struct spi_transfer, transfer_list);
	start.selected = bus->target;
	bus->message = message;
	bus->cursor = start;
	walk(bus, &start, BMS_SIM_NEVER);
	bms_sim_message_run(bus->pack, start.t, play, bus);

	return 0;
}

static int transfer_one_message(struct spi_controller *host, struct spi_message *message)
{
	message->status = run_message(spi_controller_get_devdata(host), message);
	spi_finalize_current_message(host);

	return 0;
}

static void put_node(void *node)
{
	of_node_put(node);
}

/* Registers the controller of the pack's "spi" node, with a target on each chip select. */
int bms_sim_spi_register(struct bms_sim_pack *pack, struct bms_sim_spi_target *const *targets,
			 unsigned int count)
{
	struct device_node *node;
	struct spi_controller *host;
	struct sim_spi *bus;
	int ret;

	if (count > MAX_TARGETS)
		return -EINVAL;

	node = of_get_child_by_name(pack->dev->of_node, "spi");
	if (!node)
		return dev_err_probe(pack->dev, -EINVAL, "%pOF: needs a node named spi\n",
				     pack->dev->of_node);

	ret = devm_add_action_or_reset(pack->dev, put_node, node);
	if (ret)
		return ret;

	host = devm_spi_alloc_host(pack->dev, sizeof(*bus));
	if (!host)
		return -ENOMEM;

	bus = spi_controller_get_devdata(host);
	bus->pack = pack;
	memcpy(bus->targets, targets, count * sizeof(*targets));

	device_set_node(&host->dev, of_fwnode_handle(node));
	host->bus_num = bms_sim_position(pack, "spi");
	host->num_chipselect = count;
	host->mode_bits = SPI_CPOL | SPI_CPHA;
	host->bits_per_word_mask = SPI_BPW_MASK(8);
	host->min_speed_hz = MIN_HZ;
	host->max_speed_hz = MAX_HZ;
	host->transfer_one_message = transfer_one_message;

	return devm_spi_register_controller(pack->dev, host);
}
