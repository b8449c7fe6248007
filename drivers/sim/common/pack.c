// SPDX-License-Identifier: GPL-2.0-only
/* A pack: its description, its clock and its record of violations. */

#include <linux/debugfs.h>
#include <linux/math64.h>
#include <linux/of.h>
#include <linux/string.h>

#include "../bus/host.h"
#include "charge.h"
#include "knob.h"
#include "outputs.h"
#include "wiring.h"

/* Brings the message on the wire and the chips up to the present. */
void bms_sim_sync(struct bms_sim_pack *pack)
{
	pack->now = bms_sim_now();
	if (pack->link.play)
		pack->link.play(pack->link.bus, pack->now);
	pack->part->model->advance(pack, pack->now);
	bms_sim_charge_sync(pack);
}

/* A triangle wave: 0 at every multiple of the period, @amplitude half way. */
int bms_sim_motion(const struct bms_sim_pack *pack, int amplitude, ktime_t t)
{
	u32 period = pack->motion_period_us;
	u32 phase;

	if (!amplitude)
		return 0;

	div_u64_rem(ktime_to_us(bms_sim_monotonic(t)), period, &phase);

	return div_u64(2ULL * amplitude * min(phase, period - phase), period);
}

static void record_violation(struct bms_sim_pack *pack, const char *who, struct va_format *reason)
{
	pack->violations++;
	snprintf(pack->last_violation, sizeof(pack->last_violation), "%s: %pV", who, reason);
	if (__ratelimit(&pack->log_limit))
		dev_warn(pack->dev, "violation: %s\n", pack->last_violation);
}

/* The host's clock or chip select broke a limit. No fault can cause that. */
void bms_sim_timing_violation(struct bms_sim_pack *pack, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	record_violation(pack, "bus", &(struct va_format){ format, &args });
	va_end(args);
}

/* The host sent what is wrong in any state, unless a bit error has changed this message. */
void bms_sim_violation(struct bms_sim_pack *pack, const char *format, ...)
{
	va_list args;

	if (pack->link.corrupted)
		return;

	va_start(args, format);
	record_violation(pack, "bus", &(struct va_format){ format, &args });
	va_end(args);
}

/* The host broke a rule of one chip, unless it could not have known that chip's state. */
void bms_sim_chip_violation(struct bms_sim_chip *chip, const char *format, ...)
{
	char who[16];
	va_list args;

	if (bms_sim_excused(chip))
		return;

	snprintf(who, sizeof(who), "chip%u", chip->index);
	va_start(args, format);
	record_violation(chip->pack, who, &(struct va_format){ format, &args });
	va_end(args);
}

/* @value holds the default. One that is out of range makes the property required. */
int bms_sim_read_u32(struct bms_sim_pack *pack, const struct device_node *node, const char *name,
		     u32 min, u32 max, u32 *value)
{
	bool unreadable = of_find_property(node, name, NULL) &&
			  of_property_read_u32(node, name, value);

	if (unreadable || *value < min || *value > max)
		return dev_err_probe(pack->dev, -EINVAL, "%pOF: %s must be %u to %u\n",
				     node, name, min, max);

	return 0;
}

/* Counts the packs before this one in the device tree; with @child, those that have that node. */
unsigned int bms_sim_position(const struct bms_sim_pack *pack, const char *child)
{
	struct device_node *node, *bus;
	unsigned int position = 0;

	for_each_matching_node(node, pack->dev->driver->of_match_table) {
		if (node == pack->dev->of_node)
			break;

		bus = child ? of_get_child_by_name(node, child) : NULL;
		if (of_device_is_available(node) && (bus || !child))
			position++;
		of_node_put(bus);
	}
	of_node_put(node);

	return position;
}

static int read_population(struct bms_sim_pack *pack)
{
	static const char name[] = "bms-sim,cell-masks";
	const struct device_node *node = pack->dev->of_node;
	u32 all = GENMASK(pack->part->cells - 1, 0);
	int count = of_property_count_u32_elems(node, name);

	if (of_find_property(node, name, NULL) && count != 1 && count != pack->num_chips)
		return dev_err_probe(pack->dev, -EINVAL, "%pOF: %s must have 1 or %u entries\n",
				     node, name, pack->num_chips);

	for (struct bms_sim_chip *chip = pack->chips; chip < pack->chips_end; chip++) {
		chip->populated = all;
		of_property_read_u32_index(node, name, count == 1 ? 0 : chip - pack->chips,
					   &chip->populated);
		if (!chip->populated || chip->populated & ~all)
			return dev_err_probe(pack->dev, -EINVAL, "%pOF: %s must be 0x1 to %#x\n",
					     node, name, all);
	}

	return 0;
}

static void show_facts(struct seq_file *file, void *context)
{
	const struct bms_sim_pack *pack = context;
	const struct bms_sim_part *part = pack->part;

	seq_printf(file, "part %s\nchips %u\ncells %u\npins %u\n",
		   part->name, pack->num_chips, part->cells, part->pins);
	seq_printf(file, "watchdog_ms %u\nno_neighbours %d\nsurvives_cut %d\n",
		   part->watchdog_ms, part->no_neighbours, part->survives_cut);
	seq_printf(file, "host %s\nring %d\n", pack->host->costs->name, pack->link.ring);
}

static void show_last_violation(struct seq_file *file, void *context)
{
	const struct bms_sim_pack *pack = context;

	seq_printf(file, "%s\n", pack->last_violation);
}

static void add_files(struct bms_sim_pack *pack)
{
	bms_sim_pack_knob(pack, BMS_SIM_KNOB(.show = show_facts, .context = pack), "facts");
	bms_sim_pack_knob(pack, BMS_SIM_COUNTER(&pack->violations), "violations");
	bms_sim_pack_knob(pack, BMS_SIM_KNOB(.show = show_last_violation, .context = pack),
			  "last_violation");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&pack->bend_uv, 0, 1000000), "bend_uv");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&pack->filter_us, 1, 1000000), "filter_us");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&pack->motion_uv, 0, 2000000), "motion_uv");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&pack->motion_mdegc, 0, 100000), "motion_mdegc");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&pack->motion_period_us, 2, INT_MAX),
			  "motion_period_us");
}

static int populate(struct bms_sim_pack *pack)
{
	int ret;

	add_files(pack);
	bms_sim_link_init(pack);
	for (struct bms_sim_chip *chip = pack->chips; chip < pack->chips_end; chip++) {
		chip->pack = pack;
		chip->index = chip - pack->chips;
		bms_sim_chip_init(chip);
	}

	ret = bms_sim_host_probe(pack) ?: bms_sim_charge_probe(pack) ?: bms_sim_wiring_probe(pack);
	if (ret)
		return ret;

	ret = bms_sim_outputs_probe(pack) ?: pack->part->model->probe(pack);
	if (ret)
		return ret;

	guard(mutex)(&pack->lock);
	pack->probed = true;

	return 0;
}

static void remove_files(void *dir)
{
	debugfs_remove(dir);
}

int bms_sim_pack_probe(struct device *dev, const struct bms_sim_part *part, struct dentry *root)
{
	struct bms_sim_pack *pack;
	char name[12];
	int ret;

	pack = devm_kzalloc(dev, sizeof(*pack), GFP_KERNEL);
	if (!pack)
		return -ENOMEM;

	pack->dev = dev;
	pack->part = part;
	pack->now = bms_sim_now();
	pack->num_chips = 1;
	pack->bend_uv = 100000;
	pack->filter_us = 80;
	pack->motion_period_us = USEC_PER_SEC;
	mutex_init(&pack->lock);
	ratelimit_state_init(&pack->log_limit, DEFAULT_RATELIMIT_INTERVAL, DEFAULT_RATELIMIT_BURST);

	ret = bms_sim_read_u32(pack, dev->of_node, "bms-sim,chips", 1, part->max_chips,
			       &pack->num_chips);
	if (ret)
		return ret;

	pack->chips = devm_kcalloc(dev, pack->num_chips, sizeof(*pack->chips), GFP_KERNEL);
	if (!pack->chips)
		return -ENOMEM;

	pack->chips_end = pack->chips + pack->num_chips;
	ret = read_population(pack);
	if (ret)
		return ret;

	snprintf(name, sizeof(name), "%u", bms_sim_position(pack, NULL));
	pack->dir = debugfs_create_dir(name, root);
	ret = populate(pack);
	if (ret) {
		remove_files(pack->dir);
		return ret;
	}

	/* Added last, so that the files go before the state that they point to. */
	return devm_add_action_or_reset(dev, remove_files, pack->dir);
}
