// SPDX-License-Identifier: GPL-2.0-only
/*
 * Battery Status and the alarms: resets, trips and the ends of the converter's loops.
 *
 * A reset sets POR or WD, but only CONFIG_UPDATE clears those, and it opens the
 * FETs. So the driver also relies on a reset replacing Alarm Enable.
 */

#include "bq769x2.h"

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

	if (!(bq->status & BQ769X2_SD_CMD))
		bq->is_shipped = false;

	if (!bq->needs_setup &&
	    ((enable & ~BQ769X2_ALARM_ADSCAN) != BQ769X2_ALARMS ||
	     bq->status & BQ769X2_CFGUPDATE ||
	     bq->status & BQ769X2_RESET_FLAGS & ~bq->reset_flags)) {
		bq->needs_setup = true;
		bq->lost_settings = true;
		bq->load_attempts = BQ769X2_TRIES;
		bms_report_reset(bq->chain, BIT(0));
	}

	return bq769x2_read_faults(bq);
}

/* Fails unless the chip is still as it was set up. */
int bq769x2_check_reset(struct bq769x2 *bq)
{
	return bq769x2_read_status(bq) ?: bq->needs_setup ? -EIO : 0;
}

int bq769x2_check_deepsleep(struct bq769x2 *bq)
{
	u16 control;
	int ret;

	ret = bq769x2_read(bq, BQ769X2_CONTROL_STATUS, &control, 1);
	if (ret || !(control & BQ769X2_DEEPSLEEP))
		return ret;

	bq->needs_sync = true;

	return -EHOSTDOWN;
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
int bq769x2_enable_scan_alarm(struct bq769x2 *bq, bool on)
{
	u8 enable = (BQ769X2_ALARMS & U8_MAX) | (on ? BQ769X2_ALARM_ADSCAN : 0);
	int ret;

	ret = bq769x2_write_checked(bq, BQ769X2_ALARM_ENABLE, enable, sizeof(enable), U8_MAX,
				    enable);
	bq->loop.armed = ktime_get();

	return ret;
}

/* Clear the alarms that were last seen, which releases ALERT. */
int bq769x2_clear_alarms(struct bq769x2 *bq)
{
	int ret;

	if (!bq->alarms)
		return 0;

	/* A clear that is lost would make one loop count twice. */
	ret = bq769x2_write_checked(bq, BQ769X2_ALARM_STATUS, bq->alarms, sizeof(bq->alarms),
				    bq->alarms & BQ769X2_ALARM_ADSCAN, 0);
	if (bq->alarms & BQ769X2_ALARM_ADSCAN)
		bq->loop.armed = ktime_get();
	if (!ret)
		bq->alarms = 0;

	return ret;
}

/* See what has latched, and note the end of a loop. */
int bq769x2_poll_alarms(struct bq769x2 *bq)
{
	ktime_t begun;
	u16 alarms;
	int ret;

	ret = bq769x2_clear_alarms(bq);
	begun = ktime_get();
	ret = ret ?: bq769x2_read(bq, BQ769X2_ALARM_STATUS, &alarms, 1);
	if (ret)
		return ret;

	bq->alarms = alarms;
	if (alarms & BQ769X2_ALARM_ADSCAN) {
		bq->loop.ended_after = bq->loop.polled;
		bq->loop.ended_before = ktime_get();
	}
	bq->loop.polled = begun;

	return 0;
}

/*
 * After an outage a latched alarm may be old, and results have to wait for the next. Whatever
 * finds the chip again calls this first, so that its own transfers pass during that wait.
 */
int bq769x2_rearm_alarms(struct bq769x2 *bq)
{
	if (ktime_sub(ktime_get(), bq->loop.polled) < BMS_FRESH_NS)
		return 0;

	return bq769x2_poll_alarms(bq) ?: bq769x2_clear_alarms(bq);
}
