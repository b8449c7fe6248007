/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_SAMPLES_H
#define BMS_SAMPLES_H

#include "../rules/limits.h"
#include "report.h"

/* Where an input's faults come from. The first are the tests. */
enum bms_fault_source {
	BMS_FROM_SCAN = BMS_TESTS,
	BMS_FROM_FEEDBACK,
	BMS_FAULT_SOURCES
};

struct bms_input_state {
	struct bms_sample sample;	/* with all faults merged */
	u32 faults[BMS_FAULT_SOURCES];
	struct bms_limits limits;
	bool outdated;			/* by a new threshold, or the end of a fault */
	bool loss_told;
};

struct bms_string_state {
	s32 hysteresis[BMS_QUANTITIES];
	unsigned int fault_count;
	unsigned int value_events;	/* in this pass */
	bool faults_changed;
};

/* Whoever is to learn of events, and that the attribute @name has changed, in one string */
struct bms_listener {
	struct list_head node;
	unsigned int string;
	void (*event)(struct bms_listener *listener, const struct bms_input *input,
		      enum iio_event_type type, enum iio_event_direction direction, ktime_t time);
	void (*changed)(struct bms_listener *listener, const char *name);
};

struct bms_samples {
	/* Lets readers take a fresh sample without the thread */
	spinlock_t lock;
	struct bms_input_state *inputs;
	struct bms_string_state strings[BMS_MAX_CHIPS];
	u64 fresh_ns[2];		/* for direct and for multiplexed inputs */
	struct list_head listeners;
	struct bms_demand events;
	struct bms_set thermistors;	/* those that limit discharges */
};

static inline const struct bms_input_state *bms_state(const struct bms_monitor *mon,
						      const struct bms_input *input)
{
	return &mon->samples->inputs[input->id];
}

/* For any task */
struct bms_sample bms_read(struct bms_monitor *mon, const struct bms_input *input);
void bms_add_if_stale(struct bms_monitor *mon, struct bms_set *set, const struct bms_input *input);
void bms_set_hysteresis(struct bms_monitor *mon, const struct bms_input *input, s32 code);

void bms_samples_init(struct bms_monitor *mon);
int bms_samples_start(struct bms_monitor *mon);
void bms_publish(struct bms_monitor *mon, const struct bms_input *input,
		 struct bms_reading reading);
void bms_set_faults(struct bms_monitor *mon, const struct bms_input *input, unsigned int source,
		    u32 faults);
void bms_tell_listeners(struct bms_monitor *mon);
void bms_forget_samples(struct bms_monitor *mon);
void bms_outdate_failures(struct bms_monitor *mon, u32 chips);
void bms_set_freshness(struct bms_monitor *mon, u64 direct_ns, u64 muxed_ns);
void bms_set_threshold(struct bms_monitor *mon, const struct bms_input *input,
		       enum bms_direction direction, s32 code);
void bms_enable_event(struct bms_monitor *mon, const struct bms_input *input,
		      enum bms_direction direction, bool enable);
int bms_add_listener(struct bms_monitor *mon, void *listener);
int bms_remove_listener(struct bms_monitor *mon, void *listener);

#endif
