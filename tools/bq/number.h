/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_NUMBER_H
#define BQ_NUMBER_H

#include "kernel-shim.h"

/* Each takes the whole of @text or fails. A decimal mark is a point or a comma. */
bool parse_hex(const char *text, u32 *value);
bool parse_decimal(const char *text, double *value);

/* How much of @text comes before its unit */
size_t number_length(const char *text);

/* Whether the mark in a number such as 1,234 or 1.234 could as well separate thousands. */
bool could_be_grouped(const char *text);

/* Arithmetic on x and numbers, with + - * / and brackets. Returns NULL, or what is wrong. */
const char *formula_apply(const char *formula, double x, double *result);

#endif
