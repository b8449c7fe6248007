// SPDX-License-Identifier: GPL-2.0-only
/* Multiplexers behind an LTC681x: on its I2C or SPI master, or with select lines on its pins */

#include "../isospi/comm.h"
#include "ltc681x.h"

u32 ltc681x_mux_ns(const struct ltc681x *ltc, const struct bms_request *request)
{
	u32 ns = 2 * ltc681x_group_ns(ltc);

	if (request->mux.bus == BMS_MUX_LINES)
		ns = ltc681x_group_ns(ltc) + ltc681x_configure_ns(ltc);
	else
		ns += isospi_stcomm_ns(&ltc->link, request->mux.max_hz);

	return request->mux.writes * ns;
}

static void ltc681x_write_lines(struct ltc681x *ltc, struct bms_mux_write *write)
{
	unsigned int chip, attempt;

	ltc->select_lines = write->lines;
	bms_for_each_chip(chip, ltc->chain, write->chips) {
		ltc->config[chip].released_pins &= ~write->lines;
		ltc->config[chip].released_pins |= write->value;
	}

	/* If only the lines change, only their levels show that a chip has lost the write. */
	for (attempt = 0; attempt < ISOSPI_ATTEMPTS; attempt++) {
		write->done = isospi_configure(&ltc->setup) & write->chips;
		if (!(write->done & ltc->lines_wrong))
			break;
	}
	write->done &= ~ltc->lines_wrong;
}

static u32 ltc681x_exchange_comm(struct bms_chain *chain, struct isospi_data *comm, u32 chips,
				 u32 max_hz)
{
	struct ltc681x *ltc = chain->priv;
	const struct ltc681x_reply *reply;

	ltc681x_queue_write(ltc, ISOSPI_WRCOMM, comm);
	isospi_queue_stcomm(&ltc->link, max_hz);
	reply = ltc681x_read(ltc, ISOSPI_RDCOMM, chips);
	memcpy(comm, reply->data, chain->num_chips * sizeof(*comm));

	return chips & reply->chips;
}

void ltc681x_write_mux(struct bms_chain *chain, struct bms_mux_write *write)
{
	struct ltc681x *ltc = chain->priv;

	if (write->bus == BMS_MUX_LINES)
		ltc681x_write_lines(ltc, write);
	else
		isospi_write_mux(&ltc->setup, ISOSPI_ICOM_DATA_FCOM, ltc681x_exchange_comm, write);
}
