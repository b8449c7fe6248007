// SPDX-License-Identifier: GPL-2.0-only
/* LTC6804, LTC6811, LTC6812, LTC6813 and ADBMS1818: what each command does to the registers. */

#include <linux/bitfield.h>
#include <linux/bitops.h>
#include <linux/of.h>
#include <linux/overflow.h>
#include <linux/spi/spi.h>
#include <linux/string.h>

#include "../common/knob.h"
#include "../common/wiring.h"
#include "ltc681x.h"

#define LOGIC_HIGH_UV	1950000
#define SCTRL_PULSE_NS	BMS_SIM_US(155)
#define STATB5_THSD	BIT(0)
#define STATB5_MUXFAIL	BIT(1)
#define STATB5_RESERVED	GENMASK(3, 2)
#define STATB5_REV	0x30
#define MAX_PIN_NF	100000
#define MAX_PIN_OHMS	10000
/* 5.7 V */
#define MIN_TOP_CODE	57000

static struct ltc_pack *chain_to_ltc(struct bms_sim_isospi *chain)
{
	return container_of(chain, struct ltc_pack, chain);
}

static enum bms_sim_isospi_kind ltc_decode(struct bms_sim_isospi *chain, u16 code)
{
	struct ltc_pack *ltc = chain_to_ltc(chain);
	const struct ltc_command *command = ltc_sim_decode(ltc->part, code);

	ltc->command = command;
	ltc->code = code;
	ltc->done_clocks = 0;
	ltc->comm_masters = 0;
	if (!command)
		return ISOSPI_UNKNOWN;
	if (command->since <= ltc->part->generation)
		return command->kind;
	if (!ltc->choices.extra_codes_answer || command->kind != ISOSPI_READ)
		return ISOSPI_UNKNOWN;

	bms_sim_violation(chain->pack, "the %s has no %s", ltc->part->part.name, command->name);

	return ISOSPI_READ;
}

/* The GPIO bits read back the pins' levels, not what was written. */
static u32 pin_levels(const struct ltc_chip *lc, ktime_t t)
{
	const struct bms_sim_chip *chip = lc->chip;
	u32 levels = ltc_sim_released_pins(lc);

	for (unsigned int pin = 0; pin < chip->pack->part->pins; pin++) {
		/* A select line has a pull-up, or its mux could not see it high. */
		if (chip->pack->wiring->select_pins & BIT(pin))
			continue;
		if (bms_sim_pin_uv(chip, pin, t, t) < LOGIC_HIGH_UV)
			levels &= ~BIT(pin);
	}

	return levels;
}

static void read_cfga(const struct ltc_chip *lc, u8 *data, ktime_t t)
{
	memcpy(data, lc->cfga, ISOSPI_DATA_LEN);
	data[0] = (data[0] & (CFGA0_REFON | CFGA0_ADCOPT)) | (lc->timer_pin ? CFGA0_DTEN : 0) |
		  FIELD_PREP(CFGA0_GPIO, pin_levels(lc, t));
	u8p_replace_bits(&data[5], ltc_sim_time_left(lc, t), CFGA5_DCTO);
}

static void read_cfgb(const struct ltc_chip *lc, u8 *data, ktime_t t)
{
	memcpy(data, lc->cfgb, ISOSPI_DATA_LEN);
	u8p_replace_bits(&data[0], pin_levels(lc, t) >> 5, CFGB0_GPIO);
	u8p_replace_bits(&data[1], lc->muted, CFGB1_MUTE);
	if (lc->ltc->part->generation == LTC_6812) {
		u8p_replace_bits(&data[0], ltc_unspecified(lc) & 1, BIT(7));
		u8p_replace_bits(&data[1], ltc_unspecified(lc) & 3, CFGB1_DCC);
	}
}

/* Returns whether the PEC will fit the data. */
static bool read_results(struct ltc_chip *lc, u8 *data, ktime_t t)
{
	unsigned long results = lc->ltc->command->results;
	enum ltc_early_read how = ltc_sim_begin_read(lc, results, t);
	unsigned int result;
	u8 *next = data;

	memset(data, 0xff, ISOSPI_DATA_LEN);
	for_each_set_bit(result, &results, LTC_RESULTS) {
		u16 code = ltc_sim_read_result(lc, result, how);

		*next++ = code;
		*next++ = code >> 8;
	}

	if (results == BIT(LTC_GPIO9)) {
		data[4] = lc->flags[3];
		data[5] = lc->flags[4] | 0xf0;
	} else if (results == BIT(LTC_VD)) {
		memcpy(&data[2], lc->flags, 3);
		data[5] = STATB5_REV | (ltc_unspecified(lc) & STATB5_RESERVED) |
			  (lc->muxfail ? STATB5_MUXFAIL : 0) | (lc->thsd ? STATB5_THSD : 0);
		lc->thsd = false;
	}

	return how != LTC_EARLY_BAD_PEC;
}

static void ltc_read(struct bms_sim_chip *chip, u8 *block, ktime_t t)
{
	struct ltc_chip *lc = to_ltc_chip(chip);
	bool intact = true;
	u16 pec;

	ltc_sim_host_is_back(lc, t);
	switch (lc->ltc->command->op) {
	case LTC_CFGA:
		read_cfga(lc, block, t);
		break;
	case LTC_CFGB:
		read_cfgb(lc, block, t);
		break;
	case LTC_PWM:
		memcpy(block, lc->pwm, ISOSPI_DATA_LEN);
		break;
	case LTC_SCTRL:
		memcpy(block, lc->sctrl, ISOSPI_DATA_LEN);
		break;
	case LTC_PSB:
		memcpy(block, &lc->pwm[ISOSPI_DATA_LEN], 3);
		memcpy(block + 3, &lc->sctrl[ISOSPI_DATA_LEN], 3);
		break;
	case LTC_COMM:
		memcpy(block, lc->comm, ISOSPI_DATA_LEN);
		break;
	default:
		intact = read_results(lc, block, t);
		break;
	}

	pec = bms_sim_pec15(block, ISOSPI_DATA_LEN) ^ (intact ? 0 : BIT(1));
	block[ISOSPI_DATA_LEN] = pec >> 8;
	block[ISOSPI_DATA_LEN + 1] = pec;
}

static void write_config(struct ltc_chip *lc, const u8 *data, ktime_t t)
{
	if (bms_sim_drops(lc->chip, BMS_SIM_DROP_CONFIG)) {
		/* Nothing in CFGB changes what the host may do. */
		if (lc->ltc->command->op == LTC_CFGA)
			lc->chip->unconfigured = true;
		return;
	}

	ltc_sim_collides(lc, U32_MAX, t);
	if (lc->ltc->command->op == LTC_CFGB) {
		memcpy(lc->cfgb, data, 2);
		return;
	}

	memcpy(lc->cfga, data, ISOSPI_DATA_LEN);
	ltc_sim_start_timer(lc, t);
	if (lc->chip->unconfigured)
		lc->excused_until = t + LTC_REFUP_NS;
	lc->chip->unconfigured = false;
}

static void write_block(struct ltc_chip *lc, const u8 *data, ktime_t t)
{
	switch (lc->ltc->command->op) {
	case LTC_PWM:
		memcpy(lc->pwm, data, ISOSPI_DATA_LEN);
		break;
	case LTC_SCTRL:
		memcpy(lc->sctrl, data, ISOSPI_DATA_LEN);
		break;
	case LTC_PSB:
		memcpy(&lc->pwm[ISOSPI_DATA_LEN], data, 3);
		memcpy(&lc->sctrl[ISOSPI_DATA_LEN], data + 3, 3);
		break;
	case LTC_COMM:
		memcpy(lc->comm, data, ISOSPI_DATA_LEN);
		break;
	default:
		write_config(lc, data, t);
		break;
	}
}

static void ltc_write(struct bms_sim_chip *chip, const u8 *block, ktime_t t)
{
	struct ltc_chip *lc = to_ltc_chip(chip);
	const struct ltc_command *command = lc->ltc->command;
	bool good = block && bms_sim_pec15_follows(block, ISOSPI_DATA_LEN);

	ltc_sim_host_is_back(lc, t);
	if (block && !good)
		bms_sim_violation(chip->pack, "chip%u: bad PEC in the data of %s", chip->index,
				  command->name);

	if (good)
		write_block(lc, block, t);
	else if (command->op == LTC_COMM)
		memset(lc->comm, 0xff, sizeof(lc->comm));
	else if (command->op == LTC_SCTRL)
		memset(lc->sctrl, 0, ISOSPI_DATA_LEN);
	else if (command->op == LTC_PSB)
		memset(&lc->sctrl[ISOSPI_DATA_LEN], 0, 3);

	if (command->op != LTC_COMM)
		ltc_sim_configured(lc, t);
	/* A die that is too hot forgets again at once. */
	ltc_sim_advance(chip, t);
}

static void clear_results(struct ltc_chip *lc, ktime_t t)
{
	unsigned long results = lc->ltc->command->results;
	unsigned int result;

	ltc_sim_collides(lc, lc->ltc->choices.any_clear_collides ? U32_MAX : results, t);
	for_each_set_bit(result, &results, LTC_RESULTS)
		lc->results[result] = 0xffff;

	if (results == LTC_STATUS_RESULTS) {
		memset(lc->flags, 0xff, sizeof(lc->flags));
		lc->muxfail = true;
		lc->thsd = true;
	}
}

/* Pulses for an LT8584 are too short to discharge anything, but polling shows them. */
static void start_pulses(struct ltc_chip *lc, ktime_t t)
{
	for (unsigned int cell = 0; cell < lc->ltc->part->part.cells; cell++) {
		unsigned int pulses = ltc_nibble(lc->sctrl, cell);

		if (pulses < LTC_SCTRL_LOW)
			lc->pulses_end = max(lc->pulses_end, t + pulses * SCTRL_PULSE_NS);
	}
}

static void ltc_action(struct bms_sim_chip *chip, ktime_t t)
{
	struct ltc_chip *lc = to_ltc_chip(chip);

	ltc_sim_host_is_back(lc, t);
	switch (lc->ltc->command->op) {
	case LTC_CLEAR:
		if (!bms_sim_drops(chip, BMS_SIM_DROP_CLEAR))
			clear_results(lc, t);
		break;
	case LTC_CLRSCTRL:
		memset(lc->sctrl, 0, sizeof(lc->sctrl));
		ltc_sim_update_switches(lc, t);
		break;
	case LTC_STSCTRL:
		start_pulses(lc, t);
		break;
	case LTC_MUTE:
		if (!bms_sim_drops(chip, BMS_SIM_DROP_MUTE))
			ltc_sim_mute(lc, true, t);
		break;
	case LTC_UNMUTE:
		if (!bms_sim_drops(chip, BMS_SIM_DROP_UNMUTE))
			ltc_sim_mute(lc, false, t);
		break;
	case LTC_STCOMM:
		if (!bms_sim_drops(chip, BMS_SIM_DROP_COMM))
			lc->ltc->comm_masters |= BIT(chip->index);
		break;
	case LTC_PLADC:
		break;
	default:
		if (!bms_sim_drops(chip, BMS_SIM_DROP_CONVERSION))
			ltc_sim_convert(lc, t);
		break;
	}
}

static const char *why_no_polling(const struct ltc_pack *ltc)
{
	const struct bms_sim_isospi *chain = &ltc->chain;

	if (chain->addressed)
		return chain->broadcast && chain->bridged ? "by broadcast over isoSPI" : NULL;
	if (ltc->part->generation == LTC_6804 && chain->pack->num_chips > 1)
		return "through a chain of ltc6804";

	return NULL;
}

/* MISO is low while a chip is busy. In a chain the news takes a clock per chip to arrive. */
static u8 poll(struct ltc_pack *ltc, unsigned int index, const struct bms_sim_spi_byte *byte)
{
	const struct bms_sim_isospi *chain = &ltc->chain;
	unsigned int lag = chain->addressed ? 0 : hweight_long(chain->listeners);
	u32 bit_ns = (u32)(byte->end - byte->start) / BITS_PER_BYTE;
	const char *problem = why_no_polling(ltc);
	ktime_t busy_until = 0;
	unsigned int i;
	u8 miso = 0;

	if (problem) {
		if (!index)
			bms_sim_violation(chain->pack, "polling %s", problem);
		return 0xff;
	}

	for_each_set_bit(i, &chain->listeners, chain->pack->num_chips) {
		const struct ltc_chip *lc = &ltc->chips[i];

		busy_until = max(busy_until, lc->pulses_end);
		if (lc->conversion.running)
			busy_until = max(busy_until, lc->conversion.end);
	}

	for (i = 0; i < BITS_PER_BYTE; i++) {
		ltc->done_clocks += byte->start + i * bit_ns >= busy_until;
		miso = miso << 1 | (ltc->done_clocks > lag);
	}

	return miso;
}

static u8 ltc_clock(struct bms_sim_isospi *chain, unsigned int index,
		    const struct bms_sim_spi_byte *byte)
{
	struct ltc_pack *ltc = chain_to_ltc(chain);
	unsigned long masters = ltc->comm_masters & chain->listeners;
	unsigned int i;

	if (ltc->command->op >= LTC_PLADC || ltc->command->op == LTC_STSCTRL)
		return poll(ltc, index, byte);

	for_each_set_bit(i, &masters, chain->pack->num_chips)
		ltc_sim_comm_clock(&ltc->chips[i], index, byte);

	return 0xff;
}

static void ltc_end(struct bms_sim_isospi *chain, unsigned int bytes)
{
	struct ltc_pack *ltc = chain_to_ltc(chain);
	unsigned int i;

	for_each_set_bit(i, &ltc->comm_masters, chain->pack->num_chips)
		ltc_sim_comm_end(&ltc->chips[i], bytes);
}

static const struct bms_sim_isospi_ops ltc_ops = {
	.decode = ltc_decode,
	.advance = ltc_sim_advance,
	.watchdog = ltc_sim_watchdog,
	.action = ltc_action,
	.read = ltc_read,
	.write = ltc_write,
	.clock = ltc_clock,
	.end = ltc_end,
};

static void shutdown_written(void *context)
{
	struct ltc_chip *lc = context;

	ltc_sim_thermal_shutdown(lc, lc->chip->pack->now);
}

static void add_chip_files(struct ltc_chip *lc)
{
	unsigned int adcs = lc->ltc->part->part.cells / lc->ltc->part->slots;
	struct ltc_faults *faults = &lc->faults;
	struct bms_sim_chip *chip = lc->chip;
	const struct {
		int *value;
		const char *name;
	} flags[] = {
		{ &faults->cell_test, "fail_cell_test" },
		{ &faults->aux_test, "fail_aux_test" },
		{ &faults->status_test, "fail_status_test" },
		{ &faults->mux_decoder, "fail_mux_decoder" },
		{ &faults->forced_mismatch, "fail_forced_mismatch" },
	};

	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&lc->ref1_permille, 500, 1500), "ref1_permille");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&chip->divider_uv, 0, 6000000), "ref2_uv");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&lc->va_uv, 0, 6000000), "va_uv");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&lc->vd_uv, 0, 6000000), "vd_uv");
	bms_sim_chip_knob(chip, BMS_SIM_FLAG(&lc->timer_pin), "timer_pin");
	bms_sim_chip_knob(chip, BMS_SIM_BUTTON(shutdown_written, lc), "thermal_shutdown");
	for (unsigned int i = 0; i < ARRAY_SIZE(flags); i++)
		bms_sim_chip_knob(chip, BMS_SIM_FLAG(flags[i].value), "%s", flags[i].name);
	bms_sim_chip_knob(chip, BMS_SIM_MASK(&faults->redundancy, BIT(adcs) - 1),
			  "fail_redundancy");
	for (unsigned int adc = 0; adc < adcs; adc++)
		bms_sim_chip_knob(chip,
				  BMS_SIM_NUMBER(&faults->adc_offset_uv[adc], -1000000, 1000000),
				  "adc%u_offset_uv", adc + 1);
}

static void add_pack_files(struct bms_sim_pack *pack, struct ltc_pack *ltc)
{
	static const char *const early_reads[] = {
		"violation", "old", "new", "uncalibrated", "torn", "empty", "bad_pec", "any", NULL,
	};
	struct ltc_choices *choices = &ltc->choices;
	const struct {
		int *value;
		const char *name;
	} flags[] = {
		{ &choices->early_results, "early_results" },
		{ &choices->second_adc_ignored, "second_adc_ignored" },
		{ &choices->any_clear_collides, "any_clear_collides" },
		{ &choices->sleep_keeps_results, "sleep_keeps_results" },
		{ &choices->thermal_resets_sctrl, "thermal_resets_sctrl" },
		{ &choices->flag_on_equal, "flag_on_equal" },
		{ &choices->unspecified_ones, "unspecified_ones" },
		{ &choices->extra_codes_answer, "extra_codes_answer" },
	};

	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&ltc->pin_capacitance_nf, 1, MAX_PIN_NF),
			  "pin_capacitance_nf");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&ltc->pin_resistance_ohms, 0, MAX_PIN_OHMS),
			  "pin_resistance_ohms");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&choices->top_code, MIN_TOP_CODE, LTC_TOP_CODE),
			  "top_code");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&choices->conversion_permille, 740, 1070),
			  "conversion_permille");
	bms_sim_pack_knob(pack, BMS_SIM_NUMBER(&choices->redundancy_nibbles, 1, 15),
			  "redundancy_nibbles");
	bms_sim_pack_knob(pack, BMS_SIM_KNOB(.number = &choices->read_while_converting,
					     .words = early_reads), "read_while_converting");
	for (unsigned int i = 0; i < ARRAY_SIZE(flags); i++)
		bms_sim_pack_knob(pack, BMS_SIM_FLAG(flags[i].value), "%s", flags[i].name);
}

/* Each chip of a chain repeats the pulses a little later. Addressed chips repeat nothing. */
static void set_cs_times(struct bms_sim_isospi *chain, const struct ltc_part *part,
			 unsigned int chips)
{
	chain->rise_setup_ns = 1000;
	chain->rise_hold_ns = part->addressed ? 800 : 950 + 70 * chips;
	chain->target.gap_ns = part->addressed ? 650 : 900 + 70 * chips;
}

static int ltc_probe(struct bms_sim_pack *pack)
{
	const struct ltc_part *part = container_of(pack->part, struct ltc_part, part);
	const struct device_node *node = pack->dev->of_node;
	struct bms_sim_isospi *chain;
	struct ltc_pack *ltc;
	u32 capacitance = 10, resistance = 0;
	int ret;

	ret = bms_sim_read_u32(pack, node, "bms-sim,pin-nanofarads", 1, MAX_PIN_NF, &capacitance) ?:
	      bms_sim_read_u32(pack, node, "bms-sim,pin-ohms", 0, MAX_PIN_OHMS, &resistance);
	if (ret)
		return ret;

	ltc = devm_kzalloc(pack->dev, struct_size(ltc, chips, pack->num_chips), GFP_KERNEL);
	if (!ltc)
		return -ENOMEM;

	pack->priv = ltc;
	ltc->part = part;
	ltc->pin_capacitance_nf = capacitance;
	ltc->pin_resistance_ohms = resistance;
	/* Just under the smallest margin that the data sheets give between typical and maximum. */
	ltc->choices.conversion_permille = 1061;
	ltc->choices.read_while_converting = LTC_EARLY_OLD;
	ltc->choices.redundancy_nibbles = 1;
	ltc->choices.top_code = LTC_TOP_CODE;
	ltc->choices.unspecified_ones = true;
	add_pack_files(pack, ltc);

	chain = &ltc->chain;
	chain->target.modes = BIT(SPI_MODE_3);
	chain->target.max_hz = 1000000;
	set_cs_times(chain, part, pack->num_chips);
	chain->ops = &ltc_ops;
	chain->addressed = part->addressed;
	chain->allows_ripple_test = true;
	chain->reversible = part->generation >= LTC_6812;
	chain->idle_us = 4300;
	chain->ready_us = 10;
	chain->watchdog_ms = 1800;
	chain->wake_us = part->wake_us;

	for (struct bms_sim_chip *chip = pack->chips; chip < pack->chips_end; chip++) {
		struct ltc_chip *lc = to_ltc_chip(chip);

		lc->chip = chip;
		lc->ltc = ltc;
		lc->ref1_permille = 1000;
		lc->va_uv = 5000000 + 1000 * chip->index;
		lc->vd_uv = 3100000 + 1000 * chip->index;
		lc->timer_pin = of_property_read_bool(node, "bms-sim,timer-pin-high");
		ltc_sim_power_up(chip, pack->now);
		add_chip_files(lc);
	}

	return bms_sim_isospi_register(pack, chain);
}

static void ltc_advance_pack(struct bms_sim_pack *pack, ktime_t t)
{
	struct ltc_pack *ltc = pack->priv;

	bms_sim_isospi_advance(&ltc->chain, t);
}

const struct bms_sim_model bms_sim_ltc681x_model = {
	.probe = ltc_probe,
	.advance = ltc_advance_pack,
	.reset = ltc_sim_power_up,
};
