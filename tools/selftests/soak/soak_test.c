// SPDX-License-Identifier: GPL-2.0-only
/*
 * soak_test [-v] SEED SCANS FAULTS
 *
 * Streams from the board's pack under bit errors and random faults until it has
 * seen that many of both, with discharges and diagnostics going on. Run it in
 * virtual time. -v lists the faults as they come.
 */

#include <limits.h>
#include <stdio.h>

#include "soak.h"

#define BIT_ERROR_PPB		10000
#define EPISODES_PER_LEG	12
/* A ring that loses an address, is silent or fails scan after scan is reset through SHDN. */
#define RING_FAULTS		(BIT(CHIP_RESET) | BIT(CABLE_CUT) | BIT(STUCK_MISO) | \
				 BIT(LOST_COMMANDS) | BIT(BUS_ERRORS))

static const struct timing timings[] = {
	/* prefix	Hz	early	late	spread	temp_late, temp_age, restarted_by */
	{ "ltc68",	50,	0.01,	0.1,	15,	15,	0,	0 },
	{ "adbms1818",	50,	0.01,	0.1,	15,	15,	0,	0 },
	{ "ad",		50,	0.8,	0.8,	0.8,	10,	45,	0 },
	{ "max1785",	40,	0.1,	1,	1,	1,	0,	RING_FAULTS },
	{ "bq76952",	14,	2,	72,	72,	72,	440,	BIT(CHIP_RESET) },
};

/* The stream is started anew in each of these ways in turn. The short buffer overflows. */
static const struct {
	bool flat_out;
	bool mark;
	int length;
} legs[] = {
	{ false, true, 4096 },
	{ true, true, 8192 },
	{ false, false, 4096 },
	{ false, true, 32 },
	{ true, false, 8192 },
};

const struct timing *timing;
struct tally tally;
bool verbose;

static void find_timing(const char *name)
{
	for (timing = timings; timing < timings + ARRAY_SIZE(timings); timing++)
		if (!strncmp(name, timing->prefix, strlen(timing->prefix)))
			return;

	FAIL("the table of timings has no %s", name);
}

static void run_leg(int number, double mean_calm_ms)
{
	int way = number % ARRAY_SIZE(legs), episode;

	if (verbose)
		printf("# %.3f ms: stream of kind %d\n", now_ms(), way);
	start_stream(legs[way].flat_out, legs[way].mark, legs[way].length);
	if (legs[way].flat_out)
		mean_calm_ms /= 4;

	for (episode = 0; episode < EPISODES_PER_LEG; episode++) {
		if (pick(3))
			balance_some();
		else if (pick(2))
			balance_none();
		pause_ms(mean_calm_ms * drand48());
		check_a_read();
		pause_ms(mean_calm_ms * drand48());
		run_episode();
	}
	if (!number)
		freeze_host();

	balance_none();
	stop_stream();
}

static bool report(long seed)
{
	double violations = file_number(sim_file("violations"));

	printf("%s, %d chips, seed %ld: %.0f s, %ld faults, %.0f bit errors, %ld diagnoses\n",
	       file_read(device_file("name")), pack->chips, seed, now_ms() / 1000, tally.faults,
	       file_number(sim_file("bit_errors")), tally.diagnoses);
	printf("  %ld scans and %ld reads: %ld samples, none wrong; %ld scans counted as lost\n",
	       tally.scans, tally.reads, tally.samples, tally.lost);
	printf("  %ld discharges, closed for %.0f s; %ld overdue, each while a fault cut it off\n",
	       tally.discharges, tally.closed_ms / 1000, tally.overdue);
	printf("  %ld silences ended by the watchdog, within %.0f ms of %d\n", tally.watchdogs,
	       tally.watchdog_ms, pack->watchdog_ms);
	printf("  %.0f violations%s%s\n", violations, violations ? "; the last: " : "",
	       violations ? file_read(sim_file("last_violation")) : "");

	return report_recoveries() && !violations;
}

static long argument(const char *text)
{
	char *end;
	long number = strtol(text, &end, 10);

	if (*end || number < 1 || number > INT_MAX)
		FAIL("\"%s\" is not a number from 1 to %d", text, INT_MAX);

	return number;
}

int main(int argc, char **argv)
{
	long seed, scans, faults;
	int leg;

	verbose = argc > 1 && !strcmp(argv[1], "-v");
	if (argc != 4 + verbose)
		FAIL("usage: soak_test [-v] SEED SCANS FAULTS");
	seed = argument(argv[1 + verbose]);
	scans = argument(argv[2 + verbose]);
	faults = argument(argv[3 + verbose]);

	/* Whatever the boot took, a seed meets the same clock. */
	pause_until(10000);
	srand48(seed);
	pack_use(0);
	CHECK_EQ(pack->num_devices, 1);
	find_timing(file_read(device_file("name")));
	samples_init();
	switches_init();
	faults_init();
	sim_set("seed", seed);
	sim_set("bit_error_ppb", BIT_ERROR_PPB);

	for (leg = 0; tally.scans < scans || tally.faults < faults; leg++)
		run_leg(leg, fmin(1000.0 * scans / faults / timing->rate_hz, 10000));

	pause_ms(1000 + pack->family->switch_delay_ms);
	check_switches();

	return !report(seed);
}
