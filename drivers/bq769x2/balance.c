// SPDX-License-Identifier: GPL-2.0-only
/*
 * Balancing by the host's mask. The chip follows up to a second late and may
 * refuse without a word, so what it does is compared with the mask afterwards.
 */

#include "bq769x2.h"

#define BQ769X2_FOLLOW_MS	(BQ769X2_SWITCH_DELAY_MS + 200)

int bq769x2_write_switches(struct bq769x2 *bq, u16 mask)
{
	unsigned long changed = (mask ^ bq->balance.mask) | bq->balance.unsure;
	__le16 value = cpu_to_le16(bq769x2_cells_to_channels(bq, mask));
	unsigned int cell;
	int ret;

	/* A write that fails may have arrived all the same. */
	if (mask)
		bq->balance.active = true;
	ret = bq769x2_store(bq, BQ769X2_CB_ACTIVE_CELLS, &value, sizeof(value));
	bq->balance.unsure = ret ? changed : 0;
	if (ret)
		return ret;

	bq->balance.mask = mask;
	for_each_set_bit(cell, &changed, BQ769X2_CELLS)
		bq->balance.follows_by[cell] = ktime_add_ms(ktime_get(), BQ769X2_FOLLOW_MS);

	return 0;
}

/* The switches that have had the time to follow the mask */
static u16 bq769x2_due_switches(const struct bq769x2 *bq)
{
	ktime_t now = ktime_get();
	unsigned int cell;
	u16 due = 0;

	for (cell = 0; cell < BQ769X2_CELLS; cell++)
		if (bq->balance.follows_by[cell] <= now)
			due |= BIT(cell);

	return due;
}

/* Returns -EBUSY if a switch is closed that should have opened by now. */
int bq769x2_verify_switches(struct bq769x2 *bq)
{
	u16 mask = bq->balance.mask, due = bq769x2_due_switches(bq), stray;
	int closed = bq769x2_fetch_word(bq, BQ769X2_CB_ACTIVE_CELLS);

	if (closed < 0)
		return closed;

	closed = bq769x2_channels_to_cells(bq, closed);
	bms_report_refusal(bq->chain, 0, mask & due & ~closed);

	/* With its own algorithm on, the chip closes switches that are not the driver's. */
	stray = bq769x2_byte(bq, BQ769X2_MEM_BALANCING_CONFIG) & BQ769X2_CB_AUTONOMOUS ? 0 :
		closed & due & ~mask;
	bq->balance.active = mask || stray || due != U16_MAX;
	if (!stray)
		return 0;

	bms_report_still_closed(bq->chain, 0, stray);

	return -EBUSY;
}

u32 bq769x2_set_switches(struct bms_chain *chain, bool paused)
{
	struct bq769x2 *bq = chain->priv;
	u16 mask = paused ? 0 : chain->chips[0].switches;
	int ret;

	/* The switches must be written whatever becomes of this. */
	bq769x2_rearm_alarms(bq);

	/* A chip that has reset would take the mask, but under its default settings. */
	ret = mask ? bq769x2_check_reset(bq) : 0;
	if (ret)
		mask = 0;

	if (!(bq769x2_byte(bq, BQ769X2_MEM_BALANCING_CONFIG) & BQ769X2_CB_NO_CMD)) {
		ret = bq769x2_write_switches(bq, mask) ?: ret;
	} else if (mask) {
		dev_warn_ratelimited(chain->dev, "cannot balance: the setting CB_NO_CMD forbids it\n");
		ret = -EPERM;
	}

	/* The write tries for long enough to outlast a short outage. */
	if (!ret)
		bq769x2_rearm_alarms(bq);

	return bq769x2_verify_switches(bq) || ret ? 0 : BIT(0);
}
