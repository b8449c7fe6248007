// SPDX-License-Identifier: GPL-2.0-only
/* Starting and stopping a chain, and getting it back after faults */

#include <linux/device.h>
#include <linux/export.h>

#include "core.h"

#define BMS_MIN_BACKOFF_MS	5
/* Short enough for data to be back within 100 ms of a fault's end */
#define BMS_MAX_BACKOFF_MS	10

void bms_recovery_init(struct bms_core *core)
{
	core->recovery.healthy = bms_all_chips(&core->chain);
	core->recovery.error_limit = 3;
	core->recovery.quiet_ms = 500;
}

static void bms_back_off(struct bms_core *core, ktime_t from)
{
	core->recovery.backoff_ms = clamp_t(unsigned int, 2 * core->recovery.backoff_ms,
					    BMS_MIN_BACKOFF_MS, BMS_MAX_BACKOFF_MS);
	core->recovery.retry_at = ktime_add_ms(from, core->recovery.backoff_ms);
}

static bool bms_may_try(const struct bms_core *core, bool urgent)
{
	return urgent || !ktime_before(ktime_get(), core->recovery.retry_at);
}

static void bms_stop_chips(struct bms_core *core)
{
	core->chain.info->ops->stop(&core->chain);
	core->recovery.rested_at = ktime_add_ms(ktime_get(), core->chain.rest_ms);
}

/* Make sure that the chain is awake. If @urgent, skip a back-off and wait out a rest. */
int bms_start(struct bms_core *core, bool urgent)
{
	struct bms_chain *chain = &core->chain;
	ktime_t begun;
	int ret;

	if (chain->awake)
		return 0;
	if (core->suspended)
		return -EBUSY;
	if (!bms_may_try(core, urgent) || ktime_before(ktime_get(), core->recovery.silent_until))
		return -EIO;
	if (!urgent && core->chain.resetting && ktime_get() < core->recovery.rested_at)
		return -EIO;

	bms_sleep_until(core->recovery.rested_at);
	begun = ktime_get();
	ret = chain->info->ops->start(chain);
	if (ret <= 0) {
		core->chain.resetting = true;
		bms_stop_chips(core);
		/* No healthy chip is waiting for the bus, so the try itself counts as back-off. */
		bms_back_off(core, begun);
		return ret ?: -EIO;
	}

	chain->awake = true;
	core->last_used = ktime_get();
	if (core->chain.resetting)
		core->recovery.count++;
	core->chain.resetting = false;
	bms_balance_confirm(core, U32_MAX);

	return 0;
}

/* For a driver's own entry points, with the chain locked */
int bms_wake(struct bms_chain *chain)
{
	return bms_start(to_bms_core(chain), true);
}
EXPORT_SYMBOL_NS_GPL(bms_wake, BMS_NAMESPACE);

void bms_stop(struct bms_core *core)
{
	struct bms_chain *chain = &core->chain;

	bms_balance_end(core, bms_all_chips(chain));
	if (!chain->awake)
		return;

	bms_stop_chips(core);
	chain->awake = false;
}

/* Before a driver changes what its chips measure: end balancing, and start anew when needed. */
void bms_restart(struct bms_chain *chain)
{
	bms_balance_stop(to_bms_core(chain));
	bms_stop(to_bms_core(chain));
	bms_forget_samples(to_bms_core(chain));
}
EXPORT_SYMBOL_NS_GPL(bms_restart, BMS_NAMESPACE);

/* These chips have lost their settings, and with them any discharge. */
void bms_report_reset(struct bms_chain *chain, u32 chips)
{
	unsigned long mask = chips;

	if (!chips)
		return;

	dev_warn_ratelimited(chain->dev, "chip %*pbl lost its configuration\n", BMS_MAX_CHIPS,
			     &mask);
	bms_balance_end(to_bms_core(chain), chips);
}
EXPORT_SYMBOL_NS_GPL(bms_report_reset, BMS_NAMESPACE);

/* Count a recovery that the driver has made by itself. */
void bms_report_recovery(struct bms_chain *chain)
{
	to_bms_core(chain)->recovery.count++;
}
EXPORT_SYMBOL_NS_GPL(bms_report_recovery, BMS_NAMESPACE);

/* Configure again the chips that need it; returns whether another scan is worth a try. */
bool bms_repair(struct bms_core *core, bool urgent)
{
	int ret;

	if (!bms_may_try(core, urgent))
		return false;

	/* The driver's start may take long, and a deadline must not pass meanwhile. */
	bms_balance_pause(core);
	ret = core->chain.info->ops->start(&core->chain);
	bms_balance_resume(core);
	bms_back_off(core, ktime_get());
	if (ret <= 0)
		return false;

	core->recovery.count++;

	return true;
}

void bms_reset(struct bms_core *core)
{
	core->chain.resetting = true;
	bms_stop(core);
	core->recovery.errors = 0;
}

/* The last resort against a switch that will not open: starve the chip's watchdog. */
void bms_fall_silent(struct bms_core *core)
{
	unsigned int ms = core->chain.info->has_timer ? 0 : core->chain.info->watchdog_ms;

	dev_err_ratelimited(core->chain.dev,
			    "a chip does not open its switches: left to its watchdog of %u ms\n",
			    core->chain.info->watchdog_ms);
	bms_balance_stop(core);
	bms_reset(core);
	core->recovery.silent_until = ktime_add_ms(ktime_get(), ms);
}

static void bms_log_health(struct bms_core *core, int error, u32 healthy)
{
	unsigned long failing = bms_all_chips(&core->chain) & ~healthy;
	struct device *dev = core->chain.dev;

	if (!failing)
		dev_info_ratelimited(dev, "all chips deliver data again\n");
	else if (error && error != -EAGAIN)
		dev_warn_ratelimited(dev, "no data from chip %*pbl: %pe\n", BMS_MAX_CHIPS, &failing,
				     ERR_PTR(error));
	else
		dev_warn_ratelimited(dev, "no data from chip %*pbl\n", BMS_MAX_CHIPS, &failing);
}

/* Keep the books after a scan, and reset a chain that keeps failing as a whole. */
void bms_note_scan(struct bms_core *core, int error, u32 healthy)
{
	ktime_t now = ktime_get();

	if (healthy != core->recovery.healthy)
		bms_log_health(core, error, healthy);
	core->recovery.healthy = healthy;
	core->recovery.responding = core->scan.answered;
	if (error)
		core->tend_at = now;
	if (!core->chain.awake)
		return;

	/* A reset does not mend the host's bus, but it may be the only way to open a switch. */
	if (error == -ENOTCONN && !core->balance.maybe_closed)
		return;

	if (error && (error != -EAGAIN || !healthy)) {
		core->recovery.last_error = now;
		if (++core->recovery.errors >= core->recovery.error_limit)
			bms_reset(core);
		return;
	}

	/* Only a good scan clears the count, so a chain that fails slowly is reset too. */
	if (ktime_ms_delta(now, core->recovery.last_error) >= core->recovery.quiet_ms)
		core->recovery.errors = 0;
	if (!error) {
		core->recovery.backoff_ms = 0;
		core->recovery.retry_at = 0;
	}
}
