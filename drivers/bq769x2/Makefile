# SPDX-License-Identifier: GPL-2.0-only
obj-$(CONFIG_BMS_BQ769X2) += bq769x2.o
obj-$(CONFIG_BMS_BQ769X2_I2C) += bq769x2-i2c.o
obj-$(CONFIG_BMS_BQ769X2_SPI) += bq769x2-spi.o

bq769x2-y := apply.o attributes.o balance.o command.o fets.o health.o inputs.o link.o loop.o \
	     memory.o packet.o pins.o power.o probe.o protections.o scan.o setup.o ship.o shunt.o \
	     source.o status.o sysfs.o
bq769x2-y += settings/check.o settings/map.o settings/record.o settings/store.o
bq769x2-i2c-y := i2c.o
bq769x2-spi-y := spi.o
