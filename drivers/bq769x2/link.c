// SPDX-License-Identifier: GPL-2.0-only
/* Transfers on either bus: what they take on this host, and why they fail */

#include <linux/delay.h>

#include "bq769x2.h"

#define BQ769X2_RETRY_US	300
/* Past this, not even two readings of one word fit into a loop of the converter. */
#define BQ769X2_SLOWEST_WORD_MS	30
/* Longer than any transfer at 10 kHz, and than a loop at full speed */
#define BQ769X2_LONG_STALL_MS	100

/* Count a failure by its cause. Returns -EIO, since a controller's codes mean nothing here. */
int bq769x2_link_error(struct bq769x2 *bq, int error)
{
	if (!error)
		return 0;

	if (error == -EBADMSG)
		bq->chain->crc_errors++;
	else if (error == -ENXIO)
		bq->chain->timeouts++;
	else if (error != -EINPROGRESS)
		bq->chain->bus_errors++;
	bq->link.error = error;
	fsleep(BQ769X2_RETRY_US);

	return -EIO;
}

static const char *bq769x2_error_cause(const struct bq769x2 *bq, int error)
{
	if (error == -EHOSTDOWN)
		return "the chip is in DEEPSLEEP";
	if (error == -ETIME)
		return "the chip's converter stands still";
	if (error == -ETIMEDOUT)
		return "the chip answers, but does not carry out commands";
	if (error == -EREMOTEIO)
		return "the chip answers, but does not keep what is written";
	if (error != -EIO)
		return NULL;
	if (bq->is_shipped)
		return "the chip is in ship mode; a charger or its TS2 pin wakes it";

	switch (bq->link.error) {
	case 0:
		return NULL;
	case -ENXIO:
	case -EINPROGRESS:
		return "the chip does not answer; check its power, wiring and address, and ti,crc";
	case -EBADMSG:
		return "the chip's answers are damaged; check the wiring, the clock and ti,crc";
	default:
		return "the bus controller fails the transfers; check the wiring and ti,crc";
	}
}

/* Say why @error has ended an exchange with the chip, once until it delivers data again. */
int bq769x2_log_error(struct bq769x2 *bq, int error)
{
	const char *cause = bq769x2_error_cause(bq, error);

	if (cause && cause != bq->link.logged) {
		dev_err_ratelimited(bq->chain->dev, "%s\n", cause);
		bq->link.logged = cause;
	}

	return error;
}

/* The time of a transfer in data bytes. Addresses are rounded down, which errs on the long side. */
static unsigned int bq769x2_cost(const struct bq769x2 *bq, size_t len)
{
	return len + (bq->bus->is_spi || bq->bus->crc ? 1 : 3);
}

/* A stall lengthens one transfer and a slow host all, so the quickest recent one counts. */
u64 bq769x2_word_ns(const struct bq769x2 *bq)
{
	u64 quickest = 0;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(bq->link.word_ns); i++)
		quickest = min_not_zero(quickest, bq->link.word_ns[i]);

	return quickest;
}

/* How long the transfers since &bq769x2.link.traffic was @since take if the host does not stall */
u64 bq769x2_traffic_ns(const struct bq769x2 *bq, u32 since)
{
	return div_u64((bq->link.traffic - since) * bq769x2_word_ns(bq),
		       bq769x2_cost(bq, sizeof(u16)));
}

/* Returns how long a transfer has taken. A stall in any puts a stream out of step. */
static ktime_t bq769x2_time_transfer(struct bq769x2 *bq, ktime_t begun)
{
	ktime_t took = ktime_sub(ktime_get(), begun);

	bq->loop.interrupted |= ktime_to_ms(took) > BQ769X2_LONG_STALL_MS;

	return took;
}

static void bq769x2_time_word(struct bq769x2 *bq, ktime_t took)
{
	unsigned int ms;

	bq->link.word_ns[bq->link.words++ % ARRAY_SIZE(bq->link.word_ns)] = took;
	ms = ktime_to_ms(bq769x2_word_ns(bq));
	if (ms < BQ769X2_SLOWEST_WORD_MS || bq->link.words < ARRAY_SIZE(bq->link.word_ns) ||
	    bq->link.too_slow)
		return;

	bq->link.too_slow = true;
	dev_warn(bq->chain->dev, "the bus is too slow: a word takes %u ms, and must take under %u\n",
		 ms, BQ769X2_SLOWEST_WORD_MS);
}

/* This and the next try once, and return 0 or -EIO. */
int bq769x2_link_read(struct bq769x2 *bq, u8 reg, void *data, size_t len)
{
	ktime_t begun = ktime_get();
	int ret = bq->bus->read(bq->bus, reg, data, len);
	ktime_t took = bq769x2_time_transfer(bq, begun);

	bq->link.traffic += bq769x2_cost(bq, len);
	if (!ret && len == sizeof(u16))
		bq769x2_time_word(bq, took);

	return bq769x2_link_error(bq, ret);
}

int bq769x2_link_write(struct bq769x2 *bq, u8 reg, const void *data, size_t len)
{
	ktime_t begun = ktime_get();
	int ret = bq->bus->write(bq->bus, reg, data, len);

	bq769x2_time_transfer(bq, begun);
	bq->link.traffic += bq->bus->is_spi ? len * bq769x2_cost(bq, 1) : bq769x2_cost(bq, len);

	return bq769x2_link_error(bq, ret);
}
