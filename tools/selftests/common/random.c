// SPDX-License-Identifier: GPL-2.0-only
/* Seeded faults in quick succession, with moving inputs, balancing and diagnostics going on */

#include <stdlib.h>

#include "common.h"

#define MV_PER_MS	0.4
#define RAMP_MS		2000
#define LONGEST_UNNOTICED_STALL_MS	20

static struct stream stream;

/* The longest stall that may still show in a scan, among those that are too short to refuse it */
static int short_stall_ms;
static bool stall_is_over;

static double ramp_mv(double time_ms)
{
	double phase = fmod(time_ms, RAMP_MS);

	return MV_PER_MS * fmin(phase, RAMP_MS - phase);
}

static void check_scan(void)
{
	/* The scan before was 20 ms away, and another cell's value 50 mV. */
	double error = (5 + pack->family->loop_ms) * MV_PER_MS, low = INFINITY, high = 0;
	int i;

	/* A short stall may leave a sample that much newer than its timestamp, but never older. */
	for (i = 0; i <= short_stall_ms; i++) {
		low = fmin(low, ramp_mv(stream.time_ms + i));
		high = fmax(high, ramp_mv(stream.time_ms + i));
	}

	for (i = 0; i < stream.count; i++) {
		double rounding = stream.channels[i]->scale / 2;

		test_context("%s at %.3f ms", stream.channels[i]->label, stream.time_ms);
		if (!isnan(stream.values[i]))
			CHECK_IN(stream.values[i] - stream.truths[i], low - error - rounding,
				 high + error + rounding);
	}
}

static void check_waiting_scans(void)
{
	bool any = false;

	for (; stream_next(&stream, 0); any = true)
		check_scan();

	/* The scan that a stall has hit may be under way still, so it is kept for one more call. */
	if (any && stall_is_over)
		short_stall_ms = 0;
	stall_is_over = short_stall_ms && !file_number(sim_file("stall_us"));
}

static void stall(int ms)
{
	sim_set("stall_us", 1000 * ms);
	stall_is_over = false;
	if (ms < LONGEST_UNNOTICED_STALL_MS)
		short_stall_ms = fmax(short_stall_ms, ms);
}

static void strike(void)
{
	static const char *const drops[] = {
		"drop_clear", "drop_conversion", "drop_config", "drop_mute", "drop_unmute",
	};
	int chip = rand() % pack->chips;

	switch (rand() % 8) {
	case 0:
		sim_set("reachable", chip);
		break;
	case 1:
		file_write(chip_file(chip, "reset"), "1");
		break;
	case 2:
		stall(1 << rand() % 13);
		break;
	case 3:
		sim_set("bus_errors", 1 + rand() % 8);
		break;
	case 4:
		file_change(sim_file("miso_stuck"), rand() % 2 ? "low" : "high", "off");
		break;
	case 5:
		file_try_write(device_file("diagnose"), "open_wire");
		break;
	default:
		chip_set(chip, drops[rand() % ARRAY_SIZE(drops)], 1 + rand() % 3);
	}
}

/* RANDOM_FAULTS in the environment makes it longer. */
CASE(random_faults_give_no_wrong_number_and_leave_no_switch_closed)
{
	int rounds = atoi(getenv("RANDOM_FAULTS") ?: "25"), round, i;

	need_exact_timestamps();
	srand(pack->chips);
	stream.count = 0;
	/* The same input of each chip, so that one timestamp holds for all */
	stream_add(&stream, far_cell());
	stream_add(&stream, pack_cell(0, pack->cells));
	stream_add(&stream, pack_cell(pack->chips / 2, pack->cells));
	for (i = 0; i < stream.count; i++)
		channel_set_truth(stream.channels[i], stream.truths[i] = 3000 + 50 * i);
	sim_set("motion_period_us", RAMP_MS * 1000);
	sim_set("motion_uv", MV_PER_MS * RAMP_MS / 2 * 1000);
	sim_set("bit_error_ppb", 10000);
	device_set("bad_sample_policy", "mark");
	file_change(device_file("sampling_frequency"), "50", "100");
	stream_start(&stream, 4096);

	for (round = 0; round < rounds; round++) {
		balance(far_cell(), 1);
		strike();
		pause_ms(rand() % 30000 / 1000.0);
		strike();
		pause_ms(rand() % 100000 / 1000.0);
		if (rand() % 2)
			file_try_write(device_file("balance_cells"), "");
		sim_set("reachable", pack->chips);
		file_write(sim_file("miso_stuck"), "off");
		check_waiting_scans();
	}

	file_try_write(device_file("balance_cells"), "");
	pause_ms(4500);
	check_waiting_scans();
	CHECK_EQ(closed_switches(last_chip()), 0);
	CHECK(stream_next(&stream, 100) && !isnan(stream.values[0]));
}
