// SPDX-License-Identifier: GPL-2.0-only
/* ADES1830 start-up, configuration and switches. Every write is read back. */

#include <linux/bitops.h>
#include <linux/device.h>

#include "ades1830.h"

#define ADES1830_REFUP_US	4500
#define ADES1830_RESET_MS	50
#define ADES1830_CFGA_STATE	5	/* the byte that holds these */
#define ADES1830_CFGA_MUTED	BIT(4)
#define ADES1830_CFGA_SNAPPED	BIT(5)
#define ADES1830_STATE_REVISION	5	/* in its upper half */

/* The discharge timer stays off: with it, a chip goes on discharging without the host. */
static const struct ades1830_config ades1830_defaults = {
	.refon = true,
	.comparison = 2,	/* 9 mV */
	.released_pins = GENMASK(ADES1830_PINS - 1, 0),
	.vuv = 0x800,
	.vov = 0x7ff,
};

static struct isospi_data ades1830_block(const struct ades1830 *ades, bool group_b, u16 dcc)
{
	struct ades1830_config config = ades->config;
	struct isospi_data a, b;

	config.dcc = dcc;
	ades1830_pack_config(&config, &a, &b);

	return group_b ? b : a;
}

/* Returns the chips whose group is as it should be; *differing gets those where it is not. */
static u32 ades1830_verify(struct ades1830 *ades, bool group_b, u32 *differing)
{
	u32 good = ades1830_read(ades, group_b ? ADES1830_RDCFGB : ADES1830_RDCFGA);
	unsigned int chip;

	bms_for_each_chip(chip, ades->chain, good) {
		struct isospi_data wanted = ades1830_block(ades, group_b, ades->chips[chip].dcc);
		struct isospi_data *read = &ades->blocks[chip];

		if (!group_b) {
			read->bytes[ADES1830_CFGA_STATE] &= ~ADES1830_CFGA_SNAPPED;
			wanted.bytes[ADES1830_CFGA_STATE] |= ades->muted ? ADES1830_CFGA_MUTED : 0;
		}
		if (memcmp(read, &wanted, sizeof(wanted))) {
			ades->chips[chip].config_errors++;
			*differing |= BIT(chip);
			good &= ~BIT(chip);
		}
	}

	return good;
}

void ades1830_check_config(struct ades1830 *ades)
{
	u32 differing = 0;

	ades1830_verify(ades, false, &differing);
	ades1830_verify(ades, true, &differing);
	ades->lost |= ades->configured & differing;
	ades->configured &= ~differing;
	ades->config_checked = ktime_get();
}

/*
 * A write would close the switches again on a chip that has reset unnoticed.
 * Returns the chips that show no reset, or 0 if no switch is to be closed anyway.
 */
static u32 ades1830_may_discharge(struct ades1830 *ades)
{
	unsigned int chip;

	bms_for_each_chip(chip, ades->chain, ades->configured)
		if (ades->chips[chip].dcc)
			return ades1830_read_status(ades);

	return 0;
}

/* Only the chips in @discharging get their switches closed. */
static void ades1830_queue_group(struct ades1830 *ades, bool group_b, u32 discharging)
{
	unsigned int chip;

	for (chip = 0; chip < ades->chain->num_chips; chip++) {
		/* Only what has been measured since a reset may be discharged. */
		if (!(ades->configured & BIT(chip)))
			ades->chips[chip].dcc = 0;
		ades->blocks[chip] = ades1830_block(ades, group_b, discharging & BIT(chip) ?
						    ades->chips[chip].dcc : 0);
	}
	ades1830_queue_write(ades, group_b ? ADES1830_WRCFGB : ADES1830_WRCFGA);
}

/* Write the configuration, or only the mute state; returns the chips that confirm it. */
static u32 ades1830_write_config(struct ades1830 *ades, bool mute_only)
{
	u32 confirmed, differing = 0;
	unsigned int attempt;

	for (attempt = 0; attempt < ADES1830_ATTEMPTS; attempt++) {
		u32 discharging = mute_only ? 0 : ades1830_may_discharge(ades);

		/* In this order no switch closes that should not, even for a moment. */
		if (ades->muted)
			ades1830_queue_command(ades, ADES1830_MUTE);
		if (!mute_only) {
			ades1830_queue_group(ades, false, discharging);
			ades1830_queue_group(ades, true, discharging);
		}
		if (!ades->muted)
			ades1830_queue_command(ades, ADES1830_UNMUTE);

		confirmed = ades1830_verify(ades, false, &differing);
		/* A muted chip has all switches open, whatever group B holds. */
		if (!mute_only || !ades->muted)
			confirmed &= ades1830_verify(ades, true, &differing);
		if (!((ades->alive | differing) & ~confirmed))
			break;

		mute_only = false;
	}

	return confirmed;
}

u32 ades1830_configure(struct ades1830 *ades)
{
	u32 confirmed = ades1830_write_config(ades, false);

	ades->configured &= confirmed;

	return ades->configured;
}

void ades1830_queue_clear_flags(struct ades1830 *ades, u32 chips)
{
	static const struct isospi_data flags = { { 0xff, 0xff, 0, 0, 0xff, 0xdf } };

	ades1830_queue_same(ades, ADES1830_CLRFLAG, &flags, chips);
}

/* Wake the chain and line the counters up; returns how many chips answer. */
static unsigned int ades1830_wake(struct ades1830 *ades)
{
	unsigned int num_chips = ades->chain->num_chips, attempt, frame, chip;
	struct isospi_data beyond;
	bool goes_on = false;
	u32 good;

	bms_sleep_until(ades->reset_at ? ktime_add_ms(ades->reset_at, ADES1830_RESET_MS) : 0);
	ades->heard = 0;
	for (attempt = 0; attempt < (ades->probed ? 1 : ADES1830_ATTEMPTS) &&
	     ades->heard != bms_all_chips(ades->chain); attempt++) {
		isospi_force_wake(&ades->link, ISOSPI_FROM_SLEEP);
		isospi_queue_command(&ades->link, ADES1830_RSTCC);
		ades->accounted = ades->counted;
		for (chip = 0; chip < num_chips; chip++)
			ades->chips[chip].counter = 0;

		frame = isospi_queue_read(&ades->link, ADES1830_RDSID, num_chips + 1);
		ades->counted_before[frame] = ades->counted;
		ades1830_send(ades);
		goes_on = isospi_reply(&ades->link, frame, num_chips, &beyond) >= 0;

		good = ades1830_take(ades, frame);
		bms_for_each_chip(chip, ades->chain, good) {
			const u8 *id = ades->blocks[chip].bytes;

			ades->chips[chip].serial = (u64)get_unaligned_le16(id + 4) << 32 |
						   get_unaligned_le32(id);
		}
	}
	ades->alive = ades->heard;

	return hweight32(ades->heard) + goes_on;
}

static void ades1830_reset(struct ades1830 *ades)
{
	isospi_queue_command(&ades->link, ADES1830_SRST);
	ades1830_send(ades);
	ades->reset_at = ktime_get();
}

/* A register that keeps a value through a reset or a clear could pass it off as a result. */
static int ades1830_check_empty(struct ades1830 *ades, const char *after)
{
	u32 slots = GENMASK(ADES1830_SLOT_VRES, ADES1830_SLOT_VD) | BIT(ADES1830_SLOT_VREF2) |
		    BIT(ADES1830_SLOT_ITMP), holding = 0;
	unsigned int frame = ades1830_queue_set(ades, ADES1830_AUX, slots), slot;

	ades1830_send(ades);
	ades1830_take_set(ades, ADES1830_AUX, slots, frame);
	for (slot = 0; slot < ADES1830_SLOTS; slot++)
		if (slots & BIT(slot))
			holding |= ades->results[ADES1830_AUX].valid[slot];
	if (!holding)
		return 0;

	dev_err(ades->chain->dev, "chip %d holds a supply or reference result after a %s\n",
		ffs(holding) - 1, after);

	return -EIO;
}

static int ades1830_first_reset(struct ades1830 *ades)
{
	if (!ades1830_wake(ades))
		return -ENODEV;

	ades1830_reset(ades);
	ades1830_wake(ades);
	if (ades1830_check_empty(ades, "reset"))
		return -EIO;

	ades1830_queue_command(ades, ADES1830_CLRAUX);

	return ades1830_check_empty(ades, "clear");
}

/* Returns the chips that are ready to be read. */
static u32 ades1830_set_up(struct ades1830 *ades)
{
	static const struct isospi_data over_under = { { 0xff, 0xff, 0xff, 0xff } };
	u32 fresh = ~ades->configured, ready;
	unsigned int chip;

	ades->doubted = 0;
	ades1830_queue_command(ades, ADES1830_UNSNAP);
	ades1830_queue_same(ades, ADES1830_WRPWMA, NULL, 0);
	ades1830_queue_same(ades, ADES1830_WRPWMB, NULL, 0);
	ready = ades1830_write_config(ades, false);
	isospi_sleep_until(&ades->link, ktime_add_us(ktime_get(), ADES1830_REFUP_US));

	ades1830_queue_clear_flags(ades, fresh);
	ades1830_queue_same(ades, ADES1830_CLOVUV, &over_under, U32_MAX);
	ades1830_restart_cells(ades);
	ready &= ades1830_read(ades, ADES1830_RDSTATE);
	bms_for_each_chip(chip, ades->chain, ready)
		ades->chips[chip].revision = ades->blocks[chip].bytes[ADES1830_STATE_REVISION] >> 4;

	ready &= ~ades->doubted;
	ades->forced &= ~ready;

	return ready;
}

int ades1830_start(struct bms_chain *chain)
{
	struct ades1830 *ades = chain->priv;
	unsigned int found, attempt;
	int ret;

	if (!ades->probed) {
		ret = ades1830_first_reset(ades);
		if (ret)
			return ret == -ENODEV ? 0 : ret;
	}

	found = ades1830_wake(ades);
	ades->probed = true;
	if (!found)
		return 0;

	if (chain->awake) {
		ades1830_read_status(ades);
		bms_report_reset(chain, ades->lost);
	} else {
		ades->configured = 0;
		ades->muted = false;
	}

	ades->config = ades1830_defaults;
	ades->config.filter = ades1830_filter_code(ades);
	ades->round.running = false;
	ades->round.missed = U32_MAX;
	ades->lost = 0;
	for (attempt = 0; attempt < ADES1830_ATTEMPTS; attempt++) {
		ades->configured = ades1830_set_up(ades);
		if (!(ades->alive & ~ades->configured))
			break;
	}
	ades->config_checked = ktime_get();

	return found - hweight32(ades->alive & ~ades->configured);
}

/*
 * SRST opens the switches too, but nothing could confirm it. A chain that was
 * out of reach until now is spared it, and the long pause that must follow.
 */
void ades1830_stop(struct bms_chain *chain)
{
	struct ades1830 *ades = chain->priv;

	ades->config = ades1830_defaults;
	ades->configured = 0;
	ades->muted = false;
	if (ades1830_write_config(ades, false) & ades->alive)
		ades1830_reset(ades);
}

u32 ades1830_set_switches(struct bms_chain *chain, bool paused)
{
	struct ades1830 *ades = chain->priv;
	bool changed = paused == ades->muted;
	unsigned int chip;
	u32 confirmed;

	for (chip = 0; chip < chain->num_chips; chip++) {
		changed |= ades->chips[chip].dcc != chain->chips[chip].switches;
		ades->chips[chip].dcc = chain->chips[chip].switches;
	}

	/* Even a repeated "all open" may be the one that opens a switch. */
	ades->must_restart = true;
	ades->muted = paused;
	confirmed = ades1830_write_config(ades, !changed);

	/* A chip that was reset has confirmed open switches, whatever was asked of it. */
	bms_for_each_chip(chip, chain, ~ades->configured)
		if (chain->chips[chip].switches && !paused)
			confirmed &= ~BIT(chip);

	return confirmed;
}
