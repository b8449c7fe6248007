// SPDX-License-Identifier: GPL-2.0-only
/* The stream of all cells and thermistors: scans must be true, and arrive or be counted. */

#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "soak.h"

#define GIVE_UP_MS		10000
/* The kernel allocates a buffer in one piece. */
#define MAX_BUFFER_BYTES	(4 << 20)
/* An even number, which leaves the inputs as they were */
#define RARE_TRIGGERS		6
#define TIMER_TRIGGER		"/sys/bus/iio/devices/trigger0/"
#define SYSFS_TRIGGER		"/sys/bus/iio/devices/trigger1/"

PROMISE(samples_are_true);
static PROMISE(timestamps_rise);
static PROMISE(scans_arrive);
static PROMISE(lost_scans_are_counted);
static PROMISE(triggered_scans_arrive);
static PROMISE(lost_triggers_are_counted);
static PROMISE(a_rare_trigger_gives_a_scan);
static PROMISE(a_late_trigger_gives_new_temperatures);

static struct stream stream;
static int num_cells;		/* they come first in the stream */

static struct {
	int length;
	/* Before and after the write that enabled the buffer */
	double enabling;
	double started;
	double dropped_before;
	long received;
	long good;
	/* The timestamps of the last scans in which all cells, and all channels, were good */
	double cells_good;
	double all_good;
} run;

/* The counts when a calm began */
static struct {
	double time;
	double bit_errors;
	long good;
} calm;

static void add_channels(const char *kind)
{
	int i;

	for (i = 0; i < pack->num_channels; i++)
		if (is_kind(&pack->channels[i], kind))
			stream_add(&stream, &pack->channels[i]);
}

void scans_init(void)
{
	add_channels("cell");
	num_cells = stream.count;
	add_channels("temp");

	CHECK_EQ(mkdir("/sys/kernel/config/iio/triggers/hrtimer/timer", 0755), 0);
	file_write("/sys/bus/iio/devices/iio_sysfs_trigger/add_trigger", "0");

	make_promise(&samples_are_true);
	make_promise(&timestamps_rise);
	make_promise(&scans_arrive);
	make_promise(&lost_scans_are_counted);
	make_promise(&triggered_scans_arrive);
	make_promise(&lost_triggers_are_counted);
	make_promise(&a_rare_trigger_gives_a_scan);
	make_promise(&a_late_trigger_gives_new_temperatures);
}

/* A slow input may repeat its sample for a while, but a new one must be recent. */
static double oldest_temperature(const struct channel *channel, double time, bool may_be_held)
{
	double held = time - FRESH_MS - 2 * fmax(board.mux_steps, 1) * period_ms() -
		      age_when_read(channel);

	if (!board.mux_steps && !board.timing->temp_age)
		return time - board.timing->early;
	if (may_be_held)
		return held;

	return fmax(held, stream.time_ms - board.timing->early - board.timing->temp_age);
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
	const struct timing *timing = board.timing;
	double time = *(const int64_t *)(scan + stream.bytes - sizeof(int64_t)) / 1e6;
	double late = disturbed || leg->pace == FLAT_OUT ? timing->spread : timing->late;
	double until = time + disturbed * fmax(STALL_MS, pack->family->loop_ms);
	bool late_trigger = disturbed && leg->pace == TRIGGERED;
	int bad_cells = 0, bad = 0, i;

	judge(&timestamps_rise, time > stream.time_ms, "%.3f ms follows %.3f", time,
	      stream.time_ms);

	for (i = 0; i < stream.count; i++) {
		struct channel *channel = stream.channels[i];
		double value = decode(i, scan);
		bool may_be_held = disturbed || value == stream.values[i] ||
				   isnan(stream.values[i]);

		if (isnan(value)) {
			bad_cells += i < num_cells;
			bad++;
		} else if (i < num_cells) {
			check_sample(&samples_are_true, channel, value, time - timing->early,
				     until + late);
		} else {
			check_sample(late_trigger ? &a_late_trigger_gives_new_temperatures :
						    &samples_are_true, channel, value,
				     oldest_temperature(channel, time, may_be_held),
				     until + timing->temp_late);
		}
		stream.values[i] = value;
	}

	if (bad && !leg->mark)
		break_promise(&samples_are_true, "the scan at %.3f ms was marked, not dropped",
			      time);
	if (!bad_cells)
		run.cells_good = time;
	if (!bad)
		run.all_good = time;
	stream.time_ms = time;
	run.received++;
	run.good += !bad;
	tally.scans += bad < stream.count;
}

/* All that are waiting, with one system call for many */
void check_scans(bool disturbed)
{
	static int64_t scans[1 << 17];
	ssize_t len, place;

	if (leg->pace == NO_STREAM)
		return;

	do {
		len = read(pack->devices[0].fd, scans, sizeof(scans));
		for (place = 0; place < len; place += stream.bytes)
			check_scan((const char *)scans + place, disturbed || cpu_is_busy);
	} while (len > (ssize_t)sizeof(scans) - stream.bytes);
}

void begin_counting_scans(void)
{
	check_scans(false);
	calm.time = now_ms();
	calm.bit_errors = file_number(sim_file("bit_errors"));
	calm.good = run.good;
}

/*
 * Since then, each period must have given a wholly good scan. The last may still be
 * on its way, and a bit error may cost one.
 */
void check_scan_count(struct promise *promise)
{
	double ms = now_ms() - calm.time, periods = fmin(floor(ms / period_ms()), run.length);
	double bit_errors = file_number(sim_file("bit_errors")) - calm.bit_errors;

	check_scans(false);
	if (leg->pace != NO_STREAM && periods > 1)
		judge(promise, run.good - calm.good >= periods - 1 - bit_errors ||
		      (bit_errors && bit_error_restarted_ring()),
		      "%.0f periods with %.0f bit errors and no other fault gave %ld good scans",
		      periods, bit_errors, run.good - calm.good);
}

/* Leave the stream, if there is one, to itself. */
void let_scans_come(double ms)
{
	begin_counting_scans();
	pause_ms(ms);
	if (leg->pace != TRIGGERED)
		check_scan_count(&scans_arrive);
	else
		check_scan_count(leg->events ? &other_users_cost_a_stream_no_scan :
					       &triggered_scans_arrive);
}

/* How long after @since the reader gets good cells, and a wholly good scan, made since then */
bool await_good_scans(double since, double *cells_ms, double *all_ms)
{
	struct pollfd readable = { .fd = pack->devices[0].fd, .events = POLLIN };
	/* A chip that takes its cells in turn dates a scan by the start of its loop. */
	double made = since - board.loop_ms;

	*cells_ms = NAN;
	for (;;) {
		check_scans(true);
		*all_ms = now_ms() - since;
		if (isnan(*cells_ms) && run.cells_good >= made)
			*cells_ms = *all_ms;
		if (run.all_good >= made || *all_ms > GIVE_UP_MS)
			return run.all_good >= made;

		poll(&readable, 1, GIVE_UP_MS);
	}
}

static void start_buffer(const char *trigger, bool mark, int length)
{
	int i;

	file_write(device_file("trigger/current_trigger"), trigger);
	file_write(device_file("bad_sample_policy"), mark ? "mark" : "drop");
	run.length = length;
	while (run.length * (2 * stream.count + 16) > MAX_BUFFER_BYTES)
		run.length /= 2;
	run.received = 0;
	run.dropped_before = file_number(device_file("scans_dropped"));
	for (i = 0; i < stream.count; i++) {
		CHECK_EQ(stream.channels[i]->bytes, 2);
		stream.values[i] = NAN;
	}

	run.enabling = now_ms();
	stream_start(&stream, run.length);
	run.started = now_ms();
}

void start_stream(void)
{
	if (leg->pace == NO_STREAM)
		return;

	file_write(leg->pace == TRIGGERED ? TIMER_TRIGGER "sampling_frequency" :
					    device_file("sampling_frequency"),
		   text_of("%g", leg->pace == FLAT_OUT ? 100000 : 1000 / period_ms()));
	start_buffer(leg->pace == TRIGGERED ? "timer" : "", leg->mark, leg->length);
}

/* Each period of a paced or triggered stream must have given a scan, or been counted as lost. */
void stop_stream(void)
{
	double periods = ceil((now_ms() - run.started) / period_ms()) + 5, lost, leeway;

	if (leg->pace == NO_STREAM)
		return;

	pause_until(run.started + (periods - 0.1) * period_ms());
	file_write(device_file("buffer/enable"), "0");
	/* Now and then a scan is still running, and the write waits. */
	leeway = ceil((now_ms() - run.started - 0.1) / period_ms() - (periods - 0.1));
	/* A trigger's timer starts at some moment of the write that enables the buffer. */
	if (leg->pace == TRIGGERED)
		leeway += ceil((run.started - run.enabling) / period_ms());
	check_scans(false);

	lost = file_number(device_file("scans_dropped")) - run.dropped_before;
	if (leg->pace != FLAT_OUT)
		judge(leg->pace == TRIGGERED ? &lost_triggers_are_counted : &lost_scans_are_counted,
		      fabs(run.received + lost - periods) <= leeway,
		      "%.0f periods gave %ld scans, but %.0f were counted as lost", periods,
		      run.received, lost);
	tally.lost += lost;
}

static void check_triggered_scan(void)
{
	double fired = now_ms(), oldest = fired - pack->family->loop_ms - board.timing->early;
	bool arrived;
	int i;

	file_write(SYSFS_TRIGGER "trigger_now", "1");
	arrived = stream_next(&stream, board.recovery_ms + board.timing->wake);
	for (i = 0; arrived && i < num_cells; i++) {
		if (isnan(stream.values[i]) && bit_errors_explain_failure())
			return;
		arrived = !isnan(stream.values[i]);
	}
	judge(&a_rare_trigger_gives_a_scan, arrived && stream.time_ms >= oldest,
	      "the trigger at %.3f ms gave no new scan of all cells; the last is from %.3f",
	      fired, stream.time_ms);

	for (i = 0; arrived && i < stream.count; i++) {
		struct channel *channel = stream.channels[i];

		if (i < num_cells)
			check_sample(&samples_are_true, channel, stream.values[i], oldest,
				     now_ms());
		else
			check_sample(&a_late_trigger_gives_new_temperatures, channel,
				     stream.values[i], oldest - FRESH_MS - age_when_read(channel),
				     now_ms());
	}
}

/* Seconds apart, so that the chain falls asleep. A step before each shows an old temperature. */
void trigger_rarely(void)
{
	struct channel *thermistor = pick_channel(pick(pack->chips), "temp");
	double level = input_level(thermistor);
	int i;

	start_buffer("sysfstrig0", true, 16);
	for (i = 1; i <= RARE_TRIGGERS; i++) {
		pause_ms(1000 * (i * i + drand48()));
		set_input_level(thermistor, level - i % 2 * 1.1 * WAVE_MC);
		pause_ms(2 * FRESH_MS + age_when_read(thermistor));
		check_triggered_scan();
	}
	file_write(device_file("buffer/enable"), "0");
}
