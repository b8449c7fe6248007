/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef SELFTESTS_BATTERY_H
#define SELFTESTS_BATTERY_H

#include "pack.h"

#define MINUTE_MS	60e3
/* Twice five minutes: the first may start from a conversion that straddles the last step. */
#define REST_MS		(10.1 * MINUTE_MS)

static inline const char *supply_file(const char *supply, const char *name)
{
	return text_of("/sys/class/power_supply/%s/%s", supply, name);
}

/* All three properties fail to read, with @error. */
static inline void check_no_charge(const char *supply, int error)
{
	static const char *const names[] = { "capacity", "charge_now", "charge_full" };

	CHECK(strstr(file_read(supply_file(supply, "uevent")), "CAPACITY_LEVEL=Unknown"));
	for (int i = 0; i < ARRAY_SIZE(names); i++) {
		CHECK(!file_try_read(supply_file(supply, names[i])));
		CHECK_EQ(errno, error);
	}
}

#endif
