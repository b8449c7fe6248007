// SPDX-License-Identifier: GPL-2.0-only
/* ADC modes, what is converted, freshness and wake-up */

#include "family.h"

#define ADCV(md)	(0x260 | (md) << 7)
#define RDCVA		0x004
#define RDCVB		0x006
#define RDCVC		0x008
#define RDAUXA		0x00c
#define RDSTATA		0x010

static const struct {
	const char *hz;
	int md;
	double typical_ms;	/* of twelve cells */
} modes[] = {
	{ "27000", 1, 1.113 }, { "14000", 1, 1.288 }, { "7000", 2, 2.335 }, { "3000", 2, 3.033 },
	{ "2000", 3, 4.43 }, { "26", 3, 201.317 }, { "1000", 0, 7.222 }, { "422", 0, 12.807 },
};

static void check_modes(void)
{
	int count = part_is("ltc6804") ? 6 : 8, i;

	CHECK_TEXT(file_read(device_file(CELL_MODE "_available")), count == 6 ?
		   "27000 14000 7000 3000 2000 26" : "27000 14000 7000 3000 2000 1000 422 26");
	CHECK_EQ(file_try_write(device_file(CELL_MODE), count == 6 ? "422" : "8000"), -EINVAL);
	CHECK_TEXT(file_read(device_file(CELL_MODE)), "7000");

	/* The other inputs run one mode ahead, so that ADCOPT has to change between the two. */
	for (i = 0; i < count; i++) {
		device_set(CELL_MODE, modes[i].hz);
		device_set(AUX_MODE, modes[(i + 1) % count].hz);
		CHECK_TEXT(file_read(device_file(CELL_MODE)), modes[i].hz);
		pause_ms(700);

		frames_start();
		check_reads_true(pack_cell(2, 12));
		frames_stop();
		/* A health check uses the fastest mode too. */
		CHECK_IN(frames_of(ADCV(modes[i].md)), 1, 1 + (modes[i].md == 1));
		check_reads_true(pack_find(2, "temp", 2));
		check_reads_true(pack_find(1, "die", 0));
	}
}

/* A mode with the wrong ADCOPT would be read too early, which is a violation. */
CASE(every_mode_works_for_cells_and_pins_apart_pitfalls_7_11_12)
{
	on_each_part(check_modes);
}

/* The cut makes each pause repeat its writes, and the chain then falls behind this rate. */
CASE(scans_that_a_fault_costs_are_counted)
{
	double dropped, first;
	int got;

	pack_use_named("eight");
	device_set("bad_sample_policy", "mark");
	stream_all_cells_of(1, "64");
	CHECK(stream_next(&stream, 100));
	first = stream.time_ms;
	dropped = file_number(device_file("scans_dropped"));

	sim_set("reachable", 5);
	CHECK_EQ(balance(pack_cell(1, 4), 60), 0);
	pause_ms(3000);
	sim_set("reachable", 8);
	file_write(device_file("balance_cells"), "");
	pause_ms(500);
	for (got = 0; stream_next(&stream, 0); got++)
		;
	dropped = file_number(device_file("scans_dropped")) - dropped;
	CHECK_IN(dropped, 10, 100);
	CHECK_NEAR(got + dropped, (stream.time_ms - first) * 64 / 1000, 0.5);
}

CASE(the_mode_sets_the_rate)
{
	int i;

	pack_use_named("ltc6811");
	for (i = 0; i < ARRAY_SIZE(modes); i++) {
		device_set(CELL_MODE, modes[i].hz);
		file_change(device_file("sampling_frequency"), "100000", "100");
		CHECK_IN(1000 / file_number(device_file("sampling_frequency")), modes[i].typical_ms,
			 1.07 * modes[i].typical_ms + 1.5);
	}
}

CASE(a_mode_outlives_the_watchdog_and_a_reset_pitfall_13)
{
	pack_use_named("ltc6813");
	device_set(CELL_MODE, "2000");
	stream_all_cells_of(1, "50");
	check_streams_true(&stream, 2);
	file_write(chip_file(1, "asleep"), "1");
	check_streams_true(&stream, 5);
	file_write(chip_file(1, "reset"), "1");
	check_streams_true(&stream, 5);
	CHECK_IN(now_ms() - stream.time_ms, 0, 20);
}

static void check_one_pair_only(void)
{
	int step = pack->cells == 15 ? 5 : 6, scans;

	stream.count = 0;
	stream_add(&stream, pack_cell(0, 2));
	stream_add(&stream, pack_cell(2, 2 + step));
	stream_start(&stream, 64);
	check_streams_true(&stream, 2);

	frames_start();
	check_streams_true(&stream, 10);
	frames_stop();
	scans = frames_of(ADCV(2) | 2);
	CHECK_IN(scans, 10, 11);
	CHECK_EQ(frames_of(ADCV(2)) + frames_of(ADCV(2) | 1) + frames_of(ADCV(2) | 3), 0);
	CHECK(frames_of(RDCVA) && frames_of(RDCVC));
	CHECK_EQ(frames_of(RDCVB) + frames_of(RDAUXA) + frames_of(RDSTATA), 0);
}

static void check_one_pin_only(void)
{
	int adax = part_is("ltc6804") ? 0x560 : 0x500;

	stream.count = 0;
	stream_add(&stream, pack_find(1, "temp", 2));
	stream_start(&stream, 64);

	frames_start();
	check_streams_true(&stream, 10);
	frames_stop();
	CHECK_IN(frames_of(adax | 2), 9, 11);
	CHECK_EQ(frames_of(adax) + frames_of(adax | 1) + frames_of(ADCV(2)) + frames_of(RDCVA), 0);
}

CASE(only_what_is_enabled_is_converted_and_read)
{
	on_each_part(check_one_pair_only);
	on_each_part(check_one_pin_only);
}

/* Old results have a good PEC. The input has changed, so the old value would show. */
static void check_lost_commands(void)
{
	static const int drops[][2] = { { 1, 0 }, { 0, 1 }, { 1, 1 }, { 2, 2 } };
	struct channel *inputs[] = {
		pack_cell(1, 12), pack_find(1, "temp", 1), pack_find(1, "die", 0),
	};
	int i, k;

	for (k = 0; k < ARRAY_SIZE(inputs); k++) {
		for (i = 0; i < ARRAY_SIZE(drops); i++) {
			check_reads_true(inputs[k]);
			channel_set_truth(inputs[k], channel_truth(inputs[k]) + (k ? 1000 : 10));
			pause_ms(STALE_MS);
			chip_set(1, "drop_clear", drops[i][0]);
			chip_set(1, "drop_conversion", drops[i][1]);
			check_reads_true(inputs[k]);
		}

		pause_ms(STALE_MS);
		chip_set(1, "drop_clear", 1000);
		chip_set(1, "drop_conversion", 1000);
		check_has_no_value(inputs[k], "no_data");
		/* Cleared and never converted, the register holds FFFF. */
		chip_set(1, "drop_clear", 0);
		pause_ms(STALE_MS);
		check_has_no_value(inputs[k], "no_data");
		chip_set(1, "drop_conversion", 0);
		pause_ms(STALE_MS);
	}
}

CASE(lost_commands_leave_no_old_value_pitfall_15)
{
	on_each_part(check_lost_commands);
}

static void check_lost_commands_in_stream(void)
{
	int drops, i;

	for (drops = 1; drops <= 13; drops++) {
		double changed;

		test_context("%d conversions lost", drops);
		pause_ms(drops * 0.37);
		for (i = 0; i < stream.count; i++)
			channel_set_truth(stream.channels[i], stream.truths[i] += 1);
		changed = now_ms();
		chip_set(5, "drop_clear", 1 + drops / 6);
		chip_set(5, "drop_conversion", drops);
		do
			CHECK(stream_next(&stream, 1000));
		while (stream.time_ms < changed);
		for (i = 0; i < stream.count; i++)
			CHECK_NEAR(stream.values[i], stream.truths[i], 0.101);
		check_streams_true(&stream, 4);
	}
}

CASE(lost_commands_leave_no_old_value_at_full_speed)
{
	pack_use_named("eight");
	stream_all_cells_of(5, "100000");
	frames_start();
	pause_ms(50);
	frames_stop();
	/* At this pace the cells are converted a slot at a time. */
	CHECK(frames_of(ADCV(2) | 6) && frames_of(ADCV(2)) < 2);
	check_lost_commands_in_stream();
}

CASE(a_scan_is_not_spread_if_that_is_forbidden)
{
	double spread_hz;

	pack_use_named("eight");
	CHECK_EQ(file_try_write(device_file("scan_spread_en"), "maybe"), -EINVAL);
	CHECK_TEXT(file_read(device_file("scan_spread_en")), "1");
	stream_all_cells_of(5, "100000");
	spread_hz = file_number(device_file("sampling_frequency"));
	device_set("scan_spread_en", "0");
	CHECK_IN(file_number(device_file("sampling_frequency")), 165, spread_hz - 20);

	frames_start();
	pause_ms(60);
	frames_stop();
	CHECK_IN(frames_of(ADCV(2)), 9, 11);
	CHECK_EQ(frames_of(ADCV(2) | 1) + frames_of(ADCV(2) | 6), 0);
}

CASE(no_answer_during_a_conversion_costs_the_truth_or_a_stream)
{
	static const char *const answers[] = {
		"old", "new", "uncalibrated", "torn", "empty", "any", "bad_pec",
	};
	double dropped;
	int i;

	for (i = 0; i < ARRAY_SIZE(answers); i++) {
		pack_use_named("eight");
		file_change(sim_file("read_while_converting"), answers[i], "old");
		device_set("scan_spread_en", "0");
		stream_all_cells_of(5, "100000");
		check_lost_commands_in_stream();

		/* With a proof before each conversion it is 155 scans a second. */
		test_context("%s", answers[i]);
		check_streams_true(&stream, 300);
		dropped = file_number(device_file("scans_dropped"));
		frames_start();
		check_streams_true(&stream, 300);
		frames_stop();
		CHECK_IN(frames_of(ADCV(2)), 299, 304);
		CHECK_IN(file_number(device_file("scans_dropped")) - dropped, 0, 3);
		CHECK_IN(file_number(device_file("sampling_frequency")), i < 5 ? 165 : 150, 173);
		pack_finish_case();
	}
}

CASE(a_chain_wakes_from_any_mix_of_idle_ports_pitfalls_9_11)
{
	double period_ms, recoveries, dropped;
	int chip;

	pack_use_named("eight");
	for (chip = 0; chip < pack->chips; chip++)
		chip_set(chip, "idle_us", 4300 + 2400 * (chip * 3 % 8) / 7);
	recoveries = file_number(device_file("recoveries"));
	dropped = file_number(device_file("scans_dropped"));

	/* A scan takes 6.4 ms, so the silences run from 2.6 to 7.6 ms. */
	stream_all_cells_of(7, "100");
	for (period_ms = 9; period_ms <= 14; period_ms += 0.25) {
		file_write(device_file("sampling_frequency"), text_of("%f", 1000 / period_ms));
		check_streams_true(&stream, 4);
	}
	CHECK_EQ(file_number(device_file("recoveries")), recoveries);
	CHECK_EQ(file_number(device_file("scans_dropped")), dropped);
}

static void check_other_assumptions(void)
{
	static const char *const knobs[] = {
		"early_results", "second_adc_ignored", "sleep_keeps_results", "flag_on_equal",
		"thermal_resets_sctrl", "extra_codes_answer", "any_activity_feeds",
	};
	int i;

	for (i = 0; i < ARRAY_SIZE(knobs); i++)
		sim_set(knobs[i], 1);
	sim_set("unspecified_ones", 0);
	sim_set("redundancy_nibbles", 15);
	sim_set("conversion_permille", 1070);

	check_pack_reads_true();
	file_write(device_file("diagnose"), "all");
	CHECK_EQ(balance(pack_cell(1, 1), 1), 0);
	pause_ms(10000);
	channel_set_truth(pack_cell(2, 2), 3999);
	chip_set(2, "drop_clear", 1);
	chip_set(2, "drop_conversion", 1);
	check_reads_true(pack_cell(2, 2));
	CHECK_EQ(file_number(device_file("fault_count")), 0);
}

CASE(nothing_depends_on_what_the_data_sheets_leave_open)
{
	on_each_part(check_other_assumptions);
}

CASE(addresses_come_from_the_description)
{
	pack_use_named("reordered");
	CHECK_TEXT(file_read(device_file(CELL_MODE)), "3000");
	CHECK_NEAR(channel_read(pack_cell(0, 4)), channel_truth(pack_cell(2, 4)), 0.1);
	CHECK_NEAR(channel_read(pack_cell(1, 4)), channel_truth(pack_cell(0, 4)), 0.1);
	CHECK_EQ(balance(pack_cell(0, 4), 10), 0);
	CHECK_EQ(closed_switches(2), 1 << 3);
	CHECK_EQ(closed_switches(0) | closed_switches(1), 0);
}
