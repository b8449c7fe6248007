/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_QUEUE_H
#define BMS_QUEUE_H

#include "monitor.h"

struct bms_queue {
	/* Held by the thread except while it sleeps; see bms_lock() */
	struct mutex bus_lock;
	/* Guards @posted */
	spinlock_t lock;
	struct list_head posted;
	struct list_head waiting;
	struct task_struct *thread;
	bool kicked;
	struct bms_demand reads;
	struct bms_demand calls;
};

/* Runs in the chain's thread. With -EINPROGRESS it asks to be run again after the next pass. */
typedef int (*bms_task_fn)(struct bms_monitor *mon, void *data);

/* For any task. Functions elsewhere in chain/ are for the thread, unless they say so. */
int bms_run_after(struct bms_monitor *mon, struct bms_set inputs, bms_task_fn fn, void *data);
void bms_kick(struct bms_monitor *mon);

static inline int bms_run(struct bms_monitor *mon, bms_task_fn fn, void *data)
{
	return bms_run_after(mon, (struct bms_set){ }, fn, data);
}

int bms_queue_init(struct bms_monitor *mon, int (*thread_fn)(void *mon));
void bms_queue_work(struct bms_monitor *mon, u64 call_ns);
void bms_queue_measured(struct bms_monitor *mon, const struct bms_set *inputs);
void bms_queue_call(struct bms_monitor *mon);
void bms_queue_sleep(struct bms_monitor *mon, ktime_t until);

#endif
