// SPDX-License-Identifier: GPL-2.0-only
/* ADES1830 command words and register contents, as bits */

#include "registers.h"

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

/* CED and SED are errors that the chip has corrected, and COMP is a state. */
u32 ades1830_flag_faults(u16 flags)
{
	u32 faults = 0;

	if (flags & (ADES1830_VA_OV | ADES1830_VA_UV | ADES1830_VD_OV | ADES1830_VD_UV |
		     ADES1830_VDE | ADES1830_VDEL))
		faults |= BMS_FAULT_SUPPLY;
	if (flags & (ADES1830_CMED | ADES1830_SMED | ADES1830_OSCCHK | ADES1830_TMODCHK |
		     ADES1830_SPIFLT))
		faults |= BMS_FAULT_SELF_TEST;
	if (flags & ADES1830_THSD)
		faults |= BMS_FAULT_THERMAL_SHUTDOWN;

	return faults;
}
