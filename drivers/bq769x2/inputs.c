// SPDX-License-Identifier: GPL-2.0-only
/* Results, brought from the units of the chip's settings to ones that never change */

#include "bq769x2.h"

#define BQ769X2_LOWEST_CELL_MV		(-200)
#define BQ769X2_HIGHEST_CELL_MV		5500
/* A pin's converter ends at 2021 mV. */
#define BQ769X2_HIGHEST_PIN_MV		2000
#define BQ769X2_LOWEST_DECIKELVIN	1000
#define BQ769X2_OPEN_CENTICELSIUS	(-5000)
#define BQ769X2_SHORT_CENTICELSIUS	15500

static const u8 bq769x2_extra_registers[BQ769X2_EXTRAS] = {
	[BQ769X2_EXTRA_DIE] = BQ769X2_DIE,
	[BQ769X2_EXTRA_SUM] = BQ769X2_STACK,
	[BQ769X2_EXTRA_PACK] = BQ769X2_PACK,
	[BQ769X2_EXTRA_LOAD] = BQ769X2_LD,
	[BQ769X2_EXTRA_CURRENT] = BQ769X2_CURRENT,
};

static s32 bq769x2_centicelsius(s16 decikelvin)
{
	return clamp_t(s32, decikelvin * 10 - 27315, -S16_MAX, S16_MAX);
}

/*
 * This and the next two return the &enum bms_fault bits of the result, or an errno.
 * BMS_FAULT_OUT_OF_RANGE comes with a code that still says at which end the input is.
 */
int bq769x2_convert_cell(const struct bq769x2 *bq, unsigned int cell, s16 word, s32 *code)
{
	/* Over 6.06 V a cell may read -6.06 V. */
	*code = word < -BQ769X2_HIGHEST_CELL_MV ? -word : word;

	if (!(bq769x2_fitted_cells(bq) & BIT(cell)))
		return BMS_FAULT_UNCONFIGURED;

	return *code < BQ769X2_LOWEST_CELL_MV || *code > BQ769X2_HIGHEST_CELL_MV ?
	       BMS_FAULT_OUT_OF_RANGE : 0;
}

static bool bq769x2_lacks_curve(const struct bq769x2 *bq, unsigned int pin, u16 config_address)
{
	return (bq769x2_lacks_settings(bq, config_address, 1) &&
		bq769x2_own_pin_config(bq, pin) != bq769x2_byte(bq, config_address)) ||
	       bq769x2_lacks_settings(bq, BQ769X2_MEM_THERMISTOR_MODELS,
				      BQ769X2_MEM_MODELS_END - BQ769X2_MEM_THERMISTOR_MODELS);
}

int bq769x2_read_pin(struct bq769x2 *bq, unsigned int pin, s32 *code)
{
	u16 config_address = BQ769X2_MEM_PIN_CONFIGS + bq769x2_pin_place(pin);
	u8 config = bq769x2_byte(bq, config_address);
	bool is_thermistor = bq->chain->divider_pins & BIT(pin);
	u16 word;
	int ret;

	/* What the register means is known from the setting alone. */
	if (FIELD_GET(BQ769X2_PIN_FUNCTION, config) != BQ769X2_PIN_ANALOG ||
	    !!(config & BQ769X2_PIN_USE) != is_thermistor)
		return BMS_FAULT_UNCONFIGURED;
	if (is_thermistor && (FIELD_GET(BQ769X2_PIN_MODEL, config) == BQ769X2_PIN_RAW_COUNTS ||
			      bq769x2_lacks_curve(bq, pin, config_address)))
		return BMS_FAULT_UNCONFIGURED;

	ret = bq769x2_read_measured(bq, BQ769X2_PIN_RESULTS + 2 * bq769x2_pin_place(pin), &word, 1);
	if (ret)
		return ret;

	*code = is_thermistor ? bq769x2_centicelsius(word) : (s16)word;
	if (!is_thermistor)
		return abs(*code) >= BQ769X2_HIGHEST_PIN_MV ? BMS_FAULT_OUT_OF_RANGE : 0;

	return *code <= BQ769X2_OPEN_CENTICELSIUS ? BMS_FAULT_OPEN :
	       *code >= BQ769X2_SHORT_CENTICELSIUS ? BMS_FAULT_SHORT : 0;
}

int bq769x2_read_extra(struct bq769x2 *bq, unsigned int extra, s32 *code)
{
	bool railed;
	u16 word;
	int ret;

	if (extra == BQ769X2_EXTRA_CURRENT ? !bq769x2_current_is_scaled(bq) :
					     extra != BQ769X2_EXTRA_DIE && !bq->memory_known)
		return BMS_FAULT_UNCONFIGURED;

	ret = bq769x2_read_measured(bq, bq769x2_extra_registers[extra], &word, 1);
	if (ret)
		return ret;

	*code = (s16)word;
	railed = abs(*code) >= BQ769X2_HIGHEST_WORD;
	if (extra == BQ769X2_EXTRA_DIE) {
		*code = bq769x2_centicelsius(word);
		railed = (s16)word < BQ769X2_LOWEST_DECIKELVIN || *code == S16_MAX;
	} else if (extra == BQ769X2_EXTRA_CURRENT) {
		s64 ua = bq769x2_true_current_ua(bq, word);

		*code = clamp_t(s64, div_s64(ua, BQ769X2_CURRENT_UNIT_UA), -S32_MAX, S32_MAX);
		railed = abs(ua) >= bq769x2_current_range_ua(bq);
	} else {
		*code *= bq769x2_voltage_unit_mv(bq);
	}

	return railed ? BMS_FAULT_OUT_OF_RANGE : 0;
}
