/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_PACK_GAUGE_H
#define BMS_PACK_GAUGE_H

#include "estimator.h"
#include "monitors.h"

struct bms_gauge {
	bool present;		/* the pack has a current, a design charge and tables */
	struct bms_cell_model model;
	spinlock_t lock;	/* guards the estimator */
	struct bms_estimator estimator;
};

int devm_bms_gauge_init(struct bms_gauge *gauge, struct bms_supervisor *sup,
			const struct bms_span *span);
void bms_gauge_update(struct bms_gauge *gauge, const struct bms_snapshot *pack);
bool bms_gauge_read(struct bms_gauge *gauge, const struct bms_snapshot *pack,
		    struct bms_estimate *estimate);

#endif
