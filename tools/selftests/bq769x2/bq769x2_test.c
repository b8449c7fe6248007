// SPDX-License-Identifier: GPL-2.0-only
/* What only the BQ769x2 has, apart from its settings. Run on the rig's part, on any bus. */

#include <fcntl.h>
#include <linux/iio/types.h>
#include <poll.h>
#include <unistd.h>

#include "family.h"

static struct stream stream;

/* Also when an alarm must be polled for, the chip is asked each second. */
static int alarm_ms(void)
{
	return has_interrupt() ? 40 : 1100;
}

static void keep_awake(void)
{
	stream.count = 0;
	stream_add(&stream, pack_cell(0, 1));
	file_change(device_file("sampling_frequency"), "0.5", "100");
	stream_start(&stream, 256);
	pause_ms(1000);
}

CASE(current_and_the_high_voltages_read_true)
{
	chip_set(0, "pack_uv", 41230000);
	chip_set(0, "load_uv", 12340000);
	chip_set(0, "current_ua", -3456000);
	pause_ms(500);
	CHECK_EQ(channel_read(extra("pack")), 41230);
	CHECK_EQ(channel_read(extra("load")), 12340);
	CHECK_NEAR(channel_read(extra("current")), -3456, 1);
	CHECK_TEXT(extra("current")->id, "current0");
}

CASE(charge_is_counted_from_its_reset)
{
	CHECK_EQ(file_try_write(device_file("charge_uah"), "5"), -EINVAL);
	chip_set(0, "current_ua", -3600000);
	file_write(device_file("charge_uah"), "0");
	pause_ms(100000);
	/* The chip starts from half a unit, and adds up four times a second. */
	CHECK_NEAR(file_number(device_file("charge_uah")), -100000 + 500, 300);
}

CASE(a_lost_subcommand_gives_no_old_charge_and_no_false_reset)
{
	chip_set(0, "current_ua", 3600000);
	file_write(device_file("charge_uah"), "0");
	for (int lost = 0; lost < 3; lost++) {
		double before;

		/* With nobody reading, the echo of that subcommand stands. */
		pause_ms(10000);
		before = file_number(device_file("charge_uah"));
		pause_ms(10000);
		chip_set(0, "drop_comm_after", lost);
		chip_set(0, "drop_comm", 1);
		CHECK_NEAR(file_number(device_file("charge_uah")), before + 10000, 400);
	}

	check_reads_true(pack_cell(0, 1));
	chip_set(0, "drop_comm_after", 0);
	chip_set(0, "drop_comm", 1);
	file_write(device_file("charge_uah"), "0");
	CHECK_NEAR(file_number(device_file("charge_uah")), 500, 300);
}

CASE(a_sleeping_chip_gives_no_old_value)
{
	int i;

	for (i = 0; i < 5; i++) {
		pause_ms(20000 + 1130 * i);
		CHECK_TEXT(file_read(chip_file(0, "mode")), "sleep");
		channel_set_truth(pack_cell(0, 3), 3600 + i);
		channel_set_truth(pack_find(0, "temp", 2), 30000 + 1000 * i);
		check_reads_true(i % 2 ? pack_cell(0, 3) : pack_find(0, "temp", 2));
		check_pack_reads_true();
	}
}

/* The two bytes of 3327 and 3328 differ both, so a torn word is 256 mV off. */
CASE(no_value_is_torn)
{
	int cell, scan;

	stream.count = 0;
	for (cell = 1; cell <= pack->cells; cell++) {
		channel_set_truth(pack_cell(0, cell), 3326);
		stream_add(&stream, pack_cell(0, cell));
	}
	sim_set("motion_uv", 3000);
	sim_set("motion_period_us", 137000);
	file_change(device_file("sampling_frequency"), "14.3", "100");
	stream_start(&stream, 4096);
	for (scan = 0; scan < 1000; scan++) {
		CHECK(stream_next(&stream, 2000));
		for (cell = 0; cell < pack->cells; cell++)
			CHECK_IN(stream.values[cell], 3326, 3329);
	}
}

/* A byte of 3310 mA with one of 3700 is 3188 or 3822: beyond both, but near one. */
CASE(no_value_is_torn_by_a_load_step)
{
	int scans = 0;

	channel_set_truth(extra("current"), 3310);
	pause_ms(200);
	stream.count = 0;
	stream_add(&stream, extra("current"));
	file_change(device_file("sampling_frequency"), "14.3", "100");
	stream_start(&stream, 4096);
	for (int step = 0; step < 6000; step++) {
		file_write(chip_file(0, "current_ua"), step % 2 ? "3310000" : "3700000");
		pause_ms(3.1);
	}
	for (; stream_next(&stream, 0); scans++)
		CHECK_IN(stream.values[0], 3309, 3701);
	CHECK_IN(scans, 150, INFINITY);
}

static void need_loop_ends(void)
{
	if (alert_is_foreign())
		test_skip("the driver goes by the clock");
}

static void check_stream_has_every_loop(void)
{
	double loops;
	int scans;

	need_loop_ends();
	stream.count = 0;
	stream_add(&stream, pack_cell(0, 1));
	stream_start(&stream, 4096);
	pause_ms(2000);
	stream_drain(&stream);
	loops = chip("conversions");
	pause_ms(20000);
	scans = stream_drain(&stream);
	CHECK_NEAR(scans, chip("conversions") - loops, 1);
}

CASE(a_full_speed_stream_has_every_loop_once)
{
	check_stream_has_every_loop();
}

CASE(watching_a_blocked_fet_costs_a_stream_no_loop)
{
	file_change(device_file("fet_charge_en"), "0", "1");
	check_stream_has_every_loop();
}

CASE(a_converter_that_stands_still_gives_no_value)
{
	need_loop_ends();
	check_reads_true(pack_cell(0, 1));
	chip_set(0, "drop_conversion", 100000);
	pause_ms(300);
	check_has_no_value(pack_cell(0, 1), "no_data");
	CHECK(kernel_log_has("converter stands still"));
}

/* The ramp rises by 1 mV in each millisecond, so a value tells when it was converted. */
CASE(a_stream_gets_no_conversion_twice_and_none_older_than_its_timestamp)
{
	double last = 0, ms;
	int scan;

	channel_set_truth(pack_cell(0, 5), 3000);
	sim_set("motion_period_us", 2000000);
	sim_set("motion_uv", 1000000);
	stream.count = 0;
	stream_add(&stream, pack_cell(0, 5));
	stream_start(&stream, 4096);
	for (scan = 0; scan < 400; scan++) {
		CHECK(stream_next(&stream, 3000));
		ms = fmod(stream.time_ms, 2000);
		if (ms > 100 && ms < 900) {
			CHECK(stream.values[0] != last);
			CHECK_IN(stream.values[0] - 3000, ms - 2, ms + 80);
		}
		last = stream.values[0];
	}
}

CASE(alert_stays_quiet_unless_it_is_the_interrupt)
{
	int ms;

	if (!alert_is_foreign())
		test_skip("ALERT is the driver's, or unused");

	file_write_after(1, device_file("diagnose"), "all");
	for (ms = 0; ms < 10000; ms++) {
		if (ms == 3000) {
			stream.count = 0;
			stream_add(&stream, pack_cell(0, 1));
			stream_start(&stream, 4096);
		}
		CHECK_EQ(chip("alert"), 0);
		pause_ms(1);
	}
	file_await_write();
	check_streams_true(&stream, 50);
}

CASE(scan_alarms_that_come_late_only_slow_it_down)
{
	sim_set("scan_bits_late", 1);
	check_pack_reads_true();
	stream.count = 0;
	stream_add(&stream, pack_cell(0, 1));
	stream_start(&stream, 256);
	check_streams_true(&stream, 10);
}

CASE(each_fet_is_blocked_and_allowed_alone)
{
	keep_awake();
	CHECK_EQ(chip("fets"), CHARGE_FET | DISCHARGE_FET);
	CHECK_EQ(file_try_write(device_file("fet_charge_en"), "2"), -EINVAL);

	file_change(device_file("fet_charge_en"), "0", "1");
	CHECK_EQ(chip("fets"), DISCHARGE_FET);
	CHECK_TEXT(attribute("fet_status"), "discharge");
	file_change(device_file("fet_discharge_en"), "0", "1");
	CHECK_EQ(chip("fets"), 0);
	CHECK_TEXT(attribute("fet_status"), "off");

	file_write(device_file("fet_charge_en"), "1");
	pause_ms(600);
	CHECK_EQ(chip("fets"), CHARGE_FET);
	CHECK_TEXT(attribute("fet_charge_en"), "1");
	CHECK_TEXT(attribute("fet_discharge_en"), "0");

	file_write(chip_file(0, "reset"), "1");
	pause_ms(3000);
	CHECK_EQ(chip("fets"), CHARGE_FET);
}

CASE(binding_and_unbinding_leave_the_fets_alone)
{
	double openings, updates = chip("config_updates");

	keep_awake();
	openings = chip("fet_openings");
	pack_unbind();
	CHECK_EQ(pack_bind(), 0);
	CHECK_EQ(chip("fet_openings"), openings);
	CHECK_EQ(chip("config_updates"), updates);
}

static void expect_alarm(int within_ms, struct channel *channel, int direction)
{
	int type, found;
	double time_ms;

	CHECK(event_next_of_any_type(within_ms, &type, &found, &time_ms) == channel);
	CHECK_EQ(type, IIO_EV_TYPE_MAG);
	CHECK_EQ(found, direction);
}

static void expect_no_alarm(int within_ms)
{
	int type, direction;
	double time_ms;

	CHECK(!event_next_of_any_type(within_ms, &type, &direction, &time_ms));
}

CASE(a_trip_names_its_cell_and_its_end_can_be_waited_on)
{
	struct pollfd change = { .events = POLLPRI };
	double frames;
	char text[8];

	keep_awake();
	expect_no_alarm(0);
	channel_set_truth(pack_cell(0, 7), 4400);
	expect_alarm(400 + alarm_ms(), pack_cell(0, 7), IIO_EV_DIR_RISING);
	CHECK_TEXT(attribute("safety_status"), "cov");
	CHECK_EQ(chip("fets"), DISCHARGE_FET);

	/* A standing fault is told once, and is no storm. */
	frames = file_number(sim_file("messages"));
	expect_no_alarm(10000);
	CHECK_IN(file_number(sim_file("messages")) - frames, 0, 15000);

	change.fd = open(device_file("safety_status"), O_RDONLY);
	CHECK_EQ(read(change.fd, text, sizeof(text)), 4);
	channel_set_truth(pack_cell(0, 7), 4000);
	CHECK_EQ(poll(&change, 1, 6000), 1);
	close(change.fd);
	CHECK_TEXT(attribute("safety_status"), "ok");
}

CASE(alarms_reach_the_user_from_a_sleeping_chip)
{
	pause_ms(20000);
	expect_no_alarm(0);
	chip_set(0, "current_ua", -50000000);
	expect_alarm(10 + alarm_ms(), extra("current"), IIO_EV_DIR_FALLING);
	CHECK_TEXT(attribute("safety_status"), "scd");
}

CASE(every_fault_has_its_name)
{
	keep_awake();
	expect_no_alarm(0);
	chip_set_mask(0, "raised_faults", 1 << 13);
	expect_alarm(1200, pack_find(0, "temp", 2), IIO_EV_DIR_RISING);

	device_set("events/mag_either_en", "0");
	chip_set_mask(0, "raised_faults", 0xf6f7fc);
	expect_no_alarm(1200);
	CHECK_TEXT(strstr(attribute("safety_status"), "otc"),
		   "otc otd otint otf hwdf pto covl ocdl scdl ocd3");
	CHECK(strstr(attribute("safety_status"), "cuv cov occ ocd1 ocd2 scd utc utd utint otc"));

	chip_set_mask(0, "raised_pf", 0x01009fdf);
	pause_ms(1200);
	CHECK_TEXT(attribute("permanent_fail_status"),
		   "suv sov socc socd sot sotf cudep cfetf dfetf 2lvl vimr vima scdl tosf");
	check_reads_true(pack_cell(0, 1));
	chip_set_mask(0, "raised_pf", 1 << 20);
	pause_ms(1200);
	CHECK(strstr(attribute("permanent_fail_status"), "vref"));
	check_has_no_value(pack_cell(0, 1), "self_test");

	files_undo();
	file_write(chip_file(0, "reset"), "1");
}

CASE(a_discharge_that_the_chip_bars_reads_as_ended)
{
	CHECK_EQ(balance(pack_cell(0, 4), 600), 0);
	pause_ms(60000);
	CHECK_EQ(closed_switches(0), 1 << 3);

	channel_set_truth(pack_find(0, "temp", 1), 65000);
	pause_ms(3000);
	CHECK_TEXT(attribute("balance_cells"), "");
	files_undo();
	pause_ms(3000);
	CHECK_EQ(closed_switches(0), 0);
}

CASE(a_chip_that_has_reset_is_not_told_to_balance_again)
{
	double before, closed, opened;

	for (int ms = 0; ms < 400; ms += 25) {
		test_context("after %d ms", ms);
		CHECK_EQ(balance(pack_cell(0, 4), 600), 0);
		pause_ms(1500 + ms);
		file_write(chip_file(0, "reset"), "1");
		switch_history(pack_cell(0, 4), &before, &opened);
		pause_ms(5000);
		switch_history(pack_cell(0, 4), &closed, &opened);
		CHECK_EQ(closed, before);
	}
}

CASE(a_lost_command_to_stop_is_repeated)
{
	CHECK_EQ(balance(pack_cell(0, 4), 600), 0);
	let_switches_follow();
	chip_set(0, "drop_config", 2);
	file_write(device_file("balance_cells"), "");
	pause_ms(3000);
	CHECK_EQ(closed_switches(0), 0);
}

static void check_lost_stop_shows(const char *fault, int value)
{
	struct channel *cell = pack_cell(0, 4);

	CHECK_EQ(balance(cell, 600), 0);
	let_switches_follow();
	chip_set(0, fault, value);
	file_try_write(device_file("balance_cells"), "");
	pause_ms(1400);
	CHECK_EQ(file_number(channel_file(cell, "balance_switch_en")), 1);
	CHECK_EQ(closed_switches(0), 1 << 3);
	CHECK_EQ(file_try_write(device_file("balance_cells"), ""), -EIO);

	chip_set(0, fault, 0);
	pause_ms(1000);
	CHECK_EQ(closed_switches(0), 0);
	pause_ms(1000);
	CHECK_EQ(file_number(channel_file(cell, "balance_switch_en")), 0);
}

CASE(a_stop_that_the_chip_never_took_shows_once_it_is_overdue)
{
	check_lost_stop_shows("drop_config", 100000);
}

CASE(a_chip_that_ignores_all_writes_is_not_taken_to_have_stopped)
{
	check_lost_stop_shows("ignore_writes", 1);
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case);
}
