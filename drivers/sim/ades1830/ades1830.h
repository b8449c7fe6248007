/* SPDX-License-Identifier: GPL-2.0-only */
/* The ADES1830 model. Cells and pins count from 0. */
#ifndef BMS_SIM_ADES1830_H
#define BMS_SIM_ADES1830_H

#include "../bus/isospi.h"

#define ADES_CELLS		16
#define ADES_PINS		10
#define ADES_CLEARED		0x8000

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
	u32 over_under;
};

/* One of the auxiliary converters, working through channels @next to @last */
struct ades_sweep {
	ktime_t due;
	s64 step_ns;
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
	u8 counter;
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

	int clock_permille;
	int va_uv;
	int vd_uv;
	int s_offset_uv[ADES_CELLS];
	int aux2_offset_uv;
	int c_stopped;
	int accepts_bad_pec;
	int drop_unsnap;
	u32 open_pins;
	u32 raised_flags;
	u32 dead_flags;
};

struct ades_pack {
	struct bms_sim_isospi chain;
	u16 code;
	int other_assumptions;
	struct ades_chip chips[];
};

static inline struct ades_chip *to_ades_chip(const struct bms_sim_chip *chip)
{
	return &((struct ades_pack *)chip->pack->priv)->chips[chip->index];
}

/* adc.c */
void ades_sim_advance(struct bms_sim_chip *chip, ktime_t t);
void ades_sim_stop_converters(struct ades_chip *ac);
void ades_sim_start_cells(struct ades_chip *ac, u16 code, ktime_t t);
void ades_sim_start_s(struct ades_chip *ac, u16 code, ktime_t t);
void ades_sim_start_aux(struct ades_chip *ac, u16 code, ktime_t t);
void ades_sim_start_aux2(struct ades_chip *ac, u16 code, ktime_t t);
void ades_sim_update_switches(struct ades_chip *ac, ktime_t t);

extern const struct bms_sim_part bms_sim_ades1830, bms_sim_ades1831, bms_sim_adbms6830;

#endif
