// SPDX-License-Identifier: GPL-2.0-only
/* The ideal host's SPI controller: it lays each message on a timeline, as one with DMA would. */

#include "host.h"
#include "spi-wire.h"

/* The SPI core's gap for cs_change without cs_change_delay. */
#define CS_CHANGE_NS	10000

enum step { STEP_SELECT, STEP_BYTES, STEP_DESELECT, STEP_DONE };

/* A place in a message. @place.t is when the last step ended. */
struct cursor {
	struct bms_sim_spi_place place;
	enum step step;
	bool selected;
};

struct ideal_spi {
	struct bms_sim_spi_wire wire;
	struct spi_message *message;
	struct cursor cursor;
	/* As at the start of the message, whose length is fixed then. */
	bool ignore_cs_change_delay;
};

static s64 cs_ns(struct spi_delay *delay, struct spi_transfer *transfer)
{
	return bms_sim_spi_delay_ns(delay, transfer) ?: BMS_SIM_SPI_NATURAL_NS;
}

static s64 gap_ns(struct ideal_spi *bus, struct spi_transfer *transfer, bool last)
{
	struct spi_delay *change = &transfer->cs_change_delay;
	s64 ns = bms_sim_spi_delay_ns(&bus->message->spi->cs_inactive, transfer);

	if (transfer->cs_change && !last && !bus->ignore_cs_change_delay) {
		if (!change->value && change->unit == SPI_DELAY_UNIT_USECS)
			ns += CS_CHANGE_NS;
		else
			ns += bms_sim_spi_delay_ns(change, transfer);
	}

	return ns ?: BMS_SIM_SPI_NATURAL_NS;
}

/*
 * Each step returns false if it would go past @until. A cursor other than the
 * bus's own only measures the message and leaves the wire alone.
 */
static bool step_select(struct ideal_spi *bus, struct cursor *at, ktime_t until)
{
	struct spi_device *spi = bus->message->spi;

	if (!at->selected && !at->place.transfer->cs_off) {
		if (at->place.t > until)
			return false;
		if (at == &bus->cursor)
			bms_sim_spi_select(&bus->wire, spi, at->place.t);
		at->selected = true;
		at->place.t += cs_ns(&spi->cs_setup, at->place.transfer);
	}
	at->place.byte = 0;
	at->step = STEP_BYTES;

	return true;
}

static bool step_bytes(struct ideal_spi *bus, struct cursor *at, ktime_t until)
{
	struct spi_transfer *transfer = at->place.transfer;

	if (at != &bus->cursor)
		at->place.t += bms_sim_spi_transfer_ns(&bus->wire, transfer);
	else if (!bms_sim_spi_clock(&bus->wire, bus->message->spi, &at->place, until))
		return false;

	at->place.t += bms_sim_spi_delay_ns(&transfer->delay, transfer);
	at->step = STEP_DESELECT;

	return true;
}

static bool step_deselect(struct ideal_spi *bus, struct cursor *at, ktime_t until)
{
	struct spi_transfer *transfer = at->place.transfer;
	bool last = list_is_last(&transfer->transfer_list, &bus->message->transfers);
	struct spi_transfer *next = last ? NULL : list_next_entry(transfer, transfer_list);
	/* On the last transfer cs_change means the opposite: leave CS low. */
	bool rises = last ? !transfer->cs_change : transfer->cs_change || next->cs_off;

	if (at->selected && rises) {
		ktime_t t = at->place.t + cs_ns(&bus->message->spi->cs_hold, transfer);

		if (t > until)
			return false;
		if (at == &bus->cursor)
			bms_sim_spi_deselect(&bus->wire, t);
		at->selected = false;
		at->place.t = t + gap_ns(bus, transfer, last);
	}
	at->place.transfer = next;
	at->step = last ? STEP_DONE : STEP_SELECT;

	return true;
}

static void walk(struct ideal_spi *bus, struct cursor *at, ktime_t until)
{
	static bool (*const steps[])(struct ideal_spi *, struct cursor *, ktime_t) = {
		[STEP_SELECT] = step_select,
		[STEP_BYTES] = step_bytes,
		[STEP_DESELECT] = step_deselect,
	};

	while (at->step != STEP_DONE && steps[at->step](bus, at, until))
		;
}

static void play(void *context, ktime_t until)
{
	struct ideal_spi *bus = context;

	walk(bus, &bus->cursor, until);
}

static int run_message(struct ideal_spi *bus, struct spi_message *message)
{
	struct bms_sim_spi_wire *wire = &bus->wire;
	struct cursor start = { .step = STEP_SELECT };
	struct bms_sim_pack *pack = wire->pack;
	struct spi_transfer *transfer;
	int ret;

	guard(mutex)(&pack->lock);
	ret = bms_sim_message_begin(pack, &start.place.t);
	if (ret)
		return ret;

	if (wire->target && wire->target != bms_sim_spi_target_of(wire, message->spi))
		bms_sim_spi_deselect(wire, bms_sim_now());

	list_for_each_entry(transfer, &message->transfers, transfer_list) {
		transfer->effective_speed_hz = bms_sim_host_hz(pack->host, transfer->speed_hz);
		message->actual_length += transfer->len;
	}

	start.place.transfer = list_first_entry(&message->transfers, struct spi_transfer,
						transfer_list);
	start.selected = wire->target;
	bus->message = message;
	bus->cursor = start;
	bus->ignore_cs_change_delay = wire->ignore_cs_change_delay;
	walk(bus, &start, BMS_SIM_NEVER);
	bms_sim_message_run(pack, start.place.t, play, bus);
	bms_sim_message_end(pack);

	return 0;
}

static int transfer_one_message(struct spi_controller *controller, struct spi_message *message)
{
	message->status = run_message(spi_controller_get_devdata(controller), message);
	spi_finalize_current_message(controller);

	return 0;
}

struct spi_controller *bms_sim_spi_alloc_ideal(struct device *dev)
{
	struct spi_controller *controller = devm_spi_alloc_host(dev, sizeof(struct ideal_spi));

	if (controller)
		controller->transfer_one_message = transfer_one_message;

	return controller;
}
