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

/* STATUS1 goes last, since its summary bits clear only after their sources. */
static void max1785x_clear_status(struct max1785x *max, u32 chips)
{
	u8 reg;

	for (reg = MAX1785X_FMEA2; reg >= MAX1785X_STATUS1; reg--)
		max1785x_write(&max->uart, chips, reg, 0);
}

/* Returns whether there was a fault. */
static bool max1785x_report_alerts(struct max1785x *max, unsigned int chip)
{
	const u16 *regs = max->uart.regs[chip];
	bool faulty = false;
	enum bms_bank bank;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(max1785x_alerts); i++) {
		if (!(regs[max1785x_alerts[i].reg] & max1785x_alerts[i].bits))
			continue;

		faulty = true;
		for (bank = 0; bank < BMS_BANKS; bank++)
			if (max1785x_alerts[i].banks & BIT(bank))
				bms_report_fault(max->chain, chip, bank, U32_MAX,
						 max1785x_alerts[i].fault);
	}

	/* A UART port that has lost one wire still delivers checked data. */
	if (!(max->suspects & BIT(chip)) &&
	    (faulty || regs[MAX1785X_FMEA1] & MAX1785X_ALRTSINGLEENDED))
		dev_warn_ratelimited(max->chain->dev,
				     "chip %u: STATUS1 to 3 are %04x %04x %04x, FMEA1 and 2 %04x %04x\n",
				     chip, regs[MAX1785X_STATUS1], regs[MAX1785X_STATUS2],
				     regs[MAX1785X_STATUS3], regs[MAX1785X_FMEA1],
				     regs[MAX1785X_FMEA2]);

	return faulty || regs[MAX1785X_FMEA1] & MAX1785X_ALRTSINGLEENDED;
}

/**
 * max1785x_report_status() - report faults, and clear them so that only a lasting one returns
 * @max: the chain
 * @chips: those whose status registers were read since the last call. If any
 *	data-check byte has shown an alert, all are read now
 *
 * Return: 0, or an error; -ENXIO if a chip has reset.
 */
int max1785x_report_status(struct max1785x *max, u32 chips)
{
	struct max1785x_uart *uart = &max->uart;
	u32 suspects = max->suspects & ~chips, alerted = 0;
	unsigned int chip;
	int ret;

	if (uart->checks & (MAX1785X_CHECK_FMEA | MAX1785X_CHECK_STATUS)) {
		chips = uart->chips;
		suspects = 0;
		max1785x_read(uart, chips, MAX1785X_STATUS1, MAX1785X_STATUS_REGISTERS);
		ret = max1785x_run(uart);
		if (ret)
			return ret;
	}
	uart->checks = 0;

	bms_for_each_chip(chip, max->chain, chips) {
		const u16 *regs = uart->regs[chip];

		if (regs[MAX1785X_STATUS1] & MAX1785X_ALRTRST)
			return -ENXIO;
		if (max1785x_report_alerts(max, chip))
			suspects |= BIT(chip);
		if (regs[MAX1785X_STATUS2] | regs[MAX1785X_STATUS3] | regs[MAX1785X_FMEA1] |
		    regs[MAX1785X_FMEA2] | (regs[MAX1785X_STATUS1] & MAX1785X_ALRTCAL))
			alerted |= BIT(chip);
	}
	max->suspects = suspects;

	/* A reset from here on still shows, in the alive counter. */
	max1785x_clear_status(max, alerted);

	return max1785x_run(uart);
}
