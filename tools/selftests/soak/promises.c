// SPDX-License-Identifier: GPL-2.0-only
#include <stdarg.h>
#include <stdio.h>

#include "soak.h"

#define SHOWN_COMPLAINTS	3

static struct promise *first, **last = &first;
static struct promise *blamed;
static const struct promise *unblamed;
static const char *fatal;
bool verbose;

void make_promise(struct promise *promise)
{
	if (promise->made)
		return;

	promise->made = true;
	*last = promise;
	last = &promise->next;
}

void stop_at_broken(const char *name)
{
	fatal = name;
}

void blame(struct promise *promise, const struct promise *spared)
{
	blamed = promise;
	unblamed = spared;
}

bool is_blaming(void)
{
	return blamed;
}

static struct promise *in_place_of(struct promise *promise)
{
	return blamed && promise != unblamed ? blamed : promise;
}

void count_test(struct promise *promise)
{
	in_place_of(promise)->tested++;
}

void note(const char *format, ...)
{
	/* A look at the clock takes time, and -v must not change the run. */
	double now = now_ms();
	va_list args;

	if (!verbose)
		return;

	printf("# %.3f ms: ", now);
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	printf("\n");
}

void break_promise(struct promise *promise, const char *format, ...)
{
	va_list args;

	promise = in_place_of(promise);
	make_promise(promise);
	if (++promise->broken > SHOWN_COMPLAINTS)
		return;

	printf("# %s: ", promise->name);
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	printf(" [%.0f ms, %s]\n", now_ms(), leg->name);

	if (fatal && !strcmp(fatal, promise->name))
		ksft_exit_fail_msg("%s is broken\n", fatal);
}

void report_promises(void)
{
	const struct promise *promise;
	int count = 0;

	for (promise = first; promise; promise = promise->next)
		count++;
	ksft_set_plan(count);

	for (promise = first; promise; promise = promise->next) {
		if (promise->broken)
			ksft_test_result_fail("%s # broken %ld times in %ld\n", promise->name,
					      promise->broken, promise->tested);
		else if (promise->tested)
			ksft_test_result_pass("%s # %ld times\n", promise->name, promise->tested);
		else
			ksft_test_result_fail("%s_untested\n", promise->name);
	}

	ksft_finished();
}
