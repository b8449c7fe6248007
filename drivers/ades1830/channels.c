// SPDX-License-Identifier: GPL-2.0-only
/*
 * The auxiliary converter of a board with multiplexers. A round would keep a step
 * waiting for 20 ms, so there each scan converts just its own channels, one by one.
 */

#include <linux/bitops.h>
#include <linux/device.h>

#include "ades1830.h"

#define ADES1830_INTERNAL_SLOTS	(ADES1830_SUPPLY_SLOTS | BIT(ADES1830_SLOT_VPV) | \
				 BIT(ADES1830_SLOT_ITMP))
/* So many that bit errors do not slow a chain for good */
#define ADES1830_CHANNEL_TRIES	10

/* Once the last conversion has ended, start one of @slots, which takes as long as @channels. */
static void ades1830_convert(struct ades1830 *ades, u16 command, unsigned long slots,
			     unsigned int channels)
{
	unsigned int start, slot;

	if (ades->round.end)
		isospi_sleep_until(&ades->link, ades->round.end);
	start = isospi_queue_command(&ades->link, command);
	ades1830_send(ades);

	for_each_set_bit(slot, &slots, ADES1830_SLOTS)
		ades->round.started[slot] = isospi_frame_earliest(&ades->link, start);
	ades->round.end = ktime_add_us(isospi_frame_latest(&ades->link, start),
				       channels * ADES1830_C_US);
	if (isospi_stalled(&ades->link, start))
		ades->round.doubted = U32_MAX;
}

/* The multiplexed pins come last, from @settled on. ades1830_finish_round() fetches the results. */
void ades1830_convert_channels(struct ades1830 *ades, u32 slots, ktime_t settled)
{
	unsigned long muxed = slots & ades->chain->muxed_pins, direct = slots & ~muxed;
	unsigned int slot;

	if (ades->whole_rounds)
		isospi_sleep_until(&ades->link, settled);
	else
		isospi_sleep_until(&ades->link,
				   ktime_sub_us(settled, hweight32(direct) * ADES1830_C_US));

	ades->round.earliest_start = ktime_get();
	ades->round.doubted = 0;
	ades->round.end = 0;
	isospi_queue_command(&ades->link, ADES1830_UNSNAP);
	isospi_queue_command(&ades->link, ADES1830_CLRAUX);
	if (ades->whole_rounds) {
		ades1830_convert(ades, ADES1830_ADAX, slots, ADES1830_AUX_CHANNELS);
		return;
	}

	for_each_set_bit(slot, &direct, ADES1830_SLOTS)
		ades1830_convert(ades, ades1830_adax_command(slot), BIT(slot), 1);
	if (direct)
		ades->round.end = max(ades->round.end, settled);
	for_each_set_bit(slot, &muxed, ADES1830_PINS)
		ades1830_convert(ades, ades1830_adax_command(slot), BIT(slot), 1);
}

u64 ades1830_channels_ns(const struct ades1830 *ades, u32 slots, u32 settle_us)
{
	u64 command_ns = isospi_frame_ns(&ades->link, ISOSPI_COMMAND_BYTES, 0);
	u64 channel_ns = command_ns + ADES1830_C_US * NSEC_PER_USEC;
	u64 settle_ns = (u64)settle_us * NSEC_PER_USEC;
	u32 muxed = slots & ades->chain->muxed_pins;

	if (ades->whole_rounds)
		return settle_ns + ADES1830_AUX_CHANNELS * channel_ns;

	return 2 * command_ns + max(settle_ns, hweight32(slots & ~muxed) * channel_ns) +
	       hweight32(muxed) * channel_ns;
}

/* The sources differ on the numbers of the internal channels, so try them at probe. */
void ades1830_try_channels(struct ades1830 *ades)
{
	unsigned int attempt;

	for (attempt = 0; attempt < ADES1830_CHANNEL_TRIES; attempt++) {
		ades->doubted = 0;
		ades1830_convert_channels(ades, ADES1830_INTERNAL_SLOTS, 0);
		isospi_sleep_until(&ades->link, ades->round.end);
		if (ades1830_read_set(ades, ADES1830_AUX, ADES1830_INTERNAL_SLOTS))
			return;
	}

	ades->whole_rounds = true;
	dev_warn(ades->chain->dev,
		 "the chips convert no single channels: each multiplexer step takes 20 ms longer\n");
}
