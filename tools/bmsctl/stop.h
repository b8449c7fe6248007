/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMSCTL_STOP_H
#define BMSCTL_STOP_H

#include "libiio.h"

/* From now on Ctrl-C and its like are only counted, and a failed write only fails. */
void stop_catch_signals(void);
int stop_requests(void);
void stop_after(double seconds);
/* A request to stop also ends a wait for this buffer. NULL for none. */
void stop_cancels(struct buffer *buffer);

/* In seconds, on a clock that nobody sets */
double now(void);
void sleep_until(double time);

#endif
