// SPDX-License-Identifier: GPL-2.0-only
/* One task's allocations and running time, and the bus's busy time, from tracepoints */

#include <glob.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench.h"

#define TRACING		"/sys/kernel/tracing/"

struct block {
	unsigned long address;
	long bytes;
	bool own;
};

static int traced;

int chain_thread(void)
{
	glob_t found;
	size_t i;

	CHECK_EQ(glob("/proc/[0-9]*/comm", 0, NULL, &found), 0);
	/* By its whole name, since the emulator's threads start the same way */
	for (i = 0; i < found.gl_pathc; i++)
		if (!strcmp(file_try_read(found.gl_pathv[i]) ?: "",
			    text_of("bms-%s", pack->bus_device)))
			return atoi(found.gl_pathv[i] + strlen("/proc/"));

	FAIL("the chain has no thread");
}

void trace_start(int pid, enum trace_kind kind)
{
	static const char *const events[] = {
		[TRACE_MEMORY] = "kmem:*",
		[TRACE_RUNNING] = "sched:sched_switch",
		[TRACE_BUS] = "spi_message_start spi_message_done i2c_write i2c_read i2c_result",
	};
	FILE *file;

	traced = pid;
	file_write(TRACING "tracing_on", "0");
	file_write(TRACING "buffer_size_kb", "32768");
	file_write(TRACING "trace_clock", "mono");
	/* Opening these to write empties them. */
	fclose(fopen(TRACING "trace", "w"));
	fclose(fopen(TRACING "set_event_pid", "w"));
	if (kind != TRACE_BUS)
		file_write(TRACING "set_event_pid", text_of("%d", pid));
	/* The kernel takes one event a write, and stdio goes on with the rest. */
	file = fopen(TRACING "set_event", "w");
	fprintf(file, "%s\n", events[kind]);
	CHECK_EQ(fclose(file), 0);
	file_write(TRACING "tracing_on", "1");
}

static int compare_blocks(const void *one, const void *other)
{
	const struct block *a = one, *b = other;

	return (a->address > b->address) - (a->address < b->address);
}

static unsigned long field(const char *line, const char *name, int base)
{
	const char *found = strstr(line, name);

	return found ? strtoul(found + strlen(name), NULL, base) : 0;
}

static void note_memory(const char *line, void **blocks, struct trace *trace)
{
	struct block seen = {
		.address = field(line, " ptr=", 16),
		.bytes = field(line, " bytes_alloc=", 10),
	};
	struct block **known = tfind(&seen, blocks, compare_blocks), *block;
	const char *site = strstr(line, "call_site=");

	trace->allocations += seen.bytes || strstr(line, " mm_page_alloc: ");
	if (!seen.address || (!known && !seen.bytes))
		return;

	if (known) {
		block = *known;
		trace->all_memory -= block->bytes;
		trace->own_memory -= block->own * block->bytes;
	} else {
		block = malloc(sizeof(*block));
		*block = seen;
		tsearch(block, blocks, compare_blocks);
	}

	/* The caller is in a module, or one of the helpers that they call. */
	block->own = strchr(site, '[') || strstr(site, "=devm_") ||
		     strstr(site, "=iio_device_alloc");
	block->bytes = seen.bytes;
	trace->all_memory += block->bytes;
	trace->own_memory += block->own * block->bytes;
}

static double time_of(const char *line, const char *event)
{
	return 1000 * atof(memrchr(line, ' ', event - line));
}

static void note_switch(const char *line, const char *event, double *since, struct trace *trace)
{
	if (field(event, " next_pid=", 10) == traced)
		*since = time_of(line, event);
	else if (*since)
		trace->running_ms += time_of(line, event) - *since;
}

/* An I2C transfer has an event for each of its parts, all before it begins. */
static void note_message(const char *line, const char *event, double *since, struct trace *trace)
{
	if (!strstr(event, "spi_message_done") && !strstr(event, "i2c_result"))
		*since = time_of(line, event);
	else if (*since)
		trace->bus_ms += time_of(line, event) - *since;
}

struct trace trace_stop(void)
{
	struct trace trace = { };
	void *blocks = NULL;
	double since = 0;
	char line[512];
	FILE *file;

	file_write(TRACING "tracing_on", "0");
	CHECK(strstr(file_read(TRACING "per_cpu/cpu0/stats"), "\noverrun: 0\n"));
	file_write(TRACING "options/hash-ptr", "0");

	file = fopen(TRACING "trace", "r");
	CHECK(file);
	setvbuf(file, NULL, _IOFBF, 1 << 20);
	while (fgets(line, sizeof(line), file)) {
		const char *event = strstr(line, ": sched_switch: ");
		const char *message = strstr(line, ": spi_message_") ?: strstr(line, ": i2c_");

		if (event)
			note_switch(line, event, &since, &trace);
		else if (message)
			note_message(line, message, &since, &trace);
		else
			note_memory(line, &blocks, &trace);
	}
	fclose(file);
	tdestroy(blocks, free);

	return trace;
}
