/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMSCTL_COMMANDS_H
#define BMSCTL_COMMANDS_H

#include "pack.h"

enum format {
	FORMAT_TABLE,
	FORMAT_CSV,
	FORMAT_JSON,
};

/* A number is 0 if it was not given. */
struct options {
	const char *uri;
	const char *device;
	const char *output;
	enum format format;
	double interval;
	double rate;
	double count;
	double seconds;
	double spread_mv;
	double per_chip;
	bool stop;
	char **words;		/* what follows the command, up to a NULL */
};

/* Each returns an enum status. */
int command_list(struct iio_context *context, const struct options *options);
int command_read(struct pack *pack, const struct options *options);
int command_top(struct pack *pack, const struct options *options);
int command_log(struct pack *pack, const struct options *options);
int command_balance(struct pack *pack, const struct options *options);
int command_diagnose(struct pack *pack, const struct options *options);
int command_clear(struct pack *pack, const struct options *options);

/* The members that list and read have in common */
void put_json_identity(const struct pack *pack);

#endif
