/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_THREAD_H
#define BMS_THREAD_H

#include "monitor.h"

/* All for the task that probes, suspends or removes the device */
struct bms_monitor *devm_bms_monitor_create(struct device *dev, const struct bms_chip_info *info);
int devm_bms_monitor_start(struct bms_monitor *mon);
int bms_monitor_suspend(struct bms_monitor *mon, bool suspend);
void bms_monitor_end(void *mon);

#endif
