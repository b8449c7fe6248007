// SPDX-License-Identifier: GPL-2.0-only
/* A sick chip, a converter's ends and lost settings. Run on board.dts with VOLTAGE_PIN. */

#include "family.h"

#define CC_GAIN		0x91a8
#define CAPACITY_GAIN	0x91ac
#define MODEL_18K_A5	0x91f2
#define PROTECTION	0x925f
#define DDSG_CONFIG	0x9302
#define DA_CONFIG	0x9303
#define VCELL_MODE	0x9304
/* Twice the gains of the board's shunt, and TI's default */
#define DOUBLE_CC	0x41723055
#define DOUBLE_CAPACITY	0x4a89c74d
#define FACTORY_CC	0x40ef41f2
/* The checks come every 250 ms, and what they look at is as old again. */
#define CHECKED_MS	600

static const struct record adc_input = RAM_BYTE(DDSG_CONFIG, 0xb3);
static struct stream stream;

static void keep_in_use(void)
{
	stream.count = 0;
	stream_add(&stream, pack_cell(0, 1));
	device_set("bad_sample_policy", "mark");
	stream_start(&stream, 4096);
	pause_ms(2500);
}

static void apply(const struct record *records, int count)
{
	store_settings(records, count);
	file_write(bus_file("settings_apply"), "1");
}

static void check_end(struct channel *channel, const char *file, long inside, long outside,
		      double unit)
{
	test_context("%s at %ld", file, inside);
	chip_set(0, file, inside);
	pause_ms(CHECKED_MS);
	CHECK_NEAR(channel_read(channel), inside / unit, 10);
	test_context("%s at %ld", file, outside);
	chip_set(0, file, outside);
	pause_ms(CHECKED_MS);
	check_has_no_value(channel, "out_of_range");
}

CASE(both_ends_of_every_converter_give_no_value)
{
	const struct record records[] = { adc_input, RAM_BYTE(DA_CONFIG, 0x02) };
	struct channel *cell = pack_cell(0, 2);

	start_afresh(records, ARRAY_SIZE(records));
	check_end(cell, "cell2_uv", -150000, -300000, 1000);
	check_end(cell, "cell2_uv", 0, -2000000, 1000);
	check_end(cell, "cell2_uv", 5490000, 5600000, 1000);
	for (int wraps = 0; wraps <= 1; wraps++) {
		sim_set("overrange_negative", wraps);
		check_end(cell, "cell2_uv", 3300000, 6200000, 1000);
	}
	check_end(pack_find(0, "gpio", 9), "gpio9_uv", 1800000, 2015000, 1000);
	check_end(extra("pack"), "pack_uv", 32500000, 32760000, 1000);
	/* In steps of 10 mA it is the shunt's converter that ends, not the register. */
	check_end(extra("current"), "current_ua", 200000000, 260000000, 1000);
	check_end(extra("current"), "current_ua", -200000000, -245000000, 1000);
}

CASE(a_cell_that_wraps_round_is_an_overvoltage)
{
	struct channel *cell = pack_cell(0, 2);
	double time_ms;
	bool rising;

	sim_set("overrange_negative", 1);
	device_set("events/mag_either_en", "0");
	event_arm(cell, "rising", 4200);
	event_arm(cell, "falling", 2800);
	CHECK(!event_next(2000, &rising, &time_ms));
	channel_set_truth(cell, 6200);
	CHECK(event_next(300, &rising, &time_ms) == cell);
	CHECK(rising);
	CHECK(strstr(channel_fault(cell), "out_of_range"));
	CHECK(strstr(channel_fault(cell), "overvoltage"));
}

static void check_found_and_forgiven(const char *file, long bad, long good, const char *fault)
{
	test_context("%s at %ld", file, bad);
	chip_set(0, file, bad);
	pause_ms(CHECKED_MS);
	stream_drain(&stream);
	CHECK(stream_next(&stream, 1000));
	CHECK(isnan(stream.values[0]));
	check_has_no_value(pack_cell(0, 3), fault);
	CHECK_EQ(balance(pack_cell(0, 3), 10), -EIO);

	chip_set(0, file, good);
	pause_ms(CHECKED_MS);
	check_reads_true(pack_cell(0, 3));
}

CASE(a_sick_converter_is_found_while_in_use_and_forgiven_afterwards)
{
	keep_in_use();
	check_found_and_forgiven("reference_permille", 1200, 1000, "reference");
	check_found_and_forgiven("reference_permille", 850, 1000, "reference");
	check_found_and_forgiven("vss_counts", 2000, 20, "self_test");
}

CASE(a_sick_converter_is_found_by_the_first_read_and_before_a_discharge)
{
	pause_ms(20000);
	chip_set(0, "reference_permille", 1200);
	check_has_no_value(pack_cell(0, 3), "reference");

	chip_set(0, "reference_permille", 1000);
	pause_ms(CHECKED_MS);
	check_reads_true(pack_cell(0, 3));
	pause_ms(20000);
	chip_set(0, "reference_permille", 850);
	CHECK_EQ(balance(pack_cell(0, 3), 10), -EIO);
	CHECK_EQ(closed_switches(0), 0);
}

CASE(a_stack_that_is_not_the_sum_of_its_cells_is_found)
{
	chip_set(0, "stack_error_uv", 900000);
	file_write(device_file("diagnose"), "self_test");
	check_has_no_value(extra("sum"), "mismatch");
	chip_set(0, "stack_error_uv", 0);
	pause_ms(CHECKED_MS);
	check_reads_true(extra("sum"));

	keep_in_use();
	chip_set(0, "stack_error_uv", -900000);
	pause_ms(2000);
	check_has_no_value(extra("sum"), "mismatch");
	chip_set(0, "stack_error_uv", 0);
	pause_ms(CHECKED_MS);
	check_reads_true(extra("sum"));
}

CASE(a_moving_pack_is_not_accused)
{
	static const int periods_ms[] = { 37, 250, 410, 1000, 2300, 9000 };

	keep_in_use();
	sim_set("motion_uv", 500000);
	for (int i = 0; i < ARRAY_SIZE(periods_ms); i++) {
		test_context("a period of %d ms", periods_ms[i]);
		sim_set("motion_period_us", periods_ms[i] * 1000);
		for (int test = 0; test < 20; test++) {
			file_write(device_file("diagnose"), "self_test");
			CHECK_TEXT(channel_fault(extra("sum")), "ok");
			pause_ms(170);
		}
	}
}

CASE(a_load_step_during_a_self_test_accuses_nothing)
{
	keep_in_use();
	for (int ms = 0; ms < 500; ms += 20) {
		for (int cell = 1; cell <= pack->cells; cell++)
			file_write(chip_file(0, text_of("cell%d_uv", cell)),
				   text_of("%d", (ms % 40 ? 3300 : 3000) * 1000 + 1000 * cell));
		pause_ms(ms);
		file_write(device_file("diagnose"), "self_test");
		CHECK_TEXT(channel_fault(extra("sum")), "ok");
	}
	for (int cell = 1; cell <= pack->cells; cell++)
		file_write(chip_file(0, text_of("cell%d_uv", cell)),
			   text_of("%d", 3300000 + 1000 * cell));
}

CASE(live_cells_that_vcell_mode_hides_are_reported)
{
	const struct record record = RAM_WORD(VCELL_MODE, 0x83ff);
	int lines = kernel_log_count("Vcell Mode leaves out");

	for (int cell = 11; cell <= 15; cell++)
		chip_set(0, text_of("cell%d_uv", cell), 0);
	apply(&record, 1);
	keep_in_use();
	check_reads_true(extra("sum"));
	CHECK_EQ(kernel_log_count("Vcell Mode leaves out"), lines);

	chip_set(0, "cell12_uv", 3400000);
	chip_set(0, "cell13_uv", 4600000);
	pause_ms(CHECKED_MS);
	check_has_no_value(extra("sum"), "mismatch");
	CHECK(kernel_log_has("inputs 12-13 have cells that the setting Vcell Mode leaves out"));
	check_reads_true(pack_cell(0, 16));
}

static void check_no_charge(void)
{
	CHECK(!file_try_read(device_file("charge_uah")));
	CHECK_EQ(errno, EIO);
}

CASE(what_a_failed_load_leaves_unscaled_has_no_value_until_it_is_loaded)
{
	const struct record records[] = {
		RAM_FLOAT(CC_GAIN, DOUBLE_CC), RAM_FLOAT(CAPACITY_GAIN, DOUBLE_CAPACITY),
		RAM_WORD(MODEL_18K_A5, 700),
	};

	chip_set(0, "current_ua", 1000000);
	start_afresh(records, ARRAY_SIZE(records));
	CHECK_NEAR(channel_read(extra("current")), 2000, 2);

	chip_set(0, "ignore_memory_writes", 1);
	file_write(chip_file(0, "reset"), "1");
	pause_ms(10000);
	check_has_no_value(extra("current"), "unconfigured");
	check_has_no_value(pack_find(0, "temp", 1), "unconfigured");
	check_no_charge();
	check_reads_true(pack_cell(0, 1));

	/* A load would interrupt the FETs, so it is tried again only once they are off. */
	chip_set(0, "ignore_memory_writes", 0);
	pause_ms(60000);
	CHECK_TEXT(file_read(bus_file("settings_state")), "failed");
	file_write(device_file("fet_charge_en"), "0");
	file_write(device_file("fet_discharge_en"), "0");
	pause_ms(3000);
	CHECK_NEAR(channel_read(extra("current")), 2000, 2);
	check_reads_true(pack_find(0, "temp", 1));
}

CASE(the_factorys_gain_gives_no_current_beside_a_refused_set)
{
	const struct record factory = RAM_FLOAT(CC_GAIN, FACTORY_CC);
	const struct record refused = RAM_WORD(PROTECTION, 0x12);

	chip_set(0, "current_ua", 1000000);
	start_afresh(&factory, 1);
	CHECK_NEAR(channel_read(extra("current")), 988, 1);
	pack_unbind();
	store_settings(&refused, 1);
	CHECK_EQ(pack_bind(), 0);
	check_has_no_value(extra("current"), "unconfigured");
	check_no_charge();
}

CASE(gains_that_cannot_be_right_give_no_number)
{
	const struct record no_gain = RAM_FLOAT(CC_GAIN, 0), alone = RAM_FLOAT(CC_GAIN, DOUBLE_CC);

	chip_set(0, "current_ua", 1000000);
	apply(&no_gain, 1);
	check_has_no_value(extra("current"), "unconfigured");
	apply(&alone, 1);
	CHECK_NEAR(channel_read(extra("current")), 2000, 2);
	check_no_charge();
	CHECK(kernel_log_has("Capacity Gain does not agree"));
}

CASE(a_count_of_charge_does_not_outlast_its_unit)
{
	const struct record same = RAM_BYTE(COV_THRESHOLD, 80), other = RAM_BYTE(DA_CONFIG, 0x06);

	sim_set("update_keeps_charge", 1);
	file_write(device_file("charge_uah"), "0");
	chip_set(0, "current_ua", 3600000);
	pause_ms(100000);
	chip_set(0, "current_ua", 0);
	apply(&same, 1);
	CHECK_NEAR(file_number(device_file("charge_uah")), 100500, 300);
	apply(&other, 1);
	CHECK_EQ(file_number(device_file("charge_uah")), 5000);
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, finish_case_afresh);
}
