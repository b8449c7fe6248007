// SPDX-License-Identifier: GPL-2.0-only
/* BQ769x2 battery monitors: what the core is told of them, and ALERT */

#include <linux/delay.h>
#include <linux/interrupt.h>
#include <linux/module.h>
#include <linux/property.h>

#include "bq769x2.h"

/* A standing fault may latch its alarm again at once. */
#define BQ769X2_ALERT_PAUSE_MS	20

#define BQ769X2_LEAST_SHUNT_UOHM	10
#define BQ769X2_MOST_SHUNT_UOHM		1000000

#define BQ769X2_MILLI		{ .numerator = 1, .denominator = 1, .is_signed = true }
/* Wide enough for every unit that the settings can choose */
#define BQ769X2_WIDE(divisor) \
	{ .numerator = 1, .denominator = (divisor), .is_signed = true, .is_wide = true }

const struct bq769x2_part bq76942_part = { "bq76942", GENMASK(9, 0), BQ76942_NUMBER };
EXPORT_SYMBOL_NS_GPL(bq76942_part, BMS_NAMESPACE);

const struct bq769x2_part bq769142_part = { "bq769142", BIT(15) | BIT(13) | GENMASK(11, 0) };
EXPORT_SYMBOL_NS_GPL(bq769142_part, BMS_NAMESPACE);

const struct bq769x2_part bq76952_part = { "bq76952", GENMASK(15, 0), BQ76952_NUMBER };
EXPORT_SYMBOL_NS_GPL(bq76952_part, BMS_NAMESPACE);

const struct bq769x2_part bq76972_part = { "bq76972", GENMASK(15, 0) };
EXPORT_SYMBOL_NS_GPL(bq76972_part, BMS_NAMESPACE);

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
	.thermistor_hold_ms = 250,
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
static int bq769x2_first_contact(struct bms_chain *chain, void *data)
{
	struct bq769x2 *bq = data;
	int ret;

	bq->needs_setup = true;
	bq->lost_settings = true;
	bq->load_attempts = BQ769X2_TRIES;
	/* Whoever had the chip before may have left FETs blocked. */
	bq->fets.maybe_held = BIT(BQ769X2_CHARGE_FET) | BIT(BQ769X2_DISCHARGE_FET);

	ret = bq769x2_retry_after_reset(bq, bq769x2_look_after);
	if (ret)
		return dev_err_probe(chain->dev, bq769x2_log_error(bq, ret),
				     ret == -EIO && bq->link.error == -ENXIO ? "no %s answers\n" :
				     "cannot set up the %s\n", bq->part->name);

	if (!device_property_present(chain->dev, "cell-masks"))
		chain->chips[0].used[BMS_CELLS] = bq769x2_fitted_cells(bq);
	if (!bq->memory_known)
		dev_warn(chain->dev, "the chip is sealed: its units and pins are not known\n");
	else if (bq->has_irq && !bq769x2_pin_is_special(bq, BQ769X2_MEM_ALERT_CONFIG))
		dev_warn(chain->dev, "ALERT Pin Config gives no interrupt; faults are found by polling\n");

	/* An earlier user may have left switches closed. If the chip does not tell, assume so. */
	ret = bq769x2_verify_switches(bq);
	if (ret && ret != -EBUSY)
		bms_report_still_closed(chain, 0, chain->chips[0].used[BMS_CELLS]);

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
	info->num_cells = hweight16(part->channels);

	chain = devm_bms_chain_alloc(dev, info, sizeof(*bq));
	if (IS_ERR(chain))
		return PTR_ERR(chain);

	bq = chain->priv;
	bq->chain = chain;
	bq->info = info;
	bq->bus = bus;
	bq->part = part;
	bq->has_irq = irq > 0;
	bus->crc = bms_property_present(dev, dev_fwnode(dev), "ti,crc");

	ret = bms_property_u32(dev, dev_fwnode(dev), "shunt-resistor-micro-ohms",
			       BQ769X2_LEAST_SHUNT_UOHM, BQ769X2_MOST_SHUNT_UOHM,
			       &bq->shunt_uohm) ?:
	      bq769x2_describe_pins(bq, irq) ?: bq769x2_find_source(bq) ?:
	      bms_call(chain, bq769x2_first_contact, bq) ?: devm_bms_chain_register(chain);
	if (ret || !bq->has_irq)
		return ret;

	ret = devm_request_threaded_irq(dev, irq, NULL, bq769x2_alert, IRQF_ONESHOT, dev_name(dev),
					chain);

	return ret ? dev_err_probe(dev, ret, "cannot get the interrupt\n") : 0;
}
EXPORT_SYMBOL_NS_GPL(bq769x2_probe, BMS_NAMESPACE);

MODULE_DESCRIPTION("Texas Instruments BQ769x2 battery monitors");
MODULE_LICENSE("GPL");
MODULE_IMPORT_NS(BMS_NAMESPACE);
