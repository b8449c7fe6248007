// SPDX-License-Identifier: GPL-2.0-only
/* The open-wire test, and the self-test of switches and converter */

#include <linux/delay.h>
#include <linux/math64.h>

#include "max1785x.h"

/* For the test currents to move the input filters, and for those to return */
#define MAX1785X_FILTER_SETTLE_US	10000
#define MAX1785X_OPEN_WIRE_THRESHOLD	0x1990		/* 0.5 V */
#define MAX1785X_SWITCH_SHORT_UV	500000
/* Block voltage and the sum of the cells come from different inputs. */
#define MAX1785X_SUM_TOLERANCE_MV	500

/* Run a scan, read registers as max1785x_read(), and return the chips on which all that worked. */
static u32 max1785x_test_scan(struct max1785x *max, enum max1785x_scan_mode mode, u8 first,
			      u32 mask)
{
	struct max1785x_conversion scan = { .mode = mode, .first = first, .mask = mask };

	return max1785x_convert(max, &scan) ? 0 : scan.done;
}

static u32 max1785x_test_wires(struct max1785x *max)
{
	static const struct max1785x_value setup[] = {
		{ MAX1785X_COMPOPNTH, MAX1785X_OPEN_WIRE_THRESHOLD },
		{ MAX1785X_ALRTUVEN, MAX1785X_ALL_CELLS },
		{ MAX1785X_CTSTCFG, U16_MAX },
	};
	unsigned int chip;
	u32 tested = 0;

	if (!max1785x_set(max, setup, ARRAY_SIZE(setup))) {
		fsleep(MAX1785X_FILTER_SETTLE_US);
		tested = max1785x_test_scan(max, MAX1785X_SCAN_COMPARATOR, MAX1785X_ALRTCOMPUV, 1);
	}

	bms_for_each_chip(chip, max->chain, tested) {
		u32 cells = max->uart.regs[chip][MAX1785X_ALRTCOMPUV] &
			    max->chain->chips[chip].used[BMS_CELLS];

		/* A cell collapses if its upper wire is open; cell 1 also for its lower one. */
		bms_report_open_wires(max->chain, chip, cells << 1 | (cells & BIT(0)));
	}

	/* If this fails, the next scan does it before anything else. */
	max1785x_configure(max);
	fsleep(MAX1785X_FILTER_SETTLE_US);

	return tested;
}

static u16 max1785x_bipolar(s32 uv)
{
	return FIELD_PREP(MAX1785X_CODE, MAX1785X_CODES / 2 +
			  div_s64((s64)uv * MAX1785X_CODES, MAX1785X_CELL_MV * 1000));
}

static u32 max1785x_test_switches(struct max1785x *max, enum max1785x_scan_mode mode)
{
	u32 tested = max1785x_test_scan(max, mode, MAX1785X_ALRTBALSW, 1);
	unsigned int chip;

	bms_for_each_chip(chip, max->chain, tested)
		bms_report_fault(max->chain, chip, BMS_CELLS,
				 max->uart.regs[chip][MAX1785X_ALRTBALSW],
				 BMS_FAULT_BALANCE_SWITCH);

	return tested;
}

static u32 max1785x_test_sum(struct max1785x *max)
{
	u32 tested = max1785x_test_scan(max, MAX1785X_SCAN_ADC, MAX1785X_CELL1,
					GENMASK(MAX1785X_BLOCK - MAX1785X_CELL1, 0));
	unsigned int chip, cell;

	bms_for_each_chip(chip, max->chain, tested) {
		const u16 *regs = max->uart.regs[chip];
		s32 excess = FIELD_GET(MAX1785X_CODE, regs[MAX1785X_BLOCK]) * MAX1785X_BLOCK_MV;

		for (cell = 0; cell < MAX1785X_CELLS; cell++)
			excess -= FIELD_GET(MAX1785X_CODE, regs[MAX1785X_CELL1 + cell]) *
				  MAX1785X_CELL_MV;
		if (abs(excess) > MAX1785X_SUM_TOLERANCE_MV * MAX1785X_CODES)
			bms_report_fault(max->chain, chip, BMS_EXTRAS, BIT(MAX1785X_EXTRA_SUM),
					 BMS_FAULT_MISMATCH);
	}

	return tested;
}

static u32 max1785x_test_self(struct max1785x *max)
{
	const struct max1785x_value limits[] = {
		{ MAX1785X_BALSHRTTHR, max1785x_bipolar(MAX1785X_SWITCH_SHORT_UV) },
		{ MAX1785X_BALLOWTHR, max1785x_bipolar(max->switch_drop_uv[0]) },
		{ MAX1785X_BALHIGHTHR, max1785x_bipolar(max->switch_drop_uv[1]) },
	};
	u32 tested = max1785x_test_sum(max);

	if (max1785x_set(max, limits, ARRAY_SIZE(limits)))
		return 0;

	tested &= max1785x_test_switches(max, MAX1785X_SCAN_SWITCH_SHORT);
	tested &= max1785x_test_switches(max, MAX1785X_SCAN_SWITCH_OPEN);
	/* The last check closed switches. */
	fsleep(MAX1785X_FILTER_SETTLE_US);

	return tested;
}

u32 max1785x_diagnose(struct bms_chain *chain, enum bms_test test)
{
	struct max1785x *max = chain->priv;

	/* The tests close switches, which must not meet a discharge that has missed its pause. */
	if (max->maybe_running || (!max->configured && max1785x_configure(max)))
		return 0;

	return test == BMS_TEST_OPEN_WIRE ? max1785x_test_wires(max) : max1785x_test_self(max);
}
