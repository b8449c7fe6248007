/* SPDX-License-Identifier: GPL-2.0-only */
/* The pack under test: as its driver shows it, and as the emulator holds it */
#ifndef SELFTESTS_PACK_H
#define SELFTESTS_PACK_H

#include <errno.h>
#include <stdint.h>

#include "check.h"
#include "files.h"

/* A sample is fresh for 100 ms; after this, a read must measure again. */
#define STALE_MS	150

struct pack_device {
	char path[96];
	const char *id;		/* iio:deviceN */
	int fd;			/* its character device, or -1 */
	int event_fd;
};

struct channel {
	struct pack_device *device;
	char id[32];		/* voltage1-voltage0 */
	char label[48];
	char kind[32];		/* from the label: cell, temp, die, ... */
	int chip;
	int number;
	bool described;		/* the rest is read when first needed */
	double scale;
	double offset;
	int index;
	int bytes;
	bool is_signed;
};

/* Where the families differ by their nature */
struct family {
	const char *prefix;
	/* Of a chip that converts by its own clock: a timestamp's error, and its slowest round */
	double jitter_ms;
	double age_ms;
	/* Of a chip that takes its cells in turn, for ever: its longest loop */
	int loop_ms;
	int switch_delay_ms;
	/* From a fault's end to data */
	int recovery_ms;
	int die_tolerance_mc;
	int sum_tolerance_mv;
};

struct pack {
	const struct family *family;
	int number;
	int chips;
	int cells;		/* inputs per chip */
	int watchdog_ms;
	bool survives_cut;
	bool no_neighbours;
	/* HOST_LATE_MS in the environment: how long a guest in real time may be held up */
	double late_ms;
	char driver[128];
	char bus_device[16];
	char bus_path[48];
	struct pack_device devices[32];
	int num_devices;
	struct channel *channels;
	int num_channels;
};

extern struct pack *pack;

#define CHECK_TIME(ms, min, max) CHECK_IN(ms, (min) - pack->late_ms, (max) + pack->late_ms)

/* Make the board's Nth pack the one under test. */
void pack_use(int number);
void pack_use_named(const char *node);
/* For tests_run(): takes back all changes and expects no violation. */
void pack_finish_case(void);
void pack_finish_case_and_use_first(void);
void pack_unbind(void);
int pack_bind(void);

struct channel *pack_find(int chip, const char *kind, int number);
struct channel *pack_cell(int chip, int number);

/* These give paths, for the functions of files.h. */
const char *device_file(const char *name);
const char *channel_file(const struct channel *channel, const char *name);
const char *event_file(const struct channel *channel, const char *name);
const char *sim_file(const char *name);
const char *chip_file(int chip, const char *name);

/* Values are in mV or millidegrees. */
void channel_describe(struct channel *channel);
double channel_from_code(struct channel *channel, double code);
long channel_to_code(struct channel *channel, double value);
double channel_read(struct channel *channel);
double channel_truth(const struct channel *channel);
double channel_tolerance(struct channel *channel);
void channel_set_truth(const struct channel *channel, double value);
const char *channel_fault(const struct channel *channel);

void check_reads_true(struct channel *channel);
void check_has_no_value(const struct channel *channel, const char *fault);
void check_pack_reads_true(void);
void check_stalled_read_is_new(struct channel *channel);

/* Changes that last until the end of the case */
void sim_set(const char *name, long value);
void chip_set(int chip, const char *name, long value);
void chip_set_mask(int chip, const char *name, long mask);
void device_set(const char *name, const char *text);

/* The switches that are closed at some time in the next moments, pauses aside */
long closed_switches(int chip);
void let_switches_follow(void);
double time_diagnosis(struct channel *cell, const char *test);
int balance(const struct channel *cell, int seconds);
void switch_history(const struct channel *cell, double *closed_ms, double *opened_at_ms);

#endif
