// SPDX-License-Identifier: GPL-2.0-only
/*
 * The state machine of one chip's switches. Only the chip's confirmation, or the
 * expiry of its own watchdog and timer, takes a cell out of maybe_on.
 */

#include "switches.h"

/* A chip that answers gets this long to confirm. */
#define BMS_REFUSAL_MS	300

static enum bms_switch_state bms_state_before_write(const struct bms_switches *sw)
{
	return sw->maybe_on & ~sw->wanted ? BMS_OPENING : BMS_CLOSING;
}

static ktime_t bms_watchdog_end(const struct bms_chip_info *info, ktime_t fed)
{
	return info->watchdog_ms ? ktime_add_ms(fed, info->watchdog_ms) : KTIME_MAX;
}

/* A watchdog that any traffic feeds counts only from the first scan that the chip misses. */
static void bms_feed_watchdog(struct bms_switches *sw, const struct bms_chip_info *info,
			      ktime_t now)
{
	sw->watchdog_end = info->has_timer ? bms_watchdog_end(info, now) : KTIME_MAX;
}

/* From now on, discharge @cells and no others. */
void bms_switches_want(struct bms_switches *sw, u32 cells)
{
	if (cells == sw->wanted)
		return;

	sw->wanted = cells;
	WRITE_ONCE(sw->maybe_on, sw->maybe_on | cells);
	sw->following &= ~cells;
	if (sw->state != BMS_PAUSED)
		sw->state = bms_state_before_write(sw);
}
EXPORT_SYMBOL_IF_KUNIT(bms_switches_want);

static void bms_confirmed(struct bms_switches *sw, const struct bms_chip_info *info,
			  const struct bms_switch_write *write)
{
	unsigned long told_to_open = sw->maybe_on & ~(write->cells | sw->wanted);
	unsigned int cell;

	sw->refusing_since = 0;
	sw->maybe_closed = write->switches;
	for_each_set_bit(cell, &told_to_open, BMS_MAX_CELLS) {
		if (!(sw->following & BIT(cell)))
			sw->followed_at[cell] = ktime_add_ms(write->ended, bms_follow_ms(info));
		sw->following |= BIT(cell);

		if (!info->switch_delay_ms || write->began >= sw->followed_at[cell]) {
			WRITE_ONCE(sw->maybe_on, sw->maybe_on & ~BIT(cell));
			sw->following &= ~BIT(cell);
		}
	}

	if (!sw->maybe_on)
		*sw = (struct bms_switches){ .state = BMS_OPEN };
	else if (sw->maybe_on == sw->wanted)
		sw->state = BMS_CLOSED;
	else
		sw->state = BMS_OPENING;
}

void bms_switches_written(struct bms_switches *sw, const struct bms_chip_info *info,
			  const struct bms_switch_write *write)
{
	if (sw->state == BMS_OPEN)
		return;

	/* A write that is not confirmed may have arrived all the same. */
	sw->maybe_closed |= write->switches;
	if (write->cells || (write->confirmed && !info->has_timer))
		bms_feed_watchdog(sw, info, write->ended);
	if (write->timer_end > sw->timer_end || (write->confirmed && !write->paused))
		sw->timer_end = write->timer_end;

	if (!write->confirmed) {
		sw->state = write->paused ? BMS_OPENING : bms_state_before_write(sw);
		return;
	}

	/* A chip may pause and yet refuse to forget its switches. */
	if (write->paused)
		sw->state = BMS_PAUSED;
	else
		bms_confirmed(sw, info, write);
}
EXPORT_SYMBOL_IF_KUNIT(bms_switches_written);

/* After each attempt to scan, which must go on for as long as the state is not BMS_OPEN */
void bms_switches_scanned(struct bms_switches *sw, const struct bms_chip_info *info,
			  bool answered, ktime_t now)
{
	if (!bms_switches_in_doubt(sw))
		return;

	sw->refusing_since = answered ? sw->refusing_since ?: now : 0;
	if (answered && !info->has_timer)
		sw->watchdog_end = KTIME_MAX;
	else if (sw->watchdog_end == KTIME_MAX)
		sw->watchdog_end = bms_watchdog_end(info, now);

	if (!sw->wanted && now >= max(sw->watchdog_end, sw->timer_end))
		*sw = (struct bms_switches){ .state = BMS_OPEN };
}
EXPORT_SYMBOL_IF_KUNIT(bms_switches_scanned);

/* The chip shows these switches closed, though no discharge is wanted on them. */
void bms_switches_found_closed(struct bms_switches *sw, const struct bms_chip_info *info,
			       u32 cells, ktime_t now)
{
	WRITE_ONCE(sw->maybe_on, sw->maybe_on | cells);
	sw->following &= ~cells;
	bms_feed_watchdog(sw, info, now);
	sw->state = BMS_OPENING;
}
EXPORT_SYMBOL_IF_KUNIT(bms_switches_found_closed);

/* Whether only starving its watchdog is left. That does not help while a longer timer runs. */
bool bms_switches_refused(const struct bms_switches *sw, const struct bms_chip_info *info,
			  ktime_t now)
{
	return sw->refusing_since && info->watchdog_ms &&
	       now >= ktime_add_ms(sw->refusing_since, BMS_REFUSAL_MS + info->switch_delay_ms) &&
	       sw->timer_end <= bms_watchdog_end(info, now);
}
EXPORT_SYMBOL_IF_KUNIT(bms_switches_refused);
