/* SPDX-License-Identifier: GPL-2.0-only */
/* The ADES1830 model. Cells and pins count from 0. */
#ifndef BMS_SIM_ADES1830_H
#define BMS_SIM_ADES1830_H

#include <linux/math64.h>
#include <linux/minmax.h>

#include "../bus/isospi.h"

#define ADES_CELLS		16
#define ADES_PINS		10
#define ADES_CLEARED		0x8000
#define ADES_NEVER_CONVERTED	0x7fff
#define ADES_REFUP_NS		BMS_SIM_US(4400)
/* The longest payload of an ALL read, and its trailer */
#define ADES_MAX_ALL_LEN	70

/* Options of ADCV and ADSV */
#define ADES_REDUNDANT		BIT(8)
#define ADES_CONTINUOUS		BIT(7)
#define ADES_DCP		BIT(4)
#define ADES_RESET_FILTER	BIT(2)
#define ADES_OPEN_WIRE		GENMASK(1, 0)

/* The converters, for a poll's mask */
#define ADES_C_ADC		BIT(0)
#define ADES_S_ADC		BIT(1)
#define ADES_AUX_ADC		BIT(2)
#define ADES_AUX2_ADC		BIT(3)

/* STATC bytes 4 and 5, as one little-endian word */
#define ADES_VA_OV		BIT(7)
#define ADES_VA_UV		BIT(6)
#define ADES_VD_OV		BIT(5)
#define ADES_VD_UV		BIT(4)
#define ADES_CED		BIT(3)
#define ADES_CMED		BIT(2)
#define ADES_SED		BIT(1)
#define ADES_SMED		BIT(0)
#define ADES_VDEL		BIT(15)
#define ADES_VDE		BIT(14)
#define ADES_COMP		BIT(13)
#define ADES_SPIFLT		BIT(12)
#define ADES_THSD		BIT(10)
#define ADES_TMODCHK		BIT(9)
#define ADES_OSCCHK		BIT(8)
#define ADES_SUPPLY_UV		(ADES_VA_UV | ADES_VD_UV)
#define ADES_SUPPLY_OV		(ADES_VA_OV | ADES_VD_OV | ADES_VDE | ADES_VDEL)

enum {
	WRCFGA = 0x001, RDCFGA = 0x002, WRCFGB = 0x024, RDCFGB = 0x026,
	WRPWMA = 0x020, WRPWMB = 0x021, RDPWMA = 0x022, RDPWMB = 0x023,
	RDSTATC = 0x032, RDSTATC_ERR = 0x072, RDSTATD = 0x033, RDSTATE = 0x034, RDSID = 0x02c,
	RDCVALL = 0x00c, RDACALL = 0x04c, RDFCALL = 0x018, RDSALL = 0x010,
	RDCSALL = 0x011, RDACSALL = 0x051, RDASALL = 0x035,
	SRST = 0x027, RSTCC = 0x02e, MUTE = 0x028, UNMUTE = 0x029, SNAP = 0x02d, UNSNAP = 0x02f,
	CLRCELL = 0x711, CLRAUX = 0x712, CLRFC = 0x714, CLRSPIN = 0x716,
	CLOVUV = 0x715, CLRFLAG = 0x717,
	PLADC = 0x718, PLCADC = 0x71c, PLSADC = 0x71d, PLAUX = 0x71e, PLAUX2 = 0x71f,
	WRCOMM = 0x721, RDCOMM = 0x722, STCOMM = 0x723,
	ADCV = 0x260, ADSV = 0x168, ADAX = 0x410, ADAX2 = 0x400,
};

/* What it takes for a supply flag to rise */
enum { ADES_AT_ONCE, ADES_ANY_CONVERSION, ADES_S_CONVERSION };

/* In the order of conversion. The first twelve are groups AUXA to AUXD. */
enum {
	ADES_VMV = ADES_PINS, ADES_VPV, ADES_VREF2, ADES_ITMP, ADES_RESERVED, ADES_VD, ADES_VA,
	ADES_VRES, ADES_AUX_RESULTS
};

enum ades_view { ADES_PLAIN, ADES_AVERAGE, ADES_FILTERED, ADES_S, ADES_VIEWS };

struct ades_results {
	u16 cells[ADES_VIEWS][ADES_CELLS];
	u16 aux[ADES_AUX_RESULTS];
	u16 redundant_aux[ADES_PINS];
	u16 mismatches;
	u16 flags;
	u16 count;
	u8 quarters;
	u8 oscillator_count;
	u32 over_under;
};

/* One of the auxiliary converters, working through channels @next to @last */
struct ades_sweep {
	ktime_t due;
	s64 step_ns;
	s64 conversion_ns;
	unsigned int next;
	unsigned int last;
	int pull;
};

struct ades_chip {
	struct bms_sim_chip *chip;
	struct ades_pack *ades;
	u8 cfga[ISOSPI_DATA_LEN];
	u8 cfgb[ISOSPI_DATA_LEN];
	u8 pwm[2 * ISOSPI_DATA_LEN];
	u8 comm[ISOSPI_DATA_LEN];
	u8 counter;
	u64 serial_number;
	/* It has taken this frame's action, and has more to do before the frame ends. */
	bool acting;
	bool sda_low;
	bool muted;
	bool snapped;
	bool extended;
	struct ades_results live;
	struct ades_results frozen;

	/* When each of these happens next, or BMS_SIM_NEVER */
	ktime_t c_due;
	ktime_t s_due;
	ktime_t timer_due;
	ktime_t pwm_due;
	ktime_t reference_up;
	struct ades_sweep aux;
	struct ades_sweep aux2;
	u16 c_command;
	u16 s_command;
	bool compare;
	bool preload;
	s32 sum[ADES_CELLS];
	s64 filter[ADES_CELLS];

	/* Then it has only these registers, and all the others stay as after a reset. */
	int is_adbms2950;
	u8 adbms2950_cfga[ISOSPI_DATA_LEN];
	u8 adbms2950_cfgb[ISOSPI_DATA_LEN];

	int clock_permille;
	int va_uv;
	int vd_uv;
	int s_offset_uv[ADES_CELLS];
	int aux2_offset_uv;
	int c_stopped;
	int accepts_bad_pec;
	int drop_unsnap;
	u32 dead_clears;	/* bit 0 is CLRAUX, bit 1 CLRSPIN */
	u32 open_pins;
	u32 raised_flags;
	u32 dead_flags;
};

struct ades_pack {
	struct bms_sim_isospi chain;
	/* The frame on the wire: its command, and the reply if that is an ALL read */
	u16 code;
	const struct ades_command *command;
	u8 all[ADES_MAX_ALL_LEN];
	unsigned int all_len;
	bool serial_numbers_given;

	/* What is not known for certain */
	int other_assumptions;
	int first_conversion_us;
	int supply_flags_need;
	u32 forced_supply_flags;
	int pin_test_na;
	int slowest_aux;
	int reset_values_need_refon;
	int pec_test_is_violation;

	struct ades_chip chips[];
};

static inline struct ades_chip *to_ades_chip(const struct bms_sim_chip *chip)
{
	return &((struct ades_pack *)chip->pack->priv)->chips[chip->index];
}

static inline u16 ades_to_code(s64 uv)
{
	return clamp_t(s64, div_s64(uv - 1500000 + (uv < 1500000 ? -75 : 75), 150),
		       -0x7fff, 0x7ffe);
}

/* So many milliseconds by the chip's own clock, in ns */
static inline s64 ades_ms(const struct ades_chip *ac, unsigned int ms)
{
	return BMS_SIM_US(ms * ac->clock_permille);
}

static inline bool ades_refon(const struct ades_chip *ac)
{
	return ac->cfga[0] & BIT(7);
}

/* When a conversion that is asked for at @t has its reference */
static inline ktime_t ades_start_time(const struct ades_chip *ac, ktime_t t)
{
	return ades_refon(ac) ? max(t, ac->reference_up) : t + ADES_REFUP_NS;
}

static inline u32 ades_released_pins(const struct ades_chip *ac)
{
	return (ac->cfga[3] | ac->cfga[4] << 8) & GENMASK(ADES_PINS - 1, 0);
}

/* adbms2950.c */
u64 ades_sim_serial_number(const struct ades_chip *ac);
void adbms2950_sim_reset(struct ades_chip *ac);
void adbms2950_sim_read(const struct ades_chip *ac, u16 code, u8 *data, ktime_t t);
bool adbms2950_sim_write(struct ades_chip *ac, u16 code, const u8 *data);
int adbms2950_sim_probe(struct bms_sim_pack *pack);

/* cells.c */
void ades_sim_start_cells(struct ades_chip *ac, u16 code, ktime_t t);
void ades_sim_start_s(struct ades_chip *ac, u16 code, ktime_t t);
void ades_sim_run_cells(struct ades_chip *ac, ktime_t t);
void ades_sim_convert_s(struct ades_chip *ac);

/* comm.c */
void ades_sim_comm_clock(struct ades_chip *ac, unsigned int index,
			 const struct bms_sim_spi_byte *byte);
void ades_sim_comm_end(struct ades_chip *ac, unsigned int bytes);

/* commands.c */
extern const struct bms_sim_isospi_ops ades_sim_ops;

/* core.c */
void ades_sim_advance(struct bms_sim_chip *chip, ktime_t t);
ktime_t ades_sim_busy_until(const struct ades_chip *ac, unsigned int converters);
void ades_sim_update_switches(struct ades_chip *ac, ktime_t t);
void ades_sim_apply_cfga(struct ades_chip *ac, ktime_t t);
void ades_sim_default_config(struct ades_chip *ac, ktime_t t);
void ades_sim_sleep(struct ades_chip *ac, bool power_up, ktime_t t);
void ades_sim_watchdog(struct bms_sim_chip *chip, ktime_t t);

/* pins.c */
bool ades_sim_has_channel(u16 code);
void ades_sim_start_aux(struct ades_chip *ac, u16 code, ktime_t t);
void ades_sim_start_aux2(struct ades_chip *ac, u16 code, ktime_t t);
void ades_sim_run_aux(struct ades_chip *ac, ktime_t t);
u32 ades_sim_pin_levels(const struct ades_chip *ac, ktime_t t);

/* registers.c */
bool ades_sim_read(const struct ades_chip *ac, u16 code, u8 *data, ktime_t t);
unsigned int ades_sim_read_all(const struct ades_chip *ac, u16 code, u8 *data, ktime_t t);
void ades_sim_write(struct ades_chip *ac, u16 code, const u8 *data, ktime_t t);

/* status.c */
void ades_sim_raise_flags(struct ades_chip *ac);
void ades_sim_conversion_ended(struct ades_chip *ac, unsigned int converter);

extern const struct bms_sim_part bms_sim_ades1830, bms_sim_ades1831, bms_sim_adbms6830;

#endif
