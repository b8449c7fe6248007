// SPDX-License-Identifier: GPL-2.0-only
/* The IIO device's own attributes: charge, FETs and protections */

#include "bq769x2.h"

static ssize_t bq769x2_charge_show(struct bms_chain *chain, const struct bms_attribute *attribute,
				   unsigned int chip, unsigned int cell, char *page)
{
	struct bq769x2 *bq = chain->priv;
	u8 counter[2 * sizeof(u32)];
	s64 counted_uah;

	/* The unit is known only if the chip has not reset meanwhile. */
	if (bq769x2_look_after(bq) || bq->charge_is_void || !bq769x2_charge_is_scaled(bq) ||
	    bq769x2_fetch(bq, BQ769X2_DASTATUS6, counter, sizeof(counter)) ||
	    bq769x2_check_reset(bq))
		return -EIO;

	counted_uah = bq769x2_charge_uah(counter, bq769x2_current_unit_ua(bq));

	return sysfs_emit(page, "%lld\n", bq769x2_true_charge_uah(bq, counted_uah));
}

static int bq769x2_charge_store(struct bms_chain *chain, const struct bms_attribute *attribute,
				unsigned int chip, unsigned int cell, const char *text)
{
	struct bq769x2 *bq = chain->priv;

	if (!sysfs_streq(text, "0"))
		return -EINVAL;

	return bms_wake(chain) || bq769x2_look_after(bq) || bq769x2_reset_charge(bq) ? -EIO : 0;
}

static int bq769x2_fet_store(struct bms_chain *chain, const struct bms_attribute *attribute,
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

static ssize_t bq769x2_fet_show(struct bms_chain *chain, const struct bms_attribute *attribute,
				unsigned int chip, unsigned int cell, char *page)
{
	struct bq769x2 *bq = chain->priv;
	int status;

	/* A block is shown only if the chip has it. */
	if (bq769x2_look_after(bq) || (bq->fets.in_doubt && bq769x2_block_fets(bq)) ||
	    bq769x2_read_conducting(bq) < 0)
		return -EIO;

	status = bq769x2_fetch_word(bq, BQ769X2_MANUFACTURING_STATUS);
	if (status < 0)
		return -EIO;

	return sysfs_emit(page, "%d\n", status & BQ769X2_FET_EN &&
			  !(bq769x2_blocks_in_force(bq) & BIT(attribute->index)));
}

static ssize_t bq769x2_fet_status_show(struct bms_chain *chain,
				       const struct bms_attribute *attribute, unsigned int chip,
				       unsigned int cell, char *page)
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

static ssize_t bq769x2_faults_show(struct bms_chain *chain, const struct bms_attribute *attribute,
				   unsigned int chip, unsigned int cell, char *page)
{
	struct bq769x2 *bq = chain->priv;

	return bq769x2_read_status(bq) ? -EIO : bq769x2_emit_faults(bq, attribute->index, page);
}

const struct bms_attribute bq769x2_attributes[BQ769X2_ATTRIBUTES] = {
	{ "charge_uah", .show = bq769x2_charge_show, .store = bq769x2_charge_store },
	{ "fet_charge_en", .index = BQ769X2_CHARGE_FET, .show = bq769x2_fet_show,
	  .store = bq769x2_fet_store },
	{ "fet_discharge_en", .index = BQ769X2_DISCHARGE_FET, .show = bq769x2_fet_show,
	  .store = bq769x2_fet_store },
	{ "fet_status", .show = bq769x2_fet_status_show },
	{ "permanent_fail_status", .index = BQ769X2_PERMANENT, .show = bq769x2_faults_show },
	{ "safety_status", .index = BQ769X2_SAFETY, .show = bq769x2_faults_show },
};
