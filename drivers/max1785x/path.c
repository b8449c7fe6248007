// SPDX-License-Identifier: GPL-2.0-only
/* Which ring is in use, up or down, and how long it is */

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

void max1785x_set_devices(struct max1785x *max, unsigned int devices)
{
	max->uart.devices = devices;
	max->uart.chips = bms_all_chips(max->chain) & (BIT_ULL(devices) - 1);
	max1785x_use_path(max, max->path);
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

bool max1785x_change_path(struct max1785x *max, int error)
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

ssize_t max1785x_path_show(struct bms_chain *chain, const struct bms_attribute *attribute,
			   unsigned int chip, unsigned int cell, char *page)
{
	const struct max1785x *max = chain->priv;

	return sysfs_emit(page, "%s\n", max1785x_path_names[max->path]);
}
