// SPDX-License-Identifier: GPL-2.0-only
/* BQ76952 and BQ76942 battery monitors: what the core is told of them, and ALERT */

#include <linux/delay.h>
#include <linux/interrupt.h>
#include <linux/module.h>
#include <linux/property.h>

#include "bq769x2.h"

/* A standing fault may latch its alarm again at once. */
#define BQ769X2_ALERT_PAUSE_MS	20

#define BQ769X2_MILLI		{ .numerator = 1, .denominator = 1, .is_signed = true }
/* Wide enough for every unit that the settings can choose */
#define BQ769X2_WIDE(divisor) \
	{ .numerator = 1, .denominator = (divisor), .is_signed = true, .is_wide = true }

const struct bq769x2_part bq76942_part = { "bq76942", 10, 0x7694 };
EXPORT_SYMBOL_NS_GPL(bq76942_part, BMS_NAMESPACE);

const struct bq769x2_part bq76952_part = { "bq76952", 16, 0x7695 };
EXPORT_SYMBOL_NS_GPL(bq76952_part, BMS_NAMESPACE);

static const struct bms_extra bq769x2_extras[BQ769X2_EXTRAS] = {
	[BQ769X2_EXTRA_DIE] = { "die", IIO_TEMP },
	[BQ769X2_EXTRA_SUM] = { "sum", IIO_VOLTAGE, BQ769X2_WIDE(1) },
	[BQ769X2_EXTRA_PACK] = { "pack", IIO_VOLTAGE, BQ769X2_WIDE(1) },
	[BQ769X2_EXTRA_LOAD] = { "load", IIO_VOLTAGE, BQ769X2_WIDE(1) },
	[BQ769X2_EXTRA_CURRENT] = { "current", IIO_CURRENT, BQ769X2_WIDE(10) },
};

static const struct bms_ops bq769x2_ops = {
	.start = bq769x2_start,
	.stop = bq769x2_stop,
	.scan = bq769x2_scan,
	.scan_time_ns = bq769x2_scan_time_ns,
	.set_switches = bq769x2_set_switches,
	.diagnose = bq769x2_diagnose,
	.tend = bq769x2_tend,
};

static const struct bms_chip_info bq769x2_template = {
	.ops = &bq769x2_ops,
	.max_chips = 1,
	.num_pins = BQ769X2_PINS,
	.cell_scale = BQ769X2_MILLI,
	.pin_scale = BQ769X2_MILLI,
	.extras = bq769x2_extras,
	.num_extras = BQ769X2_EXTRAS,
	.attributes = bq769x2_attributes,
	.num_attributes = BQ769X2_ATTRIBUTES,
	.tests = BIT(BMS_TEST_SELF),
	.switch_delay_ms = BQ769X2_SWITCH_DELAY_MS,
	.idle_ms = 4000,
	.wake_jitter_ms = BQ769X2_WAKE_MS,
	.pauses_itself = true,
	.has_timer = true,
	.has_alarms = true,
};

static irqreturn_t bq769x2_alert(int irq, void *data)
{
	bms_tend(data);
	msleep(BQ769X2_ALERT_PAUSE_MS);

	return IRQ_HANDLED;
}

/* The channels depend on the settings, so those come first. */
static int bq769x2_first_contact(struct bq769x2 *bq)
{
	struct bms_chain *chain = bq->chain;
	int ret;

	guard(bms_chain)(chain);

	bq->needs_setup = true;
	bq->load_attempts = BQ769X2_TRIES;
	/* Whoever had the chip before may have left switches closed. */
	bq->balance.unverified = true;

	ret = bq769x2_retry_after_reset(bq, bq769x2_look_after);
	if (ret)
		return dev_err_probe(chain->dev, ret,
				     "no %s answers; check the wiring, the address and ti,crc\n",
				     bq->part->name);

	if (!device_property_present(chain->dev, "cell-masks"))
		chain->chips[0].used[BMS_CELLS] = bq769x2_fitted_cells(bq);
	if (!bq->memory_known)
		dev_warn(chain->dev, "the chip is sealed: its units and pins are not known\n");

	bq769x2_verify_switches(bq);

	return 0;
}

int bq769x2_probe(struct bq769x2_bus *bus, const struct bq769x2_part *part, int irq)
{
	struct device *dev = bus->dev;
	struct bms_chip_info *info;
	struct bms_chain *chain;
	struct bq769x2 *bq;
	int ret;

	if (!part)
		return -ENODEV;

	info = devm_kmemdup(dev, &bq769x2_template, sizeof(*info), GFP_KERNEL);
	if (!info)
		return -ENOMEM;
	info->name = part->name;
	info->num_cells = part->num_cells;

	chain = devm_bms_chain_alloc(dev, info, sizeof(*bq));
	if (IS_ERR(chain))
		return PTR_ERR(chain);

	bq = chain->priv;
	bq->chain = chain;
	bq->info = info;
	bq->bus = bus;
	bq->part = part;
	bus->crc = device_property_read_bool(dev, "ti,crc");

	ret = bq769x2_find_source(bq) ?: bq769x2_first_contact(bq) ?:
	      devm_bms_chain_register(chain);
	if (ret || irq <= 0)
		return ret;

	if (bq->memory_known && FIELD_GET(BQ769X2_PIN_FUNCTION,
					  bq769x2_byte(bq, BQ769X2_MEM_ALERT_CONFIG)) !=
	    BQ769X2_PIN_SPECIAL)
		dev_warn(dev, "ALERT Pin Config gives no interrupt; faults are found by polling\n");

	ret = devm_request_threaded_irq(dev, irq, NULL, bq769x2_alert, IRQF_ONESHOT, dev_name(dev),
					chain);

	return ret ? dev_err_probe(dev, ret, "cannot get the interrupt\n") : 0;
}
EXPORT_SYMBOL_NS_GPL(bq769x2_probe, BMS_NAMESPACE);

MODULE_DESCRIPTION("Texas Instruments BQ769x2 battery monitors");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_NAMESPACE);
