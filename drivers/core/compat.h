/* SPDX-License-Identifier: GPL-2.0-only */
/* The code is spelled for Linux 6.18; this makes it build from 6.1 on. */
#ifndef BMS_COMPAT_H
#define BMS_COMPAT_H

#include <linux/iio/events.h>
#include <linux/iio/iio.h>
#include <linux/version.h>

#define BMS_KERNEL_FROM(major, minor)	(LINUX_VERSION_MAJOR * 100 + LINUX_VERSION_PATCHLEVEL >= \
					 (major) * 100 + (minor))

#if BMS_KERNEL_FROM(6, 2)
#include <kunit/visibility.h>
#else
#define EXPORT_SYMBOL_IF_KUNIT(symbol)	EXPORT_SYMBOL_NS_GPL(symbol, EXPORTED_FOR_KUNIT_TESTING)
#endif

#if BMS_KERNEL_FROM(6, 12)
#include <linux/unaligned.h>
#else
#include <asm/unaligned.h>
#endif

#if BMS_KERNEL_FROM(6, 13)
#define BMS_NAMESPACE		"IIO_BMS"
#define BMS_KUNIT_NAMESPACE	"EXPORTED_FOR_KUNIT_TESTING"
#define bms_event_state		bool
#else
#define BMS_NAMESPACE		IIO_BMS
#define BMS_KUNIT_NAMESPACE	EXPORTED_FOR_KUNIT_TESTING
#define bms_event_state		int
#endif

#if BMS_KERNEL_FROM(6, 3)
#define bms_i2c_probe		probe
#else
#define bms_i2c_probe		probe_new
#endif

#if BMS_KERNEL_FROM(6, 16)
#define bms_bin_attribute	const struct bin_attribute
#else
#define bms_bin_attribute	struct bin_attribute
#endif

#ifndef IIO_DIFF_EVENT_CODE
#define IIO_DIFF_EVENT_CODE(chan_type, chan1, chan2, type, direction) \
	IIO_EVENT_CODE(chan_type, 1, 0, direction, type, 0, chan1, chan2)
#endif

#endif
