// SPDX-License-Identifier: GPL-2.0-only
/* Bad replies, faulty chips, recovery and the down path */

#include "family.h"

static void check_named(const char *file, const char *fault, const char *mended, const char *error)
{
	struct channel *cell = pack_cell(1, 2);
	double mended_at;

	test_context("%s", file);
	stream_one_cell_a_chip();
	file_change(sim_file(file), fault, mended);
	pause_ms(30);
	stream_drain(&stream);
	channel_set_truth(cell, stream.truths[1] += 10);
	CHECK(!stream_next(&stream, 1500));
	check_has_no_value(cell, "no_data");
	CHECK(kernel_log_has(error));

	file_write(sim_file(file), mended);
	mended_at = now_ms();
	check_streams_true(&stream, 1);
	CHECK_IN(now_ms() - mended_at, 0, 1000);
}

CASE(zeros_are_named_and_no_data)
{
	check_named("zero_replies", "100000", "0", "a reply is all zeros");
}

CASE(late_replies_are_named_and_no_data)
{
	check_named("reply_delay_us", "3000", "0", "late or belongs to another request");
}

CASE(a_silent_ring_is_named_and_no_data)
{
	check_named("reply_delay_us", "100000", "0", "no reply in time");
}

/* The reply is overdue before the wait for its interrupt begins, and never comes. */
CASE(a_late_host_does_not_wait_for_ever_on_a_cut_ring)
{
	int i;

	stream_one_cell_a_chip();
	device_set("sampling_frequency", "100000");
	for (i = 0; i < 40; i++) {
		pause_ms(0.037 * i);
		sim_set("reachable", 0);
		sim_set("late_us", 5000);
		pause_ms(30);
		sim_set("reachable", pack->chips);
		stream_drain(&stream);
		check_streams_true(&stream, 2);
	}
}

CASE(an_overflow_is_named_and_no_data)
{
	check_named("overflow_replies", "100000", "0", "receive buffer overflowed");
}

CASE(a_fault_of_the_bridge_is_named)
{
	stream_one_cell_a_chip();
	sim_set("bridge0_fmea", 2);
	pause_ms(1000);
	check_has_no_value(pack_cell(0, 1), "no_data");
	CHECK(kernel_log_has("fault of its supply or grounds"));
}

CASE(a_faulty_bridge_wakes_no_monitor_at_a_restart)
{
	double messages;

	stream_one_cell_a_chip();
	sim_set("bridge0_fmea", 4);
	pause_ms(1000);
	messages = file_number(sim_file("uart_messages"));
	for (int i = 0; i < 500; i++) {
		CHECK_EQ(file_number(chip_file(0, "awake")), 0);
		pause_ms(3.1);
	}
	CHECK_EQ(file_number(sim_file("uart_messages")), messages);

	sim_set("bridge0_fmea", 0);
	stream_drain(&stream);
	check_streams_true(&stream, 2);
}

static void check_counted(const char *file, const char *fault, const char *mended, const char *name)
{
	static const char *const counters[] = { "crc_errors", "bus_errors", "timeouts" };
	double before[ARRAY_SIZE(counters)];
	int i;

	for (i = 0; i < ARRAY_SIZE(counters); i++)
		before[i] = counter(counters[i]);
	file_change(file, fault, mended);
	pause_ms(1000);
	files_undo();
	pause_ms(1000);

	for (i = 0; i < ARRAY_SIZE(counters); i++) {
		test_context("%s after %s", counters[i], fault);
		CHECK_EQ(counter(counters[i]) > before[i], !strcmp(counters[i], name));
	}
}

CASE(each_kind_of_error_has_its_own_counter)
{
	stream_one_cell_a_chip();
	check_counted(sim_file("zero_replies"), "2", "0", "crc_errors");
	check_counted(sim_file("bus_errors"), "3", "0", "bus_errors");
	check_counted(sim_file("reachable"), "1", NULL, "timeouts");
	check_counted(chip_file(1, "scan_hangs"), "1", NULL, "timeouts");
}

static void check_probe_fails(const char *file, const char *text, const char *error)
{
	pack_unbind();
	file_change(sim_file(file), text, NULL);
	CHECK(pack_bind() < 0);
	CHECK(kernel_log_has(error));
	files_undo();
	CHECK_EQ(pack_bind(), 0);
}

CASE(unknown_models_fail_probe)
{
	check_probe_fails("bridge0_model", "851", "MAX17841B: it names another model");
	check_probe_fails("miso_stuck", "high", "MAX17841B: MISO stays at one level");
	check_probe_fails("chip2/model", "854", "chip 2 has the unknown model 854");
	check_probe_fails("reachable", "2", "does not come back round the ring");
}

CASE(single_bad_replies_cost_no_scan)
{
	double dropped, recoveries = counter("recoveries");
	int i;

	stream_one_cell_a_chip();
	dropped = counter("scans_dropped");
	for (i = 0; i < 6; i++) {
		sim_set(i % 2 ? "zero_replies" : "overflow_replies", 1);
		check_streams_true(&stream, 2);
	}
	CHECK_EQ(counter("scans_dropped"), dropped);
	CHECK_EQ(counter("recoveries"), recoveries);
}

/* Wherever in a scan they strike, no reply may be left behind in the bridge. */
CASE(errors_of_the_host_bus_cost_no_power_cycle)
{
	double recoveries, bad_replies;
	int i;

	stream_one_cell_a_chip();
	recoveries = counter("recoveries");
	bad_replies = counter("crc_errors");
	device_set("sampling_frequency", "100000");
	for (i = 0; i < 60; i++) {
		pause_ms(5 + 0.037 * i);
		sim_set("bus_errors", i ? 4 : 1000);
		while (file_number(sim_file("bus_errors")))
			pause_ms(1);
		stream_drain(&stream);
		check_streams_true(&stream, 2);
	}
	CHECK_EQ(counter("recoveries"), recoveries);
	CHECK_EQ(counter("crc_errors"), bad_replies);
}

CASE(with_the_host_bus_down_shdn_opens_the_switches)
{
	CHECK_EQ(balance(pack_cell(1, 3), 600), 0);
	stream_one_cell_a_chip();
	sim_set("bus_errors", 1000000);
	pause_ms(300);
	CHECK_EQ(closed_switches(1), 0);
}

CASE(two_lost_starts_are_no_reset)
{
	double recoveries;

	stream_one_cell_a_chip();
	recoveries = counter("recoveries");
	chip_set(1, "drop_conversion", 2);
	check_streams_true(&stream, 3);
	CHECK_EQ(counter("recoveries"), recoveries);
}

static void check_back_within(double ms)
{
	double begun = now_ms();

	stream_drain(&stream);
	check_streams_true(&stream, 1);
	CHECK_IN(now_ms() - begun, 0, ms);
}

CASE(a_ring_that_has_rested_is_not_made_to_rest_again)
{
	int i;

	stream_one_cell_a_chip();
	for (i = 0; i < 5; i++) {
		file_change(sim_file("miso_stuck"), "low", "off");
		pause_ms(1000 + 110 * i);
		file_write(sim_file("miso_stuck"), "off");
		check_back_within(100);
	}
}

CASE(a_damaged_enumeration_costs_no_second_power_cycle)
{
	stream_one_cell_a_chip();
	sim_set("damaged_hellos", 1);
	file_write(chip_file(1, "reset"), "1");
	check_back_within(700);
	CHECK_EQ(file_number(sim_file("damaged_hellos")), 0);
	check_pack_reads_true();
}

CASE(a_missed_start_never_gives_the_last_scan_again)
{
	static const char *const faults[] = { "ignore_writes", "drop_conversion", "scan_hangs" };
	int i;

	file_change(device_file("recovery_error_limit"), "1000", NULL);
	device_set("bad_sample_policy", "mark");
	stream_one_cell_a_chip();
	for (i = 0; i < ARRAY_SIZE(faults); i++) {
		test_context("%s", faults[i]);
		chip_set(1, faults[i], 1);
		channel_set_truth(pack_cell(1, 2), stream.truths[1] += 10);
		while (stream_next(&stream, 100) && now_ms() - stream.time_ms > 30)
			;
		CHECK(isnan(stream.values[1]) || fabs(stream.values[1] - stream.truths[1]) < 1);
		pause_ms(200);
		stream_drain(&stream);
		CHECK(stream_next(&stream, 100));
		CHECK(isnan(stream.values[1]) || fabs(stream.values[1] - stream.truths[1]) < 1);

		chip_set(1, faults[i], 0);
		pause_ms(1000);
		stream_drain(&stream);
		check_streams_true(&stream, 2);
	}
}

CASE(a_stalled_scan_resets_the_chain_after_the_set_number_of_errors)
{
	double recoveries = counter("recoveries");

	file_change(device_file("recovery_error_limit"), "20", NULL);
	stream_one_cell_a_chip();
	chip_set(2, "scan_hangs", 1);
	pause_ms(800);
	CHECK_EQ(file_number(chip_file(0, "awake")), 1);
	check_reads_true(pack_cell(0, 1));
	check_has_no_value(pack_cell(2, 1), "no_data");
	pause_ms(500);
	CHECK_EQ(file_number(chip_file(0, "awake")), 0);
	CHECK(kernel_log_has("does not finish its scan"));

	chip_set(2, "scan_hangs", 0);
	stream_drain(&stream);
	check_streams_true(&stream, 3);
	CHECK_EQ(counter("recoveries") - recoveries, 1);
}

CASE(a_reset_is_seen_at_the_next_read_and_settings_survive)
{
	int chip;

	device_set("oversampling_ratio", "16");
	for (chip = 0; chip < 3; chip++) {
		check_reads_true(pack_cell(chip, 1));
		pause_ms(STALE_MS);
		file_write(chip_file(chip, "reset"), "1");
		channel_set_truth(pack_cell(chip, 1), 3900);
		check_reads_true(pack_cell(chip, 1));
		CHECK(kernel_log_has(text_of("chip %d lost its configuration", chip)));
	}

	pause_ms(STALE_MS);
	file_write(sim_file("bridge0_reset"), "1");
	check_reads_true(pack_cell(2, 2));
	CHECK(kernel_log_has("the bridge has reset"));
	CHECK_EQ(counter("oversampling_ratio"), 16);
}

CASE(fmea_faults_mark_their_chip_at_once_and_go_with_their_cause)
{
	static const struct {
		const char *file, *fault;
		int bits;
	} faults[] = {
		{ "fmea1", "supply", 1 << 7 }, { "fmea1", "self_test", 1 << 15 },
		{ "fmea2", "self_test", 1 << 2 },
	};
	int i;

	for (i = 0; i < ARRAY_SIZE(faults); i++) {
		check_reads_true(pack_cell(2, 1));
		chip_set_mask(2, faults[i].file, faults[i].bits);
		pause_ms(STALE_MS);
		check_has_no_value(pack_cell(2, 1), faults[i].fault);
		check_reads_true(pack_cell(1, 1));
		files_undo();
		pause_ms(STALE_MS);
	}

	chip_set_mask(0, "fmea2", 1 << 12);
	CHECK_TEXT(channel_fault(pack_cell(0, 1)), "thermal_shutdown");
	check_reads_true(pack_cell(0, 1));
	CHECK_EQ(balance(pack_cell(0, 1), 10), -ERANGE);
}

static void check_path(const char *path)
{
	pause_ms(200);
	stream_drain(&stream);
	channel_set_truth(stream.channels[0], stream.truths[0] += 10);
	pause_ms(60);
	stream_drain(&stream);
	check_streams_true(&stream, 3);
	CHECK_TEXT(file_read(device_file("active_path")), path);
	check_pack_reads_true();
	CHECK_EQ(balance(pack_cell(1, 4), 10), 0);
	CHECK_EQ(closed_switches(1), 1 << 3);
	CHECK_EQ(closed_switches(pack->chips - 2), 0);
	file_write(device_file("balance_cells"), "");
}

CASE(reading_goes_on_over_the_other_path)
{
	static const char *const packs[] = { "dual", "dual_other" };
	double dropped;
	int i;

	for (i = 0; i < ARRAY_SIZE(packs); i++) {
		pack_use_named(packs[i]);
		stream_one_cell_a_chip();
		check_path("up");
		dropped = counter("scans_dropped");
		sim_set("up_break", 2);
		check_path("down");

		sim_set("up_break", -1);
		sim_set("down_break", 1);
		check_path("up");
		CHECK_IN(counter("scans_dropped") - dropped, 0, 2);
	}
}

CASE(a_chain_whose_up_path_broke_in_its_sleep_starts_on_the_down_path)
{
	pack_use_named("dual");
	sim_set("up_break", 0);
	stream_one_cell_a_chip();
	check_path("down");

	streams_close();
	files_undo();
	pause_ms(6000);
	check_pack_reads_true();
	CHECK_TEXT(file_read(device_file("active_path")), "up");
}

/* Each chip is read by itself there, so a scan of this chain takes several batches. */
CASE(a_stall_on_the_down_path_gives_no_old_value)
{
	pack_use_named("dual_long");
	sim_set("up_break", 0);
	check_stalled_read_is_new(pack_cell(11, 4));
	CHECK_TEXT(file_read(device_file("active_path")), "down");
}

/* The start of a scan is held up for a second, and meanwhile a cell falls. */
CASE(a_slow_host_does_not_hide_a_stall)
{
	double fell;

	pack_use_named("usb");
	stream.count = 0;
	stream_add(&stream, pack_cell(2, 3));
	file_change(device_file("sampling_frequency"), "2", "100");
	stream_start(&stream, 16);
	check_streams_true(&stream, 3);

	pause_ms(100);
	sim_set("stall_us", 1000000);
	pause_ms(900);
	fell = now_ms();
	channel_set_truth(pack_cell(2, 3), 3000);
	CHECK(stream_next(&stream, 2000));
	CHECK_NEAR(stream.values[0], 3000, 1);
	CHECK(stream.time_ms > fell);
}

CASE(the_chain_goes_when_its_down_bridge_does)
{
	const char *driver = "/sys/bus/spi/drivers/max17841b";

	pack_use_named("dual");
	CHECK_EQ(balance(pack_cell(4, 1), 600), 0);
	file_write(text_of("%s/unbind", driver), text_of("spi%d.1", pack->number));
	CHECK_EQ(closed_switches(4), 0);
	CHECK(!file_try_read(device_file("name")));
	file_write(text_of("%s/bind", driver), text_of("spi%d.1", pack->number));
	CHECK_EQ(pack_bind(), 0);
	check_pack_reads_true();
}
