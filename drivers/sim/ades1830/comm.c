// SPDX-License-Identifier: GPL-2.0-only
/* The ADES1830 as an I2C or SPI controller, clocked by the host after STCOMM. */

#include "../common/wiring.h"
#include "ades1830.h"

#define SLOTS			3
#define HOST_BYTES_PER_SLOT	3
#define I2C_PINS		GENMASK(4, 3)
#define SPI_PINS		GENMASK(4, 2)

enum {
	ICOM_PLAIN = 0x0,
	ICOM_STOP = 0x1,
	ICOM_START = 0x6,
	ICOM_I2C_SKIP = 0x7,
	ICOM_CS_LOW = 0x8,
	ICOM_CS_HIGH = 0x9,
	ICOM_CS_PULSE = 0xa,
	ICOM_SPI_SKIP = 0xf,
	/* Read back */
	ICOM_SDA_LOW = 0x0,
	ICOM_SDA_HIGH = 0x7,
};

enum {
	FCOM_OWN_ACK = 0x0,
	FCOM_RELEASE = 0x8,
	FCOM_FINISH = 0x9,
	/* Read back */
	FCOM_ACK_STOP = 0x1,
	FCOM_ACK = 0x7,
	FCOM_NACK_STOP = 0x9,
	FCOM_NACK = 0xf,
};

/* A slot is two bytes of COMM: its codes, then its data. */
static u8 icom_of(const u8 *slot)
{
	return slot[0] >> 4;
}

static u8 fcom_of(const u8 *slot)
{
	return slot[0] & 0xf;
}

static bool skips_the_rest(const u8 *slot)
{
	return icom_of(slot) == ICOM_I2C_SKIP || icom_of(slot) == ICOM_SPI_SKIP;
}

static bool is_defined(const u8 *slot)
{
	u8 fcom = fcom_of(slot);

	switch (icom_of(slot)) {
	case ICOM_STOP:
	case ICOM_CS_HIGH:
		return true;
	case ICOM_PLAIN:
	case ICOM_START:
	case ICOM_CS_LOW:
	case ICOM_CS_PULSE:
		return fcom == FCOM_OWN_ACK || fcom == FCOM_RELEASE || fcom == FCOM_FINISH;
	default:
		return false;
	}
}

static void run_i2c(struct ades_chip *ac, u8 *slot, const struct bms_sim_spi_byte *clock)
{
	u8 icom = icom_of(slot), fcom = fcom_of(slot);
	bool ack;

	if (icom == ICOM_STOP) {
		bms_sim_mux_i2c_stop(ac->chip, clock->end);
		ac->sda_low = false;
		return;
	}

	if (icom == ICOM_START)
		bms_sim_mux_i2c_start(ac->chip);
	else
		icom = ac->sda_low ? ICOM_SDA_LOW : ICOM_SDA_HIGH;

	ack = bms_sim_mux_i2c_byte(ac->chip, &slot[1], clock->hz / 2, clock->end);
	ac->sda_low = fcom == FCOM_OWN_ACK;
	if (fcom == FCOM_RELEASE) {
		fcom = ack ? FCOM_ACK : FCOM_NACK;
	} else if (fcom == FCOM_FINISH) {
		fcom = ack ? FCOM_ACK_STOP : FCOM_NACK_STOP;
		bms_sim_mux_i2c_stop(ac->chip, clock->end);
	}
	slot[0] = icom << 4 | fcom;
}

static void run_spi(struct ades_chip *ac, u8 *slot, const struct bms_sim_spi_byte *clock)
{
	if (icom_of(slot) != ICOM_CS_HIGH)
		bms_sim_mux_spi_byte(ac->chip, slot[1], clock->end);
	slot[0] = ICOM_SDA_HIGH << 4 | FCOM_NACK;
}

/*
 * Byte @index after STCOMM has been clocked. A lost write can leave COMM or the
 * pins other than the host meant, so these violations are the chip's, which a fault excuses.
 */
void ades_sim_comm_clock(struct ades_chip *ac, unsigned int index,
			 const struct bms_sim_spi_byte *byte)
{
	unsigned int number = index / HOST_BYTES_PER_SLOT;
	u8 *slot;
	bool spi;

	if (number >= SLOTS || (index + 1) % HOST_BYTES_PER_SLOT)
		return;

	slot = &ac->comm[2 * number];
	if (skips_the_rest(slot)) {
		ac->acting = false;
		return;
	}

	/* A conversion that is running must see the mux as it was until now. */
	ades_sim_advance(ac->chip, byte->end);
	spi = icom_of(slot) & ICOM_CS_LOW;
	if (!is_defined(slot))
		bms_sim_chip_violation(ac->chip, "STCOMM with undefined ICOM %x, FCOM %x",
				       icom_of(slot), fcom_of(slot));
	else if ((spi ? SPI_PINS : I2C_PINS) & ~ades_released_pins(ac))
		bms_sim_chip_violation(ac->chip, "STCOMM with a pull-down on one of its pins");
	else if (spi)
		run_spi(ac, slot, byte);
	else
		run_i2c(ac, slot, byte);
}

void ades_sim_comm_end(struct ades_chip *ac, unsigned int bytes)
{
	unsigned int number = bytes / HOST_BYTES_PER_SLOT;

	if (number < SLOTS && !skips_the_rest(&ac->comm[2 * number]))
		bms_sim_chip_violation(ac->chip, "STCOMM with too few clocks for slot %u", number);
}
