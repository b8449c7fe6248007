// SPDX-License-Identifier: GPL-2.0-only
/*
 * LTC681x diagnostics, one conversion to a piece. Results go through the same
 * proof of freshness as a scan's, and the next scan clears them, so a test
 * pattern is never taken for a measurement.
 */

#include <linux/bitops.h>
#include <linux/math.h>

#include "ltc681x.h"
#include "wires.h"

/* No data sheet gives a tolerance; this is about twice one converter's total error. */
#define LTC681X_OVERLAP_MV	5
#define LTC681X_DIAGN_US	4500
#define LTC681X_WIRE_CONFIRMATIONS	4

/**
 * struct ltc681x_check - a conversion of a whole bank, and what to make of it
 * @bank: which
 * @command: with its options
 * @mode_hz: or 0 for the normal mode
 * @slots: to fetch; 0 for all
 * @redundant_adc: if not 0, the redundant filter checks this converter meanwhile
 * @force_mismatch: and must find it wrong
 * @pattern: if not 0, the code that every slot must hold
 * @judge: optional: looks at one chip's codes; returns false if they are of no use
 */
struct ltc681x_check {
	enum ltc681x_bank bank;
	u16 command;
	unsigned int mode_hz;
	u64 slots;
	u8 redundant_adc;
	bool force_mismatch;
	u16 pattern;
	bool (*judge)(struct ltc681x *ltc, const struct ltc681x_check *check, unsigned int chip,
		      const u16 *codes);
};

static u64 ltc681x_plan_check(struct ltc681x *ltc, const struct ltc681x_check *check)
{
	ltc681x_begin_job(ltc, check->slots ?: ltc681x_bank_slots(ltc->part, check->bank));
	ltc->job.conversions[0] = ltc681x_conversion(ltc->part, check->bank, check->command,
						     check->mode_hz ?: LTC681X_NORMAL_HZ, 0);
	ltc->job.num_conversions = 1;
	ltc681x_make_plan(&ltc->job, &ltc->plan);

	return ltc->plan.time_ns + (check->redundant_adc ? 2 * ltc->job.configure_ns : 0);
}

/* A chip that is back without its reference would fall behind the commands, so the test ends. */
static bool ltc681x_may_go_on(struct ltc681x *ltc)
{
	if (ltc681x_needs_start(ltc))
		ltc->test.chips = 0;

	return ltc->test.chips;
}

/* Returns those of @chips that have all the results. */
static u32 ltc681x_convert(struct ltc681x *ltc, const struct ltc681x_check *check, u32 chips)
{
	u32 missing;

	if (!ltc681x_may_go_on(ltc))
		return 0;

	ltc681x_plan_check(ltc, check);
	ltc681x_run_plan(ltc, &ltc->results);
	missing = chips & ~ltc681x_complete_chips(&ltc->results, ltc->job.slots);

	/* They have missed a command, or have been reset. */
	if (missing)
		ltc681x_check_config(ltc, ltc681x_read(ltc, LTC681X_RDCFGA, missing));

	return chips & ~missing;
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

static u32 ltc681x_try_check(struct bms_chain *chain, u32 chips, const void *data)
{
	const struct ltc681x_check *check = data;
	struct ltc681x *ltc = chain->priv;
	unsigned int chip;

	if (check->redundant_adc)
		chips &= ltc681x_set_redundancy(ltc, check->redundant_adc, check->force_mismatch);
	chips = ltc681x_convert(ltc, check, chips);
	if (check->redundant_adc)
		chips &= ltc681x_set_redundancy(ltc, 0, false);

	bms_for_each_chip(chip, chain, chips)
		if (check->judge && !check->judge(ltc, check, chip, ltc->results.codes[chip]))
			chips &= ~BIT(chip);

	return chips;
}

static void ltc681x_run_check(struct ltc681x *ltc, const struct ltc681x_check *check)
{
	ltc->suspected = 0;
	isospi_run_piece(&ltc->test, ltc681x_plan_check(ltc, check), ltc681x_try_check, check);
}

/* Noise can fail an analog check once. Returns whether it must be repeated to count. */
static bool ltc681x_is_first_failure(struct ltc681x *ltc, unsigned int chip)
{
	bool first = !(ltc->suspected & BIT(chip));

	ltc->suspected |= BIT(chip);

	return first;
}

/* Keep the cells' codes of a step of the open-wire test, and see whether a tap has moved. */
static bool ltc681x_judge_pull(struct ltc681x *ltc, const struct ltc681x_check *check,
			       unsigned int chip, const u16 *codes)
{
	u32 cells = ltc->chain->chips[chip].used[BMS_CELLS], taps = 0;
	struct ltc681x_wire_codes *kept = &ltc->wire_codes[chip];
	unsigned int cell;

	/* A redundancy code is no voltage to judge a wire by. */
	for (cell = 0; cell < ltc->part->info.num_cells; cell++)
		if (ltc681x_is_mismatch(codes[cell]))
			return false;

	if (check->command == LTC681X_ADCV) {
		memcpy(kept->resting, codes, sizeof(kept->resting));
	} else if (check->command & LTC681X_PULL_UP) {
		memcpy(kept->up, codes, sizeof(kept->up));
		taps = ltc681x_moving_taps(cells, kept->up, kept->resting);
	} else {
		memcpy(kept->down, codes, sizeof(kept->down));
		taps = ltc681x_moving_taps(cells, kept->resting, kept->down);
	}
	isospi_suspect(&ltc->test, chip, isospi_cells_beside(cells, taps));

	return true;
}

/* Pull every cell pin one way for long enough to move an open one's filter capacitor. */
static void ltc681x_pull(struct ltc681x *ltc, u16 direction)
{
	unsigned int left;

	for (left = ltc->open_wire_repeats; left; left--) {
		/* With no scan in between, only the last conversion's results matter. */
		bool blind = ltc->test.hurry && left > 1;

		ltc681x_run_check(ltc, &(struct ltc681x_check){
			.bank = LTC681X_CELLS,
			.command = LTC681X_ADOW | direction,
			.slots = blind ? BIT_ULL(0) : 0,
			.judge = blind ? NULL : ltc681x_judge_pull,
		});
	}
}

/* Keep those of @taps that the last codes show open. Returns whether any is left. */
static bool ltc681x_keep_open_taps(struct ltc681x *ltc, u32 *taps)
{
	unsigned int chip;
	u32 any = 0;

	bms_for_each_chip(chip, ltc->chain, ltc->test.chips) {
		taps[chip] &= ltc681x_open_taps(ltc->chain->chips[chip].used[BMS_CELLS],
						ltc->wire_codes[chip].up,
						ltc->wire_codes[chip].down);
		any |= taps[chip];
	}

	return any;
}

static void ltc681x_test_open_wire(struct ltc681x *ltc)
{
	static const struct ltc681x_check resting = {
		.bank = LTC681X_CELLS, .command = LTC681X_ADCV, .judge = ltc681x_judge_pull,
	};
	static const struct ltc681x_check down = {
		.bank = LTC681X_CELLS, .command = LTC681X_ADOW, .judge = ltc681x_judge_pull,
	};
	struct bms_chain *chain = ltc->chain;
	unsigned int chip, repeat = 0;
	u32 taps[BMS_MAX_CHIPS];

	ltc681x_run_check(ltc, &resting);
	ltc681x_pull(ltc, LTC681X_PULL_UP);
	ltc681x_pull(ltc, 0);

	/*
	 * Cells are sampled in turn, so fast ripple can raise one and lower the next.
	 * Unlike an open tap, it does not do so at every phase.
	 */
	memset(taps, 0xff, sizeof(taps));
	while (ltc681x_keep_open_taps(ltc, taps) && repeat < LTC681X_WIRE_CONFIRMATIONS) {
		ltc681x_stagger(ltc, ++repeat);
		ltc681x_run_check(ltc, &down);
	}

	bms_for_each_chip(chip, chain, ltc->test.chips) {
		bms_report_open_wires(chain, chip, taps[chip]);
		ltc->test.pulled[chip] = isospi_cells_beside(chain->chips[chip].used[BMS_CELLS],
							     taps[chip]);
	}
}

/* One filter serves many inputs, so a wrong code spoils all that were converted. */
static bool ltc681x_judge_codes(struct ltc681x *ltc, const struct ltc681x_check *check,
				unsigned int chip, const u16 *codes)
{
	static const enum bms_bank banks[LTC681X_BANKS] = { BMS_CELLS, BMS_PINS, BMS_EXTRAS };
	u64 slots = ltc681x_bank_slots(ltc->part, check->bank);
	unsigned int slot;
	u32 faults = 0;

	for (slot = __ffs64(slots); slot < fls64(slots); slot++) {
		if (ltc681x_is_mismatch(codes[slot]))
			faults |= BMS_FAULT_MISMATCH;
		else if (check->pattern && codes[slot] != check->pattern)
			faults |= BMS_FAULT_SELF_TEST;
	}
	bms_report_fault(ltc->chain, chip, banks[check->bank], U32_MAX, faults);

	return true;
}

/* The digital filters, in the modes that are in use */
static void ltc681x_test_patterns(struct ltc681x *ltc)
{
	static const u16 commands[] = { LTC681X_CVST, LTC681X_AXST, LTC681X_STATST };
	struct ltc681x_check check = { .judge = ltc681x_judge_codes };
	unsigned int test;

	for (check.bank = 0; check.bank < LTC681X_BANKS; check.bank++) {
		for (test = 1; test <= 2; test++) {
			check.command = commands[check.bank] | LTC681X_SELF_TEST(test);
			check.mode_hz = ltc681x_mode_hz(ltc, check.bank);
			check.pattern = ltc681x_test_pattern(check.mode_hz, test);
			ltc681x_run_check(ltc, &check);
		}
	}
}

static bool ltc681x_judge_overlap(struct ltc681x *ltc, const struct ltc681x_check *check,
				  unsigned int chip, const u16 *codes)
{
	bool apart = ltc681x_overlap_error(ltc->part, codes) > LTC681X_MV(LTC681X_OVERLAP_MV);

	if (apart && ltc681x_is_first_failure(ltc, chip))
		return false;

	bms_report_fault(ltc->chain, chip, BMS_CELLS, U32_MAX, apart ? BMS_FAULT_MISMATCH : 0);

	return true;
}

static void ltc681x_test_overlap(struct ltc681x *ltc)
{
	ltc681x_run_check(ltc, &(struct ltc681x_check){
		.bank = LTC681X_CELLS,
		.command = LTC681X_ADOL,
		.slots = ltc681x_overlap_slots(ltc->part),
		.judge = ltc681x_judge_overlap,
	});
}

static bool ltc681x_judge_forced(struct ltc681x *ltc, const struct ltc681x_check *check,
				 unsigned int chip, const u16 *codes)
{
	if (!ltc681x_is_mismatch(codes[0]))
		bms_report_chip_fault(ltc->chain, chip, BMS_FAULT_SELF_TEST);

	return true;
}

/* A scan checks only some cells: check each converter in turn, then the check itself. */
static void ltc681x_test_redundancy(struct ltc681x *ltc)
{
	struct ltc681x_check check = {
		.bank = LTC681X_CELLS, .command = LTC681X_ADCV, .judge = ltc681x_judge_codes,
	};

	for (check.redundant_adc = 1; check.redundant_adc <= ltc->part->num_adcs;
	     check.redundant_adc++)
		ltc681x_run_check(ltc, &check);

	check.slots = BIT_ULL(0);
	check.redundant_adc = 1;
	check.force_mismatch = true;
	check.judge = ltc681x_judge_forced;
	ltc681x_run_check(ltc, &check);
}

static bool ltc681x_judge_window(struct ltc681x *ltc, const struct ltc681x_check *check,
				 unsigned int chip, const u16 *codes)
{
	u32 fault = 0;

	if (check->bank == LTC681X_AUX && ltc681x_reference_is_bad(ltc->part, codes, false))
		fault = BMS_FAULT_REFERENCE;
	if (check->bank == LTC681X_STATUS && ltc681x_supplies_are_bad(codes, false))
		fault = BMS_FAULT_SUPPLY;
	if (fault && ltc681x_is_first_failure(ltc, chip))
		return false;

	bms_report_chip_fault(ltc->chain, chip, fault);

	return ltc681x_judge_codes(ltc, check, chip, codes);
}

static void ltc681x_test_windows(struct ltc681x *ltc)
{
	bool redundant = ltc->part->has_redundancy;

	ltc681x_run_check(ltc, &(struct ltc681x_check){
		.bank = LTC681X_AUX,
		.command = redundant ? LTC681X_ADAXD : LTC681X_ADAX,
		.judge = ltc681x_judge_window,
	});
	ltc681x_run_check(ltc, &(struct ltc681x_check){
		.bank = LTC681X_STATUS,
		.command = redundant ? LTC681X_ADSTATD : LTC681X_ADSTAT,
		.judge = ltc681x_judge_window,
	});
}

/* Notes the chips that pass in ltc->decoder_passed. */
static u32 ltc681x_try_decoder(struct bms_chain *chain, u32 chips, const void *data)
{
	struct ltc681x *ltc = chain->priv;
	const struct ltc681x_reply *reply;
	unsigned int chip;

	if (!ltc681x_may_go_on(ltc))
		return 0;

	isospi_queue_command(&ltc->link, LTC681X_DIAGN);
	isospi_send(&ltc->link);
	isospi_sleep_until(&ltc->link, ktime_add_us(ktime_get(), LTC681X_DIAGN_US));

	reply = ltc681x_read(ltc, ltc681x_read_command(LTC681X_GROUP_STATB), chips);
	ltc681x_note_thsd(ltc, reply);
	bms_for_each_chip(chip, chain, reply->chips)
		if (!(reply->data[chip].bytes[LTC681X_STATB_FLAGS] & LTC681X_STATB_MUXFAIL))
			ltc->decoder_passed |= BIT(chip);

	return reply->chips;
}

static u32 ltc681x_try_obedience(struct bms_chain *chain, u32 chips, const void *data)
{
	struct ltc681x *ltc = chain->priv;
	u32 obeying = ltc681x_convert(ltc, data, chips);

	ltc->disobeyed |= chips & ~obeying;

	return obeying;
}

/*
 * MUXFAIL is set by the CLRSTAT of the test before, and only a passed DIAGN
 * clears it. A lost command looks like a failure, so a failure must repeat, on
 * a chip that is seen to take other commands in between.
 */
static void ltc681x_test_decoder(struct ltc681x *ltc)
{
	static const struct ltc681x_check other = {
		.bank = LTC681X_STATUS,
		.command = LTC681X_ADSTAT,
		.slots = BIT_ULL(LTC681X_SLOT_VA),
	};
	struct isospi_test *test = &ltc->test;
	unsigned int attempt, chip;

	ltc->decoder_passed = 0;
	ltc->disobeyed = 0;
	for (attempt = 0; attempt < ISOSPI_ATTEMPTS && test->chips & ~ltc->decoder_passed;
	     attempt++) {
		if (attempt)
			isospi_run_piece(test, ltc681x_plan_check(ltc, &other),
					 ltc681x_try_obedience, &other);
		isospi_run_piece(test, LTC681X_DIAGN_US * NSEC_PER_USEC + ltc681x_group_ns(ltc),
				 ltc681x_try_decoder, NULL);
	}

	test->chips &= ltc->decoder_passed | ~ltc->disobeyed;
	bms_for_each_chip(chip, ltc->chain, test->chips & ~ltc->decoder_passed)
		bms_report_chip_fault(ltc->chain, chip, BMS_FAULT_SELF_TEST);
}

static void ltc681x_test_self(struct ltc681x *ltc)
{
	unsigned int chip;

	ltc681x_test_patterns(ltc);
	if (ltc->part->has_redundancy)
		ltc681x_test_overlap(ltc);
	if (ltc->part->has_group_b)
		ltc681x_test_redundancy(ltc);
	ltc681x_test_windows(ltc);
	ltc681x_test_decoder(ltc);

	/* From here on the core remembers it, until the next test. */
	bms_for_each_chip(chip, ltc->chain, ltc->test.chips & ltc->thsd)
		bms_report_chip_fault(ltc->chain, chip, BMS_FAULT_THERMAL_SHUTDOWN);
	ltc->thsd &= ~ltc->test.chips;
}

u32 ltc681x_diagnose(struct bms_chain *chain, enum bms_test test)
{
	struct ltc681x *ltc = chain->priv;

	/* A discharge begins with the wire test and a scan, which is to check the chips too. */
	ltc681x_outdate_health(ltc);
	isospi_begin_test(&ltc->test, &ltc->setup);
	if (!isospi_yield(&ltc->test, ltc681x_group_ns(ltc)))
		return 0;

	ltc681x_check_config(ltc, ltc681x_read(ltc, LTC681X_RDCFGA, U32_MAX));
	ltc->test.chips &= ltc681x_working_chips(ltc);
	if (test == BMS_TEST_OPEN_WIRE)
		ltc681x_test_open_wire(ltc);
	else
		ltc681x_test_self(ltc);

	return ltc->test.chips;
}
