// SPDX-License-Identifier: GPL-2.0-only
/* Writing a checked set of records to the chip */

#include <linux/bitmap.h>
#include <linux/slab.h>

#include "bq769x2.h"

#define BQ769X2_MODE_MS		50

/**
 * struct bq769x2_change - the RAM records of a set, as an image of data memory
 * @wanted: what they write
 * @covered: which bytes that is
 * @before: the memory as it was, to go back to
 * @found: the memory as read back
 */
struct bq769x2_change {
	u8 wanted[BQ769X2_MEMORY_SIZE];
	DECLARE_BITMAP(covered, BQ769X2_MEMORY_SIZE);
	u8 before[BQ769X2_MEMORY_SIZE];
	u8 found[BQ769X2_MEMORY_SIZE];
};

static void bq769x2_gather(struct bq769x2_change *change, const struct bq769x2_settings *set)
{
	unsigned int i;

	bq769x2_write_records(set, change->wanted);
	for (i = 0; i < set->count; i++) {
		struct bq769x2_record record = bq769x2_settings_get(set, i);

		if (record.type == BQ769X2_RECORD_RAM)
			bitmap_set(change->covered, record.address - BQ769X2_MEMORY_START,
				   record.size);
	}
}

static void bq769x2_gather_pins(const struct bq769x2 *bq, struct bq769x2_change *change)
{
	unsigned int pin, offset;
	u8 config;

	for (pin = 0; pin < BQ769X2_PINS; pin++) {
		config = bq769x2_own_pin_config(bq, pin);
		if (!config)
			continue;

		offset = BQ769X2_MEM_PIN_CONFIGS - BQ769X2_MEMORY_START + bq769x2_pin_place(pin);
		change->wanted[offset] = config;
		__set_bit(offset, change->covered);
	}
}

/* Outside CONFIG_UPDATE a gain of 0 reads as the factory's trim, so it cannot be compared. */
static bool bq769x2_holds(const struct bq769x2 *bq, const struct bq769x2_change *change)
{
	unsigned int offset;

	for_each_set_bit(offset, change->covered, BQ769X2_MEMORY_SIZE) {
		if (offset < BQ769X2_MEM_GAINS_END - BQ769X2_MEMORY_START &&
		    !get_unaligned_le16(change->wanted + (offset & ~1)) &&
		    !(bq->own_gains & BIT(offset / 2)))
			continue;
		if (change->wanted[offset] != bq->memory[offset])
			return false;
	}

	return true;
}

static void bq769x2_note_gains(struct bq769x2 *bq, const u8 *memory)
{
	unsigned int gain;

	bq->own_gains = 0;
	for (gain = 0; 2 * gain < BQ769X2_MEM_GAINS_END - BQ769X2_MEMORY_START; gain++)
		if (get_unaligned_le16(memory + 2 * gain))
			bq->own_gains |= BIT(gain);
}

/* Write whole entries, and neighbouring ones together, wherever @image differs from @present. */
static int bq769x2_write_image(struct bq769x2 *bq, const struct bq769x2_change *change,
			       const u8 *image, const u8 *present)
{
	unsigned int start, end;
	int ret;

	for (start = 0; start < BQ769X2_MEMORY_SIZE; start = max(end, start + 1)) {
		for (end = start; end < BQ769X2_MEMORY_SIZE && test_bit(end, change->covered); ) {
			u8 size = bq769x2_field_at(BQ769X2_MEMORY_START + end)->size;

			if (end + size - start > BQ769X2_BUFFER_BYTES)
				break;
			end += size;
		}

		if (!memcmp(image + start, present + start, end - start))
			continue;

		ret = bq769x2_store(bq, BQ769X2_MEMORY_START + start, image + start, end - start);
		if (ret)
			return ret;
	}

	return 0;
}

/* Make the covered bytes equal to @image; &bq769x2_change.found is what they are at first. */
static int bq769x2_write_verified(struct bq769x2 *bq, struct bq769x2_change *change,
				  const u8 *image)
{
	unsigned int tries, offset;
	int ret;

	for (tries = 0; tries < BQ769X2_TRIES; tries++) {
		ret = bq769x2_write_image(bq, change, image, change->found) ?:
		      bq769x2_fetch_memory(bq, change->found);
		if (ret)
			return ret;

		for_each_set_bit(offset, change->covered, BQ769X2_MEMORY_SIZE)
			if (change->found[offset] != image[offset])
				break;
		if (offset == BQ769X2_MEMORY_SIZE)
			return 0;
	}

	dev_err(bq->chain->dev, "data memory at 0x%04x reads 0x%02x after writing 0x%02x\n",
		BQ769X2_MEMORY_START + offset, change->found[offset], image[offset]);

	return -EREMOTEIO;
}

static int bq769x2_change_mode(struct bq769x2 *bq, u16 command, u16 wanted)
{
	return bq769x2_command_until(bq, command, BQ769X2_CFGUPDATE, wanted, BQ769X2_MODE_MS);
}

/* The mode has no time-out, and the pack is off for as long as it lasts. */
int bq769x2_leave_update(struct bq769x2 *bq)
{
	int ret = bq769x2_read(bq, BQ769X2_BATTERY_STATUS, &bq->status, 1);

	if (!ret && !(bq->status & BQ769X2_CFGUPDATE))
		return 0;

	/* Leaving clears POR and WD, and replaces Alarm Enable as a reset does. */
	bq->reset_flags &= ~BQ769X2_RESET_FLAGS;

	/* The user's blocks must be back before the FETs are. */
	ret = bq769x2_change_mode(bq, BQ769X2_EXIT_CFGUPDATE, 0) ?: bq769x2_block_fets(bq) ?:
	      bq769x2_arm_reset_check(bq) ?:
	      bq769x2_read(bq, BQ769X2_BATTERY_STATUS, &bq->status, 1);

	/* The set's FET_ENABLE or SEAL must not go to a chip that is back at its defaults. */
	return ret ?: bq->status & BQ769X2_RESET_FLAGS ? -ECONNRESET : 0;
}

/* The chip may keep its count of charge, and go on adding to it in the new unit. */
static bool bq769x2_rescales_charge(const struct bq769x2_change *change)
{
	unsigned int gain = BQ769X2_MEM_CAPACITY_GAIN - BQ769X2_MEMORY_START;
	unsigned int units = BQ769X2_MEM_DA_CONFIG - BQ769X2_MEMORY_START;

	return (test_bit(gain, change->covered) &&
		memcmp(change->before + gain, change->wanted + gain, sizeof(u32))) ||
	       (test_bit(units, change->covered) &&
		(change->before[units] ^ change->wanted[units]) & BQ769X2_USER_AMPS);
}

static int bq769x2_update(struct bq769x2 *bq, struct bq769x2_change *change)
{
	int ret = 0;

	/* After a load that was cut short, nothing would show when a second entry is over. */
	if (!(bq->status & BQ769X2_CFGUPDATE))
		ret = bq769x2_change_mode(bq, BQ769X2_SET_CFGUPDATE, BQ769X2_CFGUPDATE);
	ret = ret ?: bq769x2_fetch_memory(bq, change->before);
	if (ret)
		return ret;

	bq->memory_known = false;
	bq->charge_is_void |= bq769x2_rescales_charge(change);
	memcpy(change->found, change->before, sizeof(change->found));
	ret = bq769x2_write_verified(bq, change, change->wanted);
	if (ret) {
		/* After a reset there is nothing to take back. */
		if (bq769x2_check_update(bq) != -ECONNRESET &&
		    (bq769x2_fetch_memory(bq, change->found) ||
		     bq769x2_write_verified(bq, change, change->before))) {
			dev_err(bq->chain->dev, "the chip holds a part of the new settings\n");
			bq->load_attempts = BQ769X2_TRIES;
		}
		return ret;
	}

	/* Taken now, because leaving the mode may seal the chip */
	memcpy(bq->memory, change->found, sizeof(bq->memory));
	bq->memory_known = true;
	bq769x2_note_gains(bq, change->found);

	return 0;
}

static int bq769x2_apply_ram(struct bq769x2 *bq, const struct bq769x2_settings *set)
{
	struct bq769x2_change *change __free(kfree) = kzalloc(sizeof(*change), GFP_KERNEL);
	int ret, left;

	if (!change)
		return -ENOMEM;

	bq769x2_gather(change, set);
	bq769x2_gather_pins(bq, change);
	if (bitmap_empty(change->covered, BQ769X2_MEMORY_SIZE) ||
	    (bq->memory_known && !(bq->status & BQ769X2_CFGUPDATE) && bq769x2_holds(bq, change)))
		return 0;
	if (FIELD_GET(BQ769X2_SECURITY, bq->status) != BQ769X2_FULL_ACCESS)
		return -EACCES;

	if (set->count)
		dev_info(bq->chain->dev, "loading %u records; the FETs are off meanwhile\n",
			 set->count);
	else
		dev_info(bq->chain->dev, "configuring the pins; the FETs are off meanwhile\n");
	ret = bq769x2_update(bq, change);
	left = bq769x2_leave_update(bq);

	return ret ?: left;
}

static int bq769x2_run_record(struct bq769x2 *bq, const struct bq769x2_record *record)
{
	__le32 value = cpu_to_le32(record->value);

	if (record->type == BQ769X2_RECORD_RAM)
		return 0;
	/* Alarm Enable is the driver's own. */
	if (record->type == BQ769X2_RECORD_DIRECT)
		return (record->address & ~1) == BQ769X2_ALARM_ENABLE ? 0 :
		       bq769x2_write(bq, record->address, record->value, record->size);
	if (record->address == BQ769X2_FET_ENABLE)
		return bq769x2_enable_fets(bq);
	if (record->address == BQ769X2_PF_ENABLE)
		return bq769x2_set_toggle(bq, record->address, BQ769X2_PF_EN, true);
	if (record->address >= BQ769X2_DSG_PDSG_OFF && record->address <= BQ769X2_FET_CONTROL)
		return bq769x2_run_fet_record(bq, record);
	if (record->address == BQ769X2_RESET_PASSQ) {
		bq->charge_is_void = true;
		return 0;
	}
	if (record->size)
		return bq769x2_store(bq, record->address, &value, record->size);

	return bq769x2_command(bq, record->address);
}

/*
 * &bq769x2.memory and &bq769x2.status must be up to date. Returns 0, -EACCES if
 * the chip is sealed, -EREMOTEIO or -ETIMEDOUT if it does not obey, -ECONNRESET
 * if it is seen to reset, or -EIO.
 */
int bq769x2_apply(struct bq769x2 *bq, const struct bq769x2_settings *set)
{
	int ret = bq769x2_apply_ram(bq, set);
	unsigned int i;

	bq->fets.off_by_settings = 0;

	/* These come afterwards, since leaving CONFIG_UPDATE would undo them. */
	for (i = 0; i < set->count && !ret; i++) {
		struct bq769x2_record record = bq769x2_settings_get(set, i);

		ret = bq769x2_run_record(bq, &record);
	}

	if (ret == -EACCES)
		dev_err(bq->chain->dev, "cannot apply the settings: the chip is sealed\n");
	else if (ret)
		dev_err_ratelimited(bq->chain->dev, "cannot apply the settings: %pe\n",
				    ERR_PTR(ret));

	return ret;
}
