/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMSCTL_WIRES_H
#define BMSCTL_WIRES_H

#include "pack.h"

/* The cells that open wires have emptied, next to each other */
struct drained {
	struct channel *first;
	struct channel *last;
	struct channel *above;	/* has their voltage too; NULL at an end of the stack */
	int first_wire;
	int last_wire;
};

/* The first after @drained, which starts as zeros. Returns whether there is one. */
bool wires_next_drained(const struct pack *pack, struct drained *drained);
/* Takes from @pack, a copy of @measured, the faults that they cause. Trips go to @tripped. */
void wires_remove_effects(struct pack *pack, const struct pack *measured, char *tripped,
			  size_t size);
/* The end wires that a chip's open @wires, like "C1,C2", may hide: ", and C0 may be", or "" */
void wires_name_hidden(const struct pack *pack, int chip, const char *wires, char *text,
		       size_t size);

#endif
