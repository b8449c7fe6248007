/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef LTC681X_WIRES_H
#define LTC681X_WIRES_H

#include <linux/types.h>

u32 ltc681x_open_taps(u32 cells, const u16 *up, const u16 *down);
u32 ltc681x_moving_taps(u32 cells, const u16 *up, const u16 *down);

#endif
