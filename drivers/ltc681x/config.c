// SPDX-License-Identifier: GPL-2.0-only
/*
 * The LTC681x configuration. One copy for each chip serves the discharge
 * switches, the select lines and the ADC mode; every write is read back.
 */

#include <linux/bitops.h>
#include <linux/math64.h>

#include "ltc681x.h"

#define LTC681X_VOV_HIGHEST	0xfff
#define LTC681X_SWITCH_NS	(100 * NSEC_PER_USEC)
/* No tolerance is published for the discharge timer; allow it to run this slow. */
#define LTC681X_TIMER_PERCENT	115

u32 ltc681x_configure_ns(const struct ltc681x *ltc)
{
	return (ltc->part->has_group_b ? 4 : 2) * ltc681x_group_ns(ltc);
}

static struct ltc681x_config ltc681x_wanted(const struct ltc681x *ltc, unsigned int chip)
{
	struct ltc681x_config config = ltc->config[chip];

	config.dcc = ltc->setup.dcc[chip];
	config.muted = isospi_is_muted(&ltc->setup);

	return config;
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
		struct ltc681x_config wanted = ltc681x_wanted(ltc, chip), read = wanted;

		if (group_b)
			ltc681x_unpack_config_b(&reply->data[chip], &read);
		else
			ltc681x_unpack_config_a(&reply->data[chip], &read);

		if (ltc681x_config_matches(ltc, &wanted, &read))
			same |= BIT(chip);
		if ((wanted.released_pins ^ read.released_pins) & ltc->select_lines)
			ltc->lines_wrong |= BIT(chip);

		/* A reset raises no flag: REFON gone is the only sign. */
		if (wanted.refon && !read.refon)
			isospi_lose(&ltc->setup, BIT(chip));
	}

	return same;
}

/* Judge a read of group A; returns the chips that are as they should be. */
u32 ltc681x_check_config(struct ltc681x *ltc, const struct ltc681x_reply *reply)
{
	u32 same = ltc681x_compare(ltc, reply, false);

	ltc->setup.configured &= same | ~reply->chips;

	return same;
}

static u32 ltc681x_read_back(struct ltc681x *ltc, bool group_b)
{
	return ltc681x_compare(ltc, ltc681x_read(ltc, group_b ? LTC681X_RDCFGB : LTC681X_RDCFGA,
						 U32_MAX), group_b);
}

static u32 ltc681x_look_for_resets(struct bms_chain *chain)
{
	struct ltc681x *ltc = chain->priv;

	ltc681x_read_back(ltc, false);

	/* A chip that is not heard may still hear the write that follows, which sets REFON. */
	isospi_give_up(&ltc->setup, ~ltc->reply.chips);

	return ltc->setup.configured & ltc->reply.chips;
}

/* The look has left a discharge only to the chips in @discharging. */
static void ltc681x_queue_config(struct bms_chain *chain, u32 discharging)
{
	struct ltc681x *ltc = chain->priv;
	unsigned int chip;

	for (chip = 0; chip < chain->num_chips; chip++) {
		struct ltc681x_config config = ltc681x_wanted(ltc, chip);

		ltc681x_pack_config(&config, &ltc->blocks[0][chip], &ltc->blocks[1][chip]);
	}

	ltc681x_queue_write(ltc, LTC681X_WRCFGA, ltc->blocks[0]);
	if (ltc->part->has_group_b)
		ltc681x_queue_write(ltc, LTC681X_WRCFGB, ltc->blocks[1]);
}

/* The mute state is in group B. */
static u32 ltc681x_verify(struct bms_chain *chain, bool mute_only)
{
	struct ltc681x *ltc = chain->priv;
	u32 confirmed = U32_MAX;

	ltc->lines_wrong = 0;
	if (!mute_only)
		confirmed &= ltc681x_read_back(ltc, false);
	if (ltc->part->has_group_b)
		confirmed &= ltc681x_read_back(ltc, true);

	return confirmed;
}

const struct isospi_setup_ops ltc681x_setup_ops = {
	.look_for_resets = ltc681x_look_for_resets,
	.queue_write = ltc681x_queue_config,
	.verify = ltc681x_verify,
};

void ltc681x_default_config(struct ltc681x *ltc, bool refon)
{
	unsigned int chip;

	for (chip = 0; chip < ltc->chain->num_chips; chip++)
		ltc->config[chip] = (struct ltc681x_config){
			.released_pins = U16_MAX,
			.vuv = ltc681x_vuv(ltc->chain->chips[chip].floor_uv),
			.vov = LTC681X_VOV_HIGHEST,
			.refon = refon,
		};
	ltc->select_lines = 0;
	isospi_forget(&ltc->setup);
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
	bool can_mute = ltc->setup.can_mute, changed = false;
	ktime_t chosen = ktime_get(), took;
	unsigned int chip;
	u32 confirmed;

	for (chip = 0; chip < chain->num_chips; chip++) {
		u8 dcto = paused && !can_mute ? 0 : ltc681x_timer_code(ltc, &chain->chips[chip]);
		struct ltc681x_config *config = &ltc->config[chip];

		/* The timer must not run out under a discharge that was renewed. */
		changed |= config->dcto != dcto || (dcto && !paused);
		config->dcto = dcto;
		config->dtmen = ltc->part->has_group_b && dcto;
	}

	confirmed = isospi_set_switches(&ltc->setup, paused, changed);

	/* Every write is followed by a read of all chips, which a broken ring may cut short. */
	chain->confirm_ns = ltc->link.split ? 0 :
			    max_t(int, ltc681x_least_group_ns(ltc) - LTC681X_SWITCH_NS, 0);

	/* A timer starts with its write, which a stall may have held up. */
	took = ktime_sub(ktime_get(), chosen);
	for (chip = 0; chip < chain->num_chips; chip++)
		if (ltc->config[chip].dcto)
			chain->chips[chip].timer_end = ktime_add(chain->chips[chip].deadline, took);

	return confirmed;
}
