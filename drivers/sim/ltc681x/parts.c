// SPDX-License-Identifier: GPL-2.0-only
/* The LTC681x family's data: its parts, conversion times and command codes. */

#include "ltc681x.h"

/* 27 kHz, 14 kHz, 7 kHz, 3 kHz, 2 kHz, 1 kHz, 422 Hz, 26 Hz */
static const u32 all_6811[LTC_MODES] = { 1113, 1288, 2335, 3033, 4430, 7222, 12807, 201317 };
static const u32 one_6811[LTC_MODES] = { 201, 230, 405, 521, 754, 1219, 2150, 33568 };
static const u32 status_6811[LTC_MODES] = { 748, 865, 1563, 2028, 2959, 4800, 8500, 134218 };
static const u32 cvax_6804[LTC_MODES] = { 1564, 1736, 3133, 4064, 5925, 0, 0, 268400 };
static const u32 cvax_6811[LTC_MODES] = { 1564, 1744, 3140, 4071, 5933, 9657, 17104, 268450 };
static const u32 cells_6812[LTC_MODES] = { 937, 1083, 1956, 2537, 3701, 6028, 10683, 167774 };
static const u32 cvax_6812[LTC_MODES] = { 1328, 1531, 2753, 3568, 5197, 8455, 14971, 234899 };
static const u32 cvsc_6812[LTC_MODES] = { 1147, 1322, 2369, 3067, 4463, 7256, 12842, 201351 };
static const u32 cells_6813[LTC_MODES] = { 1121, 1296, 2343, 3041, 4437, 7230, 12816, 201325 };
static const u32 cvax_6813[LTC_MODES] = { 1511, 1744, 3140, 4071, 5933, 9657, 17104, 268450 };
static const u32 cvsc_6813[LTC_MODES] = { 1331, 1534, 2756, 3571, 5200, 8458, 14974, 234902 };
static const u32 one_cell_6813[LTC_MODES] = { 203, 232, 407, 523, 756, 1221, 2152, 33570 };
static const u32 aux_6813[LTC_MODES] = { 1825, 2116, 3862, 5025, 7353, 12007, 21316, 335498 };
static const u32 two_aux_6813[LTC_MODES] = { 380, 439, 788, 1000, 1500, 2400, 4300, 67100 };
static const u32 one_6813[LTC_MODES] = { 200, 229, 403, 520, 753, 1200, 2100, 34000 };
static const u32 status_6813[LTC_MODES] = { 742, 858, 1556, 2022, 2953, 4814, 8538, 134211 };
static const u32 overlap_6813[LTC_MODES] = { 384, 442, 791, 1024, 1490, 2420, 4282, 67119 };

#define LTC_PART(_name, _max_chips, _cells, _pins) {					\
	.name = _name, .model = &bms_sim_ltc681x_model, .max_chips = _max_chips,	\
	.cells = _cells, .pins = _pins, .watchdog_ms = 2200, .survives_cut = true,	\
}

/* The LTC6811's ADCVSC and ADOL times are not published; the LTC6813's stand in. */
#define LTC_TWO_ADCS(_name, _generation, _addressed, _chips, _wake_us, _cvax) {		\
	.part = LTC_PART(_name, _chips, 12, 5),						\
	.generation = _generation, .addressed = (_addressed), .slots = 6,		\
	.wake_us = _wake_us, .sum_lsb_uv = 2000,					\
	.die_codes_per_kelvin = 75, .die_zero_kelvin = 273,				\
	.times = {									\
		.cells = all_6811, .one_cell = one_6811, .cells_and_gpio = _cvax,	\
		.cells_and_sum = cvsc_6813, .overlap = overlap_6813, .aux = all_6811,	\
		.one_input = one_6811, .status = status_6811,				\
	},										\
}

#define LTC_THREE_ADCS(_name, _generation, _inputs, _slots, _cells, _cvax, _cvsc) {	\
	.part = LTC_PART(_name, 32, _inputs, 9),					\
	.generation = _generation, .slots = (_slots), .wake_us = 400,			\
	.sum_lsb_uv = 3000, .die_codes_per_kelvin = 76, .die_zero_kelvin = 276,		\
	.times = {									\
		.cells = _cells, .one_cell = one_cell_6813, .cells_and_gpio = _cvax,	\
		.cells_and_sum = _cvsc, .overlap = overlap_6813, .aux = aux_6813,	\
		.two_aux = two_aux_6813, .one_input = one_6813, .status = status_6813,	\
	},										\
}

const struct ltc_part bms_sim_ltc6804 =
	LTC_TWO_ADCS("ltc6804", LTC_6804, false, 32, 300, cvax_6804);
const struct ltc_part bms_sim_ltc6804_2 =
	LTC_TWO_ADCS("ltc6804-2", LTC_6804, true, 16, 300, cvax_6804);
const struct ltc_part bms_sim_ltc6811 =
	LTC_TWO_ADCS("ltc6811", LTC_6811, false, 32, 400, cvax_6811);
const struct ltc_part bms_sim_ltc6811_2 =
	LTC_TWO_ADCS("ltc6811-2", LTC_6811, true, 16, 400, cvax_6811);
const struct ltc_part bms_sim_ltc6812 =
	LTC_THREE_ADCS("ltc6812", LTC_6812, 15, 5, cells_6812, cvax_6812, cvsc_6812);
const struct ltc_part bms_sim_ltc6813 =
	LTC_THREE_ADCS("ltc6813", LTC_6813, 18, 6, cells_6813, cvax_6813, cvsc_6813);
const struct ltc_part bms_sim_adbms1818 =
	LTC_THREE_ADCS("adbms1818", LTC_6813, 18, 6, cells_6813, cvax_6813, cvsc_6813);

#define GROUP(first)	(7U << (first))

static const struct ltc_command commands[] = {
	{ "RDCVA", 0x004, 0, LTC_6804, ISOSPI_READ, LTC_READ, GROUP(0) },
	{ "RDCVB", 0x006, 0, LTC_6804, ISOSPI_READ, LTC_READ, GROUP(3) },
	{ "RDCVC", 0x008, 0, LTC_6804, ISOSPI_READ, LTC_READ, GROUP(6) },
	{ "RDCVD", 0x00a, 0, LTC_6804, ISOSPI_READ, LTC_READ, GROUP(9) },
	{ "RDCVE", 0x009, 0, LTC_6812, ISOSPI_READ, LTC_READ, GROUP(12) },
	{ "RDCVF", 0x00b, 0, LTC_6813, ISOSPI_READ, LTC_READ, GROUP(15) },
	{ "RDAUXA", 0x00c, 0, LTC_6804, ISOSPI_READ, LTC_READ, GROUP(LTC_GPIO1) },
	{ "RDAUXB", 0x00e, 0, LTC_6804, ISOSPI_READ, LTC_READ, GROUP(LTC_GPIO1 + 3) },
	{ "RDAUXC", 0x00d, 0, LTC_6812, ISOSPI_READ, LTC_READ, GROUP(LTC_GPIO6) },
	{ "RDAUXD", 0x00f, 0, LTC_6812, ISOSPI_READ, LTC_READ, BIT(LTC_GPIO9) },
	{ "RDSTATA", 0x010, 0, LTC_6804, ISOSPI_READ, LTC_READ, GROUP(LTC_SC) },
	{ "RDSTATB", 0x012, 0, LTC_6804, ISOSPI_READ, LTC_READ, BIT(LTC_VD) },
	{ "CLRCELL", 0x711, 0, LTC_6804, ISOSPI_ACTION, LTC_CLEAR, LTC_CELL_RESULTS },
	{ "CLRAUX", 0x712, 0, LTC_6804, ISOSPI_ACTION, LTC_CLEAR, LTC_AUX_RESULTS },
	{ "CLRSTAT", 0x713, 0, LTC_6804, ISOSPI_ACTION, LTC_CLEAR, LTC_STATUS_RESULTS },
	{ "WRCFGA", 0x001, 0, LTC_6804, ISOSPI_WRITE, LTC_CFGA },
	{ "RDCFGA", 0x002, 0, LTC_6804, ISOSPI_READ, LTC_CFGA },
	{ "WRCFGB", 0x024, 0, LTC_6812, ISOSPI_WRITE, LTC_CFGB },
	{ "RDCFGB", 0x026, 0, LTC_6812, ISOSPI_READ, LTC_CFGB },
	{ "WRPWM", 0x020, 0, LTC_6811, ISOSPI_WRITE, LTC_PWM },
	{ "RDPWM", 0x022, 0, LTC_6811, ISOSPI_READ, LTC_PWM },
	{ "WRSCTRL", 0x014, 0, LTC_6811, ISOSPI_WRITE, LTC_SCTRL },
	{ "RDSCTRL", 0x016, 0, LTC_6811, ISOSPI_READ, LTC_SCTRL },
	{ "WRPSB", 0x01c, 0, LTC_6812, ISOSPI_WRITE, LTC_PSB },
	{ "RDPSB", 0x01e, 0, LTC_6812, ISOSPI_READ, LTC_PSB },
	{ "WRCOMM", 0x721, 0, LTC_6804, ISOSPI_WRITE, LTC_COMM },
	{ "RDCOMM", 0x722, 0, LTC_6804, ISOSPI_READ, LTC_COMM },
	{ "STCOMM", 0x723, 0, LTC_6804, ISOSPI_ACTION, LTC_STCOMM },
	{ "CLRSCTRL", 0x018, 0, LTC_6811, ISOSPI_ACTION, LTC_CLRSCTRL },
	{ "STSCTRL", 0x019, 0, LTC_6811, ISOSPI_ACTION, LTC_STSCTRL },
	{ "MUTE", 0x028, 0, LTC_6812, ISOSPI_ACTION, LTC_MUTE },
	{ "UNMUTE", 0x029, 0, LTC_6812, ISOSPI_ACTION, LTC_UNMUTE },
	{ "PLADC", 0x714, 0, LTC_6804, ISOSPI_ACTION, LTC_PLADC },
	{ "DIAGN", 0x715, 0, LTC_6804, ISOSPI_ACTION, LTC_DIAGN },
	{ "ADCV", 0x260, OPT_MD | OPT_DCP | OPT_CH, LTC_6804, ISOSPI_ACTION, LTC_ADCV },
	{ "ADOW", 0x228, OPT_MD | OPT_PUP | OPT_DCP | OPT_CH, LTC_6804, ISOSPI_ACTION, LTC_ADOW },
	{ "CVST", 0x207, OPT_MD | OPT_ST, LTC_6804, ISOSPI_ACTION, LTC_CVST },
	{ "ADOL", 0x201, OPT_MD | OPT_DCP, LTC_6811, ISOSPI_ACTION, LTC_ADOL },
	{ "ADCVAX", 0x46f, OPT_MD | OPT_DCP, LTC_6804, ISOSPI_ACTION, LTC_ADCVAX },
	{ "ADCVSC", 0x467, OPT_MD | OPT_DCP, LTC_6811, ISOSPI_ACTION, LTC_ADCVSC },
	{ "ADAX", 0x460, OPT_MD | OPT_CH, LTC_6804, ISOSPI_ACTION, LTC_ADAX },
	{ "ADAXD", 0x400, OPT_MD | OPT_CH, LTC_6811, ISOSPI_ACTION, LTC_ADAXD },
	{ "AXOW", 0x410, OPT_MD | OPT_PUP | OPT_CH, LTC_6812, ISOSPI_ACTION, LTC_AXOW },
	{ "AXST", 0x407, OPT_MD | OPT_ST, LTC_6804, ISOSPI_ACTION, LTC_AXST },
	{ "ADSTAT", 0x468, OPT_MD | OPT_CH, LTC_6804, ISOSPI_ACTION, LTC_ADSTAT },
	{ "ADSTATD", 0x408, OPT_MD | OPT_CH, LTC_6811, ISOSPI_ACTION, LTC_ADSTATD },
	{ "STATST", 0x40f, OPT_MD | OPT_ST, LTC_6804, ISOSPI_ACTION, LTC_STATST },
};

static bool options_are_valid(const struct ltc_part *part, const struct ltc_command *command,
			      u16 code)
{
	unsigned int selector = code & command->options & OPT_CH;

	if (command->options & OPT_MD && !(code & OPT_MD) && part->generation == LTC_6804)
		return false;
	if ((command->options & OPT_ST) == OPT_ST)
		return (code & OPT_ST) && (code & OPT_ST) != OPT_ST;

	switch (command->op) {
	case LTC_ADCV:
	case LTC_ADOW:
		return selector <= part->slots;
	case LTC_ADSTAT:
	case LTC_ADSTATD:
		return selector <= (part->generation == LTC_6804 ? 6 : 4);
	default:
		return selector <= 6;
	}
}

/* Returns the command, even if only a later generation has it, or NULL. */
const struct ltc_command *ltc_sim_decode(const struct ltc_part *part, u16 code)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(commands); i++) {
		const struct ltc_command *command = &commands[i];

		if ((code & ~command->options) == command->code &&
		    options_are_valid(part, command, code))
			return command;
	}

	return NULL;
}
