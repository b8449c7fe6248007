// SPDX-License-Identifier: GPL-2.0-only
/*
 * Binding and unbinding while the device is in use, and while allocations fail.
 * Run it on the debug kernel, whose reports and leaks the rig turns into a failure.
 */

#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "pack.h"

#define CYCLES		200
#define FAILSLAB	"/sys/kernel/debug/failslab/"
/* Between the first and the last ones, allocations are for one sysfs file after another. */
#define FIRST		150
#define LAST		20
#define STRIDE		97

/* Users run beside the test, so they keep off the static buffers of lib/. */
struct user {
	bool (*use)(void);
	pthread_t thread;
	long successes;
};

static char device_path[128], node_path[64], cell_id[32];
static atomic_bool done;
static atomic_long wrong_values;
static double cell_code, tolerance;

static int open_file(const char *format, int flags)
{
	char name[96], path[256];

	snprintf(name, sizeof(name), format, cell_id);
	snprintf(path, sizeof(path), "%s/%s", device_path, name);

	return open(path, flags);
}

static bool put(const char *format, const char *text)
{
	int fd = open_file(format, O_WRONLY);
	bool written = fd >= 0 && write(fd, text, strlen(text)) > 0;

	close(fd);

	return written;
}

/* Each of these goes on until its device is taken away. */
static bool read_values(void)
{
	int fd = open_file("in_%s_raw", O_RDONLY);
	char text[16] = "";
	bool any = false;

	while (!done && pread(fd, text, sizeof(text) - 1, 0) > 0) {
		wrong_values += fabs(atof(text) - cell_code) > tolerance;
		any = true;
		pause_ms(40);
	}
	close(fd);

	return any;
}

static bool read_stream(void)
{
	struct pollfd readable = { .fd = open(node_path, O_RDONLY | O_NONBLOCK), .events = POLLIN };
	bool any = false;
	uint16_t code;

	if (readable.fd >= 0 && put("scan_elements/in_%s_en", "1") && put("buffer/enable", "1")) {
		while (!done && poll(&readable, 1, 200) > 0 &&
		       read(readable.fd, &code, sizeof(code)) > 0) {
			wrong_values += fabs(code - cell_code) > tolerance;
			any = true;
		}
	}
	close(readable.fd);

	return any;
}

static bool discharge(void)
{
	bool any = false;

	while (!done && put("balance_cells", "0")) {
		any = true;
		pause_ms(70);
	}

	return any;
}

static void *keep_using(void *data)
{
	struct user *user = data;

	while (!done) {
		user->successes += user->use();
		pause_ms(30);
	}

	return NULL;
}

CASE(unbinding_under_users_opens_the_switches_and_gives_no_wrong_value)
{
	static struct user users[] = {
		{ .use = read_values }, { .use = read_stream }, { .use = discharge },
	};
	struct channel *cell = pack_cell(0, 1);
	int cycle, i;

	snprintf(device_path, sizeof(device_path), "%s", cell->device->path);
	snprintf(node_path, sizeof(node_path), "/dev/%s", cell->device->id);
	snprintf(cell_id, sizeof(cell_id), "%s", cell->id);
	cell_code = channel_to_code(cell, channel_truth(cell));
	tolerance = channel_tolerance(cell) / cell->scale;

	for (i = 0; i < ARRAY_SIZE(users); i++)
		CHECK_EQ(pthread_create(&users[i].thread, NULL, keep_using, &users[i]), 0);

	for (cycle = 0; cycle < CYCLES; cycle++) {
		test_context("cycle %d", cycle);
		/* Long enough, often, for the wire test that comes before a discharge */
		pause_ms((450 + 4 * pack->family->loop_ms) * drand48());
		file_write(text_of("%s/unbind", pack->driver), pack->bus_device);
		let_switches_follow();
		CHECK_EQ(file_number(chip_file(0, "switches")), 0);
		/* The device gets its old number only once its users have let go. */
		pause_ms(250);
		file_write(text_of("%s/bind", pack->driver), pack->bus_device);
	}

	done = true;
	for (i = 0; i < ARRAY_SIZE(users); i++) {
		pthread_join(users[i].thread, NULL);
		test_context("user %d", i);
		CHECK_IN(users[i].successes, CYCLES / 5, INFINITY);
	}
	CHECK_EQ(wrong_values, 0);
}

/* Bind with the Nth allocation failing. Returns how many more it would have taken to reach it. */
static long bind_failing(long nth, int *refusals)
{
	int fail = open("/proc/self/fail-nth", O_RDWR);
	int bind = open(text_of("%s/bind", pack->driver), O_WRONLY);
	const char *number = text_of("%ld", nth);
	char left[24] = "";
	bool bound;

	test_context("allocation %ld", nth);
	CHECK(bind >= 0 && write(fail, number, strlen(number)) > 0);
	bound = write(bind, pack->bus_device, strlen(pack->bus_device)) > 0;
	CHECK(pread(fail, left, sizeof(left) - 1, 0) > 0 && write(fail, "0", 1) > 0);
	close(bind);
	close(fail);

	if (bound)
		file_write(text_of("%s/unbind", pack->driver), pack->bus_device);
	*refusals += !bound;

	return atol(left);
}

CASE(a_probe_survives_failing_allocations)
{
	const long never = 1000000;
	int refusals = 0;
	long total, nth;

	file_change(FAILSLAB "ignore-gfp-wait", "N", NULL);
	file_change(FAILSLAB "verbose", "0", NULL);
	pack_unbind();
	total = never - bind_failing(never, &refusals);
	CHECK_EQ(refusals, 0);

	for (nth = 1; nth <= total; nth++)
		if (nth <= FIRST || nth > total - LAST || !(nth % STRIDE))
			bind_failing(nth, &refusals);
	ksft_print_msg("%d probes failed, of %ld allocations\n", refusals, total);
	/* The others hit the debug kernel's own books, or something that a probe can do without. */
	CHECK(refusals >= FIRST / 3);

	CHECK_EQ(pack_bind(), 0);
	check_pack_reads_true();
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case);
}
