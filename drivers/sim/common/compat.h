/* SPDX-License-Identifier: GPL-2.0-only */
/* What differs between the kernels that the emulator builds on. */
#ifndef BMS_SIM_COMPAT_H
#define BMS_SIM_COMPAT_H

#include <linux/version.h>

/* gpio_chip.set returns a status from 6.17 on. */
#if LINUX_VERSION_MAJOR * 100 + LINUX_VERSION_PATCHLEVEL >= 617
#define BMS_SIM_GPIO_SET_RESULT	int
#else
#define BMS_SIM_GPIO_SET_RESULT	void
#endif

#endif
