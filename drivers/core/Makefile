# SPDX-License-Identifier: GPL-2.0-only
obj-$(CONFIG_BMS_CORE) += bms-core.o

bms-core-y := alarms.o attributes.o balance.o balance-rules.o catch-up.o chain.o channels.o \
	      describe.o describe-wiring.o diagnose.o inputs.o limits.o mux.o property.o \
	      recovery.o sample.o scan.o stream.o switches.o thermistor.o trace.o watch.o

CFLAGS_trace.o := -I$(src)
