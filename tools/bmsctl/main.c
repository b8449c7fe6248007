// SPDX-License-Identifier: GPL-2.0-only
/* The command line */

#include <errno.h>
#include <getopt.h>
#include <limits.h>
#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "commands.h"

static const char usage[] =
	"Usage: bmsctl [OPTION...] COMMAND [ARGUMENT...]\n"
	"Read, watch, log, balance and test a battery pack.\n"
	"\n"
	"  list                 the battery monitors, and their supervisors\n"
	"  read [CHANNEL...]    values and faults, with minimum, maximum and spread\n"
	"  top                  a live view\n"
	"    -i, --interval SECONDS   between updates (1)\n"
	"  log [CHANNEL...]     stream to CSV until Ctrl-C\n"
	"    -o, --output FILE        a new file, instead of standard output\n"
	"    -r, --rate HZ            scans per second (the device's setting)\n"
	"    -n, --count SCANS        end after so many\n"
	"    -t, --time SECONDS       end after so long\n"
	"  balance CELL...      discharge these cells\n"
	"    -t, --time SECONDS       for so long (60), or with --spread at most so long\n"
	"    -s, --spread MV          instead: all that are over MV above the lowest\n"
	"        --per-chip CELLS     with --spread: at most so many of a chip at once\n"
	"        --above VOLTS        with --spread: only cells over this voltage\n"
	"        --patience SECONDS   with --spread: stop if no nearer after so long (1800)\n"
	"        --rest-current AMPS  with --spread: wait while more than this flows (0.1)\n"
	"        --force              with --spread: even if the lowest cell is suspect\n"
	"        --stop               instead: end every discharge of every monitor\n"
	"  diagnose [TEST]      run open_wire, self_test or all, and explain every fault\n"
	"  limits [CHANNEL...]  the voltages and temperatures beyond which there is a fault\n"
	"        --min, --max VALUE   change them, until the driver is next bound\n"
	"  fet [FET on|off]     show the FETs; allow or block charge, discharge or both\n"
	"  link                 the counts of scans and of errors on the bus\n"
	"  clear                end the supervisor's trip, which turns its OK line on\n"
	"  report               all that the developers need to know of a first run\n"
	"    -o, --output FILE        a new file, instead of standard output\n"
	"        --restart            bind the drivers again, to trace their start\n"
	"\n"
	"For most commands:\n"
	"        --json               for scripts; list, read and limits also take --csv\n"
	"    -d, --device DEVICE      name, label or id, if there are several\n"
	"    -u, --uri URI            ip:HOST for a pack behind iiod\n"
	"    -h, --help\n"
	"    -V, --version\n"
	"\n"
	"A CHANNEL or CELL is a label or a pattern: chip0_cell3, 'chip2_*', '*_temp*'.\n"
	"Exit status: 0 if all is well, 1 for a fault of the pack, 2 for any other error.\n";

/* The values of options that have no letter are capitals. */
static const struct option long_options[] = {
	{ "above", required_argument, NULL, 'A' },
	{ "count", required_argument, NULL, 'n' },
	{ "csv", no_argument, NULL, 'C' },
	{ "device", required_argument, NULL, 'd' },
	{ "force", no_argument, NULL, 'F' },
	{ "help", no_argument, NULL, 'h' },
	{ "interval", required_argument, NULL, 'i' },
	{ "json", no_argument, NULL, 'J' },
	{ "max", required_argument, NULL, 'X' },
	{ "min", required_argument, NULL, 'M' },
	{ "output", required_argument, NULL, 'o' },
	{ "patience", required_argument, NULL, 'W' },
	{ "per-chip", required_argument, NULL, 'P' },
	{ "rate", required_argument, NULL, 'r' },
	{ "rest-current", required_argument, NULL, 'I' },
	{ "restart", no_argument, NULL, 'R' },
	{ "spread", required_argument, NULL, 's' },
	{ "stop", no_argument, NULL, 'S' },
	{ "time", required_argument, NULL, 't' },
	{ "uri", required_argument, NULL, 'u' },
	{ "version", no_argument, NULL, 'V' },
	{ }
};

static const struct command {
	const char *name;
	const char *options;
	int most_words;
	int (*run)(struct pack *pack, const struct options *options);
} commands[] = {
	{ "list", "uCJ", 0, NULL },
	{ "read", "udCJ", INT_MAX, command_read },
	{ "top", "udi", 0, command_top },
	{ "log", "udornt", INT_MAX, command_log },
	{ "balance", "udtsPSAFWI", INT_MAX, command_balance },
	{ "diagnose", "udJ", 1, command_diagnose },
	{ "limits", "udCJMX", INT_MAX, command_limits },
	{ "fet", "udJ", 2, command_fet },
	{ "link", "udJ", 0, command_link },
	{ "report", "oR", 0, NULL },
	{ "clear", "ud", 0, command_clear },
	{ }
};

void put_version(void)
{
	printf("bmsctl %s, built with libiio %s\n", VERSION, LIBIIO_SERIES);
}

static const char *option_name(int key)
{
	const struct option *option = long_options;

	while (option->val != key)
		option++;
	return option->name;
}

static int parse_number(int key, double min, double max, bool whole, double *number)
{
	char *end;

	*number = strtod(optarg, &end);
	if (*end || end == optarg || !(*number >= min && *number <= max) ||
	    (whole && *number != floor(*number)))
		return fail("--%s takes a %snumber from %.15g to %.15g, not '%s'", option_name(key),
			    whole ? "whole " : "", min, max, optarg);
	return STATUS_OK;
}

static int set_format(struct options *options, enum format format)
{
	if (options->format && options->format != format)
		return fail("give either --csv or --json");
	options->format = format;
	return STATUS_OK;
}

static int parse_option(int key, struct options *options)
{
	switch (key) {
	case 'u':
		options->uri = optarg;
		return STATUS_OK;
	case 'd':
		options->device = optarg;
		return STATUS_OK;
	case 'o':
		options->output = optarg;
		return STATUS_OK;
	case 'S':
		options->stop = true;
		return STATUS_OK;
	case 'F':
		options->force = true;
		return STATUS_OK;
	case 'R':
		options->restart = true;
		return STATUS_OK;
	case 'C':
		return set_format(options, FORMAT_CSV);
	case 'J':
		return set_format(options, FORMAT_JSON);
	case 'i':
		return parse_number(key, 0.1, 3600, false, &options->interval);
	case 'r':
		return parse_number(key, 0.01, 1e6, false, &options->rate);
	case 'n':
		return parse_number(key, 1, 1e12, true, &options->count);
	case 't':
		return parse_number(key, 0.1, 1e9, false, &options->seconds);
	case 's':
		return parse_number(key, 1, 1000, false, &options->spread_mv);
	case 'P':
		return parse_number(key, 1, 32, true, &options->per_chip);
	case 'A':
		return parse_number(key, 1, 5, false, &options->above);
	case 'W':
		return parse_number(key, 1, 1e9, false, &options->patience);
	case 'I':
		return parse_number(key, 0.001, 1000, false, &options->rest_a);
	case 'M':
		return parse_number(key, -300, 300, false, &options->min);
	case 'X':
		return parse_number(key, -300, 300, false, &options->max);
	default:
		inform("'bmsctl --help' lists the options");
		return STATUS_ERROR;
	}
}

static int run(const struct command *command, const struct options *options)
{
	struct iio_context *context;
	struct pack pack = { };
	int status;

	if (!strcmp(command->name, "report"))
		return command_report(options);
	if ((command->run == command_balance && balance_check_options(options)) ||
	    context_open(options->uri, &context))
		return STATUS_ERROR;

	if (options->stop)
		status = command_stop(context, options);
	else if (command->run)
		status = pack_pick(&pack, context, options->device) ?: command->run(&pack, options);
	else
		status = command_list(context, options);

	pack_free(&pack);
	iio_context_destroy(context);
	return status;
}

static int parse_and_run(int argc, char **argv)
{
	const struct command *command = commands;
	bool given[UCHAR_MAX + 1] = { };
	struct options options = { .min = NAN, .max = NAN };
	int key;

	while ((key = getopt_long(argc, argv, "d:hi:n:o:r:s:t:u:V", long_options, NULL)) != -1) {
		if (key == 'h') {
			fputs(usage, stdout);
			return STATUS_OK;
		}
		if (key == 'V') {
			put_version();
			return STATUS_OK;
		}
		if (parse_option(key, &options))
			return STATUS_ERROR;
		given[key] = true;
	}
	if (optind >= argc) {
		fputs(usage, stderr);
		return STATUS_ERROR;
	}

	while (command->name && strcmp(command->name, argv[optind]))
		command++;
	if (!command->name)
		return fail("there is no command '%s'. 'bmsctl --help' lists them", argv[optind]);

	for (key = 0; key <= UCHAR_MAX; key++)
		if (given[key] && !strchr(command->options, key))
			return fail("--%s does not go with %s", option_name(key), command->name);

	options.words = argv + optind + 1;
	if (argc - optind - 1 > command->most_words)
		return fail("%s does not take '%s'", command->name,
			    options.words[command->most_words]);

	return run(command, &options);
}

int main(int argc, char **argv)
{
	int status;

	/* Numbers keep their decimal point in every locale. */
	setlocale(LC_CTYPE, "");

	status = parse_and_run(argc, argv);
	if (fflush(stdout) || ferror(stdout))
		return fail("cannot write the output: %s", strerror(errno));
	return status;
}
