// SPDX-License-Identifier: GPL-2.0-only
/* Changing some lines of a text file. Its comments, encoding and line endings stay. */

#include <stdlib.h>

#include "csv.h"
#include "listing.h"
#include "rewrite.h"
#include "text.h"

#define CTRL_Z	0x1a

/* Positions count the encoding's code units. */
struct rewriter {
	const struct settings_file *file;
	const struct bq769x2_settings *old;
	const u8 *data;
	enum encoding encoding;
	size_t width;
	size_t length;
	const char *newline;
	FILE *out;
};

/* 0 past the end */
static u16 unit_at(const struct rewriter *rewriter, size_t at)
{
	const u8 *bytes = rewriter->data + at * rewriter->width;
	bool big_endian = rewriter->encoding == ENCODING_UTF16_BE;

	if (at >= rewriter->length)
		return 0;
	return rewriter->width == 1 ? *bytes : bytes[big_endian] | bytes[!big_endian] << 8;
}

static bool is_one_of(const struct rewriter *rewriter, size_t at, const char *characters)
{
	u16 unit = unit_at(rewriter, at);

	return unit && unit < 0x80 && strchr(characters, unit);
}

static size_t find(const struct rewriter *rewriter, size_t at, const char *characters)
{
	while (at < rewriter->length && !is_one_of(rewriter, at, characters))
		at++;
	return at;
}

static size_t next_line(const struct rewriter *rewriter, size_t at)
{
	at = find(rewriter, at, "\r\n");
	at += unit_at(rewriter, at) == '\r' && unit_at(rewriter, at + 1) == '\n';
	return MIN(at + 1, rewriter->length);
}

static void copy(const struct rewriter *rewriter, size_t start, size_t end)
{
	fwrite(rewriter->data + start * rewriter->width, rewriter->width, end - start,
	       rewriter->out);
}

static void put_text(const struct rewriter *rewriter, const char *text)
{
	for (; *text; text++) {
		if (rewriter->encoding == ENCODING_UTF16_BE)
			fputc(0, rewriter->out);
		fputc(*text, rewriter->out);
		if (rewriter->encoding == ENCODING_UTF16_LE)
			fputc(0, rewriter->out);
	}
}

static void put_record(const struct rewriter *rewriter, unsigned int index)
{
	struct bq769x2_record record = bq769x2_settings_get(&rewriter->file->set, index);
	char line[160] = "";
	FILE *stream = fmemopen(line, sizeof(line), "w");

	/* A line that is lost here is missed when the result is read back. */
	if (!stream)
		return;

	if (rewriter->file->is_listing)
		listing_print(stream, &record, true);
	else
		csv_print(stream, &record);
	fclose(stream);
	put_text(rewriter, line);
}

static bool has_changed(const struct rewriter *rewriter, unsigned int index)
{
	size_t offset = index * BQ769X2_RECORD_SIZE;

	return memcmp(rewriter->old->bytes + offset, rewriter->file->set.bytes + offset,
		      BQ769X2_RECORD_SIZE);
}

/* Write the line at @start anew, with the records from @first up to @end, and keep its comment. */
static void replace_line(const struct rewriter *rewriter, size_t start, unsigned int first,
			 unsigned int end)
{
	size_t kept = find(rewriter, start, rewriter->file->is_listing ? "#\r\n" : "\r\n");

	while (is_one_of(rewriter, kept - 1, " \t"))
		kept--;

	for (unsigned int i = first; i < end; i++) {
		put_text(rewriter, i > first ? rewriter->newline : "");
		put_record(rewriter, i);
	}
	copy(rewriter, kept, next_line(rewriter, start));
}

static void put_all(const struct rewriter *rewriter)
{
	const struct settings_file *file = rewriter->file;
	unsigned int line = 1, index = 0;
	size_t at = 0;

	if (rewriter->width == 2)
		at = unit_at(rewriter, 0) == 0xfeff;
	else if (rewriter->length >= 3 && !memcmp(rewriter->data, "\xef\xbb\xbf", 3))
		at = 3;
	copy(rewriter, 0, at);

	for (; at < rewriter->length; at = next_line(rewriter, at), line++) {
		unsigned int first = index;
		bool changed = false;

		for (; index < rewriter->old->count && file->lines[index] == line; index++)
			changed |= has_changed(rewriter, index);

		if (changed)
			replace_line(rewriter, at, first, index);
		else
			copy(rewriter, at, next_line(rewriter, at));
	}

	if (index < file->set.count && !is_one_of(rewriter, rewriter->length - 1, "\r\n"))
		put_text(rewriter, rewriter->newline);
	for (; index < file->set.count; index++) {
		put_record(rewriter, index);
		put_text(rewriter, rewriter->newline);
	}
}

/* A table with columns of its own, or a line whose value depends on another, may not. */
static bool reads_back(const struct settings_file *file, const char *text, size_t size)
{
	struct settings_file again;
	FILE *messages = message_stream;
	char unheard[256];
	bool same;

	message_stream = fmemopen(unheard, sizeof(unheard), "w");
	same = !settings_file_parse(&again, file->path, (const u8 *)text, size) &&
	       again.set.count == file->set.count &&
	       !memcmp(again.set.bytes, file->set.bytes, file->set.count * BQ769X2_RECORD_SIZE);
	if (message_stream)
		fclose(message_stream);
	message_stream = messages;
	return same;
}

int rewrite_text(const struct settings_file *file, const struct bq769x2_settings *old,
		 const u8 *data, size_t size)
{
	struct rewriter rewriter = { .file = file, .old = old, .data = data };
	struct place place = { file->path, 0 };
	size_t end, text_size;
	char *text = NULL;
	int ret;

	rewriter.encoding = text_encoding(data, size);
	rewriter.width = rewriter.encoding == ENCODING_BYTES ? 1 : 2;
	rewriter.length = size / rewriter.width;
	rewriter.length -= unit_at(&rewriter, rewriter.length - 1) == CTRL_Z;

	end = find(&rewriter, 0, "\r\n");
	rewriter.newline = unit_at(&rewriter, end) != '\r' ? "\n" :
			   unit_at(&rewriter, end + 1) == '\n' ? "\r\n" : "\r";

	rewriter.out = open_memstream(&text, &text_size);
	if (!rewriter.out)
		return fail_at(&place, "%s", strerror(errno));

	put_all(&rewriter);
	if (fclose(rewriter.out) || text_size > MAX_FILE_SIZE)
		ret = fail_at(&place, "the file would be too large");
	else if (!reads_back(file, text, text_size))
		ret = fail_at(&place, "%s; convert it to a new .txt and change that",
			      file->is_listing ? "other lines would change their meaning" :
						 "its columns would be lost");
	else
		ret = settings_file_replace(file->path, text, text_size);
	free(text);
	return ret;
}
