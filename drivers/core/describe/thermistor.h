/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_THERMISTOR_H
#define BMS_THERMISTOR_H

#include <linux/types.h>

/* A point of the curve, on the axes in which an NTC is nearly a straight line */
struct bms_thermistor_point {
	s32 log_ohms;
	s32 inverse_kelvin;
};

/* A row of a table, as firmware has it */
struct bms_table_row {
	s32 millicelsius;
	s32 value;
};

/**
 * struct bms_thermistor - an NTC in a voltage divider, or a sensor with a table of voltages
 * @fixed_ohms: the divider's other resistor; 0 if the sensor drives its pin without one
 * @on_top: the sensor is on the supply's side, not on ground's
 * @num_points: two or more
 * @points: an NTC's curve, by rising temperature
 * @voltages: instead, the pin's microvolts, which all rise or all fall
 */
struct bms_thermistor {
	u32 fixed_ohms;
	bool on_top;
	unsigned int num_points;
	struct bms_thermistor_point *points;
	const struct bms_table_row *voltages;
};

struct bms_thermistor_point bms_thermistor_point(s32 millicelsius, u32 ohms);
void bms_thermistor_beta(struct bms_thermistor_point points[2], u32 ohms_at_25, u32 beta);
u32 bms_thermistor_convert(const struct bms_thermistor *sensor, s32 pin_uv, s32 supply_uv,
			   s32 *millicelsius);

#endif
