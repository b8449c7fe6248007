// SPDX-License-Identifier: GPL-2.0-only
/* The LTC681x as an I2C or SPI master, clocked by the host after STCOMM. */

#include "../common/wiring.h"
#include "ltc681x.h"

#define SLOTS		3
#define BYTES_PER_SLOT	3
#define I2C_PINS	GENMASK(4, 3)
#define SPI_PINS	GENMASK(4, 2)

enum {
	ICOM_CONTINUE = 0x0,
	ICOM_STOP = 0x1,
	ICOM_START = 0x6,
	ICOM_I2C_QUIET = 0x7,
	ICOM_CS_LOW = 0x8,
	ICOM_CS_HIGH = 0x9,
	ICOM_CS_PULSE = 0xa,
	ICOM_SPI_QUIET = 0xf,
	/* Read back */
	ICOM_SDA_LOW = 0x0,
	ICOM_SDA_HIGH = 0x7,
};

enum {
	FCOM_MASTER_ACK = 0x0,
	FCOM_RELEASE = 0x8,
	FCOM_FINISH = 0x9,
	/* Read back */
	FCOM_ACK_STOP = 0x1,
	FCOM_ACK = 0x7,
	FCOM_NACK_STOP = 0x9,
	FCOM_NACK = 0xf,
};

struct slot {
	u8 icom;
	u8 data;
	u8 fcom;
};

static struct slot get_slot(const struct ltc_chip *lc, unsigned int index)
{
	const u8 *bytes = &lc->comm[2 * index];

	return (struct slot){ bytes[0] >> 4, bytes[0] << 4 | bytes[1] >> 4, bytes[1] & 0xf };
}

static bool is_quiet(struct slot slot)
{
	return slot.icom == ICOM_I2C_QUIET || slot.icom == ICOM_SPI_QUIET;
}

static bool is_valid(const struct ltc_chip *lc, struct slot slot)
{
	switch (slot.icom) {
	case ICOM_STOP:
	case ICOM_CS_HIGH:
		return true;
	case ICOM_CS_PULSE:
		if (lc->ltc->part->generation == LTC_6804)
			return false;
		fallthrough;
	case ICOM_CONTINUE:
	case ICOM_START:
	case ICOM_CS_LOW:
		return slot.fcom == FCOM_MASTER_ACK || slot.fcom == FCOM_RELEASE ||
		       slot.fcom == FCOM_FINISH;
	default:
		return false;
	}
}

/* The slot functions return whether a byte was sent, and leave its read-back in @slot. */
static bool run_i2c(struct ltc_chip *lc, struct slot *slot, const struct bms_sim_spi_byte *clock)
{
	bool ack;

	if (slot->icom == ICOM_STOP) {
		bms_sim_mux_i2c_stop(lc->chip, clock->end);
		lc->sda_low = false;
		return false;
	}

	if (slot->icom == ICOM_START)
		bms_sim_mux_i2c_start(lc->chip);
	else
		slot->icom = lc->sda_low ? ICOM_SDA_LOW : ICOM_SDA_HIGH;

	ack = bms_sim_mux_i2c_byte(lc->chip, &slot->data, clock->hz / 2, clock->end);
	lc->sda_low = slot->fcom == FCOM_MASTER_ACK;
	if (slot->fcom == FCOM_RELEASE) {
		slot->fcom = ack ? FCOM_ACK : FCOM_NACK;
	} else if (slot->fcom == FCOM_FINISH) {
		slot->fcom = ack ? FCOM_ACK_STOP : FCOM_NACK_STOP;
		bms_sim_mux_i2c_stop(lc->chip, clock->end);
	}

	return true;
}

static bool run_spi(struct ltc_chip *lc, struct slot *slot, const struct bms_sim_spi_byte *clock)
{
	if (slot->icom == ICOM_CS_HIGH)
		return false;

	bms_sim_mux_spi_byte(lc->chip, slot->data, clock->end);
	slot->icom = ICOM_SDA_HIGH;
	slot->fcom = FCOM_NACK;

	return true;
}

static bool run_slot(struct ltc_chip *lc, struct slot *slot, const struct bms_sim_spi_byte *clock)
{
	bool spi = slot->icom & ICOM_CS_LOW;
	u32 pins = spi ? SPI_PINS : I2C_PINS;

	if (is_quiet(*slot))
		return false;

	if (!is_valid(lc, *slot)) {
		bms_sim_chip_violation(lc->chip, "STCOMM with undefined ICOM %x, FCOM %x",
				       slot->icom, slot->fcom);
		return false;
	}
	if (pins & ~ltc_sim_released_pins(lc)) {
		bms_sim_chip_violation(lc->chip, "STCOMM with a pull-down on one of its pins");
		return false;
	}

	return spi ? run_spi(lc, slot, clock) : run_i2c(lc, slot, clock);
}

/* Byte @index after STCOMM has been clocked. */
void ltc_sim_comm_clock(struct ltc_chip *lc, unsigned int index,
			const struct bms_sim_spi_byte *byte)
{
	unsigned int number = index / BYTES_PER_SLOT;
	struct slot slot;

	if (number >= SLOTS || index % BYTES_PER_SLOT != BYTES_PER_SLOT - 1)
		return;

	/* A conversion that is running must see the mux as it was until now. */
	ltc_sim_advance(lc->chip, byte->end);
	slot = get_slot(lc, number);
	if (!run_slot(lc, &slot, byte)) {
		slot.icom = ICOM_SDA_HIGH;
		slot.data = ltc_unspecified(lc);
		slot.fcom = ltc_unspecified(lc) & 0xf;
	}

	lc->comm[2 * number] = slot.icom << 4 | slot.data >> 4;
	lc->comm[2 * number + 1] = slot.data << 4 | slot.fcom;
}

void ltc_sim_comm_end(struct ltc_chip *lc, unsigned int bytes)
{
	for (unsigned int number = bytes / BYTES_PER_SLOT; number < SLOTS; number++) {
		if (!is_quiet(get_slot(lc, number))) {
			bms_sim_chip_violation(lc->chip, "STCOMM with too few clocks for slot %u",
					       number);
			return;
		}
	}
}
