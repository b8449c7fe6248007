// SPDX-License-Identifier: GPL-2.0-only
/*
 * Every published sample against the truth. The inputs ride on a triangle wave,
 * so a value tells when it was sampled, and each has a level of its own.
 */

#include <poll.h>
#include <unistd.h>

#include "soak.h"

#define WAVE_MS		1999
#define WAVE_MV		400
#define WAVE_MC		20000
/* A read gives a sample no older than this. */
#define FRESH_MS	100
/* A stalled host may leave a sample newer than its timestamp by so much more, or by a loop. */
#define STALL_MS	20
#define GIVE_UP_MS	10000

static struct stream stream;
static double *levels;		/* of pack->channels */
static int num_cells;		/* they come first in the stream */
static int mux_steps;

static struct {
	bool flat_out;
	bool mark;
	double started;
	double dropped_before;
	long received;
	/* The timestamps of the last scans in which all cells, and all channels, were good */
	double cells_good;
	double all_good;
} leg;

static bool is_kind(const struct channel *channel, const char *kind)
{
	return !strcmp(channel->kind, kind);
}

static double period_ms(void)
{
	return 1000 / timing->rate_hz;
}

int count_muxes(void)
{
	int count = 0;

	while (file_try_read(chip_file(0, text_of("mux%d_nack", count))))
		count++;

	return count;
}

static double mux_round_ms(void)
{
	return mux_steps * period_ms();
}

static void add_shuffled(const char *kind, double lowest, double range)
{
	int first = stream.count, count, i;

	for (i = 0; i < pack->num_channels; i++)
		if (is_kind(&pack->channels[i], kind))
			stream_add(&stream, &pack->channels[i]);

	count = stream.count - first;
	for (i = 0; i < count; i++) {
		int other = pick(i + 1);

		stream.truths[first + i] = stream.truths[first + other];
		stream.truths[first + other] = lowest + floor(range * i / count);
	}
	for (i = first; i < stream.count; i++)
		channel_set_truth(stream.channels[i], stream.truths[i]);
}

void samples_init(void)
{
	int i;

	CHECK_IN(pack->num_channels, 1, STREAM_MAX_CHANNELS);
	add_shuffled("cell", 2900, 800);
	num_cells = stream.count;
	add_shuffled("temp", 0, 50000);
	/* The boards have all their thermistors behind one pin, or none. */
	if (count_muxes())
		mux_steps = (stream.count - num_cells) / pack->chips;

	levels = calloc(pack->num_channels, sizeof(*levels));
	for (i = 0; i < pack->num_channels; i++) {
		struct channel *channel = &pack->channels[i];
		bool known = is_kind(channel, "cell") || is_kind(channel, "temp") ||
			     is_kind(channel, "sum") || is_kind(channel, "die");

		levels[i] = known ? channel_truth(channel) : NAN;
	}

	sim_set("motion_period_us", WAVE_MS * 1000);
	sim_set("motion_uv", WAVE_MV * 1000);
	sim_set("motion_mdegc", WAVE_MC);
	/* What was measured before the inputs moved must be gone. */
	pause_ms(1000);
}

/* From 0 to 1 */
static double wave(double ms)
{
	double phase = fmod(ms, WAVE_MS) / WAVE_MS;

	return 2 * fmin(phase, 1 - phase);
}

static bool passes_phase(double from, double until, double phase)
{
	return floor(from / WAVE_MS - phase) != floor(until / WAVE_MS - phase);
}

static double amplitude(const struct channel *channel)
{
	if (is_kind(channel, "cell"))
		return WAVE_MV;
	if (is_kind(channel, "temp"))
		return WAVE_MC;

	return is_kind(channel, "sum") ? WAVE_MV * num_cells / pack->chips : 0;
}

/* The input must have had this value at some moment between the two times. */
static void check_sample(struct channel *channel, double value, double from, double until)
{
	double low = passes_phase(from, until, 0) ? 0 : fmin(wave(from), wave(until));
	double high = passes_phase(from, until, 0.5) ? 1 : fmax(wave(from), wave(until));
	double level = levels[channel - pack->channels], error = channel_tolerance(channel);

	low = level + low * amplitude(channel);
	high = level + high * amplitude(channel);
	if (value < low - error || value > high + error)
		FAIL("wrong sample: %s gives %.2f, but was %.2f to %.2f from %.3f to %.3f ms",
		     channel->label, value, low, high, from, until);
	tally.samples++;
}

/* A chip that converts in a loop of its own has all but the cells only now and then. */
static double age_when_read(void)
{
	return pack->family->loop_ms ? pack->family->age_ms : 0;
}

/* A slow input may repeat its sample for a while, but a new one must be recent. */
static double oldest_temperature(double time, bool may_be_held)
{
	double held = time - FRESH_MS - 2 * fmax(mux_round_ms(), period_ms()) - age_when_read();

	if (!mux_steps && !timing->temp_age)
		return time - timing->early;
	if (may_be_held)
		return held;

	return fmax(held, stream.time_ms - timing->early - timing->temp_age);
}

static double decode(int i, const char *scan)
{
	struct channel *channel = stream.channels[i];
	uint16_t code = *(const uint16_t *)(scan + stream.places[i]);

	if (code == (channel->is_signed ? 0x8000 : 0xffff))
		return NAN;

	return channel_from_code(channel, channel->is_signed ? (int16_t)code : code);
}

static void check_scan(const char *scan, bool disturbed)
{
	double time = *(const int64_t *)(scan + stream.bytes - sizeof(int64_t)) / 1e6;
	double late = disturbed || leg.flat_out ? timing->spread : timing->late;
	double until = time + disturbed * fmax(STALL_MS, pack->family->loop_ms);
	int bad_cells = 0, bad = 0, i;

	if (time <= stream.time_ms)
		FAIL("a timestamp of %.3f ms follows one of %.3f", time, stream.time_ms);

	for (i = 0; i < stream.count; i++) {
		double value = decode(i, scan);
		bool may_be_held = disturbed || value == stream.values[i];

		if (isnan(value)) {
			bad_cells += i < num_cells;
			bad++;
		} else if (i < num_cells) {
			check_sample(stream.channels[i], value, time - timing->early, until + late);
		} else {
			check_sample(stream.channels[i], value,
				     oldest_temperature(time, may_be_held),
				     until + timing->temp_late);
		}
		stream.values[i] = value;
	}

	if (bad && !leg.mark)
		FAIL("the scan at %.3f ms has a marked sample, but should have been dropped", time);
	if (!bad_cells)
		leg.cells_good = time;
	if (!bad)
		leg.all_good = time;
	stream.time_ms = time;
	leg.received++;
	tally.scans += bad < stream.count;
}

/* All that are waiting, with one system call for many */
void check_scans(bool disturbed)
{
	static int64_t scans[1 << 17];
	ssize_t len, place;

	do {
		len = read(pack->devices[0].fd, scans, sizeof(scans));
		for (place = 0; place < len; place += stream.bytes)
			check_scan((const char *)scans + place, disturbed);
	} while (len > (ssize_t)sizeof(scans) - stream.bytes);
}

/* How long after @since the reader gets good cells, and a wholly good scan, made since then */
void await_good_scans(double since, double *cells_ms, double *all_ms)
{
	struct pollfd readable = { .fd = pack->devices[0].fd, .events = POLLIN };
	/* A chip that takes its cells in turn dates a scan by the start of its loop. */
	double made = since - pack->family->loop_ms;
	int i;

	*cells_ms = NAN;
	for (;;) {
		check_scans(true);
		*all_ms = now_ms() - since;
		if (isnan(*cells_ms) && leg.cells_good >= made)
			*cells_ms = *all_ms;
		if (leg.all_good >= made)
			break;

		for (i = 0; *all_ms > GIVE_UP_MS && i < stream.count; i++)
			if (strcmp(channel_fault(stream.channels[i]), "ok"))
				FAIL("no recovery: %s has %s", stream.channels[i]->label,
				     channel_fault(stream.channels[i]));
		if (*all_ms > GIVE_UP_MS)
			FAIL("no recovery: the stream has no good scan");
		poll(&readable, 1, GIVE_UP_MS);
	}
}

/* A read through sysfs, of any channel. It may fail, but not lie. */
void check_a_read(void)
{
	int i = pick(pack->num_channels);
	struct channel *channel = &pack->channels[i];
	double oldest = now_ms() - FRESH_MS - timing->early;
	const char *raw;
	long code;

	if (isnan(levels[i]))
		return;

	raw = file_try_read(channel_file(channel, "raw"));
	if (!raw) {
		CHECK_EQ(errno, EIO);
		return;
	}

	if (!is_kind(channel, "cell"))
		oldest -= age_when_read();
	code = atol(raw);
	check_sample(channel, channel_from_code(channel, code), oldest, now_ms());
	tally.reads++;
}

void start_stream(bool flat_out, bool mark, int length)
{
	int i;

	file_write(device_file("bad_sample_policy"), mark ? "mark" : "drop");
	file_write(device_file("sampling_frequency"),
		   text_of("%g", flat_out ? 100000 : timing->rate_hz));
	leg.flat_out = flat_out;
	leg.mark = mark;
	leg.received = 0;
	leg.dropped_before = file_number(device_file("scans_dropped"));
	for (i = 0; i < stream.count; i++) {
		CHECK_EQ(stream.channels[i]->bytes, 2);
		stream.values[i] = NAN;
	}

	stream_start(&stream, length);
	leg.started = now_ms();
}

/* Each period of a paced stream must have given a scan, or been counted as lost. */
void stop_stream(void)
{
	double periods = ceil((now_ms() - leg.started) / period_ms()) + 5, lost, leeway;

	pause_until(leg.started + (periods - 0.1) * period_ms());
	file_write(device_file("buffer/enable"), "0");
	/* Now and then a scan is still running, and the write waits. */
	leeway = ceil((now_ms() - leg.started - 0.1) / period_ms() - (periods - 0.1));
	check_scans(false);

	lost = file_number(device_file("scans_dropped")) - leg.dropped_before;
	if (!leg.flat_out && fabs(leg.received + lost - periods) > leeway)
		FAIL("%.0f periods gave %ld scans, but %.0f were counted as lost", periods,
		     leg.received, lost);
	tally.lost += lost;
}
