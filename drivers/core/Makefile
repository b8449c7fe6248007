# SPDX-License-Identifier: GPL-2.0-only
obj-$(CONFIG_BMS_CORE) += bms-core.o

# Each object calls only those before it.
bms-core-y := $(addprefix describe/, unknown.o property.o thermistor.o curve.o limits.o muxes.o)
bms-core-y += $(addprefix describe/, wiring.o strings.o labels.o inputs.o pack.o)
bms-core-y += $(addprefix rules/, discharge.o limits.o pace.o recovery.o schedule.o switches.o)
bms-core-y += rules/supervision.o
bms-core-y += $(addprefix chain/, trace.o queue.o report.o mux.o samples.o switches.o power.o)
bms-core-y += $(addprefix chain/, measure.o diagnose.o balance.o stream.o client.o thread.o)
bms-core-y += $(addprefix iio/, balance.o attributes.o events.o buffer.o channels.o device.o)

CFLAGS_chain/trace.o := -I$(src)/chain
