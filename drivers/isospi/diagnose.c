// SPDX-License-Identifier: GPL-2.0-only
/* What the isoSPI families' tests share: pieces, their retries, and the cells at an open wire */

#include <linux/bitops.h>
#include <linux/export.h>

#include "diagnose.h"

void isospi_begin_test(struct isospi_test *test, struct isospi_setup *setup)
{
	test->setup = setup;
	test->chips = bms_all_chips(setup->link->chain);
	test->hurry = false;
}
EXPORT_SYMBOL_NS_GPL(isospi_begin_test, BMS_NAMESPACE);

/* As bms_yield(). Once it has returned false it always does, and no piece runs. */
bool isospi_yield(struct isospi_test *test, u64 next_ns)
{
	if (test->chips && !test->hurry && !bms_yield(test->setup->link->chain, next_ns))
		test->chips = 0;

	return test->chips;
}
EXPORT_SYMBOL_NS_GPL(isospi_yield, BMS_NAMESPACE);

/*
 * Yield, then run a piece of about @ns, again for the chips that a bit error has
 * kept from it. A reset ends the test, so that the core repairs the chain first.
 */
void isospi_run_piece(struct isospi_test *test, u64 ns, isospi_piece_fn *piece, const void *data)
{
	struct isospi_setup *setup = test->setup;
	u32 left = test->chips;
	unsigned int attempt;

	if (!isospi_yield(test, ns))
		return;

	for (attempt = 0; attempt < ISOSPI_ATTEMPTS && !setup->lost; attempt++) {
		if (!(left & test->chips & setup->configured))
			break;

		left &= ~piece(setup->link->chain, left, data);
	}

	test->chips &= setup->lost ? 0 : ~left;
}
EXPORT_SYMBOL_NS_GPL(isospi_run_piece, BMS_NAMESPACE);

/* Those of the used @cells that have one of @taps at either end. Bit n is the sense wire Cn. */
u32 isospi_cells_beside(u32 cells, u32 taps)
{
	unsigned long used = cells;
	unsigned int cell, below = 0;
	u32 beside = 0;

	for_each_set_bit(cell, &used, BMS_MAX_CELLS) {
		if (taps & (BIT(below) | BIT(cell + 1)))
			beside |= BIT(cell);
		below = cell + 1;
	}

	return beside;
}
EXPORT_SYMBOL_NS_GPL(isospi_cells_beside, BMS_NAMESPACE);

/* The test current seems to have moved these cells. The verdict must set @test->pulled anew. */
void isospi_suspect(struct isospi_test *test, unsigned int chip, u32 cells)
{
	test->hurry |= cells & ~test->pulled[chip];
	test->pulled[chip] |= cells;
}
EXPORT_SYMBOL_NS_GPL(isospi_suspect, BMS_NAMESPACE);
