// SPDX-License-Identifier: GPL-2.0-only
/* Numbers, and the formulas of BQStudio's exports */

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

#include "number.h"

#define DIGITS		"0123456789"
#define MAX_NESTING	16

bool parse_hex(const char *text, u32 *value)
{
	size_t length;

	if (!strncasecmp(text, "0x", 2))
		text += 2;
	length = strspn(text, DIGITS "abcdefABCDEF");
	if (!length || text[length] || length - strspn(text, "0") > 8)
		return false;

	*value = strtoul(text, NULL, 16);
	return true;
}

/* Takes an unsigned number off the front of @text. strtod() alone would take "nan" and hex too. */
static bool take_number(const char **text, double *value)
{
	size_t length = strspn(*text, DIGITS ".,");
	char copy[64], *comma, *end;

	if ((*text)[length] == 'e' || (*text)[length] == 'E') {
		length += (*text)[length + 1] == '+' || (*text)[length + 1] == '-' ? 2 : 1;
		length += strspn(*text + length, DIGITS);
	}
	if (!length || length >= sizeof(copy))
		return false;

	memcpy(copy, *text, length);
	copy[length] = '\0';
	comma = strchr(copy, ',');
	if (comma)
		*comma = '.';

	*value = strtod(copy, &end);
	*text += length;
	return !*end && isfinite(*value);
}

bool parse_decimal(const char *text, double *value)
{
	bool negative = *text == '-';

	text += negative || *text == '+';
	if (!take_number(&text, value) || *text)
		return false;

	if (negative)
		*value = -*value;
	return true;
}

size_t number_length(const char *text)
{
	size_t length = strspn(text, "+-0123456789.,");

	if (tolower(text[length]) == 'e')
		length += 1 + strspn(text + length + 1, "+-0123456789");
	return length;
}

bool could_be_grouped(const char *text)
{
	size_t leading;

	text += *text == '-' || *text == '+';
	leading = strspn(text, DIGITS);
	return leading >= 1 && leading <= 3 && *text != '0' && strlen(text) == leading + 4 &&
	       strchr(".,", text[leading]) && strspn(text + leading + 1, DIGITS) == 3;
}

struct formula {
	const char *rest;
	double x;
	unsigned int nesting;
	const char *error;
};

static const char bad_syntax[] = "is not arithmetic on x with + - * / and brackets";

static double take_sum(struct formula *formula);

static bool take(struct formula *formula, char symbol)
{
	formula->rest += strspn(formula->rest, " ");
	if (formula->error || *formula->rest != symbol)
		return false;

	formula->rest++;
	return true;
}

static double take_factor(struct formula *formula)
{
	double sign = take(formula, '-') ? -1 : 1;
	double value = 0;

	if (take(formula, 'x') || take(formula, 'X')) {
		value = formula->x;
	} else if (take(formula, '(')) {
		if (++formula->nesting > MAX_NESTING)
			formula->error = "is nested too deeply";
		else
			value = take_sum(formula);
		if (!take(formula, ')'))
			formula->error = formula->error ?: bad_syntax;
		formula->nesting--;
	} else if (!take_number(&formula->rest, &value)) {
		formula->error = formula->error ?: bad_syntax;
	}
	return sign * value;
}

static double take_product(struct formula *formula)
{
	double value = take_factor(formula);

	for (;;) {
		if (take(formula, '*')) {
			value *= take_factor(formula);
		} else if (take(formula, '/')) {
			double divisor = take_factor(formula);

			if (divisor)
				value /= divisor;
			else
				formula->error = formula->error ?: "divides by zero";
		} else {
			return value;
		}
	}
}

static double take_sum(struct formula *formula)
{
	double value = take_product(formula);

	for (;;) {
		if (take(formula, '+'))
			value += take_product(formula);
		else if (take(formula, '-'))
			value -= take_product(formula);
		else
			return value;
	}
}

const char *formula_apply(const char *text, double x, double *result)
{
	struct formula formula = { .rest = text, .x = x };

	*result = take_sum(&formula);
	if (formula.error)
		return formula.error;
	/* Without an x, the row's value would be ignored. */
	if (*formula.rest || !strpbrk(text, "xX"))
		return bad_syntax;
	return isfinite(*result) ? NULL : "overflows";
}
