/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_DEVICE_H
#define BQ_DEVICE_H

#include <limits.h>

#include "settings/record.h"

/**
 * struct device - a chip that is bound to the driver
 * @directory: its I2C or SPI device in sysfs
 * @part: the name of its IIO device
 */
struct device {
	char directory[PATH_MAX];
	char part[32];
};

/*
 * @wanted is a part, an IIO or bus device's name, a directory, or NULL for the
 * only chip there is. Each returns 0, or -1 after a message.
 */
int device_find(struct device *device, const char *wanted);
int device_eeprom_path(const struct device *device, char path[PATH_MAX]);
int device_apply(const struct device *device);
/* Gives a record for each entry that a part with these cell inputs has. */
int device_read_settings(const struct device *device, u16 inputs, struct bq769x2_settings *set);

#endif
