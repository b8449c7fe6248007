/* SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause */
#ifndef DT_BINDINGS_BATTERY_MONITOR_H
#define DT_BINDINGS_BATTERY_MONITOR_H

/* The middle cell of <&monitor CHIP KIND NUMBER> in io-channels */
#define BMS_CHANNEL_CELL	0
#define BMS_CHANNEL_TEMP	1
#define BMS_CHANNEL_GPIO	2
#define BMS_CHANNEL_MUX		3
#define BMS_CHANNEL_SUM		4
#define BMS_CHANNEL_DIE		5
#define BMS_CHANNEL_CURRENT	6

#endif
