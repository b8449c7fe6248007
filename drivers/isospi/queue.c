// SPDX-License-Identifier: GPL-2.0-only
/* Queueing isoSPI frames, and taking their replies once they are sent */

#include <linux/bug.h>
#include <linux/export.h>
#include <linux/string.h>

#include "link.h"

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

	link->frames[link->num_frames] = isospi_transfer(link, link->tx + link->used,
							 link->rx + link->used, len, hz);
	isospi_put_command(link->tx + link->used, command);
	memset(link->tx + link->used + ISOSPI_COMMAND_BYTES, 0xff, bytes);
	link->used += len;
	link->kinds[link->num_frames] = ISOSPI_COMMAND;
	link->counted_before[link->num_frames] = link->counted;

	return link->num_frames++;
}
EXPORT_SYMBOL_NS_GPL(isospi_queue_clocks, BMS_NAMESPACE);

unsigned int isospi_queue_command(struct isospi_link *link, u16 command)
{
	unsigned int frame = isospi_queue_clocks(link, command, 0, 0);

	link->counted++;

	return frame;
}
EXPORT_SYMBOL_NS_GPL(isospi_queue_command, BMS_NAMESPACE);

/* On a ring, @blocks must be the number of chips, or one more. */
unsigned int isospi_queue_read(struct isospi_link *link, u16 command, unsigned int blocks)
{
	unsigned int frame = isospi_queue_clocks(link, command, blocks * ISOSPI_BLOCK_BYTES, 0);

	link->kinds[frame] = ISOSPI_READ;

	return frame;
}
EXPORT_SYMBOL_NS_GPL(isospi_queue_read, BMS_NAMESPACE);

/* @data is in chip order, nearest first. */
unsigned int isospi_queue_write(struct isospi_link *link, u16 command,
				const struct isospi_data *data, unsigned int blocks)
{
	unsigned int frame = isospi_queue_read(link, command, blocks);

	isospi_put_blocks(link->tx + link->used - ISOSPI_FRAME_BYTES(blocks), link->family->pec,
			  data, blocks);
	link->kinds[frame] = ISOSPI_WRITE;
	link->counted++;

	return frame;
}
EXPORT_SYMBOL_NS_GPL(isospi_queue_write, BMS_NAMESPACE);

/* For a self-test: give the command or write just queued a PEC that chips must refuse. */
void isospi_spoil_last(struct isospi_link *link)
{
	size_t len = link->frames[link->num_frames - 1].len;

	isospi_spoil_pecs(link->tx + link->used - len, link->family->pec, len / ISOSPI_BLOCK_BYTES);
	link->counted--;
}
EXPORT_SYMBOL_NS_GPL(isospi_spoil_last, BMS_NAMESPACE);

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
