// SPDX-License-Identifier: GPL-2.0-only
/* Proving that both ends of a ring see the described chips, in opposite order */

#include <linux/device.h>
#include <linux/random.h>
#include <linux/string.h>

#include "ring.h"

#define ISOSPI_PROOF_TRIES	3
#define ISOSPI_RIPPLE_TRIES	8	/* at probe, where no scan waits for them */
#define ISOSPI_PROOF_AGAIN_MS	5000
/* A bridge goes idle after 7.5 ms at most, and a chip sooner. */
#define ISOSPI_ALL_IDLE_US	8000
/* Each edge of a pulse can wake one more chip, ripple or not. */
#define ISOSPI_EDGES		2
/* Half the typical start-up from sleep; no minimum is specified. */
#define ISOSPI_LEAST_WAKE_US	100

/* Chip 0 gets @first and each further chip one more; with 0, they all get ones. */
static void isospi_write_marks(struct isospi_ring *ring, u64 first)
{
	unsigned int num_chips = isospi_ring_chips(ring), chip;
	struct isospi_data marks[BMS_MAX_CHIPS];
	ktime_t earliest;

	for (chip = 0; chip < num_chips; chip++) {
		u64 mark = first ? first + chip : U64_MAX;

		put_unaligned_le32(lower_32_bits(mark), marks[chip].bytes);
		put_unaligned_le16(upper_32_bits(mark), marks[chip].bytes + 4);
	}

	isospi_put_command(ring->tx, ring->info->write_id);
	isospi_put_blocks(ring->tx, ring->link->family->pec, marks, num_chips);
	isospi_wake_ring(ring, ISOSPI_NEAR);
	isospi_send_to(ring, ISOSPI_NEAR, ring->tx, ISOSPI_FRAME_BYTES(num_chips), 0, &earliest);
}

static void isospi_read_ids(struct isospi_ring *ring, enum isospi_end end)
{
	struct isospi_evidence *evidence = &ring->evidence;
	struct isospi_data data;
	unsigned int i;

	isospi_wake_ring(ring, end);
	evidence->reach.chips[end] = isospi_count_chips(ring, end);
	for (i = 0; i < evidence->reach.chips[end]; i++) {
		if (isospi_get_block(ring->rx, ring->link->family->pec, i, &data) < 0)
			evidence->garbled = true;
		else
			evidence->ids[end][i] = (u64)isospi_word(&data, 2) << 32 |
						get_unaligned_le32(data.bytes);
	}
}

/* The marks are random, so that neither an earlier proof's nor another ring's can pass. */
static void isospi_read_marks(struct isospi_ring *ring)
{
	struct isospi_evidence *evidence = &ring->evidence;
	u64 first = (u64)get_random_u32() << BITS_PER_BYTE | 1;
	unsigned int chip;

	isospi_write_marks(ring, first);
	isospi_read_ids(ring, ISOSPI_NEAR);
	isospi_read_ids(ring, ISOSPI_FAR);
	isospi_write_marks(ring, 0);

	for (chip = 0; chip < evidence->reach.chips[ISOSPI_NEAR]; chip++)
		evidence->garbled |= evidence->ids[ISOSPI_NEAR][chip] != first + chip;
}

/*
 * After @silence_us, wake @end with chip select alone: each clock would wake one more chip.
 * Returns how many answer once a ripple of @hop_us a chip has had its time.
 */
static unsigned int isospi_count_woken(struct isospi_ring *ring, enum isospi_end end,
				       unsigned int silence_us, unsigned int hop_us, s64 *pulse_us)
{
	unsigned int hops = isospi_ring_chips(ring) + 1;
	struct spi_transfer pulse = isospi_transfer(ring->link, NULL, NULL, 0, 0);
	struct isospi_link *link = ring->link;
	ktime_t earliest;

	bms_sleep_until(ktime_add_us(link->released, silence_us));
	isospi_send_transfer(link, end, &pulse, &earliest);
	*pulse_us = ktime_us_delta(link->released, earliest);
	bms_sleep_until(ktime_add_us(link->released, hops * hop_us));

	return isospi_count_chips(ring, end);
}

/* Whether as many chips answer at @end as before, once all are awake */
static bool isospi_is_steady(struct isospi_ring *ring, enum isospi_end end)
{
	isospi_force_wake(ring->link, ISOSPI_FROM_IDLE);
	isospi_wake_ring(ring, end);

	return isospi_count_chips(ring, end) == ring->evidence.reach.chips[end];
}

/*
 * A stall, a bit error or a loose cable can only lose answers. So one ripple counts, but its
 * lack must repeat, on a ring that stays as it is throughout.
 */
static void isospi_ripples_from_idle(struct isospi_ring *ring)
{
	struct isospi_evidence *evidence = &ring->evidence;
	unsigned int tries = ring->probed ? ISOSPI_PROOF_TRIES : ISOSPI_RIPPLE_TRIES;
	unsigned int stops[ISOSPI_ENDS] = { }, try, end, count;
	s64 pulse_us;

	for (try = 0; try < tries; try++) {
		for (end = 0; end < ISOSPI_ENDS; end++) {
			count = isospi_count_woken(ring, end, ISOSPI_ALL_IDLE_US, ISOSPI_READY_US,
						   &pulse_us);
			if (count > ISOSPI_EDGES)
				evidence->ripple[end] = ISOSPI_RIPPLE_PASSES;
			if (evidence->ripple[ISOSPI_NEAR] == ISOSPI_RIPPLE_PASSES)
				return;

			stops[end] += count && count < evidence->reach.chips[end];
			evidence->unsteady |= !isospi_is_steady(ring, end);
		}
	}

	for (end = 0; end < ISOSPI_ENDS; end++)
		if (!evidence->ripple[end] && !evidence->unsteady && stops[end] == tries)
			evidence->ripple[end] = ISOSPI_RIPPLE_STOPS;
}

/* For two chips, which the edges alone may wake. A sleeping chip is too slow to pass one on. */
static enum isospi_ripple isospi_ripple_from_sleep(struct isospi_ring *ring, enum isospi_end end)
{
	struct isospi_link *link = ring->link;
	unsigned int count;
	s64 pulse_us;

	if (ring->evidence.reach.chips[end] != ISOSPI_EDGES)
		return ISOSPI_RIPPLE_UNKNOWN;

	count = isospi_count_woken(ring, end, link->chain->info->watchdog_ms * USEC_PER_MSEC,
				   link->family->wake_us, &pulse_us);

	return count == ISOSPI_EDGES && pulse_us < ISOSPI_LEAST_WAKE_US ? ISOSPI_RIPPLE_PASSES :
									  ISOSPI_RIPPLE_UNKNOWN;
}

static void isospi_test_ripples(struct isospi_ring *ring)
{
	enum isospi_ripple *ripple = ring->evidence.ripple;
	unsigned int end;

	isospi_ripples_from_idle(ring);
	isospi_force_wake(ring->link, ISOSPI_FROM_IDLE);

	/* Only at probe can the chips be left to fall asleep. */
	for (end = 0; end < ISOSPI_ENDS && !ring->probed && !ring->evidence.unsteady &&
	     ripple[ISOSPI_NEAR] == ISOSPI_RIPPLE_UNKNOWN &&
	     ripple[ISOSPI_FAR] == ISOSPI_RIPPLE_UNKNOWN; end++) {
		ripple[end] = isospi_ripple_from_sleep(ring, end);
		isospi_force_wake(ring->link, ISOSPI_FROM_SLEEP);
	}
}

static enum isospi_order isospi_try_proof(struct isospi_ring *ring)
{
	struct isospi_evidence *evidence = &ring->evidence;
	unsigned int num_chips = isospi_ring_chips(ring);

	memset(evidence, 0, sizeof(*evidence));
	isospi_force_wake(ring->link, ISOSPI_FROM_SLEEP);
	isospi_read_ids(ring, ISOSPI_NEAR);
	if (ring->info->write_id && evidence->reach.chips[ISOSPI_NEAR] <= num_chips)
		isospi_read_marks(ring);
	else
		isospi_read_ids(ring, ISOSPI_FAR);

	if (ring->info->ripples && num_chips > 1)
		isospi_test_ripples(ring);

	return isospi_judge_order(evidence, num_chips, ring->serials);
}

static void isospi_name_wrong_serial(const struct isospi_ring *ring)
{
	const struct isospi_evidence *evidence = &ring->evidence;
	unsigned int end, i, chip;

	for (end = 0; end < ISOSPI_ENDS; end++) {
		for (i = 0; i < min(evidence->reach.chips[end], isospi_ring_chips(ring)); i++) {
			chip = isospi_chip_at(end, i, isospi_ring_chips(ring));
			if (evidence->ids[end][i] == ring->serials[chip])
				continue;

			dev_err(ring->link->chain->dev,
				"seen from the %s end, chip %u has the serial number %012llx, but adi,serial-numbers says %012llx\n",
				end == ISOSPI_NEAR ? "near" : "far", chip, evidence->ids[end][i],
				ring->serials[chip]);
			return;
		}
	}
}

static void isospi_explain_order(const struct isospi_ring *ring)
{
	static const char *const reasons[] = {
		[ISOSPI_ORDER_FAR_SILENT] = "no chip answers there",
		[ISOSPI_ORDER_GARBLED] = "some chip cannot be identified",
		[ISOSPI_ORDER_WRONG_COUNT] = "the ring does not have the described number of chips",
		[ISOSPI_ORDER_CHIPS_MISSING] = "some chips answer at neither end",
		[ISOSPI_ORDER_ENDS_ALIKE] = "the ring is broken, and nothing tells its ends apart",
	};
	const struct isospi_evidence *evidence = &ring->evidence;
	struct device *dev = ring->link->chain->dev;

	if (!isospi_is_miswired(ring->order) && ring->info->ripples &&
	    isospi_ring_chips(ring) > 1 &&
	    evidence->ripple[ISOSPI_NEAR] == evidence->ripple[ISOSPI_FAR])
		dev_warn(dev, "the wake-up does not tell the ring's ends apart, so swapped chip selects would go unnoticed\n");

	switch (ring->order) {
	case ISOSPI_ORDER_PROVEN:
		break;
	case ISOSPI_ORDER_LOOSE:
		dev_err(dev, "a cable of the ring comes and goes, so its ends cannot be told apart\n");
		break;
	case ISOSPI_ORDER_SWAPPED:
		dev_err(dev, "the ring's chip selects are swapped: this one leads to the last chip\n");
		break;
	case ISOSPI_ORDER_OTHER_CHIPS:
		dev_err(dev, "the ring's far end does not see the near end's chips in opposite order\n");
		break;
	case ISOSPI_ORDER_WRONG_SERIAL:
		isospi_name_wrong_serial(ring);
		break;
	default:
		dev_warn(dev, "the ring's far end is not used, as its order cannot be proven: %s (%u chips answer at the near end, %u at the far end)%s\n",
			 reasons[ring->order], evidence->reach.chips[ISOSPI_NEAR],
			 evidence->reach.chips[ISOSPI_FAR],
			 ring->order == ISOSPI_ORDER_ENDS_ALIKE && !ring->info->write_id ?
			 "; adi,serial-numbers would" : "");
	}
}

/* Sets ring->order. A bit error can spoil a proof, but not fake one. */
void isospi_prove_order(struct isospi_ring *ring)
{
	enum isospi_order before = ring->order;
	unsigned int try = 0;

	/* No luckier try may overrule a swap. */
	do {
		ring->order = isospi_try_proof(ring);
	} while (ring->order != ISOSPI_ORDER_PROVEN && ring->order != ISOSPI_ORDER_SWAPPED &&
		 ++try < ISOSPI_PROOF_TRIES);

	/* Once in use, the near end stays so, and the far end gets another try. */
	if (ring->probed && ring->order == ISOSPI_ORDER_LOOSE)
		ring->order = ISOSPI_ORDER_ENDS_ALIKE;

	if (!ring->probed || ring->order != before)
		isospi_explain_order(ring);
	ring->probed = true;
	ring->far_answers = false;
	if (ring->order != ISOSPI_ORDER_PROVEN && ring->order != ISOSPI_ORDER_FAR_SILENT)
		ring->next_proof = ktime_add_ms(ktime_get(), ISOSPI_PROOF_AGAIN_MS);
}
