// SPDX-License-Identifier: GPL-2.0-only
/* Values, faults and switches, read one attribute at a time */

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "pack.h"

#define MAX_DECIMALS	6
#define ATTEMPTS	3

/* Returns 0 or a negative errno. */
int channel_read_number(const struct channel *channel, const char *attribute, double *number)
{
	char text[64], *end;
	ssize_t ret = channel_read(channel->iio, attribute, text, sizeof(text));

	if (ret < 0)
		return ret;

	*number = strtod(text, &end);
	return end == text ? -EINVAL : 0;
}

/* Leaves @number alone if there is no such attribute. */
static int read_optional(const struct channel *channel, const char *attribute, double *number)
{
	if (!iio_channel_find_attr(channel->iio, attribute))
		return 0;
	return channel_read_number(channel, attribute, number);
}

/* As many as show a step exactly, or else to two digits */
static int decimals_for(double step)
{
	int decimals = 0;

	for (; decimals < MAX_DECIMALS; decimals++, step *= 10)
		if (step >= 10 || (step > 0.5 && fabs(step - round(step)) < 0.000001))
			break;
	return decimals;
}

/* libiio's own copy of the scale is rounded, and it has none of the offset. */
static int channel_load_scale(const struct pack *pack, struct channel *channel)
{
	int ret;

	if (channel->scaled)
		return STATUS_OK;

	channel->step = 1;
	ret = read_optional(channel, "scale", &channel->step) ?:
	      read_optional(channel, "offset", &channel->offset);
	if (ret)
		return pack_fail(pack, ret, "read a scale");

	if (channel->kind != KIND_OTHER)
		channel->step /= 1000;
	channel->decimals = decimals_for(fabs(channel->step));
	channel->scaled = true;
	return STATUS_OK;
}

/* Of the selected channels */
int pack_load_scales(const struct pack *pack)
{
	for (struct channel *channel = pack->channels; channel->iio; channel++)
		if (channel->selected && channel_load_scale(pack, channel))
			return STATUS_ERROR;
	return STATUS_OK;
}

double channel_value_of(const struct channel *channel, double code)
{
	return (code + channel->offset) * channel->step;
}

const char *channel_unit(const struct channel *channel, bool for_people)
{
	switch (channel->kind) {
	case KIND_CELL:
	case KIND_VOLTAGE:
		return "V";
	case KIND_THERMISTOR:
	case KIND_DIE:
		return !for_people ? "degC" : locale_is_utf8() ? "°C" : "C";
	case KIND_CURRENT:
		return "A";
	default:
		return "";
	}
}

void tidy_faults(char *faults)
{
	if (!strcmp(make_harmless(faults), "ok"))
		*faults = '\0';
}

static int read_faults(struct channel *channel)
{
	ssize_t ret;

	if (!iio_channel_find_attr(channel->iio, "fault"))
		return 0;

	ret = channel_read(channel->iio, "fault", channel->faults, sizeof(channel->faults));
	if (ret < 0)
		return ret;
	tidy_faults(channel->faults);
	return 0;
}

int channel_measure(const struct pack *pack, struct channel *channel, bool may_be_at_fault)
{
	if (channel_load_scale(pack, channel))
		return STATUS_ERROR;

	/* The two reads may see different scans: a value can be missing and its fault gone. */
	for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
		double code = 0;
		int ret = channel_read_number(channel, "raw", &code);

		channel->value = ret ? NAN : channel_value_of(channel, code);
		channel->faults[0] = '\0';
		if (ret == -EIO || (!ret && may_be_at_fault))
			ret = read_faults(channel);
		if (ret)
			return pack_fail(pack, ret, "read a channel");
		if (!isnan(channel->value) || channel->faults[0])
			return STATUS_OK;
	}
	snprintf(channel->faults, sizeof(channel->faults), "no_data");
	return STATUS_OK;
}

int pack_read_balancing(struct pack *pack)
{
	char list[ATTRIBUTE_SIZE], *rest = list, *item;

	if (pack_read_text(pack, "balance_cells", list))
		return STATUS_ERROR;

	for (struct channel *channel = pack->channels; channel->iio; channel++)
		channel->balancing = false;
	while ((item = strsep(&rest, ","))) {
		unsigned int first, last;
		int numbers = sscanf(item, "%u-%u", &first, &last);

		if (numbers < 1)
			continue;
		for (struct channel *cell = pack->channels; cell->iio; cell++)
			if (cell->kind == KIND_CELL && cell->bit >= first &&
			    cell->bit <= (numbers == 2 ? last : first))
				cell->balancing = true;
	}
	return STATUS_OK;
}

static void read_charge(struct pack *pack)
{
	char uah[32];

	pack->charge_ah = NAN;
	if (iio_device_find_attr(pack->device, "charge_uah") &&
	    device_read(pack->device, "charge_uah", uah, sizeof(uah)) > 0)
		pack->charge_ah = atof(uah) / 1000000;
}

/* The selected channels. A sound pack takes one read for each. */
int pack_measure(struct pack *pack)
{
	double faults;

	/* The scales come first, so that as many values as can be come from one scan. */
	if (pack_load_scales(pack) || pack_read_number(pack, "fault_count", &faults))
		return STATUS_ERROR;
	for (struct channel *channel = pack->channels; channel->iio; channel++)
		if (channel->selected && channel_measure(pack, channel, faults))
			return STATUS_ERROR;

	read_charge(pack);
	return pack_read_state(pack) ?: pack_read_balancing(pack);
}

void range_add(struct range *range, const struct channel *channel)
{
	if (isnan(channel->value)) {
		range->missing++;
		return;
	}

	if (!range->min || channel->value < range->min->value)
		range->min = channel;
	if (!range->max || channel->value > range->max->value)
		range->max = channel;
	range->spread = range->max->value - range->min->value;
	range->sum += channel->value;
}

/* Over the selected channels of a kind */
struct range pack_range(const struct pack *pack, enum kind kind)
{
	struct range range = { };

	for (struct channel *channel = pack->channels; channel->iio; channel++)
		if (channel->selected && channel->kind == kind)
			range_add(&range, channel);
	return range;
}
