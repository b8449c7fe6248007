# SPDX-License-Identifier: GPL-2.0-only
#
# Documentation/install.md lists the targets and their variables.

# Yocto names the kernel KERNEL_SRC, and wants modules alone from such a build.
KDIR ?= $(or $(KERNEL_SRC),/lib/modules/$(shell uname -r)/build)
.DEFAULT_GOAL := $(if $(KERNEL_SRC),modules,all)

TOOLS := tools/bq tools/bmsctl tools/udev
DEB_DIR ?= build/deb
release = $(shell cut -d '"' -f 2 $(KDIR)/include/generated/utsrelease.h)

.PHONY: all install modules modules_install tools tools_install overlays overlays_install deb clean
.PHONY: deps demo test bench soak test-arm64 test-fresh test-install portability
.PHONY: kunit lint selftests fuzz

all: modules tools overlays

install: modules_install tools_install overlays_install

modules:
	@[ -e $(KDIR)/Makefile ] || { \
		echo "No kernel headers in $(KDIR): install them, or set KDIR." >&2; \
		[ "$$(uname -m) $$(getconf LONG_BIT)" != "aarch64 32" ] || \
			echo "This is a 32-bit system on a 64-bit kernel, and cannot build its modules:" \
			     "see Documentation/install.md." >&2; \
		exit 1; }
	$(MAKE) -C $(KDIR) M=$(CURDIR) modules

# Without a System.map, as in a distribution's headers, Kbuild leaves the index stale.
modules_install: modules
	$(MAKE) -C $(KDIR) M=$(CURDIR) $(if $(DESTDIR),INSTALL_MOD_PATH=$(abspath $(DESTDIR))) modules_install
	@root=$(or $(DESTDIR),$(INSTALL_MOD_PATH))/; \
	[ -n "$(MODLIB)" ] || [ ! -e $${root}lib/modules/$(release)/modules.dep ] || \
		PATH=$$PATH:/sbin depmod -b $$root $(release)

# The makefiles below run elsewhere, so a relative DESTDIR would go astray.
below = $(if $(DESTDIR),DESTDIR=$(abspath $(DESTDIR)))

tools:
	set -e; for tool in $(TOOLS); do $(MAKE) -C $$tool; done

tools_install: tools
	set -e; for tool in $(TOOLS); do $(MAKE) -C $$tool $(below) install; done

overlays:
	$(MAKE) -C dt-bindings/overlays

overlays_install: overlays
	$(MAKE) -C dt-bindings/overlays $(below) install

# From a copy, as dpkg-buildpackage cleans its tree and writes beside it
deb:
	@tools/install-packages deb
	rm -rf $(DEB_DIR)/bms-iio
	mkdir -p $(DEB_DIR)/bms-iio
	cp -a Documentation Kbuild Makefile README.md debian drivers dt-bindings tools $(DEB_DIR)/bms-iio
	cd $(DEB_DIR)/bms-iio && MAKEFLAGS= dpkg-buildpackage --build=binary --no-sign
	rm -rf $(DEB_DIR)/bms-iio

clean:
	[ ! -d $(KDIR) ] || $(MAKE) -C $(KDIR) M=$(CURDIR) clean
	rm -rf build

deps:
	@tools/install-packages rig arm64 test

# PART and CHIPS choose the pack.
demo:
	@tools/rig/demo '$(PART)' '$(CHIPS)'

# FUZZ_RUNS and FUZZ_SEED may be set.
fuzz:
	@tools/install-packages fuzz
	@$(MAKE) -s -C tools/selftests/bq-tools fuzz

selftests:
	@tools/install-packages rig
	@$(MAKE) -s -C tools/selftests

# ONLY is a regular expression that picks jobs by name.
test: deps
	@tools/selftests/run '$(ONLY)'

# Both CPUs of the guest should have one of the host's to themselves.
test-arm64: deps
	@tools/rig/arm64-make -s -C tools/selftests OUT=../../build/arm64/selftests
	@tools/selftests/run -j1 --timeout 2400 --suite arm64 '$(ONLY)'

# One system at a time, so that the demo is timed alone. The last job is all of make test.
test-fresh:
	@tools/install-packages python test-fresh
	@mkdir -p build/fresh
	@$$([ $$(id -u) = 0 ] || echo sudo) \
		tools/selftests/run -j1 --verbose --timeout 10800 --suite fresh '$(ONLY)'

test-install: deps
	@tools/install-packages deb test-install
	@tools/selftests/run --suite install '$(ONLY)'

portability: deps
	@tools/install-packages portability
	@tools/selftests/run -j1 --suite portability '$(ONLY)'

bench: deps selftests
	@tools/selftests/bench/run '$(ONLY)'

# SEED, SCANS and FAULTS may be set.
soak: deps selftests
	@tools/selftests/run --verbose --suite soak '$(ONLY)'

kunit: deps
	@tools/selftests/run --verbose '^kunit'

lint: deps
	@tools/selftests/run '^lint'
