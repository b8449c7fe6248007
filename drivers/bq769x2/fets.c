// SPDX-License-Identifier: GPL-2.0-only
/*
 * The charge and discharge FETs. The host can block one or allow it, never force it on.
 *
 * Each FET has a command that blocks it and leaves the other alone, but only
 * ALL_FETS_ON surely lifts such a block, and it lifts both. FET_EN holds the FETs
 * off until the other block is back. A sealed chip does not let FET_EN change,
 * so there the blocks are set with FET_CONTROL, which can lift one alone.
 */

#include <linux/delay.h>

#include "bq769x2.h"

#define BQ769X2_FET_POLL_MS	5
/* The chip decides on its FETs every 250 ms. */
#define BQ769X2_FET_FOLLOW_MS	300
#define BQ769X2_DEADLINE_MARGIN_MS	50
#define BQ769X2_BOTH_FETS	(BIT(BQ769X2_CHARGE_FET) | BIT(BQ769X2_DISCHARGE_FET))

/* @sign is that of the current which the FET stops; @pin is the output that can mirror it. */
static const struct {
	const char *name;
	u16 block;
	u16 pin;
	u8 status;
	u8 control;
	int sign;
} bq769x2_fets[] = {
	[BQ769X2_CHARGE_FET] = {
		"charge", BQ769X2_CHG_PCHG_OFF, BQ769X2_MEM_DCHG_CONFIG,
		BQ769X2_FET_CHARGING, BQ769X2_CONTROL_CHARGING, 1,
	},
	[BQ769X2_DISCHARGE_FET] = {
		"discharge", BQ769X2_DSG_PDSG_OFF, BQ769X2_MEM_DDSG_CONFIG,
		BQ769X2_FET_DISCHARGING, BQ769X2_CONTROL_DISCHARGING, -1,
	},
};

bool bq769x2_host_controls_fets(const struct bq769x2 *bq)
{
	return !bq->memory_known ||
	       !(~bq769x2_byte(bq, BQ769X2_MEM_FET_OPTIONS) & BQ769X2_HOST_FET_CONTROL);
}

/* A FET that DCHG or DDSG mirrors can be blocked only by ALL_FETS_OFF, and bars FET_CONTROL. */
static u8 bq769x2_mirrored_fets(const struct bq769x2 *bq)
{
	enum bq769x2_fet fet;
	u8 mirrored = 0;

	for (fet = 0; fet < ARRAY_SIZE(bq769x2_fets); fet++)
		if (bq769x2_pin_is_special(bq, bq769x2_fets[fet].pin))
			mirrored |= BIT(fet);

	return mirrored;
}

static bool bq769x2_uses_fet_control(const struct bq769x2 *bq)
{
	return bq769x2_is_sealed(bq) && !bq769x2_mirrored_fets(bq);
}

/* The FETs that the user's blocks keep off, which may be more or fewer than were asked for */
u8 bq769x2_blocks_in_force(const struct bq769x2 *bq)
{
	const struct bq769x2_fets *fets = &bq->fets;

	if (!fets->blocked || !bq769x2_host_controls_fets(bq))
		return 0;
	if (fets->blocked & bq769x2_mirrored_fets(bq))
		return BQ769X2_BOTH_FETS;

	return fets->blocked | (bq769x2_is_sealed(bq) ? fets->allowed & fets->maybe_held : 0);
}

/* Returns a mask of the &enum bq769x2_fet that conduct, or whose partner does; or an errno. */
int bq769x2_read_conducting(struct bq769x2 *bq)
{
	int status = bq769x2_read_byte(bq, BQ769X2_FET_STATUS), conducting = 0;
	enum bq769x2_fet fet;

	if (status < 0)
		return status;

	for (fet = 0; fet < ARRAY_SIZE(bq769x2_fets); fet++)
		if (status & bq769x2_fets[fet].status)
			conducting |= BIT(fet);
	bq->fets.maybe_held &= ~conducting | bq->fets.blocked;

	return conducting;
}

/* Both are off by the host's will. A protection does not count: a load would clear it. */
bool bq769x2_fets_are_disabled(struct bq769x2 *bq)
{
	int status;

	if (bq769x2_read_conducting(bq))
		return false;

	status = bq769x2_fetch_word(bq, BQ769X2_MANUFACTURING_STATUS);

	return status >= 0 &&
	       (!(status & BQ769X2_FET_EN) || bq769x2_blocks_in_force(bq) == BQ769X2_BOTH_FETS);
}

/* Returns -EBUSY unless @fet comes to conduct, or ceases to, as @on says. */
static int bq769x2_await_fet(struct bq769x2 *bq, enum bq769x2_fet fet, bool on)
{
	ktime_t deadline = ktime_add_ms(ktime_get(), BQ769X2_FET_FOLLOW_MS);
	const struct bms_chip *chip = bq->chain->chips;
	int conducting;
	bool late;

	/* The order to end a discharge must not have to wait for this. */
	if (chip->switches)
		deadline = min(deadline, ktime_sub_ms(chip->deadline, BQ769X2_SWITCH_DELAY_MS +
						      BQ769X2_DEADLINE_MARGIN_MS));

	do {
		late = ktime_after(ktime_get(), deadline);
		conducting = bq769x2_read_conducting(bq);
		if (conducting < 0 || !!(conducting & BIT(fet)) == on)
			return min(conducting, 0);

		fsleep(BQ769X2_FET_POLL_MS * USEC_PER_MSEC);
	} while (!late);

	return -EBUSY;
}

/* Block the user's FETs and those in the byte @bits, and free the others. */
static int bq769x2_control_fets(struct bq769x2 *bq, u8 bits)
{
	enum bq769x2_fet fet;

	for (fet = 0; fet < ARRAY_SIZE(bq769x2_fets); fet++)
		if (bq->fets.blocked & BIT(fet))
			bits |= bq769x2_fets[fet].control;

	/* The chip confirms the subcommand but not its data, so that is sent twice. */
	return bq769x2_store(bq, BQ769X2_FET_CONTROL, &bits, sizeof(bits)) ?:
	       bq769x2_command_checked(bq, BQ769X2_FET_CONTROL, bits, sizeof(bits));
}

static int bq769x2_send_blocks(struct bq769x2 *bq, u8 blocks)
{
	enum bq769x2_fet fet;
	int ret = 0;

	if (blocks & bq769x2_mirrored_fets(bq)) {
		bq->fets.maybe_held = BQ769X2_BOTH_FETS;
		return bq769x2_command_checked(bq, BQ769X2_ALL_FETS_OFF, 0, 0);
	}

	bq->fets.maybe_held |= blocks;
	for (fet = 0; fet < ARRAY_SIZE(bq769x2_fets); fet++)
		if (blocks & BIT(fet))
			ret = bq769x2_command_checked(bq, bq769x2_fets[fet].block, 0, 0) ?: ret;

	return ret;
}

/*
 * Tell the chip of the user's blocks. They cannot be read back, and FET Status
 * proves nothing about a FET that SLEEP or a protection keeps off.
 */
int bq769x2_block_fets(struct bq769x2 *bq)
{
	struct bq769x2_fets *fets = &bq->fets;
	/* FET_CONTROL would free a FET that somebody else has blocked. */
	u8 not_ours = fets->maybe_held & ~(fets->blocked | fets->allowed);
	int ret = 0;

	if (fets->blocked && !bq769x2_host_controls_fets(bq))
		dev_warn_ratelimited(bq->chain->dev, "the chip's settings forbid blocking a FET\n");
	else if (fets->blocked && bq769x2_uses_fet_control(bq) && !not_ours)
		ret = bq769x2_control_fets(bq, 0);
	else
		ret = bq769x2_send_blocks(bq, fets->blocked);
	fets->in_doubt = ret;

	return ret;
}

/* Despite a block, the chip turns a FET on to carry the other FET's current past its body diode. */
static bool bq769x2_protects_diode(struct bq769x2 *bq, enum bq769x2_fet fet, int conducting)
{
	enum bq769x2_fet other = !fet;
	u16 current_code;

	return conducting & BIT(other) &&
	       !bq769x2_read_measured(bq, BQ769X2_CURRENT, &current_code, 1) &&
	       (s16)current_code * bq769x2_fets[fet].sign <= 0;
}

static void bq769x2_check_fets(struct bq769x2 *bq)
{
	int before = bq769x2_read_conducting(bq), after;
	struct device *dev = bq->chain->dev;
	u8 spared_diode = bq->fets.spares_diode;
	enum bq769x2_fet fet;

	bq->fets.spares_diode = 0;
	if (before < 0 || !(before & bq->fets.blocked || bq->fets.in_doubt))
		return;

	/* Repeating a block does not disturb the body diode's protection. */
	after = bq769x2_block_fets(bq) ?: bq769x2_read_conducting(bq);

	for (fet = 0; fet < ARRAY_SIZE(bq769x2_fets); fet++) {
		if (!(before & bq->fets.blocked & BIT(fet)))
			continue;

		if (after < 0 || (after & BIT(fet) && !bq769x2_protects_diode(bq, fet, after)))
			dev_err_ratelimited(dev, "the blocked %s FET conducts and cannot be turned off\n",
					    bq769x2_fets[fet].name);
		else if (after & BIT(fet))
			bq->fets.spares_diode |= BIT(fet);
		else if (!(spared_diode & BIT(fet)))
			dev_warn_ratelimited(dev, "the blocked %s FET was conducting; it is off again\n",
					     bq769x2_fets[fet].name);
	}
}

/*
 * Once a second, repeat the blocks if they are in doubt or a blocked FET
 * conducts. Returns when that is next due.
 */
ktime_t bq769x2_watch_fets(struct bq769x2 *bq)
{
	ktime_t now = ktime_get();

	if (!bq769x2_blocks_in_force(bq))
		return KTIME_MAX;

	if (now >= bq->fets.check_at) {
		bq->fets.check_at = ktime_add_ms(now, BQ769X2_TEND_MS);
		bq769x2_check_fets(bq);
	}

	return bq->fets.check_at;
}

int bq769x2_block_fet(struct bq769x2 *bq, enum bq769x2_fet fet)
{
	int conducting = bq769x2_read_conducting(bq);

	/* If the other FET has to go off with this one, it also comes back with it. */
	if (conducting > 0 && bq769x2_mirrored_fets(bq) & BIT(fet))
		bq->fets.allowed |= conducting & ~bq->fets.blocked;
	bq->fets.blocked |= BIT(fet);
	bq->fets.allowed &= ~BIT(fet);

	return bq769x2_block_fets(bq) ?: bq769x2_await_fet(bq, fet, false);
}

/*
 * Lift all blocks but the user's, as far as that is possible without freeing
 * one of those for a moment. The caller sets FET_EN, which this may clear.
 */
static int bq769x2_lift_blocks(struct bq769x2 *bq)
{
	u8 blocked = bq->fets.blocked;
	int ret = 0;

	if (blocked & bq769x2_mirrored_fets(bq) || (blocked && bq769x2_is_sealed(bq)))
		return bq769x2_block_fets(bq);

	if (blocked)
		ret = bq769x2_set_toggle(bq, BQ769X2_FET_ENABLE, BQ769X2_FET_EN, false);
	else if (bq769x2_uses_fet_control(bq))
		ret = bq769x2_control_fets(bq, 0);
	ret = ret ?: bq769x2_command_checked(bq, BQ769X2_ALL_FETS_ON, 0, 0);
	if (ret)
		return ret;

	bq->fets.maybe_held = 0;

	return bq769x2_block_fets(bq);
}

/* Set FET_EN, but only once the chip has the user's blocks. */
int bq769x2_enable_fets(struct bq769x2 *bq)
{
	return bq769x2_block_fets(bq) ?:
	       bq769x2_set_toggle(bq, BQ769X2_FET_ENABLE, BQ769X2_FET_EN, true);
}

static int bq769x2_release_fets(struct bq769x2 *bq)
{
	return bq769x2_lift_blocks(bq) ?:
	       bq769x2_set_toggle(bq, BQ769X2_FET_ENABLE, BQ769X2_FET_EN, true);
}

int bq769x2_allow_fet(struct bq769x2 *bq, enum bq769x2_fet fet)
{
	struct bq769x2_fets *fets = &bq->fets;
	enum bq769x2_fet other = !fet;
	int conducting, ret;
	u8 before;

	/* In SLEEP the charge FET may be off for no other reason. */
	ret = bms_wake(bq->chain);
	if (ret)
		return ret;
	bms_sleep_until(bq->loop.settled);

	conducting = bq769x2_read_conducting(bq);
	if (conducting < 0)
		return conducting;

	/* Allowing one FET never turns on the other, whoever blocked that. */
	if (!((conducting | fets->allowed) & BIT(other)))
		fets->blocked |= BIT(other);
	/* If this fails, a FET that was blocked or off stays so. */
	before = fets->blocked | (~conducting & BIT(fet));
	fets->blocked &= ~BIT(fet);
	fets->allowed |= BIT(fet);

	/* A FET that conducts beside a blocked one has no block, and must not be interrupted. */
	ret = before & BIT(fet) || !fets->blocked ? bq769x2_release_fets(bq) :
						    bq769x2_enable_fets(bq);
	if (ret) {
		fets->blocked = before;
		fets->allowed &= ~before;
		bq769x2_block_fets(bq);
		return ret;
	}

	/* Only the FET itself can show that FET_CONTROL has lifted a block of another kind. */
	if (bq769x2_is_sealed(bq) && fets->maybe_held & BIT(fet) &&
	    !(fets->blocked & bq769x2_mirrored_fets(bq)) && bq769x2_await_fet(bq, fet, true)) {
		dev_warn_ratelimited(bq->chain->dev,
				     "the %s FET stays off: a sealed chip may free it only together with the other\n",
				     bq769x2_fets[fet].name);
		return -EACCES;
	}

	return 0;
}

/* ALL_FETS_ON in a set: the user's blocks stay, and so does FET_EN. */
static int bq769x2_free_by_settings(struct bq769x2 *bq)
{
	int conducting = bq769x2_read_conducting(bq), status;

	if (conducting < 0)
		return conducting;
	if (bq->fets.blocked && (conducting | bq->fets.blocked) == BQ769X2_BOTH_FETS)
		return 0;

	status = bq769x2_fetch_word(bq, BQ769X2_MANUFACTURING_STATUS);
	if (status < 0)
		return status;

	return status & BQ769X2_FET_EN ? bq769x2_release_fets(bq) : bq769x2_lift_blocks(bq);
}

/* Run a set's record for one of the subcommands from DSG_PDSG_OFF to FET_CONTROL. */
int bq769x2_run_fet_record(struct bq769x2 *bq, const struct bq769x2_record *record)
{
	struct bq769x2_fets *fets = &bq->fets;
	u8 blocks = 0, bits = record->value;
	enum bq769x2_fet fet;

	if (!bq769x2_host_controls_fets(bq))
		return 0;
	if (record->address == BQ769X2_ALL_FETS_ON) {
		fets->off_by_settings = 0;
		return bq769x2_free_by_settings(bq);
	}

	/* What the user has allowed stays so. */
	for (fet = 0; fet < ARRAY_SIZE(bq769x2_fets); fet++) {
		if (fets->allowed & BIT(fet))
			bits &= ~bq769x2_fets[fet].control;
		else if (record->address == BQ769X2_ALL_FETS_OFF ||
			 record->address == bq769x2_fets[fet].block ||
			 bits & bq769x2_fets[fet].control)
			blocks |= BIT(fet);
	}
	fets->off_by_settings |= blocks;
	fets->maybe_held |= blocks;

	return record->address == BQ769X2_FET_CONTROL ? bq769x2_control_fets(bq, bits) :
							bq769x2_send_blocks(bq, blocks);
}

/* A reset or CONFIG_UPDATE leaves the FETs to the settings. Bring back the allowed ones. */
int bq769x2_restore_fets(struct bq769x2 *bq)
{
	struct bq769x2_fets *fets = &bq->fets;
	int conducting, status;
	bool both_off;

	if (!fets->allowed || !bq769x2_host_controls_fets(bq))
		return 0;

	conducting = bq769x2_read_conducting(bq);
	if (conducting < 0 || !(fets->allowed & ~conducting))
		return min(conducting, 0);

	status = bq769x2_fetch_word(bq, BQ769X2_MANUFACTURING_STATUS);
	if (status < 0)
		return status;

	/* Settings that are not known may keep them off too. */
	both_off = !(status & BQ769X2_FET_EN) ||
		   bq769x2_byte(bq, BQ769X2_MEM_FET_OPTIONS) & BQ769X2_FET_INIT_OFF;
	if (!both_off && !(fets->maybe_held & fets->allowed) &&
	    (bq->memory_known || fets->allowed != BQ769X2_BOTH_FETS))
		return 0;

	/* As when it was allowed, the other FET does not come on with it. */
	fets->blocked |= (both_off ? BQ769X2_BOTH_FETS : fets->off_by_settings) &
			 ~(fets->allowed | conducting);

	return bq769x2_release_fets(bq);
}

/* Make blocks that the driver has sent the user's, who can see and lift those. */
void bq769x2_keep_blocked(struct bq769x2 *bq, u8 fets)
{
	bq->fets.blocked |= fets;
	bq->fets.allowed &= ~fets;
}

/*
 * The way into SHUTDOWN leads through NORMAL, which would turn on what a sleep keeps off.
 * A discharge FET that conducts is left to the chip: it may feed the host, which has yet
 * to send the command. Returns the FETs that were blocked, or an errno.
 */
int bq769x2_hold_fets_off(struct bq769x2 *bq)
{
	int conducting = bq769x2_read_conducting(bq), ret;
	u8 off = BQ769X2_BOTH_FETS;

	if (conducting < 0 || !bq769x2_host_controls_fets(bq))
		return min(conducting, 0);
	if (conducting & BIT(BQ769X2_DISCHARGE_FET))
		off &= ~(conducting | bq769x2_mirrored_fets(bq));

	ret = bq769x2_send_blocks(bq, off);
	if (ret) {
		bq769x2_keep_blocked(bq, off);
		bq->fets.in_doubt = true;
	}

	return ret ?: off;
}
