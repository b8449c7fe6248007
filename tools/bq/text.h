/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_TEXT_H
#define BQ_TEXT_H

#include "message.h"

#define ROW_MAX_LENGTH	4096
#define ROW_MAX_CELLS	64

/**
 * struct row - one line of a table
 * @cells: without quotes or surrounding spaces
 * @count: of @cells
 * @used: @count less the empty cells at the end
 * @separator: between the cells
 * @text: holds the cells
 */
struct row {
	const char *cells[ROW_MAX_CELLS];
	unsigned int count;
	unsigned int used;
	char separator;
	char text[ROW_MAX_LENGTH + 1];
};

enum encoding { ENCODING_BYTES, ENCODING_UTF16_LE, ENCODING_UTF16_BE };

enum encoding text_encoding(const u8 *data, size_t size);

/*
 * Returns the file as printable ASCII with tabs and '\n', for the caller to
 * free, or NULL after a message. A micro sign becomes 'u', an omega 'R' as on
 * a resistor, and any other character '?'.
 */
char *text_decode(const char *path, const u8 *data, size_t size);

/* @line has at most ROW_MAX_LENGTH characters. */
void row_split(struct row *row, const char *line);

/* Compares as a reader would: without regard to case or spaces. */
bool same_words(const char *a, const char *b);

#endif
