// SPDX-License-Identifier: GPL-2.0-only
/* The charge and discharge FETs. The host can block one or allow it, never force it on. */

#include <linux/delay.h>

#include "bq769x2.h"

#define BQ769X2_FET_POLL_MS	5
#define BQ769X2_FET_OFF_MS	300

static const struct {
	u16 block;
	u8 status;
} bq769x2_fets[] = {
	[BQ769X2_CHARGE_FET] = { BQ769X2_CHG_PCHG_OFF, BQ769X2_FET_CHARGING },
	[BQ769X2_DISCHARGE_FET] = { BQ769X2_DSG_PDSG_OFF, BQ769X2_FET_DISCHARGING },
};

static bool bq769x2_pin_is_special(const struct bq769x2 *bq, u16 address)
{
	return FIELD_GET(BQ769X2_PIN_FUNCTION, bq769x2_byte(bq, address)) == BQ769X2_PIN_SPECIAL;
}

static bool bq769x2_host_controls_fets(const struct bq769x2 *bq)
{
	return !bq->memory_known ||
	       (!(~bq769x2_byte(bq, BQ769X2_MEM_FET_OPTIONS) & BQ769X2_HOST_FET_CONTROL) &&
		!bq769x2_pin_is_special(bq, BQ769X2_MEM_DCHG_CONFIG) &&
		!bq769x2_pin_is_special(bq, BQ769X2_MEM_DDSG_CONFIG));
}

/* Tell the chip of the user's blocks. It may forget them, and they cannot be read back. */
int bq769x2_block_fets(struct bq769x2 *bq)
{
	enum bq769x2_fet fet;
	int ret = 0;

	for (fet = 0; fet < ARRAY_SIZE(bq769x2_fets); fet++)
		if (bq->fets_blocked & BIT(fet) && bq769x2_host_controls_fets(bq))
			ret = bq769x2_command(bq, bq769x2_fets[fet].block) ?: ret;
	bq->fets_in_doubt = ret;

	return ret;
}

static int bq769x2_block_fet(struct bq769x2 *bq, enum bq769x2_fet fet)
{
	ktime_t deadline = ktime_add_ms(ktime_get(), BQ769X2_FET_OFF_MS);
	int status;

	bq->fets_blocked |= BIT(fet);
	do {
		status = bq769x2_block_fets(bq) ?: bq769x2_read_byte(bq, BQ769X2_FET_STATUS);
		if (status < 0 || !(status & bq769x2_fets[fet].status))
			return min(status, 0);

		fsleep(BQ769X2_FET_POLL_MS * USEC_PER_MSEC);
	} while (ktime_before(ktime_get(), deadline));

	return -EBUSY;
}

/*
 * FET_CONTROL could lift one block alone, but sources differ on which of its
 * bits is which FET. So all are lifted, and the other is put back at once.
 */
static int bq769x2_allow_fet(struct bq769x2 *bq, enum bq769x2_fet fet)
{
	enum bq769x2_fet other = !fet;
	int status, ret;

	/* In SLEEP the charge FET may be off for no other reason. */
	ret = bms_wake(bq->chain);
	if (ret)
		return ret;
	bms_sleep_until(bq->loop.settled);

	status = bq769x2_read_byte(bq, BQ769X2_FET_STATUS);
	if (status < 0)
		return status;

	/* Allowing one FET never turns on the other, whoever blocked that. */
	if (!(status & bq769x2_fets[other].status) && !(bq->fets_allowed & BIT(other)))
		bq->fets_blocked |= BIT(other);
	bq->fets_blocked &= ~BIT(fet);

	ret = bq769x2_command(bq, BQ769X2_ALL_FETS_ON);
	ret = bq769x2_block_fets(bq) ?: ret ?:
	      bq769x2_turn_on(bq, BQ769X2_FET_ENABLE, BQ769X2_FET_EN);
	if (!ret) {
		bq->fets_allowed |= BIT(fet);
		return 0;
	}

	if (!(status & bq769x2_fets[fet].status)) {
		bq->fets_blocked |= BIT(fet);
		bq769x2_block_fets(bq);
	}

	return ret;
}

int bq769x2_fet_store(struct bms_chain *chain, const struct bms_attribute *attribute,
		      unsigned int chip, unsigned int cell, const char *text)
{
	struct bq769x2 *bq = chain->priv;
	bool allow = sysfs_streq(text, "1");
	int ret;

	if (!allow && !sysfs_streq(text, "0"))
		return -EINVAL;
	if (!bq769x2_host_controls_fets(bq))
		return -EOPNOTSUPP;

	ret = allow ? bq769x2_allow_fet(bq, attribute->index) :
		      bq769x2_block_fet(bq, attribute->index);

	return !ret || ret == -EBUSY || ret == -EACCES ? ret : -EIO;
}

ssize_t bq769x2_fet_show(struct bms_chain *chain, const struct bms_attribute *attribute,
			 unsigned int chip, unsigned int cell, char *page)
{
	struct bq769x2 *bq = chain->priv;
	int status = bq769x2_fetch_word(bq, BQ769X2_MANUFACTURING_STATUS);

	if (status < 0)
		return -EIO;

	return sysfs_emit(page, "%d\n",
			  status & BQ769X2_FET_EN && !(bq->fets_blocked & BIT(attribute->index)));
}

ssize_t bq769x2_fet_status_show(struct bms_chain *chain, const struct bms_attribute *attribute,
				unsigned int chip, unsigned int cell, char *page)
{
	static const char *const names[] = { "charge", "precharge", "discharge", "predischarge" };
	int status = bq769x2_read_byte(chain->priv, BQ769X2_FET_STATUS), len = 0;
	unsigned int bit;

	if (status < 0)
		return -EIO;

	for (bit = 0; bit < ARRAY_SIZE(names); bit++)
		if (status & BIT(bit))
			len += sysfs_emit_at(page, len, "%s%s", len ? " " : "", names[bit]);

	return len + sysfs_emit_at(page, len, "%s\n", len ? "" : "off");
}
