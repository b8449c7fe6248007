/* SPDX-License-Identifier: GPL-2.0-only */
/* The files of this folder also compile in tools/bq; this is all they take from the kernel. */
#ifndef BQ769X2_SETTINGS_ENV_H
#define BQ769X2_SETTINGS_ENV_H

#ifdef __KERNEL__
#include <linux/bitops.h>
#include <linux/bits.h>
#include <linux/build_bug.h>
#include <linux/crc32.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/minmax.h>
#include <linux/stddef.h>
#include <linux/string.h>
#include <linux/types.h>

#include <asm/byteorder.h>
#else
#include "kernel-shim.h"
#endif

#endif
