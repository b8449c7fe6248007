/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef SELFTESTS_LTC681X_FAMILY_H
#define SELFTESTS_LTC681X_FAMILY_H

#include "stream.h"

#define CELL_MODE	"in_voltage-voltage_filter_low_pass_3db_frequency"
#define AUX_MODE	"in_temp_filter_low_pass_3db_frequency"

extern struct stream stream;

/* Run a check on three chips of each part. */
void on_each_part(void (*check)(void));
bool part_is(const char *prefix);
void stream_all_cells_of(int chip, const char *rate);

/* Count the frames on the wire, by command word, between these two calls. */
void frames_start(void);
void frames_stop(void);
int frames_of(int command);

#endif
