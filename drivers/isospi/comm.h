/* SPDX-License-Identifier: GPL-2.0-only */
/* Writing to multiplexers through the I2C or SPI master of an isoSPI chip */
#ifndef BMS_ISOSPI_COMM_H
#define BMS_ISOSPI_COMM_H

#include "setup.h"

#define ISOSPI_WRCOMM	0x721
#define ISOSPI_RDCOMM	0x722
#define ISOSPI_STCOMM	0x723

/* The order of the fields in each of the three slots of COMM */
enum isospi_comm_layout {
	ISOSPI_ICOM_DATA_FCOM,
	ISOSPI_ICOM_FCOM_DATA,
};

enum isospi_comm_result {
	ISOSPI_COMM_DONE,
	ISOSPI_COMM_NO_DEVICE,
	ISOSPI_COMM_FAILED,
};

/*
 * Write @comm, one block for each chip, call isospi_queue_stcomm() with @max_hz, and
 * read COMM back into @comm. Returns those of @chips that have answered.
 */
typedef u32 isospi_comm_fn(struct bms_chain *chain, struct isospi_data *comm, u32 chips,
			   u32 max_hz);

void isospi_pack_comm(enum isospi_comm_layout layout, const struct bms_mux_write *write, bool quiet,
		      struct isospi_data *comm);
enum isospi_comm_result isospi_check_comm(enum isospi_comm_layout layout,
					  const struct bms_mux_write *write,
					  const struct isospi_data *comm);
u32 isospi_stcomm_ns(const struct isospi_link *link, u32 max_hz);
void isospi_queue_stcomm(struct isospi_link *link, u32 max_hz);
void isospi_write_mux(struct isospi_setup *setup, enum isospi_comm_layout layout,
		      isospi_comm_fn *exchange, struct bms_mux_write *write);

#endif
