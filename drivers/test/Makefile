# SPDX-License-Identifier: GPL-2.0-only

# A driver's tests are built if it is, as modules unless both are built in.
tests-for = $(if $(1),$(if $(filter m,$(1)),m,$(CONFIG_BMS_KUNIT_TEST)))

obj-$(call tests-for,$(CONFIG_BMS_CORE)) += bms-core-kunit.o
bms-core-kunit-y := thermistor-test.o discharge-test.o limits-test.o pace-test.o recovery-test.o
bms-core-kunit-y += schedule-test.o schedule-world-test.o switches-test.o switches-search-test.o

obj-$(call tests-for,$(CONFIG_BMS_PACK)) += bms-estimator-kunit.o
bms-estimator-kunit-y := estimator-test.o

obj-$(call tests-for,$(CONFIG_BMS_ISOSPI)) += bms-isospi-kunit.o
bms-isospi-kunit-y := isospi-test.o isospi-ring-test.o

obj-$(call tests-for,$(CONFIG_BMS_LTC681X)) += ltc681x-kunit.o
ltc681x-kunit-y := ltc681x-plan-test.o ltc681x-registers-test.o ltc681x-wires-test.o

obj-$(call tests-for,$(CONFIG_BMS_ADES1830)) += ades1830-kunit.o
ades1830-kunit-y := ades1830-test.o

obj-$(call tests-for,$(CONFIG_BMS_MAX1785X)) += max1785x-kunit.o
max1785x-kunit-y := max1785x-test.o

obj-$(call tests-for,$(CONFIG_BMS_BQ769X2)) += bq769x2-kunit.o
bq769x2-kunit-y := bq769x2-test.o

obj-$(call tests-for,$(CONFIG_BMS_PACK)) += bms-pack-kunit.o
bms-pack-kunit-y := pack-rules-test.o
