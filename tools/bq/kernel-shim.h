/* SPDX-License-Identifier: GPL-2.0-only */
/* The few kernel helpers that the driver's settings code and the tools use. */
#ifndef BQ_KERNEL_SHIM_H
#define BQ_KERNEL_SHIM_H

#include <assert.h>
#include <endian.h>
#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include <linux/types.h>

#define u8	__u8
#define u16	__u16
#define u32	__u32
#define s32	__s32

#ifndef ARRAY_SIZE
#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#endif
#define BIT(n)			(1U << (n))
#define GENMASK(high, low)	((~0U >> (31 - (high))) & (~0U << (low)))
#define min_t(type, a, b)	((type)MIN(a, b))

#ifndef __printf
#define __printf(string, first)	__attribute((format(printf, string, first)))
#endif

#define le16_to_cpu	le16toh
#define le32_to_cpu	le32toh
#define cpu_to_le16	htole16
#define cpu_to_le32	htole32

static inline s32 sign_extend32(u32 value, int sign_bit)
{
	return (s32)(value << (31 - sign_bit)) >> (31 - sign_bit);
}

static inline const char *kbasename(const char *path)
{
	const char *slash = strrchr(path, '/');

	return slash ? slash + 1 : path;
}

static inline u32 crc32_le(u32 crc, const u8 *data, size_t len)
{
	while (len--) {
		crc ^= *data++;
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
	}
	return crc;
}

#endif
