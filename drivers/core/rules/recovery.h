/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_RULES_RECOVERY_H
#define BMS_RULES_RECOVERY_H

#include "../bms.h"

struct bms_recovery {
	unsigned int error_limit;
	unsigned int quiet_ms;
	unsigned int errors;
	unsigned int backoff_ms;
	ktime_t last_error;
	ktime_t retry_at;
};

void bms_recovery_back_off(struct bms_recovery *recovery, ktime_t from);
bool bms_recovery_needs_reset(struct bms_recovery *recovery, int error, bool any_healthy,
			      bool switches_open, ktime_t now);

#endif
