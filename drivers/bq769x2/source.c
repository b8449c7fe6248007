// SPDX-License-Identifier: GPL-2.0-only
/* Reading and checking the settings in an EEPROM or a firmware file */

#include <linux/firmware.h>
#include <linux/nvmem-consumer.h>
#include <linux/property.h>
#include <linux/slab.h>

#include "bq769x2.h"
#include "settings/check.h"
#include "settings/store.h"

#define BQ769X2_EEPROM_TRIES	6

int bq769x2_find_source(struct bq769x2 *bq)
{
	struct device *dev = bq->chain->dev;
	struct nvmem_device *nvmem;

	if (bms_property_present(dev, dev_fwnode(dev), "firmware-name"))
		device_property_read_string(dev, "firmware-name", &bq->firmware_name);
	if (!bms_property_present(dev, dev_fwnode(dev), "nvmem"))
		return 0;
	if (bq->firmware_name)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: give only one of nvmem and firmware-name\n",
				     dev_fwnode(dev));

	nvmem = nvmem_device_get(dev, NULL);
	if (IS_ERR(nvmem))
		return dev_err_probe(dev, PTR_ERR(nvmem), "cannot get the EEPROM\n");

	bq->nvmem_name = devm_kstrdup(dev, nvmem_dev_name(nvmem), GFP_KERNEL);
	nvmem_device_put(nvmem);

	return bq->nvmem_name ? 0 : -ENOMEM;
}

/* A page at a time, so that the chip need not wait long for a bus that they share */
static int bq769x2_read_nvmem(void *nvmem, unsigned int offset, void *data, size_t size)
{
	size_t done, len;

	for (done = 0; done < size; done += len) {
		len = min_t(size_t, size - done, BQ769X2_STORE_PAGE);
		if (nvmem_device_read(nvmem, offset + done, len, data + done) != len)
			return -EIO;
	}

	return 0;
}

/* A flipped bit on the bus must not pass for damage, nor go unseen in EVT's layout. */
static int bq769x2_load_steady(const struct bq769x2_storage *storage, struct bq769x2_settings *set,
			       struct bq769x2_origin *origin)
{
	struct bq769x2_settings *last __free(kfree) = kzalloc(sizeof(*last), GFP_KERNEL);
	int ret, last_ret = -EIO;
	unsigned int tries;

	if (!last)
		return -ENOMEM;

	for (tries = 0; tries < BQ769X2_EEPROM_TRIES; tries++) {
		ret = bq769x2_store_load(storage, set, origin);
		if (!ret && origin->slot >= 0 && !origin->fell_back)
			return 0;
		if (ret != -EIO && ret == last_ret && set->count == last->count &&
		    !memcmp(set->bytes, last->bytes, set->count * BQ769X2_RECORD_SIZE))
			return ret;

		*last = *set;
		last_ret = ret;
	}

	return -EIO;
}

/* The EEPROM is held only while it is read, since its driver may be unbound at any time. */
static int bq769x2_load_eeprom(struct bq769x2 *bq, struct bq769x2_settings *set,
			       struct bq769x2_origin *origin)
{
	struct bq769x2_storage storage = { .read = bq769x2_read_nvmem };
	int ret;

	storage.context = nvmem_device_get(bq->chain->dev, NULL);
	if (IS_ERR(storage.context))
		return -EIO;

	ret = bq769x2_load_steady(&storage, set, origin);
	nvmem_device_put(storage.context);

	return ret;
}

static int bq769x2_load_firmware(struct bq769x2 *bq, struct bq769x2_settings *set,
				 struct bq769x2_origin *origin)
{
	const struct firmware *file;
	int ret;

	ret = request_firmware_direct(&file, bq->firmware_name, bq->chain->dev);
	if (ret)
		return ret;

	ret = bq769x2_store_load_file(file->data, file->size, set, origin);
	release_firmware(file);

	return ret;
}

static void bq769x2_log_finding(void *dev, const struct bq769x2_finding *finding)
{
	if (finding->error)
		dev_err(dev, "settings refused: %s\n", finding->text);
	else
		dev_warn_ratelimited(dev, "settings: %s\n", finding->text);
}

/* Returns 0 if @set may be applied, or an error of settings_apply. */
int bq769x2_read_source(struct bq769x2 *bq, struct bq769x2_settings *set)
{
	struct device *dev = bq->chain->dev;
	const struct bq769x2_checker checker = {
		.inputs = bq->part->channels,
		.spi = bq->bus->is_spi,
		.miso_reg1 = bq769x2_byte(bq, BQ769X2_MEM_SPI_CONFIG) & BQ769X2_MISO_REG1,
		.report = bq769x2_log_finding,
		.context = dev,
	};
	struct bq769x2_origin origin = { };
	int ret = -ENODATA;

	if (bq->nvmem_name)
		ret = bq769x2_load_eeprom(bq, set, &origin);
	else if (bq->firmware_name)
		ret = bq769x2_load_firmware(bq, set, &origin);

	if (origin.fell_back)
		dev_warn(dev, "a set of settings that may be newer is damaged\n");
	if (ret && ret != -ENODATA)
		dev_err(dev, "cannot read the settings in %s: %pe\n",
			bq->nvmem_name ?: bq->firmware_name, ERR_PTR(ret));

	return ret ?: bq769x2_check_settings(&checker, set);
}
