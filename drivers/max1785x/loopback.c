// SPDX-License-Identifier: GPL-2.0-only
/*
 * A chain without a loop-back cable. The highest monitor that can be reached turns the
 * ring round itself. Until it does nothing comes back, so all is sent blindly.
 */

#include "max1785x.h"

#define MAX1785X_LOOP_TRIES	3
/* Chips are back within a second of their cable, even if a bit error spoils one look. */
#define MAX1785X_MEND_PERIOD_MS	400
/* On a slow host the period grows, so that looking takes at most a twentieth of the time. */
#define MAX1785X_MEND_SHARE	20
/* How much more often a scan may look if it holds up neither a stream nor a discharge */
#define MAX1785X_MEND_AT_LEISURE 5

#define MAX1785X_PASS_ON	(MAX1785X_ALIVECNTEN | MAX1785X_UARTHOST)
#define MAX1785X_TURN_ROUND	(MAX1785X_PASS_ON | \
				 FIELD_PREP(MAX1785X_UARTCFG, MAX1785X_INTERNAL_LOOPBACK))

/* Whether every chip answers to its own address, which a READALL would not show */
int max1785x_confirm_addresses(struct max1785x *max)
{
	struct max1785x_uart *uart = &max->uart;
	unsigned int chip;
	int ret;

	bms_for_each_chip(chip, max->chain, uart->chips)
		max1785x_read(uart, BIT(chip), MAX1785X_ID1, MAX1785X_ID_REGISTERS);
	ret = max1785x_run(uart);
	if (ret)
		return ret;

	bms_for_each_chip(chip, max->chain, uart->chips)
		if (max1785x_id(max, chip) != max->ids[chip])
			return -EPROTO;

	return 0;
}

/* Undo the lowest loop-back, so that the monitors above it are reached. */
static int max1785x_open_ring(struct max1785x *max)
{
	max->ring_open = true;

	return max1785x_write_blindly(&max->uart, MAX1785X_DEVCFG1, MAX1785X_PASS_ON);
}

/* Wake so many monitors beyond those that are awake. Nothing tells when that is done. */
static int max1785x_wake_more(struct max1785x *max, unsigned int count)
{
	int ret = max->uart.devices ? max1785x_open_ring(max) : 0;

	return ret ?: max17841_wake_blindly(max->uart.bridge, (count + 1) * MAX1785X_WAKE_US);
}

/* Number the monitors, and close the ring after @count. Returns 0 if just so many answer. */
static int max1785x_try_loop(struct max1785x *max, unsigned int count)
{
	const struct max1785x_packet hello = { .command = MAX1785X_HELLOALL };
	const struct max1785x_packet loop = {
		.command = MAX1785X_WRITEDEVICE,
		.address = count - 1,
		.reg = MAX1785X_DEVCFG1,
		.value = MAX1785X_TURN_ROUND,
	};
	struct max1785x_uart *uart = &max->uart;
	int ret;

	max1785x_set_devices(max, count);
	/* The second opening takes monitors that have just woken out of dual mode. */
	ret = max1785x_open_ring(max) ?:
	      max1785x_write_blindly(uart, MAX1785X_ADDRESS, MAX1785X_ADDRUNLOCK) ?:
	      max1785x_send_blindly(uart, &hello) ?: max1785x_open_ring(max) ?:
	      max1785x_send_blindly(uart, &loop);
	if (ret)
		return ret;

	max1785x_write_all(uart, MAX1785X_STATUS2, 0)->once = true;

	return max1785x_run(uart);
}

/* With these errors no other place for the loop would do better. */
static bool max1785x_bridge_failed(const struct max1785x *max, int error)
{
	return error == -EIO || (error && max->uart.bridge->must_flush);
}

static int max1785x_loop_at(struct max1785x *max, unsigned int count, unsigned int tries)
{
	int ret;

	do {
		ret = max1785x_try_loop(max, count);
	} while (ret && !max1785x_bridge_failed(max, ret) && --tries);

	return ret;
}

/* @count monitors can be reached. */
void max1785x_note_break(struct max1785x *max, unsigned int count)
{
	int place = count < max->chain->num_chips ? count : MAX1785X_NO_BREAK;
	struct device *dev = max->chain->dev;

	max->looked = ktime_get();
	if (place == max->chain_break)
		return;

	if (place == MAX1785X_NO_BREAK)
		dev_info_ratelimited(dev, "the chain is whole again\n");
	else if (place)
		dev_warn_ratelimited(dev, "the chain is broken between chips %d and %d\n",
				     place - 1, place);
	else
		dev_warn_ratelimited(dev, "the chain is broken between the bridge and chip 0\n");

	max->chain_break = place;
	bms_notify(max->chain, MAX1785X_BREAK_ATTRIBUTE);
}

/*
 * Close the ring as high up as it answers. Returns 0 or an error. The search goes
 * down, because the monitors above a loop-back get no keep-alive and power down.
 */
int max1785x_find_top(struct max1785x *max)
{
	unsigned int described = max->chain->num_chips, count;
	int ret;

	/* Probe looks for one more, lest a longer chain be taken for the one described. */
	count = max->probed_devices ? max(max->probed_devices, described) :
		min_t(unsigned int, described + 1, BMS_MAX_CHIPS);
	ret = max1785x_wake_more(max, count);
	if (ret)
		return ret;

	for (; count; count--) {
		/* One flipped bit must not move the end of the chain from where it is expected. */
		bool expected = count >= described || count == max->chain_break;

		ret = max1785x_loop_at(max, count, expected ? MAX1785X_LOOP_TRIES : 1);
		if (!ret || max1785x_bridge_failed(max, ret))
			return ret;
	}

	if (ret != -ETIMEDOUT)
		return ret;

	max1785x_note_break(max, 0);

	return -ENETUNREACH;
}

static ktime_t max1785x_next_look(const struct max1785x *max, const struct bms_request *request)
{
	u64 period_ns = max_t(u64, MAX1785X_MEND_PERIOD_MS * NSEC_PER_MSEC,
			      MAX1785X_MEND_SHARE * max->look_ns);

	if (request->complete && !request->paused)
		period_ns = div_u64(period_ns, MAX1785X_MEND_AT_LEISURE);

	return ktime_add_ns(max->looked, period_ns);
}

/*
 * Now and then, move the loop-back up by one monitor and back again. Returns -EAGAIN, and
 * leaves the ring open, if that monitor answers or the others do not answer as before.
 */
int max1785x_look_past_break(struct max1785x *max, const struct bms_request *request)
{
	unsigned int count = max->uart.devices;
	ktime_t began = ktime_get();

	/* Looking takes the addresses away for a moment, so no switch may be closed. */
	if (max->chain_break == MAX1785X_NO_BREAK || max->maybe_running ||
	    began < max1785x_next_look(max, request))
		return 0;

	if (max1785x_wake_more(max, 1) || !max1785x_try_loop(max, count + 1) ||
	    max1785x_loop_at(max, count, MAX1785X_LOOP_TRIES) || max1785x_confirm_addresses(max))
		return -EAGAIN;

	max->ring_open = false;
	max->looked = ktime_get();
	/* A stall of the host must not put the next look off for long. */
	max->look_ns = min_t(u64, max->looked - began, 2 * max->look_ns + BMS_STALL_NS);

	return 0;
}

/*
 * Silence is a break, or a reset of the monitor that looped back. A monitor that does not
 * take part has reset. Returns whether max1785x_close_ring() is needed, after @error or before.
 */
bool max1785x_ring_lost(struct max1785x *max, int error)
{
	if (max->internal_loopback && (error == -ETIMEDOUT || error == -ENXIO))
		max->ring_open = true;

	return max->ring_open;
}

ssize_t max1785x_break_show(struct bms_chain *chain, const struct bms_attribute *attribute,
			    unsigned int chip, unsigned int cell, char *page)
{
	const struct max1785x *max = chain->priv;

	if (max->chain_break == MAX1785X_NO_BREAK)
		return sysfs_emit(page, "none\n");

	return sysfs_emit(page, "%d\n", max->chain_break);
}
