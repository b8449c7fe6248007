// SPDX-License-Identifier: GPL-2.0-only

#include <getopt.h>
#include <stdlib.h>

#include "message.h"
#include "options.h"

/* EVT's transfer tool talks to no other node, and their firmware beats at this rate. */
#define DEFAULT_NODE		5
#define DEFAULT_HEARTBEAT_MS	2000

static const struct option long_options[] = {
	{ "allow-bus-change", no_argument, NULL, 'B' },
	{ "allow-seal", no_argument, NULL, 'S' },
	{ "device", required_argument, NULL, 'd' },
	{ "eeprom", required_argument, NULL, 'e' },
	{ "heartbeat", required_argument, NULL, 'H' },
	{ "help", no_argument, NULL, 'h' },
	{ "interface", required_argument, NULL, 'i' },
	{ "node", required_argument, NULL, 'n' },
	{ "part", required_argument, NULL, 'p' },
	{ "units", no_argument, NULL, 'u' },
	{ }
};

static u16 part_inputs(const char *name)
{
	static const struct {
		const char *name;
		u16 inputs;
	} parts[] = {
		{ "bq76942", 0x03ff },
		{ "bq769142", 0xafff },
		{ "bq76952", 0xffff },
		{ "bq76972", 0xffff },
	};

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		if (!strcasecmp(name, parts[i].name))
			return parts[i].inputs;
	}
	return 0;
}

static int parse_number(const char *option, const char *text, long min, long max,
			unsigned int *value)
{
	char *end;
	long number = strtol(text, &end, strncasecmp(text, "0x", 2) ? 10 : 16);

	if (end == text || *end || number < min || number > max)
		return fail("%s takes a number from %ld to %ld, not \"%s\"", option, min, max,
			    text);

	*value = number;
	return 0;
}

static int take_option(struct options *options, int letter)
{
	switch (letter) {
	case 'B':
		options->allow |= BQ769X2_ALLOW_BUS_CHANGE;
		return 0;
	case 'S':
		options->allow |= BQ769X2_ALLOW_SEAL;
		return 0;
	case 'd':
		options->device_name = optarg;
		return 0;
	case 'e':
		options->eeprom = optarg;
		return 0;
	case 'H':
		return parse_number("--heartbeat", optarg, 0, 65535, &options->heartbeat_ms);
	case 'i':
		options->interface = optarg;
		return 0;
	case 'n':
		return parse_number("--node", optarg, 1, 127, &options->node);
	case 'p':
		options->part = optarg;
		if (!part_inputs(optarg))
			return fail("--part takes bq76942, bq769142, bq76952 or bq76972");
		return 0;
	case 'u':
		options->in_units = true;
		return 0;
	default:
		return fail("see --help");
	}
}

int options_parse(struct options *options, int argc, char **argv, const char *help)
{
	int letter;

	*options = (struct options){ .node = DEFAULT_NODE, .heartbeat_ms = DEFAULT_HEARTBEAT_MS };
	while ((letter = getopt_long(argc, argv, "d:e:hi:n:p:u", long_options, NULL)) != -1) {
		if (letter == 'h') {
			fputs(help, stdout);
			exit(EXIT_SUCCESS);
		}
		if (take_option(options, letter))
			return -1;
		*strchrnul(options->given, letter) = letter;
	}

	options->operands = argv + optind;
	options->operand_count = argc - optind;
	return 0;
}

int options_restrict(const struct options *options, const char *command, const char *letters)
{
	for (const struct option *option = long_options; option->name; option++) {
		if (strchr(options->given, option->val) && !strchr(letters, option->val))
			return fail("%s does not take --%s", command, option->name);
	}
	return 0;
}

int options_find_device(struct options *options)
{
	if (device_find(&options->device, options->device_name))
		return -1;
	if (options->part && strcasecmp(options->part, options->device.part))
		return fail("the chip is a %s, not a %s", options->device.part, options->part);

	options->part = options->device.part;
	return 0;
}

int options_find_eeprom(struct options *options)
{
	if (options->eeprom)
		return options->device_name ? options_find_device(options) : 0;
	if (options_find_device(options) ||
	    device_eeprom_path(&options->device, options->device_eeprom))
		return fail("name the EEPROM's file with --eeprom");

	options->eeprom = options->device_eeprom;
	return 0;
}

u16 options_inputs(const struct options *options)
{
	return part_inputs(options->part ?: "") ?: part_inputs("bq76952");
}
