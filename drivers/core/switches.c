// SPDX-License-Identifier: GPL-2.0-only
/*
 * What is known of the switches. One counts as closed from the first write that
 * may have closed it until its chip confirms that it is open, or stays out of
 * reach until its own timer has run out. For that long the chain keeps trying.
 */

#include <linux/bitops.h>
#include <linux/export.h>

#include "core.h"

/* A chip that answers gets this long to open a switch. */
#define BMS_REFUSAL_MS		300

/* Needs no lock. */
bool bms_may_be_discharging(const struct bms_input *cell)
{
	return bms_is_balanced(cell) ||
	       READ_ONCE(cell->string->core->balance.maybe_on[cell->chip]) & BIT(cell->index);
}

/* The chips with a discharge that has ended, but whose switch may still be closed */
u32 bms_opening_chips(const struct bms_core *core)
{
	unsigned int chip;
	u32 chips = 0;

	for (chip = 0; chip < core->chain.num_chips; chip++)
		if (core->balance.maybe_on[chip] & ~core->balance.wanted[chip])
			chips |= BIT(chip);

	return chips;
}

/* The latest end of the watchdog, if the next write of the switches cannot reach the chip */
static ktime_t bms_watchdog_end(const struct bms_core *core)
{
	const struct bms_chip_info *info = core->chain.info;

	if (!info->watchdog_ms)
		return KTIME_MAX;

	/* Until that write, other traffic may still feed it. */
	return ktime_add_ms(ktime_get(),
			    info->watchdog_ms + (info->has_timer ? 0 : BMS_REFRESH_MS));
}

/* Write &bms_chip.switches, which closes some on the chips of @closing. */
void bms_switches_set(struct bms_core *core, u32 closing)
{
	u32 armed = closing | core->balance.held, confirmed;
	struct bms_chain *chain = &core->chain;
	ktime_t watchdog_end;
	unsigned int chip;

	/* A muted chip remembers its switches, and closes them again if it misses a change. */
	if (core->balance.paused) {
		core->balance.held |= core->balance.maybe_closed;
	} else {
		core->balance.maybe_closed |= armed;
		core->balance.held = 0;
	}

	for (chip = 0; chip < chain->num_chips; chip++) {
		chain->chips[chip].timer_end = 0;
		WRITE_ONCE(core->balance.maybe_on[chip],
			   core->balance.maybe_on[chip] | core->balance.wanted[chip]);
	}

	confirmed = chain->info->ops->set_switches(chain, core->balance.paused);
	core->balance.maybe_closed &= closing | ~confirmed;
	core->balance.unconfirmed = core->balance.maybe_closed & ~confirmed;
	core->balance.changed = ktime_get();
	if (!core->balance.unconfirmed)
		core->balance.refusing_since = 0;

	watchdog_end = bms_watchdog_end(core);
	for (chip = 0; chip < chain->num_chips; chip++) {
		ktime_t *open_by = &core->balance.open_by[chip];

		if (!((core->balance.unconfirmed | core->balance.held) & BIT(chip))) {
			WRITE_ONCE(core->balance.maybe_on[chip], core->balance.wanted[chip]);
			*open_by = 0;
		}
		if (armed & BIT(chip))
			*open_by = max3(*open_by, watchdog_end, chain->chips[chip].timer_end);
	}
}

/* For a chip that follows late: these switches were taken to be open, but are not. */
void bms_report_still_closed(struct bms_chain *chain, unsigned int chip, u32 cells)
{
	struct bms_core *core = to_bms_core(chain);

	WRITE_ONCE(core->balance.maybe_on[chip], core->balance.maybe_on[chip] | cells);
	core->balance.maybe_closed |= BIT(chip);
	core->balance.unconfirmed |= BIT(chip);
	core->balance.open_by[chip] = bms_watchdog_end(core);
}
EXPORT_SYMBOL_NS_GPL(bms_report_still_closed, BMS_NAMESPACE);

static u32 bms_refusing_chips(const struct bms_core *core)
{
	return core->balance.unconfirmed & core->recovery.responding;
}

/* A chip that hears us, yet keeps a switch closed, also keeps its watchdog fed. */
static void bms_check_refusal(struct bms_core *core)
{
	ktime_t now = ktime_get(), watchdog_end = bms_watchdog_end(core);
	const struct bms_chip_info *info = core->chain.info;
	unsigned int chip;
	u32 refusing = 0;

	/* Silence does not help while a longer timer holds the switch. */
	bms_for_each_chip(chip, &core->chain, bms_refusing_chips(core))
		if (core->balance.open_by[chip] <= watchdog_end)
			refusing |= BIT(chip);

	if (!refusing || !core->chain.awake || !info->watchdog_ms) {
		core->balance.refusing_since = 0;
		return;
	}

	if (!core->balance.refusing_since)
		core->balance.refusing_since = now;
	if (ktime_ms_delta(now, core->balance.refusing_since) <
	    BMS_REFUSAL_MS + info->switch_delay_ms)
		return;

	bms_fall_silent(core);
	core->balance.refusing_since = 0;
	if (info->has_timer)
		return;

	bms_for_each_chip(chip, &core->chain, refusing)
		core->balance.open_by[chip] = core->recovery.silent_until;
	core->balance.maybe_closed &= ~refusing;
	core->balance.unconfirmed &= ~refusing;
}

/* Follow up the switches that are opening; returns when it must be called again. */
ktime_t bms_switches_work(struct bms_core *core)
{
	ktime_t next = KTIME_MAX;
	unsigned int chip;

	bms_check_refusal(core);

	bms_for_each_chip(chip, &core->chain, bms_opening_chips(core)) {
		if (ktime_get() < core->balance.open_by[chip])
			next = min(next, core->balance.open_by[chip]);
		else if (!(bms_refusing_chips(core) & BIT(chip)))
			WRITE_ONCE(core->balance.maybe_on[chip], core->balance.wanted[chip]);
	}

	return next;
}
