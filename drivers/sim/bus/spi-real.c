// SPDX-License-Identifier: GPL-2.0-only
/* The SPI controller of a real host: the SPI core calls it for each edge and each transfer. */

#include <linux/cleanup.h>
#include <linux/list.h>
#include <linux/slab.h>

#include "host.h"
#include "spi-wire.h"

struct real_spi {
	struct bms_sim_spi_wire wire;
	struct spi_device *spi;
	struct bms_sim_spi_place place;
	/* The message's own values of cs_change_delay, while the SPI core must not see them. */
	struct spi_delay *hidden_delays;
};

/* The SPI core leaves a device's CS delays to a controller that has set_cs_timing. */
static s64 cs_ns(struct real_spi *bus, struct spi_device *spi, struct spi_delay *delay)
{
	struct spi_transfer clock = {
		.effective_speed_hz = bms_sim_host_hz(bus->wire.pack->host, spi->max_speed_hz),
	};

	return bus->wire.cs_cycles_only ? bms_sim_spi_delay_ns(delay, &clock) : 0;
}

static void move_cs(struct real_spi *bus, struct spi_device *spi, bool high)
{
	struct bms_sim_spi_wire *wire = &bus->wire;
	struct bms_sim_pack *pack = wire->pack;
	s64 settle_ns = high ? cs_ns(bus, spi, &spi->cs_hold) : 0;
	ktime_t t = bms_sim_now() + bms_sim_host_preemption_ns(pack) +
		    BMS_SIM_US(pack->host->costs->edge_us) + settle_ns;

	t = bms_sim_host_wait(pack, max(t, wire->edge_at + BMS_SIM_SPI_NATURAL_NS));
	if (high)
		bms_sim_spi_deselect(wire, t);
	else
		bms_sim_spi_select(wire, spi, t);

	settle_ns = cs_ns(bus, spi, high ? &spi->cs_inactive : &spi->cs_setup);
	if (settle_ns)
		bms_sim_host_wait(pack, t + settle_ns);
}

static void set_cs(struct spi_device *spi, bool high)
{
	struct real_spi *bus = spi_controller_get_devdata(spi->controller);
	struct bms_sim_spi_wire *wire = &bus->wire;
	bool selected;

	guard(mutex)(&wire->pack->lock);
	selected = wire->target == bms_sim_spi_target_of(wire, spi);
	/* spi_setup() raises a CS that is high already. */
	if (selected != high)
		return;

	if (wire->target && !selected)
		move_cs(bus, spi, true);
	move_cs(bus, spi, high);
}

static void play(void *context, ktime_t until)
{
	struct real_spi *bus = context;

	bms_sim_spi_clock(&bus->wire, bus->spi, &bus->place, until);
}

static int transfer_one(struct spi_controller *controller, struct spi_device *spi,
			struct spi_transfer *transfer)
{
	struct real_spi *bus = spi_controller_get_devdata(controller);
	struct bms_sim_pack *pack = bus->wire.pack;
	s64 wire_ns;

	guard(mutex)(&pack->lock);
	transfer->effective_speed_hz = bms_sim_host_hz(pack->host, transfer->speed_hz);
	wire_ns = bms_sim_spi_transfer_ns(&bus->wire, transfer);

	bus->spi = spi;
	bus->place.transfer = transfer;
	bus->place.byte = 0;
	bus->place.t = bms_sim_now() + bms_sim_host_preemption_ns(pack) +
		       BMS_SIM_US(pack->host->costs->before_us);
	bms_sim_message_run(pack, bus->place.t + wire_ns + bms_sim_host_after_ns(pack->host, wire_ns),
			    play, bus);

	return 0;
}

static void swap_delays(struct spi_message *message, struct spi_delay *delays)
{
	struct spi_transfer *transfer;

	list_for_each_entry(transfer, &message->transfers, transfer_list) {
		swap(transfer->cs_change_delay, *delays);
		delays++;
	}
}

static int hide_delays(struct real_spi *bus, struct spi_message *message)
{
	struct spi_transfer *transfer;
	size_t count = 0;

	list_for_each_entry(transfer, &message->transfers, transfer_list)
		count++;

	bus->hidden_delays = kcalloc(count, sizeof(*bus->hidden_delays), GFP_KERNEL);
	if (!bus->hidden_delays)
		return -ENOMEM;

	/* Zero microseconds would mean the core's default of ten. */
	while (count--)
		bus->hidden_delays[count].unit = SPI_DELAY_UNIT_NSECS;
	swap_delays(message, bus->hidden_delays);

	return 0;
}

static int prepare_message(struct spi_controller *controller, struct spi_message *message)
{
	struct real_spi *bus = spi_controller_get_devdata(controller);
	struct bms_sim_pack *pack = bus->wire.pack;
	ktime_t start;
	int ret;

	guard(mutex)(&pack->lock);
	ret = bms_sim_message_begin(pack, &start);
	if (ret)
		return ret;

	bms_sim_host_wait(pack, start);

	return bus->wire.ignore_cs_change_delay ? hide_delays(bus, message) : 0;
}

static int unprepare_message(struct spi_controller *controller, struct spi_message *message)
{
	struct real_spi *bus = spi_controller_get_devdata(controller);

	if (bus->hidden_delays)
		swap_delays(message, bus->hidden_delays);
	kfree(bus->hidden_delays);
	bus->hidden_delays = NULL;

	guard(mutex)(&bus->wire.pack->lock);
	bms_sim_message_end(bus->wire.pack);

	return 0;
}

struct spi_controller *bms_sim_spi_alloc_real(struct device *dev)
{
	struct spi_controller *controller = devm_spi_alloc_host(dev, sizeof(struct real_spi));

	if (!controller)
		return NULL;

	controller->prepare_message = prepare_message;
	controller->set_cs = set_cs;
	controller->transfer_one = transfer_one;
	controller->unprepare_message = unprepare_message;

	return controller;
}
