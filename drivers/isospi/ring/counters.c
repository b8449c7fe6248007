// SPDX-License-Identifier: GPL-2.0-only
/*
 * Command counters on a split ring. A chip counts a command twice if both copies reach it,
 * which its driver would take for a fault, or which could make up for a lost command. So
 * while the cable is loose the counters are read after every command, and the second
 * counts are taken out of what the driver sees.
 */

#include "ring.h"

/* Whether a command has gone unchecked before @frame, which is another */
bool isospi_must_read_counters(const struct isospi_ring *ring, unsigned int frame)
{
	unsigned int end, i, chip;

	if (!isospi_has_counters(ring) || !isospi_is_loose(ring))
		return false;

	for (end = 0; end < ISOSPI_ENDS; end++) {
		for (i = 0; i < ring->reach.chips[end]; i++) {
			chip = isospi_chip_at(end, i, isospi_ring_chips(ring));
			if (ring->counters[chip].counted != ring->link->counted_before[frame])
				return true;
		}
	}

	return false;
}

static void isospi_note_counter(struct isospi_ring *ring, unsigned int chip, u8 value,
				unsigned int counted)
{
	struct isospi_counter *counter = &ring->counters[chip];
	unsigned int steps = isospi_counter_steps(counter->value, value);
	unsigned int sent = counted - counter->counted;

	if (ring->sent_twice & BIT(chip)) {
		if (steps > sent && steps <= 2 * sent)
			ring->seen_joined = ktime_get();
		if (sent == 1 && steps == 2)
			counter->surplus++;
		else if (sent > 1 && isospi_is_loose(ring))
			ring->link->repeats |= BIT(chip);
	}

	ring->sent_twice &= ~BIT(chip);
	counter->value = value;
	counter->counted = counted;
}

/* Take the counters of the half at @end from ring->rx: @frame, or a read just before it. */
void isospi_note_counters(struct isospi_ring *ring, enum isospi_end end, unsigned int frame)
{
	struct isospi_data data;
	unsigned int i;
	int value;

	for (i = 0; i < ring->reach.chips[end]; i++) {
		value = isospi_get_block(ring->rx, ISOSPI_PEC10, i, &data);
		if (value >= 0)
			isospi_note_counter(ring, isospi_chip_at(end, i, isospi_ring_chips(ring)),
					    value, ring->link->counted_before[frame]);
	}
}

/* For the answer to a driver's read, chip 0 first. A surplus outlasts the break. */
void isospi_hide_surplus(struct isospi_ring *ring, u8 *rx)
{
	struct isospi_data data;
	unsigned int chip;
	int value;

	for (chip = 0; chip < isospi_ring_chips(ring); chip++) {
		struct isospi_counter *counter = &ring->counters[chip];

		if (!counter->surplus)
			continue;

		value = isospi_get_block(rx, ISOSPI_PEC10, chip, &data);
		if (!value)
			counter->surplus = 0;
		else if (value > 0)
			isospi_put_counter(rx, chip, isospi_counter_back(value, counter->surplus));
	}
}
