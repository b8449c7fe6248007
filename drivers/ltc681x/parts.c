// SPDX-License-Identifier: GPL-2.0-only
/* The members of the LTC681x family */

#include <linux/kernel.h>

#include "ltc681x.h"

/* Where a data sheet rounds a time, the longer neighbouring figure stands. */
#define LTC681X_ONE_SLOT_US	{ 203, 232, 407, 523, 756, 1221, 2152, 34000 }
#define LTC681X_TWO_SLOTS_US	{ 384, 442, 791, 1024, 1500, 2420, 4300, 67119 }
#define LTC681X_STATUS_US	{ 748, 865, 1563, 2028, 2959, 4820, 8544, 134218 }
#define LTC6811_SIX_SLOTS_US	{ 1113, 1288, 2335, 3033, 4430, 7222, 12807, 201317 }
#define LTC6813_AUX_US		{ 1825, 2116, 3862, 5025, 7353, 12007, 21316, 335498 }

static const struct ltc681x_times ltc6811_times = {
	.all = { LTC6811_SIX_SLOTS_US, LTC6811_SIX_SLOTS_US, LTC681X_STATUS_US },
	.one_slot = LTC681X_ONE_SLOT_US,
	.two_slots = LTC681X_TWO_SLOTS_US,
};

static const struct ltc681x_times ltc6812_times = {
	.all = { { 937, 1083, 1956, 2537, 3701, 6028, 10683, 167774 },
		 LTC6813_AUX_US, LTC681X_STATUS_US },
	.one_slot = LTC681X_ONE_SLOT_US,
	.two_slots = LTC681X_TWO_SLOTS_US,
};

static const struct ltc681x_times ltc6813_times = {
	.all = { { 1121, 1296, 2343, 3041, 4437, 7230, 12816, 201325 },
		 LTC6813_AUX_US, LTC681X_STATUS_US },
	.one_slot = LTC681X_ONE_SLOT_US,
	.two_slots = LTC681X_TWO_SLOTS_US,
};

/* Both lists start alike, so that one index is the normal mode in either. */
static const int ltc6804_modes[] = { 27000, 14000, 7000, 3000, 2000, 26 };
static const int ltc6811_modes[] = { 27000, 14000, 7000, 3000, 2000, 1000, 422, 26 };

#define LTC681X_MODE_SETTING(modes, count, its_scope, its_property) {		\
	.info = IIO_CHAN_INFO_LOW_PASS_FILTER_3DB_FREQUENCY,			\
	.scope = its_scope,							\
	.type = IIO_VAL_INT,							\
	.values = modes,							\
	.num_values = count,							\
	.initial = 2,								\
	.property = its_property,						\
}

static const struct bms_setting ltc6804_settings[LTC681X_SETTINGS] = {
	LTC681X_MODE_SETTING(ltc6804_modes, ARRAY_SIZE(ltc6804_modes),
			     BMS_SCOPE_CELLS, "adi,cell-filter-hz"),
	LTC681X_MODE_SETTING(ltc6804_modes, ARRAY_SIZE(ltc6804_modes),
			     BMS_SCOPE_AUXILIARY, "adi,aux-filter-hz"),
};

static const struct bms_setting ltc6811_settings[LTC681X_SETTINGS] = {
	LTC681X_MODE_SETTING(ltc6811_modes, ARRAY_SIZE(ltc6811_modes),
			     BMS_SCOPE_CELLS, "adi,cell-filter-hz"),
	LTC681X_MODE_SETTING(ltc6811_modes, ARRAY_SIZE(ltc6811_modes),
			     BMS_SCOPE_AUXILIARY, "adi,aux-filter-hz"),
};

static const struct bms_extra ltc6811_extras[LTC681X_EXTRAS] = {
	[LTC681X_EXTRA_SUM] = { "sum", IIO_VOLTAGE, { .numerator = 2, .denominator = 1 } },
	[LTC681X_EXTRA_DIE] = { "die", IIO_TEMP },
};

static const struct bms_extra ltc6813_extras[LTC681X_EXTRAS] = {
	[LTC681X_EXTRA_SUM] = { "sum", IIO_VOLTAGE, { .numerator = 3, .denominator = 1 } },
	[LTC681X_EXTRA_DIE] = { "die", IIO_TEMP },
};

static const struct bms_ops ltc681x_ops = {
	.start = ltc681x_start,
	.stop = ltc681x_stop,
	.scan = ltc681x_scan,
	.scan_time_ns = ltc681x_scan_time_ns,
	.set_switches = ltc681x_set_switches,
	.diagnose = ltc681x_diagnose,
	.write_mux = ltc681x_write_mux,
};

#define LTC681X_INFO(its_name, chips, cells, pins, its_settings, its_extras) {	\
	.name = its_name,							\
	.ops = &ltc681x_ops,							\
	.max_chips = chips,							\
	.num_cells = cells,							\
	.num_pins = pins,							\
	.cell_scale = { .numerator = LTC681X_UV_PER_CODE, .denominator = 1000 },\
	.pin_scale = { .numerator = LTC681X_UV_PER_CODE, .denominator = 1000 },	\
	.divider_uv = 3000000,							\
	.mux_pins = {								\
		[BMS_MUX_I2C] = GENMASK(4, 3),					\
		[BMS_MUX_SPI] = GENMASK(4, 2),					\
		[BMS_MUX_LINES] = U32_MAX,					\
	},									\
	.extras = its_extras,							\
	.num_extras = LTC681X_EXTRAS,						\
	.settings = its_settings,						\
	.num_settings = LTC681X_SETTINGS,					\
	.attributes = &ltc681x_spread_attribute,				\
	.num_attributes = 1,							\
	.tests = BIT(BMS_TEST_OPEN_WIRE) | BIT(BMS_TEST_SELF),			\
	.watchdog_ms = 2300,							\
	.idle_ms = 1250,							\
}

/* The LTC6811's narrower REF2 window is known only at second hand, so it gets the LTC6804's. */
#define LTC6811_CONVERTERS							\
	.times = &ltc6811_times,						\
	.num_adcs = 2,								\
	.die_codes_per_kelvin = 75,						\
	.die_zero_celsius = 273,						\
	.ref2_min_mv = 2985,							\
	.ref2_max_mv = 3015

#define LTC6813_CONVERTERS							\
	.num_adcs = 3,								\
	.die_codes_per_kelvin = 76,						\
	.die_zero_celsius = 276,						\
	.has_redundancy = true,							\
	.has_group_b = true

const struct ltc681x_part ltc6804_1_part = {
	.info = LTC681X_INFO("ltc6804", BMS_MAX_CHIPS, 12, 5, ltc6804_settings, ltc6811_extras),
	LTC6811_CONVERTERS,
};
EXPORT_SYMBOL_IF_KUNIT(ltc6804_1_part);

const struct ltc681x_part ltc6804_2_part = {
	.info = LTC681X_INFO("ltc6804-2", LTC681X_MAX_ADDRESS + 1, 12, 5, ltc6804_settings,
			     ltc6811_extras),
	LTC6811_CONVERTERS,
	.addressed = true,
};

const struct ltc681x_part ltc6811_1_part = {
	.info = LTC681X_INFO("ltc6811", BMS_MAX_CHIPS, 12, 5, ltc6811_settings, ltc6811_extras),
	LTC6811_CONVERTERS,
	.has_redundancy = true,
};
EXPORT_SYMBOL_IF_KUNIT(ltc6811_1_part);

const struct ltc681x_part ltc6811_2_part = {
	.info = LTC681X_INFO("ltc6811-2", LTC681X_MAX_ADDRESS + 1, 12, 5, ltc6811_settings,
			     ltc6811_extras),
	LTC6811_CONVERTERS,
	.addressed = true,
	.has_redundancy = true,
};

const struct ltc681x_part ltc6812_1_part = {
	.info = LTC681X_INFO("ltc6812", BMS_MAX_CHIPS, 15, 9, ltc6811_settings, ltc6813_extras),
	LTC6813_CONVERTERS,
	.times = &ltc6812_times,
	.ref2_min_mv = 2990,
	.ref2_max_mv = 3014,
};
EXPORT_SYMBOL_IF_KUNIT(ltc6812_1_part);

const struct ltc681x_part ltc6813_1_part = {
	.info = LTC681X_INFO("ltc6813", BMS_MAX_CHIPS, 18, 9, ltc6811_settings, ltc6813_extras),
	LTC6813_CONVERTERS,
	.times = &ltc6813_times,
	.ref2_min_mv = 2988,
	.ref2_max_mv = 3012,
};
EXPORT_SYMBOL_IF_KUNIT(ltc6813_1_part);

const struct ltc681x_part adbms1818_part = {
	.info = LTC681X_INFO("adbms1818", BMS_MAX_CHIPS, 18, 9, ltc6811_settings, ltc6813_extras),
	LTC6813_CONVERTERS,
	.times = &ltc6813_times,
	.ref2_min_mv = 2992,
	.ref2_max_mv = 3012,
};
EXPORT_SYMBOL_IF_KUNIT(adbms1818_part);
