// SPDX-License-Identifier: GPL-2.0-only
/*
 * An ADBMS2950 in a chain of ADES1830. The emulator counts a violation for any
 * configuration that reaches it, which fails the case. Run on packs.dts.
 */

#include "stream.h"

#define ASLEEP_MS	6000

static struct stream stream;

static int times_named(int chip)
{
	return kernel_log_count(text_of("chip %d is an ADBMS2950", chip));
}

CASE(probe_refuses_it_anywhere_and_names_it)
{
	pack_unbind();
	for (int chip = 0; chip < pack->chips; chip++) {
		int named = times_named(chip);

		test_context("chip %d", chip);
		chip_set(chip, "adbms2950", 1);
		CHECK(pack_bind() < 0);
		CHECK_EQ(times_named(chip), named + 1);
		chip_set(chip, "adbms2950", 0);
		pause_ms(ASLEEP_MS);
	}
	CHECK_EQ(pack_bind(), 0);
}

CASE(bit_errors_do_not_let_probe_configure_it)
{
	pack_unbind();
	chip_set(1, "adbms2950", 1);
	sim_set("bit_error_ppb", 3000000);
	for (int i = 0; i < 50; i++)
		CHECK(pack_bind() < 0);
	files_undo();
	pause_ms(ASLEEP_MS);
	CHECK_EQ(pack_bind(), 0);
}

static void check_only_chip_0_reads(void)
{
	pause_ms(STALE_MS);
	check_reads_true(pack_cell(0, 3));
	check_has_no_value(pack_cell(1, 3), "no_data");
	check_has_no_value(pack_cell(2, 3), "no_data");
	CHECK(balance(pack_cell(1, 3), 60) < 0);
	CHECK(file_try_write(device_file("diagnose"), "all") < 0);
}

static void check_all_read_again(void)
{
	chip_set(1, "adbms2950", 0);
	pause_ms(STALE_MS);
	check_pack_reads_true();
}

CASE(one_that_is_put_in_while_the_chain_sleeps_is_named_once)
{
	int named = times_named(1);

	pause_ms(ASLEEP_MS);
	chip_set(1, "adbms2950", 1);
	check_only_chip_0_reads();
	pause_ms(ASLEEP_MS);
	check_only_chip_0_reads();
	CHECK_EQ(times_named(1), named + 1);
	check_all_read_again();
}

CASE(one_that_is_put_in_during_a_discharge_gets_no_write_and_gives_no_value)
{
	for (double ms = 0; ms < 10; ms += 0.9) {
		int named = times_named(1);
		double swapped;

		test_context("after %.1f ms", ms);
		CHECK_EQ(balance(pack_cell(0, 5), 60), 0);
		CHECK_EQ(balance(pack_cell(1, 5), 60), 0);
		stream.count = 0;
		stream_add(&stream, pack_cell(1, 3));
		stream_add(&stream, pack_cell(0, 3));
		device_set("bad_sample_policy", "mark");
		stream_start(&stream, 4096);
		pause_ms(100 + ms);
		chip_set(1, "adbms2950", 1);
		swapped = now_ms();
		while (now_ms() - swapped < 1000) {
			CHECK(stream_next(&stream, 3000));
			CHECK(stream.time_ms < swapped || isnan(stream.values[0]));
		}
		streams_close();
		CHECK_EQ(times_named(1), named + 1);
		pause_ms(ASLEEP_MS);
		check_all_read_again();
	}
}

CASE(one_beyond_the_described_chips_is_named_and_left_alone)
{
	pack_use_named("with_pack_monitor");
	CHECK(kernel_log_has("chip 2, beyond the described ones, is an ADBMS2950"));
	CHECK_EQ(balance(pack_cell(1, 5), 60), 0);
	file_write(device_file("diagnose"), "all");
	check_pack_reads_true();
	CHECK_EQ(closed_switches(0), 0);
	CHECK_EQ(closed_switches(1), 1 << 4);
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case_and_use_first);
}
