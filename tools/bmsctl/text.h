/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMSCTL_TEXT_H
#define BMSCTL_TEXT_H

#include <stdbool.h>
#include <stdio.h>

#define __printf(text, first)	__attribute((format(printf, text, first)))

enum status {
	STATUS_OK,
	STATUS_FAULT,	/* of the pack */
	STATUS_ERROR,	/* the command could not be carried out */
};

static inline int worse(int status, int other)
{
	return status > other ? status : other;
}

/* If set, gives the terminal back first, so that a message stays on it. */
extern void (*before_message)(void);

/* Each prints a line on standard error. fail() returns STATUS_ERROR. */
__printf(1, 2) void inform(const char *format, ...);
__printf(1, 2) int fail(const char *format, ...);

/* Ends the program if @memory is NULL. */
void *must_have(void *memory);

/* Puts a '?' for every control character and every byte that is not UTF-8. */
char *make_harmless(char *text);

/* These take harmless text. */
void put_csv(const char *text, FILE *stream);
void put_json(const char *text, FILE *stream);
void put_padded(const char *text, int width);
int text_width(const char *text);

/* Cuts @words up. */
#define for_each_word(word, words) \
	for (char *rest = NULL; ((word) = strtok_r(rest ? NULL : (words), " ", &rest));)

bool has_word(const char *words, const char *word);
bool locale_is_utf8(void);

static inline const char *plural(unsigned long long count)
{
	return count == 1 ? "" : "s";
}

#endif
