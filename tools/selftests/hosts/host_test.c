// SPDX-License-Identifier: GPL-2.0-only
/*
 * A driver on a host that is slow, busy or has a quirky controller: readings may come more slowly,
 * but they come and are true. Run in virtual time on a board PART:CHIPS.
 */

#include <sys/resource.h>

#include "stream.h"

/* Longer than any chain stays awake */
#define ASLEEP_MS	3000
#define BUSY_TASKS	4

static struct stream stream;

static struct channel *far_cell(void)
{
	return pack_cell(pack->chips - 1, pack->cells);
}

static bool is_on_i2c(void)
{
	return strstr(pack->bus_path, "i2c");
}

/* From awake, from idle and from sleep */
static void check_reads(void)
{
	static const int pauses_ms[] = { 0, STALE_MS, 1000, ASLEEP_MS };

	check_pack_reads_true();
	for (int i = 0; i < ARRAY_SIZE(pauses_ms); i++) {
		test_context("after %d ms", pauses_ms[i]);
		pause_ms(pauses_ms[i]);
		check_reads_true(far_cell());
		channel_set_truth(far_cell(), 3500 + 10 * i);
		pause_ms(STALE_MS + pack->family->age_ms);
		check_reads_true(far_cell());
	}
}

/* The load comes once the discharge has begun. */
static void check_discharge_ends_in_time(int busy_tasks)
{
	double closed, opened, end;

	CHECK_EQ(balance(far_cell(), 5), 0);
	end = now_ms() + 5000;
	CHECK_EQ(closed_switches(far_cell()->chip), 1L << (pack->cells - 1));
	sim_set("busy_tasks", busy_tasks);
	pause_ms(7000);
	CHECK_EQ(closed_switches(far_cell()->chip), 0);
	switch_history(far_cell(), &closed, &opened);
	CHECK_IN(opened, end - 1000 - pack->family->switch_delay_ms, end);
}

static void start_stream(const char *rate)
{
	stream.count = 0;
	for (int chip = 0; chip < pack->chips; chip++)
		stream_add(&stream, pack_cell(chip, 1 + chip % pack->cells));
	stream_add(&stream, pack_find(pack->chips - 1, "temp", 2));
	file_change(device_file("sampling_frequency"), rate, "100");
	stream_start(&stream, 4096);
}

static void check_stream(int busy_tasks)
{
	double dropped = file_number(device_file("scans_dropped"));

	start_stream("2");
	check_streams_true(&stream, 1);
	sim_set("busy_tasks", busy_tasks);
	check_streams_true(&stream, 6);
	CHECK_EQ(file_number(device_file("scans_dropped")), dropped);
}

static void check_everything(void)
{
	check_reads();
	check_discharge_ends_in_time(0);
	check_stream(0);
}

static int bind_with(const char *file, int value)
{
	pack_unbind();
	sim_set(file, value);
	pause_ms(ASLEEP_MS);

	return pack_bind();
}

CASE(plain_reads_are_true)
{
	check_reads();
}

CASE(plain_discharges_end_in_time)
{
	check_discharge_ends_in_time(0);
}

CASE(plain_streams_lose_nothing)
{
	check_stream(0);
}

CASE(quirk_a_quarter_of_the_clock)
{
	CHECK_EQ(bind_with("clock_percent", 25), 0);
	check_everything();
}

CASE(quirk_cs_change_delay_is_ignored)
{
	if (is_on_i2c())
		test_skip("not on SPI");

	CHECK_EQ(bind_with("ignore_cs_change_delay", 1), 0);
	check_everything();
}

CASE(quirk_cs_delays_in_cycles_only)
{
	if (is_on_i2c())
		test_skip("not on SPI");

	CHECK_EQ(bind_with("cs_cycles_only", 1), 0);
	check_everything();
}

CASE(quirk_no_clock_stretching_is_named_at_probe)
{
	int mentions = kernel_log_count("stretch");

	if (!is_on_i2c())
		test_skip("not on I2C");

	bind_with("no_clock_stretch", 1);
	CHECK(kernel_log_count("stretch") > mentions);
}

/* Most are longer than an isoSPI port stays awake. */
CASE(load_preemption_costs_scans_but_gives_no_wrong_number)
{
	double preemptions = file_number(sim_file("preemptions"));
	int scans = 0;

	sim_set("seed", 1);
	sim_set("preempt_us", 20000);
	start_stream("10");
	sim_set("preempt_ppm", 2000);
	while (file_number(sim_file("preemptions")) < preemptions + 40) {
		check_streams_true(&stream, 1);
		scans++;
	}
	CHECK(scans >= 10);

	sim_set("preempt_ppm", 0);
	check_pack_reads_true();
}

CASE(load_delays_no_deadline)
{
	check_discharge_ends_in_time(BUSY_TASKS);
}

CASE(load_costs_a_stream_no_scan)
{
	check_stream(BUSY_TASKS);
}

/* At an ordinary priority it would be chance whether the caller has to wait. */
static void yield_to_busy_tasks(void)
{
	CHECK_EQ(setpriority(PRIO_PROCESS, 0, 19), 0);
	sim_set("busy_tasks", BUSY_TASKS);
}

CASE(load_fails_no_read)
{
	yield_to_busy_tasks();
	for (int i = 0; i < 4; i++) {
		check_reads_true(far_cell());
		check_reads_true(pack_find(0, "temp", 1));
		pause_ms(STALE_MS);
	}
}

CASE(load_fails_no_probe)
{
	pack_unbind();
	pause_ms(ASLEEP_MS);
	yield_to_busy_tasks();
	CHECK_EQ(pack_bind(), 0);
	sim_set("busy_tasks", 0);
	pause_ms(STALE_MS);
	check_pack_reads_true();
}

static void finish_case(void)
{
	setpriority(PRIO_PROCESS, 0, 0);
	pack_finish_case();
}

int main(int argc, char **argv)
{
	pack_use(0);
	CHECK_EQ(pack->num_devices, 1);

	return tests_run(argc, argv, finish_case);
}
