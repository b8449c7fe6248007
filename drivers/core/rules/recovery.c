// SPDX-License-Identifier: GPL-2.0-only
/* When to try a failing chain again, and when to reset it */

#include "recovery.h"

#define BMS_MIN_BACKOFF_MS	5
/* Short enough for data to be back within 100 ms of a fault's end */
#define BMS_MAX_BACKOFF_MS	10

void bms_recovery_back_off(struct bms_recovery *recovery, ktime_t from)
{
	recovery->backoff_ms = clamp_t(unsigned int, 2 * recovery->backoff_ms, BMS_MIN_BACKOFF_MS,
				       BMS_MAX_BACKOFF_MS);
	recovery->retry_at = ktime_add_ms(from, recovery->backoff_ms);
}
EXPORT_SYMBOL_IF_KUNIT(bms_recovery_back_off);

/* Count the outcome of &bms_ops.scan. */
bool bms_recovery_needs_reset(struct bms_recovery *recovery, int error, bool any_healthy,
			      bool switches_open, ktime_t now)
{
	/* A reset does not mend the host's bus, but it may be the only way to open a switch. */
	if (error == -ENOTCONN && switches_open)
		return false;

	if (error && (error != -EAGAIN || !any_healthy)) {
		recovery->last_error = now;
		return ++recovery->errors >= READ_ONCE(recovery->error_limit);
	}

	/* Only a good scan clears the count, so a chain that fails slowly is reset too. */
	if (ktime_ms_delta(now, recovery->last_error) >= READ_ONCE(recovery->quiet_ms))
		recovery->errors = 0;
	if (!error) {
		recovery->backoff_ms = 0;
		recovery->retry_at = 0;
	}

	return false;
}
EXPORT_SYMBOL_IF_KUNIT(bms_recovery_needs_reset);
