/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_SIM_THERMISTOR_H
#define BMS_SIM_THERMISTOR_H

#include "sim.h"

struct bms_sim_thermistor;

struct bms_sim_thermistor *bms_sim_thermistor_probe(struct bms_sim_pack *pack,
						    const struct device_node *node);
int bms_sim_thermistor_uv(const struct bms_sim_thermistor *ntc, int mdegc, int supply_uv);
u32 bms_sim_thermistor_pullup_ohms(const struct bms_sim_thermistor *ntc);
u32 bms_sim_thermistor_divider_ohms(const struct bms_sim_thermistor *ntc, int mdegc);

#endif
