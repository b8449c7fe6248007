// SPDX-License-Identifier: GPL-2.0-only
/* From one row of EVT's CSV, or of either BQStudio export, to one record */

#include <float.h>
#include <math.h>

#include "csv-row.h"
#include "number.h"
#include "settings/map.h"
#include "text.h"

#define MEM_CC_GAIN	0x91a8

#define TENTH_DEGREE	"0.1degC"

/**
 * struct display - how BQStudio shows an entry
 * @unit: in ASCII, or NULL
 * @formula: leads back to the stored value
 * @symbol: the unit as BQStudio writes it, with ? for a character outside ASCII; or NULL
 */
struct display {
	const char *unit;
	const char *formula;
	const char *symbol;
};

static bool has_unit(const struct bq769x2_field *field, const char *unit)
{
	return field->unit && !strcmp(field->unit, unit);
}

static struct display usual_display(const struct bq769x2_field *field)
{
	/* Both gains are shown as the shunt's resistance in milliohms. */
	if (field->type == BQ769X2_FIELD_FLOAT)
		return (struct display){
			"mOhm", field->address == MEM_CC_GAIN ? "7.5684/x" : "2257363.227/x", "m?"
		};
	if (has_unit(field, "10mV"))
		return (struct display){ "mV", "x/10", NULL };
	if (has_unit(field, "2mV"))
		return (struct display){ "mV", "x/2", NULL };
	if (has_unit(field, "15us"))
		return (struct display){ "us", "(x/15)+1", "?s" };
	if (has_unit(field, "degC") || has_unit(field, TENTH_DEGREE))
		return (struct display){ "degC", "x", "?C" };
	if (has_unit(field, "mOhm"))
		return (struct display){ "mOhm", "x", "m?" };
	return (struct display){ field->unit, "x", NULL };
}

/* A character outside ASCII has become one ? or more, by the file's encoding. */
static bool is_usual_unit(const char *unit, const struct display *usual)
{
	char plain[16] = "";
	size_t len = 0;

	for (const char *next = unit; *next && len < sizeof(plain) - 1; next++) {
		if (*next != '?' || next[1] != '?')
			plain[len++] = *next;
	}

	return same_words(unit, usual->unit) ||
	       (usual->symbol && same_words(plain, usual->symbol)) ||
	       (same_words(usual->unit, "degC") && same_words(unit, "C"));
}

static int read_decimal(const struct csv_row *row, enum column column, const char *what,
			bool fraction_expected, double *value)
{
	const char *text = row->cells[column];

	if (!parse_decimal(text, value))
		return fail_at(&row->place, "the %s \"%.40s\" is not a plain decimal number",
			       what, text);
	if (could_be_grouped(text) &&
	    (!fraction_expected || (row->comma_separated && strchr(text, ','))))
		return fail_at(&row->place, "the %s \"%s\" is ambiguous: %s", what, text,
			       fraction_expected ? "write a decimal point" :
						   "write it without a thousands separator");
	return 0;
}

static int read_size(const struct csv_row *row, struct bq769x2_record *record)
{
	double size;

	if (read_decimal(row, COLUMN_SIZE, "length", false, &size))
		return -1;
	if (size < 0 || size > BQ769X2_RECORD_MAX_DATA || size != trunc(size))
		return fail_at(&row->place, "bad length %g: a record has 0 to 4 bytes of data",
			       size);

	record->size = size;
	return 0;
}

static int read_address(const struct csv_row *row, struct bq769x2_record *record)
{
	u32 address;

	if (!parse_hex(row->cells[COLUMN_ADDRESS], &address) || address > 0xffff)
		return fail_at(&row->place, "the address \"%.40s\" is not a 16-bit hex number",
			       row->cells[COLUMN_ADDRESS]);

	record->address = address;
	return 0;
}

static int pack_integer(const struct csv_row *row, double value, bool may_be_negative,
			struct bq769x2_record *record)
{
	double range = ldexp(1, 8 * record->size);

	if (value >= range || value < (may_be_negative ? -range / 2 : 0))
		return fail_at(&row->place, "the value %.12g does not fit in %u %sbyte%s", value,
			       record->size, may_be_negative ? "" : "unsigned ",
			       record->size == 1 ? "" : "s");

	record->value = value < 0 ? value + range : value;
	return 0;
}

int record_type_named(const char *name)
{
	for (int type = BQ769X2_RECORD_DIRECT; type <= BQ769X2_RECORD_RAM; type++) {
		if (same_words(name, bq769x2_record_type_name(type)))
			return type;
	}
	return -1;
}

int convert_evt_row(const struct csv_row *row, struct bq769x2_record *record)
{
	int type = record_type_named(row->cells[COLUMN_RECORD_TYPE]);
	const char *data = row->cells[COLUMN_VALUE];
	double value;
	u32 bits;

	if (type < 0)
		return fail_at(&row->place, "bad type \"%.40s\": not Direct, Subcommand or RAM",
			       row->cells[COLUMN_RECORD_TYPE]);

	record->type = type;
	if (read_size(row, record) || read_address(row, record))
		return -1;
	if (type == BQ769X2_RECORD_DIRECT && record->address > 0xff)
		return fail_at(&row->place, "a direct command's address is one byte, not 0x%x",
			       record->address);

	if (!strncasecmp(data, "0x", 2) && parse_hex(data, &bits))
		return pack_integer(row, bits, false, record);
	if (read_decimal(row, COLUMN_VALUE, "value", false, &value))
		return -1;
	/* Spreadsheets round a float's ten digits to something like 1.09E+09. */
	if (value != trunc(value) || strpbrk(data, "eE"))
		return fail_at(&row->place, "the value \"%s\" is not a whole number in full", data);
	return pack_integer(row, value, true, record);
}

static int pack_float(const struct csv_row *row, double value, struct bq769x2_record *record)
{
	float single;

	if (fabs(value) > FLT_MAX)
		return fail_at(&row->place, "the value %g does not fit in a float", value);

	single = value;
	memcpy(&record->value, &single, sizeof(single));
	return 0;
}

static int pack_field(const struct csv_row *row, const struct bq769x2_field *field, double value,
		      struct bq769x2_record *record)
{
	/* Binary fractions must not turn 2.3 * 10 into 22. */
	bool exact = fabs(value - round(value)) < 0.000000001;
	double whole = exact ? round(value) : trunc(value);
	s32 stored;

	if (field->type == BQ769X2_FIELD_FLOAT)
		return pack_float(row, value, record);
	if (pack_integer(row, whole, field->type == BQ769X2_FIELD_SIGNED, record))
		return -1;

	stored = bq769x2_field_value(field, record->value);
	if (stored != whole)
		warn_at(&row->place, "%s: %.0f is out of range, and the chip will take it as %d",
			field->name, whole, stored);
	else if (!exact)
		warn_at(&row->place, "%s: %s comes to %g steps, cut to %d", field->name,
			row->cells[COLUMN_VALUE], value, stored);
	return 0;
}

static int convert_value(const struct csv_row *row, const struct bq769x2_field *field, bool hex,
			 const char *formula, struct bq769x2_record *record)
{
	struct display usual = usual_display(field);
	const char *unit = row->cells[COLUMN_UNIT];
	const char *problem;
	double shown, value;
	u32 bits;

	if (usual.unit && *unit && same_words(formula, usual.formula) &&
	    !is_usual_unit(unit, &usual))
		return fail_at(&row->place, "%s must be given in %s, not in \"%.40s\"",
			       field->name, usual.unit, unit);

	if (hex) {
		if (!parse_hex(row->cells[COLUMN_VALUE], &bits))
			return fail_at(&row->place, "the value \"%.40s\" is not a hex number",
				       row->cells[COLUMN_VALUE]);
		shown = bits;
	} else if (read_decimal(row, COLUMN_VALUE, "value", field->type == BQ769X2_FIELD_FLOAT,
				&shown)) {
		return -1;
	}

	problem = formula_apply(formula, shown, &value);
	if (problem)
		return fail_at(&row->place, "the formula \"%.40s\" %s", formula, problem);

	/* Shown in degrees and stored in tenths, though the export's formula does not say so. */
	if (has_unit(field, TENTH_DEGREE) && same_words(formula, "x") && value) {
		value *= 10;
		warn_at(&row->place, "%s: taking %g as degrees, which is %g steps", field->name,
			shown, value);
	}

	record->type = BQ769X2_RECORD_RAM;
	record->address = field->address;
	record->size = field->size;
	return pack_field(row, field, value, record);
}

static const struct bq769x2_field *field_named(const struct csv_row *row, char *name, size_t size)
{
	snprintf(name, size, "%s:%s:%s", row->cells[COLUMN_CLASS], row->cells[COLUMN_SUBCLASS],
		 row->cells[COLUMN_NAME]);
	for (unsigned int i = 0; i < BQ769X2_NUM_FIELDS; i++) {
		if (same_words(name, bq769x2_fields[i].name))
			return &bq769x2_fields[i];
	}
	return NULL;
}

int convert_short_export_row(const struct csv_row *row, struct bq769x2_record *record)
{
	char name[160];
	const struct bq769x2_field *field = field_named(row, name, sizeof(name));
	double spill;

	if (!field)
		return fail_at(&row->place, "no setting is called \"%s\"", name);
	if (parse_decimal(row->cells[COLUMN_UNIT], &spill))
		return fail_at(&row->place, "the unit is a number: has a comma split the value?");

	return convert_value(row, field, field->type == BQ769X2_FIELD_HEX,
			     usual_display(field).formula, record);
}

int convert_long_export_row(const struct csv_row *row, struct bq769x2_record *record)
{
	const char *type = row->cells[COLUMN_DATA_TYPE], *format = row->cells[COLUMN_FORMAT];
	const struct bq769x2_field *field, *named;
	char name[160];

	if (read_size(row, record) || read_address(row, record))
		return -1;

	field = bq769x2_field_at(record->address);
	named = field_named(row, name, sizeof(name));
	if (named && named != field)
		return fail_at(&row->place, "%s is at 0x%04x in firmware 0.36, not at 0x%04x",
			       named->name, named->address, record->address);
	if (!field)
		return fail_at(&row->place, "no entry of the data memory starts at 0x%04x",
			       record->address);
	if (record->size != field->size)
		return fail_at(&row->place, "bad length %u: that of %s is %u", record->size,
			       field->name, field->size);
	if (strlen(type) != 1 || !strchr(field->type == BQ769X2_FIELD_FLOAT ? "Ff" : "IUBHiubh",
					 *type))
		return fail_at(&row->place, "bad data type \"%.40s\" for %s", type, field->name);

	/* This also catches a value that has spilt into the next column. */
	if (!*format || format[strspn(format, "dfhDFH.")])
		return fail_at(&row->place, "bad display format \"%.40s\": have the columns moved?",
			       format);

	return convert_value(row, field, strpbrk(format, "hH"), row->cells[COLUMN_FORMULA], record);
}
