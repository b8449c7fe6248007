// SPDX-License-Identifier: GPL-2.0-only
/* The COMM register: one write to a multiplexer, its outcome, and its retries */

#include <linux/bitops.h>
#include <linux/export.h>
#include <linux/minmax.h>

#include "comm.h"

/* The host's clocks drive the transfer: 24 for each of the three slots. */
#define ISOSPI_STCOMM_BYTES	9
#define ISOSPI_ICOM		GENMASK(15, 12)

#define ISOSPI_I2C_CONTINUE	0x0
#define ISOSPI_I2C_START	0x6
#define ISOSPI_I2C_SKIP		0x7
#define ISOSPI_I2C_RELEASE	0x8
#define ISOSPI_I2C_STOP		0x9
#define ISOSPI_I2C_GOT_ACK	0x7
#define ISOSPI_I2C_GOT_ACK_STOP	0x1
#define ISOSPI_I2C_GOT_NACK	0xf
#define ISOSPI_SPI_SELECT	0x8
#define ISOSPI_SPI_DESELECT	0x9
#define ISOSPI_SPI_SKIP		0xf
#define ISOSPI_SPI_SENT_ICOM	0x7
#define ISOSPI_SPI_SENT_FCOM	0xf

/* Big-endian on the wire */
static u16 isospi_slot(enum isospi_comm_layout layout, u8 icom, u8 byte, u8 fcom)
{
	return icom << 12 | (layout == ISOSPI_ICOM_DATA_FCOM ? byte << 4 | fcom : fcom << 8 | byte);
}

/* COMM for one write to a multiplexer or, if @quiet, for a chip that is to send nothing */
void isospi_pack_comm(enum isospi_comm_layout layout, const struct bms_mux_write *write, bool quiet,
		      struct isospi_data *comm)
{
	bool i2c = write->bus == BMS_MUX_I2C;
	u16 skip = isospi_slot(layout, i2c ? ISOSPI_I2C_SKIP : ISOSPI_SPI_SKIP, 0, 0);
	u16 slots[] = { skip, skip, skip };
	unsigned int i;

	if (!quiet && i2c) {
		slots[0] = isospi_slot(layout, ISOSPI_I2C_START, write->address << 1,
				       ISOSPI_I2C_RELEASE);
		slots[1] = isospi_slot(layout, ISOSPI_I2C_CONTINUE, write->value, ISOSPI_I2C_STOP);
	} else if (!quiet) {
		slots[0] = isospi_slot(layout, ISOSPI_SPI_SELECT, write->value,
				       ISOSPI_SPI_DESELECT);
	}

	for (i = 0; i < ARRAY_SIZE(slots); i++)
		put_unaligned_be16(slots[i], &comm->bytes[2 * i]);
}
EXPORT_SYMBOL_IF_KUNIT(isospi_pack_comm);

/* Judge COMM as read after STCOMM. The bytes are compared too, as WRCOMM may have been lost. */
enum isospi_comm_result isospi_check_comm(enum isospi_comm_layout layout,
					  const struct bms_mux_write *write,
					  const struct isospi_data *comm)
{
	u16 first = get_unaligned_be16(&comm->bytes[0]);
	u16 second = get_unaligned_be16(&comm->bytes[2]) & ~ISOSPI_ICOM;
	u8 address = write->address << 1;

	if (write->bus == BMS_MUX_SPI)
		return first == isospi_slot(layout, ISOSPI_SPI_SENT_ICOM, write->value,
					    ISOSPI_SPI_SENT_FCOM) ?
		       ISOSPI_COMM_DONE : ISOSPI_COMM_FAILED;

	if (first == isospi_slot(layout, ISOSPI_I2C_START, address, ISOSPI_I2C_GOT_NACK))
		return ISOSPI_COMM_NO_DEVICE;

	return first == isospi_slot(layout, ISOSPI_I2C_START, address, ISOSPI_I2C_GOT_ACK) &&
	       second == isospi_slot(layout, 0, write->value, ISOSPI_I2C_GOT_ACK_STOP) ?
	       ISOSPI_COMM_DONE : ISOSPI_COMM_FAILED;
}
EXPORT_SYMBOL_IF_KUNIT(isospi_check_comm);

/* The master runs at half the host's clock. */
static u32 isospi_stcomm_hz(u32 max_hz)
{
	return 2 * min(max_hz, U32_MAX / 2);
}

/* Here and below, @max_hz is the multiplexers' highest clock. */
u32 isospi_stcomm_ns(const struct isospi_link *link, u32 max_hz)
{
	return isospi_frame_ns(link, ISOSPI_COMMAND_BYTES + ISOSPI_STCOMM_BYTES,
			       isospi_stcomm_hz(max_hz));
}
EXPORT_SYMBOL_NS_GPL(isospi_stcomm_ns, BMS_NAMESPACE);

void isospi_queue_stcomm(struct isospi_link *link, u32 max_hz)
{
	isospi_queue_clocks(link, ISOSPI_STCOMM, ISOSPI_STCOMM_BYTES, isospi_stcomm_hz(max_hz));
	link->counted++;
}
EXPORT_SYMBOL_NS_GPL(isospi_queue_stcomm, BMS_NAMESPACE);

/* As &bms_ops.write_mux, for I2C and SPI */
void isospi_write_mux(struct isospi_setup *setup, enum isospi_comm_layout layout,
		      isospi_comm_fn *exchange, struct bms_mux_write *write)
{
	struct bms_chain *chain = setup->link->chain;
	struct isospi_data comm[BMS_MAX_CHIPS];
	u32 left = write->chips, answered;
	enum isospi_comm_result result;
	unsigned int attempt, chip;

	for (attempt = 0; attempt < ISOSPI_ATTEMPTS && left; attempt++) {
		for (chip = 0; chip < chain->num_chips; chip++)
			isospi_pack_comm(layout, write, !(left & BIT(chip)), &comm[chip]);

		answered = exchange(chain, comm, left, write->max_hz);
		bms_for_each_chip(chip, chain, answered) {
			result = isospi_check_comm(layout, write, &comm[chip]);
			if (result == ISOSPI_COMM_DONE)
				write->done |= BIT(chip);
			/* After an attempt with an unknown outcome, a refusal proves nothing. */
			if (result == ISOSPI_COMM_NO_DEVICE && !attempt)
				write->refused |= BIT(chip);
			if (result != ISOSPI_COMM_FAILED)
				left &= ~BIT(chip);
		}
		left &= setup->alive;
	}
}
EXPORT_SYMBOL_NS_GPL(isospi_write_mux, BMS_NAMESPACE);
