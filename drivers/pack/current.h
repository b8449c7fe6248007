/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMS_PACK_CURRENT_H
#define BMS_PACK_CURRENT_H

#include "state.h"

/* The pack's current, if it comes from an IIO channel */
struct bms_sensor {
	struct bms_supervisor *sup;
	struct iio_channel *channel;
	struct task_struct *thread;
	struct bms_source source;
	struct bms_watched input;
};

int devm_bms_sensor_get(struct bms_sensor *sensor, struct bms_supervisor *sup);
int devm_bms_sensor_start(struct bms_sensor *sensor);
void bms_sensor_suspend(struct bms_sensor *sensor, bool suspend);

#endif
