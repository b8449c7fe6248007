// SPDX-License-Identifier: GPL-2.0-only
/*
 * How other tasks get work done by the chain's thread. They post it and wait,
 * holding no lock, so a task of any priority cannot hold up the thread.
 */

#include <linux/completion.h>
#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/sched.h>

#include "queue.h"

struct bms_task {
	struct list_head node;
	struct bms_set inputs;		/* to measure first */
	bms_task_fn fn;
	int (*driver_fn)(struct bms_chain *chain, void *data);
	void *data;
	int ret;
	struct completion done;
};

void bms_kick(struct bms_monitor *mon)
{
	WRITE_ONCE(mon->queue->kicked, true);
	wake_up_process(mon->queue->thread);
}

static int bms_post(struct bms_monitor *mon, struct bms_task *task)
{
	init_completion(&task->done);
	scoped_guard(spinlock, &mon->queue->lock) {
		list_add_tail(&task->node, &mon->queue->posted);
		bms_kick(mon);
	}
	wait_for_completion(&task->done);

	return task->ret;
}

/* Have @inputs measured, and then @fn run if there is one. */
int bms_run_after(struct bms_monitor *mon, struct bms_set inputs, bms_task_fn fn, void *data)
{
	return bms_post(mon, &(struct bms_task){ .inputs = inputs, .fn = fn, .data = data });
}

/* Run @fn in the chain's thread, where it may use the bus, when no scan needs that. */
int bms_call(struct bms_chain *chain, int (*fn)(struct bms_chain *chain, void *data), void *data)
{
	struct bms_monitor *mon = to_bms_monitor(chain);

	if (current == mon->queue->thread)
		return fn(chain, data);

	return bms_post(mon, &(struct bms_task){ .driver_fn = fn, .data = data });
}
EXPORT_SYMBOL_NS_GPL(bms_call, BMS_NAMESPACE);

void bms_lock(struct bms_chain *chain)
{
	mutex_lock(&to_bms_monitor(chain)->queue->bus_lock);
}
EXPORT_SYMBOL_NS_GPL(bms_lock, BMS_NAMESPACE);

void bms_unlock(struct bms_chain *chain)
{
	bms_kick(to_bms_monitor(chain));
	mutex_unlock(&to_bms_monitor(chain)->queue->bus_lock);
}
EXPORT_SYMBOL_NS_GPL(bms_unlock, BMS_NAMESPACE);

static void bms_take_posted(struct bms_queue *queue)
{
	scoped_guard(spinlock, &queue->lock)
		list_splice_tail_init(&queue->posted, &queue->waiting);
}

static void bms_finish(struct bms_task *task)
{
	list_del(&task->node);
	complete(&task->done);
}

/* Run the tasks that wait for nothing, and make demands for the rest. */
void bms_queue_work(struct bms_monitor *mon, u64 call_ns)
{
	struct bms_queue *queue = mon->queue;
	struct bms_task *task, *next;

	WRITE_ONCE(queue->kicked, false);
	bms_take_posted(queue);
	queue->reads.inputs = (struct bms_set){ };
	queue->calls.cost_ns = 0;

	list_for_each_entry_safe(task, next, &queue->waiting, node) {
		if (bms_set_any(&task->inputs)) {
			bms_set_merge(&queue->reads.inputs, &task->inputs);
		} else if (task->driver_fn) {
			queue->calls.cost_ns = call_ns ?: 1;
		} else {
			task->ret = task->fn ? task->fn(mon, task->data) : 0;
			if (task->ret != -EINPROGRESS)
				bms_finish(task);
		}
	}
}

/* A pass also serves those who came while it ran. */
void bms_queue_measured(struct bms_monitor *mon, const struct bms_set *inputs)
{
	struct bms_task *task;

	bms_take_posted(mon->queue);
	list_for_each_entry(task, &mon->queue->waiting, node)
		bms_set_remove(&task->inputs, inputs);
}

/* Run the driver's call that has waited longest. */
void bms_queue_call(struct bms_monitor *mon)
{
	struct bms_task *task;

	list_for_each_entry(task, &mon->queue->waiting, node) {
		if (task->driver_fn) {
			task->ret = task->driver_fn(&mon->chain, task->data);
			bms_finish(task);
			return;
		}
	}
}

/* Until @until or a kick, whichever comes first */
void bms_queue_sleep(struct bms_monitor *mon, ktime_t until)
{
	mutex_unlock(&mon->queue->bus_lock);
	set_current_state(TASK_IDLE);
	if (until && !READ_ONCE(mon->queue->kicked) && !kthread_should_stop())
		schedule_hrtimeout(until == KTIME_MAX ? NULL : &until, HRTIMER_MODE_ABS);
	__set_current_state(TASK_RUNNING);
	cond_resched();
	mutex_lock(&mon->queue->bus_lock);
}

static void bms_stop_thread(void *thread)
{
	kthread_stop(thread);
}

int bms_queue_init(struct bms_monitor *mon, int (*thread_fn)(void *mon))
{
	struct bms_queue *queue = mon->queue;
	struct device *dev = mon->chain.dev;
	int ret;

	ret = devm_mutex_init(dev, &queue->bus_lock);
	if (ret)
		return ret;

	spin_lock_init(&queue->lock);
	INIT_LIST_HEAD(&queue->posted);
	INIT_LIST_HEAD(&queue->waiting);
	bms_schedule_add(mon->schedule, &queue->reads, BMS_READ);
	bms_schedule_add(mon->schedule, &queue->calls, BMS_CALL);

	queue->thread = kthread_create(thread_fn, mon, "bms-%s", dev_name(dev));
	if (IS_ERR(queue->thread))
		return PTR_ERR(queue->thread);

	/* A busy system must not keep a switch closed. */
	sched_set_fifo_low(queue->thread);

	return devm_add_action_or_reset(dev, bms_stop_thread, queue->thread);
}
