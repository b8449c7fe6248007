// SPDX-License-Identifier: GPL-2.0-only
/* ADES1830 diagnostics. Each function returns the chips on which it ran to the end. */

#include <linux/bitops.h>
#include <linux/math.h>

#include "ades1830.h"

/* Under this an input is a bus bar or a flat cell, which cannot be told from an open wire. */
#define ADES1830_TESTABLE_MV	500
/* A floating pin swings from rail to rail; a sensor holds its pin within the divider's 3 V. */
#define ADES1830_FLOATING_MV	3200
#define ADES1830_SOAK_4_MS	0x17
#define ADES1830_SOAK_US	4096
#define ADES1830_FLAG_US	2000
#define ADES1830_VRES_MV	50

static u32 ades1830_all_valid(const struct ades1830_results *results, u32 slots)
{
	unsigned int slot;
	u32 chips = U32_MAX;

	for (slot = 0; slot < ADES1830_SLOTS; slot++)
		if (slots & BIT(slot))
			chips &= results->valid[slot];

	return chips;
}

/* A broken wire collapses the cells on both sides of it, or the one at an end. */
static u32 ades1830_open_taps(unsigned long cells, u32 collapsed)
{
	unsigned int cell, tap = 0;
	u32 taps = 0;

	for_each_set_bit(cell, &cells, ADES1830_CELLS) {
		if (tap && collapsed & BIT(tap - 1) && collapsed & BIT(cell))
			taps |= BIT(tap);
		tap = cell + 1;
	}

	if (collapsed & BIT(__ffs(cells)) && !(taps & BIT(__ffs(cells) + 1)))
		taps |= BIT(0);
	if (collapsed & BIT(tap - 1) && !(taps & BIT(fls(cells & ~BIT(tap - 1)))))
		taps |= BIT(tap);

	return taps;
}

static u32 ades1830_test_cell_wires(struct ades1830 *ades)
{
	struct ades1830_results *tested = &ades->results[ADES1830_REDUNDANT];
	static const u16 options[] = { ADES1830_TEST_ODD, ADES1830_TEST_EVEN };
	struct bms_chain *chain = ades->chain;
	u16 collapsed[BMS_MAX_CHIPS] = { };
	unsigned int parity, chip, cell;
	u32 chips;

	ades1830_convert_redundant(ades, 0, ADES1830_ALL_CELLS);
	ades->baseline = *tested;
	chips = ades1830_all_valid(tested, ADES1830_ALL_CELLS);

	for (parity = 0; parity < ARRAY_SIZE(options); parity++) {
		ades1830_convert_redundant(ades, options[parity], ADES1830_ALL_CELLS);
		chips &= ades1830_all_valid(tested, ADES1830_ALL_CELLS);

		bms_for_each_chip(chip, chain, chips) {
			for (cell = parity; cell < ADES1830_CELLS; cell += 2) {
				int before = ades->baseline.codes[chip][cell] + ADES1830_OFFSET;
				int after = tested->codes[chip][cell] + ADES1830_OFFSET;

				/* A sound input keeps about nine tenths. */
				if (before > ADES1830_CODES(ADES1830_TESTABLE_MV) &&
				    after < before * 7 / 10)
					collapsed[chip] |= BIT(cell);
			}
		}
	}
	ades1830_distrust(tested, U32_MAX);

	bms_for_each_chip(chip, chain, chips) {
		bms_report_fault(chain, chip, BMS_CELLS, collapsed[chip], BMS_FAULT_OPEN_WIRE);
		bms_report_open_wires(chain, chip,
				      ades1830_open_taps(chain->chips[chip].used[BMS_CELLS],
							 collapsed[chip]));
	}

	return chips;
}

static u32 ades1830_pull_pins(struct ades1830 *ades, u16 direction)
{
	u32 pins = GENMASK(ades->chain->info->num_pins - 1, 0);

	ades1830_start_round(ades, ADES1830_TEST_CURRENT | direction);
	bms_sleep_until(ktime_add_us(ades1830_round_end(ades),
				     ADES1830_AUX_CHANNELS * ADES1830_SOAK_US));
	ades1830_finish_round(ades, pins);

	return ades1830_all_valid(&ades->results[ADES1830_AUX], pins);
}

static u32 ades1830_test_pin_wires(struct ades1830 *ades)
{
	const struct ades1830_results *down = &ades->results[ADES1830_AUX];
	unsigned int chip, pin;
	u32 chips;

	ades->config.soak = ADES1830_SOAK_4_MS;
	chips = isospi_configure(&ades->setup);
	chips &= ades1830_pull_pins(ades, ADES1830_PULL_UP);
	ades->baseline = *down;
	chips &= ades1830_pull_pins(ades, 0);
	ades->config.soak = 0;

	bms_for_each_chip(chip, ades->chain, chips)
		for (pin = 0; pin < ades->chain->info->num_pins; pin++)
			if (ades->baseline.codes[chip][pin] - down->codes[chip][pin] >
			    ADES1830_CODES(ADES1830_FLOATING_MV))
				bms_report_fault(ades->chain, chip, BMS_PINS, BIT(pin),
						 BMS_FAULT_OPEN_WIRE);

	return chips & isospi_configure(&ades->setup);
}

/* Fail the chips whose status lacks one of @flags. */
static u32 ades1830_expect_flags(struct ades1830 *ades, u16 flags)
{
	u32 chips = ades1830_read_status(ades) & ~ades->doubted;
	unsigned int chip;

	bms_for_each_chip(chip, ades->chain, chips)
		if (flags & ~ades->chips[chip].status.flags)
			bms_report_chip_fault(ades->chain, chip, BMS_FAULT_SELF_TEST);

	return chips;
}

/* The chip compares each cell's average with its S converter. */
static u32 ades1830_test_comparison(struct ades1830 *ades)
{
	unsigned int chip;
	u32 chips;

	ades1830_restart_cells(ades);
	ades1830_queue_clear_flags(ades, U32_MAX);
	isospi_queue_command(&ades->link, ADES1830_ADSV | ADES1830_CONTINUOUS);
	ades1830_send(ades);
	bms_sleep_until(ktime_add_us(ktime_get(), 2 * ADES1830_S_US));

	chips = ades1830_expect_flags(ades, ADES1830_COMP);
	bms_for_each_chip(chip, ades->chain, chips)
		bms_report_fault(ades->chain, chip, BMS_CELLS, ades->chips[chip].status.mismatches,
				 BMS_FAULT_MISMATCH);

	/* A single conversion ends the continuous ones. */
	ades1830_convert_redundant(ades, 0, BIT(0));

	return chips;
}

static u32 ades1830_test_windows(struct ades1830 *ades)
{
	static const struct {
		u8 slot;
		u16 min_mv, max_mv;
		u32 fault;
	} windows[] = {
		{ ADES1830_SLOT_VREF2, 2988, 3012, BMS_FAULT_REFERENCE },
		{ ADES1830_SLOT_VRES, 3000 - ADES1830_VRES_MV, 3000 + ADES1830_VRES_MV,
		  BMS_FAULT_REFERENCE },
		{ ADES1830_SLOT_VA, 4500, 5500, BMS_FAULT_SUPPLY },
		{ ADES1830_SLOT_VD, 2700, 3600, BMS_FAULT_SUPPLY },
	};
	const struct ades1830_results *results = &ades->results[ADES1830_AUX];
	unsigned int i, chip;
	u32 chips = U32_MAX;

	ades1830_start_round(ades, 0);
	ades1830_finish_round(ades, GENMASK(ADES1830_SLOT_VRES, ADES1830_SLOT_VREF2));

	for (i = 0; i < ARRAY_SIZE(windows); i++) {
		chips &= results->valid[windows[i].slot];
		bms_for_each_chip(chip, ades->chain, chips) {
			int code = results->codes[chip][windows[i].slot] + ADES1830_OFFSET;

			if (code < ADES1830_CODES(windows[i].min_mv) ||
			    code > ADES1830_CODES(windows[i].max_mv))
				bms_report_chip_fault(ades->chain, chip, windows[i].fault);
		}
	}

	return chips;
}

/* Every flag must be able to rise. */
static u32 ades1830_test_flags(struct ades1830 *ades)
{
	static const struct {
		u8 forced;
		u16 expected;
	} faults[] = {
		{ BIT(0), ADES1830_OSCCHK },
		{ BIT(1), ADES1830_OSCCHK },
		{ BIT(2), ADES1830_VA_UV | ADES1830_VD_UV },
		{ BIT(2) | BIT(3), ADES1830_VA_OV | ADES1830_VD_OV | ADES1830_VDE | ADES1830_VDEL },
		{ BIT(4), ADES1830_THSD },
		{ BIT(5), ADES1830_CED | ADES1830_SED },
		{ BIT(6), ADES1830_CMED | ADES1830_SMED },
		{ BIT(7), ADES1830_TMODCHK },
	};
	u32 chips = U32_MAX;
	unsigned int i;

	ades->forced = U32_MAX;
	for (i = 0; i < ARRAY_SIZE(faults); i++) {
		ades->config.forced_flags = faults[i].forced;
		chips &= isospi_configure(&ades->setup);
		ades1830_queue_clear_flags(ades, U32_MAX);
		ades1830_send(ades);
		bms_sleep_until(ktime_add_us(ktime_get(), ADES1830_FLAG_US));
		chips &= ades1830_expect_flags(ades, faults[i].expected);
	}

	ades1830_read(ades, ADES1830_RDSTATC_ERR);
	chips &= ades1830_expect_flags(ades, ADES1830_SPIFLT);

	ades->config.forced_flags = 0;
	chips &= isospi_configure(&ades->setup);
	ades1830_queue_clear_flags(ades, U32_MAX);
	chips &= ades1830_read(ades, ADES1830_RDSTATC) & ~ades->doubted;
	/* Where the forced flags may still stand, a new start clears them. */
	ades->setup.configured &= chips;
	ades->forced = ~chips;

	return chips;
}

/* A command and a write, each with a wrong PEC, must neither count nor take effect. */
static u32 ades1830_test_pecs(struct ades1830 *ades)
{
	unsigned int chip;
	u32 chips, differing;

	isospi_queue_command(&ades->link, ADES1830_UNSNAP);
	isospi_spoil_last(&ades->link);
	memset(ades->blocks, 0, sizeof(ades->blocks));
	isospi_queue_write(&ades->link, ADES1830_WRCFGB, ades->blocks, ades->chain->num_chips);
	isospi_spoil_last(&ades->link);

	chips = ades1830_read(ades, ADES1830_RDCFGB);
	differing = ades->doubted;
	bms_for_each_chip(chip, ades->chain, chips)
		if (!memchr_inv(&ades->blocks[chip], 0, ISOSPI_DATA_BYTES))
			differing |= BIT(chip);

	bms_for_each_chip(chip, ades->chain, chips & differing)
		bms_report_chip_fault(ades->chain, chip, BMS_FAULT_SELF_TEST);
	ades->doubted &= ~chips;

	return chips & isospi_configure(&ades->setup);
}

static u32 ades1830_test_self(struct ades1830 *ades)
{
	u32 chips = ades1830_test_comparison(ades);
	unsigned int chip;

	chips &= ades1830_test_windows(ades);
	chips &= ades1830_test_flags(ades);
	chips &= ades1830_test_pecs(ades);

	/* From here on the core remembers them, until the next test. */
	bms_for_each_chip(chip, ades->chain, chips) {
		bms_report_chip_fault(ades->chain, chip,
				      ades1830_flag_faults(ades->chips[chip].flags));
		ades->chips[chip].flags = 0;
	}

	return chips;
}

u32 ades1830_diagnose(struct bms_chain *chain, enum bms_test test)
{
	struct ades1830 *ades = chain->priv;
	u32 chips;

	isospi_queue_command(&ades->link, ADES1830_UNSNAP);
	chips = ades1830_read_status(ades);
	ades->doubted = 0;
	if (!chips || ades->setup.lost)
		return 0;

	if (test == BMS_TEST_SELF)
		return chips & ades1830_test_self(ades);

	chips &= ades1830_test_cell_wires(ades);

	return chips & ades1830_test_pin_wires(ades);
}
