// SPDX-License-Identifier: GPL-2.0-only
/* The life of a chain of battery monitors: probe, its thread, suspend and removal */

#include <linux/device.h>
#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/property.h>
#include <linux/sched.h>
#include <linux/units.h>

#include "core.h"

#define BMS_DEFAULT_RATE_HZ	100

void bms_lock(struct bms_chain *chain)
{
	mutex_lock(&to_bms_core(chain)->lock);
}
EXPORT_SYMBOL_NS_GPL(bms_lock, BMS_NAMESPACE);

/* Whatever was done under the lock may have changed what the thread must do next. */
void bms_unlock(struct bms_chain *chain)
{
	struct bms_core *core = to_bms_core(chain);

	if (core->thread) {
		WRITE_ONCE(core->kicked, true);
		wake_up_process(core->thread);
	}
	mutex_unlock(&core->lock);
}
EXPORT_SYMBOL_NS_GPL(bms_unlock, BMS_NAMESPACE);

static void bms_power_down(struct bms_core *core)
{
	if (core->chain.awake)
		bms_mux_park(core);
	bms_stop(core);
}

static ktime_t bms_measuring_work(struct bms_core *core)
{
	ktime_t next, idle;

	bms_balance_work(core);
	next = bms_stream_work(core);
	next = min(next, bms_watch_work(core, next));
	next = min(next, bms_watch_thermistors(core));
	next = min(next, bms_balance_work(core));
	next = min(next, bms_switches_work(core));
	if (!core->chain.awake || bms_balancing(core))
		return next;

	/* The chips run on the cells, so they sleep unless a scan is coming soon. */
	idle = ktime_add_ms(core->last_used, core->chain.info->idle_ms);
	if (ktime_get() < idle)
		return min(next, idle);
	/* Waking must not cost a slow stream more than 1 % of its period. */
	if (next > ktime_add_ms(ktime_get(),
				core->chain.rest_ms + 100 * core->chain.info->wake_jitter_ms))
		bms_power_down(core);

	return next;
}

/* Do what is due; returns when there is more. */
static ktime_t bms_work(struct bms_core *core)
{
	ktime_t next;

	if (core->suspended)
		return KTIME_MAX;

	next = bms_measuring_work(core);

	return min(next, bms_tend_work(core));
}

static int bms_thread(void *data)
{
	struct bms_core *core = data;
	ktime_t next;

	/* A busy system must not keep a switch closed. */
	sched_set_fifo_low(current);

	while (!kthread_should_stop()) {
		scoped_guard(mutex, &core->lock) {
			WRITE_ONCE(core->kicked, false);
			next = bms_work(core);
		}

		set_current_state(TASK_IDLE);
		if (!READ_ONCE(core->kicked) && !kthread_should_stop() && next > ktime_get())
			schedule_hrtimeout(next == KTIME_MAX ? NULL : &next, HRTIMER_MODE_ABS);
		__set_current_state(TASK_RUNNING);
		cond_resched();
	}

	return 0;
}

static int bms_suspend(struct device *dev)
{
	struct bms_core *core = dev_get_drvdata(dev);
	unsigned long opening;

	guard(bms_chain)(&core->chain);

	bms_balance_stop(core);
	opening = bms_opening_chips(core);
	if (opening)
		dev_err(dev, "chip %*pbl may keep a switch closed until its own timer ends\n",
			BMS_MAX_CHIPS, &opening);
	bms_power_down(core);
	core->suspended = true;
	bms_forget_samples(core);

	return 0;
}

static int bms_resume(struct device *dev)
{
	struct bms_core *core = dev_get_drvdata(dev);

	guard(bms_chain)(&core->chain);

	core->suspended = false;
	bms_forget_samples(core);
	bms_stream_restart(core);

	return 0;
}

const struct dev_pm_ops bms_pm_ops = {
	SYSTEM_SLEEP_PM_OPS(bms_suspend, bms_resume)
};
EXPORT_SYMBOL_NS_GPL(bms_pm_ops, BMS_NAMESPACE);

struct bms_chain *bms_chain_of(struct device *dev)
{
	struct bms_core *core = dev_get_drvdata(dev);

	return &core->chain;
}
EXPORT_SYMBOL_NS_GPL(bms_chain_of, BMS_NAMESPACE);

/* For the bus driver's shutdown hook: opens all switches, for good. */
void bms_shutdown(struct device *dev)
{
	bms_suspend(dev);
}
EXPORT_SYMBOL_NS_GPL(bms_shutdown, BMS_NAMESPACE);

static void bms_release(void *data)
{
	struct bms_core *core = data;
	struct task_struct *thread;
	unsigned int i;

	bms_shutdown(core->chain.dev);
	scoped_guard(mutex, &core->lock) {
		thread = core->thread;
		core->thread = NULL;
		for (i = 0; i < core->num_strings; i++) {
			sysfs_put(core->strings[i].directory);
			core->strings[i].directory = NULL;
		}
	}
	if (thread)
		kthread_stop(thread);
}

/**
 * devm_bms_chain_alloc() - read a pack's description from firmware
 * @dev: the bus device
 * @info: the part. It must outlive the binding of @dev
 * @priv_size: of &bms_chain.priv, which is zeroed
 *
 * Return: the chain, for devm_bms_chain_register(), or an error pointer.
 */
struct bms_chain *devm_bms_chain_alloc(struct device *dev, const struct bms_chip_info *info,
				       size_t priv_size)
{
	struct bms_core *core;
	int ret;

	if (WARN_ON(info->num_cells > BMS_MAX_CELLS || info->num_settings > BMS_MAX_SETTINGS))
		return ERR_PTR(-EINVAL);

	core = devm_kzalloc(dev, sizeof(*core), GFP_KERNEL);
	if (!core)
		return ERR_PTR(-ENOMEM);

	core->chain.dev = dev;
	core->chain.info = info;
	core->chain.priv = devm_kzalloc(dev, priv_size, GFP_KERNEL);
	if (!core->chain.priv)
		return ERR_PTR(-ENOMEM);

	spin_lock_init(&core->sample_lock);
	ret = devm_mutex_init(dev, &core->lock);
	if (ret)
		return ERR_PTR(ret);

	ret = bms_describe(core);
	if (ret)
		return ERR_PTR(ret);

	ret = bms_readings_init(core);
	if (ret)
		return ERR_PTR(ret);

	bms_recovery_init(core);
	dev_set_drvdata(dev, core);

	return &core->chain;
}
EXPORT_SYMBOL_NS_GPL(devm_bms_chain_alloc, BMS_NAMESPACE);

static int bms_check_count(struct bms_core *core, unsigned int found)
{
	struct bms_chain *chain = &core->chain;
	char count[12] = "more";

	if (found == chain->num_chips)
		return 0;

	/* Drivers do not count on far past the described end. */
	if (found < chain->num_chips)
		snprintf(count, sizeof(count), "%u", found);
	if (!found || !core->allow_count_mismatch)
		return dev_err_probe(chain->dev, -ENODEV,
				     "%pfw: #daisy-chained-devices is %u, but %s chips answered\n",
				     dev_fwnode(chain->dev), chain->num_chips, count);

	dev_warn(chain->dev, "%u chips are described, but %s answered\n", chain->num_chips, count);

	return 0;
}

static int bms_first_start(struct bms_core *core)
{
	struct bms_chain *chain = &core->chain;
	struct task_struct *thread;
	int found, ret;

	guard(bms_chain)(chain);

	found = chain->info->ops->start(chain);
	/* Even a failed start may have woken chips, which bms_release() then stops. */
	chain->awake = true;
	core->last_used = ktime_get();
	if (found < 0)
		return dev_err_probe(chain->dev, found, "cannot start the chain\n");

	ret = bms_check_count(core, found);
	if (ret)
		return ret;

	bms_update_freshness(core);
	bms_stream_set_rate(core, BMS_DEFAULT_RATE_HZ * MICRO);

	thread = kthread_run(bms_thread, core, "bms-%s", dev_name(chain->dev));
	if (IS_ERR(thread))
		return PTR_ERR(thread);
	core->thread = thread;

	return 0;
}

/**
 * devm_bms_chain_register() - start a chain and give it to user space
 * @chain: from devm_bms_chain_alloc()
 *
 * Whatever the operations use must be set up, through devm, before this call.
 *
 * Return: 0 or an errno.
 */
int devm_bms_chain_register(struct bms_chain *chain)
{
	struct bms_core *core = to_bms_core(chain);
	struct bms_string *string;
	int ret;

	ret = bms_channels_init(core);
	if (ret)
		return ret;

	bms_find_limited_thermistors(core);

	ret = devm_add_action_or_reset(chain->dev, bms_release, core);
	if (ret)
		return ret;

	ret = bms_first_start(core);
	if (ret)
		return ret;

	for (string = core->strings; string < core->strings + core->num_strings; string++) {
		ret = devm_iio_device_register(chain->dev, string->indio_dev);
		if (ret)
			return ret;

		guard(bms_chain)(chain);
		string->directory = sysfs_get(string->indio_dev->dev.kobj.sd);
	}

	return 0;
}
EXPORT_SYMBOL_NS_GPL(devm_bms_chain_register, BMS_NAMESPACE);

MODULE_DESCRIPTION("IIO core for battery monitor chips");
MODULE_LICENSE("GPL");
