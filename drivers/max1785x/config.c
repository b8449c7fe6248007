// SPDX-License-Identifier: GPL-2.0-only
/* The monitors' settings. An echo proves only delivery, so each one is read back. */

#include "max1785x.h"

/* For the thermistors' filters, once their supply is on */
#define MAX1785X_THERMISTOR_SETTLE_US	5000

static int max1785x_verify(struct max1785x *max, u32 chips, const struct max1785x_value *value)
{
	const struct max1785x_uart *uart = &max->uart;
	u16 checked = ~value->unchecked;

	chips &= ~max1785x_matching(uart, value->reg, checked, value->value & checked);
	if (!chips)
		return 0;

	dev_warn_ratelimited(max->chain->dev, "chip %d: register %#04x holds %#06x, not %#06x\n",
			     ffs(chips) - 1, value->reg, uart->regs[__ffs(chips)][value->reg],
			     value->value);

	return -EREMOTEIO;
}

/* Values that follow each other in the order of their registers are read back as one block. */
static int max1785x_set_on(struct max1785x *max, u32 chips, const struct max1785x_value *values,
			   unsigned int count)
{
	struct max1785x_uart *uart = &max->uart;
	unsigned int i;
	int ret;

	for (i = 0; i < count; i++)
		max1785x_write(uart, chips, values[i].reg, values[i].value);

	for (i = 0; i < count; ) {
		u8 first = values[i].reg;
		u32 mask = 0;

		while (i < count && values[i].reg >= first &&
		       values[i].reg < first + MAX1785X_READBLOCK_REGISTERS)
			mask |= BIT(values[i++].reg - first);
		max1785x_read(uart, chips, first, mask);
	}

	ret = max1785x_run(uart);
	for (i = 0; i < count && !ret; i++)
		ret = max1785x_verify(max, chips, &values[i]);

	return ret;
}

static int max1785x_set_one(struct max1785x *max, u32 chips, u8 reg, u16 value)
{
	return max1785x_set_on(max, chips, &(struct max1785x_value){ reg, value }, 1);
}

/* Write the same values on every chip. */
int max1785x_set(struct max1785x *max, const struct max1785x_value *values, unsigned int count)
{
	return max1785x_set_on(max, max->uart.chips, values, count);
}

/* Write each chip's mask of the inputs in use. Chips with the same wiring are set together. */
int max1785x_set_used(struct max1785x *max, u8 reg, enum bms_bank bank)
{
	const struct bms_chip *chips = max->chain->chips;
	u32 left = max->uart.chips;
	unsigned int chip;
	int ret = 0;

	while (left && !ret) {
		u32 used = chips[__ffs(left)].used[bank], same = 0;

		bms_for_each_chip(chip, max->chain, left)
			if (chips[chip].used[bank] == used)
				same |= BIT(chip);
		left &= ~same;
		ret = max1785x_set_one(max, same, reg, used);
	}

	return ret;
}

static int max1785x_configure_pins(struct max1785x *max)
{
	u32 i2c = max1785x_i2c_chips(max);

	return max1785x_set_used(max, MAX1785X_MEASUREEN2, BMS_PINS) ?:
	       max1785x_set_one(max, i2c, MAX1785X_AUXGPIOCFG, MAX17852_I2CEN) ?:
	       max1785x_set_one(max, max->uart.chips & ~i2c, MAX1785X_AUXGPIOCFG, 0);
}

/* Set everything that scans and balancing rely on, since few reset values are certain. */
int max1785x_configure(struct max1785x *max)
{
	static const struct max1785x_value values[] = {
		/* First, since the timer can be set only while no mode runs */
		{ MAX1785X_BALCTRL, 0, MAX1785X_CBACTIVE },
		{ MAX1785X_ALRTIRQEN, MAX1785X_ALRTCAL | MAX1785X_ALRTFMEA },
		/* For the open-wire test. ALRTIRQEN keeps these alerts out of other scans. */
		{ MAX1785X_ALRTUVEN, MAX1785X_ALL_CELLS },
		{ MAX1785X_COMPOPNTH, MAX1785X_OPEN_WIRE_500_MV },
		{ MAX1785X_POLARITYCTRL, 0 },
		{ MAX1785X_AUXREFCTRL, 0 },
		{ MAX1785X_AUXTIME, 0 },
		{ MAX1785X_ACQCFG, MAX1785X_THRM_ALWAYS },
		{ MAX1785X_BALSWDLY, 0 },
		{ MAX1785X_MEASUREEN1, MAX1785X_ALL_CELLS | MAX1785X_BLOCKEN },
		{ MAX1785X_DIAGCFG, MAX1785X_DIAG_DIE | MAX1785X_TEST_CURRENT,
		  MAX1785X_TEST_CURRENT },
		{ MAX1785X_CTSTCFG, 0 },
		{ MAX1785X_AUXTSTCFG, 0 },
		{ MAX1785X_DIAGGENCFG, 0 },
		{ MAX1785X_BALEXP1, MAX1785X_TIMER_S },
	};
	ktime_t settled;
	int ret;

	max->configured = false;
	max->i2c_config = 0;
	memset(max->outputs, 0, sizeof(max->outputs));

	ret = max1785x_set(max, values, ARRAY_SIZE(values));
	if (ret)
		return ret;

	/* A test current may have been on until now. */
	settled = ktime_add_us(ktime_get(), max_t(u32, MAX1785X_THERMISTOR_SETTLE_US,
						  max1785x_filter_return_us(max)));
	ret = max1785x_configure_pins(max);
	if (ret)
		return ret;

	bms_sleep_until(settled);
	max->configured = true;

	return 0;
}
