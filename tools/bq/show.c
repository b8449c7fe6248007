// SPDX-License-Identifier: GPL-2.0-only
/* Sets and their differences, for people */

#include "listing.h"
#include "settings/map.h"
#include "show.h"

/* A voltage gain of 0 asks for the factory's trim, and that is what the chip then reports. */
#define MEM_LAST_VOLTAGE_GAIN	0x91a6

static void print_record(const char *prefix, const struct bq769x2_record *record, bool in_units)
{
	fputs(prefix, stdout);
	listing_print(stdout, record, in_units);
	putchar('\n');
}

void show_settings(const struct settings_file *file, bool in_units)
{
	if (file->is_eeprom && file->origin.slot < 0)
		puts("# EVT's layout");
	else if (file->is_eeprom)
		printf("# slot %d, sequence %u%s%s\n", file->origin.slot, file->origin.sequence,
		       file->set.allow & BQ769X2_ALLOW_SEAL ? ", --allow-seal" : "",
		       file->set.allow & BQ769X2_ALLOW_BUS_CHANGE ? ", --allow-bus-change" : "");

	for (unsigned int i = 0; i < file->set.count; i++) {
		struct bq769x2_record record = bq769x2_settings_get(&file->set, i);

		print_record("", &record, in_units);
	}
}

/* A record that a set lacks is NULL. Returns whether the two differ. */
static bool compare(const struct bq769x2_record *old, const struct bq769x2_record *new)
{
	if (old && new && old->type == new->type && old->size == new->size &&
	    old->address == new->address && old->value == new->value)
		return false;

	if (old)
		print_record("- ", old, false);
	if (new)
		print_record("+ ", new, false);
	return true;
}

static const struct bq769x2_record *ram_at(const struct bq769x2_settings *set, u16 address,
					   struct bq769x2_record *record)
{
	int index = bq769x2_settings_find(set, address);

	if (index < 0)
		return NULL;

	*record = bq769x2_settings_get(set, index);
	return record;
}

/* Whether record @index is a RAM record that no later one overrides. */
static bool decides(const struct bq769x2_settings *set, int index)
{
	return bq769x2_settings_find(set, bq769x2_settings_get(set, index).address) == index;
}

static const struct bq769x2_record *next_command(const struct bq769x2_settings *set,
						 unsigned int *index, struct bq769x2_record *record)
{
	while (*index < set->count) {
		*record = bq769x2_settings_get(set, (*index)++);
		if (record->type != BQ769X2_RECORD_RAM)
			return record;
	}
	return NULL;
}

/* RAM records are matched by address, the others by their order. */
unsigned int show_differences(const struct bq769x2_settings *old,
			      const struct bq769x2_settings *new)
{
	unsigned int differences = 0, old_index = 0, new_index = 0;
	struct bq769x2_record before, after;

	for (unsigned int i = 0; i < old->count; i++) {
		before = bq769x2_settings_get(old, i);
		if (decides(old, i))
			differences += compare(&before, ram_at(new, before.address, &after));
	}
	for (unsigned int i = 0; i < new->count; i++) {
		after = bq769x2_settings_get(new, i);
		if (decides(new, i) && !ram_at(old, after.address, &before))
			differences += compare(NULL, &after);
	}

	for (;;) {
		const struct bq769x2_record *old_command = next_command(old, &old_index, &before);
		const struct bq769x2_record *new_command = next_command(new, &new_index, &after);

		if (!old_command && !new_command)
			return differences;
		differences += compare(old_command, new_command);
	}
}

unsigned int show_differences_from_chip(const struct bq769x2_settings *set,
					const struct bq769x2_settings *chip)
{
	unsigned int differences = 0;

	for (unsigned int i = 0; i < set->count; i++) {
		struct bq769x2_record actual, wanted = bq769x2_settings_get(set, i);
		bool is_trim = wanted.address >= BQ769X2_MEMORY_START &&
			       wanted.address <= MEM_LAST_VOLTAGE_GAIN && !wanted.value;

		if (decides(set, i) && !is_trim)
			differences += compare(&wanted, ram_at(chip, wanted.address, &actual));
	}
	return differences;
}
