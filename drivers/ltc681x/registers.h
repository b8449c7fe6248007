/* SPDX-License-Identifier: GPL-2.0-only */
/* LTC681x commands, registers and parts. Nothing here touches a bus or a clock. */
#ifndef LTC681X_REGISTERS_H
#define LTC681X_REGISTERS_H

#include <linux/bits.h>
#include <linux/types.h>

#include "../core/bms.h"
#include "../isospi/isospi.h"

#define LTC681X_WRCFGA		0x001
#define LTC681X_RDCFGA		0x002
#define LTC681X_CLRSCTRL	0x018
#define LTC681X_WRPWM		0x020
#define LTC681X_RDPWM		0x022
#define LTC681X_WRCFGB		0x024
#define LTC681X_RDCFGB		0x026
#define LTC681X_CLRCELL		0x711
#define LTC681X_CLRAUX		0x712
#define LTC681X_CLRSTAT		0x713
#define LTC681X_PLADC		0x714
#define LTC681X_DIAGN		0x715

/* Conversions; ltc681x_conversion() adds the mode. */
#define LTC681X_ADOL		0x201
#define LTC681X_CVST		0x207
#define LTC681X_ADOW		0x228
#define LTC681X_ADCV		0x260
#define LTC681X_ADAXD		0x400
#define LTC681X_AXST		0x407
#define LTC681X_ADSTATD		0x408
#define LTC681X_STATST		0x40f
#define LTC681X_ADAX		0x460
#define LTC681X_ADSTAT		0x468
#define LTC681X_CHG_REF2	6
#define LTC681X_CHST_SUM	1
#define LTC681X_DCP		BIT(4)
#define LTC681X_PULL_UP		BIT(6)
#define LTC681X_SELF_TEST(n)	((n) << 5)

#define LTC681X_MAX_ADDRESS	15

#define LTC681X_NO_RESULT	0xffff
#define LTC681X_TOP_CODE	0xdfff
/* A real chip has been seen to clamp at 5.727 V, a little under the top code. */
#define LTC681X_RAILED_CODE	57000
#define LTC681X_UV_PER_CODE	100
#define LTC681X_MV(mv)		((mv) * 1000 / LTC681X_UV_PER_CODE)

#define LTC681X_STATB_FLAGS	5	/* the byte that holds these */
#define LTC681X_STATB_MUXFAIL	BIT(1)
#define LTC681X_STATB_THSD	BIT(0)

#define LTC681X_NORMAL_HZ	7000

/* The modes that need no change of ADCOPT */
static inline unsigned int ltc681x_fast_hz(bool adcopt)
{
	return adcopt ? 14000 : 27000;
}

static inline unsigned int ltc681x_normal_hz(bool adcopt)
{
	return adcopt ? 3000 : LTC681X_NORMAL_HZ;
}

enum ltc681x_bank {
	LTC681X_CELLS,
	LTC681X_AUX,
	LTC681X_STATUS,
	LTC681X_BANKS
};

/* Result registers: a group is read as a whole and holds three slots. */
enum {
	LTC681X_GROUP_AUXA = 6,
	LTC681X_GROUP_AUXD = 9,
	LTC681X_GROUP_STATA,
	LTC681X_GROUP_STATB,
	LTC681X_GROUPS
};

/* Slots 0 to 17 are the cells. */
enum {
	LTC681X_SLOT_GPIO1 = 3 * LTC681X_GROUP_AUXA,
	LTC681X_SLOT_REF2 = LTC681X_SLOT_GPIO1 + 5,
	LTC681X_SLOT_SUM = 3 * LTC681X_GROUP_STATA,
	LTC681X_SLOT_DIE,
	LTC681X_SLOT_VA,
	LTC681X_SLOT_VD,
	LTC681X_SLOTS = 3 * LTC681X_GROUPS
};

static inline unsigned int ltc681x_pin_slot(unsigned int pin)
{
	return LTC681X_SLOT_GPIO1 + pin + (pin >= 5);
}

static inline u64 ltc681x_group_slots(unsigned int group)
{
	return 7ULL << (3 * group);
}

enum ltc681x_extra {
	LTC681X_EXTRA_SUM,
	LTC681X_EXTRA_DIE,
	LTC681X_EXTRAS
};

enum ltc681x_setting {
	LTC681X_SETTING_CELL_MODE,
	LTC681X_SETTING_AUX_MODE,
	LTC681X_SETTINGS
};

#define LTC681X_MODES	8

/* Typical conversion times in microseconds, from the fastest mode to the slowest */
struct ltc681x_times {
	u32 all[LTC681X_BANKS][LTC681X_MODES];
	u32 one_slot[LTC681X_MODES];
	u32 two_slots[LTC681X_MODES];
};

/**
 * struct ltc681x_part - one member of the family
 * @info: what the core knows of it
 * @times: of its conversions
 * @num_adcs: for cells
 * @die_codes_per_kelvin: slope of the die temperature
 * @die_zero_celsius: what code 0 is below 0 degrees Celsius
 * @ref2_min_mv: of a healthy second reference
 * @ref2_max_mv: likewise
 * @addressed: a -2 part: chips share a bus, and reads name one of them
 * @has_redundancy: ADOL, ADAXD, ADSTATD and S control: all but the LTC6804
 * @has_group_b: CFGB, and with it MUTE, the discharge monitor, redundancy on cells and
 *	use from either end
 */
struct ltc681x_part {
	struct bms_chip_info info;
	const struct ltc681x_times *times;
	unsigned int num_adcs;
	unsigned int die_codes_per_kelvin;
	unsigned int die_zero_celsius;
	unsigned int ref2_min_mv;
	unsigned int ref2_max_mv;
	bool addressed;
	bool has_redundancy;
	bool has_group_b;
};

extern const struct ltc681x_part ltc6804_1_part, ltc6804_2_part, ltc6811_1_part, ltc6811_2_part,
				 ltc6812_1_part, ltc6813_1_part, adbms1818_part;

struct ltc681x_conversion {
	enum ltc681x_bank bank;
	u16 command;
	bool adcopt;
	u32 max_us;
	u64 fills;
};

/* Masks have cell 1 or GPIO1 in bit 0. */
struct ltc681x_config {
	u32 dcc;
	u16 released_pins;
	u16 vuv;
	u16 vov;
	u8 dcto;
	u8 redundant_adc;
	bool refon;
	bool adcopt;
	bool dtmen;
	bool force_mismatch;
	bool muted;
};

u16 ltc681x_read_command(unsigned int group);
u16 ltc681x_addressed(u16 command, unsigned int address);
u64 ltc681x_bank_slots(const struct ltc681x_part *part, enum ltc681x_bank bank);
u64 ltc681x_overlap_slots(const struct ltc681x_part *part);
unsigned int ltc681x_selectors(const struct ltc681x_part *part, enum ltc681x_bank bank);
struct ltc681x_conversion ltc681x_conversion(const struct ltc681x_part *part,
					     enum ltc681x_bank bank, u16 command,
					     unsigned int mode_hz, unsigned int selector);
u16 ltc681x_test_pattern(unsigned int mode_hz, unsigned int test);
bool ltc681x_is_mismatch(u16 code);
s32 ltc681x_die_millicelsius(const struct ltc681x_part *part, u16 code);
u16 ltc681x_vuv(u32 microvolts);
u8 ltc681x_dcto(s64 most_seconds);

void ltc681x_pack_config(const struct ltc681x_config *config, struct isospi_data *a,
			 struct isospi_data *b);
void ltc681x_unpack_config_a(const struct isospi_data *a, struct ltc681x_config *config);
void ltc681x_unpack_config_b(const struct isospi_data *b, struct ltc681x_config *config);

#endif
