// SPDX-License-Identifier: GPL-2.0-only
/* Faults, alone or in pairs, and which chips each keeps from hearing commands or being measured */

#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "soak.h"

#define BIT_ERROR_PPB	10000
#define LONGEST_MS	5000
/* A chain in use sends a message within this time. */
#define NEXT_MESSAGE_MS	1100
#define LONGEST_FRAME_MS	3
#define STALLS		(STALL_AFTER + 1)
#define LONGEST_QUIET_MS	30000
#define IDLE_TRIES		50

static PROMISE(no_violation);
static PROMISE(a_reset_ends_a_discharge);
static PROMISE(a_lost_link_ends_a_discharge);
static PROMISE(a_long_stall_ends_a_discharge);

struct fault {
	enum fault_kind kind;
	int chip;		/* where it strikes, unless it strikes all */
	char files[2][96];	/* to be mended */
	char mended[8];
	double start;
	double end;
	unsigned int silent;	/* the chips that hear nothing at all */
};

static struct {
	int fd;
	pthread_t thread;
	const char *test;
	double ended;
} diagnosis;

static double stalled_until;

static void inject(struct fault *fault, const char *file, const char *value, const char *mended)
{
	snprintf(fault->files[!!fault->files[0][0]], sizeof(*fault->files), "%s", file);
	snprintf(fault->mended, sizeof(fault->mended), "%s", mended);
	file_write(file, value);
	note("%s: %s", file, value);
}

/* A cell that cannot be measured is not discharged again once the fault is over. */
static void blind(const struct fault *fault, unsigned int chips)
{
	double noticed = fmax(fault->start, stalled_until) + notice_ms(pack_cell(0, 1));

	note_blindness(fault->start, fault->end, false);
	/* A stall or a diagnosis may keep the driver from seeing the fault at all. */
	if (noticed < fault->end && !diagnosis.test)
		end_discharges(chips, NULL, noticed + pack->family->switch_delay_ms,
			       &a_lost_link_ends_a_discharge);
}

/* It starts with the next message, which is found to within a millisecond. */
static void stall(struct fault *fault, const char *file)
{
	double ms = fault->end - fault->start;

	file_write(sim_file(file), text_of("%.0f", 1000 * ms));
	while (file_number(sim_file(file))) {
		if (now_ms() > fault->start + NEXT_MESSAGE_MS) {
			file_write(sim_file(file), "0");
			return;
		}
		pause_ms(1);
	}

	fault->start = now_ms();
	fault->end = fault->start + ms - 1.1;
	fault->silent = ALL_CHIPS;
	stalled_until = fault->start + ms;
	note_blindness(fault->start, fault->end, false);
	excuse_chips(ALL_CHIPS, fault->start - 1.1);
	if (ms > pack->watchdog_ms + CHECK_MS && !board.has_timer)
		end_discharges(ALL_CHIPS, NULL, fault->start + pack->watchdog_ms,
			       &a_long_stall_ends_a_discharge);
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
	inject(fault, sim_file("reachable"), text_of("%d", fault->chip),
	       text_of("%d", pack->chips));
	fault->start = now_ms();
	fault->silent = ALL_CHIPS << fault->chip;
	excuse_chips(fault->silent, fault->start);
	blind(fault, pack->survives_cut ? fault->silent : ALL_CHIPS);
}

static bool is_bus_idle(void)
{
	double frames = file_number(sim_file("frames"));

	pause_ms(LONGEST_FRAME_MS);

	return file_number(sim_file("frames")) == frames && now_ms() > stalled_until;
}

static void reset_chip(struct fault *fault)
{
	/* No driver can help one that comes between its look for a reset and its write. */
	bool noticeable = is_bus_idle();
	int tries = fault->end - fault->start > LONGEST_MS ? IDLE_TRIES : 0;

	/* The one that break_link() makes is there to test this, so it waits for its chance. */
	while (!noticeable && tries--) {
		fault->start = now_ms();
		noticeable = is_bus_idle();
	}

	excuse_fets();
	file_write(chip_file(fault->chip, "reset"), "1");
	fault->end = fault->start;
	if (noticeable)
		end_discharges(BIT(fault->chip), NULL, now_ms(), &a_reset_ends_a_discharge);
}

static void fail_messages(struct fault *fault)
{
	bool all = pick(2) || fault->end - fault->start >= LONGEST_MS;

	inject(fault, sim_file("bus_errors"), text_of("%d", all ? 1000000000 : 1 + pick(8)), "0");
	excuse_chips(ALL_CHIPS, fault->start);
	if (all)
		blind(fault, ALL_CHIPS);
	else
		fault->end = fault->start + pick(50);
}

static void stick_miso(struct fault *fault)
{
	inject(fault, sim_file("miso_stuck"), pick(2) ? "low" : "high", "off");
	/* A BQ769x2 must acknowledge each byte of a command, on either bus. */
	if (board.is_bq769x2)
		excuse_chips(ALL_CHIPS, fault->start);
	blind(fault, ALL_CHIPS);
}

/* A lost clear with a lost conversion leaves old results that look sound. */
static void lose_commands(struct fault *fault)
{
	static const struct {
		const char *file;
		bool may_open_switch;
	} commands[] = {
		{ "drop_config", true }, { "drop_mute", true }, { "drop_unmute", true },
		{ "drop_comm", false }, { "drop_clear", false }, { "drop_conversion", false },
	};
	/* A chip with a loop of its own has no command to convert, which is the last of them. */
	int last = ARRAY_SIZE(commands) - 1, lost = pick(last + !board.is_bq769x2);

	if (pick(2) && !board.is_bq769x2) {
		inject(fault, chip_file(fault->chip, "drop_clear"), text_of("%d", 1 + pick(3)),
		       "0");
		lost = last;
	}
	inject(fault, chip_file(fault->chip, commands[lost].file), text_of("%d", 1 + pick(3)), "0");
	fault->end = fault->start + 20 + pick(60);
	if (commands[lost].may_open_switch)
		excuse_chips(BIT(fault->chip), fault->start);
}

static void fail_mux(struct fault *fault)
{
	inject(fault, chip_file(fault->chip, text_of("mux%d_nack", pick(board.muxes))), "1", "0");
	note_blindness(fault->start, fault->end, true);
}

static void move_ring_cut(struct fault *fault)
{
	move_cut();
	fault->end = fault->start;
	allow_late_switches(fault->start);
}

static void flicker_ring_cut(struct fault *fault)
{
	start_flicker(false);
	allow_late_switches(fault->start);
}

static void chatter_ring_cut(struct fault *fault)
{
	start_flicker(true);
	excuse_chips(ALL_CHIPS, fault->start);
}

static void lose_part_of_ring(struct fault *fault, const char *file, int value, const char *mended)
{
	inject(fault, file, text_of("%d", value), mended);
	fault->start = now_ms();
	allow_late_switches(fault->start);
	excuse_chips(fault->silent, fault->start);
	blind(fault, fault->silent);
}

static void cut_ring_again(struct fault *fault)
{
	int cable;

	fault->silent = plan_second_cut(&cable);
	lose_part_of_ring(fault, sim_file("second_cut"), cable, "-1");
}

static void kill_chip(struct fault *fault)
{
	fault->silent = plan_dead_chip(fault->chip);
	lose_part_of_ring(fault, chip_file(fault->chip, "dead"), 1, "0");
}

static const struct {
	const char *name;
	void (*begin)(struct fault *fault);
} kinds[FAULT_KINDS] = {
	[STALL_BEFORE] = { "stall before a message", stall_before_message },
	[STALL_AFTER] = { "stall after a message", stall_after_message },
	[CABLE_CUT] = { "cable cut", cut_cable },
	[CHIP_RESET] = { "chip reset", reset_chip },
	[BUS_ERRORS] = { "bus errors", fail_messages },
	[STUCK_MISO] = { "stuck MISO", stick_miso },
	[LOST_COMMANDS] = { "lost commands", lose_commands },
	[MUX_FAILURE] = { "mux failure", fail_mux },
	[CUT_MOVES] = { "moved cut", move_ring_cut },
	[CUT_FLICKERS] = { "flickering cut", flicker_ring_cut },
	[CUT_CHATTERS] = { "chattering cut", chatter_ring_cut },
	[SECOND_CUT] = { "second cut", cut_ring_again },
	[DEAD_CHIP] = { "dead chip", kill_chip },
};

/* Without them, scans can be counted exactly. */
void make_bit_errors(bool on)
{
	sim_set("bit_error_ppb", on * BIT_ERROR_PPB);
}

const char *fault_name(enum fault_kind kind)
{
	return kinds[kind].name;
}

void faults_init(void)
{
	diagnosis.fd = open(device_file("diagnose"), O_WRONLY);
	make_promise(&no_violation);
	make_promise(&a_reset_ends_a_discharge);
	make_promise(&a_lost_link_ends_a_discharge);
	if (!board.has_timer)
		make_promise(&a_long_stall_ends_a_discharge);
}

/* The emulator excuses what a fault explains. */
void check_violations(void)
{
	static double known;
	double count = file_number(sim_file("violations"));

	judge(&no_violation, count == known, "%.0f violations; the last: %s", count - known,
	      file_read(sim_file("last_violation")));
	known = count;
}

/* The helpers of lib/ are not for a second thread. */
static void *diagnose(void *unused)
{
	if (pwrite(diagnosis.fd, diagnosis.test, strlen(diagnosis.test), 0) > 0)
		tally.diagnoses++;
	diagnosis.ended = now_ms();

	return NULL;
}

static void start_diagnosis(void)
{
	static const char *const tests[] = { "open_wire", "self_test", "all" };

	diagnosis.test = tests[pick(ARRAY_SIZE(tests))];
	note("%s", diagnosis.test);
	CHECK_EQ(pthread_create(&diagnosis.thread, NULL, diagnose, NULL), 0);
	pause_ms(200 * drand48() * drand48());
}

static void end_calm(void)
{
	check_scans(false);
	check_switches();
	check_fets();
	begin_trouble();
}

static void begin(struct fault *fault, enum fault_kind kind, double ms, int chip)
{
	*fault = (struct fault){ .kind = kind, .chip = chip, .start = now_ms() };
	fault->end = fault->start + ms;
	test_context("fault %ld, %s for %.0f ms at %.0f ms", ++tally.faults, fault_name(kind), ms,
		     fault->start);
	note("%s for %.1f ms, chip %d", fault_name(kind), ms, chip);
	kinds[kind].begin(fault);
}

static void mend(struct fault *fault)
{
	int i;

	pause_until(fault->end);
	/* A stall is over by itself, and the caller may be late for that. */
	if (fault->kind >= STALLS || now_ms() < fault->end + 0.1)
		check_watchdogs(fault->silent, fault->start);
	for (i = 0; i < ARRAY_SIZE(fault->files) && fault->files[i][0]; i++)
		file_write(fault->files[i], fault->mended);
	if (fault->kind == CUT_FLICKERS || fault->kind == CUT_CHATTERS)
		end_flicker();
}

/* Scans wait for a diagnosis, so the clock starts when that too is over. */
static void recover(const struct fault *faults, int count, double longest_quiet_ms)
{
	double ended = now_ms();

	if (diagnosis.test) {
		pthread_join(diagnosis.thread, NULL);
		ended = fmax(ended, diagnosis.ended);
		diagnosis.test = NULL;
	}
	await_recovery(BIT(faults[0].kind) | BIT(faults[count - 1].kind), faults[0].start, ended,
		       longest_quiet_ms);
}

/* As many of 1 to 10 ms as of 0.5 to 5 s */
static double random_length(void)
{
	return pow(LONGEST_MS, drand48());
}

static void use_pack_meanwhile(double until)
{
	pause_ms(fmax(until - now_ms(), 0) * drand48());
	check_a_read();
	if (!pick(3))
		(pick(2) ? balance_some : balance_none)();
	if (!pick(4))
		switch_a_fet();
	compare_switches();
}

/* On a ring, half of them are in its cable. */
static enum fault_kind pick_kind(enum fault_kind lowest)
{
	if (board.has_far_bridge && pick(2))
		return CUT_MOVES + pick(CUT_CHATTERS + 1 - CUT_MOVES);

	return lowest + pick(MUX_FAILURE + !!board.muxes - lowest);
}

void run_random_faults(bool may_diagnose)
{
	int first = pick_kind(STALL_BEFORE), count = 1;
	struct fault faults[2];

	note_counts();
	if (may_diagnose && diagnosis.fd >= 0 && !pick(4))
		start_diagnosis();

	end_calm();
	begin(&faults[0], first, random_length(), pick(pack->chips));

	if (!pick(4)) {
		int second = pick_kind(STALLS);

		pause_ms(fmax(fmin(faults[0].end - now_ms(), 30), 0) * drand48());
		if (second != first)
			begin(&faults[count++], second, random_length(), pick(pack->chips));
	}

	/* A stall or a diagnosis would keep this waiting. */
	if (first >= STALLS && !diagnosis.test && leg->pace != NO_STREAM)
		use_pack_meanwhile(fmin(faults[0].end, faults[count - 1].end));

	first = count > 1 && faults[1].end < faults[0].end;
	mend(&faults[first]);
	if (count > 1)
		mend(&faults[!first]);
	recover(faults, count, LONGEST_QUIET_MS);
}

static void run_one(enum fault_kind kind, double ms, int chip, double longest_quiet_ms)
{
	struct fault fault;

	note_counts();
	end_calm();
	begin(&fault, kind, ms, chip);
	if (kind == SECOND_CUT || kind == DEAD_CHIP)
		check_reachable_chips();
	mend(&fault);
	recover(&fault, 1, longest_quiet_ms);
}

static void run_fault(enum fault_kind kind, double ms, int chip)
{
	run_one(kind, ms, chip, LONGEST_QUIET_MS);
}

/* No long quiet spell follows, so a discharge is still running afterwards. */
void run_brief_fault(enum fault_kind kind, double ms)
{
	run_one(kind, ms, 0, 1);
}

/* Not in pairs, as another fault could change which chips are lost. */
void split_ring(void)
{
	run_fault(pick(2) ? SECOND_CUT : DEAD_CHIP, random_length(), pick(pack->chips));
}

/* Returns how long the longest discharge lasts, once its switch has closed. */
static double start_discharges(bool with_others)
{
	double ms;

	await_settled();
	ms = balance_for_long(with_others);
	pause_ms(100 + pick(100) + pack->family->switch_delay_ms);

	return ms;
}

/* In the middle of a discharge, for longer than the chip's watchdog or timer */
static void freeze_until_ended_by(bool timer)
{
	const long *endings = timer ? &tally.timers : &tally.watchdogs;
	long before = *endings;
	int attempt;

	/* The host may freeze while the switches are open for a measurement. */
	for (attempt = 0; attempt < 20 && *endings == before; attempt++) {
		double ms = start_discharges(board.has_timer && !timer);

		run_fault(attempt % STALLS, 500 + (timer ? ms : pack->watchdog_ms), 0);
	}
	CHECK(*endings > before);
}

/* A discharge that is too short for the timer is left to the watchdog. */
void freeze_host(void)
{
	freeze_until_ended_by(false);
	if (board.has_timer)
		freeze_until_ended_by(true);
}

void stall_host(void)
{
	run_fault(STALL_BEFORE, 10 * period_ms(), 0);
}

/* Under a long discharge on the last chip, and short ones that end meanwhile on the others */
void break_link(void)
{
	static const enum fault_kind ways[] = { CABLE_CUT, BUS_ERRORS, CHIP_RESET };
	int i;

	for (i = 0; i < ARRAY_SIZE(ways); i++) {
		start_discharges(true);
		run_fault(ways[i], LONGEST_MS + 1, pack->chips - 1);
	}
}
