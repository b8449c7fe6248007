// SPDX-License-Identifier: GPL-2.0-only
/* The ADES1830's open-wire test: one conversion of the cells, or one pin, to a piece */

#include <linux/bitops.h>

#include "ades1830.h"

/* Under this an input is a bus bar or a flat cell, which cannot be told from an open wire. */
#define ADES1830_TESTABLE_MV	500
/* A sound input keeps about nine tenths of its voltage under the test, an open one nearly none. */
#define ADES1830_COLLAPSED_PERCENT	50
/*
 * A floating pin goes to either rail. A strong current takes a cold thermistor
 * over the divider's 3 V too, but then cannot take it down to 0 V.
 */
#define ADES1830_HIGH_RAIL_MV	3200
#define ADES1830_LOW_RAIL_MV	300
#define ADES1830_SOAK_4_MS	0x17
#define ADES1830_SOAK_US	4096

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

/* What a load has left of the cells since they were at rest, as those not under test show */
static int ades1830_percent_left(const s16 *resting, const s16 *codes, unsigned long untested)
{
	int before = 0, after = 0;
	unsigned int cell;

	for_each_set_bit(cell, &untested, ADES1830_CELLS) {
		before += resting[cell] + ADES1830_OFFSET;
		after += codes[cell] + ADES1830_OFFSET;
	}

	return before > 0 && after < before ? after * 100 / before : 100;
}

static void ades1830_judge_cells(struct ades1830 *ades, unsigned int chip, const s16 *codes,
				 u32 tested)
{
	struct ades1830_chip *its = &ades->chips[chip];
	unsigned long testable = 0;
	unsigned int cell;
	int percent;

	for (cell = 0; cell < ADES1830_CELLS; cell++)
		if (its->resting[cell] + ADES1830_OFFSET > ADES1830_CODES(ADES1830_TESTABLE_MV))
			testable |= BIT(cell);

	for (cell = 0; cell < ADES1830_CELLS; cell++)
		if (tested & BIT(cell))
			its->loaded[cell] = codes[cell];
	its->has_loaded |= tested;

	percent = ades1830_percent_left(its->resting, codes, testable & ~tested) *
		  ADES1830_COLLAPSED_PERCENT / 100;

	/* An input that the last test has emptied may have stayed so, and keeps its finding. */
	testable &= tested;
	its->collapsed &= ~testable;
	for_each_set_bit(cell, &testable, ADES1830_CELLS)
		if ((codes[cell] + ADES1830_OFFSET) * 100 <
		    (its->resting[cell] + ADES1830_OFFSET) * percent)
			its->collapsed |= BIT(cell);

	its->collapsed &= ades->chain->chips[chip].used[BMS_CELLS];
	isospi_suspect(&ades->test, chip, its->collapsed);
}

struct ades1830_cell_step {
	u16 options;
	u16 tested;
};

static u32 ades1830_try_cells(struct bms_chain *chain, u32 chips, const void *data)
{
	const struct ades1830_cell_step *step = data;
	struct ades1830 *ades = chain->priv;
	struct ades1830_results *results = &ades->results[ADES1830_REDUNDANT];
	unsigned int chip;

	ades->doubted = 0;
	ades1830_convert_redundant(ades, step->options, ADES1830_ALL_CELLS);
	chips &= ades1830_all_valid(results, ADES1830_ALL_CELLS);
	ades1830_distrust(results, U32_MAX);

	bms_for_each_chip(chip, chain, chips) {
		if (step->tested)
			ades1830_judge_cells(ades, chip, results->codes[chip], step->tested);
		else
			memcpy(ades->chips[chip].resting, results->codes[chip],
			       sizeof(ades->chips[chip].resting));
	}

	return chips;
}

static void ades1830_test_cells(struct ades1830 *ades)
{
	static const struct ades1830_cell_step steps[] = {
		{ 0, 0 }, { ADES1830_TEST_ODD, 0x5555 }, { ADES1830_TEST_EVEN, 0xaaaa },
	};
	u64 ns = ades1830_cells_ns(ades, ADES1830_REDUNDANT, ADES1830_ALL_CELLS);
	struct bms_chain *chain = ades->chain;
	unsigned int i, chip;

	for (i = 0; i < ARRAY_SIZE(steps); i++)
		isospi_run_piece(&ades->test, ns, ades1830_try_cells, &steps[i]);

	bms_for_each_chip(chip, chain, ades->test.chips) {
		u32 cells = chain->chips[chip].used[BMS_CELLS];
		u32 collapsed = ades->chips[chip].collapsed;
		u32 taps = ades1830_open_taps(cells, collapsed);

		bms_report_fault(chain, chip, BMS_CELLS, collapsed, BMS_FAULT_OPEN_WIRE);
		bms_report_open_wires(chain, chip, taps);
		ades->test.pulled[chip] = collapsed | isospi_cells_beside(cells, taps);
	}
	ades->test.hurry = false;
}

/*
 * Convert one pin under the test current. Takes the chips without a result out of
 * *chips, and returns those of the rest on which the pin has gone to that rail.
 */
static u32 ades1830_pull_pin(struct ades1830 *ades, unsigned int pin, u16 direction, u32 *chips)
{
	const struct ades1830_results *results = &ades->results[ADES1830_AUX];
	unsigned int chip;
	u32 at_rail = 0;

	isospi_queue_command(&ades->link, ADES1830_UNSNAP);
	isospi_queue_command(&ades->link, ADES1830_CLRAUX);
	isospi_queue_command(&ades->link,
			     ADES1830_ADAX | ADES1830_TEST_CURRENT | direction | (pin + 1));
	ades1830_send(ades);
	ades1830_wait_us(ades, ADES1830_SOAK_US + ADES1830_C_US);
	*chips &= ades1830_read_set(ades, ADES1830_AUX, BIT(pin));

	bms_for_each_chip(chip, ades->chain, *chips) {
		int code = results->codes[chip][pin] + ADES1830_OFFSET;

		if (direction ? code > ADES1830_CODES(ADES1830_HIGH_RAIL_MV) :
				code < ADES1830_CODES(ADES1830_LOW_RAIL_MV))
			at_rail |= BIT(chip);
	}

	return at_rail;
}

static u32 ades1830_try_pin(struct bms_chain *chain, u32 chips, const void *data)
{
	unsigned int pin = *(const unsigned int *)data, chip;
	struct ades1830 *ades = chain->priv;
	ktime_t recovered;
	u32 floating;

	ades->doubted = 0;
	ades->config.soak = ADES1830_SOAK_4_MS;
	chips &= isospi_configure(&ades->setup);

	floating = ades1830_pull_pin(ades, pin, ADES1830_PULL_UP, &chips);
	if (floating)
		floating &= ades1830_pull_pin(ades, pin, 0, &chips);

	/* A sound pin's capacitor gets as long to recover as the current had to move it. */
	recovered = ktime_add_us(ktime_get(), ADES1830_SOAK_US);
	ades->config.soak = 0;
	chips &= isospi_configure(&ades->setup);
	isospi_sleep_until(&ades->link, recovered);

	ades1830_replace_round(ades);

	bms_for_each_chip(chip, chain, chips) {
		ades->chips[chip].open_pins &= ~BIT(pin);
		if (floating & BIT(chip)) {
			ades->chips[chip].open_pins |= BIT(pin);
			bms_report_fault(chain, chip, BMS_PINS, BIT(pin), BMS_FAULT_OPEN_WIRE);
		}
	}

	return chips;
}

void ades1830_test_wires(struct ades1830 *ades)
{
	u64 pin_ns = (2 * ADES1830_SOAK_US + ADES1830_C_US) * NSEC_PER_USEC +
		     7ULL * ades1830_read_ns(ades);
	/* A multiplexer that is off leaves its pin floating. Its open sensors show as such. */
	unsigned long pins = ades1830_used_pins(ades) & ~ades->chain->muxed_pins;
	unsigned int pin;

	ades1830_test_cells(ades);

	for_each_set_bit(pin, &pins, ADES1830_PINS) {
		ades1830_yield_to_round(ades);
		isospi_run_piece(&ades->test, pin_ns, ades1830_try_pin, &pin);
	}
}
