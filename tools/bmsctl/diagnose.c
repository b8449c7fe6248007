// SPDX-License-Identifier: GPL-2.0-only
/* bmsctl diagnose */

#include <errno.h>
#include <string.h>

#include "commands.h"
#include "findings.h"

/* For iiod's answer: large filter capacitors make the open-wire test slow. */
#define TEST_TIMEOUT_MS	120000

int command_diagnose(struct pack *pack, const struct options *options)
{
	const char *test = options->words[0] ?: "all";
	bool all = !strcmp(test, "all");
	struct findings findings = { };
	ssize_t ret;
	int count;

	if (!all && strcmp(test, "open_wire") && strcmp(test, "self_test"))
		return fail("there is no test '%s': give open_wire, self_test or all", test);

	ret = iio_context_set_timeout(pack->context, TEST_TIMEOUT_MS) ?:
	      iio_device_attr_write(pack->device, "diagnose", test);
	if (ret == -EOPNOTSUPP && !all)
		return fail("the %s has no test %s", pack->name, test);
	if (ret < 0 && ret != -EIO && ret != -EOPNOTSUPP)
		return pack_fail(pack, ret, "run the tests");

	if (pack_measure(pack) || findings_collect(&findings, pack))
		return STATUS_ERROR;
	count = findings.count;
	for (int i = 0; i < count; i++)
		puts(findings.lines[i]);
	findings_clear(&findings);

	if (ret == -EOPNOTSUPP)
		inform("the %s has no tests, so this goes by its readings alone", pack->name);
	if (ret == -EIO && !count)
		return fail("not every chip could be tested. Check the link, and try again");
	if (ret == -EIO)
		inform("not every chip could be tested");
	if (count)
		return STATUS_FAULT;

	printf("No fault found in %d chip%s with %d cell%s.\n", pack->num_chips,
	       plural(pack->num_chips), pack->num_cells, plural(pack->num_cells));
	return STATUS_OK;
}
