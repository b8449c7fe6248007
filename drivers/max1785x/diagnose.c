// SPDX-License-Identifier: GPL-2.0-only
/*
 * The open-wire test, and the self-test of converter and switches. The core may
 * use the chips between two pieces of a test, so each piece sets all that it needs.
 */

#include <linux/math64.h>

#include "max1785x.h"

#define MAX1785X_SWITCH_SHORT_UV	500000
#define MAX1785X_TEST_TRIES		3
/* For an estimate: the messages that write a register, or read one from every chip */
#define MAX1785X_PIECE_WRITES		8
#define MAX1785X_PIECE_READS		8

/* Sources differ on how the switch checks' limits are coded. These are the codes of 0 V. */
#define MAX1785X_OFFSET_BINARY		0x8000
#define MAX1785X_TWOS_COMPLEMENT	0x0000

/**
 * struct max1785x_test - a test under way
 * @max: the chain
 * @chips: those on which every piece so far has run; once 0, the bus is left alone
 */
struct max1785x_test {
	struct max1785x *max;
	u32 chips;
};

/* Let the core run, then begin a piece that waits for @wait_us in all. */
static bool max1785x_begin_piece(struct max1785x_test *test, u32 wait_us)
{
	struct max1785x *max = test->max;
	const struct max1785x_uart *uart = &max->uart;
	u64 ns = (u64)wait_us * NSEC_PER_USEC + MAX1785X_PIECE_WRITES * max1785x_write_ns(uart) +
		 (u64)MAX1785X_PIECE_READS * max1785x_read_ns(uart, uart->chips, 1);

	/* A test must not meet a discharge that has missed its pause. */
	if (!test->chips || !bms_yield(max->chain, ns) || max->maybe_running || max->ring_open ||
	    (!max->configured && max1785x_configure(max)))
		test->chips = 0;

	return test->chips;
}

/* Run a scan and read registers as max1785x_read(). Only here can a lost start be repeated. */
static void max1785x_test_scan(struct max1785x_test *test, enum max1785x_scan_mode mode, u8 first,
			       u32 mask)
{
	struct max1785x_conversion scan = { .mode = mode, .first = first, .mask = mask };
	unsigned int tries = MAX1785X_TEST_TRIES;
	u32 done;

	do {
		done = max1785x_convert(test->max, &scan) ? 0 : scan.done;
	} while (test->chips & ~done && --tries);

	test->chips &= done;
}

static void max1785x_sleep_us(u32 us)
{
	bms_sleep_until(ktime_add_us(ktime_get(), us));
}

/* Write 0 to @reg, which has moved the cells' filters, and wait for them to return. */
static void max1785x_end_piece(struct max1785x *max, u8 reg)
{
	/* If this fails, the next scan begins with the settings. */
	if (max1785x_set(max, &(struct max1785x_value){ reg, 0 }, 1))
		max->configured = false;
	else
		max1785x_sleep_us(max1785x_filter_return_us(max));
}

static void max1785x_test_wires(struct max1785x_test *test)
{
	struct max1785x *max = test->max;
	unsigned int chip;

	if (!max1785x_begin_piece(test, max->open_wire_us + max1785x_filter_return_us(max)))
		return;

	if (max1785x_set(max, &(struct max1785x_value){ MAX1785X_CTSTCFG, U16_MAX }, 1)) {
		test->chips = 0;
	} else {
		max1785x_sleep_us(max->open_wire_us);
		max1785x_test_scan(test, MAX1785X_SCAN_COMPARATOR, MAX1785X_ALRTCOMPUV, 1);
	}

	bms_for_each_chip(chip, max->chain, test->chips) {
		u32 cells = max->uart.regs[chip][MAX1785X_ALRTCOMPUV] &
			    max->chain->chips[chip].used[BMS_CELLS];

		/* A cell collapses if its upper wire is open; cell 1 also for its lower one. */
		bms_report_open_wires(max->chain, chip, cells << 1 | (cells & BIT(0)));
	}

	max1785x_end_piece(max, MAX1785X_CTSTCFG);
}

static void max1785x_test_blocks(struct max1785x_test *test)
{
	struct max1785x *max = test->max;
	unsigned int tries = MAX1785X_TEST_TRIES, chip;

	do {
		if (!max1785x_begin_piece(test, 0))
			return;

		max1785x_test_scan(test, MAX1785X_SCAN_ADC, MAX1785X_CELL1,
				   MAX1785X_BLOCK_REGISTERS);
	} while (max1785x_compare_blocks(max, test->chips) && --tries);

	bms_for_each_chip(chip, max->chain, test->chips & max->block_mismatched)
		bms_report_fault(max->chain, chip, BMS_EXTRAS, BIT(MAX1785X_EXTRA_SUM),
				 BMS_FAULT_MISMATCH);
}

static u16 max1785x_bipolar(u32 uv, u16 zero)
{
	return zero | FIELD_PREP(MAX1785X_CODE,
				 div_u64((u64)uv * MAX1785X_CODES, MAX1785X_CELL_MV * 1000));
}

/* One switch check, with its limits coded from @zero. Its result is in ALRTBALSW. */
static void max1785x_check_switches(struct max1785x_test *test, enum max1785x_scan_mode mode,
				    u16 zero)
{
	struct max1785x *max = test->max;
	const struct max1785x_value limits[] = {
		{ MAX1785X_BALSHRTTHR, max1785x_bipolar(MAX1785X_SWITCH_SHORT_UV, zero) },
		{ MAX1785X_BALLOWTHR, max1785x_bipolar(max->switch_drop_uv[0], zero) },
		{ MAX1785X_BALHIGHTHR, max1785x_bipolar(max->switch_drop_uv[1], zero) },
	};
	bool closes = mode == MAX1785X_SCAN_SWITCH_OPEN;

	if (!max1785x_begin_piece(test, closes ? max1785x_filter_return_us(max) : 0))
		return;

	/* The chip may close only the switches of BALSWCTRL. No mode runs, so they stay open. */
	max->switches_known = 0;
	if (max1785x_set(max, limits, ARRAY_SIZE(limits)) ||
	    (closes && max1785x_set_used(max, MAX1785X_BALSWCTRL, BMS_CELLS)))
		test->chips = 0;
	else
		max1785x_test_scan(test, mode, MAX1785X_ALRTBALSW, 1);

	if (closes)
		max1785x_end_piece(max, MAX1785X_BALSWCTRL);
}

static u16 max1785x_flagged_switches(const struct max1785x *max, unsigned int chip)
{
	return max->uart.regs[chip][MAX1785X_ALRTBALSW] & max->chain->chips[chip].used[BMS_CELLS];
}

/*
 * In the wrong coding every limit lies 2.5 V too low. Then no switch is found
 * shorted, and every one is found open. So both codings are tried: a short
 * counts if either finds it, and an open switch only if both do.
 */
static void max1785x_test_switches(struct max1785x_test *test)
{
	static const u16 zeros[] = { MAX1785X_OFFSET_BINARY, MAX1785X_TWOS_COMPLEMENT };
	u16 shorted[BMS_MAX_CHIPS] = { }, open[BMS_MAX_CHIPS];
	struct max1785x *max = test->max;
	unsigned int chip, i;
	bool any_open = true;

	for (i = 0; i < ARRAY_SIZE(zeros); i++) {
		max1785x_check_switches(test, MAX1785X_SCAN_SWITCH_SHORT, zeros[i]);
		bms_for_each_chip(chip, max->chain, test->chips)
			shorted[chip] |= max1785x_flagged_switches(max, chip);
	}

	memset(open, 0xff, sizeof(open));
	for (i = 0; i < ARRAY_SIZE(zeros) && any_open; i++) {
		max1785x_check_switches(test, MAX1785X_SCAN_SWITCH_OPEN, zeros[i]);
		any_open = false;
		bms_for_each_chip(chip, max->chain, test->chips) {
			open[chip] &= max1785x_flagged_switches(max, chip);
			any_open |= open[chip];
		}
	}

	bms_for_each_chip(chip, max->chain, test->chips)
		bms_report_fault(max->chain, chip, BMS_CELLS, shorted[chip] | open[chip],
				 BMS_FAULT_BALANCE_SWITCH);
}

u32 max1785x_diagnose(struct bms_chain *chain, enum bms_test which)
{
	struct max1785x *max = chain->priv;
	struct max1785x_test test = { .max = max, .chips = max->uart.chips };

	if (which == BMS_TEST_OPEN_WIRE) {
		max1785x_test_wires(&test);
	} else {
		max1785x_test_blocks(&test);
		max1785x_test_switches(&test);
	}
	/* As after a scan: if the repair fails too, it was not just a flipped bit. */
	max->failures += !test.chips;

	return test.chips;
}
