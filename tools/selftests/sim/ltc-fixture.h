/* SPDX-License-Identifier: GPL-2.0-only */
/* A test fails on any violation that it has not asked for. */
#ifndef LTC_FIXTURE_H
#define LTC_FIXTURE_H

#include <kselftest_harness.h>

#include "ltc-host.h"

#define EXPECT_NEAR(expected, seen, tolerance) \
	EXPECT_GE(tolerance, llabs((long long)(seen) - (expected)))

FIXTURE(sim)
{
};

FIXTURE_SETUP(sim)
{
}

FIXTURE_TEARDOWN(sim)
{
	EXPECT_EQ(0, violations());
}

#endif
