// SPDX-License-Identifier: GPL-2.0-only
/*
 * Text tables as editors and spreadsheets save them.
 *
 * All that counts in a settings file is ASCII; only units have other
 * characters. So no code page has to be guessed.
 */

#include <ctype.h>
#include <stdlib.h>

#include "text.h"

#define CTRL_Z		0x1a
#define NO_BREAK_SPACE	0x00a0
#define MICRO_SIGN	0x00b5
#define GREEK_OMEGA	0x03a9
#define GREEK_MU	0x03bc
#define OHM_SIGN	0x2126
#define MINUS_SIGN	0x2212
#define BYTE_ORDER_MARK	0xfeff

static bool starts_with(const u8 *data, size_t size, const char *prefix, size_t length)
{
	return size >= length && !memcmp(data, prefix, length);
}

enum encoding text_encoding(const u8 *data, size_t size)
{
	if (size < 2)
		return ENCODING_BYTES;
	if ((data[0] == 0xff && data[1] == 0xfe) || (data[0] && !data[1]))
		return ENCODING_UTF16_LE;
	if ((data[0] == 0xfe && data[1] == 0xff) || (!data[0] && data[1]))
		return ENCODING_UTF16_BE;
	return ENCODING_BYTES;
}

/* Returns the bytes taken. Of UTF-8, only the characters that stand in for ASCII are decoded. */
static size_t next_character(enum encoding encoding, const u8 *data, size_t size, u16 *character)
{
	static const struct {
		const char *utf8;
		u16 character;
	} known[] = {
		{ "\xc2\xa0", NO_BREAK_SPACE },
		{ "\xc2\xb5", MICRO_SIGN },
		{ "\xce\xa9", GREEK_OMEGA },
		{ "\xce\xbc", GREEK_MU },
		{ "\xe2\x84\xa6", OHM_SIGN },
		{ "\xe2\x88\x92", MINUS_SIGN },
		{ "\xef\xbb\xbf", BYTE_ORDER_MARK },
	};

	if (encoding != ENCODING_BYTES) {
		bool big_endian = encoding == ENCODING_UTF16_BE;

		*character = data[big_endian] | data[!big_endian] << 8;
		return 2;
	}

	for (size_t i = 0; data[0] >= 0x80 && i < ARRAY_SIZE(known); i++) {
		if (starts_with(data, size, known[i].utf8, strlen(known[i].utf8))) {
			*character = known[i].character;
			return strlen(known[i].utf8);
		}
	}
	/* What 0xb5 stands for depends on the code page, and it is a part of UTF-8's characters. */
	*character = data[0] == MICRO_SIGN ? '?' : data[0];
	return 1;
}

static char to_ascii(u16 character)
{
	if (character == '\r' || character == '\n')
		return '\n';
	if (character == NO_BREAK_SPACE)
		return ' ';
	if (character == MINUS_SIGN)
		return '-';
	if (character == MICRO_SIGN || character == GREEK_MU)
		return 'u';
	if (character == OHM_SIGN || character == GREEK_OMEGA)
		return 'R';
	return character == '\t' || (character >= ' ' && character <= '~') ? character : '?';
}

static const char *why_not_text(enum encoding encoding, const u8 *data, size_t size)
{
	if (starts_with(data, size, "PK\3\4", 4) || starts_with(data, size, "\xd0\xcf\x11\xe0", 4))
		return "this is a workbook or an archive; save it as CSV";
	if (starts_with(data, size, "\xff\xfe\0\0", 4) ||
	    starts_with(data, size, "\0\0\xfe\xff", 4))
		return "this is UTF-32; save it as UTF-8";
	if (encoding != ENCODING_BYTES && size % 2)
		return "this looks like UTF-16, but ends in the middle of a character";
	return NULL;
}

char *text_decode(const char *path, const u8 *data, size_t size)
{
	enum encoding encoding = text_encoding(data, size);
	const char *problem = why_not_text(encoding, data, size);
	char *text = problem ? NULL : malloc(size + 1);
	u16 previous = 0, character;
	size_t length = 0;

	if (!text) {
		fail_at(&(struct place){ path, 0 }, "%s", problem ?: strerror(ENOMEM));
		return NULL;
	}

	for (size_t at = 0; at < size; previous = character) {
		at += next_character(encoding, data + at, size - at, &character);
		if (character == BYTE_ORDER_MARK || (character == '\n' && previous == '\r') ||
		    (character == CTRL_Z && at == size))
			continue;
		text[length++] = to_ascii(character);
	}
	text[length] = '\0';
	return text;
}

/* A quote protects separators only if its partner ends the cell; a stray one protects nothing. */
static const char *cell_end(const char *cell, char separator)
{
	const char *c = cell + strspn(cell, " ");

	if (*c == '"') {
		do
			c = strchr(c + 1, '"');
		while (c && *++c == '"');

		if (c) {
			c += strspn(c, " ");
			if (!*c || *c == separator)
				return c;
		}
	}
	return strchrnul(cell, separator);
}

static void split_at(struct row *row, const char *line, char separator)
{
	char *out = row->text;

	row->separator = separator;
	row->count = 0;
	row->used = 0;
	do {
		/* The last cell takes what is left, so that nothing drops out of sight. */
		bool last = row->count == ROW_MAX_CELLS - 1;
		const char *end = last ? strchr(line, '\0') : cell_end(line, separator);
		char *cell = out;

		for (; line < end; line++) {
			if (*line == '"' || (last && *line == separator))
				continue;
			if (out > cell || !isblank(*line))
				*out++ = *line;
		}
		while (out > cell && isblank(out[-1]))
			out--;
		*out++ = '\0';

		row->cells[row->count++] = cell;
		if (*cell)
			row->used = row->count;
	} while (*line++);
}

/* Line by line, because comments and headers often keep the separator that the data has lost. */
static void split_at_best_separator(struct row *row, const char *line)
{
	unsigned int most = 0;
	char best = ',';

	for (const char *separator = "\t;,"; *separator; separator++) {
		split_at(row, line, *separator);
		if (row->used > most) {
			most = row->used;
			best = *separator;
		}
	}
	if (best != row->separator)
		split_at(row, line, best);
}

void row_split(struct row *row, const char *line)
{
	split_at_best_separator(row, line);

	/* A spreadsheet that expected another separator has saved the whole line as one cell. */
	if (row->used == 1) {
		char cell[ROW_MAX_LENGTH + 1];

		snprintf(cell, sizeof(cell), "%s", row->cells[0]);
		split_at_best_separator(row, cell);
	}
}

bool same_words(const char *a, const char *b)
{
	for (;; a++, b++) {
		while (isblank(*a))
			a++;
		while (isblank(*b))
			b++;
		if (tolower(*a) != tolower(*b))
			return false;
		if (!*a)
			return true;
	}
}
