// SPDX-License-Identifier: GPL-2.0-only
/* Episodes of one or two random faults, which may hit a diagnosis, and the recovery from them */

#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "soak.h"

#define RECOVERY_MS	100
/* What a BQ769x2 may take to give new results after SLEEP */
#define WAKE_MS		1000
#define LONGEST_MS	5000
#define NO_CHIP		1000
#define STALLS		(STALL_AFTER + 1)

struct fault {
	struct kind *kind;
	char files[2][96];	/* to be mended */
	char mended[8];
	double start;
	double end;
	int first_silent;	/* the chips from here on hear nothing */
};

struct kind {
	const char *name;
	void (*begin)(struct fault *fault);
	bool passes_commands;
	long count;
	double total_ms;
	double worst_ms;
	double worst_all_ms;
	long slow;		/* over RECOVERY_MS */
	long too_slow;
};

static struct {
	int fd;
	pthread_t thread;
	const char *test;
	double ended;
} diagnosis;

static int muxes;
/* Counts from before the faults */
static double recoveries;
static double loads;

static double count_loads(void)
{
	return atof(file_try_read(chip_file(0, "config_updates")) ?: "0");
}

static void note_counts(void)
{
	recoveries = file_number(device_file("recoveries"));
	loads = count_loads();
}

static void inject(struct fault *fault, const char *file, const char *value, const char *mended)
{
	snprintf(fault->files[!!fault->files[0][0]], sizeof(*fault->files), "%s", file);
	snprintf(fault->mended, sizeof(fault->mended), "%s", mended);
	file_write(file, value);
	if (verbose)
		printf("#   %s: %s\n", file, value);
}

/* It starts with the next message, which is found to within a millisecond. */
static void stall(struct fault *fault, const char *file)
{
	double ms = fault->end - fault->start;

	file_write(sim_file(file), text_of("%.0f", 1000 * ms));
	while (file_number(sim_file(file)))
		pause_ms(1);
	fault->start = now_ms();
	fault->end = fault->start + ms - 1.1;
	fault->first_silent = 0;
}

static void stall_before_message(struct fault *fault)
{
	stall(fault, "stall_us");
}

static void stall_after_message(struct fault *fault)
{
	stall(fault, "late_us");
}

static void cut_cable(struct fault *fault)
{
	fault->first_silent = pick(pack->chips);
	inject(fault, sim_file("reachable"), text_of("%d", fault->first_silent),
	       text_of("%d", pack->chips));
	fault->start = now_ms();
}

static void reset_chip(struct fault *fault)
{
	file_write(chip_file(pick(pack->chips), "reset"), "1");
	fault->end = fault->start;
}

static void fail_messages(struct fault *fault)
{
	bool all = pick(2);

	inject(fault, sim_file("bus_errors"), text_of("%d", all ? 1000000000 : 1 + pick(8)), "0");
	if (!all)
		fault->end = fault->start + pick(50);
}

static void stick_miso(struct fault *fault)
{
	inject(fault, sim_file("miso_stuck"), pick(2) ? "low" : "high", "off");
}

/* A lost clear with a lost conversion leaves old results that look sound. */
static void lose_commands(struct fault *fault)
{
	static const char *const files[] = {
		"drop_config", "drop_mute", "drop_unmute", "drop_comm", "drop_clear",
		"drop_conversion",
	};
	/* A chip with a loop of its own has no command to convert, which is the last of them. */
	int chip = pick(pack->chips), usable = ARRAY_SIZE(files) - !!pack->family->loop_ms;
	bool both = pick(2) && !pack->family->loop_ms;

	if (both)
		inject(fault, chip_file(chip, "drop_clear"), text_of("%d", 1 + pick(3)), "0");
	inject(fault, chip_file(chip, both ? "drop_conversion" : files[pick(usable)]),
	       text_of("%d", 1 + pick(3)), "0");
	fault->end = fault->start + 20 + pick(60);
}

static void fail_mux(struct fault *fault)
{
	int chip = pick(pack->chips);

	inject(fault, chip_file(chip, text_of("mux%d_nack", pick(muxes))), "1", "0");
}

static struct kind kinds[FAULT_KINDS] = {
	[STALL_BEFORE] = { .name = "stall before a message", .begin = stall_before_message },
	[STALL_AFTER] = { .name = "stall after a message", .begin = stall_after_message },
	[CABLE_CUT] = { .name = "cable cut", .begin = cut_cable },
	[CHIP_RESET] = { .name = "chip reset", .begin = reset_chip, .passes_commands = true },
	[BUS_ERRORS] = { .name = "bus errors", .begin = fail_messages },
	[STUCK_MISO] = { .name = "stuck MISO", .begin = stick_miso },
	[LOST_COMMANDS] = { .name = "lost commands", .begin = lose_commands },
	[MUX_FAILURE] = { .name = "mux failure", .begin = fail_mux, .passes_commands = true },
};

void faults_init(void)
{
	muxes = count_muxes();
	/* A BQ769x2 must acknowledge each byte of a command, on either bus. */
	kinds[STUCK_MISO].passes_commands = strcmp(pack->family->prefix, "bq");
	diagnosis.fd = open(device_file("diagnose"), O_WRONLY);
}

/* The helpers of lib/ are not for a second thread. */
static void *diagnose(void *unused)
{
	if (pwrite(diagnosis.fd, diagnosis.test, strlen(diagnosis.test), 0) > 0)
		tally.diagnoses++;
	diagnosis.ended = now_ms();

	return NULL;
}

static void end_calm(void)
{
	check_scans(false);
	check_switches();
	excuse_switches();
}

static void begin(struct fault *fault, struct kind *kind, double ms)
{
	*fault = (struct fault){ .kind = kind, .start = now_ms(), .first_silent = NO_CHIP };
	fault->end = fault->start + ms;
	test_context("fault %ld, %s for %.0f ms at %.0f ms", ++tally.faults, kind->name, ms,
		     fault->start);
	if (verbose)
		printf("# %.3f ms: %s for %.1f ms\n", fault->start, kind->name, ms);
	kind->begin(fault);
}

static void mend(struct fault *fault)
{
	int i;

	pause_until(fault->end);
	/* A stall is over by itself, and the caller may be late for that. */
	if (fault->kind >= kinds + STALLS || now_ms() < fault->end + 0.1)
		check_watchdogs(fault->first_silent, fault->start);
	for (i = 0; i < ARRAY_SIZE(fault->files) && fault->files[i][0]; i++)
		file_write(fault->files[i], fault->mended);
}

/* Reset while it is cut off, a BQ769x2 may sleep before a driver can tell it not to. */
static bool fell_asleep(const struct fault *faults, int count)
{
	int ms;

	if (count < 2 || !file_try_read(chip_file(0, "mode")) ||
	    (faults[0].kind->begin != reset_chip && faults[1].kind->begin != reset_chip))
		return false;

	for (ms = 0; ms < RECOVERY_MS; ms++, pause_ms(1))
		if (!strcmp(file_read(chip_file(0, "mode")), "sleep"))
			return true;

	return false;
}

/* Only a restart that the faults call for gets more time. */
static bool had_to_restart(const struct fault *faults, int count)
{
	unsigned int causes = 0;
	int i;

	for (i = 0; i < count; i++)
		causes |= BIT(faults[i].kind - kinds);
	/* With the host's bus down, nothing else can open a switch. */
	if (!is_balancing_since(faults[0].start))
		causes &= ~BIT(BUS_ERRORS);

	return causes & timing->restarted_by &&
	       file_number(device_file("recoveries")) != recoveries;
}

/* Scans wait for a diagnosis, so the clock starts when that too is over. */
static void recover(struct fault *faults, int count)
{
	double ended = now_ms(), limit = RECOVERY_MS, cells_ms, all_ms;
	bool blocked = false;
	bool asleep = fell_asleep(faults, count);
	int i;

	if (diagnosis.test) {
		pthread_join(diagnosis.thread, NULL);
		ended = fmax(ended, diagnosis.ended);
		diagnosis.test = NULL;
	}
	await_good_scans(ended, &cells_ms, &all_ms);

	if (had_to_restart(faults, count))
		limit = pack->family->recovery_ms;
	/* Loading settings restarts its converter. Nothing else can hurry it. */
	if (asleep && count_loads() == loads) {
		tally.slow_wakes += all_ms > limit;
		limit += WAKE_MS;
		tally.sleeps++;
		tally.sleep_ms = fmax(tally.sleep_ms, all_ms);
	}

	for (i = 0; i < count; i++) {
		struct kind *kind = faults[i].kind;

		blocked |= !kind->passes_commands;
		kind->count++;
		kind->slow += all_ms > RECOVERY_MS;
		kind->total_ms += all_ms;
		kind->worst_ms = fmax(kind->worst_ms, cells_ms);
		kind->worst_all_ms = fmax(kind->worst_all_ms, all_ms);
		if (all_ms > limit) {
			printf("# %s at %.0f ms: recovery took %.1f ms, %.1f for the cells\n",
			       kind->name, faults[i].start, all_ms, cells_ms);
			kind->too_slow++;
		}
	}

	end_excuse(blocked ? ended + limit : -INFINITY);
	pause_until(ended + RECOVERY_MS);
	check_scans(true);
	check_switches();
}

/* As many of 1 to 10 ms as of 0.5 to 5 s */
static double random_length(void)
{
	return pow(LONGEST_MS, drand48());
}

void run_episode(void)
{
	static const char *const tests[] = { "open_wire", "self_test", "all" };
	int usable = ARRAY_SIZE(kinds) - !muxes, first = pick(usable), count = 1;
	struct fault faults[2];

	note_counts();
	if (diagnosis.fd >= 0 && !pick(5)) {
		diagnosis.test = tests[pick(ARRAY_SIZE(tests))];
		if (verbose)
			printf("# %.3f ms: %s\n", now_ms(), diagnosis.test);
		CHECK_EQ(pthread_create(&diagnosis.thread, NULL, diagnose, NULL), 0);
		pause_ms(200 * drand48() * drand48());
	}

	end_calm();
	begin(&faults[0], &kinds[first], random_length());

	if (!pick(4)) {
		int second = STALLS + pick(usable - STALLS);

		pause_ms(fmin(faults[0].end - now_ms(), 30) * drand48());
		if (second != first)
			begin(&faults[count++], &kinds[second], random_length());
	}

	/* These would wait for the end of a stall. */
	if (first >= STALLS && !diagnosis.test) {
		double left = fmin(faults[0].end, faults[count - 1].end) - now_ms();

		pause_ms(fmax(left, 0) * drand48());
		check_a_read();
		if (!pick(3))
			(pick(2) ? balance_some : balance_none)();
	}

	first = count > 1 && faults[1].end < faults[0].end;
	mend(&faults[first]);
	if (count > 1)
		mend(&faults[!first]);
	recover(faults, count);
}

/* Longer than the watchdog, however long that is, and in the middle of a discharge */
void freeze_host(void)
{
	long watchdogs = tally.watchdogs;
	struct fault fault;
	int attempt;

	/* The host may freeze while the switches are open for a measurement. */
	for (attempt = 0; attempt < 20 && tally.watchdogs == watchdogs; attempt++) {
		note_counts();
		balance_one_for_long();
		pause_ms(100 + pick(100) + pack->family->switch_delay_ms);
		end_calm();
		begin(&fault, &kinds[attempt % STALLS], pack->watchdog_ms + 500);
		mend(&fault);
		recover(&fault, 1);
	}
	CHECK(tally.watchdogs > watchdogs);
}

/* Returns whether all were in time. */
bool report_recoveries(void)
{
	const struct kind *kind;
	long too_slow = 0;

	printf("  %-24s %6s   recovery, ms: %6s %6s %12s %8s\n", "fault", "count", "mean",
	       "worst", "cells' worst", "over 100");
	for (kind = kinds; kind < kinds + ARRAY_SIZE(kinds); kind++) {
		if (kind->count)
			printf("  %-24s %6ld %22.1f %6.1f %12.1f %8ld%s\n", kind->name,
			       kind->count, kind->total_ms / kind->count, kind->worst_all_ms,
			       kind->worst_ms, kind->slow,
			       kind->too_slow ? text_of("  %ld TOO SLOW", kind->too_slow) : "");
		too_slow += kind->too_slow;
	}

	if (tally.sleeps)
		printf("  %ld wakes from SLEEP took up to %.0f ms; %ld MISSED the %d ms target\n",
		       tally.sleeps, tally.sleep_ms, tally.slow_wakes, pack->family->recovery_ms);

	return !too_slow;
}
