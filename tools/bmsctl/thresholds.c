// SPDX-License-Identifier: GPL-2.0-only
/* The channels' limits, which are their events' thresholds, and bmsctl limits */

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "commands.h"
#include "findings.h"
#include "sysfs.h"
#include "thresholds.h"

#define NAME_SIZE	96

/* libiio 0.x knows no events, so these are files of this machine. */
static const char *threshold_file(const struct channel *channel, const char *direction,
				  char name[NAME_SIZE])
{
	snprintf(name, NAME_SIZE, "events/in_%s_thresh_%s_value", iio_channel_get_id(channel->iio),
		 direction);
	return name;
}

/* The codes that a threshold has while it is not set: the two ends of the format */
static void find_ends(const struct channel *channel, double *lowest, double *highest)
{
	const struct iio_data_format *format = iio_channel_get_data_format(channel->iio);

	*lowest = format->is_signed ? -ldexp(1, format->bits - 1) : 0;
	*highest = *lowest + ldexp(1, format->bits) - 1;
}

struct limits channel_limits(const struct pack *pack, const struct channel *channel)
{
	double low, high, lowest, highest;
	char name[NAME_SIZE];

	if (pack->remote)
		return (struct limits){ NAN, NAN };

	low = sysfs_number(pack->directory, threshold_file(channel, "falling", name));
	high = sysfs_number(pack->directory, threshold_file(channel, "rising", name));
	find_ends(channel, &lowest, &highest);

	return (struct limits){
		.min = low > lowest ? channel_value_of(channel, low) : NAN,
		.max = high < highest ? channel_value_of(channel, high) : NAN,
	};
}

static bool has_limits(const struct channel *channel)
{
	return channel->selected && (channel->kind == KIND_CELL ||
				     channel->kind == KIND_THERMISTOR || channel->kind == KIND_DIE);
}

static double code_of(const struct channel *channel, double value)
{
	return round(value / channel->step - channel->offset);
}

/* Every channel is checked before the first is changed. */
static int check_new_limits(const struct pack *pack, const struct options *options)
{
	const struct channel *first = NULL;
	double lowest, highest;

	for (struct channel *channel = pack->channels; channel->iio; channel++) {
		struct limits limits;

		if (!has_limits(channel))
			continue;

		first = first ?: channel;
		if (strcmp(channel_unit(channel, false), channel_unit(first, false)))
			return fail("%s and %s have different units. Set one kind at a time",
				    first->label, channel->label);

		limits = channel_limits(pack, channel);
		limits.min = isnan(options->min) ? limits.min : options->min;
		limits.max = isnan(options->max) ? limits.max : options->max;
		if (limits.min >= limits.max)
			return fail("%s would have its minimum of %g over its maximum of %g",
				    channel->label, limits.min, limits.max);

		find_ends(channel, &lowest, &highest);
		if (code_of(channel, fmin(limits.min, limits.max)) <= lowest ||
		    code_of(channel, fmax(limits.min, limits.max)) >= highest)
			return fail("%s takes limits between %g and %g %s", channel->label,
				    channel_value_of(channel, lowest),
				    channel_value_of(channel, highest),
				    channel_unit(channel, true));
	}
	return STATUS_OK;
}

static int set_limit(const struct pack *pack, const struct channel *channel, const char *direction,
		     double value)
{
	char name[NAME_SIZE], code[32];
	int ret;

	if (isnan(value))
		return STATUS_OK;

	snprintf(code, sizeof(code), "%.0f", code_of(channel, value) + 0);
	ret = sysfs_write(pack->directory, threshold_file(channel, direction, name), code);
	return ret ? pack_fail(pack, ret, "set a limit") : STATUS_OK;
}

static void put_limits(const struct pack *pack, enum format format)
{
	int width = pack_label_width(pack), count = 0;

	if (format == FORMAT_TABLE)
		printf("%-*s %10s %10s\n", width, "CHANNEL", "MIN", "MAX");
	else
		printf(format == FORMAT_CSV ? "label,min,max,unit\n" : "[");

	for (struct channel *channel = pack->channels; channel->iio; channel++) {
		struct limits limits;

		if (!has_limits(channel))
			continue;

		limits = channel_limits(pack, channel);
		if (format == FORMAT_TABLE) {
			put_padded(channel->label, width + 1);
			put_value(channel, limits.min, 10, "-");
			put_value(channel, limits.max, 11, "-");
			printf(" %s\n", channel_unit(channel, true));
		} else if (format == FORMAT_CSV) {
			put_csv(channel->label, stdout);
			putchar(',');
			put_value(channel, limits.min, 0, "");
			putchar(',');
			put_value(channel, limits.max, 0, "");
			printf(",%s\n", channel_unit(channel, false));
		} else {
			printf("%s\n  {\"label\": ", count++ ? "," : "");
			put_json(channel->label, stdout);
			printf(", \"min\": ");
			put_value(channel, limits.min, 0, "null");
			printf(", \"max\": ");
			put_value(channel, limits.max, 0, "null");
			printf(", \"unit\": \"%s\"}", channel_unit(channel, false));
		}
	}
	if (format == FORMAT_JSON)
		puts("\n]");
}

int command_limits(struct pack *pack, const struct options *options)
{
	bool sets = !isnan(options->min) || !isnan(options->max), any = false;

	if (pack->remote)
		return fail("iiod does not serve limits. Run this on the pack's host");
	if (sets && !*options->words)
		return fail("name the channels whose limits are to change, such as '*_cell*'");
	if (pack_select(pack, options->words, false) || pack_load_scales(pack))
		return STATUS_ERROR;

	for (struct channel *channel = pack->channels; channel->iio; channel++)
		any |= has_limits(channel);
	if (!any)
		return fail("only cells and temperatures have limits");
	if (sets && check_new_limits(pack, options))
		return STATUS_ERROR;

	for (struct channel *channel = pack->channels; channel->iio; channel++)
		if (has_limits(channel) && (set_limit(pack, channel, "falling", options->min) ||
					    set_limit(pack, channel, "rising", options->max)))
			return STATUS_ERROR;

	put_limits(pack, options->format);
	if (sets && pack->supervisor.name[0])
		inform("%s keeps to the device tree's limits", pack->supervisor.name);
	return pack_check(pack);
}
