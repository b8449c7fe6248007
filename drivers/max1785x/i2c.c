// SPDX-License-Identifier: GPL-2.0-only
/* Setting multiplexers through the MAX17852's I2C master */

#include "max1785x.h"

/* Start, address, one byte and stop, with room for a slow oscillator */
#define MAX17852_I2C_CLOCKS	24
#define MAX17852_I2C_POLLS	4

static u32 max17852_transfer_ns(u32 max_hz)
{
	return MAX17852_I2C_CLOCKS * (NSEC_PER_SEC / (max_hz >= 400000 ? 400000 : 100000));
}

u32 max1785x_i2c_ns(const struct max1785x *max, u32 max_hz)
{
	return 3 * max1785x_write_ns(&max->uart) + max17852_transfer_ns(max_hz) +
	       max1785x_read_ns(&max->uart, max->uart.chips, 1) * 2;
}

static int max17852_set_clock(struct max1785x *max, u32 max_hz)
{
	u16 config = MAX17852_I2C_SHORT_WRITES | MAX17852_I2C_COMBINED |
		     (max_hz >= 400000 ? MAX17852_I2C_400_KHZ : 0);
	struct max1785x_uart *uart = &max->uart;
	int ret;

	if (config == max->i2c_config)
		return 0;

	max1785x_write(uart, max->with_i2c, MAX17852_I2CCFG, config);
	max1785x_read(uart, max->with_i2c, MAX17852_I2CCFG, 1);
	ret = max1785x_run(uart);
	if (ret)
		return ret;
	if (max->with_i2c & ~max1785x_matching(uart, MAX17852_I2CCFG, U16_MAX, config))
		return -EREMOTEIO;

	max->i2c_config = config;

	return 0;
}

void max1785x_write_i2c(struct max1785x *max, struct bms_mux_write *write)
{
	struct max1785x_uart *uart = &max->uart;
	u32 chips = write->chips & max->with_i2c;
	unsigned int polls = MAX17852_I2C_POLLS;

	write->refused = write->chips & uart->chips & ~chips;
	if (max17852_set_clock(max, write->max_hz))
		return;

	/* The byte goes out as the register pointer of a write without data. */
	max1785x_write(uart, chips, MAX17852_I2CSTAT, 0);
	max1785x_write(uart, chips, MAX17852_I2CPNTR, write->value);
	max1785x_read(uart, chips, MAX17852_I2CPNTR, 1);
	max1785x_write(uart, chips, MAX17852_I2CSEND, MAX17852_I2C_POINTER_ONLY |
		       FIELD_PREP(MAX17852_I2C_ADDRESS, write->address));
	if (max1785x_run(uart))
		return;

	do {
		bms_sleep_until(ktime_add_ns(ktime_get(), max17852_transfer_ns(write->max_hz)));
		max1785x_read(uart, chips, MAX17852_I2CSTAT, 1);
		if (max1785x_run(uart))
			return;
	} while (--polls && chips & max1785x_matching(uart, MAX17852_I2CSTAT, MAX17852_I2C_STATE,
						      MAX17852_I2C_BUSY));

	write->done = chips & max1785x_matching(uart, MAX17852_I2CPNTR, U16_MAX, write->value) &
		      max1785x_matching(uart, MAX17852_I2CSTAT,
					MAX17852_I2C_STATE | MAX17852_I2C_FAULTS,
					MAX17852_I2C_DONE);
	write->refused |= chips & max1785x_matching(uart, MAX17852_I2CSTAT, MAX17852_I2C_STATE,
						    MAX17852_I2C_FAILED);
}
