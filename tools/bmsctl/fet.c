// SPDX-License-Identifier: GPL-2.0-only
/* bmsctl fet */

#include <errno.h>
#include <string.h>

#include "commands.h"
#include "findings.h"
#include "stop.h"

/* The chip looks every 250 ms whether it may turn a FET on. */
#define TURN_ON_S	0.3

static const struct fet {
	const char *name;
	const char *attribute;
} fets[] = {
	{ "charge", "fet_charge_en" },
	{ "discharge", "fet_discharge_en" },
	{ }
};

static int switch_fet(const struct pack *pack, const struct fet *fet, bool allow)
{
	ssize_t ret = device_write(pack->device, fet->attribute, allow ? "1" : "0");

	switch (ret) {
	case -EBUSY:
		fail("the %s FET is blocked, but conducts to protect its body diode", fet->name);
		return STATUS_FAULT;
	case -EIO:
		fail("the chip does not confirm its %s FET. The driver keeps trying", fet->name);
		return STATUS_FAULT;
	case -EOPNOTSUPP:
		return fail("the chip's settings give the host no control of its FETs");
	case -EACCES:
		return fail("cannot switch the %s FET: try sudo, or else the chip is sealed",
			    fet->name);
	default:
		return ret < 0 ? pack_fail(pack, ret, "switch a FET") : STATUS_OK;
	}
}

static int switch_fets(const struct pack *pack, const char *which, const char *state)
{
	bool both = !strcmp(which, "both"), known = false;
	int status = STATUS_OK;

	if (!state || (strcmp(state, "on") && strcmp(state, "off")))
		return fail("give charge, discharge or both, and then on or off");

	/* If one cannot be blocked, the other still should be. */
	for (const struct fet *fet = fets; fet->name; fet++) {
		if (both || !strcmp(which, fet->name)) {
			status = worse(status, switch_fet(pack, fet, !strcmp(state, "on")));
			known = true;
		}
	}
	return known ? status : fail("there is no FET '%s': give charge, discharge or both", which);
}

static void put_fet(const struct pack *pack, const struct fet *fet, enum format format)
{
	bool json = format == FORMAT_JSON, on = has_word(pack->fets, fet->name);
	const char *conducts = json ? "null" : "unknown", *allowed = conducts;
	char text[16];

	if (strcmp(pack->fets, "no_data"))
		conducts = json ? (on ? "true" : "false") : (on ? "on" : "off");
	if (device_read(pack->device, fet->attribute, text, sizeof(text)) > 0)
		allowed = *text == '1' ? (json ? "true" : "allowed") : (json ? "false" : "blocked");

	if (json)
		printf("%s\"%s\": {\"on\": %s, \"allowed\": %s}%s", fet == fets ? "{" : "",
		       fet->name, conducts, allowed, fet[1].name ? ", " : "}\n");
	else
		printf("%-10s %-7s %s\n", fet->name, conducts, allowed);
}

int command_fet(struct pack *pack, const struct options *options)
{
	int status = STATUS_OK;

	if (!iio_device_find_attr(pack->device, "fet_status"))
		return fail("the %s drives no FETs", pack->name);
	if (options->words[0]) {
		status = switch_fets(pack, options->words[0], options->words[1]);
		if (!status && !strcmp(options->words[1], "on"))
			sleep_until(now() + TURN_ON_S);
	}
	if (status == STATUS_ERROR || pack_read_state(pack))
		return STATUS_ERROR;

	if (options->format != FORMAT_JSON)
		puts("FET        STATE   HOST");
	for (const struct fet *fet = fets; fet->name; fet++)
		put_fet(pack, fet, options->format);
	return worse(status, pack_full_verdict(pack));
}
