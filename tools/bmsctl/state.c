// SPDX-License-Identifier: GPL-2.0-only
/* What belongs to no channel: the link, the protections, the FETs and the supervisor */

#include <errno.h>
#include <string.h>

#include "meanings.h"
#include "pack.h"

/* What the chip does not give counts as "no_data". Leaves @words alone if the part has none. */
static int read_words(const struct pack *pack, const char *attribute, char *words, size_t size)
{
	ssize_t ret;

	if (!iio_device_find_attr(pack->device, attribute))
		return STATUS_OK;

	ret = device_read(pack->device, attribute, words, size);
	if (ret == -EIO)
		snprintf(words, size, "no_data");
	else if (ret < 0)
		return pack_fail(pack, ret, "read the pack's state");
	tidy_faults(words);
	return STATUS_OK;
}

static int read_alarms(struct pack *pack)
{
	static const struct alarm known[MAX_ALARMS] = {
		{ "safety_status", "the chip's protection has tripped", safety_meanings, "" },
		{ "permanent_fail_status", "the chip reports a permanent failure",
		  permanent_meanings, "" },
	};
	struct alarm *alarm = pack->alarms;

	for (int i = 0; i < MAX_ALARMS; i++) {
		if (!iio_device_find_attr(pack->device, known[i].attribute))
			continue;

		*alarm = known[i];
		if (read_words(pack, alarm->attribute, alarm->faults, sizeof(alarm->faults)))
			return STATUS_ERROR;
		alarm++;
	}
	return STATUS_OK;
}

/* Whether a chip of that number is in any monitor, since a string knows only its own */
static bool has_chip(const struct pack *pack, int chip)
{
	struct iio_device *device;
	char label[64];
	int its;

	for (int i = 0; (device = nth_monitor(pack->context, i)); i++) {
		if (!iio_device_find_attr(device, "ring_break"))
			continue;

		for (unsigned int j = 0; j < iio_device_get_channels_count(device); j++)
			if (channel_read_label(iio_device_get_channel(device, j), label,
					       sizeof(label)) > 0 &&
			    sscanf(label, "chip%3d_", &its) == 1 && its == chip)
				return true;
	}
	return false;
}

static int read_break(struct pack *pack)
{
	char text[32] = "";
	int count;

	pack->is_ring = iio_device_find_attr(pack->device, "ring_break");
	if (read_words(pack, pack->is_ring ? "ring_break" : "chain_break", text, sizeof(text)))
		return STATUS_ERROR;

	count = sscanf(text, "%3d %3d", &pack->first_break, &pack->last_break);
	if (count < 1)
		pack->first_break = -1;
	if (count < 2)
		pack->last_break = pack->first_break;

	pack->breaks_at_end = pack->is_ring &&
			      pack->first_break >= pack->first_chip + pack->num_chips &&
			      !has_chip(pack, pack->first_break);
	return STATUS_OK;
}

int pack_read_state(struct pack *pack)
{
	double count;

	if (pack_read_number(pack, "chips_responding", &count))
		return STATUS_ERROR;

	pack->chips_responding = count;
	supervisor_read(&pack->supervisor);
	return read_alarms(pack) ?: read_break(pack) ?:
	       read_words(pack, "fet_status", pack->fets, sizeof(pack->fets));
}

/* The faults that fault_count leaves out, since no channel has them */
int pack_count_alarms(const struct pack *pack)
{
	int count = pack->supervisor.at_fault + (pack->first_break >= 0);

	for (const struct alarm *alarm = pack->alarms; alarm->attribute; alarm++)
		for (const char *word = alarm->faults; word && *word; word = strchr(word + 1, ' '))
			count += !!pack->chips_responding;
	return count;
}
