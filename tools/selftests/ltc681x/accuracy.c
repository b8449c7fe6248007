// SPDX-License-Identifier: GPL-2.0-only
/* Readings that come with a good PEC and are wrong: supplies, references, filters and the clamp */

#include "family.h"

/* How long a stream may take to notice a sick chip, or one that is well again */
#define NOTICE_MS	2000
/* With the data sheet's remedy, 100 ohms and 100 nF cost 0.5 mV; without it, 3 mV. */
#define FILTER_MV	0.6

static void check_no_wrong_number(struct channel *channel)
{
	if (file_try_read(channel_file(channel, "raw")))
		check_reads_true(channel);
}

static void check_sick_chip_is_not_read(const char *file, long value)
{
	pack_use_named("ltc6813");
	chip_set(1, file, value);
	check_no_wrong_number(pack_cell(1, 9));
	check_no_wrong_number(pack_find(1, "sum", 0));
	check_reads_true(pack_cell(0, 9));
	check_reads_true(pack_cell(2, 9));
}

CASE(a_sagging_supply_gives_no_wrong_reading)
{
	check_sick_chip_is_not_read("va_uv", 2900000);
}

CASE(a_drifting_reference_gives_no_wrong_reading)
{
	check_sick_chip_is_not_read("ref1_permille", 980);
}

static void skip_scans(double ms)
{
	pause_ms(ms);
	stream_drain(&stream);
}

CASE(a_stream_notices_a_sagging_supply_and_its_return)
{
	int i;

	pack_use_named("ltc6811");
	device_set("bad_sample_policy", "mark");
	stream_all_cells_of(1, "50");
	check_streams_true(&stream, 2);

	chip_set(1, "va_uv", 2900000);
	skip_scans(NOTICE_MS);
	CHECK(stream_next(&stream, 100));
	for (i = 0; i < stream.count; i++)
		CHECK(isnan(stream.values[i]));

	chip_set(1, "va_uv", 5000000);
	skip_scans(NOTICE_MS);
	check_streams_true(&stream, 2);
}

static void check_self_test_finds_drift(void)
{
	chip_set(1, "ref1_permille", 990);
	file_write(device_file("diagnose"), "self_test");
	check_has_no_value(pack_cell(1, 9), "reference");
	check_reads_true(pack_cell(2, 9));

	chip_set(1, "ref1_permille", 1000);
	file_write(device_file("diagnose"), "self_test");
	pause_ms(STALE_MS);
	check_reads_true(pack_cell(1, 9));
}

CASE(the_self_test_finds_a_drifting_reference)
{
	on_each_part(check_self_test_finds_drift);
}

CASE(a_sagging_vref2_gives_no_wrong_temperature)
{
	struct channel *temp;

	pack_use_named("ltc6812");
	temp = pack_find(1, "temp", 1);
	check_reads_true(temp);
	chip_set(1, "ref2_uv", 2700000);
	pause_ms(STALE_MS);
	check_no_wrong_number(temp);
}

CASE(a_clamped_cell_has_no_value)
{
	pack_use_named("ltc6811");
	sim_set("top_code", 57270);
	channel_set_truth(pack_cell(1, 4), 6500);
	check_has_no_value(pack_cell(1, 4), "out_of_range");
	check_reads_true(pack_cell(1, 5));
}

static void check_ends(void)
{
	struct channel *cell = pack_cell(1, 4);
	bool rising;
	double time_ms;

	channel_set_truth(cell, 0);
	check_reads_true(cell);
	channel_set_truth(cell, 5690);
	pause_ms(STALE_MS);
	check_reads_true(cell);

	event_arm(cell, "rising", 5695);
	channel_set_truth(cell, 5710);
	CHECK(event_next(200, &rising, &time_ms) == cell && rising);
	check_has_no_value(cell, "out_of_range overvoltage");
}

CASE(only_the_converters_end_has_no_value_and_it_still_is_an_event)
{
	on_each_part(check_ends);
}

CASE(a_large_resistor_is_a_large_filter_too)
{
	pack_use_named("resistive");
	/* 2.5 mV are left with the remedy, and 5 mV without it. */
	CHECK_NEAR(channel_read(pack_cell(2, 7)), channel_truth(pack_cell(2, 7)), 2.6);
}

CASE(the_conversion_that_parks_is_never_published)
{
	int drop, scan;

	pack_use_named("filtered");
	stream.count = 0;
	stream_add(&stream, pack_cell(5, 7));
	stream_start(&stream, 256);
	for (drop = 0; drop < 40; drop++) {
		pause_ms(0.25 * drop);
		chip_set(5, "drop_conversion", 1);
		for (scan = 0; scan < 3; scan++) {
			CHECK(stream_next(&stream, 1000));
			CHECK_NEAR(stream.values[0], stream.truths[0], FILTER_MV);
		}
	}
}

CASE(a_large_filter_gives_no_wrong_reading)
{
	int cell;

	pack_use_named("filtered");
	for (cell = 1; cell <= pack->cells; cell++) {
		test_context("cell %d", cell);
		CHECK_NEAR(channel_read(pack_cell(2, cell)), channel_truth(pack_cell(2, cell)),
			   FILTER_MV);
		pause_ms(STALE_MS);
	}
}

static void check_filtered_stream(const char *rate)
{
	int scan, i;

	pack_use_named("filtered");
	stream_all_cells_of(5, rate);
	for (scan = 0; scan < 10; scan++) {
		CHECK(stream_next(&stream, 1000));
		for (i = 0; i < stream.count; i++)
			CHECK_NEAR(stream.values[i], stream.truths[i], FILTER_MV);
	}
}

CASE(a_large_filter_gives_no_wrong_scan)
{
	check_filtered_stream("50");
}

CASE(a_large_filter_gives_no_wrong_scan_at_full_speed)
{
	check_filtered_stream("100000");
}
