// SPDX-License-Identifier: GPL-2.0-only
/* Waking and enumerating a chain, and powering it down */

#include "max1785x.h"

#define MAX1785X_PREPARE_TRIES	4

static int max1785x_check_model(struct max1785x *max, unsigned int chip)
{
	u16 model = FIELD_GET(MAX1785X_MODEL, max->uart.regs[chip][MAX1785X_VERSION]);
	u32 pins = max->chain->chips[chip].used[BMS_PINS];

	if (model != MAX17852_MODEL && model != MAX17853_MODEL)
		return max1785x_refuse(max, "chip %u has the unknown model %03x\n", chip, model);
	if (model == MAX17852_MODEL && pins >> MAX17852_PINS)
		return max1785x_refuse(max, "chip %u is a MAX17852, which has no pin %d\n", chip,
				       fls(pins));
	if (model == MAX17852_MODEL)
		max->with_i2c |= BIT(chip);

	return 0;
}

/* A module may be replaced while the driver is bound, but none may turn up in another's place. */
static int max1785x_check_id(struct max1785x *max, unsigned int chip)
{
	u32 id = max1785x_id(max, chip);
	unsigned int other;

	if (!id || id == U32_MAX)
		return max1785x_refuse(max, "chip %u has no ID\n", chip);

	bms_for_each_chip(other, max->chain, ~BIT(chip)) {
		if (max->uart.chips & BIT(other) && id == max1785x_id(max, other))
			return max1785x_refuse(max, "chips %u and %u have the same ID\n", chip,
					       other);
		if (id == max->ids[other])
			return max1785x_refuse(max, "chip %u is now in place %u; bind again\n",
					       other, chip);
	}

	return 0;
}

static int max1785x_identify(struct max1785x *max)
{
	struct max1785x_uart *uart = &max->uart;
	unsigned int chip;
	int ret;

	max1785x_read(uart, uart->chips, MAX1785X_VERSION, 1);
	max1785x_read(uart, uart->chips, MAX1785X_ID1, MAX1785X_ID_REGISTERS);
	ret = max1785x_run(uart);
	if (ret)
		return ret;

	max->with_i2c = 0;
	bms_for_each_chip(chip, max->chain, uart->chips) {
		ret = max1785x_check_model(max, chip) ?: max1785x_check_id(max, chip);
		if (ret)
			return ret;
	}

	bms_for_each_chip(chip, max->chain, uart->chips)
		max->ids[chip] = max1785x_id(max, chip);

	return 0;
}

/* A chain that starts on the down path is numbered from the top, so the IDs set it right. */
static int max1785x_order_by_id(struct max1785x *max)
{
	struct max1785x_uart *uart = &max->uart;
	unsigned int chip;
	int ret;

	max1785x_read(uart, BIT(0), MAX1785X_ID1, MAX1785X_ID_REGISTERS);
	ret = max1785x_run(uart);
	if (ret)
		return ret;

	if (max1785x_id(max, 0) != max->ids[0])
		bms_for_each_chip(chip, max->chain, uart->chips)
			uart->addresses[chip] = uart->devices - 1 - uart->addresses[chip];

	return max1785x_confirm_path(max);
}

static void max1785x_address_in_order(struct max1785x *max)
{
	unsigned int chip;

	for (chip = 0; chip < BMS_MAX_CHIPS; chip++)
		max->uart.addresses[chip] = chip;
}

/* Unlock the monitors' addresses and give out new ones. Returns as max1785x_count(). */
static int max1785x_renumber(struct max1785x *max)
{
	max1785x_write_all(&max->uart, MAX1785X_ADDRESS, MAX1785X_ADDRUNLOCK);

	return max1785x_count(&max->uart, MAX1785X_HELLOALL);
}

/*
 * A monitor that has stayed awake, or has heard a damaged HELLOALL, keeps its
 * address and may not count itself. So a count that surprises is taken again.
 * Returns it, or an error. 0 is 32 monitors, or ones that stay locked.
 */
static int max1785x_enumerate(struct max1785x *max, bool first_try)
{
	unsigned int expected = max->probed_devices ?: max->chain->num_chips;
	int count;

	max1785x_set_devices(max, 0);
	max1785x_address_in_order(max);

	count = first_try ? max1785x_count(&max->uart, MAX1785X_HELLOALL) : 0;
	if (count != expected)
		count = max1785x_renumber(max) ?: max(count, 0);

	if (count > BMS_MAX_CHIPS)
		return max1785x_refuse(max, "%d monitors answer; allowed: 1 to %d\n", count,
				       BMS_MAX_CHIPS);
	if (count > 0 && max->probed_devices && count != expected && count != max->chain->num_chips)
		return max1785x_refuse(max, "%d monitors answer, not %u as before\n", count,
				       expected);

	return count;
}

/* Check and configure monitors that have their addresses. */
static int max1785x_set_up(struct max1785x *max)
{
	struct max1785x_uart *uart = &max->uart;
	int ret;

	/* Monitors that have stayed awake still show their last scan. */
	max->scan_in_doubt = true;
	max->failures = 0;
	max->turn = 0;
	max->switches_known = 0;

	max1785x_write_all(uart, MAX1785X_STATUS2, 0);
	max1785x_write_all(uart, MAX1785X_STATUS1, 0);
	ret = max1785x_run(uart);
	if (!ret && max->path == MAX1785X_DOWN)
		ret = max1785x_order_by_id(max);

	ret = ret ?: max1785x_identify(max) ?: max1785x_configure(max);
	if (ret)
		return ret;

	/* Alerts may have latched while the supplies rose. A lasting one comes back. */
	max1785x_clear_status(max, uart->chips);
	ret = max1785x_run(uart);
	uart->checks = 0;

	return ret;
}

static int max1785x_prepare(struct max1785x *max, unsigned int count)
{
	u16 config = MAX1785X_ALIVECNTEN | (max->path == MAX1785X_UP ? MAX1785X_UARTHOST : 0) |
		     (max->bridges[MAX1785X_DOWN] ? MAX1785X_UARTCFG : 0);
	struct max1785x_uart *uart = &max->uart;
	int ret;

	/* This must come first: at power-up a looped-back monitor would serve each read twice. */
	max1785x_set_devices(max, 0);
	max1785x_write_all(uart, MAX1785X_DEVCFG1, config);
	ret = max1785x_run(uart);
	if (ret)
		return ret;

	max1785x_set_devices(max, count);

	return max1785x_set_up(max);
}

static int max1785x_wake_path(struct max1785x *max, enum max1785x_path path)
{
	int ret = max17841_power_on(max->bridges[path], max->uart.baud);

	if (ret)
		return ret;

	max->chain->rest_ms = max->power_down_ms;
	if (max->internal_loopback)
		return 0;

	/* There may be more monitors than are described. */
	return max17841_wake_ring(max->bridges[path], (BMS_MAX_CHIPS + 1) * MAX1785X_WAKE_US);
}

/* Both rings are woken, so that monitors beyond a later break still get a keep-alive. */
static int max1785x_wake(struct max1785x *max)
{
	int up_error, down_error;

	/* A try that gets no further than the bridge leaves the monitors off. */
	max->chain->rest_ms = 0;
	max1785x_use_path(max, MAX1785X_UP);
	up_error = max1785x_wake_path(max, MAX1785X_UP);
	if (!max->bridges[MAX1785X_DOWN])
		return up_error;

	down_error = max1785x_wake_path(max, MAX1785X_DOWN);
	if (down_error && down_error != max->down_error)
		dev_warn(max->chain->dev, "the down path has failed: %s\n",
			 max1785x_strerror(down_error));
	max->down_error = down_error;

	/* Monitors that have stayed awake may still take writes from the other path. */
	up_error = up_error ?: max1785x_claim_path(max);

	/* Only the up path can tell in which order the chips are. */
	if (!up_error || down_error || !max->probed_devices)
		return up_error;

	dev_warn_ratelimited(max->chain->dev, "starting on the down path: %s\n",
			     max1785x_strerror(up_error));
	max1785x_use_path(max, MAX1785X_DOWN);

	return max1785x_claim_path(max);
}

static int max1785x_report_resets(struct max1785x *max)
{
	struct max1785x_uart *uart = &max->uart;
	int ret;

	if (!max->chain->awake)
		return 0;

	max1785x_read(uart, uart->chips, MAX1785X_STATUS1, 1);
	ret = max1785x_run(uart);
	if (!ret)
		bms_report_reset(max->chain, max1785x_matching(uart, MAX1785X_STATUS1,
							       MAX1785X_ALRTRST, MAX1785X_ALRTRST));

	return ret;
}

/* Start as much of a chain with internal loop-back as can be reached. All its switches open. */
int max1785x_close_ring(struct max1785x *max)
{
	unsigned int tries = MAX1785X_PREPARE_TRIES;
	int ret;

	max1785x_address_in_order(max);
	if (max->maybe_running)
		max1785x_write_blindly(&max->uart, MAX1785X_BALCTRL, 0);

	do {
		ret = max1785x_find_top(max);
		if (ret)
			return ret;

		ret = max1785x_report_resets(max) ?: max1785x_set_up(max) ?:
		      max1785x_confirm_addresses(max);
		/* The set-up clears the flag of a monitor that has reset since the look. */
		if (ret)
			bms_report_possible_reset(max->chain, U32_MAX);
	} while (ret && ret != -EMEDIUMTYPE && --tries);
	if (ret)
		return ret;

	/* The chips behind a break confirm nothing, and get their settings before they return. */
	max->maybe_running = 0;
	max->ring_open = false;
	max1785x_note_break(max, max->uart.devices);

	return 0;
}

static int max1785x_cold_start(struct max1785x *max)
{
	unsigned int try;
	int count, ret;

	max->maybe_running = 0;
	ret = max1785x_wake(max);
	if (ret)
		return ret;

	if (max->internal_loopback) {
		max1785x_set_devices(max, 0);
		return max1785x_close_ring(max);
	}

	/* The count has no PEC, but alive counters check it. Giving up costs a power cycle. */
	for (try = 0; try < MAX1785X_PREPARE_TRIES; try++) {
		count = max1785x_enumerate(max, !try);
		ret = count < 0 ? count :
		      max1785x_prepare(max, count ?: max->probed_devices ?: BMS_MAX_CHIPS);
		if (!ret || ret == -EMEDIUMTYPE)
			return ret;
	}

	return !count && ret == -ENXIO && !max->probed_devices ? -EALREADY : ret;
}

/* The monitors are still numbered, and the bridge is checked as before any other start. */
static int max1785x_warm_start(struct max1785x *max)
{
	int ret = max17841_flush(max->uart.bridge);

	if (ret)
		return ret;

	ret = max->ring_open ? 0 : max1785x_configure(max);

	return max1785x_ring_lost(max, ret) ? max1785x_close_ring(max) : ret;
}

int max1785x_start(struct bms_chain *chain)
{
	struct max1785x *max = chain->priv;
	int ret;

	ret = chain->awake ? max1785x_warm_start(max) : max1785x_cold_start(max);
	if (ret)
		return chain->awake ? max1785x_recover(max, ret) : max1785x_complain(max, ret);

	max->probed_devices = max->probed_devices ?: max->uart.devices;

	return max->uart.devices;
}

void max1785x_stop(struct bms_chain *chain)
{
	struct max1785x *max = chain->priv;
	enum max1785x_path path;

	if (max->maybe_running) {
		max1785x_write_blindly(&max->uart, MAX1785X_BALCTRL, 0);
		max->maybe_running = 0;
	}

	for (path = 0; path < MAX1785X_PATHS; path++)
		if (max->bridges[path])
			max17841_power_off(max->bridges[path]);
}
