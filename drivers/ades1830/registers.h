/* SPDX-License-Identifier: GPL-2.0-only */
/* ADES1830 commands and registers. Nothing here touches a bus or a clock. */
#ifndef ADES1830_REGISTERS_H
#define ADES1830_REGISTERS_H

#include "../core/bms.h"
#include "../isospi/isospi.h"

#define ADES1830_CELLS		16
#define ADES1830_ALL_CELLS	GENMASK(ADES1830_CELLS - 1, 0)
#define ADES1830_PINS		10

#define ADES1830_WRCFGA		0x001
#define ADES1830_RDCFGA		0x002
#define ADES1830_WRPWMA		0x020
#define ADES1830_WRPWMB		0x021
#define ADES1830_RDPWMA		0x022
#define ADES1830_RDPWMB		0x023
#define ADES1830_WRCFGB		0x024
#define ADES1830_RDCFGB		0x026
#define ADES1830_SRST		0x027
#define ADES1830_RDSID		0x02c
#define ADES1830_SNAP		0x02d
#define ADES1830_RSTCC		0x02e
#define ADES1830_UNSNAP		0x02f
#define ADES1830_RDSTATC	0x032
#define ADES1830_RDSTATD	0x033
#define ADES1830_RDSTATE	0x034
#define ADES1830_RDSTATC_ERR	0x072
#define ADES1830_CLRAUX		0x712
#define ADES1830_CLOVUV		0x715
#define ADES1830_CLRSPIN	0x716
#define ADES1830_CLRFLAG	0x717

#define ADES1830_ADCV		0x260
#define ADES1830_ADSV		0x168
#define ADES1830_COMPARE	BIT(8)
#define ADES1830_CONTINUOUS	BIT(7)
#define ADES1830_RESET_FILTER	BIT(2)
#define ADES1830_TEST_EVEN	BIT(0)
#define ADES1830_TEST_ODD	BIT(1)
#define ADES1830_ADAX		0x410
#define ADES1830_TEST_CURRENT	BIT(8)
#define ADES1830_PULL_UP	BIT(7)
#define ADES1830_INTERNAL	BIT(6)
#define ADES1830_ADAX2		0x400

/* The third word of status C */
#define ADES1830_SMED		BIT(0)
#define ADES1830_SED		BIT(1)
#define ADES1830_CMED		BIT(2)
#define ADES1830_CED		BIT(3)
#define ADES1830_VD_UV		BIT(4)
#define ADES1830_VD_OV		BIT(5)
#define ADES1830_VA_UV		BIT(6)
#define ADES1830_VA_OV		BIT(7)
#define ADES1830_OSCCHK		BIT(8)
#define ADES1830_TMODCHK	BIT(9)
#define ADES1830_THSD		BIT(10)
#define ADES1830_SLEEP		BIT(11)
#define ADES1830_SPIFLT		BIT(12)
#define ADES1830_COMP		BIT(13)
#define ADES1830_VDE		BIT(14)
#define ADES1830_VDEL		BIT(15)

#define ADES1830_UNDERVOLTAGE	(ADES1830_VA_UV | ADES1830_VD_UV)
#define ADES1830_OVERVOLTAGE	(ADES1830_VA_OV | ADES1830_VD_OV | ADES1830_VDE | ADES1830_VDEL)
#define ADES1830_INTERNAL_ERROR	(ADES1830_CMED | ADES1830_SMED | ADES1830_OSCCHK | \
				 ADES1830_TMODCHK | ADES1830_SPIFLT)
/* CED and SED are errors that the chip has corrected, and COMP is a state. */
#define ADES1830_FAULT_FLAGS	(ADES1830_UNDERVOLTAGE | ADES1830_OVERVOLTAGE | \
				 ADES1830_INTERNAL_ERROR | ADES1830_THSD)
#define ADES1830_ALL_FLAGS	(U16_MAX & ~ADES1830_COMP)

#define ADES1830_RESET_VUV	0x800
#define ADES1830_RESET_VOV	0x7ff
#define ADES1830_THRESHOLDS	8
#define ADES1830_DEFAULT_CTH	2
#define ADES1830_COUNTER_TURN	63
#define ADES1830_COUNT_MASK	0x7ff
#define ADES1830_UV_PER_CODE	150
#define ADES1830_CODES(mv)	((mv) * 1000 / ADES1830_UV_PER_CODE)
/* Added to a code, this gives a number that is 0 at 0 V. */
#define ADES1830_OFFSET		10000

#define ADES1830_SCALE_TIMES(factor) {						\
	.numerator = (factor) * ADES1830_UV_PER_CODE, .denominator = 1000,	\
	.offset = ADES1830_OFFSET, .is_signed = true,				\
}

#define ADES1830_SCALE		ADES1830_SCALE_TIMES(1)
#define ADES1830_SUM_SCALE	ADES1830_SCALE_TIMES(25)

/* Sets of result registers, three to a group. The first four are views of the cells. */
enum ades1830_set {
	ADES1830_PLAIN,
	ADES1830_AVERAGE,
	ADES1830_FILTERED,
	ADES1830_REDUNDANT,
	ADES1830_VIEWS,
	ADES1830_AUX = ADES1830_VIEWS,
	ADES1830_AUX2,
	ADES1830_SETS
};

#define ADES1830_GROUPS		6
#define ADES1830_SLOTS		(3 * ADES1830_GROUPS)

/* In ADES1830_AUX, after the pins */
enum {
	ADES1830_SLOT_VPV = 11,
	ADES1830_SLOT_VREF2,
	ADES1830_SLOT_ITMP,
	ADES1830_SLOT_VD = 15,
	ADES1830_SLOT_VA,
	ADES1830_SLOT_VRES,
};

#define ADES1830_SUPPLY_SLOTS	(BIT(ADES1830_SLOT_VREF2) | BIT(ADES1830_SLOT_VD) | \
				 BIT(ADES1830_SLOT_VA) | BIT(ADES1830_SLOT_VRES))

struct ades1830_config {
	bool refon;
	u8 comparison;
	u8 forced_flags;
	u8 soak;		/* SOAKON, OWRNG and OWA */
	u16 released_pins;
	bool break_chain;
	u8 filter;
	u16 vuv;
	u16 vov;
	u8 timer;		/* DTMEN, DTRNG and DCTO */
	u16 dcc;
};

struct ades1830_status {
	u16 mismatches;
	u16 count;
	u16 flags;
};

enum ades1830_kind {
	ADES1830_CELL_MONITOR,
	ADES1830_ADBMS2950,
	ADES1830_OTHER_PART,
};

extern const u32 ades1830_thresholds_uv[ADES1830_THRESHOLDS];

int ades1830_threshold_code(u32 uv);
u16 ades1830_read_command(enum ades1830_set set, unsigned int group);
u16 ades1830_adax_command(unsigned int slot);
u8 ades1830_next_counter(u8 counter);
bool ades1830_is_result(u16 code);
bool ades1830_is_railed(s16 code);
s32 ades1830_die_millicelsius(s16 code);
void ades1830_pack_config(const struct ades1830_config *config, struct isospi_data *a,
			  struct isospi_data *b);
struct ades1830_status ades1830_unpack_status(const struct isospi_data *data);
enum ades1830_kind ades1830_kind(const struct isospi_data *id, const struct isospi_data *a,
				 const struct isospi_data *b);
u32 ades1830_flag_faults(u16 flags);
const char *ades1830_flag_name(unsigned int bit);

#endif
