# SPDX-License-Identifier: GPL-2.0-only

OUT ?= ../../build
PREFIX ?= /usr/local
DATADIR ?= $(PREFIX)/share
DTC ?= dtc
# Where a Raspberry Pi's firmware looks, if this is one
FIRMWARE_OVERLAYS ?= $(firstword $(wildcard $(addprefix $(DESTDIR)/boot/,firmware/overlays overlays)))

sources := $(wildcard *.dtso *.dtsi)
overlays := $(patsubst %.dtso,$(OUT)/overlays/%.dtbo,$(wildcard *.dtso))

.PHONY: all install

all: $(overlays)

$(OUT)/overlays/%.dtbo: %.dtso $(sources)
	@mkdir -p $(@D)
	cpp -nostdinc -undef -x assembler-with-cpp -o $(@:.dtbo=.dts) $<
	$(DTC) -@ -Wno-unit_address_vs_reg -I dts -O dtb -o $@ $(@:.dtbo=.dts)

install: all
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/bms-iio/overlays" $(overlays)
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/bms-iio/overlays/source" $(sources)
ifneq ($(FIRMWARE_OVERLAYS),)
	cp $(overlays) "$(FIRMWARE_OVERLAYS)"
endif
