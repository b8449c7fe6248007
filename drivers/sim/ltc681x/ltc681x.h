/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_SIM_LTC681X_H
#define BMS_SIM_LTC681X_H

#include "../bus/isospi.h"

#define LTC_MODES		8
#define LTC_MAX_SLOTS		10
#define LTC_SCTRL_LOW		8
#define LTC_TOP_CODE		0xdfff
#define LTC_OPEN_WIRE_UA	100
#define LTC_REFUP_NS		BMS_SIM_US(4400)

/* The options in a conversion command */
#define OPT_CH			GENMASK(2, 0)
#define OPT_DCP			BIT(4)
#define OPT_ST			GENMASK(6, 5)
#define OPT_PUP			BIT(6)
#define OPT_MD			GENMASK(8, 7)

#define CFGA0_ADCOPT		BIT(0)
#define CFGA0_DTEN		BIT(1)
#define CFGA0_REFON		BIT(2)
#define CFGA0_GPIO		GENMASK(7, 3)
#define CFGA5_DCC		GENMASK(3, 0)
#define CFGA5_DCTO		GENMASK(7, 4)
#define CFGB0_GPIO		GENMASK(3, 0)
#define CFGB0_DCC		GENMASK(7, 4)
#define CFGB1_DCC		GENMASK(1, 0)
#define CFGB1_DCC0		BIT(2)
#define CFGB1_DTMEN		BIT(3)
#define CFGB1_PS		GENMASK(5, 4)
#define CFGB1_FDRF		BIT(6)
#define CFGB1_MUTE		BIT(7)

/* Each generation has every command of the one before. */
enum ltc_generation { LTC_6804, LTC_6811, LTC_6812, LTC_6813 };

/* The result registers in the order of their groups, after the cells'. */
enum ltc_result {
	LTC_GPIO1 = BMS_SIM_MAX_CELLS,
	LTC_REF2 = LTC_GPIO1 + 5,
	LTC_GPIO6,
	LTC_GPIO9 = LTC_GPIO6 + 3,
	LTC_SC,
	LTC_ITMP,
	LTC_VA,
	LTC_VD,
	LTC_RESULTS
};

#define LTC_CELL_RESULTS	GENMASK(LTC_GPIO1 - 1, 0)
#define LTC_AUX_RESULTS		GENMASK(LTC_GPIO9, LTC_GPIO1)
#define LTC_STATUS_RESULTS	GENMASK(LTC_VD, LTC_SC)

enum ltc_op {
	/* Writes and reads of the settings */
	LTC_CFGA, LTC_CFGB, LTC_PWM, LTC_SCTRL, LTC_PSB, LTC_COMM,
	/* Reads and clears of results */
	LTC_READ, LTC_CLEAR,
	LTC_CLRSCTRL, LTC_STSCTRL, LTC_MUTE, LTC_UNMUTE, LTC_STCOMM, LTC_PLADC,
	/* From here on they use the ADCs */
	LTC_DIAGN, LTC_ADCV, LTC_ADOW, LTC_CVST, LTC_ADOL, LTC_ADCVAX, LTC_ADCVSC,
	LTC_ADAX, LTC_ADAXD, LTC_AXOW, LTC_AXST, LTC_ADSTAT, LTC_ADSTATD, LTC_STATST,
};

struct ltc_command {
	const char *name;
	u16 code;
	/* The bits of the code that are options. */
	u16 options;
	enum ltc_generation since;
	enum bms_sim_isospi_kind kind;
	enum ltc_op op;
	/* The result registers that it reads or clears. */
	u32 results;
};

/* Rows of typical conversion times in microseconds, from the fastest mode to the slowest. */
struct ltc_times {
	const u32 *cells;
	const u32 *one_cell;
	const u32 *cells_and_gpio;
	const u32 *cells_and_sum;
	const u32 *overlap;
	const u32 *aux;
	const u32 *two_aux;
	const u32 *one_input;
	const u32 *status;
};

struct ltc_part {
	struct bms_sim_part part;
	enum ltc_generation generation;
	bool addressed;
	/* Cells per ADC */
	unsigned int slots;
	int wake_us;
	int sum_lsb_uv;
	int die_codes_per_kelvin;
	int die_zero_kelvin;
	struct ltc_times times;
};

enum ltc_step {
	LTC_SLOT_BEGINS, LTC_SLOT_MIDDLE, LTC_SLOT_ENDS, LTC_SLOT_CALIBRATES, LTC_CONVERSION_ENDS,
};

struct ltc_conversion {
	bool running;
	/* From then on a fault may make the host think that it has ended. */
	ktime_t excused_from;
	const struct ltc_command *command;
	u16 code;
	unsigned int mode;
	ktime_t start;
	ktime_t end;
	/* The mask of results that each slot measures, and of all of them. */
	u32 slots[LTC_MAX_SLOTS];
	u32 fills;
	unsigned int num_slots;
	/* How long each slot takes */
	s64 sampling_ns;
	s64 calibration_ns;
	/* What happens next, to which slot, and when */
	enum ltc_step step;
	unsigned int slot;
	ktime_t next_at;
	u16 staged[LTC_RESULTS];
	/* The mask of the results that are in @staged */
	u32 sampled;
};

struct ltc_faults {
	int cell_test;
	int aux_test;
	int status_test;
	int mux_decoder;
	int forced_mismatch;
	u32 redundancy;
	int adc_offset_uv[3];
};

struct ltc_chip {
	struct bms_sim_chip *chip;
	struct ltc_pack *ltc;

	u8 cfga[ISOSPI_DATA_LEN];
	u8 cfgb[ISOSPI_DATA_LEN];
	u8 comm[ISOSPI_DATA_LEN];
	/* A nibble per cell */
	u8 pwm[BMS_SIM_MAX_CELLS / 2];
	u8 sctrl[BMS_SIM_MAX_CELLS / 2];
	u16 results[LTC_RESULTS];
	/* Two bits per cell */
	u8 flags[5];
	bool muxfail;
	bool thsd;

	struct ltc_conversion conversion;
	bool last_was_all_cells;
	/* The input multiplexer stays on the last slot that it converted, a mask of results. */
	u32 parked_on;
	ktime_t parked_at;
	ktime_t reference_at;
	/* The host may have restored lost settings without knowing that they were lost. */
	ktime_t excused_until;
	ktime_t pulses_end;
	bool sda_low;

	/* What decides the switches, besides the registers. Idle timers are at BMS_SIM_NEVER. */
	u32 wanted;
	u32 paused;
	u32 lingering;
	bool muted;
	ktime_t mute_at;
	ktime_t linger_end;
	ktime_t timer_end;
	ktime_t pwm_at;
	unsigned int pwm_tick;

	/* How far each broken tap has drifted from where it should be. */
	int tap_uv[BMS_SIM_MAX_CELLS + 1];
	int ref1_permille;
	int va_uv;
	int vd_uv;
	int timer_pin;
	struct ltc_faults faults;
};

/* What a read gives for a cell that the running conversion fills */
enum ltc_early_read {
	LTC_EARLY_VIOLATION, LTC_EARLY_OLD, LTC_EARLY_NEW, LTC_EARLY_UNCALIBRATED, LTC_EARLY_TORN,
	LTC_EARLY_EMPTY, LTC_EARLY_BAD_PEC, LTC_EARLY_ANY,
};

/* Where the data sheets are silent or disagree. */
struct ltc_choices {
	int conversion_permille;
	int early_results;
	int read_while_converting;
	int second_adc_ignored;
	int any_clear_collides;
	int sleep_keeps_results;
	int thermal_resets_sctrl;
	int flag_on_equal;
	int unspecified_ones;
	int extra_codes_answer;
	int redundancy_nibbles;
	int top_code;
};

struct ltc_pack {
	struct bms_sim_isospi chain;
	const struct ltc_part *part;
	struct ltc_choices choices;
	int pin_capacitance_nf;
	int pin_resistance_ohms;

	/* The frame on the wire */
	const struct ltc_command *command;
	u16 code;
	unsigned int done_clocks;
	unsigned long comm_masters;

	struct ltc_chip chips[];
};

extern const struct bms_sim_model bms_sim_ltc681x_model;
extern const struct ltc_part bms_sim_ltc6804, bms_sim_ltc6804_2, bms_sim_ltc6811, bms_sim_ltc6811_2;
extern const struct ltc_part bms_sim_ltc6812, bms_sim_ltc6813, bms_sim_adbms1818;

static inline struct ltc_chip *to_ltc_chip(const struct bms_sim_chip *chip)
{
	struct ltc_pack *ltc = chip->pack->priv;

	return &ltc->chips[chip->index];
}

static inline unsigned int ltc_nibble(const u8 *bytes, unsigned int index)
{
	return bytes[index / 2] >> (index % 2 * 4) & 0xf;
}

/* The value of bits that the data sheets leave open. */
static inline u8 ltc_unspecified(const struct ltc_chip *lc)
{
	return lc->ltc->choices.unspecified_ones ? 0xff : 0x00;
}

/* parts.c */
const struct ltc_command *ltc_sim_decode(const struct ltc_part *part, u16 code);

/* core.c */
u32 ltc_sim_released_pins(const struct ltc_chip *lc);
void ltc_sim_update_switches(struct ltc_chip *lc, ktime_t t);
void ltc_sim_configured(struct ltc_chip *lc, ktime_t t);
void ltc_sim_start_timer(struct ltc_chip *lc, ktime_t t);
u8 ltc_sim_time_left(const struct ltc_chip *lc, ktime_t t);
void ltc_sim_mute(struct ltc_chip *lc, bool mute, ktime_t t);
void ltc_sim_host_is_back(struct ltc_chip *lc, ktime_t t);
void ltc_sim_thermal_shutdown(struct ltc_chip *lc, ktime_t t);
void ltc_sim_advance(struct bms_sim_chip *chip, ktime_t t);
void ltc_sim_watchdog(struct bms_sim_chip *chip, ktime_t t);
void ltc_sim_power_up(struct bms_sim_chip *chip, ktime_t t);

/* adc.c */
bool ltc_sim_collides(struct ltc_chip *lc, u32 results, ktime_t t);
enum ltc_early_read ltc_sim_begin_read(struct ltc_chip *lc, u32 results, ktime_t t);
u16 ltc_sim_read_result(const struct ltc_chip *lc, unsigned int result, enum ltc_early_read how);
void ltc_sim_convert(struct ltc_chip *lc, ktime_t t);
void ltc_sim_conversion_step(struct ltc_chip *lc);
void ltc_sim_stop_conversion(struct ltc_chip *lc);
u32 ltc_sim_cells_to_spare(const struct ltc_chip *lc, ktime_t t);

/* inputs.c */
void ltc_sim_move_open_taps(struct ltc_chip *lc);
int ltc_sim_cell_input_uv(const struct ltc_chip *lc, unsigned int cell, unsigned int result,
			  ktime_t t);
int ltc_sim_sagged_uv(const struct ltc_chip *lc, int uv);

/* comm.c */
void ltc_sim_comm_clock(struct ltc_chip *lc, unsigned int index,
			const struct bms_sim_spi_byte *byte);
void ltc_sim_comm_end(struct ltc_chip *lc, unsigned int bytes);

#endif
