// SPDX-License-Identifier: GPL-2.0-only
/* Sensors with a table from voltage to temperature. Run on tables.dts. */

#include "stream.h"

#define FALLING		1
#define RISING		2

static struct channel *sensor(int number)
{
	return pack_find(pack->chips - 1, "temp", number);
}

static void set_temperature(int number, int millicelsius)
{
	test_context("sensor %d at %d", number, millicelsius);
	channel_set_truth(sensor(number), millicelsius);
	pause_ms(STALE_MS);
}

static void set_wire(int number, const char *fault)
{
	test_context("sensor %d is %s", number, fault);
	file_change(chip_file(pack->chips - 1, text_of("temp%d_fault", number)), fault, "ok");
	pause_ms(STALE_MS);
}

static void check_unusable(int number, const char *fault)
{
	CHECK(!file_try_read(channel_file(sensor(number), "raw")));
	CHECK_TEXT(channel_fault(sensor(number)), fault);
	CHECK_EQ(balance(pack_cell(pack->chips - 1, 3), 60), -EIO);
}

CASE(each_reads_true_over_its_whole_table)
{
	check_pack_reads_true();
	for (int number = FALLING; number <= RISING; number++) {
		for (int millicelsius = -39000; millicelsius < 120000; millicelsius += 7900) {
			set_temperature(number, millicelsius);
			check_reads_true(sensor(number));
		}
	}
}

CASE(beyond_its_table_a_sensor_has_no_value_but_keeps_its_alarm)
{
	for (int number = FALLING; number <= RISING; number++) {
		set_temperature(number, 128000);
		check_unusable(number, "out_of_range overtemp");
		set_temperature(number, -43000);
		check_unusable(number, "out_of_range undertemp");
		set_temperature(number, 25000);
		CHECK_TEXT(channel_fault(sensor(number)), "ok");
	}
}

CASE(a_jump_past_the_tables_end_is_an_event)
{
	double time_ms;
	bool rising;

	event_arm(sensor(FALLING), "rising", 80000);
	set_temperature(FALLING, 128000);
	CHECK(event_next(1000, &rising, &time_ms) == sensor(FALLING) && rising);
}

CASE(a_pull_up_tells_open_from_short)
{
	set_wire(FALLING, "open");
	check_unusable(FALLING, "open");
	set_wire(FALLING, "short");
	check_unusable(FALLING, "short");
}

CASE(without_a_resistor_neither_is_claimed)
{
	set_wire(RISING, "open");
	check_unusable(RISING, "out_of_range overtemp");
	set_wire(RISING, "short");
	check_unusable(RISING, "out_of_range undertemp");
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case);
}
