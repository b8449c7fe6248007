// SPDX-License-Identifier: GPL-2.0-only
/* The nine multifunction pins, and the Pin Config that ti,configure-pins gives them */

#include <linux/irq.h>
#include <linux/property.h>

#include "bq769x2.h"

/* TI's 10 kohm NTC, for reporting only: which protections it feeds is for the settings to say. */
#define BQ769X2_AS_THERMISTOR		0x0b
#define BQ769X2_AS_ADC_INPUT		0xb3
#define BQ769X2_AS_OPEN_DRAIN_ALERT	0x82
#define BQ769X2_AS_ACTIVE_HIGH_ALERT	0x2a
/* The only pin that is in use by default: a thermistor on the cells */
#define BQ769X2_TS1_DEFAULT		0x07

/* TS1 to TS3 come first for users. The chip's order is CFETOFF, DFETOFF, ALERT, TS1, ... */
unsigned int bq769x2_pin_place(unsigned int pin)
{
	static const u8 places[BQ769X2_PINS] = { 3, 4, 5, 0, 1, 2, 6, 7, 8 };

	return places[pin];
}

static u8 bq769x2_alert_config(int irq)
{
	u32 type = irq_get_trigger_type(irq);

	return type & (IRQ_TYPE_LEVEL_LOW | IRQ_TYPE_EDGE_FALLING) ? BQ769X2_AS_OPEN_DRAIN_ALERT :
	       type ? BQ769X2_AS_ACTIVE_HIGH_ALERT : 0;
}

int bq769x2_describe_pins(struct bq769x2 *bq, int irq)
{
	struct bms_chain *chain = bq->chain;
	unsigned long used = chain->chips[0].used[BMS_PINS];
	struct device *dev = chain->dev;
	unsigned int pin;

	if (!bms_property_present(dev, dev_fwnode(dev), "ti,configure-pins"))
		return 0;

	/* Any value would count as true, and this one can cut the host's power. */
	if (device_property_count_u8(dev, "ti,configure-pins") > 0)
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: ti,configure-pins has a value; allowed: none, or leave it out\n",
				     dev_fwnode(dev));
	if (bq->bus->is_spi && used & (BIT(BQ769X2_PIN_CFETOFF) | BIT(BQ769X2_PIN_HDQ)))
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: ti,configure-pins: input-pins must not have %u or %u, which SPI takes\n",
				     dev_fwnode(dev), BQ769X2_PIN_CFETOFF + 1, BQ769X2_PIN_HDQ + 1);
	if (bq->has_irq && used & BIT(BQ769X2_PIN_ALERT))
		return dev_err_probe(dev, -EINVAL,
				     "%pfw: ti,configure-pins: input-pins must not have %u, which is the interrupt\n",
				     dev_fwnode(dev), BQ769X2_PIN_ALERT + 1);

	for_each_set_bit(pin, &used, BQ769X2_PINS)
		bq->pin_configs[pin] = chain->divider_pins & BIT(pin) ? BQ769X2_AS_THERMISTOR :
									 BQ769X2_AS_ADC_INPUT;
	if (bq->has_irq)
		bq->pin_configs[BQ769X2_PIN_ALERT] = bq769x2_alert_config(irq);

	return 0;
}

/* The Pin Config that the driver is to write; 0 if the set or the chip has a use for the pin */
u8 bq769x2_own_pin_config(const struct bq769x2 *bq, unsigned int pin)
{
	u16 address = BQ769X2_MEM_PIN_CONFIGS + bq769x2_pin_place(pin);
	int index = bq769x2_settings_find(&bq->settings, address);
	u8 wanted = bq->pin_configs[pin], config = bq769x2_byte(bq, address);

	if (!bq->memory_known)
		return 0;

	if (index >= 0)
		config = bq769x2_settings_get(&bq->settings, index).value;
	else if (pin == BQ769X2_PIN_TS1 && config == BQ769X2_TS1_DEFAULT &&
		 wanted == BQ769X2_AS_ADC_INPUT)
		return wanted;

	return config & BQ769X2_PIN_FUNCTION ? 0 : wanted;
}
