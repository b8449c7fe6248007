// SPDX-License-Identifier: GPL-2.0-only
/*
 * What is particular to the LTC681x family. Run on packs.dts; the cases are in
 * the other files. "pitfall" marks a mistake that is known from other drivers.
 */

#include <stdio.h>
#include <stdlib.h>

#include "family.h"

#define TRACING	"/sys/kernel/tracing/"

struct stream stream;
static const char *part;
static int frame_counts[1 << 11];

void on_each_part(void (*check)(void))
{
	static const char *const parts[] = {
		"ltc6804", "ltc6804_2", "ltc6811", "ltc6811_2", "ltc6812", "ltc6813", "adbms1818",
	};
	int i;

	for (i = 0; i < ARRAY_SIZE(parts); i++) {
		part = parts[i];
		pack_use_named(part);
		check();
		pack_finish_case();
	}
}

bool part_is(const char *prefix)
{
	return !strncmp(part, prefix, strlen(prefix));
}

void stream_all_cells_of(int chip, const char *rate)
{
	int cell;

	stream.count = 0;
	for (cell = 1; cell <= pack->cells; cell++)
		stream_add(&stream, pack_cell(chip, cell));
	file_change(device_file("sampling_frequency"), rate, "100");
	stream_start(&stream, 1024);
}

void frames_start(void)
{
	file_change(TRACING "events/bms/enable", "1", "0");
	fclose(fopen(TRACING "trace", "w"));
}

void frames_stop(void)
{
	char *line = NULL;
	size_t size = 0;
	FILE *trace;

	file_write(TRACING "events/bms/enable", "0");
	memset(frame_counts, 0, sizeof(frame_counts));
	trace = fopen(TRACING "trace", "r");
	while (getline(&line, &size, trace) > 0) {
		const char *tx = strstr(line, text_of(" %s tx=", pack->bus_device));
		unsigned int command;

		if (tx && sscanf(strchr(tx, '=') + 1, "%4x", &command) == 1)
			frame_counts[command % ARRAY_SIZE(frame_counts)]++;
	}
	fclose(trace);
	free(line);
}

int frames_of(int command)
{
	return frame_counts[command];
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, pack_finish_case);
}
