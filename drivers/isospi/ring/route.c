// SPDX-License-Identifier: GPL-2.0-only
/*
 * Taking queued frames to the end or ends of a ring that are in use.
 *
 * On a split ring each frame goes to one end and straight away to the other, so both halves
 * convert together. Blocks count from the end in use and writes keep their full length, so
 * no block can reach or come from the wrong chip, whatever the broken cable does meanwhile.
 *
 * If that cable makes contact, a chip hears both copies, with nothing in between. Where that
 * could do harm, a read of one block beyond the break comes first, and if that is answered
 * the command goes out only once. Nothing else relies on the cable.
 */

#include <linux/errno.h>
#include <linux/string.h>

#include "ring.h"

/* A command may rely on a read that has ended no longer ago than this. */
#define ISOSPI_LOOK_NS		(100 * NSEC_PER_USEC)
/* How long such a command waits for a loose cable to make contact */
#define ISOSPI_CONTACT_US	1500

#define ISOSPI_BOTH	(BIT(ISOSPI_NEAR) | BIT(ISOSPI_FAR))

static unsigned int isospi_blocks(const struct spi_transfer *transfer)
{
	return transfer->len / ISOSPI_BLOCK_BYTES;
}

/* A short write can be meant only for the chips at the near end. */
static bool isospi_is_short_write(const struct isospi_link *link, unsigned int frame)
{
	return link->kinds[frame] == ISOSPI_WRITE &&
	       isospi_blocks(&link->frames[frame]) < link->chain->num_chips;
}

static void isospi_mirror_write(struct isospi_link *link, unsigned int frame)
{
	const u8 *tx = link->frames[frame].tx_buf;

	if (link->kinds[frame] == ISOSPI_WRITE)
		isospi_mirror_blocks(link->tx + (tx - link->tx), link->chain->num_chips);
}

/* Compare a read, in the order of the wire, with what @end should reach. */
static void isospi_check_reach(struct isospi_ring *ring, enum isospi_end end, const u8 *rx)
{
	unsigned int reach = ring->reach.chips[end], num_chips = isospi_ring_chips(ring);
	bool beyond = reach < num_chips && isospi_block_is_good(ring, rx, reach);

	ring->reads++;
	if (reach && !isospi_block_is_good(ring, rx, reach - 1)) {
		/* Noise leaves a damaged block, an open cable none at all. */
		if (!ring->in_doubt &&
		    !memchr_inv(rx + ISOSPI_FRAME_BYTES(reach - 1), 0xff, ISOSPI_BLOCK_BYTES))
			isospi_note_dropout(ring, end, isospi_count_answers(ring, rx, reach));
		ring->in_doubt = true;
	}

	if (isospi_misses_chips(ring)) {
		ring->in_doubt |= beyond;
	} else if (ring->link->split) {
		/* One read may fail to cross for noise, which must not keep the ring split. */
		if (beyond)
			ring->seen_joined = ktime_get();
		else if (!ring->joined)
			ring->seen_broken = ktime_get();
		ring->joined = beyond;
	}
}

static int isospi_send_mirrored(struct isospi_link *link, unsigned int first)
{
	unsigned int queued = link->num_frames, last, frame;
	int ret;

	for (last = first; last < queued && !isospi_is_short_write(link, last); last++)
		isospi_mirror_write(link, last);

	link->num_frames = last;
	ret = isospi_send_from(link, first);
	link->num_frames = queued;

	for (frame = first; frame < last; frame++)
		isospi_mirror_write(link, frame);

	return ret;
}

/* Through one end, in as few messages as on a plain chain */
static int isospi_route_whole(struct isospi_ring *ring, unsigned int first)
{
	struct isospi_link *link = ring->link;
	bool far = link->end == ISOSPI_FAR;
	unsigned int frame;
	int sent;

	sent = far ? isospi_send_mirrored(link, first) : isospi_send_from(link, first);
	if (sent < 0)
		return sent;

	for (frame = first; frame < first + sent; frame++) {
		if (link->kinds[frame] != ISOSPI_READ)
			continue;

		isospi_check_reach(ring, link->end, link->frames[frame].rx_buf);
		if (far)
			isospi_mirror_blocks(link->frames[frame].rx_buf, link->chain->num_chips);
		isospi_hide_surplus(ring, link->frames[frame].rx_buf);
	}

	return sent;
}

/* Wake both halves, and the first chip beyond each, if one of @ends needs that. */
static void isospi_wake_halves(struct isospi_ring *ring, unsigned long ends)
{
	unsigned int longer = max(ring->reach.chips[ISOSPI_NEAR], ring->reach.chips[ISOSPI_FAR]);
	bool needed = ring->link->wake != ISOSPI_AWAKE;
	unsigned int end;

	for_each_set_bit(end, &ends, ISOSPI_ENDS)
		needed |= isospi_may_be_idle(ring->link, end);
	if (needed)
		isospi_wake_ends(ring, longer + 2);
}

/* Read one half and a block more, and put its blocks in their places in @rx, if there is one. */
static int isospi_read_half(struct isospi_ring *ring, enum isospi_end end, unsigned int frame,
			    const u8 *tx, u8 *rx, ktime_t *earliest)
{
	unsigned int reach = ring->reach.chips[end], i;
	int ret;

	isospi_wake_halves(ring, BIT(end));
	ret = isospi_send_to(ring, end, tx, ISOSPI_FRAME_BYTES(reach + 1), 0, earliest);
	ring->looked = ret ? 0 : ring->link->released;
	isospi_check_reach(ring, end, ring->rx);

	if (isospi_has_counters(ring)) {
		isospi_note_counters(ring, end, frame);
	} else {
		if (ring->joined)
			ring->link->repeats |= ring->sent_twice;
		ring->sent_twice = 0;
	}

	for (i = 0; rx && i < reach; i++)
		memcpy(rx + ISOSPI_FRAME_BYTES(isospi_chip_at(end, i, isospi_ring_chips(ring))),
		       ring->rx + ISOSPI_FRAME_BYTES(i), ISOSPI_BLOCK_BYTES);

	return ret;
}

/* See whether a broken cable makes contact. For one cable, the shorter half shows that. */
static void isospi_look_at_break(struct isospi_ring *ring, unsigned int frame)
{
	enum isospi_end longer = ring->link->end;
	ktime_t earliest;

	isospi_put_id_read(ring);
	if (isospi_has_counters(ring) || isospi_misses_chips(ring))
		isospi_read_half(ring, longer, frame, ring->tx, NULL, &earliest);
	isospi_read_half(ring, !longer, frame, ring->tx, NULL, &earliest);
}

/* Anything but a read. In a poll, either half can pull the answer low. */
static int isospi_tell_half(struct isospi_ring *ring, enum isospi_end end, unsigned int frame,
			    ktime_t *earliest)
{
	struct isospi_link *link = ring->link;
	const struct spi_transfer *transfer = &link->frames[frame];
	u8 *rx = transfer->rx_buf;
	unsigned int i;
	int ret;

	if (end == ISOSPI_FAR)
		isospi_mirror_write(link, frame);
	ret = isospi_send_to(ring, end, transfer->tx_buf, transfer->len, transfer->speed_hz,
			     earliest);
	if (end == ISOSPI_FAR)
		isospi_mirror_write(link, frame);

	for (i = 0; i < transfer->len; i++)
		rx[i] &= ring->rx[i];

	return ret;
}

static bool isospi_may_repeat(const struct isospi_ring *ring, unsigned int frame)
{
	const struct isospi_link *link = ring->link;

	return link->kinds[frame] != ISOSPI_COMMAND ||
	       ring->info->may_repeat(get_unaligned_be16(link->frames[frame].tx_buf));
}

static bool isospi_has_just_looked(const struct isospi_ring *ring)
{
	return ktime_before(ktime_get(), ktime_add_ns(ring->looked, ISOSPI_LOOK_NS));
}

/* Before a frame that is no read */
static void isospi_prepare_split(struct isospi_ring *ring, unsigned int frame)
{
	ktime_t patience = ktime_add_us(ktime_get(), ISOSPI_CONTACT_US);

	if (isospi_must_read_counters(ring, frame))
		isospi_look_at_break(ring, frame);
	if (isospi_may_repeat(ring, frame))
		return;

	if (!isospi_has_just_looked(ring))
		isospi_look_at_break(ring, frame);

	/* A short dropout would be over between the two copies, so wait for its end. */
	while (!ring->joined && isospi_is_loose(ring) && ktime_before(ktime_get(), patience))
		isospi_look_at_break(ring, frame);
}

/* The ends that a frame must go to, on a ring that is split or whose near end is cut off */
static unsigned long isospi_ends_for(const struct isospi_ring *ring, unsigned int frame)
{
	if (isospi_is_short_write(ring->link, frame))
		return BIT(ISOSPI_NEAR);
	if (isospi_may_repeat(ring, frame))
		return ISOSPI_BOTH;

	/* Chips that are not heard may still hear, as when MISO is stuck. */
	return ring->joined || !ring->reach.chips[ISOSPI_FAR] ? BIT(ISOSPI_NEAR) : ISOSPI_BOTH;
}

/* Send one frame; it has failed only if it has at every end. */
static int isospi_route_split(struct isospi_ring *ring, unsigned int frame, bool slept)
{
	unsigned long ends = isospi_ends_for(ring, frame), failed = 0;
	struct isospi_link *link = ring->link;
	struct spi_transfer *transfer = &link->frames[frame];
	bool is_read = link->kinds[frame] == ISOSPI_READ;
	ktime_t earliest, first = KTIME_MAX;
	unsigned int end;
	int ret = 0;

	memset(transfer->rx_buf, 0xff, transfer->len);
	if (!is_read && ends == ISOSPI_BOTH &&
	    (isospi_has_counters(ring) || !isospi_may_repeat(ring, frame)))
		ring->sent_twice = bms_all_chips(link->chain);
	if (!is_read)
		ring->looked = 0;

	for_each_set_bit(end, &ends, ISOSPI_ENDS) {
		isospi_wake_halves(ring, end == ISOSPI_NEAR ? ends : BIT(end));
		if (!slept && isospi_may_be_asleep(link))
			return -ETIMEDOUT;

		if (is_read)
			ret = isospi_read_half(ring, end, frame, transfer->tx_buf, transfer->rx_buf,
					       &earliest);
		else
			ret = isospi_tell_half(ring, end, frame, &earliest);
		failed |= ret ? BIT(end) : 0;
		first = min(first, earliest);
	}
	if (failed == ends)
		return ret;

	link->earliest[frame] = first;
	link->latest[frame] = link->released;
	link->last_command = first;
	if (is_read)
		isospi_hide_surplus(ring, transfer->rx_buf);

	/* With no counters, only a look straight afterwards can tell what the cable did. */
	if (ring->sent_twice && !isospi_has_counters(ring) &&
	    (frame + 1 == link->num_frames || link->kinds[frame + 1] != ISOSPI_READ))
		isospi_look_at_break(ring, frame);

	return 1;
}

/* As isospi_send_from() */
int isospi_route_from(struct isospi_link *link, unsigned int first)
{
	bool slept = isospi_may_be_asleep(link);
	struct isospi_ring *ring = link->ring;
	int ret;

	if (slept)
		isospi_force_wake(link, ISOSPI_FROM_SLEEP);
	/* Chips that are back get the very next batch, as on a plain chain. */
	if (!first && link->split && isospi_misses_chips(ring) && !isospi_has_just_looked(ring))
		isospi_look_at_break(ring, first);
	if (ring->in_doubt)
		isospi_survey(ring);
	if (link->split && link->kinds[first] != ISOSPI_READ)
		isospi_prepare_split(ring, first);

	/* If the host has stalled in those, the frame could hide that the chips have slept. */
	if (!slept && isospi_may_be_asleep(link))
		return -ETIMEDOUT;

	if (link->split || (link->end == ISOSPI_FAR && isospi_is_short_write(link, first)))
		ret = isospi_route_split(ring, first, slept);
	else
		ret = isospi_route_whole(ring, first);

	/* A controller that keeps failing is as good as a broken cable. */
	ring->in_doubt |= ret < 0 && !link->split;

	return ret;
}
