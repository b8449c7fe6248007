# SPDX-License-Identifier: GPL-2.0-only

obj-$(CONFIG_BMS_SIM) += bms-sim.o

bms-sim-y := main.o

bms-sim-y += common/charge.o
bms-sim-y += common/chip.o common/fixed.o common/knob.o common/link.o common/mux.o common/pack.o
bms-sim-y += common/outputs.o common/thermistor.o common/wiring.o

bms-sim-y += bus/eeprom.o bus/host.o bus/i2c.o bus/isospi.o bus/isospi-cables.o
bms-sim-y += bus/line.o bus/load.o
bms-sim-y += bus/spi.o bus/spi-ideal.o bus/spi-real.o bus/spi-wire.o

bms-sim-y += ades1830/adbms2950.o
bms-sim-y += ades1830/cells.o ades1830/comm.o ades1830/commands.o ades1830/core.o
bms-sim-y += ades1830/model.o ades1830/pins.o ades1830/registers.o ades1830/status.o

bms-sim-y += bq769x2/adc.o bq769x2/bus.o bq769x2/commands.o bq769x2/core.o bq769x2/memory.o
bms-sim-y += bq769x2/model.o bq769x2/protect.o bq769x2/registers.o bq769x2/shutdown.o

bms-sim-y += ltc681x/adc.o ltc681x/comm.o ltc681x/core.o ltc681x/inputs.o ltc681x/model.o
bms-sim-y += ltc681x/parts.o

bms-sim-y += max1785x/balance.o max1785x/bridge-uart.o max1785x/bridge.o max1785x/chain.o
bms-sim-y += max1785x/i2c.o max1785x/model.o max1785x/protocol.o max1785x/registers.o
bms-sim-y += max1785x/excuses.o max1785x/scan.o

# The demo builds the model of one family only.
families := ades1830 bq769x2 ltc681x max1785x
BMS_SIM_FAMILIES ?= $(families)
bms-sim-y := $(filter-out $(addsuffix /%,$(filter-out $(BMS_SIM_FAMILIES),$(families))),$(bms-sim-y))
CFLAGS_main.o := $(addprefix -DBMS_SIM_HAS_,$(BMS_SIM_FAMILIES))
