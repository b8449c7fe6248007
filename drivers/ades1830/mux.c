// SPDX-License-Identifier: GPL-2.0-only
/* Multiplexers behind an ADES1830: on its I2C or SPI master, or with select lines on its pins */

#include <linux/bitops.h>

#include "../isospi/comm.h"
#include "ades1830.h"

/* The word of status E that holds the pins' levels */
#define ADES1830_STATE_LEVELS	2

u64 ades1830_mux_ns(const struct ades1830 *ades, const struct bms_request *request)
{
	u64 ns = 2 * ades1830_read_ns(ades);

	if (request->mux.bus == BMS_MUX_LINES)
		ns += ades1830_read_ns(ades);
	else
		ns += isospi_stcomm_ns(&ades->link, request->mux.max_hz);

	return request->mux.writes * ns;
}

static void ades1830_write_lines(struct ades1830 *ades, struct bms_mux_write *write)
{
	unsigned int attempt, chip;

	ades->select_lines |= write->lines;
	bms_for_each_chip(chip, ades->chain, write->chips) {
		ades->chips[chip].low_lines |= write->lines;
		ades->chips[chip].low_lines &= ~write->value;
	}

	for (attempt = 0; attempt < ISOSPI_ATTEMPTS; attempt++) {
		write->done |= ades1830_write_group_a(ades) & write->chips;
		if (!(write->chips & ades->setup.alive & ~write->done))
			break;
	}

	ades->selected.lines = write->lines;
	ades->selected.chips = write->done;
}

/*
 * After the conversions. Group A reads back as written, so only the levels show a stuck
 * line, or that a thermal shutdown has released the lines in the middle of the step.
 */
void ades1830_check_lines(struct ades1830 *ades)
{
	u32 left = ades->selected.chips & ~ades->round.missed, good;
	unsigned int attempt, chip;

	for (attempt = 0; attempt < ISOSPI_ATTEMPTS && left; attempt++) {
		good = ades1830_read(ades, ADES1830_RDSTATE) & left & ~ades->round.doubted;
		bms_for_each_chip(chip, ades->chain, good) {
			u16 low = ~isospi_word(&ades->blocks[chip], ADES1830_STATE_LEVELS);

			if ((low ^ ades->chips[chip].low_lines) & ades->selected.lines)
				bms_report_fault(ades->chain, chip, BMS_PINS,
						 ades->chain->muxed_pins, BMS_FAULT_MUX);
		}
		left &= ~good;
	}

	ades1830_distrust(&ades->results[ADES1830_AUX], left);
	ades->selected.chips = 0;
}

/* COMM may hold the answer to an earlier write of the same byte, so the counter must agree. */
static u32 ades1830_exchange_comm(struct bms_chain *chain, struct isospi_data *comm, u32 chips,
				  u32 max_hz)
{
	size_t size = chain->num_chips * sizeof(*comm);
	struct ades1830 *ades = chain->priv;
	unsigned int frame;

	memcpy(ades->blocks, comm, size);
	if (!ades1830_queue_write(ades, ISOSPI_WRCOMM))
		return 0;

	isospi_queue_stcomm(&ades->link, max_hz);
	frame = ades1830_queue_read(ades, ISOSPI_RDCOMM);
	ades1830_send(ades);

	ades->doubted = 0;
	chips &= ades1830_take(ades, frame);
	memcpy(comm, ades->blocks, size);

	return chips & ~ades->doubted;
}

void ades1830_write_mux(struct bms_chain *chain, struct bms_mux_write *write)
{
	struct ades1830 *ades = chain->priv;

	if (write->bus == BMS_MUX_LINES)
		ades1830_write_lines(ades, write);
	else
		isospi_write_mux(&ades->setup, ISOSPI_ICOM_FCOM_DATA, ades1830_exchange_comm,
				 write);
}
