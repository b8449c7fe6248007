// SPDX-License-Identifier: GPL-2.0-only
/*
 * The driver on healthy chips that take the other side of a fact which the
 * sources leave open. Run on the part ades1830, with three chips.
 */

#include "stream.h"

/* The current is not published. This much moves a cold 10 kOhm divider by nearly 2 V. */
#define STRONG_TEST_NA	200000
#define WEAK_TEST_NA	20000
#define ASLEEP_MS	6000

static void probe_with(const char *file, const char *value)
{
	pack_unbind();
	file_change(sim_file(file), value, NULL);
	CHECK_EQ(pack_bind(), 0);
}

static void check_no_fault(void)
{
	for (int i = 0; i < pack->num_channels; i++) {
		test_context("%s", pack->channels[i].label);
		CHECK_TEXT(channel_fault(&pack->channels[i]), "ok");
	}
}

/* Only the read that wakes the chain has to wait for a first conversion. */
static void check_reads_on_waking(struct channel *channel, double value)
{
	pause_ms(ASLEEP_MS);
	channel_set_truth(channel, value);
	check_reads_true(channel);
}

static void check_reads(void)
{
	static struct stream stream;

	check_pack_reads_true();
	for (int chip = 0; chip < pack->chips; chip++) {
		check_reads_on_waking(pack_cell(chip, 5), 3900 + chip);
		check_reads_on_waking(pack_find(chip, "temp", 1), 45000 + 1000 * chip);
	}

	pause_ms(ASLEEP_MS);
	stream.count = 0;
	stream_add(&stream, pack_cell(0, 1));
	stream_add(&stream, pack_find(2, "temp", 2));
	stream_start(&stream, 4096);
	check_streams_true(&stream, 20);
	streams_close();
	check_no_fault();
}

static void check_passes(const char *test)
{
	file_write(device_file("diagnose"), test);
	check_no_fault();
	check_pack_reads_true();
}

static void check_diagnoses(void)
{
	check_passes("self_test");
	check_passes("open_wire");
}

CASE(the_first_result_may_be_200_us_late)
{
	probe_with("first_conversion_us", "200");
	check_reads();
	check_diagnoses();
}

CASE(the_first_result_may_be_5_ms_late)
{
	probe_with("first_conversion_us", "5000");
	check_reads();
	check_diagnoses();
}

CASE(supply_flags_may_need_a_conversion)
{
	probe_with("supply_flags_need", "conversion");
	check_reads();
	check_diagnoses();
}

CASE(forced_supply_flags_may_need_an_s_conversion)
{
	probe_with("supply_flags_need", "s_conversion");
	check_reads();
	check_diagnoses();
}

/* VD_UV and VDEL */
CASE(one_forced_supply_flag_of_each_set_is_enough)
{
	probe_with("forced_supply_flags", "8010");
	check_reads();
	check_diagnoses();
}

CASE(reset_values_may_need_refon)
{
	probe_with("reset_values_need_refon", "1");
	check_reads();
	check_diagnoses();
}

CASE(the_aux_converters_may_be_at_their_slowest)
{
	probe_with("slowest_aux", "1");
	check_reads();
	check_diagnoses();
}

CASE(the_pin_test_current_may_be_strong)
{
	probe_with("pin_test_na", text_of("%d", STRONG_TEST_NA));
	check_reads();
	check_diagnoses();
}

static void check_cold_thermistor(int test_na)
{
	sim_set("pin_test_na", test_na);
	channel_set_truth(pack_find(1, "temp", 2), -30000);
	check_passes("open_wire");
}

CASE(a_cold_thermistor_is_no_open_pin_to_a_weak_current)
{
	check_cold_thermistor(WEAK_TEST_NA);
}

CASE(a_cold_thermistor_is_no_open_pin_to_a_strong_current)
{
	check_cold_thermistor(STRONG_TEST_NA);
}

CASE(an_open_pin_is_found_by_either_current)
{
	for (int chip = 1; chip < 3; chip++) {
		sim_set("pin_test_na", chip == 1 ? WEAK_TEST_NA : STRONG_TEST_NA);
		chip_set_mask(chip, "open_pins", 1 << 1);
		file_write(device_file("diagnose"), "open_wire");
		check_has_no_value(pack_find(chip, "temp", 2), "open_wire");
		check_reads_true(pack_find(chip, "temp", 1));
	}
}

CASE(only_the_self_test_sends_a_wrong_pec)
{
	probe_with("pec_test_is_violation", "1");
	check_reads();
	CHECK_EQ(balance(pack_cell(2, 3), 60), 0);
	check_passes("open_wire");
	CHECK_EQ(file_number(sim_file("violations")), 0);
}

/* Faults stay with a binding, so each case gets a new one. */
static void finish_case(void)
{
	if (pack->num_devices)
		pack_unbind();
	pack_finish_case();
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, finish_case);
}
