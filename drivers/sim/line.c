// SPDX-License-Identifier: GPL-2.0-only
/*
 * A wire from a chip to the host: a GPIO input that can interrupt on edges or
 * levels. Models run only when somebody looks, so while the interrupt is
 * unmasked a thread looks whenever the level may have changed.
 */

#include <linux/cleanup.h>
#include <linux/gpio/driver.h>
#include <linux/hrtimer.h>
#include <linux/irq.h>
#include <linux/irqdomain.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/property.h>

#include "line.h"

/* Without this an interrupt that nobody clears would stop virtual time. */
#define DELIVERY_NS	BMS_SIM_US(10)

enum { LINE_UNMASKED, LINE_EDGE_SEEN, LINE_KICKED };

struct bms_sim_line {
	struct bms_sim_pack *pack;
	struct gpio_chip gpio;
	struct irq_domain *domain;
	struct task_struct *thread;
	/* These two are changed in atomic context, without the pack's lock. */
	unsigned long flags;
	unsigned int trigger;

	bool high;
	ktime_t steady_until;
	ktime_t looks_at;
};

static void kick(struct bms_sim_line *line)
{
	if (test_bit(LINE_UNMASKED, &line->flags) && !test_and_set_bit(LINE_KICKED, &line->flags))
		wake_up_process(line->thread);
}

/* The level now. Left alone, the chip will not change it before @steady_until. */
void bms_sim_line_set(struct bms_sim_line *line, bool high, ktime_t steady_until)
{
	unsigned int edge = high ? IRQ_TYPE_EDGE_RISING : IRQ_TYPE_EDGE_FALLING;
	bool changed;

	if (!line)
		return;

	changed = high != line->high;
	line->high = high;
	line->steady_until = steady_until;
	if (changed && READ_ONCE(line->trigger) & edge)
		set_bit(LINE_EDGE_SEEN, &line->flags);
	if (current != line->thread && (changed || steady_until < line->looks_at))
		kick(line);
}

/* Returns whether to interrupt. */
static bool look(struct bms_sim_line *line, ktime_t *again_at)
{
	bool interrupt = false;

	guard(mutex)(&line->pack->lock);
	line->looks_at = BMS_SIM_NEVER;
	if (test_bit(LINE_UNMASKED, &line->flags)) {
		bms_sim_sync(line->pack);
		line->looks_at = line->steady_until;
		interrupt = test_and_clear_bit(LINE_EDGE_SEEN, &line->flags) ||
			    READ_ONCE(line->trigger) &
			    (line->high ? IRQ_TYPE_LEVEL_HIGH : IRQ_TYPE_LEVEL_LOW);
	}
	*again_at = line->looks_at;

	return interrupt;
}

static int watch(void *context)
{
	struct bms_sim_line *line = context;
	ktime_t again_at, expiry;

	while (!kthread_should_stop()) {
		clear_bit(LINE_KICKED, &line->flags);
		/* A kick that found the bit set must have its cause seen below. */
		smp_mb__after_atomic();
		if (look(line, &again_at)) {
			generic_handle_domain_irq_safe(line->domain, 0);
			expiry = DELIVERY_NS;
			set_current_state(TASK_IDLE);
			schedule_hrtimeout(&expiry, HRTIMER_MODE_REL);
			continue;
		}

		expiry = bms_sim_monotonic(again_at);
		set_current_state(TASK_IDLE);
		if (!test_bit(LINE_KICKED, &line->flags) && !kthread_should_stop())
			schedule_hrtimeout(again_at == BMS_SIM_NEVER ? NULL : &expiry,
					   HRTIMER_MODE_ABS);
		__set_current_state(TASK_RUNNING);
	}

	return 0;
}

static void line_mask(struct irq_data *data)
{
	struct bms_sim_line *line = irq_data_get_irq_chip_data(data);

	clear_bit(LINE_UNMASKED, &line->flags);
}

static void line_unmask(struct irq_data *data)
{
	struct bms_sim_line *line = irq_data_get_irq_chip_data(data);

	set_bit(LINE_UNMASKED, &line->flags);
	kick(line);
}

static int line_set_type(struct irq_data *data, unsigned int type)
{
	struct bms_sim_line *line = irq_data_get_irq_chip_data(data);

	WRITE_ONCE(line->trigger, type);
	clear_bit(LINE_EDGE_SEEN, &line->flags);

	return 0;
}

static const struct irq_chip line_irq_chip = {
	.name = "bms-sim",
	.irq_mask = line_mask,
	.irq_unmask = line_unmask,
	.irq_set_type = line_set_type,
	.flags = IRQCHIP_SKIP_SET_WAKE,
};

/* An edge is kept here while masked, so the level flow serves both kinds. */
static int line_map(struct irq_domain *domain, unsigned int irq, irq_hw_number_t number)
{
	irq_set_chip_data(irq, domain->host_data);
	irq_set_chip_and_handler(irq, &line_irq_chip, handle_level_irq);
	irq_set_status_flags(irq, IRQ_DISABLE_UNLAZY);

	return 0;
}

static const struct irq_domain_ops line_domain_ops = {
	.map = line_map,
	.xlate = irq_domain_xlate_twocell,
};

static int line_get(struct gpio_chip *gpio, unsigned int offset)
{
	struct bms_sim_line *line = gpiochip_get_data(gpio);

	guard(mutex)(&line->pack->lock);
	bms_sim_sync(line->pack);

	return line->high;
}

static int line_get_direction(struct gpio_chip *gpio, unsigned int offset)
{
	return GPIO_LINE_DIRECTION_IN;
}

static int line_to_irq(struct gpio_chip *gpio, unsigned int offset)
{
	struct bms_sim_line *line = gpiochip_get_data(gpio);

	return irq_create_mapping(line->domain, offset);
}

static void line_remove(void *context)
{
	struct bms_sim_line *line = context;

	if (!IS_ERR_OR_NULL(line->thread))
		kthread_stop(line->thread);
	if (line->domain) {
		irq_dispose_mapping(irq_find_mapping(line->domain, 0));
		irq_domain_remove(line->domain);
	}
	fwnode_handle_put(line->gpio.fwnode);
}

/* Registers the controller of the pack's "gpio" node. Returns NULL if there is no such node. */
struct bms_sim_line *bms_sim_line_register(struct bms_sim_pack *pack)
{
	struct bms_sim_line *line;
	int ret;

	line = devm_kzalloc(pack->dev, sizeof(*line), GFP_KERNEL);
	if (!line)
		return ERR_PTR(-ENOMEM);

	line->gpio.fwnode = device_get_named_child_node(pack->dev, "gpio");
	if (!line->gpio.fwnode)
		return NULL;

	ret = devm_add_action_or_reset(pack->dev, line_remove, line);
	if (ret)
		return ERR_PTR(ret);

	line->pack = pack;
	line->thread = kthread_run(watch, line, "bms-sim-line");
	if (IS_ERR(line->thread))
		return ERR_CAST(line->thread);

	line->domain = irq_domain_create_linear(line->gpio.fwnode, 1, &line_domain_ops, line);
	if (!line->domain)
		return ERR_PTR(-ENOMEM);

	line->gpio.label = dev_name(pack->dev);
	line->gpio.parent = pack->dev;
	line->gpio.owner = THIS_MODULE;
	line->gpio.base = -1;
	line->gpio.ngpio = 1;
	line->gpio.can_sleep = true;
	line->gpio.get = line_get;
	line->gpio.get_direction = line_get_direction;
	line->gpio.to_irq = line_to_irq;
	ret = devm_gpiochip_add_data(pack->dev, &line->gpio, line);

	return ret ? ERR_PTR(ret) : line;
}
