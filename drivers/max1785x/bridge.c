// SPDX-License-Identifier: GPL-2.0-only
/* The MAX17841B bridge: its registers, queues and lines. It knows nothing of the messages. */

#include <linux/bitfield.h>
#include <linux/delay.h>
#include <linux/gpio/consumer.h>
#include <linux/interrupt.h>
#include <linux/log2.h>
#include <linux/math64.h>

#include "bridge.h"

#define MAX17841_READ			BIT(0)
#define MAX17841_RX_STATUS		0x00
#define MAX17841_RX_ENABLE		0x04
#define MAX17841_RX_FLAGS		0x08
#define  MAX17841_RX_ERROR		BIT(7)
#define  MAX17841_RX_BUSY		BIT(5)
#define  MAX17841_RX_OVERFLOW		BIT(3)
#define  MAX17841_RX_STOP		BIT(1)
#define  MAX17841_RX_EMPTY		BIT(0)
#define MAX17841_TX_FLAGS		0x0a
#define  MAX17841_TX_POWER_ON		BIT(7)
#define MAX17841_CONFIG1		0x0c
#define  MAX17841_BAUD			GENMASK(6, 5)
#define MAX17841_CONFIG2		0x0e
#define  MAX17841_SEND_PREAMBLES	BIT(5)
#define  MAX17841_RUN_QUEUE		BIT(4)
#define MAX17841_CONFIG3		0x10
#define  MAX17841_KEEP_ALIVE_160_US	0x05
#define  MAX17841_KEEP_ALIVE_OFF	0x0f
#define MAX17841_FMEA			0x12
#define  MAX17841_FMEA_FAULTS		GENMASK(2, 0)
#define MAX17841_MODEL			0x841
#define MAX17841_RX_SPACE		0x1a

#define MAX17841_CLEAR_TX		0x20
#define MAX17841_READ_MESSAGE		0x93
#define MAX17841_RELEASE_QUEUE		0xb0
#define MAX17841_LOAD_QUEUE		0xc0
#define MAX17841_CLEAR_RX		0xe0

#define MAX17841_MIN_HZ			100000
#define MAX17841_MAX_HZ			4000000
#define MAX17841_START_US		2000
/* When SPI starts to work is not specified, and one board is known to wait 10 ms. */
#define MAX17841_START_LIMIT_MS		100
/* An idle byte time at the lowest baud rate */
#define MAX17841_RESYNC_US		50
#define MAX17841_POLL_US		12
#define MAX17841_WAKE_POLL_US		250
/* An interrupt that is lost costs this much, not the message. */
#define MAX17841_IRQ_PATIENCE_US	500
#define MAX17841_CHECK_TRIES		3
#define MAX17841_WAKE_TRIES		2
/* A host that adds more than this to each frame is better served by fewer, longer frames. */
#define MAX17841_SLOW_FRAME_NS		200000
/* For each message on such a host: release, fetch and at most one look */
#define MAX17841_SLOW_FRAMES		3
#define MAX17841_FRAME_STEP_NS		10000
/* Several scans' worth, so that a ring which is slower than calculated never gets there */
#define MAX17841_PUNCTUAL_REPLIES	128

/* Add a frame to the SPI message; returns where the answer to its data bytes will be. */
static u8 *max17841_frame(struct max17841 *bridge, u8 command, const u8 *data, unsigned int len)
{
	u8 *tx = bridge->prepared.tx + bridge->used, *rx = bridge->prepared.rx + bridge->used;

	tx[0] = command;
	if (data)
		memcpy(tx + 1, data, len);
	else
		memset(tx + 1, 0, len);

	bridge->shape.len[bridge->num_frames++] = 1 + len;
	bridge->used += 1 + len;

	return rx + 1;
}

static const u8 *max17841_frame_read(struct max17841 *bridge, u8 reg, unsigned int count)
{
	return max17841_frame(bridge, reg | MAX17841_READ, NULL, count);
}

static void max17841_frame_write(struct max17841 *bridge, u8 reg, u8 value)
{
	max17841_frame(bridge, reg, &value, 1);
}

static u32 max17841_bytes_ns(unsigned int bytes, u32 hz)
{
	return div_u64((u64)bytes * BITS_PER_BYTE * NSEC_PER_SEC, hz);
}

/* At the clock that was asked for */
u32 max17841_spi_ns(const struct max17841 *bridge, unsigned int bytes)
{
	return max17841_bytes_ns(bytes, bridge->spi->max_speed_hz);
}

/* The estimate falls at once but rises in steps, so that one stall cannot excuse the next. */
static void max17841_time_transfer(struct max17841 *bridge, u32 effective_hz)
{
	u32 hz = effective_hz ?: bridge->spi->max_speed_hz;
	s64 extra_ns = bridge->ended - bridge->began - max17841_bytes_ns(bridge->used, hz);
	s64 usual_ns = bridge->frame_ns;

	bridge->stalled = extra_ns > BMS_STALL_NS + 2 * usual_ns * bridge->num_frames;
	bridge->frame_ns = clamp_t(s64, div_s64(extra_ns, bridge->num_frames), 0,
				   min_t(s64, usual_ns * 3 / 2 + MAX17841_FRAME_STEP_NS,
					 BMS_FRESH_NS));
}

static bool max17841_host_is_slow(const struct max17841 *bridge)
{
	return bridge->frame_ns > MAX17841_SLOW_FRAME_NS;
}

/* What a slow host adds to each message on the ring */
u32 max17841_host_ns(const struct max17841 *bridge)
{
	return max17841_host_is_slow(bridge) ? MAX17841_SLOW_FRAMES * bridge->frame_ns : 0;
}

static int max17841_sync(struct max17841 *bridge)
{
	struct max17841_message *message = max17841_prepare(&bridge->prepared, &bridge->shape);
	const struct spi_transfer *frame;
	int ret;

	bridge->began = ktime_get();
	ret = message ? spi_sync(bridge->spi, &message->spi) : -EIO;
	bridge->ended = ktime_get();
	bridge->length = bridge->used;
	if (!message)
		return ret;

	if (!ret)
		max17841_time_transfer(bridge, message->frames[0].effective_speed_hz);
	for (frame = message->frames; frame < message->frames + bridge->num_frames; frame++)
		bms_trace_frame(&bridge->spi->dev, frame->tx_buf, ret ? NULL : frame->rx_buf,
				frame->len);

	return ret;
}

static int max17841_transfer(struct max17841 *bridge)
{
	int ret = max17841_sync(bridge);

	if (ret)
		bridge->chain->bus_errors++;
	bridge->shape = (struct max17841_shape){ };
	bridge->num_frames = 0;
	bridge->used = 0;

	return ret ? -EIO : 0;
}

/* By when the bridge had received so many bytes of the last SPI message, at the latest */
ktime_t max17841_time_of_byte(const struct max17841 *bridge, unsigned int index)
{
	return ktime_sub_ns(bridge->ended, max17841_spi_ns(bridge, bridge->length - index));
}

static bool max17841_has_irq(const struct max17841 *bridge)
{
	return bridge->spi->irq > 0;
}

/*
 * Whether replies may be fetched when they are due, without a look first. Fetching one too
 * early destroys it. A slow host is never early, and one look there covers several replies.
 */
bool max17841_may_predict(const struct max17841 *bridge)
{
	return bridge->punctual >= MAX17841_PUNCTUAL_REPLIES && !max17841_host_is_slow(bridge);
}

/*
 * Fetch the oldest message with the next max17841_send(); returns where it will be.
 * If it is only @predicted to be whole, that send also checks that it was.
 */
const u8 *max17841_queue_fetch(struct max17841 *bridge, unsigned int len, bool predicted)
{
	if (predicted)
		bridge->predictions[bridge->num_predictions++] = (struct max17841_prediction){
			.space = max17841_frame_read(bridge, MAX17841_RX_SPACE, 1),
			.len = len,
		};

	/* With its terminator, so that nothing of it is left in the buffer */
	return max17841_frame(bridge, MAX17841_READ_MESSAGE, NULL, len + 1);
}

/* The error flag follows the read pointer, so it is known only after the last fetch. */
void max17841_queue_fetch_end(struct max17841 *bridge)
{
	bridge->fetching = true;
	if (max17841_host_is_slow(bridge))
		return;

	bridge->flags = max17841_frame_read(bridge, MAX17841_RX_FLAGS, 1);
	if (max17841_has_irq(bridge) && !bridge->num_predictions)
		max17841_frame_write(bridge, MAX17841_RX_FLAGS, 0);
}

/* Empty both buffers with the next max17841_send(). */
void max17841_queue_clear(struct max17841 *bridge)
{
	max17841_frame(bridge, MAX17841_CLEAR_TX, NULL, 0);
	max17841_frame(bridge, MAX17841_CLEAR_RX, NULL, 0);
}

/* Load a request with the next max17841_send(). */
void max17841_queue_load(struct max17841 *bridge, const u8 *slots, unsigned int count)
{
	max17841_frame(bridge, MAX17841_LOAD_QUEUE, slots, count);
}

/* Likewise send the loaded request, and in the same frame load the next unless @count is 0. */
void max17841_queue_release(struct max17841 *bridge, const u8 *next_slots, unsigned int count)
{
	max17841_frame(bridge, MAX17841_RELEASE_QUEUE, next_slots, count);
}

static unsigned int max17841_stored(const u8 *space)
{
	return MAX17841_BUFFER_BYTES - min_t(u8, *space, MAX17841_BUFFER_BYTES);
}

/*
 * Do what was queued, in one SPI message, and if @look see what the receiver holds after it.
 * Returns -EAGAIN if a predicted message was not yet whole.
 */
int max17841_send(struct max17841 *bridge, bool look)
{
	const u8 *status = NULL, *space = NULL, *flags = bridge->flags;
	unsigned int predictions = bridge->num_predictions, i;
	u8 errors;
	int ret;

	if (max17841_host_is_slow(bridge) && (look || bridge->fetching)) {
		status = max17841_frame_read(bridge, MAX17841_RX_STATUS, MAX17841_RX_SPACE / 2 + 1);
		space = status + MAX17841_RX_SPACE / 2;
		flags = bridge->fetching ? status + MAX17841_RX_FLAGS / 2 : NULL;
	} else if (look) {
		status = max17841_frame_read(bridge, MAX17841_RX_STATUS, 1);
		space = max17841_frame_read(bridge, MAX17841_RX_SPACE, 1);
	}

	bridge->fetching = false;
	bridge->flags = NULL;
	bridge->num_predictions = 0;
	bridge->status = 0;
	ret = max17841_transfer(bridge);
	if (ret)
		return ret;

	if (status) {
		bridge->status = *status;
		bridge->stored = max17841_stored(space);
	}
	errors = flags ? *flags : 0;
	if ((errors | bridge->status) & MAX17841_RX_OVERFLOW)
		return -EOVERFLOW;
	for (i = 0; i < predictions; i++)
		if (max17841_stored(bridge->predictions[i].space) < bridge->predictions[i].len)
			return -EAGAIN;

	return errors & MAX17841_RX_ERROR ? -EILSEQ : 0;
}

/* Only an SPI write can release the line, so the interrupt stays off until the next wait. */
static irqreturn_t max17841_irq(int irq, void *data)
{
	struct max17841 *bridge = data;

	if (atomic_xchg(&bridge->irq_armed, 0)) {
		disable_irq_nosync(irq);
		wake_up(&bridge->waiters);
	}

	return IRQ_HANDLED;
}

static void max17841_wait_for_irq(struct max17841 *bridge, ktime_t until)
{
	ktime_t left = ktime_sub(until, ktime_get());

	/* A negative timeout would never end. */
	if (left <= 0)
		return;

	atomic_set(&bridge->irq_armed, 1);
	enable_irq(bridge->spi->irq);
	wait_event_hrtimeout(bridge->waiters, !atomic_read(&bridge->irq_armed), left);

	/* This waits for a handler on another CPU, whose disabling is then one too many. */
	disable_irq(bridge->spi->irq);
	if (!atomic_xchg(&bridge->irq_armed, 0))
		enable_irq(bridge->spi->irq);
}

/* Wait for a whole message of @len bytes, which should be there at @due. */
int max17841_await(struct max17841 *bridge, unsigned int len, ktime_t due, ktime_t deadline)
{
	bool use_irq = max17841_has_irq(bridge) && !max17841_host_is_slow(bridge), late = false;
	unsigned int pause_us = MAX17841_POLL_US, looks;
	int ret;

	/* The stop bit may be an earlier message's, so the bytes are counted too. */
	for (looks = 0; !(bridge->status & MAX17841_RX_STOP) || bridge->stored < len; looks++) {
		if (late)
			return -ETIMEDOUT;

		if (use_irq && looks == 1)
			max17841_wait_for_irq(bridge, ktime_add_us(due, MAX17841_IRQ_PATIENCE_US));
		else
			bms_sleep_until(due);

		/* Judged before the look, so that a stalled host does not blame the ring */
		late = ktime_after(ktime_get(), deadline);
		ret = max17841_send(bridge, true);
		if (ret)
			return ret;

		due = ktime_add_us(ktime_get(), pause_us);
		pause_us = min_t(unsigned int, 2 * pause_us, MAX17841_WAKE_POLL_US);
	}

	if (looks > 1)
		bridge->punctual = 0;
	else if (bridge->punctual < MAX17841_PUNCTUAL_REPLIES)
		bridge->punctual++;

	return 0;
}

/* Write all that matters, also after errors: a damaged read command can turn into a write. */
static int max17841_configure_once(struct max17841 *bridge, u8 keep_alive)
{
	const u8 wanted[] = {
		MAX17841_RX_ERROR | MAX17841_RX_OVERFLOW |
		(max17841_has_irq(bridge) ? MAX17841_RX_STOP : 0),
		0, 0, 0,
		FIELD_PREP(MAX17841_BAUD, 1 + ilog2(bridge->baud / 500000)),
		MAX17841_RUN_QUEUE,
		keep_alive,
	};
	const unsigned int config = (MAX17841_CONFIG1 - MAX17841_RX_ENABLE) / 2;
	const u8 *found;
	int ret;

	max17841_queue_clear(bridge);
	max17841_frame(bridge, MAX17841_RX_ENABLE, wanted, sizeof(wanted));
	found = max17841_frame_read(bridge, MAX17841_RX_ENABLE, sizeof(wanted));
	ret = max17841_transfer(bridge);
	bridge->status = 0;
	if (ret)
		return ret;

	fsleep(MAX17841_RESYNC_US);
	if (found[0] != wanted[0] ||
	    memcmp(found + config, wanted + config, sizeof(wanted) - config))
		return -EREMOTEIO;

	return 0;
}

static int max17841_configure(struct max17841 *bridge, u8 keep_alive)
{
	unsigned int tries = MAX17841_CHECK_TRIES;
	int ret;

	do {
		ret = max17841_configure_once(bridge, keep_alive);
	} while (ret && --tries);

	return ret;
}

static int max17841_check_once(struct max17841 *bridge)
{
	const u8 *flags = max17841_frame_read(bridge, MAX17841_TX_FLAGS, 1);
	const u8 *fmea = max17841_frame_read(bridge, MAX17841_FMEA, 3);
	int ret = max17841_transfer(bridge);
	u16 model;

	if (ret)
		return ret;

	model = get_unaligned_be16(fmea + 1);
	if (!model || model == U16_MAX)
		return -ENOMEDIUM;
	if (model >> 4 != MAX17841_MODEL)
		return -ENODEV;
	if (*fmea & MAX17841_FMEA_FAULTS)
		return -ENETDOWN;

	return *flags & MAX17841_TX_POWER_ON ? -ECONNRESET : 0;
}

/**
 * max17841_check() - whether the bridge is there and well
 * @bridge: the bridge
 *
 * Return: 0, -EIO from the bus, -ENOMEDIUM if it is silent, -ENODEV for another model,
 * -ENETDOWN for a fault of its supply or grounds, or -ECONNRESET if it has reset.
 */
int max17841_check(struct max17841 *bridge)
{
	unsigned int tries = MAX17841_CHECK_TRIES;
	int ret;

	/* Nothing guards these bytes on SPI, so a complaint must repeat. */
	do {
		ret = max17841_check_once(bridge);
	} while (ret && --tries);

	return ret;
}

/* Forget all that was sent and received. Returns as max17841_check(), or -EREMOTEIO. */
int max17841_flush(struct max17841 *bridge)
{
	int ret = max17841_check(bridge) ?: max17841_configure(bridge, MAX17841_KEEP_ALIVE_160_US);

	bridge->must_flush = ret;
	bridge->punctual = 0;

	return ret;
}

/* Without traffic the monitors power down in their turn. */
void max17841_power_off(struct max17841 *bridge)
{
	if (bridge->shutdown) {
		gpiod_set_value_cansleep(bridge->shutdown, 1);
		return;
	}

	max17841_frame_write(bridge, MAX17841_CONFIG2, MAX17841_RUN_QUEUE);
	max17841_frame_write(bridge, MAX17841_CONFIG3, MAX17841_KEEP_ALIVE_OFF);
	max17841_transfer(bridge);
}

/* Turn it on and check it, with nothing on the ring yet. Returns as max17841_flush(). */
int max17841_power_on(struct max17841 *bridge, u32 baud)
{
	ktime_t deadline;
	bool late;
	int ret;

	bridge->baud = baud;
	gpiod_set_value_cansleep(bridge->shutdown, 0);
	deadline = ktime_add_ms(ktime_get(), MAX17841_START_LIMIT_MS);
	do {
		fsleep(MAX17841_START_US);
		late = ktime_after(ktime_get(), deadline);
		ret = max17841_check(bridge);
	} while (ret == -ENOMEDIUM && !late);

	if (ret == -ENOMEDIUM)
		bridge->chain->timeouts++;
	/* Write nothing to a chip that is not ours. */
	if (ret && ret != -ECONNRESET)
		return ret;

	return max17841_configure(bridge, MAX17841_KEEP_ALIVE_OFF);
}

/* Wait until the bits of @mask in RX_STATUS are @wanted, twice running. */
static int max17841_poll(struct max17841 *bridge, u8 mask, u8 wanted, unsigned int timeout_us)
{
	ktime_t deadline = ktime_add_us(ktime_get(), timeout_us);
	unsigned int seen = 0;
	bool late;
	int ret;

	do {
		late = ktime_after(ktime_get(), deadline);
		ret = max17841_send(bridge, true);
		if (ret || (bridge->status & mask) != wanted)
			seen = 0;
		else if (++seen == 2)
			return 0;

		fsleep(MAX17841_WAKE_POLL_US);
	} while (!late || seen);

	if (ret == -EIO)
		return ret;

	bridge->chain->timeouts++;

	return -ENOLINK;
}

static int max17841_send_preambles(struct max17841 *bridge, unsigned int timeout_us)
{
	int ret;

	max17841_frame_write(bridge, MAX17841_CONFIG3, MAX17841_KEEP_ALIVE_160_US);
	max17841_frame_write(bridge, MAX17841_CONFIG2,
			     MAX17841_RUN_QUEUE | MAX17841_SEND_PREAMBLES);
	ret = max17841_transfer(bridge) ?:
	      max17841_poll(bridge, MAX17841_RX_BUSY, MAX17841_RX_BUSY, timeout_us);

	/* The first keep-alive closes the preambles as an empty message. */
	max17841_frame_write(bridge, MAX17841_CONFIG2, MAX17841_RUN_QUEUE);
	ret = max17841_transfer(bridge) ?: ret ?:
	      max17841_poll(bridge, MAX17841_RX_EMPTY, 0, MAX17841_START_US);

	return ret;
}

/* Send preambles until they come back; -ENOLINK if they do not. Keep-alive runs from here on. */
int max17841_wake_ring(struct max17841 *bridge, unsigned int timeout_us)
{
	unsigned int tries = MAX17841_WAKE_TRIES;
	int ret, flushed;

	/* One flipped bit on SPI must not cost a power cycle. */
	do {
		ret = max17841_send_preambles(bridge, timeout_us);
		flushed = max17841_flush(bridge);
	} while ((ret || flushed) && --tries);

	return ret ?: flushed;
}

/* Send preambles for so long, into a ring that is open. Returns as max17841_flush(). */
int max17841_wake_blindly(struct max17841 *bridge, unsigned int us)
{
	const u8 config = MAX17841_RUN_QUEUE | MAX17841_SEND_PREAMBLES;
	unsigned int tries = MAX17841_CHECK_TRIES;
	const u8 *found;
	int ret;

	ret = max17841_flush(bridge);
	if (ret)
		return ret;

	do {
		max17841_frame_write(bridge, MAX17841_CONFIG2, config);
		found = max17841_frame_read(bridge, MAX17841_CONFIG2, 1);
		ret = max17841_transfer(bridge) ?: *found == config ? 0 : -EREMOTEIO;
	} while (ret && --tries);

	if (!ret)
		bms_sleep_until(ktime_add_us(ktime_get(), us));

	/* This also ends the preambles. */
	return max17841_flush(bridge) ?: ret;
}

/* Take hold of a bridge and its lines. This sends nothing over SPI. */
struct max17841 *devm_max17841_get(struct spi_device *spi)
{
	struct device *dev = &spi->dev;
	struct max17841 *bridge;
	int ret;

	bridge = devm_kzalloc(dev, sizeof(*bridge), GFP_KERNEL);
	if (!bridge)
		return ERR_PTR(-ENOMEM);

	bridge->spi = spi;
	init_waitqueue_head(&bridge->waiters);

	ret = bms_spi_setup(spi, MAX17841_MIN_HZ, MAX17841_MAX_HZ);
	if (ret)
		return ERR_PTR(ret);

	ret = devm_max17841_prepared_init(&bridge->prepared, spi);
	if (ret)
		return ERR_PTR(ret);

	bms_property_present(dev, dev_fwnode(dev), "shutdown-gpios");
	bridge->shutdown = devm_gpiod_get_optional(dev, "shutdown", GPIOD_OUT_HIGH);
	if (IS_ERR(bridge->shutdown))
		return ERR_PTR(dev_err_probe(dev, PTR_ERR(bridge->shutdown),
					     "cannot get shutdown-gpios\n"));

	if (max17841_has_irq(bridge)) {
		ret = devm_request_any_context_irq(dev, spi->irq, max17841_irq, IRQF_NO_AUTOEN,
						   dev_name(dev), bridge);
		if (ret < 0)
			return ERR_PTR(dev_err_probe(dev, ret, "cannot get the interrupt\n"));
	}

	return bridge;
}
