// SPDX-License-Identifier: GPL-2.0-only
/* A pack of MAX1785x: its description, its files and its lines. */

#include <linux/of.h>
#include <linux/string.h>

#include "../bus/line.h"
#include "../common/knob.h"
#include "max1785x.h"

/* Each bridge has two. */
enum { LINE_INT, LINE_SHDN, LINES_PER_BRIDGE };

#define CHOICE(field, ...)	{ #field, offsetof(struct max_choices, field), __VA_ARGS__ }
#define EITHER_WAY(field)	CHOICE(field, 0, 0, 1)
#define REGISTER_BITS(field)	CHOICE(field, 0, 0, U16_MAX, true)

/* Each is a file, and with dashes a property. */
static const struct choice {
	const char *name;
	size_t offset;
	u32 usual;
	u32 min;
	u32 max;
	bool is_mask;
} choices[] = {
	EITHER_WAY(down_readall_farthest_first),
	EITHER_WAY(helloall_wraps),
	EITHER_WAY(scancfg_swapped),
	EITHER_WAY(diag_swapped),
	EITHER_WAY(rx_byte_clears),
	EITHER_WAY(stop_needs_slot),
	EITHER_WAY(disabled_keep_results),
	EITHER_WAY(other_die_formula),
	EITHER_WAY(bipolar_signed),
	EITHER_WAY(locked_chips_count),
	EITHER_WAY(switch_test_masked),
	EITHER_WAY(comparator_no_datardy),
	EITHER_WAY(no_loopback_cable),
	EITHER_WAY(no_internal_loopback),
	EITHER_WAY(loopback_passes_up),
	EITHER_WAY(loopback_leaves_fragment),
	EITHER_WAY(gpiocfg_swapped),
	EITHER_WAY(bridge_loses_frame),
	CHOICE(bridge_start_us, 2000, 0, 100000),
	CHOICE(scan_permille, 1000, 500, 2000),
	CHOICE(wake_us, 900, 1, 2000),
	CHOICE(power_down_ms, 20, 1, 10000),
	CHOICE(open_wire_settling_us, 5000, 1, 1000000),
	CHOICE(switch_drop_microvolt, 200000, 0, 2500000),
	CHOICE(absolute_aux_microvolt, 1250000, 1000000, 3300000),
	REGISTER_BITS(power_up_status3),
	REGISTER_BITS(power_up_fmea1),
	REGISTER_BITS(power_up_fmea2),
};

static int add_choice(struct max_pack *mp, const struct choice *choice)
{
	const struct device_node *node = mp->pack->dev->of_node;
	int *value = (void *)&mp->choices + choice->offset;
	struct bms_sim_knob knob = { .min = choice->min, .max = choice->max };
	u32 chosen = choice->usual;
	char property[48];
	int ret = 0;

	snprintf(property, sizeof(property), "bms-sim,%s", choice->name);
	strreplace(property, '_', '-');
	if (choice->max == 1)
		chosen = of_property_read_bool(node, property);
	else
		ret = bms_sim_read_u32(mp->pack, node, property, choice->min, choice->max, &chosen);

	*value = chosen;
	if (choice->is_mask)
		knob.mask = (u32 *)value;
	else
		knob.number = value;
	bms_sim_pack_knob(mp->pack, &knob, "%s", choice->name);

	return ret;
}

static void max_advance(struct bms_sim_pack *pack, ktime_t t)
{
	struct max_pack *mp = pack->priv;

	max_sim_run(mp, t);
	/* A file may have changed the cable. */
	max_sim_route(mp);
	for (unsigned int path = 0; path < mp->num_bridges; path++) {
		max17841_sim_update(mp->bridges[path]);
		max17841_sim_drive_interrupt(mp->bridges[path]);
	}
	for (struct max_monitor *mon = mp->monitors; mon < mp->monitors_end; mon++)
		max_sim_catch_up(mon, mp->now);
}

static void max_reset(struct bms_sim_chip *chip, ktime_t t)
{
	struct max_pack *mp = chip->pack->priv;
	struct max_monitor *mon = &mp->monitors[chip->index];

	max_sim_reset(mon, t);
	max_sim_set_unnoticed_reset(mon, true);
	if (mon->awake)
		max_sim_latch_power_up_alerts(mon);
}

static void shdn_driven(struct bms_sim_pack *pack, unsigned int number, bool high)
{
	struct max_pack *mp = pack->priv;

	max17841_sim_shut_down(mp->bridges[number / LINES_PER_BRIDGE], !high);
}

static void break_written(void *context)
{
	struct max_pack *mp = context;

	if (max_sim_cable_is_cut(mp))
		bms_sim_disturb(mp->pack);
}

static void hang_written(void *context)
{
	struct max_monitor *mon = context;

	mon->scan.excused = true;
	if (mon->scan.next && mon->due[MAX_TIMER_SCAN] == BMS_SIM_NEVER)
		mon->due[MAX_TIMER_SCAN] = mon->mp->now;
}

/* An alert latches even if its cause is gone before the next message. */
static void fmea_written(void *context)
{
	struct max_monitor *mon = context;

	if (mon->awake)
		max_sim_alerts(mon);
}

static noinline_for_stack void add_pack_files(struct max_pack *mp)
{
	struct bms_sim_pack *pack = mp->pack;

	for (unsigned int path = 0; path < MAX_PATHS; path++) {
		mp->broken_link[path] = -1;
		bms_sim_pack_knob(pack, BMS_SIM_KNOB(.number = &mp->broken_link[path], .min = -1,
						     .max = pack->num_chips,
						     .written = break_written, .context = mp),
				  "%s_break", path == MAX_UP ? "up" : "down");
	}
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&mp->damaged_hellos, 0, INT_MAX), "damaged_hellos");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&mp->zero_replies, 0, INT_MAX), "zero_replies");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&mp->overflow_replies, 0, INT_MAX),
			  "overflow_replies");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&mp->reply_delay_us, 0, 10 * USEC_PER_SEC),
			  "reply_delay_us");
	bms_sim_pack_knob(pack, BMS_SIM_COUNTER(&mp->uart_messages), "uart_messages");
}

static noinline_for_stack void add_monitor(struct max_pack *mp, struct bms_sim_chip *chip,
					   bool is_17852)
{
	struct max_monitor *mon = &mp->monitors[chip->index];

	mon->chip = chip;
	mon->mp = mp;
	mon->is_17852 = is_17852;
	mon->model = is_17852 ? 0x852 : 0x853;
	/* Neither half is in the order of the chain. */
	mon->id = 0x9e3779b1 * (chip->index + 1);
	mon->power_due = BMS_SIM_NEVER;
	mp->has_17852 |= is_17852;
	chip->divider_uv = MAX_VAA_UV;
	max_sim_reset(mon, mp->now);

	bms_sim_chip_knob(chip, BMS_SIM_KNOB(.number = &mon->awake), "awake");
	bms_sim_chip_knob(chip, BMS_SIM_MASK(&mon->id, 0), "id");
	bms_sim_chip_knob(chip, BMS_SIM_MASK(&mon->model, 0xfff), "model");
	bms_sim_chip_knob(chip, BMS_SIM_KNOB(.mask = &mon->fmea1_faults, .max = U16_MAX,
					     .written = fmea_written, .context = mon), "fmea1");
	bms_sim_chip_knob(chip, BMS_SIM_KNOB(.mask = &mon->fmea2_faults, .max = U16_MAX,
					     .written = fmea_written, .context = mon), "fmea2");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&mon->block_error_uv, -65000000, 65000000),
			  "block_error_uv");
	bms_sim_chip_knob(chip, BMS_SIM_KNOB(.number = &mon->scan_hangs, .max = 1,
					     .written = hang_written, .context = mon),
			  "scan_hangs");
}

static int add_bridges(struct max_pack *mp)
{
	struct bms_sim_spi_target *targets[MAX_PATHS];
	struct bms_sim_pack *pack = mp->pack;
	struct bms_sim_line *lines;
	u32 shdn_lines = 0;

	mp->num_bridges = 1 + of_property_read_bool(pack->dev->of_node, "bms-sim,second-bridge");
	for (unsigned int path = 0; path < mp->num_bridges; path++) {
		struct max_bridge *bridge = devm_kzalloc(pack->dev, sizeof(*bridge), GFP_KERNEL);

		if (!bridge)
			return -ENOMEM;

		bridge->mp = mp;
		bridge->path = path;
		mp->bridges[path] = bridge;
		targets[path] = &bridge->target;
		shdn_lines |= BIT(LINES_PER_BRIDGE * path + LINE_SHDN);
	}
	for (unsigned int path = 0; path < mp->num_bridges; path++)
		max17841_sim_init(mp->bridges[path]);

	lines = bms_sim_lines_register(pack, LINES_PER_BRIDGE * mp->num_bridges, shdn_lines,
				       shdn_driven);
	if (IS_ERR(lines))
		return PTR_ERR(lines);

	scoped_guard(mutex, &pack->lock) {
		for (unsigned int path = 0; path < mp->num_bridges; path++)
			mp->bridges[path]->interrupt =
				bms_sim_line_at(lines, LINES_PER_BRIDGE * path + LINE_INT);
		bms_sim_sync(pack);
	}

	return bms_sim_spi_register(pack, targets, mp->num_bridges);
}

static int max_probe(struct bms_sim_pack *pack)
{
	const struct device_node *node = pack->dev->of_node;
	bool is_17852 = pack->part == &bms_sim_max17852;
	struct max_pack *mp;
	u32 others = 0;
	int ret;

	mp = devm_kzalloc(pack->dev, struct_size(mp, monitors, pack->num_chips), GFP_KERNEL);
	if (!mp)
		return -ENOMEM;

	mp->pack = pack;
	mp->monitors_end = mp->monitors + pack->num_chips;
	mp->now = pack->now;
	mp->part = *pack->part;
	pack->part = &mp->part;
	pack->priv = mp;
	max_sim_pec_init(mp);

	ret = bms_sim_read_u32(pack, node, "bms-sim,other-part-mask", 0,
			       GENMASK(pack->num_chips - 1, 0), &others) ?:
	      bms_sim_read_u32(pack, node, "bms-sim,watchdog-ms", 1, INT_MAX,
			       &mp->part.watchdog_ms);
	for (unsigned int n = 0; !ret && n < ARRAY_SIZE(choices); n++)
		ret = add_choice(mp, &choices[n]);
	if (ret)
		return ret;

	mp->part.survives_cut = mp->choices.no_loopback_cable;
	add_pack_files(mp);
	for (struct bms_sim_chip *chip = pack->chips; chip < pack->chips_end; chip++)
		add_monitor(mp, chip, is_17852 ^ (others >> chip->index & 1));

	return add_bridges(mp);
}

static const struct bms_sim_model max_model = {
	.probe = max_probe,
	.advance = max_advance,
	.reset = max_reset,
};

#define MAX_PART(its_name, its_pins) {		\
	.name = its_name,			\
	.model = &max_model,			\
	.max_chips = BMS_SIM_MAX_CHIPS,		\
	.cells = MAX_CELLS,			\
	.pins = its_pins,			\
	.watchdog_ms = 2000,			\
	.no_neighbours = true,			\
}

const struct bms_sim_part bms_sim_max17852 = MAX_PART("max17852", 4);
const struct bms_sim_part bms_sim_max17853 = MAX_PART("max17853", MAX_AUX_PINS);
