// SPDX-License-Identifier: GPL-2.0-only
/* What follows an error: another try, the other path, a shorter ring, or a power cycle */

#include "max1785x.h"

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

/* Decide what follows a scan or a failed repair; returns what to tell the core. */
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
	if (!max->ring_open && (error == -EINTR || ++max->failures == 1))
		return error;

	if (max1785x_ring_lost(max, error))
		return -EAGAIN;

	if (error != -ENXIO && error != -ETIME && max1785x_change_path(max, error))
		return error;

	max1785x_complain(max, error);
	if (error == -ENXIO)
		return max1785x_find_reset(max) ? -ERESTART : error;

	return error == -ETIMEDOUT || error == -ECONNRESET ? -ERESTART : error;
}
