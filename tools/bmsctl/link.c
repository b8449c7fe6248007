// SPDX-License-Identifier: GPL-2.0-only
/* bmsctl link */

#include "commands.h"
#include "findings.h"

static const struct counter {
	const char *attribute;
	const char *meaning;
} counters[] = {
	{ "scans", "for any purpose" },
	{ "crc_errors", "damaged frames: noise, a wrong termination or too fast a clock" },
	{ "timeouts", "answers that did not come: a cable, or a chip's supply" },
	{ "bus_errors", "transfers that the host's controller failed" },
	{ "recoveries", "times that chips were configured again after a fault" },
	{ "scans_dropped", "scans that did not reach a stream's buffer" },
	{ }
};

int command_link(struct pack *pack, const struct options *options)
{
	double counts[sizeof(counters) / sizeof(*counters)];

	if (pack_read_state(pack))
		return STATUS_ERROR;
	for (int i = 0; counters[i].attribute; i++)
		if (pack_read_number(pack, counters[i].attribute, &counts[i]))
			return STATUS_ERROR;

	if (options->format == FORMAT_JSON) {
		putchar('{');
		put_json_identity(pack);
		for (int i = 0; counters[i].attribute; i++)
			printf(",\n \"%s\": %.0f", counters[i].attribute, counts[i]);
		if (pack->first_break >= 0)
			printf(",\n \"broken_cables\": [%d, %d]", pack->first_break,
			       pack->last_break);
		puts("}");
	} else {
		printf("%d of %d chips answer%s.\n", pack->chips_responding, pack->num_chips,
		       pack->is_ring && pack->first_break < 0 ? ", and the ring is whole" : "");
		for (int i = 0; counters[i].attribute; i++)
			printf("%-13s %10.0f  %s\n", counters[i].attribute, counts[i],
			       counters[i].meaning);
	}
	return pack_check(pack);
}
