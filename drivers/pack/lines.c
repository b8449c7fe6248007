// SPDX-License-Identifier: GPL-2.0-only
/*
 * The supervisor's thread, which alone sets the lines. It waits for no monitor and
 * no sensor, so one that hangs trips it by the age of its samples.
 */

#include <linux/gpio/consumer.h>
#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/panic_notifier.h>
#include <linux/sched.h>

#include "lines.h"

static void bms_set_ok(struct bms_lines *lines, bool ok)
{
	/* After a trip the line's controller may be suspended. */
	if (ok == lines->ok)
		return;

	lines->ok = ok;
	gpiod_set_value_cansleep(lines->ok_gpio, ok);
	if (!ok)
		bms_line_is_off(lines->sup);
}

static void bms_await_news(struct bms_supervisor *sup, ktime_t until)
{
	DEFINE_WAIT(wait);

	prepare_to_wait(&sup->wait, &wait, TASK_IDLE);
	if (!READ_ONCE(sup->news) && !kthread_should_stop())
		schedule_hrtimeout(until ? &until : NULL, HRTIMER_MODE_ABS);
	finish_wait(&sup->wait, &wait);
}

static int bms_lines_thread(void *data)
{
	struct bms_lines *lines = data;
	struct bms_decision decision;

	while (!kthread_should_stop()) {
		bms_decide(lines->sup, &decision);

		bms_set_ok(lines, decision.ok);
		if (decision.beat) {
			lines->heartbeat = !lines->heartbeat;
			gpiod_set_value_cansleep(lines->heartbeat_gpio, lines->heartbeat);
		}

		bms_battery_update(lines->battery, &decision);
		bms_await_news(lines->sup, decision.next);
	}
	bms_set_ok(lines, false);

	return 0;
}

/* A line behind a bus cannot be reached any more. The heartbeat stops in any case. */
static int bms_lines_panic(struct notifier_block *block, unsigned long action, void *data)
{
	struct bms_lines *lines = container_of(block, struct bms_lines, panic);

	if (lines->ok_gpio && !gpiod_cansleep(lines->ok_gpio))
		gpiod_set_value(lines->ok_gpio, 0);

	return NOTIFY_DONE;
}

static void bms_lines_release(void *data)
{
	struct bms_lines *lines = data;

	kthread_stop(lines->thread);
	atomic_notifier_chain_unregister(&panic_notifier_list, &lines->panic);
}

/* Turn the OK line off for good. */
void bms_lines_stop(struct bms_lines *lines)
{
	devm_release_action(lines->sup->dev, bms_lines_release, lines);
}

int devm_bms_lines_get(struct bms_lines *lines, struct bms_supervisor *sup)
{
	struct device *dev = sup->dev;

	lines->sup = sup;
	lines->ok_gpio = devm_gpiod_get_optional(dev, "ok", GPIOD_OUT_LOW);
	if (IS_ERR(lines->ok_gpio))
		return dev_err_probe(dev, PTR_ERR(lines->ok_gpio), "cannot get ok-gpios\n");

	lines->heartbeat_gpio = devm_gpiod_get_optional(dev, "heartbeat", GPIOD_OUT_LOW);
	if (IS_ERR(lines->heartbeat_gpio))
		return dev_err_probe(dev, PTR_ERR(lines->heartbeat_gpio),
				     "cannot get heartbeat-gpios\n");

	/* That is what an empty property gives, or a kernel without GPIOLIB. */
	if ((!lines->ok_gpio && device_property_present(dev, "ok-gpios")) ||
	    (!lines->heartbeat_gpio && device_property_present(dev, "heartbeat-gpios")))
		return dev_err_probe(dev, -EINVAL, "%pfw: ok-gpios or heartbeat-gpios is no line\n",
				     dev_fwnode(dev));

	return 0;
}

int devm_bms_lines_start(struct bms_lines *lines, struct bms_battery *battery)
{
	lines->battery = battery;
	lines->thread = kthread_create(bms_lines_thread, lines, "bms-%s",
				       lines->sup->description.name);
	if (IS_ERR(lines->thread))
		return PTR_ERR(lines->thread);

	lines->panic = (struct notifier_block){
		.notifier_call = bms_lines_panic,
		.priority = INT_MAX,
	};
	atomic_notifier_chain_register(&panic_notifier_list, &lines->panic);

	/* Above the chains' threads, so that not even one that spins can keep the line on */
	sched_set_fifo(lines->thread);
	wake_up_process(lines->thread);

	return devm_add_action_or_reset(lines->sup->dev, bms_lines_release, lines);
}
