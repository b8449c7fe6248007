// SPDX-License-Identifier: GPL-2.0-only

#include <stdarg.h>

#include "message.h"

FILE *message_stream;

/* A file's name may hold anything, and must not steer the terminal. */
static void put_harmless(const char *text, FILE *stream)
{
	for (const unsigned char *c = (const void *)text; *c; c++) {
		bool c1_control = c[0] == 0xc2 && c[1] >= 0x80 && c[1] < 0xa0;

		fputc(c1_control || *c < ' ' || *c == 0x7f ? '?' : *c, stream);
		c += c1_control;
	}
}

static __printf(3, 0) void print(const struct place *place, const char *kind, const char *format,
				 va_list arguments)
{
	FILE *stream = message_stream ?: stderr;
	char text[1024];

	vsnprintf(text, sizeof(text), format, arguments);
	put_harmless(place ? place->path : program_invocation_short_name, stream);
	if (place && place->line)
		fprintf(stream, ": line %u", place->line);
	fprintf(stream, ": %s", kind);
	put_harmless(text, stream);
	fputc('\n', stream);
}

void inform(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	print(NULL, "", format, arguments);
	va_end(arguments);
}

int fail(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	print(NULL, "error: ", format, arguments);
	va_end(arguments);
	return -1;
}

int fail_at(const struct place *place, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	print(place, "error: ", format, arguments);
	va_end(arguments);
	return -1;
}

void warn_at(const struct place *place, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	print(place, "warning: ", format, arguments);
	va_end(arguments);
}
