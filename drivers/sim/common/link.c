// SPDX-License-Identifier: GPL-2.0-only
/* The link between host and pack, whatever the bus: its time, its faults and their excuses. */

#include <linux/math64.h>
#include <linux/of.h>

#include "../bus/host.h"
#include "knob.h"

#define PPB		1000000000
/* Up to this rate two errors in one byte are too rare to matter. */
#define RARE_PPB	1000000

/* An injected fault has left the host unsure of this chip, until it answers a clean message. */
void bms_sim_disturb_chip(struct bms_sim_chip *chip)
{
	chip->pack->link.faulted = true;
	chip->disturbed = true;
}

/* For a fault that also cuts off the chips behind chip @first: in a ring, all others. */
void bms_sim_disturb_from(struct bms_sim_pack *pack, unsigned int first)
{
	if (pack->link.ring && first < pack->num_chips)
		first = 0;

	for (struct bms_sim_chip *chip = pack->chips + first; chip < pack->chips_end; chip++)
		bms_sim_disturb_chip(chip);
}

void bms_sim_disturb(struct bms_sim_pack *pack)
{
	bms_sim_disturb_from(pack, 0);
}

/**
 * bms_sim_message_begin() - admit a message to the wire
 * @pack: locked
 * @start: set to the time of the message's first edge
 *
 * Return: 0, after which bms_sim_message_end() must follow, or the injected -EIO.
 */
int bms_sim_message_begin(struct bms_sim_pack *pack, ktime_t *start)
{
	struct bms_sim_link *link = &pack->link;

	link->messages++;
	link->faulted = false;
	link->corrupted = false;
	for (struct bms_sim_chip *chip = pack->chips; chip < pack->chips_end; chip++)
		chip->answered = false;

	if (link->bus_errors) {
		link->bus_errors--;
		bms_sim_disturb(pack);
		return -EIO;
	}

	*start = bms_sim_now() + BMS_SIM_US(link->latency_us) + BMS_SIM_US(link->stall_us);
	if (link->stall_us)
		bms_sim_disturb(pack);
	link->stall_us = 0;

	return 0;
}

/**
 * bms_sim_message_run() - spend the wire time of a message, or of a part of it
 * @pack: locked; the lock is dropped meanwhile
 * @end: when the host learns that this part is over
 * @play: gives the model every event of the part up to a time, once each
 * @bus: for @play
 *
 * The caller waits once. Anyone who looks at the pack meanwhile plays the
 * message up to that moment, so faults can strike in the middle of it.
 */
void bms_sim_message_run(struct bms_sim_pack *pack, ktime_t end,
			 void (*play)(void *bus, ktime_t t), void *bus)
{
	struct bms_sim_link *link = &pack->link;
	ktime_t woke_at;

	link->play = play;
	link->bus = bus;
	woke_at = bms_sim_host_wait(pack, end);
	play(bus, end);
	link->play = NULL;
	link->cpu_ns += bms_sim_now() - woke_at;
}

/* The lock is dropped if the host is to learn of the end late. */
void bms_sim_message_end(struct bms_sim_pack *pack)
{
	struct bms_sim_link *link = &pack->link;
	s64 late_ns = BMS_SIM_US(link->late_us);

	if (!link->faulted) {
		for (struct bms_sim_chip *chip = pack->chips; chip < pack->chips_end; chip++)
			chip->disturbed &= !chip->answered;
	}

	if (late_ns) {
		link->late_us = 0;
		bms_sim_disturb(pack);
		bms_sim_host_wait(pack, bms_sim_now() + late_ns);
	}
}

static bool happens(struct bms_sim_link *link, u32 ppb)
{
	return mul_u32_u32(prandom_u32_state(&link->random), PPB) >> 32 < ppb;
}

/* The mask of the bits that flip in the next byte. */
static u8 bit_errors(struct bms_sim_pack *pack)
{
	struct bms_sim_link *link = &pack->link;
	u8 errors = 0;

	if (link->bit_error_ppb > RARE_PPB) {
		for (unsigned int bit = 0; bit < BITS_PER_BYTE; bit++)
			errors |= happens(link, link->bit_error_ppb) << bit;
	} else if (link->bit_error_ppb && happens(link, BITS_PER_BYTE * link->bit_error_ppb)) {
		errors = BIT(prandom_u32_state(&link->random) % BITS_PER_BYTE);
	}

	if (errors) {
		link->bit_errors += hweight8(errors);
		bms_sim_disturb(pack);
	}

	return errors;
}

/* What arrives of a byte that the host sends. */
u8 bms_sim_to_chips(struct bms_sim_pack *pack, u8 byte)
{
	u8 errors = bit_errors(pack);

	if (errors)
		pack->link.corrupted = true;

	return byte ^ errors;
}

/* What arrives of a byte that the chips send. */
u8 bms_sim_to_host(struct bms_sim_pack *pack, u8 byte)
{
	if (!pack->link.miso_stuck)
		return byte ^ bit_errors(pack);

	bms_sim_disturb(pack);

	return pack->link.miso_stuck == BMS_SIM_STUCK_HIGH ? 0xff : 0x00;
}

static void reachable_written(void *context)
{
	struct bms_sim_pack *pack = context;

	bms_sim_disturb_from(pack, pack->link.reachable);
}

static void seed_written(void *context)
{
	struct bms_sim_link *link = context;

	prandom_seed_state(&link->random, link->seed);
	prandom_seed_state(&link->preempt_random, ~link->seed);
}

void bms_sim_link_init(struct bms_sim_pack *pack)
{
	static const char *const stuck_words[] = { "off", "low", "high", NULL };
	struct bms_sim_link *link = &pack->link;

	link->ring = of_property_read_bool(pack->dev->of_node, "bms-sim,ring");
	link->reachable = pack->num_chips;
	link->seed = 1;
	seed_written(link);

	bms_sim_pack_knob(pack, BMS_SIM_KNOB(.number = &link->reachable, .max = pack->num_chips,
					     .written = reachable_written, .context = pack),
			  "reachable");
	bms_sim_pack_knob(pack, BMS_SIM_KNOB(.number = &link->miso_stuck, .words = stuck_words),
			  "miso_stuck");
	bms_sim_pack_knob(pack, BMS_SIM_KNOB(.number = &link->seed, .max = INT_MAX,
					     .written = seed_written, .context = link), "seed");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&link->bit_error_ppb, 0, PPB), "bit_error_ppb");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&link->bus_errors, 0, INT_MAX), "bus_errors");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&link->stall_us, 0, 600 * USEC_PER_SEC), "stall_us");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&link->late_us, 0, 600 * USEC_PER_SEC), "late_us");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&link->latency_us, 0, USEC_PER_SEC),
			  "message_latency_us");
	bms_sim_pack_knob(pack, BMS_SIM_COUNTER(&link->messages), "messages");
	bms_sim_pack_knob(pack, BMS_SIM_COUNTER(&link->frames), "frames");
	bms_sim_pack_knob(pack, BMS_SIM_COUNTER(&link->bit_errors), "bit_errors");
	bms_sim_pack_knob(pack, BMS_SIM_COUNTER(&link->cpu_ns), "cpu_ns");
}
