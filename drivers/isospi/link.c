// SPDX-License-Identifier: GPL-2.0-only
/* Sending isoSPI frames in batches, and waking the chain first when it needs that */

#include <linux/device.h>
#include <linux/math64.h>
#include <linux/module.h>
#include <linux/property.h>

#include "isospi.h"

#define ISOSPI_MIN_HZ		50000
#define ISOSPI_READY_US		10
/* A bridge idles after 4 ms; the rest is for the way from here to the wire. */
#define ISOSPI_IDLE_NS		(3300 * NSEC_PER_USEC)
/* The watchdog runs out after 1.8 s. */
#define ISOSPI_SLEEP_MS		1700

/* The bridge counts as one more hop. */
static unsigned int isospi_hops(const struct isospi_link *link)
{
	return link->num_chips + 1;
}

/* A read may ask for one block more, to see whether the chain goes on. */
static size_t isospi_longest_frame(const struct isospi_link *link)
{
	return ISOSPI_FRAME_BYTES(link->num_chips + 1);
}

static void isospi_at_least(struct spi_delay *delay, u16 ns)
{
	if (spi_delay_to_ns(delay, NULL) < ns)
		*delay = (struct spi_delay){ .value = ns, .unit = SPI_DELAY_UNIT_NSECS };
}

/* Set up the link and its SPI device, whose mode the caller has chosen. */
int devm_isospi_init(struct isospi_link *link, struct spi_device *spi,
		     const struct isospi_family *family, unsigned int num_chips)
{
	struct device *dev = &spi->dev;
	u32 hz = family->max_hz;
	unsigned int i;
	u8 *pulse;
	int ret;

	ret = bms_property_u32(dev, dev_fwnode(dev), "spi-max-frequency", ISOSPI_MIN_HZ,
			       family->max_hz, &hz);
	if (ret)
		return ret;

	link->cs_hold_ns = family->cs_hold_ns + num_chips * family->cs_per_chip_ns;
	link->cs_gap_ns = family->cs_gap_ns + num_chips * family->cs_per_chip_ns;

	spi->max_speed_hz = min_not_zero(spi->max_speed_hz, hz);
	isospi_at_least(&spi->cs_setup, family->cs_setup_ns);
	isospi_at_least(&spi->cs_hold, link->cs_hold_ns);
	isospi_at_least(&spi->cs_inactive, link->cs_gap_ns);
	ret = spi_setup(spi);
	if (ret)
		return dev_err_probe(dev, ret, "cannot set up the SPI bus\n");

	link->spi = spi;
	link->family = family;
	link->num_chips = num_chips;
	link->wake = ISOSPI_FROM_SLEEP;
	link->size = ISOSPI_LONG_FRAMES * isospi_longest_frame(link);
	link->tx = devm_kzalloc(dev, link->size, GFP_KERNEL);
	link->rx = devm_kzalloc(dev, link->size, GFP_KERNEL);
	link->frames = devm_kcalloc(dev, ISOSPI_MAX_FRAMES, sizeof(*link->frames), GFP_KERNEL);
	link->pulses = devm_kcalloc(dev, isospi_hops(link), sizeof(*link->pulses), GFP_KERNEL);
	pulse = devm_kmalloc(dev, 1, GFP_KERNEL);
	if (!link->tx || !link->rx || !link->frames || !link->pulses || !pulse)
		return -ENOMEM;

	*pulse = 0xff;
	for (i = 0; i < isospi_hops(link); i++)
		link->pulses[i] = (struct spi_transfer){
			.tx_buf = pulse,
			.len = 1,
			.cs_change = true,
			.cs_change_delay.unit = SPI_DELAY_UNIT_USECS,
		};

	return 0;
}
EXPORT_SYMBOL_NS_GPL(devm_isospi_init, BMS_NAMESPACE);

/* The least time that a frame takes; @hz is an upper limit for the clock, or 0. */
u32 isospi_frame_ns(const struct isospi_link *link, unsigned int bytes, u32 hz)
{
	return div_u64((u64)bytes * BITS_PER_BYTE * NSEC_PER_SEC,
		       min_not_zero(hz, link->spi->max_speed_hz)) +
	       link->family->cs_setup_ns + link->cs_hold_ns + link->cs_gap_ns;
}
EXPORT_SYMBOL_NS_GPL(isospi_frame_ns, BMS_NAMESPACE);

static unsigned int isospi_pulse_gap_us(const struct isospi_link *link, enum isospi_wake wake)
{
	return (wake == ISOSPI_FROM_SLEEP ? link->family->wake_us : ISOSPI_READY_US) + 1;
}

static u32 isospi_pulses_ns(const struct isospi_link *link, enum isospi_wake wake)
{
	if (wake == ISOSPI_AWAKE)
		return 0;

	return isospi_hops(link) * (isospi_frame_ns(link, 1, 0) - link->cs_gap_ns +
				    isospi_pulse_gap_us(link, wake) * NSEC_PER_USEC);
}

/* What a silence adds to the next message, short of sleep */
u32 isospi_wake_ns(const struct isospi_link *link, u64 silence_ns)
{
	return silence_ns < ISOSPI_IDLE_NS ? 0 : isospi_pulses_ns(link, ISOSPI_FROM_IDLE);
}
EXPORT_SYMBOL_NS_GPL(isospi_wake_ns, BMS_NAMESPACE);

/* Start the next message with a wake-up, whatever the clock says. */
void isospi_force_wake(struct isospi_link *link, enum isospi_wake wake)
{
	link->wake = max(link->wake, wake);
}
EXPORT_SYMBOL_NS_GPL(isospi_force_wake, BMS_NAMESPACE);

/* Whether the silence so far may have outlasted the chips' watchdogs */
bool isospi_may_be_asleep(const struct isospi_link *link)
{
	return ktime_ms_delta(ktime_get(), link->last_traffic) >= ISOSPI_SLEEP_MS;
}
EXPORT_SYMBOL_NS_GPL(isospi_may_be_asleep, BMS_NAMESPACE);

/* Whether one frame of full length, or that many of one block, can still be queued */
bool isospi_has_room(const struct isospi_link *link, unsigned int frames)
{
	return link->num_frames + frames <= ISOSPI_MAX_FRAMES &&
	       link->used + max_t(size_t, isospi_longest_frame(link),
				  frames * ISOSPI_FRAME_BYTES(1)) <= link->size;
}
EXPORT_SYMBOL_NS_GPL(isospi_has_room, BMS_NAMESPACE);

/* A command followed by idle clocks, at no more than @hz if that is not 0 */
unsigned int isospi_queue_clocks(struct isospi_link *link, u16 command, unsigned int bytes, u32 hz)
{
	size_t len = ISOSPI_COMMAND_BYTES + bytes;

	/* Losing frames is safe: drivers take nothing on trust. */
	if (WARN_ON_ONCE(link->num_frames == ISOSPI_MAX_FRAMES || link->used + len > link->size)) {
		link->num_frames = 0;
		link->used = 0;
	}

	link->frames[link->num_frames] = (struct spi_transfer){
		.tx_buf = link->tx + link->used,
		.rx_buf = link->rx + link->used,
		.len = len,
		.speed_hz = min_not_zero(hz, link->spi->max_speed_hz),
		.cs_change = true,
		.cs_change_delay.value = link->cs_gap_ns,
		.cs_change_delay.unit = SPI_DELAY_UNIT_NSECS,
	};
	isospi_put_command(link->tx + link->used, command);
	memset(link->tx + link->used + ISOSPI_COMMAND_BYTES, 0xff, bytes);
	link->used += len;

	return link->num_frames++;
}
EXPORT_SYMBOL_NS_GPL(isospi_queue_clocks, BMS_NAMESPACE);

unsigned int isospi_queue_command(struct isospi_link *link, u16 command)
{
	return isospi_queue_clocks(link, command, 0, 0);
}
EXPORT_SYMBOL_NS_GPL(isospi_queue_command, BMS_NAMESPACE);

unsigned int isospi_queue_read(struct isospi_link *link, u16 command, unsigned int blocks)
{
	return isospi_queue_clocks(link, command, blocks * ISOSPI_BLOCK_BYTES, 0);
}
EXPORT_SYMBOL_NS_GPL(isospi_queue_read, BMS_NAMESPACE);

/* @data is in chip order, nearest first. */
unsigned int isospi_queue_write(struct isospi_link *link, u16 command,
				const struct isospi_data *data, unsigned int blocks)
{
	unsigned int frame = isospi_queue_read(link, command, blocks);

	isospi_put_blocks(link->tx + link->used - ISOSPI_FRAME_BYTES(blocks), link->family->pec,
			  data, blocks);

	return frame;
}
EXPORT_SYMBOL_NS_GPL(isospi_queue_write, BMS_NAMESPACE);

/* For a self-test: give the command or write just queued a PEC that chips must refuse. */
void isospi_spoil_last(struct isospi_link *link)
{
	size_t len = link->frames[link->num_frames - 1].len;

	isospi_spoil_pecs(link->tx + link->used - len, link->family->pec, len / ISOSPI_BLOCK_BYTES);
}
EXPORT_SYMBOL_NS_GPL(isospi_spoil_last, BMS_NAMESPACE);

static u64 isospi_frames_ns(const struct isospi_link *link, unsigned int first)
{
	const struct spi_transfer *frame;
	u64 ns = 0;

	for (frame = &link->frames[first]; frame < &link->frames[link->num_sent]; frame++)
		ns += isospi_frame_ns(link, frame->len, frame->speed_hz);

	return ns;
}

/**
 * isospi_send() - send the queued frames as one message
 * @link: the link
 *
 * If a port may have gone idle, one pulse for each hop goes first: unlike a
 * single pulse, that wakes a chain in any mix of states.
 *
 * Return: 0, or the bus's errno. Then every reply is -ENODATA.
 */
int isospi_send(struct isospi_link *link)
{
	enum isospi_wake wake = link->wake;
	ktime_t start = ktime_get();
	unsigned int i;
	int ret;

	if (!link->num_frames)
		return 0;

	if (isospi_may_be_asleep(link))
		wake = ISOSPI_FROM_SLEEP;
	else if (ktime_to_ns(ktime_sub(start, link->last_traffic)) >= ISOSPI_IDLE_NS)
		wake = max_t(enum isospi_wake, wake, ISOSPI_FROM_IDLE);

	spi_message_init(&link->message);
	for (i = 0; wake != ISOSPI_AWAKE && i < isospi_hops(link); i++) {
		link->pulses[i].cs_change_delay.value = isospi_pulse_gap_us(link, wake);
		spi_message_add_tail(&link->pulses[i], &link->message);
	}
	link->frames[link->num_frames - 1].cs_change = false;
	for (i = 0; i < link->num_frames; i++)
		spi_message_add_tail(&link->frames[i], &link->message);

	ret = spi_sync(link->spi, &link->message);
	link->num_sent = link->num_frames;
	/* This thread may have been held up before the message, or after it. */
	link->latest_end = ktime_get();
	link->earliest_end = ktime_add_ns(start, isospi_pulses_ns(link, wake) +
					  isospi_frames_ns(link, 0));

	if (ret) {
		memset(link->rx, 0xff, link->used);
		link->wake = wake;
	} else {
		link->last_traffic = link->earliest_end;
		link->wake = ISOSPI_AWAKE;
	}

	for (i = 0; i < link->num_frames; i++)
		bms_trace_frame(&link->spi->dev, link->frames[i].tx_buf, link->frames[i].rx_buf,
				link->frames[i].len);
	link->num_frames = 0;
	link->used = 0;

	return ret;
}
EXPORT_SYMBOL_NS_GPL(isospi_send, BMS_NAMESPACE);

/* As isospi_get_block() */
int isospi_reply(const struct isospi_link *link, unsigned int frame, unsigned int block,
		 struct isospi_data *data)
{
	return isospi_get_block(link->frames[frame].rx_buf, link->family->pec, block, data);
}
EXPORT_SYMBOL_NS_GPL(isospi_reply, BMS_NAMESPACE);

/* A block as it arrived, unchecked: for debugging, never for a measurement */
const u8 *isospi_raw_reply(const struct isospi_link *link, unsigned int frame, unsigned int block)
{
	return (const u8 *)link->frames[frame].rx_buf + ISOSPI_FRAME_BYTES(block);
}
EXPORT_SYMBOL_NS_GPL(isospi_raw_reply, BMS_NAMESPACE);

/* The earliest that a frame can have ended: no sample that it starts is older. */
ktime_t isospi_frame_earliest(const struct isospi_link *link, unsigned int frame)
{
	return ktime_sub_ns(link->earliest_end, isospi_frames_ns(link, frame + 1));
}
EXPORT_SYMBOL_NS_GPL(isospi_frame_earliest, BMS_NAMESPACE);

/* The latest: a wait for what it starts counts from then. */
ktime_t isospi_frame_latest(const struct isospi_link *link, unsigned int frame)
{
	return ktime_sub_ns(link->latest_end, isospi_frames_ns(link, frame + 1));
}
EXPORT_SYMBOL_NS_GPL(isospi_frame_latest, BMS_NAMESPACE);

/* Whether those two are too far apart to date a sample */
bool isospi_stalled(const struct isospi_link *link)
{
	return ktime_after(link->latest_end, ktime_add_ns(link->earliest_end, BMS_STALL_NS));
}
EXPORT_SYMBOL_NS_GPL(isospi_stalled, BMS_NAMESPACE);

MODULE_DESCRIPTION("isoSPI framing and wake-up for battery monitor chips");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_NAMESPACE);
