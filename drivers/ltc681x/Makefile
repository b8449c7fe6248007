# SPDX-License-Identifier: GPL-2.0-only
obj-$(CONFIG_BMS_LTC681X) += ltc681x.o

ltc681x-y := bus.o comm.o config.o diagnose.o health.o measure.o parts.o plan.o registers.o \
	     scan.o spi.o start.o vitals.o wires.o
