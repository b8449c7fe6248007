# SPDX-License-Identifier: GPL-2.0-only

KDIR ?= /lib/modules/$(shell uname -r)/build

.PHONY: modules clean deps demo test kunit lint selftests tools fuzz

modules:
	$(MAKE) -C $(KDIR) M=$(CURDIR) modules

clean:
	[ ! -d $(KDIR) ] || $(MAKE) -C $(KDIR) M=$(CURDIR) clean
	rm -rf build

deps:
	@tools/install-packages rig test

# PART and CHIPS choose the pack.
demo:
	@tools/install-packages rig
	@tools/rig/demo '$(PART)' '$(CHIPS)'

tools:
	$(MAKE) -C tools/bq
	$(MAKE) -C tools/bmsctl

# FUZZ_RUNS and FUZZ_SEED may be set.
fuzz:
	@$(MAKE) -s -C tools/selftests/bq-tools fuzz

selftests:
	@$(MAKE) -s -C tools/selftests

# ONLY is a regular expression that picks jobs by name.
test: deps
	@tools/selftests/run '$(ONLY)'

kunit: deps
	@tools/selftests/run --verbose '^kunit'

lint: deps
	@tools/selftests/run '^lint'
