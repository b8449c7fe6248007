// SPDX-License-Identifier: GPL-2.0-only
/* Timed streams through libiio. The inputs move, so a repeated conversion shows. */

#include <iio.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench.h"

/* The inputs rise for so long, then fall for as long. */
#define RAMP_MS		1600
#define RAMP_MV		700
#define RAMP_MC		16000
#define BLOCK_MS	250
#define SPREAD_SCANS	64

struct input {
	struct channel *channel;
	struct iio_channel *iio;
	bool is_cell;
	bool is_temp;
	double resting_mv;
	int place;
	uint16_t code;
	long changes;
};

static struct iio_device *device;
static struct iio_channel *timestamp;
static struct input *inputs;
static int num_inputs;

/* @kinds is a list of the words in labels, such as "cell,temp". */
void streaming_init(const char *kinds)
{
	struct iio_context *context = iio_create_local_context();
	int i;

	CHECK(context);
	iio_context_set_timeout(context, 20000);
	device = iio_context_find_device(context, pack->devices[0].id);
	CHECK(device);
	timestamp = iio_device_find_channel(device, "timestamp", false);
	iio_channel_enable(timestamp);

	inputs = calloc(pack->num_channels, sizeof(*inputs));
	for (i = 0; i < pack->num_channels; i++) {
		struct channel *channel = &pack->channels[i];
		struct input *input = &inputs[num_inputs];

		if (!strstr(kinds, channel->kind))
			continue;

		input->channel = channel;
		input->iio = iio_device_find_channel(device, channel->id, false);
		input->is_cell = !strcmp(channel->kind, "cell");
		input->is_temp = !strcmp(channel->kind, "temp");
		if (input->is_cell)
			input->resting_mv = channel_truth(channel);
		iio_channel_enable(input->iio);
		num_inputs++;
	}

	sim_set("motion_period_us", 2 * RAMP_MS * 1000);
	sim_set("motion_uv", RAMP_MV * 1000);
	sim_set("motion_mdegc", RAMP_MC);
}

/* Returns whether some cell has the same code as in the scan before. */
static bool take_codes(const char *scan)
{
	bool repeated = false;
	struct input *input;

	for (input = inputs; input < inputs + num_inputs; input++) {
		uint16_t code = *(const uint16_t *)(scan + input->place);

		repeated |= input->is_cell && code == input->code;
		input->changes += code != input->code;
		input->code = code;
	}

	return repeated;
}

/* Only around a turn of the ramp can two conversions give the same code. */
static bool near_turn(double before, double time)
{
	double margin = time - before + 1;

	return floor((before - margin) / RAMP_MS) != floor((time + margin) / RAMP_MS);
}

static void find_places(struct iio_buffer *buffer)
{
	struct input *input;

	for (input = inputs; input < inputs + num_inputs; input++)
		input->place = (const char *)iio_buffer_first(buffer, input->iio) -
			       (const char *)iio_buffer_start(buffer);
}

/* Returns the number of scans. */
static int read_block(struct iio_buffer *buffer, double *times, int scans, struct run *run)
{
	const char *scan, *start;
	int time_place;

	CHECK(iio_buffer_refill(buffer) > 0);
	start = iio_buffer_start(buffer);
	time_place = (const char *)iio_buffer_first(buffer, timestamp) - start;
	if (!scans)
		find_places(buffer);

	for (scan = start; scan < (const char *)iio_buffer_end(buffer);
	     scan += iio_buffer_step(buffer), scans++) {
		times[scans] = *(const int64_t *)(scan + time_place) / 1e6;
		if (take_codes(scan) && scans && !near_turn(times[scans - 1], times[scans])) {
			fprintf(stderr, "the scan at %.3f ms repeats the one at %.3f\n",
				times[scans], times[scans - 1]);
			run->repeats++;
		}
	}

	return scans;
}

static void judge_timestamps(const double *times, int scans, double period, struct run *run)
{
	int part = scans / 4, i;

	run->period_error = 100 * fabs((times[scans - 1] - times[0]) / (scans - 1) / period - 1);
	for (i = 1; i < scans; i++)
		run->worst_period_error = fmax(run->worst_period_error,
					       100 * fabs((times[i] - times[i - 1]) / period - 1));

	/* How far the last quarter has moved from the grid of the first */
	for (i = 0; i < part; i++)
		run->drift += (times[scans - part + i] - times[i]) / period - (scans - part);
	run->drift = 100 * fabs(run->drift / part);
}

struct counters {
	double time_ms, scans, dropped, messages, conversions, emulator_ns;
};

static struct counters read_counters(void)
{
	struct counters counters;

	/* This waits for the running scan to end. */
	file_read(device_file("sampling_frequency"));
	counters.scans = file_number(device_file("scans"));
	counters.time_ms = now_ms();
	counters.messages = file_number(sim_file("messages"));
	counters.conversions = file_number(chip_file(0, "conversions"));
	counters.dropped = file_number(device_file("scans_dropped"));

	return counters;
}

/* Stream at @rate_hz, or flat out if that is 0. The first block is not timed. */
struct run stream_for(double seconds, double rate_hz, bool real_time)
{
	struct counters before, after;
	int block, first, scans, i;
	struct iio_buffer *buffer;
	struct run run = { };
	struct trace trace;
	double *times, span;

	file_write(device_file("sampling_frequency"), text_of("%g", rate_hz ?: 100000));
	block = ceil(file_number(device_file("sampling_frequency")) * BLOCK_MS / 1000);
	times = calloc(4 * block * (seconds * 1000 / BLOCK_MS + 4), sizeof(*times));
	iio_device_set_kernel_buffers_count(device, 32);
	buffer = iio_device_create_buffer(device, block, false);
	CHECK(buffer);

	first = read_block(buffer, times, 0, &run);
	for (i = 0; i < num_inputs; i++)
		inputs[i].changes = 0;
	before = read_counters();
	trace_start(chain_thread(), real_time ? TRACE_RUNNING : TRACE_MEMORY);
	before.emulator_ns = file_number(sim_file("cpu_ns"));

	for (scans = first; times[scans - 1] - times[first - 1] < 1000 * seconds; )
		scans = read_block(buffer, times, scans, &run);

	after = read_counters();
	iio_buffer_destroy(buffer);
	after.emulator_ns = file_number(sim_file("cpu_ns"));
	trace = trace_stop();

	span = (times[scans - 1] - times[first - 1]) / 1000;
	run.rate = (scans - first) / span;
	run.temp_rate = NAN;
	for (i = 0; i < num_inputs; i++)
		if (inputs[i].is_temp)
			run.temp_rate = fmin(run.temp_rate, inputs[i].changes / span);
	if (rate_hz)
		judge_timestamps(times + first, scans - first, 1000 / rate_hz, &run);
	free(times);

	scans = after.scans - before.scans;
	run.conversion_rate = (after.conversions - before.conversions) * 1000 /
			      (after.time_ms - before.time_ms);
	run.messages = (after.messages - before.messages) / scans;
	run.allocations = (double)trace.allocations / scans;
	run.emulator_us = (after.emulator_ns - before.emulator_ns) / 1000 / scans;
	run.cpu_us = 1000 * trace.running_ms / scans - run.emulator_us;
	run.dropped = after.dropped - before.dropped;

	return run;
}

/* How far apart on the ramp the cells of one scan are */
static double cells_apart_mv(const char *scan)
{
	double low = INFINITY, high = -INFINITY;
	struct input *input;

	for (input = inputs; input < inputs + num_inputs; input++) {
		const void *code = scan + input->place;
		double mv;

		if (!input->is_cell)
			continue;

		channel_describe(input->channel);
		mv = channel_from_code(input->channel, input->channel->is_signed ?
				       *(const int16_t *)code : *(const uint16_t *)code);
		low = fmin(low, mv - input->resting_mv);
		high = fmax(high, mv - input->resting_mv);
	}

	return high - low;
}

static int compare_doubles(const void *one, const void *other)
{
	const double *a = one, *b = other;

	return (*a > *b) - (*a < *b);
}

/*
 * The time between the first and the last cell's sample in a scan, flat out, from their values
 * on a steep ramp. The median leaves out the few scans in which that turns.
 */
double spread_ms(void)
{
	double apart_mv[SPREAD_SCANS], ramp_ms;
	struct iio_buffer *buffer;
	int i;

	file_write(device_file("sampling_frequency"), "100000");
	ramp_ms = ceil(8000 / file_number(device_file("sampling_frequency")));
	sim_set("motion_period_us", 2 * ramp_ms * 1000);
	buffer = iio_device_create_buffer(device, SPREAD_SCANS, false);
	CHECK(buffer);
	CHECK(iio_buffer_refill(buffer) > 0);
	find_places(buffer);
	CHECK(iio_buffer_refill(buffer) > 0);

	for (i = 0; i < SPREAD_SCANS; i++)
		apart_mv[i] = cells_apart_mv((const char *)iio_buffer_start(buffer) +
					     i * iio_buffer_step(buffer));
	iio_buffer_destroy(buffer);
	sim_set("motion_period_us", 2 * RAMP_MS * 1000);
	qsort(apart_mv, SPREAD_SCANS, sizeof(*apart_mv), compare_doubles);

	return apart_mv[SPREAD_SCANS / 2] * ramp_ms / RAMP_MV;
}
