// SPDX-License-Identifier: GPL-2.0-only
/* LTC681x command words and register contents, as bits */

#include <linux/bitfield.h>
#include <linux/kernel.h>
#include <linux/math.h>

#include "registers.h"

#define LTC681X_ADDRESSED	BIT(15)
#define LTC681X_ADDRESS		GENMASK(14, 11)
#define LTC681X_MD		GENMASK(8, 7)

/* The specified longest conversion, in percent of the typical one */
#define LTC681X_MAX_TIME_PERCENT	107
#define LTC681X_UV_PER_THRESHOLD	1600

/* A group's six bytes as one little-endian number */
#define LTC681X_CFGA_ADCOPT	BIT_ULL(0)
#define LTC681X_CFGA_REFON	BIT_ULL(2)
#define LTC681X_CFGA_GPIO	GENMASK_ULL(7, 3)
#define LTC681X_CFGA_VUV	GENMASK_ULL(19, 8)
#define LTC681X_CFGA_VOV	GENMASK_ULL(31, 20)
#define LTC681X_CFGA_DCC	GENMASK_ULL(43, 32)
#define LTC681X_CFGA_DCTO	GENMASK_ULL(47, 44)
#define LTC681X_CFGA_PINS	5
#define LTC681X_CFGA_CELLS	12

#define LTC681X_CFGB_GPIO	GENMASK_ULL(3, 0)
#define LTC681X_CFGB_DCC	GENMASK_ULL(9, 4)
#define LTC681X_CFGB_DTMEN	BIT_ULL(11)
#define LTC681X_CFGB_PS		GENMASK_ULL(13, 12)
#define LTC681X_CFGB_FDRF	BIT_ULL(14)
#define LTC681X_CFGB_MUTE	BIT_ULL(15)

/* In the order of struct ltc681x_times */
static const struct {
	unsigned int hz;
	u8 md;
	bool adcopt;
} ltc681x_modes[LTC681X_MODES] = {
	{ 27000, 1, false }, { 14000, 1, true }, { 7000, 2, false }, { 3000, 2, true },
	{ 2000, 3, true }, { 1000, 0, true }, { 422, 0, false }, { 26, 3, false },
};

u16 ltc681x_read_command(unsigned int group)
{
	static const u16 commands[LTC681X_GROUPS] = {
		0x004, 0x006, 0x008, 0x00a, 0x009, 0x00b,	/* RDCVA to RDCVF */
		0x00c, 0x00e, 0x00d, 0x00f,			/* RDAUXA to RDAUXD */
		0x010, 0x012,					/* RDSTATA, RDSTATB */
	};

	return commands[group];
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_read_command);

u16 ltc681x_addressed(u16 command, unsigned int address)
{
	return LTC681X_ADDRESSED | FIELD_PREP(LTC681X_ADDRESS, address) | command;
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_addressed);

/* The slots of a bank that hold results on this part */
u64 ltc681x_bank_slots(const struct ltc681x_part *part, enum ltc681x_bank bank)
{
	if (bank == LTC681X_CELLS)
		return GENMASK_ULL(part->info.num_cells - 1, 0);
	if (bank == LTC681X_AUX)
		return GENMASK_ULL(LTC681X_SLOT_GPIO1 + part->info.num_pins, LTC681X_SLOT_GPIO1);

	return GENMASK_ULL(LTC681X_SLOT_VD, LTC681X_SLOT_SUM);
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_bank_slots);

/* ADOL converts one cell on two converters at once, into neighbouring slots. */
u64 ltc681x_overlap_slots(const struct ltc681x_part *part)
{
	return 3ULL << 6 | (part->num_adcs > 2 ? 3ULL << 12 : 0);
}

/* The highest CH, CHG or CHST. CHST = 4 is left out: it can reset an LTC6804. */
unsigned int ltc681x_selectors(const struct ltc681x_part *part, enum ltc681x_bank bank)
{
	if (bank == LTC681X_CELLS)
		return part->info.num_cells / part->num_adcs;

	return bank == LTC681X_AUX ? 6 : 3;
}

static u64 ltc681x_selected_slots(const struct ltc681x_part *part, enum ltc681x_bank bank,
				  unsigned int selector)
{
	u64 all = ltc681x_bank_slots(part, bank), slots = 0;
	unsigned int slot;

	if (!selector)
		return all;

	/* Each ADC takes one cell; CHG 1 to 4 also take GPIO6 to GPIO9, six slots on. */
	slot = __ffs64(all) + selector - 1;
	if (bank == LTC681X_STATUS)
		return BIT_ULL(slot);
	for (; slot < LTC681X_SLOTS; slot += ltc681x_selectors(part, bank))
		slots |= BIT_ULL(slot);

	return slots & all;
}

/**
 * ltc681x_conversion() - describe one ADC command
 * @part: the part
 * @bank: where its results go
 * @command: one of the conversions, with its options
 * @mode_hz: a mode that the part has
 * @selector: CH, CHG or CHST; 0 for all
 *
 * Return: the command word, how long to wait for it and what it fills.
 */
struct ltc681x_conversion ltc681x_conversion(const struct ltc681x_part *part,
					     enum ltc681x_bank bank, u16 command,
					     unsigned int mode_hz, unsigned int selector)
{
	u64 fills = command == LTC681X_ADOL ? ltc681x_overlap_slots(part) :
					      ltc681x_selected_slots(part, bank, selector);
	const u32 *times = part->times->all[bank];
	unsigned int mode = 0;

	while (mode < LTC681X_MODES - 1 && ltc681x_modes[mode].hz != mode_hz)
		mode++;

	if (command == LTC681X_ADOL || (selector && bank == LTC681X_AUX && hweight64(fills) > 1))
		times = part->times->two_slots;
	else if (selector)
		times = part->times->one_slot;

	return (struct ltc681x_conversion){
		.bank = bank,
		.command = command | FIELD_PREP(LTC681X_MD, ltc681x_modes[mode].md) | selector,
		.adcopt = ltc681x_modes[mode].adcopt,
		.max_us = DIV_ROUND_UP(times[mode] * LTC681X_MAX_TIME_PERCENT, 100),
		.fills = fills,
	};
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_conversion);

/* What self-test 1 or 2 leaves in every result register */
u16 ltc681x_test_pattern(unsigned int mode_hz, unsigned int test)
{
	if (mode_hz == 27000)
		return test == 1 ? 0x9565 : 0x6a9a;
	if (mode_hz == 14000)
		return test == 1 ? 0x9553 : 0x6aac;

	return test == 1 ? 0x9555 : 0x6aaa;
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_test_pattern);

/* The code that the redundant digital filter leaves when it disagrees */
bool ltc681x_is_mismatch(u16 code)
{
	return code > 0xff00 && code <= 0xff0f;
}

s32 ltc681x_die_millicelsius(const struct ltc681x_part *part, u16 code)
{
	return DIV_ROUND_CLOSEST(code * 1000U, part->die_codes_per_kelvin) -
	       part->die_zero_celsius * 1000;
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_die_millicelsius);

/* The undervoltage threshold at or just under a voltage */
u16 ltc681x_vuv(u32 microvolts)
{
	return microvolts / LTC681X_UV_PER_THRESHOLD - 1;
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_vuv);

/* The longest discharge timer that is no longer than this; 0, for off, if there is none */
u8 ltc681x_dcto(s64 most_seconds)
{
	static const u16 seconds[] = {
		0, 30, 60, 120, 180, 240, 300, 600, 900, 1200, 1800, 2400, 3600, 4500, 5400, 7200,
	};
	u8 code = ARRAY_SIZE(seconds) - 1;

	while (code && seconds[code] > most_seconds)
		code--;

	return code;
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_dcto);

static void ltc681x_put_group(u64 bits, struct isospi_data *data)
{
	put_unaligned_le32(lower_32_bits(bits), data->bytes);
	put_unaligned_le16(upper_32_bits(bits), data->bytes + 4);
}

static u64 ltc681x_get_group(const struct isospi_data *data)
{
	return (u64)get_unaligned_le16(data->bytes + 4) << 32 | get_unaligned_le32(data->bytes);
}

void ltc681x_pack_config(const struct ltc681x_config *config, struct isospi_data *a,
			 struct isospi_data *b)
{
	ltc681x_put_group(FIELD_PREP(LTC681X_CFGA_ADCOPT, config->adcopt) |
			  FIELD_PREP(LTC681X_CFGA_REFON, config->refon) |
			  FIELD_PREP(LTC681X_CFGA_GPIO, config->released_pins) |
			  FIELD_PREP(LTC681X_CFGA_VUV, config->vuv) |
			  FIELD_PREP(LTC681X_CFGA_VOV, config->vov) |
			  FIELD_PREP(LTC681X_CFGA_DCC, config->dcc) |
			  FIELD_PREP(LTC681X_CFGA_DCTO, config->dcto), a);
	ltc681x_put_group(FIELD_PREP(LTC681X_CFGB_GPIO,
				     config->released_pins >> LTC681X_CFGA_PINS) |
			  FIELD_PREP(LTC681X_CFGB_DCC, config->dcc >> LTC681X_CFGA_CELLS) |
			  FIELD_PREP(LTC681X_CFGB_DTMEN, config->dtmen) |
			  FIELD_PREP(LTC681X_CFGB_PS, config->redundant_adc) |
			  FIELD_PREP(LTC681X_CFGB_FDRF, config->force_mismatch), b);
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_pack_config);

/*
 * These replace the fields that a group holds. In a read, released_pins are
 * the pins' logic levels and dcto is the time left.
 */
void ltc681x_unpack_config_a(const struct isospi_data *a, struct ltc681x_config *config)
{
	u64 bits = ltc681x_get_group(a);

	config->adcopt = FIELD_GET(LTC681X_CFGA_ADCOPT, bits);
	config->refon = FIELD_GET(LTC681X_CFGA_REFON, bits);
	config->released_pins &= ~GENMASK(LTC681X_CFGA_PINS - 1, 0);
	config->released_pins |= FIELD_GET(LTC681X_CFGA_GPIO, bits);
	config->vuv = FIELD_GET(LTC681X_CFGA_VUV, bits);
	config->vov = FIELD_GET(LTC681X_CFGA_VOV, bits);
	config->dcc &= ~GENMASK(LTC681X_CFGA_CELLS - 1, 0);
	config->dcc |= FIELD_GET(LTC681X_CFGA_DCC, bits);
	config->dcto = FIELD_GET(LTC681X_CFGA_DCTO, bits);
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_unpack_config_a);

void ltc681x_unpack_config_b(const struct isospi_data *b, struct ltc681x_config *config)
{
	u64 bits = ltc681x_get_group(b);

	config->released_pins &= GENMASK(LTC681X_CFGA_PINS - 1, 0);
	config->released_pins |= FIELD_GET(LTC681X_CFGB_GPIO, bits) << LTC681X_CFGA_PINS;
	config->dcc &= GENMASK(LTC681X_CFGA_CELLS - 1, 0);
	config->dcc |= FIELD_GET(LTC681X_CFGB_DCC, bits) << LTC681X_CFGA_CELLS;
	config->dtmen = FIELD_GET(LTC681X_CFGB_DTMEN, bits);
	config->redundant_adc = FIELD_GET(LTC681X_CFGB_PS, bits);
	config->force_mismatch = FIELD_GET(LTC681X_CFGB_FDRF, bits);
	config->muted = FIELD_GET(LTC681X_CFGB_MUTE, bits);
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_unpack_config_b);
