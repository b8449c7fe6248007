/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef SELFTESTS_SOAK_H
#define SELFTESTS_SOAK_H

#include <stdlib.h>

#include "promises.h"
#include "stream.h"

#define BIT(n)		(1U << (n))
#define ALL_CHIPS	(~0U)
#define MAX_CHIPS	32
/* The times hold for so many chips. A longer chain gets them in proportion. */
#define USUAL_CHIPS	8.0

/* A read gives a sample no older than this. */
#define FRESH_MS	100
/* A stalled host may leave a sample newer than its timestamp by so much more, or by a loop. */
#define STALL_MS	20
/* An input with an enabled event is measured this often. Multiplexed ones take turns. */
#define EVENT_PERIOD_MS	100
/* The balancing rules are checked, and an unconfirmed switch is tried again, this often. */
#define CHECK_MS	250

/* balance_cell() asks for at least this. */
#define LONG_DISCHARGE_MS	10000

/* All cells and thermistors rise by this much above their levels, and fall again. */
#define WAVE_MV		400
#define WAVE_MC		20000

/* Stalls come first. Multiplexers are the last that any family has, before an isoSPI ring's. */
enum fault_kind {
	STALL_BEFORE,
	STALL_AFTER,
	CABLE_CUT,
	CHIP_RESET,
	BUS_ERRORS,
	STUCK_MISO,
	LOST_COMMANDS,
	MUX_FAILURE,
	CUT_MOVES,
	CUT_FLICKERS,
	CUT_CHATTERS,
	SECOND_CUT,
	DEAD_CHIP,
	FAULT_KINDS
};

/* These may cost no chip. A cable that chatters, by dropping out in most scans, may. */
#define ONE_BREAK	(BIT(CUT_MOVES) | BIT(CUT_FLICKERS))

/**
 * struct timing - when a family's samples are taken. Times are in ms
 * @prefix: of the device's name
 * @rate_hz: a rate that 8 chips keep up while they balance
 * @early: a cell may have been sampled so long before its scan's timestamp
 * @late: or so long after it
 * @spread: or, flat out or near a fault, so long after it
 * @temp_late: the same for a temperature, at any time
 * @temp_age: a new temperature may be so much older than the last scan; 0 if each has its own
 * @wake: the first scan of a sleeping chain may take so much longer
 * @restarted_by: mask of the faults after which the chips may have to be started anew
 */
struct timing {
	const char *prefix;
	double rate_hz;
	double early;
	double late;
	double spread;
	double temp_late;
	double temp_age;
	double wake;
	unsigned int restarted_by;
};

/**
 * struct board - what the checks depend on, beyond &struct pack
 * @timing: of its family
 * @period_ms: of a paced stream
 * @recovery_ms: from a fault's end to good data, if no chip must start anew
 * @restart_ms: the same, if one must
 * @event_ms: from a cell's crossing of a threshold to its event
 * @loop_ms: of a BQ769x2's converter; else 0
 * @muxes: multiplexers on each chip's I2C bus. No driver can see one on select lines fail
 * @mux_steps: thermistors behind multiplexers. A board has all its thermistors there, or none
 * @floor_mv: no cell under this is discharged
 * @max_die_mc: nor any on a chip that is hotter
 * @max_thermistor_mc: nor beside a hotter thermistor; INFINITY if there is no such limit
 * @min_thermistor_mc: with @max_thermistor_mc, the limits that a supervisor watches
 * @min_cell_mv: likewise
 * @max_cell_mv: likewise
 * @is_supervised: there is one, with both lines
 * @has_timer: a long discharge goes on without the host
 * @has_far_bridge: it is an isoSPI ring
 * @is_ring: it is a MAX1785x
 * @is_bq769x2: it has FETs, and converts in a loop of its own
 */
struct board {
	const struct timing *timing;
	double period_ms;
	double fresh_ms;	/* 100 ms, or a scan on a host that makes that longer */
	double recovery_ms;
	double restart_ms;
	double event_ms;
	double loop_ms;
	int muxes;
	int mux_steps;
	double floor_mv;
	double max_die_mc;
	double max_thermistor_mc;
	double min_thermistor_mc;
	double min_cell_mv;
	double max_cell_mv;
	bool is_supervised;
	bool has_timer;
	bool has_far_bridge;
	bool is_ring;
	bool is_bq769x2;
};

enum pace {
	NO_STREAM,
	PACED,
	SLOW,		/* just faster than events are checked */
	FLAT_OUT,
	TRIGGERED,
};

/* Enabled on a cell, a die and a thermistor; if those are multiplexed, on none, one or a chip's */
enum events {
	NO_EVENTS,
	NONE_MUXED,
	ONE_MUXED,
	ALL_MUXED,
};

/**
 * struct leg - a stretch of the soak in which the pack is used in one way
 * @name: for the log
 * @pace: of the stream. Without one, nothing reads from the driver during a fault or after it
 * @mark: bad samples are marked, not dropped
 * @length: of the buffer, in scans
 * @events: which are enabled
 * @finale: provokes what random faults would seldom bring about
 */
struct leg {
	const char *name;
	enum pace pace;
	bool mark;
	int length;
	enum events events;
	void (*finale)(void);
};

struct tally {
	long scans;
	long samples;
	long reads;
	long lost;
	long faults;
	long restarts;		/* of a ring, for no fault but a bit error */
	long spoilt;		/* reads and requests that failed, likewise */
	long diagnoses;
	long discharges;
	long watchdogs;		/* silences that a watchdog had to end a discharge in */
	long timers;		/* silences in which a timer kept one going */
	long overdue;		/* switches that a fault kept closed past their deadline */
	double closed_ms;
	double watchdog_ms;	/* the longest */
	double quiet_ms;
};

extern struct board board;
extern const struct leg *leg;
extern struct tally tally;

/* From 0 to @count - 1 */
static inline int pick(int count)
{
	return lrand48() % count;
}

static inline void pause_until(double ms)
{
	pause_ms(fmax(ms - now_ms(), 0));
}

static inline double period_ms(void)
{
	if (leg->pace == SLOW)
		return fmax(board.period_ms, 0.95 * EVENT_PERIOD_MS);

	/* A trigger comes at any moment of a chip's own cycle, so it gets twice the time. */
	return board.period_ms * (leg->pace == TRIGGERED ? 2 : 1);
}

static inline bool is_kind(const struct channel *channel, const char *kind)
{
	return !strcmp(channel->kind, kind);
}

/* board.c */
void board_init(void);
double age_when_read(const struct channel *channel);
struct channel *pick_channel(int chip, const char *kind);
struct channel *pick_unwatched_channel(void);

/* inputs.c */
void inputs_init(void);
double input_level(const struct channel *channel);
double input_wave(const struct channel *channel);
void set_input_level(struct channel *channel, double level);
void set_thermistor_fault(const struct channel *channel, const char *fault);
void check_sample(struct promise *promise, struct channel *channel, double value, double from,
		  double until);

/* scans.c */
extern struct promise samples_are_true;
void scans_init(void);
void start_stream(void);
void stop_stream(void);
void check_scans(bool disturbed);
void begin_counting_scans(void);
void check_scan_count(struct promise *promise);
void let_scans_come(double ms);
bool await_good_scans(double since, double *cells_ms, double *all_ms);
void trigger_rarely(void);

/* reads.c */
bool pack_is_usable(void);
void reads_init(void);
void check_read(struct channel *channel);
void check_a_read(void);
void check_reads(void);
void diagnose_healthy_pack(void);

/* faults.c */
void faults_init(void);
void check_violations(void);
void make_bit_errors(bool on);
const char *fault_name(enum fault_kind kind);
void run_random_faults(bool may_diagnose);
void freeze_host(void);
void stall_host(void);
void break_link(void);
void run_brief_fault(enum fault_kind kind, double ms);
void split_ring(void);

/* recovery.c */
void recovery_init(void);
void begin_trouble(void);
void end_trouble(double time);
double sound_for_ms(void);
void await_settled(void);
bool bit_error_restarted_ring(void);
bool bit_errors_explain_failure(void);
void note_counts(void);
void await_recovery(unsigned int kinds, double started, double ended, double longest_quiet_ms);
void report_recoveries(void);

/* switches.c */
void switches_init(void);
void check_switches(void);
void check_watchdogs(unsigned int chips, double silent_since);
void end_discharges(unsigned int chips, const struct channel *cell, double time,
		    struct promise *promise);
bool is_balancing_since(double time);
void excuse_chips(unsigned int chips, double since);
void allow_late_switches(double since);
void end_excuse(double until);

/* requests.c */
void requests_init(void);
void balance_some(void);
double balance_for_long(bool with_others);
void balance_none(void);
bool balance_cell(const struct channel *cell);
void check_request_is_refused(const struct channel *cell, int error);
void compare_switches(void);
void watch_a_discharge(void);

/* rules.c */
void rules_init(void);
double notice_ms(const struct channel *input);
void break_next_rule(void);
void cross_a_limit(void);
void check_broken_rule(void);

/* events.c */
void events_init(void);
void enable_events(enum events which);
void disable_events(void);
void check_event_latency(void);
void cross_a_threshold(void);
void check_crossing(void);
void check_no_event(void);
void drop_events(const struct channel *channel);
void report_events(void);

/* sharing.c */
extern struct promise other_users_cost_a_stream_no_scan;
void sharing_init(void);
void share_the_chain(void);

/* load.c */
extern bool cpu_is_busy;
void load_init(void);
void load_cpu(void);

/* line.c */
void line_init(void);
void note_level(const struct channel *input);
void note_thermistor(const struct channel *input, bool broken);
void note_blindness(double since, double until, bool muxed);
void note_outage(double since, double until);
void note_one_break(bool flickers);
void check_line(void);
void make_an_excursion(void);
void report_trips(void);

/* fets.c */
void fets_init(void);
void switch_a_fet(void);
void switch_fet_beside_block(void);
void check_fets(void);
void compare_fets(void);
void excuse_fets(void);
void end_fet_excuse(double until);

/* ring.c */
void ring_init(void);
void move_cut(void);
void start_flicker(bool chatters);
void end_flicker(void);
unsigned int plan_second_cut(int *cable);
unsigned int plan_dead_chip(int chip);
void check_reachable_chips(void);
void check_ring_report(void);
void check_ring_is_quiet(void);
void break_the_ring(void);

/* sickness.c */
void sickness_init(void);
void sicken_chips(void);
void rail_a_cell(void);
void step_the_load(void);

#endif
