/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_SIM_CHARGE_H
#define BMS_SIM_CHARGE_H

#include "sim.h"

static inline bool bms_sim_holds_charge(const struct bms_sim_chip *chip, unsigned int cell)
{
	return chip->pack->capacity_mah && chip->populated & BIT(cell);
}

int bms_sim_charge_probe(struct bms_sim_pack *pack);
void bms_sim_charge_sync(struct bms_sim_pack *pack);
int bms_sim_charged_uv(const struct bms_sim_chip *chip, unsigned int cell, ktime_t t);

#endif
