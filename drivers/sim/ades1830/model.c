// SPDX-License-Identifier: GPL-2.0-only
/* The ADES1830's commands and registers. */

#include <linux/math64.h>
#include <linux/of.h>
#include <linux/spi/spi.h>
#include <linux/string.h>

#include "../common/knob.h"
#include "ades1830.h"

#define PEC10_TAPS	0x08f
#define PEC10_MASK	0x3ff
#define REVISION	3
#define TIMER_UNIT_NS(cfgb3)	BMS_SIM_MS((cfgb3) & BIT(6) ? 16 * 60000 : 60000)

enum {
	WRCFGA = 0x001, RDCFGA = 0x002, WRPWMA = 0x020, WRPWMB = 0x021, RDPWMA = 0x022,
	RDPWMB = 0x023, WRCFGB = 0x024, RDCFGB = 0x026, SRST = 0x027, MUTE = 0x028, UNMUTE = 0x029,
	RDSID = 0x02c, SNAP = 0x02d, RSTCC = 0x02e, UNSNAP = 0x02f, RDSTATC = 0x032,
	RDSTATD = 0x033, RDSTATE = 0x034, RDSTATC_ERR = 0x072, CLRCELL = 0x711, CLRAUX = 0x712,
	CLRFC = 0x714, CLOVUV = 0x715, CLRSPIN = 0x716, CLRFLAG = 0x717,
};

#define IS_ADCV(code)	(((code) & ~0x197) == 0x260)
#define IS_ADSV(code)	(((code) & ~0x093) == 0x168)
#define IS_ADAX(code)	(((code) & ~0x1cf) == 0x410)
#define IS_ADAX2(code)	(((code) & ~0x00f) == 0x400)

static const u16 cell_reads[ADES_VIEWS][6] = {
	[ADES_PLAIN] = { 0x004, 0x006, 0x008, 0x00a, 0x009, 0x00b },
	[ADES_AVERAGE] = { 0x044, 0x046, 0x048, 0x04a, 0x049, 0x04b },
	[ADES_FILTERED] = { 0x012, 0x013, 0x014, 0x015, 0x016, 0x017 },
	[ADES_S] = { 0x003, 0x005, 0x007, 0x00d, 0x00e, 0x00f },
};

static const u16 aux_reads[] = { 0x019, 0x01a, 0x01b, 0x01f, 0x030, 0x031 };
static const u16 redundant_aux_reads[] = { 0x01c, 0x01d, 0x01e, 0x025 };

static u16 pec10(const u8 *data, u8 counter)
{
	unsigned int pec = 0x10;

	for (unsigned int n = 0; n < 8 * ISOSPI_DATA_LEN + 6; n++) {
		unsigned int bit = n < 48 ? data[n / 8] >> (7 - n % 8) : counter >> (53 - n);

		pec = pec << 1 ^ ((bit ^ pec >> 9) & 1) * PEC10_TAPS;
	}

	return pec & PEC10_MASK;
}

static void put_word(u8 *data, unsigned int index, u16 word)
{
	data[2 * index] = word;
	data[2 * index + 1] = word >> 8;
}

/* If @code reads one of these groups of results, fills it in. */
static bool read_group(u16 code, const u16 *codes, const u16 *results, unsigned int count, u8 *data)
{
	for (unsigned int group = 0; 3 * group < count; group++) {
		if (codes[group] != code)
			continue;

		for (unsigned int n = 0; n < 3 && 3 * group + n < count; n++)
			put_word(data, n, results[3 * group + n]);
		return true;
	}

	return false;
}

static void read_status_c(const struct ades_chip *ac, const struct ades_results *cells,
			  const struct ades_results *other, u8 *data)
{
	put_word(data, 0, other->mismatches);
	data[2] = cells->count >> 6;
	data[3] = cells->count << 2;
	put_word(data, 2, (other->flags & ~ADES_COMP) | (ac->compare ? ADES_COMP : 0));
}

static u8 minutes_left(const struct ades_chip *ac, ktime_t t)
{
	s64 unit = TIMER_UNIT_NS(ac->cfgb[3]);

	return ac->timer_due == BMS_SIM_NEVER ? 0 : div64_s64(ac->timer_due - t + unit - 1, unit);
}

/* Returns whether @code is a read at all. Changes nothing. */
static bool read_register(const struct ades_chip *ac, u16 code, u8 *data, ktime_t t)
{
	const struct ades_results *cells = ac->snapped ? &ac->frozen : &ac->live;
	const struct ades_results *other = ac->ades->other_assumptions ? &ac->live : cells;

	memset(data, 0xff, ISOSPI_DATA_LEN);
	switch (code) {
	case RDCFGA:
		memcpy(data, ac->cfga, ISOSPI_DATA_LEN);
		data[5] = (data[5] & 15) | ac->snapped << 5 | ac->muted << 4;
		return true;
	case RDCFGB:
		memcpy(data, ac->cfgb, ISOSPI_DATA_LEN);
		data[3] = (data[3] & 0xc0) | minutes_left(ac, t);
		return true;
	case RDPWMA:
	case RDPWMB:
		memcpy(data, ac->pwm + (code == RDPWMB ? 6 : 0), code == RDPWMB ? 2 : 6);
		return true;
	case RDSID:
		put_word(data, 0, 0x0600 | ac->chip->index);
		put_word(data, 1, 0x6830);
		put_word(data, 2, 0xad00 | (0xff - ac->chip->index));
		return true;
	case RDSTATC:
	case RDSTATC_ERR:
		read_status_c(ac, cells, other, data);
		return true;
	case RDSTATD:
		put_word(data, 0, other->over_under);
		put_word(data, 1, other->over_under >> 16);
		data[5] = 61;
		return true;
	case RDSTATE:
		put_word(data, 2, REVISION << 12);
		return true;
	}

	for (unsigned int view = 0; view < ADES_VIEWS; view++) {
		if (read_group(code, cell_reads[view], cells->cells[view], ADES_CELLS, data))
			return true;
	}

	return read_group(code, aux_reads, other->aux, ADES_AUX_RESULTS, data) ||
	       read_group(code, redundant_aux_reads, other->redundant_aux, ADES_PINS, data);
}

static enum bms_sim_isospi_kind ades_decode(struct bms_sim_isospi *chain, u16 code)
{
	struct ades_pack *ades = chain->pack->priv;
	u8 scratch[ISOSPI_DATA_LEN];

	ades->code = code;
	switch (code) {
	case WRCFGA: case WRCFGB: case WRPWMA: case WRPWMB: case CLRFLAG: case CLOVUV:
		return ISOSPI_WRITE;
	case SRST: case MUTE: case UNMUTE: case SNAP: case UNSNAP: case RSTCC:
	case CLRCELL: case CLRAUX: case CLRFC: case CLRSPIN:
		return ISOSPI_ACTION;
	}
	if (IS_ADCV(code) || IS_ADSV(code) || IS_ADAX(code) || IS_ADAX2(code))
		return ISOSPI_ACTION;

	return read_register(&ades->chips[0], code, scratch, 0) ? ISOSPI_READ : ISOSPI_UNKNOWN;
}

static void ades_read(struct bms_sim_chip *chip, u8 *block, ktime_t t)
{
	struct ades_chip *ac = to_ades_chip(chip);
	u16 trailer;

	read_register(ac, ac->ades->code, block, t);
	if (ac->ades->code == RDSTATC_ERR)
		ac->live.flags |= ADES_SPIFLT & ~ac->dead_flags;

	trailer = ac->counter << 10 | pec10(block, ac->counter);
	block[ISOSPI_DATA_LEN] = trailer >> 8;
	block[ISOSPI_DATA_LEN + 1] = trailer;
}

static void count_command(struct ades_chip *ac)
{
	ac->counter = ac->counter % 63 + 1;
	ac->extended = false;
}

static void default_config(struct ades_chip *ac, ktime_t t)
{
	memcpy(ac->cfga, "\x01\x00\x00\xff\x03\x00", ISOSPI_DATA_LEN);
	memcpy(ac->cfgb, "\x00\xf8\x7f\x00\x00\x00", ISOSPI_DATA_LEN);
	ac->timer_due = BMS_SIM_NEVER;
	ades_sim_update_switches(ac, t);
}

static void go_to_sleep(struct ades_chip *ac, bool power_up, ktime_t t)
{
	struct ades_results *live = &ac->live;

	if (power_up || !ac->ades->other_assumptions) {
		memset16(&live->cells[0][0], ADES_CLEARED, ADES_VIEWS * ADES_CELLS);
		memset(ac->pwm, 0, sizeof(ac->pwm));
		ac->muted = false;
		ac->snapped = false;
	}

	memset16(live->aux, ADES_CLEARED, ADES_AUX_RESULTS);
	memset16(live->redundant_aux, ADES_CLEARED, ADES_PINS);
	memset16(&live->aux[ADES_VD], 0x7fff, 3);
	live->aux[ADES_ITMP] = 0x7fff;
	live->mismatches = 0xffff;
	live->flags = 0xdbff;
	live->over_under = U32_MAX;
	live->count = 0;
	ac->counter = 0;
	ac->extended = false;
	ades_sim_stop_converters(ac);
	default_config(ac, t);
	bms_sim_isospi_power_down(&ac->ades->chain, ac->chip->index);
}

static void ades_power_up(struct bms_sim_chip *chip, ktime_t t)
{
	go_to_sleep(to_ades_chip(chip), true, t);
}

/* With the timer running, the chip goes on discharging instead. */
static void ades_watchdog(struct bms_sim_chip *chip, ktime_t t)
{
	struct ades_chip *ac = to_ades_chip(chip);

	if (ac->timer_due == BMS_SIM_NEVER) {
		go_to_sleep(ac, false, t);
		return;
	}

	ac->extended = true;
	ades_sim_stop_converters(ac);
	ades_sim_update_switches(ac, t);
}

static void write_register(struct ades_chip *ac, u16 code, const u8 *data, ktime_t t)
{
	switch (code) {
	case WRCFGA:
		if (data[0] & ~ac->cfga[0] & BIT(7))
			ac->reference_up = t + BMS_SIM_US(4400);
		memcpy(ac->cfga, data, ISOSPI_DATA_LEN);
		ac->chip->unconfigured = false;
		break;
	case WRCFGB:
		memcpy(ac->cfgb, data, ISOSPI_DATA_LEN);
		ac->timer_due = data[3] & 63 ? t + (data[3] & 63) * TIMER_UNIT_NS(data[3]) :
					       BMS_SIM_NEVER;
		break;
	case WRPWMA:
	case WRPWMB:
		memcpy(ac->pwm + (code == WRPWMB ? 6 : 0), data, ISOSPI_DATA_LEN);
		break;
	case CLRFLAG:
		ac->live.mismatches &= ~(data[0] | data[1] << 8);
		ac->live.flags &= ~(data[4] | data[5] << 8);
		break;
	case CLOVUV:
		ac->live.over_under &= ~(data[0] | data[1] << 8 | data[2] << 16 | data[3] << 24);
		break;
	}
}

static void ades_write(struct bms_sim_chip *chip, const u8 *block, ktime_t t)
{
	struct ades_chip *ac = to_ades_chip(chip);
	u16 code = ac->ades->code, error;

	if (!block ||
	    ((code == WRCFGA || code == WRCFGB) && bms_sim_drops(chip, BMS_SIM_DROP_CONFIG)))
		return;

	error = (block[ISOSPI_DATA_LEN] << 8 | block[ISOSPI_DATA_LEN + 1]) ^ pec10(block, 0);
	if (error && error != PEC10_MASK)
		bms_sim_chip_violation(chip, "bad PEC in the data of %03x", code);
	if (error && !ac->accepts_bad_pec)
		return;

	count_command(ac);
	write_register(ac, code, block, t);
	ades_sim_update_switches(ac, t);
}

static bool is_dropped(struct ades_chip *ac, u16 code)
{
	if (code == UNSNAP && ac->drop_unsnap) {
		ac->drop_unsnap--;
		bms_sim_disturb(ac->chip->pack);
		return true;
	}
	if (code == MUTE || code == UNMUTE)
		return bms_sim_drops(ac->chip,
				     code == MUTE ? BMS_SIM_DROP_MUTE : BMS_SIM_DROP_UNMUTE);
	if (code >= CLRCELL)
		return bms_sim_drops(ac->chip, BMS_SIM_DROP_CLEAR);

	return (code == SNAP || code > 0x100) && bms_sim_drops(ac->chip, BMS_SIM_DROP_CONVERSION);
}

static void ades_action(struct bms_sim_chip *chip, ktime_t t)
{
	struct ades_chip *ac = to_ades_chip(chip);
	struct ades_results *live = &ac->live;
	u16 code = ac->ades->code;

	if (is_dropped(ac, code))
		return;

	count_command(ac);
	if (code == RSTCC) {
		ac->counter = 0;
	} else if (code == MUTE || code == UNMUTE) {
		ac->muted = code == MUTE;
		ades_sim_update_switches(ac, t);
	} else if (code == SNAP || code == UNSNAP) {
		if (!ac->snapped || ac->ades->other_assumptions)
			ac->frozen = *live;
		ac->snapped = code == SNAP;
	} else if (code == CLRCELL) {
		memset16(live->cells[ADES_PLAIN], ADES_CLEARED, ADES_CELLS);
		memset16(live->cells[ADES_AVERAGE], ADES_CLEARED, ADES_CELLS);
	} else if (code == CLRFC || code == CLRSPIN) {
		memset16(live->cells[code == CLRFC ? ADES_FILTERED : ADES_S], ADES_CLEARED,
			 ADES_CELLS);
	} else if (code == CLRAUX) {
		memset16(live->aux, ADES_CLEARED, ADES_AUX_RESULTS);
		memset16(live->redundant_aux, ADES_CLEARED, ADES_PINS);
	} else if (IS_ADCV(code)) {
		ades_sim_start_cells(ac, code, t);
	} else if (IS_ADSV(code)) {
		ades_sim_start_s(ac, code, t);
	} else if (IS_ADAX(code)) {
		ades_sim_start_aux(ac, code, t);
	} else if (IS_ADAX2(code)) {
		ades_sim_start_aux2(ac, code, t);
	}
}

static u8 ades_clock(struct bms_sim_isospi *chain, unsigned int index,
		     const struct bms_sim_spi_byte *byte)
{
	if (!index)
		bms_sim_violation(chain->pack, "clocks after a command without data");

	return 0xff;
}

/* SRST waits for the end of the frame, or the near chips would not pass it on. */
static void ades_end(struct bms_sim_isospi *chain, unsigned int bytes)
{
	struct ades_pack *ades = chain->pack->priv;
	unsigned long listeners = chain->listeners;
	unsigned int i;

	if (ades->code != SRST)
		return;

	for_each_set_bit(i, &listeners, chain->pack->num_chips)
		go_to_sleep(&ades->chips[i], false, chain->clocked_at);
}

static const struct bms_sim_isospi_ops ades_ops = {
	.decode = ades_decode,
	.advance = ades_sim_advance,
	.watchdog = ades_watchdog,
	.action = ades_action,
	.read = ades_read,
	.write = ades_write,
	.clock = ades_clock,
	.end = ades_end,
};

static void shutdown_written(void *context)
{
	struct ades_chip *ac = context;

	bms_sim_disturb(ac->chip->pack);
	ac->live.flags |= ADES_THSD;
	if (!ac->ades->other_assumptions)
		default_config(ac, ac->chip->pack->now);
}

static void add_chip_files(struct ades_chip *ac)
{
	struct bms_sim_chip *chip = ac->chip;

	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&chip->divider_uv, 0, 6000000), "ref2_uv");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&ac->va_uv, 0, 6000000), "va_uv");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&ac->vd_uv, 0, 6000000), "vd_uv");
	bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&ac->clock_permille, 900, 1100), "clock_permille");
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
	bms_sim_chip_knob(chip, BMS_SIM_BUTTON(shutdown_written, ac), "thermal_shutdown");
	for (unsigned int cell = 0; cell < ADES_CELLS; cell++)
		bms_sim_chip_knob(chip, BMS_SIM_NUMBER(&ac->s_offset_uv[cell], -1000000, 1000000),
				  "s%u_offset_uv", cell + 1);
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
	chain->ops = &ades_ops;
	chain->idle_us = ades->other_assumptions ? 6700 : 4300;
	chain->ready_us = 10;
	chain->watchdog_ms = ades->other_assumptions ? 2200 : 1800;
	chain->wake_us = 500;
	chain->any_activity_feeds = ades->other_assumptions;
	chain->allows_pec_test = true;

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

	return bms_sim_isospi_register(pack, chain);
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
