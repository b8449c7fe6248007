/* SPDX-License-Identifier: GPL-2.0-only */
/* Tables of known answers, kept as the text in which their sources give them */
#ifndef BMS_TEST_VECTOR_H
#define BMS_TEST_VECTOR_H

#include <kunit/test.h>
#include <linux/kernel.h>
#include <linux/string.h>

struct vector {
	const char *name;
	const char *input;
	const char *expected;
};

static inline void vector_name(const struct vector *vector, char *description)
{
	strscpy(description, vector->name, KUNIT_PARAM_DESC_SIZE);
}

/* Take the hex bytes that *text starts with, and one separator; returns how many. */
static inline size_t vector_bytes(const char **text, u8 *bytes)
{
	size_t len = strspn(*text, "0123456789ABCDEF") / 2;

	WARN_ON(hex2bin(bytes, *text, len));
	*text += 2 * len;
	if (**text)
		++*text;

	return len;
}

static inline long vector_number(const char *text, unsigned int base)
{
	char digits[16] = "";
	long number = 0;

	memcpy(digits, text, min(strspn(text, "-0123456789ABCDEF"), sizeof(digits) - 1));
	WARN_ON(kstrtol(digits, base, &number));

	return number;
}

/* The @index'th of the values that follow @key in the name, as in "dcc=1,F"; else @fallback */
static inline long vector_field(const struct vector *vector, const char *key, unsigned int base,
				unsigned int index, long fallback)
{
	const char *text = strstr(vector->name, key);

	if (!text)
		return fallback;

	for (text += strlen(key); index; index--)
		text = strchr(text, ',') + 1;

	return vector_number(text, base);
}

static inline void vector_expect_bytes(struct kunit *test, const char *hex, const void *bytes,
				       size_t len)
{
	char *text = kunit_kzalloc(test, 2 * len + 1, GFP_KERNEL);
	size_t i;

	KUNIT_ASSERT_NOT_NULL(test, text);
	for (i = 0; i < len; i++)
		hex_byte_pack_upper(text + 2 * i, ((const u8 *)bytes)[i]);
	KUNIT_EXPECT_STREQ(test, text, hex);
}

#endif
