/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_PACK_DESCRIBE_H
#define BMS_PACK_DESCRIBE_H

#include "../core/rules/supervision.h"

#define BMS_MAX_MONITORS	32

/* The supervisor's node. A number that is not given is 0. */
struct bms_description {
	const char *name;
	struct fwnode_handle *monitors[BMS_MAX_MONITORS];
	unsigned int num_monitors;
	struct bms_times times;
	u32 charge_max_ua;
	u32 discharge_max_ua;
	bool has_channel;	/* for the current */
	bool feeds_host;

	/* From monitored-battery */
	u32 design_min_uv;
	u32 design_max_uv;
	u32 design_uah;
};

int devm_bms_describe_supervisor(struct device *dev, struct bms_description *description);

#endif
