/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef SELFTESTS_SOAK_H
#define SELFTESTS_SOAK_H

#include <stdlib.h>

#include "stream.h"

#define BIT(n)		(1U << (n))

/* Stalls come first and multiplexers last. */
enum fault_kind {
	STALL_BEFORE,
	STALL_AFTER,
	CABLE_CUT,
	CHIP_RESET,
	BUS_ERRORS,
	STUCK_MISO,
	LOST_COMMANDS,
	MUX_FAILURE,
	FAULT_KINDS
};

/**
 * struct timing - when a family's samples are taken. Times are in ms
 * @prefix: of the device's name
 * @rate_hz: a rate that 8 chips keep up while they balance
 * @early: a cell may have been sampled so long before its scan's timestamp
 * @late: or so long after it
 * @spread: or, flat out or near a fault, so long after it
 * @temp_late: the same for a temperature, at any time
 * @temp_age: a new temperature may be so much older than the last scan; 0 if each has its own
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
	unsigned int restarted_by;
};

struct tally {
	long scans;
	long samples;
	long reads;
	long lost;
	long faults;
	long diagnoses;
	long discharges;
	long watchdogs;		/* silences that a watchdog had to end a discharge in */
	long overdue;		/* switches that a fault kept closed past their deadline */
	double closed_ms;
	double watchdog_ms;	/* the longest */
	long sleeps;
	long slow_wakes;
	double sleep_ms;
};

extern const struct timing *timing;
extern struct tally tally;
extern bool verbose;

/* From 0 to @count - 1 */
static inline int pick(int count)
{
	return lrand48() % count;
}

static inline void pause_until(double ms)
{
	pause_ms(fmax(ms - now_ms(), 0));
}

/* faults.c */
void faults_init(void);
void run_episode(void);
void freeze_host(void);
bool report_recoveries(void);

/* samples.c */
void samples_init(void);
int count_muxes(void);
void start_stream(bool flat_out, bool mark, int length);
void stop_stream(void);
void check_scans(bool disturbed);
void await_good_scans(double since, double *cells_ms, double *all_ms);
void check_a_read(void);

/* switches.c */
void switches_init(void);
void balance_some(void);
void balance_one_for_long(void);
void balance_none(void);
bool is_balancing_since(double time);
void excuse_switches(void);
void end_excuse(double until);
void check_switches(void);
void check_watchdogs(int first_chip, double silent_since);

#endif
