// SPDX-License-Identifier: GPL-2.0-only
/* The ADES1830's self-test. Each piece leaves the chips fit for a scan. */

#include <linux/bitops.h>

#include "ades1830.h"

#define ADES1830_FLAG_US	2000
#define ADES1830_VRES_MV	50

struct ades1830_forced_fault {
	u8 forced;
	u16 expected;
};

/* Note the flags that stand, before a piece clears them. Returns the chips that answer. */
static u32 ades1830_begin_piece(struct ades1830 *ades)
{
	u32 chips;

	isospi_queue_command(&ades->link, ADES1830_UNSNAP);
	chips = ades1830_read_status(ades);
	ades->doubted = 0;

	return chips;
}

/* Fail those of @chips whose last status lacks one of @flags. */
static void ades1830_expect_flags(struct ades1830 *ades, u32 chips, u16 flags)
{
	unsigned int chip;

	bms_for_each_chip(chip, ades->chain, chips)
		if (flags & ~ades->chips[chip].status.flags)
			bms_report_chip_fault(ades->chain, chip, BMS_FAULT_SELF_TEST);
}

/* The chip compares each cell's average with its S converter. */
static u32 ades1830_try_comparison(struct bms_chain *chain, u32 chips, const void *data)
{
	struct ades1830 *ades = chain->priv;
	u32 intact = ades1830_begin_piece(ades), converted = 0;
	unsigned int look, chip;

	chips &= intact;
	ades1830_queue_clear_flags(ades, intact);
	isospi_queue_command(&ades->link, ADES1830_CLRSPIN);
	ades1830_restart_cells(ades, ADES1830_COMPARE);

	/* The first result after a restart may be late. */
	for (look = 0; look < 2 && chips & ~converted; look++) {
		ades1830_wait_us(ades, ADES1830_S_US);
		converted = ades1830_read_set(ades, ADES1830_REDUNDANT, BIT(0));
	}
	chips &= converted;
	ades1830_distrust(&ades->results[ADES1830_REDUNDANT], U32_MAX);

	/* The status was read before the result, so it may be from before the comparison. */
	chips &= ades1830_read_status(ades);
	ades1830_expect_flags(ades, chips, ADES1830_COMP);
	bms_for_each_chip(chip, chain, chips)
		bms_report_fault(chain, chip, BMS_CELLS, ades->chips[chip].status.mismatches,
				 BMS_FAULT_MISMATCH);

	/* A single conversion ends the continuous ones. */
	isospi_queue_command(&ades->link, ADES1830_ADSV);
	chips &= ades1830_read_status(ades);
	ades->must_restart = ades->doubted & ades->setup.alive;

	return chips & ~ades->doubted;
}

static u32 ades1830_try_windows(struct bms_chain *chain, u32 chips, const void *data)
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
	struct ades1830 *ades = chain->priv;
	const struct ades1830_results *results = &ades->results[ADES1830_AUX];
	unsigned int i, chip;

	if (!ades->round.running || chips & ades->round.doubted)
		ades1830_start_round(ades);
	ades1830_finish_round(ades, GENMASK(ADES1830_SLOT_VRES, ADES1830_SLOT_VREF2));
	/* A stream may be waiting for the same round. */
	ades->round.running = true;

	for (i = 0; i < ARRAY_SIZE(windows); i++) {
		chips &= results->valid[windows[i].slot];
		bms_for_each_chip(chip, chain, chips) {
			int code = results->codes[chip][windows[i].slot] + ADES1830_OFFSET;

			if (code < ADES1830_CODES(windows[i].min_mv) ||
			    code > ADES1830_CODES(windows[i].max_mv))
				bms_report_chip_fault(chain, chip, windows[i].fault);
		}
	}

	return chips;
}

/* Take back a forced fault, and clear the flags that it has raised. */
static void ades1830_unforce(struct ades1830 *ades)
{
	unsigned int attempt;

	ades->config.forced_flags = 0;
	isospi_configure(&ades->setup);
	for (attempt = 0; attempt < ISOSPI_ATTEMPTS && ades->forced & ades->setup.configured;
	     attempt++) {
		u32 answered;

		ades->doubted = 0;
		ades1830_queue_clear_flags(ades, ades->forced & ades->setup.configured);
		answered = ades1830_read(ades, ADES1830_RDSTATC);
		ades->forced &= ~(answered & ades->setup.configured & ~ades->doubted);
	}

	/* Where the forced flags may still stand, a new start clears them. */
	ades->setup.configured &= ~ades->forced;
}

static u32 ades1830_try_flag(struct bms_chain *chain, u32 chips, const void *data)
{
	const struct ades1830_forced_fault *fault = data;
	struct ades1830 *ades = chain->priv;

	chips &= ades1830_begin_piece(ades);
	ades->forced = U32_MAX;
	ades->config.forced_flags = fault->forced;
	chips &= isospi_configure(&ades->setup);
	ades1830_queue_clear_flags(ades, ades->setup.configured);
	if (fault->forced) {
		ades1830_send(ades);
		ades1830_wait_us(ades, ADES1830_FLAG_US);
	} else {
		/* This read provokes SPIFLT. Only an answer shows that it has arrived. */
		chips &= ades1830_read(ades, ADES1830_RDSTATC_ERR);
	}

	chips &= ades1830_read_status(ades);
	chips &= ~ades->doubted;
	ades1830_expect_flags(ades, chips, fault->expected);
	ades1830_unforce(ades);

	return chips & ades->setup.configured;
}

/* A command and a write, each with a wrong PEC, must neither count nor take effect. */
static u32 ades1830_try_pecs(struct bms_chain *chain, u32 chips, const void *data)
{
	struct ades1830 *ades = chain->priv;
	unsigned int chip;

	chips &= ades1830_begin_piece(ades);
	isospi_queue_command(&ades->link, ADES1830_UNSNAP);
	isospi_spoil_last(&ades->link);
	ades1830_queue_same(ades, ADES1830_WRCFGB, NULL, 0);
	isospi_spoil_last(&ades->link);

	chips &= ades1830_read(ades, ADES1830_RDCFGB);
	bms_for_each_chip(chip, chain, chips)
		if (ades->doubted & BIT(chip) ||
		    !memchr_inv(&ades->blocks[chip], 0, ISOSPI_DATA_BYTES))
			bms_report_chip_fault(chain, chip, BMS_FAULT_SELF_TEST);

	return chips & isospi_configure(&ades->setup);
}

static void ades1830_test_self(struct ades1830 *ades)
{
	/* Every flag must be able to rise. */
	static const struct ades1830_forced_fault faults[] = {
		{ BIT(0), ADES1830_OSCCHK },
		{ BIT(1), ADES1830_OSCCHK },
		{ BIT(2), ADES1830_VA_UV | ADES1830_VD_UV },
		{ BIT(2) | BIT(3), ADES1830_VA_OV | ADES1830_VD_OV | ADES1830_VDE | ADES1830_VDEL },
		{ BIT(4), ADES1830_THSD },
		{ BIT(5), ADES1830_CED | ADES1830_SED },
		{ BIT(6), ADES1830_CMED | ADES1830_SMED },
		{ BIT(7), ADES1830_TMODCHK },
		{ 0, ADES1830_SPIFLT },
	};
	struct isospi_test *test = &ades->test;
	u64 read_ns = ades1830_read_ns(ades);
	unsigned int i, chip;

	/* A piece's time is its wait and its number of long frames. */
	isospi_run_piece(test, ADES1830_S_US * NSEC_PER_USEC + 6 * read_ns,
			 ades1830_try_comparison, NULL);
	ades1830_yield_during_round(ades);
	isospi_run_piece(test, ADES1830_ROUND_REST_US * NSEC_PER_USEC + 5 * read_ns,
			 ades1830_try_windows, NULL);
	for (i = 0; i < ARRAY_SIZE(faults); i++)
		isospi_run_piece(test, ADES1830_FLAG_US * NSEC_PER_USEC + 13 * read_ns,
				 ades1830_try_flag, &faults[i]);
	isospi_run_piece(test, 7 * read_ns, ades1830_try_pecs, NULL);

	/* From here on the core remembers them, until the next test. */
	bms_for_each_chip(chip, ades->chain, test->chips) {
		bms_report_chip_fault(ades->chain, chip,
				      ades1830_flag_faults(ades->chips[chip].flags));
		ades->chips[chip].flags = 0;
	}
}

static u32 ades1830_try_contact(struct bms_chain *chain, u32 chips, const void *data)
{
	return ades1830_begin_piece(chain->priv);
}

u32 ades1830_diagnose(struct bms_chain *chain, enum bms_test test)
{
	struct ades1830 *ades = chain->priv;

	isospi_begin_test(&ades->test, &ades->setup);
	isospi_run_piece(&ades->test, ades1830_read_ns(ades), ades1830_try_contact, NULL);
	if (test == BMS_TEST_SELF)
		ades1830_test_self(ades);
	else
		ades1830_test_wires(ades);

	return ades->test.chips;
}
