# SPDX-License-Identifier: GPL-2.0-only
#
# The tests that run on the host, and bq-settings for them, are built with the
# sanitizers. The guest gets an ordinary installation under $(OUT)/root.

TOP := ../../..
OUT := $(TOP)/build/bq-tests
KSRC = $(shell $(TOP)/tools/rig/build-kernel source)

FUZZ_RUNS ?= 200000
FUZZ_SEED ?= $(shell date +%s)

SANITIZE := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
FLAGS := -O1 -g -Wall -Wextra -Werror -Wno-unused-parameter -D_GNU_SOURCE -MMD -MP $(SANITIZE) \
	 -I$(TOP)/tools/bq -I$(TOP)/drivers/bq769x2

vpath %.c $(TOP)/drivers/bq769x2/settings $(TOP)/tools/bq

sources := $(wildcard $(TOP)/drivers/bq769x2/settings/*.c $(TOP)/tools/bq/*.c fake-*.c)
library := $(patsubst %.c,$(OUT)/%.o,$(filter-out bq-%,$(notdir $(sources))))
tests := $(patsubst %.c,$(OUT)/%,$(wildcard test-*.c))
programs := $(tests) $(OUT)/fuzz $(OUT)/bq-settings

.PHONY: all fuzz installed

all: $(programs)

fuzz: $(OUT)/fuzz
	$< $(FUZZ_SEED) $(FUZZ_RUNS) samples/*.csv samples/*.txt

installed:
	$(MAKE) -C $(TOP)/tools/bq install OUT=$(abspath $(OUT))/plain CFLAGS='-O2 -Werror' \
		DESTDIR=$(abspath $(OUT))/root PREFIX=/usr

$(programs): %: %.o $(library)
	$(CC) $(SANITIZE) -o $@ $^ -lm

$(tests:=.o): FLAGS += -O0 -isystem $(KSRC)/tools/testing/selftests

$(OUT)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(FLAGS) -c -o $@ $<

-include $(wildcard $(OUT)/*.d)
