/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Test cases on kselftest.h. Unlike the kernel's harness this does not fork,
 * which is slow under UML, and it takes cases from several files.
 */
#ifndef SELFTESTS_CHECK_H
#define SELFTESTS_CHECK_H

#include <math.h>
#include <stdbool.h>
#include <string.h>

#include <kselftest.h>

struct test_case {
	const char *name;
	void (*run)(void);
	struct test_case *next;
};

void test_register(struct test_case *test);
__noreturn __printf(3, 4) void test_fail(const char *file, int line, const char *format, ...);
__noreturn void test_skip(const char *reason);
__printf(1, 2) void test_context(const char *format, ...);
int tests_run(int argc, char **argv, void (*after_each)(void));

void check_range(const char *file, int line, const char *what, double found, double min,
		 double max);
void check_text(const char *file, int line, const char *what, const char *found,
		const char *expected);

/* A string that lasts for the next fifteen calls */
__printf(1, 2) const char *text_of(const char *format, ...);

#define CASE(name)								\
	static void case_##name(void);						\
	static void __attribute__((__constructor__)) register_##name(void)	\
	{									\
		static struct test_case test = { #name, case_##name, NULL };	\
										\
		test_register(&test);						\
	}									\
	static void case_##name(void)

#define FAIL(...)		test_fail(__FILE__, __LINE__, __VA_ARGS__)
#define CHECK(condition)	((void)((condition) || (FAIL("%s", #condition), 0)))
#define CHECK_IN(found, min, max) check_range(__FILE__, __LINE__, #found, found, min, max)
#define CHECK_NEAR(found, expected, error) \
	check_near(__FILE__, __LINE__, #found, found, expected, error)
#define CHECK_EQ(found, expected) check_near(__FILE__, __LINE__, #found, found, expected, 0)
#define CHECK_TEXT(found, expected) check_text(__FILE__, __LINE__, #found, found, expected)

static inline void check_near(const char *file, int line, const char *what, double found,
			      double expected, double error)
{
	check_range(file, line, what, found, expected - error, expected + error);
}

#endif
