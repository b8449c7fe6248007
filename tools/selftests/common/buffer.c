// SPDX-License-Identifier: GPL-2.0-only
/* Pace, timestamps and losses of the buffer */

#include <stdlib.h>

#include "common.h"

#define RAMP_MV		400
#define RAMP_MS		2000

static struct stream stream;

CASE(scans_keep_their_period)
{
	double first, dropped = counter("scans_dropped");
	double error_ms = pack->family->loop_ms ? 2 : 0.8;
	int scan;

	stream_cells(&stream, "12.5");
	CHECK_EQ(counter("sampling_frequency"), 12.5);
	check_streams_true(&stream, 2);
	first = stream.time_ms;
	for (scan = 1; scan <= 40; scan++) {
		check_streams_true(&stream, 1);
		CHECK_TIME(stream.time_ms - first - 80 * scan, -error_ms, error_ms);
	}
	CHECK_TIME(now_ms() - stream.time_ms, 0, 80);
	CHECK_IN(counter("scans_dropped") - dropped, 0, pack->late_ms / 80);
}

CASE(a_stream_that_wakes_the_chain_loses_no_scan_to_that)
{
	double dropped = counter("scans_dropped");

	need_exact_timestamps();
	stream_cells(&stream, "100");
	pause_ms(500);
	CHECK_EQ(counter("scans_dropped"), dropped);
}

CASE(a_slow_stream_lets_the_chain_sleep_between_scans)
{
	double first;

	stream_cells(&stream, "0.2");
	check_streams_true(&stream, 1);
	CHECK(stream_next(&stream, 6000));
	first = stream.time_ms;
	channel_set_truth(far_cell(), 3456.7);
	CHECK(stream_next(&stream, 6000));
	CHECK_TIME(stream.time_ms - first, 4950, 5050);
	CHECK_NEAR(stream.values[1], 3456.7, channel_tolerance(far_cell()));
}

/* The emulator's moving input, at a time */
static double ramp_mv(double time_ms)
{
	double phase = fmod(time_ms, RAMP_MS);

	return 2 * RAMP_MV * fmin(phase, RAMP_MS - phase) / RAMP_MS;
}

CASE(at_full_speed_every_scan_is_a_new_conversion)
{
	double slope = 2.0 * RAMP_MV / RAMP_MS, period_ms, first, dropped;
	int scan, i;

	need_exact_timestamps();
	sim_set("motion_period_us", RAMP_MS * 1000);
	sim_set("motion_uv", RAMP_MV * 1000);
	dropped = counter("scans_dropped");
	stream_cells(&stream, "100000");
	pause_ms(1000);
	period_ms = 1000 / counter("sampling_frequency");
	stream_drain(&stream);
	CHECK(stream_next(&stream, 1000));
	first = stream.time_ms;

	for (scan = 0; scan < 50; scan++) {
		CHECK(stream_next(&stream, 1000));
		for (i = 0; i < stream.count; i++) {
			double moved = stream.values[i] - stream.truths[i];
			double early = ramp_mv(stream.time_ms);
			double late = ramp_mv(stream.time_ms + 0.8 * period_ms);
			double error = channel_tolerance(stream.channels[i]) +
				       (0.1 + pack->family->jitter_ms) * slope;

			/* Converted within this scan, which may span a corner of the ramp */
			if (fabs(late - early) < 0.79 * period_ms * slope)
				error += period_ms * slope;
			test_context("%s", stream.channels[i]->label);
			CHECK_IN(moved, fmin(early, late) - error, fmax(early, late) + error);
		}
	}
	CHECK_EQ(counter("scans_dropped"), dropped);

	/* What the attribute says is what the stream does, over several of a driver's checks. */
	first = stream.time_ms;
	for (scan = 0, period_ms = 0; stream.time_ms - first < 5000; scan++) {
		CHECK(stream_next(&stream, 1000));
		period_ms += 1000 / counter("sampling_frequency");
	}
	CHECK_NEAR((stream.time_ms - first) / scan, period_ms / scan, period_ms / scan / 100);
}

/* A sample may be a scan and a short stall away from its timestamp, but not a long one. */
static void check_dated_rightly(void)
{
	double slope = 2.0 * RAMP_MV / RAMP_MS, last = stream.time_ms;

	while (stream_next(&stream, 0)) {
		CHECK(stream.time_ms > last);
		last = stream.time_ms;
		if (!isnan(stream.values[0]))
			CHECK_NEAR(stream.values[0] - stream.truths[0], ramp_mv(last),
				   (35 + 2 * pack->family->loop_ms) * slope);
	}
}

static void stream_ramp(const char *rate)
{
	need_exact_timestamps();
	stream.count = 0;
	stream.time_ms = 0;
	stream_add(&stream, far_cell());
	stream_add(&stream, far_temp());
	sim_set("motion_period_us", RAMP_MS * 1000);
	sim_set("motion_uv", RAMP_MV * 1000);
	device_set("bad_sample_policy", "mark");
	file_change(device_file("sampling_frequency"), rate, "100");
	stream_start(&stream, 4096);
}

CASE(a_stall_at_any_point_of_a_scan_misdates_no_sample)
{
	int i;

	stream_ramp("10");
	for (i = 0; i < 24; i++) {
		test_context("stall %d", i);
		/* From the end of the next scan back to before its start */
		CHECK(stream_next(&stream, 1000));
		pause_ms(100 - 0.08 * i * i);
		sim_set(i % 3 ? "stall_us" : "late_us", 430000);
		pause_ms(800);
		check_dated_rightly();
	}
}

/* The chips have been told to convert, but the host learns that only much later. */
CASE(a_stall_after_the_first_message_of_a_scan_misdates_no_sample)
{
	int i;

	stream_ramp("2");
	for (i = 0; i < 4; i++) {
		CHECK(stream_next(&stream, 1000));
		pause_ms(200);
		sim_set("late_us", 430000);
		pause_ms(1500);
		check_dated_rightly();
	}
}

CASE(a_stall_in_a_read_gives_no_old_value)
{
	check_stalled_read_is_new(far_cell());
	check_stalled_read_is_new(far_temp());
}

CASE(overruns_are_counted)
{
	double scans = counter("scans"), dropped = counter("scans_dropped");
	int kept;

	stream.count = 0;
	stream_add(&stream, far_cell());
	file_change(device_file("sampling_frequency"), "10", "100");
	stream_start(&stream, 8);
	pause_ms(2950);
	kept = stream_drain(&stream);
	CHECK_EQ(kept, 8);
	/* A scan that waits for the chip's loop may be under way, or a late host miss one. */
	CHECK_NEAR(counter("scans_dropped") - dropped, counter("scans") - scans - kept,
		   !!pack->family->loop_ms + pack->late_ms / 100);
	CHECK_IN(counter("scans_dropped") - dropped, 20, 22);
}

CASE(sysfs_works_while_streaming)
{
	stream_cells(&stream, "100000");
	channel_set_truth(far_temp(), 41230);
	pause_ms(NOTICE_MS);
	check_reads_true(far_temp());
	check_reads_true(far_cell());
	check_reads_true(pack_find(0, "die", 0));
	check_streams_true(&stream, 5);
}

CASE(bad_samples_are_dropped_or_marked)
{
	double dropped;

	stream.count = 0;
	stream_add(&stream, near_cell());
	stream_add(&stream, far_temp());
	file_change(device_file("sampling_frequency"), "10", "100");
	stream_start(&stream, 256);
	check_streams_true(&stream, 2);

	file_change(chip_file(last_chip(), "temp2_fault"), "open", "ok");
	pause_ms(NOTICE_MS);
	stream_drain(&stream);
	dropped = counter("scans_dropped");
	CHECK(!stream_next(&stream, 1000));
	CHECK_NEAR(counter("scans_dropped") - dropped, 10, 1);

	device_set("bad_sample_policy", "mark");
	CHECK(stream_next(&stream, 1000));
	CHECK_NEAR(stream.values[0], stream.truths[0], channel_tolerance(near_cell()));
	CHECK(isnan(stream.values[1]));
}

CASE(an_attached_trigger_sets_the_pace)
{
	double first;

	attach_timer_trigger(device_file(""), "5");
	stream_cells(&stream, "100");
	check_streams_true(&stream, 2);
	first = stream.time_ms;
	check_streams_true(&stream, 10);
	CHECK_TIME(stream.time_ms - first, 1980, 2020);
}

CASE(every_trigger_gives_a_scan_or_is_counted_as_lost)
{
	static const char *const rates[] = { "10", "2000" };
	double dropped, began, least_ms, most_ms;
	int i, scans;

	for (i = 0; i < ARRAY_SIZE(rates); i++) {
		test_context("%s Hz", rates[i]);
		attach_timer_trigger(device_file(""), rates[i]);
		dropped = counter("scans_dropped");
		stream_cells(&stream, "100");
		began = now_ms();
		pause_ms(300);
		sim_set("stall_us", 500000);
		pause_ms(750);
		/* The triggers end at some time within the write. */
		least_ms = now_ms() - began - 1000.0 / atoi(rates[i]) - pack->late_ms;
		file_write(device_file("buffer/enable"), "0");
		most_ms = now_ms() - began + 1000.0 / atoi(rates[i]) + pack->late_ms;
		scans = stream_drain(&stream);
		CHECK(scans >= 3);
		CHECK_IN((scans + counter("scans_dropped") - dropped) * 1000 / atoi(rates[i]),
			 least_ms, most_ms);
	}
}

CASE(a_rare_trigger_gives_samples_of_its_own_time)
{
	int i;

	attach_timer_trigger(device_file(""), "0.05");
	stream.count = 0;
	stream_add(&stream, far_cell());
	stream_add(&stream, far_temp());
	stream_start(&stream, 16);
	for (i = 1; i <= 3; i++) {
		pause_ms(10000);
		channel_set_truth(far_temp(), 30000 + 5000 * i);
		CHECK(stream_next(&stream, 12000));
		CHECK_NEAR(stream.values[1], 30000 + 5000 * i, channel_tolerance(far_temp()));
	}
}

CASE(a_stream_that_nobody_reads_lets_the_chain_sleep)
{
	double scans, began, dropped = counter("scans_dropped");
	int got;

	stream.count = 0;
	stream_add(&stream, far_cell());
	file_change(device_file("sampling_frequency"), "10", "100");
	stream_start(&stream, 8);
	began = now_ms();
	pause_ms(7000);
	scans = counter("scans");
	pause_ms(10000);
	CHECK_EQ(counter("scans"), scans);

	channel_set_truth(far_cell(), 3456.7);
	got = stream_drain(&stream);
	for (; now_ms() - stream.time_ms > NOTICE_MS; got++)
		CHECK(stream_next(&stream, 3000));
	CHECK_NEAR(stream.values[0], 3456.7, channel_tolerance(far_cell()));

	/* No period has gone missing meanwhile. */
	pause_ms(NOTICE_MS);
	file_write(device_file("buffer/enable"), "0");
	CHECK_NEAR(got + stream_drain(&stream) + counter("scans_dropped") - dropped,
		   (now_ms() - began) / 100, 1 + pack->late_ms / 100);
}
