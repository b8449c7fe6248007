// SPDX-License-Identifier: GPL-2.0-only
/*
 * Wires between the chips and the host, as GPIO lines. One from a chip can
 * interrupt on edges or levels. Models run only when somebody looks, so while
 * the interrupt is unmasked a thread looks whenever the level may have changed.
 */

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
	struct irq_domain *domain;
	unsigned int number;
	struct task_struct *thread;
	/* These two are changed in atomic context, without the pack's lock. */
	unsigned long flags;
	unsigned int trigger;

	bool high;
	ktime_t steady_until;
	ktime_t looks_at;
};

struct controller {
	struct bms_sim_pack *pack;
	struct gpio_chip gpio;
	struct irq_domain *domain;
	u32 from_host;
	void (*driven)(struct bms_sim_pack *pack, unsigned int number, bool high);
	struct bms_sim_line lines[];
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
			generic_handle_domain_irq_safe(line->domain, line->number);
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
	struct controller *controller = domain->host_data;

	if (controller->from_host & BIT(number))
		return -EINVAL;

	irq_set_chip_data(irq, &controller->lines[number]);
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
	struct controller *controller = gpiochip_get_data(gpio);

	guard(mutex)(&controller->pack->lock);
	bms_sim_sync(controller->pack);

	return controller->lines[offset].high;
}

static int line_get_direction(struct gpio_chip *gpio, unsigned int offset)
{
	struct controller *controller = gpiochip_get_data(gpio);

	return controller->from_host & BIT(offset) ? GPIO_LINE_DIRECTION_OUT :
						     GPIO_LINE_DIRECTION_IN;
}

static int line_input(struct gpio_chip *gpio, unsigned int offset)
{
	return line_get_direction(gpio, offset) == GPIO_LINE_DIRECTION_IN ? 0 : -EINVAL;
}

static int line_output(struct gpio_chip *gpio, unsigned int offset, int value)
{
	struct controller *controller = gpiochip_get_data(gpio);

	if (line_get_direction(gpio, offset) != GPIO_LINE_DIRECTION_OUT)
		return -EINVAL;

	guard(mutex)(&controller->pack->lock);
	bms_sim_sync(controller->pack);
	controller->lines[offset].high = value;
	controller->driven(controller->pack, offset, value);

	return 0;
}

static BMS_SIM_GPIO_SET_RESULT line_drive(struct gpio_chip *gpio, unsigned int offset, int value)
{
	return (BMS_SIM_GPIO_SET_RESULT)line_output(gpio, offset, value);
}

static int line_to_irq(struct gpio_chip *gpio, unsigned int offset)
{
	struct controller *controller = gpiochip_get_data(gpio);

	return irq_create_mapping(controller->domain, offset);
}

static void controller_remove(void *context)
{
	struct controller *controller = context;

	/* One line's thread must not kick another's that has ended. */
	scoped_guard(mutex, &controller->pack->lock) {
		for (unsigned int number = 0; number < controller->gpio.ngpio; number++)
			clear_bit(LINE_UNMASKED, &controller->lines[number].flags);
	}

	for (unsigned int number = 0; number < controller->gpio.ngpio; number++) {
		if (!IS_ERR_OR_NULL(controller->lines[number].thread))
			kthread_stop(controller->lines[number].thread);
		if (controller->domain)
			irq_dispose_mapping(irq_find_mapping(controller->domain, number));
	}
	if (controller->domain)
		irq_domain_remove(controller->domain);
	fwnode_handle_put(controller->gpio.fwnode);
}

static int start_lines(struct controller *controller)
{
	controller->domain = irq_domain_create_linear(controller->gpio.fwnode,
						      controller->gpio.ngpio, &line_domain_ops,
						      controller);
	if (!controller->domain)
		return -ENOMEM;

	for (unsigned int number = 0; number < controller->gpio.ngpio; number++) {
		struct bms_sim_line *line = &controller->lines[number];

		line->pack = controller->pack;
		line->domain = controller->domain;
		line->number = number;
		line->high = controller->from_host & BIT(number);
		if (line->high)
			continue;

		line->thread = kthread_run(watch, line, "bms-sim-line");
		if (IS_ERR(line->thread))
			return PTR_ERR(line->thread);
	}

	return 0;
}

/**
 * bms_sim_lines_register() - register the controller of the pack's "gpio" node
 * @pack: not locked
 * @count: how many lines it has
 * @from_host: mask of those that the host drives; they are high until it does
 * @driven: called when it does, with the pack locked and brought up to now
 *
 * Return: the first line, NULL if there is no such node, or an error pointer.
 */
struct bms_sim_line *bms_sim_lines_register(struct bms_sim_pack *pack, unsigned int count,
					    u32 from_host,
					    void (*driven)(struct bms_sim_pack *pack,
							   unsigned int number, bool high))
{
	struct controller *controller;
	struct gpio_chip *gpio;
	int ret;

	controller = devm_kzalloc(pack->dev, struct_size(controller, lines, count), GFP_KERNEL);
	if (!controller)
		return ERR_PTR(-ENOMEM);

	gpio = &controller->gpio;
	gpio->fwnode = device_get_named_child_node(pack->dev, "gpio");
	if (!gpio->fwnode)
		return NULL;

	controller->pack = pack;
	controller->from_host = from_host;
	controller->driven = driven;
	gpio->label = dev_name(pack->dev);
	gpio->parent = pack->dev;
	gpio->owner = THIS_MODULE;
	gpio->base = -1;
	gpio->ngpio = count;
	gpio->can_sleep = true;
	gpio->get = line_get;
	gpio->set = line_drive;
	gpio->get_direction = line_get_direction;
	gpio->direction_input = line_input;
	gpio->direction_output = line_output;
	gpio->to_irq = line_to_irq;
	ret = devm_add_action_or_reset(pack->dev, controller_remove, controller) ?:
	      start_lines(controller) ?: devm_gpiochip_add_data(pack->dev, gpio, controller);

	return ret ? ERR_PTR(ret) : controller->lines;
}

/* For a pack whose only line comes from its chip */
struct bms_sim_line *bms_sim_line_register(struct bms_sim_pack *pack)
{
	return bms_sim_lines_register(pack, 1, 0, NULL);
}

struct bms_sim_line *bms_sim_line_at(struct bms_sim_line *first, unsigned int number)
{
	return first ? &first[number] : NULL;
}
