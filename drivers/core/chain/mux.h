/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_MUX_H
#define BMS_MUX_H

#include "monitor.h"

/* The masks are of chips, for each of the pack's multiplexers. */
struct bms_muxes {
	int step;			/* of the running scan, or -1 */
	u32 selected[BMS_MAX_MUXES];	/* in that scan */
	u32 known_off[BMS_MAX_MUXES];
	u32 ever_answered[BMS_MAX_MUXES];
};

static inline bool bms_mux_selected(const struct bms_monitor *mon, const struct bms_input *input)
{
	return mon->muxes->selected[input->wire->mux - mon->pack->muxes] & BIT(input->chip);
}

void bms_mux_request(const struct bms_pack *pack, int step, struct bms_request *request);
void bms_mux_begin_scan(struct bms_monitor *mon, int step);
void bms_mux_park(struct bms_monitor *mon, u32 chips);

#endif
