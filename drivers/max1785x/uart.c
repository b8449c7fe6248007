// SPDX-License-Identifier: GPL-2.0-only
/*
 * The battery-management UART. While one reply is fetched over SPI the next
 * messages are already on the ring, as many as the receive buffer can hold.
 */

#include <linux/bitops.h>

#include "uart.h"

#define MAX1785X_TRIES		3
/* So far apart that a late reply cannot pass for a short count, or the reverse */
#define MAX1785X_ALIVE_STEP	67
#define MAX1785X_BITS_PER_BYTE	24
#define MAX1785X_BITS_PER_HOP	6
/* On SPI, around each message: load, release, poll, fetch and flags */
#define MAX1785X_SPI_OVERHEAD	20
/* A write, or the read of one register from one chip */
#define MAX1785X_SHORT_BYTES	7
/* The most registers in a block if two are to fit the bridge, and so keep the ring busy */
#define MAX1785X_HALF_BLOCK	12

const char *max1785x_strerror(int error)
{
	switch (error) {
	case -ENOMEDIUM:
		return "the bridge does not answer as a MAX17841B: MISO stays at one level";
	case -ENODEV:
		return "the bridge does not answer as a MAX17841B: it names another model";
	case -EALREADY:
		return "no monitor takes an address: raise adi,power-down-time-ms";
	case -ENETDOWN:
		return "the bridge reports a fault of its supply or grounds";
	case -EREMOTEIO:
		return "a register does not hold what was written";
	case -ECONNRESET:
		return "the bridge has reset";
	case -ENOLINK:
		return "the wake-up does not come back round the ring";
	case -ENETUNREACH:
		return "no monitor answers by internal loop-back";
	case -ETIMEDOUT:
		return "no reply in time";
	case -EOVERFLOW:
		return "the bridge's receive buffer overflowed";
	case -EILSEQ:
		return "a reply has a parity or coding error";
	case -ENODATA:
		return "a reply is all zeros";
	case -EPROTO:
		return "a reply is late or belongs to another request";
	case -ENXIO:
		return "a monitor has reset or does not take part";
	case -EBADMSG:
		return "a reply has a wrong PEC";
	case -ECOMM:
		return "a monitor received a damaged message";
	case -ETIME:
		return "a monitor does not finish its scan";
	default:
		return "the SPI transfer failed";
	}
}

static u32 max1785x_bits_ns(const struct max1785x_uart *uart, unsigned int bits)
{
	return bits * (NSEC_PER_SEC / uart->baud);
}

/* Preamble and stop together take the time of one more byte. */
static u32 max1785x_wire_ns(const struct max1785x_uart *uart, unsigned int len)
{
	return max1785x_bits_ns(uart, (len + 1) * MAX1785X_BITS_PER_BYTE);
}

static u32 max1785x_ring_ns(const struct max1785x_uart *uart)
{
	return max1785x_bits_ns(uart, uart->devices * MAX1785X_BITS_PER_HOP);
}

/* Whether one such message can be on the ring while another waits in the bridge */
static bool max1785x_two_fit(unsigned int len)
{
	return 2 * (len + 1) <= MAX17841_BUFFER_BYTES;
}

/* What one more such message adds to a batch */
static u32 max1785x_packet_ns(const struct max1785x_uart *uart,
			      const struct max1785x_packet *packet)
{
	unsigned int len = max1785x_packet_len(packet);
	u32 spi_ns = max17841_spi_ns(uart->bridge, len + MAX1785X_SPI_OVERHEAD);

	if (max1785x_two_fit(len))
		return max(max1785x_wire_ns(uart, len), spi_ns);

	return max1785x_wire_ns(uart, len) + max1785x_ring_ns(uart) + spi_ns;
}

static int max1785x_take(struct max1785x_uart *uart, const struct max1785x_message *message,
			 const u8 *reply)
{
	const struct max1785x_packet *packet = &message->packet;
	unsigned int words = max1785x_packet_words(packet), i;
	int ret = max1785x_packet_check(packet, reply);

	if (ret < 0)
		return ret;

	if (words)
		uart->checks |= ret;
	else
		uart->counted = ret;

	for (i = 0; i < words; i++) {
		u16 word = max1785x_packet_word(packet, reply, i);

		if (packet->command == MAX1785X_READALL)
			uart->regs[i][packet->reg] = word;
		else
			uart->regs[message->chip][packet->reg + i] = word;
	}

	return 0;
}

/* A batch on its way: the messages from @done up to @sent are on the ring or in the bridge. */
struct max1785x_window {
	unsigned int done;
	unsigned int sent;
	unsigned int bytes;
	ktime_t wire_free;
	bool predicted;		/* the next fetch follows no look */
};

/* Returns how many of the bridge's slots the request fills. */
static unsigned int max1785x_fill_slots(const struct max1785x_packet *packet, u8 *slots)
{
	slots[0] = max1785x_packet_len(packet);

	return 1 + max1785x_packet_build(packet, slots + 1);
}

/* The same for a message of the batch, which gets its alive counter; 0 past the last. */
static unsigned int max1785x_next_request(struct max1785x_uart *uart, unsigned int index, u8 *slots)
{
	if (index == uart->num_messages)
		return 0;

	uart->alive += MAX1785X_ALIVE_STEP;
	uart->messages[index].packet.alive = uart->alive;

	return max1785x_fill_slots(&uart->messages[index].packet, slots);
}

static unsigned int max1785x_len(const struct max1785x_uart *uart, unsigned int index)
{
	return max1785x_packet_len(&uart->messages[index].packet);
}

/* When the reply to a message that has been sent should be in the bridge */
static ktime_t max1785x_due(const struct max1785x_uart *uart, unsigned int index)
{
	return ktime_add_ns(uart->messages[index].sent, max1785x_ring_ns(uart));
}

/* Queue the fetch of the oldest @count replies. */
static void max1785x_fetch(struct max1785x_uart *uart, struct max1785x_window *window,
			   unsigned int count, const u8 **replies)
{
	unsigned int i, len;

	for (i = 0; i < count; i++) {
		len = max1785x_len(uart, window->done + i);
		replies[i] = max17841_queue_fetch(uart->bridge, len, window->predicted);
		window->bytes -= len + 1;
	}
	max17841_queue_fetch_end(uart->bridge);
}

/* One SPI message: fetch so many replies, or with 0 begin the batch, and send what has room. */
static int max1785x_step(struct max1785x_uart *uart, struct max1785x_window *window,
			 unsigned int fetched)
{
	unsigned int first = window->sent, released[MAX17841_QUEUES], len, i;
	struct max17841 *bridge = uart->bridge;
	const u8 *replies[MAX17841_QUEUES];
	u8 slots[MAX17841_SLOTS];
	int ret;

	if (fetched)
		max1785x_fetch(uart, window, fetched, replies);
	else
		max17841_queue_load(bridge, slots, max1785x_next_request(uart, first, slots));

	for (; window->sent < uart->num_messages; window->sent++) {
		len = max1785x_len(uart, window->sent);
		if (window->sent - window->done - fetched == MAX17841_QUEUES ||
		    window->bytes + len + 1 > MAX17841_BUFFER_BYTES)
			break;

		released[window->sent - first] = bridge->used + 1;
		max17841_queue_release(bridge, slots,
				       max1785x_next_request(uart, window->sent + 1, slots));
		window->bytes += len + 1;
	}

	ret = max17841_send(bridge, window->bytes && !max17841_may_predict(bridge));

	for (i = first; i < window->sent; i++) {
		ktime_t start = max17841_time_of_byte(bridge, released[i - first]);

		window->wire_free = ktime_add_ns(max(window->wire_free, start),
						 max1785x_wire_ns(uart, max1785x_len(uart, i)));
		uart->messages[i].sent = window->wire_free;
		if (uart->messages[i].once) {
			uart->once_began = bridge->began;
			uart->once_sent = window->wire_free;
			uart->once_stalled = bridge->stalled;
		}
	}

	for (i = 0; i < fetched && !ret; i++) {
		ret = max1785x_take(uart, &uart->messages[window->done], replies[i]);
		window->done += !ret;
	}

	return ret;
}

/* Ask the bridge until the oldest reply is whole. Returns how many are, or an error. */
static int max1785x_await_replies(struct max1785x_uart *uart, const struct max1785x_window *window)
{
	unsigned int end = window->done, bytes = max1785x_len(uart, end) + 1;
	ktime_t due = max1785x_due(uart, end);
	int ret;

	ret = max17841_await(uart->bridge, bytes - 1, due, ktime_add_us(due, uart->timeout_us));
	if (ret)
		return ret;

	while (++end < window->sent) {
		bytes += max1785x_len(uart, end) + 1;
		if (bytes > uart->bridge->stored)
			break;
	}

	return end - window->done;
}

static u32 max1785x_fetch_ns(const struct max1785x_uart *uart, unsigned int index)
{
	return max17841_spi_ns(uart->bridge, max1785x_len(uart, index) + MAX17841_FETCH_OVERHEAD);
}

/*
 * A short reply is not worth an SPI message of its own, so the one before waits for it.
 * Only replies of middling length keep the ring so busy that their waiting would cost.
 */
static bool max1785x_waits_for_next(const struct max1785x_uart *uart, unsigned int index)
{
	unsigned int len = max1785x_len(uart, index);

	return max1785x_len(uart, index + 1) <= MAX1785X_SHORT_BYTES &&
	       (len <= MAX1785X_SHORT_BYTES || !max1785x_two_fit(len));
}

/* Sleep until the oldest reply is due. Returns how many are, each by the time of its fetch. */
static int max1785x_predict_replies(struct max1785x_uart *uart,
				    const struct max1785x_window *window)
{
	unsigned int end = window->done;
	ktime_t fetch = max1785x_due(uart, end);

	if (end + 1 < window->sent && max1785x_waits_for_next(uart, end))
		fetch = max(fetch, max1785x_due(uart, end + 1) - max1785x_fetch_ns(uart, end));
	bms_sleep_until(fetch);

	fetch = ktime_get();
	for (end = window->done; end < window->sent && max1785x_due(uart, end) <= fetch; end++)
		fetch = ktime_add_ns(fetch, max1785x_fetch_ns(uart, end));

	return end - window->done;
}

static int max1785x_stream(struct max1785x_uart *uart, struct max1785x_window *window)
{
	int ret = max1785x_step(uart, window, 0);

	while (!ret && window->done < uart->num_messages) {
		window->predicted = max17841_may_predict(uart->bridge);
		if (window->predicted)
			ret = max1785x_predict_replies(uart, window);
		else
			ret = max1785x_await_replies(uart, window);
		if (ret > 0)
			ret = max1785x_step(uart, window, ret);
	}

	/* After the flush that follows, replies are awaited again. These get their time too. */
	if (ret == -EAGAIN) {
		bms_sleep_until(ktime_add_us(window->wire_free, uart->timeout_us));
		return -ETIMEDOUT;
	}

	return ret;
}

static bool max1785x_may_repeat(const struct max1785x_uart *uart,
				const struct max1785x_window *window)
{
	unsigned int i;

	for (i = window->done; i < window->sent; i++)
		if (uart->messages[i].once)
			return false;

	return true;
}

static int max1785x_exchange(struct max1785x_uart *uart)
{
	unsigned int tries = 0, failed = 0;
	struct max1785x_window window = { };
	int ret, bridge;

	ret = uart->bridge->must_flush ? max17841_flush(uart->bridge) : 0;
	if (ret)
		return ret;

	for (;;) {
		ret = max1785x_stream(uart, &window);
		if (!ret)
			return 0;

		/* The bridge counts the errors of the bus. */
		if (ret == -ETIMEDOUT || ret == -ENXIO)
			uart->chain->timeouts++;
		else if (ret != -EIO)
			uart->chain->crc_errors++;

		/* Let the ring empty first, even of a message whose length was damaged. */
		bms_sleep_until(ktime_add_ns(max(window.wire_free, ktime_get()),
					     max1785x_wire_ns(uart, MAX17841_BUFFER_BYTES) +
					     max1785x_ring_ns(uart)));
		bridge = max17841_flush(uart->bridge);
		if (bridge)
			return bridge;

		tries = window.done == failed ? tries + 1 : 1;
		failed = window.done;
		if (tries == MAX1785X_TRIES || !max1785x_may_repeat(uart, &window))
			return ret;

		window = (struct max1785x_window){ .done = failed, .sent = failed };
	}
}

static void max1785x_send_batch(struct max1785x_uart *uart)
{
	if (!uart->error && uart->num_messages)
		uart->error = max1785x_exchange(uart);
	uart->num_messages = 0;
}

/* Send what is left of the batch. Returns 0 or an error that max1785x_strerror() knows. */
int max1785x_run(struct max1785x_uart *uart)
{
	int ret;

	max1785x_send_batch(uart);
	ret = uart->error;
	uart->error = 0;

	return ret;
}

static struct max1785x_message *max1785x_add(struct max1785x_uart *uart, unsigned int chip,
					     struct max1785x_packet packet)
{
	struct max1785x_message *message;

	if (uart->num_messages == MAX1785X_BATCH)
		max1785x_send_batch(uart);

	packet.address = uart->addresses[chip];
	message = &uart->messages[uart->num_messages++];
	*message = (struct max1785x_message){ .packet = packet, .chip = chip };

	return message;
}

/* Also reaches monitors past the described end. */
struct max1785x_message *max1785x_write_all(struct max1785x_uart *uart, u8 reg, u16 value)
{
	return max1785x_add(uart, 0, (struct max1785x_packet){
		.command = MAX1785X_WRITEALL,
		.reg = reg,
		.count = uart->devices,
		.value = value,
	});
}

void max1785x_write_one(struct max1785x_uart *uart, unsigned int chip, u8 reg, u16 value)
{
	max1785x_add(uart, chip, (struct max1785x_packet){
		.command = MAX1785X_WRITEDEVICE,
		.reg = reg,
		.value = value,
	});
}

void max1785x_write(struct max1785x_uart *uart, u32 chips, u8 reg, u16 value)
{
	unsigned int chip;

	if (hweight32(chips & uart->chips) == uart->devices) {
		max1785x_write_all(uart, reg, value);
		return;
	}

	bms_for_each_chip(chip, uart->chain, chips & uart->chips)
		max1785x_write_one(uart, chip, reg, value);
}

/* Send a message now, even if the bridge cannot be heard or no reply can come. */
int max1785x_send_blindly(struct max1785x_uart *uart, const struct max1785x_packet *packet)
{
	unsigned int len = max1785x_packet_len(packet);
	u8 slots[MAX17841_SLOTS];
	int ret;

	max17841_queue_clear(uart->bridge);
	max17841_queue_load(uart->bridge, slots, max1785x_fill_slots(packet, slots));
	max17841_queue_release(uart->bridge, NULL, 0);
	ret = max17841_send(uart->bridge, false);
	uart->bridge->must_flush = true;
	bms_sleep_until(ktime_add_ns(ktime_get(),
				     max1785x_wire_ns(uart, len) + max1785x_ring_ns(uart)));

	return ret;
}

/* Likewise write to every monitor. */
int max1785x_write_blindly(struct max1785x_uart *uart, u8 reg, u16 value)
{
	return max1785x_send_blindly(uart, &(struct max1785x_packet){
		.command = MAX1785X_WRITEALL,
		.reg = reg,
		.value = value,
	});
}

u32 max1785x_write_ns(const struct max1785x_uart *uart)
{
	return max1785x_packet_ns(uart, &(struct max1785x_packet){ .command = MAX1785X_WRITEALL });
}

/* A READALL for each register of @mask, if the host adds @host_ns to each message */
static u64 max1785x_read_all_ns(const struct max1785x_uart *uart, u32 mask, u64 host_ns)
{
	struct max1785x_packet packet = { .command = MAX1785X_READALL, .count = uart->devices };

	return hweight32(mask) * (max1785x_packet_ns(uart, &packet) + host_ns);
}

/* The message that reads the registers of @mask, and those between them, from one chip */
static struct max1785x_packet max1785x_block(u8 first, u32 mask)
{
	return (struct max1785x_packet){
		.command = hweight32(mask) == 1 ? MAX1785X_READDEVICE : MAX1785X_READBLOCK,
		.reg = first + __ffs(mask),
		.count = fls(mask) - __ffs(mask),
	};
}

/*
 * The quickest way to read: the registers of @by_chip with one message a chip, and the
 * others with a READALL each. Returns its time.
 */
static u64 max1785x_plan_read(const struct max1785x_uart *uart, u32 chips, u32 mask, u64 host_ns,
			      u32 *by_chip)
{
	u32 half_block = GENMASK(MAX1785X_HALF_BLOCK - 1, 0) << __ffs(mask);
	const u32 choices[] = { mask, mask & half_block, 0 };
	unsigned int i, count = uart->addressed_only ? 1 : ARRAY_SIZE(choices);
	u64 least_ns = U64_MAX;

	for (i = 0; i < count; i++) {
		u64 ns = max1785x_read_all_ns(uart, mask & ~choices[i], host_ns);

		if (choices[i]) {
			struct max1785x_packet block = max1785x_block(0, choices[i]);

			ns += hweight32(chips & uart->chips) *
			      (max1785x_packet_ns(uart, &block) + host_ns);
		}
		if (ns < least_ns) {
			least_ns = ns;
			*by_chip = choices[i];
		}
	}

	return least_ns;
}

u32 max1785x_read_ns(const struct max1785x_uart *uart, u32 chips, u32 mask)
{
	u32 by_chip;

	return mask ? max1785x_plan_read(uart, chips, mask, 0, &by_chip) : 0;
}

/* Read at least the registers @first + n, for each bit n of @mask, which spans at most 27. */
void max1785x_read(struct max1785x_uart *uart, u32 chips, u8 first, u32 mask)
{
	unsigned long by_register;
	unsigned int i;
	u32 by_chip;

	if (!mask)
		return;

	max1785x_plan_read(uart, chips, mask, max17841_host_ns(uart->bridge), &by_chip);
	bms_for_each_chip(i, uart->chain, by_chip ? chips & uart->chips : 0)
		max1785x_add(uart, i, max1785x_block(first, by_chip));

	by_register = mask & ~by_chip;
	for_each_set_bit(i, &by_register, BITS_PER_TYPE(mask))
		max1785x_add(uart, 0, (struct max1785x_packet){
			.command = MAX1785X_READALL,
			.reg = first + i,
			.count = uart->devices,
		});
}

/* Send HELLOALL, UPHOST or DOWNHOST; returns the count that comes back, or an error. */
int max1785x_count(struct max1785x_uart *uart, enum max1785x_command command)
{
	/* A monitor counts itself in a HELLOALL only once. */
	max1785x_add(uart, 0, (struct max1785x_packet){ .command = command })->once =
		command == MAX1785X_HELLOALL;

	return max1785x_run(uart) ?: uart->counted;
}

/* The chips whose register, as last read, has @value under @mask */
u32 max1785x_matching(const struct max1785x_uart *uart, u8 reg, u16 mask, u16 value)
{
	unsigned int chip;
	u32 chips = 0;

	bms_for_each_chip(chip, uart->chain, uart->chips)
		if ((uart->regs[chip][reg] & mask) == value)
			chips |= BIT(chip);

	return chips;
}
