// SPDX-License-Identifier: GPL-2.0-only
/* The current through the shunt of tools/rig/boards/bq-factory-fresh.dts */

#include "pack.h"

CASE(the_current_reads_true_both_ways)
{
	static const int milliamps[] = { 20000, -25000, 500, 100000 };
	struct channel *current = pack_find(0, "current", 0);

	CHECK(current);
	for (int i = 0; i < ARRAY_SIZE(milliamps); i++) {
		chip_set(0, "current_ua", 1000 * milliamps[i]);
		pause_ms(2000);
		/* A step is 3.4 mA on this shunt. */
		CHECK_NEAR(channel_read(current), milliamps[i], 4 + fabs(0.001 * milliamps[i]));
	}
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case);
}
