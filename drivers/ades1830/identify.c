// SPDX-License-Identifier: GPL-2.0-only
/*
 * Which chips are cell monitors, and writes, which must reach no others. An ADBMS2950
 * has the same frames, but its configuration may switch high-voltage dividers.
 */

#include <linux/bitops.h>
#include <linux/device.h>
#include <linux/errno.h>

#include "ades1830.h"

/* With one block more, to see whether the chain goes on */
static unsigned int ades1830_queue_long_read(struct ades1830 *ades, u16 command)
{
	return isospi_queue_read(&ades->link, command, ades->chain->num_chips + 1);
}

/* Read what ades1830_kind_of() needs; returns the first frame. */
static unsigned int ades1830_read_kinds(struct ades1830 *ades)
{
	unsigned int frame = ades1830_queue_long_read(ades, ADES1830_RDSID);

	ades1830_queue_long_read(ades, ADES1830_RDCFGA);
	ades1830_queue_long_read(ades, ADES1830_RDCFGB);
	ades1830_send(ades);

	return frame;
}

/* An &enum ades1830_kind, or an errno */
static int ades1830_kind_of(const struct ades1830 *ades, unsigned int frame, unsigned int chip)
{
	struct isospi_data id, a, b;

	if (isospi_reply(&ades->link, frame, chip, &id) < 0 ||
	    isospi_reply(&ades->link, frame + 1, chip, &a) < 0 ||
	    isospi_reply(&ades->link, frame + 2, chip, &b) < 0)
		return -EIO;

	return ades1830_kind(&id, &a, &b);
}

/* Of @chips, whose serial numbers are new */
static void ades1830_examine(struct ades1830 *ades, u32 chips)
{
	unsigned int frame = ades1830_read_kinds(ades), chip;

	bms_for_each_chip(chip, ades->chain, chips) {
		int kind = ades1830_kind_of(ades, frame, chip);

		if (kind == ADES1830_CELL_MONITOR)
			ades->monitors |= BIT(chip);
		else if (kind > 0)
			ades->foreign |= BIT(chip);
	}
	isospi_lose(&ades->setup, ~ades1830_before_foreign(ades));
}

/* Returns the chips that a bit error has kept from being identified. */
static u32 ades1830_read_serials(struct ades1830 *ades, bool *goes_on)
{
	unsigned int frame = ades1830_queue_long_read(ades, ADES1830_RDSID), chip;
	struct isospi_data data;
	u32 good, answering = 0;

	ades1830_send(ades);
	*goes_on |= isospi_reply(&ades->link, frame, ades->chain->num_chips, &data) >= 0;
	for (chip = 0; chip < ades->chain->num_chips; chip++)
		if (isospi_reply(&ades->link, frame, chip, &data) != -ENODATA)
			answering |= BIT(chip);

	good = ades1830_take(ades, frame);
	bms_for_each_chip(chip, ades->chain, good) {
		const u8 *id = ades->blocks[chip].bytes;
		u64 serial = (u64)get_unaligned_le16(id + 4) << 32 | get_unaligned_le32(id);

		if (serial == ades->chips[chip].serial)
			continue;

		ades->chips[chip].serial = serial;
		ades->monitors &= ~BIT(chip);
		ades->foreign &= ~BIT(chip);
		ades->named &= ~BIT(chip);
		isospi_lose(&ades->setup, BIT(chip));
	}

	if (good & ~(ades->monitors | ades->foreign))
		ades1830_examine(ades, good & ~(ades->monitors | ades->foreign));
	ades->identified |= good & (ades->monitors | ades->foreign);
	ades->strangers = ades->foreign | (answering & ~ades->monitors);

	return answering & ~ades->identified;
}

/* Send what is queued and identify the chips. Returns whether the chain goes on beyond them. */
bool ades1830_identify(struct ades1830 *ades)
{
	unsigned int attempt;
	bool goes_on = false;

	for (attempt = 0; attempt < ISOSPI_ATTEMPTS; attempt++)
		if (!ades1830_read_serials(ades, &goes_on))
			break;

	return goes_on;
}

/* Tell the log of each foreign part once and, if the chain @goes_on, of one at its end. */
void ades1830_name_foreign(struct ades1830 *ades, bool goes_on)
{
	static const char *const names[] = {
		[ADES1830_ADBMS2950] = "an ADBMS2950",
		[ADES1830_OTHER_PART] = "an unknown part",
	};
	unsigned int num_chips = ades->chain->num_chips, frame, chip;
	struct device *dev = ades->chain->dev;
	int kind;

	if (!(ades->foreign & ~ades->named) && !goes_on)
		return;

	frame = ades1830_read_kinds(ades);
	bms_for_each_chip(chip, ades->chain, ades->foreign & ~ades->named) {
		kind = ades1830_kind_of(ades, frame, chip);
		if (kind <= 0)
			kind = ADES1830_OTHER_PART;
		ades->named |= BIT(chip);
		dev_err(dev,
			"chip %u is %s (serial number %012llx), not a cell monitor; it and the chips behind it are not configured\n",
			chip, names[kind], ades->chips[chip].serial);
	}

	kind = ades1830_kind_of(ades, frame, num_chips);
	if (goes_on && kind > 0)
		dev_info(dev, "chip %u, beyond the described ones, is %s and is not configured\n",
			 num_chips, names[kind]);
}

/* A short write reaches only the nearest chips, so it ends before the first stranger. */
static unsigned int ades1830_writable_chips(const struct ades1830 *ades)
{
	return fls(ades->monitors & ((ades->strangers & -ades->strangers) - 1));
}

/*
 * Write ades->blocks; returns false if no chip may be written. A chip that has been
 * silent or has lost count may have been replaced, and is identified first. One that stays
 * silent is written all the same, since it may hear and have a switch to open.
 */
bool ades1830_queue_write(struct ades1830 *ades, u16 command)
{
	struct isospi_data blocks[BMS_MAX_CHIPS];

	memcpy(blocks, ades->blocks, sizeof(blocks));
	if (ades->identified != bms_all_chips(ades->chain))
		ades1830_identify(ades);
	if (!ades1830_writable_chips(ades))
		return false;

	isospi_queue_write(&ades->link, command, blocks, ades1830_writable_chips(ades));

	return true;
}

/* Write @data to @chips, and zeros to the others. */
bool ades1830_queue_same(struct ades1830 *ades, u16 command, const struct isospi_data *data,
			 u32 chips)
{
	unsigned int chip;

	memset(ades->blocks, 0, sizeof(ades->blocks));
	bms_for_each_chip(chip, ades->chain, chips)
		ades->blocks[chip] = *data;

	return ades1830_queue_write(ades, command);
}

void ades1830_queue_clear_flags(struct ades1830 *ades, u32 chips, u16 mismatches, u16 flags)
{
	struct isospi_data data = { };

	put_unaligned_le16(mismatches, &data.bytes[0]);
	put_unaligned_le16(flags, &data.bytes[4]);
	ades1830_queue_same(ades, ADES1830_CLRFLAG, &data, chips);
}
