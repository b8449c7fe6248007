/* SPDX-License-Identifier: GPL-2.0-only */
/* The record of each cell's switch, which requests.c and switches.c keep together */
#ifndef SELFTESTS_SOAK_DISCHARGE_H
#define SELFTESTS_SOAK_DISCHARGE_H

#include "soak.h"

/**
 * struct discharge - what a switch may do, and what it has done. Times are in ms
 * @cell: whose switch it is
 * @timer_s: the length of its discharges
 * @half_duty: it is closed for half of each duty period
 * @timer_end: the end of the longest request that the chip may have heard of
 * @deadline: from then on it must be open
 * @promise: the one that sets that deadline
 * @excused_until: a fault has kept commands from its chip, and the driver has until then
 * @overdue: it has needed that excuse
 * @has_closed: since its deadline was last judged
 * @closed_ms: in all
 * @last_closed: the last moment at which it is known to have been closed
 * @shown_open: since when sysfs has said so; INFINITY if it does not
 * @shown_closed: since when sysfs has said so, with no fault meanwhile; INFINITY if not
 */
struct discharge {
	struct channel *cell;
	int timer_s;
	bool half_duty;
	double timer_end;
	double deadline;
	struct promise *promise;
	double excused_until;
	bool overdue;
	bool has_closed;
	double closed_ms;
	double last_closed;
	double shown_open;
	double shown_closed;
};

/* In the order of the bits of balance_cells */
extern struct discharge discharges[STREAM_MAX_CHANNELS];
extern int num_discharges;

/* With each as "its" */
#define for_each_discharge() \
	for (struct discharge *its = discharges; its < discharges + num_discharges; its++)

extern struct promise deadlines_hold;

#endif
