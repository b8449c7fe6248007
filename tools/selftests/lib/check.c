// SPDX-License-Identifier: GPL-2.0-only
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include "check.h"

enum outcome { PASSED, FAILED, SKIPPED };

static struct test_case *first, **last = &first;
static char context[128];
static const char *skip_reason;
static jmp_buf escape;
static bool running;

void test_register(struct test_case *test)
{
	*last = test;
	last = &test->next;
}

const char *text_of(const char *format, ...)
{
	static char texts[16][512];
	static unsigned int next;
	char *text = texts[next++ % 16];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(*texts), format, args);
	va_end(args);

	return text;
}

/* What a loop is working on, for a failure to show */
void test_context(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(context, sizeof(context), format, args);
	va_end(args);
}

void test_fail(const char *file, int line, const char *format, ...)
{
	va_list args;

	printf("# %s:%d: [%s] ", file, line, context);
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	printf("\n");
	if (!running)
		ksft_exit_fail_msg("cannot set up\n");
	longjmp(escape, FAILED);
}

void test_skip(const char *reason)
{
	skip_reason = reason;
	longjmp(escape, SKIPPED);
}

void check_range(const char *file, int line, const char *what, double found, double min, double max)
{
	if (!(found >= min && found <= max))
		test_fail(file, line, "%s is %.12g, not %.12g to %.12g", what, found, min, max);
}

void check_text(const char *file, int line, const char *what, const char *found,
		const char *expected)
{
	if (strcmp(found, expected))
		test_fail(file, line, "%s is \"%s\", not \"%s\"", what, found, expected);
}

static enum outcome attempt(void (*run)(void))
{
	switch (setjmp(escape)) {
	case PASSED:
		run();
		return PASSED;
	case SKIPPED:
		return SKIPPED;
	default:
		return FAILED;
	}
}

/* The arguments, if any, pick cases by a part of their name. */
static bool chosen(const struct test_case *test, int argc, char **argv)
{
	int i;

	for (i = 1; i < argc; i++)
		if (strstr(test->name, argv[i]))
			return true;

	return argc < 2;
}

int tests_run(int argc, char **argv, void (*after_each)(void))
{
	struct test_case *test;
	unsigned int count = 0;

	for (test = first; test; test = test->next)
		count += chosen(test, argc, argv);
	ksft_print_header();
	ksft_set_plan(count);

	running = true;
	for (test = first; test; test = test->next) {
		enum outcome outcome;

		if (!chosen(test, argc, argv))
			continue;

		context[0] = '\0';
		outcome = attempt(test->run);
		test_context("afterwards");
		if (attempt(after_each) == FAILED || outcome == FAILED)
			ksft_test_result_fail("%s\n", test->name);
		else if (outcome == SKIPPED)
			ksft_test_result_skip("%s: %s\n", test->name, skip_reason);
		else
			ksft_test_result_pass("%s\n", test->name);
	}

	ksft_print_cnts();

	return ksft_get_fail_cnt() || !count;
}
