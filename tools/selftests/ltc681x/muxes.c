// SPDX-License-Identifier: GPL-2.0-only
/* Multiplexed sensors. The emulator itself objects to two muxes on one pin, or a fast clock. */

#include "family.h"

#define RDAUXA		0x00c
#define CLRAUX		0x712
#define SENSORS		32
#define ROUND_MS	1000

static void stream_sensors(int first_chip, int last_chip)
{
	int chip, sensor;

	stream.count = 0;
	for (chip = first_chip; chip <= last_chip; chip++)
		for (sensor = 1; sensor <= SENSORS; sensor++)
			stream_add(&stream, pack_find(chip, "temp", sensor));
	stream_add(&stream, pack_cell(0, 1));
	stream_start(&stream, 256);
}

CASE(all_256_temperatures_have_the_right_label_pitfall_10)
{
	int chip, sensor;

	pack_use_named("adg728");
	for (chip = 0; chip < 8; chip++)
		for (sensor = 1; sensor <= SENSORS; sensor++)
			channel_set_truth(pack_find(chip, "temp", sensor),
					  -20000 + 400 * (chip * SENSORS + sensor));
	check_pack_reads_true();

	stream_sensors(0, 7);
	CHECK_EQ(stream.count, 257);
	check_streams_true(&stream, 2 * SENSORS);
}

CASE(ltc1380_on_addressed_chips_and_slow_select_lines)
{
	pack_use_named("ltc1380");
	check_pack_reads_true();
	pack_use_named("lines");
	check_pack_reads_true();

	/* A reset releases the lines, which selects another sensor. */
	stream_sensors(1, 1);
	file_write(chip_file(1, "reset"), "1");
	check_streams_true(&stream, 12);
}

CASE(a_lost_write_of_select_lines_is_repeated)
{
	int sensor;

	pack_use_named("lines");
	for (sensor = 1; sensor <= 4; sensor++) {
		pause_ms(STALE_MS);
		chip_set(1, "drop_config", 2);
		check_reads_true(pack_find(1, "temp", sensor));
	}
}

/* Returns how many scans it takes for all sensors to show a change. */
static int scans_per_round(void)
{
	int i, scans = 0, left = SENSORS;
	double last;

	stream_drain(&stream);
	CHECK(stream_next(&stream, 1000));
	for (i = 0; i < SENSORS; i++)
		channel_set_truth(stream.channels[i], stream.truths[i] += 1000);

	while (left) {
		last = stream.time_ms;
		CHECK(stream_next(&stream, 1000));
		/* The cells keep their pace meanwhile. */
		CHECK_NEAR(stream.time_ms - last, 50, 0.5);
		CHECK(++scans < 100);
		for (left = i = 0; i < SENSORS; i++)
			left += fabs(stream.values[i] - stream.truths[i]) > 100;
	}

	return scans;
}

CASE(steps_interleave_with_the_cells)
{
	pack_use_named("adg728");
	file_change(device_file("sampling_frequency"), "20", "100");
	stream_sensors(3, 3);
	CHECK_EQ(scans_per_round(), 32);
	device_set("mux_steps_per_scan", "4");
	CHECK(stream_next(&stream, 1000));
	CHECK_EQ(scans_per_round(), 8);
	CHECK_EQ(file_try_write(device_file("mux_steps_per_scan"), "33"), -EINVAL);
}

CASE(sensors_are_scanned_in_the_order_described)
{
	static const int order[] = { 8, 1, 7, 2, 6, 3, 5, 4 };
	int scan, i, last = -1;

	pack_use_named("adg728");
	stream_sensors(3, 3);
	CHECK(stream_next(&stream, 1000));
	for (i = 0; i < SENSORS; i++)
		channel_set_truth(stream.channels[i], stream.truths[i] + 1000);

	/* In each scan exactly one more sensor shows the change: the next in the list. */
	for (scan = 0; scan < SENSORS; scan++) {
		int changed = 0;

		CHECK(stream_next(&stream, 1000));
		for (i = 0; i < SENSORS; i++) {
			int index = i / 8 * 8 + order[i % 8] - 1;

			if (stream.values[index] < stream.truths[index] + 500)
				continue;
			CHECK(last < 0 || i == (last + 1) % SENSORS);
			stream.truths[index] += 1000;
			last = i;
			changed++;
		}
		CHECK_EQ(changed, 1);
	}
}

static void check_only_failed(int chip, int first, int last)
{
	int sensor;

	for (sensor = 1; sensor <= SENSORS; sensor++) {
		if (sensor >= first && sensor <= last)
			check_has_no_value(pack_find(chip, "temp", sensor), "mux");
		else
			check_reads_true(pack_find(chip, "temp", sensor));
	}
	CHECK_EQ(file_number(device_file("fault_count")), last - first + 1);
}

CASE(a_silent_mux_fails_its_own_sensors_only_pitfall_9)
{
	pack_use_named("ltc1380");
	check_reads_true(pack_find(1, "temp", 12));
	chip_set(1, "mux1_nack", 1);
	pause_ms(ROUND_MS);
	check_only_failed(1, 9, 16);

	chip_set(1, "mux1_nack", 0);
	pause_ms(ROUND_MS);
	check_only_failed(1, 1, 0);
}

/* In a stream too, whenever between two scans it falls silent */
CASE(a_mux_that_falls_silent_in_a_stream_spares_the_others)
{
	int round, i;

	pack_use_named("adg728");
	device_set("bad_sample_policy", "mark");
	file_change(device_file("sampling_frequency"), "20", "100");
	stream_sensors(3, 3);

	for (round = 0; round < 4; round++) {
		chip_set(3, "mux1_nack", 0);
		pause_ms(50 * (SENSORS + 8));
		stream_drain(&stream);
		CHECK(stream_next(&stream, 1000));
		chip_set(3, "mux1_nack", 1);
		pause_ms(50 * 2 * SENSORS);
		stream_drain(&stream);
		CHECK(stream_next(&stream, 1000));

		for (i = 0; i < SENSORS; i++) {
			test_context("round %d, %s", round, stream.channels[i]->label);
			if (i / 8 == 1)
				CHECK(isnan(stream.values[i]));
			else
				CHECK_NEAR(stream.values[i], stream.truths[i], 100);
		}
	}
}

/* Then it shorts its sensor to every other on the pin, and none can be trusted. */
CASE(a_mux_that_falls_silent_while_on_fails_its_whole_pin)
{
	int i;

	pack_use_named("adg728");
	device_set("bad_sample_policy", "mark");
	stream_sensors(3, 3);
	for (i = 0; !file_number(chip_file(3, "mux1_state")); i++) {
		CHECK(i < 10000);
		pause_ms(0.3);
	}
	chip_set(3, "mux1_nack", 1);
	pause_ms(ROUND_MS);
	check_only_failed(3, 1, SENSORS);

	chip_set(3, "mux1_nack", 0);
	pause_ms(ROUND_MS);
	stream_drain(&stream);
	check_streams_true(&stream, 3);
}

CASE(a_lost_mux_command_selects_no_wrong_sensor)
{
	int drops;

	pack_use_named("adg728");
	device_set("bad_sample_policy", "mark");
	stream_sensors(3, 3);
	for (drops = 1; drops <= 2; drops++) {
		chip_set(3, "drop_comm", drops);
		check_streams_true(&stream, 11);
	}
}

CASE(a_step_that_is_missed_is_made_again)
{
	struct channel *sensor;

	pack_use_named("adg728");
	sensor = pack_find(3, "temp", 1);
	check_reads_true(sensor);
	pause_ms(1000);
	chip_set(3, "drop_comm", 4);
	check_reads_true(sensor);
}

/* How long it takes from now until the stream has every sensor, with what it now measures */
static double time_to_all_sensors(void)
{
	double begun = now_ms();
	int left, i;

	stream_drain(&stream);
	do {
		CHECK(stream_next(&stream, 1000));
		for (left = i = 0; i < SENSORS; i++)
			left += !(fabs(stream.values[i] - stream.truths[i]) < 100);
	} while (left && now_ms() - begun < 5000);

	return now_ms() - begun;
}

/* At this rate a round takes 1.6 s. */
CASE(after_a_fault_the_sensors_do_not_wait_for_their_turn)
{
	pack_use_named("adg728");
	device_set("bad_sample_policy", "mark");
	file_change(device_file("sampling_frequency"), "20", "100");
	stream_sensors(7, 7);

	sim_set("reachable", 7);
	pause_ms(2000);
	sim_set("reachable", 8);
	CHECK_IN(time_to_all_sensors(), 0, 250);

	sim_set("stall_us", 5000000);
	pause_ms(5050);
	CHECK_IN(time_to_all_sensors(), 0, 250);

	chip_set(7, "mux2_nack", 1);
	pause_ms(2000);
	chip_set(7, "mux2_nack", 0);
	CHECK_IN(time_to_all_sensors(), 0, 150);
}

CASE(a_mux_that_stays_silent_costs_the_cells_no_scan)
{
	double dropped, last;
	int scan;

	pack_use_named("adg728");
	device_set("bad_sample_policy", "mark");
	chip_set(3, "mux1_nack", 1);
	stream_sensors(3, 3);
	pause_ms(ROUND_MS);
	stream_drain(&stream);
	dropped = file_number(device_file("scans_dropped"));
	CHECK(stream_next(&stream, 100));
	for (scan = 0; scan < 2 * SENSORS; scan++) {
		last = stream.time_ms;
		CHECK(stream_next(&stream, 100));
		CHECK_NEAR(stream.time_ms - last, 10, 0.5);
	}
	CHECK_EQ(file_number(device_file("scans_dropped")), dropped);
}

/* With both commands lost, the pin's register still holds the sensor of the step before. */
CASE(a_long_chain_reads_a_pin_once_and_still_takes_no_old_result)
{
	int drops, scan, i;

	pack_use_named("slow_bus");
	device_set("bad_sample_policy", "mark");
	file_change(device_file("sampling_frequency"), "100000", "100");
	stream_sensors(1, 1);
	check_streams_true(&stream, 8);
	frames_start();
	check_streams_true(&stream, 20);
	frames_stop();
	CHECK_IN(frames_of(RDAUXA) - frames_of(CLRAUX), -1, 2);

	for (drops = 0; drops < 32; drops++) {
		test_context("round %d", drops);
		pause_ms(drops * 0.37);
		chip_set(1, "drop_clear", 1 + drops % 4);
		chip_set(1, "drop_conversion", 1 + drops / 4);
		for (scan = 0; scan < 8; scan++) {
			CHECK(stream_next(&stream, 1000));
			for (i = 0; i < stream.count; i++)
				if (!isnan(stream.values[i]))
					CHECK_NEAR(stream.values[i], stream.truths[i], 100);
		}
	}
	stream_drain(&stream);
	check_streams_true(&stream, 8);
}
