// SPDX-License-Identifier: GPL-2.0-only
/* Thresholds on cell voltages and temperatures: when an input is beyond, and when to say so */

#include "limits.h"

void bms_limits_init(struct bms_limits *limits, const struct bms_input *input)
{
	const struct bms_scale *scale = input->scale;
	enum bms_direction direction;

	for (direction = 0; direction < BMS_DIRECTIONS; direction++) {
		s64 limit = direction == BMS_RISING ? input->limits.max : input->limits.min, code;

		code = div_s64(limit * scale->denominator,
			       scale->numerator * (input->bank == BMS_CELLS ? 1000 : 1));
		limits->threshold[direction] = clamp_t(s64, code - scale->offset,
						       bms_lowest_code(input),
						       bms_lowest_code(input) + U16_MAX);
	}
}
EXPORT_SYMBOL_IF_KUNIT(bms_limits_init);

void bms_limits_set(struct bms_limits *limits, enum bms_direction direction, s32 code)
{
	WRITE_ONCE(limits->threshold[direction], code);
	limits->changed |= BIT(direction);
}
EXPORT_SYMBOL_IF_KUNIT(bms_limits_set);

/* Whoever enables an event may be a new listener, so a standing fault is announced again. */
void bms_limits_enable(struct bms_limits *limits, enum bms_direction direction, bool enable)
{
	WRITE_ONCE(limits->enabled, (limits->enabled & ~BIT(direction)) | enable << direction);
	limits->announced &= ~BIT(direction);
}
EXPORT_SYMBOL_IF_KUNIT(bms_limits_enable);

/* Judge a new sample; returns the directions for which an event is due. */
u8 bms_limits_compare(struct bms_limits *limits, s32 code, s32 hysteresis)
{
	enum bms_direction direction;
	u8 news;

	/* Hysteresis holds no fault that an earlier threshold has raised. */
	limits->beyond &= ~limits->changed;
	limits->changed = 0;

	for (direction = 0; direction < BMS_DIRECTIONS; direction++) {
		s32 excess = code - limits->threshold[direction];

		if (direction == BMS_FALLING)
			excess = -excess;
		if (excess > 0)
			limits->beyond |= BIT(direction);
		else if (excess <= -hysteresis)
			limits->beyond &= ~BIT(direction);
	}

	news = limits->beyond & limits->enabled & ~limits->announced;
	limits->announced = limits->beyond & limits->enabled;

	return news;
}
EXPORT_SYMBOL_IF_KUNIT(bms_limits_compare);

u32 bms_limits_faults(const struct bms_limits *limits, enum bms_quantity quantity)
{
	static const u32 faults[BMS_QUANTITIES][BMS_DIRECTIONS] = {
		[BMS_CELL_VOLTAGE] = { BMS_FAULT_OVERVOLTAGE, BMS_FAULT_UNDERVOLTAGE },
		[BMS_TEMPERATURE] = { BMS_FAULT_OVERTEMP, BMS_FAULT_UNDERTEMP },
	};

	return (limits->beyond & BIT(BMS_RISING) ? faults[quantity][BMS_RISING] : 0) |
	       (limits->beyond & BIT(BMS_FALLING) ? faults[quantity][BMS_FALLING] : 0);
}
EXPORT_SYMBOL_IF_KUNIT(bms_limits_faults);

const char *bms_fault_name(enum bms_fault fault)
{
	static const char *const names[] = {
		"no_data", "open_wire", "open", "short", "mismatch", "mux", "self_test",
		"reference", "supply", "out_of_range", "unconfigured", "overvoltage",
		"undervoltage", "overtemp", "undertemp", "balance_switch", "thermal_shutdown",
		"overcurrent", "protection", "permanent_fail", "suspended", "unbound",
	};

	return __ffs(fault) < ARRAY_SIZE(names) ? names[__ffs(fault)] : "unknown";
}
EXPORT_SYMBOL_NS_GPL(bms_fault_name, BMS_NAMESPACE);
