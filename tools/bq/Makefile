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

SHARED := ../../drivers/bq769x2
OBJ := $(OUT)/obj/bq
compile := $(CC) -std=gnu11 -Wall -Wextra -D_GNU_SOURCE -I. -I$(SHARED) $(CPPFLAGS) $(CFLAGS)

common := $(addprefix settings/,check map record store update) \
	  can-socket canopen dangers defaults device eeprom message options text units vet
bq-settings := bq-settings csv csv-row edit listing names number rewrite sdo-client \
	       settings-file show value
bq-canopend := bq-canopend dictionary node receiver sdo-server
programs := $(OUT)/bq-settings $(OUT)/bq-canopend

vpath %.c $(SHARED)

.PHONY: all install FORCE

all: $(programs)

.SECONDEXPANSION:
$(programs): $(OUT)/%: $$(addprefix $(OBJ)/,$$(addsuffix .o,$$($$*) $(common)))
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lm

$(OBJ)/%.o: %.c $(OBJ)/command
	@mkdir -p $(@D)
	$(compile) -MMD -MP -c -o $@ $<

# Changes with the compiler or its flags, so that a cross build reuses no native object.
$(OBJ)/command: export COMMAND = $(compile) $(LDFLAGS)
$(OBJ)/command: FORCE
	@mkdir -p $(@D)
	@echo "$$COMMAND" | cmp -s - $@ || echo "$$COMMAND" >$@

install: all
	install -C -D -t $(DESTDIR)$(BINDIR) $(programs)
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/man/man1 bq-settings.1
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/man/man8 bq-canopend.8
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/bms-iio bq-canopend.eds
	install -d $(DESTDIR)$(UNITDIR)
	sed 's|@BINDIR@|$(BINDIR)|' bq-canopend@.service.in >$(DESTDIR)$(UNITDIR)/bq-canopend@.service
	chmod 644 $(DESTDIR)$(UNITDIR)/bq-canopend@.service

-include $(wildcard $(OBJ)/*.d)
