# SPDX-License-Identifier: GPL-2.0-only
obj-$(CONFIG_BMS_MAX1785X) += max1785x.o

max1785x-y := balance.o block.o bridge.o config.o convert.o diagnose.o i2c.o lines.o loopback.o \
	      packet.o path.o prepared.o recovery.o scan.o spi.o start.o status.o uart.o
