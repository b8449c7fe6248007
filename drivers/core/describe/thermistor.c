// SPDX-License-Identifier: GPL-2.0-only
/* From a pin's voltage to a sensor's temperature, in integers */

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
/* Outside a table of voltages, 2 % of the supply from a rail counts as that rail. */
#define TABLE_RAIL_FRACTION	50
/* One code of a temperature channel */
#define RESOLUTION_MC		10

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

/* Past a table's ends, its outer segments go on. */
static u32 bms_convert_ntc(const struct bms_thermistor *ntc, s32 pin_uv, s32 supply_uv,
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

/* Only a resistor says where the pin goes when the sensor's wire breaks. */
static u32 bms_outside_table(const struct bms_thermistor *sensor, bool is_above, s32 pin_uv,
			     s32 supply_uv)
{
	s32 from_rail_uv = is_above ? supply_uv - pin_uv : pin_uv;

	if (!sensor->fixed_ohms || from_rail_uv > supply_uv / TABLE_RAIL_FRACTION)
		return BMS_FAULT_OUT_OF_RANGE;

	return is_above == sensor->on_top ? BMS_FAULT_SHORT : BMS_FAULT_OPEN;
}

static u32 bms_convert_voltage(const struct bms_thermistor *sensor, s32 pin_uv, s32 supply_uv,
			       s32 *millicelsius)
{
	const struct bms_table_row *cold = sensor->voltages, *hot = cold + 1;
	const struct bms_table_row *hottest = cold + sensor->num_points - 1;
	bool is_above = pin_uv > max(cold->value, hottest->value);
	bool rises = hot->value > cold->value;

	if (is_above || pin_uv < min(cold->value, hottest->value)) {
		*millicelsius = is_above == rises ? hottest->millicelsius + RESOLUTION_MC :
						    cold->millicelsius - RESOLUTION_MC;

		return bms_outside_table(sensor, is_above, pin_uv, supply_uv);
	}

	while (rises ? pin_uv > hot->value : pin_uv < hot->value)
		cold = hot++;

	*millicelsius = cold->millicelsius +
			div_s64((s64)(hot->millicelsius - cold->millicelsius) *
				(pin_uv - cold->value), hot->value - cold->value);

	return 0;
}

/**
 * bms_thermistor_convert() - the temperature for a pin voltage
 * @sensor: and its divider
 * @pin_uv: at the divider's middle
 * @supply_uv: across the divider
 * @millicelsius: the result. With BMS_FAULT_OUT_OF_RANGE, it is just past the end
 *	of the voltage table that the pin has left
 *
 * Return: 0, BMS_FAULT_OPEN, BMS_FAULT_SHORT or BMS_FAULT_OUT_OF_RANGE.
 */
u32 bms_thermistor_convert(const struct bms_thermistor *sensor, s32 pin_uv, s32 supply_uv,
			   s32 *millicelsius)
{
	if (sensor->voltages)
		return bms_convert_voltage(sensor, pin_uv, supply_uv, millicelsius);

	return bms_convert_ntc(sensor, pin_uv, supply_uv, millicelsius);
}
EXPORT_SYMBOL_IF_KUNIT(bms_thermistor_convert);
