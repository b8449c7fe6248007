// SPDX-License-Identifier: GPL-2.0-only
/* Finding out how far each end of a ring reaches, and choosing the ends to use */

#include <linux/device.h>

#include "ring.h"

#define ISOSPI_SURVEY_TRIES	4
/* A cable that comes and goes counts as broken until it has held for this long. */
#define ISOSPI_MEND_MS		500

static void isospi_name_side(char *text, size_t size, int chip, unsigned int num_chips)
{
	if (chip < 0 || chip == num_chips)
		snprintf(text, size, "the %s bridge", chip < 0 ? "near" : "far");
	else
		snprintf(text, size, "chip %d", chip);
}

static void isospi_log_reach(const struct isospi_ring *ring)
{
	unsigned int num_chips = isospi_ring_chips(ring);
	struct isospi_break found = isospi_find_break(ring->reach, num_chips);
	struct device *dev = ring->link->chain->dev;
	char before[16], after[16];
	unsigned long lost;

	if (isospi_is_whole(ring->reach, num_chips)) {
		dev_info_ratelimited(dev, "the ring is whole again\n");
		return;
	}

	isospi_name_side(before, sizeof(before), (int)found.first - 1, num_chips);
	isospi_name_side(after, sizeof(after), found.last, num_chips);
	if (found.first == found.last) {
		dev_warn_ratelimited(dev, "the ring is broken between %s and %s\n", before, after);
		return;
	}

	lost = GENMASK(found.last - 1, found.first);
	dev_warn_ratelimited(dev, "the ring is broken between %s and %s: chip %*pbl is out of reach\n",
			     before, after, BMS_MAX_CHIPS, &lost);
}

/* Every frame takes a second message, and a command is preceded by a look at the break. */
static void isospi_estimate_split(struct isospi_ring *ring)
{
	struct isospi_link *link = ring->link;
	u32 second_ns = 2 * link->host.message_ns +
			isospi_host_frame_ns(link, ISOSPI_FRAME_BYTES(2), 0);

	link->split_read_ns = second_ns;
	link->split_command_ns = 2 * second_ns +
		isospi_host_frame_ns(link, ISOSPI_FRAME_BYTES(isospi_ring_chips(ring)), 0);
}

void isospi_set_reach(struct isospi_ring *ring, struct isospi_reach reach)
{
	unsigned int num_chips = isospi_ring_chips(ring);
	struct isospi_link *link = ring->link;
	bool proven = ring->order == ISOSPI_ORDER_PROVEN;

	ring->surveyed = ktime_get();
	if (!isospi_is_whole(reach, num_chips))
		ring->seen_broken = ring->surveyed;

	link->split = proven && reach.chips[ISOSPI_NEAR] < num_chips &&
		      reach.chips[ISOSPI_FAR] < num_chips;
	link->end = reach.chips[ISOSPI_FAR] > reach.chips[ISOSPI_NEAR] ? ISOSPI_FAR : ISOSPI_NEAR;
	isospi_estimate_split(ring);
	if (isospi_reach_equal(reach, ring->reach))
		return;

	ring->reach = reach;
	ring->changes++;
	ring->joined = false;
	ring->looked = 0;
	link->repeats |= ring->sent_twice;
	ring->sent_twice = 0;

	isospi_log_reach(ring);
	bms_notify(link->chain, ISOSPI_RING_ATTRIBUTE);
}

/*
 * Any read feeds the watchdogs of the chips that hear it. So a far end through which no
 * switch could be opened is left alone, unless the near end reaches every chip.
 */
static bool isospi_may_use_far(const struct isospi_ring *ring, unsigned int near)
{
	return ring->order == ISOSPI_ORDER_PROVEN ||
	       (near == isospi_ring_chips(ring) && !isospi_is_miswired(ring->order));
}

static struct isospi_reach isospi_look(struct isospi_ring *ring)
{
	unsigned int near, far = 0;

	isospi_wake_ring(ring, ISOSPI_NEAR);
	near = isospi_count_chips(ring, ISOSPI_NEAR);
	if (isospi_may_use_far(ring, near)) {
		isospi_wake_ring(ring, ISOSPI_FAR);
		far = isospi_count_chips(ring, ISOSPI_FAR);
	}
	if (ring->order == ISOSPI_ORDER_PROVEN)
		return (struct isospi_reach){ { near, far } };

	ring->far_answers = far;

	return (struct isospi_reach){ { min(near, isospi_ring_chips(ring)) } };
}

static bool isospi_is_mending(const struct isospi_ring *ring)
{
	return isospi_reach_sum(ring->reach) >= isospi_ring_chips(ring) &&
	       ktime_before(ktime_get(), ktime_add_ms(ring->seen_broken, ISOSPI_MEND_MS));
}

/* Count the chips at both ends. It takes two equal counts to believe in a new break. */
void isospi_survey(struct isospi_ring *ring)
{
	unsigned int num_chips = isospi_ring_chips(ring), try;
	struct isospi_reach seen = ring->reach, before;
	struct isospi_link *link = ring->link;
	bool confirmed = false;

	if (isospi_may_be_asleep(link))
		isospi_force_wake(link, ISOSPI_FROM_SLEEP);

	for (try = 0; try < ISOSPI_SURVEY_TRIES && !confirmed; try++) {
		/* A chip that has been reset, or out of reach for long, is asleep. */
		if (try)
			isospi_force_wake(link, isospi_reach_sum(seen) < num_chips ?
						ISOSPI_FROM_SLEEP : ISOSPI_FROM_IDLE);
		before = seen;
		seen = isospi_look(ring);
		confirmed = isospi_is_whole(seen, num_chips) || isospi_reach_equal(seen, before) ||
			    isospi_reach_equal(seen, ring->reach);
	}

	ring->in_doubt = !confirmed;
	ring->surveyed = ktime_get();
	if (isospi_is_whole(seen, num_chips) && isospi_is_mending(ring))
		return;

	if (!isospi_reach_fits(seen, num_chips)) {
		if (!confirmed)
			return;

		dev_warn(link->chain->dev,
			 "the ring no longer has %u chips, so its far end is not used\n",
			 num_chips);
		ring->order = ISOSPI_ORDER_WRONG_COUNT;
		seen = (struct isospi_reach){ { min(seen.chips[ISOSPI_NEAR], num_chips) } };
	}
	isospi_set_reach(ring, seen);
}

/* While one end keeps every chip awake, the other needs only a pulse for its bridge. */
static bool isospi_spare_is_unchanged(struct isospi_ring *ring)
{
	struct isospi_link *link = ring->link;
	enum isospi_end spare = !link->end;

	if (ring->in_doubt || ring->reach.chips[link->end] < isospi_ring_chips(ring) ||
	    isospi_is_miswired(ring->order) || link->wake != ISOSPI_AWAKE ||
	    isospi_may_be_idle(link, link->end) || isospi_may_be_asleep(link))
		return false;

	isospi_send_pulse(link, spare, ISOSPI_FROM_IDLE);

	return isospi_count_chips(ring, spare) == ring->reach.chips[spare];
}

/* As isospi_survey(), but quicker straight after other traffic */
void isospi_test_ring(struct isospi_ring *ring)
{
	if (isospi_spare_is_unchanged(ring))
		isospi_set_reach(ring, ring->reach);
	else
		isospi_survey(ring);
}
