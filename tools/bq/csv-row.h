/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_CSV_ROW_H
#define BQ_CSV_ROW_H

#include "message.h"
#include "settings/record.h"

enum column {
	COLUMN_RECORD_TYPE,
	COLUMN_CLASS,
	COLUMN_SUBCLASS,
	COLUMN_NAME,
	COLUMN_UNIT,
	COLUMN_DATA_TYPE,
	COLUMN_SIZE,
	COLUMN_ADDRESS,
	COLUMN_VALUE,
	COLUMN_FORMAT,
	COLUMN_FORMULA,
	NUM_COLUMNS
};

/**
 * struct csv_row - a row of data, sorted into columns
 * @place: for messages
 * @cells: by enum column; empty for a column that the layout lacks
 * @comma_separated: so a comma in a number is not sure to be a decimal mark
 */
struct csv_row {
	struct place place;
	const char *cells[NUM_COLUMNS];
	bool comma_separated;
};

/* Each returns 0, or -1 after a message. */
int convert_evt_row(const struct csv_row *row, struct bq769x2_record *record);
int convert_short_export_row(const struct csv_row *row, struct bq769x2_record *record);
int convert_long_export_row(const struct csv_row *row, struct bq769x2_record *record);

#endif
