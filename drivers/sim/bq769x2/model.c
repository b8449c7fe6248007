// SPDX-License-Identifier: GPL-2.0-only
/* The BQ769x2: its parts, its description and its files. */

#include <linux/of.h>
#include <linux/string.h>

#include "../common/knob.h"
#include "bq769x2.h"

/* The cells powered the chip before the host started; by now an idle one sleeps. */
#define AGE_AT_PROBE_NS	BMS_SIM_MS(2500)
#define REG18_UV	1800000
#define MAX_PIN_UV	120000000

#define FIELD(member, ...)	{ #member, offsetof(struct bq_sim, member), __VA_ARGS__ }

/* @other is the value under bms-sim,other-assumptions. */
static const struct {
	const char *name;
	size_t offset;
	int min;
	int max;
	int usual;
	int other;
} choices[] = {
	FIELD(alarms_relatch, 0, 1, 0, 1),
	FIELD(scan_bits_late, 0, 1, 0, 0),
	FIELD(i2c_tears, 0, 1, 0, 1),
	FIELD(first_transfer_nack, 0, 1, 0, 1),
	FIELD(bad_crc_voids_write, 0, 1, 0, 1),
	FIELD(commands_echo, 0, 1, 0, 1),
	FIELD(lone_high_byte_runs, 0, 1, 0, 1),
	FIELD(window_advances, 0, 1, 1, 0),
	FIELD(subcommand_permille, 100, 100000, 1000, 2000),
	FIELD(boot_silence_us, 0, 1000000, 22000, 0),
	FIELD(pins_spread, 0, 1, 0, 1),
	FIELD(unlisted_byte, 0, U8_MAX, 0, 0xa5),
	FIELD(unused_pin_code, S16_MIN, S16_MAX, 0, 2982),
	FIELD(open_mdegc, -BQ_ZERO_CELSIUS_MK, 0, -100000, -55000),
	FIELD(short_mdegc, 100000, 1000000, 300000, 160000),
	FIELD(overrange_negative, 0, 1, 1, 0),
	FIELD(gain_constant, 70000, 80000, 75684, 75684),
	FIELD(update_keeps_blocks, 0, 1, 0, 1),
	FIELD(update_keeps_charge, 0, 1, 1, 0),
	FIELD(update_sets_speed, 0, 1, 0, 1),
	FIELD(sum_in_centivolts, 0, 1, 0, 1),
	FIELD(version_bytes, 6, 11, 11, 6),
	FIELD(unsealed_updates, 0, 1, 0, 1),
	FIELD(update_entry_us, 100, 100000, 2000, 4000),
	FIELD(fet_enable_sticks, 0, 1, 0, 0),
	FIELD(fet_control_apart, 0, 1, 0, 1),
	FIELD(not_ready_permille, 0, 1000, 0, 0),
	FIELD(not_ready_us, 1, 100000, 500, 500),
	FIELD(bad_mask_voids, 0, 1, 0, 1),
	FIELD(balance_at_once, BQ_PROMPT_NEVER, BQ_PROMPT_ALWAYS, BQ_PROMPT_NEVER,
	      BQ_PROMPT_ALWAYS),
};

static const struct {
	const char *name;
	size_t offset;
} counters[] = {
	FIELD(config_updates), FIELD(memory_writes), FIELD(writes_outside_update),
	FIELD(otp_writes), FIELD(fuse_blown), FIELD(seals), FIELD(resets),
	FIELD(bus_swaps), FIELD(fet_openings), FIELD(not_ready_frames),
};

static const struct bq_part *part_of(const struct bms_sim_pack *pack)
{
	return container_of(pack->part, struct bq_part, part);
}

static void bq_advance(struct bms_sim_pack *pack, ktime_t t)
{
	struct bq_sim *bq = pack->priv;

	bq_sim_run(bq, t);
	bq_sim_adc_integrate(bq);
	bq_sim_compare(bq);
	bq_sim_drive_alert(bq);
}

static void bq_power_up(struct bms_sim_chip *chip, ktime_t t)
{
	struct bq_sim *bq = chip->pack->priv;

	bq->now = t;
	bq_sim_reset(bq);
}

static void reset_by_fault(struct bq_sim *bq)
{
	bms_sim_disturb(bq->chip->pack);
	bq->chip->unconfigured = true;
	bq_sim_reset(bq);
}

static void watchdog_written(void *context)
{
	struct bq_sim *bq = context;

	reset_by_fault(bq);
	bq->state.por = false;
	bq->state.watchdog_bit = true;
}

static void charger_written(void *context)
{
	struct bq_sim *bq = context;

	if (bq->mode == BQ_SHUTDOWN)
		reset_by_fault(bq);
	else if (bq->mode == BQ_DEEPSLEEP)
		bq_sim_resume(bq);
	else
		bq_sim_wake(bq);
}

static void wake_pin_written(void *context)
{
	struct bq_sim *bq = context;

	if (!bq_sim_wake_pin_is_active(bq))
		bq->state.soft_shutdown = false;
	else if (bq->mode == BQ_SHUTDOWN && !bq->state.soft_shutdown)
		reset_by_fault(bq);
}

static void attached_written(void *context)
{
	struct bq_sim *bq = context;

	if (bq->charger_attached)
		charger_written(bq);
	else
		wake_pin_written(bq);
}

static void replace_written(void *context)
{
	struct bq_sim *bq = context;

	memcpy(bq->otp, bq->first_otp, sizeof(bq->otp));
	memset(bq->manufacturer_data, 0, sizeof(bq->manufacturer_data));
	bq->fuse_blown = false;
	reset_by_fault(bq);
}

static void show_mode(struct seq_file *file, void *context)
{
	static const char *const names[] = {
		"normal", "sleep", "config_update", "deepsleep", "shutdown",
	};
	const struct bq_sim *bq = context;

	seq_printf(file, "%s%s\n", bq->state.soft_shutdown ? "soft_" : "", names[bq->mode]);
}

static void show_security(struct seq_file *file, void *context)
{
	static const char *const names[] = { "full_access", "unsealed", "sealed" };
	const struct bq_sim *bq = context;

	seq_printf(file, "%s\n", names[bq->state.security - BQ_FULLACCESS]);
}

static void show_bus(struct seq_file *file, void *context)
{
	static const char *const names[] = { "none", "i2c", "spi" };
	const struct bq_sim *bq = context;

	seq_printf(file, "%s%s\n", names[bq->port.bus], bq->port.crc ? "_crc" : "");
}

static void show_alert(struct seq_file *file, void *bq)
{
	seq_printf(file, "%d\n", bq_sim_alert_is_asserted(bq));
}

static void show_loop(struct seq_file *file, void *bq)
{
	seq_printf(file, "%lld\n", ktime_to_us(bq_sim_loop_ns(bq)));
}

static void show_memory(struct seq_file *file, void *memory)
{
	seq_write(file, memory, BQ_MEMORY_BYTES);
}

static noinline_for_stack void add_state_files(struct bq_sim *bq)
{
	static const struct {
		const char *name;
		void (*show)(struct seq_file *file, void *context);
	} texts[] = {
		{ "mode", show_mode }, { "security", show_security }, { "bus", show_bus },
		{ "alert", show_alert }, { "loop_us", show_loop },
	};
	struct bms_sim_chip *chip = bq->chip;

	for (unsigned int i = 0; i < ARRAY_SIZE(texts); i++)
		bms_sim_chip_knob(chip, BMS_SIM_KNOB(.show = texts[i].show, .context = bq),
				  "%s", texts[i].name);
	for (unsigned int i = 0; i < ARRAY_SIZE(counters); i++)
		bms_sim_chip_knob(chip, BMS_SIM_COUNTER((void *)bq + counters[i].offset),
				  "%s", counters[i].name);
	bms_sim_chip_knob(chip, BMS_SIM_KNOB(.show = show_memory, .context = bq->memory),
			  "data_memory");
	bms_sim_chip_knob(chip, BMS_SIM_MASK(&bq->fets, 0), "fets");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&chip->pack->current_ua, -BMS_SIM_MAX_UA,
					       BMS_SIM_MAX_UA), "current_ua");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&bq->pack_uv, 0, MAX_PIN_UV), "pack_uv");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&bq->load_uv, 0, MAX_PIN_UV), "load_uv");
}

static noinline_for_stack void add_wake_files(struct bq_sim *bq)
{
	struct bms_sim_chip *chip = bq->chip;

	bms_sim_chip_knob(chip, BMS_SIM_BUTTON(charger_written, bq), "charger");
	bms_sim_chip_knob(chip, BMS_SIM_KNOB(.number = &bq->charger_attached, .max = 1,
					     .written = attached_written, .context = bq),
			  "charger_attached");
	bms_sim_chip_knob(chip, BMS_SIM_KNOB(.number = &bq->ts2_low, .max = 1,
					     .written = wake_pin_written, .context = bq),
			  "ts2_low");
}

static noinline_for_stack void add_fault_files(struct bq_sim *bq)
{
	struct bms_sim_chip *chip = bq->chip;

	bms_sim_chip_knob(chip, BMS_SIM_MASK(&bq->raised_alerts, 0xf8f7fc), "raised_alerts");
	bms_sim_chip_knob(chip, BMS_SIM_MASK(&bq->raised_faults, 0xf6f7fc), "raised_faults");
	bms_sim_chip_knob(chip, BMS_SIM_MASK(&bq->raised_pf_alerts, 0x01789fdf),
			  "raised_pf_alerts");
	bms_sim_chip_knob(chip, BMS_SIM_MASK(&bq->raised_pf, 0x01ff9fdf), "raised_pf");
	bms_sim_chip_knob(chip, BMS_SIM_MASK(&bq->state.fet_blocks, U8_MAX), "fet_blocks");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&bq->drop_comm_after, 0, INT_MAX),
			  "drop_comm_after");
	bms_sim_chip_knob(chip, BMS_SIM_FLAG(&bq->ignore_memory_writes), "ignore_memory_writes");
	bms_sim_chip_knob(chip, BMS_SIM_MASK(&bq->stuck_address, U16_MAX), "stuck_address");
	bms_sim_chip_knob(chip, BMS_SIM_BUTTON(watchdog_written, bq), "watchdog_reset");
	bms_sim_chip_knob(chip, BMS_SIM_BUTTON(replace_written, bq), "replace");
}

static noinline_for_stack void add_converter_faults(struct bq_sim *bq)
{
	struct bms_sim_chip *chip = bq->chip;

	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&bq->reference_permille, 500, 2000),
			  "reference_permille");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&bq->vss_counts, S16_MIN, S16_MAX), "vss_counts");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&bq->stack_error_uv, -MAX_PIN_UV, MAX_PIN_UV),
			  "stack_error_uv");
}

static noinline_for_stack void add_choices(struct bq_sim *bq, bool other)
{
	struct bms_sim_pack *pack = bq->chip->pack;

	for (unsigned int i = 0; i < ARRAY_SIZE(choices); i++) {
		int *value = (void *)bq + choices[i].offset;

		*value = other ? choices[i].other : choices[i].usual;
		bms_sim_pack_knob(pack, BMS_SIM_NUMBER(value, choices[i].min, choices[i].max),
				  "%s", choices[i].name);
	}
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&bq->i2c.stretch_us, 0, USEC_PER_SEC), "stretch_us");

	bq->device_number = other ? part_of(pack)->other_device_number :
				    part_of(pack)->device_number;
	bms_sim_pack_knob(pack, BMS_SIM_MASK(&bq->device_number, U16_MAX), "device_number");

	bq->clock_permille = other ? 970 : 1000;
	bms_sim_chip_knob(bq->chip, BMS_SIM_NUMBER(&bq->clock_permille, 900, 1100),
			  "clock_permille");
}

static int describe(struct bq_sim *bq)
{
	struct bms_sim_pack *pack = bq->chip->pack;
	const struct device_node *node = pack->dev->of_node;
	struct device_node *spi = of_get_child_by_name(node, "spi");
	int stack_uv = 0;

	bq->wired_bus = spi ? BQ_SPI : BQ_I2C;
	of_node_put(spi);
	bq->default_crc = of_property_read_bool(node, "bms-sim,crc");
	bq->alert_pull_up = of_property_read_bool(node, "bms-sim,alert-pull-up");
	add_choices(bq, of_property_read_bool(node, "bms-sim,other-assumptions"));

	for (unsigned int cell = 0; cell < pack->part->cells; cell++)
		stack_uv += bq->chip->cell[cell].uv;
	bq->pack_uv = stack_uv - 120000;
	bq->load_uv = stack_uv - 250000;
	bq->shunt_uohm = 1000;
	bq->reference_permille = 1000;

	return bms_sim_read_u32(pack, node, "bms-sim,shunt-micro-ohms", 10, 1000000,
				&bq->shunt_uohm) ?: bq_sim_memory_probe(bq);
}

static int bq_probe(struct bms_sim_pack *pack)
{
	struct bms_sim_spi_target *target;
	struct bms_sim_line *alert;
	struct bq_sim *bq;
	int ret;

	bq = devm_kzalloc(pack->dev, sizeof(*bq), GFP_KERNEL);
	if (!bq)
		return -ENOMEM;

	pack->priv = bq;
	bq->chip = pack->chips;
	bq->chip->divider_uv = REG18_UV;
	bq->channels = part_of(pack)->channels;
	bq_sim_bus_init(bq);
	ret = describe(bq);
	if (ret)
		return ret;

	memcpy(bq->otp, bq->first_otp, sizeof(bq->otp));
	bq_power_up(bq->chip, pack->now - AGE_AT_PROBE_NS);
	bq_advance(pack, pack->now);
	bq->chip->conversions = 0;
	bq->resets = 0;
	bq->fet_openings = 0;
	add_state_files(bq);
	add_wake_files(bq);
	add_fault_files(bq);
	add_converter_faults(bq);

	alert = bms_sim_line_register(pack);
	if (IS_ERR(alert))
		return PTR_ERR(alert);

	scoped_guard(mutex, &pack->lock) {
		bq->alert = alert;
		bq_sim_drive_alert(bq);
	}

	if (bq->wired_bus == BQ_I2C)
		return bms_sim_i2c_register(pack, &bq->i2c);

	target = &bq->spi;

	return bms_sim_i2c_register(pack, NULL) ?: bms_sim_spi_register(pack, &target, 1);
}

static const struct bms_sim_model bq_model = {
	.probe = bq_probe,
	.advance = bq_advance,
	.reset = bq_power_up,
};

/* The watchdog is the default Cell Balance Interval. */
#define BQ_PART(its_name, its_cells) {		\
	.name = its_name,			\
	.model = &bq_model,			\
	.max_chips = 1,				\
	.cells = its_cells,			\
	.pins = BQ_PINS,			\
	.watchdog_ms = 20000,			\
}

const struct bq_part bms_sim_bq76942 = { BQ_PART("bq76942", 10), 0x03ff, 0x7694, 0x7694 };
const struct bq_part bms_sim_bq76952 = { BQ_PART("bq76952", 16), 0xffff, 0x7695, 0x7695 };
/* No source gives these parts' numbers. Each has a sibling's, or else one that is made up. */
const struct bq_part bms_sim_bq769142 = { BQ_PART("bq769142", 14), 0xafff, 0x7694, 0x7614 };
const struct bq_part bms_sim_bq76972 = { BQ_PART("bq76972", 16), 0xffff, 0x7695, 0x7697 };
