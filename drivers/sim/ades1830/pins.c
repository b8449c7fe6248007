// SPDX-License-Identifier: GPL-2.0-only
/* The ADES1830's pins, and the two auxiliary converters that measure them and the chip itself. */

#include "../common/wiring.h"
#include "ades1830.h"

#define ADAX_OPEN_WIRE		BIT(8)
#define ADAX_PULL_UP		BIT(7)
#define ADAX_INTERNAL		BIT(6)
#define ADAX_CHANNEL		GENMASK(3, 0)

#define LOGIC_HIGH_UV		1500000
#define FIXED_TEST_SHIFT_UV	100000
#define SLOWEST_AUX_NS		BMS_SIM_US(1112)
#define SLOWEST_AUX2_NS		BMS_SIM_US(9100)

/* The results of channels 0x10 and up */
static const u8 internal[] = {
	ADES_VREF2, ADES_VD, ADES_VA, ADES_ITMP, ADES_VPV, ADES_VMV, ADES_VRES,
};

/* A select line has a pull-up, or its mux could not see it high. */
static bool is_select_line(const struct ades_chip *ac, unsigned int pin)
{
	return ac->chip->pack->wiring->select_pins & BIT(pin);
}

/* A pin's mean from @start to @end, so that a mux which settles meanwhile spoils the result. */
static int pin_uv(const struct ades_chip *ac, unsigned int pin, ktime_t start, ktime_t end)
{
	const struct bms_sim_chip *chip = ac->chip;
	int uv;

	if (!(ades_released_pins(ac) & BIT(pin)))
		return 0;
	if (is_select_line(ac, pin))
		return chip->divider_uv;

	uv = bms_sim_pin_uv(chip, pin, end, end);
	if (chip->pack->wiring->muxed_pins & BIT(pin))
		uv = (uv + bms_sim_pin_uv(chip, pin, end, start)) / 2;

	return uv;
}

u32 ades_sim_pin_levels(const struct ades_chip *ac, ktime_t t)
{
	u32 levels = 0;

	for (unsigned int pin = 0; pin < ADES_PINS; pin++) {
		if (pin_uv(ac, pin, t, t) >= LOGIC_HIGH_UV)
			levels |= BIT(pin);
	}

	return levels;
}

/* Where the test current takes a pin that rests at @uv. It cannot take it beyond a rail. */
static s64 tested_uv(const struct ades_chip *ac, unsigned int pin, int uv, ktime_t t)
{
	int pull = ac->aux.pull, rail_uv = pull > 0 ? ac->va_uv : 0;
	u32 ohms;
	s64 shift_uv;

	if (!pull || !(ades_released_pins(ac) & BIT(pin)))
		return uv;
	if (ac->open_pins & BIT(pin))
		return rail_uv;
	if (!ac->ades->pin_test_na)
		return uv + pull * FIXED_TEST_SHIFT_UV;

	ohms = bms_sim_pin_ohms(ac->chip, pin, t);
	if (ohms == BMS_SIM_FLOATING)
		return rail_uv;

	shift_uv = div_u64(mul_u32_u32(ohms, ac->ades->pin_test_na), 1000);

	return uv + pull * min_t(s64, shift_uv, max(pull * (rail_uv - uv), 0));
}

static u16 aux_code(const struct ades_chip *ac, unsigned int channel, ktime_t t)
{
	s64 sum = 0;
	int uv;

	switch (channel) {
	case ADES_VMV:
	case ADES_RESERVED:
		return ades_to_code(0);
	case ADES_VPV:
		for (unsigned int cell = 0; cell < ADES_CELLS; cell++)
			sum += bms_sim_cell_uv(ac->chip, cell, t);
		return ades_to_code(div_s64(sum, 25));
	case ADES_VREF2:
	case ADES_VRES:
		return ades_to_code(ac->chip->divider_uv);
	case ADES_ITMP:
		return DIV_ROUND_CLOSEST(ac->chip->die_mdegc + 73000, 20);
	case ADES_VD:
		return ades_to_code(ac->vd_uv);
	case ADES_VA:
		return ades_to_code(ac->va_uv);
	default:
		uv = pin_uv(ac, channel, t - ac->aux.conversion_ns, t);
		return ades_to_code(tested_uv(ac, channel, uv, t));
	}
}

static void step_sweep(struct ades_sweep *sweep)
{
	sweep->due = sweep->next++ < sweep->last ? sweep->due + sweep->step_ns : BMS_SIM_NEVER;
}

void ades_sim_run_aux(struct ades_chip *ac, ktime_t t)
{
	struct ades_sweep *aux = &ac->aux, *aux2 = &ac->aux2;

	for (; aux->due <= t; step_sweep(aux)) {
		ac->live.aux[aux->next] = aux_code(ac, aux->next, aux->due);
		ades_sim_conversion_ended(ac, ADES_AUX_ADC);
	}

	for (; aux2->due <= t; step_sweep(aux2)) {
		int uv = pin_uv(ac, aux2->next, aux2->due - aux2->conversion_ns, aux2->due);

		ac->live.redundant_aux[aux2->next] = ades_to_code(uv + ac->aux2_offset_uv);
		ades_sim_conversion_ended(ac, ADES_AUX2_ADC);
	}
}

static void start_sweep(struct ades_chip *ac, struct ades_sweep *sweep, unsigned int first,
			unsigned int last, s64 conversion_ns, ktime_t t)
{
	s64 soak_ns = 0;

	if (ac->cfga[2] & BIT(7))
		soak_ns = BMS_SIM_US(ac->cfga[2] & BIT(6) ? 4096 : 32) << (ac->cfga[2] >> 3 & 7);

	sweep->next = first;
	sweep->last = last;
	sweep->conversion_ns = conversion_ns;
	sweep->step_ns = conversion_ns + (ac->ades->other_assumptions ? 0 : soak_ns);
	sweep->due = ades_start_time(ac, t) + conversion_ns + soak_ns;
}

/* Whether an ADAX or ADAX2 names a channel that exists */
bool ades_sim_has_channel(u16 code)
{
	unsigned int channel = code & ADAX_CHANNEL;

	return code & ADAX_INTERNAL ? channel < ARRAY_SIZE(internal) : channel <= ADES_PINS;
}

void ades_sim_start_aux(struct ades_chip *ac, u16 code, ktime_t t)
{
	s64 ns = ac->ades->slowest_aux ? SLOWEST_AUX_NS : ades_ms(ac, 1);
	unsigned int channel = code & ADAX_CHANNEL;

	if (code & ADAX_INTERNAL)
		start_sweep(ac, &ac->aux, internal[channel], internal[channel], ns, t);
	else if (channel)
		start_sweep(ac, &ac->aux, channel - 1, channel - 1, ns, t);
	else
		start_sweep(ac, &ac->aux, 0, ADES_AUX_RESULTS - 1, ns, t);
	ac->aux.pull = !(code & ADAX_OPEN_WIRE) ? 0 : code & ADAX_PULL_UP ? 1 : -1;
}

void ades_sim_start_aux2(struct ades_chip *ac, u16 code, ktime_t t)
{
	s64 ns = ac->ades->slowest_aux ? SLOWEST_AUX2_NS : ades_ms(ac, 8);
	unsigned int channel = code & ADAX_CHANNEL;

	if (channel)
		start_sweep(ac, &ac->aux2, channel - 1, channel - 1, ns, t);
	else
		start_sweep(ac, &ac->aux2, 0, ADES_PINS - 1, ns, t);
}
