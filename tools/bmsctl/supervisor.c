// SPDX-License-Identifier: GPL-2.0-only
/* A monitor's supervisor. It is a power supply, which libiio does not show, so this reads sysfs. */

#include <ctype.h>
#include <glob.h>
#include <limits.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "supervisor.h"
#include "sysfs.h"
#include "text.h"

#define MAX_MONITORS	32

/* A supervisor names either a string, which is the IIO device's node, or its whole chain. */
static bool watches(const char *platform_device, const char *id)
{
	static const char *const nodes[] = { "of_node/phandle", "../of_node/phandle" };
	uint32_t monitors[MAX_MONITORS], phandle;
	char compatible[32], device[128];
	size_t size;

	sysfs_line(platform_device, "of_node/compatible", compatible, sizeof(compatible));
	if (strcmp(compatible, "battery-monitor-pack"))
		return false;

	size = sysfs_bytes(platform_device, "of_node/monitors", monitors, sizeof(monitors));
	snprintf(device, sizeof(device), "/sys/bus/iio/devices/%s", id);
	for (size_t node = 0; node < sizeof(nodes) / sizeof(*nodes); node++) {
		if (!sysfs_bytes(device, nodes[node], &phandle, sizeof(phandle)))
			continue;

		for (size_t i = 0; i < size / sizeof(phandle); i++)
			if (monitors[i] == phandle)
				return true;
	}
	return false;
}

/* Among the platform devices, so that one whose probe has failed is found too */
void supervisor_find(struct supervisor *supervisor, const char *id)
{
	char link[PATH_MAX], *node;
	glob_t devices;

	if (glob("/sys/bus/platform/devices/*", 0, NULL, &devices))
		return;

	for (char **device = devices.gl_pathv; *device && !supervisor->name[0]; device++) {
		snprintf(link, sizeof(link), "%s/of_node", *device);
		node = watches(*device, id) ? realpath(link, NULL) : NULL;
		if (!node)
			continue;

		snprintf(supervisor->name, sizeof(supervisor->name), "%s", basename(node));
		snprintf(supervisor->directory, sizeof(supervisor->directory), "%s/power_supply/%s",
			 *device, supervisor->name);
		make_harmless(supervisor->name);
		free(node);
	}
	globfree(&devices);
}

void supervisor_read(struct supervisor *supervisor)
{
	const char *directory = supervisor->directory;
	char health[32], path[PATH_MAX];

	if (!supervisor->name[0])
		return;

	sysfs_line(directory, "health", health, sizeof(health));
	supervisor->at_fault = true;
	if (!sysfs_line(directory, "trip", supervisor->trip, sizeof(supervisor->trip))) {
		supervisor->state = "unbound";
	} else if (strcmp(supervisor->trip, "none")) {
		supervisor->state = "tripped";
	} else {
		supervisor->state = strcmp(health, "Good") ? "starting" : "ok";
		supervisor->at_fault = false;
		supervisor->trip[0] = '\0';
	}

	sysfs_line(directory, "status", supervisor->status, sizeof(supervisor->status));
	supervisor->status[0] = tolower(supervisor->status[0]);
	if (!strcmp(supervisor->status, "unknown"))
		supervisor->status[0] = '\0';

	snprintf(path, sizeof(path), "%s/current_now", directory);
	supervisor->has_current = !access(path, F_OK);
	supervisor->current_a = sysfs_number(directory, "current_now") / 1e6;
	supervisor->percent = sysfs_number(directory, "capacity");
	supervisor->charge_ah = sysfs_number(directory, "charge_now") / 1e6;
	supervisor->full_ah = sysfs_number(directory, "charge_full") / 1e6;
}

int supervisor_clear(const struct supervisor *supervisor)
{
	return sysfs_write(supervisor->directory, "trip_clear", "1");
}

const char *supervisor_summary(const struct supervisor *supervisor)
{
	static char summary[512];
	char charge[96] = "";

	if (!isnan(supervisor->percent + supervisor->charge_ah + supervisor->full_ah))
		snprintf(charge, sizeof(charge), ", %.0f %% (%.3f of %.3f Ah)", supervisor->percent,
			 supervisor->charge_ah, supervisor->full_ah);

	snprintf(summary, sizeof(summary), "%s%s%s%s%s%s", supervisor->state,
		 supervisor->trip[0] ? " by " : "", supervisor->trip,
		 supervisor->status[0] ? ", " : "", supervisor->status, charge);
	return summary;
}

static void put_json_text(const char *key, const char *text)
{
	printf(", \"%s\": ", key);
	if (*text)
		put_json(text, stdout);
	else
		printf("null");
}

static void put_json_number(const char *key, double number)
{
	if (isnan(number))
		printf(", \"%s\": null", key);
	else
		printf(", \"%s\": %.10g", key, number);
}

void put_json_supervisor(const struct supervisor *supervisor)
{
	printf("\"supervisor\": {\"name\": ");
	put_json(supervisor->name, stdout);
	put_json_text("state", supervisor->state);
	put_json_text("trip", supervisor->trip);
	put_json_text("status", supervisor->status);
	put_json_number("capacity", supervisor->percent);
	put_json_number("charge_now_ah", supervisor->charge_ah);
	put_json_number("charge_full_ah", supervisor->full_ah);
	putchar('}');
}
