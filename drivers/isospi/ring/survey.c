// SPDX-License-Identifier: GPL-2.0-only
/* Finding out how far each end of a ring reaches, and choosing the ends to use */

#include <linux/device.h>

#include "ring.h"

/* A ring whose answers vary is watched for this long, and for at least this many looks. */
#define ISOSPI_WATCH_MS		8
#define ISOSPI_WATCH_LOOKS	3
/* Dropouts that are further apart than either of these have nothing to do with each other. */
#define ISOSPI_DROPOUT_GAP_MS		250
#define ISOSPI_DROPOUT_GAP_READS	64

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

/* Every frame takes a second message, and without counters a conversion a look at the break. */
static void isospi_estimate_split(struct isospi_ring *ring)
{
	struct isospi_link *link = ring->link;
	u32 second_ns = 2 * link->host.message_ns +
			isospi_host_frame_ns(link, ISOSPI_FRAME_BYTES(2), 0);

	link->split_read_ns = second_ns;
	link->split_command_ns = second_ns;
	if (!isospi_has_counters(ring))
		link->split_command_ns += second_ns +
			isospi_host_frame_ns(link, ISOSPI_FRAME_BYTES(isospi_ring_chips(ring)), 0);
}

static void isospi_set_reach(struct isospi_ring *ring, struct isospi_reach reach)
{
	unsigned int num_chips = isospi_ring_chips(ring);
	struct isospi_link *link = ring->link;
	bool proven = ring->order == ISOSPI_ORDER_PROVEN;

	ring->surveyed = ktime_get();
	link->split = proven && reach.chips[ISOSPI_NEAR] < num_chips &&
		      reach.chips[ISOSPI_FAR] < num_chips;
	link->end = reach.chips[ISOSPI_FAR] > reach.chips[ISOSPI_NEAR] ? ISOSPI_FAR : ISOSPI_NEAR;
	isospi_estimate_split(ring);
	if (isospi_reach_equal(reach, ring->reach))
		return;

	ring->reach = reach;
	ring->seen_broken = ring->surveyed;
	ring->changes++;
	ring->mending = false;
	ring->joined = false;
	ring->looked = 0;
	ring->dropouts.count = 0;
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

static bool isospi_note_look(struct isospi_ring *ring, struct isospi_reach seen)
{
	unsigned int num_chips = isospi_ring_chips(ring);

	if (ktime_ms_delta(ktime_get(), ring->dropped_out) > ISOSPI_DROPOUT_GAP_MS ||
	    ring->reads > ISOSPI_DROPOUT_GAP_READS)
		ring->dropouts.count = 0;
	if (!isospi_is_whole(seen, num_chips)) {
		ring->dropped_out = ktime_get();
		ring->reads = 0;
	}

	return isospi_note_sighting(&ring->dropouts, seen, num_chips);
}

/* A driver's read from @end has stopped short, after @count chips. */
void isospi_note_dropout(struct isospi_ring *ring, enum isospi_end end, unsigned int count)
{
	struct isospi_reach seen = { { isospi_ring_chips(ring), isospi_ring_chips(ring) } };

	seen.chips[end] = count;
	isospi_note_look(ring, seen);
}

/* Whether @seen is no more than the known break making contact, and too soon to rely on that */
static bool isospi_is_same_break(struct isospi_ring *ring, struct isospi_reach seen)
{
	unsigned int num_chips = isospi_ring_chips(ring);

	if (isospi_reach_sum(ring->reach) != num_chips || !isospi_reach_includes(seen, ring->reach))
		return false;
	/* A chip too many may have hidden between two breaks. */
	if (max(seen.chips[ISOSPI_NEAR], seen.chips[ISOSPI_FAR]) > num_chips)
		return false;

	ring->mending = isospi_is_whole(seen, num_chips);
	if (!ring->mending)
		ring->seen_broken = ktime_get();

	return ktime_before(ktime_get(), ktime_add_ms(ring->seen_broken, ISOSPI_STEADY_MS));
}

/*
 * Look until it is clear what to route by; @seen is the first look. A single break shows
 * quickly. Anything else must stay as it is throughout the watch.
 */
static struct isospi_reach isospi_watch(struct isospi_ring *ring, struct isospi_reach seen)
{
	ktime_t end = ktime_add_ms(ktime_get(), ISOSPI_WATCH_MS);
	struct isospi_reach first = seen;
	bool steady = true;
	unsigned int looks;

	for (looks = 1; !isospi_note_look(ring, seen); looks++) {
		if (looks >= ISOSPI_WATCH_LOOKS && ktime_after(ktime_get(), end))
			return steady ? seen : ring->reach;

		seen = isospi_look(ring);
		steady &= isospi_reach_equal(seen, first);
		if (isospi_is_same_break(ring, seen))
			return ring->reach;
	}

	return ring->dropouts.least;
}

/* What to route by, given a first look that differs from &isospi_ring.reach or is not trusted */
static struct isospi_reach isospi_investigate(struct isospi_ring *ring, struct isospi_reach seen)
{
	unsigned int num_chips = isospi_ring_chips(ring), try;
	struct isospi_reach before;

	/* A chip that has been reset, or out of reach for long, is asleep. */
	for (try = 0; try < ISOSPI_WATCH_LOOKS && isospi_reach_sum(seen) < num_chips; try++) {
		isospi_force_wake(ring->link, ISOSPI_FROM_SLEEP);
		before = seen;
		seen = isospi_look(ring);
		if (isospi_reach_equal(seen, before) || isospi_reach_equal(seen, ring->reach))
			return seen;
	}

	if (ring->order != ISOSPI_ORDER_PROVEN ||
	    (isospi_misses_chips(ring) && isospi_is_whole(seen, num_chips)))
		return seen;

	return isospi_watch(ring, seen);
}

/* Count the chips at both ends, and route by that. */
void isospi_survey(struct isospi_ring *ring)
{
	unsigned int num_chips = isospi_ring_chips(ring);
	struct isospi_link *link = ring->link;
	bool recurring = ring->in_doubt && ring->dropouts.count > 1;
	struct isospi_reach seen;

	if (isospi_may_be_asleep(link))
		isospi_force_wake(link, ISOSPI_FROM_SLEEP);

	seen = isospi_look(ring);
	if (!recurring && isospi_is_same_break(ring, seen))
		seen = ring->reach;
	else if (recurring || (!isospi_reach_equal(seen, ring->reach) &&
			       !isospi_is_whole(seen, num_chips)))
		seen = isospi_investigate(ring, seen);

	if (!isospi_reach_fits(seen, num_chips)) {
		dev_warn(link->chain->dev,
			 "the ring no longer has %u chips, so its far end is not used\n",
			 num_chips);
		ring->order = ISOSPI_ORDER_WRONG_COUNT;
		seen = (struct isospi_reach){ { min(seen.chips[ISOSPI_NEAR], num_chips) } };
	}
	ring->in_doubt = false;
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
	if (!isospi_spare_is_unchanged(ring)) {
		isospi_survey(ring);
		return;
	}

	ring->surveyed = ktime_get();
	ring->seen_broken = ring->surveyed;
	ring->mending = false;
}
