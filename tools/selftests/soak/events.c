// SPDX-License-Identifier: GPL-2.0-only
/* Threshold events: one for each crossing, in time, and no other */

#include <linux/iio/types.h>
#include <stdio.h>

#include "soak.h"

#define MUXED_MS	600
#define LONE_MUXED_MS	250
#define GIVE_UP_MS	5000
#define IIO_EVENT_QUEUE	16
/* Between an input's wave and its thresholds */
#define MARGIN_MV	10
#define MARGIN_MC	500
/* A higher cell would trip a BQ769x2's own protection when it rises. */
#define HIGHEST_MV	3450

static PROMISE(events_come_in_time);
static PROMISE(multiplexed_events_come_in_their_turn);
static PROMISE(multiplexed_events_come_within_600_ms);
static PROMISE(a_lone_multiplexed_event_comes_within_250_ms);
static PROMISE(a_slow_stream_delays_no_event);
static PROMISE(events_outlast_faults);
static PROMISE(no_event_without_a_crossing);

struct watch {
	struct channel *channel;
	double level;
	char thresholds[2][16];	/* as they were */
	bool rising;		/* the last crossing */
};

static const char *const directions[] = { "falling", "rising" };

/* A cell, a die and a thermistor; then any other multiplexed thermistors of that chip */
#define KINDS		3
static struct watch watches[KINDS + 63];
static int num_watches;
static struct watch *crossed;
static int events_read;
static double worst_ms[2];	/* direct and multiplexed */

void events_init(void)
{
	make_promise(&events_come_in_time);
	if (board.mux_steps) {
		make_promise(&multiplexed_events_come_in_their_turn);
		make_promise(&multiplexed_events_come_within_600_ms);
		make_promise(&a_lone_multiplexed_event_comes_within_250_ms);
	}
	make_promise(&a_slow_stream_delays_no_event);
	make_promise(&events_outlast_faults);
	make_promise(&no_event_without_a_crossing);
}

static double margin(const struct channel *channel)
{
	return is_kind(channel, "cell") ? MARGIN_MV : MARGIN_MC;
}

static const char *threshold_file(const struct watch *watch, bool rising, const char *name)
{
	return event_file(watch->channel, text_of("%s_%s", directions[rising], name));
}

static void add_watch(struct channel *channel)
{
	struct watch *watch = &watches[num_watches++];
	int rising;

	*watch = (struct watch){ channel, input_level(channel), .rising = pick(2) };
	for (rising = 0; rising < 2; rising++) {
		snprintf(watch->thresholds[rising], sizeof(*watch->thresholds), "%s",
			 file_read(threshold_file(watch, rising, "value")));
		event_arm(channel, directions[rising], watch->level +
			  (rising ? input_wave(channel) + margin(channel) : -margin(channel)));
	}
}

void enable_events(enum events which)
{
	int chip = pick(pack->chips), i;
	struct channel *cell, *thermistor = pick_channel(chip, "temp");

	if (which == NO_EVENTS)
		return;

	do {
		cell = pick_channel(pick(pack->chips), "cell");
	} while (input_level(cell) > HIGHEST_MV);

	add_watch(cell);
	add_watch(pick_channel(pick(pack->chips), "die"));
	if (which != NONE_MUXED || !board.mux_steps)
		add_watch(thermistor);
	for (i = 1; which == ALL_MUXED && i <= board.mux_steps; i++)
		if (i != thermistor->number)
			add_watch(pack_find(chip, "temp", i));

	if (leg->pace == NO_STREAM)
		pause_ms(board.timing->wake);
}

void disable_events(void)
{
	int rising;

	check_no_event();
	for (; num_watches; num_watches--) {
		const struct watch *watch = &watches[num_watches - 1];

		for (rising = 0; rising < 2; rising++) {
			file_write(threshold_file(watch, rising, "en"), "0");
			file_write(threshold_file(watch, rising, "value"),
				   watch->thresholds[rising]);
		}
	}
}

/* The chips' own alarms and the loss of a value are events too, but of other types. */
static struct channel *next_event(double until, bool *rising)
{
	struct channel *channel;
	int type, direction;
	double time;

	do {
		channel = event_next_of_any_type(ceil(fmax(until - now_ms(), 0)), &type, &direction,
						 &time);
		events_read += !!channel;
	} while (channel && type != IIO_EV_TYPE_THRESH);
	*rising = channel && direction == IIO_EV_DIR_RISING;

	return channel;
}

static void judge_stray(const struct channel *channel, bool rising)
{
	judge(&no_event_without_a_crossing, !channel, "%s is said to be %s", channel->label,
	      directions[rising]);
}

/* Only @excepted, if any, may have had events. */
void drop_events(const struct channel *excepted)
{
	struct channel *channel;
	bool rising;

	while (num_watches) {
		channel = next_event(0, &rising);
		if (!channel || channel != excepted)
			judge_stray(channel, rising);
		if (!channel)
			break;
	}
}

void check_no_event(void)
{
	drop_events(NULL);
}

/* The other way than last time, so it does not matter whether the way back was seen */
static void cross(struct watch *watch)
{
	double step = input_wave(watch->channel) + 2 * margin(watch->channel);

	check_no_event();
	begin_trouble();
	watch->rising = !watch->rising;
	set_input_level(watch->channel, watch->level + (watch->rising ? step : -step));
}

/* Returns the time that it took, or INFINITY. */
static double await_event(const struct watch *watch)
{
	double since = now_ms();
	struct channel *channel;
	bool rising;

	while ((channel = next_event(since + GIVE_UP_MS, &rising))) {
		if (channel == watch->channel && rising == watch->rising)
			return now_ms() - since;
		judge_stray(channel, rising);
	}

	return INFINITY;
}

static bool is_muxed(const struct watch *watch)
{
	return board.mux_steps && is_kind(watch->channel, "temp");
}

/* The stream lacks the input, and its next scan is too far off to wait for. */
static bool is_beside_slow_stream(const struct watch *watch)
{
	bool slow = leg->pace == SLOW ||
		    (leg->pace == PACED && period_ms() > board.event_ms - EVENT_PERIOD_MS);

	return slow && is_kind(watch->channel, "die");
}

/* A BQ769x2 may convert an input a loop after it has changed, and end that loop still later. */
static double allowed_ms(const struct watch *watch)
{
	if (is_muxed(watch))
		return board.event_ms +
		       (board.mux_steps - 1) * fmax(EVENT_PERIOD_MS, board.period_ms);
	if (is_kind(watch->channel, "cell"))
		return board.event_ms + 2 * pack->family->loop_ms;

	/* Beside a slow stream, an ADES1830 has the time to wait for a round of its own. */
	if (is_beside_slow_stream(watch))
		return board.event_ms + age_when_read(watch->channel);

	/* Only a cell's bound holds for a chain of any length. */
	return fmax(board.event_ms, EVENT_PERIOD_MS + board.recovery_ms / 2) +
	       board.timing->temp_age;
}

static void go_back(struct watch *watch)
{
	set_input_level(watch->channel, watch->level);
	end_trouble(now_ms() + allowed_ms(watch));
}

static void judge_latency(struct promise *promise, const struct watch *watch, double ms,
			  double limit)
{
	judge(promise, ms <= limit || bit_error_restarted_ring(),
	      "the event of %s took %.0f ms, not %.0f", watch->channel->label, ms, limit);
}

static struct promise *latency_promise(const struct watch *watch)
{
	if (is_muxed(watch))
		return &multiplexed_events_come_in_their_turn;

	return is_beside_slow_stream(watch) ? &a_slow_stream_delays_no_event : &events_come_in_time;
}

static void check_latency(struct watch *watch)
{
	double ms;

	cross(watch);
	ms = await_event(watch);
	if (!is_blaming() && !is_beside_slow_stream(watch))
		worst_ms[is_muxed(watch)] = fmax(worst_ms[is_muxed(watch)], ms);

	judge_latency(latency_promise(watch), watch, ms, allowed_ms(watch));
	if (is_muxed(watch) && num_watches > KINDS)
		judge_latency(&multiplexed_events_come_within_600_ms, watch, ms, MUXED_MS);
	else if (is_muxed(watch))
		judge_latency(&a_lone_multiplexed_event_comes_within_250_ms, watch, ms,
			      LONE_MUXED_MS);
}

/* The second crossing comes just after the input was measured, and so has the longest wait. */
void check_event_latency(void)
{
	/* On a long chain, a scan that a bit error has spoilt takes too long to repeat. */
	bool quieten = pack->chips > USUAL_CHIPS && !cpu_is_busy;
	struct watch *watch;

	if (quieten)
		make_bit_errors(false);
	for (watch = watches; watch < watches + (int)fmin(num_watches, KINDS); watch++) {
		check_latency(watch);
		check_latency(watch);
		go_back(watch);
	}
	if (quieten)
		make_bit_errors(true);
}

/* Just before a fault */
void cross_a_threshold(void)
{
	if (!num_watches)
		return;

	crossed = &watches[pick(num_watches)];
	cross(crossed);
}

/* After the recovery. Nobody has read meanwhile, so the fault's own events may fill the queue. */
void check_crossing(void)
{
	double ms;

	if (!crossed)
		return;

	events_read = 0;
	ms = await_event(crossed);
	if (ms == INFINITY && events_read >= IIO_EVENT_QUEUE)
		judge(&events_outlast_faults,
		      strstr(channel_fault(crossed->channel), crossed->rising ? "over" : "under"),
		      "the queue was full, and %s has no fault", crossed->channel->label);
	else
		judge_latency(is_beside_slow_stream(crossed) ? &a_slow_stream_delays_no_event :
			      &events_outlast_faults, crossed, ms, allowed_ms(crossed));
	go_back(crossed);
	crossed = NULL;
}

void report_events(void)
{
	printf("# events within %.0f ms%s\n", worst_ms[0],
	       board.mux_steps ? text_of(", or %.0f if multiplexed", worst_ms[1]) : "");
}
