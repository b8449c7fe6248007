// SPDX-License-Identifier: GPL-2.0-only
/*
 * bench_test KINDS MEASUREMENT...
 *
 * Measures the board's pack and prints lines of "NAME VALUE", which the script
 * beside this file judges. KINDS are the channels to stream, as in "cell,temp".
 */

#include <stdio.h>
#include <unistd.h>

#include "bench.h"

#define LATENCY_US	50
#define REAL_RUNS	5

static const char *kinds;

static void figure(const char *name, double value)
{
	printf("%s %.9g\n", name, value);
}

static struct run stream(double seconds, double rate_hz, bool real_time)
{
	static bool ready;
	struct run run;

	if (!ready)
		streaming_init(kinds);
	ready = true;
	run = stream_for(seconds, rate_hz, real_time);
	figure("repeats", run.repeats);

	return run;
}

static void flat_out(void)
{
	struct run run = stream(5, 0, false);

	figure("rate", run.rate);
	figure("temp_rate", run.temp_rate);
	figure("conversion_rate", run.conversion_rate);
	figure("messages", run.messages);
	figure("allocations", run.allocations);
	figure("dropped", run.dropped);
}

static void with_latency(void)
{
	struct run run;

	sim_set("message_latency_us", LATENCY_US);
	run = stream(5, 0, false);
	sim_set("message_latency_us", 0);
	figure("latency_rate", run.rate);
	figure("latency_temp_rate", run.temp_rate);
}

/* At the default rate, or half the highest if that is less */
static void paced(void)
{
	double rate_hz;
	struct run run;

	file_write(device_file("sampling_frequency"), "200");
	rate_hz = floor(file_number(device_file("sampling_frequency")) / 2);
	run = stream(30, rate_hz, false);
	figure("paced_rate", rate_hz);
	figure("period_error", run.period_error);
	figure("worst_period_error", run.worst_period_error);
	figure("drift", run.drift);
}

/* Whatever else the machine does only ever slows a run down, so the best one counts. */
static void in_real_time(void)
{
	double rate = 0, cpu_us = INFINITY, emulator_us = INFINITY;
	int i;

	for (i = 0; i < REAL_RUNS; i++) {
		struct run run = stream(0.5, 0, true);

		rate = fmax(rate, run.rate);
		cpu_us = fmin(cpu_us, run.cpu_us);
		emulator_us = fmin(emulator_us, run.emulator_us);
	}
	figure("real_rate", rate);
	figure("cpu_us", cpu_us);
	figure("emulator_us", emulator_us);
}

static void read_cells(void)
{
	double scans, start;
	int files = 0, i;

	pause_ms(STALE_MS);
	scans = file_number(device_file("scans"));
	start = now_ms();
	for (i = 0; i < pack->num_channels; i++) {
		if (!strcmp(pack->channels[i].kind, "cell")) {
			file_number(channel_file(&pack->channels[i], "raw"));
			files++;
		}
	}
	figure("raw_ms", now_ms() - start);
	figure("raw_files", files);
	figure("raw_scans", file_number(device_file("scans")) - scans);
}

static double bind_ms(void)
{
	const char *path = text_of("%s/bind", pack->driver);
	double start = now_ms();

	file_write(path, pack->bus_device);

	return now_ms() - start;
}

/* These two come last: libiio's view of the device does not outlive them. */
static void probe_time(void)
{
	pack_unbind();
	pause_ms(100);
	figure("probe_ms", bind_ms());
}

static void memory(void)
{
	struct trace trace;

	pack_unbind();
	trace_start(getpid(), false);
	bind_ms();
	trace = trace_stop();
	figure("probe_allocations", trace.allocations);
	figure("own_kib", trace.own_memory / 1024.0);
	figure("all_kib", trace.all_memory / 1024.0);
}

static void measure(const char *name)
{
	static const struct {
		const char *name;
		void (*run)(void);
	} measurements[] = {
		{ "flat-out", flat_out }, { "latency", with_latency }, { "paced", paced },
		{ "real-time", in_real_time }, { "raw", read_cells }, { "probe", probe_time },
		{ "memory", memory },
	};
	int i;

	for (i = 0; i < ARRAY_SIZE(measurements); i++)
		if (!strcmp(name, measurements[i].name))
			return measurements[i].run();

	FAIL("there is no measurement called %s", name);
}

int main(int argc, char **argv)
{
	int i;

	if (argc < 3)
		FAIL("usage: bench_test KINDS MEASUREMENT...");

	kinds = argv[1];
	pack_use(0);
	for (i = 2; i < argc; i++)
		measure(argv[i]);
	figure("violations", file_number(sim_file("violations")));

	return 0;
}
