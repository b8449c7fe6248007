/* SPDX-License-Identifier: GPL-2.0-only */
/* What differs between the kernels that the emulator builds on. */
#ifndef BMS_SIM_COMPAT_H
#define BMS_SIM_COMPAT_H

#include <linux/mutex.h>
#include <linux/spi/spi.h>
#include <linux/version.h>

/* gpio_chip.set returns a status from 6.17 on. */
#if LINUX_VERSION_MAJOR * 100 + LINUX_VERSION_PATCHLEVEL >= 617
#define BMS_SIM_GPIO_SET_RESULT	int
#else
#define BMS_SIM_GPIO_SET_RESULT	void
#endif

/* The name is from 6.2, and only later releases of 6.1 have it too. */
#if LINUX_VERSION_MAJOR * 100 + LINUX_VERSION_PATCHLEVEL < 602
#define devm_spi_alloc_host	devm_spi_alloc_master
#endif

/* Without linux/cleanup.h, which linux/mutex.h would include. Only mutexes are guarded here. */
#ifndef guard
#pragma GCC diagnostic ignored "-Wdeclaration-after-statement"

static inline struct mutex *bms_sim_mutex_lock(struct mutex *lock)
{
	mutex_lock(lock);

	return lock;
}

static inline void bms_sim_mutex_unlock(struct mutex **lock)
{
	mutex_unlock(*lock);
}

#define guard(type)								\
	struct type *__UNIQUE_ID(held) __maybe_unused				\
		__attribute__((__cleanup__(bms_sim_##type##_unlock))) = bms_sim_##type##_lock

#define scoped_guard(type, lock) \
	for (guard(type)(lock), *bms_sim_left = NULL; !bms_sim_left; bms_sim_left = (void *)1)
#endif

#endif
