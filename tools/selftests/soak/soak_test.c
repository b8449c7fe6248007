// SPDX-License-Identifier: GPL-2.0-only
/*
 * soak_test [-v] [-u PROMISE] SEED SCANS FAULTS
 *
 * Uses the board's pack in every way, under bit errors and random faults, until it has
 * seen that many scans and faults. Run it in virtual time. Each promise is a TAP case.
 * -v lists what happens as it comes, and -u runs only until that promise is broken.
 */

#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "soak.h"

#define MIN_EPISODES		3
#define MAX_EPISODES		12
#define LONGEST_CALM_MS		10000
/* Without a stream, the next fault must come while discharges still run. */
#define QUIET_CALM_MS		500

static void watched_finale(void)
{
	watch_a_discharge();
	freeze_host();
	if (board.is_supervised)
		return;

	sicken_chips();
	rail_a_cell();
	step_the_load();
}

static void quiet_finale(void)
{
	break_link();
	trigger_rarely();
	diagnose_healthy_pack();
	switch_fet_beside_block();
}

static void streaming_finale(void)
{
	stall_host();
	share_the_chain();
}

/* The short buffer overflows. */
static const struct leg legs[] = {
	{ "paced", PACED, true, 4096, ONE_MUXED, streaming_finale },
	{ "quiet", NO_STREAM, .finale = quiet_finale },
	{ "flat out", FLAT_OUT, true, 8192, ALL_MUXED, NULL },
	{ "triggered", TRIGGERED, true, 4096, NO_EVENTS, streaming_finale },
	{ "paced, dropping", PACED, false, 4096, NO_EVENTS, load_cpu },
	{ "quiet, with events", NO_STREAM, .events = ALL_MUXED, .finale = watched_finale },
	{ "short buffer", PACED, true, 32, ALL_MUXED, NULL },
	{ "triggered, with events", TRIGGERED, false, 4096, NONE_MUXED, stall_host },
	{ "slow", SLOW, true, 4096, NONE_MUXED, NULL },
	{ "flat out, dropping", FLAT_OUT, false, 8192, NO_EVENTS, NULL },
};

const struct leg *leg = legs;
struct tally tally;

static void compare_with_sysfs(void)
{
	compare_switches();
	compare_fets();
}

/* With no fault but bit errors, all must work. */
static void run_calm(double mean_ms, bool first)
{
	check_ring_report();
	if (pick(2))
		await_settled();
	if (pick(3))
		balance_some();
	else if (pick(2))
		balance_none();
	compare_with_sysfs();
	switch_a_fet();
	if (first)
		check_event_latency();

	let_scans_come(mean_ms * drand48());
	if (leg->pace != NO_STREAM) {
		check_a_read();
		compare_with_sysfs();
	}
	let_scans_come(mean_ms * drand48());
	check_ring_is_quiet();
}

static void run_episode(int number, double mean_calm_ms)
{
	int twist = number == 1 ? 0 : pick(8);

	run_calm(mean_calm_ms, !number);
	if (board.is_supervised && pick(2))
		make_an_excursion();

	/* A diagnosis would put off the checks that these two are timed by. */
	if (twist == 0)
		cross_a_threshold();
	else if (twist == 1)
		cross_a_limit();
	run_random_faults(twist > 1);
	check_crossing();
	check_broken_rule();

	/* The first look after a quiet spell */
	if (leg->pace == NO_STREAM) {
		compare_with_sysfs();
		check_reads();
	}
}

static void run_leg(int episodes, double mean_calm_ms)
{
	int number;

	note("leg: %s", leg->name);
	if (leg->pace == FLAT_OUT)
		mean_calm_ms /= 4;
	if (leg->pace == NO_STREAM)
		mean_calm_ms = QUIET_CALM_MS;

	start_stream();
	enable_events(leg->events);

	check_event_latency();
	/* The times for recovery are not for so slow a stream. */
	if (leg->pace != SLOW) {
		break_next_rule();
		check_broken_rule();
		for (number = 0; number < episodes; number++)
			run_episode(number, mean_calm_ms);
		break_the_ring();
	}
	if (leg->finale)
		leg->finale();

	balance_none();
	disable_events();
	stop_stream();
	check_violations();
}

static void report(long seed)
{
	printf("# %s, %d chips, seed %ld: %.0f s, %ld faults, %.0f bit errors, %ld diagnoses\n",
	       file_read(device_file("name")), pack->chips, seed, now_ms() / 1000, tally.faults,
	       file_number(sim_file("bit_errors")), tally.diagnoses);
	printf("# %ld scans and %ld reads: %ld samples; %ld scans counted as lost; %.0f s unread\n",
	       tally.scans, tally.reads, tally.samples, tally.lost, tally.quiet_ms / 1000);
	printf("# %ld discharges, closed for %.0f s; %ld overdue while a fault cut them off\n",
	       tally.discharges, tally.closed_ms / 1000, tally.overdue);
	printf("# %ld silences ended by the watchdog, within %.0f ms of %d; %ld by a timer\n",
	       tally.watchdogs, tally.watchdog_ms, pack->watchdog_ms, tally.timers);
	if (tally.restarts)
		printf("# %ld times a bit error restarted the ring\n", tally.restarts);
	if (tally.spoilt)
		printf("# %ld failed reads or requests put down to bit errors\n", tally.spoilt);
	report_events();
	report_trips();
	report_recoveries();
}

static long argument(const char *text)
{
	char *end;
	long number = strtol(text, &end, 10);

	if (*end || number < 1 || number > INT_MAX)
		FAIL("\"%s\" is not a number from 1 to %d", text, INT_MAX);

	return number;
}

static void init(long seed)
{
	/* Whatever the boot took, a seed meets the same clock. */
	pause_until(10000);
	srand48(seed);
	pack_use(0);
	CHECK_EQ(pack->num_devices, 1);
	if (!pack_is_usable())
		report_promises();

	board_init();
	inputs_init();
	scans_init();
	reads_init();
	recovery_init();
	switches_init();
	requests_init();
	rules_init();
	faults_init();
	events_init();
	fets_init();
	sharing_init();
	load_init();
	line_init();
	sickness_init();
	ring_init();

	sim_set("seed", seed);
	make_bit_errors(true);
}

int main(int argc, char **argv)
{
	static char output[16 << 20];
	long seed, scans, faults;
	int option, episodes, turn;
	double mean_calm_ms;

	while ((option = getopt(argc, argv, "vu:")) == 'v' || option == 'u') {
		if (option == 'v')
			verbose = true;
		else
			stop_at_broken(optarg);
	}
	if (option != -1 || argc != optind + 3)
		FAIL("usage: soak_test [-v] [-u PROMISE] SEED SCANS FAULTS");
	seed = argument(argv[optind]);
	scans = argument(argv[optind + 1]);
	faults = argument(argv[optind + 2]);

	ksft_print_header();
	/* Writing takes time too. */
	setvbuf(stdout, output, _IOFBF, sizeof(output));
	init(seed);
	episodes = fmax(fmin(faults / ARRAY_SIZE(legs), MAX_EPISODES), MIN_EPISODES);
	mean_calm_ms = fmin(board.period_ms * scans / faults, LONGEST_CALM_MS);

	for (turn = 0; turn < ARRAY_SIZE(legs) || tally.scans < scans || tally.faults < faults;
	     turn++) {
		leg = &legs[turn % ARRAY_SIZE(legs)];
		run_leg(episodes, mean_calm_ms);
	}

	pause_ms(1000 + pack->family->switch_delay_ms);
	check_switches();
	check_line();
	check_violations();

	report(seed);
	report_promises();
}
