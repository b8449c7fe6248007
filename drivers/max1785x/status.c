// SPDX-License-Identifier: GPL-2.0-only
/* The monitors' status and FMEA registers, as faults */

#include "max1785x.h"

static const struct {
	u8 reg;
	u16 bits;
	u8 banks;
	u32 fault;
} max1785x_alerts[] = {
	{ MAX1785X_STATUS1, MAX1785X_ALRTCAL, U8_MAX, BMS_FAULT_SELF_TEST },
	{ MAX1785X_STATUS3, MAX1785X_ALRTCBTIMEOUT, BIT(BMS_CELLS), BMS_FAULT_BALANCE_SWITCH },
	{ MAX1785X_FMEA1, MAX1785X_ALRTOSC, U8_MAX, BMS_FAULT_SELF_TEST },
	{ MAX1785X_FMEA1, MAX1785X_ALRTSUPPLIES, U8_MAX, BMS_FAULT_SUPPLY },
	{ MAX1785X_FMEA2, MAX1785X_ALRTDCINMUX, U8_MAX, BMS_FAULT_SUPPLY },
	{ MAX1785X_FMEA2, MAX1785X_ALRTAUXPRTCT, BIT(BMS_PINS), BMS_FAULT_SUPPLY },
	{ MAX1785X_FMEA2, MAX1785X_ALRTTEMP, U8_MAX, BMS_FAULT_THERMAL_SHUTDOWN },
	{ MAX1785X_FMEA2, MAX1785X_ALRTACCURACY, U8_MAX, BMS_FAULT_SELF_TEST },
};

/* These leave a chip's values right. */
#define MAX1785X_WARNINGS	(BMS_FAULT_BALANCE_SWITCH | BMS_FAULT_THERMAL_SHUTDOWN)

/* Add to the batch. STATUS1 goes last, since its summary bits clear only after their sources. */
void max1785x_clear_status(struct max1785x *max, u32 chips)
{
	u8 reg;

	for (reg = MAX1785X_FMEA2; reg >= MAX1785X_STATUS1; reg--)
		max1785x_write(&max->uart, chips, reg, 0);
}

/* Report those of a chip's faults that are in @wanted; returns all that it shows. */
static u32 max1785x_report_alerts(struct max1785x *max, unsigned int chip, u32 wanted)
{
	const u16 *regs = max->uart.regs[chip];
	enum bms_bank bank;
	unsigned int i;
	u32 faults = 0;

	for (i = 0; i < ARRAY_SIZE(max1785x_alerts); i++) {
		if (!(regs[max1785x_alerts[i].reg] & max1785x_alerts[i].bits))
			continue;

		faults |= max1785x_alerts[i].fault;
		if (!(max1785x_alerts[i].fault & wanted))
			continue;

		for (bank = 0; bank < BMS_BANKS; bank++)
			if (max1785x_alerts[i].banks & BIT(bank))
				bms_report_fault(max->chain, chip, bank, U32_MAX,
						 max1785x_alerts[i].fault);
	}

	return faults;
}

static void max1785x_log_status(const struct max1785x *max, unsigned int chip)
{
	const u16 *regs = max->uart.regs[chip];

	dev_warn_ratelimited(max->chain->dev,
			     "chip %u: STATUS1 to 3 are %04x %04x %04x, FMEA1 and 2 %04x %04x\n",
			     chip, regs[MAX1785X_STATUS1], regs[MAX1785X_STATUS2],
			     regs[MAX1785X_STATUS3], regs[MAX1785X_FMEA1], regs[MAX1785X_FMEA2]);
}

/**
 * max1785x_check_status() - after a scan, report the chips' alerts and clear them
 * @max: the chain
 * @unconfirmed: gains the chips that need another scan
 *
 * An alert stays latched when its cause has gone. So it takes values away only on the
 * chips of &max1785x.sick, whose status was cleared just before this scan.
 *
 * Return: 0, or an error; -ENXIO if a chip has reset.
 */
int max1785x_check_status(struct max1785x *max, u32 *unconfirmed)
{
	u32 chips = max->suspects, suspects = 0, sick = 0, latched = 0;
	struct max1785x_uart *uart = &max->uart;
	unsigned int chip;
	int ret;

	if (uart->checks & (MAX1785X_CHECK_FMEA | MAX1785X_CHECK_STATUS))
		chips = uart->chips;
	max1785x_read(uart, chips, MAX1785X_STATUS1, MAX1785X_STATUS_REGISTERS);
	ret = max1785x_run(uart);
	if (ret)
		return ret;

	uart->checks = 0;
	bms_for_each_chip(chip, max->chain, (chips | BIT(max->turn)) & uart->chips) {
		const u16 *regs = uart->regs[chip];
		u32 wanted = max->sick & BIT(chip) ? U32_MAX : MAX1785X_WARNINGS, faults;

		if (regs[MAX1785X_STATUS1] & MAX1785X_ALRTRST)
			return -ENXIO;

		faults = max1785x_report_alerts(max, chip, wanted);
		if (faults & ~MAX1785X_WARNINGS)
			sick |= BIT(chip);
		/* A UART port that has lost one wire still delivers checked data. */
		if (faults || regs[MAX1785X_FMEA1] & MAX1785X_ALRTSINGLEENDED)
			suspects |= BIT(chip);
		if (regs[MAX1785X_STATUS2] | regs[MAX1785X_STATUS3] | regs[MAX1785X_FMEA1] |
		    regs[MAX1785X_FMEA2] | (regs[MAX1785X_STATUS1] & MAX1785X_ALRTCAL))
			latched |= BIT(chip);
	}

	bms_for_each_chip(chip, max->chain, (suspects & ~max->suspects) | (sick & ~max->sick))
		max1785x_log_status(max, chip);
	*unconfirmed |= sick & ~max->sick;
	max->suspects = suspects;
	max->sick = sick;

	/* A reset from here on still shows, in the alive counter. */
	max1785x_clear_status(max, latched);

	return max1785x_run(uart);
}
