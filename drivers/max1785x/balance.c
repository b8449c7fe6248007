// SPDX-License-Identifier: GPL-2.0-only
/* Manual balancing. Keep-alive runs without the host, so only the chip's timer guards it. */

#include "max1785x.h"

#define MAX1785X_BALANCE	(FIELD_PREP(MAX1785X_CBMODE, MAX1785X_CBMODE_SECONDS) | \
				 MAX1785X_CBDUTY | MAX1785X_CBTEMPEN)
#define MAX1785X_RUNNING	FIELD_PREP(MAX1785X_CBACTIVE, MAX1785X_CBACTIVE_RUNNING)

/* Change masks with the mode off, so that no two neighbours overlap and none closes unchecked. */
static void max1785x_load_switches(struct max1785x *max, u32 chips)
{
	const struct bms_chip *wanted = max->chain->chips;
	struct max1785x_uart *uart = &max->uart;
	unsigned int chip;

	max->switches_known &= ~chips;
	max1785x_write(uart, chips, MAX1785X_BALCTRL, 0);
	bms_for_each_chip(chip, max->chain, chips)
		max1785x_write(uart, BIT(chip), MAX1785X_BALSWCTRL, wanted[chip].switches);
	max1785x_read(uart, chips, MAX1785X_BALSWCTRL, 1);
	if (max1785x_run(uart))
		return;

	bms_for_each_chip(chip, max->chain, chips) {
		max->switches[chip] = uart->regs[chip][MAX1785X_BALSWCTRL] & MAX1785X_ALL_CELLS;
		if (max->switches[chip] == wanted[chip].switches)
			max->switches_known |= BIT(chip);
	}
}

static void max1785x_start_balancing(struct max1785x *max, u32 chips)
{
	unsigned int chip;

	if (max->chain_break == MAX1785X_NO_BREAK) {
		max1785x_write(&max->uart, chips, MAX1785X_BALCTRL, MAX1785X_BALANCE);
		return;
	}

	/* If only their replies are cut off, the chips behind the break would obey a WRITEALL. */
	bms_for_each_chip(chip, max->chain, chips)
		max1785x_write_one(&max->uart, chip, MAX1785X_BALCTRL, MAX1785X_BALANCE);
}

/* Returns 0 or an error of the ring, and in any case the chips that have @confirmed. */
static int max1785x_write_switches(struct max1785x *max, bool paused, u32 *confirmed)
{
	struct max1785x_uart *uart = &max->uart;
	struct bms_chain *chain = max->chain;
	u32 closing = 0, changed = 0, running, stopping;
	unsigned int chip;
	int ret;

	bms_for_each_chip(chip, chain, paused ? 0 : uart->chips) {
		if (!chain->chips[chip].switches)
			continue;

		closing |= BIT(chip);
		if (max->switches[chip] != chain->chips[chip].switches)
			changed |= BIT(chip);
	}

	changed |= closing & ~max->switches_known;
	if (changed)
		max1785x_load_switches(max, changed);

	/* Any write of a mode restarts the timer, which an unconfigured chip may not have. */
	running = max->configured ? closing & max->switches_known : 0;
	stopping = max->maybe_running & ~running;
	max->maybe_running |= running;
	max1785x_write(uart, stopping, MAX1785X_BALCTRL, 0);
	max1785x_start_balancing(max, running);
	max1785x_read(uart, running | stopping, MAX1785X_BALCTRL, 1);
	ret = max1785x_run(uart);
	if (!ret) {
		max->maybe_running &= ~(stopping & max1785x_matching(uart, MAX1785X_BALCTRL,
								     MAX1785X_CBMODE, 0));
		running &= max1785x_matching(uart, MAX1785X_BALCTRL, U16_MAX,
					     MAX1785X_RUNNING | MAX1785X_BALANCE);
	} else {
		/* A batch ends at its first error, which must keep no switch closed. */
		max1785x_write_blindly(uart, MAX1785X_BALCTRL, 0);
		running = 0;
	}

	*confirmed = running | (uart->chips & ~closing & ~max->maybe_running);

	return ret;
}

u32 max1785x_set_switches(struct bms_chain *chain, bool paused)
{
	struct max1785x *max = chain->priv;
	u32 confirmed = 0;
	int ret = 0;

	if (max->ring_open)
		max1785x_write_blindly(&max->uart, MAX1785X_BALCTRL, 0);
	else
		ret = max1785x_write_switches(max, paused, &confirmed);

	if (!max1785x_ring_lost(max, ret) || !paused)
		return confirmed;

	/*
	 * A chip that misses a pause loses its discharges, so find those that are left. Other
	 * writes may come in the middle of a scan, whose ring must not change.
	 */
	return max1785x_complain(max, max1785x_close_ring(max)) ? 0 : max->uart.chips;
}
