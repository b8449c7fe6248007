// SPDX-License-Identifier: GPL-2.0-only
/* Waking a ring's two ends, and single frames to either of them */

#include <linux/string.h>

#include "ring.h"

/* The ends take turns, so that on a slow host neither goes idle while the other wakes. */
void isospi_wake_ends(struct isospi_ring *ring, unsigned int hops)
{
	struct isospi_link *link = ring->link;

	while (hops--) {
		isospi_send_pulse(link, ISOSPI_NEAR, link->wake);
		isospi_send_pulse(link, ISOSPI_FAR, link->wake);
	}
	link->wake = ISOSPI_AWAKE;
}

/* Before a frame to @end, when the break may be anywhere */
void isospi_wake_ring(struct isospi_ring *ring, enum isospi_end end)
{
	if (ring->link->wake != ISOSPI_AWAKE || isospi_may_be_idle(ring->link, end))
		isospi_wake_ends(ring, isospi_ring_chips(ring) + 1);
}

/* The answer goes to ring->rx. After an error it is that of a silent chain. */
int isospi_send_to(struct isospi_ring *ring, enum isospi_end end, const u8 *tx, size_t len, u32 hz,
		   ktime_t *earliest)
{
	struct spi_transfer transfer = isospi_transfer(ring->link, tx, ring->rx, len, hz);
	int ret = isospi_send_transfer(ring->link, end, &transfer, earliest);

	if (ret)
		memset(ring->rx, 0xff, len);
	if (tx == ring->tx)
		bms_trace_frame(&ring->link->bridges[end].spi->dev, tx, ring->rx, len);

	return ret;
}

void isospi_put_id_read(struct isospi_ring *ring)
{
	memset(ring->tx, 0xff, isospi_longest_frame(ring->link));
	isospi_put_command(ring->tx, ring->info->read_id);
}

bool isospi_block_is_good(const struct isospi_ring *ring, const u8 *frame, unsigned int position)
{
	struct isospi_data data;

	return isospi_get_block(frame, ring->link->family->pec, position, &data) >= 0;
}

/* How far the good answers in a read go */
unsigned int isospi_count_answers(const struct isospi_ring *ring, const u8 *frame,
				  unsigned int blocks)
{
	while (blocks && !isospi_block_is_good(ring, frame, blocks - 1))
		blocks--;

	return blocks;
}

/* Read the ids into ring->rx, with no wake-up, and one more than there should be. */
unsigned int isospi_count_chips(struct isospi_ring *ring, enum isospi_end end)
{
	unsigned int blocks = isospi_ring_chips(ring) + 1;
	ktime_t earliest;

	isospi_put_id_read(ring);
	isospi_send_to(ring, end, ring->tx, ISOSPI_FRAME_BYTES(blocks), 0, &earliest);

	return isospi_count_answers(ring, ring->rx, blocks);
}
