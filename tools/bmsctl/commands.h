/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMSCTL_COMMANDS_H
#define BMSCTL_COMMANDS_H

#include "discharge.h"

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
	double above;
	double patience;
	double rest_a;
	double min;		/* these two are NAN instead */
	double max;
	bool stop;
	bool force;
	bool restart;
	char **words;		/* what follows the command, up to a NULL */
};

/* Each returns an enum status. */
int command_list(struct iio_context *context, const struct options *options);
int command_stop(struct iio_context *context, const struct options *options);
int command_report(const struct options *options);
int command_read(struct pack *pack, const struct options *options);
int command_top(struct pack *pack, const struct options *options);
int command_log(struct pack *pack, const struct options *options);
int command_balance(struct pack *pack, const struct options *options);
int command_diagnose(struct pack *pack, const struct options *options);
int command_clear(struct pack *pack, const struct options *options);
int command_fet(struct pack *pack, const struct options *options);
int command_limits(struct pack *pack, const struct options *options);
int command_link(struct pack *pack, const struct options *options);
int balance_check_options(const struct options *options);
int balance_to_spread(struct discharge *discharge, const struct options *options);

void put_version(void);
/* A value with the decimals of @like, or @none */
void put_value(const struct channel *like, double value, int width, const char *none);
/* The members that every object for a pack begins with */
void put_json_identity(const struct pack *pack);

#endif
