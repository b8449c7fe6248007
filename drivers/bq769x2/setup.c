// SPDX-License-Identifier: GPL-2.0-only
/*
 * Setting the chip up, at probe and after any reset. A set-up arms the check for
 * a reset first and makes it last, and counts only if there was none in between.
 */

#include <linux/delay.h>
#include <linux/slab.h>

#include "bq769x2.h"

#define BQ769X2_BOOT_MS		400
/* TI's wait for the chip to answer after a reset */
#define BQ769X2_RESET_MS	60
/* Until so long after a reset, RESET_PASSQ leaves garbage in the count. */
#define BQ769X2_PASSQ_MS	260
#define BQ769X2_RELOAD_MS	30000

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

	if (number < 0 || !bq->part->device_number || number == bq->part->device_number)
		return min(number, 0);

	dev_warn_ratelimited(bq->chain->dev, "the chip's number is %04x, not a %s's %04x\n", number,
			     bq->part->name, bq->part->device_number);

	/* The family has compatible parts whose numbers are not published. */
	return number == BQ76942_NUMBER || number == BQ76952_NUMBER ? -ENODEV : 0;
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

	if (bq->status & BQ769X2_RESET_FLAGS & ~bq->reset_flags) {
		bq->memory_known = false;
		bq->lost_settings = true;
	}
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

/* If the chip resets meanwhile, the count stays void and the next set-up does this again. */
int bq769x2_reset_charge(struct bq769x2 *bq)
{
	int ret;

	bq->charge_is_void = true;
	bms_sleep_until(ktime_add_ms(bq->set_up_at, BQ769X2_PASSQ_MS));
	ret = bq769x2_check_reset(bq) ?: bq769x2_command_checked(bq, BQ769X2_RESET_PASSQ, 0, 0) ?:
	      bq769x2_check_reset(bq);
	bq->charge_is_void = ret;

	return ret;
}

/* Bring back what a load undoes, once the chip is known to have kept the load. */
static int bq769x2_restore(struct bq769x2 *bq, bool has_settings)
{
	int ret = has_settings ? bq769x2_restore_fets(bq) : 0;

	if (ret == -EACCES)
		dev_err(bq->chain->dev, "the allowed FETs stay off: the chip is sealed without FET_EN\n");
	else if (ret)
		return ret;

	return bq->charge_is_void ? bq769x2_reset_charge(bq) : bq769x2_check_reset(bq);
}

/*
 * Fails, and leaves the whole set-up to be done again, if the chip has reset since it
 * began. @has_settings: it holds the new set or the one before, not just its defaults.
 */
static int bq769x2_finish_setup(struct bq769x2 *bq, bool has_settings)
{
	u8 interval_s;
	int ret;

	ret = bq769x2_leave_update(bq);
	if (!ret && !bq->memory_known)
		ret = bq769x2_learn_settings(bq);
	ret = ret ?: bq769x2_block_fets(bq);
	if (ret)
		return ret;

	interval_s = bq769x2_byte(bq, BQ769X2_MEM_BALANCE_INTERVAL) ?: U8_MAX;
	bq->info->watchdog_ms = interval_s * MSEC_PER_SEC + BQ769X2_SWITCH_DELAY_MS;
	bq769x2_report_fitness(bq);
	bq->needs_sync = true;
	bq->set_up_at = ktime_get();
	bq->needs_setup = false;
	if (bq769x2_check_reset(bq) || bq769x2_restore(bq, has_settings)) {
		bq->needs_setup = true;
		return -EIO;
	}

	bq->lost_settings = !has_settings;

	return 0;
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
	ret = applied == -EIO ? applied : bq769x2_finish_setup(bq, !applied || !bq->lost_settings);
	if (ret)
		return ret;

	bq->settings_error = applied ?: fetched;
	bq->reload_at = ktime_add_ms(ktime_get(), BQ769X2_RELOAD_MS);

	/* Each try opens the FETs, so a chip that does not take its settings is left as it is. */
	if (applied ? applied != -EACCES : fetched == -EIO && !bq->settings.count)
		bq->needs_setup = --bq->load_attempts > 0;
	if (bq->needs_setup)
		return bq->settings_error;

	bq769x2_log_scales(bq);

	return 0;
}

/* Bring the driver up to date with the chip, without waking it. */
int bq769x2_look_after(struct bq769x2 *bq)
{
	int ret = bq769x2_read_status(bq);

	if (ret || !bq->needs_setup)
		return ret;

	return bq769x2_begin_setup(bq) ?: bq769x2_load(bq, bq769x2_fetch_settings(bq));
}

/* Try a failed load again now and then, but only while that disturbs no FET or discharge. */
void bq769x2_retry_load(struct bq769x2 *bq)
{
	int error = bq->settings_error;

	if ((error != -EIO && error != -EREMOTEIO && error != -ETIMEDOUT) ||
	    ktime_get() < bq->reload_at || bq->balance.active || !bq769x2_fets_are_disabled(bq))
		return;

	bq->needs_setup = true;
	bq->load_attempts = 1;
	bq769x2_look_after(bq);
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

/* For settings_apply, with a set that has passed the checks */
int bq769x2_apply_new(struct bms_chain *chain, void *set)
{
	struct bq769x2 *bq = chain->priv;
	int ret = 0;

	bq->settings = *(const struct bq769x2_settings *)set;

	/* Balancing ends, and samples in the old units are forgotten. */
	bms_restart(chain);
	bq->needs_setup = true;
	bq->load_attempts = 1;

	/* Whatever this cannot do now, such as leaving CONFIG_UPDATE, the next look does. */
	if (bq769x2_begin_setup(bq) || bq769x2_load(bq, 0))
		ret = bq769x2_retry_after_reset(bq, bq769x2_look_after);

	return ret ?: bq->settings_error;
}
