// SPDX-License-Identifier: GPL-2.0-only
/* Settings as lines of "[ADDRESS] NAME = VALUE": what "show" prints and "set" takes */

#include <ctype.h>

#include "entries.h"
#include "listing.h"
#include "names.h"
#include "number.h"
#include "text.h"
#include "value.h"

/* Stands for CC Gain and Capacity Gain together. */
#define SHUNT	"Shunt"

void listing_print(FILE *stream, const struct bq769x2_record *record, bool in_units)
{
	const struct bq769x2_field *field = bq769x2_field_at(record->address);
	char value[VALUE_SIZE];

	if (record->type == BQ769X2_RECORD_RAM && field && field->size == record->size) {
		(in_units ? value_in_units : value_in_counts)(value, field, record->value);
		fprintf(stream, "0x%04x  %s = %s", record->address, field->name, value);
		return;
	}

	fprintf(stream, "0x%04x  %s", record->address, bq769x2_record_type_name(record->type));
	if (record->size)
		fprintf(stream, " = 0x%0*x", 2 * record->size, record->value);
}

void listing_write(const struct bq769x2_settings *set, FILE *stream)
{
	for (unsigned int i = 0; i < set->count; i++) {
		struct bq769x2_record record = bq769x2_settings_get(set, i);

		listing_print(stream, &record, true);
		fputc('\n', stream);
	}
}

/* The first line that is no comment decides. In a table, separators come before any =. */
bool is_listing(const char *text)
{
	for (;; text = strchrnul(text, '\n')) {
		text += strspn(text, " \t\n");
		if (*text != '#' && *text != '*')
			break;
	}

	if (!strncasecmp(text, "sep=", 4))
		return false;
	return !*text || text[strcspn(text, "=,;\"\n")] == '=' ||
	       (!strncasecmp(text, "0x", 2) && text[strcspn(text, " ,;\t")] == ' ');
}

/**
 * struct draft - a set whose values are yet to be converted
 * @file: has a record in place for each line
 * @values: the text for each record that awaits its value
 * @is_file: the lines are a file's, so each gives a new record even if it repeats an address
 * @assigned: the records that the lines give
 */
struct draft {
	struct settings_file *file;
	const char *values[BQ769X2_MAX_RECORDS];
	bool is_file;
	bool assigned[BQ769X2_MAX_RECORDS];
};

static char *trim(char *text)
{
	size_t length = strlen(text);

	while (length && isspace(text[length - 1]))
		text[--length] = '\0';
	return text + strspn(text, " \t");
}

static int find_record(const struct bq769x2_settings *set, const struct bq769x2_record *wanted)
{
	for (int i = set->count - 1; i >= 0; i--) {
		struct bq769x2_record record = bq769x2_settings_get(set, i);

		if (record.type == wanted->type && record.address == wanted->address)
			return i;
	}
	return -1;
}

static int place_record(struct draft *draft, const struct place *place,
			const struct bq769x2_record *record, const char *value)
{
	struct settings_file *file = draft->file;
	int index = draft->is_file ? -1 : find_record(&file->set, record);

	if (index >= 0) {
		bq769x2_settings_put(&file->set, index, record);
	} else if (bq769x2_settings_add(&file->set, record)) {
		return fail_at(place, "too many records: no set has more than %u",
			       BQ769X2_MAX_RECORDS);
	} else {
		index = file->set.count - 1;
		file->lines[index] = place ? place->line : 0;
	}

	draft->values[index] = value;
	draft->assigned[index] = true;
	return 0;
}

static int take_entry(struct draft *draft, const struct place *place,
		      const struct bq769x2_field *field, const char *value)
{
	struct bq769x2_record record = { BQ769X2_RECORD_RAM, field->size, field->address, 0 };

	if (!value)
		return fail_at(place, "%s needs a value, as in NAME=VALUE", field->name);
	return place_record(draft, place, &record, value);
}

static int take_shunt(struct draft *draft, const struct place *place, const char *value)
{
	const struct unit *unit = value ? unit_named(value + number_length(value)) : NULL;

	if (!unit || unit->quantity != QUANTITY_RESISTANCE)
		return fail_at(place, SHUNT " takes a resistance with its unit, such as 300uOhm");

	return take_entry(draft, place, bq769x2_field_at(MEM_CC_GAIN), value) ?:
	       take_entry(draft, place, bq769x2_field_at(MEM_CAPACITY_GAIN), value);
}

/* A record that is no entry of the map. Its data has two digits for each byte. */
static int take_raw(struct draft *draft, const struct place *place, struct bq769x2_record *record,
		    const char *value)
{
	if (value && (strncasecmp(value, "0x", 2) || !parse_hex(value, &record->value) ||
		      strlen(value) % 2 || strlen(value) > 2 + 2 * BQ769X2_RECORD_MAX_DATA))
		return fail_at(place, "\"%.40s\" is not 0x and two digits for each of 1 to 4 bytes",
			       value);

	record->size = value ? strlen(value) / 2 - 1 : 0;
	if (bq769x2_record_malformed(record))
		return fail_at(place, "%s", bq769x2_record_malformed(record));

	narrow_direct_address(place, record);
	return place_record(draft, place, record, NULL);
}

static int take_addressed(struct draft *draft, const struct place *place, char *name,
			  const char *value)
{
	const char *digits = strsep(&name, " \t");
	const struct bq769x2_field *field;
	u32 address;
	int type;

	if (!parse_hex(digits, &address) || address > 0xffff)
		return fail_at(place, "the address \"%.40s\" is not a 16-bit hex number", digits);

	type = name ? record_type_named(name) : -1;
	if (type >= 0)
		return take_raw(draft, place, &(struct bq769x2_record){ type, 0, address, 0 },
				value);

	field = name ? field_called(place, trim(name)) : bq769x2_field_at(address);
	if (!field)
		return name ? -1 : fail_at(place, "no entry of the data memory starts at 0x%04x",
					   address);
	if (field->address != address)
		return fail_at(place, "%s is at 0x%04x, not at 0x%04x", field->name, field->address,
			       address);
	return take_entry(draft, place, field, value);
}

static int take_line(struct draft *draft, const struct place *place, char *line)
{
	char *name = trim(strsep(&line, "="));
	const char *value = line ? trim(line) : NULL;
	const struct bq769x2_field *field;

	if (!strncasecmp(name, "0x", 2))
		return take_addressed(draft, place, name, value);
	if (same_words(name, SHUNT))
		return take_shunt(draft, place, value);

	field = field_called(place, name);
	return field ? take_entry(draft, place, field, value) : -1;
}

/* Converts either the entries on which the units of others depend, or those others. */
static int convert_values(struct draft *draft, bool scales)
{
	struct settings_file *file = draft->file;

	for (unsigned int i = 0; i < file->set.count; i++) {
		struct bq769x2_record record = bq769x2_settings_get(&file->set, i);
		struct place place = { file->path, file->lines[i] };

		if (!draft->values[i] ||
		    scales != (record.address == MEM_CC_GAIN || record.address == MEM_DA_CONFIG))
			continue;
		if (value_parse(draft->is_file ? &place : NULL, bq769x2_field_at(record.address),
				draft->values[i], &file->set, &record.value))
			return -1;
		bq769x2_settings_put(&file->set, i, &record);
	}
	return 0;
}

int listing_read(struct settings_file *file, char *text)
{
	struct draft draft = { .file = file, .is_file = true };
	struct place place = { file->path, 0 };

	while (text) {
		char *line = strsep(&text, "\n");

		place.line++;
		line = trim(strsep(&line, "#"));
		if (*line && *line != '*' && take_line(&draft, &place, line))
			return -1;
	}
	return convert_values(&draft, true) ?: convert_values(&draft, false);
}

int listing_assign(struct settings_file *file, char **assignments, unsigned int count,
		   bool assigned[BQ769X2_MAX_RECORDS])
{
	struct draft draft = { .file = file };

	for (unsigned int i = 0; i < count; i++) {
		if (take_line(&draft, NULL, assignments[i]))
			return -1;
	}

	memcpy(assigned, draft.assigned, sizeof(draft.assigned));
	return convert_values(&draft, true) ?: convert_values(&draft, false);
}
