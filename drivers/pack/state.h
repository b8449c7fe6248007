/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_PACK_STATE_H
#define BMS_PACK_STATE_H

#include <linux/wait.h>

#include "describe.h"
#include "rules.h"

#define BMS_LABEL_SIZE	80
#define BMS_TRIP_SIZE	(BMS_LABEL_SIZE + BMS_NAME_SIZE)

/* Where inputs and alarms come from: a monitor, the current's channel, or the host itself */
struct bms_source {
	struct list_head node;
	/* Name one of its inputs, or with a negative @index the whole. Runs under the lock. */
	int (*label)(const struct bms_source *source, int index, char *label, size_t size);
	struct bms_watched *inputs;
	unsigned int num_inputs;
	u32 alarms;
};

struct bms_trip {
	enum bms_fault fault;		/* of the first cause; 0 if there is none */
	u32 causes;			/* that and all later ones */
	char text[BMS_TRIP_SIZE];
	unsigned int count;		/* of trips so far */
};

/* The pack at one time */
struct bms_snapshot {
	struct bms_trip trip;
	bool seen_good;			/* all inputs at once, at some time since probe */
	bool present;			/* every monitor's driver is bound */
	struct bms_range ranges[BMS_MEASURED_ROLES];
};

/* What the thread is to do */
struct bms_decision {
	struct bms_snapshot pack;
	bool ok;
	bool beat;
	bool round_ended;		/* every input has had a new sample, good or bad */
	ktime_t next;			/* when to decide again, unless woken before */
};

struct bms_supervisor {
	struct device *dev;
	struct bms_description description;
	/* Both for the thread, and for those who wait for it to turn the line off */
	wait_queue_head_t wait;

	/* Guards all below, and the sources. A reader of any priority cannot hold it for long. */
	spinlock_t lock;
	struct list_head sources;
	struct bms_trip trip;
	struct bms_spell spell;
	ktime_t round_began;
	unsigned int missing;		/* inputs that the round still needs */
	bool beat_due;
	bool seen_good;
	bool line_may_be_on;
	bool news;			/* for the thread */
};

static inline void bms_set_current_limits(const struct bms_description *description,
					  struct bms_watched *input)
{
	input->min = -(s32)description->discharge_max_ua;
	input->max = description->charge_max_ua;
}

void bms_state_init(struct bms_supervisor *sup, struct device *dev);
void bms_add_source(struct bms_supervisor *sup, struct bms_source *source);
void bms_replace_inputs(struct bms_supervisor *sup, struct bms_source *source,
			struct bms_watched *inputs, unsigned int count);
bool bms_note_sample(struct bms_supervisor *sup, struct bms_watched *input, s64 value, u32 faults,
		     ktime_t measured);
void bms_note_alarms(struct bms_supervisor *sup, struct bms_source *source, u32 alarms);
void bms_decide(struct bms_supervisor *sup, struct bms_decision *decision);
void bms_line_is_off(struct bms_supervisor *sup);
void bms_take_snapshot(struct bms_supervisor *sup, struct bms_snapshot *snapshot);
int bms_clear_trip(struct bms_supervisor *sup);

#endif
