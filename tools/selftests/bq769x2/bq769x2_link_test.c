// SPDX-License-Identifier: GPL-2.0-only
/* Slow buses, and errors that name their cause. Run on board.dts, on any bus and host. */

#include "family.h"

static struct stream stream;

static void start_stream(void)
{
	stream.count = 0;
	for (int cell = 1; cell <= pack->cells; cell++)
		stream_add(&stream, pack_cell(0, cell));
	stream_add(&stream, pack_find(0, "temp", 2));
	stream_start(&stream, 4096);
	CHECK(stream_next(&stream, 5000));
}

CASE(a_slow_bus_reads_streams_and_balances_at_once)
{
	double errors = file_number(device_file("crc_errors")), closed, opened, end;

	check_pack_reads_true();
	start_stream();
	CHECK_EQ(balance(pack_cell(0, 4), 10), 0);
	end = now_ms() + 10000;
	CHECK_EQ(closed_switches(0), 1 << 3);
	while (now_ms() < end)
		check_streams_true(&stream, 1);
	CHECK_EQ(chip("switches"), 0);
	switch_history(pack_cell(0, 4), &closed, &opened);
	CHECK_IN(opened, end - 3000, end);
	CHECK_EQ(file_number(device_file("crc_errors")), errors);
	CHECK(!kernel_log_has("too slow"));
}

static void dump_memory(void)
{
	CHECK(file_try_read(bus_file("data_memory")));
}

static void apply_refused_set(void)
{
	CHECK_EQ(file_try_write(bus_file("settings_apply"), "1"), -EINVAL);
}

CASE(no_use_of_the_settings_makes_a_discharge_late)
{
	void (*const uses[])(void) = { dump_memory, apply_refused_set };
	static struct record records[280];
	double closed, opened, end;

	for (int i = 0; i < ARRAY_SIZE(records); i++)
		records[i] = (struct record)RAM_BYTE(i ? COV_THRESHOLD : 0x1234, 86);
	store_settings(records, ARRAY_SIZE(records));

	for (int i = 0; i < 10; i++) {
		test_context("round %d", i);
		CHECK_EQ(balance(pack_cell(0, 4), 5), 0);
		end = now_ms() + 5000;
		pause_ms(2500 + 130 * i);
		uses[i % 2]();
		pause_ms(4000);
		switch_history(pack_cell(0, 4), &closed, &opened);
		CHECK_IN(opened, end - 3000, end);
	}
	store_settings(NULL, 0);
}

/* On a slow bus no two readings of a block are alike. */
CASE(a_slow_bus_reads_cells_that_move)
{
	double dropped;

	sim_set("motion_uv", 300000);
	sim_set("motion_period_us", 3000000);
	start_stream();
	dropped = file_number(device_file("scans_dropped"));
	for (int scan = 0; scan < 50; scan++) {
		CHECK(stream_next(&stream, 1500));
		for (int cell = 0; cell < pack->cells; cell++)
			CHECK_IN(stream.values[cell] - stream.truths[cell], 0, 300);
	}
	CHECK_EQ(file_number(device_file("scans_dropped")), dropped);
}

/* The ramp rises by 1 mV in each 10 ms, so a value tells when it was converted. */
static double latest_conversion_ms(void)
{
	int top = pack->cells - 1;
	double latest = 0, ms;

	while (stream_next(&stream, 0)) {
		ms = fmod(stream.time_ms, 20000);
		if (ms < 8000)
			latest = fmax(latest, 10 * (stream.values[top] - stream.truths[top]) - ms);
	}

	return latest;
}

CASE(a_stall_is_caught_on_a_slow_bus_too)
{
	double usual;

	sim_set("motion_uv", 1000000);
	sim_set("motion_period_us", 20000000);
	start_stream();
	pause_ms(60000);
	usual = latest_conversion_ms();
	CHECK(usual > 0);

	for (int i = 0; i < 200; i++) {
		sim_set("stall_us", 200000);
		pause_ms(900 + 3 * i);
	}
	/* Where in its loop the converter was is chance. */
	CHECK_IN(latest_conversion_ms(), 0, usual + 20 + pack->family->loop_ms);
}

CASE(a_bus_that_is_too_slow_is_named_once)
{
	sim_set("message_latency_us", 40000);
	for (int i = 0; i < 3; i++) {
		file_try_read(channel_file(pack_cell(0, 1), "raw"));
		pause_ms(10000);
	}
	CHECK_EQ(kernel_log_count("the bus is too slow"), 1);
}

static void check_cause(const char *file, const char *value, const char *counter, const char *line)
{
	static const char *const counters[] = { "crc_errors", "bus_errors", "timeouts" };
	double before[ARRAY_SIZE(counters)];
	int lines = kernel_log_count(line);

	check_reads_true(pack_cell(0, 1));
	file_change(sim_file(file), value, NULL);
	/* A transfer that the fault cuts short is damaged. */
	pause_ms(1000);
	for (int i = 0; i < ARRAY_SIZE(counters); i++)
		before[i] = file_number(device_file(counters[i]));
	check_has_no_value(pack_cell(0, 1), "no_data");
	CHECK_EQ(kernel_log_count(line), lines + 1);
	for (int i = 0; i < ARRAY_SIZE(counters); i++) {
		test_context("%s", counters[i]);
		CHECK_EQ(file_number(device_file(counters[i])) > before[i],
			 !strcmp(counters[i], counter));
	}

	pack_unbind();
	pause_ms(6000);
	CHECK(pack_bind());
	CHECK_EQ(kernel_log_count(line), lines + 2);
}

CASE(silence_is_named_and_counted)
{
	check_cause("reachable", "0", "timeouts", "the chip does not answer");
}

CASE(a_failing_controller_is_named_and_counted)
{
	check_cause("bus_errors", "1000000", "bus_errors", "the bus controller fails");
}

CASE(damaged_answers_are_named_and_counted)
{
	if (!is_on_spi())
		test_skip("on I2C a line that is stuck or noisy also fails transfers");

	check_cause("miso_stuck", "low", "crc_errors", "answers are damaged");
}

/* One bit tells a read from a write, and without CRCs the chip carries out either. */
CASE(a_damaged_read_starts_no_subcommand)
{
	double errors = file_number(device_file("crc_errors"));

	if (!is_on_spi())
		test_skip("on I2C the host sends no data in a read");

	sim_set("bit_error_ppb", 1000000);
	for (int i = 0; i < 2000; i++)
		file_try_read(bus_file("data_memory"));
	sim_set("bit_error_ppb", 0);
	CHECK_IN(file_number(device_file("crc_errors")) - errors, 500, INFINITY);
	CHECK_EQ(file_number(sim_file("violations")), 0);
}

CASE(without_clock_stretching_only_a_slow_clock_is_accepted)
{
	const char *hz = file_try_read(bus_file("../of_node/clock-frequency"));

	if (is_on_spi())
		test_skip("not on I2C");

	pack_unbind();
	sim_set("no_clock_stretch", 1);
	/* The property is big-endian, and only 10000 is under 65536. */
	if (hz[1]) {
		CHECK_EQ(pack_bind(), -EOPNOTSUPP);
		CHECK(kernel_log_has("set its clock-frequency to 10000"));
	} else {
		CHECK_EQ(pack_bind(), 0);
		check_pack_reads_true();
	}
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case);
}
