// SPDX-License-Identifier: GPL-2.0-only
/* The driver under each of the emulator's other readings of the chip, one at a time */

#include <fcntl.h>
#include <unistd.h>

#include "stream.h"

#define CHARGE_FET	1
#define DISCHARGE_FET	4
#define MEMORY		0x9180
#define COV_THRESHOLD	0x9278

static void write_eeprom(const void *bytes, size_t len)
{
	int fd = open(sim_file("eeprom"), O_WRONLY);

	CHECK_EQ(write(fd, bytes, len), len);
	close(fd);
}

static int cov_threshold(void)
{
	int fd = open(chip_file(0, "data_memory"), O_RDONLY);
	uint8_t byte;

	CHECK_EQ(pread(fd, &byte, 1, COV_THRESHOLD - MEMORY), 1);
	close(fd);

	return byte;
}

static int apply_settings(uint8_t threshold)
{
	/* A count, then records: the COV threshold, no SLEEP, and Mfg Status Init without FET_EN */
	const uint8_t settings[] = {
		3, 0,
		0x06, 0x78, 0x92, threshold, 0, 0, 0,
		0x0a, 0x34, 0x92, 0x82, 0x28, 0, 0,
		0x0a, 0x43, 0x93, 0x40, 0, 0, 0,
	};

	write_eeprom(settings, sizeof(settings));

	return file_try_write(text_of("%s/settings_apply", pack->bus_path), "1");
}

/* Cases call this before they check, so that a failure leaves no settings behind. */
static void replace_chip(void)
{
	pack_unbind();
	write_eeprom("\xff\xff", 2);
	file_write(chip_file(0, "replace"), "1");
	pause_ms(1000);
	CHECK_EQ(pack_bind(), 0);
}

static void check_healthy(void)
{
	int error, threshold;

	replace_chip();
	check_pack_reads_true();
	CHECK_EQ(file_number(device_file("fault_count")), 0);

	error = apply_settings(80);
	threshold = cov_threshold();
	replace_chip();
	CHECK_EQ(error, 0);
	CHECK_EQ(threshold, 80);
}

CASE(settings_load_however_long_config_update_takes)
{
	for (int us = 2000; us <= 4000; us += 2000) {
		sim_set("update_entry_us", us);
		check_healthy();
	}
}

/* The choices that can show on a healthy pack */
static const struct {
	const char *name;
	int values[2];
} choices[] = {
	{ "alarms_relatch", { 0, 1 } }, { "scan_bits_late", { 0, 1 } }, { "i2c_tears", { 0, 1 } },
	{ "first_transfer_nack", { 0, 1 } }, { "boot_silence_us", { 22000, 0 } },
	{ "bad_crc_voids_write", { 0, 1 } }, { "commands_echo", { 0, 1 } },
	{ "lone_high_byte_runs", { 0, 1 } }, { "window_advances", { 1, 0 } },
	{ "subcommand_permille", { 1000, 2000 } }, { "not_ready_permille", { 0, 50 } },
	{ "version_bytes", { 11, 6 } }, { "pins_spread", { 0, 1 } },
	{ "unlisted_byte", { 0, 165 } }, { "unused_pin_code", { 0, 2982 } },
	{ "gain_constant", { 75684, 74768 } }, { "sum_in_centivolts", { 0, 1 } },
	{ "update_keeps_blocks", { 0, 1 } }, { "update_keeps_charge", { 1, 0 } },
	{ "update_sets_speed", { 0, 1 } }, { "unsealed_updates", { 0, 1 } },
	{ "fet_enable_sticks", { 0, 1 } }, { "fet_control_apart", { 0, 1 } },
	{ "bad_mask_voids", { 0, 1 } }, { "balance_at_once", { 0, 2 } },
};

static void check_use(void)
{
	double errors = file_number(device_file("crc_errors"));

	file_write(device_file("diagnose"), "all");
	CHECK_EQ(file_number(device_file("fault_count")), 0);

	CHECK_EQ(balance(pack_cell(0, 2), 60), 0);
	CHECK_EQ(closed_switches(0), 1 << 1);
	file_write(device_file("balance_cells"), "");
	CHECK_EQ(closed_switches(0), 0);

	file_write(device_file("fet_charge_en"), "0");
	file_write(device_file("fet_discharge_en"), "0");
	file_write(device_file("fet_charge_en"), "1");
	pause_ms(300);
	CHECK_EQ(file_number(chip_file(0, "fets")), CHARGE_FET);
	CHECK_EQ(file_number(device_file("crc_errors")), errors);
}

CASE(everything_works_under_either_value_of_each_choice)
{
	for (int i = 0; i < 2 * ARRAY_SIZE(choices); i++) {
		test_context("%s %d", choices[i / 2].name, choices[i / 2].values[i % 2]);
		sim_set(choices[i / 2].name, choices[i / 2].values[i % 2]);
		check_healthy();
		check_use();
		files_undo();
	}
	replace_chip();
}

static void make_answers_late(void)
{
	if (strncmp(file_read(chip_file(0, "bus")), "spi", 3))
		test_skip("only SPI has such frames");
	sim_set("not_ready_permille", 20);
	sim_set("not_ready_us", 2000);
}

CASE(a_chip_that_is_not_always_ready_works)
{
	make_answers_late();
	check_healthy();
}

CASE(not_ready_is_no_crc_error)
{
	double errors = file_number(device_file("crc_errors"));
	double frames = file_number(chip_file(0, "not_ready_frames"));

	make_answers_late();
	for (int i = 0; i < 20; i++) {
		pause_ms(STALE_MS);
		file_try_read(channel_file(pack_cell(0, 1), "raw"));
	}
	CHECK(file_number(chip_file(0, "not_ready_frames")) > frames);
	CHECK_EQ(file_number(device_file("crc_errors")), errors);
}

static void check_fets_come_back(void)
{
	int error, before, after;

	error = apply_settings(80);
	file_write(device_file("fet_charge_en"), "1");
	file_write(device_file("fet_discharge_en"), "1");
	pause_ms(1000);
	before = file_number(chip_file(0, "fets"));
	error = error ?: apply_settings(81);
	pause_ms(5000);
	after = file_number(chip_file(0, "fets"));
	replace_chip();

	CHECK_EQ(error, 0);
	CHECK_EQ(before, CHARGE_FET | DISCHARGE_FET);
	CHECK_EQ(after, CHARGE_FET | DISCHARGE_FET);
}

CASE(allowed_fets_come_back_if_an_update_undoes_fet_enable)
{
	sim_set("fet_enable_sticks", 0);
	check_fets_come_back();
}

CASE(allowed_fets_come_back_if_fet_enable_changes_the_setting)
{
	sim_set("fet_enable_sticks", 1);
	check_fets_come_back();
}

CASE(one_fet_is_allowed_again_if_fet_control_keeps_its_own_blocks)
{
	int fets;

	sim_set("fet_control_apart", 1);
	file_write(device_file("fet_charge_en"), "0");
	file_write(device_file("fet_discharge_en"), "0");
	file_write(device_file("fet_discharge_en"), "1");
	pause_ms(1500);
	fets = file_number(chip_file(0, "fets"));
	replace_chip();
	CHECK_EQ(fets, DISCHARGE_FET);
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case);
}
