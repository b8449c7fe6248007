// SPDX-License-Identifier: GPL-2.0-only
/* Whether the converter can be believed: checks that come with the scans */

#include "bq769x2.h"

/* The chip updates what is checked this often. */
#define BQ769X2_HEALTH_MS		250
/* On a slow bus the checks come after the time of so many words, eight times their own. */
#define BQ769X2_HEALTH_WORDS		160
/* The 1.8 V regulator is good to 11 %. A little more would be past the highest count. */
#define BQ769X2_REG18_COUNTS		29137
#define BQ769X2_REG18_TOLERANCE		(BQ769X2_REG18_COUNTS / 9)
/* TI's default thresholds for the permanent fails VSSF and TOSF */
#define BQ769X2_VSS_TOLERANCE		100
#define BQ769X2_SUM_TOLERANCE_MV	500
/* The stack and the cells are up to 0.45 s apart, so they must differ for longer than that. */
#define BQ769X2_SUM_CHECKS		5
/* An input without a cell is shorted to its neighbour. */
#define BQ769X2_LIVE_CELL_MV		1000
/* All of PF Status C but a failure that was commanded */
#define BQ769X2_PF_HARDWARE		GENMASK(22, 16)

#define BQ769X2_BLIND	"a stopped converter would go unseen: give the node ALERT as its interrupt"

/* The start of DASTATUS5 */
struct bq769x2_summary {
	__le16 reg18;
	__le16 vss;
	__le16 highest_cell;
	__le16 lowest_cell;
	__le16 cell_sum;
	__le16 temperatures[5];
	__le16 cc3;
	__le16 cc1;
};

static void bq769x2_widen(struct bq769x2_range *range, s32 value, bool is_first)
{
	range->low = is_first ? value : min(range->low, value);
	range->high = is_first ? value : max(range->high, value);
}

/* By how much two moving values have stayed apart, less all that either has moved */
static s32 bq769x2_gap(const struct bq769x2_range *a, const struct bq769x2_range *b)
{
	return max(a->low - b->high, b->low - a->high) - (a->high - a->low) - (b->high - b->low);
}

/* Like the chip's own check, this one is made only at rest: a changing load upsets it. */
static bool bq769x2_is_at_rest(const struct bq769x2 *bq, const struct bq769x2_summary *summary)
{
	return (s64)abs((s16)le16_to_cpu(summary->cc1)) * bq769x2_current_unit_ua(bq) <=
	       (s64)bq769x2_word(bq, BQ769X2_MEM_SLEEP_CURRENT) * (s64)MILLI;
}

static int bq769x2_compare_stack(struct bq769x2 *bq, const struct bq769x2_summary *summary)
{
	s32 sum = (s16)le16_to_cpu(summary->cell_sum), stack;
	struct bq769x2_health *health = &bq->health;
	int ret;

	ret = bq769x2_read_extra(bq, BQ769X2_EXTRA_SUM, &stack);
	if (ret) {
		health->differences = 0;
		return min(ret, 0);
	}

	/* The manual gives the sum both in 10 mV and in the stack's unit. */
	if (bq769x2_voltage_unit_mv(bq) > 1 || abs(10 * sum - stack) < abs(sum - stack))
		sum *= 10;

	bq769x2_widen(&health->stack, stack, !health->differences);
	bq769x2_widen(&health->sum, sum, !health->differences);
	if (abs(stack - sum) <= BQ769X2_SUM_TOLERANCE_MV)
		health->stack_differs = false;

	if (!bq769x2_is_at_rest(bq, summary) ||
	    bq769x2_gap(&health->stack, &health->sum) <= BQ769X2_SUM_TOLERANCE_MV)
		health->differences = 0;
	else if (health->differences < BQ769X2_SUM_CHECKS)
		health->differences++;
	if (health->differences == BQ769X2_SUM_CHECKS)
		health->stack_differs = true;

	return 0;
}

/* The chip measures the inputs that Vcell Mode leaves out, but does not protect them. */
static int bq769x2_find_hidden_cells(struct bq769x2 *bq)
{
	unsigned long inputs = ~bq769x2_fitted_cells(bq), live = 0;
	unsigned int cell;
	u16 word;
	int ret;

	for_each_set_bit(cell, &inputs, bq->info->num_cells) {
		ret = bq769x2_read_measured(bq, BQ769X2_CELL1 + 2 * bq769x2_channel_of(bq, cell),
					    &word, 1);
		if (ret)
			return ret;
		if (abs((s16)word) >= BQ769X2_LIVE_CELL_MV)
			live |= BIT(cell + 1);
	}

	if (live && live != bq->health.hidden_cells)
		dev_err_ratelimited(bq->chain->dev,
				    "inputs %*pbl have cells that the setting Vcell Mode leaves out: they are not protected\n",
				    BQ769X2_CELLS + 1, &live);
	bq->health.hidden_cells = live;

	return 0;
}

static u32 bq769x2_converter_faults(const struct bq769x2_summary *summary)
{
	s16 reg18 = le16_to_cpu(summary->reg18), vss = le16_to_cpu(summary->vss);

	return (abs(reg18 - BQ769X2_REG18_COUNTS) > BQ769X2_REG18_TOLERANCE ?
		BMS_FAULT_REFERENCE : 0) |
	       (abs(vss) > BQ769X2_VSS_TOLERANCE ? BMS_FAULT_SELF_TEST : 0);
}

/* Run the checks if they are due. The caller must see afterwards that the chip has not reset. */
int bq769x2_check_health(struct bq769x2 *bq)
{
	struct bq769x2_health *health = &bq->health;
	struct bq769x2_summary summary;
	ktime_t now = ktime_get();
	int ret;

	if (now < health->due)
		return 0;

	ret = bq769x2_fetch(bq, BQ769X2_DASTATUS5, &summary, sizeof(summary));
	/* Soon after a start, the chip may not have measured these inputs yet. */
	if (!ret && now < bq->loop.settled && bq769x2_converter_faults(&summary)) {
		bms_sleep_until(bq->loop.settled);
		return -EINTR;
	}

	ret = ret ?: bq769x2_find_hidden_cells(bq);
	if (!ret && now >= bq->loop.settled)
		ret = bq769x2_compare_stack(bq, &summary);
	if (ret)
		return ret;

	health->faults = bq769x2_converter_faults(&summary);
	health->due = ktime_add_ns(now, max_t(u64, BQ769X2_HEALTH_MS * NSEC_PER_MSEC,
					      BQ769X2_HEALTH_WORDS * bq769x2_word_ns(bq)));

	return 0;
}

/* Whether the checks have seen something that only more of them can confirm */
bool bq769x2_health_in_doubt(const struct bq769x2 *bq)
{
	return bq->health.differences && !bq->health.stack_differs;
}

void bq769x2_report_health(struct bq769x2 *bq)
{
	bool mismatch = bq->health.stack_differs || bq->health.hidden_cells;
	u32 faults = bq->health.faults;

	if (bq->faults[BQ769X2_PERMANENT] & BQ769X2_PF_HARDWARE)
		faults |= BMS_FAULT_SELF_TEST;
	if (faults)
		bms_report_chip_fault(bq->chain, 0, faults);
	if (mismatch)
		bms_report_fault(bq->chain, 0, BMS_EXTRAS, BIT(BQ769X2_EXTRA_SUM),
				 BMS_FAULT_MISMATCH);
	bms_report_mismatch(bq->chain, mismatch);
}

/* Without the ends of the loops, the last results of a stopped converter look new for ever. */
void bq769x2_report_fitness(struct bq769x2 *bq)
{
	const char *obstacle = NULL;

	if (!bq769x2_sees_loops(bq))
		obstacle = bq->memory_known ? BQ769X2_BLIND ", or set ALERT Pin Config to 0" :
					      BQ769X2_BLIND ", or leave the chip unsealed";

	bms_report_fitness(bq->chain, obstacle, bq769x2_current_range_ua(bq));
}
