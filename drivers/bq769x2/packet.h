/* SPDX-License-Identifier: GPL-2.0-only */
/* The BQ769x2's frames and checksums, as bytes */
#ifndef BQ769X2_PACKET_H
#define BQ769X2_PACKET_H

#include <linux/bits.h>
#include <linux/types.h>

#include "registers.h"

/* The buffer, its checksum and its length */
#define BQ769X2_WINDOW_BYTES	(BQ769X2_BUFFER_BYTES + 2)
/* The length byte also counts the address, the checksum and itself. */
#define BQ769X2_WINDOW_OVERHEAD	4
#define BQ769X2_SPI_WRITE	BIT(7)

size_t bq769x2_i2c_pack(u8 *wire, u8 address, bool crc, u8 reg, const u8 *data, size_t len);
int bq769x2_i2c_unpack(const u8 *wire, u8 address, bool crc, u8 reg, u8 *data, size_t len);
void bq769x2_spi_pack(u8 *frame, u8 command, u8 data);
int bq769x2_spi_unpack(const u8 *frame, bool crc, u8 command);
u16 bq769x2_window_trailer(u16 address, const u8 *data, size_t len);
int bq769x2_window_check(u16 address, const u8 *window);
u32 bq769x2_float_to_fixed(u32 bits, u32 scale);
s64 bq769x2_charge_uah(const u8 *dastatus6, unsigned int unit_ua);

#endif
