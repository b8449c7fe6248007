// SPDX-License-Identifier: GPL-2.0-only
/* From a divider's voltage to an NTC's temperature, in integers */

#include <linux/log2.h>
#include <linux/math64.h>
#include <linux/minmax.h>

#include "../bms.h"
#include "thermistor.h"

#define LOG_FRACTION_BITS	24
/* inverse_kelvin is this, divided by the temperature in mK. */
#define INVERSE_ONE		BIT_ULL(46)
/* INVERSE_ONE * ln(2) / 1000: the step for twice the resistance at a beta of 1 K */
#define INVERSE_PER_OCTAVE	48775896626ULL
#define ZERO_CELSIUS_MK		273150

/* Beyond these a reading is a broken sensor, not a temperature. */
#define COLDEST_MC		(-60000)
#define HOTTEST_MC		200000
/* This near a rail, the converter's own error decides the result. */
#define RAIL_FRACTION		400

static s32 fixed_log2(u32 value)
{
	s32 result = ilog2(value);
	u64 mantissa = (u64)value << (31 - result);
	unsigned int i;

	/* Squaring doubles the logarithm, which moves its next bit into view. */
	for (i = 0; i < LOG_FRACTION_BITS; i++) {
		mantissa = (mantissa * mantissa) >> 31;
		result <<= 1;
		if (mantissa >> 32) {
			mantissa >>= 1;
			result |= 1;
		}
	}

	return result;
}

struct bms_thermistor_point bms_thermistor_point(s32 millicelsius, u32 ohms)
{
	return (struct bms_thermistor_point){
		.log_ohms = fixed_log2(ohms),
		.inverse_kelvin = div_u64(INVERSE_ONE, millicelsius + ZERO_CELSIUS_MK),
	};
}
EXPORT_SYMBOL_IF_KUNIT(bms_thermistor_point);

/* The beta model is exactly a straight line, so two points hold all of it. */
void bms_thermistor_beta(struct bms_thermistor_point points[2], u32 ohms_at_25, u32 beta)
{
	points[1] = bms_thermistor_point(25000, ohms_at_25);
	points[0].log_ohms = points[1].log_ohms + BIT(LOG_FRACTION_BITS);
	points[0].inverse_kelvin = points[1].inverse_kelvin + div_u64(INVERSE_PER_OCTAVE, beta);
}
EXPORT_SYMBOL_IF_KUNIT(bms_thermistor_beta);

/**
 * bms_thermistor_convert() - the temperature for a pin voltage
 * @ntc: sensor and divider
 * @pin_uv: at the divider's middle
 * @supply_uv: across the divider
 * @millicelsius: the result. Past a table's ends, its outer segments go on
 *
 * Return: 0, BMS_FAULT_OPEN or BMS_FAULT_SHORT.
 */
u32 bms_thermistor_convert(const struct bms_thermistor *ntc, s32 pin_uv, s32 supply_uv,
			   s32 *millicelsius)
{
	const struct bms_thermistor_point *cold = ntc->points, *hot = cold + 1;
	s32 ntc_uv = pin_uv, fixed_uv = supply_uv - pin_uv, log_ohms;
	s32 rail_uv = max(supply_uv / RAIL_FRACTION, 0);
	s64 inverse, temperature;

	if (ntc->on_top)
		swap(ntc_uv, fixed_uv);
	if (ntc_uv <= rail_uv)
		return BMS_FAULT_SHORT;
	if (fixed_uv <= rail_uv)
		return BMS_FAULT_OPEN;

	log_ohms = fixed_log2(ntc->fixed_ohms) + fixed_log2(ntc_uv) - fixed_log2(fixed_uv);
	while (hot < ntc->points + ntc->num_points - 1 && log_ohms < hot->log_ohms)
		cold = hot++;

	inverse = hot->inverse_kelvin +
		  div_s64((s64)(cold->inverse_kelvin - hot->inverse_kelvin) *
			  (log_ohms - hot->log_ohms), cold->log_ohms - hot->log_ohms);
	if (inverse <= 0)
		return BMS_FAULT_SHORT;

	temperature = div64_s64(INVERSE_ONE, inverse) - ZERO_CELSIUS_MK;
	if (temperature > HOTTEST_MC)
		return BMS_FAULT_SHORT;
	if (temperature < COLDEST_MC)
		return BMS_FAULT_OPEN;

	*millicelsius = temperature;

	return 0;
}
EXPORT_SYMBOL_IF_KUNIT(bms_thermistor_convert);
