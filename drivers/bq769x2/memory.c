// SPDX-License-Identifier: GPL-2.0-only
/* What the chip's data memory says about its results, and whether that can be relied on */

#include "bq769x2.h"

unsigned int bq769x2_channel_of(const struct bq769x2 *bq, unsigned int cell)
{
	unsigned long channels = bq->part->channels;

	return find_nth_bit(&channels, BQ769X2_CELLS, cell);
}

u16 bq769x2_cells_to_channels(const struct bq769x2 *bq, u16 cells)
{
	unsigned int cell;
	u16 channels = 0;

	for (cell = 0; cell < bq->info->num_cells; cell++)
		if (cells & BIT(cell))
			channels |= BIT(bq769x2_channel_of(bq, cell));

	return channels;
}

u16 bq769x2_channels_to_cells(const struct bq769x2 *bq, u16 channels)
{
	unsigned int cell;
	u16 cells = 0;

	for (cell = 0; cell < bq->info->num_cells; cell++)
		if (channels & BIT(bq769x2_channel_of(bq, cell)))
			cells |= BIT(cell);

	return cells;
}

u32 bq769x2_fitted_cells(const struct bq769x2 *bq)
{
	return bq769x2_channels_to_cells(bq, bq769x2_word(bq, BQ769X2_MEM_VCELL_MODE)) ?:
	       GENMASK(bq->info->num_cells - 1, 0);
}

bool bq769x2_pin_is_special(const struct bq769x2 *bq, u16 address)
{
	return FIELD_GET(BQ769X2_PIN_FUNCTION, bq769x2_byte(bq, address)) == BQ769X2_PIN_SPECIAL;
}

/* A sealed chip does not tell whether its ALERT pin is in use. */
bool bq769x2_sees_loops(const struct bq769x2 *bq)
{
	return bq->has_irq ||
	       (bq->memory_known && !bq769x2_pin_is_special(bq, BQ769X2_MEM_ALERT_CONFIG));
}

unsigned int bq769x2_current_unit_ua(const struct bq769x2 *bq)
{
	return BQ769X2_CURRENT_UNIT_UA *
	       int_pow(10, bq769x2_byte(bq, BQ769X2_MEM_DA_CONFIG) & BQ769X2_USER_AMPS);
}

unsigned int bq769x2_voltage_unit_mv(const struct bq769x2 *bq)
{
	return bq769x2_byte(bq, BQ769X2_MEM_DA_CONFIG) & BQ769X2_USER_VOLTS ? 10 : 1;
}

/* Put the RAM records of a checked set into an image of data memory. */
void bq769x2_write_records(const struct bq769x2_settings *set, u8 *image)
{
	unsigned int i;

	for (i = 0; i < set->count; i++) {
		struct bq769x2_record record = bq769x2_settings_get(set, i);
		__le32 value = cpu_to_le32(record.value);

		if (record.type == BQ769X2_RECORD_RAM)
			memcpy(image + record.address - BQ769X2_MEMORY_START, &value, record.size);
	}
}

/* Whether a load has failed to put one of the entries in these @len bytes into the chip */
bool bq769x2_lacks_settings(const struct bq769x2 *bq, u16 address, size_t len)
{
	unsigned int i;

	for (i = 0; bq->settings_error && i < bq->settings.count; i++) {
		struct bq769x2_record record = bq769x2_settings_get(&bq->settings, i);
		__le32 value = cpu_to_le32(record.value);

		if (record.address >= address && record.address < address + len &&
		    bq769x2_settings_find(&bq->settings, record.address) == i &&
		    memcmp(&bq->memory[record.address - BQ769X2_MEMORY_START], &value, record.size))
			return true;
	}

	return false;
}
