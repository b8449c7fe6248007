// SPDX-License-Identifier: GPL-2.0-only
/* Setting multiplexers by select lines, on AUX pins that are GPIO outputs */

#include "max1785x.h"

u32 max1785x_lines_ns(const struct max1785x *max)
{
	return max1785x_write_ns(&max->uart) + max1785x_read_ns(&max->uart, max->uart.chips, 1);
}

/*
 * Both registers have a field for the pins in each byte. In AUXGPIOCFG they make a pin a GPIO
 * and an output. In GPIOCFG one drives it and the other shows its level; which does what is not
 * certain, so both are written and both must read back.
 */
static u16 max1785x_in_both_fields(u8 pins)
{
	return FIELD_PREP(MAX1785X_PINS_HIGH, pins) | FIELD_PREP(MAX1785X_PINS_LOW, pins);
}

/* Write each chip's own value; returns the chips on which the bits of @checked read back so. */
static u32 max1785x_set_each(struct max1785x *max, u32 chips, u8 reg, const u16 *values,
			     u16 checked)
{
	struct max1785x_uart *uart = &max->uart;
	u32 left, same, done = 0;
	unsigned int chip;

	for (left = chips; left; left &= ~same) {
		same = 0;
		bms_for_each_chip(chip, max->chain, left)
			if (values[chip] == values[__ffs(left)])
				same |= BIT(chip);
		max1785x_write(uart, same, reg, values[__ffs(left)]);
	}

	max1785x_read(uart, chips, reg, 1);
	if (max1785x_run(uart))
		return 0;

	bms_for_each_chip(chip, max->chain, chips)
		if (!((uart->regs[chip][reg] ^ values[chip]) & checked))
			done |= BIT(chip);

	return done;
}

/* Returns those of @chips on which @lines are known to be outputs. */
static u32 max1785x_make_outputs(struct max1785x *max, u32 chips, u8 lines)
{
	u16 values[BMS_MAX_CHIPS];
	u32 missing = 0, made;
	unsigned int chip;

	bms_for_each_chip(chip, max->chain, chips) {
		values[chip] = max1785x_in_both_fields(max->outputs[chip] | lines) |
			       (max1785x_i2c_chips(max) & BIT(chip) ? MAX17852_I2CEN : 0);
		if (lines & ~max->outputs[chip])
			missing |= BIT(chip);
	}

	made = max1785x_set_each(max, missing, MAX1785X_AUXGPIOCFG, values, U16_MAX);
	bms_for_each_chip(chip, max->chain, made)
		max->outputs[chip] |= lines;

	return (chips & ~missing) | made;
}

void max1785x_write_lines(struct max1785x *max, struct bms_mux_write *write)
{
	u32 chips = write->chips & max->uart.chips;
	u16 values[BMS_MAX_CHIPS];
	unsigned int chip;

	write->refused = write->lines >> MAX17852_PINS ? chips & max->with_i2c : 0;
	chips = max1785x_make_outputs(max, chips & ~write->refused, write->lines);

	/* Another multiplexer's lines keep their levels. */
	bms_for_each_chip(chip, max->chain, chips) {
		max->levels[chip] = (max->levels[chip] & ~write->lines) | write->value;
		values[chip] = max1785x_in_both_fields(max->levels[chip]);
	}

	write->done = max1785x_set_each(max, chips, MAX1785X_GPIOCFG, values,
					max1785x_in_both_fields(write->lines));
}
