/* SPDX-License-Identifier: GPL-2.0-only */
/* Running a test of an isoSPI chain in short pieces, between which the core may scan */
#ifndef BMS_ISOSPI_DIAGNOSE_H
#define BMS_ISOSPI_DIAGNOSE_H

#include "setup.h"

/**
 * struct isospi_test - the state of a chain's tests
 * @setup: of the chain
 * @chips: those on which every piece so far has run to its end; 0 ends the test
 * @hurry: the test current may have moved an input, so no scan may come before the verdict
 * @pulled: the cells beside an open wire, where the test current has left a false voltage.
 *	Scans must give no value for them
 */
struct isospi_test {
	struct isospi_setup *setup;
	u32 chips;
	bool hurry;
	u32 pulled[BMS_MAX_CHIPS];
};

/* One try at a piece, which judges @chips; returns those on which it ran to its end. */
typedef u32 isospi_piece_fn(struct bms_chain *chain, u32 chips, const void *data);

void isospi_begin_test(struct isospi_test *test, struct isospi_setup *setup);
bool isospi_yield(struct isospi_test *test, u64 next_ns);
void isospi_run_piece(struct isospi_test *test, u64 ns, isospi_piece_fn *piece, const void *data);
u32 isospi_cells_beside(u32 cells, u32 taps);
void isospi_suspect(struct isospi_test *test, unsigned int chip, u32 cells);

#endif
