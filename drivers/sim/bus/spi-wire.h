/* SPDX-License-Identifier: GPL-2.0-only */
/* The wires of an SPI bus, for the two controllers that drive them. */
#ifndef BMS_SIM_SPI_WIRE_H
#define BMS_SIM_SPI_WIRE_H

#include <linux/spi/spi.h>

#include "spi.h"

/* CS set-up, hold and gap where the host asks for none. */
#define BMS_SIM_SPI_NATURAL_NS	1000
#define BMS_SIM_SPI_MAX_TARGETS	2

/* The first member of a controller's private data. */
struct bms_sim_spi_wire {
	struct bms_sim_pack *pack;
	struct spi_controller *controller;
	struct bms_sim_spi_target *targets[BMS_SIM_SPI_MAX_TARGETS];
	int ignore_cs_change_delay;
	int cs_cycles_only;

	/* The frame on the wire, which may outlast a message. */
	struct bms_sim_spi_target *target;
	ktime_t edge_at;
	bool clocked;
	bool garbled;
};

/* A transfer's bytes: the next is number @byte, and the one before it ended at @t. */
struct bms_sim_spi_place {
	struct spi_transfer *transfer;
	unsigned int byte;
	ktime_t t;
};

static inline struct bms_sim_spi_target *bms_sim_spi_target_of(struct bms_sim_spi_wire *wire,
							       const struct spi_device *spi)
{
	/* One u8 in older kernels, an array of them in newer ones. */
	return wire->targets[*(const u8 *)&spi->chip_select];
}

static inline s64 bms_sim_spi_delay_ns(struct spi_delay *delay, struct spi_transfer *transfer)
{
	return max(spi_delay_to_ns(delay, transfer), 0);
}

/* spi-wire.c */
void bms_sim_spi_select(struct bms_sim_spi_wire *wire, const struct spi_device *spi, ktime_t t);
void bms_sim_spi_deselect(struct bms_sim_spi_wire *wire, ktime_t t);
s64 bms_sim_spi_transfer_ns(const struct bms_sim_spi_wire *wire, struct spi_transfer *transfer);
bool bms_sim_spi_clock(struct bms_sim_spi_wire *wire, const struct spi_device *spi,
		       struct bms_sim_spi_place *at, ktime_t until);

/* spi-ideal.c and spi-real.c */
struct spi_controller *bms_sim_spi_alloc_ideal(struct device *dev);
struct spi_controller *bms_sim_spi_alloc_real(struct device *dev);

#endif
