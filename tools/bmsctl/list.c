// SPDX-License-Identifier: GPL-2.0-only
/* bmsctl list */

#include <math.h>

#include "commands.h"
#include "findings.h"

static bool any_is_supervised(const struct iio_context *context)
{
	struct supervisor supervisor = { };
	struct iio_device *device;

	for (int i = 0; !context_is_remote(context) && (device = nth_monitor(context, i)); i++)
		supervisor_find(&supervisor, iio_device_get_id(device));
	return supervisor.name[0];
}

static void put_csv_supervisor(const struct supervisor *supervisor)
{
	putchar(',');
	put_csv(supervisor->name, stdout);
	printf(",%s,", supervisor->state ?: "");
	if (supervisor->name[0] && !isnan(supervisor->percent))
		printf("%.0f", supervisor->percent);
	putchar(',');
	put_csv(supervisor->trip, stdout);
}

static void put_pack(const struct pack *pack, enum format format, int faults, bool more_columns)
{
	const struct supervisor *supervisor = &pack->supervisor;
	char chips[32];

	switch (format) {
	case FORMAT_TABLE:
		snprintf(chips, sizeof(chips), "%d/%d", pack->chips_responding, pack->num_chips);
		printf("%-13s %-10s %5s %6d %7d%s%s\n", pack->id, pack->name, chips,
		       pack->num_cells, faults, *pack->label ? "  " : "", pack->label);
		if (supervisor->name[0])
			printf("  %s: %s\n", supervisor->name, supervisor_summary(supervisor));
		break;
	case FORMAT_CSV:
		put_csv(pack->id, stdout);
		putchar(',');
		put_csv(pack->name, stdout);
		putchar(',');
		put_csv(pack->label, stdout);
		printf(",%d,%d,%d,%d", pack->num_chips, pack->chips_responding, pack->num_cells,
		       faults);
		if (more_columns)
			put_csv_supervisor(supervisor);
		putchar('\n');
		break;
	case FORMAT_JSON:
		printf("  {");
		put_json_identity(pack);
		printf(", \"cells\": %d, \"faults\": %d", pack->num_cells, faults);
		if (supervisor->name[0]) {
			printf(", ");
			put_json_supervisor(supervisor);
		}
		putchar('}');
		break;
	}
}

void put_json_identity(const struct pack *pack)
{
	printf("\"id\": ");
	put_json(pack->id, stdout);
	printf(", \"name\": ");
	put_json(pack->name, stdout);
	printf(", \"label\": ");
	put_json(pack->label, stdout);
	printf(", \"chips\": %d, \"chips_responding\": %d", pack->num_chips,
	       pack->chips_responding);
}

int command_list(struct iio_context *context, const struct options *options)
{
	static const char *const headings[] = {
		[FORMAT_TABLE] = "ID            NAME       CHIPS  CELLS  FAULTS  LABEL",
		[FORMAT_CSV] = "id,name,label,chips,chips_responding,cells,faults",
		[FORMAT_JSON] = "[",
	};
	bool more_columns = options->format == FORMAT_CSV && any_is_supervised(context);
	int status = STATUS_OK, listed = 0;
	struct iio_device *device;

	printf("%s%s\n", headings[options->format],
	       more_columns ? ",supervisor,state,capacity,trip" : "");
	for (int i = 0; (device = nth_monitor(context, i)); i++) {
		struct pack pack;
		double faults;

		if (pack_load(&pack, context, device) || pack_read_state(&pack) ||
		    pack_read_number(&pack, "fault_count", &faults)) {
			status = STATUS_ERROR;
		} else {
			if (options->format == FORMAT_JSON && listed++)
				puts(",");
			put_pack(&pack, options->format, faults + pack_count_alarms(&pack),
				 more_columns);
			status = worse(status, pack_verdict(&pack) || faults);
		}
		pack_free(&pack);
	}
	if (options->format == FORMAT_JSON)
		puts("\n]");
	if (options->format == FORMAT_TABLE && context_is_remote(context))
		inform("a supervisor, and so a trip, cannot be seen through iiod");
	return status;
}
