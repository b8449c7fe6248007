// SPDX-License-Identifier: GPL-2.0-only
#include <dirent.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "pack.h"
#include "stream.h"

#define MAX_PACKS	128

static const struct family families[] = {
	{ "ltc", .recovery_ms = 100, .die_tolerance_mc = 20 },
	{ "adbms1818", .recovery_ms = 100, .die_tolerance_mc = 20 },
	{ "ad", .jitter_ms = 0.8, .age_ms = 20, .recovery_ms = 100, .die_tolerance_mc = 20 },
	{ "max", .age_ms = 0.5, .recovery_ms = 1000, .die_tolerance_mc = 50 },
	{ "bq", .jitter_ms = 2, .age_ms = 440, .loop_ms = 65, .switch_delay_ms = 1000,
	  .recovery_ms = 1000, .die_tolerance_mc = 100, .sum_tolerance_mv = 10 },
};

struct pack *pack;
static struct pack *packs[MAX_PACKS];
static double known_violations[MAX_PACKS];
static bool used[MAX_PACKS];

const char *device_file(const char *name)
{
	return text_of("%s/%s", pack->devices[0].path, name);
}

const char *channel_file(const struct channel *channel, const char *name)
{
	return text_of("%s/in_%s_%s", channel->device->path, channel->id, name);
}

const char *event_file(const struct channel *channel, const char *name)
{
	return text_of("%s/events/in_%s_thresh_%s", channel->device->path, channel->id, name);
}

const char *sim_file(const char *name)
{
	return text_of("/sys/kernel/debug/bms-sim/%d/%s", pack->number, name);
}

const char *chip_file(int chip, const char *name)
{
	return sim_file(text_of("chip%d/%s", chip, name));
}

static int fact(const char *facts, const char *name)
{
	const char *line = strstr(facts, text_of("\n%s ", name));

	if (!line)
		FAIL("the emulator does not tell %s", name);

	return atoi(line + strlen(name) + 2);
}

static int is_label(const struct dirent *entry)
{
	const char *end = strrchr(entry->d_name, '_');

	return !strncmp(entry->d_name, "in_", 3) && !strcmp(end, "_label");
}

static void find_channels(struct pack_device *device)
{
	struct dirent **entries;
	int count = scandir(device->path, &entries, is_label, versionsort), i;

	CHECK(count > 0);
	pack->channels = reallocarray(pack->channels, pack->num_channels + count,
				      sizeof(*pack->channels));

	for (i = 0; i < count; i++) {
		struct channel *channel = &pack->channels[pack->num_channels++];
		const char *id = entries[i]->d_name + strlen("in_");

		*channel = (struct channel){ .device = device };
		snprintf(channel->id, sizeof(channel->id), "%.*s", (int)strcspn(id, "_"), id);
		snprintf(channel->label, sizeof(channel->label), "%s",
			 file_read(channel_file(channel, "label")));
		CHECK(sscanf(channel->label, "chip%d_%31[a-z_]%d", &channel->chip, channel->kind,
			     &channel->number) >= 2);
	}
}

/* After a new binding, the devices are the same but for their numbers. */
static void find_devices(void)
{
	const char *bus_device = pack->bus_path;
	char driver[PATH_MAX];
	glob_t found;
	size_t i;

	pack->num_devices = 0;
	if (glob(text_of("%s/iio:device*", bus_device), GLOB_NOSORT, NULL, &found))
		return;

	CHECK(realpath(text_of("%s/driver", bus_device), driver));
	snprintf(pack->driver, sizeof(pack->driver), "%.127s", driver);

	for (i = 0; i < found.gl_pathc; i++) {
		struct pack_device *device;
		size_t j, rank = 0;

		for (j = 0; j < found.gl_pathc; j++)
			rank += strverscmp(found.gl_pathv[j], found.gl_pathv[i]) < 0;

		device = &pack->devices[rank];
		snprintf(device->path, sizeof(device->path), "%s", found.gl_pathv[i]);
		device->id = strrchr(device->path, '/') + 1;
		device->fd = -1;
		device->event_fd = -1;
		file_write(text_of("%s/current_timestamp_clock", device->path), "monotonic");
	}
	pack->num_devices = found.gl_pathc;
}

void pack_use(int number)
{
	const char *facts;
	int i;

	used[number] = true;
	pack = packs[number];
	if (pack)
		return;

	pack = calloc(1, sizeof(*pack));
	packs[number] = pack;
	pack->number = number;
	snprintf(pack->bus_path, sizeof(pack->bus_path), "/sys/bus/i2c/devices/%d-0008", number);
	if (access(pack->bus_path, F_OK))
		snprintf(pack->bus_path, sizeof(pack->bus_path), "/sys/bus/spi/devices/spi%d.0",
			 number);
	snprintf(pack->bus_device, sizeof(pack->bus_device), "%s", basename(pack->bus_path));

	pack->late_ms = atof(getenv("HOST_LATE_MS") ?: "0");

	facts = file_read(sim_file("facts"));
	pack->chips = fact(facts, "chips");
	pack->cells = fact(facts, "cells");
	pack->watchdog_ms = fact(facts, "watchdog_ms");
	pack->survives_cut = fact(facts, "survives_cut");
	pack->no_neighbours = fact(facts, "no_neighbours");
	for (i = 0; i < ARRAY_SIZE(families) && !pack->family; i++)
		if (strstr(facts, text_of("part %s", families[i].prefix)))
			pack->family = &families[i];
	CHECK(pack->family);

	find_devices();
	for (i = 0; i < pack->num_devices; i++)
		find_channels(&pack->devices[i]);
}

void pack_use_named(const char *node)
{
	const char *bus;
	glob_t found;

	if (glob(text_of("/sys/devices/platform/%s/{spi_master/spi,i2c-}*", node), GLOB_BRACE, NULL,
		 &found))
		FAIL("the board has no pack called %s", node);

	bus = strrchr(found.gl_pathv[0], '/');
	pack_use(atoi(bus + strlen(bus[1] == 's' ? "/spi" : "/i2c-")));
	test_context("%s", node);
}

void pack_unbind(void)
{
	file_write(text_of("%s/unbind", pack->driver), pack->bus_device);
	streams_close();
	pack->num_devices = 0;
}

int pack_bind(void)
{
	int ret = file_try_write(text_of("%s/bind", pack->driver), pack->bus_device);

	find_devices();

	return ret;
}

static void each_used_pack(void (*action)(void))
{
	struct pack *current = pack;
	int i;

	for (i = 0; i < MAX_PACKS; i++) {
		pack = packs[i];
		if (pack && (used[i] || pack == current))
			action();
	}
	pack = current;
}

static void stop_activity(void)
{
	int i;

	streams_close();
	for (i = 0; i < pack->num_devices; i++)
		file_try_write(text_of("%s/balance_cells", pack->devices[i].path), "");
}

/* No driver can help being held up between its look at the clock and the wire. */
static bool lateness_explains_violations(void)
{
	return pack->late_ms &&
	       kernel_log_count("violation: ") == kernel_log_count("lost: port not awake");
}

static void expect_no_violation(void)
{
	double before = known_violations[pack->number];

	used[pack->number] = false;
	if (pack->num_channels && !pack->num_devices)
		CHECK_EQ(pack_bind(), 0);

	known_violations[pack->number] = file_number(sim_file("violations"));
	if (known_violations[pack->number] != before && !lateness_explains_violations())
		FAIL("%.0f violations; the last: %s", known_violations[pack->number] - before,
		     file_read(sim_file("last_violation")));
}

void pack_finish_case(void)
{
	each_used_pack(stop_activity);
	files_undo();
	/* Each case starts on a sleeping chain, with the log's rate limit over. */
	pause_ms(6000);
	each_used_pack(expect_no_violation);
}

void pack_finish_case_and_use_first(void)
{
	pack_finish_case();
	pack_use(0);
}

/* NULL if there is none */
struct channel *pack_find(int chip, const char *kind, int number)
{
	struct channel *channel;

	for (channel = pack->channels; channel < pack->channels + pack->num_channels; channel++)
		if (channel->chip == chip && channel->number == number &&
		    !strcmp(channel->kind, kind))
			return channel;

	return NULL;
}

struct channel *pack_cell(int chip, int number)
{
	struct channel *cell = pack_find(chip, "cell", number);

	if (!cell)
		FAIL("there is no chip%d_cell%d", chip, number);

	return cell;
}

void sim_set(const char *name, long value)
{
	file_change(sim_file(name), text_of("%ld", value), NULL);
}

void chip_set(int chip, const char *name, long value)
{
	sim_set(text_of("chip%d/%s", chip, name), value);
}

void chip_set_mask(int chip, const char *name, long mask)
{
	file_change(chip_file(chip, name), text_of("%lx", mask), NULL);
}

void device_set(const char *name, const char *text)
{
	file_change(device_file(name), text, NULL);
}
