// SPDX-License-Identifier: GPL-2.0-only
/*
 * The CRCs of battery monitor chips. lib/ has a CRC8, but a module outside the
 * kernel tree cannot select it.
 */

#include <linux/bitrev.h>
#include <linux/bits.h>
#include <linux/cache.h>
#include <linux/init.h>
#include <linux/module.h>

#include "bms-crc.h"

#define CRC15_WIDTH		15
#define CRC15_POLYNOMIAL	0xc599
#define CRC10_WIDTH		10
#define CRC10_POLYNOMIAL	0x48f
#define CRC10_COUNTER_BITS	6
#define CRC_SEED		0x0010
#define CRC8_WIDTH		8
#define CRC8_UART_POLYNOMIAL	0x14d
#define CRC8_SMBUS_POLYNOMIAL	0x107

static u16 crc15_table[256] __ro_after_init;
static u16 crc10_table[256] __ro_after_init;
static u16 crc8_uart_table[256] __ro_after_init;
static u16 crc8_smbus_table[256] __ro_after_init;

/* Shift in up to eight bits, most significant first. */
static u16 crc_step(const u16 *table, unsigned int width, u16 crc, u8 value, unsigned int bits)
{
	u8 index = (crc >> (width - bits)) ^ value;

	return ((crc << bits) ^ table[index]) & GENMASK(width - 1, 0);
}

static u16 crc_bytes(const u16 *table, unsigned int width, const u8 *data, size_t len)
{
	u16 crc = CRC_SEED;

	while (len--)
		crc = crc_step(table, width, crc, *data++, BITS_PER_BYTE);

	return crc;
}

/**
 * bms_crc15() - the PEC of isoSPI commands and of LTC681x data
 * @data: bytes in wire order
 * @len: how many
 *
 * Return: the 15-bit remainder. On the wire it is shifted left by one.
 */
u16 bms_crc15(const u8 *data, size_t len)
{
	return crc_bytes(crc15_table, CRC15_WIDTH, data, len);
}
EXPORT_SYMBOL_GPL(bms_crc15);

/**
 * bms_crc10() - the PEC of ADES1830 data
 * @data: bytes in wire order
 * @len: how many
 * @counter: the 6-bit command counter that follows the data; 0 in a write
 *
 * Return: the 10-bit remainder.
 */
u16 bms_crc10(const u8 *data, size_t len, u8 counter)
{
	u16 crc = crc_bytes(crc10_table, CRC10_WIDTH, data, len);

	counter &= GENMASK(CRC10_COUNTER_BITS - 1, 0);

	return crc_step(crc10_table, CRC10_WIDTH, crc, counter, CRC10_COUNTER_BITS);
}
EXPORT_SYMBOL_GPL(bms_crc10);

/* The PEC of the MAX1785x's UART, which takes each byte from its lowest bit */
u8 bms_crc8_uart(const u8 *data, size_t len)
{
	u8 crc = 0;

	while (len--)
		crc = crc8_uart_table[crc ^ bitrev8(*data++)];

	return bitrev8(crc);
}
EXPORT_SYMBOL_GPL(bms_crc8_uart);

/* The CRC of the BQ769x2's buses; @crc is 0, or that of the bytes before. */
u8 bms_crc8_smbus(u8 crc, const u8 *data, size_t len)
{
	while (len--)
		crc = crc8_smbus_table[crc ^ *data++];

	return crc;
}
EXPORT_SYMBOL_GPL(bms_crc8_smbus);

static void __init crc_populate(u16 *table, unsigned int width, u32 polynomial)
{
	unsigned int byte, bit;

	for (byte = 0; byte < 256; byte++) {
		u32 crc = byte << (width - BITS_PER_BYTE);

		for (bit = 0; bit < BITS_PER_BYTE; bit++) {
			crc <<= 1;
			if (crc & BIT(width))
				crc ^= polynomial;
		}
		table[byte] = crc;
	}
}

static int __init bms_crc_init(void)
{
	crc_populate(crc15_table, CRC15_WIDTH, CRC15_POLYNOMIAL);
	crc_populate(crc10_table, CRC10_WIDTH, CRC10_POLYNOMIAL);
	crc_populate(crc8_uart_table, CRC8_WIDTH, CRC8_UART_POLYNOMIAL);
	crc_populate(crc8_smbus_table, CRC8_WIDTH, CRC8_SMBUS_POLYNOMIAL);

	return 0;
}

/* Built in, the tables must be ready before any driver probes. */
subsys_initcall(bms_crc_init);

/* A module with an init function can be unloaded only if it has an exit function. */
static void __exit bms_crc_exit(void)
{
}
module_exit(bms_crc_exit);

MODULE_DESCRIPTION("CRCs of battery monitor chips");
MODULE_LICENSE("GPL");
