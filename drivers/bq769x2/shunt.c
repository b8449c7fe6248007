// SPDX-License-Identifier: GPL-2.0-only
/*
 * The scale of current and charge. The chip multiplies the shunt's voltage by its gains, and
 * flags nothing if those are not the shunt's. Writing them would open the FETs, so where
 * the device tree names the shunt, the driver corrects the results instead.
 */

#include <linux/math64.h>

#include "bq769x2.h"

/* TI's limits for CC Gain, its default, and the gain that reads true on 1 milliohm: millionths */
#define BQ769X2_LEAST_GAIN		9999
#define BQ769X2_MOST_GAIN		1000000000
#define BQ769X2_DEFAULT_GAIN		7476800
#define BQ769X2_MILLIOHM_GAIN		7568400
#define BQ769X2_LEAST_CAPACITY_GAIN	2982
#define BQ769X2_CAPACITY_PER_GAIN	298262
/* TI's own two constants for the gains differ by 1.2 %. */
#define BQ769X2_AGREEMENT_PERMILLE	20
/* A gain so near the shunt's nominal one is the board's calibration. */
#define BQ769X2_CALIBRATION_PERMILLE	100
/* BQStudio's exports round the default. */
#define BQ769X2_ROUNDING_PERMILLE	1
/* The converter ends at 248 mV. */
#define BQ769X2_HIGHEST_SHUNT_UV	240000

static bool bq769x2_is_near(s64 value, s64 expected, int permille)
{
	return (s64)MILLI * abs(value - expected) <= permille * expected;
}

static u32 bq769x2_float(const struct bq769x2 *bq, u16 address, u32 scale)
{
	u32 bits = get_unaligned_le32(&bq->memory[address - BQ769X2_MEMORY_START]);

	return bq769x2_float_to_fixed(bits, scale);
}

static u32 bq769x2_cc_gain(const struct bq769x2 *bq)
{
	return bq769x2_float(bq, BQ769X2_MEM_CC_GAIN, MICRO);
}

static u32 bq769x2_capacity_gain(const struct bq769x2 *bq)
{
	return bq769x2_float(bq, BQ769X2_MEM_CAPACITY_GAIN, 1);
}

static bool bq769x2_gain_is_default(const struct bq769x2 *bq)
{
	return bq769x2_is_near(bq769x2_cc_gain(bq), BQ769X2_DEFAULT_GAIN,
			       BQ769X2_ROUNDING_PERMILLE);
}

/* The CC Gain with which the chip would read true */
static u32 bq769x2_true_gain(const struct bq769x2 *bq)
{
	u32 gain = bq769x2_cc_gain(bq), nominal;

	if (!bq->shunt_uohm)
		return gain;

	nominal = mul_u64_u32_div(BQ769X2_MILLIOHM_GAIN, MILLI, bq->shunt_uohm);
	if (!bq769x2_gain_is_default(bq) &&
	    bq769x2_is_near(gain, nominal, BQ769X2_CALIBRATION_PERMILLE))
		return gain;

	return nominal;
}

/* Both gains describe the one shunt. */
static u32 bq769x2_true_capacity_gain(const struct bq769x2 *bq)
{
	u32 expected = mul_u64_u32_div(bq769x2_true_gain(bq), BQ769X2_CAPACITY_PER_GAIN, MICRO);
	u32 found = bq769x2_capacity_gain(bq);

	if (bq769x2_true_gain(bq) == bq769x2_cc_gain(bq) &&
	    bq769x2_is_near(found, expected, BQ769X2_AGREEMENT_PERMILLE))
		return found;

	return expected;
}

bool bq769x2_current_is_scaled(const struct bq769x2 *bq)
{
	bool set_is_unknown = !bq->settings.count && bq->settings_error &&
			      bq->settings_error != -ENODATA;
	u32 gain = bq769x2_cc_gain(bq);

	if (!bq->memory_known || gain < BQ769X2_LEAST_GAIN || gain > BQ769X2_MOST_GAIN)
		return false;

	return bq->shunt_uohm || !(bq769x2_lacks_settings(bq, BQ769X2_MEM_CC_GAIN, sizeof(u32)) ||
				   (set_is_unknown && bq769x2_gain_is_default(bq)));
}

bool bq769x2_charge_is_scaled(const struct bq769x2 *bq)
{
	u32 gain = bq769x2_capacity_gain(bq);

	return bq769x2_current_is_scaled(bq) &&
	       (bq->shunt_uohm ? gain >= BQ769X2_LEAST_CAPACITY_GAIN :
				 gain == bq769x2_true_capacity_gain(bq));
}

static s64 bq769x2_rescale(s64 value, u32 true_gain, u32 gain)
{
	s64 size = mul_u64_u32_div(abs(value), true_gain, gain);

	return value < 0 ? -size : size;
}

/* This and the next need their result to be scaled. @word is a current in the chip's unit. */
s64 bq769x2_true_current_ua(const struct bq769x2 *bq, s16 word)
{
	return bq769x2_rescale((s64)word * bq769x2_current_unit_ua(bq), bq769x2_true_gain(bq),
			       bq769x2_cc_gain(bq));
}

s64 bq769x2_true_charge_uah(const struct bq769x2 *bq, s64 counted_uah)
{
	return bq769x2_rescale(counted_uah, bq769x2_true_capacity_gain(bq),
			       bq769x2_capacity_gain(bq));
}

/* The end of the register or of the converter, whichever comes first; 0 without a scale */
s64 bq769x2_current_range_ua(const struct bq769x2 *bq)
{
	if (!bq769x2_current_is_scaled(bq))
		return 0;

	return min_t(s64, bq769x2_true_current_ua(bq, BQ769X2_HIGHEST_WORD),
		     mul_u64_u32_div(bq769x2_true_gain(bq), BQ769X2_HIGHEST_SHUNT_UV * MILLI,
				     BQ769X2_MILLIOHM_GAIN));
}

void bq769x2_log_scales(struct bq769x2 *bq)
{
	struct device *dev = bq->chain->dev;

	if (!bq->memory_known)
		return;

	if (!bq769x2_current_is_scaled(bq))
		dev_warn_ratelimited(dev, "no current or charge: CC Gain is out of range, or the stored one is not loaded\n");
	else if (!bq769x2_charge_is_scaled(bq))
		dev_warn_ratelimited(dev, "no charge: Capacity Gain does not agree with CC Gain\n");
	else if (bq769x2_gain_is_default(bq) && !bq->shunt_uohm)
		dev_info_ratelimited(dev, "CC Gain is TI's default, which is for a shunt of 1 milliohm\n");
	else if (!bq769x2_gain_is_default(bq) && bq769x2_true_gain(bq) != bq769x2_cc_gain(bq))
		dev_warn_ratelimited(dev, "CC Gain is for a shunt of %llu microohms: going by shunt-resistor-micro-ohms\n",
				     mul_u64_u32_div(BQ769X2_MILLIOHM_GAIN, MILLI,
						     bq769x2_cc_gain(bq)));
}
