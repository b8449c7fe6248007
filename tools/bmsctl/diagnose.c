// SPDX-License-Identifier: GPL-2.0-only
/* bmsctl diagnose */

#include <errno.h>
#include <math.h>
#include <string.h>

#include "commands.h"
#include "findings.h"
#include "thresholds.h"

#define MAX_GAPS	8

/* What a diagnosis says nothing about */
struct gaps {
	const char *list[MAX_GAPS];
	int count;
	bool incomplete;	/* a test that the part has did not run on every chip */
};

static const struct test {
	const char *name;
	const char *missing;
	const char *incomplete;
} tests[] = {
	{ "open_wire", "the sense wires, since the part has no test for them",
	  "the sense wires of some chips, on which the test did not run" },
	{ "self_test", "the converters, since the part has no self-test",
	  "the converters of some chips, on which the self-test did not run" },
	{ }
};

static void add_gap(struct gaps *gaps, const char *text)
{
	gaps->list[gaps->count++] = text;
}

static int run_tests(struct pack *pack, const char *wanted, struct gaps *gaps)
{
	for (const struct test *test = tests; test->name; test++) {
		int ret;

		if (wanted && strcmp(wanted, test->name))
			continue;

		ret = pack_run_test(pack, test->name);
		if (ret == -EOPNOTSUPP && wanted)
			return fail("the %s has no test %s", pack->name, wanted);
		if (ret && ret != -EIO && ret != -EOPNOTSUPP)
			return pack_fail(pack, ret, "run the tests");

		if (ret)
			add_gap(gaps, ret == -EIO ? test->incomplete : test->missing);
		gaps->incomplete |= ret == -EIO;
	}
	return STATUS_OK;
}

static void find_other_gaps(struct pack *pack, struct gaps *gaps)
{
	bool cell_limits = true, temperature_limits = true, thermistors = false, feedback = false;

	for (struct channel *channel = pack->channels; channel->iio; channel++) {
		struct limits limits = channel_limits(pack, channel);

		if (channel->kind == KIND_CELL && isnan(limits.min + limits.max))
			cell_limits = false;
		if (channel->kind == KIND_THERMISTOR && isnan(limits.max))
			temperature_limits = false;
		thermistors |= channel->kind == KIND_THERMISTOR;
		feedback |= channel->kind == KIND_VOLTAGE &&
			    !strncmp(channel->name, "feedback", strlen("feedback"));
	}

	if (pack->remote)
		add_gap(gaps, "the supervisor, or whether limits are set: iiod shows neither");
	if (!pack->remote && !cell_limits)
		add_gap(gaps, "the cells' voltages, since not all have two limits");
	if (!thermistors)
		add_gap(gaps, "the cells' temperatures, since no thermistor is described");
	else if (!pack->remote && !temperature_limits)
		add_gap(gaps, "the temperatures, since not all have an upper limit");
	/* Only that family's self-test tries them. */
	if (!feedback && strncmp(pack->name, "max1785", strlen("max1785")))
		add_gap(gaps, "the balancing switches, since the board gives no feedback");
}

static void put_text(const struct pack *pack, const struct findings *findings,
		     const struct gaps *gaps)
{
	for (int i = 0; i < findings->count; i++)
		printf("%s: %s\n", findings->list[i].text, findings->list[i].advice);
	if (!findings->count && !gaps->incomplete)
		printf("No fault found in %d chip%s with %d cell%s.\n", pack->num_chips,
		       plural(pack->num_chips), pack->num_cells, plural(pack->num_cells));
	for (int i = 0; i < gaps->count; i++)
		inform("not tested: %s", gaps->list[i]);
}

static void put_json_finding(const struct finding *finding)
{
	printf("  {\"fault\": ");
	put_json(finding->fault, stdout);
	printf(", \"chips\": [");
	for (int chip = finding->first_chip; chip >= 0 && chip <= finding->last_chip; chip++)
		printf("%s%d", chip == finding->first_chip ? "" : ", ", chip);
	printf("], \"text\": ");
	put_json(finding->text, stdout);
	printf(", \"advice\": ");
	put_json(finding->advice, stdout);
	putchar('}');
}

static void put_json_object(const struct pack *pack, const struct findings *findings,
			    const struct gaps *gaps)
{
	putchar('{');
	put_json_identity(pack);
	printf(",\n \"findings\": [");
	for (int i = 0; i < findings->count; i++) {
		puts(i ? "," : "");
		put_json_finding(&findings->list[i]);
	}
	printf("],\n \"not_tested\": [");
	for (int i = 0; i < gaps->count; i++) {
		printf("%s\n  ", i ? "," : "");
		put_json(gaps->list[i], stdout);
	}
	puts("]}");
}

int command_diagnose(struct pack *pack, const struct options *options)
{
	const char *test = options->words[0];
	struct findings findings = { };
	struct gaps gaps = { };
	int count;

	if (test && !strcmp(test, "all"))
		test = NULL;
	if (test && strcmp(test, "open_wire") && strcmp(test, "self_test"))
		return fail("there is no test '%s': give open_wire, self_test or all", test);

	if (run_tests(pack, test, &gaps) || pack_measure(pack) || findings_collect(&findings, pack))
		return STATUS_ERROR;
	find_other_gaps(pack, &gaps);

	if (options->format == FORMAT_JSON)
		put_json_object(pack, &findings, &gaps);
	else
		put_text(pack, &findings, &gaps);
	count = findings.count;
	findings_clear(&findings);

	if (gaps.incomplete && !count)
		fail("not every chip of the chain could be tested. Check the link, and try again");
	return count || gaps.incomplete ? STATUS_FAULT : STATUS_OK;
}
