// SPDX-License-Identifier: GPL-2.0-only
/* Finding a battery monitor and its channels */

#include <errno.h>
#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "pack.h"

/* For iiod's answer: large filter capacitors make the open-wire test slow. */
#define TEST_TIMEOUT_MS	120000

/* NULL after the last */
struct iio_device *nth_monitor(const struct iio_context *context, int number)
{
	for (unsigned int i = 0; i < iio_context_get_devices_count(context); i++) {
		struct iio_device *device = iio_context_get_device(context, i);

		if (iio_device_find_attr(device, "chips_responding") &&
		    iio_device_find_attr(device, "fault_count") && !number--)
			return device;
	}
	return NULL;
}

int context_open(const char *uri, struct iio_context **context)
{
	int ret = context_create(uri, context);
	char reason[128];

	if (ret && (uri || ret != -ENOENT)) {
		iio_strerror(-ret, reason, sizeof(reason));
		if (!uri)
			return fail("cannot list the IIO devices: %s", reason);
		return fail("cannot reach '%s': %s. %s", uri, reason, strncmp(uri, "ip:", 3) ?
			    "A URI looks like ip:HOST" : "Does iiod run there?");
	}

	if (!ret) {
		if (nth_monitor(*context, 0))
			return STATUS_OK;
		iio_context_destroy(*context);
	}
	fail("no battery monitor found");
	inform("the device tree must describe one, and its driver must be installed");
	inform("if the driver refused the description or the chain, dmesg says why");
	inform(uri ? "restart iiod if the driver was bound after it started" :
	       "for a pack on another machine, use --uri ip:HOST");
	return STATUS_ERROR;
}

bool context_is_remote(const struct iio_context *context)
{
	return strcmp(iio_context_get_name(context), "local");
}

/* Whether that is the cause of @error, and not one attribute that is missing */
bool pack_has_gone(const struct pack *pack, int error)
{
	char text[32];

	return error == -ENODEV ||
	       (error == -ENOENT &&
		device_read(pack->device, "chips_responding", text, sizeof(text)) < 0);
}

int pack_fail(const struct pack *pack, int error, const char *action)
{
	const char *advice = "";

	if (pack_has_gone(pack, error))
		return fail("%s: The device has gone, as its driver was unbound: see dmesg",
			    pack->id);

	if (error == -EACCES || error == -EPERM)
		advice = pack->remote ? ". iiod lacks the right to" : ". Try it with sudo";
	else if (pack->remote && (error == -EPIPE || error == -ECONNRESET || error == -ETIMEDOUT))
		advice = ". The connection to iiod is lost";
	return fail("%s: cannot %s: %s%s", pack->id, action, strerror(-error), advice);
}

int pack_read_text(const struct pack *pack, const char *attribute, char text[ATTRIBUTE_SIZE])
{
	ssize_t ret = device_read(pack->device, attribute, text, ATTRIBUTE_SIZE);
	char action[64];

	if (ret < 0) {
		snprintf(action, sizeof(action), "read %s", attribute);
		return pack_fail(pack, ret, action);
	}
	make_harmless(text);
	return STATUS_OK;
}

int pack_read_number(const struct pack *pack, const char *attribute, double *number)
{
	char text[ATTRIBUTE_SIZE];

	if (pack_read_text(pack, attribute, text))
		return STATUS_ERROR;
	*number = atof(text);
	return STATUS_OK;
}

/* Returns 0 or a negative errno. */
int pack_run_test(const struct pack *pack, const char *test)
{
	ssize_t ret = iio_context_set_timeout(pack->context, TEST_TIMEOUT_MS) ?:
		      device_write(pack->device, "diagnose", test);

	return ret < 0 ? ret : 0;
}

static char *harmless_copy(const char *text)
{
	return make_harmless(must_have(strdup(text ?: "")));
}

static enum kind kind_of(struct channel *channel)
{
	if (sscanf(iio_channel_get_id(channel->iio), "voltage%*u-voltage%u", &channel->bit) == 1)
		return KIND_CELL;

	switch (iio_channel_get_type(channel->iio)) {
	case IIO_TEMP:
		return strcmp(channel->name, "die") ? KIND_THERMISTOR : KIND_DIE;
	case IIO_VOLTAGE:
		return KIND_VOLTAGE;
	case IIO_CURRENT:
		return KIND_CURRENT;
	default:
		return KIND_OTHER;
	}
}

static int add_channel(struct pack *pack, struct iio_channel *iio)
{
	struct channel *channel = &pack->channels[pack->num_channels];
	char label[ATTRIBUTE_SIZE];
	unsigned int chip;
	int prefix = 0;
	ssize_t ret;

	ret = channel_read_label(iio, label, sizeof(label));
	if (ret == -ENODATA)
		snprintf(label, sizeof(label), "%s", iio_channel_get_id(iio));
	else if (ret < 0)
		return pack_fail(pack, ret, "read a label");

	*channel = (struct channel){ .iio = iio, .label = harmless_copy(label), .value = NAN };
	channel->chip = sscanf(channel->label, "chip%3u_%n", &chip, &prefix) == 1 && prefix ?
			(int)chip : -1;
	channel->name = channel->label + prefix;
	channel->kind = kind_of(channel);
	channel->selected = true;
	pack->num_cells += channel->kind == KIND_CELL;
	pack->num_channels++;
	return STATUS_OK;
}

/* Without its channels */
void pack_init(struct pack *pack, struct iio_context *context, struct iio_device *device)
{
	*pack = (struct pack){
		.context = context,
		.device = device,
		.remote = context_is_remote(context),
		.id = harmless_copy(iio_device_get_id(device)),
		.name = harmless_copy(iio_device_get_name(device)),
		.label = harmless_copy(iio_device_get_label(device)),
	};
	snprintf(pack->directory, sizeof(pack->directory), "/sys/bus/iio/devices/%s", pack->id);
}

static int fail_without_chips(const struct pack *pack)
{
	fail("%s shows no chip with cells: its channels' labels are missing", pack->id);
	inform("libiio 0.x loses them on the way from libiio 1. This bmsctl is built with %s",
	       LIBIIO_SERIES);
	return STATUS_ERROR;
}

int pack_load(struct pack *pack, struct iio_context *context, struct iio_device *device)
{
	unsigned int count = iio_device_get_channels_count(device);
	int last_chip = -1;

	pack_init(pack, context, device);
	pack->channels = must_have(calloc(count + 1, sizeof(*pack->channels)));
	for (unsigned int i = 0; i < count; i++) {
		struct iio_channel *iio = iio_device_get_channel(device, i);

		if (!iio_channel_is_output(iio) && iio_channel_find_attr(iio, "raw") &&
		    add_channel(pack, iio))
			return STATUS_ERROR;
	}

	for (struct channel *channel = pack->channels; channel->iio; channel++) {
		if (channel->chip >= 0 && (last_chip < 0 || channel->chip < pack->first_chip))
			pack->first_chip = channel->chip;
		if (channel->chip > last_chip)
			last_chip = channel->chip;
	}
	pack->num_chips = last_chip + 1 - pack->first_chip;
	if (!pack->num_chips || !pack->num_cells)
		return fail_without_chips(pack);

	if (!pack->remote)
		supervisor_find(&pack->supervisor, pack->id);
	return STATUS_OK;
}

void pack_free(struct pack *pack)
{
	for (int i = 0; i < pack->num_channels; i++)
		free(pack->channels[i].label);
	free(pack->channels);
	free(pack->id);
	free(pack->name);
	free(pack->label);
}

/* The label counts as "list" shows it. A NULL @wanted is any. */
bool monitor_is_called(const struct iio_device *device, const char *wanted)
{
	char *label = harmless_copy(iio_device_get_label(device));
	bool same = !wanted || !strcmp(wanted, iio_device_get_id(device)) ||
		    !strcmp(wanted, iio_device_get_name(device) ?: "") ||
		    (*label && !strcmp(wanted, label));

	free(label);
	return same;
}

int pack_pick(struct pack *pack, struct iio_context *context, const char *wanted)
{
	struct iio_device *device, *found = NULL;
	int matches = 0;

	for (int i = 0; (device = nth_monitor(context, i)); i++) {
		if (monitor_is_called(device, wanted)) {
			found = device;
			matches++;
		}
	}
	if (matches == 1)
		return pack_load(pack, context, found);

	if (matches)
		fail("there are %d battery monitors. Give --device one of:", matches);
	else
		fail("no battery monitor is called '%s'. Give --device one of:", wanted);
	for (int i = 0; (device = nth_monitor(context, i)); i++)
		if (!matches || monitor_is_called(device, wanted))
			inform("  %s  %s  %s", iio_device_get_id(device),
			       iio_device_get_name(device) ?: "",
			       iio_device_get_label(device) ?: "");
	return STATUS_ERROR;
}

static bool matches(const struct channel *channel, const char *pattern)
{
	return !strcmp(pattern, channel->label) || !fnmatch(pattern, channel->label, 0) ||
	       !strcmp(pattern, iio_channel_get_id(channel->iio));
}

/* No pattern at all selects everything. */
int pack_select(struct pack *pack, char *const *patterns, bool cells_only)
{
	for (struct channel *channel = pack->channels; channel->iio; channel++)
		channel->selected = !*patterns && (!cells_only || channel->kind == KIND_CELL);

	for (; *patterns; patterns++) {
		bool found = false;

		for (struct channel *channel = pack->channels; channel->iio; channel++) {
			if ((!cells_only || channel->kind == KIND_CELL) &&
			    matches(channel, *patterns)) {
				channel->selected = true;
				found = true;
			}
		}
		if (!found)
			return fail("%s has no %s '%s'. 'bmsctl read' shows the labels, such as %s",
				    pack->id, cells_only ? "cell" : "channel", *patterns,
				    pack->channels[0].label ?: "chip0_cell1");
	}
	return STATUS_OK;
}

/* For a column of the selected channels, under the heading CHANNEL */
int pack_label_width(const struct pack *pack)
{
	int width = strlen("CHANNEL");

	for (struct channel *channel = pack->channels; channel->iio; channel++)
		if (channel->selected && text_width(channel->label) > width)
			width = text_width(channel->label);
	return width;
}
