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
	return access(text_of("%s/of_node/interrupts-extended", pack->bus_path), F_OK) ? 1100 : 40;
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

static void check_stream_has_every_loop(void)
{
	double loops;
	int scans;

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
	check_reads_true(pack_cell(0, 1));
	chip_set(0, "drop_conversion", 100000);
	pause_ms(300);
	check_has_no_value(pack_cell(0, 1), "no_data");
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

CASE(a_cell_past_the_range_is_no_negative_number)
{
	channel_set_truth(pack_cell(0, 2), -150);
	check_reads_true(pack_cell(0, 2));
	sim_set("overrange_negative", 1);
	channel_set_truth(pack_cell(0, 2), 6200);
	pause_ms(STALE_MS);
	check_has_no_value(pack_cell(0, 2), "out_of_range");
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
