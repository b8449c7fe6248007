// SPDX-License-Identifier: GPL-2.0-only
/* Multiplexers behind an LTC681x: on its I2C or SPI master, or with select lines on its pins */

#include <linux/minmax.h>

#include "ltc681x.h"

/* The host's clocks drive the transfer: 24 for each of the three slots. */
#define LTC681X_STCOMM_BYTES	9

/* The master runs at half the host's clock. */
static u32 ltc681x_stcomm_hz(u32 mux_max_hz)
{
	return 2 * min(mux_max_hz, U32_MAX / 2);
}

u32 ltc681x_mux_ns(const struct ltc681x *ltc, const struct bms_request *request)
{
	u32 ns = 2 * ltc681x_group_ns(ltc);

	if (request->mux.bus == BMS_MUX_LINES)
		ns = ltc681x_group_ns(ltc) + ltc681x_configure_ns(ltc);
	else
		ns += isospi_frame_ns(&ltc->link, ISOSPI_COMMAND_BYTES + LTC681X_STCOMM_BYTES,
				      ltc681x_stcomm_hz(request->mux.max_hz));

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

static void ltc681x_write_comm(struct ltc681x *ltc, struct bms_mux_write *write, u32 chips)
{
	const struct ltc681x_reply *reply;
	unsigned int chip;

	for (chip = 0; chip < ltc->chain->num_chips; chip++)
		ltc681x_pack_comm(write, !(chips & BIT(chip)), &ltc->blocks[0][chip]);

	ltc681x_queue_write(ltc, LTC681X_WRCOMM, ltc->blocks[0]);
	isospi_queue_clocks(&ltc->link, LTC681X_STCOMM, LTC681X_STCOMM_BYTES,
			    ltc681x_stcomm_hz(write->max_hz));
	reply = ltc681x_read(ltc, LTC681X_RDCOMM, chips);

	bms_for_each_chip(chip, ltc->chain, chips & reply->chips) {
		enum ltc681x_comm_result result = ltc681x_check_comm(write, &reply->data[chip]);

		if (result == LTC681X_COMM_DONE)
			write->done |= BIT(chip);
		else if (result == LTC681X_COMM_NO_DEVICE)
			write->refused |= BIT(chip);
	}
}

void ltc681x_write_mux(struct bms_chain *chain, struct bms_mux_write *write)
{
	struct ltc681x *ltc = chain->priv;
	u32 left = write->chips, refused;
	unsigned int attempt;

	if (write->bus == BMS_MUX_LINES) {
		ltc681x_write_lines(ltc, write);
		return;
	}

	ltc681x_write_comm(ltc, write, left);
	refused = write->refused;

	for (attempt = 1; attempt < ISOSPI_ATTEMPTS; attempt++) {
		left &= ltc->setup.alive & ~(write->done | write->refused);
		if (left)
			ltc681x_write_comm(ltc, write, left);
	}

	/* After an attempt with an unknown outcome, a refusal proves nothing. */
	write->refused = refused;
}
