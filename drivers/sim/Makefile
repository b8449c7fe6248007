# SPDX-License-Identifier: GPL-2.0-only

obj-$(CONFIG_BMS_SIM) += bms-sim.o

bms-sim-y := main.o pack.o chip.o link.o knob.o fixed.o thermistor.o wiring.o mux.o
bms-sim-y += spi.o isospi.o i2c.o eeprom.o line.o
bms-sim-y += ltc681x.o ltc681x-adc.o ltc681x-comm.o ltc681x-core.o ltc681x-parts.o
bms-sim-y += ades1830.o ades1830-adc.o
bms-sim-y += bq769x2.o bq769x2-adc.o bq769x2-bus.o bq769x2-commands.o bq769x2-core.o
bms-sim-y += bq769x2-memory.o bq769x2-protect.o bq769x2-registers.o
bms-sim-y += max17841.o max17841-uart.o max1785x.o max1785x-balance.o max1785x-chain.o
bms-sim-y += max1785x-i2c.o max1785x-protocol.o max1785x-registers.o max1785x-scan.o
