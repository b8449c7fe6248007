/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMSCTL_DISCHARGE_H
#define BMSCTL_DISCHARGE_H

#include "pack.h"

#define RENEW_S		1

/* The cells to discharge are the pack's selected channels. */
struct discharge {
	struct pack *pack;
	long long *old_timers;		/* by channel; 0 if untouched */
	bool started;
	double renewed;
	double stops;			/* what balance_stop_count should be */
};

/* Those that return int give an enum status, and have explained an error. */
int discharge_begin(struct discharge *discharge, struct pack *pack);
int discharge_apply(struct discharge *discharge);
int discharge_check(struct discharge *discharge);
int discharge_renew_if_due(struct discharge *discharge);
int discharge_count(const struct discharge *discharge);
int discharge_end(struct discharge *discharge);
int discharge_stop_all(const struct pack *pack);

#endif
