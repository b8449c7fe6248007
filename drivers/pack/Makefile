# SPDX-License-Identifier: GPL-2.0-only
obj-$(CONFIG_BMS_PACK) += bms-pack.o

# Each object calls only those before it.
bms-pack-y := rules.o describe.o state.o monitors.o current.o battery.o lines.o probe.o
