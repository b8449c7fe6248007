// SPDX-License-Identifier: GPL-2.0-only
/* Balancing keeps to the pack's limits. Run on limits.dts. */

#include "stream.h"

/* A round of the multiplexers, or two of a BQ769x2's loops */
#define NOTICE_MS	1000

static struct stream stream;

static struct channel *far_cell(void)
{
	return pack_cell(pack->chips - 1, 3);
}

static int sensors(void)
{
	int count = 0;

	while (pack_find(0, "temp", count + 1))
		count++;

	return count;
}

static struct channel *far_temp(int number)
{
	return pack_find(pack->chips - 1, "temp", number);
}

/* Called as a limit is crossed. Nothing is read from the driver meanwhile. */
static void check_discharge_ends(void)
{
	double closed, opened, crossed = now_ms();

	pause_ms(2 * NOTICE_MS);
	CHECK_EQ(closed_switches(pack->chips - 1), 0);
	switch_history(far_cell(), &closed, &opened);
	CHECK_IN(opened - crossed, -50, NOTICE_MS + pack->family->switch_delay_ms);
}

static void check_discharging(const struct channel *cell)
{
	double before, closed, opened;

	let_switches_follow();
	switch_history(cell, &before, &opened);
	pause_ms(300);
	switch_history(cell, &closed, &opened);
	CHECK_IN(closed - before, 100, 301);
}

CASE(the_floor_is_the_cells_minimum)
{
	channel_set_truth(far_cell(), 2990);
	CHECK_EQ(balance(far_cell(), 60), -ERANGE);
	CHECK_EQ(closed_switches(pack->chips - 1), 0);

	channel_set_truth(far_cell(), 3010);
	pause_ms(NOTICE_MS);
	CHECK_EQ(balance(far_cell(), 60), 0);
	pause_ms(NOTICE_MS);
	check_discharging(far_cell());
	channel_set_truth(far_cell(), 2990);
	check_discharge_ends();
}

static void check_hot_sensor(int number)
{
	test_context("sensor %d", number);
	channel_set_truth(far_temp(number), 54000);
	pause_ms(NOTICE_MS);
	CHECK_EQ(balance(far_cell(), 60), 0);
	pause_ms(NOTICE_MS + 37 * number);
	check_discharging(far_cell());

	channel_set_truth(far_temp(number), 56000);
	check_discharge_ends();
	CHECK_EQ(balance(far_cell(), 60), -ERANGE);
	channel_set_truth(far_temp(number), 25000 + 100 * number);
}

CASE(any_hot_thermistor_ends_and_refuses_discharges_on_its_chip_alone)
{
	int number;

	if (pack->chips > 1)
		CHECK_EQ(balance(pack_cell(1, 5), 600), 0);
	for (number = 1; number <= sensors(); number++)
		check_hot_sensor(number);
	if (pack->chips > 1)
		check_discharging(pack_cell(1, 5));
	CHECK(kernel_log_has("ended: a thermistor of its chip is over its limit"));
}

CASE(a_thermistor_that_nobody_has_read_is_measured_first)
{
	channel_set_truth(far_temp(sensors()), 140000);
	CHECK_EQ(file_try_write(device_file("balance_cells"),
				text_of("0,%d", (pack->chips - 1) * pack->cells + 2)), -ERANGE);
	CHECK_EQ(closed_switches(0) | closed_switches(pack->chips - 1), 0);
}

static void start_stream(const char *rate, struct channel *temp)
{
	streams_close();
	stream.count = 0;
	stream_add(&stream, pack_cell(0, 1));
	stream_add(&stream, temp);
	file_change(device_file("sampling_frequency"), rate, "100");
	stream_start(&stream, 16384);
}

CASE(no_stream_delays_the_thermistors)
{
	static const char *const rates[] = { "0.2", "10", "100000" };
	int i;

	for (i = 0; i < 2 * ARRAY_SIZE(rates); i++) {
		start_stream(rates[i / 2], i % 2 ? pack_find(0, "temp", 1) : NULL);
		check_hot_sensor(sensors());
	}
}

CASE(a_stream_with_time_to_spare_loses_no_scan_to_them)
{
	double dropped;

	CHECK_EQ(balance(far_cell(), 60), 0);
	start_stream("10", pack_find(0, "temp", 1));
	pause_ms(NOTICE_MS);
	dropped = file_number(device_file("scans_dropped"));
	pause_ms(4000);
	CHECK_EQ(file_number(device_file("scans_dropped")), dropped);
	check_discharging(far_cell());
}

CASE(a_stream_that_fills_a_slow_bus_keeps_no_discharge_from_starting)
{
	sim_set("message_latency_us", 2000);
	start_stream("100000", pack_find(0, "temp", 1));
	pause_ms(NOTICE_MS);
	CHECK_EQ(balance(far_cell(), 60), 0);
	pause_ms(5 * NOTICE_MS);
	CHECK_EQ(file_number(channel_file(far_cell(), "balance_switch_en")), 1);
}

CASE(a_thermistor_without_a_value_allows_no_discharge)
{
	static const char *const faults[] = { "open", "short" };
	int i;

	for (i = 0; i < ARRAY_SIZE(faults); i++) {
		test_context("%s", faults[i]);
		CHECK_EQ(balance(far_cell(), 60), 0);
		pause_ms(NOTICE_MS);
		file_change(chip_file(pack->chips - 1, "temp2_fault"), faults[i], "ok");
		check_discharge_ends();
		CHECK_EQ(balance(far_cell(), 60), -EIO);
		file_write(chip_file(pack->chips - 1, "temp2_fault"), "ok");
		pause_ms(NOTICE_MS);
	}
}

CASE(a_higher_threshold_does_not_lift_the_packs_limit)
{
	file_change(event_file(far_temp(1), "rising_value"), "32767", NULL);
	channel_set_truth(far_temp(1), 56000);
	CHECK_EQ(balance(far_cell(), 60), -ERANGE);
}

int main(int argc, char **argv)
{
	int chip, number;

	/* The emulator starts some of them over the limit. */
	pack_use(0);
	for (chip = 0; chip < pack->chips; chip++)
		for (number = 1; number <= sensors(); number++)
			file_write(chip_file(chip, text_of("temp%d_mdegc", number)),
				   text_of("%d", 20000 + 100 * (32 * chip + number)));

	return tests_run(argc, argv, pack_finish_case);
}
