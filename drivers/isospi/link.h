/* SPDX-License-Identifier: GPL-2.0-only */
/* What link.c shares with the queue and the ring */
#ifndef BMS_ISOSPI_LINK_H
#define BMS_ISOSPI_LINK_H

#include "isospi.h"

/* The longest start-up of a port whose core is awake */
#define ISOSPI_READY_US		10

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

int isospi_setup_bridge(struct isospi_link *link, enum isospi_end end, struct spi_device *spi);
void isospi_estimate_search(struct isospi_link *link);
u32 isospi_host_frame_ns(const struct isospi_link *link, unsigned int bytes, u32 hz);
bool isospi_may_be_idle(const struct isospi_link *link, enum isospi_end end);
int isospi_send_pulse(struct isospi_link *link, enum isospi_end end, enum isospi_wake wake);
int isospi_send_transfer(struct isospi_link *link, enum isospi_end end,
			 struct spi_transfer *transfer, ktime_t *earliest);
int isospi_send_from(struct isospi_link *link, unsigned int first);

#endif
