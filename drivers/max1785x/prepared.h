/* SPDX-License-Identifier: GPL-2.0-only */
/* SPI messages that are built once and sent many times */
#ifndef MAX17841_PREPARED_H
#define MAX17841_PREPARED_H

#include <linux/list.h>

#include "../core/spi.h"

/* A check, a fetch and a release for each of three queues, the flags, and a look */
#define MAX17841_FRAMES		12
#define MAX17841_SPI_BYTES	128
/* A stream beside a discharge uses about half as many. */
#define MAX17841_PREPARED	32

/* The lengths of a message's frames; 0 after the last */
struct max17841_shape {
	u8 len[MAX17841_FRAMES];
};

struct max17841_message {
	struct list_head node;
	struct max17841_shape shape;
	struct spi_message spi;
	struct spi_transfer frames[MAX17841_FRAMES];
};

/**
 * struct max17841_prepared - a message for each shape that was sent lately
 * @spi: the device
 * @messages: the most recently used first; an empty shape marks an unused one
 * @tx: the frames of whichever message is sent, back to back
 * @rx: likewise
 */
struct max17841_prepared {
	struct spi_device *spi;
	struct list_head messages;
	u8 tx[MAX17841_SPI_BYTES] __aligned(IIO_DMA_MINALIGN);
	u8 rx[MAX17841_SPI_BYTES] __aligned(IIO_DMA_MINALIGN);
};

int devm_max17841_prepared_init(struct max17841_prepared *prepared, struct spi_device *spi);
struct max17841_message *max17841_prepare(struct max17841_prepared *prepared,
					  const struct max17841_shape *shape);

#endif
