# SPDX-License-Identifier: GPL-2.0-only

OUT ?= ../../build
PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
DATADIR ?= $(PREFIX)/share
UNITDIR ?= $(PREFIX)/lib/systemd/system

ifeq ($(origin CC),default)
CC := $(CROSS_COMPILE)gcc
endif
CFLAGS ?= -O2 -g
PKG_CONFIG ?= $(if $(shell command -v $(CROSS_COMPILE)pkg-config),$(CROSS_COMPILE))pkg-config

VERSION := $(word 2,$(shell head -n 1 ../../debian/changelog | tr -d '()'))
LIBRARIES := libiio ncursesw
OBJ := $(OUT)/obj/bmsctl
objects := $(patsubst %.c,$(OBJ)/%.o,$(sort $(wildcard *.c)))
compile := $(CC) -std=gnu11 -Wall -Wextra -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 \
	   -DVERSION=\"$(VERSION)\" \
	   $(shell $(PKG_CONFIG) --silence-errors --atleast-version=1 libiio && echo -DLIBIIO_1) \
	   $(shell $(PKG_CONFIG) --silence-errors --cflags $(LIBRARIES)) $(CPPFLAGS) $(CFLAGS)

.PHONY: all install clean FORCE

all: $(OUT)/bmsctl

$(OUT)/bmsctl: $(objects)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(shell $(PKG_CONFIG) --libs $(LIBRARIES)) -lm -pthread

$(OBJ)/%.o: %.c $(OBJ)/command
	$(compile) -MMD -MP -c -o $@ $<

# Changes with the compiler or its flags, so that a cross build reuses no native object.
$(OBJ)/command: export COMMAND = $(compile) $(LDFLAGS)
$(OBJ)/command: FORCE
	@$(PKG_CONFIG) --exists $(LIBRARIES) || { echo "bmsctl needs pkg-config, libiio and" \
		"ncursesw. On Debian: apt-get install pkgconf libiio-dev libncurses-dev" >&2; exit 1; }
	@mkdir -p $(@D)
	@echo "$$COMMAND" | cmp -s - $@ || echo "$$COMMAND" >$@

install: all
	install -C -D -t "$(DESTDIR)$(BINDIR)" $(OUT)/bmsctl
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/man/man1" bmsctl.1
	install -D -m 644 completion.bash "$(DESTDIR)$(DATADIR)/bash-completion/completions/bmsctl"
	install -d "$(DESTDIR)$(UNITDIR)"
	sed 's|@BINDIR@|$(BINDIR)|' bms-balance@.service.in >"$(DESTDIR)$(UNITDIR)/bms-balance@.service"
	chmod 644 "$(DESTDIR)$(UNITDIR)/bms-balance@.service"

clean:
	rm -rf $(OBJ) $(OUT)/bmsctl

-include $(wildcard $(OBJ)/*.d)
