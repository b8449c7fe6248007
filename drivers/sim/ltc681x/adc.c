// SPDX-License-Identifier: GPL-2.0-only
/* The LTC681x's conversions, slot by slot, and the faults that its diagnostics look for. */

#include <linux/bitfield.h>
#include <linux/bitops.h>
#include <linux/math64.h>
#include <linux/string.h>

#include "../common/wiring.h"
#include "ltc681x.h"

#define LSB_UV			100
#define MISMATCH_CODE		0xff00
#define THRESHOLD_CODES		16
/* From the start of a conversion to its first slot */
#define LEAD_US			11
#define DIAGN_US		400
#define DIAGN_COLD_US		4500
/* AXOW's current meets about this much resistance in a divider. */
#define AXOW_SOURCE_OHMS	5000
/* Assumed: before its calibration a result is too high by this fraction. */
#define UNCALIBRATED_DIVISOR	128
#define FLAG_UV			BIT(0)
#define FLAG_OV			BIT(1)

enum { MODE_27K, MODE_14K, MODE_7K, MODE_3K, MODE_2K, MODE_1K, MODE_422, MODE_26 };

/* Every result is a ratio to the converters' own reference. */
static u16 to_code(const struct ltc_chip *lc, int uv, int lsb_uv)
{
	u32 lsb_nv = lsb_uv * lc->ref1_permille;

	return min_t(u64, div_u64(max(uv, 0) * 1000ULL + lsb_nv / 2, lsb_nv),
		     lc->ltc->choices.top_code);
}

static u16 to_cell_code(const struct ltc_chip *lc, int uv)
{
	return to_code(lc, ltc_sim_sagged_uv(lc, uv), LSB_UV);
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
		if (to_cell_code(lc, bms_sim_cell_uv(lc->chip, cell, t)) < undervoltage_code(lc))
			cells |= BIT(cell);
	}

	return cells;
}

static u16 measure_gpio(const struct ltc_chip *lc, unsigned int result, ktime_t t)
{
	const struct ltc_conversion *conv = &lc->conversion;
	unsigned int pin = result - LTC_GPIO1 - (result > LTC_REF2);
	int uv;

	if (!(ltc_sim_released_pins(lc) & BIT(pin)))
		return 0;

	uv = bms_sim_pin_uv(lc->chip, pin, t, t);
	if (conv->command->op == LTC_AXOW)
		uv += (conv->code & OPT_PUP ? 1 : -1) * LTC_OPEN_WIRE_UA * AXOW_SOURCE_OHMS;

	return to_code(lc, uv, LSB_UV);
}

static u16 measure_status(const struct ltc_chip *lc, unsigned int result, ktime_t t)
{
	const struct ltc_part *part = lc->ltc->part;
	int sum = 0;

	switch (result) {
	case LTC_SC:
		for (unsigned int cell = 0; cell < part->part.cells; cell++)
			sum += bms_sim_cell_uv(lc->chip, cell, t);
		return to_code(lc, ltc_sim_sagged_uv(lc, sum), part->sum_lsb_uv);
	case LTC_ITMP:
		return to_code(lc, (lc->chip->die_mdegc + 1000 * part->die_zero_kelvin) *
			       part->die_codes_per_kelvin, 1000);
	case LTC_VA:
		return to_code(lc, lc->va_uv, LSB_UV);
	default:
		return to_code(lc, lc->vd_uv, LSB_UV);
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
	bool forced = lc->cfgb[1] & CFGB1_FDRF && !lc->faults.forced_mismatch;
	unsigned int adc = adc_of(lc, result);
	unsigned int cell = result;

	if ((lc->faults.redundancy & BIT(adc) || forced) && is_cross_checked(lc, result))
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
		return measure_status(lc, result, t);
	if (result == LTC_REF2)
		return to_code(lc, lc->chip->divider_uv, LSB_UV);
	if (result >= LTC_GPIO1)
		return measure_gpio(lc, result, t);

	return to_cell_code(lc, ltc_sim_cell_input_uv(lc, cell, result, t) +
				lc->faults.adc_offset_uv[adc]);
}

static u32 cells_in_slot(const struct ltc_part *part, unsigned int slot)
{
	u32 cells = 0;

	for (unsigned int cell = slot % part->slots; cell < part->part.cells; cell += part->slots)
		cells |= BIT(cell);

	return cells;
}

/* Without DCP a switch opens while its own slot or one beside it is sampled or calibrated. */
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

static void sample(struct ltc_chip *lc, unsigned long results, ktime_t t)
{
	unsigned int result;

	for_each_set_bit(result, &results, LTC_RESULTS)
		lc->conversion.staged[result] = measure(lc, result, t);
}

/* A pin is sampled at both ends of its slot, so a mux that moves meanwhile spoils the reading. */
static void end_sampling(struct ltc_chip *lc, unsigned long results, ktime_t t)
{
	u16 *staged = lc->conversion.staged;
	unsigned int result = __ffs(results);

	if (results & LTC_AUX_RESULTS && staged[result] <= LTC_TOP_CODE)
		staged[result] = (staged[result] + measure(lc, result, t) + 1) / 2;
	lc->conversion.sampled |= results;
	if (lc->ltc->choices.early_results)
		publish(lc, results);
}

void ltc_sim_stop_conversion(struct ltc_chip *lc)
{
	lc->conversion.running = false;
	lc->conversion.next_at = BMS_SIM_NEVER;
	lc->paused = 0;
	lc->parked_on = 0;
}

static void end_conversion(struct ltc_chip *lc, ktime_t t)
{
	const struct ltc_conversion *conv = &lc->conversion;

	publish(lc, conv->fills);
	if (conv->command->op == LTC_DIAGN)
		lc->muxfail = lc->faults.mux_decoder;
	ltc_sim_stop_conversion(lc);
	pause_switches(lc, 0, t);
	if (conv->num_slots)
		lc->parked_on = conv->slots[conv->num_slots - 1];
	lc->parked_at = t;
}

static void schedule_step(struct ltc_conversion *conv, enum ltc_step step, s64 after_ns)
{
	conv->step = step;
	conv->next_at += after_ns;
}

/* All slots are sampled in turn, and then all are calibrated in turn. */
void ltc_sim_conversion_step(struct ltc_chip *lc)
{
	struct ltc_conversion *conv = &lc->conversion;
	u32 results = conv->slots[conv->slot];
	ktime_t t = conv->next_at;

	switch (conv->step) {
	case LTC_SLOT_BEGINS:
		if (!conv->slot &&
		    (lc->chip->open_wires || memchr_inv(lc->tap_uv, 0, sizeof(lc->tap_uv))))
			ltc_sim_move_open_taps(lc);
		pause_switches(lc, results, t);
		sample(lc, results & LTC_AUX_RESULTS, t);
		schedule_step(conv, LTC_SLOT_MIDDLE, conv->sampling_ns / 2);
		break;
	case LTC_SLOT_MIDDLE:
		sample(lc, results & ~LTC_AUX_RESULTS, t);
		schedule_step(conv, LTC_SLOT_ENDS, conv->sampling_ns / 2);
		break;
	case LTC_SLOT_ENDS:
		end_sampling(lc, results, t);
		conv->slot = (conv->slot + 1) % conv->num_slots;
		schedule_step(conv, conv->slot ? LTC_SLOT_BEGINS : LTC_SLOT_CALIBRATES, 0);
		break;
	case LTC_SLOT_CALIBRATES:
		pause_switches(lc, results, t);
		conv->slot = (conv->slot + 1) % conv->num_slots;
		if (conv->slot)
			schedule_step(conv, LTC_SLOT_CALIBRATES, conv->calibration_ns);
		else
			schedule_step(conv, LTC_CONVERSION_ENDS, conv->end - t);
		break;
	case LTC_CONVERSION_ENDS:
		end_conversion(lc, t);
		break;
	}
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
bool ltc_sim_collides(struct ltc_chip *lc, u32 results, ktime_t t)
{
	const struct ltc_conversion *conv = &lc->conversion;
	/* DIAGN fills a bit of the group that VD is in. */
	u32 fills = conv->fills ?: BIT(LTC_VD);

	if (!conv->running || !(fills & results))
		return false;

	if (t < conv->excused_from)
		bms_sim_isospi_violation(lc->chip, "%s during %s", lc->ltc->command->name,
					 conv->command->name);

	return true;
}

/* Returns how the chip answers a read of @results, which a running conversion may be filling. */
enum ltc_early_read ltc_sim_begin_read(struct ltc_chip *lc, u32 results, ktime_t t)
{
	enum ltc_early_read how = lc->ltc->choices.read_while_converting;
	const struct ltc_conversion *conv = &lc->conversion;

	if (how == LTC_EARLY_VIOLATION || !conv->running ||
	    !(conv->fills & results & LTC_CELL_RESULTS)) {
		ltc_sim_collides(lc, results, t);
		return LTC_EARLY_OLD;
	}
	if (how != LTC_EARLY_ANY)
		return how;

	return LTC_EARLY_OLD +
	       prandom_u32_state(&lc->chip->pack->link.random) % (LTC_EARLY_ANY - LTC_EARLY_OLD);
}

u16 ltc_sim_read_result(const struct ltc_chip *lc, unsigned int result, enum ltc_early_read how)
{
	const struct ltc_conversion *conv = &lc->conversion;
	u16 old = lc->results[result], new = conv->staged[result];
	u16 new_byte = result % 2 ? 0xff00 : 0x00ff;

	if (how == LTC_EARLY_EMPTY && conv->fills & BIT(result))
		return 0xffff;
	if (!(conv->sampled & BIT(result)))
		return old;

	switch (how) {
	case LTC_EARLY_NEW:
		return new;
	case LTC_EARLY_UNCALIBRATED:
		return new > LTC_TOP_CODE ? new : new + new / UNCALIBRATED_DIVISOR;
	case LTC_EARLY_TORN:
		return (new & new_byte) | (old & ~new_byte);
	default:
		return old;
	}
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

static unsigned int mode_of(u16 code, bool adcopt)
{
	static const u8 modes[2][4] = {
		{ MODE_422, MODE_27K, MODE_7K, MODE_26 },
		{ MODE_1K, MODE_14K, MODE_3K, MODE_2K },
	};

	return modes[adcopt][FIELD_GET(OPT_MD, code)];
}

/* Returns how long it would take with the reference up and the faster setting of ADCOPT. */
static s64 schedule_slots(struct ltc_conversion *conv, const struct ltc_pack *ltc)
{
	/* Until an LTC6813 has sampled all its cells. Every part and command is taken to match. */
	static const u32 six_slots_us[LTC_MODES] = {
		291, 466, 815, 1513, 2909, 5702, 11287, 178851,
	};
	s64 ns_per_us = ltc->choices.conversion_permille;
	const u32 *total_us = plan(conv, ltc->part);

	conv->end = conv->start + total_us[conv->mode] * ns_per_us;
	conv->step = LTC_SLOT_BEGINS;
	conv->next_at = conv->start + LEAD_US * ns_per_us;
	conv->sampling_ns = div_u64((six_slots_us[conv->mode] - LEAD_US) * ns_per_us, 6);
	conv->calibration_ns = div_u64(conv->end - conv->next_at, conv->num_slots) -
			       conv->sampling_ns;

	return min(total_us[mode_of(conv->code, false)], total_us[mode_of(conv->code, true)]) *
	       ns_per_us;
}

/* Returns how long it would take with the reference up. */
static s64 schedule_diagn(struct ltc_conversion *conv, const struct ltc_pack *ltc, ktime_t t)
{
	s64 ns_per_us = ltc->choices.conversion_permille;

	conv->end = min(conv->start + DIAGN_US * ns_per_us, t + DIAGN_COLD_US * ns_per_us);
	conv->step = LTC_CONVERSION_ENDS;
	conv->next_at = conv->end;

	return DIAGN_US * ns_per_us;
}

/* Starts the conversion that the frame on the wire asks for. */
void ltc_sim_convert(struct ltc_chip *lc, ktime_t t)
{
	struct ltc_conversion *conv = &lc->conversion;
	const struct ltc_pack *ltc = lc->ltc;
	s64 shortest_ns;

	if (ltc_sim_collides(lc, U32_MAX, t)) {
		if (ltc->choices.second_adc_ignored)
			return;
		ltc_sim_stop_conversion(lc);
	}

	if (hits_erratum(lc)) {
		bms_sim_isospi_violation(lc->chip, "reset by ADSTAT of VD straight after ADCV");
		ltc_sim_power_up(lc->chip, t);
		return;
	}

	*conv = (struct ltc_conversion){
		.running = true,
		.excused_from = BMS_SIM_NEVER,
		.command = ltc->command,
		.code = ltc->code,
		.mode = mode_of(ltc->code, lc->cfga[0] & CFGA0_ADCOPT),
		.start = clamp(lc->reference_at, t, t + LTC_REFUP_NS),
	};
	pause_switches(lc, 0, t);
	shortest_ns = ltc->command->op == LTC_DIAGN ? schedule_diagn(conv, ltc, t) :
						      schedule_slots(conv, ltc);

	/* Lost settings explain a conversion that ends late, but no host can expect it sooner. */
	if (bms_sim_excused(lc->chip) || t < lc->excused_until)
		conv->excused_from = t + shortest_ns;
	if (conv->fills & LTC_CELL_RESULTS)
		lc->chip->conversions++;
}
