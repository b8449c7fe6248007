// SPDX-License-Identifier: GPL-2.0-only
/* The driver's checks, with line numbers and advice */

#include "message.h"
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

	return bq769x2_check_settings(&checker, &file->set) ? -1 : 0;
}

int vet_settings(const struct settings_file *file, u16 inputs)
{
	return vet(file, inputs, false);
}

void vet_leniently(const struct settings_file *file, u16 inputs)
{
	vet(file, inputs, true);
}
