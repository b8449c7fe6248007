// SPDX-License-Identifier: GPL-2.0-only
/* Settings as text: which lines are data, and which column is which */

#include "csv.h"
#include "csv-row.h"
#include "settings/map.h"
#include "text.h"

#define EVT_HEADER	"Setting Type,Number of Bytes,Address,Data"
#define NAME_TITLES	"Class name,Subclass name,Parameter name"
#define VALUE_TITLES	"Default Value,Minimum,Maximum,Display Format,-,Write Formula,-,-,-"
#define NAME_COLUMNS	(BIT(COLUMN_CLASS) | BIT(COLUMN_SUBCLASS) | BIT(COLUMN_NAME))

/* A BQ76942 lacks a gain and an interconnect resistance for each of six cells. */
#define SMALLEST_FULL_EXPORT	(BQ769X2_NUM_FIELDS - 2 * 6)

enum { LAYOUT_LONG, LAYOUT_SHORT, LAYOUT_EVT };

/**
 * struct layout - a kind of table
 * @usual_header: the columns of a file that does not name them
 * @required: the columns that a header must name
 * @convert: turns a row into a record
 */
static const struct layout {
	const char *usual_header;
	unsigned int required;
	int (*convert)(const struct csv_row *row, struct bq769x2_record *record);
} layouts[] = {
	[LAYOUT_LONG] = {
		NAME_TITLES ",Display Units,Data Type,Data Length,Address," VALUE_TITLES,
		NAME_COLUMNS | BIT(COLUMN_DATA_TYPE) | BIT(COLUMN_SIZE) | BIT(COLUMN_ADDRESS) |
		BIT(COLUMN_VALUE) | BIT(COLUMN_FORMAT) | BIT(COLUMN_FORMULA),
		convert_long_export_row,
	},
	[LAYOUT_SHORT] = {
		NAME_TITLES ",Parameter Value,Display Units",
		NAME_COLUMNS | BIT(COLUMN_VALUE),
		convert_short_export_row,
	},
	[LAYOUT_EVT] = {
		EVT_HEADER,
		BIT(COLUMN_RECORD_TYPE) | BIT(COLUMN_SIZE) | BIT(COLUMN_ADDRESS) |
		BIT(COLUMN_VALUE),
		convert_evt_row,
	},
};

static const char * const titles[NUM_COLUMNS][4] = {
	[COLUMN_RECORD_TYPE] = { "Setting Type", "Type" },
	[COLUMN_CLASS] = { "Class name" },
	[COLUMN_SUBCLASS] = { "Subclass name" },
	[COLUMN_NAME] = { "Parameter name" },
	[COLUMN_UNIT] = { "Display Units" },
	[COLUMN_DATA_TYPE] = { "Data Type" },
	[COLUMN_SIZE] = { "Data Length", "Number of Bytes", "Count" },
	[COLUMN_ADDRESS] = { "Address Offset", "Address" },
	[COLUMN_VALUE] = { "Default Value", "Parameter Value", "Data" },
	[COLUMN_FORMAT] = { "Display Format" },
	[COLUMN_FORMULA] = { "Write Formula" },
};

/**
 * struct table - the columns in force
 * @layout: NULL until a header or the first row of data has decided it
 * @present: a bit for each enum column
 * @position: of each that is present
 * @width: cells in a row
 */
struct table {
	const struct layout *layout;
	unsigned int present;
	unsigned int position[NUM_COLUMNS];
	unsigned int width;
};

static int column_titled(const char *cell)
{
	static const char label[] = "Field Order:";

	cell += strspn(cell, "* ");
	if (!strncasecmp(cell, label, strlen(label)))
		cell += strlen(label);

	for (int column = 0; column < NUM_COLUMNS; column++) {
		for (const char * const *title = titles[column]; *title; title++) {
			if (same_words(cell, *title))
				return column;
		}
	}
	return -1;
}

/* Returns whether @row is a header. One that lacks a needed title leaves @table as it is. */
static bool read_header(struct table *table, const struct row *row)
{
	struct table found = { .width = row->used };

	for (unsigned int i = 0; i < row->used; i++) {
		int column = column_titled(row->cells[i]);

		if (column >= 0 && !(found.present & BIT(column))) {
			found.present |= BIT(column);
			found.position[column] = i;
		}
	}

	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		/* A long export that has lost a column must not pass for a short one. */
		if (i == LAYOUT_SHORT && (found.present & BIT(COLUMN_ADDRESS)))
			continue;
		if ((found.present & layouts[i].required) == layouts[i].required) {
			*table = found;
			table->layout = &layouts[i];
			return true;
		}
	}
	return __builtin_popcount(found.present) >= 3;
}

static void assume_header(struct table *table, const struct row *first, const char *path)
{
	int layout = LAYOUT_EVT;
	struct row header;

	if (record_type_named(first->cells[0]) < 0) {
		if (first->used > 8)
			layout = LAYOUT_LONG;
		else if (first->used > 4 || has_extension(path, ".gg.csv"))
			layout = LAYOUT_SHORT;
	}
	row_split(&header, layouts[layout].usual_header);
	read_header(table, &header);
}

static int read_record(struct settings_file *file, const struct table *table,
		       const struct row *row, const struct place *place)
{
	struct csv_row sorted = { .place = *place, .comma_separated = row->separator == ',' };
	/* Help text that has lost its quotes spills over, but not as far as a second row would. */
	bool may_spill = table->layout == &layouts[LAYOUT_LONG] && row->used < table->width + 8;
	struct bq769x2_record record;

	if (row->count < table->width || (row->used > table->width && !may_spill))
		return fail_at(place, "%u columns expected, but %u found, starting \"%.40s\"",
			       table->width, row->used, row->cells[0]);

	for (int column = 0; column < NUM_COLUMNS; column++)
		sorted.cells[column] = table->present & BIT(column) ?
				       row->cells[table->position[column]] : "";

	if (table->layout->convert(&sorted, &record))
		return -1;
	if (bq769x2_settings_add(&file->set, &record))
		return fail_at(place, "too many records: no set has more than %u",
			       BQ769X2_MAX_RECORDS);

	file->lines[file->set.count - 1] = place->line;
	return 0;
}

static int read_comment(const char *line, const struct row *row, const struct place *place)
{
	if (strstr(line, "Firmware Version 0.28"))
		return fail_at(place, "firmware 0.28 has other addresses; export for 0.36");

	/* Commented out, or only marked with stars? Either way the set is shorter. */
	if (row->used >= 4 && (strcasestr(line, "0x") || strspn(row->cells[1], "01234") == 1))
		warn_at(place, "skipping what looks like a record, because it starts with *");
	return 0;
}

static int read_line(struct settings_file *file, struct table *table, const char *line,
		     const struct place *place)
{
	const char *start = line + strspn(line, " \t,;\"");
	struct row row;

	if (!*start || (!strncasecmp(start, "sep=", 4) && strlen(start) <= 6))
		return 0;
	if (strlen(line) > ROW_MAX_LENGTH)
		return fail_at(place, "the line has more than %u characters", ROW_MAX_LENGTH);

	row_split(&row, line);
	if (read_header(table, &row))
		return 0;

	if (*start == '*')
		return read_comment(line, &row, place);
	if (row.used == 1)
		return fail_at(place, "\"%.40s\" is no record, and a comment starts with *", start);

	if (!table->layout)
		assume_header(table, &row, file->path);
	return read_record(file, table, &row, place);
}

/* An export that was cut off between two lines looks whole. */
static void warn_if_partial(const struct settings_file *file)
{
	unsigned int missing = 0, missing_on_any_part = 0;
	const char *example = NULL;

	for (unsigned int i = 0; i < BQ769X2_NUM_FIELDS; i++) {
		const struct bq769x2_field *field = &bq769x2_fields[i];

		if (bq769x2_settings_find(&file->set, field->address) >= 0)
			continue;
		missing++;
		missing_on_any_part += field->cell <= 10;
		example = field->name;
	}

	if (missing_on_any_part || (missing && file->set.count != SMALLEST_FULL_EXPORT))
		warn_at(&(struct place){ file->path, 0 },
			"a partial export: %u of %u settings are missing, such as %s",
			missing, BQ769X2_NUM_FIELDS, example);
}

int csv_read(struct settings_file *file, char *text)
{
	struct place place = { file->path, 0 };
	struct table table = {};
	int ret = 0;

	while (text && !ret) {
		place.line++;
		ret = read_line(file, &table, strsep(&text, "\n"), &place);
	}

	if (!ret && file->set.count && table.layout != &layouts[LAYOUT_EVT])
		warn_if_partial(file);
	return ret;
}

void csv_print(FILE *stream, const struct bq769x2_record *record)
{
	fprintf(stream, "%s,%u,0x%x,%u", bq769x2_record_type_name(record->type), record->size,
		record->address, record->value);
}

void csv_write(const struct bq769x2_settings *set, FILE *stream)
{
	fputs("* " EVT_HEADER "\n", stream);
	for (unsigned int i = 0; i < set->count; i++) {
		struct bq769x2_record record = bq769x2_settings_get(set, i);

		csv_print(stream, &record);
		fputc('\n', stream);
	}
}
