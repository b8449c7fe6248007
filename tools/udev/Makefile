# SPDX-License-Identifier: GPL-2.0-only

PREFIX ?= /usr/local
UDEVDIR ?= $(PREFIX)/lib/udev

rules := $(DESTDIR)$(UDEVDIR)/rules.d/60-bms-iio.rules

.PHONY: all install

all:

install:
	install -D -t "$(DESTDIR)$(UDEVDIR)" bms-iio-permit
	install -D -m 644 bms-iio.sysusers "$(DESTDIR)$(PREFIX)/lib/sysusers.d/bms-iio.conf"
	install -D -m 644 60-bms-iio.rules.in "$(rules)"
	sed -i 's|@UDEVDIR@|$(UDEVDIR)|' "$(rules)"
ifeq ($(DESTDIR),)
	getent group bms >/dev/null || groupadd --system bms
endif
