/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_PROPERTY_H
#define BMS_PROPERTY_H

#include "../bms.h"

bool bms_node_is(const struct fwnode_handle *node, const char *kind);
int bms_property_s32(struct device *dev, const struct fwnode_handle *node, const char *name,
		     s32 min, s32 max, s32 *value);
int bms_property_required(struct device *dev, const struct fwnode_handle *node, const char *name,
			  u32 min, u32 max, u32 *value);
int bms_property_one_of(struct device *dev, const struct fwnode_handle *node, const char *one,
			const char *other);
int bms_property_per_chip(struct bms_chain *chain, const struct fwnode_handle *node,
			  const char *name, u32 min, u32 max, u32 *values);

#endif
