# SPDX-License-Identifier: GPL-2.0-only
obj-$(CONFIG_BMS_ADES1830) += ades1830.o

ades1830-y := attributes.o auxiliary.o bus.o cells.o channels.o checks.o config.o debugfs.o \
	      diagnose.o health.o identify.o mux.o pins.o registers.o scan.o spi.o wires.o
