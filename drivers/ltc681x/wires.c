// SPDX-License-Identifier: GPL-2.0-only
/*
 * Open sense wires, from the codes of a chip's used cells with the pins pulled up
 * and down. Bit n of a result is the wire Cn. Nothing here touches a bus or a clock.
 *
 * An open tap follows the test current: pulled up, it raises the cell below and
 * lowers the cell above. A load moves all cells the same way, and so never does that.
 */

#include <linux/bitops.h>
#include <linux/math.h>

#include "registers.h"
#include "wires.h"

#define LTC681X_OPEN_WIRE_MV	400
/* Behind a large capacitor a tap moves in small steps. */
#define LTC681X_MOVING_MV	50

/*
 * Open neighbours move together and leave the cell between them unchanged, so every
 * tap from a raised cell up to a lowered one is open. At an end of the stack one of
 * the two is missing, and the other must have been emptied. Unused inputs are tied
 * to the tap below them and tell nothing.
 */
static u32 ltc681x_floating_taps(unsigned long cells, const u16 *up, const u16 *down, int least)
{
	bool raised = false, emptied = false;
	u32 taps = 0, run = BIT(0);
	unsigned int cell;

	for_each_set_bit(cell, &cells, BMS_MAX_CELLS) {
		int shift = up[cell] - down[cell];

		if (shift < -least && (raised || (run & BIT(0) && !up[cell])))
			taps |= run;
		if (abs(shift) > least) {
			raised = shift > 0;
			emptied = raised && !down[cell];
			run = 0;
		}
		run |= BIT(cell + 1);
	}

	return emptied ? taps | run : taps;
}

u32 ltc681x_open_taps(u32 cells, const u16 *up, const u16 *down)
{
	return ltc681x_floating_taps(cells, up, down, LTC681X_MV(LTC681X_OPEN_WIRE_MV));
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_open_taps);

/* Whether @cell has risen from @from to @to, and @neighbour by less than half as much */
static bool ltc681x_rose_alone(const u16 *from, const u16 *to, unsigned int cell, int neighbour)
{
	int shift = to[cell] - from[cell];

	return shift > LTC681X_MV(LTC681X_MOVING_MV) &&
	       (neighbour < 0 || to[neighbour] - from[neighbour] < shift / 2);
}

/* The taps that may have begun to follow the current. One of @up and @down is without it. */
u32 ltc681x_moving_taps(u32 cells, const u16 *up, const u16 *down)
{
	u32 taps = ltc681x_floating_taps(cells, up, down, LTC681X_MV(LTC681X_MOVING_MV));
	unsigned int first = __ffs(cells), last = __fls(cells);

	if (ltc681x_rose_alone(up, down, first, ffs(cells & ~BIT(first)) - 1))
		taps |= BIT(0);
	if (ltc681x_rose_alone(down, up, last, fls(cells & ~BIT(last)) - 1))
		taps |= BIT(last + 1);

	return taps;
}
EXPORT_SYMBOL_IF_KUNIT(ltc681x_moving_taps);
