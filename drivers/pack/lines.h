/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_PACK_LINES_H
#define BMS_PACK_LINES_H

#include <linux/notifier.h>

#include "battery.h"

struct bms_lines {
	struct bms_supervisor *sup;
	struct bms_battery *battery;
	struct gpio_desc *ok_gpio;
	struct gpio_desc *heartbeat_gpio;
	bool ok;
	bool heartbeat;
	struct task_struct *thread;
	struct notifier_block panic;
};

int devm_bms_lines_get(struct bms_lines *lines, struct bms_supervisor *sup);
int devm_bms_lines_start(struct bms_lines *lines, struct bms_battery *battery);
void bms_lines_stop(struct bms_lines *lines);

#endif
