// SPDX-License-Identifier: GPL-2.0-only
/* The charge and discharge FETs. The host can block one or allow it, never force it on. */

#include <linux/delay.h>

#include "bq769x2.h"

#define BQ769X2_FET_POLL_MS	5
#define BQ769X2_FET_OFF_MS	300

/* @sign is that of the current which the FET stops. */
static const struct {
	const char *name;
	u16 block;
	u8 status;
	int sign;
} bq769x2_fets[] = {
	[BQ769X2_CHARGE_FET] = { "charge", BQ769X2_CHG_PCHG_OFF, BQ769X2_FET_CHARGING, 1 },
	[BQ769X2_DISCHARGE_FET] = { "discharge", BQ769X2_DSG_PDSG_OFF, BQ769X2_FET_DISCHARGING,
				    -1 },
};

static bool bq769x2_pin_is_special(const struct bq769x2 *bq, u16 address)
{
	return FIELD_GET(BQ769X2_PIN_FUNCTION, bq769x2_byte(bq, address)) == BQ769X2_PIN_SPECIAL;
}

bool bq769x2_host_controls_fets(const struct bq769x2 *bq)
{
	return !bq->memory_known ||
	       (!(~bq769x2_byte(bq, BQ769X2_MEM_FET_OPTIONS) & BQ769X2_HOST_FET_CONTROL) &&
		!bq769x2_pin_is_special(bq, BQ769X2_MEM_DCHG_CONFIG) &&
		!bq769x2_pin_is_special(bq, BQ769X2_MEM_DDSG_CONFIG));
}

/* A block is void for as long as the settings give the host no control. */
u8 bq769x2_blocks_in_force(const struct bq769x2 *bq)
{
	return bq769x2_host_controls_fets(bq) ? bq->fets_blocked : 0;
}

/* Returns a mask of the &enum bq769x2_fet that conduct, or whose partner does; or an errno. */
static int bq769x2_read_conducting(struct bq769x2 *bq)
{
	int status = bq769x2_read_byte(bq, BQ769X2_FET_STATUS), conducting = 0;
	enum bq769x2_fet fet;

	if (status < 0)
		return status;

	for (fet = 0; fet < ARRAY_SIZE(bq769x2_fets); fet++)
		if (status & bq769x2_fets[fet].status)
			conducting |= BIT(fet);

	return conducting;
}

/*
 * Tell the chip of the user's blocks. They cannot be read back, and FET Status
 * proves nothing about a FET that SLEEP or a protection keeps off.
 */
int bq769x2_block_fets(struct bq769x2 *bq)
{
	u8 blocks = bq769x2_blocks_in_force(bq);
	enum bq769x2_fet fet;
	int ret = 0;

	if (blocks != bq->fets_blocked)
		dev_warn_ratelimited(bq->chain->dev, "the chip's settings forbid blocking a FET\n");

	for (fet = 0; fet < ARRAY_SIZE(bq769x2_fets); fet++)
		if (blocks & BIT(fet))
			ret = bq769x2_command_checked(bq, bq769x2_fets[fet].block) ?: ret;
	bq->fets_in_doubt = ret;

	return ret;
}

/* Despite a block, the chip turns a FET on to carry the other FET's current past its body diode. */
static bool bq769x2_protects_diode(struct bq769x2 *bq, enum bq769x2_fet fet, int conducting)
{
	enum bq769x2_fet other = !fet;
	u16 current_code;

	return conducting & BIT(other) && !bq769x2_read(bq, BQ769X2_CURRENT, &current_code, 1) &&
	       (s16)current_code * bq769x2_fets[fet].sign <= 0;
}

static void bq769x2_check_fets(struct bq769x2 *bq)
{
	int before = bq769x2_read_conducting(bq), after;
	struct device *dev = bq->chain->dev;
	enum bq769x2_fet fet;

	if (before < 0 || !(before & bq->fets_blocked || bq->fets_in_doubt))
		return;

	/* Repeating a block does not disturb the body diode's protection. */
	after = bq769x2_block_fets(bq) ?: bq769x2_read_conducting(bq);

	for (fet = 0; fet < ARRAY_SIZE(bq769x2_fets); fet++) {
		if (!(before & bq->fets_blocked & BIT(fet)))
			continue;

		if (after >= 0 && !(after & BIT(fet)))
			dev_warn_ratelimited(dev, "the blocked %s FET was conducting; it is off again\n",
					     bq769x2_fets[fet].name);
		else if (after < 0 || !bq769x2_protects_diode(bq, fet, after))
			dev_err_ratelimited(dev, "the blocked %s FET conducts and cannot be turned off\n",
					    bq769x2_fets[fet].name);
	}
}

/*
 * Once a second, repeat the blocks if they are in doubt or a blocked FET
 * conducts. Returns the milliseconds until the next time.
 */
unsigned int bq769x2_watch_fets(struct bq769x2 *bq)
{
	ktime_t now = ktime_get();

	if (!bq769x2_blocks_in_force(bq))
		return BQ769X2_TEND_MS;

	if (now >= bq->fets_check_at) {
		bq->fets_check_at = ktime_add_ms(now, BQ769X2_TEND_MS);
		bq769x2_check_fets(bq);
	}

	return DIV_ROUND_UP_ULL(ktime_sub(bq->fets_check_at, now), NSEC_PER_MSEC);
}

int bq769x2_block_fet(struct bq769x2 *bq, enum bq769x2_fet fet)
{
	ktime_t deadline;
	int ret;

	bq->fets_blocked |= BIT(fet);
	ret = bq769x2_block_fets(bq);
	if (ret)
		return ret;

	deadline = ktime_add_ms(ktime_get(), BQ769X2_FET_OFF_MS);
	do {
		ret = bq769x2_read_conducting(bq);
		if (ret < 0 || !(ret & BIT(fet)))
			return min(ret, 0);

		fsleep(BQ769X2_FET_POLL_MS * USEC_PER_MSEC);
	} while (ktime_before(ktime_get(), deadline));

	return -EBUSY;
}

/*
 * FET_CONTROL could lift one block alone, but sources differ on which of its
 * bits is which FET. So both are lifted, and the other is put back. FET_EN is
 * clear meanwhile, so that the other FET stays off whichever step fails. A
 * sealed chip does not permit that.
 */
static int bq769x2_lift_blocks(struct bq769x2 *bq)
{
	int ret = 0;

	if (bq->fets_blocked && !bq769x2_is_sealed(bq))
		ret = bq769x2_set_toggle(bq, BQ769X2_FET_ENABLE, BQ769X2_FET_EN, false);

	return ret ?: bq769x2_command_checked(bq, BQ769X2_ALL_FETS_ON);
}

int bq769x2_allow_fet(struct bq769x2 *bq, enum bq769x2_fet fet)
{
	enum bq769x2_fet other = !fet;
	int conducting, ret;
	u8 blocked;

	/* In SLEEP the charge FET may be off for no other reason. */
	ret = bms_wake(bq->chain);
	if (ret)
		return ret;
	bms_sleep_until(bq->loop.settled);

	conducting = bq769x2_read_conducting(bq);
	if (conducting < 0)
		return conducting;

	/* Allowing one FET never turns on the other, whoever blocked that. */
	if (!((conducting | bq->fets_allowed) & BIT(other)))
		bq->fets_blocked |= BIT(other);
	/* If this fails, a FET that was blocked or off stays so. */
	blocked = bq->fets_blocked | (~conducting & BIT(fet));
	bq->fets_blocked &= ~BIT(fet);

	/* A FET that conducts beside a blocked one has no block, and must not be interrupted. */
	if (blocked & BIT(fet) || !bq->fets_blocked)
		ret = bq769x2_lift_blocks(bq);
	ret = ret ?: bq769x2_block_fets(bq) ?:
	      bq769x2_set_toggle(bq, BQ769X2_FET_ENABLE, BQ769X2_FET_EN, true);
	if (ret) {
		bq->fets_blocked = blocked;
		bq769x2_block_fets(bq);
		return ret;
	}

	bq->fets_allowed |= BIT(fet);

	return 0;
}
