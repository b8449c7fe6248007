// SPDX-License-Identifier: GPL-2.0-only
/* What probe makes of a ring, and rings with multiplexers. Run in virtual time on packs.dts. */

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "ring.h"

#define BRIDGES		"/sys/bus/spi/drivers/ltc6820/"
#define SWAPPED		"the ring's chip selects are swapped"
#define UNPROVEN	"the ring's far end is not used, as its order cannot be proven: "
#define ENDS_ALIKE	UNPROVEN "the ring is broken, and nothing tells its ends apart"

static int log_count(const char *text)
{
	return kernel_log_count(text_of("%s: %s", pack->bus_device, text));
}

static int probe_again(void)
{
	if (pack->num_devices)
		pack_unbind();
	pause_ms(6000);

	return pack_bind();
}

static void check_probe(int result, const char *message)
{
	int before = log_count(message);

	CHECK_EQ(probe_again(), result);
	CHECK_EQ(log_count(message), before + 1);
}

static void check_works(void)
{
	double began = now_ms();

	check_ends_read_true();
	balance_each_chip();
	check_each_chip_balances();
	check_no_other_switch_has_closed(began);
}

CASE(every_reversible_part_survives_each_break)
{
	static const char *const names[] = { "ltc_one", "ltc_two", "ltc6812", "adbms1818" };

	for (int i = 0; i < ARRAY_SIZE(names); i++) {
		pack_use_named(names[i]);
		check_whole();
		for (int cable = 0; cable <= pack->chips; cable++) {
			sim_set("cut", cable);
			pause_ms(STALE_MS);
			check_works();
			check_break(cable, cable);
		}
	}
}

CASE(a_plain_chain_has_no_attribute)
{
	pack_use_named("plain");
	CHECK(!file_try_read(device_file("ring_break")));
	CHECK_EQ(errno, ENOENT);
}

CASE(swapped_chip_selects_are_refused_whole_or_broken)
{
	static const char *const names[] = { "ltc", "ltc_three", "numbered" };

	for (int i = 0; i < ARRAY_SIZE(names); i++) {
		pack_use_named(names[i]);
		pack_unbind();
		sim_set("swapped", 1);
		for (int cable = WHOLE; cable <= pack->chips; cable++) {
			test_context("%s, cable %d", names[i], cable);
			sim_set("cut", cable);
			check_probe(-ENODEV, SWAPPED);
		}
	}
}

CASE(a_loose_cable_hides_no_swap)
{
	pack_use_named("ltc_three");
	pack_unbind();
	sim_set("swapped", 1);
	for (int i = 0; i < 60; i++) {
		test_context("pattern %d", i);
		sim_set("cut", i % 4);
		sim_set("flicker_open_us", 200 + i * 733 % 4000);
		sim_set("flicker_closed_us", 200 + i * 1187 % 3000);
		CHECK_EQ(probe_again(), -ENODEV);
	}
}

CASE(a_ring_that_boots_broken_works_if_its_ends_can_be_told_apart)
{
	static const char *const names[] = { "ltc", "ltc_one", "ltc_three", "numbered" };

	for (int i = 0; i < ARRAY_SIZE(names); i++) {
		pack_use_named(names[i]);
		for (int cable = 0; cable <= pack->chips; cable++) {
			test_context("%s, cable %d", names[i], cable);
			sim_set("cut", cable);
			CHECK_EQ(probe_again(), 0);
			check_break(cable, cable);
			check_works();
		}
	}
}

CASE(and_otherwise_says_why_not)
{
	pack_use_named("ades");
	for (int cable = 0; cable < pack->chips; cable++) {
		sim_set("cut", cable);
		check_probe(-ENODEV, ENDS_ALIKE);
	}

	pack_use_named("ltc_two");
	sim_set("cut", 1);
	check_probe(-ENODEV, ENDS_ALIKE);

	pack_use_named("ltc");
	chip_set(2, "dead", 1);
	check_probe(-ENODEV, UNPROVEN "some chips answer at neither end");
}

CASE(a_spare_that_is_dead_at_boot_is_used_once_it_is_proven)
{
	static const char *const names[] = { "ltc", "ades" };

	for (int i = 0; i < ARRAY_SIZE(names); i++) {
		pack_use_named(names[i]);
		sim_set("cut", pack->chips);
		check_probe(0, UNPROVEN "no chip answers there");
		check_break(pack->chips, pack->chips);
		check_works();

		sim_set("cut", WHOLE);
		pause_ms(2 * MEND_MS);
		check_whole();
		sim_set("cut", 1);
		pause_ms(pack->watchdog_ms + 500);
		check_each_chip_balances();
		check_ends_read_true();
	}
}

/* A read from there would feed the watchdog of a chip whose switch nothing can open. */
CASE(an_unproven_far_end_keeps_no_switch_closed)
{
	pack_use_named("ltc");
	sim_set("cut", pack->chips);
	CHECK_EQ(probe_again(), 0);
	balance_each_chip();

	sim_set("cut", 2);
	for (int i = 0; i < pack->watchdog_ms / STALE_MS + 2; i++) {
		pause_ms(STALE_MS);
		check_break(2, pack->chips);
	}
	CHECK_EQ(closed_switches(2) | closed_switches(3), 0);
	check_has_no_value(pack_cell(3, 1), "no_data");
}

CASE(an_unproven_ring_that_may_miss_chips_reads_its_near_half)
{
	pack_use_named("tolerant");
	chip_set(1, "dead", 1);
	check_probe(0, UNPROVEN "some chips answer at neither end");
	check_break(1, pack->chips);
	check_reads_true(pack_cell(0, 1));
	check_has_no_value(pack_cell(3, 1), "no_data");

	chip_set(1, "dead", 0);
	pause_ms(6000);
	check_ends_read_true();
	pause_ms(MEND_MS);
	check_whole();
}

CASE(swapped_chip_selects_that_show_only_later_end_all_readings)
{
	int before;

	pack_use_named("tolerant");
	pack_unbind();
	sim_set("swapped", 1);
	sim_set("cut", 1);
	sim_set("second_cut", 3);
	check_probe(0, UNPROVEN "some chips answer at neither end");

	before = log_count(SWAPPED);
	sim_set("cut", WHOLE);
	sim_set("second_cut", WHOLE);
	pause_ms(6000);
	file_read(device_file("ring_break"));
	CHECK_EQ(log_count(SWAPPED), before + 1);
	pause_ms(STALE_MS);
	check_has_no_value(pack_cell(0, 1), "no_data");
	CHECK(balance(pack_cell(0, 1), 60));
	CHECK_EQ(closed_switches(0) | closed_switches(3), 0);
	pack_unbind();
}

CASE(serial_numbers_place_the_chips_beyond_a_dead_one)
{
	pack_use_named("numbered");
	chip_set(1, "dead", 1);
	check_probe(-ENODEV, "the ring is broken between chip 0 and chip 2: chip 1 is out");
}

CASE(a_wrong_count_keeps_the_far_end_out_of_use)
{
	pack_use_named("longer");
	CHECK_EQ(log_count(UNPROVEN "the ring does not have the described number"), 1);
	sim_set("cut", 1);
	check_reads_true(pack_cell(0, 1));
	check_has_no_value(pack_cell(2, 1), "no_data");

	/* Two chips seen from both ends must not pass for four with a break. */
	pack_use_named("half");
	CHECK_EQ(log_count(UNPROVEN "the ring does not have the described number"), 1);
	check_reads_true(pack_cell(1, 1));
	check_has_no_value(pack_cell(2, 1), "no_data");
}

CASE(a_first_chip_on_plain_spi_shows_as_a_break)
{
	pack_use_named("one_way");
	check_break(1, 1);
	sim_set("cut", 2);
	check_works();
}

CASE(wrong_descriptions_fail_probe_with_the_reason)
{
	static const struct {
		const char *name, *message;
	} packs[] = {
		{ "crossed_a", "far end does not see the near end's chips in opposite order" },
		{ "ltc6811", "the ltc6811 cannot be driven from its far end" },
		{ "no_bridge", "must name an enabled node that is compatible with adi,ltc6820" },
		{ "slow_bridge", "allows only 500000" },
		{ "replaced", "chip 2 has the serial number 500000000605, but" },
		{ "few_numbers", "adi,serial-numbers must be 3 values of 64 bits" },
		{ "same_numbers", "adi,serial-numbers has 0x7 twice" },
		{ "wide_numbers", "adi,serial-numbers has 0x1000000000000; allowed: up to 48" },
		{ "only_numbers", "adi,serial-numbers needs adi,ring-bridge" },
	};

	for (int i = 0; i < ARRAY_SIZE(packs); i++) {
		pack_use_named(packs[i].name);
		CHECK_EQ(pack->num_devices, 0);
		CHECK(kernel_log_has(packs[i].message));
	}
}

CASE(a_bridge_serves_one_monitor)
{
	pack_use_named("thief");
	CHECK_EQ(file_try_write("/sys/bus/spi/drivers/ades1830/bind", pack->bus_device), -EBUSY);
	CHECK(kernel_log_has("is already in use"));
}

CASE(unbinding_the_bridge_unbinds_the_monitor_until_it_is_back)
{
	char bridge[16];

	pack_use_named("ltc");
	snprintf(bridge, sizeof(bridge), "spi%d.1", pack->number);
	check_whole();
	sim_set("cut", 1);
	balance_each_chip();

	file_write(BRIDGES "unbind", bridge);
	CHECK(access(pack->devices[0].path, F_OK));
	for (int chip = 0; chip < pack->chips; chip++)
		CHECK_EQ(closed_switches(chip), 0);
	CHECK(pack_bind());

	file_write(BRIDGES "bind", bridge);
	pause_ms(1000);
	pack_unbind();
	CHECK_EQ(pack_bind(), 0);
	check_works();
}

static void check_sensors(bool may_fail)
{
	for (int chip = 0; chip < pack->chips; chip++) {
		for (int number = 1; number <= 4; number++) {
			struct channel *sensor = pack_find(chip, "temp", number);
			const char *raw = file_try_read(channel_file(sensor, "raw"));

			CHECK(raw || may_fail);
			if (raw)
				CHECK_NEAR(channel_from_code(sensor, atof(raw)),
					   channel_truth(sensor), channel_tolerance(sensor));
		}
	}
}

CASE(multiplexers_follow_on_a_broken_ring)
{
	static const char *const names[] = { "ltc_i2c", "ltc_lines" };

	for (int i = 0; i < ARRAY_SIZE(names); i++) {
		pack_use_named(names[i]);
		for (int cable = 0; cable <= pack->chips; cable++) {
			test_context("%s, cable %d", names[i], cable);
			sim_set("cut", cable);
			pause_ms(STALE_MS);
			check_sensors(false);
		}

		sim_set("cut", 1);
		for (int run = 1; run <= 30; run++) {
			test_context("%s, flicker %d", names[i], run);
			sim_set("flicker_open_us", 37 + 211 * run);
			sim_set("flicker_closed_us", 61 + 173 * run);
			pause_ms(STALE_MS);
			check_sensors(true);
		}
	}
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case_and_use_first);
}
