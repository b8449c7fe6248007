/* SPDX-License-Identifier: GPL-2.0-only */
/* For chip drivers on SPI. Inline, so that the core itself needs no SPI. */
#ifndef BMS_SPI_H
#define BMS_SPI_H

#include <linux/property.h>
#include <linux/spi/spi.h>

#include "bms.h"

/* Set up a device in SPI mode 0; without spi-max-frequency it runs at @max_hz. */
static inline int bms_spi_setup(struct spi_device *spi, u32 min_hz, u32 max_hz)
{
	struct device *dev = &spi->dev;
	int ret;

	ret = bms_property_u32(dev, dev_fwnode(dev), "spi-max-frequency", min_hz, max_hz, &max_hz);
	if (ret)
		return ret;
	if (spi->mode & SPI_MODE_X_MASK)
		return dev_err_probe(dev, -EINVAL, "%pfw: give neither spi-cpol nor spi-cpha\n",
				     dev_fwnode(dev));

	spi->max_speed_hz = min_not_zero(spi->max_speed_hz, max_hz);
	ret = spi_setup(spi);

	return ret ? dev_err_probe(dev, ret, "cannot set up the SPI bus\n") : 0;
}

static inline void bms_spi_shutdown(struct spi_device *spi)
{
	bms_shutdown(&spi->dev);
}

#endif
