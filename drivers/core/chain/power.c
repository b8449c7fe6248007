// SPDX-License-Identifier: GPL-2.0-only
/* Starting and stopping a chain, and getting it back after faults */

#include "mux.h"
#include "power.h"
#include "queue.h"
#include "samples.h"
#include "switches.h"

/* &bms_ops.tend follows a write of the switches, but no more often than this. */
#define BMS_TEND_GAP_MS		50

static bool bms_may_try(const struct bms_power *power, bool urgent)
{
	return urgent || ktime_get() >= power->recovery.retry_at;
}

static void bms_stop_chips(struct bms_monitor *mon)
{
	mon->chain.info->ops->stop(&mon->chain);
	mon->power->rested_at = ktime_add_ms(ktime_get(), mon->chain.rest_ms);
}

/* At probe; returns how many chips answer, or an errno. */
int bms_first_start(struct bms_monitor *mon)
{
	struct bms_power *power = mon->power;
	int found;

	power->recovery = (struct bms_recovery){ .error_limit = 3, .quiet_ms = 500 };
	power->healthy = bms_all_chips(&mon->chain);
	power->running = true;

	found = mon->chain.info->ops->start(&mon->chain);
	/* Even a failed start may have woken chips, which must then be stopped. */
	mon->chain.awake = true;
	power->last_used = ktime_get();

	return found;
}

/* Make sure that the chain is awake. If @urgent, skip a back-off and wait out a rest. */
int bms_start(struct bms_monitor *mon, bool urgent)
{
	struct bms_power *power = mon->power;
	struct bms_chain *chain = &mon->chain;
	ktime_t begun;
	int ret;

	if (chain->awake)
		return 0;
	if (!power->running)
		return -EBUSY;
	if (!bms_may_try(power, urgent) || ktime_get() < power->silent_until ||
	    (!urgent && chain->resetting && ktime_get() < power->rested_at))
		return -EIO;

	/* Before any traffic feeds them again: the watchdogs may have run out meanwhile. */
	bms_sleep_until(power->rested_at);
	bms_note_answers(mon, 0);

	begun = ktime_get();
	ret = chain->info->ops->start(chain);
	if (ret <= 0) {
		chain->resetting = true;
		bms_stop_chips(mon);
		/* No healthy chip is waiting for the bus, so the try itself counts as back-off. */
		bms_recovery_back_off(&power->recovery, begun);
		return ret ?: -EIO;
	}

	chain->awake = true;
	power->last_used = ktime_get();
	power->recoveries += chain->resetting;
	chain->resetting = false;
	bms_confirm_switches(mon, U32_MAX);

	return 0;
}

/* For a driver's own entry points */
int bms_wake(struct bms_chain *chain)
{
	return bms_start(to_bms_monitor(chain), true);
}
EXPORT_SYMBOL_NS_GPL(bms_wake, BMS_NAMESPACE);

static void bms_stop(struct bms_monitor *mon)
{
	bms_end_discharges(mon, U32_MAX);
	if (!mon->chain.awake)
		return;

	bms_stop_chips(mon);
	mon->chain.awake = false;
	mon->power->disturbed = U32_MAX;
}

/* End all discharges, and have the chips confirm it: &bms_ops.stop confirms nothing. */
static void bms_open_all_switches(struct bms_monitor *mon)
{
	bms_end_discharges(mon, U32_MAX);
	if (!bms_chips_in(mon, BMS_NOT_OPEN) || bms_start(mon, true))
		return;

	/* A chip that follows late has to be asked again. */
	bms_write_switches(mon);
	while (bms_chips_in(mon, BMS_NOT_OPEN) & mon->switchboard->confirmed) {
		bms_sleep_until(ktime_add_ms(mon->switchboard->written, BMS_RETRY_MS));
		bms_write_switches(mon);
	}
}

/* Before a driver changes what its chips measure: end balancing, and start anew when needed. */
void bms_restart(struct bms_chain *chain)
{
	bms_open_all_switches(to_bms_monitor(chain));
	bms_stop(to_bms_monitor(chain));
	bms_forget_samples(to_bms_monitor(chain));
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
	bms_note_resets(to_bms_monitor(chain), chips);
	to_bms_monitor(chain)->power->disturbed |= chips;
}
EXPORT_SYMBOL_NS_GPL(bms_report_reset, BMS_NAMESPACE);

u32 bms_take_disturbed(struct bms_monitor *mon)
{
	u32 chips = mon->power->disturbed;

	mon->power->disturbed = 0;
	mon->power->last_used = ktime_get();

	return chips;
}

/* Count a recovery that the driver has made by itself. */
void bms_report_recovery(struct bms_chain *chain)
{
	to_bms_monitor(chain)->power->recoveries++;
}
EXPORT_SYMBOL_NS_GPL(bms_report_recovery, BMS_NAMESPACE);

void bms_reset(struct bms_monitor *mon)
{
	bms_give_up_chips(&mon->chain, U32_MAX, "the chain must be restarted");
	mon->chain.resetting = true;
	bms_stop(mon);
	mon->power->recovery.errors = 0;
}

/* Configure again the chips that need it; returns whether another scan is worth a try. */
bool bms_repair(struct bms_monitor *mon, bool urgent)
{
	int ret;

	if (!mon->chain.awake || !bms_may_try(mon->power, urgent))
		return false;

	/* The driver's start may take long, and a deadline must not pass meanwhile. */
	bms_pause_switches(mon);
	ret = mon->chain.info->ops->start(&mon->chain);
	bms_resume_switches(mon);
	if (ret == -ERESTART)
		bms_reset(mon);
	bms_recovery_back_off(&mon->power->recovery, ktime_get());
	mon->power->recoveries += ret > 0;

	return ret > 0;
}

static void bms_log_health(struct bms_monitor *mon, int error, u32 healthy)
{
	unsigned long failing = bms_all_chips(&mon->chain) & ~healthy;
	struct device *dev = mon->chain.dev;

	if (!failing)
		dev_info_ratelimited(dev, "all chips deliver data again\n");
	else if (error && error != -EAGAIN)
		dev_warn_ratelimited(dev, "no data from chip %*pbl: %pe\n", BMS_MAX_CHIPS, &failing,
				     ERR_PTR(error));
	else
		dev_warn_ratelimited(dev, "no data from chip %*pbl\n", BMS_MAX_CHIPS, &failing);
}

/* Record a scan's outcome, and reset a chain that keeps failing as a whole. */
void bms_note_scan(struct bms_monitor *mon, int error, u32 answered, u32 healthy)
{
	struct bms_power *power = mon->power;

	if (healthy & ~power->healthy)
		bms_outdate_failures(mon, healthy & ~power->healthy);
	if (healthy != power->healthy)
		bms_log_health(mon, error, healthy);
	power->healthy = healthy;
	WRITE_ONCE(power->responding, answered);
	power->last_used = ktime_get();
	if (error)
		power->tend_at = power->last_used;

	if (mon->chain.awake &&
	    bms_recovery_needs_reset(&power->recovery, error, healthy,
				     !bms_chips_in(mon, BMS_NOT_OPEN), power->last_used))
		bms_reset(mon);
}

/* The last resort against a chip that answers but keeps a switch closed */
static void bms_starve_watchdogs(struct bms_monitor *mon)
{
	const struct bms_chip_info *info = mon->chain.info;

	dev_err_ratelimited(mon->chain.dev,
			    "a chip does not open its switches: left to its watchdog of %u ms\n",
			    info->watchdog_ms);
	bms_open_all_switches(mon);
	bms_reset(mon);

	/* Any chip may have heard the last frame, and none hears another. */
	bms_note_answers(mon, U32_MAX);
	bms_note_answers(mon, 0);
	if (!info->has_timer)
		mon->power->silent_until = ktime_add_ms(ktime_get(), info->watchdog_ms);
}

static int bms_tend_now(struct bms_monitor *mon, void *unused)
{
	struct bms_power *power = mon->power;

	if (power->running) {
		unsigned int ms = mon->chain.info->ops->tend(&mon->chain);

		power->tended = ktime_get();
		power->tend_at = ktime_add_ms(power->tended, ms);
	}

	return 0;
}

/* Run &bms_ops.tend and wait for it: for a threaded interrupt handler. */
void bms_tend(struct bms_chain *chain)
{
	bms_run(to_bms_monitor(chain), bms_tend_now, NULL);
}
EXPORT_SYMBOL_NS_GPL(bms_tend, BMS_NAMESPACE);

/* Returns when it must be called again. */
ktime_t bms_power_work(struct bms_monitor *mon)
{
	struct bms_power *power = mon->power;

	if (mon->chain.awake && bms_any_switch_refused(mon))
		bms_starve_watchdogs(mon);
	if (!mon->chain.info->ops->tend)
		return KTIME_MAX;

	if (mon->switchboard->written > power->tended)
		power->tend_at = min(power->tend_at,
				     ktime_add_ms(mon->switchboard->written, BMS_TEND_GAP_MS));
	if (ktime_get() >= power->tend_at)
		bms_tend_now(mon, NULL);

	return power->tend_at;
}

static void bms_power_down(struct bms_monitor *mon)
{
	if (mon->chain.awake)
		bms_mux_park(mon, mon->power->healthy);
	bms_stop(mon);
}

/* The chips run on the cells, so they sleep if they can. Returns when to ask again. */
ktime_t bms_idle(struct bms_monitor *mon, ktime_t next_use)
{
	const struct bms_chain *chain = &mon->chain;
	ktime_t idle = ktime_add_ms(mon->power->last_used, chain->info->idle_ms);

	if (!chain->awake || bms_chips_in(mon, BMS_NOT_OPEN))
		return KTIME_MAX;
	if (ktime_get() < idle)
		return idle;

	/* Waking must not cost a slow stream more than 1 % of its period. */
	if (ktime_ms_delta(next_use, ktime_get()) >
	    chain->rest_ms + 100 * chain->info->wake_jitter_ms)
		bms_power_down(mon);

	return KTIME_MAX;
}

/* For suspend, shutdown and unbind, and for resume */
void bms_set_running(struct bms_monitor *mon, bool running)
{
	unsigned long unconfirmed;

	if (mon->power->running && !running) {
		bms_open_all_switches(mon);
		unconfirmed = bms_chips_in(mon, BMS_NOT_OPEN);
		if (unconfirmed)
			dev_err(mon->chain.dev,
				"chip %*pbl may keep a switch closed until its own timer ends\n",
				BMS_MAX_CHIPS, &unconfirmed);
		bms_power_down(mon);
	}

	mon->power->running = running;
	bms_forget_samples(mon);
}
