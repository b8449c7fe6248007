// SPDX-License-Identifier: GPL-2.0-only
/* Building and checking what goes over the BQ769x2's buses: no bus and no clock */

#include <linux/errno.h>
#include <linux/export.h>
#include <linux/math64.h>

#include "../core/compat.h"
#include "../crc/bms-crc.h"
#include "packet.h"

/* The byte that follows FF FF */
#define BQ769X2_SPI_NOT_READY	0x00
#define BQ769X2_SPI_NO_CLOCK	0xff

/* A write, without its address byte; returns its length. Only the first CRC covers the header. */
size_t bq769x2_i2c_pack(u8 *wire, u8 address, bool crc, u8 reg, const u8 *data, size_t len)
{
	const u8 header[] = { address << 1, reg };
	u8 seed = bms_crc8_smbus(0, header, sizeof(header));
	size_t used = 0;

	wire[used++] = reg;
	for (; len; len--, data++, seed = 0) {
		wire[used++] = *data;
		if (crc)
			wire[used++] = bms_crc8_smbus(seed, data, 1);
	}

	return used;
}
EXPORT_SYMBOL_NS_GPL(bq769x2_i2c_pack, BMS_NAMESPACE);

/* The bytes of a read with a repeated start; returns 0 or -EBADMSG. */
int bq769x2_i2c_unpack(const u8 *wire, u8 address, bool crc, u8 reg, u8 *data, size_t len)
{
	const u8 header[] = { address << 1, reg, address << 1 | 1 };
	u8 seed = bms_crc8_smbus(0, header, sizeof(header));

	for (; len; len--, wire += 1 + crc, seed = 0) {
		if (crc && bms_crc8_smbus(seed, wire, 2))
			return -EBADMSG;
		*data++ = *wire;
	}

	return 0;
}
EXPORT_SYMBOL_NS_GPL(bq769x2_i2c_unpack, BMS_NAMESPACE);

/* Three bytes, of which the last is sent only in CRC mode */
void bq769x2_spi_pack(u8 *frame, u8 command, u8 data)
{
	frame[0] = command;
	frame[1] = data;
	frame[2] = bms_crc8_smbus(0, frame, 2);
}
EXPORT_SYMBOL_NS_GPL(bq769x2_spi_pack, BMS_NAMESPACE);

/*
 * The answer to @command, from the frame after it. Returns the byte, -EBADMSG if
 * either frame was damaged, or -EBUSY if the chip is not ready, asleep or absent.
 */
int bq769x2_spi_unpack(const u8 *frame, bool crc, u8 command)
{
	if (frame[0] == 0xff && frame[1] == 0xff)
		return !crc || frame[2] == BQ769X2_SPI_NOT_READY ||
		       frame[2] == BQ769X2_SPI_NO_CLOCK ? -EBUSY : -EBADMSG;
	if (frame[0] != command || (crc && bms_crc8_smbus(0, frame, 3)))
		return -EBADMSG;

	return frame[1];
}
EXPORT_SYMBOL_NS_GPL(bq769x2_spi_unpack, BMS_NAMESPACE);

/* Checksum and length, as the word at BQ769X2_CHECKSUM */
u16 bq769x2_window_trailer(u16 address, const u8 *data, size_t len)
{
	u8 sum = address + (address >> 8);
	size_t i;

	for (i = 0; i < len; i++)
		sum += data[i];

	return (len + BQ769X2_WINDOW_OVERHEAD) << 8 | (u8)~sum;
}
EXPORT_SYMBOL_IF_KUNIT(bq769x2_window_trailer);

/* Returns how many bytes of a subcommand's result are valid, or -EBADMSG. */
int bq769x2_window_check(u16 address, const u8 *window)
{
	u16 trailer = get_unaligned_le16(window + BQ769X2_BUFFER_BYTES);
	unsigned int len = (trailer >> 8) - BQ769X2_WINDOW_OVERHEAD;

	if (len > BQ769X2_BUFFER_BYTES || bq769x2_window_trailer(address, window, len) != trailer)
		return -EBADMSG;

	return len;
}
EXPORT_SYMBOL_IF_KUNIT(bq769x2_window_check);

/* A single-precision float times @scale; 0 if that is negative or does not fit */
u32 bq769x2_float_to_fixed(u32 bits, u32 scale)
{
	u64 product = mul_u32_u32((bits & GENMASK(22, 0)) | BIT(23), scale);
	/* With the sign bit, the exponent of a negative number is too large. */
	int shift = 127 + 23 - (int)(bits >> 23);

	if (shift >= 64 || shift < -8)
		return 0;

	product = shift < 0 ? product << -shift : product >> shift;

	return product > U32_MAX ? 0 : product;
}
EXPORT_SYMBOL_IF_KUNIT(bq769x2_float_to_fixed);

/* Not one 64-bit number: the whole units come first, then a fraction that is always added. */
s64 bq769x2_charge_uah(const u8 *dastatus6, unsigned int unit_ua)
{
	s32 whole = get_unaligned_le32(dastatus6);
	u64 fraction = mul_u32_u32(get_unaligned_le32(dastatus6 + 4), unit_ua);

	return (s64)whole * unit_ua + (s64)((fraction + BIT_ULL(31)) >> 32);
}
EXPORT_SYMBOL_IF_KUNIT(bq769x2_charge_uah);
