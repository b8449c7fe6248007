/* SPDX-License-Identifier: GPL-2.0-only */
/* Writing an isoSPI chain's configuration and switches, and which chips are known to hold them */
#ifndef BMS_ISOSPI_SETUP_H
#define BMS_ISOSPI_SETUP_H

#include "isospi.h"

#define ISOSPI_ATTEMPTS		3

/**
 * struct isospi_setup_ops - what differs between chip families
 * @look_for_resets: Read whatever shows a reset, and pass those to isospi_lose().
 *	Returns the chips that answer and are still configured.
 * @queue_write: Queue the whole configuration. Only the chips in @discharging
 *	get their &isospi_setup.dcc; the others get open switches.
 * @verify: Send what is queued and read it back; with @mute_only, at least the
 *	mute state. Returns the chips that are as they should be.
 */
struct isospi_setup_ops {
	u32 (*look_for_resets)(struct bms_chain *chain);
	void (*queue_write)(struct bms_chain *chain, u32 discharging);
	u32 (*verify)(struct bms_chain *chain, bool mute_only);
};

/**
 * struct isospi_setup - the state of a chain's configuration
 * @ops: set by the driver
 * @link: likewise
 * @can_mute: likewise: the part has MUTE and UNMUTE
 * @alive: chips that are worth a retry; kept by the driver
 * @configured: chips that are known to hold the configuration
 * @lost: chips that were found reset, and are not yet reported
 * @dcc: the switches that each chip should have in its configuration
 * @paused: all switches should be open for now
 * @unsure: chips that have missed a write, and have confirmed no full one since
 */
struct isospi_setup {
	const struct isospi_setup_ops *ops;
	struct isospi_link *link;
	bool can_mute;
	u32 alive;
	u32 configured;
	u32 lost;
	u32 dcc[BMS_MAX_CHIPS];
	bool paused;
	u32 unsure;
};

static inline bool isospi_is_muted(const struct isospi_setup *setup)
{
	return setup->can_mute && setup->paused;
}

/* These chips have been found reset. */
static inline void isospi_lose(struct isospi_setup *setup, u32 chips)
{
	setup->lost |= setup->configured & chips;
	setup->configured &= ~chips;
}

/* For a start from sleep, or a stop: the next write opens all switches. */
static inline void isospi_forget(struct isospi_setup *setup)
{
	setup->configured = 0;
	setup->lost = 0;
	setup->paused = false;
}

void isospi_give_up(struct isospi_setup *setup, u32 chips);
u32 isospi_write_config(struct isospi_setup *setup);
u32 isospi_configure(struct isospi_setup *setup);
u32 isospi_set_switches(struct isospi_setup *setup, bool paused, bool changed);

#endif
