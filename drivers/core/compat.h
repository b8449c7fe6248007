/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The code is spelled for Linux 6.18; this makes it build from 6.1 on.
 *
 * Stable and vendor kernels backport helpers, so the patch level says nothing.
 * A macro is tested for. A function cannot be, and is replaced in every series
 * that began without it.
 */
#ifndef BMS_COMPAT_H
#define BMS_COMPAT_H

#include <linux/device.h>
#include <linux/iio/events.h>
#include <linux/iio/iio.h>
#include <linux/mutex.h>
#include <linux/property.h>
#include <linux/slab.h>
#include <linux/spinlock.h>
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

/* linux/mutex.h includes linux/cleanup.h where that exists, so no file includes it directly. */
#ifndef DEFINE_GUARD
/* guard() is a declaration, which these kernels want at the top of a block. */
#pragma GCC diagnostic ignored "-Wdeclaration-after-statement"

/* @type must be a pointer. */
#define DEFINE_GUARD(name, type, lock, unlock)				\
	static inline typeof(type) bms_guard_##name(typeof(type) _T)	\
	{								\
		lock;							\
		return _T;						\
	}								\
	static inline void bms_unguard_##name(void *held)		\
	{								\
		typeof(type) _T = *(void **)held;			\
		unlock;							\
	}

#define guard(name)							\
	const void *__UNIQUE_ID(bms_held) __maybe_unused		\
		__attribute__((__cleanup__(bms_unguard_##name))) = bms_guard_##name

#define scoped_guard(name, lock) \
	for (guard(name)(lock), *bms_left = NULL; !bms_left; bms_left = (void *)1)

DEFINE_GUARD(mutex, struct mutex *, mutex_lock(_T), mutex_unlock(_T))
DEFINE_GUARD(spinlock, spinlock_t *, spin_lock(_T), spin_unlock(_T))

#define __free(name)	__attribute__((__cleanup__(bms_free_##name)))

static inline void bms_free_kfree(void *pointer)
{
	kfree(*(void **)pointer);
}
#endif

#ifndef device_for_each_child_node_scoped
static inline void bms_put_child(struct fwnode_handle **child)
{
	fwnode_handle_put(*child);
}

/* @child is a name. The dots only keep checkpatch from asking about its side effects. */
#define device_for_each_child_node_scoped(dev, child...)				\
	for (struct fwnode_handle *child __attribute__((__cleanup__(bms_put_child))) = NULL;	\
	     (child = device_get_next_child_node(dev, child));)
#endif

#ifndef devm_mutex_init
static inline void bms_mutex_destroy(void *lock)
{
	mutex_destroy(lock);
}

/* A macro, so that each caller's mutex has a lockdep class of its own */
#define devm_mutex_init(dev, lock) ({					\
	struct mutex *bms_mutex = (lock);				\
									\
	mutex_init(bms_mutex);						\
	devm_add_action_or_reset(dev, bms_mutex_destroy, bms_mutex);	\
})
#endif

#if !BMS_KERNEL_FROM(6, 2)
#include <linux/spi/spi.h>

static inline const void *bms_spi_get_device_match_data(const struct spi_device *spi)
{
	const void *data = device_get_match_data(&spi->dev);
	const struct spi_device_id *id = spi_get_device_id(spi);

	return data || !id ? data : (const void *)id->driver_data;
}

#define spi_get_device_match_data	bms_spi_get_device_match_data
#endif

#if !BMS_KERNEL_FROM(6, 5) && IS_ENABLED(CONFIG_I2C)
#include <linux/i2c.h>

static inline const void *bms_i2c_get_match_data(const struct i2c_client *client)
{
	const struct i2c_driver *driver = to_i2c_driver(client->dev.driver);
	const struct i2c_device_id *id = i2c_match_id(driver->id_table, client);
	const void *data = device_get_match_data(&client->dev);

	return data || !id ? data : (const void *)id->driver_data;
}

#define i2c_get_match_data	bms_i2c_get_match_data
#endif

#if !BMS_KERNEL_FROM(6, 9)
#include <linux/spi/spi.h>

/* These kernels check and prepare a message each time that it is sent. */
static inline int bms_spi_optimize_message(struct spi_device *spi, struct spi_message *message)
{
	return 0;
}

static inline void bms_spi_unoptimize_message(struct spi_message *message)
{
}

#define spi_optimize_message	bms_spi_optimize_message
#define spi_unoptimize_message	bms_spi_unoptimize_message
#endif

#endif
