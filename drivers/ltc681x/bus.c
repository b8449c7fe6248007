// SPDX-License-Identifier: GPL-2.0-only
/* Register groups of all chips at once, on a daisy chain or on an addressed bus */

#include <linux/errno.h>

#include "ltc681x.h"

unsigned int ltc681x_frames_per_group(const struct ltc681x *ltc)
{
	return ltc->part->addressed ? ltc->chain->num_chips : 1;
}

u32 ltc681x_group_ns(const struct ltc681x *ltc)
{
	unsigned int frames = ltc681x_frames_per_group(ltc);

	return frames * isospi_frame_ns(&ltc->link,
					ISOSPI_FRAME_BYTES(ltc->chain->num_chips / frames), 0);
}

u32 ltc681x_least_group_ns(const struct ltc681x *ltc)
{
	return isospi_wire_ns(&ltc->link, ISOSPI_FRAME_BYTES(ltc->chain->num_chips), 0);
}

static void ltc681x_make_room(struct ltc681x *ltc)
{
	if (!isospi_has_room(&ltc->link, ltc681x_frames_per_group(ltc)))
		isospi_send(&ltc->link);
}

void ltc681x_queue_write(struct ltc681x *ltc, u16 command, const struct isospi_data *data)
{
	unsigned int chip;

	ltc681x_make_room(ltc);
	if (!ltc->part->addressed) {
		isospi_queue_write(&ltc->link, command, data, ltc->chain->num_chips);
		return;
	}

	for (chip = 0; chip < ltc->chain->num_chips; chip++)
		isospi_queue_write(&ltc->link, ltc681x_addressed(command, ltc->addresses[chip]),
				   &data[chip], 1);
}

/* Returns the number of its first frame. */
unsigned int ltc681x_queue_read(struct ltc681x *ltc, u16 command)
{
	unsigned int chip, frame = 0;

	ltc681x_make_room(ltc);
	if (!ltc->part->addressed)
		return isospi_queue_read(&ltc->link, command, ltc->chain->num_chips);

	for (chip = 0; chip < ltc->chain->num_chips; chip++)
		frame = isospi_queue_read(&ltc->link,
					  ltc681x_addressed(command, ltc->addresses[chip]), 1);

	return frame + 1 - chip;
}

/* The chips in @kept keep the block that they have. */
static void ltc681x_merge_reply(struct ltc681x *ltc, unsigned int frame, u32 kept)
{
	struct ltc681x_reply *reply = &ltc->reply;
	bool addressed = ltc->part->addressed;
	unsigned int chip;
	int ret;

	for (chip = 0; chip < ltc->chain->num_chips; chip++) {
		if (kept & BIT(chip))
			continue;

		ret = isospi_reply(&ltc->link, addressed ? frame + chip : frame,
				   addressed ? 0 : chip, &reply->data[chip]);
		if (!ret) {
			reply->chips |= BIT(chip);
		} else if (ret == -EBADMSG) {
			reply->damaged |= BIT(chip);
			ltc->chain->crc_errors++;
		} else if (!ltc->bus_error) {
			ltc->chain->timeouts++;
		}
	}
	ltc->heard |= reply->chips;
}

/* The answer to a queued read, once it is sent. It lasts until the next one is taken. */
const struct ltc681x_reply *ltc681x_take_reply(struct ltc681x *ltc, unsigned int frame)
{
	ltc->reply.chips = 0;
	ltc->reply.damaged = 0;
	ltc681x_merge_reply(ltc, frame, 0);

	return &ltc->reply;
}

/*
 * Send what is queued and read a group, again if one of @chips that was alive
 * does not answer. A chip that still does not is given up until it is heard.
 */
const struct ltc681x_reply *ltc681x_read(struct ltc681x *ltc, u16 command, u32 chips)
{
	static const enum isospi_wake wake[ISOSPI_ATTEMPTS] = {
		ISOSPI_AWAKE, ISOSPI_FROM_IDLE, ISOSPI_FROM_SLEEP,
	};
	unsigned int attempt, frame;

	ltc->reply.chips = 0;
	ltc->reply.damaged = 0;
	for (attempt = 0; attempt < ISOSPI_ATTEMPTS; attempt++) {
		isospi_force_wake(&ltc->link, wake[attempt]);
		frame = ltc681x_queue_read(ltc, command);
		ltc->bus_error = isospi_send(&ltc->link);
		/* A first read may have consumed THSD; only the last can show a recent reset. */
		ltc681x_merge_reply(ltc, frame, command == LTC681X_RDCFGA ? 0 : ltc->reply.chips);
		if (!(chips & ltc->setup.alive & ~ltc->reply.chips))
			break;
	}
	ltc->setup.alive = (ltc->setup.alive & ~chips) | ltc->reply.chips;

	return &ltc->reply;
}

/* Whether a chip answers from behind the last one described */
bool ltc681x_chain_goes_on(struct ltc681x *ltc)
{
	unsigned int num_chips = ltc->chain->num_chips, frame;
	struct isospi_data data;

	if (ltc->part->addressed)
		return false;

	frame = isospi_queue_read(&ltc->link, LTC681X_RDCFGA, num_chips + 1);
	isospi_send(&ltc->link);

	return !isospi_reply(&ltc->link, frame, num_chips, &data);
}

/* MISO stays low while a chip converts; the news takes a clock for each chip to arrive. */
bool ltc681x_may_be_converting(struct ltc681x *ltc)
{
	const struct ltc681x_part *part = ltc->part;
	unsigned int chip, frame;
	u16 poll = LTC681X_PLADC;

	/* A chain of LTC6804-1 cannot be polled. */
	if (!part->addressed && !part->has_redundancy)
		return true;

	for (chip = 0; chip < ltc681x_frames_per_group(ltc); chip++) {
		if (part->addressed)
			poll = ltc681x_addressed(LTC681X_PLADC, ltc->addresses[chip]);
		frame = isospi_queue_clocks(&ltc->link, poll, ISOSPI_BLOCK_BYTES, 0);
		if (isospi_send(&ltc->link) ||
		    isospi_raw_reply(&ltc->link, frame, 0)[ISOSPI_BLOCK_BYTES - 1] != 0xff)
			return true;
	}

	return false;
}
