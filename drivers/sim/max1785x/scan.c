// SPDX-License-Identifier: GPL-2.0-only
/*
 * A monitor's scans. Cells are sampled when converting begins and AUX pins
 * after AUXTIME. What moves meanwhile counts half, as at the scan's end.
 */

#include <linux/bitops.h>
#include <linux/math64.h>

#include "../common/wiring.h"
#include "max1785x.h"

/* SCANCTRL */
#define SCAN_FLAGS	GENMASK(15, 13)
#define DATARDY		BIT(13)
#define AUTOBALSWDIS	BIT(12)
#define FILTER		GENMASK(11, 9)
#define SCANCFG		GENMASK(8, 6)
#define OVSAMPL		GENMASK(5, 3)

#define BLOCK_ENABLE	BIT(14)
#define OPEN_INPUT_MODE	BIT(15)
#define THRMMODE	GENMASK(10, 9)
#define THRM_OFF	2
#define STOP_WHEN_HOT	BIT(2)
#define ALRTBALSWSUM	BIT(0)
#define ALRTTEMP	BIT(12)

#define CELL_SCALE_UV	5000000
#define BLOCK_SCALE_UV	65000000
#define DIAG_SCALE_UV	2307700
#define HOT_MDEGC	120000
#define DELAY_STEP_US	96

enum kind { ADC, ADC_AND_COMPARATOR, COMPARATOR, CALIBRATE, SWITCH_SHORT, SWITCH_OPEN, ODD, EVEN };
enum limit { OV_CLEAR, OV_SET, UV_CLEAR, UV_SET };
enum source { DIAG_NONE, DIAG_DIE, DIAG_ZERO = 0xa, DIAG_FULL };

static enum kind kind_of(const struct max_monitor *mon)
{
	enum kind kind = FIELD_GET(SCANCFG, mon->scan.control);

	if (mon->mp->choices.scancfg_swapped && (kind == ADC_AND_COMPARATOR || kind == COMPARATOR))
		return ADC_AND_COMPARATOR + COMPARATOR - kind;

	return kind;
}

static bool compares(const struct max_monitor *mon)
{
	return kind_of(mon) == ADC_AND_COMPARATOR || kind_of(mon) == COMPARATOR;
}

static unsigned long enabled_cells(const struct max_monitor *mon)
{
	return mon->regs[MAX_MEASUREEN1] & MAX_ALL_CELLS;
}

static unsigned long enabled_pins(const struct max_monitor *mon)
{
	return mon->regs[MAX_MEASUREEN2] & GENMASK(mon->is_17852 ? 3 : 5, 0);
}

static u16 word_of(int uv, int scale_uv)
{
	s64 code = div_s64((s64)uv * 16384 + scale_uv / 2, scale_uv);

	return clamp_t(s64, code, 0, 16383) << 2;
}

/* XORed into a bipolar word, this makes one that grows with the voltage, or undoes that. */
static u16 bipolar_sign(const struct max_monitor *mon)
{
	return mon->mp->choices.bipolar_signed ? BIT(15) : 0;
}

static u16 bipolar_word(const struct max_monitor *mon, int uv)
{
	return word_of(uv + CELL_SCALE_UV / 2, CELL_SCALE_UV) ^ bipolar_sign(mon);
}

static void set_bits(u16 *reg, u16 bits, bool on)
{
	*reg = on ? *reg | bits : *reg & ~bits;
}

/* A broken tap keeps its charge until a test current or a closed switch takes it. */
static void move_broken_taps(struct max_monitor *mon, ktime_t t)
{
	s64 settling = BMS_SIM_US(mon->mp->choices.open_wire_settling_us);
	s64 age = min(t - mon->test_current_at, settling);
	unsigned long broken = mon->chip->open_wires;
	int *uv = mon->scan.cell_uv;
	unsigned int tap;

	for_each_set_bit(tap, &broken, MAX_CELLS + 1) {
		unsigned int below = tap ? tap - 1 : 0;
		int fall = 0;

		if (mon->chip->switches & BIT(below))
			fall = uv[below];
		else if (tap && tap < MAX_CELLS && mon->chip->switches & BIT(tap))
			fall = -uv[tap];
		else if (mon->regs[MAX_CTSTCFG] & BIT(tap))
			fall = div64_s64(uv[below] * age, settling);

		uv[below] -= fall;
		if (tap && tap < MAX_CELLS)
			uv[tap] += fall;
	}
}

static void sample_cells(struct max_monitor *mon, ktime_t t)
{
	mon->scan.sampled_at = t;
	for (unsigned int cell = 0; cell < MAX_CELLS; cell++) {
		mon->scan.cell_uv[cell] = bms_sim_cell_uv(mon->chip, cell, t);
		mon->scan.bend_uv[cell] = bms_sim_bend_uv(mon->chip, cell, t);
	}
	move_broken_taps(mon, t);
}

static int sample_pin(struct max_monitor *mon, unsigned int pin, ktime_t t)
{
	int uv;

	if (FIELD_GET(THRMMODE, mon->regs[MAX_ACQCFG]) == THRM_OFF)
		mon->chip->divider_uv = 0;
	uv = bms_sim_pin_uv(mon->chip, pin, mon->scan.sampled_at, t);
	mon->chip->divider_uv = MAX_VAA_UV;

	return uv;
}

/* With hysteresis. @enables and @alerts are pairs of registers: over, then under. */
static void judge(const u16 *limits, u16 word, u16 sign, u16 bit, const u16 *enables, u16 *alerts)
{
	word ^= sign;
	if (!(enables[0] & bit) || word < (limits[OV_CLEAR] ^ sign))
		alerts[0] &= ~bit;
	if (enables[0] & bit && word > (limits[OV_SET] ^ sign))
		alerts[0] |= bit;
	if (!(enables[1] & bit) || word > (limits[UV_CLEAR] ^ sign))
		alerts[1] &= ~bit;
	if (enables[1] & bit && word < (limits[UV_SET] ^ sign))
		alerts[1] |= bit;
}

static void compare(u16 over, u16 under, u16 word, u16 bit, const u16 *enables, u16 *alerts)
{
	set_bits(&alerts[0], bit, enables[0] & bit && word > over);
	set_bits(&alerts[1], bit, enables[1] & bit && word < under);
}

static void leave_out(struct max_monitor *mon, unsigned int reg)
{
	if (!mon->mp->choices.disabled_keep_results)
		mon->regs[reg] = 0;
}

static void convert_cells(struct max_monitor *mon)
{
	unsigned int total = 0, highest = 0, lowest = 0;
	u16 *regs = mon->regs, high = 0, low = U16_MAX;

	for (unsigned int cell = 0; cell < MAX_CELLS; cell++) {
		u16 *word = &regs[MAX_CELL1 + cell];
		int uv = mon->scan.cell_uv[cell];

		if (!(enabled_cells(mon) & BIT(cell))) {
			leave_out(mon, MAX_CELL1 + cell);
			continue;
		}
		if (regs[MAX_POLARITYCTRL] & BIT(cell)) {
			*word = bipolar_word(mon, uv);
			judge(&regs[MAX_BIPOLAR_LIMITS], *word, bipolar_sign(mon), BIT(cell),
			      &regs[MAX_ALRTOVEN], &regs[MAX_ALRTOVCELL]);
			continue;
		}

		*word = word_of(uv, CELL_SCALE_UV);
		judge(&regs[MAX_CELL_LIMITS], *word, 0, BIT(cell), &regs[MAX_ALRTOVEN],
		      &regs[MAX_ALRTOVCELL]);
		total += *word;
		highest = *word > high ? cell : highest;
		lowest = *word < low ? cell : lowest;
		high = max(high, *word);
		low = min(low, *word);
	}

	regs[MAX_TOTAL] = total >> 4;
	regs[MAX_MINMAXCELL] = highest << 8 | lowest;
	set_bits(&regs[MAX_STATUS1], MAX_ALRTMSMTCH, high - low > regs[MAX_MSMTCH]);
}

static void compare_cells(struct max_monitor *mon)
{
	unsigned long cells = enabled_cells(mon);
	u16 *regs = mon->regs;
	u16 under = regs[regs[MAX_CTSTCFG] & OPEN_INPUT_MODE ? MAX_COMPOPNTH : MAX_COMPUVTH];
	unsigned int cell;

	regs[MAX_ALRTCOMPOV] = 0;
	regs[MAX_ALRTCOMPUV] = 0;
	for_each_set_bit(cell, &cells, MAX_CELLS)
		compare(regs[MAX_COMPOVTH], under,
			word_of(mon->scan.cell_uv[cell], CELL_SCALE_UV) & GENMASK(15, 4),
			BIT(cell), &regs[MAX_ALRTOVEN], &regs[MAX_ALRTCOMPOV]);
}

static void convert_block(struct max_monitor *mon)
{
	u16 *regs = mon->regs, alerts[2];
	int uv = mon->block_error_uv;

	if (!(regs[MAX_MEASUREEN1] & BLOCK_ENABLE)) {
		leave_out(mon, MAX_BLOCK);
		return;
	}

	for (unsigned int cell = 0; cell < MAX_CELLS; cell++)
		uv += bms_sim_cell_uv(mon->chip, cell, mon->scan.sampled_at);
	regs[MAX_BLOCK] = word_of(uv, BLOCK_SCALE_UV);

	alerts[0] = regs[MAX_STATUS1] & MAX_ALRTBLKOV ? BLOCK_ENABLE : 0;
	alerts[1] = regs[MAX_STATUS1] & MAX_ALRTBLKUV ? BLOCK_ENABLE : 0;
	judge(&regs[MAX_BLOCK_LIMITS], regs[MAX_BLOCK], 0, BLOCK_ENABLE, &regs[MAX_ALRTOVEN],
	      alerts);
	set_bits(&regs[MAX_STATUS1], MAX_ALRTBLKOV, alerts[0]);
	set_bits(&regs[MAX_STATUS1], MAX_ALRTBLKUV, alerts[1]);
}

static void finish_pin(struct max_monitor *mon, unsigned int pin, ktime_t t)
{
	u16 *regs = mon->regs, word = 0;
	bool absolute = regs[MAX_AUXREFCTRL] & BIT(pin);
	const u16 *levels = &regs[absolute ? MAX_COMPAUXAOVTH : MAX_COMPAUXROVTH];

	if (max_analog_pins(mon) & BIT(pin))
		word = word_of((mon->scan.aux_uv[pin] + sample_pin(mon, pin, t)) / 2,
			       absolute ? mon->mp->choices.absolute_aux_microvolt : MAX_VAA_UV);

	if (compares(mon))
		compare(levels[0], levels[1], word & GENMASK(15, 4), BIT(pin),
			&regs[MAX_ALRTAUXOVEN], &regs[MAX_ALRTCOMPAUXOV]);
	if (kind_of(mon) == COMPARATOR)
		return;

	regs[MAX_AUX0 + pin] = word;
	judge(&regs[absolute ? MAX_ABSOLUTE_LIMITS : MAX_RATIO_LIMITS], word, 0, BIT(pin),
	      &regs[MAX_ALRTAUXOVEN], &regs[MAX_ALRTAUXOV]);
}

static u16 die_word(const struct max_monitor *mon)
{
	int millikelvin = mon->chip->die_mdegc + 273000;

	if (mon->mp->choices.other_die_formula)
		return word_of((millikelvin + 8300) * 302 / 100, DIAG_SCALE_UV);

	return word_of((millikelvin - 8300) * 32 / 10, DIAG_SCALE_UV);
}

static void convert_diagnostic(struct max_monitor *mon, unsigned int n)
{
	unsigned int field = n ^ mon->mp->choices.diag_swapped;
	enum source source = mon->regs[MAX_DIAGCFG] >> 4 * field & 0xf;
	u16 *word = &mon->regs[MAX_DIAG1 + n];

	if (source == DIAG_NONE)
		leave_out(mon, MAX_DIAG1 + n);
	else if (source == DIAG_DIE)
		*word = die_word(mon);
	else if (source == DIAG_ZERO || source == DIAG_FULL)
		*word = source == DIAG_FULL ? 0xfffc : 0;
	else
		bms_sim_chip_violation(mon->chip, "diagnostic source %x is not modelled", source);
}

static void measure(struct max_monitor *mon, ktime_t t)
{
	for (unsigned int cell = 0; cell < MAX_CELLS; cell++)
		mon->scan.cell_uv[cell] += (mon->scan.bend_uv[cell] +
					    bms_sim_bend_uv(mon->chip, cell, t)) / 2;

	for (unsigned int pin = 0; pin < MAX_AUX_PINS; pin++) {
		if (enabled_pins(mon) & BIT(pin))
			finish_pin(mon, pin, t);
		else if (kind_of(mon) != COMPARATOR)
			leave_out(mon, MAX_AUX0 + pin);
	}

	if (compares(mon))
		compare_cells(mon);
	if (kind_of(mon) == COMPARATOR)
		return;

	convert_cells(mon);
	convert_block(mon);
	convert_diagnostic(mon, 0);
	convert_diagnostic(mon, 1);
	/* No current flows. */
	mon->regs[MAX_CSA] = mon->regs[MAX_MEASUREEN1] & BIT(15);
}

/* The voltage across a switch that the check wants @closed or open */
static int switch_uv(const struct max_monitor *mon, unsigned int cell, bool closed)
{
	const struct bms_sim_chip *chip = mon->chip;
	int uv = bms_sim_cell_uv(chip, cell, mon->scan.sampled_at);

	if (!(chip->stuck_closed & BIT(cell)) && (!closed || chip->stuck_open & BIT(cell)))
		return uv;

	return chip->open_wires >> cell & 3 ? 0 : min(uv, mon->mp->choices.switch_drop_microvolt);
}

static void check_switches(struct max_monitor *mon)
{
	u16 *regs = mon->regs, sign = bipolar_sign(mon);
	unsigned long cells = enabled_cells(mon);
	bool closed = kind_of(mon) != SWITCH_SHORT;
	u16 low = regs[closed ? MAX_BALLOWTHR : MAX_BALSHRTTHR] ^ sign;
	u16 high = closed ? regs[MAX_BALHIGHTHR] ^ sign : U16_MAX;
	unsigned int cell;

	if (kind_of(mon) >= ODD)
		cells &= kind_of(mon) == ODD ? 0x1555 : 0x2aaa;
	else if (kind_of(mon) == SWITCH_OPEN && mon->mp->choices.switch_test_masked)
		cells &= regs[MAX_BALSWCTRL];

	regs[MAX_ALRTBALSW] = 0;
	for_each_set_bit(cell, &cells, MAX_CELLS) {
		u16 word = bipolar_word(mon, switch_uv(mon, cell, closed));

		regs[MAX_CELL1 + cell] = word;
		if ((word ^ sign) < low || (word ^ sign) > high)
			regs[MAX_ALRTBALSW] |= BIT(cell);
	}
	if (regs[MAX_ALRTBALSW])
		regs[MAX_FMEA1] |= ALRTBALSWSUM;
}

static void sum_up_alerts(u16 *regs)
{
	static const struct {
		u8 adc;
		u8 comparator;
		u16 status;
	} sums[] = {
		{ MAX_ALRTOVCELL, MAX_ALRTCOMPOV, MAX_ALRTCELLOV },
		{ MAX_ALRTUVCELL, MAX_ALRTCOMPUV, MAX_ALRTCELLUV },
		{ MAX_ALRTAUXOV, MAX_ALRTCOMPAUXOV, MAX_ALRTANYAUXOV },
		{ MAX_ALRTAUXUV, MAX_ALRTCOMPAUXUV, MAX_ALRTANYAUXUV },
	};

	for (unsigned int n = 0; n < ARRAY_SIZE(sums); n++) {
		u16 adc = regs[sums[n].adc], comparator = regs[sums[n].comparator];

		set_bits(&regs[MAX_ALRTSUM], BIT(15 - 2 * n), adc);
		set_bits(&regs[MAX_ALRTSUM], BIT(14 - 2 * n), comparator);
		set_bits(&regs[MAX_STATUS1], sums[n].status, adc | comparator);
	}
}

static void finish(struct max_monitor *mon, ktime_t t)
{
	if (kind_of(mon) < CALIBRATE)
		measure(mon, t);
	else if (kind_of(mon) > CALIBRATE)
		check_switches(mon);
	sum_up_alerts(mon->regs);
	mon->regs[MAX_SCANCTRL] |= MAX_SCANDONE;
	if (kind_of(mon) != COMPARATOR || !mon->mp->choices.comparator_no_datardy)
		mon->regs[MAX_SCANCTRL] |= DATARDY;

	if (mon->chip->die_mdegc > HOT_MDEGC) {
		mon->regs[MAX_FMEA2] |= ALRTTEMP;
		if (mon->balancing == MAX_BAL_RUNNING && mon->regs[MAX_BALCTRL] & STOP_WHEN_HOT)
			max_sim_end_balancing(mon, MAX_BAL_ABORTED, t);
	}

	mon->scan.next = MAX_SCAN_IDLE;
	mon->scan.pauses_balancing = false;
	max_sim_drive_switches(mon, t);
}

static s64 converting_ns(const struct max_monitor *mon)
{
	static const u8 samples[] = { 1, 4, 8, 16, 32, 64, 128, 128 };

	return (s64)samples[FIELD_GET(OVSAMPL, mon->scan.control)] * (compares(mon) ? 263 : 156) *
	       mon->mp->choices.scan_permille;
}

void max_sim_scan_step(struct max_monitor *mon, ktime_t t)
{
	unsigned long pins = enabled_pins(mon);
	ktime_t *due = &mon->due[MAX_TIMER_SCAN];
	unsigned int pin;

	switch (mon->scan.next++) {
	case MAX_SCAN_CELLS:
		sample_cells(mon, t);
		*due = t + (pins ? BMS_SIM_US(6 * (mon->regs[MAX_AUXTIME] & GENMASK(9, 0))) : 0);
		break;
	case MAX_SCAN_AUX:
		for_each_set_bit(pin, &pins, MAX_AUX_PINS)
			mon->scan.aux_uv[pin] = sample_pin(mon, pin, t);
		*due = t + converting_ns(mon);
		break;
	default:
		if (mon->scan_hangs)
			mon->scan.next = MAX_SCAN_END;
		else
			finish(mon, t);
	}
}

/* Whether a fault may have hidden from the host that this scan is running */
bool max_sim_scan_excused(const struct max_monitor *mon)
{
	return mon->scan.excused || mon->scan_hangs || mon->scan.started_at <= mon->mp->faulted_at;
}

static void check_settings(struct max_monitor *mon, ktime_t sampled_at)
{
	s64 current_ns = sampled_at - mon->test_current_at;
	struct bms_sim_chip *chip = mon->chip;

	if (mon->scan.control & FILTER)
		bms_sim_chip_violation(chip, "the IIR filter is not modelled");
	if (kind_of(mon) > CALIBRATE && mon->balancing == MAX_BAL_RUNNING)
		bms_sim_chip_violation(chip, "switch check while balancing");
	if (kind_of(mon) >= CALIBRATE)
		return;

	if (enabled_pins(mon) & ~max_analog_pins(mon))
		bms_sim_chip_violation(chip, "scan of an AUX pin that is GPIO or I2C");
	if (mon->regs[MAX_CTSTCFG] & ~OPEN_INPUT_MODE &&
	    current_ns < BMS_SIM_US(mon->mp->choices.open_wire_settling_us))
		bms_sim_chip_violation(chip, "scan after only %lld ns of test current", current_ns);
}

static void start(struct max_monitor *mon, u16 control, ktime_t t)
{
	unsigned int steps = 0;

	mon->chip->conversions++;
	mon->scan.next = MAX_SCAN_CELLS;
	mon->scan.control = control;
	mon->scan.started_at = t;
	mon->scan.excused = bms_sim_excused(mon->chip);
	mon->scan.pauses_balancing = control & AUTOBALSWDIS;
	max_sim_drive_switches(mon, t);

	if (kind_of(mon) > CALIBRATE)
		steps = mon->regs[MAX_BALSWDLY] & 0xff;
	else if (mon->scan.pauses_balancing && mon->balancing == MAX_BAL_RUNNING)
		steps = mon->regs[MAX_BALSWDLY] >> 8;
	mon->due[MAX_TIMER_SCAN] = t + BMS_SIM_US(DELAY_STEP_US * steps);
	check_settings(mon, mon->due[MAX_TIMER_SCAN]);
}

void max_sim_write_scanctrl(struct max_monitor *mon, u16 value, ktime_t t)
{
	u16 *reg = &mon->regs[MAX_SCANCTRL];

	*reg = value & (*reg | ~SCAN_FLAGS) & ~MAX_SCAN;
	if (!(value & MAX_SCAN))
		return;

	if (!mon->scan.next && !(*reg & MAX_SCANDONE)) {
		start(mon, value, t);
		return;
	}

	mon->regs[MAX_STATUS2] |= MAX_ALRTRJCT;
	if (!mon->scan.next)
		bms_sim_chip_violation(mon->chip, "scan refused: SCANDONE is still set");
	else if (!max_sim_scan_excused(mon))
		bms_sim_chip_violation(mon->chip, "scan refused: the last one is running");
}
