/* SPDX-License-Identifier: GPL-2.0-only */
/* Messages of the battery-management UART, as bytes */
#ifndef MAX1785X_PACKET_H
#define MAX1785X_PACKET_H

#include <linux/bits.h>
#include <linux/types.h>

/* The bridge pads a request to its full length, so only this much is ever built. */
#define MAX1785X_REQUEST_BYTES		6
/* With its terminator this fills the bridge's receive buffer. */
#define MAX1785X_LONGEST_MESSAGE	61
#define MAX1785X_READALL_DEVICES	28
#define MAX1785X_READBLOCK_REGISTERS	27

/* In the data-check byte */
#define MAX1785X_CHECK_PEC		BIT(7)
#define MAX1785X_CHECK_FMEA		BIT(6)
#define MAX1785X_CHECK_STATUS		BIT(5)

enum max1785x_command {
	MAX1785X_WRITEALL	= 0x02,
	MAX1785X_READALL	= 0x03,
	MAX1785X_WRITEDEVICE	= 0x04,
	MAX1785X_READDEVICE	= 0x05,
	MAX1785X_READBLOCK	= 0x06,
	MAX1785X_UPHOST		= 0x08,
	MAX1785X_DOWNHOST	= 0x09,
	MAX1785X_HELLOALL	= 0x57,
};

/**
 * struct max1785x_packet - one request
 * @command: an &enum max1785x_command
 * @address: of the monitor, for the addressed commands
 * @reg: the register, or the first of a block
 * @count: devices that take part in a command to all, 0 if unknown; registers in a block
 * @alive: where the alive counter starts
 * @value: to write
 */
struct max1785x_packet {
	u8 command;
	u8 address;
	u8 reg;
	u8 count;
	u8 alive;
	u16 value;
};

unsigned int max1785x_packet_words(const struct max1785x_packet *packet);
unsigned int max1785x_packet_len(const struct max1785x_packet *packet);
unsigned int max1785x_packet_build(const struct max1785x_packet *packet, u8 *request);
int max1785x_packet_check(const struct max1785x_packet *packet, const u8 *reply);
u16 max1785x_packet_word(const struct max1785x_packet *packet, const u8 *reply,
			 unsigned int index);

#endif
