/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_OPTIONS_H
#define BQ_OPTIONS_H

#include "device.h"

#define EXIT_USAGE	2

/* The letters that stand for long options in the list given to options_restrict(). */
#define OPTIONS_ALLOW	"SB"

/* The command line of both programs. A string that was not given is NULL. */
struct options {
	const char *device_name;
	const char *eeprom;
	const char *part;
	const char *interface;
	unsigned int node;
	unsigned int heartbeat_ms;
	u32 allow;
	bool in_units;
	char **operands;
	int operand_count;
	/* The letter of each option that was given. */
	char given[16];

	/* Filled in on demand. */
	struct device device;
	char device_eeprom[PATH_MAX];
};

/* Each returns 0, or -1 after a message. For --help, the first prints @help and exits. */
int options_parse(struct options *options, int argc, char **argv, const char *help);
int options_restrict(const struct options *options, const char *command, const char *letters);
/* These set what was not given from the chip that --device names, or the only one. */
int options_find_device(struct options *options);
int options_find_eeprom(struct options *options);

/* The cell inputs of the part; a BQ76952's if it is not known. */
u16 options_inputs(const struct options *options);

#endif
