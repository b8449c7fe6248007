// SPDX-License-Identifier: GPL-2.0-only
/* What the chip's data memory says about its results, and whether that can be relied on */

#include "bq769x2.h"

/* TI's limits for CC Gain, and the gain that reads true on 1 milliohm, all in millionths */
#define BQ769X2_LEAST_GAIN		9999
#define BQ769X2_MOST_GAIN		1000000000
#define BQ769X2_MILLIOHM_GAIN		7568400
#define BQ769X2_CAPACITY_PER_GAIN	298262
/* TI's own two constants for the gains differ by 1.2 %. */
#define BQ769X2_GAIN_TOLERANCE_PERCENT	2
/* The converter ends at 248 mV. */
#define BQ769X2_HIGHEST_SHUNT_UV	240000

static u32 bq769x2_long(const struct bq769x2 *bq, u16 address)
{
	return get_unaligned_le32(&bq->memory[address - BQ769X2_MEMORY_START]);
}

u32 bq769x2_fitted_cells(const struct bq769x2 *bq)
{
	u32 all = GENMASK(bq->part->num_cells - 1, 0);

	return (bq769x2_word(bq, BQ769X2_MEM_VCELL_MODE) & all) ?: all;
}

bool bq769x2_pin_is_special(const struct bq769x2 *bq, u16 address)
{
	return FIELD_GET(BQ769X2_PIN_FUNCTION, bq769x2_byte(bq, address)) == BQ769X2_PIN_SPECIAL;
}

/* A sealed chip does not tell whether its ALERT pin is in use. */
bool bq769x2_sees_loops(const struct bq769x2 *bq)
{
	return bq->has_irq ||
	       (bq->memory_known && !bq769x2_pin_is_special(bq, BQ769X2_MEM_ALERT_CONFIG));
}

unsigned int bq769x2_current_unit_ua(const struct bq769x2 *bq)
{
	return BQ769X2_CURRENT_UNIT_UA *
	       int_pow(10, bq769x2_byte(bq, BQ769X2_MEM_DA_CONFIG) & BQ769X2_USER_AMPS);
}

unsigned int bq769x2_voltage_unit_mv(const struct bq769x2 *bq)
{
	return bq769x2_byte(bq, BQ769X2_MEM_DA_CONFIG) & BQ769X2_USER_VOLTS ? 10 : 1;
}

/* Whether a load has failed to put one of the entries in these @len bytes into the chip */
bool bq769x2_lacks_settings(const struct bq769x2 *bq, u16 address, size_t len)
{
	unsigned int i;

	for (i = 0; bq->settings_error && i < bq->settings.count; i++) {
		struct bq769x2_record record = bq769x2_settings_get(&bq->settings, i);
		__le32 value = cpu_to_le32(record.value);

		if (record.address >= address && record.address < address + len &&
		    bq769x2_settings_find(&bq->settings, record.address) == i &&
		    memcmp(&bq->memory[record.address - BQ769X2_MEMORY_START], &value, record.size))
			return true;
	}

	return false;
}

static u32 bq769x2_cc_gain(const struct bq769x2 *bq)
{
	return bq769x2_float_to_fixed(bq769x2_long(bq, BQ769X2_MEM_CC_GAIN), MICRO);
}

bool bq769x2_gain_is_factory(const struct bq769x2 *bq)
{
	return bq769x2_long(bq, BQ769X2_MEM_CC_GAIN) == BQ769X2_FACTORY_CC_GAIN;
}

/* With a gain that is not the shunt's, the chip reports a wrong current and flags nothing. */
bool bq769x2_current_is_scaled(const struct bq769x2 *bq)
{
	bool set_is_unknown = !bq->settings.count && bq->settings_error &&
			      bq->settings_error != -ENODATA;
	u32 gain = bq769x2_cc_gain(bq);

	return bq->memory_known && gain >= BQ769X2_LEAST_GAIN && gain <= BQ769X2_MOST_GAIN &&
	       !bq769x2_lacks_settings(bq, BQ769X2_MEM_CC_GAIN, sizeof(u32)) &&
	       !(set_is_unknown && bq769x2_gain_is_factory(bq));
}

/* Both gains describe the one shunt, so they must agree. */
bool bq769x2_charge_is_scaled(const struct bq769x2 *bq)
{
	s64 found = bq769x2_float_to_fixed(bq769x2_long(bq, BQ769X2_MEM_CAPACITY_GAIN), 1);
	s64 expected = mul_u64_u32_div(bq769x2_cc_gain(bq), BQ769X2_CAPACITY_PER_GAIN, MICRO);

	return bq769x2_current_is_scaled(bq) &&
	       100 * abs(found - expected) <= BQ769X2_GAIN_TOLERANCE_PERCENT * expected;
}

/* The current near the converter's end, in BQ769X2_CURRENT_UNIT_UA */
s32 bq769x2_highest_current(const struct bq769x2 *bq)
{
	return mul_u64_u32_div(bq769x2_cc_gain(bq),
			       BQ769X2_HIGHEST_SHUNT_UV * (MILLI / BQ769X2_CURRENT_UNIT_UA),
			       BQ769X2_MILLIOHM_GAIN);
}
