// SPDX-License-Identifier: GPL-2.0-only
/* The MAX17841B's transmitter, its receiver and the characters between the two. */

#include <linux/math64.h>
#include <linux/string.h>

#include "../bus/line.h"
#include "max1785x.h"

#define CHARACTER_BITS	12
#define HOP_BITS	3

static const u8 unused_queue[MAX17841_SLOTS] = { 0x00, 0xd3, 0xc2, 0xd3, 0xc2, 0xd3, 0xc2 };

static const struct max_route *route_of(const struct max_bridge *bridge)
{
	return &bridge->mp->routes[bridge->path];
}

static u32 character_ns(const struct max_bridge *bridge)
{
	return CHARACTER_BITS * bridge->bit_ns;
}

static u32 ring_ns(const struct max_bridge *bridge)
{
	return route_of(bridge)->count * HOP_BITS * bridge->bit_ns;
}

/* From one keep-alive stop to the next, or 0 if there are none */
static u32 keep_alive_ns(const struct max_bridge *bridge)
{
	unsigned int code = bridge->config3 & MAX17841_KEEP_ALIVE;

	if (code > 0xb)
		return 0;

	return character_ns(bridge) + (code ? 10 * NSEC_PER_USEC << (code - 1) : 0);
}

/* When the next keep-alive stop will have come round */
static ktime_t keep_alive_due(const struct max_bridge *bridge)
{
	u32 period = keep_alive_ns(bridge), phase;
	ktime_t now = bridge->mp->now;
	ktime_t first;

	if (!period || bridge->wakes || bridge->tx.sending || !route_of(bridge)->closed)
		return BMS_SIM_NEVER;

	first = bridge->tx.free_at + period + ring_ns(bridge);
	if (now <= first)
		return first;

	div_u64_rem(now - first, period, &phase);

	return now + period - phase;
}

void max17841_sim_clear_tx(struct max_bridge *bridge)
{
	struct max_transmitter *tx = &bridge->tx;

	for (unsigned int queue = 0; queue < MAX17841_QUEUES; queue++)
		memcpy(tx->queues[queue], unused_queue, MAX17841_SLOTS);
	tx->load = 0;
	tx->waiting = 0;
	tx->overflow = false;
	tx->holds_queue = false;
}

void max17841_sim_release(struct max_bridge *bridge)
{
	struct max_transmitter *tx = &bridge->tx;

	if (tx->waiting == MAX17841_QUEUES - 1) {
		max_sim_flow_violation(bridge->mp, "transmit overflow: three queues wait already");
		tx->overflow = true;
		return;
	}

	tx->waiting++;
	tx->load = (tx->load + 1) % MAX17841_QUEUES;
}

static const struct max_symbol *in_flight(const struct max_bridge *bridge, unsigned int n)
{
	return &bridge->flight[(bridge->flight_head + n) % MAX17841_MAX_FLIGHT];
}

static void launch(struct max_bridge *bridge, const struct max_symbol *symbol)
{
	if (bridge->flight_count < MAX17841_MAX_FLIGHT)
		bridge->flight[(bridge->flight_head + bridge->flight_count++) %
			       MAX17841_MAX_FLIGHT] = *symbol;
}

static void send_round(struct max_bridge *bridge, ktime_t loaded_at)
{
	struct max_transmitter *tx = &bridge->tx;
	struct max_pack *mp = bridge->mp;
	struct max_symbol symbol = { .loaded_at = loaded_at };
	bool zeros;

	mp->uart_messages++;
	for (unsigned int n = 0; n < tx->len; n++)
		tx->message[n] = bms_sim_to_chips(mp->pack, tx->message[n]);
	symbol.answered = max_sim_pass_message(bridge, tx->message, tx->len);
	if (!route_of(bridge)->closed) {
		/* The chips before a cut cannot answer either. */
		if (max_sim_cable_is_cut(mp))
			bms_sim_disturb(mp->pack);
		return;
	}

	if (mp->reply_delay_us)
		bms_sim_disturb(mp->pack);
	zeros = max_sim_strikes(mp, &mp->zero_replies);
	symbol.arrives_at = mp->now + character_ns(bridge) + ring_ns(bridge) +
			    BMS_SIM_US(mp->reply_delay_us);

	for (unsigned int n = 0; n < tx->len; n++) {
		u8 sent = zeros ? 0 : tx->message[n];

		symbol.byte = bms_sim_to_chips(mp->pack, sent);
		symbol.marks = (n ? 0 : MAX17841_FIRST) | (symbol.byte == sent ? 0 : MAX17841_BAD);
		symbol.overflows = n == tx->len - 1 && max_sim_strikes(mp, &mp->overflow_replies);
		symbol.arrives_at += 2 * character_ns(bridge);
		launch(bridge, &symbol);
	}

	symbol.byte = 0;
	symbol.marks = MAX17841_LAST;
	symbol.overflows = false;
	symbol.arrives_at += character_ns(bridge);
	launch(bridge, &symbol);
}

static unsigned int sending_queue(const struct max_transmitter *tx)
{
	return (tx->load - tx->waiting) % MAX17841_QUEUES;
}

static void try_to_send(struct max_bridge *bridge)
{
	bool preamble = !(bridge->config2 & MAX17841_NO_PREAMBLE);
	bool stop = !(bridge->config2 & MAX17841_NO_STOP);
	struct max_transmitter *tx = &bridge->tx;
	const u8 *queue = tx->queues[sending_queue(tx)];
	struct max_pack *mp = bridge->mp;
	unsigned int len = queue[0];

	if (!(bridge->config3 & MAX17841_UNLIMITED)) {
		len = min_t(unsigned int, len, MAX17841_RX_BYTES);
		if (max17841_sim_rx_space(bridge) < len)
			return;
	}

	tx->sending = true;
	tx->holds_queue = true;
	tx->free_at = mp->now + (2 * len + preamble + stop) * character_ns(bridge);
	if (preamble) {
		tx->len = 0;
	} else if (!tx->len || keep_alive_ns(bridge)) {
		max_sim_flow_violation(mp, "a queue without a preamble continues no message");
		return;
	}

	for (unsigned int n = 1; n <= len && tx->len < MAX17841_MAX_MESSAGE; n++)
		tx->message[tx->len++] = n < MAX17841_SLOTS ? queue[n] : unused_queue[2 - n % 2];
	if (stop) {
		send_round(bridge, tx->loaded_at[sending_queue(tx)]);
		tx->len = 0;
	}
	if (len < queue[0])
		max_sim_flow_violation(mp, "message of %u bytes cut to %u without TX_UNLIMITED",
				       queue[0], len);
}

static void finish_sending(struct max_bridge *bridge)
{
	struct max_transmitter *tx = &bridge->tx;

	tx->sending = false;
	if (tx->holds_queue) {
		memcpy(tx->queues[sending_queue(tx)], unused_queue, MAX17841_SLOTS);
		tx->waiting--;
	}
	max_sim_end_message(bridge, true);
}

void max17841_sim_clear_rx(struct max_bridge *bridge)
{
	struct max_receiver *rx = &bridge->rx;

	rx->head = 0;
	rx->count = 0;
	rx->stops = 0;
	rx->overflow = false;
	rx->open = false;
	rx->reading = false;
	rx->resting_marks = bridge->mp->choices.rx_byte_clears ? 0 : MAX17841_LAST;
}

unsigned int max17841_sim_rx_space(const struct max_bridge *bridge)
{
	return MAX17841_RX_BYTES - min_t(unsigned int, bridge->rx.count, MAX17841_RX_BYTES);
}

static const struct max_symbol *take(struct max_receiver *rx)
{
	const struct max_symbol *symbol = &rx->ring[rx->head];

	rx->head = (rx->head + 1) % ARRAY_SIZE(rx->ring);
	rx->count--;
	if (symbol->marks & MAX17841_LAST) {
		rx->stops--;
		rx->reading = false;
		rx->resting_marks = symbol->marks;
	}

	return symbol;
}

/* With a message read in full the pointer rests on its stop, and the chips have been heard. */
static void rest_on_stop(struct max_bridge *bridge)
{
	struct bms_sim_pack *pack = bridge->mp->pack;
	struct max_receiver *rx = &bridge->rx;
	const struct max_symbol *stop;
	unsigned long answered;
	unsigned int index;

	if (!rx->reading || !rx->count || !(rx->ring[rx->head].marks & MAX17841_LAST))
		return;

	stop = take(rx);
	answered = stop->loaded_at > bridge->mp->faulted_at ? stop->answered : 0;
	for_each_set_bit(index, &answered, pack->num_chips)
		pack->chips[index].answered = true;
}

static void store(struct max_bridge *bridge, const struct max_symbol *symbol)
{
	bool stop = symbol->marks & MAX17841_LAST;
	struct max_receiver *rx = &bridge->rx;
	struct max_symbol *slot;

	rx->open |= symbol->marks & MAX17841_FIRST;
	if (!rx->open)
		return;

	if (rx->count >= MAX17841_RX_BYTES + (stop && !bridge->mp->choices.stop_needs_slot) ||
	    (symbol->overflows && rx->count)) {
		if (!rx->overflow && !symbol->overflows)
			max_sim_flow_violation(bridge->mp, "receive overflow");
		rx->overflow = true;
		slot = &rx->ring[(rx->head + rx->count - 1) % ARRAY_SIZE(rx->ring)];
		rx->stops -= slot->marks & MAX17841_LAST;
	} else {
		slot = &rx->ring[(rx->head + rx->count++) % ARRAY_SIZE(rx->ring)];
	}

	*slot = *symbol;
	rx->overflow |= symbol->overflows;
	rx->stops += stop;
	rx->open = !stop;
}

/* The ring has closed in the middle of a character, which arrives as a message of one bad byte. */
void max17841_sim_receive_fragment(struct max_bridge *bridge)
{
	store(bridge, &(struct max_symbol){ .byte = 0xff, .marks = MAX17841_FIRST | MAX17841_BAD });
	store(bridge, &(struct max_symbol){ .marks = MAX17841_LAST });
}

void max17841_sim_next_message(struct max_bridge *bridge)
{
	struct max_receiver *rx = &bridge->rx;

	while (rx->reading && rx->count)
		take(rx);
	if (rx->count)
		rx->reading = true;
	rest_on_stop(bridge);
}

u8 max17841_sim_read(struct max_bridge *bridge)
{
	struct max_receiver *rx = &bridge->rx;
	const struct max_symbol *symbol;

	if (!rx->reading)
		return 0;

	if (!rx->count) {
		if (bridge->flight_count && !(in_flight(bridge, 0)->marks & MAX17841_LAST))
			max_sim_flow_violation(bridge->mp, "reading has overtaken the reply");
		return 0;
	}

	symbol = take(rx);
	if (symbol->marks & MAX17841_BAD)
		bridge->rx_irq.flags |= bridge->rx_irq.enable & MAX17841_ERROR;
	rest_on_stop(bridge);

	return symbol->byte;
}

u8 max17841_sim_rx_marks(const struct max_bridge *bridge)
{
	const struct max_receiver *rx = &bridge->rx;

	if (!rx->reading)
		return rx->resting_marks;

	return rx->count ? rx->ring[rx->head].marks : 0;
}

/* As the register reads: with the flicker of keep-alive stops, which sets no flag here */
u8 max17841_sim_rx_status(const struct max_bridge *bridge)
{
	u8 status = bridge->rx_irq.status;

	if (keep_alive_due(bridge) - bridge->mp->now <= character_ns(bridge))
		return (status & ~MAX17841_IDLE) | MAX17841_BUSY;

	return status;
}

static void latch(struct max_interrupts *irq, u8 status)
{
	irq->flags |= status & ~irq->status & irq->enable;
	irq->status = status;
}

static void update_status(struct max_bridge *bridge)
{
	bool hears_preambles = bridge->wakes && route_of(bridge)->closed;
	struct max_transmitter *tx = &bridge->tx;
	struct max_receiver *rx = &bridge->rx;
	bool busy = hears_preambles || (rx->open && bridge->flight_count);

	rx->open |= hears_preambles;
	latch(&bridge->rx_irq,
	      (max17841_sim_rx_marks(bridge) & MAX17841_BAD ? MAX17841_ERROR : 0) |
	      (busy ? MAX17841_BUSY : MAX17841_IDLE) |
	      (rx->overflow ? MAX17841_OVERFLOW : 0) |
	      (rx->count >= MAX17841_RX_BYTES ? MAX17841_FULL : 0) |
	      (rx->stops ? MAX17841_STOP : 0) |
	      (rx->count ? 0 : MAX17841_EMPTY));
	latch(&bridge->tx_irq,
	      (tx->sending || bridge->wakes ? MAX17841_BUSY : MAX17841_IDLE) |
	      (tx->overflow ? MAX17841_OVERFLOW : 0) |
	      (tx->waiting == MAX17841_QUEUES - 1 ? MAX17841_FULL : MAX17841_AVAILABLE) |
	      (tx->waiting ? 0 : MAX17841_EMPTY));
}

static void update_line(struct max_bridge *bridge)
{
	static const unsigned int bit_times_ns[] = { 2000, 2000, 1000, 500 };
	unsigned int bit_ns = bit_times_ns[FIELD_GET(MAX17841_BAUD, bridge->config1)];
	bool wakes = bridge->config2 & MAX17841_PREAMBLES && !bridge->tx.sending;
	struct max_pack *mp = bridge->mp;
	u32 period = keep_alive_ns(bridge);
	bool feeds = wakes || bridge->tx.sending ||
		     (period && period < BMS_SIM_MS(mp->choices.power_down_ms));

	if (wakes == bridge->wakes && feeds == bridge->feeds && bit_ns == bridge->bit_ns)
		return;

	if (!bridge->tx.sending)
		bridge->tx.free_at = mp->now;
	bridge->wakes = wakes;
	bridge->feeds = feeds;
	bridge->bit_ns = bit_ns;
	max_sim_route(mp);
}

/* Draws the consequences of any change, and finds the bridge's next event. */
void max17841_sim_update(struct max_bridge *bridge)
{
	u8 mode = bridge->config2 & (MAX17841_PREAMBLES | MAX17841_RUN | MAX17841_PAUSE);
	struct max_transmitter *tx = &bridge->tx;

	if (tx->waiting && !tx->sending && mode == MAX17841_RUN)
		try_to_send(bridge);
	update_line(bridge);
	update_status(bridge);

	bridge->due = tx->sending ? tx->free_at : BMS_SIM_NEVER;
	if (bridge->flight_count)
		bridge->due = min(bridge->due, in_flight(bridge, 0)->arrives_at);
	else if (bridge->rx.open)
		bridge->due = min(bridge->due, keep_alive_due(bridge));
}

/* The event that is due now */
void max17841_sim_step(struct max_bridge *bridge)
{
	if (bridge->tx.sending && bridge->tx.free_at <= bridge->mp->now) {
		finish_sending(bridge);
		return;
	}

	if (bridge->flight_count) {
		if (route_of(bridge)->closed)
			store(bridge, in_flight(bridge, 0));
		bridge->flight_head++;
		bridge->flight_count--;
	} else {
		store(bridge, &(struct max_symbol){ .marks = MAX17841_LAST });
	}
	update_status(bridge);
	rest_on_stop(bridge);
}

/* The bytes inside a message change none of the flags that hosts usually wait for. */
static ktime_t flags_steady_until(const struct max_bridge *bridge)
{
	u8 usual = MAX17841_STOP | MAX17841_OVERFLOW | MAX17841_ERROR;
	unsigned int n, space = max17841_sim_rx_space(bridge);

	if (!bridge->flight_count || bridge->rx_irq.enable & ~usual || bridge->tx_irq.enable ||
	    bridge->rx.reading)
		return bridge->due;

	for (n = 0; n < space && n < bridge->flight_count - 1; n++) {
		if (in_flight(bridge, n)->marks & MAX17841_LAST || in_flight(bridge, n)->overflows)
			break;
	}

	return in_flight(bridge, n)->arrives_at;
}

void max17841_sim_drive_interrupt(struct max_bridge *bridge)
{
	bool asserted = bridge->rx_irq.flags || bridge->tx_irq.flags & ~MAX17841_POR;
	ktime_t until = BMS_SIM_NEVER;

	if (!bridge->interrupt)
		return;

	if (!asserted && (bridge->rx_irq.enable || bridge->tx_irq.enable))
		until = min(flags_steady_until(bridge), bridge->mp->power_due);
	bms_sim_line_set(bridge->interrupt, !asserted, until);
}
