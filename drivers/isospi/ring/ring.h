/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A chain with a bridge at each end. Chip drivers still queue frames for one chain,
 * chip 0 first, and the ring takes them to whichever end reaches each chip.
 */
#ifndef BMS_ISOSPI_RING_H
#define BMS_ISOSPI_RING_H

#include "../link.h"
#include "rules.h"

#define ISOSPI_RING_ATTRIBUTE	"ring_break"

/* A cable that comes and goes counts as loose until it has stayed as it is for this long. */
#define ISOSPI_STEADY_MS	500

/**
 * struct isospi_counter - one chip's command counter
 * @value: as last read on a split ring
 * @counted: &isospi_link.counted at that read
 * @surplus: commands that it has counted twice since it was 0
 */
struct isospi_counter {
	u8 value;
	unsigned int counted;
	unsigned int surplus;
};

/**
 * struct isospi_ring - the state of a ring
 * @link: whose frames it carries
 * @info: of the family
 * @chip_ops: the family's operations
 * @ops: what the core calls in their place
 * @serials: from the device tree, or NULL
 * @probed: the first proof has been tried
 * @order: the last proof's verdict. Unless that is good, no chip is reached from the far end
 * @far_answers: it does, although it is not yet used
 * @next_proof: no sooner than this
 * @evidence: for the proof
 * @reach: what the frames are routed by
 * @changes: of @reach, so far
 * @in_doubt: a read has not gone as far as @reach says, or has gone further
 * @surveyed: when @reach was last tested
 * @seen_broken: when the break last was
 * @mending: the last test has found it closed, but it has yet to hold
 * @dropouts: of reads, lately
 * @dropped_out: when the last one was
 * @reads: by the driver since then
 * @seen_joined: when anything last crossed the break
 * @joined: the last read has crossed the break
 * @looked: when that read ended; 0 if anything else has been sent since
 * @sent_twice: chips that no read has heard since a frame went to both ends
 * @counters: of each chip, if the family has them
 * @tx: a frame of the ring's own
 * @rx: what the last frame has brought back
 */
struct isospi_ring {
	struct isospi_link *link;
	const struct isospi_ring_info *info;
	const struct bms_ops *chip_ops;
	struct bms_ops ops;
	u64 *serials;

	bool probed;
	enum isospi_order order;
	bool far_answers;
	ktime_t next_proof;
	struct isospi_evidence evidence;

	struct isospi_reach reach;
	unsigned int changes;
	bool in_doubt;
	ktime_t surveyed;
	ktime_t seen_broken;
	bool mending;
	struct isospi_dropouts dropouts;
	ktime_t dropped_out;
	unsigned int reads;

	ktime_t seen_joined;
	bool joined;
	ktime_t looked;
	u32 sent_twice;
	struct isospi_counter counters[BMS_MAX_CHIPS];

	u8 *tx;
	u8 *rx;
};

static inline unsigned int isospi_ring_chips(const struct isospi_ring *ring)
{
	return ring->link->chain->num_chips;
}

static inline bool isospi_misses_chips(const struct isospi_ring *ring)
{
	return isospi_reach_sum(ring->reach) < isospi_ring_chips(ring);
}

static inline bool isospi_has_counters(const struct isospi_ring *ring)
{
	return ring->link->family->pec == ISOSPI_PEC10;
}

static inline bool isospi_is_loose(const struct isospi_ring *ring)
{
	return ring->seen_joined &&
	       ktime_before(ktime_get(), ktime_add_ms(ring->seen_joined, ISOSPI_STEADY_MS));
}

/* bridge.c */
struct spi_device *devm_isospi_get_bridge(struct device *dev, const char *property);

/* counters.c */
bool isospi_must_read_counters(const struct isospi_ring *ring, unsigned int frame);
void isospi_note_counters(struct isospi_ring *ring, enum isospi_end end, unsigned int frame);
void isospi_hide_surplus(struct isospi_ring *ring, u8 *rx);

/* ends.c */
void isospi_wake_ends(struct isospi_ring *ring, unsigned int hops);
void isospi_wake_ring(struct isospi_ring *ring, enum isospi_end end);
int isospi_send_to(struct isospi_ring *ring, enum isospi_end end, const u8 *tx, size_t len, u32 hz,
		   ktime_t *earliest);
void isospi_put_id_read(struct isospi_ring *ring);
bool isospi_block_is_good(const struct isospi_ring *ring, const u8 *frame, unsigned int position);
unsigned int isospi_count_answers(const struct isospi_ring *ring, const u8 *frame,
				  unsigned int blocks);
unsigned int isospi_count_chips(struct isospi_ring *ring, enum isospi_end end);

/* proof.c */
void isospi_prove_order(struct isospi_ring *ring);

/* route.c */
int isospi_route_from(struct isospi_link *link, unsigned int first);

/* survey.c */
void isospi_note_dropout(struct isospi_ring *ring, enum isospi_end end, unsigned int count);
void isospi_survey(struct isospi_ring *ring);
void isospi_test_ring(struct isospi_ring *ring);

#endif
