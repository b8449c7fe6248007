// SPDX-License-Identifier: GPL-2.0-only
/* A supervisor's OK line falls when the inputs or the faults call for it, and only then. */

#include <stdio.h>

#include "soak.h"

#define BATTERY		"/sys/class/power_supply/battery0/"
/* From a cause to the line */
#define VOLTAGE_MS	500
#define TEMPERATURE_MS	1000
/* An input may be beyond its limit for so long without a trip, */
#define EXCURSION_MS	100
/* and a fault with the time allowed for its recovery may last so long. */
#define OUTAGE_MS	200
/* A wire test that a fault has spoilt is repeated within this time. */
#define CLEAR_MS	12000
#define BEYOND_MV	5
#define BEYOND_MC	500

static PROMISE(a_value_beyond_its_limit_trips);
static PROMISE(a_lost_value_trips);
static PROMISE(no_trip_is_false);
static PROMISE(a_brief_excursion_does_not_trip);
static PROMISE(one_break_does_not_trip);
static PROMISE(a_flickering_cable_does_not_trip);
static PROMISE(a_trip_latches);
static PROMISE(a_trip_can_be_cleared_once_its_cause_is_gone);
static PROMISE(the_heartbeat_follows_the_line);

/* What has happened since the line was last judged. Times are in ms. */
static struct {
	double edges;
	/* The line may fall between these two, */
	double may_from;
	double may_until;
	/* and must by this one. */
	double must_by;
	struct promise *must;
	struct promise *must_not;
} line;

/* Since when each of pack->channels has been bad at times, or all the time; else INFINITY */
static struct {
	double partly;
	double wholly;
	struct promise *promise;
} bad[STREAM_MAX_CHANNELS];

static int num_bad;
static long trips;
static double worst_ms[2];	/* of those bound to VOLTAGE_MS, and of the others */
static double must_since;

static double line_time(const char *name)
{
	return file_number(sim_file(name)) / 1e6;
}

static void start_anew(void)
{
	line.edges = file_number(sim_file("ok_edges"));
	line.may_from = INFINITY;
	line.may_until = 0;
	line.must_by = INFINITY;
	line.must_not = &no_trip_is_false;
}

void line_init(void)
{
	int i;

	if (!board.is_supervised)
		return;

	for (i = 0; i < pack->num_channels; i++) {
		bad[i].partly = INFINITY;
		bad[i].wholly = INFINITY;
	}

	make_promise(&a_value_beyond_its_limit_trips);
	make_promise(&a_lost_value_trips);
	make_promise(&no_trip_is_false);
	make_promise(&a_brief_excursion_does_not_trip);
	if (board.has_far_bridge) {
		make_promise(&one_break_does_not_trip);
		make_promise(&a_flickering_cable_does_not_trip);
	}
	make_promise(&a_trip_latches);
	make_promise(&a_trip_can_be_cleared_once_its_cause_is_gone);
	make_promise(&the_heartbeat_follows_the_line);

	start_anew();
	judge(&no_trip_is_false, line.edges == 1, "the line has had %.0f edges since the boot",
	      line.edges);
}

static void allow_trip(double from, double until)
{
	line.may_from = fmin(line.may_from, from);
	line.may_until = fmax(line.may_until, until);
}

static void demand_trip(struct promise *promise, double since, double until, double within_ms)
{
	if (until < since + within_ms || line.must_by < since + within_ms)
		return;

	line.must = promise;
	line.must_by = since + within_ms;
	must_since = since;
}

/* The cells, or with @muxed only some thermistors, cannot be measured between these times. */
void note_blindness(double since, double until, bool muxed)
{
	demand_trip(&a_lost_value_trips, since, until, muxed ? TEMPERATURE_MS : VOLTAGE_MS);
}

/* Some input may have been without a value between these times. */
void note_outage(double since, double until)
{
	if (until - since > OUTAGE_MS)
		allow_trip(since, until + VOLTAGE_MS);
}

/* Every chip has stayed within reach of one end of the ring. */
void note_one_break(bool flickers)
{
	line.must_not = flickers ? &a_flickering_cable_does_not_trip : &one_break_does_not_trip;
}

static void note_input(const struct channel *input, bool partly, bool wholly,
		       struct promise *promise)
{
	double within_ms = is_kind(input, "cell") ? VOLTAGE_MS : TEMPERATURE_MS, now = now_ms();
	typeof(*bad) *its = &bad[input - pack->channels];

	if (!wholly && its->wholly < now)
		demand_trip(its->promise, its->wholly, now, within_ms);
	/* The last sample from that time may be judged later. */
	if (!partly && its->partly < now - EXCURSION_MS)
		allow_trip(its->partly + EXCURSION_MS, now + within_ms);

	num_bad += partly - (its->partly < INFINITY);
	its->partly = partly ? fmin(its->partly, now) : INFINITY;
	its->wholly = wholly ? fmin(its->wholly, now) : INFINITY;
	its->promise = promise;
}

void note_level(const struct channel *input)
{
	bool cell = is_kind(input, "cell");
	double low = input_level(input), high = low + input_wave(input);
	double min = cell ? board.min_cell_mv : board.min_thermistor_mc;
	double max = cell ? board.max_cell_mv : board.max_thermistor_mc;
	double error = (cell ? BEYOND_MV : BEYOND_MC) / 2.0;

	if (board.is_supervised && (cell || is_kind(input, "temp")))
		note_input(input, low < min + error || high > max - error,
			   high < min - error || low > max + error,
			   &a_value_beyond_its_limit_trips);
}

void note_thermistor(const struct channel *input, bool broken)
{
	if (board.is_supervised)
		note_input(input, broken, broken, &a_lost_value_trips);
}

static void clear_trip(void)
{
	double end = now_ms() + CLEAR_MS;
	int error;

	while ((error = file_try_write(BATTERY "trip_clear", "1")) && now_ms() < end)
		pause_ms(EXCURSION_MS);
	while (!file_number(sim_file("ok_line")) && now_ms() < end)
		pause_ms(EXCURSION_MS / 4);

	judge(&a_trip_can_be_cleared_once_its_cause_is_gone, now_ms() < end, "%s: %s",
	      file_read(BATTERY "trip"), strerror(-error));
}

/* @fell is INFINITY if the line has not. */
static void judge_demanded_trip(double fell)
{
	double *worst = &worst_ms[line.must_by - must_since > VOLTAGE_MS + 1];

	judge(line.must, fell <= line.must_by, "the line fell %.0f ms after %.0f ms, not %.0f",
	      fell - must_since, must_since, line.must_by - must_since);
	*worst = fmax(*worst, fell - must_since);
}

static void judge_trip(double edges, double fell)
{
	double beat = line_time("heartbeat_edge_ns");

	note("tripped at %.1f ms: %s", fell, file_read(BATTERY "trip"));
	trips++;
	judge(line.must_not, fell >= line.may_from && fell <= line.may_until,
	      "the line fell at %.0f ms: %s", fell, file_read(BATTERY "trip"));
	judge(&a_trip_latches, edges == 1, "the line has had %.0f edges", edges);
	judge(&the_heartbeat_follows_the_line, beat <= fell,
	      "it went on at %.0f ms, after the trip at %.0f", beat, fell);
}

/* Once all inputs are good again: judges what the line has done, and clears a trip. */
void check_line(void)
{
	double edges, fell;

	if (!board.is_supervised || num_bad)
		return;

	pause_until(line.may_until);
	/* If that is the cause, it calls this function, and the line is high again. */
	if (line.may_from == INFINITY && !file_number(sim_file("ok_line")) &&
	    bit_error_restarted_ring())
		return;

	edges = file_number(sim_file("ok_edges")) - line.edges;
	fell = edges ? line_time("ok_fell_ns") : INFINITY;
	if (line.must_by < INFINITY)
		judge_demanded_trip(fell);

	if (edges) {
		judge_trip(edges, fell);
		clear_trip();
	} else {
		double still_ms = now_ms() -
				  fmax(line_time("heartbeat_edge_ns"), line_time("ok_edge_ns"));

		count_test(line.must_not);
		judge(&the_heartbeat_follows_the_line, still_ms < TEMPERATURE_MS,
		      "the line is high, but it has been still for %.0f ms", still_ms);
	}
	start_anew();
}

/* One input goes beyond a limit: too briefly for a trip, or for long enough. */
void make_an_excursion(void)
{
	bool cell = pick(2), brief = pick(2);
	/* A cell that high would trip a BQ769x2's own protection, which opens a FET. */
	bool over = pick(2) && !(cell && board.is_bq769x2);
	struct channel *input = pick_channel(pick(pack->chips), cell ? "cell" : "temp");
	double within_ms = cell ? VOLTAGE_MS : TEMPERATURE_MS, level = input_level(input);
	double min = cell ? board.min_cell_mv - BEYOND_MV : board.min_thermistor_mc - BEYOND_MC;
	double max = cell ? board.max_cell_mv + BEYOND_MV : board.max_thermistor_mc + BEYOND_MC;

	check_no_event();
	check_line();
	begin_trouble();
	if (brief)
		line.must_not = &a_brief_excursion_does_not_trip;

	set_input_level(input, over ? max : min - input_wave(input));
	pause_ms(brief ? (EXCURSION_MS - 1) * sqrt(drand48()) : within_ms + 1);
	set_input_level(input, level);

	pause_ms(fmax(within_ms, notice_ms(input)));
	drop_events(input);
	end_trouble(now_ms());
}

void report_trips(void)
{
	if (board.is_supervised)
		printf("# %ld trips, within %.0f ms, or %.0f for a thermistor\n", trips,
		       worst_ms[0], worst_ms[1]);
}
