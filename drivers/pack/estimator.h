/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_PACK_ESTIMATOR_H
#define BMS_PACK_ESTIMATOR_H

#include <linux/types.h>

struct bms_ocv_point {
	u32 uv;
	u32 percent;
};

/* One cell's open-circuit voltage at one temperature, from 100 % down to 0 */
struct bms_ocv_table {
	s32 celsius;
	unsigned int count;
	struct bms_ocv_point *points;
};

struct bms_cell_model {
	struct bms_ocv_table *tables;
	unsigned int num_tables;
	u32 design_uah;
};

/* The pack at one time. Its clock must run on through a suspend. */
struct bms_observation {
	s64 ms;
	s32 ua;			/* positive while charging */
	bool depleted;		/* a cell is at or under its lower limit */
	bool has_cells;		/* the next two are valid */
	s32 weakest_uv;
	s32 celsius;
};

/* Charges are in uA ms, and states of charge in hundredths of a percent. */
struct bms_estimator {
	const struct bms_cell_model *model;
	u32 period_ms;		/* of a stored pack's rounds, or 0 */
	u32 full_uah;
	struct bms_observation last;
	struct bms_observation rest_began;
	s64 depleted_ms;	/* when that began, if @last is */
	bool interrupted;	/* the current has had no value since @last */

	/* Since the last rest */
	bool counting;
	bool may_learn;
	s64 missed_ms;
	s32 rest_soc;
	s64 counted;
	s64 throughput;		/* in either direction */
};

struct bms_estimate {
	u32 percent;
	u32 now_uah;
	u32 full_uah;
};

void bms_estimator_init(struct bms_estimator *estimator, const struct bms_cell_model *model,
			u32 period_ms);
void bms_estimator_observe(struct bms_estimator *estimator, const struct bms_observation *now);
void bms_estimator_miss(struct bms_estimator *estimator, bool railed);
bool bms_estimator_read(const struct bms_estimator *estimator, s64 now_ms,
			struct bms_estimate *estimate);

#endif
