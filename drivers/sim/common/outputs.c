// SPDX-License-Identifier: GPL-2.0-only
/*
 * The host's pins for a supervisor's OK and heartbeat lines, and a record of
 * their edges. Like a processor's own pins they can be set in any context, and
 * keep their level when the driver lets go of them.
 */

#include <linux/gpio/driver.h>
#include <linux/module.h>
#include <linux/property.h>
#include <linux/spinlock.h>

#include "knob.h"
#include "outputs.h"

enum { OUTPUT_OK, OUTPUT_HEARTBEAT, OUTPUT_COUNT };

/* Times are CLOCK_MONOTONIC in ns, or 0 for never. */
struct output {
	bool driven;
	u64 high;
	u64 edges;
	u64 edge_ns;
	u64 fell_ns;
};

struct outputs {
	struct gpio_chip gpio;
	/* Protects @lines. The pack's lock cannot be taken in a panic. */
	spinlock_t lock;
	struct output lines[OUTPUT_COUNT];
};

struct output_file {
	struct outputs *outputs;
	const u64 *value;
};

static void set_level(struct gpio_chip *gpio, unsigned int number, bool high)
{
	struct outputs *outputs = gpiochip_get_data(gpio);
	struct output *line = &outputs->lines[number];
	unsigned long flags;
	bool changed;

	spin_lock_irqsave(&outputs->lock, flags);
	changed = line->high != high;
	if (changed) {
		line->high = high;
		line->edges++;
		line->edge_ns = ktime_get_mono_fast_ns();
		if (!high)
			line->fell_ns = line->edge_ns;
	}
	spin_unlock_irqrestore(&outputs->lock, flags);

	/* After a shutdown or a panic, only the log can tell. */
	if (changed && number == OUTPUT_OK)
		dev_info(gpio->parent, "the OK line is %s\n", high ? "high" : "low");
}

static struct output *line_of(struct gpio_chip *gpio, unsigned int number)
{
	struct outputs *outputs = gpiochip_get_data(gpio);

	return &outputs->lines[number];
}

static int output_get(struct gpio_chip *gpio, unsigned int number)
{
	return line_of(gpio, number)->high;
}

static BMS_SIM_GPIO_SET_RESULT output_set(struct gpio_chip *gpio, unsigned int number, int value)
{
	might_sleep_if(gpio->can_sleep);
	if (line_of(gpio, number)->driven)
		set_level(gpio, number, value);

	return (BMS_SIM_GPIO_SET_RESULT)0;
}

static int output_get_direction(struct gpio_chip *gpio, unsigned int number)
{
	return line_of(gpio, number)->driven ? GPIO_LINE_DIRECTION_OUT : GPIO_LINE_DIRECTION_IN;
}

/* The board pulls both lines down. */
static int output_release(struct gpio_chip *gpio, unsigned int number)
{
	line_of(gpio, number)->driven = false;
	set_level(gpio, number, false);

	return 0;
}

static int output_drive(struct gpio_chip *gpio, unsigned int number, int value)
{
	line_of(gpio, number)->driven = true;
	set_level(gpio, number, value);

	return 0;
}

static void show_value(struct seq_file *file, void *context)
{
	const struct output_file *source = context;
	u64 value;

	spin_lock_irq(&source->outputs->lock);
	value = *source->value;
	spin_unlock_irq(&source->outputs->lock);
	seq_printf(file, "%llu\n", value);
}

static void add_file(struct bms_sim_pack *pack, struct outputs *outputs, const u64 *value,
		     const char *name)
{
	struct output_file *source = devm_kmalloc(pack->dev, sizeof(*source), GFP_KERNEL);

	if (!source)
		return;

	*source = (struct output_file){ outputs, value };
	bms_sim_pack_knob(pack, BMS_SIM_KNOB(.show = show_value, .context = source), "%s", name);
}

static void add_files(struct bms_sim_pack *pack, struct outputs *outputs)
{
	const struct output *heartbeat = &outputs->lines[OUTPUT_HEARTBEAT];
	const struct output *ok = &outputs->lines[OUTPUT_OK];

	add_file(pack, outputs, &ok->high, "ok_line");
	add_file(pack, outputs, &ok->edges, "ok_edges");
	add_file(pack, outputs, &ok->edge_ns, "ok_edge_ns");
	add_file(pack, outputs, &ok->fell_ns, "ok_fell_ns");
	add_file(pack, outputs, &heartbeat->edges, "heartbeat_edges");
	add_file(pack, outputs, &heartbeat->edge_ns, "heartbeat_edge_ns");
}

static void put_node(void *node)
{
	fwnode_handle_put(node);
}

/* Registers the controller of the pack's "outputs" node, if it has one. */
int bms_sim_outputs_probe(struct bms_sim_pack *pack)
{
	struct fwnode_handle *node = device_get_named_child_node(pack->dev, "outputs");
	struct outputs *outputs;
	int ret;

	if (!node)
		return 0;

	ret = devm_add_action_or_reset(pack->dev, put_node, node);
	if (ret)
		return ret;

	outputs = devm_kzalloc(pack->dev, sizeof(*outputs), GFP_KERNEL);
	if (!outputs)
		return -ENOMEM;

	spin_lock_init(&outputs->lock);
	outputs->gpio = (struct gpio_chip){
		.label = "bms-sim-outputs",
		.parent = pack->dev,
		.fwnode = node,
		.owner = THIS_MODULE,
		.base = -1,
		.ngpio = OUTPUT_COUNT,
		.can_sleep = fwnode_property_read_bool(node, "bms-sim,expander"),
		.get = output_get,
		.set = output_set,
		.get_direction = output_get_direction,
		.direction_input = output_release,
		.direction_output = output_drive,
	};
	add_files(pack, outputs);

	return devm_gpiochip_add_data(pack->dev, &outputs->gpio, outputs);
}
