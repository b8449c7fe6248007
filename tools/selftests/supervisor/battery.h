/* SPDX-License-Identifier: GPL-2.0-only */
/* The supervisor under test: its files, and its lines as the emulator sees them */
#ifndef SELFTESTS_SUPERVISOR_BATTERY_H
#define SELFTESTS_SUPERVISOR_BATTERY_H

#include "stream.h"

/* The limits of the rig's supervised.dtsi */
#define MIN_MV		2800
#define MAX_MV		4200
#define MIN_MC		(-20000)
#define MAX_MC		80000
#define CHARGE_MA	20000
#define DISCHARGE_MA	30000

/* From the cause to the line */
#define VOLTAGE_MS	500
#define TEMPERATURE_MS	1000
#define OPEN_WIRE_MS	11000
/* A value may be beyond its limit for so long without a trip. */
#define HARMLESS_MS	100
/* Enough for any chain to start, and to test its wires */
#define START_MS	5000

/* The supervisor of this name, with its lines on the pack now in use */
void battery_use(const char *name);
const char *battery_file(const char *name);
double battery_number(const char *name);
const char *trip_cause(void);
void battery_unbind(void);
int battery_bind(void);

/* A file of the lines; line_time() gives one in ns as ms. */
double line_number(const char *name);
double line_time(const char *name);

/* All waits below read this stream, if it has channels, so that it keeps running. */
extern struct stream background;
void wait_ms(double ms);
/* From 0 to 1, and evenly spread however many are taken */
double next_phase(void);

/* The line is high. What is done next counts as a cause, from now. */
void begin_cause(void);
/* The line falls once, within so many ms of the cause. Returns how many it took. */
double check_falls_within(double ms);
/* It has not moved since begin_cause(), and does not for so much longer. */
void check_stays_high(double ms);
void check_stays_low(double ms);
void check_rises_within(double ms);
void check_trip(const struct channel *channel, const char *fault);
void check_trip_fault(const char *fault);
/* The cause has gone, though the driver may have yet to see that. */
void clear_trip(void);
/* For tests_run() */
void battery_finish_case(void);

bool has_current(void);
void set_current(double ma);
struct channel *last_channel(const char *kind);

#endif
