/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_SIM_OUTPUTS_H
#define BMS_SIM_OUTPUTS_H

#include "sim.h"

int bms_sim_outputs_probe(struct bms_sim_pack *pack);

#endif
