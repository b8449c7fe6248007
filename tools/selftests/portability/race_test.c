// SPDX-License-Identifier: GPL-2.0-only
/*
 * Everything at once, from a process each, for a guest with several CPUs.
 * An operation may fail, but none may give a wrong number or a false promise.
 * RACE_SECONDS in the environment sets the length of each case.
 */

#include <fcntl.h>
#include <glob.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "stream.h"

#define MAX_CELLS	1024

/* Returns whether the operation took effect. */
typedef bool (*worker)(void);

static struct channel *cells[MAX_CELLS];
static double truths[MAX_CELLS];
static int num_cells;

static __noreturn void give_up(const char *reason)
{
	printf("# %s\n", reason);
	exit(1);
}

static void check_code(int cell, double code)
{
	double value = channel_from_code(cells[cell], code);

	if (fabs(value - truths[cell]) > channel_tolerance(cells[cell]))
		give_up(text_of("%s is %.1f mV, not %.1f", cells[cell]->label, value,
				truths[cell]));
}

static bool read_cell(void)
{
	int cell = rand() % num_cells;
	const char *raw = file_try_read(channel_file(cells[cell], "raw"));

	if (raw)
		check_code(cell, atof(raw));

	return raw;
}

/* The last cell is this worker's alone. It moves, so that a stale number shows. */
static bool follow_moving_cell(void)
{
	const char *raw;

	truths[num_cells] = 3000 + rand() % 1000;
	channel_set_truth(cells[num_cells], truths[num_cells]);
	pause_ms(STALE_MS + pack->late_ms);
	raw = file_try_read(channel_file(cells[num_cells], "raw"));
	if (raw)
		check_code(num_cells, atof(raw));

	return raw;
}

static bool read_state(void)
{
	static const char *const names[] = {
		"balance_cells", "chips_responding", "fault_count", "open_wires",
		"sampling_frequency", "scans_dropped",
	};

	return file_try_read(device_file(names[rand() % ARRAY_SIZE(names)])) &&
	       file_try_read(channel_file(&pack->channels[rand() % pack->num_channels], "fault"));
}

static bool stream_briefly(void)
{
	struct pollfd readable = { .events = POLLIN };
	int cell = rand() % num_cells, scans = 0;
	char enable[256];
	uint16_t code;

	snprintf(enable, sizeof(enable), "%s/scan_elements/in_%s_en", pack->devices[0].path,
		 cells[cell]->id);
	readable.fd = open(text_of("/dev/%s", strrchr(pack->devices[0].path, '/') + 1),
			   O_RDONLY | O_NONBLOCK);
	if (readable.fd < 0)
		return false;

	while (read(readable.fd, &code, sizeof(code)) > 0)
		;
	if (!file_try_write(enable, "1") && !file_try_write(device_file("buffer/enable"), "1")) {
		for (; rand() % 8 && poll(&readable, 1, 200) > 0; scans++) {
			if (read(readable.fd, &code, sizeof(code)) != sizeof(code))
				break;
			check_code(cell, cells[cell]->is_signed ? (int16_t)code : code);
		}
	}
	file_try_write(device_file("buffer/enable"), "0");
	file_try_write(enable, "0");
	close(readable.fd);

	return scans;
}

/* Once the write of 0 has succeeded, the switch is open, whatever the others do. */
static bool balance_briefly(struct channel *cell)
{
	long closed;

	if (file_try_write(channel_file(cell, "balance_switch_en"), "1"))
		return false;

	pause_ms(rand() % 20);
	if (file_try_write(channel_file(cell, "balance_switch_en"), "0"))
		return false;

	let_switches_follow();
	closed = strtol(file_read(chip_file(cell->chip, "switches")), NULL, 16);
	if (closed >> (cell->number - 1) & 1)
		give_up(text_of("the switch of %s is still closed", cell->label));

	return true;
}

static bool balance_near(void)
{
	return balance_briefly(cells[num_cells - 4]);
}

static bool balance_far(void)
{
	return balance_briefly(cells[num_cells - 1]);
}

static bool change_settings(void)
{
	struct channel *cell = cells[rand() % 4];

	file_try_write(event_file(cell, "rising_value"), rand() % 2 ? "100" : "30000");
	file_try_write(event_file(cell, "rising_en"), rand() % 2 ? "1" : "0");

	return !file_try_write(device_file("sampling_frequency"), rand() % 2 ? "100000" : "50");
}

static bool diagnose(void)
{
	pause_ms(rand() % 1000);

	return !file_try_write(device_file("diagnose"), rand() % 2 ? "open_wire" : "self_test");
}

static bool reset_chip(void)
{
	pause_ms(rand() % 1000);

	return !file_try_write(chip_file(rand() % pack->chips, "reset"), "1");
}

static bool rebind(void)
{
	pause_ms(rand() % 1500);
	file_try_write(text_of("%s/unbind", pack->driver), pack->bus_device);

	return !file_try_write(text_of("%s/bind", pack->driver), pack->bus_device);
}

/* The device's number changes if it is bound again while a file of it is open. */
static void follow_device(void)
{
	glob_t found;

	if (!glob(text_of("%s/iio:device*", pack->bus_path), 0, NULL, &found))
		snprintf(pack->devices[0].path, sizeof(pack->devices[0].path), "%s",
			 found.gl_pathv[0]);
	globfree(&found);
}

static __noreturn void work(worker operation, int number, double end_ms)
{
	long done = 0;

	srand(number);
	/* On a slow host, each goes on until it has had its turn. */
	while (now_ms() < end_ms + (done ? 0 : 30000)) {
		follow_device();
		done += operation();
		pause_ms(rand() % 3000 / 1000.0);
	}
	if (!done)
		give_up(text_of("worker %d never succeeded", number));
	exit(0);
}

/* The ordinary users, and up to two more */
static void race(worker first, worker second)
{
	const worker workers[] = {
		read_cell, read_cell, follow_moving_cell, read_state, stream_briefly, balance_near,
		balance_far, change_settings, first, second, NULL
	};
	double end_ms = now_ms() + 1000 * atof(getenv("RACE_SECONDS") ?: "20");
	int count, status, failed = 0, chip;

	fflush(stdout);
	for (count = 0; workers[count]; count++)
		if (!fork())
			work(workers[count], count, end_ms);

	while (count--)
		failed += wait(&status) < 0 || status;
	CHECK_EQ(failed, 0);

	pack_unbind();
	let_switches_follow();
	for (chip = 0; chip < pack->chips; chip++)
		CHECK_EQ(closed_switches(chip), 0);
	CHECK_EQ(pack_bind(), 0);
	check_pack_reads_true();
}

CASE(readers_streams_switches_and_settings)
{
	race(NULL, NULL);
}

CASE(with_diagnostics_and_chips_that_reset)
{
	race(diagnose, reset_chip);
}

CASE(with_the_driver_coming_and_going)
{
	race(diagnose, rebind);
}

int main(int argc, char **argv)
{
	static struct stream stream;
	int i;

	pack_use(0);
	for (i = 0; i < pack->num_channels; i++) {
		if (strcmp(pack->channels[i].kind, "cell"))
			continue;

		/* Learn each cell's scale and type while the device is sure to be there. */
		cells[num_cells] = &pack->channels[i];
		channel_describe(cells[num_cells]);
		stream.count = 0;
		stream_add(&stream, cells[num_cells]);
		CHECK_EQ(cells[num_cells]->bytes, sizeof(uint16_t));
		truths[num_cells++] = stream.truths[0];
	}
	CHECK(num_cells-- > 4);

	return tests_run(argc, argv, pack_finish_case);
}
