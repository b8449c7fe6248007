// SPDX-License-Identifier: GPL-2.0-only
/* What the core does with richer descriptions than PART:CHIPS. Run on packs.dts. */

#include <stdio.h>
#include <stdlib.h>

#include "stream.h"

#define HWMON	"/sys/class/hwmon/hwmon0/"

static struct stream streams[2];

static const char *string_file(int string, const char *name)
{
	return text_of("%s/%s", pack->devices[string].path, name);
}

CASE(strings_are_devices_of_their_own)
{
	pack_use_named("split");
	CHECK_EQ(pack->num_devices, 2);
	CHECK_TEXT(file_read(string_file(0, "label")), "string-front");
	CHECK_TEXT(file_read(string_file(1, "label")), "rear");
	CHECK(pack_cell(1, 12)->device == &pack->devices[0]);
	CHECK(pack_cell(2, 1)->device == &pack->devices[1]);
	CHECK_TEXT(pack_cell(2, 1)->id, "voltage1-voltage0");
	check_pack_reads_true();

	file_write(string_file(0, "balance_cells"), "0");
	file_write(string_file(1, "balance_cells"), "13");
	CHECK_EQ(closed_switches(0), 1);
	CHECK_EQ(closed_switches(3), 2);
	CHECK_EQ(file_try_write(string_file(0, "balance_cells"), "24"), -EINVAL);
}

CASE(strings_share_scans_but_not_losses)
{
	int scan;

	pack_use_named("split");
	stream_add(&streams[0], pack_cell(0, 1));
	stream_add(&streams[1], pack_cell(4, 1));
	stream_start(&streams[0], 64);
	stream_start(&streams[1], 64);
	pause_ms(45);
	stream_drain(&streams[0]);
	stream_drain(&streams[1]);
	for (scan = 0; scan < 5; scan++) {
		check_streams_true(&streams[0], 1);
		check_streams_true(&streams[1], 1);
		CHECK_NEAR(streams[0].time_ms, streams[1].time_ms, 0.01);
	}

	sim_set("reachable", 4);
	check_streams_true(&streams[0], 30);
	CHECK(file_number(string_file(1, "scans_dropped")) >= 29);
	CHECK_IN(file_number(string_file(0, "scans_dropped")), 0, 3);
	CHECK_EQ(file_number(string_file(0, "chips_responding")), 2);
	CHECK_EQ(file_number(string_file(1, "chips_responding")), 2);
	CHECK_EQ(file_number(string_file(0, "fault_count")), 0);
}

CASE(the_largest_pack_streams_through_iiod_in_strings)
{
	uint16_t scans[8][2];
	FILE *reader;

	pack_use_named("largest");
	reader = popen(text_of("iiod >/dev/null 2>&1 & sleep 1; iio_readdev %s %s; kill -9 $!",
			       "-u ip:127.0.0.1 -b 4 -s 8 string-1",
			       "voltage1-voltage0 voltage288-voltage287"), "r");
	CHECK_EQ(fread(scans, sizeof(*scans), 8, reader), 8);
	pclose(reader);
	CHECK_NEAR(scans[7][0] / 10.0, channel_truth(pack_cell(16, 1)), 0.01);
	CHECK_NEAR(scans[7][1] / 10.0, channel_truth(pack_cell(31, 18)), 0.01);
}

CASE(only_what_is_fitted_has_a_channel)
{
	pack_use_named("mixed");
	CHECK(!pack_find(1, "cell", 6) && !pack_find(2, "cell", 13) && !pack_find(1, "temp", 1));
	CHECK_TEXT(pack_cell(1, 7)->id, "voltage24-voltage23");
	CHECK(pack_find(2, "shunt", 0));
	check_pack_reads_true();

	channel_set_truth(pack_find(1, "gpio", 3), 1234.5);
	channel_set_truth(pack_find(1, "gpio", 6), 2345.6);
	pause_ms(STALE_MS);
	check_reads_true(pack_find(1, "gpio", 3));
	check_reads_true(pack_find(1, "gpio", 6));

	/* The list counts channels; the chip counts inputs. */
	file_write(device_file("balance_cells"), "23,36");
	CHECK_EQ(closed_switches(1), 1 << 6);
	CHECK_EQ(closed_switches(2), 1 << 6);
}

CASE(thermistors_do_not_depend_on_the_exact_reference)
{
	pack_use_named("mixed");
	channel_set_truth(pack_find(2, "temp", 2), -30000);
	chip_set(2, "ref2_uv", 2989000);
	check_reads_true(pack_find(2, "temp", 2));
}

CASE(limits_come_from_the_description)
{
	pack_use_named("mixed");
	channel_set_truth(pack_cell(0, 1), 4100);
	channel_set_truth(pack_cell(0, 2), 4100.1);
	channel_set_truth(pack_cell(0, 3), 2999.9);
	channel_set_truth(pack_cell(0, 4), 3199);
	channel_set_truth(pack_find(0, "temp", 1), 55200);
	channel_set_truth(pack_find(0, "temp", 2), -20200);
	channel_set_truth(pack_find(2, "die", 0), 71000);

	CHECK_TEXT(channel_fault(pack_cell(0, 1)), "ok");
	CHECK_TEXT(channel_fault(pack_cell(0, 2)), "overvoltage");
	CHECK_TEXT(channel_fault(pack_cell(0, 3)), "undervoltage");
	CHECK_TEXT(channel_fault(pack_find(0, "temp", 1)), "overtemp");
	CHECK_TEXT(channel_fault(pack_find(0, "temp", 2)), "undertemp");
	CHECK_EQ(file_number(device_file("fault_count")), 4);

	CHECK_EQ(balance(pack_cell(0, 2), 10), -ERANGE);
	channel_set_truth(pack_find(0, "temp", 1), 54800);
	pause_ms(STALE_MS);
	CHECK_EQ(balance(pack_cell(0, 4), 10), -ERANGE);
	CHECK_EQ(balance(pack_cell(2, 1), 10), -ERANGE);
	CHECK_EQ(balance(pack_cell(0, 2), 10), 0);
}

CASE(hwmon_reads_channels_by_name_even_while_streaming)
{
	pack_use_named("split");
	CHECK_NEAR(file_number(HWMON "in2_input"), channel_truth(pack_cell(4, 12)), 1);

	pack_use_named("mixed");
	streams[0].count = 0;
	stream_add(&streams[0], pack_cell(0, 1));
	stream_start(&streams[0], 64);
	CHECK_TEXT(file_read(HWMON "in1_label"), "chip1_cell7");
	CHECK_NEAR(file_number(HWMON "in1_input"), channel_truth(pack_cell(1, 7)), 1);
	CHECK_NEAR(file_number(HWMON "temp1_input"), channel_truth(pack_find(2, "temp", 2)), 100);
	CHECK_NEAR(file_number(HWMON "temp2_input"), channel_truth(pack_find(0, "die", 0)), 20);

	sim_set("reachable", 1);
	pause_ms(STALE_MS);
	CHECK(!file_try_read(HWMON "in1_input"));
}

CASE(a_chip_that_will_not_open_its_switch_is_starved)
{
	static const char *const nodes[] = { "plain", "mixed" };
	double closed, opened, deadline;
	int i;

	for (i = 0; i < ARRAY_SIZE(nodes); i++) {
		pack_use_named(nodes[i]);
		/* The stream would feed the watchdog for ever. */
		streams[i].count = 0;
		stream_add(&streams[i], pack_cell(0, 1));
		stream_start(&streams[i], 4096);
		CHECK_EQ(balance(pack_cell(1, 3), 1), 0);
		deadline = now_ms() + 1000;
		chip_set(1, "ignore_writes", 1);
		chip_set(1, "drop_mute", 100000);

		pause_ms(6000);
		CHECK_EQ(closed_switches(1), 0);
		switch_history(pack_cell(1, 3), &closed, &opened);
		CHECK_IN(opened, 0, deadline + pack->watchdog_ms);
		stream_drain(&streams[i]);
		check_streams_true(&streams[i], 3);
		check_has_no_value(pack_cell(1, 3), "no_data");

		chip_set(1, "ignore_writes", 0);
		chip_set(1, "drop_mute", 0);
		pause_ms(STALE_MS);
		check_reads_true(pack_cell(1, 3));
	}
}

/* Muted, its switch is open. Ending the pause closes it again unless the write arrives. */
CASE(a_discharge_that_ends_during_a_pause_is_followed_up)
{
	double voltage;

	pack_use_named("mixed");
	voltage = channel_truth(pack_cell(0, 15));
	CHECK_EQ(balance(pack_cell(0, 15), 600), 0);
	pause_ms(100);
	chip_set(0, "ignore_writes", 1);
	channel_set_truth(pack_cell(0, 15), 3100);
	channel_read(pack_cell(0, 15));
	CHECK_EQ(closed_switches(0), 1 << 14);
	CHECK_TEXT(file_read(device_file("balance_cells")), "14");

	chip_set(0, "ignore_writes", 0);
	channel_set_truth(pack_cell(0, 15), voltage);
	pause_ms(100);
	CHECK_EQ(closed_switches(0), 0);
	CHECK_TEXT(file_read(device_file("balance_cells")), "");
}

CASE(a_request_that_one_chip_ignores_is_taken_back_whole)
{
	pack_use_named("plain");
	CHECK_EQ(balance(pack_cell(0, 1), 60), 0);
	chip_set(2, "ignore_writes", 1);
	CHECK_EQ(file_try_write(device_file("balance_cells"), "0,13,30"), -EIO);
	CHECK_TEXT(file_read(device_file("balance_cells")), "0");
	CHECK_EQ(closed_switches(0), 1);
	CHECK_EQ(closed_switches(1) | closed_switches(2), 0);
}

CASE(deadlines_hold_on_the_slowest_bus)
{
	double closed, opened, start;
	int seconds;

	pack_use_named("slow");
	for (seconds = 1; seconds <= 6; seconds++) {
		/* The deadline counts from the moment the cell has been checked. */
		file_write(device_file("diagnose"), "open_wire");
		channel_read(pack_cell(15, 18));
		channel_read(pack_find(15, "die", 0));
		channel_read(pack_cell(15, 18));
		start = now_ms();
		CHECK_EQ(balance(pack_cell(15, 18), seconds), 0);
		pause_ms(8000);
		switch_history(pack_cell(15, 18), &closed, &opened);
		CHECK_IN(opened - start, 0, 1000 * seconds);
	}
}

CASE(a_short_chain_may_be_allowed)
{
	pack_use_named("short_allowed");
	CHECK(kernel_log_has("4 chips are described, but 3 answered"));
	check_reads_true(pack_cell(2, 12));
	check_has_no_value(pack_cell(3, 1), "no_data");
}

CASE(a_fault_on_one_chain_leaves_another_alone)
{
	pack_use_named("plain");
	sim_set("stall_us", 3000000);
	streams[0].count = 0;
	stream_add(&streams[0], pack_cell(0, 1));
	event_arm(pack_cell(0, 1), "rising", 4200);

	pack_use_named("mixed");
	streams[1].count = 0;
	stream_add(&streams[1], pack_cell(2, 1));
	stream_start(&streams[1], 64);
	pause_ms(205);
	CHECK_NEAR(stream_drain(&streams[1]), 20, 1);
}

int main(int argc, char **argv)
{
	return tests_run(argc, argv, pack_finish_case);
}
