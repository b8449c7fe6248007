// SPDX-License-Identifier: GPL-2.0-only

#include "fake-eeprom.h"

static int fake_read(void *context, unsigned int offset, void *data, size_t size)
{
	struct fake_eeprom *eeprom = context;

	assert(offset + size <= sizeof(eeprom->bytes));
	if (!eeprom->bytes_until_cut)
		return -ENXIO;
	if (eeprom->reads_until_error >= 0 && !eeprom->reads_until_error--)
		return -ETIMEDOUT;

	memcpy(data, &eeprom->bytes[offset], size);
	eeprom->bytes_read += size;
	return 0;
}

static void tear_page(struct fake_eeprom *eeprom, unsigned int offset, size_t size)
{
	u8 *page = &eeprom->bytes[offset - offset % BQ769X2_STORE_PAGE];

	if (eeprom->tear == TEAR_ERASES_REST || eeprom->tear == TEAR_ZEROES_REST)
		memset(&eeprom->bytes[offset], eeprom->tear == TEAR_ERASES_REST ? 0xff : 0, size);
	if (eeprom->tear == TEAR_SCRAMBLES_PAGE) {
		for (unsigned int i = 0; i < BQ769X2_STORE_PAGE; i++)
			page[i] = (offset + i) * 2654435761U >> 24;
	}
}

static int fake_write(void *context, unsigned int offset, const void *data, size_t size)
{
	struct fake_eeprom *eeprom = context;
	const u8 *bytes = data;

	assert(offset + size <= sizeof(eeprom->bytes));
	assert(offset % BQ769X2_STORE_PAGE + size <= BQ769X2_STORE_PAGE);
	if (!eeprom->bytes_until_cut)
		return -ENXIO;
	if (eeprom->write_protected)
		return 0;

	eeprom->page_writes++;
	for (size_t i = 0; i < size; i++) {
		eeprom->bytes[offset + i] = bytes[i];
		if (eeprom->bytes_until_cut > 0 && !--eeprom->bytes_until_cut) {
			tear_page(eeprom, offset + i + 1 - (i + 1 == size), size - i - 1);
			return -ENXIO;
		}
	}
	return 0;
}

void fake_eeprom_init(struct fake_eeprom *eeprom, const u8 *image)
{
	*eeprom = (struct fake_eeprom){
		.storage = { fake_read, fake_write, eeprom },
		.bytes_until_cut = -1,
		.reads_until_error = -1,
	};
	if (image)
		memcpy(eeprom->bytes, image, sizeof(eeprom->bytes));
	else
		memset(eeprom->bytes, 0xff, sizeof(eeprom->bytes));
}

void fake_eeprom_write_evt(struct fake_eeprom *eeprom, const struct bq769x2_settings *set)
{
	eeprom->bytes[0] = set->count;
	eeprom->bytes[1] = set->count >> 8;
	memcpy(&eeprom->bytes[2], set->bytes, set->count * 7);
}

int fake_eeprom_store(struct fake_eeprom *eeprom, const struct bq769x2_settings *set)
{
	struct bq769x2_settings scratch;
	struct bq769x2_update update;

	return bq769x2_update_begin(&update, &eeprom->storage, &scratch) ?:
	       bq769x2_update_commit(&update, set);
}

bool fake_eeprom_holds(const struct fake_eeprom *eeprom, const struct bq769x2_settings *set)
{
	struct bq769x2_settings found;
	struct bq769x2_origin origin;
	int ret = bq769x2_store_load_file(eeprom->bytes, sizeof(eeprom->bytes), &found, &origin);

	if (!set)
		return ret == -ENODATA;
	return !ret && found.count == set->count && found.allow == set->allow &&
	       !memcmp(found.bytes, set->bytes, set->count * 7);
}

void make_set(struct bq769x2_settings *set, unsigned int count, unsigned int seed)
{
	*set = (struct bq769x2_settings){};
	for (unsigned int i = 0; i < count; i++) {
		struct bq769x2_record cell_gain = {
			BQ769X2_RECORD_RAM, 2, 0x9180 + i % 16 * 2, seed * 1000 + i
		};

		bq769x2_settings_add(set, &cell_gain);
	}
}
