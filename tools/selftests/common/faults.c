// SPDX-License-Identifier: GPL-2.0-only
/* Faults of the link and the chips, system suspend and unbinding */

#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "common.h"

static struct stream stream;

CASE(chips_before_a_cut_go_on_and_the_rest_come_back)
{
	int reached = pack->chips * 5 / 8, healthy = pack->survives_cut ? reached : 0, chip;
	static const int lengths_ms[] = { 300, 10000 };
	int i;

	for (i = 0; i < ARRAY_SIZE(lengths_ms); i++) {
		check_reads_true(far_cell());
		sim_set("reachable", reached);
		pause_ms(STALE_MS);
		for (chip = 0; chip < pack->chips; chip++) {
			if (chip < healthy)
				check_reads_true(pack_cell(chip, 3));
			else
				check_has_no_value(pack_cell(chip, 3), "no_data");
		}
		check_has_no_value(far_temp(), "no_data");
		CHECK_EQ(counter("chips_responding"), healthy);
		CHECK_EQ(counter("fault_count"),
			 (pack->chips - healthy) * pack->num_channels / pack->chips);

		pause_ms(lengths_ms[i]);
		channel_set_truth(far_cell(), 3000 + i);
		sim_set("reachable", pack->chips);
		pause_ms(STALE_MS);
		check_reads_true(far_cell());
		CHECK_EQ(counter("fault_count"), 0);
	}
	CHECK(kernel_log_has(text_of("no data from chip %d", healthy)));
}

CASE(a_marked_stream_keeps_the_healthy_part)
{
	if (pack->chips == 1 || !pack->survives_cut)
		test_skip("no chip is left after a cut");

	device_set("bad_sample_policy", "mark");
	stream_cells(&stream, "10");
	sim_set("reachable", 1);
	pause_ms(3000);
	stream_drain(&stream);
	CHECK(stream_next(&stream, 150));
	CHECK_NEAR(stream.values[0], stream.truths[0], channel_tolerance(near_cell()));
	CHECK(isnan(stream.values[1]));
}

/* The input changes during the fault, so a stale sample shows. */
static void check_stream_outlives(const char *file, const char *fault, const char *mended, int ms)
{
	double end;

	test_context("%s %s for %d ms", file, fault, ms);
	file_change(sim_file(file), fault, mended);
	pause_ms(60);
	stream_drain(&stream);
	stream.truths[1] += 10;
	channel_set_truth(far_cell(), stream.truths[1]);
	CHECK(!stream_next(&stream, ms));

	file_write(sim_file(file), mended);
	end = now_ms();
	check_streams_true(&stream, 1);
	CHECK_TIME(now_ms() - end, 0, pack->family->recovery_ms + 50 + 3 * pack->chips);
	check_streams_true(&stream, 2);
}

CASE(a_stream_and_its_events_outlive_a_dead_link)
{
	double time_ms, errors = counter("crc_errors") + counter("timeouts");
	const char *rate = pack->family->loop_ms ? "10" : "20";
	bool rising;

	event_arm(near_cell(), "rising", 4200);
	stream_cells(&stream, rate);
	check_streams_true(&stream, 2);

	check_stream_outlives("miso_stuck", "low", "off", 300);
	/* On I2C a stuck line fails the transfer before there is anything to check. */
	CHECK(counter("crc_errors") + counter("timeouts") > errors ||
	      strstr(pack->bus_path, "i2c"));
	check_stream_outlives("miso_stuck", "high", "off", 300);
	check_stream_outlives("bus_errors", "1000000", "0", 300);
	check_stream_outlives("reachable", "0", text_of("%d", pack->chips), 3000);

	CHECK_EQ(counter("sampling_frequency"), atoi(rate));
	CHECK(!event_next(0, &rising, &time_ms));
	channel_set_truth(near_cell(), 4300);
	CHECK(event_next(NOTICE_MS, &rising, &time_ms) == near_cell());
}

CASE(a_reset_chip_is_configured_again)
{
	double recoveries = counter("recoveries");

	stream_cells(&stream, "20");
	check_streams_true(&stream, 2);
	file_write(chip_file(pack->chips / 2, "reset"), "1");
	check_streams_true(&stream, 10);
	CHECK_IN(counter("recoveries") - recoveries, 1, 2);
	check_reads_true(pack_find(pack->chips / 2, "temp", 1));
}

CASE(a_stalled_host_loses_scans_and_counts_them)
{
	static const int stalls_ms[] = { 1, 5, 500, 2000, 5000 };
	double dropped, first;
	int i, got;

	stream_cells(&stream, "10");
	for (i = 0; i < ARRAY_SIZE(stalls_ms); i++) {
		test_context("%d ms", stalls_ms[i]);
		check_streams_true(&stream, 2);
		first = stream.time_ms;
		dropped = counter("scans_dropped");
		sim_set("stall_us", stalls_ms[i] * 1000);
		pause_ms(stalls_ms[i] + 500);
		for (got = 0; now_ms() - stream.time_ms > 100 + pack->family->loop_ms; got++)
			check_streams_true(&stream, 1);
		/* The first scan after a stall is late; the next is back on the grid. */
		check_streams_true(&stream, 1);
		got++;
		CHECK_NEAR(got + counter("scans_dropped") - dropped, (stream.time_ms - first) / 100,
			   0.1);
	}
}

CASE(bit_errors_give_no_wrong_number)
{
	const char *bus = file_try_read(chip_file(0, "bus"));
	/* Without a CRC the driver can only read twice, which the same error twice would defeat. */
	bool unchecked = bus && !strstr(bus, "crc");
	double errors = counter("crc_errors");

	sim_set("seed", 6813);
	sim_set("bit_error_ppb", (unchecked ? 100000 : 1000000) / pack->chips);
	stream_cells(&stream, "100000");
	check_streams_true(&stream, 100);
	CHECK(counter("crc_errors") > errors || unchecked);
}

CASE(suspend_opens_the_switches_and_the_stream_goes_on)
{
	double closed, before, opened, time_ms;
	bool rising;

	if (!access("/sys/module/9p", F_OK))
		test_skip("a 9p root does not outlive a suspend");

	event_arm(near_cell(), "rising", 4200);
	stream_cells(&stream, "20");
	CHECK_EQ(balance(far_cell(), 600), 0);
	let_switches_follow();
	switch_history(far_cell(), &before, &opened);

	file_write("/sys/class/rtc/rtc0/wakealarm", "+20");
	file_write("/sys/power/state", "mem");
	/* Opened by the driver: the watchdog would have taken longer. */
	let_switches_follow();
	switch_history(far_cell(), &closed, &opened);
	CHECK_IN(closed - before, 0, 200 + pack->family->switch_delay_ms);
	CHECK_EQ(file_number(channel_file(far_cell(), "balance_switch_en")), 0);

	stream_drain(&stream);
	check_streams_true(&stream, 3);
	CHECK_EQ(closed_switches(last_chip()), 0);
	channel_set_truth(near_cell(), 4300);
	CHECK(event_next(NOTICE_MS, &rising, &time_ms) == near_cell());
}

CASE(unbinding_while_streaming_opens_the_switches)
{
	double frames;
	char byte;
	int reader;

	event_arm(near_cell(), "rising", 4200);
	stream_cells(&stream, "100000");
	CHECK_EQ(balance(far_cell(), 600), 0);
	let_switches_follow();
	check_streams_true(&stream, 3);

	reader = dup(pack->devices[0].fd);
	pack_unbind();
	let_switches_follow();
	CHECK_EQ(file_number(chip_file(last_chip(), "switches")), 0);
	CHECK(read(reader, &byte, 1) < 0 && errno == ENODEV);
	frames = file_number(sim_file("frames"));
	pause_ms(500);
	CHECK_EQ(file_number(sim_file("frames")), frames);
	close(reader);

	CHECK_EQ(pack_bind(), 0);
	check_reads_true(far_cell());
}
