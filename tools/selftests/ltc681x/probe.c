// SPDX-License-Identifier: GPL-2.0-only
/* What probe finds: a chain that other software has left busy, or one that fails */

#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "family.h"

#define SPIDEV	"/sys/bus/spi/drivers/spidev/"

/* CVST at 26 Hz, which takes 0.2 s and leaves 3.8229 V in every cell */
static void start_slow_self_test(void)
{
	static const uint8_t pulse = 0xff, cvst[] = { 0x03, 0xa7, 0xf0, 0x3a };
	const char *device = pack->bus_device;
	glob_t found;
	int fd, i;

	CHECK_EQ(system("modprobe spidev"), 0);
	file_write(text_of("/sys/bus/spi/devices/%s/driver_override", device), "spidev");
	file_write(SPIDEV "bind", device);
	CHECK(!glob("/dev/spidev*", 0, NULL, &found));
	fd = open(found.gl_pathv[0], O_WRONLY);
	globfree(&found);

	for (i = 0; i <= pack->chips; i++) {
		CHECK_EQ(write(fd, &pulse, 1), 1);
		pause_ms(0.5);
	}
	CHECK_EQ(write(fd, cvst, sizeof(cvst)), sizeof(cvst));

	close(fd);
	file_write(SPIDEV "unbind", device);
	file_write(text_of("/sys/bus/spi/devices/%s/driver_override", device), "\n");
}

static void check_left_running(void)
{
	sim_set("second_adc_ignored", 1);
	pack_unbind();
	start_slow_self_test();
	CHECK_EQ(pack_bind(), 0);
	check_pack_reads_true();
}

CASE(a_self_test_left_running_is_no_cell)
{
	on_each_part(check_left_running);
}

static const char *const messages[] = {
	"chip 2 does not answer", "chip 0-2 answers with bad PECs",
	"chip 1 answers, but does not keep its configuration", "the SPI controller fails",
};

static void check_probe_says(int message, const char *file, const char *fault, const char *healthy)
{
	int before[ARRAY_SIZE(messages)], i;
	char path[96];

	snprintf(path, sizeof(path), "%s", file);
	for (i = 0; i < ARRAY_SIZE(messages); i++)
		before[i] = kernel_log_count(messages[i]);

	pack_unbind();
	file_write(path, fault);
	CHECK_EQ(pack_bind(), -ENODEV);
	file_write(path, healthy);
	CHECK_EQ(pack_bind(), 0);

	for (i = 0; i < ARRAY_SIZE(messages); i++)
		CHECK_EQ(kernel_log_count(messages[i]) - before[i], i == message);
}

CASE(a_failed_probe_names_its_cause)
{
	pack_use_named("ltc6811");
	check_probe_says(0, sim_file("reachable"), "2", "3");
	check_probe_says(1, sim_file("miso_stuck"), "low", "off");
	check_probe_says(2, chip_file(1, "drop_config"), "1000", "0");
	check_probe_says(3, sim_file("bus_errors"), "1000000", "0");
}

static void check_counted(const char *file, const char *fault, const char *counter)
{
	static const char *const counters[] = { "crc_errors", "timeouts", "bus_errors" };
	double before[ARRAY_SIZE(counters)];
	int i;

	pack_use_named("ltc6811");
	for (i = 0; i < ARRAY_SIZE(counters); i++)
		before[i] = file_number(device_file(counters[i]));

	file_change(sim_file(file), fault, strcmp(file, "miso_stuck") ? NULL : "off");
	check_has_no_value(pack_cell(2, 1), "no_data");
	for (i = 0; i < ARRAY_SIZE(counters); i++)
		CHECK_EQ(file_number(device_file(counters[i])) > before[i],
			 !strcmp(counters[i], counter));
	pack_finish_case();
}

CASE(each_kind_of_error_has_its_own_counter)
{
	check_counted("reachable", "2", "timeouts");
	check_counted("miso_stuck", "low", "crc_errors");
	check_counted("bus_errors", "1000000", "bus_errors");
}
