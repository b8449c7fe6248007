// SPDX-License-Identifier: GPL-2.0-only
/* Building requests and checking replies: no bus and no clock */

#include <linux/errno.h>
#include <linux/string.h>

#include "../core/compat.h"
#include "../crc/bms-crc.h"
#include "packet.h"

#define MAX1785X_COUNTING_BYTES	3
#define MAX1785X_WRITE_BYTES	6
#define MAX1785X_FIELD_SHIFT	3

/* These come back with a count of the devices, and have neither PEC nor alive counter. */
static bool max1785x_is_counting(const struct max1785x_packet *packet)
{
	return packet->command >= MAX1785X_UPHOST;
}

/* The bytes before a reply's words */
static unsigned int max1785x_header_len(const struct max1785x_packet *packet)
{
	return packet->command == MAX1785X_READBLOCK ? 3 : 2;
}

/* How many register values come back */
unsigned int max1785x_packet_words(const struct max1785x_packet *packet)
{
	if (packet->command == MAX1785X_READALL || packet->command == MAX1785X_READBLOCK)
		return packet->count;

	return packet->command == MAX1785X_READDEVICE;
}

/* On the wire, the same in both directions */
unsigned int max1785x_packet_len(const struct max1785x_packet *packet)
{
	unsigned int words = max1785x_packet_words(packet);

	if (max1785x_is_counting(packet))
		return MAX1785X_COUNTING_BYTES;

	/* A read ends in data-check byte, PEC and alive counter. */
	return words ? max1785x_header_len(packet) + 2 * words + 3 : MAX1785X_WRITE_BYTES;
}
EXPORT_SYMBOL_IF_KUNIT(max1785x_packet_len);

/* Returns how many bytes it wrote. */
unsigned int max1785x_packet_build(const struct max1785x_packet *packet, u8 *request)
{
	unsigned int len = 0;

	request[len++] = packet->command;
	if (max1785x_is_counting(packet)) {
		put_unaligned_le16(0, request + len);
		return MAX1785X_COUNTING_BYTES;
	}

	if (packet->command == MAX1785X_READBLOCK) {
		request[0] |= packet->count << MAX1785X_FIELD_SHIFT;
		request[len++] = packet->address;
	} else if (packet->command >= MAX1785X_WRITEDEVICE) {
		request[0] |= packet->address << MAX1785X_FIELD_SHIFT;
	}
	request[len++] = packet->reg;

	if (max1785x_packet_words(packet)) {
		request[len++] = 0;
	} else {
		put_unaligned_le16(packet->value, request + len);
		len += 2;
	}

	request[len] = bms_crc8_uart(request, len);
	request[len + 1] = packet->alive;

	return len + 2;
}
EXPORT_SYMBOL_IF_KUNIT(max1785x_packet_build);

static int max1785x_check_alive(const struct max1785x_packet *packet, u8 alive)
{
	u8 expected = packet->command <= MAX1785X_READALL ? packet->count : 1;
	u8 counted = alive - packet->alive;

	if (!expected || counted == expected)
		return 0;

	return counted < expected ? -ENXIO : -EPROTO;
}

/**
 * max1785x_packet_check() - whether a reply may be believed
 * @packet: the request
 * @reply: max1785x_packet_len() bytes
 *
 * Return: a read's data-check byte, a counting command's count, or 0 for a write. Else
 * * %-ENODATA - all zeros, which would pass the PEC
 * * %-EPROTO  - it is not the reply to this request
 * * %-ENXIO   - a monitor did not take part
 * * %-EBADMSG - wrong PEC
 * * %-ECOMM   - a monitor received it damaged, and gave it a new PEC
 */
int max1785x_packet_check(const struct max1785x_packet *packet, const u8 *reply)
{
	unsigned int len = max1785x_packet_len(packet), built;
	bool is_read = max1785x_packet_words(packet);
	u8 request[MAX1785X_REQUEST_BYTES];
	int ret;

	if (!memchr_inv(reply, 0, len))
		return -ENODATA;

	built = max1785x_packet_build(packet, request);
	if (memcmp(reply, request, is_read ? max1785x_header_len(packet) : built - 1))
		return -EPROTO;
	if (max1785x_is_counting(packet))
		return reply[len - 1];
	/* A read that nobody answered comes back as it went. */
	if (bms_crc8_uart(reply, len - 1))
		return memcmp(reply, request, built) ? -EBADMSG : -ENXIO;

	ret = max1785x_check_alive(packet, reply[len - 1]);
	if (ret || !is_read)
		return ret;

	return reply[len - 3] & MAX1785X_CHECK_PEC ? -ECOMM : reply[len - 3];
}
EXPORT_SYMBOL_IF_KUNIT(max1785x_packet_check);

/* Of a checked reply: register @index of a block, or the word of device @index on the up path */
u16 max1785x_packet_word(const struct max1785x_packet *packet, const u8 *reply,
			 unsigned int index)
{
	if (packet->command == MAX1785X_READALL)
		index = packet->count - 1 - index;

	return get_unaligned_le16(reply + max1785x_header_len(packet) + 2 * index);
}
EXPORT_SYMBOL_IF_KUNIT(max1785x_packet_word);
