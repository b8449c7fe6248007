// SPDX-License-Identifier: GPL-2.0-only
/* A scan: wait for new results, read them, and check that the chip was measuring */

#include "bq769x2.h"

/* Past its range a cell input may read -6 V. */
#define BQ769X2_LOWEST_CELL_MV		(-1000)
/* All of PF Status C but a failure that was commanded */
#define BQ769X2_PF_HARDWARE		GENMASK(22, 16)
/* The most that a scan reads, with room for some to be read again */
#define BQ769X2_SCAN_WORDS		40
#define BQ769X2_SUM_TOLERANCE_MV	500
#define BQ769X2_REG18_COUNTS		29137

/* Nothing is reported until the status read after it shows that the chip was measuring. */
struct bq769x2_results {
	u32 mask[BMS_BANKS];
	bool is_stream;
	s32 codes[BMS_BANKS][BQ769X2_CELLS];
	u32 faults[BMS_BANKS][BQ769X2_CELLS];
};

static int bq769x2_read_cells(struct bq769x2 *bq, struct bq769x2_results *results)
{
	unsigned long cells = results->mask[BMS_CELLS];
	u16 words[BQ769X2_CELLS];
	unsigned int cell, count;
	int ret;

	/* In growing blocks, since the next loop replaces the lowest cells first */
	for (cell = ffs(cells) - 1; cell < fls(cells); cell += count) {
		count = clamp_t(unsigned int, cell, 1, fls(cells) - cell);
		ret = bq769x2_read(bq, BQ769X2_CELL1 + 2 * cell, words + cell, count);
		if (results->is_stream)
			bq769x2_cells_streamed(bq, cell);
		if (ret)
			return ret;
	}

	for_each_set_bit(cell, &cells, BQ769X2_CELLS) {
		results->codes[BMS_CELLS][cell] = (s16)words[cell];
		if (!(bq769x2_fitted_cells(bq) & BIT(cell)))
			results->faults[BMS_CELLS][cell] = BMS_FAULT_UNCONFIGURED;
		else if ((s16)words[cell] < BQ769X2_LOWEST_CELL_MV)
			results->faults[BMS_CELLS][cell] = BMS_FAULT_OUT_OF_RANGE;
	}

	return 0;
}

static int bq769x2_read_results(struct bq769x2 *bq, struct bq769x2_results *results)
{
	ktime_t latest = ktime_add_ns(ktime_get(), BMS_STALL_NS +
				      BQ769X2_SCAN_WORDS * bq->loop.word_ns);
	int ret = bq769x2_read_cells(bq, results) ?: bq769x2_clear_alarms(bq);
	enum bms_bank bank;
	unsigned int i;

	for (bank = BMS_PINS; bank < BMS_BANKS; bank++) {
		for (i = 0; results->mask[bank] >> i && ret >= 0; i++) {
			s32 *code = &results->codes[bank][i];

			if (!(results->mask[bank] & BIT(i)))
				continue;

			ret = bank == BMS_PINS ? bq769x2_read_pin(bq, i, code) :
						 bq769x2_read_extra(bq, i, code);
			results->faults[bank][i] = ret;
		}
	}
	if (ret < 0)
		return ret;

	/* If the host stalled, the results are much newer than their timestamp says. */
	if (ktime_get() > latest)
		return -EINTR;

	return bq769x2_read_status(bq);
}

static bool bq769x2_needs_start(const struct bq769x2 *bq)
{
	return bq->needs_setup || bq->needs_sync ||
	       bq->status & (BQ769X2_SLEEP | BQ769X2_SLEEP_EN | BQ769X2_CFGUPDATE);
}

static int bq769x2_measure(struct bq769x2 *bq, u64 period_ns, struct bq769x2_results *results,
			   ktime_t *converted)
{
	int ret = bq769x2_needs_start(bq) ? -EAGAIN : 0;

	ret = ret ?: bq769x2_await_results(bq, period_ns, converted);
	if (ktime_get() < bq->loop.settled) {
		results->mask[BMS_PINS] = 0;
		results->mask[BMS_EXTRAS] = 0;
	}

	ret = ret ?: bq769x2_read_results(bq, results);
	if (ret == -ETIME)
		ret = bq769x2_read_status(bq) ?: ret;

	return bq769x2_needs_start(bq) && (!ret || ret == -ETIME) ? -EAGAIN : ret;
}

int bq769x2_scan(struct bms_chain *chain, const struct bms_request *request)
{
	struct bq769x2_results results = { .is_stream = request->period_ns != U64_MAX };
	struct bq769x2 *bq = chain->priv;
	ktime_t converted, streamed = bq->loop.streamed;
	enum bms_bank bank;
	unsigned int i;
	int ret;

	memcpy(results.mask, request->mask, sizeof(results.mask));
	if (request->complete && (request->mask[BMS_PINS] || request->mask[BMS_EXTRAS]))
		bms_sleep_until(bq->loop.settled);

	ret = bq769x2_measure(bq, request->period_ns, &results, &converted);
	if (ret) {
		bq->loop.streamed = streamed;
		bq->loop.in_step = false;
		bq->loop.interrupted = true;
		return ret;
	}

	for (bank = 0; bank < BMS_BANKS; bank++) {
		bms_report_pending(chain, bank, request->mask[bank] & ~results.mask[bank]);
		for (i = 0; results.mask[bank] >> i; i++) {
			if (!(results.mask[bank] & BIT(i)))
				continue;

			bms_report(chain, 0, bank, i, results.codes[bank][i], converted);
			bms_report_fault(chain, 0, bank, BIT(i), results.faults[bank][i]);
		}
	}

	if (bq->faults[BQ769X2_PERMANENT] & BQ769X2_PF_HARDWARE)
		bms_report_chip_fault(chain, 0, BMS_FAULT_SELF_TEST);

	return 0;
}

u64 bq769x2_scan_time_ns(struct bms_chain *chain, const struct bms_request *request)
{
	const struct bq769x2 *bq = chain->priv;

	/* This also says for how long a sample is fresh, and one is born a loop old. */
	if (request->period_ns >= bq769x2_longest_loop_ns(bq, false))
		return max(bq769x2_longest_loop_ns(bq, true), bq->loop.period_ns) +
		       15 * NSEC_PER_MSEC;

	return bq->loop.period_ns;
}

/* The chip's own checks run by themselves. These two are for the host to judge. */
u32 bq769x2_diagnose(struct bms_chain *chain, enum bms_test test)
{
	struct bq769x2 *bq = chain->priv;
	struct bq769x2_results results = {
		.mask[BMS_CELLS] = GENMASK(bq->part->num_cells - 1, 0),
		.mask[BMS_EXTRAS] = BIT(BQ769X2_EXTRA_SUM),
	};
	unsigned int cell;
	ktime_t converted;
	int reg18, excess;

	bms_sleep_until(bq->loop.settled);
	reg18 = bq769x2_fetch_word(bq, BQ769X2_DASTATUS5);
	if (reg18 < 0 || bq769x2_measure(bq, U64_MAX, &results, &converted))
		return 0;

	/* The 1.8 V regulator, measured against the converter's reference */
	if (abs(reg18 - BQ769X2_REG18_COUNTS) > BQ769X2_REG18_COUNTS / 8)
		bms_report_chip_fault(chain, 0, BMS_FAULT_REFERENCE);

	excess = results.codes[BMS_EXTRAS][BQ769X2_EXTRA_SUM];
	for (cell = 0; cell < bq->part->num_cells; cell++)
		excess -= results.codes[BMS_CELLS][cell];
	if (!results.faults[BMS_EXTRAS][BQ769X2_EXTRA_SUM] &&
	    abs(excess) > BQ769X2_SUM_TOLERANCE_MV)
		bms_report_fault(chain, 0, BMS_EXTRAS, BIT(BQ769X2_EXTRA_SUM), BMS_FAULT_MISMATCH);

	return BIT(0);
}
