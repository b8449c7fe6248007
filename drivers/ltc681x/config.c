// SPDX-License-Identifier: GPL-2.0-only
/*
 * The LTC681x configuration. One copy for each chip serves the discharge
 * switches, the select lines and the ADC mode; every write is read back.
 */

#include <linux/bitops.h>
#include <linux/math64.h>

#include "ltc681x.h"

#define LTC681X_REFUP_US	4400
#define LTC681X_VOV_HIGHEST	0xfff
/* No tolerance is published for the discharge timer; allow it to run this slow. */
#define LTC681X_TIMER_PERCENT	115

u32 ltc681x_configure_ns(const struct ltc681x *ltc)
{
	return (ltc->part->has_group_b ? 4 : 2) * ltc681x_group_ns(ltc);
}

/* Pins read back as their levels, and the timer as the time left, which must not be longer. */
static bool ltc681x_config_matches(const struct ltc681x *ltc, const struct ltc681x_config *wanted,
				   const struct ltc681x_config *read)
{
	return !((wanted->dcc ^ read->dcc) & GENMASK(ltc->part->info.num_cells - 1, 0)) &&
	       read->dcto <= wanted->dcto && wanted->vuv == read->vuv &&
	       wanted->vov == read->vov && wanted->refon == read->refon &&
	       wanted->adcopt == read->adcopt && wanted->dtmen == read->dtmen &&
	       wanted->muted == read->muted &&
	       wanted->redundant_adc == read->redundant_adc &&
	       wanted->force_mismatch == read->force_mismatch;
}

/* Returns the chips whose group A or B is as it should be. */
static u32 ltc681x_compare(struct ltc681x *ltc, const struct ltc681x_reply *reply, bool group_b)
{
	unsigned int chip;
	u32 same = 0;

	bms_for_each_chip(chip, ltc->chain, reply->chips) {
		const struct ltc681x_config *wanted = &ltc->config[chip];
		struct ltc681x_config read = *wanted;

		if (group_b)
			ltc681x_unpack_config_b(&reply->data[chip], &read);
		else
			ltc681x_unpack_config_a(&reply->data[chip], &read);

		if (ltc681x_config_matches(ltc, wanted, &read))
			same |= BIT(chip);
		if ((wanted->released_pins ^ read.released_pins) & ltc->select_lines)
			ltc->lines_wrong |= BIT(chip);

		/* A reset raises no flag: REFON gone is the only sign. */
		if (wanted->refon && !read.refon && ltc->configured & BIT(chip)) {
			ltc->lost |= BIT(chip);
			ltc->configured &= ~BIT(chip);
		}
	}

	return same;
}

/* Judge a read of group A; returns the chips that are as they should be. */
u32 ltc681x_check_config(struct ltc681x *ltc, const struct ltc681x_reply *reply)
{
	u32 same = ltc681x_compare(ltc, reply, false);

	ltc->configured &= same | ~reply->chips;
	ltc->config_checked = ktime_get();

	return same;
}

static u32 ltc681x_verify(struct ltc681x *ltc, bool group_b)
{
	return ltc681x_compare(ltc, ltc681x_read(ltc, group_b ? LTC681X_RDCFGB : LTC681X_RDCFGA,
						 U32_MAX), group_b);
}

/*
 * A write would hide a reset, and with it that the watchdog has ended a discharge.
 * Returns the chips that answer and have kept their configuration.
 */
static u32 ltc681x_look_for_resets(struct ltc681x *ltc)
{
	if (!ltc->configured)
		return 0;

	ltc681x_verify(ltc, false);
	/* The host may have stalled just after that. */
	if (isospi_may_be_asleep(&ltc->link))
		ltc681x_verify(ltc, false);

	return ltc->configured & ltc->reply.chips;
}

/* Write the configuration, or only the mute state; returns the chips that confirm it. */
static u32 ltc681x_write_config(struct ltc681x *ltc, bool mute_only)
{
	bool group_b = ltc->part->has_group_b, muted = ltc->config[0].muted;
	unsigned int attempt, chip;
	u32 confirmed, intact;

	for (attempt = 0; attempt < LTC681X_ATTEMPTS; attempt++) {
		bms_for_each_chip(chip, ltc->chain, ~ltc->configured)
			mute_only &= !ltc->config[chip].dcc;
		intact = mute_only ? 0 : ltc681x_look_for_resets(ltc);

		for (chip = 0; chip < ltc->chain->num_chips; chip++) {
			struct ltc681x_config config;

			/* Only what has been measured since a reset may be discharged. */
			if (!(ltc->configured & BIT(chip)))
				ltc->config[chip].dcc = 0;

			/* A chip that does not answer may have reset, and still hear the write. */
			config = ltc->config[chip];
			if (!(intact & BIT(chip)))
				config.dcc = 0;
			ltc681x_pack_config(&config, &ltc->blocks[0][chip], &ltc->blocks[1][chip]);
		}

		/* In this order no switch closes that should not, even for a moment. */
		if (group_b && muted)
			isospi_queue_command(&ltc->link, LTC681X_MUTE);
		if (!mute_only)
			ltc681x_queue_write(ltc, LTC681X_WRCFGA, ltc->blocks[0]);
		if (!mute_only && group_b)
			ltc681x_queue_write(ltc, LTC681X_WRCFGB, ltc->blocks[1]);
		if (group_b && !muted)
			isospi_queue_command(&ltc->link, LTC681X_UNMUTE);

		ltc->lines_wrong = 0;
		confirmed = mute_only ? U32_MAX : ltc681x_verify(ltc, false);
		if (group_b)
			confirmed &= ltc681x_verify(ltc, true);
		if (!(ltc->alive & ~confirmed))
			break;

		mute_only = false;
	}

	if (!mute_only)
		ltc->group_a_unsure = confirmed != bms_all_chips(ltc->chain);

	return confirmed;
}

/* Make the chips follow ltc->config; returns those that do. */
u32 ltc681x_configure(struct ltc681x *ltc)
{
	u32 confirmed = ltc681x_write_config(ltc, false);

	ltc->configured &= confirmed;

	return ltc->configured;
}

static void ltc681x_default_config(struct ltc681x *ltc, bool refon)
{
	unsigned int chip;

	for (chip = 0; chip < ltc->chain->num_chips; chip++)
		ltc->config[chip] = (struct ltc681x_config){
			.released_pins = U16_MAX,
			.vuv = ltc681x_vuv(ltc->chain->floor_uv),
			.vov = LTC681X_VOV_HIGHEST,
			.refon = refon,
		};
	ltc->select_lines = 0;
	ltc->configured = 0;
	ltc->lost = 0;
	ltc->paused = false;
}

int ltc681x_start(struct bms_chain *chain)
{
	struct ltc681x *ltc = chain->priv;
	bool goes_on = false;

	isospi_force_wake(&ltc->link, ISOSPI_FROM_SLEEP);
	ltc->alive = bms_all_chips(chain);
	if (!chain->awake) {
		ltc681x_default_config(ltc, true);
		goes_on = ltc681x_chain_goes_on(ltc);
		/* S control, left by other software, can close a switch too. */
		if (ltc->part->has_redundancy)
			isospi_queue_command(&ltc->link, LTC681X_CLRSCTRL);
	}

	ltc->configured = ltc681x_write_config(ltc, false);
	ltc->refusing = ltc->alive & ~ltc->configured;
	bms_report_reset(chain, ltc->lost);
	ltc->lost = 0;
	ltc->divider_known = 0;
	ltc->witness = 0;
	memset(ltc->held, 0, sizeof(ltc->held));
	if (ltc->configured)
		isospi_sleep_until(&ltc->link, ktime_add_us(ktime_get(), LTC681X_REFUP_US));

	return hweight32(ltc->configured) + goes_on;
}

/* With the reference off and no more commands, the chips' watchdogs put them to sleep. */
void ltc681x_stop(struct bms_chain *chain)
{
	struct ltc681x *ltc = chain->priv;

	ltc681x_default_config(ltc, false);
	ltc681x_write_config(ltc, false);
}

/* Without a timer, the watchdog ends a discharge 2.2 s after the last command. */
static u8 ltc681x_timer_code(const struct ltc681x *ltc, const struct bms_chip *chip)
{
	if (!ltc->use_discharge_timer || !chip->switches)
		return 0;

	return ltc681x_dcto(div_s64(ktime_ms_delta(chip->deadline, ktime_get()),
				    LTC681X_TIMER_PERCENT * 10));
}

u32 ltc681x_set_switches(struct bms_chain *chain, bool paused)
{
	struct ltc681x *ltc = chain->priv;
	bool can_mute = ltc->part->has_group_b, changed = !can_mute;
	unsigned int chip;
	u32 confirmed;

	for (chip = 0; chip < chain->num_chips; chip++) {
		struct ltc681x_config *config = &ltc->config[chip];
		u32 dcc = paused && !can_mute ? 0 : chain->chips[chip].switches;
		u8 dcto = dcc ? ltc681x_timer_code(ltc, &chain->chips[chip]) : 0;

		changed |= config->dcc != dcc || config->dcto != dcto;
		config->dcc = dcc;
		config->dcto = dcto;
		config->dtmen = can_mute && dcto;
		config->muted = can_mute && paused;
		if (dcto)
			chain->chips[chip].timer_end = chain->chips[chip].deadline;
		/* The timer must not run out under a discharge that was renewed. */
		changed |= dcto && !paused;
	}

	/* Anything but a pause or its end may be a repeat for a chip that missed a write. */
	changed |= paused == ltc->paused || ltc->group_a_unsure;
	ltc->paused = paused;
	confirmed = ltc681x_write_config(ltc, !changed);

	/* A chip that was reset has confirmed open switches, whatever was asked of it. */
	bms_for_each_chip(chip, ltc->chain, ~ltc->configured)
		if (chain->chips[chip].switches && !paused)
			confirmed &= ~BIT(chip);

	return confirmed;
}
