// SPDX-License-Identifier: GPL-2.0-only
/* Starting and stopping an LTC681x chain, and saying at probe why a chip did not start */

#include <linux/bitops.h>
#include <linux/device.h>

#include "ltc681x.h"

#define LTC681X_REFUP_US	4400
/* All pins of an LTC6813 at 26 Hz, with the reference off */
#define LTC681X_LONGEST_MS	365

/* Other software may have left a self-test running, whose pattern would pass for a cell. */
static void ltc681x_await_idle(struct ltc681x *ltc)
{
	if (ltc681x_may_be_converting(ltc))
		isospi_sleep_until(&ltc->link, ktime_add_ms(ktime_get(), LTC681X_LONGEST_MS));
}

static void ltc681x_explain_failure(struct ltc681x *ltc)
{
	unsigned long refusing = ltc->refusing, damaged, silent;
	struct device *dev = ltc->chain->dev;

	if (ltc->bus_error) {
		dev_warn(dev, "the SPI controller fails: %pe\n", ERR_PTR(ltc->bus_error));
		return;
	}

	damaged = ltc->reply.damaged & ~ltc->setup.alive;
	silent = bms_all_chips(ltc->chain) & ~ltc->setup.alive & ~damaged;
	if (silent)
		dev_warn(dev, "chip %*pbl does not answer: check its supply and cable\n",
			 BMS_MAX_CHIPS, &silent);
	if (damaged)
		dev_warn(dev, "chip %*pbl answers with bad PECs: check the SPI mode, clock and cable\n",
			 BMS_MAX_CHIPS, &damaged);
	if (refusing)
		dev_warn(dev, "chip %*pbl answers, but does not keep its configuration\n",
			 BMS_MAX_CHIPS, &refusing);
}

int ltc681x_start(struct bms_chain *chain)
{
	struct ltc681x *ltc = chain->priv;
	bool goes_on = false;
	u32 running;
	int found;

	isospi_force_wake(&ltc->link, ISOSPI_FROM_SLEEP);
	ltc->setup.alive = bms_all_chips(chain);
	if (!ltc->probed)
		ltc681x_await_idle(ltc);
	if (!chain->awake) {
		ltc681x_default_config(ltc, true);
		goes_on = ltc681x_chain_goes_on(ltc);
		/* S control, left by other software, can close a switch too. */
		if (ltc->part->has_redundancy)
			isospi_queue_command(&ltc->link, LTC681X_CLRSCTRL);
	}

	running = ltc->setup.configured;
	ltc->setup.configured = isospi_write_config(&ltc->setup);
	ltc->refusing = ltc->setup.alive & ~ltc->setup.configured;
	found = hweight32(ltc->setup.configured) + goes_on;
	if (!ltc->probed)
		ltc681x_explain_failure(ltc);
	ltc->probed = true;

	bms_report_reset(chain, ltc->setup.lost);
	ltc681x_forget_health(ltc, ~running | ltc->setup.lost);
	ltc->setup.lost = 0;
	memset(ltc->held, 0, sizeof(ltc->held));
	if (!ltc->setup.configured)
		return found;

	isospi_sleep_until(&ltc->link, ktime_add_us(ktime_get(), LTC681X_REFUP_US));
	/* Here it does not make a stream's second scan late. */
	if (!chain->awake) {
		memset(ltc->results.fresh, 0, sizeof(ltc->results.fresh));
		ltc681x_outdate_health(ltc);
		ltc681x_check_health(ltc, ltc->setup.configured, true, U64_MAX);
	}

	return found;
}

/* With the reference off and no more commands, the chips' watchdogs put them to sleep. */
void ltc681x_stop(struct bms_chain *chain)
{
	struct ltc681x *ltc = chain->priv;

	ltc681x_default_config(ltc, false);
	isospi_write_config(&ltc->setup);
}
