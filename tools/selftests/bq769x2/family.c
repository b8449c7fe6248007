// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <unistd.h>

#include "family.h"

#define MEMORY_START	0x9180
#define RECORD_BYTES	7

double chip(const char *name)
{
	return file_number(chip_file(0, name));
}

const char *attribute(const char *name)
{
	return file_read(device_file(name));
}

const char *bus_file(const char *name)
{
	return text_of("%s/%s", pack->bus_path, name);
}

struct channel *extra(const char *kind)
{
	return pack_find(0, kind, 0);
}

bool has_interrupt(void)
{
	return !access(bus_file("of_node/interrupts-extended"), F_OK);
}

bool is_on_spi(void)
{
	return !strncmp(file_read(chip_file(0, "bus")), "spi", 3);
}

bool is_sealed(void)
{
	return !strcmp(file_read(chip_file(0, "security")), "sealed");
}

bool alert_is_foreign(void)
{
	return !has_interrupt() && memory_byte(ALERT_CONFIG);
}

int blocked_fets(void)
{
	return (int)chip("fet_blocks") & BOTH_FETS;
}

int memory_byte(int address)
{
	return (uint8_t)file_read(chip_file(0, "data_memory"))[address - MEMORY_START];
}

void store_settings(const struct record *records, int count)
{
	uint16_t header = count;
	int fd;

	if (access(bus_file("of_node/firmware-name"), F_OK)) {
		fd = open(sim_file("eeprom"), O_WRONLY);
		CHECK_EQ(write(fd, &header, sizeof(header)), sizeof(header));
	} else {
		/* Of the guest's files, only those in /dev are its own and can be created. */
		file_write("/sys/module/firmware_class/parameters/path", "/dev");
		fd = open("/dev/pack.bin", O_WRONLY | O_CREAT | O_TRUNC, 0600);
	}
	for (; count--; records++) {
		uint64_t bytes = records->kind | records->address << 8 |
				 (uint64_t)records->value << 24;

		CHECK_EQ(write(fd, &bytes, RECORD_BYTES), RECORD_BYTES);
	}
	close(fd);
}

void start_afresh(const struct record *records, int count)
{
	pack_unbind();
	store_settings(records, count);
	file_write(chip_file(0, "replace"), "1");
	pause_ms(100);
	CHECK_EQ(pack_bind(), 0);
}

void finish_case_afresh(void)
{
	pack_finish_case();
	start_afresh(NULL, 0);
}
