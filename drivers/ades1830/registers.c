// SPDX-License-Identifier: GPL-2.0-only
/* ADES1830 command words and register contents, as bits */

#include <linux/bitfield.h>
#include <linux/errno.h>

#include "registers.h"

/* The cells' input range. Codes go on for another 0.9 V or more, but nothing is specified there. */
#define ADES1830_MIN_UV		(-2000000)
#define ADES1830_MAX_UV		5500000

#define ADES1830_DEVICE_ID	GENMASK(6, 1)
#define ADES1830_ID_ADBMS6830	3
#define ADES1830_ID_ADBMS2950	6

/* By how much a cell's two converters may differ, for each value of CTH */
const u32 ades1830_thresholds_uv[ADES1830_THRESHOLDS] = {
	5100, 8100, 9000, 10050, 15000, 19950, 25050, 40050,
};

int ades1830_threshold_code(u32 uv)
{
	int code;

	for (code = 0; code < ADES1830_THRESHOLDS; code++)
		if (ades1830_thresholds_uv[code] == uv)
			return code;

	return -EINVAL;
}

/* 0 if the set has no such group */
u16 ades1830_read_command(enum ades1830_set set, unsigned int group)
{
	static const u16 commands[ADES1830_SETS][ADES1830_GROUPS] = {
		[ADES1830_PLAIN] = { 0x004, 0x006, 0x008, 0x00a, 0x009, 0x00b },
		[ADES1830_AVERAGE] = { 0x044, 0x046, 0x048, 0x04a, 0x049, 0x04b },
		[ADES1830_FILTERED] = { 0x012, 0x013, 0x014, 0x015, 0x016, 0x017 },
		[ADES1830_REDUNDANT] = { 0x003, 0x005, 0x007, 0x00d, 0x00e, 0x00f },
		/* RDAUXA to RDAUXD, RDSTATA, RDSTATB */
		[ADES1830_AUX] = { 0x019, 0x01a, 0x01b, 0x01f, 0x030, 0x031 },
		[ADES1830_AUX2] = { 0x01c, 0x01d, 0x01e, 0x025 },
	};

	return commands[set][group];
}
EXPORT_SYMBOL_IF_KUNIT(ades1830_read_command);

/* The command that converts one slot of ADES1830_AUX */
u16 ades1830_adax_command(unsigned int slot)
{
	static const u8 internal[ADES1830_SLOTS] = {
		[ADES1830_SLOT_VREF2] = 0, [ADES1830_SLOT_VD] = 1, [ADES1830_SLOT_VA] = 2,
		[ADES1830_SLOT_ITMP] = 3, [ADES1830_SLOT_VPV] = 4, [ADES1830_SLOT_VRES] = 6,
	};

	if (slot < ADES1830_PINS)
		return ADES1830_ADAX | (slot + 1);

	return ADES1830_ADAX | ADES1830_INTERNAL | internal[slot];
}
EXPORT_SYMBOL_IF_KUNIT(ades1830_adax_command);

/* The command counter wraps to 1: it is 0 only after a reset. */
u8 ades1830_next_counter(u8 counter)
{
	return counter == ADES1830_COUNTER_TURN ? 1 : counter + 1;
}
EXPORT_SYMBOL_IF_KUNIT(ades1830_next_counter);

/* Registers hold one of two codes after a reset or a clear. 0xffff is a voltage. */
bool ades1830_is_result(u16 code)
{
	return code != 0x8000 && code != 0x7fff;
}
EXPORT_SYMBOL_IF_KUNIT(ades1830_is_result);

/* Pins and the divided sum have the cells' codes, and get the same range. */
bool ades1830_is_railed(s16 code)
{
	int uv = (code + ADES1830_OFFSET) * ADES1830_UV_PER_CODE;

	return uv < ADES1830_MIN_UV || uv > ADES1830_MAX_UV;
}
EXPORT_SYMBOL_IF_KUNIT(ades1830_is_railed);

s32 ades1830_die_millicelsius(s16 code)
{
	return 20 * code - 73000;
}
EXPORT_SYMBOL_IF_KUNIT(ades1830_die_millicelsius);

void ades1830_pack_config(const struct ades1830_config *config, struct isospi_data *a,
			  struct isospi_data *b)
{
	a->bytes[0] = config->refon << 7 | config->comparison;
	a->bytes[1] = config->forced_flags;
	a->bytes[2] = config->soak << 3;
	put_unaligned_le16(config->released_pins, &a->bytes[3]);
	a->bytes[5] = config->break_chain << 3 | config->filter;

	put_unaligned_le24(config->vov << 12 | config->vuv, b->bytes);
	b->bytes[3] = config->timer;
	put_unaligned_le16(config->dcc, &b->bytes[4]);
}
EXPORT_SYMBOL_IF_KUNIT(ades1830_pack_config);

struct ades1830_status ades1830_unpack_status(const struct isospi_data *data)
{
	return (struct ades1830_status){
		.mismatches = isospi_word(data, 0),
		.count = get_unaligned_be16(&data->bytes[2]) >> 2 & ADES1830_COUNT_MASK,
		.flags = isospi_word(data, 2),
	};
}

/*
 * From a chip's serial ID and its configuration, which is that of a reset or this driver's.
 * The ADES parts' device ID is unknown, so any one sign of a cell monitor is enough. The
 * ADBMS2950 keeps its ID in another byte, and each may have the other's by chance.
 */
enum ades1830_kind ades1830_kind(const struct isospi_data *id, const struct isospi_data *a,
				 const struct isospi_data *b)
{
	if (get_unaligned_le16(&a->bytes[3]) == GENMASK(ADES1830_PINS - 1, 0) ||
	    get_unaligned_le24(b->bytes) == (ADES1830_RESET_VOV << 12 | ADES1830_RESET_VUV))
		return ADES1830_CELL_MONITOR;
	if (FIELD_GET(ADES1830_DEVICE_ID, id->bytes[5]) == ADES1830_ID_ADBMS2950)
		return ADES1830_ADBMS2950;
	if (FIELD_GET(ADES1830_DEVICE_ID, id->bytes[1]) == ADES1830_ID_ADBMS6830)
		return ADES1830_CELL_MONITOR;

	return ADES1830_OTHER_PART;
}
EXPORT_SYMBOL_IF_KUNIT(ades1830_kind);

u32 ades1830_flag_faults(u16 flags)
{
	u32 faults = 0;

	if (flags & (ADES1830_UNDERVOLTAGE | ADES1830_OVERVOLTAGE))
		faults |= BMS_FAULT_SUPPLY;
	if (flags & ADES1830_INTERNAL_ERROR)
		faults |= BMS_FAULT_SELF_TEST;
	if (flags & ADES1830_THSD)
		faults |= BMS_FAULT_THERMAL_SHUTDOWN;

	return faults;
}

const char *ades1830_flag_name(unsigned int bit)
{
	static const char *const names[] = {
		"SMED", "SED", "CMED", "CED", "VD_UV", "VD_OV", "VA_UV", "VA_OV",
		"OSCCHK", "TMODCHK", "THSD", "SLEEP", "SPIFLT", "COMP", "VDE", "VDEL",
	};

	return names[bit];
}
