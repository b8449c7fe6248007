/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_DESCRIBE_MUXES_H
#define BMS_DESCRIBE_MUXES_H

#include "pack.h"

#define BMS_MAX_SETTLE_US	100000

int bms_describe_mux(struct bms_pack *pack, const struct fwnode_handle *node);
int bms_assign_step(struct bms_pack *pack, const struct fwnode_handle *node, struct bms_wire *wire);
int bms_pin_taken(const struct bms_pack *pack, const struct fwnode_handle *node,
		  const char *property, u32 pins);

#endif
