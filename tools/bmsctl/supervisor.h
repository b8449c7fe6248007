/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMSCTL_SUPERVISOR_H
#define BMSCTL_SUPERVISOR_H

#include <stdbool.h>

/* The supervisor that the device tree gives a monitor. All its text is harmless. */
struct supervisor {
	char name[64];		/* empty if there is none */
	char directory[512];	/* of its power supply */

	/* As last read */
	const char *state;	/* ok, starting, tripped or unbound */
	bool at_fault;		/* tripped or unbound */
	char trip[128];		/* or empty */
	char status[32];	/* as the kernel words it, or empty */
	bool has_current;
	/* NAN if there is none */
	double current_a;
	double percent;
	double charge_ah;
	double full_ah;
};

/* @id is that of an IIO device of this machine. */
void supervisor_find(struct supervisor *supervisor, const char *id);
void supervisor_read(struct supervisor *supervisor);
/* Returns 0 or a negative errno. */
int supervisor_clear(const struct supervisor *supervisor);

/* Like "ok, discharging, 47 % (1.410 of 3.000 Ah)". Lasts until the next call. */
const char *supervisor_summary(const struct supervisor *supervisor);
void put_json_supervisor(const struct supervisor *supervisor);

#endif
