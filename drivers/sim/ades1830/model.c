// SPDX-License-Identifier: GPL-2.0-only
/* An emulated chain of ADES1830: its parts, its limits and its files. */

#include <linux/of.h>
#include <linux/spi/spi.h>

#include "../common/knob.h"
#include "ades1830.h"

#define FIRST_SERIAL_NUMBER	0xadff68300600ULL
#define MAX_SERIAL_NUMBER	GENMASK_ULL(47, 0)

static void ades_power_up(struct bms_sim_chip *chip, ktime_t t)
{
	ades_sim_sleep(to_ades_chip(chip), true, t);
}

static void shutdown_written(void *context)
{
	struct ades_chip *ac = context;

	ac->live.flags |= ADES_THSD;
	if (!ac->ades->other_assumptions)
		ades_sim_default_config(ac, ac->chip->pack->now);
}

static void show_serial_number(struct seq_file *file, void *context)
{
	const struct ades_chip *ac = context;

	seq_printf(file, "0x%012llx\n", ades_sim_serial_number(ac));
}

static void add_chip_files(struct ades_chip *ac)
{
	struct bms_sim_chip *chip = ac->chip;

	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&chip->divider_uv, 0, 6000000), "ref2_uv");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&ac->va_uv, 0, 6000000), "va_uv");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&ac->vd_uv, 0, 6000000), "vd_uv");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&ac->clock_permille, 900, 1100), "clock_permille");
	bms_sim_chip_knob(chip, BMS_SIM_KNOB(.show = show_serial_number, .context = ac),
			  "serial_number");
}

static noinline_for_stack void add_fault_files(struct ades_chip *ac)
{
	struct bms_sim_chip *chip = ac->chip;

	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&ac->aux2_offset_uv, -1000000, 1000000),
			  "aux2_offset_uv");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&ac->drop_unsnap, 0, INT_MAX), "drop_unsnap");
	bms_sim_chip_knob(chip, BMS_SIM_FLAG(&ac->c_stopped), "c_stopped");
	bms_sim_chip_knob(chip, BMS_SIM_FLAG(&ac->accepts_bad_pec), "accepts_bad_pec");
	bms_sim_chip_knob(chip, BMS_SIM_MASK(&ac->open_pins, GENMASK(ADES_PINS - 1, 0)),
			  "open_pins");
	bms_sim_chip_knob(chip, BMS_SIM_MASK(&ac->raised_flags, 0xffff), "raised_flags");
	bms_sim_chip_knob(chip, BMS_SIM_MASK(&ac->dead_flags, 0xffff), "dead_flags");
	bms_sim_chip_knob(chip, BMS_SIM_MASK(&ac->dead_clears, 3), "dead_clears");
	bms_sim_chip_knob(chip, BMS_SIM_BUTTON(shutdown_written, ac), "thermal_shutdown");
	for (unsigned int cell = 0; cell < ADES_CELLS; cell++)
		bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&ac->s_offset_uv[cell], -1000000, 1000000),
				  "s%u_offset_uv", cell + 1);
}

static void pec_test_written(void *context)
{
	struct ades_pack *ades = context;

	ades->chain.allows_pec_test = !ades->pec_test_is_violation;
}

static noinline_for_stack void add_pack_files(struct bms_sim_pack *pack)
{
	static const char *const needs[] = { "nothing", "conversion", "s_conversion", NULL };
	struct ades_pack *ades = pack->priv;

	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&ades->first_conversion_us, 0, 100000),
			  "first_conversion_us");
	bms_sim_pack_knob(pack, BMS_SIM_KNOB(.number = &ades->supply_flags_need, .words = needs),
			  "supply_flags_need");
	bms_sim_pack_knob(pack, BMS_SIM_MASK(&ades->forced_supply_flags,
					     ADES_SUPPLY_UV | ADES_SUPPLY_OV),
			  "forced_supply_flags");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&ades->pin_test_na, 0, 10000000), "pin_test_na");
	bms_sim_pack_knob(pack, BMS_SIM_FLAG(&ades->slowest_aux), "slowest_aux");
	bms_sim_pack_knob(pack, BMS_SIM_FLAG(&ades->reset_values_need_refon),
			  "reset_values_need_refon");
	bms_sim_pack_knob(pack, BMS_SIM_KNOB(.number = &ades->pec_test_is_violation, .max = 1,
					     .written = pec_test_written, .context = ades),
			  "pec_test_is_violation");
	if (pack->link.ring)
		bms_sim_pack_knob(pack, BMS_SIM_FLAG(&ades->chain.ripples_from_far_end),
				  "ripples_from_far_end");
}

static int read_serial_numbers(struct bms_sim_pack *pack)
{
	static const char name[] = "bms-sim,serial-numbers";
	const struct device_node *node = pack->dev->of_node;
	struct ades_pack *ades = pack->priv;

	ades->serial_numbers_given = of_find_property(node, name, NULL);
	if (ades->serial_numbers_given &&
	    of_property_count_u64_elems(node, name) != pack->num_chips)
		return dev_err_probe(pack->dev, -EINVAL, "%pOF: %s must have %u entries\n",
				     node, name, pack->num_chips);

	for (struct bms_sim_chip *chip = pack->chips; chip < pack->chips_end; chip++) {
		u64 *number = &to_ades_chip(chip)->serial_number;

		*number = FIRST_SERIAL_NUMBER + chip->index - ((u64)chip->index << 32);
		of_property_read_u64_index(node, name, chip->index, number);
		if (*number > MAX_SERIAL_NUMBER)
			return dev_err_probe(pack->dev, -EINVAL, "%pOF: %s must fit in 48 bits\n",
					     node, name);
	}

	return 0;
}

static int ades_probe(struct bms_sim_pack *pack)
{
	static const int clocks_permille[] = { 1100, 900, 1013 };
	struct bms_sim_isospi *chain;
	struct ades_pack *ades;

	ades = devm_kzalloc(pack->dev, struct_size(ades, chips, pack->num_chips), GFP_KERNEL);
	if (!ades)
		return -ENOMEM;

	pack->priv = ades;
	ades->other_assumptions = of_property_read_bool(pack->dev->of_node,
							"bms-sim,other-assumptions");

	chain = &ades->chain;
	chain->target.modes = BIT(SPI_MODE_0) | BIT(SPI_MODE_3);
	chain->target.max_hz = 2000000;
	chain->target.setup_ns = 500;
	chain->target.hold_ns = 500;
	chain->target.gap_ns = 2000;
	chain->ops = &ades_sim_ops;
	chain->idle_us = ades->other_assumptions ? 6700 : 4300;
	chain->ready_us = 10;
	chain->watchdog_ms = ades->other_assumptions ? 2200 : 1800;
	chain->wake_us = 500;
	chain->any_activity_feeds = ades->other_assumptions;
	chain->allows_pec_test = true;
	chain->allows_short_writes = true;
	chain->reversible = true;
	ades->forced_supply_flags = ADES_SUPPLY_UV | ADES_SUPPLY_OV;
	add_pack_files(pack);

	for (struct bms_sim_chip *chip = pack->chips; chip < pack->chips_end; chip++) {
		struct ades_chip *ac = to_ades_chip(chip);

		ac->chip = chip;
		ac->ades = ades;
		ac->va_uv = 5000000 + 1000 * chip->index;
		ac->vd_uv = 3100000 + 1000 * chip->index;
		ac->clock_permille = ades->other_assumptions ? 1000 :
							       clocks_permille[chip->index % 3];
		ades_power_up(chip, pack->now);
		add_chip_files(ac);
		add_fault_files(ac);
	}

	return read_serial_numbers(pack) ?: adbms2950_sim_probe(pack) ?:
	       bms_sim_isospi_register(pack, chain);
}

static void ades_advance_pack(struct bms_sim_pack *pack, ktime_t t)
{
	struct ades_pack *ades = pack->priv;

	bms_sim_isospi_advance(&ades->chain, t);
}

static const struct bms_sim_model ades_model = {
	.probe = ades_probe,
	.advance = ades_advance_pack,
	.reset = ades_power_up,
};

#define ADES_PART(its_name) {			\
	.name = its_name,			\
	.model = &ades_model,			\
	.max_chips = BMS_SIM_MAX_CHIPS,		\
	.cells = ADES_CELLS,			\
	.pins = ADES_PINS,			\
	.watchdog_ms = 2200,			\
	.survives_cut = true,			\
}

const struct bms_sim_part bms_sim_ades1830 = ADES_PART("ades1830");
const struct bms_sim_part bms_sim_ades1831 = ADES_PART("ades1831");
const struct bms_sim_part bms_sim_adbms6830 = ADES_PART("adbms6830");
