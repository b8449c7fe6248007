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
/* Two rounds of the wire test */
#define SUPERVISED_MS	16000

static const char *kinds;

static void figure(const char *name, double value)
{
	printf("%s %.9g\n", name, value);
}

static void prepare_streams(void)
{
	static bool ready;

	if (!ready)
		streaming_init(kinds);
	ready = true;
}

static struct run stream(double seconds, double rate_hz, bool real_time)
{
	struct run run;

	prepare_streams();
	run = stream_for(seconds, rate_hz, real_time);
	figure("repeats", run.repeats);

	return run;
}

static void flat_out(void)
{
	struct run run = stream(10, 0, false);

	figure("rate", run.rate);
	figure("temp_rate", run.temp_rate);
	figure("conversion_rate", run.conversion_rate);
	figure("messages", run.messages);
	figure("allocations", run.allocations);
	figure("dropped", run.dropped);
}

/* A slow host may lose scans, and that is what its rate shows. */
static void on_host(void)
{
	figure("rate", stream(5, 0, false).rate);
}

static void with_latency(void)
{
	struct run run;

	sim_set("message_latency_us", LATENCY_US);
	run = stream(5, 0, false);
	sim_set("message_latency_us", 0);
	figure("latency_rate", run.rate);
}

static void forbid_spreading(void)
{
	device_set("scan_spread_en", "0");
}

static void spread(void)
{
	prepare_streams();
	figure("spread_ms", spread_ms());
}

/* How long a cell's switch has been closed, in the emulator */
static double closed_ms(const struct channel *cell)
{
	double closed, opened_at;

	switch_history(cell, &closed, &opened_at);

	return closed;
}

static struct channel *start_discharge(void)
{
	struct channel *cell = pack_cell(pack->chips - 1, 3);

	CHECK_EQ(balance(cell, 60), 0);
	let_switches_follow();

	return cell;
}

static void stop_discharge(const struct channel *cell)
{
	file_write(channel_file(cell, "balance_switch_en"), "0");
}

/* Flat out, and for less than the time between two wire tests, which hold the switches open */
static void while_balancing(void)
{
	struct channel *cell;
	double closed, start;

	prepare_streams();
	cell = start_discharge();
	closed = closed_ms(cell);
	start = now_ms();
	figure("balancing_rate", stream(5, 0, false).rate);
	figure("balancing_duty", (closed_ms(cell) - closed) / (now_ms() - start));
	stop_discharge(cell);
}

static double bus_share(void)
{
	trace_start(0, TRACE_BUS);
	pause_ms(SUPERVISED_MS);

	return trace_stop().bus_ms / SUPERVISED_MS;
}

/* With nothing but the board's supervisor, and then with a discharge too */
static void supervised(void)
{
	struct channel *cell;
	double closed, start;

	pause_ms(3000);
	figure("bus_share", bus_share());

	cell = start_discharge();
	closed = closed_ms(cell);
	start = now_ms();
	figure("balancing_bus_share", bus_share());
	figure("duty", (closed_ms(cell) - closed) / (now_ms() - start));
	figure("ok_line", file_number(sim_file("ok_line")));
	stop_discharge(cell);
}

static void supervised_in_real_time(void)
{
	double share = INFINITY, emulator_ns, start, span;
	int i;

	pause_ms(2000);
	for (i = 0; i < REAL_RUNS; i++) {
		trace_start(chain_thread(), TRACE_RUNNING);
		start = now_ms();
		emulator_ns = file_number(sim_file("cpu_ns"));
		pause_ms(1500);
		emulator_ns = file_number(sim_file("cpu_ns")) - emulator_ns;
		span = now_ms() - start;
		share = fmin(share, (trace_stop().running_ms - emulator_ns / 1e6) / span);
	}
	figure("cpu_share", share);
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
	trace_start(getpid(), TRACE_MEMORY);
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
		{ "memory", memory }, { "together", forbid_spreading }, { "spread", spread },
		{ "balancing", while_balancing }, { "supervised", supervised },
		{ "supervised-real-time", supervised_in_real_time }, { "host", on_host },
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
