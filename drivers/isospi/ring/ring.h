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
 * @timed_changes: those that the core's estimates of time take into account
 * @in_doubt: a read has not gone as far as @reach says, or has gone further
 * @surveyed: when @reach was last tested
 * @seen_broken: when the ring last was
 * @joined: the last read has crossed the break
 * @looked: when that read ended; 0 if anything else has been sent since
 * @sent_twice: chips that no read has heard since a frame went to both ends
 * @counters: each chip's command counter, as last read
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
	unsigned int timed_changes;
	bool in_doubt;
	ktime_t surveyed;
	ktime_t seen_broken;

	bool joined;
	ktime_t looked;
	u32 sent_twice;
	u8 counters[BMS_MAX_CHIPS];

	u8 *tx;
	u8 *rx;
};

static inline unsigned int isospi_ring_chips(const struct isospi_ring *ring)
{
	return ring->link->chain->num_chips;
}

static inline bool isospi_has_counters(const struct isospi_ring *ring)
{
	return ring->link->family->pec == ISOSPI_PEC10;
}

/* bridge.c */
struct spi_device *devm_isospi_get_bridge(struct device *dev, const char *property);

/* ends.c */
void isospi_wake_ends(struct isospi_ring *ring, unsigned int hops);
void isospi_wake_ring(struct isospi_ring *ring, enum isospi_end end);
int isospi_send_to(struct isospi_ring *ring, enum isospi_end end, const u8 *tx, size_t len, u32 hz,
		   ktime_t *earliest);
void isospi_put_id_read(struct isospi_ring *ring);
bool isospi_block_is_good(const struct isospi_ring *ring, const u8 *frame, unsigned int position);
unsigned int isospi_count_chips(struct isospi_ring *ring, enum isospi_end end);

/* proof.c */
void isospi_prove_order(struct isospi_ring *ring);

/* route.c */
int isospi_route_from(struct isospi_link *link, unsigned int first);

/* survey.c */
void isospi_set_reach(struct isospi_ring *ring, struct isospi_reach reach);
void isospi_survey(struct isospi_ring *ring);
void isospi_test_ring(struct isospi_ring *ring);

#endif
