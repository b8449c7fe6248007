/* SPDX-License-Identifier: GPL-2.0-only */
/* Each promise is one TAP case. A broken one does not end the run, so the others still count. */
#ifndef SELFTESTS_SOAK_PROMISES_H
#define SELFTESTS_SOAK_PROMISES_H

#include "check.h"

struct promise {
	const char *name;
	long tested;
	long broken;
	bool made;
	struct promise *next;
};

#define PROMISE(what)	struct promise what = { .name = #what }

/* It applies to this board, so a run that never tests it fails. */
void make_promise(struct promise *promise);
/* End the run as soon as the promise of this name is broken. */
void stop_at_broken(const char *name);
__noreturn void report_promises(void);

/*
 * Until the next call, whatever is judged counts for @promise, except for @spared.
 * That keeps all the effects of one cause in one case. NULL ends it.
 */
void blame(struct promise *promise, const struct promise *spared);
bool is_blaming(void);

void count_test(struct promise *promise);
__printf(2, 3) void break_promise(struct promise *promise, const char *format, ...);

/* The complaint's arguments are evaluated only if it is needed. */
#define judge(which, kept, ...)	({				\
	struct promise *judged = (which);			\
								\
	count_test(judged);					\
	if (!(kept))						\
		break_promise(judged, __VA_ARGS__);		\
})

extern bool verbose;

/* A line in the log of soak_test -v */
__printf(1, 2) void note(const char *format, ...);

#endif
