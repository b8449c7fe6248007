// SPDX-License-Identifier: GPL-2.0-only
/* bmsctl list */

#include "commands.h"

static void put_pack(const struct pack *pack, enum format format, int faults)
{
	char chips[32];

	switch (format) {
	case FORMAT_TABLE:
		snprintf(chips, sizeof(chips), "%d/%d", pack->chips_responding, pack->num_chips);
		printf("%-13s %-10s %5s %6d %7d%s%s\n", pack->id, pack->name, chips,
		       pack->num_cells, faults, *pack->label ? "  " : "", pack->label);
		break;
	case FORMAT_CSV:
		put_csv(pack->id, stdout);
		putchar(',');
		put_csv(pack->name, stdout);
		putchar(',');
		put_csv(pack->label, stdout);
		printf(",%d,%d,%d,%d\n", pack->num_chips, pack->chips_responding, pack->num_cells,
		       faults);
		break;
	case FORMAT_JSON:
		printf("  {");
		put_json_identity(pack);
		printf(", \"cells\": %d, \"faults\": %d}", pack->num_cells, faults);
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
	int status = STATUS_OK, listed = 0;
	struct iio_device *device;

	puts(headings[options->format]);
	for (int i = 0; (device = nth_monitor(context, i)); i++) {
		struct pack pack;
		double faults;

		if (pack_load(&pack, context, device) || pack_count_responding(&pack) ||
		    pack_read_number(&pack, "fault_count", &faults)) {
			status = STATUS_ERROR;
		} else {
			if (options->format == FORMAT_JSON && listed++)
				puts(",");
			put_pack(&pack, options->format, faults);
			if (options->format == FORMAT_TABLE)
				pack_explain_silence(&pack);
		}
		pack_free(&pack);
	}
	if (options->format == FORMAT_JSON)
		puts("\n]");
	return status;
}
