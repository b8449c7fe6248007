# SPDX-License-Identifier: GPL-2.0-only
obj-$(CONFIG_BMS_ISOSPI) += bms-isospi.o

bms-isospi-y := comm.o diagnose.o frame.o host.o link.o queue.o setup.o
bms-isospi-y += $(addprefix ring/, rules.o bridge.o ends.o counters.o survey.o)
bms-isospi-y += $(addprefix ring/, route.o proof.o device.o)
