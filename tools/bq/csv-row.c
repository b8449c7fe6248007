// SPDX-License-Identifier: GPL-2.0-only
/* From one row of EVT's CSV, or of either BQStudio export, to one record */

#include <float.h>
#include <math.h>

#include "csv-row.h"
#include "entries.h"
#include "number.h"
#include "settings-file.h"
#include "text.h"
#include "units.h"

#define TENTH_DEGREE		"0.1degC"
/* TI's own two constants for the gains differ by 1.2 %. */
#define FORMULA_TOLERANCE	0.02

/* How BQStudio shows an entry: in which unit, if any, and the formula back to the stored value */
struct display {
	const char *unit;
	const char *formula;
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
			"mOhm", field->address == MEM_CC_GAIN ? "7.5684/x" : "2257363.227/x"
		};
	if (has_unit(field, "10mV"))
		return (struct display){ "mV", "x/10" };
	if (has_unit(field, "2mV"))
		return (struct display){ "mV", "x/2" };
	if (has_unit(field, "15us"))
		return (struct display){ "us", "(x/15)+1" };
	if (has_unit(field, TENTH_DEGREE))
		return (struct display){ "degC", "x" };
	return (struct display){ field->unit, "x" };
}

static bool is_usual_unit(const char *unit, const struct display *usual, bool hex)
{
	if (!*unit)
		return true;
	if (usual->unit)
		return same_words(unit, usual->unit) ||
		       (unit_named(unit) && unit_named(unit) == unit_named(usual->unit));

	/* BQStudio's dash is outside ASCII. */
	return !unit[strspn(unit, "?-")] || same_words(unit, hex ? "Hex" : "Num");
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
	narrow_direct_address(&row->place, record);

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
	if (fabs(value) > FLT_MAX)
		return fail_at(&row->place, "the value %g does not fit in a float", value);

	record->value = bits_of(value);
	return 0;
}

static int pack_field(const struct csv_row *row, const struct bq769x2_field *field, double value,
		      struct bq769x2_record *record)
{
	bool exact = fabs(value - round(value)) < EXACT_COUNTS;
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

static int apply_formula(const struct csv_row *row, const char *formula, double shown,
			 double *value)
{
	const char *problem = formula_apply(formula, shown, value);

	return problem ? fail_at(&row->place, "the formula \"%.40s\" %s", formula, problem) : 0;
}

static int read_in_usual_unit(const struct csv_row *row, const struct bq769x2_field *field,
			      bool hex, const char *formula, double *value)
{
	double shown;
	u32 bits;

	if (hex) {
		if (!parse_hex(row->cells[COLUMN_VALUE], &bits))
			return fail_at(&row->place, "the value \"%.40s\" is not a hex number",
				       row->cells[COLUMN_VALUE]);
		shown = bits;
	} else if (read_decimal(row, COLUMN_VALUE, "value", field->type == BQ769X2_FIELD_FLOAT,
				&shown)) {
		return -1;
	}

	if (apply_formula(row, formula, shown, value))
		return -1;

	/* Shown in degrees and stored in tenths, though the export's formula does not say so. */
	if (has_unit(field, TENTH_DEGREE) && same_words(formula, "x") && *value) {
		*value *= 10;
		warn_at(&row->place, "%s: taking %g as degrees, which is %g steps", field->name,
			shown, *value);
	}
	return 0;
}

/* The unit decides. A formula that is not the usual one was written for it, and must agree. */
static int read_in_other_unit(const struct csv_row *row, const struct bq769x2_field *field,
			      bool hex, const char *formula, double *value)
{
	const struct unit *unit = unit_named(row->cells[COLUMN_UNIT]), *own = unit_of(field);
	const char *problem = hex ? "it is written in hex" : unit ? NULL : "the unit is not known";
	double shown, by_formula;

	if (!problem) {
		bool is_coarser = own && unit->size > own->size;

		if (read_decimal(row, COLUMN_VALUE, "value",
				 field->type == BQ769X2_FIELD_FLOAT || is_coarser, &shown))
			return -1;
		problem = to_counts(field, shown, unit, NULL, value);
	}
	if (problem)
		return fail_at(&row->place, "%s cannot be given in \"%.40s\": %s", field->name,
			       row->cells[COLUMN_UNIT], problem);
	/* Cutting the fraction must not make a short delay 0, which turns its protection off. */
	if (field->type != BQ769X2_FIELD_FLOAT &&
	    (*value < field->min - EXACT_COUNTS || *value >= field->max + 1))
		return fail_at(&row->place, "%s: %g %s is out of range", field->name, shown,
			       unit->name);
	if (same_words(formula, usual_display(field).formula))
		return 0;

	if (apply_formula(row, formula, shown, &by_formula))
		return -1;
	if (fabs(by_formula - *value) > FORMULA_TOLERANCE * fabs(*value))
		return fail_at(&row->place, "%s: %g %s is %g, but the formula \"%.40s\" gives %g",
			       field->name, shown, unit->name, *value, formula, by_formula);

	*value = by_formula;
	return 0;
}

static int convert_value(const struct csv_row *row, const struct bq769x2_field *field, bool hex,
			 const char *formula, struct bq769x2_record *record)
{
	struct display usual = usual_display(field);
	double value = 0;

	if (is_usual_unit(row->cells[COLUMN_UNIT], &usual, hex) ?
	    read_in_usual_unit(row, field, hex, formula, &value) :
	    read_in_other_unit(row, field, hex, formula, &value))
		return -1;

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
