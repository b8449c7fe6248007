# SPDX-License-Identifier: GPL-2.0-only
#
# Each DIRECTORY/NAME_test.c becomes the program NAME_test. It is linked with
# lib/ and with the files of its own directory that are not tests.

OUT ?= ../../build/selftests
KSRC ?= $(shell ../rig/build-kernel source)
KSRC := $(KSRC)

CFLAGS += -O1 -g -Wall -Wextra -Werror -Wno-unused-parameter -Wno-sign-compare -D_GNU_SOURCE -MMD
CPPFLAGS += -Ilib -isystem $(KSRC)/tools/testing/selftests
LDLIBS += -Wl,--as-needed -liio -lm -lpthread

tests := $(wildcard */*_test.c)
program = $(OUT)/$(basename $(notdir $(1)))
objects = $(patsubst %.c,$(OUT)/obj/%.o,$(1))
helpers = $(filter-out %_test.c,$(wildcard $(dir $(1))*.c lib/*.c))

all: $(foreach test,$(tests),$(call program,$(test)))

define link
$(call program,$(1)): $(call objects,$(1) $(call helpers,$(1)))
	$$(CC) $$(LDFLAGS) -o $$@ $$^ $$(LDLIBS)
endef
$(foreach test,$(tests),$(eval $(call link,$(test))))

$(OUT)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(CPPFLAGS) $(CFLAGS) -c -o $@ $<

-include $(wildcard $(OUT)/obj/*/*.d)
