/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_PACK_BATTERY_H
#define BMS_PACK_BATTERY_H

#include <linux/power_supply.h>

#include "gauge.h"

#define BMS_MAX_PROPERTIES	16

struct bms_battery {
	struct bms_supervisor *sup;
	struct bms_span span;
	struct bms_gauge gauge;
	struct power_supply_desc desc;
	enum power_supply_property properties[BMS_MAX_PROPERTIES];
	struct power_supply *psy;
	struct kernfs_node *trip_file;

	/* What user space was last told of */
	unsigned int trips;
	bool tripped;
	bool present;
	int health;
	int status;
	int capacity;		/* or -1 */
	ktime_t status_told;
};

int devm_bms_battery_register(struct bms_battery *battery, struct bms_supervisor *sup,
			      const struct bms_span *span);
void bms_battery_update(struct bms_battery *battery, const struct bms_decision *decision);

#endif
