// SPDX-License-Identifier: GPL-2.0-only
/*
 * demands_test RATE [CASE]
 *
 * Events, streams, triggers, discharges, tests and readers side by side. The chain must
 * have the time for a stream at RATE beside the events. Run in virtual time.
 */

#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "stream.h"

#define CELL_MS		150
#define MUXED_MS	600
#define LONE_MUXED_MS	250
/* Longer than the time between two wire tests */
#define RUN_MS		10000

static struct stream stream;
static const char *rate;
static int sensors;

static struct channel *far_temp(int number)
{
	return pack_find(pack->chips - 1, "temp", number);
}

/* The helpers of lib/ are not for a second thread. */
static struct user {
	pthread_t thread;
	atomic_bool stop;
	int fd;
	const char *text;	/* to write; NULL to read */
	int successes;
} reader, diagnoser;

static void *use_again_and_again(void *data)
{
	struct user *user = data;
	char text[16];

	while (!user->stop) {
		if (user->text)
			user->successes += pwrite(user->fd, user->text, strlen(user->text), 0) > 0;
		else
			user->successes += pread(user->fd, text, sizeof(text), 0) > 0;
		pause_ms(user->text ? 1000 : 1);
	}

	return NULL;
}

static void start_user(struct user *user, const char *file, const char *text)
{
	*user = (struct user){ .text = text };
	user->fd = open(device_file(file), text ? O_WRONLY : O_RDONLY);
	CHECK_EQ(pthread_create(&user->thread, NULL, use_again_and_again, user), 0);
}

static int stop_user(struct user *user)
{
	if (!user->thread)
		return 0;

	user->stop = true;
	pthread_join(user->thread, NULL);
	close(user->fd);
	user->thread = 0;

	return user->successes;
}

static void start_stream(const char *its_rate)
{
	int i;

	stream.count = 0;
	for (i = 1; i <= pack->cells; i++)
		stream_add(&stream, pack_cell(0, i));
	for (i = 1; i <= sensors; i++)
		stream_add(&stream, far_temp(i));
	file_change(device_file("sampling_frequency"), its_rate, "100");
	stream_start(&stream, 16384);
}

static void arm(int count)
{
	event_arm(pack_cell(pack->chips - 1, 2), "rising", 4000);
	while (count)
		event_arm(far_temp(count--), "rising", 90000);
}

/* It crosses just after it was measured, and so has the longest wait. */
static double latency_ms(struct channel *channel, double value, int bound_ms)
{
	double usual = channel_truth(channel), began = now_ms(), time_ms;
	bool rising;

	test_context("%s at %.0f ms", channel->label, began);
	channel_set_truth(channel, value);
	CHECK(event_next(5000, &rising, &time_ms) == channel);
	began = now_ms() - began;
	CHECK_IN(began, 0, bound_ms);
	channel_set_truth(channel, usual);

	return began;
}

static void check_bounds(int armed_sensors)
{
	int sensor_ms = armed_sensors == 1 ? LONE_MUXED_MS : MUXED_MS;
	double end = now_ms() + 2 * RUN_MS, worst[2] = { };

	while (now_ms() < end) {
		worst[0] = fmax(worst[0], latency_ms(pack_cell(pack->chips - 1, 2), 4100, CELL_MS));
		pause_ms(CELL_MS + 100 * drand48());
		if (drand48() < 0.25) {
			struct channel *sensor = far_temp(1 + lrand48() % armed_sensors);

			worst[1] = fmax(worst[1], latency_ms(sensor, 95000, sensor_ms));
			pause_ms(sensor_ms);
		}
	}
	printf("# a cell's event took up to %.0f ms, a sensor's %.0f\n", worst[0], worst[1]);
}

CASE(events_keep_their_bounds_alone)
{
	arm(sensors);
	check_bounds(sensors);
}

CASE(a_lone_sensor_keeps_its_bound_beside_a_slow_stream_of_all)
{
	arm(1);
	start_stream("5.1");
	check_bounds(1);
}

CASE(events_keep_their_bounds_beside_a_stream_of_long_scans)
{
	arm(sensors);
	device_set("mux_steps_per_scan", "32");
	start_stream("100000");
	check_bounds(sensors);
}

CASE(events_keep_their_bounds_whatever_else_runs)
{
	arm(sensors);
	start_stream("100000");
	CHECK_EQ(balance(pack_cell(0, 5), 600), 0);
	start_user(&reader, "fault_count", NULL);
	start_user(&diagnoser, "diagnose", "all");
	check_bounds(sensors);

	/* And nobody has starved. */
	CHECK(stop_user(&reader) >= 3);
	CHECK(stop_user(&diagnoser) >= 1);
	CHECK(stream_drain(&stream) > 2 * RUN_MS / 500);
	CHECK_EQ(file_number(channel_file(pack_cell(0, 5), "balance_switch_en")), 1);
}

static void check_stream_loses_nothing(double hz)
{
	double dropped;

	/* The first scan wakes the chain and waits for every input, which may take some periods. */
	pause_ms(CELL_MS);
	dropped = file_number(device_file("scans_dropped"));
	stream_drain(&stream);
	pause_ms(RUN_MS);
	CHECK_EQ(file_number(device_file("scans_dropped")), dropped);
	CHECK_NEAR(stream_drain(&stream), hz * RUN_MS / 1000, 1);
}

CASE(a_stream_keeps_its_rate_beside_events_and_a_reader)
{
	start_stream(rate);
	arm(sensors);
	start_user(&reader, "fault_count", NULL);
	check_stream_loses_nothing(atof(rate));
	CHECK(stop_user(&reader) >= 3);
}

CASE(a_trigger_keeps_its_rate_beside_events_and_a_reader)
{
	attach_timer_trigger(device_file(""), rate);
	start_stream("100");
	arm(sensors);
	start_user(&reader, "fault_count", NULL);
	check_stream_loses_nothing(atof(rate));
	CHECK(stop_user(&reader) >= 3);
}

CASE(a_reader_does_not_even_delay_a_stream_with_time_to_spare)
{
	double last;
	int scan;

	start_stream("10");
	start_user(&reader, "fault_count", NULL);
	CHECK(stream_next(&stream, 200) && stream_next(&stream, 200));
	for (scan = 0; scan < 50; scan++) {
		last = stream.time_ms;
		CHECK(stream_next(&stream, 200));
		/* A scan varies by a wake-up and a read of its own. Another pass takes longer. */
		CHECK_NEAR(stream.time_ms - last, 100, 1 + 0.03 * pack->chips);
	}
}

CASE(a_triggered_scan_has_every_sensor_as_it_is_now)
{
	int round, i;

	attach_timer_trigger(device_file(""), "1");
	arm(1);
	start_stream("100");
	CHECK(stream_next(&stream, 2000));
	for (round = 1; round <= 3; round++) {
		for (i = 1; i <= sensors; i++)
			channel_set_truth(far_temp(i), 20000 + 10000 * round + 200 * i);
		CHECK(stream_next(&stream, 2000));
		for (i = 1; i <= sensors; i++)
			CHECK_NEAR(stream.values[pack->cells + i - 1],
				   20000 + 10000 * round + 200 * i, 100);
	}
}

static void finish_case(void)
{
	stop_user(&reader);
	stop_user(&diagnoser);
	pack_finish_case();
}

int main(int argc, char **argv)
{
	if (argc < 2)
		FAIL("usage: demands_test RATE [CASE]");

	rate = argv[1];
	pack_use(0);
	while (far_temp(sensors + 1))
		sensors++;

	return tests_run(argc - 1, argv + 1, finish_case);
}
