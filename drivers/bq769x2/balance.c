// SPDX-License-Identifier: GPL-2.0-only
/*
 * Balancing by the host's mask. The chip follows up to a second late and may
 * refuse without a word, so what it does is compared with the mask afterwards.
 */

#include "bq769x2.h"

#define BQ769X2_FOLLOW_MS	(BQ769X2_SWITCH_DELAY_MS + 200)

int bq769x2_write_switches(struct bq769x2 *bq, u16 mask)
{
	unsigned long changed = (mask ^ bq->balance.wanted) | bq->balance.unsent;
	__le16 value = cpu_to_le16(mask);
	unsigned int cell;
	int ret;

	bq->balance.wanted = mask;
	bq->balance.unverified = true;
	ret = bq769x2_store(bq, BQ769X2_CB_ACTIVE_CELLS, &value, sizeof(value));
	/* Without CRCs a damaged write is dropped unseen, and at unbind there is no other. */
	if (!ret && changed && !bq->bus->crc)
		ret = bq769x2_store(bq, BQ769X2_CB_ACTIVE_CELLS, &value, sizeof(value));

	bq->balance.unsent = ret ? changed : 0;
	for_each_set_bit(cell, &changed, BQ769X2_CELLS)
		bq->balance.changed[cell] = ktime_get();

	return ret;
}

/*
 * The switches that have had the time to follow. A chip that is pausing by itself
 * shows a switch open, but closes it again unless the order to open it has arrived.
 */
static u16 bq769x2_due_switches(const struct bq769x2 *bq)
{
	ktime_t long_ago = ktime_sub_ms(ktime_get(), BQ769X2_FOLLOW_MS);
	unsigned int cell;
	u16 due = 0;

	for (cell = 0; cell < BQ769X2_CELLS; cell++)
		if (!bq->balance.changed[cell] || bq->balance.changed[cell] <= long_ago)
			due |= BIT(cell);

	return due & ~bq->balance.unsent;
}

bool bq769x2_switch_is_opening(const struct bq769x2 *bq)
{
	return (bq769x2_due_switches(bq) | bq->balance.wanted) != U16_MAX;
}

/* Returns -EBUSY if a switch is closed that should have opened by now. */
int bq769x2_verify_switches(struct bq769x2 *bq)
{
	u16 wanted = bq->balance.wanted, due = bq769x2_due_switches(bq), stray;
	int active;

	if (!bq->balance.unverified)
		return 0;

	active = bq769x2_fetch_word(bq, BQ769X2_CB_ACTIVE_CELLS);
	if (active < 0)
		return active;

	bms_report_refusal(bq->chain, 0, wanted & due & ~active);

	/* With its own algorithm on, the chip closes switches that are not the driver's. */
	stray = active & due & ~wanted;
	if (stray && !(bq769x2_byte(bq, BQ769X2_MEM_BALANCING_CONFIG) & BQ769X2_CB_AUTONOMOUS)) {
		bms_report_still_closed(bq->chain, 0, stray);
		return bq769x2_write_switches(bq, wanted & active) ?: -EBUSY;
	}

	bq->balance.unverified = wanted || due != U16_MAX;

	return 0;
}

u32 bq769x2_set_switches(struct bms_chain *chain, bool paused)
{
	struct bq769x2 *bq = chain->priv;
	int ret = bq769x2_verify_switches(bq);
	u16 mask = paused ? 0 : chain->chips[0].switches;

	if (!mask && !bq->balance.unverified)
		return BIT(0);

	if (mask && bq769x2_byte(bq, BQ769X2_MEM_BALANCING_CONFIG) & BQ769X2_CB_NO_CMD) {
		dev_warn_ratelimited(chain->dev, "cannot balance: the setting CB_NO_CMD forbids it\n");
		return 0;
	}

	return bq769x2_write_switches(bq, mask) || ret ? 0 : BIT(0);
}
