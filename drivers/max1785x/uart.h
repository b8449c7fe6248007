/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading and writing the monitors' registers, in batches, over one bridge's ring */
#ifndef MAX1785X_UART_H
#define MAX1785X_UART_H

#include "bridge.h"
#include "packet.h"
#include "registers.h"

/* A whole scan, so that the ring does not run empty in the middle of it */
#define MAX1785X_BATCH		(2 * BMS_MAX_CHIPS + 4)

struct max1785x_message {
	struct max1785x_packet packet;
	u8 chip;
	bool once;		/* a repeat would do harm */
	ktime_t sent;		/* its last byte left the bridge */
};

/**
 * struct max1785x_uart - the ring
 * @chain: for its counters of errors
 * @bridge: the one in use
 * @baud: bits per second
 * @timeout_us: how late a reply may be
 * @devices: monitors on the ring; 0 while that is not known
 * @chips: mask of those among them that are described
 * @addresses: of each chip
 * @addressed_only: a READALL's order is not known, or its reply too long
 * @alive: start of the last message's alive counter
 * @checks: data-check bytes seen since the user cleared it
 * @counted: the result of the last counting command
 * @once_began: the last message marked @once left the bridge no sooner
 * @once_sent: and no later
 * @once_stalled: the host stalled between those two
 * @error: the first of the batch so far
 * @messages: the batch
 * @num_messages: how many
 * @regs: what was last read from each chip
 */
struct max1785x_uart {
	struct bms_chain *chain;
	struct max17841 *bridge;
	u32 baud;
	u32 timeout_us;
	unsigned int devices;
	u32 chips;
	u8 addresses[BMS_MAX_CHIPS];
	bool addressed_only;
	u8 alive;
	u8 checks;
	u8 counted;
	ktime_t once_began;
	ktime_t once_sent;
	bool once_stalled;
	int error;
	struct max1785x_message messages[MAX1785X_BATCH];
	unsigned int num_messages;
	u16 regs[BMS_MAX_CHIPS][MAX1785X_REGISTERS];
};

/* These add to the batch, and send it if it is full. Only max1785x_run() tells the result. */
struct max1785x_message *max1785x_write_all(struct max1785x_uart *uart, u8 reg, u16 value);
void max1785x_write_one(struct max1785x_uart *uart, unsigned int chip, u8 reg, u16 value);
void max1785x_write(struct max1785x_uart *uart, u32 chips, u8 reg, u16 value);
void max1785x_read(struct max1785x_uart *uart, u32 chips, u8 first, u32 mask);
int max1785x_run(struct max1785x_uart *uart);

int max1785x_send_blindly(struct max1785x_uart *uart, const struct max1785x_packet *packet);
int max1785x_write_blindly(struct max1785x_uart *uart, u8 reg, u16 value);
int max1785x_count(struct max1785x_uart *uart, enum max1785x_command command);
u32 max1785x_matching(const struct max1785x_uart *uart, u8 reg, u16 mask, u16 value);
u32 max1785x_write_ns(const struct max1785x_uart *uart);
u32 max1785x_read_ns(const struct max1785x_uart *uart, u32 chips, u32 mask);
const char *max1785x_strerror(int error);

#endif
