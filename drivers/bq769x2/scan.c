// SPDX-License-Identifier: GPL-2.0-only
/* A scan: wait for new results, read them, and check that the chip was measuring */

#include "bq769x2.h"

/* Reading all results and checking the chip's health. The core learns what a slow host adds. */
#define BQ769X2_READ_NS		(15 * NSEC_PER_MSEC)
#define BQ769X2_TEST_WAIT_NS	(5 * NSEC_PER_MSEC)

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
	u16 channels = bq769x2_cells_to_channels(bq, cells), words[BQ769X2_CELLS];
	unsigned int cell, first, count;
	int ret;

	/*
	 * In growing blocks, since the next loop replaces the lowest cells first. A block
	 * ends before a channel that the part lacks, whose register may never be steady.
	 */
	for (; channels; channels &= ~GENMASK(first + count - 1, 0)) {
		first = __ffs(channels);
		count = clamp_t(unsigned int, first, 1, fls(channels) - first);
		count = min_t(unsigned int, count, ffz(bq->part->channels >> first));
		ret = bq769x2_read_measured(bq, BQ769X2_CELL1 + 2 * first, words + first, count);
		if (results->is_stream)
			bq769x2_cells_streamed(bq, first);
		if (ret)
			return ret;
	}

	for_each_set_bit(cell, &cells, BQ769X2_CELLS)
		results->faults[BMS_CELLS][cell] =
			bq769x2_convert_cell(bq, cell, words[bq769x2_channel_of(bq, cell)],
					     &results->codes[BMS_CELLS][cell]);

	return 0;
}

static int bq769x2_read_results(struct bq769x2 *bq, struct bq769x2_results *results)
{
	u32 traffic = bq->link.traffic;
	ktime_t begun = ktime_get();
	enum bms_bank bank;
	unsigned int i;
	int ret;

	ret = bq769x2_read_cells(bq, results) ?: bq769x2_clear_alarms(bq);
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
	if (ktime_sub(ktime_get(), begun) > BMS_STALL_NS + bq769x2_traffic_ns(bq, traffic))
		return -EINTR;

	/* A reset or a sleep may be why the checks fail. */
	ret = bq769x2_check_health(bq);

	return bq769x2_read_status(bq) ?: ret;
}

static bool bq769x2_needs_start(const struct bq769x2 *bq)
{
	return bq->needs_setup || bq->needs_sync || bq->is_shipped ||
	       bq->status & (BQ769X2_SLEEP | BQ769X2_SLEEP_EN | BQ769X2_CFGUPDATE);
}

/* After an error the checks are overdue. They fit into the wait for the converter. */
static int bq769x2_resume_stream(struct bq769x2 *bq)
{
	int ret = bq769x2_rearm_alarms(bq) ?: bq769x2_read_status(bq);

	return ret ?: bq769x2_needs_start(bq) ? -EAGAIN : bq769x2_check_health(bq);
}

static int bq769x2_measure(struct bq769x2 *bq, u64 period_ns, struct bq769x2_results *results,
			   ktime_t *converted)
{
	int ret = bq769x2_needs_start(bq) ? -EAGAIN : 0;

	if (!ret && results->is_stream && bq->loop.interrupted)
		ret = bq769x2_resume_stream(bq);
	ret = ret ?: bq769x2_await_results(bq, period_ns, converted);
	if (ktime_get() < bq->loop.settled) {
		results->mask[BMS_PINS] = 0;
		results->mask[BMS_EXTRAS] &= BIT(BQ769X2_EXTRA_CURRENT);
	}

	ret = ret ?: bq769x2_read_results(bq, results);
	if (ret == -ETIME)
		ret = bq769x2_read_status(bq) ?: ret;

	return bq769x2_needs_start(bq) && ret != -EIO ? -EAGAIN : ret;
}

static void bq769x2_report(struct bms_chain *chain, const struct bq769x2_results *results,
			   enum bms_bank bank, unsigned int index, ktime_t converted)
{
	u32 faults = results->faults[bank][index];
	s32 code = results->codes[bank][index];

	if (faults == BMS_FAULT_OUT_OF_RANGE) {
		bms_report_railed(chain, 0, bank, index, code, converted);
		return;
	}

	bms_report(chain, 0, bank, index, code, converted);
	bms_report_fault(chain, 0, bank, BIT(index), faults);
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
		return bq769x2_log_error(bq, ret);
	}

	for (bank = 0; bank < BMS_BANKS; bank++) {
		bms_report_pending(chain, bank, request->mask[bank] & ~results.mask[bank]);
		for (i = 0; results.mask[bank] >> i; i++)
			if (results.mask[bank] & BIT(i))
				bq769x2_report(chain, &results, bank, i, converted);
	}
	bq769x2_report_health(bq);
	bq->link.logged = NULL;

	return 0;
}

u64 bq769x2_scan_time_ns(struct bms_chain *chain, const struct bms_request *request)
{
	const struct bq769x2 *bq = chain->priv;

	/* This also says for how long a sample is fresh, and one is born a loop old. */
	if (request->period_ns >= bq769x2_longest_loop_ns(bq, false))
		return max(bq769x2_longest_loop_ns(bq, true), bq->loop.period_ns) +
		       BQ769X2_READ_NS;

	return bq->loop.period_ns;
}

static bool bq769x2_yield_until(struct bms_chain *chain, ktime_t time)
{
	while (ktime_get() < time) {
		if (!bms_yield(chain, BQ769X2_TEST_WAIT_NS))
			return false;
		bms_sleep_until(min(time, ktime_add_ns(ktime_get(), BQ769X2_TEST_WAIT_NS)));
	}

	return bms_yield(chain, BQ769X2_READ_NS);
}

/*
 * Run the health checks now, and again until what they find is confirmed or gone.
 * The scans report the findings, so that those end by themselves with their cause.
 */
u32 bq769x2_diagnose(struct bms_chain *chain, enum bms_test test)
{
	struct bq769x2 *bq = chain->priv;
	struct bq769x2_results nothing = { };
	unsigned int tries = BQ769X2_TRIES;
	ktime_t converted;
	int ret;

	bq->health.due = bq->loop.settled;
	do {
		if (!bq769x2_yield_until(chain, bq->health.due))
			return 0;

		ret = bq769x2_measure(bq, U64_MAX, &nothing, &converted);
		if (ret == -EAGAIN || (ret && !--tries))
			return 0;
	} while (ret || bq769x2_health_in_doubt(bq));

	return BIT(0);
}
