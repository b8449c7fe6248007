// SPDX-License-Identifier: GPL-2.0-only
/*
 * From each cause to the OK line, at PHASES moments and on a busy CPU. Run it in virtual time
 * with -D SUPERVISED. Each case prints its worst time, which the bench collects.
 */

#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "battery.h"

#define BUSY_TASKS	4
/* Longer than a round of the supervisor, or one of the multiplexers */
#define PHASE_SPAN_MS	400

/* Each includes those before it. */
enum use { UNUSED, STREAMING, BALANCING, DIAGNOSING, USES };

static const char *const use_names[USES] = { "unused", "streaming", "balancing", "diagnosing" };

/* The helpers of lib/ are not for a second thread. */
static struct {
	pthread_t thread;
	int fd;
	atomic_bool running;
} diagnosis;

static int phases;

static void *diagnose(void *unused)
{
	while (diagnosis.running && pwrite(diagnosis.fd, "all", 3, 0) > 0)
		;

	return NULL;
}

static void start_use(enum use use)
{
	if (use >= STREAMING) {
		stream_add(&background, pack_cell(0, 1));
		stream_add(&background, last_channel("cell"));
		stream_add(&background, last_channel("temp"));
		device_set("sampling_frequency", "100000");
		stream_start(&background, 1024);
	}
	if (use >= BALANCING) {
		CHECK_EQ(balance(pack_cell(pack->chips - 1, 3), 60), 0);
		wait_ms(pack->family->switch_delay_ms);
	}
	if (use >= DIAGNOSING) {
		diagnosis.running = true;
		CHECK_EQ(pthread_create(&diagnosis.thread, NULL, diagnose, NULL), 0);
	}
}

static void stop_use(void)
{
	if (diagnosis.running) {
		diagnosis.running = false;
		pthread_join(diagnosis.thread, NULL);
	}
	background.count = 0;
	streams_close();
	files_undo();
}

static double try_cause(void (*cause)(int trial), int trial, enum use use, double limit_ms)
{
	double ms;

	test_context("trial %d, %s", trial, use_names[use]);
	sim_set("busy_tasks", BUSY_TASKS);
	start_use(use);
	wait_ms(PHASE_SPAN_MS * next_phase());
	begin_cause();
	cause(trial);
	ms = check_falls_within(limit_ms);
	stop_use();
	clear_trip();

	return ms;
}

static void time_cause(const char *name, void (*cause)(int trial), int trials, double limit_ms)
{
	double worst_ms = 0;
	int trial;

	for (trial = 0; trial < trials; trial++)
		worst_ms = fmax(worst_ms,
				try_cause(cause, trial, USES - 1 - trial % USES, limit_ms));
	printf("# worst %s %.0f\n", name, ceil(worst_ms));
}

/* Changes at another rate than the use, so that each use meets both */
static bool is_upward(int trial)
{
	return !((trial + trial / USES) % 2);
}

static void cross_cell_limit(int trial)
{
	channel_set_truth(trial % 3 ? last_channel("cell") : pack_cell(0, 2),
			  is_upward(trial) ? MAX_MV + 5 : MIN_MV - 5);
}

CASE(a_cell_beyond_its_limit)
{
	time_cause("voltage", cross_cell_limit, phases, VOLTAGE_MS);
}

static void cross_temperature_limit(int trial)
{
	int sensors = last_channel("temp")->number;

	channel_set_truth(pack_find(pack->chips - 1, "temp", sensors - 7 * trial % sensors),
			  is_upward(trial) ? MAX_MC + 500 : MIN_MC - 500);
}

CASE(a_temperature_beyond_its_limit)
{
	time_cause("temperature", cross_temperature_limit, phases, TEMPERATURE_MS);
}

static void cross_current_limit(int trial)
{
	set_current(is_upward(trial) ? CHARGE_MA + 100 : -DISCHARGE_MA - 100);
}

CASE(a_current_beyond_its_limit)
{
	if (!has_current())
		test_skip("the chip measures no current");

	time_cause("current", cross_current_limit, phases, VOLTAGE_MS);
}

static void cut_cable(int trial)
{
	sim_set("reachable", is_upward(trial) ? pack->chips - 1 : 0);
}

CASE(a_cut_cable)
{
	time_cause("cable", cut_cable, phases, VOLTAGE_MS);
}

static void break_wire(int trial)
{
	chip_set_mask(pack->chips - 1, "open_wires", 1 << 7);
}

/* A trip is cleared, and a discharge starts, just after a test: the next is then farthest off. */
CASE(an_open_wire)
{
	time_cause("wire", break_wire, fmax(phases / 4, USES), OPEN_WIRE_MS);
}

CASE(no_use_causes_a_trip)
{
	sim_set("busy_tasks", BUSY_TASKS);
	begin_cause();
	start_use(DIAGNOSING);
	check_stays_high(OPEN_WIRE_MS);
}

static void finish_case(void)
{
	stop_use();
	battery_finish_case();
}

int main(int argc, char **argv)
{
	phases = atoi(getenv("PHASES") ?: "16");
	CHECK(phases > 0);
	pack_use(0);
	battery_use("battery0");
	check_rises_within(START_MS);
	diagnosis.fd = open(device_file("diagnose"), O_WRONLY);
	CHECK(diagnosis.fd >= 0);
	/* The test itself must not wait for the CPU. */
	CHECK_EQ(sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 1 }), 0);

	return tests_run(argc, argv, finish_case);
}
