// SPDX-License-Identifier: GPL-2.0-only
/* ADES1830 start-up, configuration and switches. Every write is read back. */

#include <linux/bitops.h>
#include <linux/device.h>

#include "ades1830.h"

#define ADES1830_REFUP_US	4500
#define ADES1830_RESET_MS	50
/* Half the shortest watchdog, so that a late call still comes in time */
#define ADES1830_KEEP_AWAKE_MS	900
#define ADES1830_CFGA_PINS	3	/* the first of two bytes */
#define ADES1830_CFGA_STATE	5	/* the byte that holds these */
#define ADES1830_CFGA_MUTED	BIT(4)
#define ADES1830_CFGA_SNAPPED	BIT(5)
#define ADES1830_STATE_REVISION	5	/* in its upper half */

/* The discharge timer stays off: with it, a chip goes on discharging without the host. */
static const struct ades1830_config ades1830_defaults = {
	.refon = true,
	.comparison = ADES1830_DEFAULT_CTH,
	.released_pins = GENMASK(ADES1830_PINS - 1, 0),
	.vuv = ADES1830_RESET_VUV,
	.vov = ADES1830_RESET_VOV,
};

static struct isospi_data ades1830_block(const struct ades1830 *ades, unsigned int chip,
					 bool group_b, u16 dcc)
{
	struct ades1830_config config = ades->config;
	struct isospi_data a, b;

	config.released_pins &= ~ades->chips[chip].low_lines;
	config.dcc = dcc;
	ades1830_pack_config(&config, &a, &b);

	return group_b ? b : a;
}

static void ades1830_release_pins(struct isospi_data *group_a, u16 pins)
{
	u8 *released = &group_a->bytes[ADES1830_CFGA_PINS];

	put_unaligned_le16(get_unaligned_le16(released) | pins, released);
}

/*
 * Returns the chips whose group is as it should be. *differing gets those where it is not,
 * unless only in the select lines: those may be from before a step that a chip has missed.
 */
static u32 ades1830_read_back(struct ades1830 *ades, bool group_b, u32 *differing)
{
	u32 good = ades1830_read(ades, group_b ? ADES1830_RDCFGB : ADES1830_RDCFGA);
	unsigned int chip;

	bms_for_each_chip(chip, ades->chain, good) {
		struct isospi_data wanted, *read = &ades->blocks[chip];

		wanted = ades1830_block(ades, chip, group_b, ades->setup.dcc[chip]);
		if (!group_b) {
			read->bytes[ADES1830_CFGA_STATE] &= ~ADES1830_CFGA_SNAPPED;
			if (isospi_is_muted(&ades->setup))
				wanted.bytes[ADES1830_CFGA_STATE] |= ADES1830_CFGA_MUTED;
			/* Nothing repeats a missed UNMUTE until the chip has a discharge again. */
			else if (!ades->setup.dcc[chip])
				read->bytes[ADES1830_CFGA_STATE] &= ~ADES1830_CFGA_MUTED;
		}
		if (!memcmp(read, &wanted, sizeof(wanted))) {
			if (group_b ? !ades->setup.dcc[chip] : isospi_is_muted(&ades->setup))
				ades->discharging &= ~BIT(chip);
			continue;
		}

		good &= ~BIT(chip);
		ades->chips[chip].config_errors++;
		if (!group_b) {
			ades1830_release_pins(read, ades->select_lines);
			ades1830_release_pins(&wanted, ades->select_lines);
		}
		if (memcmp(read, &wanted, sizeof(wanted)))
			*differing |= BIT(chip);
	}

	return good;
}

void ades1830_check_config(struct ades1830 *ades)
{
	u32 differing = 0;

	/* A chip that was away during a write has lost nothing. */
	if (ades->setup.unsure & ades->heard)
		isospi_write_config(&ades->setup);

	ades1830_read_back(ades, false, &differing);
	ades1830_read_back(ades, true, &differing);
	isospi_lose(&ades->setup, differing);
	ades->config_checked = ktime_get();
}

/* No write clears the SLEEP flag, so the look can wait until a switch is to be closed. */
static u32 ades1830_look_for_resets(struct bms_chain *chain)
{
	struct ades1830 *ades = chain->priv;

	if (!memchr_inv(ades->setup.dcc, 0, sizeof(ades->setup.dcc)))
		return 0;

	return ades1830_read_status(ades);
}

static void ades1830_queue_group(struct ades1830 *ades, bool group_b, u32 discharging)
{
	unsigned int chip;

	for (chip = 0; chip < ades->chain->num_chips; chip++)
		ades->blocks[chip] = ades1830_block(ades, chip, group_b, discharging & BIT(chip) ?
						    ades->setup.dcc[chip] : 0);
	ades1830_queue_write(ades, group_b ? ADES1830_WRCFGB : ADES1830_WRCFGA);
}

/* For the select lines. It holds no switch, and hides no reset. Returns the chips that confirm. */
u32 ades1830_write_group_a(struct ades1830 *ades)
{
	u32 differing = 0;

	ades1830_queue_group(ades, false, 0);

	return ades1830_read_back(ades, false, &differing);
}

static void ades1830_queue_config(struct bms_chain *chain, u32 discharging)
{
	struct ades1830 *ades = chain->priv;

	ades1830_queue_group(ades, false, 0);
	/* Identifying the chips for that write may have found one replaced. */
	ades1830_queue_group(ades, true, discharging & ades->setup.configured);
}

static u32 ades1830_verify(struct bms_chain *chain, bool mute_only)
{
	struct ades1830 *ades = chain->priv;
	u32 confirmed, differing = 0;

	confirmed = ades1830_read_back(ades, false, &differing);
	/* A muted chip has all switches open, whatever group B holds. */
	if (!mute_only || !isospi_is_muted(&ades->setup))
		confirmed &= ades1830_read_back(ades, true, &differing);
	ades->setup.alive |= differing & ades1830_before_foreign(ades);

	return confirmed;
}

const struct isospi_setup_ops ades1830_setup_ops = {
	.look_for_resets = ades1830_look_for_resets,
	.queue_write = ades1830_queue_config,
	.verify = ades1830_verify,
};

/* Wake the chain and line the counters up; returns whether it goes on beyond its description. */
static bool ades1830_wake(struct ades1830 *ades)
{
	bool all_awake = ades->chain->awake && ades->heard == bms_all_chips(ades->chain);
	unsigned int attempt, chip;
	bool goes_on = false;

	bms_sleep_until(ades->reset_at ? ktime_add_ms(ades->reset_at, ADES1830_RESET_MS) : 0);
	ades->heard = 0;
	ades->garbled = 0;
	for (attempt = 0; attempt < (ades->probed ? 1 : ISOSPI_ATTEMPTS) &&
	     ades->heard != bms_all_chips(ades->chain); attempt++) {
		if (!all_awake)
			isospi_force_wake(&ades->link, ISOSPI_FROM_SLEEP);
		isospi_queue_command(&ades->link, ADES1830_RSTCC);
		ades->accounted = ades->link.counted;
		for (chip = 0; chip < ades->chain->num_chips; chip++)
			ades->chips[chip].counter = 0;

		ades->identified = 0;
		goes_on = ades1830_identify(ades);
	}
	ades->setup.alive = ades->heard & ades1830_before_foreign(ades);

	return goes_on;
}

static void ades1830_reset(struct ades1830 *ades)
{
	isospi_queue_command(&ades->link, ADES1830_SRST);
	ades1830_send(ades);
	ades->reset_at = ktime_get();
}

/* What a chip is can be told only from a reset configuration, and the SRST may get lost. */
static bool ades1830_wake_afresh(struct ades1830 *ades)
{
	bool goes_on = ades1830_wake(ades);
	unsigned int attempt;

	for (attempt = 0; attempt < ISOSPI_ATTEMPTS && ades->heard; attempt++) {
		ades1830_reset(ades);
		ades->monitors = 0;
		ades->foreign = 0;
		goes_on = ades1830_wake(ades);
		if (!ades->foreign)
			break;
	}

	return goes_on;
}

/* What the results read after a reset is known only on paper, so this is no more than a hint. */
static void ades1830_check_reset_values(struct ades1830 *ades)
{
	unsigned int frame = ades1830_queue_set(ades, ADES1830_AUX, ADES1830_SUPPLY_SLOTS), slot;
	unsigned long holding = 0;

	ades1830_send(ades);
	ades1830_take_set(ades, ADES1830_AUX, ADES1830_SUPPLY_SLOTS, frame);
	for (slot = 0; slot < ADES1830_SLOTS; slot++)
		if (ADES1830_SUPPLY_SLOTS & BIT(slot))
			holding |= ades->results[ADES1830_AUX].valid[slot];

	holding &= ades->setup.configured;
	if (holding)
		dev_warn(ades->chain->dev, "chip %*pbl holds a supply result after a reset\n",
			 BMS_MAX_CHIPS, &holding);
}

/* At probe, where the core can tell only how many chips are missing */
static void ades1830_name_missing(struct ades1830 *ades)
{
	u32 missing = bms_all_chips(ades->chain) & ~ades->setup.alive;
	unsigned long garbled = missing & ades->garbled, silent = missing & ~ades->garbled;

	if (garbled)
		dev_warn(ades->chain->dev,
			 "only bad PECs from chip %*pbl: check the SPI mode, the clock and MISO\n",
			 BMS_MAX_CHIPS, &garbled);
	if (silent)
		dev_warn(ades->chain->dev,
			 "no answer from chip %*pbl: check the supply and the cable\n",
			 BMS_MAX_CHIPS, &silent);
}

/* Returns the chips that are ready to be read. */
static u32 ades1830_set_up(struct ades1830 *ades)
{
	static const struct isospi_data over_under = { { 0xff, 0xff, 0xff, 0xff } };
	u32 fresh = ~ades->setup.configured, ready;
	unsigned int chip;

	ades->doubted = 0;
	isospi_queue_command(&ades->link, ADES1830_UNSNAP);
	ades1830_queue_same(ades, ADES1830_WRPWMA, NULL, 0);
	ades1830_queue_same(ades, ADES1830_WRPWMB, NULL, 0);
	ready = isospi_write_config(&ades->setup);
	ades1830_wait_us(ades, ADES1830_REFUP_US);

	ades1830_queue_clear_flags(ades, fresh, ADES1830_ALL_CELLS, ADES1830_ALL_FLAGS);
	ades1830_queue_same(ades, ADES1830_CLOVUV, &over_under, U32_MAX);
	ades->must_restart = true;
	ades1830_restart_cells(ades);
	ready &= ades1830_read(ades, ADES1830_RDSTATE);
	bms_for_each_chip(chip, ades->chain, ready)
		ades->chips[chip].revision = ades->blocks[chip].bytes[ADES1830_STATE_REVISION] >> 4;

	ready &= ades->monitors & ades1830_before_foreign(ades) & ~ades->doubted;
	ades->forced &= ~ready;

	return ready;
}

int ades1830_start(struct bms_chain *chain)
{
	struct ades1830 *ades = chain->priv;
	bool probing = !ades->probed, goes_on;
	unsigned int found, attempt;
	unsigned long refusing;

	goes_on = probing ? ades1830_wake_afresh(ades) : ades1830_wake(ades);
	ades1830_name_foreign(ades, probing && goes_on);
	if (probing)
		ades1830_name_missing(ades);
	ades->probed = true;
	if (probing && ades->foreign)
		return -ENODEV;
	if (!ades->heard)
		return 0;

	if (chain->awake) {
		ades1830_read_status(ades);
		bms_report_reset(chain, ades->setup.lost);
		if (!ades->round.judged && ades1830_urgency(ades, &ades->supplies, false))
			ades1830_break_off_run(&ades->supplies);
	} else {
		isospi_forget(&ades->setup);
		ades->comparison.ready = 0;
		ades1830_forget_check(&ades->supplies);
		ades1830_forget_check(&ades->agreement);
	}

	found = hweight32(ades->setup.alive) + goes_on;

	ades->config = ades1830_defaults;
	ades->config.filter = ades1830_filter_code(ades);
	ades->config.comparison = ades->comparison.threshold;
	ades->round.running = false;
	ades->round.judged = true;
	ades->round.missed = U32_MAX;
	ades->setup.lost = 0;
	for (attempt = 0; attempt < ISOSPI_ATTEMPTS; attempt++) {
		ades->setup.configured = ades1830_set_up(ades);
		if (!(ades->setup.alive & ~ades->setup.configured))
			break;
	}
	ades->config_checked = ktime_get();

	refusing = ades->setup.alive & ~ades->setup.configured;
	if (refusing)
		dev_warn_ratelimited(chain->dev,
				     "chip %*pbl answers, but does not confirm its configuration\n",
				     BMS_MAX_CHIPS, &refusing);
	if (probing)
		ades1830_check_reset_values(ades);
	if (probing && chain->muxed_pins && ades->setup.configured)
		ades1830_try_channels(ades);

	return found - hweight32(refusing);
}

/*
 * SRST opens the switches too, but nothing could confirm it. A chain that was out of
 * reach, and is stopped for that, is spared it and the long pause that must follow.
 */
void ades1830_stop(struct bms_chain *chain)
{
	struct ades1830 *ades = chain->priv;
	u32 in_reach = chain->resetting ? ades->setup.alive : U32_MAX;
	unsigned int chip;

	ades->config = ades1830_defaults;
	for (chip = 0; chip < chain->num_chips; chip++)
		ades->chips[chip].low_lines = 0;
	isospi_forget(&ades->setup);
	if (isospi_write_config(&ades->setup) & in_reach)
		ades1830_reset(ades);
}

/* The filter would start afresh after a sleep, so feed the watchdogs between slow scans. */
unsigned int ades1830_keep_awake(struct bms_chain *chain)
{
	struct ades1830 *ades = chain->priv;
	s64 silent_ms = ktime_ms_delta(ktime_get(), ades->link.last_command);

	if (!chain->awake)
		return ADES1830_KEEP_AWAKE_MS;

	if (ades->view == ADES1830_FILTERED && silent_ms >= ADES1830_KEEP_AWAKE_MS)
		ades1830_read_status(ades);

	return ADES1830_KEEP_AWAKE_MS / 3;
}

u32 ades1830_set_switches(struct bms_chain *chain, bool paused)
{
	struct ades1830 *ades = chain->priv;
	unsigned int chip;

	for (chip = 0; chip < chain->num_chips; chip++)
		if (!paused && (ades->setup.dcc[chip] || chain->chips[chip].switches))
			ades->discharging |= BIT(chip);

	/* Even a repeated "all open" may be the one that opens a switch. */
	ades->must_restart = true;
	ades1830_stop_comparison(ades);

	return isospi_set_switches(&ades->setup, paused, false);
}
