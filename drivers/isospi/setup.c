// SPDX-License-Identifier: GPL-2.0-only
/* An isoSPI chip acknowledges no write, so each is read back, and repeated if need be. */

#include <linux/bitops.h>
#include <linux/export.h>

#include "setup.h"

/* A write could hide a reset, and with it that the watchdog has ended a discharge. */
static u32 isospi_intact_chips(struct isospi_setup *setup)
{
	struct bms_chain *chain = setup->link->chain;
	u32 intact;

	if (!setup->configured)
		return 0;

	intact = setup->ops->look_for_resets(chain);
	/* The host may have stalled just after that. */
	if (isospi_may_be_asleep(setup->link))
		intact = setup->ops->look_for_resets(chain);

	return intact;
}

/* Before a write that would hide a reset of @chips: end their discharges. */
void isospi_give_up(struct isospi_setup *setup, u32 chips)
{
	unsigned int chip;

	bms_for_each_chip(chip, setup->link->chain, chips)
		setup->dcc[chip] = 0;
	bms_report_possible_reset(setup->link->chain, chips);
}
EXPORT_SYMBOL_NS_GPL(isospi_give_up, BMS_NAMESPACE);

static u32 isospi_write_once(struct isospi_setup *setup, bool mute_only)
{
	struct bms_chain *chain = setup->link->chain;
	u32 intact = 0, confirmed;

	if (!mute_only) {
		/* A chip that does not answer may have reset, and still hear the write. */
		intact = isospi_intact_chips(setup);
		isospi_give_up(setup, ~setup->configured);
	}

	/* In this order no switch closes that should not, even for a moment. */
	if (setup->can_mute && setup->paused)
		isospi_queue_command(setup->link, ISOSPI_MUTE);
	if (!mute_only)
		setup->ops->queue_write(chain, intact);
	if (setup->can_mute && !setup->paused)
		isospi_queue_command(setup->link, ISOSPI_UNMUTE);

	confirmed = setup->ops->verify(chain, mute_only);
	if (!mute_only)
		setup->unsure = 0;
	setup->unsure |= bms_all_chips(chain) & ~confirmed;

	return confirmed;
}

static u32 isospi_write(struct isospi_setup *setup, bool mute_only)
{
	u32 confirmed = isospi_write_once(setup, mute_only);
	unsigned int attempt;

	for (attempt = 1; attempt < ISOSPI_ATTEMPTS && setup->alive & ~confirmed; attempt++)
		confirmed = isospi_write_once(setup, false);

	return confirmed;
}

/* Write the whole configuration; returns the chips that confirm it. */
u32 isospi_write_config(struct isospi_setup *setup)
{
	return isospi_write(setup, false);
}
EXPORT_SYMBOL_NS_GPL(isospi_write_config, BMS_NAMESPACE);

/* Change the configuration of a running chain; returns the chips that are still configured. */
u32 isospi_configure(struct isospi_setup *setup)
{
	u32 confirmed = isospi_write_config(setup);

	setup->configured &= confirmed;

	return setup->configured;
}
EXPORT_SYMBOL_NS_GPL(isospi_configure, BMS_NAMESPACE);

/* As &bms_ops.set_switches. With @changed, something else needs a full write too. */
u32 isospi_set_switches(struct isospi_setup *setup, bool paused, bool changed)
{
	struct bms_chain *chain = setup->link->chain;
	unsigned int chip;

	for (chip = 0; chip < chain->num_chips; chip++) {
		u32 dcc = paused && !setup->can_mute ? 0 : chain->chips[chip].switches;

		changed |= setup->dcc[chip] != dcc || (dcc && !(setup->configured & BIT(chip)));
		setup->dcc[chip] = dcc;
	}

	/* Anything but a pause or its end may be a repeat for a chip that missed a write. */
	changed |= paused == setup->paused || setup->unsure;
	setup->paused = paused;

	return isospi_write(setup, setup->can_mute && !changed);
}
EXPORT_SYMBOL_NS_GPL(isospi_set_switches, BMS_NAMESPACE);
