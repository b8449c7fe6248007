// SPDX-License-Identifier: GPL-2.0-only
/* The balancing rules, judged by the switches that are physically closed */

#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "common.h"

static struct stream stream;

static double is_on(const struct channel *cell)
{
	return file_number(channel_file(cell, "balance_switch_en"));
}

static void check_only_closed(const struct channel *cell)
{
	int chip;

	for (chip = 0; chip < pack->chips; chip++)
		CHECK_EQ(closed_switches(chip), cell && chip == cell->chip ? switch_bit(cell) : 0);
}

static void check_ended(const struct channel *cell)
{
	CHECK_EQ(closed_switches(cell->chip), 0);
	/* A slow switch is shown open only once the driver has seen it follow. */
	pause_ms(pack->family->switch_delay_ms / 2);
	CHECK_EQ(is_on(cell), 0);
}

CASE(the_named_switch_closes_and_no_other)
{
	CHECK_EQ(file_number(channel_file(near_cell(), "balance_switch_timer")), 60);
	CHECK_EQ(balance(near_cell(), 60), 0);
	/* The write returns with the switch closed, unless the chip is slow to follow. */
	let_switches_follow();
	CHECK_EQ(file_number(chip_file(0, "switches")), switch_bit(near_cell()));
	check_only_closed(near_cell());
	CHECK_EQ(is_on(near_cell()), 1);
	CHECK_TEXT(file_read(device_file("balance_cells")), "1");

	file_write(device_file("balance_cells"), text_of("%d", pack->chips * pack->cells - 1));
	check_only_closed(far_cell());
	CHECK_EQ(is_on(near_cell()), 0);

	file_write(channel_file(far_cell(), "balance_switch_en"), "0");
	check_ended(far_cell());
}

CASE(only_digits_and_ranges_start_a_discharge)
{
	static const char *const lists[] = {
		"N", "all", "0-N", "0-7:1/2", "0x1", "1;2", "+1", "-1", "3-1", "1\n2", "yes",
	};
	int i;

	for (i = 0; i < ARRAY_SIZE(lists); i++) {
		test_context("%s", lists[i]);
		CHECK_EQ(file_try_write(device_file("balance_cells"), lists[i]), -EINVAL);
	}
	check_only_closed(NULL);

	file_write(device_file("balance_cells"), "0,2-2, 4\n");
	CHECK_EQ(closed_switches(0), 0x15);
}

CASE(a_discharge_ends_at_its_deadline_unless_renewed)
{
	double closed, before, opened, near_end, far_end;
	int delay_ms = pack->family->switch_delay_ms;

	switch_history(near_cell(), &before, &opened);
	CHECK_EQ(balance(near_cell(), 4), 0);
	near_end = now_ms() + 4000;
	CHECK_EQ(balance(far_cell(), 4), 0);
	pause_ms(3000 - delay_ms);
	CHECK_EQ(balance(far_cell(), 4), 0);
	far_end = now_ms() + 4000;
	pause_ms(5000);

	switch_history(near_cell(), &closed, &opened);
	CHECK_TIME(opened, near_end - 150 - delay_ms, near_end);
	CHECK_TIME(closed - before, 3200 - 2 * delay_ms, 4000);
	switch_history(far_cell(), &closed, &opened);
	CHECK_TIME(opened, far_end - 150 - delay_ms, far_end);
	check_ended(near_cell());
	check_ended(far_cell());
}

CASE(a_duty_cycle_needs_the_host_and_keeps_the_deadline)
{
	/* Slow switches have a period of ten seconds, not one. */
	int slow = pack->family->switch_delay_ms ? 10 : 1;
	double closed, before, opened, end;

	CHECK_EQ(file_try_write(channel_file(far_cell(), "balance_switch_duty"), "0"), -EINVAL);
	CHECK_EQ(file_try_write(channel_file(far_cell(), "balance_switch_duty"), "35"), -EINVAL);
	file_change(channel_file(far_cell(), "balance_switch_duty"), "30", NULL);
	switch_history(far_cell(), &before, &opened);
	CHECK_EQ(balance(far_cell(), 10 * slow), 0);
	end = now_ms() + 10000 * slow;
	pause_ms(12000 * slow);
	switch_history(far_cell(), &closed, &opened);
	CHECK_TIME((closed - before) / slow, 2500, 3150);
	CHECK_TIME(opened, end - (slow > 1 ? 8200 : 800), end);

	CHECK_EQ(balance(far_cell(), 600), 0);
	pause_ms(1000);
	sim_set("reachable", 0);
	end = now_ms() + pack->watchdog_ms;
	pause_ms(70000);
	switch_history(far_cell(), &closed, &opened);
	CHECK_TIME(opened, 0, end);
	check_ended(far_cell());
}

CASE(no_cell_is_discharged_under_the_floor)
{
	channel_set_truth(far_cell(), 2490);
	CHECK_EQ(balance(far_cell(), 60), -ERANGE);
	/* A list with that cell in it starts none of the others. */
	CHECK_EQ(file_try_write(device_file("balance_cells"),
				text_of("1,%d", pack->chips * pack->cells - 1)), -ERANGE);
	CHECK_EQ(closed_switches(0) | closed_switches(last_chip()), 0);

	channel_set_truth(far_cell(), 2510);
	pause_ms(STALE_MS);
	CHECK_EQ(balance(far_cell(), 60), 0);
	CHECK_EQ(balance(near_cell(), 60), 0);
	pause_ms(1000);
	CHECK_EQ(is_on(far_cell()), 1);

	channel_set_truth(far_cell(), 2490);
	pause_ms(NOTICE_MS);
	check_only_closed(near_cell());
	let_switches_follow();
	CHECK_EQ(is_on(far_cell()), 0);
}

CASE(a_hot_chip_does_not_balance)
{
	CHECK_EQ(balance(far_cell(), 60), 0);
	channel_set_truth(pack_find(last_chip(), "die", 0), 101000);
	pause_ms(NOTICE_MS);
	check_ended(far_cell());
	CHECK_EQ(balance(far_cell(), 60), -ERANGE);
	if (pack->chips > 1)
		CHECK_EQ(balance(near_cell(), 60), 0);
}

CASE(a_thermistor_counts_from_when_it_is_given_a_limit)
{
	channel_set_truth(far_temp(), 50000);
	CHECK_EQ(balance(far_cell(), 60), 0);
	pause_ms(4000);
	file_change(event_file(far_temp(), "rising_value"), "5100", NULL);
	pause_ms(4000);
	check_only_closed(far_cell());

	channel_set_truth(far_temp(), 52000);
	pause_ms(NOTICE_MS + pack->family->age_ms);
	check_ended(far_cell());
	CHECK_EQ(balance(far_cell(), 60), -ERANGE);
}

CASE(balancing_bends_no_reading_and_keeps_half_the_time)
{
	struct channel *cell = pack_cell(pack->chips / 2, 5);
	double before, closed, opened;

	CHECK_EQ(balance(cell, 60), 0);
	let_switches_follow();
	pause_ms(STALE_MS);
	check_reads_true(cell);
	check_reads_true(pack_cell(cell->chip, 6));

	stream_cells(&stream, "100000");
	switch_history(cell, &before, &opened);
	pause_ms(1000);
	switch_history(cell, &closed, &opened);
	CHECK_TIME(closed - before, 490, 1001);
	check_streams_true(&stream, 20);
}

CASE(a_frozen_host_leaves_it_to_the_watchdog)
{
	double closed, opened, frozen;

	CHECK_EQ(balance(far_cell(), 600), 0);
	let_switches_follow();
	sim_set("stall_us", (pack->watchdog_ms + 3000) * 1000L);
	frozen = now_ms();
	pause_ms(pack->watchdog_ms + 100);
	CHECK_EQ(closed_switches(last_chip()), 0);
	switch_history(far_cell(), &closed, &opened);
	CHECK_TIME(opened - frozen, 0, pack->watchdog_ms + 1);

	/* Nothing vouched for the cell meanwhile, so it does not start again. */
	pause_ms(5000);
	check_ended(far_cell());
	check_reads_true(far_cell());
}

CASE(a_cut_cable_ends_the_discharge_behind_it)
{
	CHECK_EQ(balance(far_cell(), 600), 0);
	let_switches_follow();
	sim_set("reachable", last_chip());
	pause_ms(pack->watchdog_ms + 100);
	CHECK_EQ(closed_switches(last_chip()), 0);
	/* The driver cannot know just when the cable broke. */
	pause_ms(2 * NOTICE_MS);
	check_ended(far_cell());
	CHECK_EQ(balance(far_cell(), 600), -EIO);

	sim_set("reachable", pack->chips);
	pause_ms(2000);
	check_reads_true(far_cell());
	check_ended(far_cell());
}

CASE(a_discharge_that_a_watchdog_has_ended_can_be_started_again)
{
	CHECK_EQ(balance(far_cell(), 600), 0);
	let_switches_follow();
	sim_set("reachable", 0);
	pause_ms(pack->watchdog_ms + 1000);
	sim_set("reachable", pack->chips);

	CHECK_EQ(balance(far_cell(), 600), 0);
	check_only_closed(far_cell());
}

/* Mended before the watchdog, the chip still holds its switch and is being fed again. */
CASE(a_short_cut_leaves_no_switch_closed_unseen)
{
	CHECK_EQ(balance(far_cell(), 600), 0);
	let_switches_follow();
	stream_cells(&stream, "10");
	sim_set("reachable", last_chip());
	pause_ms(NOTICE_MS);
	CHECK_EQ(is_on(far_cell()), 1);
	stream_drain(&stream);

	sim_set("reachable", pack->chips);
	check_streams_true(&stream, 3);
	check_ended(far_cell());
}

CASE(a_stop_succeeds_only_once_it_is_confirmed)
{
	CHECK_EQ(balance(far_cell(), 600), 0);
	let_switches_follow();
	sim_set("bus_errors", 1000000);
	CHECK_EQ(file_try_write(channel_file(far_cell(), "balance_switch_en"), "0"), -EIO);
	pause_ms(NOTICE_MS);
	CHECK_EQ(file_try_write(channel_file(far_cell(), "balance_switch_en"), "0"), -EIO);
	CHECK_EQ(file_try_write(device_file("balance_cells"), ""), -EIO);
	CHECK_EQ(is_on(far_cell()), 1);
	CHECK_EQ(counter("balance_cells"), pack->chips * pack->cells - 1);

	sim_set("bus_errors", 0);
	file_write(device_file("balance_cells"), "");
	check_ended(far_cell());
}

/* Nothing here reads from the driver, which would wake the chain. */
CASE(a_switch_opens_once_its_chip_is_back_with_nobody_reading)
{
	static const char *const faults[] = { "reachable", "bus_errors" };
	double closed, opened, mended;
	int i;

	for (i = 0; i < ARRAY_SIZE(faults); i++) {
		test_context("%s", faults[i]);
		CHECK_EQ(balance(far_cell(), 600), 0);
		let_switches_follow();
		sim_set(faults[i], i ? 1000000 : 0);
		pause_ms(pack->watchdog_ms * 0.45);
		sim_set(faults[i], i ? 0 : pack->chips);
		mended = now_ms();
		pause_ms(pack->watchdog_ms + 2000);

		switch_history(far_cell(), &closed, &opened);
		CHECK_TIME(opened, 0, mended + 250 + pack->family->recovery_ms +
			   pack->family->switch_delay_ms);
		check_ended(far_cell());
	}
}

CASE(a_chip_reset_ends_its_discharges)
{
	CHECK_EQ(balance(far_cell(), 600), 0);
	file_write(chip_file(last_chip(), "reset"), "1");
	pause_ms(2 * NOTICE_MS);
	check_ended(far_cell());
	CHECK_EQ(balance(far_cell(), 600), 0);
	CHECK_EQ(closed_switches(last_chip()), switch_bit(far_cell()));
}

CASE(a_chip_that_has_just_reset_can_be_balanced)
{
	/* So that the wires are tested anew, and that test is the first to meet the reset */
	pause_ms(1100);
	check_reads_true(far_cell());
	file_write(chip_file(last_chip(), "reset"), "1");
	pause_ms(pack->family->switch_delay_ms);
	CHECK_EQ(balance(far_cell(), 600), 0);
	CHECK_EQ(closed_switches(last_chip()), switch_bit(far_cell()));
}

/* The driver repeats its writes, and must not do that to a chip that it has not yet looked at. */
CASE(no_switch_closes_again_after_a_reset)
{
	double before, after, opened;
	int ms;

	for (ms = 0; ms < 1000; ms += 35) {
		const char *miso = ms % 2 ? "high" : "off";

		test_context("reset after %d ms, miso_stuck %s", ms, miso);
		CHECK_EQ(balance(far_cell(), 600), 0);
		pause_ms(ms + pack->family->switch_delay_ms);
		/* This waits for the bus, since the middle of a write may hide a reset. */
		file_read(device_file("sampling_frequency"));
		file_change(sim_file("miso_stuck"), miso, "off");
		file_write(chip_file(last_chip(), "reset"), "1");
		switch_history(far_cell(), &before, &opened);
		pause_ms(500);
		file_write(sim_file("miso_stuck"), "off");
		pause_ms(2500);
		switch_history(far_cell(), &after, &opened);
		CHECK_EQ(after, before);
	}
}

/* The helpers of lib/ are not for a second thread. */
static struct {
	int ms;
	int reset_fd;
	int miso_fd;
} hidden;

static void *reset_unheard(void *unused)
{
	bool done;

	pause_ms(hidden.ms);
	done = dprintf(hidden.reset_fd, "1") > 0 && dprintf(hidden.miso_fd, "low") > 0;
	pause_ms(50);

	return dprintf(hidden.miso_fd, "off") > 0 && done ? &hidden : NULL;
}

CASE(a_diagnosis_hides_no_reset)
{
	pthread_t thread;
	void *done;

	hidden.reset_fd = open(chip_file(last_chip(), "reset"), O_WRONLY);
	hidden.miso_fd = open(sim_file("miso_stuck"), O_WRONLY);
	for (hidden.ms = 3; hidden.ms < 30; hidden.ms += 3) {
		test_context("reset after %d ms", hidden.ms);
		CHECK_EQ(balance(far_cell(), 600), 0);
		CHECK_EQ(pthread_create(&thread, NULL, reset_unheard, NULL), 0);
		file_try_write(device_file("diagnose"), "all");
		pthread_join(thread, &done);
		CHECK(done);
		/* Not so that the next wake-up meets the end of the chips' watchdog */
		pause_ms(4000);
		check_ended(far_cell());
	}
	close(hidden.reset_fd);
	close(hidden.miso_fd);
}

/* A BQ769x2 pauses while it is too hot, so open switches do not prove that it got the stop. */
CASE(a_stop_is_repeated_to_a_chip_that_has_paused_by_itself)
{
	struct channel *thermistor = pack_find(last_chip(), "temp", 1);
	double cool, before, after, opened;

	if (!thermistor)
		test_skip("needs a thermistor");

	cool = channel_truth(thermistor);
	CHECK_EQ(balance(far_cell(), 600), 0);
	let_switches_follow();
	sim_set("reachable", 0);
	channel_set_truth(thermistor, 70000);
	pause_ms(3000);
	sim_set("reachable", pack->chips);
	pause_ms(3000);

	switch_history(far_cell(), &before, &opened);
	channel_set_truth(thermistor, cool);
	pause_ms(5000);
	switch_history(far_cell(), &after, &opened);
	CHECK_EQ(after, before);
}

/* Flat out, half of these stalls come while the switches are open for a measurement. */
CASE(a_long_stall_ends_a_paused_discharge_too)
{
	double before, after, opened;
	int ms;

	if (pack->family->switch_delay_ms)
		test_skip("the chip pauses by itself");

	stream.count = 0;
	stream_add(&stream, far_cell());
	/* Or its overdue sample would end the discharge. */
	stream_add(&stream, pack_find(last_chip(), "die", 0));
	device_set("sampling_frequency", "100000");
	stream_start(&stream, 16);
	for (ms = 10; ms < 30; ms++) {
		test_context("stall after %d ms", ms);
		CHECK_EQ(balance(far_cell(), 600), 0);
		pause_ms(ms);
		sim_set("stall_us", 1000 * (pack->watchdog_ms + 500));
		pause_ms(pack->watchdog_ms + 400);
		switch_history(far_cell(), &before, &opened);
		pause_ms(2 * NOTICE_MS);
		check_ended(far_cell());
		switch_history(far_cell(), &after, &opened);
		/* The write that was held up may close it, until the next reaches the chip. */
		CHECK_IN(after - before, 0, 3 + pack->chips);
	}
}

/* With one chip left out, no single message to all will do. */
static void balance_most_chips(void)
{
	int chip;

	for (chip = 0; chip < pack->chips; chip++)
		if (chip != 1 || chip == last_chip())
			CHECK_EQ(balance(pack_cell(chip, 3), 600), 0);
}

CASE(switches_open_even_if_no_reply_can_be_heard)
{
	if (pack->family->switch_delay_ms)
		test_skip("the chip is slow to follow");

	balance_most_chips();
	file_change(sim_file("miso_stuck"), "low", "off");
	file_try_write(device_file("balance_cells"), "");
	CHECK_EQ(file_number(chip_file(last_chip(), "switches")), 0);
}

CASE(a_chip_that_has_reset_keeps_no_other_from_opening_its_switches)
{
	int chip;

	if (pack->chips < 8)
		test_skip("needs more chips than one batch of messages reaches");

	balance_most_chips();
	file_write(chip_file(0, "reset"), "1");
	file_try_write(device_file("balance_cells"), "");
	for (chip = 0; chip < pack->chips; chip++)
		CHECK_EQ(file_number(chip_file(chip, "switches")), 0);
}
