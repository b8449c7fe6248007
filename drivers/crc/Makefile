# SPDX-License-Identifier: GPL-2.0-only
obj-$(CONFIG_BMS_CRC) += bms-crc.o
