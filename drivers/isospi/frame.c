// SPDX-License-Identifier: GPL-2.0-only
/* isoSPI frames as bytes: a command, then one block for each chip */

#include <linux/bitfield.h>
#include <linux/errno.h>
#include <linux/export.h>
#include <linux/string.h>

#include "../crc/bms-crc.h"
#include "isospi.h"

#define ISOSPI_COUNTER	GENMASK(15, 10)

static u16 isospi_trailer(enum isospi_pec pec, const u8 *bytes, size_t len, u8 counter)
{
	if (pec == ISOSPI_PEC15)
		return bms_crc15(bytes, len) << 1;

	return FIELD_PREP(ISOSPI_COUNTER, counter) | bms_crc10(bytes, len, counter);
}

void isospi_put_command(u8 *frame, u16 command)
{
	put_unaligned_be16(command, frame);
	put_unaligned_be16(isospi_trailer(ISOSPI_PEC15, frame, 2, 0), frame + 2);
}
EXPORT_SYMBOL_NS_GPL(isospi_put_command, BMS_NAMESPACE);

/* The chain is one shift register, so the farthest chip's block goes out first. */
void isospi_put_blocks(u8 *frame, enum isospi_pec pec, const struct isospi_data *data,
		       unsigned int num_chips)
{
	unsigned int chip;

	for (chip = 0; chip < num_chips; chip++) {
		u8 *block = frame + ISOSPI_FRAME_BYTES(num_chips - 1 - chip);

		memcpy(block, data[chip].bytes, ISOSPI_DATA_BYTES);
		put_unaligned_be16(isospi_trailer(pec, block, ISOSPI_DATA_BYTES, 0),
				   block + ISOSPI_DATA_BYTES);
	}
}
EXPORT_SYMBOL_NS_GPL(isospi_put_blocks, BMS_NAMESPACE);

/* Invert the PEC of each block of a write or, if there are none, that of the command. */
void isospi_spoil_pecs(u8 *frame, enum isospi_pec pec, unsigned int blocks)
{
	u16 bits = blocks && pec == ISOSPI_PEC10 ? GENMASK(9, 0) : GENMASK(15, 1);

	do {
		u8 *trailer = frame + ISOSPI_FRAME_BYTES(blocks) - 2;

		put_unaligned_be16(get_unaligned_be16(trailer) ^ bits, trailer);
	} while (blocks && --blocks);
}

/* Change the command counter in one chip's good answer to a read. */
void isospi_put_counter(u8 *frame, unsigned int chip, u8 counter)
{
	u8 *block = frame + ISOSPI_FRAME_BYTES(chip);

	put_unaligned_be16(isospi_trailer(ISOSPI_PEC10, block, ISOSPI_DATA_BYTES, counter),
			   block + ISOSPI_DATA_BYTES);
}

/**
 * isospi_get_block() - check and take one chip's answer to a read
 * @frame: all that was received, from the first command byte on
 * @pec: the kind of check
 * @chip: in a read, the nearest chip comes first
 * @data: the result; untouched unless the check passes
 *
 * Return: the command counter (0 with PEC15), -ENODATA if nothing answered, or
 * -EBADMSG.
 */
int isospi_get_block(const u8 *frame, enum isospi_pec pec, unsigned int chip,
		     struct isospi_data *data)
{
	const u8 *block = frame + ISOSPI_FRAME_BYTES(chip);
	u16 trailer = get_unaligned_be16(block + ISOSPI_DATA_BYTES);
	u8 counter = pec == ISOSPI_PEC10 ? FIELD_GET(ISOSPI_COUNTER, trailer) : 0;

	if (trailer != isospi_trailer(pec, block, ISOSPI_DATA_BYTES, counter))
		return memchr_inv(block, 0xff, ISOSPI_BLOCK_BYTES) ? -EBADMSG : -ENODATA;

	memcpy(data->bytes, block, ISOSPI_DATA_BYTES);

	return counter;
}
EXPORT_SYMBOL_NS_GPL(isospi_get_block, BMS_NAMESPACE);
