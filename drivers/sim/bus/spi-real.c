// SPDX-License-Identifier: GPL-2.0-only
/* The SPI controller of a real host: the SPI core calls it for each edge and each transfer. */

#include <linux/list.h>
#include <linux/slab.h>

#include "host.h"
#include "spi-wire.h"

/* Longer than any wake-up takes on an idle CPU. */
#define HELD_UP_NS	BMS_SIM_US(200)

struct real_spi {
	struct bms_sim_spi_wire wire;
	struct spi_device *spi;
	struct bms_sim_spi_place place;
	/* When the last step was to end, and the delays that the SPI core adds to it. */
	ktime_t due;
	s64 delays_ns;
	/* The message's own values of cs_change_delay, while the SPI core must not see them. */
	struct spi_delay *hidden_delays;
};

/* Injected load that takes the CPU from the sender inside a message is a fault, like a stall. */
static void check_held_up(struct real_spi *bus, s64 late_ns)
{
	if (bus->wire.pack->host->busy_tasks && late_ns > HELD_UP_NS)
		bms_sim_disturb(bus->wire.pack);
}

/* The time of the next edge, if the software for it costs @cost_us. */
static ktime_t next_edge(struct real_spi *bus, unsigned int cost_us)
{
	ktime_t now = bms_sim_now();

	/* A sleep may take twice the time asked for. */
	check_held_up(bus, now - bus->due - 2 * bus->delays_ns);

	return now + bms_sim_host_preemption_ns(bus->wire.pack) + BMS_SIM_US(cost_us);
}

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
	ktime_t t = next_edge(bus, pack->host->costs->edge_us);

	if (high)
		t += cs_ns(bus, spi, &spi->cs_hold);
	bus->due = max(t, wire->edge_at + BMS_SIM_SPI_NATURAL_NS);
	t = bms_sim_host_wait(pack, bus->due);
	check_held_up(bus, t - bus->due);

	if (high)
		bms_sim_spi_deselect(wire, t);
	else
		bms_sim_spi_select(wire, spi, t);

	bus->due = t + cs_ns(bus, spi, high ? &spi->cs_inactive : &spi->cs_setup);
	if (bus->due > t)
		bms_sim_host_wait(pack, bus->due);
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
	bus->place.t = next_edge(bus, pack->host->costs->before_us);
	bus->due = bus->place.t + wire_ns + bms_sim_host_after_ns(pack->host, wire_ns);
	bus->delays_ns = bms_sim_spi_delay_ns(&transfer->delay, transfer) +
			 bms_sim_spi_delay_ns(&transfer->cs_change_delay, transfer);
	bms_sim_message_run(pack, bus->due, play, bus);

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
	int ret;

	guard(mutex)(&pack->lock);
	ret = bms_sim_message_begin(pack, &bus->due);
	if (ret)
		return ret;

	bus->delays_ns = 0;
	bms_sim_host_wait(pack, bus->due);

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
