// SPDX-License-Identifier: GPL-2.0-only
/*
 * Sending isoSPI frames in batches, and waking the chain first when it needs that.
 *
 * When a frame has ended is known only from the clock before and after its
 * message, and from the wire's nominal time. What the host adds to that is
 * measured, but never dates a sample or ends a wait: it only decides how many
 * frames share a message, so that those bounds stay close, and when to wake.
 */

#include <linux/delay.h>
#include <linux/device.h>
#include <linux/math64.h>
#include <linux/module.h>
#include <linux/property.h>

#include "link.h"

#define ISOSPI_MIN_HZ		50000
/* For this long after its own transmission, a port takes a pulse for a reflection. */
#define ISOSPI_BLOCK_NS		10000
/* The least delay for which the SPI core sleeps, so that a train of pulses does not hog the CPU */
#define ISOSPI_PULSE_GAP_NS	11000
#define ISOSPI_BRIDGE_IDLE_NS	(4000 * NSEC_PER_USEC)
/* The rest is for the way from here to the wire. */
#define ISOSPI_IDLE_NS		(3300 * NSEC_PER_USEC)
#define ISOSPI_KEEP_AWAKE_NS	(2500 * NSEC_PER_USEC)
/* The watchdog runs out after 1.8 s. */
#define ISOSPI_SLEEP_MS		1700
/* The most that the host should add to one message, and so to the error of a timestamp */
#define ISOSPI_MAX_EXTRA_NS	(3 * NSEC_PER_MSEC)
/* A message that misses its expected time by this and a quarter puts the host's costs in doubt. */
#define ISOSPI_SURPRISE_NS	(2 * NSEC_PER_MSEC)
#define ISOSPI_MEASURE_MS	250
#define ISOSPI_MEASURE_TRIES	3
/* Before a driver gives a lost chip up, and before a ring believes in a break */
#define ISOSPI_SEARCH_WAKES	7
#define ISOSPI_SURVEY_WAKES	7
/* What follows each wake-up of a search, on average */
#define ISOSPI_FRAMES_PER_WAKE	4

/* The bridge counts as one more hop. */
static unsigned int isospi_hops(const struct isospi_link *link)
{
	return link->chain->num_chips + 1;
}

/* The least time that a frame takes; @hz is an upper limit for the clock, or 0. */
u32 isospi_wire_ns(const struct isospi_link *link, unsigned int bytes, u32 hz)
{
	return div_u64((u64)bytes * BITS_PER_BYTE * NSEC_PER_SEC,
		       min_not_zero(hz, link->spi->max_speed_hz)) +
	       link->family->cs_setup_ns + link->cs_hold_ns + link->cs_gap_ns;
}
EXPORT_SYMBOL_NS_GPL(isospi_wire_ns, BMS_NAMESPACE);

u32 isospi_host_frame_ns(const struct isospi_link *link, unsigned int bytes, u32 hz)
{
	u32 ns = isospi_wire_ns(link, bytes, hz);

	return ns + isospi_host_extra_ns(&link->host, ns);
}

/* The time that it is likely to take on this host: for plans, never for a wait */
u32 isospi_frame_ns(const struct isospi_link *link, unsigned int bytes, u32 hz)
{
	u32 ns = isospi_host_frame_ns(link, bytes, hz);

	if (!link->split)
		return ns;

	return ns + (bytes < ISOSPI_FRAME_BYTES(link->chain->num_chips) ? link->split_command_ns :
									  link->split_read_ns);
}
EXPORT_SYMBOL_NS_GPL(isospi_frame_ns, BMS_NAMESPACE);

/*
 * A wake pulse lasts as long as one chip takes to start. Its clocks make sure
 * of that, since some controllers leave out any delay between transfers.
 */
static unsigned int isospi_pulse_bytes(const struct isospi_link *link, enum isospi_wake wake)
{
	u32 us = wake == ISOSPI_FROM_SLEEP ? link->family->wake_us : ISOSPI_READY_US;

	return us * link->spi->max_speed_hz / (BITS_PER_BYTE * USEC_PER_SEC) + 1;
}

static u32 isospi_pulse_ns(const struct isospi_link *link)
{
	return isospi_host_frame_ns(link, isospi_pulse_bytes(link, ISOSPI_FROM_IDLE), 0) +
	       ISOSPI_PULSE_GAP_NS;
}

/* Whether waking the ports takes so long that they are better kept awake through a wait */
static bool isospi_keeps_awake(const struct isospi_link *link)
{
	return (u64)isospi_hops(link) * isospi_pulse_ns(link) > ISOSPI_IDLE_NS;
}

/* What a wait in isospi_sleep_until() adds to the next message */
u32 isospi_wake_ns(const struct isospi_link *link, u64 silence_ns)
{
	if (silence_ns < ISOSPI_IDLE_NS)
		return 0;

	return isospi_pulse_ns(link) * (isospi_keeps_awake(link) ? 1 : isospi_hops(link)) *
	       (link->split ? ISOSPI_ENDS : 1);
}
EXPORT_SYMBOL_NS_GPL(isospi_wake_ns, BMS_NAMESPACE);

/*
 * A lost chip is woken from sleep for its results, its configuration and the next write.
 * On a slow host the many short wake-ups in between take longer than those.
 */
void isospi_estimate_search(struct isospi_link *link)
{
	u64 wakes = ISOSPI_SEARCH_WAKES + (link->ring ? ISOSPI_SURVEY_WAKES : 0);
	u64 wire_ns = 3ULL * isospi_hops(link) * link->family->wake_us * NSEC_PER_USEC;
	u64 host_ns = wakes * (isospi_hops(link) + ISOSPI_FRAMES_PER_WAKE) * link->host.frame_ns;

	link->chain->search_ns = max(wire_ns, host_ns) * (link->ring ? ISOSPI_ENDS : 1);
}

/* Make a chip-select delay at least @ns long, in cycles of the clock or in nanoseconds. */
static void isospi_set_cs_delay(struct spi_device *spi, struct spi_delay *delay, int ns, u8 unit)
{
	struct spi_transfer clock = { .effective_speed_hz = spi->max_speed_hz };
	int cycle_ns = NSEC_PER_SEC / spi->max_speed_hz;

	ns = max(ns, spi_delay_to_ns(delay, &clock));
	if (unit == SPI_DELAY_UNIT_SCK)
		*delay = (struct spi_delay){ DIV_ROUND_UP(ns, cycle_ns), unit };
	else if (ns <= U16_MAX)
		*delay = (struct spi_delay){ ns, unit };
}

static int isospi_setup_spi(struct isospi_link *link, struct spi_device *spi, u8 unit)
{
	isospi_set_cs_delay(spi, &spi->cs_setup, link->family->cs_setup_ns, unit);
	isospi_set_cs_delay(spi, &spi->cs_hold, link->cs_hold_ns, unit);
	isospi_set_cs_delay(spi, &spi->cs_inactive, link->cs_gap_ns, unit);

	return spi_setup(spi);
}

int isospi_setup_bridge(struct isospi_link *link, enum isospi_end end, struct spi_device *spi)
{
	int ret;

	link->bridges[end].spi = spi;

	/* The SPI core skips delays in cycles, but some controllers take nothing else. */
	ret = isospi_setup_spi(link, spi, SPI_DELAY_UNIT_NSECS);
	if (ret == -EINVAL && spi->controller->set_cs_timing)
		ret = isospi_setup_spi(link, spi, SPI_DELAY_UNIT_SCK);

	return ret;
}

/* Set up the link and its SPI device, whose mode the caller has chosen. */
int devm_isospi_init(struct isospi_link *link, struct spi_device *spi,
		     const struct isospi_family *family, struct bms_chain *chain)
{
	struct device *dev = &spi->dev;
	u32 hz = family->max_hz;
	size_t longest_pulse;
	int ret;

	ret = bms_property_u32(dev, dev_fwnode(dev), "spi-max-frequency", ISOSPI_MIN_HZ,
			       family->max_hz, &hz);
	if (ret)
		return ret;

	link->spi = spi;
	link->chain = chain;
	link->family = family;
	link->cs_hold_ns = family->cs_hold_ns + chain->num_chips * family->cs_per_chip_ns;
	link->cs_gap_ns = family->cs_gap_ns + chain->num_chips * family->cs_per_chip_ns;
	link->wake = ISOSPI_FROM_SLEEP;
	link->host_in_doubt = true;
	link->send_from = isospi_send_from;
	isospi_estimate_search(link);

	spi->max_speed_hz = min_not_zero(spi->max_speed_hz, hz);
	ret = isospi_setup_bridge(link, ISOSPI_NEAR, spi);
	if (ret)
		return dev_err_probe(dev, ret, "cannot set up the SPI bus\n");

	longest_pulse = isospi_pulse_bytes(link, ISOSPI_FROM_SLEEP) + 1;
	link->size = ISOSPI_LONG_FRAMES * isospi_longest_frame(link);
	link->tx = devm_kzalloc(dev, link->size, GFP_KERNEL);
	link->rx = devm_kzalloc(dev, link->size, GFP_KERNEL);
	link->ones = devm_kmalloc(dev, longest_pulse, GFP_KERNEL);
	link->frames = devm_kcalloc(dev, ISOSPI_MAX_FRAMES, sizeof(*link->frames), GFP_KERNEL);
	link->pulses = devm_kcalloc(dev, max_t(size_t, isospi_hops(link), ISOSPI_BURST_FRAMES),
				    sizeof(*link->pulses), GFP_KERNEL);
	if (!link->tx || !link->rx || !link->ones || !link->frames || !link->pulses)
		return -ENOMEM;

	memset(link->ones, 0xff, longest_pulse);

	return 0;
}
EXPORT_SYMBOL_NS_GPL(devm_isospi_init, BMS_NAMESPACE);

/* Start the next message with a wake-up, whatever the clock says. */
void isospi_force_wake(struct isospi_link *link, enum isospi_wake wake)
{
	link->wake = max(link->wake, wake);
}
EXPORT_SYMBOL_NS_GPL(isospi_force_wake, BMS_NAMESPACE);

/* Whether the silence so far may have outlasted the chips' watchdogs */
bool isospi_may_be_asleep(const struct isospi_link *link)
{
	return ktime_ms_delta(ktime_get(), link->last_command) >= ISOSPI_SLEEP_MS;
}
EXPORT_SYMBOL_NS_GPL(isospi_may_be_asleep, BMS_NAMESPACE);

static u32 isospi_transfer_ns(const struct isospi_link *link, const struct spi_transfer *transfer)
{
	return isospi_wire_ns(link, transfer->len, transfer->speed_hz);
}

static u64 isospi_extra_ns(const struct isospi_link *link, const struct spi_transfer *transfer)
{
	return isospi_host_extra_ns(&link->host, isospi_transfer_ns(link, transfer));
}

/* A message that is being put together, and the times that it should take */
struct isospi_batch {
	enum isospi_end to;
	u64 wire_ns;
	u64 extra_ns;
	ktime_t start;
	ktime_t end;
};

static void isospi_begin(struct isospi_link *link, struct isospi_batch *batch, enum isospi_end to)
{
	spi_message_init(&link->message);
	*batch = (struct isospi_batch){ .to = to };
}

static bool isospi_fits(const struct isospi_link *link, const struct isospi_batch *batch,
			const struct spi_transfer *transfer)
{
	return batch->extra_ns + isospi_extra_ns(link, transfer) <= ISOSPI_MAX_EXTRA_NS;
}

static void isospi_add(struct isospi_link *link, struct isospi_batch *batch,
		       struct spi_transfer *transfer)
{
	spi_message_add_tail(transfer, &link->message);
	batch->wire_ns += isospi_transfer_ns(link, transfer);
	batch->extra_ns += isospi_extra_ns(link, transfer);
}

/* The batch's time is a lower bound, so it leaves out @gap_ns, which some controllers skip. */
static void isospi_add_pulses(struct isospi_link *link, struct isospi_batch *batch,
			      unsigned int count, unsigned int bytes, u16 gap_ns)
{
	unsigned int i;

	for (i = 0; i < count; i++) {
		link->pulses[i] = isospi_transfer(link, link->ones, NULL, bytes, 0);
		link->pulses[i].cs_change_delay.value = gap_ns;
		isospi_add(link, batch, &link->pulses[i]);
	}
}

static int isospi_sync(struct isospi_link *link, struct isospi_batch *batch)
{
	u32 gap_ns = link->cs_gap_ns + (batch->to == link->last_end ? 0 : ISOSPI_BLOCK_NS);
	struct list_head *transfers = &link->message.transfers;
	int ret;

	list_last_entry(transfers, struct spi_transfer, transfer_list)->cs_change = false;

	/* Not every controller keeps to cs_inactive. */
	if (ktime_before(ktime_get(), ktime_add_ns(link->released, gap_ns)))
		ndelay(gap_ns);

	batch->start = ktime_get();
	ret = spi_sync(link->bridges[batch->to].spi, &link->message);
	batch->end = ktime_get();
	link->released = batch->end;
	link->last_end = batch->to;
	if (ret)
		link->chain->bus_errors++;

	return ret;
}

/* Send a message to a chain that is awake, or that the message wakes. */
static int isospi_exchange(struct isospi_link *link, struct isospi_batch *batch)
{
	s64 expected_ns = link->host.message_ns + batch->wire_ns + batch->extra_ns;
	int ret = isospi_sync(link, batch);
	ktime_t expected_end = ktime_add_ns(batch->start, expected_ns);

	if (ret)
		return ret;

	/* This thread may have been held up after the message. */
	link->bridges[batch->to].last_traffic = min(batch->end, expected_end);
	if (abs(ktime_sub(batch->end, expected_end)) > ISOSPI_SURPRISE_NS + (expected_ns >> 2))
		link->host_in_doubt = true;

	return 0;
}

/* One wake pulse, in a message of its own */
int isospi_send_pulse(struct isospi_link *link, enum isospi_end end, enum isospi_wake wake)
{
	struct isospi_batch batch;

	isospi_begin(link, &batch, end);
	isospi_add_pulses(link, &batch, 1, isospi_pulse_bytes(link, wake), 0);

	return isospi_exchange(link, &batch);
}

/* One frame, with no wake-up. It has ended between *@earliest and &isospi_link.released. */
int isospi_send_transfer(struct isospi_link *link, enum isospi_end end,
			 struct spi_transfer *transfer, ktime_t *earliest)
{
	struct isospi_batch batch;
	int ret;

	isospi_begin(link, &batch, end);
	isospi_add(link, &batch, transfer);
	ret = isospi_exchange(link, &batch);
	*earliest = ktime_add_ns(batch.start, batch.wire_ns);

	return ret;
}

/* Time dummy frames, which the chips ignore. A stall can only add, so the quickest try counts. */
static int isospi_time_shape(struct isospi_link *link, enum isospi_shape shape,
			     struct isospi_timing *timing)
{
	unsigned int longer = shape == ISOSPI_ONE_LONG ?
			      isospi_pulse_bytes(link, ISOSPI_FROM_SLEEP) : 0, try;
	struct isospi_batch batch;
	int ret;

	timing->took_ns = NSEC_PER_SEC;
	for (try = 0; try < ISOSPI_MEASURE_TRIES; try++) {
		isospi_begin(link, &batch, link->end);
		isospi_add_pulses(link, &batch, shape == ISOSPI_BURST ? ISOSPI_BURST_FRAMES : 1,
				  1 + longer, link->cs_gap_ns);
		ret = isospi_sync(link, &batch);
		if (ret)
			return ret;

		timing->wire_ns = batch.wire_ns;
		timing->took_ns = min_t(s64, timing->took_ns, ktime_sub(batch.end, batch.start));
	}

	return 0;
}

static void isospi_measure_host(struct isospi_link *link)
{
	struct isospi_timing timings[ISOSPI_SHAPES];
	struct isospi_host *host = &link->host;
	enum isospi_shape shape;
	bool too_slow;
	u32 gap_ns;

	for (shape = 0; shape < ISOSPI_SHAPES; shape++)
		if (isospi_time_shape(link, shape, &timings[shape]))
			return;

	*host = isospi_fit_host(timings);
	link->next_measurement = ktime_add_ms(ktime_get(), ISOSPI_MEASURE_MS);
	link->host_in_doubt = false;
	isospi_estimate_search(link);

	/* The ports must not go idle between frames, nor after pulses that go by themselves. */
	gap_ns = host->frame_ns + (isospi_keeps_awake(link) ? host->message_ns : 0);
	too_slow = gap_ns >= ISOSPI_BRIDGE_IDLE_NS || host->message_ns >= BMS_STALL_NS;
	if (too_slow && !link->host_too_slow)
		dev_warn(&link->spi->dev,
			 "the SPI host is too slow: it adds %ld us to each frame and %ld us to each message\n",
			 host->frame_ns / NSEC_PER_USEC, host->message_ns / NSEC_PER_USEC);
	link->host_too_slow = too_slow;
}

/* When the next message must be sent, if the ports are to be silent for no longer than @ns */
static ktime_t isospi_silent_for(const struct isospi_link *link, enum isospi_end end, s64 ns)
{
	return ktime_add_ns(link->bridges[end].last_traffic, ns - link->host.message_ns);
}

bool isospi_may_be_idle(const struct isospi_link *link, enum isospi_end end)
{
	return !ktime_before(ktime_get(), isospi_silent_for(link, end, ISOSPI_IDLE_NS));
}

static enum isospi_wake isospi_wake_needed(const struct isospi_link *link, enum isospi_end end)
{
	if (isospi_may_be_asleep(link))
		return ISOSPI_FROM_SLEEP;
	if (!isospi_may_be_idle(link, end))
		return link->wake;

	return max_t(enum isospi_wake, link->wake, ISOSPI_FROM_IDLE);
}

/* Wait for the chips, with nothing queued. */
void isospi_sleep_until(struct isospi_link *link, ktime_t time)
{
	while (isospi_keeps_awake(link)) {
		enum isospi_end end = link->split ? !link->last_end : link->end;
		ktime_t due = isospi_silent_for(link, end, ISOSPI_KEEP_AWAKE_NS);

		if (time <= due)
			break;

		bms_sleep_until(due);
		if (isospi_wake_needed(link, end) != ISOSPI_AWAKE ||
		    isospi_send_pulse(link, end, ISOSPI_FROM_IDLE))
			break;
	}

	bms_sleep_until(time);
}
EXPORT_SYMBOL_NS_GPL(isospi_sleep_until, BMS_NAMESPACE);

/*
 * If a port may have gone idle, begin with one pulse for each hop: unlike a
 * single pulse, that wakes a chain in any mix of states.
 */
static int isospi_begin_awake(struct isospi_link *link, struct isospi_batch *batch)
{
	int ret = 0;

	isospi_begin(link, batch, link->end);
	link->wake = isospi_wake_needed(link, link->end);
	if (link->wake != ISOSPI_AWAKE)
		isospi_add_pulses(link, batch, isospi_hops(link),
				  isospi_pulse_bytes(link, link->wake), ISOSPI_PULSE_GAP_NS);
	if (batch->extra_ns > ISOSPI_MAX_EXTRA_NS) {
		ret = isospi_exchange(link, batch);
		isospi_begin(link, batch, link->end);
	}

	return ret;
}

/* Send one message of the frames from @first on; returns how many, or an errno. */
int isospi_send_from(struct isospi_link *link, unsigned int first)
{
	unsigned int next = first, frame;
	struct isospi_batch batch;
	u64 later_ns = 0;
	int ret;

	ret = isospi_begin_awake(link, &batch);
	if (ret)
		return ret;

	do {
		isospi_add(link, &batch, &link->frames[next++]);
	} while (next < link->num_frames && isospi_fits(link, &batch, &link->frames[next]));

	ret = isospi_exchange(link, &batch);
	if (ret)
		return ret;

	for (frame = next; frame-- > first; ) {
		link->earliest[frame] = ktime_add_ns(batch.start, batch.wire_ns - later_ns);
		link->latest[frame] = ktime_sub_ns(batch.end, later_ns);
		later_ns += isospi_transfer_ns(link, &link->frames[frame]);
	}
	link->last_command = link->earliest[next - 1];
	link->wake = ISOSPI_AWAKE;

	return next - first;
}

/**
 * isospi_send() - send the queued frames: as one message, unless the host is slow
 * @link: the link
 *
 * Return: 0, or an errno. Then any frame may be lost, and every reply is -ENODATA.
 */
int isospi_send(struct isospi_link *link)
{
	unsigned int frame;
	int ret = 0;

	if (!link->num_frames)
		return 0;

	if (link->host_in_doubt && !ktime_before(ktime_get(), link->next_measurement))
		isospi_measure_host(link);

	for (frame = 0; frame < link->num_frames; frame += ret) {
		/* The rest was not meant for chips that have slept, and could hide their reset. */
		ret = frame && isospi_may_be_asleep(link) ? -ETIMEDOUT :
							    link->send_from(link, frame);
		if (ret < 0) {
			memset(link->rx, 0xff, link->used);
			break;
		}
	}

	/* A message that has failed may still have started something. */
	for (; frame < link->num_frames; frame++) {
		link->earliest[frame] = link->last_command;
		link->latest[frame] = ktime_get();
	}

	for (frame = 0; frame < link->num_frames; frame++)
		bms_trace_frame(&link->spi->dev, link->frames[frame].tx_buf,
				link->frames[frame].rx_buf, link->frames[frame].len);
	link->num_frames = 0;
	link->used = 0;

	return min(ret, 0);
}
EXPORT_SYMBOL_NS_GPL(isospi_send, BMS_NAMESPACE);

/* The earliest that a frame can have ended: no sample that it starts is older. */
ktime_t isospi_frame_earliest(const struct isospi_link *link, unsigned int frame)
{
	return link->earliest[frame];
}
EXPORT_SYMBOL_NS_GPL(isospi_frame_earliest, BMS_NAMESPACE);

/* The latest: a wait for what it starts counts from then. */
ktime_t isospi_frame_latest(const struct isospi_link *link, unsigned int frame)
{
	return link->latest[frame];
}
EXPORT_SYMBOL_NS_GPL(isospi_frame_latest, BMS_NAMESPACE);

/* Whether those two are too far apart to date a sample */
bool isospi_stalled(const struct isospi_link *link, unsigned int frame)
{
	return ktime_sub(link->latest[frame], link->earliest[frame]) > BMS_STALL_NS;
}
EXPORT_SYMBOL_NS_GPL(isospi_stalled, BMS_NAMESPACE);

MODULE_DESCRIPTION("isoSPI framing and wake-up for battery monitor chips");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_NAMESPACE);
