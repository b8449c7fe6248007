/* SPDX-License-Identifier: GPL-2.0-only */
/* What the BQ769x2's bus drivers see of the rest */
#ifndef BQ769X2_BUS_H
#define BQ769X2_BUS_H

#include "../core/bms.h"
#include "packet.h"

struct attribute_group;

/**
 * struct bq769x2_part - one member of the family
 * @name: of its IIO devices
 * @channels: those of the converter's cell channels that have a pin. The chip's registers
 *	and masks go by channel; the core's cells count only these, without gaps
 * @device_number: 0 if it is not published
 */
struct bq769x2_part {
	const char *name;
	u16 channels;
	u16 device_number;
};

/**
 * struct bq769x2_bus - access to the chip's 128 registers
 * @dev: the bus device
 * @crc: the chip uses CRCs
 * @is_spi: it is on SPI, which moves one byte at a time
 * @read: up to BQ769X2_WINDOW_BYTES from successive registers
 * @write: likewise
 *
 * Neither repeats what has failed, since a write that seems to fail may have
 * arrived. Both return 0, -EBADMSG for a damaged frame, -ENXIO if the chip is
 * silent, or the controller's errno. @write returns -EINPROGRESS if the chip
 * was too busy to tell whether it has started a subcommand.
 */
struct bq769x2_bus {
	struct device *dev;
	bool crc;
	bool is_spi;
	int (*read)(struct bq769x2_bus *bus, u8 reg, u8 *data, size_t len);
	int (*write)(struct bq769x2_bus *bus, u8 reg, const u8 *data, size_t len);
};

extern const struct bq769x2_part bq76942_part;
extern const struct bq769x2_part bq769142_part;
extern const struct bq769x2_part bq76952_part;
extern const struct bq769x2_part bq76972_part;
extern const struct attribute_group *bq769x2_groups[];

int bq769x2_probe(struct bq769x2_bus *bus, const struct bq769x2_part *part, int irq);

#endif
