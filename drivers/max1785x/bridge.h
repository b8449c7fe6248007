/* SPDX-License-Identifier: GPL-2.0-only */
/* The MAX17841B: SPI on one side, the monitors' UART ring on the other */
#ifndef MAX17841_BRIDGE_H
#define MAX17841_BRIDGE_H

#include <linux/atomic.h>
#include <linux/wait.h>

#include "prepared.h"

#define MAX17841_BUFFER_BYTES	62
/* Of its four queues, one must stay free for loading. */
#define MAX17841_QUEUES		3
/* A request as it is queued: the message's length, then its first bytes */
#define MAX17841_SLOTS		7
/* What a predicted fetch adds to a message on SPI: its check, command and terminator */
#define MAX17841_FETCH_OVERHEAD	4

/* A message's length, and where RX_SPACE from just before its fetch will be */
struct max17841_prediction {
	const u8 *space;
	unsigned int len;
};

/**
 * struct max17841 - one bridge
 * @spi: its device
 * @chain: the one that it serves, for its counters
 * @shutdown: its SHDN line, or NULL
 * @baud: of the UART
 * @waiters: woken by the interrupt
 * @irq_armed: the interrupt is enabled and has not come yet
 * @frame_ns: what the host usually adds to a frame's time on the wire
 * @began: when the last SPI message was handed to the controller
 * @ended: when it was over
 * @length: its bytes
 * @stalled: that message took much longer than usual
 * @status: RX_STATUS as of the last max17841_send()
 * @stored: bytes in the receive buffer, likewise
 * @must_flush: old replies or damaged settings may be left in it
 * @punctual: replies in a row that were there when they were due
 * @shape: of the SPI message being put together
 * @num_frames: how many it has
 * @used: its bytes
 * @fetching: the SPI message fetches replies
 * @flags: where the interrupt flags that go with them are, if they have a frame of their own
 * @predictions: for each of its fetches that no look has preceded
 * @num_predictions: how many
 * @prepared: the SPI messages, and their buffers
 */
struct max17841 {
	struct spi_device *spi;
	struct bms_chain *chain;
	struct gpio_desc *shutdown;
	u32 baud;
	wait_queue_head_t waiters;
	atomic_t irq_armed;
	u32 frame_ns;
	ktime_t began;
	ktime_t ended;
	unsigned int length;
	bool stalled;
	u8 status;
	unsigned int stored;
	bool must_flush;
	unsigned int punctual;

	struct max17841_shape shape;
	unsigned int num_frames;
	unsigned int used;
	bool fetching;
	const u8 *flags;
	struct max17841_prediction predictions[MAX17841_QUEUES];
	unsigned int num_predictions;
	struct max17841_prepared prepared;
};

struct max17841 *devm_max17841_get(struct spi_device *spi);
void max17841_power_off(struct max17841 *bridge);
int max17841_power_on(struct max17841 *bridge, u32 baud);
int max17841_check(struct max17841 *bridge);
int max17841_wake_ring(struct max17841 *bridge, unsigned int timeout_us);
int max17841_wake_blindly(struct max17841 *bridge, unsigned int us);
int max17841_flush(struct max17841 *bridge);

bool max17841_may_predict(const struct max17841 *bridge);
const u8 *max17841_queue_fetch(struct max17841 *bridge, unsigned int len, bool predicted);
void max17841_queue_fetch_end(struct max17841 *bridge);
void max17841_queue_clear(struct max17841 *bridge);
void max17841_queue_load(struct max17841 *bridge, const u8 *slots, unsigned int count);
void max17841_queue_release(struct max17841 *bridge, const u8 *next_slots, unsigned int count);
int max17841_send(struct max17841 *bridge, bool look);
int max17841_await(struct max17841 *bridge, unsigned int len, ktime_t due, ktime_t deadline);
ktime_t max17841_time_of_byte(const struct max17841 *bridge, unsigned int index);
u32 max17841_spi_ns(const struct max17841 *bridge, unsigned int bytes);
u32 max17841_host_ns(const struct max17841 *bridge);

#endif
