/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_RULES_DISCHARGE_H
#define BMS_RULES_DISCHARGE_H

#include "limits.h"

#define BMS_DUTY_STEP_PERCENT	10

/* Why a cell may not be discharged. Of several reasons, the last here is given. */
enum bms_objection {
	BMS_NO_OBJECTION,
	BMS_TRIPPED,
	BMS_THERMISTOR_UNKNOWN,
	BMS_THERMISTOR_HOT,
	BMS_CHIP_HOT,
	BMS_UNDER_FLOOR,
	BMS_UNMEASURED,
};

/* Where more cells are being discharged than switches may be closed */
struct bms_turns {
	u32 cells;			/* whose turn it is */
	ktime_t end;
	s64 counted_ms;			/* the time up to which @lead_ms is known */
	u32 lead_ms[BMS_MAX_CELLS];	/* how much more each cell has had than others */
};

/* For each cell of one chip */
struct bms_discharges {
	struct bms_turns turns;
	ktime_t end[BMS_MAX_CELLS];
	u8 duty_percent[BMS_MAX_CELLS];
};

bool bms_limits_discharge(const struct bms_input *input, const struct bms_limits *limits);
enum bms_objection bms_objection(const struct bms_pack *pack, const struct bms_input *input,
				 const struct bms_sample *sample, const struct bms_limits *limits,
				 ktime_t oldest);
ktime_t bms_first_end(const struct bms_discharges *discharges, u32 cells);
u32 bms_ending_by(const struct bms_discharges *discharges, u32 cells, ktime_t time);
u32 bms_switches_to_close(struct bms_discharges *discharges, u32 cells,
			  const struct bms_pack *pack, ktime_t now, ktime_t *next_edge);

#endif
