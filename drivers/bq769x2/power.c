// SPDX-License-Identifier: GPL-2.0-only
/*
 * Waking the chip and letting it sleep. It protects the pack whether or not
 * anyone reads it, so it is looked after even while it sleeps.
 */

#include "bq769x2.h"

#define BQ769X2_RECONNECT_MS	5

static bool bq769x2_may_sleep(const struct bq769x2 *bq)
{
	bool may = !bq->memory_known ? bq->reset_flags & BQ769X2_SLEEP_EN :
		   bq769x2_word(bq, BQ769X2_MEM_POWER_CONFIG) & BQ769X2_POWER_SLEEP;
	unsigned int i;

	for (i = 0; i < bq->settings.count; i++) {
		struct bq769x2_record record = bq769x2_settings_get(&bq->settings, i);

		if (record.type == BQ769X2_RECORD_SUBCOMMAND &&
		    (record.address == BQ769X2_SLEEP_ENABLE ||
		     record.address == BQ769X2_SLEEP_DISABLE))
			may = record.address == BQ769X2_SLEEP_ENABLE;
	}

	return may;
}

/* In SLEEP the results are seconds old. */
static int bq769x2_wake(struct bq769x2 *bq)
{
	int ret = bq769x2_check_deepsleep(bq);

	if (ret)
		return ret;

	if (bq->status & (BQ769X2_SLEEP | BQ769X2_SLEEP_EN)) {
		bq->needs_sync = true;
		ret = bq769x2_command_until(bq, BQ769X2_SLEEP_DISABLE,
					    BQ769X2_SLEEP | BQ769X2_SLEEP_EN, 0,
					    BQ769X2_WAKE_MS / BQ769X2_TRIES);
	}

	return ret ?: bq769x2_enable_scan_alarm(bq, bq769x2_sees_loops(bq)) ?:
	       bq769x2_check_reset(bq);
}

static int bq769x2_start_measuring(struct bq769x2 *bq)
{
	int ret;

	/* Through its shutdown delays a chip still answers, but nothing may rely on it. */
	ret = bq769x2_look_after(bq) ?: bq->is_shipped ? -EIO : bq769x2_wake(bq);
	if (ret || !bq->needs_sync)
		return ret;

	ret = bq769x2_sync_loop(bq);
	if (ret)
		return ret;

	bq->needs_sync = false;
	bq->health.due = 0;
	bq->health.differences = 0;
	bq->chain->age_ns = bq769x2_longest_loop_ns(bq, true);
	bms_timing_changed(bq->chain);

	return 0;
}

int bq769x2_start(struct bms_chain *chain)
{
	struct bq769x2 *bq = chain->priv;

	/* The core repeats a repair by itself, but not the start at probe. */
	if (chain->awake || chain->resetting)
		return bq769x2_log_error(bq, bq769x2_start_measuring(bq)) ?: 1;

	return bq769x2_log_error(bq, bq769x2_retry_after_reset(bq, bq769x2_start_measuring)) ?: 1;
}

static void bq769x2_allow_sleep(struct bq769x2 *bq)
{
	/* After a reset it is not known yet whether the settings allow it. */
	if (bq769x2_check_reset(bq) || bq769x2_enable_scan_alarm(bq, false) ||
	    (bq769x2_may_sleep(bq) && bq769x2_command(bq, BQ769X2_SLEEP_ENABLE)))
		return;

	bq->sleep_at = KTIME_MAX;
}

/* The FETs stay as they are: the pack does not depend on the driver. */
void bq769x2_stop(struct bms_chain *chain)
{
	struct bq769x2 *bq = chain->priv;

	if (bq->balance.active)
		bq769x2_write_switches(bq, 0);

	/* After errors a new start is near, and waking would delay it by a second. */
	bq->sleep_at = ktime_add_ms(ktime_get(), bq->info->idle_ms);
	if (!chain->resetting)
		bq769x2_allow_sleep(bq);
}

/* ALERT comes with every loop, and on a slow bus there is no time for more than its clearing. */
static bool bq769x2_only_loop_ended(const struct bq769x2 *bq)
{
	return bq->alarms == BQ769X2_ALARM_ADSCAN && !bq->needs_setup && ktime_get() < bq->tend_at;
}

static int bq769x2_keep_watch(struct bq769x2 *bq)
{
	int ret = bq769x2_poll_alarms(bq);

	if (ret)
		return ret;
	if (bq769x2_only_loop_ended(bq))
		return bq769x2_clear_alarms(bq);

	ret = bq769x2_clear_alarms(bq) ?: bq769x2_look_after(bq);
	if (ret)
		return ret;

	bq769x2_retry_load(bq);
	bq->tend_at = ktime_add_ms(ktime_get(), BQ769X2_TEND_MS);
	bq->tend_at = min(bq->tend_at, bq769x2_watch_fets(bq));
	if (!bq->chain->awake && ktime_get() >= bq->sleep_at)
		bq769x2_allow_sleep(bq);

	return 0;
}

unsigned int bq769x2_tend(struct bms_chain *chain)
{
	struct bq769x2 *bq = chain->priv;
	bool in_use = chain->awake || (chain->resetting && ktime_get() < bq->sleep_at);

	/* Being in touch again early spares the next scan its wait for a loop. */
	if (bq769x2_keep_watch(bq))
		return in_use && !bq->needs_setup ? BQ769X2_RECONNECT_MS : BQ769X2_TEND_MS;

	return DIV_ROUND_UP_ULL(max_t(s64, ktime_sub(bq->tend_at, ktime_get()), 0), NSEC_PER_MSEC);
}
