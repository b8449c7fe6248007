// SPDX-License-Identifier: GPL-2.0-only
/* Running a driver's tests. A finding stands until the same test passes on that chip. */

#include <linux/bitops.h>
#include <linux/export.h>

#include "core.h"

/* Bit n of @taps is the sense wire Cn. The populated cell on either side is at fault. */
void bms_report_open_wires(struct bms_chain *chain, unsigned int chip, u32 taps)
{
	u32 cells = chain->chips[chip].used[BMS_CELLS], faulty = 0;
	unsigned long open = taps;
	unsigned int tap;

	for_each_set_bit(tap, &open, chain->info->num_cells + 1) {
		u32 below = cells & (BIT(tap) - 1), above = cells & ~below;

		if (below)
			faulty |= BIT(__fls(below));
		if (above)
			faulty |= BIT(__ffs(above));
	}

	to_bms_core(chain)->scan.open_wires[chip] |= taps;
	bms_report_fault(chain, chip, BMS_CELLS, faulty, BMS_FAULT_OPEN_WIRE);
}
EXPORT_SYMBOL_NS_GPL(bms_report_open_wires, BMS_NAMESPACE);

/* Returns the chips that were tested. */
static u32 bms_run_test(struct bms_core *core, enum bms_test test, struct bms_want *spoilt)
{
	struct bms_chain *chain = &core->chain;
	struct bms_input *input;
	unsigned int chip;
	u32 tested;

	bms_balance_pause(core);
	bms_sleep_until(ktime_add_us(core->balance.changed, core->balance.settle_us));
	bms_readings_clear(core);
	tested = chain->info->ops->diagnose(chain, test) & ~core->balance.unconfirmed;
	core->last_used = ktime_get();

	for (input = core->inputs; input < core->inputs + core->num_inputs; input++) {
		if (!(tested & BIT(input->chip)))
			continue;

		/* A sample taken while a fault stood stays bad until it is replaced. */
		if (input->diagnosed_faults[test]) {
			input->measured_faults |= input->diagnosed_faults[test];
			bms_want_input(spoilt, input);
		}
		input->diagnosed_faults[test] = bms_reading(core, input)->faults;
		bms_update_faults(input);
	}

	for (chip = 0; test == BMS_TEST_OPEN_WIRE && chip < chain->num_chips; chip++)
		if (tested & BIT(chip))
			core->open_wires[chip] = core->scan.open_wires[chip];

	/* A chip that could not be tested may have reset unnoticed meanwhile. */
	bms_balance_end(core, bms_all_chips(chain) & ~tested);
	bms_balance_supervise(core);
	bms_balance_resume(core);

	return tested;
}

/* Returns 0 if the tests ran on every chip, whatever they found. */
int bms_diagnose(struct bms_core *core, u32 tests)
{
	u32 all = bms_all_chips(&core->chain);
	struct bms_want spoilt = { };
	enum bms_test test;
	int ret;

	ret = bms_start(core, true);
	if (ret)
		return ret;

	for (test = 0; test < BMS_TESTS; test++) {
		u32 tested;

		if (!(tests & BIT(test)))
			continue;

		tested = bms_run_test(core, test, &spoilt);
		if (tested != all && bms_repair(core, true))
			tested |= bms_run_test(core, test, &spoilt);
		if (tested != all)
			ret = -EIO;
	}

	if (bms_want_any(&spoilt))
		bms_measure(core, &spoilt, U64_MAX, true);
	bms_notify_faults(core);

	return ret;
}
