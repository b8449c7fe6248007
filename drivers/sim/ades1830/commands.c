// SPDX-License-Identifier: GPL-2.0-only
/* The ADES1830's frames: their commands, data PECs, command counter and polls. */

#include <linux/bitops.h>
#include <linux/string.h>

#include "ades1830.h"

#define PEC10_SEED	0x010
#define PEC10_TAPS	0x08f
#define PEC10_MASK	0x3ff
#define COUNTER_BITS	6
#define NO_DROP		BMS_SIM_DROP_KINDS

/* What follows the four bytes of a command */
enum ades_tail { TAIL_NOTHING, TAIL_BLOCKS, TAIL_STATUS, TAIL_COMM_CLOCKS, TAIL_ALL_PAYLOAD };

/**
 * struct ades_command - any command but the read of one group
 * @code: without its options
 * @tail: what follows it
 * @drop: the injected fault that loses it
 * @converters: the ones whose status follows it
 * @options: mask of its option bits
 */
struct ades_command {
	u16 code;
	enum ades_tail tail;
	enum bms_sim_drop drop;
	u8 converters;
	u16 options;
};

static const struct ades_command commands[] = {
	{ SNAP, TAIL_NOTHING, BMS_SIM_DROP_CONVERSION },
	{ UNSNAP, TAIL_NOTHING, NO_DROP },
	{ MUTE, TAIL_NOTHING, BMS_SIM_DROP_MUTE },
	{ UNMUTE, TAIL_NOTHING, BMS_SIM_DROP_UNMUTE },
	{ CLRCELL, TAIL_NOTHING, BMS_SIM_DROP_CLEAR },
	{ CLRFC, TAIL_NOTHING, BMS_SIM_DROP_CLEAR },
	{ CLRSPIN, TAIL_NOTHING, BMS_SIM_DROP_CLEAR },
	{ CLRAUX, TAIL_NOTHING, BMS_SIM_DROP_CLEAR },
	{ RSTCC, TAIL_NOTHING, NO_DROP },
	{ SRST, TAIL_NOTHING, NO_DROP },

	{ WRCFGA, TAIL_BLOCKS, BMS_SIM_DROP_CONFIG },
	{ WRCFGB, TAIL_BLOCKS, BMS_SIM_DROP_CONFIG },
	{ WRPWMA, TAIL_BLOCKS, NO_DROP },
	{ WRPWMB, TAIL_BLOCKS, NO_DROP },
	{ WRCOMM, TAIL_BLOCKS, NO_DROP },
	{ CLRFLAG, TAIL_BLOCKS, NO_DROP },
	{ CLOVUV, TAIL_BLOCKS, NO_DROP },

	{ ADCV, TAIL_STATUS, BMS_SIM_DROP_CONVERSION, ADES_C_ADC, 0x097 },
	{ ADCV | ADES_REDUNDANT, TAIL_STATUS, BMS_SIM_DROP_CONVERSION, ADES_C_ADC | ADES_S_ADC,
	  0x097 },
	{ ADSV, TAIL_STATUS, BMS_SIM_DROP_CONVERSION, ADES_S_ADC, 0x093 },
	{ ADAX, TAIL_STATUS, BMS_SIM_DROP_CONVERSION, ADES_AUX_ADC, 0x1cf },
	{ ADAX2, TAIL_STATUS, BMS_SIM_DROP_CONVERSION, ADES_AUX2_ADC, 0x00f },
	{ PLADC, TAIL_STATUS, NO_DROP, ADES_C_ADC | ADES_S_ADC | ADES_AUX_ADC | ADES_AUX2_ADC },
	{ PLCADC, TAIL_STATUS, NO_DROP, ADES_C_ADC },
	{ PLSADC, TAIL_STATUS, NO_DROP, ADES_S_ADC },
	{ PLAUX, TAIL_STATUS, NO_DROP, ADES_AUX_ADC },
	{ PLAUX2, TAIL_STATUS, NO_DROP, ADES_AUX2_ADC },

	{ STCOMM, TAIL_COMM_CLOCKS, BMS_SIM_DROP_COMM },

	{ RDCVALL, TAIL_ALL_PAYLOAD, NO_DROP },
	{ RDACALL, TAIL_ALL_PAYLOAD, NO_DROP },
	{ RDFCALL, TAIL_ALL_PAYLOAD, NO_DROP },
	{ RDSALL, TAIL_ALL_PAYLOAD, NO_DROP },
	{ RDCSALL, TAIL_ALL_PAYLOAD, NO_DROP },
	{ RDACSALL, TAIL_ALL_PAYLOAD, NO_DROP },
	{ RDASALL, TAIL_ALL_PAYLOAD, NO_DROP },
};

static u16 pec10_shift(u16 pec, u8 value, unsigned int bits)
{
	while (bits--)
		pec = pec << 1 ^ ((value >> bits ^ pec >> 9) & 1) * PEC10_TAPS;

	return pec & PEC10_MASK;
}

static u16 pec10(const u8 *data, unsigned int len, u8 counter)
{
	u16 pec = PEC10_SEED;

	for (unsigned int i = 0; i < len; i++)
		pec = pec10_shift(pec, data[i], BITS_PER_BYTE);

	return pec10_shift(pec, counter, COUNTER_BITS);
}

static const struct ades_command *find_command(u16 code)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(commands); i++) {
		if ((code & ~commands[i].options) == commands[i].code)
			return &commands[i];
	}

	return NULL;
}

static enum bms_sim_isospi_kind ades_decode(struct bms_sim_isospi *chain, u16 code)
{
	const struct ades_command *command = find_command(code);
	struct ades_pack *ades = chain->pack->priv;
	u8 scratch[ISOSPI_DATA_LEN];

	ades->code = code;
	ades->command = command;
	ades->all_len = 0;
	if (!command)
		return ades_sim_read(ades->chips, code, scratch, 0) ? ISOSPI_READ : ISOSPI_UNKNOWN;
	if ((command->code == ADAX || command->code == ADAX2) && !ades_sim_has_channel(code))
		return ISOSPI_UNKNOWN;

	if (command->tail == TAIL_ALL_PAYLOAD && chain->pack->num_chips > 1)
		bms_sim_violation(chain->pack, "ALL read %03x on a chain", code);
	if (command->options & code & ADES_DCP && code & ADES_CONTINUOUS)
		bms_sim_violation(chain->pack, "DCP with CONT in command %03x", code);

	return command->tail == TAIL_BLOCKS ? ISOSPI_WRITE : ISOSPI_ACTION;
}

static void end_extended_balancing(struct ades_chip *ac, ktime_t t)
{
	if (!ac->extended)
		return;

	ac->extended = false;
	ades_sim_update_switches(ac, t);
}

static void count_command(struct ades_chip *ac, ktime_t t)
{
	ac->counter = ac->counter % 63 + 1;
	end_extended_balancing(ac, t);
}

/* Adds the counter and the PEC to a payload of @len bytes. */
static void finish_reply(struct ades_chip *ac, u8 *data, unsigned int len, ktime_t t)
{
	u16 trailer = ac->counter << 10 | pec10(data, len, ac->counter);

	data[len] = trailer >> 8;
	data[len + 1] = trailer;
	end_extended_balancing(ac, t);
	/* The counter tells the host of a reset or a lost write, so neither excuses it further. */
	ac->chip->unconfigured = false;
}

static void ades_read(struct bms_sim_chip *chip, u8 *block, ktime_t t)
{
	struct ades_chip *ac = to_ades_chip(chip);

	if (ac->is_adbms2950)
		adbms2950_sim_read(ac, ac->ades->code, block, t);
	else
		ades_sim_read(ac, ac->ades->code, block, t);
	if (ac->ades->code == RDSTATC_ERR)
		ac->live.flags |= ADES_SPIFLT & ~ac->dead_flags;
	finish_reply(ac, block, ISOSPI_DATA_LEN, t);
}

static bool is_dropped(struct ades_chip *ac)
{
	const struct ades_command *command = ac->ades->command;

	if (command->code == UNSNAP && ac->drop_unsnap) {
		ac->drop_unsnap--;
		return true;
	}

	return command->drop != NO_DROP && bms_sim_drops(ac->chip, command->drop);
}

static void ades_write(struct bms_sim_chip *chip, const u8 *block, ktime_t t)
{
	struct ades_chip *ac = to_ades_chip(chip);
	struct ades_pack *ades = ac->ades;
	u16 error;

	if (is_dropped(ac))
		return;

	error = (block[ISOSPI_DATA_LEN] << 8 | block[ISOSPI_DATA_LEN + 1]) ^
		pec10(block, ISOSPI_DATA_LEN, 0);
	if (error && !(error == PEC10_MASK && ades->chain.allows_pec_test))
		bms_sim_violation(chip->pack, "bad PEC in chip%u's data of %03x", chip->index,
				  ades->code);
	if (error && !ac->accepts_bad_pec)
		return;

	if (ac->is_adbms2950) {
		if (adbms2950_sim_write(ac, ades->code, block))
			count_command(ac, t);
		return;
	}

	count_command(ac, t);
	ades_sim_write(ac, ades->code, block, t);
}

static void run_action(struct ades_chip *ac, ktime_t t)
{
	struct ades_results *live = &ac->live;
	u16 code = ac->ades->code;

	count_command(ac, t);
	if (ac->is_adbms2950 && code != RSTCC && code != SRST)
		return;

	switch (ac->ades->command->code) {
	case ADCV:
	case ADCV | ADES_REDUNDANT:
		ades_sim_start_cells(ac, code, t);
		break;
	case ADSV:
		ades_sim_start_s(ac, code, t);
		break;
	case ADAX:
		ades_sim_start_aux(ac, code, t);
		break;
	case ADAX2:
		ades_sim_start_aux2(ac, code, t);
		break;
	case SNAP:
	case UNSNAP:
		if (!ac->snapped || ac->ades->other_assumptions)
			ac->frozen = *live;
		ac->snapped = code == SNAP;
		break;
	case MUTE:
	case UNMUTE:
		ac->muted = code == MUTE;
		ades_sim_update_switches(ac, t);
		break;
	case CLRCELL:
		memset16(live->cells[ADES_PLAIN], ADES_CLEARED, ADES_CELLS);
		memset16(live->cells[ADES_AVERAGE], ADES_CLEARED, ADES_CELLS);
		break;
	case CLRFC:
		memset16(live->cells[ADES_FILTERED], ADES_CLEARED, ADES_CELLS);
		break;
	case CLRSPIN:
		if (ac->dead_clears & BIT(1))
			break;
		memset16(live->cells[ADES_S], ADES_CLEARED, ADES_CELLS);
		break;
	case CLRAUX:
		if (ac->dead_clears & BIT(0))
			break;
		memset16(live->aux, ADES_CLEARED, ADES_AUX_RESULTS);
		memset16(live->redundant_aux, ADES_CLEARED, ADES_PINS);
		break;
	case RSTCC:
		ac->counter = 0;
		break;
	case SRST:
		ades_sim_sleep(ac, false, t);
		break;
	}
}

static void read_all(struct ades_chip *ac, ktime_t t)
{
	struct ades_pack *ades = ac->ades;
	unsigned int len = ades_sim_read_all(ac, ades->code, ades->all, t);

	finish_reply(ac, ades->all, len, t);
	ades->all_len = len + 2;
}

static void ades_action(struct bms_sim_chip *chip, ktime_t t)
{
	struct ades_chip *ac = to_ades_chip(chip);

	if (is_dropped(ac))
		return;

	switch (ac->ades->command->tail) {
	case TAIL_NOTHING:
		/* Further clocks would void it, so it waits for ades_end(). */
		ac->acting = true;
		break;
	case TAIL_COMM_CLOCKS:
		ac->acting = !ac->is_adbms2950;
		count_command(ac, t);
		break;
	case TAIL_ALL_PAYLOAD:
		if (chip->pack->num_chips == 1)
			read_all(ac, t);
		break;
	default:
		run_action(ac, t);
	}
}

/* MISO is low while any chip is busy. The first two clocks for each chip say "done" regardless. */
static u8 poll(struct ades_pack *ades, unsigned int index, const struct bms_sim_spi_byte *byte)
{
	const struct bms_sim_isospi *chain = &ades->chain;
	unsigned int meaningless = 2 * hweight_long(chain->listeners);
	u32 bit_ns = (u32)(byte->end - byte->start) / BITS_PER_BYTE;
	ktime_t busy_until = 0;
	unsigned int i;
	u8 miso = 0;

	for_each_set_bit(i, &chain->listeners, chain->pack->num_chips)
		busy_until = max(busy_until,
				 ades_sim_busy_until(&ades->chips[i], ades->command->converters));

	for (i = 0; i < BITS_PER_BYTE; i++)
		miso = miso << 1 | (BITS_PER_BYTE * index + i < meaningless ||
				    byte->start + i * bit_ns >= busy_until);

	return miso;
}

static u8 ades_clock(struct bms_sim_isospi *chain, unsigned int index,
		     const struct bms_sim_spi_byte *byte)
{
	struct ades_pack *ades = chain->pack->priv;
	unsigned int i;

	switch (ades->command->tail) {
	case TAIL_STATUS:
		return poll(ades, index, byte);
	case TAIL_COMM_CLOCKS:
		for_each_set_bit(i, &chain->listeners, chain->pack->num_chips) {
			if (ades->chips[i].acting)
				ades_sim_comm_clock(&ades->chips[i], index, byte);
		}
		return 0xff;
	case TAIL_ALL_PAYLOAD:
		if (index >= ades->all_len || !chain->listeners)
			return 0xff;
		if (index == ades->all_len - 1)
			bms_sim_isospi_answered(chain, 0);
		return ades->all[index];
	default:
		if (!index)
			bms_sim_violation(chain->pack, "clocks after %03x, which has no data",
					  ades->code);
		return 0xff;
	}
}

static void ades_end(struct bms_sim_isospi *chain, unsigned int bytes)
{
	struct ades_pack *ades = chain->pack->priv;

	for (unsigned int i = 0; i < chain->pack->num_chips; i++) {
		struct ades_chip *ac = &ades->chips[i];

		if (!ac->acting)
			continue;

		ac->acting = false;
		if (ades->command->tail == TAIL_COMM_CLOCKS)
			ades_sim_comm_end(ac, bytes);
		else if (!bytes)
			run_action(ac, chain->clocked_at);
	}
}

const struct bms_sim_isospi_ops ades_sim_ops = {
	.decode = ades_decode,
	.advance = ades_sim_advance,
	.watchdog = ades_sim_watchdog,
	.action = ades_action,
	.read = ades_read,
	.write = ades_write,
	.clock = ades_clock,
	.end = ades_end,
};
