/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_RULES_LIMITS_H
#define BMS_RULES_LIMITS_H

#include "../describe/pack.h"

#define BMS_FAULTS_NO_VALUE	(BMS_FAULT_OVERVOLTAGE - 1)

struct bms_sample {
	s32 code;
	u32 faults;
	ktime_t time;		/* 0: never measured */
};

/* One input's thresholds. The masks are of directions. */
struct bms_limits {
	s32 threshold[BMS_DIRECTIONS];
	u8 enabled;
	u8 beyond;
	u8 announced;
	u8 changed;		/* no sample has been compared with the new threshold yet */
};

static inline bool bms_has_value(const struct bms_sample *sample)
{
	return sample->time && !(sample->faults & BMS_FAULTS_NO_VALUE);
}

static inline bool bms_has_limits(const struct bms_input *input)
{
	return input->bank == BMS_CELLS || input->type == IIO_TEMP;
}

static inline s32 bms_lowest_code(const struct bms_input *input)
{
	return input->scale->is_signed ? S16_MIN : 0;
}

void bms_limits_init(struct bms_limits *limits, const struct bms_input *input);
void bms_limits_set(struct bms_limits *limits, enum bms_direction direction, s32 code);
void bms_limits_enable(struct bms_limits *limits, enum bms_direction direction, bool enable);
u8 bms_limits_compare(struct bms_limits *limits, s32 code, s32 hysteresis);
u32 bms_limits_faults(const struct bms_limits *limits, enum bms_quantity quantity);
const char *bms_fault_name(enum bms_fault fault);

#endif
