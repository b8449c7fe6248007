// SPDX-License-Identifier: GPL-2.0-only
/*
 * LTC681x diagnostics. Each function returns the chips on which it ran to the
 * end. Results go through the same proof of freshness as a scan's, and the next
 * scan clears them, so a test pattern is never taken for a measurement.
 */

#include <linux/bitops.h>
#include <linux/math.h>

#include "ltc681x.h"

#define LTC681X_MV(mv)		((mv) * 1000 / LTC681X_UV_PER_CODE)
#define LTC681X_OPEN_WIRE_MV	400
/* No data sheet gives a tolerance; this is about twice one converter's total error. */
#define LTC681X_OVERLAP_MV	5
#define LTC681X_DIAGN_US	4500

/* Convert a whole bank and fetch @slots of it. */
static u32 ltc681x_convert(struct ltc681x *ltc, enum ltc681x_bank bank, u16 command,
			   unsigned int mode_hz, u64 slots)
{
	u32 chips = U32_MAX;
	unsigned int attempt, slot;

	slots &= ltc681x_bank_slots(ltc->part, bank);
	for (attempt = 0; attempt < ISOSPI_ATTEMPTS; attempt++) {
		ltc681x_begin_job(ltc, slots);
		ltc->job.conversions[0] = ltc681x_conversion(ltc->part, bank, command, mode_hz, 0);
		ltc->job.num_conversions = 1;
		ltc681x_make_plan(&ltc->job, &ltc->plan);
		ltc681x_run_plan(ltc);

		chips = U32_MAX;
		for (slot = 0; slot < LTC681X_SLOTS; slot++)
			if (slots & BIT_ULL(slot))
				chips &= ltc->results.fresh[slot];
		if (!(ltc681x_working_chips(ltc) & ~chips))
			break;

		ltc681x_check_config(ltc, ltc681x_read(ltc, LTC681X_RDCFGA, ~chips));
		if (ltc->setup.lost)
			break;
	}

	return chips;
}

/* Pull every cell pin one way for long enough to move an open one's filter capacitor. */
static u32 ltc681x_pull(struct ltc681x *ltc, u16 direction)
{
	u32 chips = U32_MAX;
	unsigned int left;

	for (left = ltc->open_wire_repeats; left && chips && !ltc->setup.lost; left--)
		chips &= ltc681x_convert(ltc, LTC681X_CELLS, LTC681X_ADOW | direction,
					 LTC681X_NORMAL_HZ, left > 1 ? BIT_ULL(0) : U64_MAX);

	return left ? 0 : chips;
}

/*
 * An open tap follows the test current: pulled up, it raises the cell below and
 * lowers the cell above. Open neighbours move together and leave the cell between
 * them unchanged, so every tap from a raised cell up to a lowered one is open.
 * Unused inputs are tied to the tap below them and tell nothing.
 */
static u32 ltc681x_open_taps(unsigned long cells, const u16 *pulled_up, const u16 *pulled_down)
{
	unsigned int cell, tap = 0;
	bool floating = false;
	u32 taps = 0;

	for_each_set_bit(cell, &cells, BMS_MAX_CELLS) {
		int shift = pulled_up[cell] - pulled_down[cell];

		if (shift < -LTC681X_MV(LTC681X_OPEN_WIRE_MV) || (!tap && !pulled_up[cell])) {
			taps |= BIT(tap);
			floating = false;
		} else if (shift > LTC681X_MV(LTC681X_OPEN_WIRE_MV)) {
			floating = true;
		}

		tap = cell + 1;
		if (floating)
			taps |= BIT(tap);
	}

	if (!pulled_down[tap - 1])
		taps |= BIT(tap);

	return taps;
}

static u32 ltc681x_test_open_wire(struct ltc681x *ltc)
{
	struct bms_chain *chain = ltc->chain;
	unsigned int chip, cell;
	u32 chips;

	chips = ltc681x_pull(ltc, LTC681X_PULL_UP);
	for (chip = 0; chip < chain->num_chips; chip++)
		memcpy(ltc->pulled_up[chip], ltc->results.codes[chip],
		       sizeof(ltc->pulled_up[chip]));
	chips &= ltc681x_pull(ltc, 0);

	bms_for_each_chip(chip, ltc->chain, chips) {
		const u16 *up = ltc->pulled_up[chip], *down = ltc->results.codes[chip];

		/* A redundancy code is no voltage to judge a wire by. */
		for (cell = 0; cell < ltc->part->info.num_cells; cell++)
			if (ltc681x_is_mismatch(up[cell]) || ltc681x_is_mismatch(down[cell]))
				chips &= ~BIT(chip);

		bms_report_open_wires(chain, chip,
				      ltc681x_open_taps(chain->chips[chip].used[BMS_CELLS],
							up, down));
	}

	return chips;
}

/* One filter serves many inputs, so a wrong code spoils all that the last job converted. */
static void ltc681x_blame(struct ltc681x *ltc, unsigned int chip, u32 fault)
{
	static const enum bms_bank banks[LTC681X_BANKS] = { BMS_CELLS, BMS_PINS, BMS_EXTRAS };

	bms_report_fault(ltc->chain, chip, banks[ltc->job.conversions[0].bank], U32_MAX, fault);
}

/* Blame redundancy codes and, unless @pattern is 0, any other code but that. */
static void ltc681x_check_codes(struct ltc681x *ltc, u32 chips, u16 pattern)
{
	unsigned int chip, slot;

	bms_for_each_chip(chip, ltc->chain, chips) {
		for (slot = 0; slot < LTC681X_SLOTS; slot++) {
			u16 code = ltc->results.codes[chip][slot];

			if (!(ltc->job.slots & BIT_ULL(slot)))
				continue;
			if (ltc681x_is_mismatch(code))
				ltc681x_blame(ltc, chip, BMS_FAULT_MISMATCH);
			else if (pattern && code != pattern)
				ltc681x_blame(ltc, chip, BMS_FAULT_SELF_TEST);
		}
	}
}

/* The digital filters, in the modes that are in use */
static u32 ltc681x_test_patterns(struct ltc681x *ltc)
{
	static const u16 commands[] = { LTC681X_CVST, LTC681X_AXST, LTC681X_STATST };
	enum ltc681x_bank bank;
	u32 chips = U32_MAX;
	unsigned int test;

	for (bank = 0; bank < LTC681X_BANKS; bank++) {
		unsigned int mode_hz = ltc681x_mode_hz(ltc, bank);

		for (test = 1; test <= 2 && !ltc->setup.lost; test++) {
			u16 command = commands[bank] | LTC681X_SELF_TEST(test);

			chips &= ltc681x_convert(ltc, bank, command, mode_hz, U64_MAX);
			ltc681x_check_codes(ltc, chips, ltc681x_test_pattern(mode_hz, test));
		}
	}

	return chips;
}

/* Two converters measure the same cell, into neighbouring slots. */
static u32 ltc681x_test_overlap(struct ltc681x *ltc)
{
	unsigned int chip, adc;
	u64 slots = 0;
	u32 chips;

	if (!ltc->part->has_redundancy)
		return U32_MAX;

	for (adc = 1; adc < ltc->part->num_adcs; adc++)
		slots |= 3ULL << (6 * adc);
	chips = ltc681x_convert(ltc, LTC681X_CELLS, LTC681X_ADOL, LTC681X_NORMAL_HZ, slots);

	bms_for_each_chip(chip, ltc->chain, chips) {
		for (adc = 1; adc < ltc->part->num_adcs; adc++) {
			const u16 *pair = &ltc->results.codes[chip][6 * adc];

			if (abs(pair[0] - pair[1]) > LTC681X_MV(LTC681X_OVERLAP_MV))
				bms_report_fault(ltc->chain, chip, BMS_CELLS, U32_MAX,
						 BMS_FAULT_MISMATCH);
		}
	}

	return chips;
}

static u32 ltc681x_set_redundancy(struct ltc681x *ltc, unsigned int adc, bool force_mismatch)
{
	unsigned int chip;

	for (chip = 0; chip < ltc->chain->num_chips; chip++) {
		ltc->config[chip].redundant_adc = adc;
		ltc->config[chip].force_mismatch = force_mismatch;
	}

	return isospi_configure(&ltc->setup);
}

/* A scan checks only some cells: check each converter in turn, then the check itself. */
static u32 ltc681x_test_redundancy(struct ltc681x *ltc)
{
	u32 chips = U32_MAX;
	unsigned int adc, chip;

	if (!ltc->part->has_group_b)
		return chips;

	for (adc = 1; adc <= ltc->part->num_adcs; adc++) {
		chips &= ltc681x_set_redundancy(ltc, adc, false);
		chips &= ltc681x_convert(ltc, LTC681X_CELLS, LTC681X_ADCV, LTC681X_NORMAL_HZ,
					 U64_MAX);
		ltc681x_check_codes(ltc, chips, 0);
	}

	chips &= ltc681x_set_redundancy(ltc, 1, true);
	chips &= ltc681x_convert(ltc, LTC681X_CELLS, LTC681X_ADCV, LTC681X_NORMAL_HZ, BIT_ULL(0));
	bms_for_each_chip(chip, ltc->chain, chips)
		if (!ltc681x_is_mismatch(ltc->results.codes[chip][0]))
			bms_report_chip_fault(ltc->chain, chip, BMS_FAULT_SELF_TEST);

	return chips & ltc681x_set_redundancy(ltc, 0, false);
}

static void ltc681x_check_window(struct ltc681x *ltc, u32 chips, unsigned int slot,
				 unsigned int min_mv, unsigned int max_mv, u32 fault)
{
	unsigned int chip;

	bms_for_each_chip(chip, ltc->chain, chips) {
		u16 code = ltc->results.codes[chip][slot];

		if (!ltc681x_is_mismatch(code) &&
		    (code < LTC681X_MV(min_mv) || code > LTC681X_MV(max_mv)))
			bms_report_chip_fault(ltc->chain, chip, fault);
	}
}

static u32 ltc681x_test_windows(struct ltc681x *ltc)
{
	const struct ltc681x_part *part = ltc->part;
	u32 chips;

	chips = ltc681x_convert(ltc, LTC681X_AUX,
				part->has_redundancy ? LTC681X_ADAXD : LTC681X_ADAX,
				LTC681X_NORMAL_HZ, U64_MAX);
	ltc681x_check_codes(ltc, chips, 0);
	ltc681x_check_window(ltc, chips, LTC681X_SLOT_REF2, part->ref2_min_mv, part->ref2_max_mv,
			     BMS_FAULT_REFERENCE);

	chips &= ltc681x_convert(ltc, LTC681X_STATUS,
				 part->has_redundancy ? LTC681X_ADSTATD : LTC681X_ADSTAT,
				 LTC681X_NORMAL_HZ, U64_MAX);
	ltc681x_check_codes(ltc, chips, 0);
	ltc681x_check_window(ltc, chips, LTC681X_SLOT_VA, 4500, 5500, BMS_FAULT_SUPPLY);
	ltc681x_check_window(ltc, chips, LTC681X_SLOT_VD, 2700, 3600, BMS_FAULT_SUPPLY);

	return chips;
}

/*
 * MUXFAIL is set by the CLRSTAT of the test before, and only a passed DIAGN
 * clears it. A lost command looks like a failure, so a failure must repeat, on
 * a chip that is seen to take other commands in between.
 */
static u32 ltc681x_test_decoder(struct ltc681x *ltc)
{
	const struct ltc681x_reply *reply;
	unsigned int attempt, chip;
	u32 passed = 0, obeying = U32_MAX;

	for (attempt = 0; attempt < ISOSPI_ATTEMPTS; attempt++) {
		if (attempt)
			obeying &= ltc681x_convert(ltc, LTC681X_STATUS, LTC681X_ADSTAT,
						   LTC681X_NORMAL_HZ, BIT_ULL(LTC681X_SLOT_VA));
		isospi_queue_command(&ltc->link, LTC681X_DIAGN);
		isospi_send(&ltc->link);
		bms_sleep_until(ktime_add_us(ktime_get(), LTC681X_DIAGN_US));

		reply = ltc681x_read(ltc, ltc681x_read_command(LTC681X_GROUP_STATB), U32_MAX);
		ltc681x_note_thsd(ltc, reply);
		bms_for_each_chip(chip, ltc->chain, reply->chips)
			if (!(reply->data[chip].bytes[LTC681X_STATB_FLAGS] & LTC681X_STATB_MUXFAIL))
				passed |= BIT(chip);
		if (!(ltc->setup.alive & ~passed))
			break;
	}

	bms_for_each_chip(chip, ltc->chain, reply->chips & obeying & ~passed)
		bms_report_chip_fault(ltc->chain, chip, BMS_FAULT_SELF_TEST);

	return passed | (reply->chips & obeying);
}

static u32 ltc681x_test_self(struct ltc681x *ltc)
{
	static u32 (*const tests[])(struct ltc681x *ltc) = {
		ltc681x_test_patterns,
		ltc681x_test_overlap,
		ltc681x_test_redundancy,
		ltc681x_test_windows,
		ltc681x_test_decoder,
	};
	u32 chips = U32_MAX;
	unsigned int i, chip;

	for (i = 0; i < ARRAY_SIZE(tests); i++) {
		chips &= tests[i](ltc);
		if (!chips || ltc->setup.lost)
			return 0;
	}

	/* From here on the core remembers it, until the next test. */
	bms_for_each_chip(chip, ltc->chain, chips & ltc->thsd)
		bms_report_chip_fault(ltc->chain, chip, BMS_FAULT_THERMAL_SHUTDOWN);
	ltc->thsd &= ~chips;

	return chips;
}

u32 ltc681x_diagnose(struct bms_chain *chain, enum bms_test test)
{
	struct ltc681x *ltc = chain->priv;

	ltc681x_check_config(ltc, ltc681x_read(ltc, LTC681X_RDCFGA, U32_MAX));
	if (ltc681x_needs_start(ltc))
		return 0;

	return bms_all_chips(chain) &
	       (test == BMS_TEST_OPEN_WIRE ? ltc681x_test_open_wire(ltc) : ltc681x_test_self(ltc));
}
