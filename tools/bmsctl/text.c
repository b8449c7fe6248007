// SPDX-License-Identifier: GPL-2.0-only
/* Messages, and keeping other people's text from being taken for anything but text */

#include <langinfo.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include "text.h"

void (*before_message)(void);

static __printf(2, 0) void print(const char *kind, const char *format, va_list arguments)
{
	char text[2048];

	vsnprintf(text, sizeof(text), format, arguments);
	if (before_message)
		before_message();
	fflush(stdout);
	fprintf(stderr, "bmsctl: %s%s\n", kind, make_harmless(text));
}

void inform(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	print("", format, arguments);
	va_end(arguments);
}

int fail(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	print("error: ", format, arguments);
	va_end(arguments);
	return STATUS_ERROR;
}

void *must_have(void *memory)
{
	if (!memory)
		exit(fail("out of memory"));
	return memory;
}

/* The length of the character at @text, or 0 if it is no UTF-8. The locale may know none. */
static int decode(const unsigned char *text, unsigned int *code)
{
	static const unsigned int lowest[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
	int length = *text >= 0xf0 ? 4 : *text >= 0xe0 ? 3 : 2;

	*code = *text;
	if (*text < 0x80)
		return 1;
	if (*text < 0xc0 || *text > 0xf4)
		return 0;

	*code &= 0x7f >> length;
	for (int i = 1; i < length; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		*code = *code << 6 | (text[i] & 0x3f);
	}
	if (*code < lowest[length] || *code > 0x10ffff || (*code >= 0xd800 && *code <= 0xdfff))
		return 0;
	return length;
}

/* C0 and C1, and those that break a line or turn its direction */
static bool is_control(unsigned int code)
{
	return code < ' ' || (code >= 0x7f && code < 0xa0) ||
	       (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
}

char *make_harmless(char *text)
{
	char *from = text, *to = text;

	while (*from) {
		unsigned int code;
		int length = decode((unsigned char *)from, &code);

		if (!length || is_control(code)) {
			from += length ?: 1;
			*to++ = '?';
		} else {
			while (length--)
				*to++ = *from++;
		}
	}
	*to = '\0';
	return text;
}

void put_csv(const char *text, FILE *stream)
{
	char first = text[strspn(text, " ")];
	bool formula = first && strchr("=+-@", first);

	if (!formula && !strpbrk(text, "\",; ")) {
		fputs(text, stream);
		return;
	}

	fputs(formula ? "\"'" : "\"", stream);
	for (; *text; text++) {
		if (*text == '"')
			fputc('"', stream);
		fputc(*text, stream);
		/* Where ';' is the separator, a spreadsheet starts a field here, quotes or not. */
		if (*text == ';' && text[1] && strchr("=+-@ \"", text[1]))
			fputc('\'', stream);
	}
	fputc('"', stream);
}

void put_json(const char *text, FILE *stream)
{
	fputc('"', stream);
	for (; *text; text++) {
		if (*text == '"' || *text == '\\')
			fputc('\\', stream);
		fputc(*text, stream);
	}
	fputc('"', stream);
}

int text_width(const char *text)
{
	wchar_t wide[256];
	size_t length = mbstowcs(wide, text, sizeof(wide) / sizeof(*wide));
	int width = length == (size_t)-1 ? -1 : wcswidth(wide, length);

	return width < 0 ? (int)strlen(text) : width;
}

void put_padded(const char *text, int width)
{
	int spare = width - text_width(text);

	printf("%s%*s", text, spare > 0 ? spare : 0, "");
}

bool has_word(const char *words, const char *word)
{
	size_t length = strlen(word);

	for (const char *at = strstr(words, word); at; at = strstr(at + 1, word))
		if ((at == words || at[-1] == ' ') && (!at[length] || at[length] == ' '))
			return true;
	return false;
}

bool locale_is_utf8(void)
{
	return !strcmp(nl_langinfo(CODESET), "UTF-8");
}
