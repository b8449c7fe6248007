// SPDX-License-Identifier: GPL-2.0-only
/* The cells as the LTC681x's converters see them: broken taps, large filters, a low supply. */

#include <linux/bitops.h>
#include <linux/math64.h>

#include "../common/fixed.h"
#include "ltc681x.h"

/* Filters up to this size cause no error. */
#define SMALL_FILTER_OHMS	100
#define SMALL_FILTER_NF		10
/* After so many time constants nothing is left of a step. */
#define FILTER_SETTLED		20
#define VA_MIN_UV		4500000
/* At this supply a real LTC6813 read its 3.5 V cells as 2.0 to 2.3 V. */
#define VA_SAGGED_UV		2900000
#define SAGGED_LOSS_PERMILLE	400

/*
 * The taps on either side of an unpopulated input share one wire. Returns the
 * lowest tap on @tap's wire, and sets @high to the highest.
 */
static unsigned int wire_of(const struct ltc_chip *lc, unsigned int tap, unsigned int *high)
{
	u32 above = lc->chip->populated >> tap;

	*high = above ? tap + __ffs(above) : lc->ltc->part->part.cells;

	return fls(lc->chip->populated & (BIT(tap) - 1));
}

static int drift_uv(const struct ltc_chip *lc, unsigned int tap)
{
	unsigned int high, low = wire_of(lc, tap, &high);

	return lc->tap_uv[low];
}

/* A broken tap keeps its charge. ADOW moves it, at most as far as the next tap. */
void ltc_sim_move_open_taps(struct ltc_chip *lc)
{
	const struct ltc_conversion *conv = &lc->conversion;
	const struct bms_sim_chip *chip = lc->chip;
	unsigned int cells = lc->ltc->part->part.cells;
	unsigned int high;
	s64 step = 0;

	if (conv->command->op == LTC_ADOW)
		step = div_u64((conv->sampling_ns + conv->calibration_ns) * LTC_OPEN_WIRE_UA,
			       lc->ltc->pin_capacitance_nf);
	if (!(conv->code & OPT_PUP))
		step = -step;

	for (unsigned int low = 0; low <= cells; low = high + 1) {
		s64 floor = 0, ceiling = 0, uv = lc->tap_uv[low];

		wire_of(lc, low, &high);
		if (!(chip->open_wires & GENMASK(high, low))) {
			lc->tap_uv[low] = 0;
			continue;
		}

		if (low)
			floor = -max(chip->cell[low - 1].uv, 0);
		if (high < cells)
			ceiling = max(chip->cell[high].uv, 0);
		if (conv->fills & GENMASK(cells - 1, 0) & (BIT(low) >> 1 | BIT(high)))
			uv += step;
		/* A closed switch empties the pin into the tap at its other end. */
		if (low && chip->switches & BIT(low - 1))
			uv = floor;
		else if (chip->switches & BIT(high))
			uv = ceiling;
		lc->tap_uv[low] = clamp(uv, floor, ceiling);
	}
}

/* How many times ten @value is over @base, with LOG_BITS binary places; 0 if it is not. */
static s64 decades_over(u32 value, u32 base)
{
	s64 octaves = bms_sim_log2(max(value, base)) - bms_sim_log2(base);

	return div_s64(octaves << LOG_BITS, bms_sim_log2(10));
}

static int interpolate(int from, int to, s64 decades)
{
	return from + (((to - from) * decades) >> LOG_BITS);
}

/* @uv has rows for 100 and 1000 ohms, and columns for 10 and 100 nF. */
static int look_up_error(const struct ltc_pack *ltc, const int uv[2][2])
{
	s64 across = decades_over(ltc->pin_capacitance_nf, SMALL_FILTER_NF);
	s64 down = decades_over(ltc->pin_resistance_ohms, SMALL_FILTER_OHMS);

	return interpolate(interpolate(uv[0][0], uv[0][1], across),
			   interpolate(uv[1][0], uv[1][1], across), down);
}

/* The fraction of its step that the input multiplexer has yet to settle as a conversion starts. */
static u32 unsettled(const struct ltc_chip *lc)
{
	const struct ltc_conversion *conv = &lc->conversion;
	s64 rc_ns = (s64)lc->ltc->pin_resistance_ohms * lc->ltc->pin_capacitance_nf;
	s64 parked_ns = min(conv->start - lc->parked_at, FILTER_SETTLED * rc_ns);

	if (lc->parked_on != conv->slots[0])
		return FRACTION_ONE;

	return bms_sim_exp2_negative(div64_u64(parked_ns * LOG2_E, rc_ns));
}

/*
 * Behind a large filter every cell reads low. The first slot of a command reads
 * lower still, unless the multiplexer has been parked on it.
 */
static int filter_error_uv(const struct ltc_chip *lc, unsigned int result)
{
	static const int worst_uv[2][2] = { { 0, -3000 }, { -5000, -14000 } };
	static const int parked_uv[2][2] = { { 0, -500 }, { -2500, -4000 } };
	s64 uv, more;

	if (!lc->ltc->pin_resistance_ohms)
		return 0;

	uv = look_up_error(lc->ltc, parked_uv);
	if (!(lc->conversion.slots[0] & BIT(result)))
		return uv;

	more = look_up_error(lc->ltc, worst_uv) - uv;

	return uv + ((more * unsettled(lc)) >> FRACTION_BITS);
}

/* The voltage of @cell that the running conversion samples at @t for register @result. */
int ltc_sim_cell_input_uv(const struct ltc_chip *lc, unsigned int cell, unsigned int result,
			  ktime_t t)
{
	int uv = bms_sim_cell_uv(lc->chip, cell, t) + bms_sim_bend_uv(lc->chip, cell, t) +
		 filter_error_uv(lc, result);

	if (lc->chip->open_wires)
		uv += drift_uv(lc, cell + 1) - drift_uv(lc, cell);

	return uv;
}

/* What a low supply leaves of a cell's voltage. One point is known; a straight line is assumed. */
int ltc_sim_sagged_uv(const struct ltc_chip *lc, int uv)
{
	s64 sag_uv = VA_MIN_UV - lc->va_uv;

	if (sag_uv <= 0)
		return uv;

	return uv - div_s64(uv * sag_uv * SAGGED_LOSS_PERMILLE, 1000 * (VA_MIN_UV - VA_SAGGED_UV));
}
