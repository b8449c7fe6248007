// SPDX-License-Identifier: GPL-2.0-only

#include <signal.h>
#include <stdlib.h>

#include "edit.h"
#include "eeprom.h"
#include "message.h"
#include "options.h"
#include "sdo-client.h"
#include "show.h"
#include "vet.h"

/* As with diff(1), 1 means that the sets differ. */
#define EXIT_DIFF_TROUBLE	2

static const char help[] =
	"Usage: bq-settings COMMAND [OPTION]... [FILE]...\n"
	"Make, convert, check, store and apply the settings of a BQ769x2 battery monitor.\n"
	"\n"
	"  set FILE NAME=VALUE...\n"
	"                   change settings, as in Shunt=300uOhm COV:Threshold=4.2V;\n"
	"                   a new FILE starts from TI's defaults\n"
	"  convert IN OUT   write a set in another format\n"
	"  show [FILE]      list a set by name; without FILE, the stored set\n"
	"  diff OLD [NEW]   list the differences; without NEW, those from the chip\n"
	"  check FILE       run the driver's checks, and warn of dangerous settings\n"
	"  store FILE       check a set and write it to the EEPROM; the chip is untouched\n"
	"  apply            load the stored set into the chip. If that changes a setting,\n"
	"                   the FETs open for a moment, which may cut this computer's power\n"
	"  dump [OUT]       list or save the chip's present settings\n"
	"  send FILE        check a set and send it to a CANopen node, which stores it\n"
	"\n"
	"A file's name tells its format: .txt (as \"show\" prints), .gg.csv (BQStudio\n"
	"export, read only), .csv and .bin (EVT's records), .eeprom (an EEPROM's image).\n"
	"\n"
	"  -d, --device NAME       the chip, if there are several: 0-0008, iio:device0\n"
	"  -e, --eeprom FILE       the EEPROM (default: the one that the driver uses)\n"
	"  -p, --part NAME         bq76942, bq769142, bq76952 or bq76972\n"
	"                          (default: the chip's, or else bq76952)\n"
	"  -u, --units             list values in real units, not in the chip's steps\n"
	"  -i, --interface NAME    the CAN interface, for send\n"
	"  -n, --node ID           the CANopen node, 1 to 127 (default: 5)\n"
	"      --allow-seal        pass records that seal the chip or change its keys\n"
	"      --allow-bus-change  pass records that change the chip's bus or address\n"
	"  -h, --help              show this text\n"
	"\n"
	"Exit status: 0 done, 1 refused or failed, 2 wrong usage.\n"
	"For diff: 0 the same, 1 different, 2 failed.\n";

static int read_fitting(struct settings_file *file, const char *path)
{
	return settings_file_read(file, path) ?: vet_size(file);
}

/* Consent comes from this command line alone, never from the file. */
static int read_for_storing(struct settings_file *file, const struct options *options)
{
	if (read_fitting(file, options->operands[0]))
		return -1;

	file->set.allow = options->allow;
	return vet_settings(file, options_inputs(options));
}

static int set(struct options *options)
{
	return edit_settings(options);
}

static int convert(struct options *options)
{
	const char *out = options->operands[1];
	struct settings_file file;

	if (has_extension(out, ".eeprom"))
		return read_for_storing(&file, options) ?: settings_file_write(&file.set, out);

	if (read_fitting(&file, options->operands[0]))
		return -1;

	file.set.allow = options->allow;
	vet_leniently(&file, options_inputs(options));
	return settings_file_write(&file.set, out);
}

static int show(struct options *options)
{
	struct settings_file file;

	if (options->operand_count ? settings_file_read(&file, options->operands[0]) :
	    options_find_eeprom(options) || settings_file_read_eeprom(&file, options->eeprom))
		return -1;

	show_settings(&file, options->in_units);
	return 0;
}

static int read_chip(struct settings_file *file, struct options *options)
{
	*file = (struct settings_file){};
	return options_find_device(options) ?:
	       device_read_settings(&options->device, options_inputs(options), &file->set);
}

static int diff(struct options *options)
{
	struct settings_file old, new;

	if (settings_file_read(&old, options->operands[0]))
		return EXIT_DIFF_TROUBLE;

	if (options->operand_count == 1)
		return read_chip(&new, options) ? EXIT_DIFF_TROUBLE :
						  !!show_differences_from_chip(&old.set, &new.set);

	return settings_file_read(&new, options->operands[1]) ?
	       EXIT_DIFF_TROUBLE : !!show_differences(&old.set, &new.set);
}

static int check(struct options *options)
{
	struct settings_file file;

	if (read_fitting(&file, options->operands[0]))
		return -1;

	/* An EEPROM is judged as the driver will judge it: with the opt-ins stored in it. */
	file.set.allow |= options->allow;
	if (vet_settings(&file, options_inputs(options)))
		return -1;

	printf("%u records, none refused\n", file.set.count);
	return 0;
}

static int store(struct options *options)
{
	struct settings_file file;
	struct eeprom eeprom;
	int ret;

	if (options_find_eeprom(options) || read_for_storing(&file, options) ||
	    eeprom_open(&eeprom, options->eeprom, EEPROM_WRITE))
		return -1;

	ret = eeprom_store(&eeprom, &file.set);
	eeprom_close(&eeprom);
	if (ret)
		return fail_at(&(struct place){ options->eeprom, 0 }, "not stored: %s",
			       store_error_text(ret));

	printf("%u records stored; they take effect at the next start, chip reset or \"apply\"\n",
	       file.set.count);
	return 0;
}

static int apply(struct options *options)
{
	if (options_find_device(options) || device_apply(&options->device))
		return -1;

	puts("the chip holds the stored settings");
	return 0;
}

static int dump(struct options *options)
{
	struct settings_file file;

	if (read_chip(&file, options))
		return -1;
	if (options->operand_count)
		return settings_file_write(&file.set, options->operands[0]);

	show_settings(&file, options->in_units);
	return 0;
}

static int send_to_node(struct options *options)
{
	struct settings_file file;

	if (!options->interface) {
		fail("send needs --interface");
		return EXIT_USAGE;
	}
	if (read_for_storing(&file, options) ||
	    sdo_send_settings(options->interface, options->node, &file.set))
		return -1;

	printf("%u records stored on node %u, not yet applied\n", file.set.count, options->node);
	return 0;
}

/* @run returns an exit status, or -1 for a failure. */
static const struct command {
	const char *name;
	const char *synopsis;
	int min_operands;
	int max_operands;
	const char *options;
	int (*run)(struct options *options);
} commands[] = {
	{ "set", "FILE NAME=VALUE...", 1, INT_MAX, "p" OPTIONS_ALLOW, set },
	{ "convert", "IN OUT", 2, 2, "p" OPTIONS_ALLOW, convert },
	{ "show", "[FILE]", 0, 1, "deu", show },
	{ "diff", "OLD [NEW]", 1, 2, "d", diff },
	{ "check", "FILE", 1, 1, "p" OPTIONS_ALLOW, check },
	{ "store", "FILE", 1, 1, "dep" OPTIONS_ALLOW, store },
	{ "apply", "", 0, 0, "d", apply },
	{ "dump", "[OUT]", 0, 1, "du", dump },
	{ "send", "FILE", 1, 1, "inp" OPTIONS_ALLOW, send_to_node },
};

static int run(const struct command *command, struct options *options)
{
	int status;

	if (options_restrict(options, command->name, command->options))
		return EXIT_USAGE;
	if (options->operand_count < command->min_operands ||
	    options->operand_count > command->max_operands) {
		fail("usage: bq-settings %s [OPTION]... %s", command->name, command->synopsis);
		return EXIT_USAGE;
	}

	status = command->run(options);
	if (fflush(stdout) || ferror(stdout))
		status = fail("standard output: %s", strerror(errno));
	return status < 0 ? EXIT_FAILURE : status;
}

int main(int argc, char **argv)
{
	struct options options;
	const char *name;

	/* A write that fails must get to remove its temporary file. */
	signal(SIGXFSZ, SIG_IGN);

	if (options_parse(&options, argc, argv, help))
		return EXIT_USAGE;
	if (!options.operand_count) {
		fputs(help, stderr);
		return EXIT_USAGE;
	}

	name = *options.operands++;
	options.operand_count--;
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (!strcmp(name, commands[i].name))
			return run(&commands[i], &options);
	}

	fail("there is no command \"%s\"; see --help", name);
	return EXIT_USAGE;
}
