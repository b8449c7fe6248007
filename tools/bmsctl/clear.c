// SPDX-License-Identifier: GPL-2.0-only
/* bmsctl clear */

#include <errno.h>
#include <string.h>

#include "commands.h"
#include "findings.h"

int command_clear(struct pack *pack, const struct options *options)
{
	struct supervisor *supervisor = &pack->supervisor;
	int ret;

	(void)options;
	if (pack->remote)
		return fail("a trip cannot be cleared through iiod. Run this on the pack's host");
	if (!supervisor->name[0])
		return fail("%s has no supervisor in the device tree", pack->id);

	supervisor_read(supervisor);
	if (!supervisor->at_fault) {
		printf("%s has not tripped.\n", supervisor->name);
		return pack_check(pack);
	}

	ret = supervisor_clear(supervisor);
	if (ret == -ENOENT)
		return fail("%s is unbound. Is the module bms-pack loaded? See dmesg",
			    supervisor->name);
	if (ret == -EBUSY) {
		inform("%s stays tripped by %s: that or another cause still stands",
		       supervisor->name, supervisor->trip);
		return STATUS_FAULT;
	}
	if (ret)
		return pack_fail(pack, ret, "clear the trip");

	printf("%s: cleared %s\n", supervisor->name, supervisor->trip);
	return pack_check(pack);
}
