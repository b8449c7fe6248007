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
