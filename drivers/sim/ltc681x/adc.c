// SPDX-License-Identifier: GPL-2.0-only
/* The LTC681x's conversions, slot by slot, and the faults that its diagnostics look for. */

#include <linux/bitfield.h>
#include <linux/bitops.h>
#include <linux/math64.h>
#include <linux/string.h>

#include "../common/wiring.h"
#include "ltc681x.h"

#define LSB_UV			100
#define TOP_CODE		0xdfff
#define MISMATCH_CODE		0xff00
#define THRESHOLD_CODES		16
#define DIAGN_US		400
#define DIAGN_COLD_US		4500
#define OPEN_WIRE_UA		100
/* AXOW's current meets about this much resistance in a divider. */
#define AXOW_SOURCE_OHMS	5000
#define FLAG_UV			BIT(0)
#define FLAG_OV			BIT(1)

enum { MODE_27K, MODE_14K, MODE_7K, MODE_3K, MODE_2K, MODE_1K, MODE_422, MODE_26 };

static u16 to_code(int uv, int lsb_uv)
{
	return min((max(uv, 0) + lsb_uv / 2) / lsb_uv, TOP_CODE);
}

static u16 undervoltage_code(const struct ltc_chip *lc)
{
	return min((((lc->cfga[2] & 0xf) << 8 | lc->cfga[1]) + 1) * THRESHOLD_CODES, 0xffff);
}

static void update_flags(struct ltc_chip *lc, unsigned int cell)
{
	int over = (lc->cfga[3] << 4 | lc->cfga[2] >> 4) * THRESHOLD_CODES;
	int equal = lc->ltc->choices.flag_on_equal;
	unsigned int shift = cell % 4 * 2;
	int code = lc->results[cell];
	u8 flags = 0;

	if (code - equal < undervoltage_code(lc))
		flags |= FLAG_UV;
	if (code + equal > over)
		flags |= FLAG_OV;

	lc->flags[cell / 4] = (lc->flags[cell / 4] & ~(3 << shift)) | flags << shift;
}

/* The cells that the discharge timer's monitor stops discharging. */
u32 ltc_sim_cells_to_spare(const struct ltc_chip *lc, ktime_t t)
{
	u32 cells = 0;

	if (lc->faults.redundancy || lc->cfgb[1] & CFGB1_FDRF)
		return U32_MAX;

	for (unsigned int cell = 0; cell < lc->ltc->part->part.cells; cell++) {
		if (to_code(bms_sim_cell_uv(lc->chip, cell, t), LSB_UV) < undervoltage_code(lc))
			cells |= BIT(cell);
	}

	return cells;
}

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
static void move_open_taps(struct ltc_chip *lc)
{
	const struct ltc_conversion *conv = &lc->conversion;
	const struct bms_sim_chip *chip = lc->chip;
	unsigned int cells = lc->ltc->part->part.cells;
	unsigned int high;
	s64 step = 0;

	if (conv->command->op == LTC_ADOW)
		step = div_u64(conv->slot_ns * OPEN_WIRE_UA, lc->ltc->pin_capacitance_nf);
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

static int cell_input_uv(const struct ltc_chip *lc, unsigned int cell, ktime_t t)
{
	int uv = bms_sim_cell_uv(lc->chip, cell, lc->conversion.start) +
		 bms_sim_bend_uv(lc->chip, cell, t);

	if (lc->chip->open_wires)
		uv += drift_uv(lc, cell + 1) - drift_uv(lc, cell);

	return uv;
}

static u16 measure_gpio(const struct ltc_chip *lc, unsigned int result, ktime_t t)
{
	const struct ltc_conversion *conv = &lc->conversion;
	unsigned int pin = result - LTC_GPIO1 - (result > LTC_REF2);
	int uv;

	if (!(ltc_sim_released_pins(lc) & BIT(pin)))
		return 0;

	uv = bms_sim_pin_uv(lc->chip, pin, conv->start, t);
	if (conv->command->op == LTC_AXOW)
		uv += (conv->code & OPT_PUP ? 1 : -1) * OPEN_WIRE_UA * AXOW_SOURCE_OHMS;

	return to_code(uv, LSB_UV);
}

static u16 measure_status(const struct ltc_chip *lc, unsigned int result)
{
	const struct ltc_part *part = lc->ltc->part;
	int sum = 0;

	switch (result) {
	case LTC_SC:
		for (unsigned int cell = 0; cell < part->part.cells; cell++)
			sum += bms_sim_cell_uv(lc->chip, cell, lc->conversion.start);
		return to_code(sum, part->sum_lsb_uv);
	case LTC_ITMP:
		return to_code((lc->chip->die_mdegc + 1000 * part->die_zero_kelvin) *
			       part->die_codes_per_kelvin, 1000);
	case LTC_VA:
		return to_code(lc->va_uv, LSB_UV);
	default:
		return to_code(lc->vd_uv, LSB_UV);
	}
}

/* A failed self-test gets one bit wrong in the last register of its kind. */
static u16 test_pattern(const struct ltc_conversion *conv, unsigned int result, bool fails)
{
	static const u16 patterns[2][3] = {
		{ 0x9565, 0x9553, 0x9555 },
		{ 0x6a9a, 0x6aac, 0x6aaa },
	};
	u16 pattern = patterns[FIELD_GET(OPT_ST, conv->code) - 1][min_t(int, conv->mode, MODE_7K)];

	return pattern ^ (fails && result == __fls(conv->fills));
}

/* Which ADC, from 0, fills a result register. */
static unsigned int adc_of(const struct ltc_chip *lc, unsigned int result)
{
	if (result >= LTC_GPIO1)
		return 0;
	if (lc->conversion.command->op == LTC_ADOL)
		return result / 6 - result % 6;

	return result / lc->ltc->part->slots;
}

static bool is_cross_checked(const struct ltc_chip *lc, unsigned int result)
{
	unsigned int path = FIELD_GET(CFGB1_PS, lc->cfgb[1]);
	enum ltc_op op = lc->conversion.command->op;

	if (lc->ltc->part->generation < LTC_6812)
		return op == LTC_ADAXD || op == LTC_ADSTATD;
	if (op == LTC_ADAX || op == LTC_ADSTAT)
		return false;
	if (path)
		return adc_of(lc, result) == path - 1;
	if (result >= LTC_GPIO1)
		return true;

	return adc_of(lc, result) == (op == LTC_ADOL ? 1 : result % lc->ltc->part->slots % 3);
}

static u16 measure(const struct ltc_chip *lc, unsigned int result, ktime_t t)
{
	const struct ltc_conversion *conv = &lc->conversion;
	unsigned int adc = adc_of(lc, result);
	unsigned int cell = result;

	if ((lc->faults.redundancy & BIT(adc) || lc->cfgb[1] & CFGB1_FDRF) &&
	    is_cross_checked(lc, result))
		return MISMATCH_CODE | lc->ltc->choices.redundancy_nibbles;

	switch (conv->command->op) {
	case LTC_CVST:
		return test_pattern(conv, result, lc->faults.cell_test);
	case LTC_AXST:
		return test_pattern(conv, result, lc->faults.aux_test);
	case LTC_STATST:
		return test_pattern(conv, result, lc->faults.status_test);
	case LTC_ADOL:
		cell = result / 6 * lc->ltc->part->slots;
		break;
	default:
		break;
	}

	if (result >= LTC_SC)
		return measure_status(lc, result);
	if (result == LTC_REF2)
		return to_code(lc->chip->divider_uv, LSB_UV);
	if (result >= LTC_GPIO1)
		return measure_gpio(lc, result, t);

	return to_code(cell_input_uv(lc, cell, t) + lc->faults.adc_offset_uv[adc], LSB_UV);
}

static u32 cells_in_slot(const struct ltc_part *part, unsigned int slot)
{
	u32 cells = 0;

	for (unsigned int cell = slot % part->slots; cell < part->part.cells; cell += part->slots)
		cells |= BIT(cell);

	return cells;
}

/* Without DCP a switch opens while its own slot or one beside it is measured. */
static void pause_switches(struct ltc_chip *lc, u32 results, ktime_t t)
{
	const struct ltc_conversion *conv = &lc->conversion;
	const struct ltc_part *part = lc->ltc->part;
	unsigned int slot;

	lc->paused = 0;
	if (results & LTC_CELL_RESULTS && conv->command->options & OPT_DCP &&
	    !(conv->code & OPT_DCP) && lc->wanted) {
		slot = conv->command->op == LTC_ADOL ? 0 : __ffs(results);
		lc->paused = cells_in_slot(part, slot + part->slots - 1) |
			     cells_in_slot(part, slot) | cells_in_slot(part, slot + 1);
	}
	bms_sim_drive_switches(lc->chip, lc->wanted & ~lc->paused, t);
}

static void publish(struct ltc_chip *lc, unsigned long results)
{
	unsigned int result;

	for_each_set_bit(result, &results, LTC_RESULTS) {
		lc->results[result] = lc->conversion.staged[result];
		if (result < LTC_GPIO1)
			update_flags(lc, result);
	}
}

/* The ADC averages over a slot, so a pin that moves during one spoils its reading. */
static void end_slot(struct ltc_chip *lc, unsigned long results, ktime_t t)
{
	u16 *staged = lc->conversion.staged;
	unsigned int result = __ffs(results);

	if (results & LTC_AUX_RESULTS && staged[result] <= TOP_CODE)
		staged[result] = (staged[result] + measure(lc, result, t) + 1) / 2;
	if (lc->ltc->choices.early_results)
		publish(lc, results);
}

void ltc_sim_stop_conversion(struct ltc_chip *lc)
{
	lc->conversion.running = false;
	lc->conversion.next_at = BMS_SIM_NEVER;
	lc->paused = 0;
}

/* Crosses the boundary between two slots. */
void ltc_sim_conversion_step(struct ltc_chip *lc)
{
	struct ltc_conversion *conv = &lc->conversion;
	unsigned int slot = conv->next_slot++;
	ktime_t t = conv->next_at;
	unsigned long results;
	unsigned int result;

	if (slot)
		end_slot(lc, conv->slots[slot - 1], t);
	else if (lc->chip->open_wires || memchr_inv(lc->tap_uv, 0, sizeof(lc->tap_uv)))
		move_open_taps(lc);

	if (slot == conv->num_slots) {
		publish(lc, conv->fills);
		if (conv->command->op == LTC_DIAGN)
			lc->muxfail = lc->faults.mux_decoder;
		ltc_sim_stop_conversion(lc);
		pause_switches(lc, 0, t);
		return;
	}

	results = conv->slots[slot];
	pause_switches(lc, results, t);
	for_each_set_bit(result, &results, LTC_RESULTS)
		conv->staged[result] = measure(lc, result, t);
	conv->next_at = conv->next_slot == conv->num_slots ? conv->end : t + conv->slot_ns;
}

static void add_slot(struct ltc_conversion *conv, u32 results)
{
	conv->slots[conv->num_slots++] = results;
	conv->fills |= results;
}

/* Adds a slot for each of @results. */
static void add_inputs(struct ltc_conversion *conv, unsigned long results)
{
	unsigned int result;

	for_each_set_bit(result, &results, LTC_RESULTS)
		add_slot(conv, BIT(result));
}

/* All cells, with @others measured half way through. */
static void add_cells(struct ltc_conversion *conv, const struct ltc_part *part, u32 others)
{
	for (unsigned int slot = 0; slot < part->slots; slot++) {
		if (slot == 3)
			add_inputs(conv, others);
		add_slot(conv, cells_in_slot(part, slot));
	}
}

static const u32 *plan_aux(struct ltc_conversion *conv, const struct ltc_part *part,
			   unsigned int selector)
{
	bool nine_pins = part->generation >= LTC_6812;

	if (!selector) {
		add_inputs(conv, nine_pins ? LTC_AUX_RESULTS : GENMASK(LTC_REF2, LTC_GPIO1));
		return part->times.aux;
	}

	add_slot(conv, BIT(LTC_GPIO1 + selector - 1));
	if (!nine_pins || selector > 4)
		return part->times.one_input;

	add_slot(conv, BIT(LTC_GPIO6 + selector - 1));

	return part->times.two_aux;
}

/* Lays out the slots and returns the row of times. */
static const u32 *plan(struct ltc_conversion *conv, const struct ltc_part *part)
{
	unsigned int selector = conv->code & conv->command->options & OPT_CH;

	switch (conv->command->op) {
	case LTC_ADCV:
	case LTC_ADOW:
	case LTC_CVST:
		if (selector) {
			add_slot(conv, cells_in_slot(part, selector - 1));
			return part->times.one_cell;
		}
		add_cells(conv, part, 0);
		return part->times.cells;
	case LTC_ADCVAX:
		add_cells(conv, part, BIT(LTC_GPIO1) | BIT(LTC_GPIO1 + 1));
		return part->times.cells_and_gpio;
	case LTC_ADCVSC:
		add_cells(conv, part, BIT(LTC_SC));
		return part->times.cells_and_sum;
	case LTC_ADOL:
		add_slot(conv, GENMASK(7, 6));
		if (part->generation >= LTC_6812)
			add_slot(conv, GENMASK(13, 12));
		return part->times.overlap;
	case LTC_ADSTAT:
	case LTC_ADSTATD:
	case LTC_STATST:
		if (selector > 4)
			return plan_aux(conv, part, selector);
		add_inputs(conv, selector ? BIT(LTC_SC + selector - 1) : LTC_STATUS_RESULTS);
		return selector ? part->times.one_input : part->times.status;
	default:
		return plan_aux(conv, part, selector);
	}
}

/* Reports the frame on the wire if a conversion is running that fills any of @results. */
bool ltc_sim_collides(struct ltc_chip *lc, u32 results)
{
	const struct ltc_conversion *conv = &lc->conversion;
	/* DIAGN fills a bit of the group that VD is in. */
	u32 fills = conv->fills ?: BIT(LTC_VD);

	if (!conv->running || !(fills & results))
		return false;

	if (!conv->excused)
		bms_sim_chip_violation(lc->chip, "%s during %s", lc->ltc->command->name,
				       conv->command->name);

	return true;
}

static bool hits_erratum(struct ltc_chip *lc)
{
	const struct ltc_pack *ltc = lc->ltc;
	unsigned int selector = ltc->code & OPT_CH;
	bool armed = lc->last_was_all_cells;

	lc->last_was_all_cells = ltc->command->op == LTC_ADCV && !selector;

	return armed && ltc->part->generation == LTC_6804 && ltc->command->op == LTC_ADSTAT &&
	       selector == 4;
}

/* Starts the conversion that the frame on the wire asks for. */
void ltc_sim_convert(struct ltc_chip *lc, ktime_t t)
{
	static const u8 modes[2][4] = {
		{ MODE_422, MODE_27K, MODE_7K, MODE_26 },
		{ MODE_1K, MODE_14K, MODE_3K, MODE_2K },
	};
	struct ltc_conversion *conv = &lc->conversion;
	const struct ltc_pack *ltc = lc->ltc;
	s64 ns_per_us = ltc->choices.conversion_permille;

	if (ltc_sim_collides(lc, U32_MAX) && ltc->choices.second_adc_ignored)
		return;

	if (hits_erratum(lc)) {
		bms_sim_chip_violation(lc->chip, "reset by ADSTAT of VD straight after ADCV");
		ltc_sim_power_up(lc->chip, t);
		return;
	}

	*conv = (struct ltc_conversion){
		.running = true,
		.excused = bms_sim_excused(lc->chip) || t < lc->excused_until,
		.command = ltc->command,
		.code = ltc->code,
		.mode = modes[lc->cfga[0] & CFGA0_ADCOPT][FIELD_GET(OPT_MD, ltc->code)],
		.start = clamp(lc->reference_at, t, t + LTC_REFUP_NS),
	};
	pause_switches(lc, 0, t);

	if (ltc->command->op == LTC_DIAGN) {
		conv->end = min(conv->start + DIAGN_US * ns_per_us, t + DIAGN_COLD_US * ns_per_us);
		conv->next_at = conv->end;
		return;
	}

	conv->end = conv->start + plan(conv, ltc->part)[conv->mode] * ns_per_us;
	conv->slot_ns = div_u64(conv->end - conv->start, conv->num_slots);
	conv->next_at = conv->start;
	if (conv->fills & LTC_CELL_RESULTS)
		lc->chip->conversions++;
}
