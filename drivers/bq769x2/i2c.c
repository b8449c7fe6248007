// SPDX-License-Identifier: GPL-2.0-only
/* BQ769x2 battery monitors on I2C */

#include <linux/i2c.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>

#include "bus.h"

#define BQ769X2_I2C_BYTES	(1 + 2 * BQ769X2_WINDOW_BYTES)
/* Half a period of this clock is as long as the chip usually holds SCL low. */
#define BQ769X2_UNSTRETCHED_HZ	10000

static int bq769x2_i2c_transfer(struct bq769x2_bus *bus, struct i2c_msg *messages, int count)
{
	int ret = i2c_transfer(to_i2c_client(bus->dev)->adapter, messages, count);

	bms_trace_frame(bus->dev, messages[0].buf, NULL, messages[0].len);
	/* Controllers differ in their code for a missing acknowledgment. */
	if (ret == -EREMOTEIO)
		return -ENXIO;
	if (ret != count)
		return ret < 0 ? ret : -EIO;
	if (count > 1)
		bms_trace_frame(bus->dev, NULL, messages[1].buf, messages[1].len);

	return 0;
}

static int bq769x2_i2c_read(struct bq769x2_bus *bus, u8 reg, u8 *data, size_t len)
{
	u16 address = to_i2c_client(bus->dev)->addr;
	u8 wire[BQ769X2_I2C_BYTES];
	struct i2c_msg messages[] = {
		{ .addr = address, .buf = &reg, .len = 1 },
		{ .addr = address, .buf = wire, .len = len << bus->crc, .flags = I2C_M_RD },
	};

	return bq769x2_i2c_transfer(bus, messages, ARRAY_SIZE(messages)) ?:
	       bq769x2_i2c_unpack(wire, address, bus->crc, reg, data, len);
}

static int bq769x2_i2c_write(struct bq769x2_bus *bus, u8 reg, const u8 *data, size_t len)
{
	u8 wire[BQ769X2_I2C_BYTES];
	struct i2c_msg message = { .addr = to_i2c_client(bus->dev)->addr, .buf = wire };

	message.len = bq769x2_i2c_pack(wire, message.addr, bus->crc, reg, data, len);

	return bq769x2_i2c_transfer(bus, &message, 1);
}

/* A controller that clocks on while the chip holds SCL low reads wrong bytes. */
static int bq769x2_i2c_check_stretching(struct i2c_client *client)
{
	struct i2c_timings timings = { };

	if (!i2c_check_quirks(client->adapter, I2C_AQ_NO_CLK_STRETCH))
		return 0;

	i2c_parse_fw_timings(&client->adapter->dev, &timings, true);
	if (timings.bus_freq_hz > BQ769X2_UNSTRETCHED_HZ)
		return dev_err_probe(&client->dev, -EOPNOTSUPP,
				     "the controller does not allow clock stretching: use another, such as i2c-gpio, or set its clock-frequency to %u\n",
				     BQ769X2_UNSTRETCHED_HZ);

	dev_warn(&client->dev, "the controller does not allow clock stretching: expect some errors\n");

	return 0;
}

static int bq769x2_i2c_probe(struct i2c_client *client)
{
	struct bq769x2_bus *bus;
	int ret;

	if (!i2c_check_functionality(client->adapter, I2C_FUNC_I2C))
		return dev_err_probe(&client->dev, -EOPNOTSUPP,
				     "the controller cannot make plain I2C transfers\n");

	ret = bq769x2_i2c_check_stretching(client);
	if (ret)
		return ret;

	bus = devm_kzalloc(&client->dev, sizeof(*bus), GFP_KERNEL);
	if (!bus)
		return -ENOMEM;

	bus->dev = &client->dev;
	bus->read = bq769x2_i2c_read;
	bus->write = bq769x2_i2c_write;

	return bq769x2_probe(bus, i2c_get_match_data(client), client->irq);
}

static void bq769x2_i2c_shutdown(struct i2c_client *client)
{
	bms_shutdown(&client->dev);
}

static const struct of_device_id bq769x2_of_match[] = {
	{ .compatible = "ti,bq76942", .data = &bq76942_part },
	{ .compatible = "ti,bq769142", .data = &bq769142_part },
	{ .compatible = "ti,bq76952", .data = &bq76952_part },
	{ .compatible = "ti,bq76972", .data = &bq76972_part },
	{ }
};
MODULE_DEVICE_TABLE(of, bq769x2_of_match);

static const struct i2c_device_id bq769x2_i2c_ids[] = {
	{ "bq76942", (kernel_ulong_t)&bq76942_part },
	{ "bq769142", (kernel_ulong_t)&bq769142_part },
	{ "bq76952", (kernel_ulong_t)&bq76952_part },
	{ "bq76972", (kernel_ulong_t)&bq76972_part },
	{ }
};
MODULE_DEVICE_TABLE(i2c, bq769x2_i2c_ids);

static struct i2c_driver bq769x2_i2c_driver = {
	.driver = {
		.name = "bq769x2",
		.of_match_table = bq769x2_of_match,
		.dev_groups = bq769x2_groups,
		.pm = pm_sleep_ptr(&bms_pm_ops),
	},
	.id_table = bq769x2_i2c_ids,
	.bms_i2c_probe = bq769x2_i2c_probe,
	.shutdown = bq769x2_i2c_shutdown,
};
module_i2c_driver(bq769x2_i2c_driver);

MODULE_DESCRIPTION("Texas Instruments BQ769x2 battery monitors on I2C");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_NAMESPACE);
