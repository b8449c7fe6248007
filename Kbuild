# SPDX-License-Identifier: GPL-2.0-only

# Refuse an unsuitable kernel, but only when building: "make clean" reads no
# configuration. This holds in a kernel tree too, where "select" ignores dependencies.
ifneq ($(if $(KBUILD_EXTMOD),$(CONFIG_MODULES),$(CONFIG_BMS_CORE)),)
ifneq ($(filter 2.% 3.% 4.% 5.% 6.0,$(VERSION).$(PATCHLEVEL)),)
$(error Linux $(VERSION).$(PATCHLEVEL) is too old: these drivers need 6.1 or later)
endif
ifndef CONFIG_HIGH_RES_TIMERS
$(error This kernel lacks CONFIG_HIGH_RES_TIMERS: short sleeps would last a whole tick, \
	and an isoSPI chain would never wake)
endif
ifndef CONFIG_IIO_TRIGGERED_BUFFER
$(error This kernel lacks CONFIG_IIO_TRIGGERED_BUFFER: enable IIO and a driver that selects it)
endif
endif

# Outside a kernel tree Kconfig does not run: build what the kernel can carry.
# BMS_TESTING=1 adds the emulator and the KUnit tests.
ifneq ($(KBUILD_EXTMOD),)
as-module = $(if $(1),m)

export CONFIG_BMS_CRC		?= m
export CONFIG_BMS_CORE		?= m
export CONFIG_BMS_ISOSPI	?= $(call as-module,$(CONFIG_SPI_MASTER))
export CONFIG_BMS_ADES1830	?= $(CONFIG_BMS_ISOSPI)
export CONFIG_BMS_LTC681X	?= $(CONFIG_BMS_ISOSPI)
export CONFIG_BMS_MAX1785X	?= $(call as-module,$(CONFIG_SPI_MASTER))
export CONFIG_BMS_BQ769X2	?= $(call as-module,$(CONFIG_CRC32))
export CONFIG_BMS_BQ769X2_I2C	?= $(call as-module,$(and $(CONFIG_BMS_BQ769X2),$(CONFIG_I2C)))
export CONFIG_BMS_BQ769X2_SPI	?= $(call as-module,$(and $(CONFIG_BMS_BQ769X2),$(CONFIG_SPI_MASTER)))
export CONFIG_BMS_PACK		?= $(call as-module,$(CONFIG_POWER_SUPPLY))
export CONFIG_BMS_SIM		?= $(call as-module,$(BMS_TESTING))
export CONFIG_BMS_KUNIT_TEST	?= $(call as-module,$(and $(BMS_TESTING),$(CONFIG_KUNIT)))
endif

obj-$(CONFIG_BMS_CRC)		+= drivers/crc/
obj-$(CONFIG_BMS_SIM)		+= drivers/sim/
obj-$(CONFIG_BMS_CORE)		+= drivers/core/
obj-$(CONFIG_BMS_ISOSPI)	+= drivers/isospi/
obj-$(CONFIG_BMS_ADES1830)	+= drivers/ades1830/
obj-$(CONFIG_BMS_BQ769X2)	+= drivers/bq769x2/
obj-$(CONFIG_BMS_LTC681X)	+= drivers/ltc681x/
obj-$(CONFIG_BMS_MAX1785X)	+= drivers/max1785x/
obj-$(CONFIG_BMS_PACK)		+= drivers/pack/
obj-$(CONFIG_BMS_KUNIT_TEST)	+= drivers/test/
