/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_SIM_LINE_H
#define BMS_SIM_LINE_H

#include "../common/sim.h"

struct bms_sim_line;

struct bms_sim_line *bms_sim_line_register(struct bms_sim_pack *pack);
struct bms_sim_line *bms_sim_lines_register(struct bms_sim_pack *pack, unsigned int count,
					    u32 from_host,
					    void (*driven)(struct bms_sim_pack *pack,
							   unsigned int number, bool high));
struct bms_sim_line *bms_sim_line_at(struct bms_sim_line *first, unsigned int number);
void bms_sim_line_set(struct bms_sim_line *line, bool high, ktime_t steady_until);

#endif
