// SPDX-License-Identifier: GPL-2.0-only
/* Results, brought from the units of the chip's settings to ones that never change */

#include "bq769x2.h"

#define BQ769X2_CURRENT_UNIT_UA		100
#define BQ769X2_OPEN_CENTICELSIUS	(-5000)
#define BQ769X2_SHORT_CENTICELSIUS	15500

/* TS1 to TS3 come first for users. The chip's order is CFETOFF, DFETOFF, ALERT, TS1, ... */
static const u8 bq769x2_pin_places[BQ769X2_PINS] = { 3, 4, 5, 0, 1, 2, 6, 7, 8 };

static const u8 bq769x2_extra_registers[BQ769X2_EXTRAS] = {
	[BQ769X2_EXTRA_DIE] = BQ769X2_DIE,
	[BQ769X2_EXTRA_SUM] = BQ769X2_STACK,
	[BQ769X2_EXTRA_PACK] = BQ769X2_PACK,
	[BQ769X2_EXTRA_LOAD] = BQ769X2_LD,
	[BQ769X2_EXTRA_CURRENT] = BQ769X2_CURRENT,
};

u32 bq769x2_fitted_cells(const struct bq769x2 *bq)
{
	u32 all = GENMASK(bq->part->num_cells - 1, 0);

	return (bq769x2_word(bq, BQ769X2_MEM_VCELL_MODE) & all) ?: all;
}

unsigned int bq769x2_current_unit_ua(const struct bq769x2 *bq)
{
	return BQ769X2_CURRENT_UNIT_UA *
	       int_pow(10, bq769x2_byte(bq, BQ769X2_MEM_DA_CONFIG) & BQ769X2_USER_AMPS);
}

static s32 bq769x2_centicelsius(s16 decikelvin)
{
	return clamp_t(s32, decikelvin * 10 - 27315, -S16_MAX, S16_MAX);
}

/* This and the next return the &enum bms_fault bits of the result, or an errno. */
int bq769x2_read_pin(struct bq769x2 *bq, unsigned int pin, s32 *code)
{
	u8 config = bq769x2_byte(bq, BQ769X2_MEM_PIN_CONFIGS + bq769x2_pin_places[pin]);
	bool is_thermistor = bq->chain->divider_pins & BIT(pin);
	u16 word;
	int ret;

	/* What the register means is known from the setting alone. */
	if (FIELD_GET(BQ769X2_PIN_FUNCTION, config) != BQ769X2_PIN_ANALOG ||
	    !!(config & BQ769X2_PIN_USE) != is_thermistor ||
	    (is_thermistor && FIELD_GET(BQ769X2_PIN_MODEL, config) == BQ769X2_PIN_RAW_COUNTS))
		return BMS_FAULT_UNCONFIGURED;

	ret = bq769x2_read(bq, BQ769X2_PIN_RESULTS + 2 * bq769x2_pin_places[pin], &word, 1);
	if (ret)
		return ret;

	*code = is_thermistor ? bq769x2_centicelsius(word) : (s16)word;
	if (!is_thermistor)
		return abs(*code) >= S16_MAX ? BMS_FAULT_OUT_OF_RANGE : 0;

	return *code <= BQ769X2_OPEN_CENTICELSIUS ? BMS_FAULT_OPEN :
	       *code >= BQ769X2_SHORT_CENTICELSIUS ? BMS_FAULT_SHORT : 0;
}

int bq769x2_read_extra(struct bq769x2 *bq, unsigned int extra, s32 *code)
{
	u16 word;
	int ret;

	if (extra != BQ769X2_EXTRA_DIE && !bq->memory_known)
		return BMS_FAULT_UNCONFIGURED;

	ret = bq769x2_read(bq, bq769x2_extra_registers[extra], &word, 1);
	if (ret)
		return ret;

	*code = (s16)word;
	if (abs(*code) >= S16_MAX)
		return BMS_FAULT_OUT_OF_RANGE;

	if (extra == BQ769X2_EXTRA_DIE)
		*code = bq769x2_centicelsius(word);
	else if (extra == BQ769X2_EXTRA_CURRENT)
		*code *= bq769x2_current_unit_ua(bq) / BQ769X2_CURRENT_UNIT_UA;
	else if (bq769x2_byte(bq, BQ769X2_MEM_DA_CONFIG) & BQ769X2_USER_VOLTS)
		*code *= 10;

	return 0;
}
