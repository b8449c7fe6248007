// SPDX-License-Identifier: GPL-2.0-only
/* The monitors' settings. An echo proves only delivery, so each one is read back. */

#include "max1785x.h"

/* For the thermistors' filters, once their supply is on */
#define MAX1785X_THERMISTOR_SETTLE_US	5000

static int max1785x_set_on(struct max1785x *max, u32 chips, u8 reg, u16 value)
{
	struct max1785x_uart *uart = &max->uart;
	int ret;

	max1785x_write(uart, chips, reg, value);
	max1785x_read(uart, chips, reg, 1);
	ret = max1785x_run(uart);
	if (ret)
		return ret;

	chips &= ~max1785x_matching(uart, reg, U16_MAX, value);
	if (!chips)
		return 0;

	dev_warn_ratelimited(max->chain->dev, "chip %d: register %#04x holds %#06x, not %#06x\n",
			     ffs(chips) - 1, reg, uart->regs[__ffs(chips)][reg], value);

	return -EREMOTEIO;
}

/* Write the same values on every chip. */
int max1785x_set(struct max1785x *max, const struct max1785x_value *values, unsigned int count)
{
	int ret = 0;

	for (; count && !ret; count--, values++)
		ret = max1785x_set_on(max, max->uart.chips, values->reg, values->value);

	return ret;
}

/* Chips with the same wiring are set together. */
static int max1785x_configure_pins(struct max1785x *max)
{
	const struct bms_chip *chips = max->chain->chips;
	u32 i2c = max->chain->mux_buses ? max->with_i2c : 0, left = max->uart.chips;
	unsigned int chip;
	int ret;

	while (left) {
		u32 pins = chips[__ffs(left)].used[BMS_PINS], same = 0;

		bms_for_each_chip(chip, max->chain, left)
			if (chips[chip].used[BMS_PINS] == pins)
				same |= BIT(chip);
		left &= ~same;

		ret = max1785x_set_on(max, same, MAX1785X_MEASUREEN2, pins);
		if (ret)
			return ret;
	}

	return max1785x_set_on(max, i2c, MAX1785X_AUXGPIOCFG, MAX17852_I2CEN) ?:
	       max1785x_set_on(max, max->uart.chips & ~i2c, MAX1785X_AUXGPIOCFG, 0);
}

/* Set everything that scans and balancing rely on, since few reset values are certain. */
int max1785x_configure(struct max1785x *max)
{
	static const struct max1785x_value values[] = {
		{ MAX1785X_CTSTCFG, 0 },
		{ MAX1785X_ALRTUVEN, 0 },
		{ MAX1785X_BALEXP1, MAX1785X_TIMER_S },
		{ MAX1785X_BALSWDLY, 0 },
		{ MAX1785X_POLARITYCTRL, 0 },
		{ MAX1785X_AUXREFCTRL, 0 },
		{ MAX1785X_AUXTIME, 0 },
		{ MAX1785X_DIAGCFG, MAX1785X_DIAG_DIE },
		{ MAX1785X_MEASUREEN1, MAX1785X_ALL_CELLS | MAX1785X_BLOCKEN },
		{ MAX1785X_ALRTIRQEN, MAX1785X_ALRTCAL | MAX1785X_ALRTFMEA },
	};
	ktime_t settled;
	int ret;

	max->configured = false;
	max->i2c_config = 0;

	/* The timer can be set only while no mode runs. */
	max1785x_write_all(&max->uart, MAX1785X_BALCTRL, 0);
	ret = max1785x_set_on(max, max->uart.chips, MAX1785X_ACQCFG, MAX1785X_THRM_ALWAYS);
	if (ret)
		return ret;

	settled = ktime_add_us(ktime_get(), MAX1785X_THERMISTOR_SETTLE_US);
	ret = max1785x_set(max, values, ARRAY_SIZE(values)) ?: max1785x_configure_pins(max);
	if (ret)
		return ret;

	bms_sleep_until(settled);
	max->configured = true;

	return 0;
}
