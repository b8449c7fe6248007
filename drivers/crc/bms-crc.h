/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_CRC_H
#define BMS_CRC_H

#include <linux/types.h>

u16 bms_crc15(const u8 *data, size_t len);
u16 bms_crc10(const u8 *data, size_t len, u8 counter);
u8 bms_crc8_uart(const u8 *data, size_t len);
u8 bms_crc8_smbus(u8 crc, const u8 *data, size_t len);

#endif
