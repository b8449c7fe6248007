// SPDX-License-Identifier: GPL-2.0-only
/* A pack's faults in plain words, each cause once */

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "findings.h"

static const struct meaning {
	const char *word;
	const char *text;
	bool of_chip;
} meanings[] = {
	{ "no_data", "gives no result", false },
	{ "open_wire", "has a broken sense wire", false },
	{ "open", "is open: check the sensor and its wires", false },
	{ "short", "is shorted: check the sensor and its wires", false },
	{ "mismatch", "reads differently on the chip's two converters or filters", false },
	{ "mux", "is behind a multiplexer that does not follow", false },
	{ "overvoltage", "is over its voltage limit", false },
	{ "undervoltage", "is under its voltage limit", false },
	{ "overtemp", "is too hot", false },
	{ "undertemp", "is too cold", false },
	{ "balance_switch", "shows a balancing switch that does not obey", false },
	{ "self_test", "failed its self-test", true },
	{ "reference", "has its reference voltage out of range", true },
	{ "supply", "has a supply voltage out of range", true },
	{ "thermal_shutdown", "has shut down from heat, and does not balance", true },
	{ }
};

static __printf(2, 3) void add(struct findings *findings, const char *format, ...)
{
	va_list arguments;
	char line[512];

	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);

	findings->lines = must_have(reallocarray(findings->lines, findings->count + 1,
						 sizeof(*findings->lines)));
	findings->lines[findings->count++] = must_have(strdup(make_harmless(line)));
}

void findings_clear(struct findings *findings)
{
	while (findings->count)
		free(findings->lines[--findings->count]);
	free(findings->lines);
	findings->lines = NULL;
}

static int count_with(const struct pack *pack, int chip, const char *word, bool has)
{
	int count = 0;

	for (struct channel *channel = pack->channels; channel->iio; channel++)
		count += channel->chip == chip && has_word(channel->faults, word) == has;
	return count;
}

static bool is_silent(const struct pack *pack, int chip)
{
	return count_with(pack, chip, "no_data", true) && !count_with(pack, chip, "no_data", false);
}

/* Returns the last chip of the silent run that starts at @first. */
static int add_silence(struct findings *findings, const struct pack *pack, int first)
{
	int last = first;

	while (is_silent(pack, last + 1))
		last++;

	if (last == first)
		add(findings, "chip %d does not answer: check its cable and its power", first);
	else
		add(findings, "chips %d to %d do not answer: check cable and power from chip %d on",
		    first, last, first);
	return last;
}

/* @list is like "chip3:C0,C7 chip4:C18". Returns whether it names the chip. */
static bool add_open_wires(struct findings *findings, const char *list, int chip)
{
	char name[24];

	snprintf(name, sizeof(name), "chip%d:", chip);
	list = strstr(list, name);
	if (!list)
		return false;

	list += strlen(name);
	do {
		int length = strcspn(list, ", ");

		add(findings, "chip %d, wire %.*s is open", chip, length, list);
		list += length;
	} while (*list++ == ',');
	return true;
}

static void add_channel(struct findings *findings, const struct channel *channel, bool wires_named)
{
	char faults[sizeof(channel->faults)], subject[256], value[64] = "", *rest;
	unsigned int number;

	if (channel->chip < 0)
		snprintf(subject, sizeof(subject), "%s", channel->label);
	else if (channel->kind == KIND_CELL && sscanf(channel->name, "cell%u", &number) == 1)
		snprintf(subject, sizeof(subject), "chip %d, cell %u", channel->chip, number);
	else
		snprintf(subject, sizeof(subject), "chip %d, %s", channel->chip, channel->name);
	if (!isnan(channel->value))
		snprintf(value, sizeof(value), " (%.*f %s)", channel->decimals, channel->value,
			 channel_unit(channel, true));

	memcpy(faults, channel->faults, sizeof(faults));
	for (char *word = strtok_r(faults, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
		const struct meaning *meaning = meanings;

		while (meaning->word && strcmp(meaning->word, word))
			meaning++;

		if (!meaning->word)
			add(findings, "%s reports %s%s", subject, word, value);
		else if (!meaning->of_chip && !(wires_named && !strcmp(word, "open_wire")))
			add(findings, "%s %s%s", subject, meaning->text, value);
	}
}

int findings_collect(struct findings *findings, const struct pack *pack)
{
	const struct supervisor *supervisor = &pack->supervisor;
	char open_wires[ATTRIBUTE_SIZE];

	findings_clear(findings);
	if (pack_read_text(pack, "open_wires", open_wires))
		return STATUS_ERROR;

	if (supervisor->trip[0])
		add(findings, "%s has tripped: %s", supervisor->name, supervisor->trip);
	else if (supervisor->at_fault)
		add(findings, "%s is unbound and watches nothing: see dmesg", supervisor->name);

	for (const struct alarm *alarm = pack->alarms; alarm->attribute; alarm++)
		if (alarm->faults[0] && pack->chips_responding)
			add(findings, "%s: %s", alarm->meaning, alarm->faults);

	/* From -1, for the channels whose label names no chip */
	for (int chip = -1; chip < pack->first_chip + pack->num_chips; chip++) {
		bool wires_named;

		if (chip >= 0 && is_silent(pack, chip)) {
			chip = add_silence(findings, pack, chip);
			continue;
		}

		for (const struct meaning *meaning = meanings; meaning->word; meaning++)
			if (meaning->of_chip && count_with(pack, chip, meaning->word, true))
				add(findings, "chip %d %s", chip, meaning->text);

		wires_named = add_open_wires(findings, open_wires, chip);
		for (struct channel *channel = pack->channels; channel->iio; channel++)
			if (channel->chip == chip && channel->faults[0])
				add_channel(findings, channel, wires_named);
	}
	return STATUS_OK;
}
