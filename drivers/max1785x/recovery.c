// SPDX-License-Identifier: GPL-2.0-only
/* What follows an error: another try, the other path, or a power cycle */

#include "max1785x.h"

static const char *const max1785x_path_names[MAX1785X_PATHS] = { "up", "down" };

/* Addressed commands serve the down path, on which the order of a READALL is not certain. */
void max1785x_use_path(struct max1785x *max, enum max1785x_path path)
{
	max->path = path;
	max->uart.bridge = max->bridges[path];
	max->uart.addressed_only = path == MAX1785X_DOWN ||
				   max->uart.devices > MAX1785X_READALL_DEVICES;
}

/* Whether every chip answers on this path, in its own place, and takes writes from it */
int max1785x_confirm_path(struct max1785x *max)
{
	u16 host = max->path == MAX1785X_UP ? MAX1785X_UARTHOST : 0;
	struct max1785x_uart *uart = &max->uart;
	unsigned int chip;
	int ret;

	max1785x_read(uart, uart->chips, MAX1785X_DEVCFG1, 1);
	max1785x_read(uart, uart->chips, MAX1785X_ID1, MAX1785X_ID_REGISTERS);
	ret = max1785x_run(uart);
	if (ret)
		return ret;

	bms_for_each_chip(chip, max->chain, uart->chips)
		if (max1785x_id(max, chip) != max->ids[chip])
			return max1785x_refuse(max, "chip %u has another ID on the %s path\n", chip,
					       max1785x_path_names[max->path]);

	return max1785x_matching(uart, MAX1785X_DEVCFG1, MAX1785X_UARTHOST, host) == uart->chips ?
	       0 : -EREMOTEIO;
}

int max1785x_claim_path(struct max1785x *max)
{
	int ret = max1785x_count(&max->uart, max->path == MAX1785X_UP ? MAX1785X_UPHOST :
									 MAX1785X_DOWNHOST);

	return min(ret, 0);
}

static bool max1785x_change_path(struct max1785x *max, int error)
{
	enum max1785x_path old = max->path, new = !old;

	if (!max->bridges[new])
		return false;

	max1785x_use_path(max, new);
	if (max17841_flush(max->uart.bridge) || max1785x_claim_path(max) ||
	    max1785x_confirm_path(max)) {
		max1785x_use_path(max, old);
		return false;
	}

	dev_warn_ratelimited(max->chain->dev, "going on over the %s path: %s\n",
			     max1785x_path_names[new], max1785x_strerror(error));
	max->failures = 0;
	bms_report_recovery(max->chain);

	return true;
}

/* Say what is wrong, once for as long as it stays the same. */
int max1785x_complain(struct max1785x *max, int error)
{
	if (error && error != max->last_error && error != -EMEDIUMTYPE)
		dev_err_ratelimited(max->chain->dev, "%s\n", max1785x_strerror(error));
	max->last_error = error;

	return error;
}

/* A monitor that has reset has lost its address, so it is the one that does not answer. */
static bool max1785x_find_reset(struct max1785x *max)
{
	struct max1785x_uart *uart = &max->uart;
	unsigned int chip;
	u32 lost = 0;

	bms_for_each_chip(chip, max->chain, uart->chips & ~BIT(0)) {
		max1785x_read(uart, BIT(chip), MAX1785X_STATUS1, 1);
		if (max1785x_run(uart) == -ENXIO)
			lost |= BIT(chip);
	}

	/* All that have reset answer as address 0, so an error there tells only if no other has. */
	if (!lost) {
		max1785x_read(uart, BIT(0), MAX1785X_STATUS1, 1);
		if (max1785x_run(uart) || uart->regs[0][MAX1785X_STATUS1] & MAX1785X_ALRTRST)
			lost = BIT(0);
	}

	bms_report_reset(max->chain, lost);

	return lost;
}

/* Decide what follows a scan; returns what to tell the core. */
int max1785x_recover(struct max1785x *max, int error)
{
	if (!error) {
		max->failures = 0;
		return max1785x_complain(max, 0);
	}

	/* The bridge keeps the ring awake meanwhile. */
	if (error == -EIO) {
		max1785x_complain(max, error);
		return -ENOTCONN;
	}

	/* One failure may be one flipped bit in a message that could not be repeated. */
	if (error == -EINTR || ++max->failures == 1)
		return error;

	if (error != -ENXIO && error != -ETIME && max1785x_change_path(max, error))
		return error;

	max1785x_complain(max, error);
	if (error == -ENXIO)
		return max1785x_find_reset(max) ? -ERESTART : error;

	return error == -ETIMEDOUT || error == -ECONNRESET ? -ERESTART : error;
}

ssize_t max1785x_path_show(struct bms_chain *chain, const struct bms_attribute *attribute,
			   unsigned int chip, unsigned int cell, char *page)
{
	const struct max1785x *max = chain->priv;

	return sysfs_emit(page, "%s\n", max1785x_path_names[max->path]);
}
