# SPDX-License-Identifier: GPL-2.0-only
obj-$(CONFIG_BMS_PACK) += bms-pack.o

# Each object calls only those before it.
bms-pack-y := rules.o estimator.o describe.o state.o monitors.o current.o gauge.o battery.o
bms-pack-y += lines.o probe.o
