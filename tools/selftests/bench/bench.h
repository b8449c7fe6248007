/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef SELFTESTS_BENCH_H
#define SELFTESTS_BENCH_H

#include "pack.h"

/* Since trace_start(); memory is what is still held, in bytes */
struct trace {
	long allocations;
	long own_memory;	/* asked for by the drivers themselves */
	long all_memory;
	double running_ms;	/* of the task */
	double bus_ms;		/* in messages, whoever has sent them */
};

/* Only the fields of one of these are filled. */
enum trace_kind { TRACE_MEMORY, TRACE_RUNNING, TRACE_BUS };

/* trace.c */
int chain_thread(void);
void trace_start(int pid, enum trace_kind kind);
struct trace trace_stop(void);

/* What one stream gave. Rates are per second, and counts per scan unless they are of faults. */
struct run {
	double rate;
	double temp_rate;	/* of the temperature that is renewed least often */
	double conversion_rate;	/* of chip 0 */
	double messages;
	double allocations;
	double cpu_us;		/* of the chain's thread, less the emulator's */
	double emulator_us;
	long repeats;
	long dropped;
	/* Against a grid of the period asked for, in percent of that period */
	double period_error;
	double worst_period_error;
	double drift;
};

/* streaming.c */
void streaming_init(const char *kinds);
struct run stream_for(double seconds, double rate_hz, bool real_time);
double spread_ms(void);

#endif
