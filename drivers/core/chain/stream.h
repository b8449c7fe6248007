/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_STREAM_H
#define BMS_STREAM_H

#include "../rules/limits.h"
#include "../rules/pace.h"
#include "monitor.h"

enum bms_stream_phase {
	BMS_AWAITING,	/* its next period or trigger */
	BMS_SCANNING,	/* the first pass, with the cells, is still to come */
	BMS_STEPPING,	/* only multiplexer steps are left */
	BMS_UNREAD,	/* its buffer stays full, so the last scan is kept and no other is made */
};

/* The scans for one buffer. Its owner fills in the fields up to @deliver. */
struct bms_stream {
	const struct bms_string *string;
	const unsigned long *channels;
	struct bms_sample *samples;	/* room for all of the string */
	bool triggered;
	/* Pass on @samples and @time. -EBUSY means that the buffer is full. */
	int (*deliver)(struct bms_stream *stream);

	ktime_t time;
	unsigned long dropped;

	struct list_head node;
	enum bms_stream_phase phase;
	struct bms_set inputs;
	struct bms_demand scan;
	struct bms_demand old_steps;
	unsigned int next_step;
	u32 retried;		/* old steps that have had their try */
	ktime_t began;
	u64 own_ns;
	ktime_t full_since;

	/* Under &bms_streams.trigger_lock */
	unsigned int triggers;
	ktime_t triggered_at;
	u64 interval_ns;
};

struct bms_streams {
	struct list_head list;
	unsigned int running;		/* its length */
	unsigned int paced;		/* how many of them have no trigger */
	raw_spinlock_t trigger_lock;	/* for what a trigger writes */
	struct bms_pace pace;
	u64 rate_uhz;
	unsigned int steps_per_scan;
	/* Of the scan that the streams without a trigger share */
	bool waking;
	int error;
	u64 own_ns;
};

/* For any task, and a trigger also for an interrupt handler */
int bms_stream_start(struct bms_monitor *mon, struct bms_stream *stream);
int bms_stream_stop(struct bms_monitor *mon, struct bms_stream *stream);
void bms_stream_trigger(struct bms_monitor *mon, struct bms_stream *stream);

void bms_streams_init(struct bms_monitor *mon);
void bms_streams_restart(struct bms_monitor *mon);
void bms_streams_configure(struct bms_monitor *mon, u64 rate_uhz, unsigned int steps_per_scan);
u64 bms_streams_rate_uhz(struct bms_monitor *mon);
ktime_t bms_streams_deliver(struct bms_monitor *mon, ktime_t now);
ktime_t bms_streams_work(struct bms_monitor *mon, ktime_t now);
void bms_streams_measured(struct bms_monitor *mon, const struct bms_pass *pass, int error);

#endif
