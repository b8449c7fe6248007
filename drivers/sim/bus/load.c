// SPDX-License-Identifier: GPL-2.0-only
/* Tasks that compete for the CPU. A busy program cannot: it would stop virtual time. */

#include <linux/delay.h>
#include <linux/sched.h>
#include <linux/workqueue.h>

#include "../common/knob.h"
#include "host.h"

#define MAX_TASKS	16
/* On a kernel without preemption, the longest that an urgent task waits for the CPU. */
#define SPIN_US		20

struct busy_task {
	struct work_struct work;
	const struct bms_sim_host *host;
	int index;
};

struct load {
	struct bms_sim_host *host;
	/* Unbound, so that each running work item is a thread of ordinary priority. */
	struct workqueue_struct *queue;
	struct busy_task tasks[MAX_TASKS];
};

static void spin(struct work_struct *work)
{
	const struct busy_task *task = container_of(work, struct busy_task, work);

	while (task->index < READ_ONCE(task->host->busy_tasks)) {
		udelay(SPIN_US);
		cond_resched();
	}
}

static void count_written(void *context)
{
	struct load *load = context;

	for (int i = 0; i < load->host->busy_tasks; i++)
		queue_work(load->queue, &load->tasks[i].work);
}

static void end_load(void *context)
{
	struct load *load = context;

	WRITE_ONCE(load->host->busy_tasks, 0);
	destroy_workqueue(load->queue);
}

int bms_sim_load_probe(struct bms_sim_pack *pack)
{
	struct load *load;

	load = devm_kzalloc(pack->dev, sizeof(*load), GFP_KERNEL);
	if (!load)
		return -ENOMEM;

	load->host = pack->host;
	load->queue = alloc_workqueue("bms-sim-load", WQ_UNBOUND, 0);
	if (!load->queue)
		return -ENOMEM;

	for (int i = 0; i < MAX_TASKS; i++) {
		INIT_WORK(&load->tasks[i].work, spin);
		load->tasks[i].host = pack->host;
		load->tasks[i].index = i;
	}
	bms_sim_pack_knob(pack, BMS_SIM_KNOB(.number = &pack->host->busy_tasks, .max = MAX_TASKS,
					     .written = count_written, .context = load),
			  "busy_tasks");

	return devm_add_action_or_reset(pack->dev, end_load, load);
}
