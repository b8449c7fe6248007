// SPDX-License-Identifier: GPL-2.0-only
/* What the tests of rings share */

#include "ring.h"

bool is_ltc(void)
{
	return !strstr(pack->driver, "ades1830");
}

void check_break(int first, int last)
{
	CHECK_TEXT(file_read(device_file("ring_break")), text_of("%d %d", first, last));
}

void check_whole(void)
{
	CHECK_TEXT(file_read(device_file("ring_break")), "none");
}

/* No two of the emulator's cells are alike, so this shows a chip in another's place. */
void check_ends_read_true(void)
{
	for (int chip = 0; chip < pack->chips; chip++) {
		check_reads_true(pack_cell(chip, 1));
		check_reads_true(pack_cell(chip, pack->cells));
	}
}

/* A different one on each chip, and from both configuration groups */
static int own_cell(int chip)
{
	return pack->cells - 3 * chip % (pack->cells | 1) % pack->cells;
}

void balance_each_chip(void)
{
	for (int chip = 0; chip < pack->chips; chip++)
		CHECK_EQ(balance(pack_cell(chip, own_cell(chip)), 600), 0);
}

void check_each_chip_balances(void)
{
	for (int chip = 0; chip < pack->chips; chip++) {
		long closed = 0;

		/* On a slow host a wire test holds the switches open for a second or two. */
		for (int look = 0; look < 100 && !closed; look++)
			closed = closed_switches(chip);
		CHECK_EQ(closed, 1L << (own_cell(chip) - 1));
	}
}

void check_no_other_switch_has_closed(double since_ms)
{
	double closed_ms, opened_at_ms;

	for (int chip = 0; chip < pack->chips; chip++) {
		CHECK_EQ(closed_switches(chip) & ~(1L << (own_cell(chip) - 1)), 0);
		for (int cell = 1; cell <= pack->cells; cell++) {
			switch_history(pack_cell(chip, cell), &closed_ms, &opened_at_ms);
			if (cell != own_cell(chip) && opened_at_ms > since_ms)
				FAIL("the switch of chip%d_cell%d has been closed", chip, cell);
		}
	}
}
