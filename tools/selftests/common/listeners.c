// SPDX-License-Identifier: GPL-2.0-only
/* Those who wait for events or poll fault_count are told of all that concerns them. */

#include <fcntl.h>
#include <linux/iio/types.h>
#include <poll.h>
#include <unistd.h>

#include "common.h"

static void expect_change_of(const struct channel *channel, int timeout_ms)
{
	int type, direction;
	double time_ms;

	CHECK(event_next_of_any_type(timeout_ms, &type, &direction, &time_ms) == channel);
	CHECK_EQ(type, IIO_EV_TYPE_CHANGE);
	CHECK_EQ(direction, IIO_EV_DIR_NONE);
}

static void expect_no_event(void)
{
	int type, direction;
	double time_ms;

	CHECK(!event_next_of_any_type(2 * NOTICE_MS, &type, &direction, &time_ms));
}

CASE(a_watched_channel_tells_when_it_loses_and_regains_its_value)
{
	event_arm(far_cell(), "rising", 4200);
	expect_no_event();

	sim_set("reachable", last_chip());
	expect_change_of(far_cell(), NOTICE_MS);
	expect_no_event();
	sim_set("reachable", pack->chips);
	expect_change_of(far_cell(), NOTICE_MS + pack->family->recovery_ms);
	check_reads_true(far_cell());

	event_arm(far_temp(), "rising", 60000);
	expect_no_event();
	file_change(chip_file(last_chip(), "temp2_fault"), "short", "ok");
	expect_change_of(far_temp(), NOTICE_MS);
	expect_no_event();
}

CASE(a_new_listener_learns_of_what_stands_already)
{
	double time_ms;
	bool rising;

	check_reads_true(far_cell());
	event_arm(far_cell(), "rising", 4100);
	channel_set_truth(far_cell(), 4150);
	CHECK(event_next(NOTICE_MS, &rising, &time_ms) == far_cell());
	file_write(event_file(far_cell(), "rising_en"), "1");
	CHECK(event_next(NOTICE_MS, &rising, &time_ms) == far_cell());

	sim_set("reachable", 0);
	expect_change_of(far_cell(), NOTICE_MS);
	file_write(event_file(far_cell(), "rising_en"), "1");
	expect_change_of(far_cell(), NOTICE_MS + pack->family->recovery_ms);
}

CASE(a_chain_that_is_back_leaves_room_for_the_event_of_a_crossing)
{
	double time_ms;
	bool rising;
	int cell;

	for (cell = 0; cell < fmin(pack->chips, 2) * pack->cells; cell++)
		event_arm(pack_cell(cell / pack->cells, 1 + cell % pack->cells), "rising", 4100);
	event_arm(far_cell(), "rising", 4100);
	sim_set("reachable", 0);
	CHECK(!event_next(2 * NOTICE_MS, &rising, &time_ms));

	channel_set_truth(far_cell(), 4150);
	sim_set("reachable", pack->chips);
	pause_ms(NOTICE_MS + 2 * pack->family->recovery_ms);
	CHECK(event_next(0, &rising, &time_ms) == far_cell());
}

CASE(a_new_threshold_is_judged_by_a_new_sample)
{
	device_set("events/in_voltage-voltage_thresh_either_hysteresis",
		   text_of("%.0f", 200 / far_cell()->scale));
	channel_set_truth(far_cell(), 4150);
	check_reads_true(far_cell());
	channel_set_truth(far_cell(), 4050);
	pause_ms(5 + 2 * pack->family->loop_ms);
	event_arm(far_cell(), "rising", 4100);
	CHECK_TEXT(channel_fault(far_cell()), "ok");
	expect_no_event();

	/* Nor does the fault of the old one outlast it, or the lack of one. */
	file_write(event_file(far_cell(), "rising_value"),
		   text_of("%ld", channel_to_code(far_cell(), 4000)));
	CHECK_TEXT(channel_fault(far_cell()), "overvoltage");
	file_write(event_file(far_cell(), "rising_value"),
		   text_of("%ld", channel_to_code(far_cell(), 4100)));
	CHECK_TEXT(channel_fault(far_cell()), "ok");
}

static struct pollfd open_fault_count(void)
{
	struct pollfd change = { open(device_file("fault_count"), O_RDONLY), POLLPRI, 0 };
	char text[8];

	/* The read itself may find something new. */
	do {
		CHECK(pread(change.fd, text, sizeof(text), 0) > 0);
	} while (poll(&change, 1, 20));

	return change;
}

CASE(poll_wakes_when_one_fault_takes_the_place_of_another)
{
	struct pollfd change;

	event_arm(far_cell(), "rising", 3900);
	event_arm(far_cell(), "falling", 3000);
	channel_set_truth(far_cell(), 4000);
	pause_ms(NOTICE_MS);
	change = open_fault_count();

	channel_set_truth(far_cell(), 2900);
	CHECK_EQ(poll(&change, 1, NOTICE_MS), 1);
	CHECK_EQ(counter("fault_count"), 1);
	close(change.fd);
}

CASE(unbinding_wakes_a_poller_even_if_every_channel_is_at_fault)
{
	struct pollfd change;
	double began;

	sim_set("reachable", 0);
	change = open_fault_count();
	file_write_after(1000, text_of("%s/unbind", pack->driver), pack->bus_device);
	began = now_ms();
	CHECK_EQ(poll(&change, 1, 60000), 1);
	CHECK_TIME(now_ms() - began, 1000, 2000);
	file_await_write();
	close(change.fd);

	sim_set("reachable", pack->chips);
	pause_ms(3000);
	CHECK_EQ(pack_bind(), 0);
}

CASE(the_faults_of_a_dead_chain_are_counted_within_a_second)
{
	double began;
	int i;

	check_reads_true(far_cell());
	sim_set("reachable", 0);
	for (i = 0; i < 3; i++) {
		pause_ms(STALE_MS + 3000 * i);
		began = now_ms();
		CHECK_EQ(counter("fault_count"), pack->num_channels);
		CHECK_TIME(now_ms() - began, 0, 1000);
	}
}
