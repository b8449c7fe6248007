/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_DESCRIBE_LIMITS_H
#define BMS_DESCRIBE_LIMITS_H

#include "pack.h"

int bms_describe_range(struct device *dev, const struct fwnode_handle *node,
		       enum bms_quantity quantity, struct bms_bounds *own);
struct bms_bounds bms_inherit(struct bms_bounds own, struct bms_bounds outer);
int bms_check_inherited(struct device *dev, const struct fwnode_handle *node,
			enum bms_quantity quantity, struct bms_bounds bounds);
int bms_describe_limits(struct bms_pack *pack);

#endif
