// SPDX-License-Identifier: GPL-2.0-only
/* A pack's faults in plain words, each cause once */

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "findings.h"
#include "meanings.h"
#include "wires.h"

#define UNKNOWN_ADVICE	"see the driver's manual"
#define NAMES_SIZE	256
/* The highest that any of the parts is rated for. A die has no limit unless a user sets one. */
#define HOTTEST_DIE_C	125

static __printf(3, 4) void add(struct findings *findings, struct finding finding,
			       const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(finding.text, sizeof(finding.text), format, arguments);
	va_end(arguments);
	make_harmless(finding.text);

	findings->list = must_have(reallocarray(findings->list, findings->count + 1,
						sizeof(*findings->list)));
	findings->list[findings->count++] = finding;
}

static struct finding about(const char *fault, int first_chip, int last_chip, const char *advice)
{
	struct finding finding = { "", first_chip, last_chip, "", advice };

	snprintf(finding.fault, sizeof(finding.fault), "%.31s", fault);
	return finding;
}

void findings_clear(struct findings *findings)
{
	free(findings->list);
	*findings = (struct findings){ };
}

static void add_supervisor(struct findings *findings, const struct supervisor *supervisor)
{
	if (supervisor->trip[0])
		add(findings, about("trip", -1, -1, "remove the cause, then run 'bmsctl clear'"),
		    "%s has tripped: %s", supervisor->name, supervisor->trip);
	else if (supervisor->at_fault)
		add(findings, about("unbound", -1, -1, "see dmesg"),
		    "%s is unbound and watches nothing", supervisor->name);
}

static void add_alarm(struct findings *findings, const struct alarm *alarm)
{
	char words[sizeof(alarm->faults)], *word;

	memcpy(words, alarm->faults, sizeof(words));
	for_each_word(word, words) {
		const struct meaning *meaning = meaning_of(alarm->meanings, word);

		if (!strcmp(word, "no_data"))
			add(findings, about(word, -1, -1, fault_meanings->advice),
			    "the state of the chip's protection is unknown: %s", alarm->attribute);
		else if (meaning)
			add(findings, about(word, -1, -1, meaning->advice), "%s: %s (%s)",
			    alarm->title, word, meaning->text);
		else
			add(findings, about(word, -1, -1, UNKNOWN_ADVICE), "%s: %s", alarm->title,
			    word);
	}
}

/* Cable K is the one before chip K. The chips of other strings are not known here. */
static void add_break(struct findings *findings, const struct pack *pack)
{
	const char *advice = "mend it, since a second break would cut chips off";
	int first = pack->first_break, last = pack->last_break;

	if (first < 0 || !pack->chips_responding)
		return;

	if (first != last)
		add(findings, about("break", first, last - 1, "check their cables and power"),
		    "the ring is broken before chip %d and after chip %d", first, last - 1);
	else if (!pack->is_ring)
		add(findings, about("break", first, first, "mend it"),
		    "the chain is broken before chip %d", first);
	else if (!first)
		add(findings, about("break", 0, 0, advice),
		    "the ring is broken between the near bridge and chip 0");
	else if (pack->breaks_at_end)
		add(findings, about("break", first - 1, first - 1, advice),
		    "the ring is broken between chip %d and the far bridge", first - 1);
	else
		add(findings, about("break", first - 1, first, advice),
		    "the ring is broken between chip %d and chip %d", first - 1, first);
}

static void add_whole_pack(struct findings *findings, const struct pack *pack)
{
	add_supervisor(findings, &pack->supervisor);
	for (const struct alarm *alarm = pack->alarms; alarm->attribute; alarm++)
		if (pack->chips_responding)
			add_alarm(findings, alarm);
	add_break(findings, pack);
}

int pack_verdict(const struct pack *pack)
{
	struct findings findings = { };

	add_whole_pack(&findings, pack);
	for (int i = 0; i < findings.count; i++)
		inform("%s: %s: %s", pack->id, findings.list[i].text, findings.list[i].advice);
	findings_clear(&findings);

	if (!pack->chips_responding)
		inform("%s: the chain is silent. Check the cable to chip %d, and its power",
		       pack->id, pack->first_chip);
	else if (pack->chips_responding < pack->num_chips)
		inform("%s: only %d of %d chips answer. 'bmsctl diagnose' names the others",
		       pack->id, pack->chips_responding, pack->num_chips);

	return pack_count_alarms(pack) || pack->chips_responding < pack->num_chips ?
	       STATUS_FAULT : STATUS_OK;
}

int pack_full_verdict(const struct pack *pack)
{
	int status = pack_verdict(pack);
	double faults;

	if (status || pack_read_number(pack, "fault_count", &faults))
		return status ?: STATUS_ERROR;

	if (faults)
		inform("%s: %.0f channel%s at fault. 'bmsctl diagnose' names the cause", pack->id,
		       faults, faults == 1 ? " is" : "s are");
	return faults ? STATUS_FAULT : STATUS_OK;
}

int pack_check(struct pack *pack)
{
	return pack_read_state(pack) ?: pack_full_verdict(pack);
}

static bool is_silent(const struct pack *pack, int chip)
{
	bool any = false;

	for (struct channel *channel = pack->channels; channel->iio; channel++) {
		/* A chip that tells of its heat does answer. */
		if (channel->chip == chip && (!has_word(channel->faults, "no_data") ||
					      has_word(channel->faults, "thermal_shutdown")))
			return false;
		any |= channel->chip == chip;
	}
	return any;
}

/* Returns the last chip of the silent run that starts at @first. */
static int add_silence(struct findings *findings, const struct pack *pack, int first)
{
	const char *advice = "check its cable and its power";
	double bus_errors;
	int last = first;

	while (is_silent(pack, last + 1))
		last++;

	/* The break has said it. */
	if (pack->chips_responding && first == pack->first_break)
		return last;

	if (!pack->chips_responding && !pack_read_number(pack, "bus_errors", &bus_errors) &&
	    bus_errors)
		advice = "the host's controller has failed transfers: see dmesg, then the cable";
	else if (last > first)
		advice = "check the first one's cable and power";

	if (last == first)
		add(findings, about("no_data", first, last, advice), "chip %d does not answer",
		    first);
	else
		add(findings, about("no_data", first, last, advice), "chips %d to %d do not answer",
		    first, last);
	return last;
}

/* @list is like "chip3:C0,C7 chip4:C18". Returns the chip's part, or NULL. */
static const char *open_wires_of(const char *list, int chip)
{
	char name[24];

	snprintf(name, sizeof(name), "chip%d:", chip);
	list = strstr(list, name);
	return list ? list + strlen(name) : NULL;
}

static void add_open_wires(struct findings *findings, const struct pack *pack, const char *wires,
			   int chip)
{
	const char *advice = meaning_of(fault_meanings, "open_wire")->advice;
	int length = strcspn(wires, " ");
	char hidden[48];

	wires_name_hidden(pack, chip, wires, hidden, sizeof(hidden));
	if (memchr(wires, ',', length))
		add(findings, about("open_wire", chip, chip, "check their connector"),
		    "chip %d, wires %.*s are open%s", chip, length, wires, hidden);
	else
		add(findings, about("open_wire", chip, chip, advice), "chip %d, wire %.*s is open",
		    chip, length, wires);
}

static void add_drained(struct findings *findings, const struct drained *drained,
			const char *tripped)
{
	const char *advice = "check the wire and its connector, and those cells with a meter";
	const struct channel *first = drained->first;
	char wires[64], cells[NAMES_SIZE], trip[64] = "";

	if (first == drained->last) {
		snprintf(wires, sizeof(wires), "wire C%d seems", drained->first_wire);
		snprintf(cells, sizeof(cells), "%s reads", first->name);
	} else {
		snprintf(wires, sizeof(wires), "wires C%d to C%d seem", drained->first_wire,
			 drained->last_wire);
		snprintf(cells, sizeof(cells), "%s to %s read", first->name, drained->last->name);
	}
	if (*tripped)
		snprintf(trip, sizeof(trip), ", and the chip's protection has tripped (%s)",
			 tripped);

	add(findings, about("open_wire", first->chip, first->chip, advice),
	    "chip %d, %s open: %s empty and %s %s%s", first->chip, wires, cells,
	    drained->above ? drained->above->name : "the stack",
	    drained->above ? "too high" : "does not", trip);
}

/* The channels of one chip that have one fault */
struct group {
	char names[NAMES_SIZE];		/* like "cell1 to cell18, temp2" */
	const struct channel *first;
	int count;
	struct range values;
};

static bool belongs(const struct channel *channel, int chip, const char *word)
{
	return channel->iio && channel->chip == chip && has_word(channel->faults, word);
}

/* Whether their names differ only in a number, so that "to" can stand for those between */
static bool is_like(const struct channel *one, const struct channel *other)
{
	size_t length = strcspn(one->name, "0123456789");

	return one->name[length] && length == strcspn(other->name, "0123456789") &&
	       !strncmp(one->name, other->name, length);
}

static struct group find_group(const struct pack *pack, int chip, const char *word)
{
	struct group group = { };
	FILE *names = must_have(fmemopen(group.names, sizeof(group.names) - 1, "w"));

	for (const struct channel *channel = pack->channels, *last; channel->iio; channel++) {
		if (is_silent(pack, chip) || !belongs(channel, chip, word))
			continue;

		for (last = channel; belongs(last + 1, chip, word) && is_like(last, last + 1);)
			last++;
		fprintf(names, "%s%s", group.count ? ", " : "", channel->name);
		if (last != channel)
			fprintf(names, "%s%s", last == channel + 1 ? ", " : " to ", last->name);

		group.first = group.first ?: channel;
		group.count += last - channel + 1;
		for (; channel < last; channel++)
			range_add(&group.values, channel);
		range_add(&group.values, last);
	}
	fclose(names);
	return group;
}

static void describe_values(const struct range *values, char *text, size_t size)
{
	const struct channel *min = values->min, *max = values->max;

	if (!min || min->kind != max->kind)
		*text = '\0';
	else if (min->value == max->value)
		snprintf(text, size, " (%.*f %s)", min->decimals, min->value,
			 channel_unit(min, true));
	else
		snprintf(text, size, " (%.*f to %.*f %s)", min->decimals, min->value, max->decimals,
			 max->value, channel_unit(max, true));
}

/* One line for a fault on a chip's channels, and on the same ones of the chips that follow */
static void add_group(struct findings *findings, const struct pack *pack, int first,
		      const char *word)
{
	const struct meaning *meaning = meaning_of(fault_meanings, word);
	struct group group = find_group(pack, first, word), next;
	char chips[48] = "", values[96];
	struct finding finding;
	unsigned int number;
	int last = first;

	for (int i = 0; i < findings->count; i++)
		if (!strcmp(findings->list[i].fault, word) &&
		    findings->list[i].first_chip <= first && findings->list[i].last_chip >= first)
			return;

	for (; first >= 0; last++) {
		next = find_group(pack, last + 1, word);
		if (!next.count || strcmp(next.names, group.names))
			break;
		if (next.values.min) {
			range_add(&group.values, next.values.min);
			range_add(&group.values, next.values.max);
		}
	}

	if (last > first)
		snprintf(chips, sizeof(chips), "chips %d to %d", first, last);
	else if (first >= 0)
		snprintf(chips, sizeof(chips), "chip %d", first);
	if (group.count == 1 && group.first->kind == KIND_CELL &&
	    sscanf(group.first->name, "cell%u", &number) == 1)
		snprintf(group.names, sizeof(group.names), "cell %u", number);
	describe_values(&group.values, values, sizeof(values));

	finding = about(word, first, last, meaning ? meaning->advice : UNKNOWN_ADVICE);
	if (meaning && meaning->of_chip && first >= 0)
		add(findings, finding, "%s%s %s", chips, last > first ? ": each" : "",
		    meaning->text);
	else
		add(findings, finding, "%s%s%s%s %s%s%s", chips, *chips ? ", " : "", group.names,
		    last > first || group.count > 1 ? ": each" : "",
		    meaning ? meaning->text : "reports ", meaning ? "" : word, values);
}

static void add_hot_die(struct findings *findings, const struct channel *die)
{
	add(findings, about("overtemp", die->chip, die->chip,
			    meaning_of(fault_meanings, "thermal_shutdown")->advice),
	    "chip %d is hotter than it is made for (%.0f %s)", die->chip, die->value,
	    channel_unit(die, true));
}

static int add_faults(struct findings *findings, const struct pack *pack)
{
	char open_wires[ATTRIBUTE_SIZE], words[sizeof(pack->channels->faults)], *word;

	if (pack_read_text(pack, "open_wires", open_wires))
		return STATUS_ERROR;

	add_whole_pack(findings, pack);

	/* From -1, for the channels whose label names no chip */
	for (int chip = -1; chip < pack->first_chip + pack->num_chips; chip++) {
		const char *wires = open_wires_of(open_wires, chip);

		if (chip >= 0 && is_silent(pack, chip)) {
			chip = add_silence(findings, pack, chip);
			continue;
		}

		if (wires)
			add_open_wires(findings, pack, wires, chip);
		for (struct channel *channel = pack->channels; channel->iio; channel++) {
			if (channel->chip != chip)
				continue;

			if (channel->kind == KIND_DIE && channel->value > HOTTEST_DIE_C &&
			    !channel->faults[0])
				add_hot_die(findings, channel);
			memcpy(words, channel->faults, sizeof(words));
			for_each_word(word, words)
				if (strcmp(word, "no_data") ||
				    !has_word(channel->faults, "thermal_shutdown"))
					add_group(findings, pack, chip, word);
		}
	}
	return STATUS_OK;
}

int findings_collect(struct findings *findings, const struct pack *pack)
{
	size_t size = (pack->num_channels + 1) * sizeof(*pack->channels);
	struct pack rest = *pack;
	char tripped[16];
	int status;

	/* A copy, since the tables still show each channel's own faults */
	rest.channels = memcpy(must_have(malloc(size)), pack->channels, size);
	wires_remove_effects(&rest, pack, tripped, sizeof(tripped));

	findings_clear(findings);
	for (struct drained drained = { }; wires_next_drained(pack, &drained);)
		add_drained(findings, &drained, tripped);
	status = add_faults(findings, &rest);
	free(rest.channels);
	return status;
}
