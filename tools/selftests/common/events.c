// SPDX-License-Identifier: GPL-2.0-only
/* Thresholds, their events and the wait on fault_count */

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include "common.h"

static void expect_event(struct channel *channel, double value, bool rising)
{
	double changed = now_ms(), time_ms;
	bool was_rising;

	channel_set_truth(channel, value);
	CHECK(event_next(NOTICE_MS, &was_rising, &time_ms) == channel);
	CHECK_EQ(was_rising, rising);
	/* A sample is dated by its command, and the last cell is taken up to 1 ms after that. */
	CHECK_IN(time_ms, changed - pack->family->age_ms - 1, now_ms());
}

static void expect_silence(struct channel *channel, double value)
{
	double time_ms;
	bool rising;

	channel_set_truth(channel, value);
	CHECK(!event_next(2 * NOTICE_MS, &rising, &time_ms));
}

CASE(events_name_their_channel_and_come_once)
{
	event_arm(far_cell(), "rising", 4200);
	event_arm(near_cell(), "falling", 2800);
	event_arm(far_temp(), "rising", 60000);
	event_arm(far_temp(), "falling", -10000);
	/* Long enough for a chain that nobody watched to be asleep */
	pause_ms(5000);
	expect_silence(far_cell(), 4195);

	expect_event(far_cell(), 4205, true);
	CHECK_TEXT(channel_fault(far_cell()), "overvoltage");
	check_reads_true(far_cell());
	expect_silence(far_cell(), 4300);
	expect_silence(far_cell(), 4000);
	CHECK_TEXT(channel_fault(far_cell()), "ok");
	expect_event(far_cell(), 4205, true);

	expect_event(near_cell(), 2795, false);
	CHECK_TEXT(channel_fault(near_cell()), "undervoltage");
	expect_event(far_temp(), 60500, true);
	CHECK_TEXT(channel_fault(far_temp()), "overtemp");
	expect_event(far_temp(), -10500, false);
	CHECK_TEXT(channel_fault(far_temp()), "undertemp");
	CHECK_EQ(counter("fault_count"), 3);
}

CASE(hysteresis_holds_a_fault)
{
	check_reads_true(far_cell());
	device_set("events/in_voltage-voltage_thresh_either_hysteresis",
		   text_of("%.0f", 50 / far_cell()->scale));
	event_arm(far_cell(), "rising", 4200);
	expect_event(far_cell(), 4210, true);
	expect_silence(far_cell(), 4160);
	CHECK_TEXT(channel_fault(far_cell()), "overvoltage");
	expect_silence(far_cell(), 4210);
	expect_silence(far_cell(), 4140);
	expect_event(far_cell(), 4210, true);
}

CASE(a_disabled_event_is_silent_and_a_standing_fault_is_told_on_enabling)
{
	double time_ms;
	bool rising;

	event_arm(far_cell(), "rising", 4200);
	file_write(event_file(far_cell(), "rising_en"), "0");
	expect_silence(far_cell(), 4300);
	CHECK_TEXT(channel_fault(far_cell()), "overvoltage");
	file_write(event_file(far_cell(), "rising_en"), "1");
	CHECK(event_next(NOTICE_MS, &rising, &time_ms) == far_cell());
}

CASE(fault_count_can_be_waited_on)
{
	struct pollfd change = { .events = POLLPRI };
	char text[8];

	event_arm(far_cell(), "falling", 3000);
	change.fd = open(device_file("fault_count"), O_RDONLY);
	CHECK_EQ(counter("fault_count"), 0);
	pause_ms(10);
	CHECK_EQ(read(change.fd, text, sizeof(text)), 2);
	CHECK_EQ(poll(&change, 1, 2000), 0);

	channel_set_truth(far_cell(), 2900);
	CHECK_EQ(poll(&change, 1, NOTICE_MS), 1);
	CHECK_EQ(pread(change.fd, text, sizeof(text), 0), 2);
	CHECK_EQ(text[0], '1');
	close(change.fd);
}
