// SPDX-License-Identifier: GPL-2.0-only
/* The ADES1830's self-test. Each piece leaves the chips fit for a scan. */

#include <linux/bitops.h>

#include "ades1830.h"

/* SLEEP is the only sign of a reset, and only a new start may clear it. */
#define ADES1830_TEST_FLAGS	(ADES1830_ALL_FLAGS & ~ADES1830_SLEEP)

struct ades1830_forced_fault {
	u8 forced;
	u16 all_of;
	u16 any_of;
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

static void ades1830_fail(struct ades1830 *ades, u32 chips)
{
	unsigned int chip;

	bms_for_each_chip(chip, ades->chain, chips)
		bms_report_chip_fault(ades->chain, chip, BMS_FAULT_SELF_TEST);
}

/* Those of @chips whose last status lacks one of @all_of, or the whole of @any_of */
static u32 ades1830_lacking(const struct ades1830 *ades, u32 chips, u16 all_of, u16 any_of)
{
	unsigned int chip;
	u32 lacking = 0;

	bms_for_each_chip(chip, ades->chain, chips) {
		u16 flags = ades->chips[chip].status.flags;

		if (all_of & ~flags || (any_of && !(any_of & flags)))
			lacking |= BIT(chip);
	}

	return lacking;
}

static u32 ades1830_begin_comparison(struct bms_chain *chain, u32 chips, const void *data)
{
	struct ades1830 *ades = chain->priv;

	chips &= ades1830_begin_piece(ades);
	ades1830_start_comparison(ades);

	return chips;
}

static u32 ades1830_try_comparison(struct bms_chain *chain, u32 chips, const void *data)
{
	struct ades1830 *ades = chain->priv;
	const enum bms_test *test = data;

	if (!ades1830_is_comparing(ades))
		ades1830_start_comparison(ades);
	chips &= ades1830_check_comparison(ades);
	if (*test == BMS_TEST_SELF)
		ades1830_fail(ades, ades1830_lacking(ades, chips, ADES1830_COMP, 0));

	return chips;
}

static u32 ades1830_try_supplies(struct bms_chain *chain, u32 chips, const void *data)
{
	struct ades1830 *ades = chain->priv;

	if (chain->muxed_pins)
		ades1830_convert_channels(ades, ADES1830_SUPPLY_SLOTS, 0);
	else if (chips & ades->round.doubted)
		ades1830_start_spare_round(ades);

	return ades1830_check_supplies(ades);
}

/*
 * The checks that scans make too. The wire test has them as well, since it comes before
 * each discharge and is the only time during one at which the cells can be compared.
 */
static void ades1830_test_health(struct ades1830 *ades, enum bms_test kind)
{
	struct isospi_test *test = &ades->test;
	u64 read_ns = ades1830_read_ns(ades);
	unsigned int run;

	ades->test_is_checking = true;
	for (run = 0; run < 2; run++) {
		/* A piece's time is its wait and its number of long frames. */
		isospi_run_piece(test, 3 * read_ns, ades1830_begin_comparison, NULL);
		if (ades->chain->muxed_pins)
			ades1830_yield_until(ades, ktime_sub_us(ades->comparison.ready,
								ADES1830_ROUND_REST_US));
		else
			ades1830_yield_during_round(ades);
		isospi_run_piece(test, ADES1830_ROUND_REST_US * NSEC_PER_USEC + 3 * read_ns,
				 ades1830_try_supplies, NULL);
		isospi_run_piece(test, 3 * read_ns, ades1830_try_comparison, &kind);
		if (!((ades->supplies.unconfirmed | ades->agreement.unconfirmed) & test->chips))
			break;
	}
	ades->test_is_checking = false;

	/* Only new samples show a finding, so let those expire on which a discharge could start. */
	if (kind == BMS_TEST_OPEN_WIRE && ades1830_sick_chips(ades) & test->chips)
		ades1830_yield_until(ades, ktime_add_ns(ktime_get(), BMS_FRESH_NS));
}

/* From here on the core remembers the faults, until the next self-test. */
static u32 ades1830_take_findings(struct bms_chain *chain, u32 chips, const void *data)
{
	struct ades1830 *ades = chain->priv;
	unsigned int chip;

	chips &= ades1830_begin_piece(ades);
	ades1830_renew_flags(ades);
	bms_for_each_chip(chip, chain, chips) {
		if (!(ades->chips[chip].standing & ADES1830_THSD))
			ades->chips[chip].hot_until = 0;
		ades1830_report_health(ades, chip);
	}

	return chips;
}

/* Clear a register that holds a result. If it stayed, it could pass for a later one. */
static u32 ades1830_check_clear(struct ades1830 *ades, enum ades1830_set set, u16 clear, u32 chips)
{
	unsigned int chip;

	isospi_queue_command(&ades->link, clear);
	chips &= ades1830_read(ades, ades1830_read_command(set, 0));
	chips &= ~ades->doubted;
	bms_for_each_chip(chip, ades->chain, chips)
		if (ades1830_is_result(isospi_word(&ades->blocks[chip], 0)))
			ades1830_fail(ades, BIT(chip));
	ades1830_distrust(&ades->results[set], U32_MAX);

	return chips;
}

static u32 ades1830_try_clrspin(struct bms_chain *chain, u32 chips, const void *data)
{
	struct ades1830 *ades = chain->priv;

	ades->doubted = 0;
	ades1830_convert_redundant(ades, 0, BIT(0));

	return ades1830_check_clear(ades, ADES1830_REDUNDANT, ADES1830_CLRSPIN, chips);
}

static u32 ades1830_try_clraux(struct bms_chain *chain, u32 chips, const void *data)
{
	struct ades1830 *ades = chain->priv;

	chips &= ades1830_begin_piece(ades);
	isospi_queue_command(&ades->link, ADES1830_ADAX | 1);
	ades1830_send(ades);
	ades1830_wait_us(ades, 2 * ADES1830_C_US);
	chips = ades1830_check_clear(ades, ADES1830_AUX, ADES1830_CLRAUX, chips);
	ades1830_replace_round(ades);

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
		ades1830_queue_clear_flags(ades, ades->forced & ades->setup.configured, 0,
					   ADES1830_TEST_FLAGS);
		answered = ades1830_read(ades, ADES1830_RDSTATC);
		ades->forced &= ~(answered & ades->setup.configured & ~ades->doubted);
	}

	/* Where the forced flags may still stand, a new start clears them. */
	ades->setup.configured &= ~ades->forced;
}

/* On a real ADBMS6830B, forced supply flags rose only after this conversion. */
static u32 ades1830_convert_forced(struct ades1830 *ades, u32 chips,
				   const struct ades1830_forced_fault *fault)
{
	ktime_t latest;
	u32 answered;

	isospi_queue_command(&ades->link, ADES1830_ADCV | ADES1830_COMPARE);
	ades1830_send(ades);
	latest = ktime_add_us(ktime_get(), ADES1830_S_US + ADES1830_LATENCY_US);
	ades1830_wait_us(ades, ADES1830_S_US);

	for (;;) {
		bool last = ktime_after(ktime_get(), latest);

		answered = ades1830_read_status(ades) & chips;
		if (last || !ades1830_lacking(ades, answered, fault->all_of, fault->any_of))
			break;

		ades1830_wait_us(ades, ADES1830_C_US);
	}
	ades1830_restart_cells(ades);

	return answered;
}

static u32 ades1830_try_flag(struct bms_chain *chain, u32 chips, const void *data)
{
	const struct ades1830_forced_fault *fault = data;
	struct ades1830 *ades = chain->priv;

	chips &= ades1830_begin_piece(ades);
	ades->forced = U32_MAX;
	ades->config.forced_flags = fault->forced;
	chips &= isospi_configure(&ades->setup);
	ades1830_queue_clear_flags(ades, ades->setup.configured, 0, ADES1830_TEST_FLAGS);
	if (fault->forced) {
		chips = ades1830_convert_forced(ades, chips, fault);
	} else {
		/* This read provokes SPIFLT. Only an answer shows that it has arrived. */
		chips &= ades1830_read(ades, ADES1830_RDSTATC_ERR);
		chips &= ades1830_read_status(ades);
	}

	chips &= ~ades->doubted;
	ades1830_fail(ades, ades1830_lacking(ades, chips, fault->all_of, fault->any_of));
	ades1830_unforce(ades);

	return chips & ades->setup.configured;
}

/*
 * A command with a wrong PEC must not count, and a write with one must not take effect.
 * Whether the write counts has not been shown on silicon.
 */
static u32 ades1830_try_pecs(struct bms_chain *chain, u32 chips, const void *data)
{
	struct ades1830 *ades = chain->priv;
	unsigned int chip;

	chips &= ades1830_begin_piece(ades);
	isospi_queue_command(&ades->link, ADES1830_UNSNAP);
	isospi_spoil_last(&ades->link);
	chips &= ades1830_read(ades, ADES1830_RDCFGB);
	ades1830_fail(ades, chips & ades->doubted);

	if (!ades1830_queue_same(ades, ADES1830_WRCFGB, NULL, 0))
		return 0;

	isospi_spoil_last(&ades->link);
	chips &= ades1830_read(ades, ADES1830_RDCFGB);
	bms_for_each_chip(chip, chain, chips)
		if (!memchr_inv(&ades->blocks[chip], 0, ISOSPI_DATA_BYTES))
			ades1830_fail(ades, BIT(chip));

	return chips & isospi_configure(&ades->setup);
}

static void ades1830_test_self(struct ades1830 *ades)
{
	/* That every supply flag of a set rises has not been shown on silicon. */
	static const struct ades1830_forced_fault faults[] = {
		{ BIT(0), ADES1830_OSCCHK },
		{ BIT(1), ADES1830_OSCCHK },
		{ BIT(2), .any_of = ADES1830_UNDERVOLTAGE },
		{ BIT(2) | BIT(3), .any_of = ADES1830_OVERVOLTAGE },
		{ BIT(4), ADES1830_THSD },
		{ BIT(5), ADES1830_CED | ADES1830_SED },
		{ BIT(6), ADES1830_CMED | ADES1830_SMED },
		{ BIT(7), ADES1830_TMODCHK },
		{ 0, ADES1830_SPIFLT },
	};
	u64 read_ns = ades1830_read_ns(ades), s_ns = ADES1830_S_US * NSEC_PER_USEC;
	struct isospi_test *test = &ades->test;
	unsigned int i, chip;

	isospi_run_piece(test, read_ns, ades1830_take_findings, NULL);
	isospi_run_piece(test, s_ns + 3 * read_ns, ades1830_try_clrspin, NULL);
	ades1830_yield_to_round(ades);
	isospi_run_piece(test, 2 * ADES1830_C_US * NSEC_PER_USEC + 2 * read_ns,
			 ades1830_try_clraux, NULL);
	for (i = 0; i < ARRAY_SIZE(faults); i++)
		isospi_run_piece(test, (faults[i].forced ? s_ns : 0) + 13 * read_ns,
				 ades1830_try_flag, &faults[i]);
	isospi_run_piece(test, 8 * read_ns, ades1830_try_pecs, NULL);

	bms_for_each_chip(chip, ades->chain, test->chips)
		ades->chips[chip].flags = 0;
}

u32 ades1830_diagnose(struct bms_chain *chain, enum bms_test test)
{
	struct ades1830 *ades = chain->priv;

	isospi_begin_test(&ades->test, &ades->setup);
	ades1830_test_health(ades, test);
	if (chain->muxed_pins)
		ades1830_test_pins(ades, test == BMS_TEST_SELF);
	if (test == BMS_TEST_SELF)
		ades1830_test_self(ades);
	else
		ades1830_test_wires(ades);

	return ades->test.chips;
}
