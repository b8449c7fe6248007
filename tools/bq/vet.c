// SPDX-License-Identifier: GPL-2.0-only
/* The driver's checks, with line numbers and advice */

#include "dangers.h"
#include "settings/check.h"
#include "vet.h"

struct audience {
	const struct settings_file *file;
	bool lenient;
};

static void print_finding(void *context, const struct bq769x2_finding *finding)
{
	const struct audience *audience = context;
	struct place place = { audience->file->path, audience->file->lines[finding->index] };
	const char *advice = "";

	if (finding->needs == BQ769X2_ALLOW_SEAL)
		advice = "; this needs --allow-seal";
	else if (finding->needs == BQ769X2_ALLOW_BUS_CHANGE)
		advice = "; this needs --allow-bus-change";
	else if (finding->error && audience->lenient)
		advice = "; this cannot be stored or applied";

	if (finding->error && !audience->lenient)
		fail_at(&place, "%s%s", finding->text, advice);
	else
		warn_at(&place, "%s%s", finding->text, advice);
}

static int vet(const struct settings_file *file, u16 inputs, bool lenient)
{
	struct audience audience = { file, lenient };
	struct bq769x2_checker checker = {
		.inputs = inputs,
		.report = print_finding,
		.context = &audience,
	};

	if (bq769x2_check_settings(&checker, &file->set))
		return -1;

	warn_of_dangers(file);
	return 0;
}

int vet_size(const struct settings_file *file)
{
	if (file->set.count <= BQ769X2_SLOT_RECORDS)
		return 0;

	return fail_at(&(struct place){ file->path, file->lines[BQ769X2_SLOT_RECORDS] },
		       "too many records: %u, where the EEPROM has room for %u", file->set.count,
		       BQ769X2_SLOT_RECORDS);
}

int vet_settings(const struct settings_file *file, u16 inputs)
{
	return vet(file, inputs, false);
}

void vet_leniently(const struct settings_file *file, u16 inputs)
{
	vet(file, inputs, true);
}
