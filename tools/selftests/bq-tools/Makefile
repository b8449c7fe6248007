# SPDX-License-Identifier: GPL-2.0-only
#
# These tests run the settings code on the host, built with the sanitizers.

TOP := ../../..
OUT := $(TOP)/build/bq-tests
KSRC = $(shell $(TOP)/tools/rig/build-kernel source)

SANITIZE := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
FLAGS := -O1 -g -Wall -Wextra -Werror -Wno-unused-parameter -D_GNU_SOURCE -MMD $(SANITIZE) \
	 -I$(TOP)/tools/bq -I$(TOP)/drivers/bq769x2

vpath %.c $(TOP)/drivers/bq769x2

library := $(notdir $(wildcard $(TOP)/drivers/bq769x2/settings-*.c)) fake-eeprom.c
tests := $(patsubst %.c,$(OUT)/%,$(wildcard test-*.c))

all: $(tests)

$(tests): %: %.o $(library:%.c=$(OUT)/%.o)
	$(CC) $(SANITIZE) -o $@ $^

$(tests:=.o): FLAGS += -O0 -isystem $(KSRC)/tools/testing/selftests

$(OUT)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(FLAGS) -c -o $@ $<

-include $(wildcard $(OUT)/*.d)
