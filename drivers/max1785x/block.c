// SPDX-License-Identifier: GPL-2.0-only
/* The chip's redundancy: its block voltage has an input of its own, and must match the cells. */

#include "max1785x.h"

#define MAX1785X_BLOCK_TOLERANCE_MV	500
/* After the first, chips are checked one a scan, so that a fast stream keeps its pace. */
#define MAX1785X_BLOCK_DUE_MS		1000
#define MAX1785X_BLOCK_OVERDUE_MS	2000

/* The chips whose block voltage this scan should compare */
u32 max1785x_blocks_due(const struct max1785x *max)
{
	u32 chips = max->block_differs;
	unsigned int chip, oldest = 0;
	ktime_t now = ktime_get();

	bms_for_each_chip(chip, max->chain, max->uart.chips) {
		if (ktime_ms_delta(now, max->blocks[chip].checked) >= MAX1785X_BLOCK_OVERDUE_MS)
			chips |= BIT(chip);
		if (ktime_before(max->blocks[chip].checked, max->blocks[oldest].checked))
			oldest = chip;
	}

	if (ktime_ms_delta(now, max->blocks[oldest].checked) >= MAX1785X_BLOCK_DUE_MS)
		chips |= BIT(oldest);

	return chips;
}

/* The block voltage less the cells; 0 if a result at the converter's end could explain that */
static s32 max1785x_block_excess_mv(const struct max1785x *max, unsigned int chip)
{
	u32 block = FIELD_GET(MAX1785X_CODE, max->uart.regs[chip][MAX1785X_BLOCK]);
	bool may_be_over = false, may_be_under = max1785x_at_top(block);
	u32 used = max->chain->chips[chip].used[BMS_CELLS];
	s32 excess = block * MAX1785X_BLOCK_MV;
	unsigned int cell;

	for (cell = 0; cell < MAX1785X_CELLS; cell++) {
		u32 code = FIELD_GET(MAX1785X_CODE, max->uart.regs[chip][MAX1785X_CELL1 + cell]);

		excess -= code * MAX1785X_CELL_MV;
		may_be_over |= max1785x_at_top(code);
		may_be_under |= max1785x_at_bottom(code) && used & BIT(cell);
	}

	if (excess > 0 ? may_be_over : may_be_under)
		return 0;

	return excess / MAX1785X_CODES;
}

/**
 * max1785x_compare_blocks() - update &max1785x.block_mismatched
 * @max: the chain
 * @chips: those whose MAX1785X_BLOCK_REGISTERS are of one scan, with all switches open
 *
 * Cells and block are converted at different moments, so a load step can part them.
 * A difference counts only if it repeats, and its change is added to the tolerance.
 *
 * Return: the chips that differ for the first time, and need another scan.
 */
u32 max1785x_compare_blocks(struct max1785x *max, u32 chips)
{
	u32 differed = max->block_differs;
	ktime_t now = ktime_get();
	unsigned int chip;

	bms_for_each_chip(chip, max->chain, chips) {
		s32 excess_mv = max1785x_block_excess_mv(max, chip);
		s32 moved_mv = abs(excess_mv - max->blocks[chip].excess_mv);

		max->blocks[chip].checked = now;
		max->blocks[chip].excess_mv = excess_mv;
		if (abs(excess_mv) <= MAX1785X_BLOCK_TOLERANCE_MV) {
			max->block_differs &= ~BIT(chip);
			max->block_mismatched &= ~BIT(chip);
			continue;
		}

		max->block_differs |= BIT(chip);
		if (differed & ~max->block_mismatched & BIT(chip) &&
		    abs(excess_mv) > MAX1785X_BLOCK_TOLERANCE_MV + moved_mv) {
			max->block_mismatched |= BIT(chip);
			dev_warn_ratelimited(max->chain->dev,
					     "chip %u: block voltage and cells differ by %d mV\n",
					     chip, excess_mv);
		}
	}

	return max->block_differs & ~differed;
}
