/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_PACK_MONITORS_H
#define BMS_PACK_MONITORS_H

#include "state.h"

/* The sums of all cells' limits */
struct bms_span {
	u64 min_uv;
	u64 max_uv;
};

int devm_bms_watch_monitors(struct bms_supervisor *sup, struct bms_span *span);

#endif
