// SPDX-License-Identifier: GPL-2.0-only
/*
 * The chip's modes. It protects the pack whether or not anyone reads it, so
 * it is looked after even while it sleeps, and set up again after any reset.
 *
 * A reset sets POR or WD, but only CONFIG_UPDATE clears those, and it opens the
 * FETs. So the driver also relies on a reset replacing Alarm Enable. A set-up
 * writes that register first and checks it last, and counts only if both signs
 * show that the chip has not reset in between.
 */

#include <linux/delay.h>
#include <linux/slab.h>

#include "bq769x2.h"

#define BQ769X2_BOOT_MS		400
/* TI's wait for the chip to answer after a reset */
#define BQ769X2_RESET_MS	60
#define BQ769X2_REPEAT_MS	60
#define BQ769X2_RECONNECT_MS	5
#define BQ769X2_ALARMS		(BQ769X2_ALARM_FAULTS | BQ769X2_ALARM_FUSE)

/* Read Battery Status, and notice a reset or new faults. */
int bq769x2_read_status(struct bq769x2 *bq)
{
	u16 enable;
	int ret;

	ret = bq769x2_read(bq, BQ769X2_BATTERY_STATUS, &bq->status, 1) ?:
	      bq769x2_read(bq, BQ769X2_ALARM_ENABLE, &enable, 1);
	if (ret)
		return ret;

	if (!bq->needs_setup &&
	    ((enable & ~BQ769X2_ALARM_ADSCAN) != BQ769X2_ALARMS ||
	     bq->status & BQ769X2_CFGUPDATE ||
	     bq->status & BQ769X2_RESET_FLAGS & ~bq->reset_flags)) {
		bq->needs_setup = true;
		bq->load_attempts = BQ769X2_TRIES;
		bms_report_reset(bq->chain, BIT(0));
	}

	return bq769x2_read_faults(bq);
}

/* This wipes out the sign of an earlier reset, so it is for a set-up alone. */
int bq769x2_arm_reset_check(struct bq769x2 *bq)
{
	return bq769x2_write_checked(bq, BQ769X2_ALARM_ENABLE, BQ769X2_ALARMS, sizeof(u16), U16_MAX,
				     BQ769X2_ALARMS);
}

/*
 * ADSCAN raises ALERT for every loop, so it is enabled only while results are
 * wanted. The high byte is not written, so that it still shows a reset.
 */
static int bq769x2_enable_scan_alarm(struct bq769x2 *bq, bool measuring)
{
	u8 enable = (BQ769X2_ALARMS & U8_MAX) | (measuring ? BQ769X2_ALARM_ADSCAN : 0);

	return bq769x2_write_checked(bq, BQ769X2_ALARM_ENABLE, enable, sizeof(enable), U8_MAX,
				     enable);
}

static int bq769x2_await_boot(struct bq769x2 *bq)
{
	int ret = bq769x2_read_status(bq);

	if (ret || bq->status & BQ769X2_CFGUPDATE)
		return ret;

	return bq769x2_await(bq, BQ769X2_ALARM_RAW, BQ769X2_ALARM_INITCOMP, BQ769X2_ALARM_INITCOMP,
			     BQ769X2_BOOT_MS) ?: bq769x2_read_status(bq);
}

static int bq769x2_identify(struct bq769x2 *bq)
{
	int number = bq769x2_fetch_word(bq, BQ769X2_DEVICE_NUMBER);

	if (number < 0 || number == bq->part->device_number)
		return min(number, 0);

	dev_err_ratelimited(bq->chain->dev, "the chip's number is %04x, not a %s's %04x\n", number,
			    bq->part->name, bq->part->device_number);

	return -ENODEV;
}

static int bq769x2_learn_settings(struct bq769x2 *bq)
{
	int ret;

	/* What was known before the chip was sealed holds until it resets. */
	if (bq769x2_is_sealed(bq)) {
		if (!bq->memory_known)
			memset(bq->memory, 0, sizeof(bq->memory));
		return 0;
	}

	ret = bq769x2_fetch_memory(bq, bq->memory);
	bq->memory_known = !ret;

	return ret;
}

static int bq769x2_begin_setup(struct bq769x2 *bq)
{
	int ret = bq769x2_await_boot(bq);

	/* In CONFIG_UPDATE this is left to bq769x2_leave_update(). */
	if (!ret && !(bq->status & BQ769X2_CFGUPDATE))
		ret = bq769x2_arm_reset_check(bq);
	ret = ret ?: bq769x2_identify(bq) ?: bq769x2_read_status(bq);
	if (ret)
		return ret;

	if (bq->status & BQ769X2_RESET_FLAGS & ~bq->reset_flags)
		bq->memory_known = false;
	bq->reset_flags = bq->status;

	/* A chip in use must not fall asleep meanwhile: waking takes up to a second. */
	if ((bq->chain->awake || bq->chain->resetting) && !bq769x2_is_sealed(bq))
		ret = bq769x2_command(bq, BQ769X2_SLEEP_DISABLE);
	ret = ret ?: bq769x2_learn_settings(bq);

	/* The user's blocks need not wait for the load, though only its end insists on them. */
	if (!ret)
		bq769x2_block_fets(bq);

	return ret;
}

/* Fails, and leaves the whole set-up to be done again, if the chip has reset since it began. */
static int bq769x2_finish_setup(struct bq769x2 *bq)
{
	u8 interval_s;
	int ret;

	ret = bq769x2_leave_update(bq);
	if (!ret && !bq->memory_known)
		ret = bq769x2_learn_settings(bq);
	/* The set's subcommands may have lifted the blocks. */
	ret = ret ?: bq769x2_block_fets(bq);
	if (ret)
		return ret;

	interval_s = bq769x2_byte(bq, BQ769X2_MEM_BALANCE_INTERVAL) ?: U8_MAX;
	bq->info->watchdog_ms = interval_s * MSEC_PER_SEC + BQ769X2_SWITCH_DELAY_MS;
	bq->needs_sync = true;

	bq->needs_setup = false;
	if (bq769x2_read_status(bq))
		bq->needs_setup = true;

	return bq->needs_setup ? -EIO : 0;
}

/* A new set takes the place of the last one only if it is whole and passes the checks. */
static int bq769x2_fetch_settings(struct bq769x2 *bq)
{
	struct bq769x2_settings *set __free(kfree) = kzalloc(sizeof(*set), GFP_KERNEL);
	int ret = set ? bq769x2_read_source(bq, set) : -ENOMEM;

	if (!ret)
		bq->settings = *set;

	return ret;
}

/*
 * Apply the last good set and finish the set-up. @fetched is the outcome of
 * reading the source. Returns an error only if all is to be tried again.
 */
static int bq769x2_load(struct bq769x2 *bq, int fetched)
{
	int applied = bq769x2_apply(bq, &bq->settings), ret;

	/* A bus that fails is waited for, however long it takes, and a reset costs no try. */
	ret = applied == -EIO ? applied : bq769x2_finish_setup(bq);
	if (ret)
		return ret;

	bq->settings_error = applied ?: fetched;

	/* Each try opens the FETs, so a chip that does not take its settings is left as it is. */
	if (applied ? applied != -EACCES : fetched == -EIO && !bq->settings.count)
		bq->needs_setup = --bq->load_attempts > 0;

	return bq->needs_setup ? bq->settings_error : 0;
}

/* Bring the driver up to date with the chip, without waking it. */
int bq769x2_look_after(struct bq769x2 *bq)
{
	int ret = bq769x2_read_status(bq);

	if (ret || !bq->needs_setup)
		return ret;

	return bq769x2_begin_setup(bq) ?: bq769x2_load(bq, bq769x2_fetch_settings(bq));
}

/* For a caller that has only one go: repeat @step if it may have failed because of a reset. */
int bq769x2_retry_after_reset(struct bq769x2 *bq, int (*step)(struct bq769x2 *bq))
{
	unsigned int tries = BQ769X2_TRIES;
	int ret;

	while ((ret = step(bq)) && ret != -ENODEV && --tries) {
		msleep(BQ769X2_RESET_MS);
		if (!bq769x2_read_status(bq) && !bq->needs_setup)
			break;
	}

	return ret;
}

/* For settings_apply: a set that is refused leaves the chip untouched. */
int bq769x2_apply_stored(struct bq769x2 *bq)
{
	int ret = bq769x2_retry_after_reset(bq, bq769x2_look_after) ?: bq769x2_fetch_settings(bq);

	if (ret)
		return ret;

	/* Balancing ends, and samples in the old units are forgotten. */
	bms_restart(bq->chain);
	bq->needs_setup = true;
	bq->load_attempts = 1;

	/* Whatever this cannot do now, such as leaving CONFIG_UPDATE, the next look does. */
	if (bq769x2_begin_setup(bq) || bq769x2_load(bq, 0))
		ret = bq769x2_retry_after_reset(bq, bq769x2_look_after);

	return ret ?: bq->settings_error;
}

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
	u16 control;
	int ret;

	ret = bq769x2_read(bq, BQ769X2_CONTROL_STATUS, &control, 1);
	if (ret)
		return ret;
	if (control & BQ769X2_DEEPSLEEP) {
		dev_err_ratelimited(bq->chain->dev, "the chip is in DEEPSLEEP\n");
		bq->needs_sync = true;
		return -EHOSTDOWN;
	}

	if (bq->status & (BQ769X2_SLEEP | BQ769X2_SLEEP_EN)) {
		bq->needs_sync = true;
		ret = bq769x2_command_until(bq, BQ769X2_SLEEP_DISABLE,
					    BQ769X2_SLEEP | BQ769X2_SLEEP_EN, 0,
					    BQ769X2_WAKE_MS / BQ769X2_TRIES);
	}

	ret = ret ?: bq769x2_enable_scan_alarm(bq, true) ?: bq769x2_read_status(bq);

	return ret ?: bq->needs_setup ? -EIO : 0;
}

static int bq769x2_start_measuring(struct bq769x2 *bq)
{
	int ret;

	ret = bq769x2_look_after(bq) ?: bq769x2_wake(bq);
	if (ret || !bq->needs_sync)
		return ret;

	ret = bq769x2_sync_loop(bq);
	if (ret)
		return ret;

	bq->needs_sync = false;
	bq->chain->age_ns = bq769x2_longest_loop_ns(bq, true);
	bms_timing_changed(bq->chain);

	return 0;
}

int bq769x2_start(struct bms_chain *chain)
{
	struct bq769x2 *bq = chain->priv;

	/* The core repeats a repair by itself, but not the start at probe. */
	if (chain->awake || chain->resetting)
		return bq769x2_start_measuring(bq) ?: 1;

	return bq769x2_retry_after_reset(bq, bq769x2_start_measuring) ?: 1;
}

static void bq769x2_allow_sleep(struct bq769x2 *bq)
{
	/* After a reset it is not known yet whether the settings allow it. */
	if (bq769x2_read_status(bq) || bq->needs_setup || bq769x2_enable_scan_alarm(bq, false) ||
	    (bq769x2_may_sleep(bq) && bq769x2_command(bq, BQ769X2_SLEEP_ENABLE)))
		return;

	bq->sleep_at = KTIME_MAX;
}

/* The FETs stay as they are: the pack does not depend on the driver. */
void bq769x2_stop(struct bms_chain *chain)
{
	struct bq769x2 *bq = chain->priv;

	if (bq->balance.unverified)
		bq769x2_write_switches(bq, 0);

	/* After errors a new start is near, and waking would delay it by a second. */
	bq->sleep_at = ktime_add_ms(ktime_get(), bq->info->idle_ms);
	if (!chain->resetting)
		bq769x2_allow_sleep(bq);
}

unsigned int bq769x2_tend(struct bms_chain *chain)
{
	struct bq769x2 *bq = chain->priv;
	bool in_use = chain->awake || (chain->resetting && ktime_get() < bq->sleep_at);
	unsigned int next_ms;

	/* Being in touch again early spares the next scan its wait for a loop. */
	if (bq769x2_poll_alarms(bq) || bq769x2_clear_alarms(bq) || bq769x2_look_after(bq))
		return in_use && !bq->needs_setup ? BQ769X2_RECONNECT_MS : BQ769X2_TEND_MS;

	next_ms = bq769x2_watch_fets(bq);

	/* Nothing shows for a second whether the chip got the order to open a switch. */
	if (bq769x2_switch_is_opening(bq)) {
		bq769x2_write_switches(bq, bq->balance.wanted);
		return BQ769X2_REPEAT_MS;
	}

	bq769x2_verify_switches(bq);
	if (!chain->awake && ktime_get() >= bq->sleep_at)
		bq769x2_allow_sleep(bq);

	return next_ms;
}
