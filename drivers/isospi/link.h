/* SPDX-License-Identifier: GPL-2.0-only */
/* What queue.c and link.c share */
#ifndef BMS_ISOSPI_LINK_H
#define BMS_ISOSPI_LINK_H

#include "isospi.h"

/* A read may ask for one block more, to see whether the chain goes on. */
static inline size_t isospi_longest_frame(const struct isospi_link *link)
{
	return ISOSPI_FRAME_BYTES(link->chain->num_chips + 1);
}

static inline struct spi_transfer isospi_transfer(const struct isospi_link *link, const u8 *tx,
						  u8 *rx, size_t len, u32 hz)
{
	return (struct spi_transfer){
		.tx_buf = tx,
		.rx_buf = rx,
		.len = len,
		.speed_hz = min_not_zero(hz, link->spi->max_speed_hz),
		.cs_change = true,
		.cs_change_delay.value = link->cs_gap_ns,
		.cs_change_delay.unit = SPI_DELAY_UNIT_NSECS,
	};
}

#endif
