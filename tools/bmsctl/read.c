// SPDX-License-Identifier: GPL-2.0-only
/* bmsctl read */

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "commands.h"
#include "findings.h"

static const struct summary {
	enum kind kind;
	const char *key;
	const char *title;
} summaries[] = {
	{ KIND_CELL, "cell", "Cells" },
	{ KIND_THERMISTOR, "temp", "Thermistors" },
	{ }
};

static const char *or_ok(const char *faults)
{
	return *faults ? faults : "ok";
}

void put_value(const struct channel *like, double value, int width, const char *none)
{
	if (isnan(value))
		printf("%*s", width, none);
	else
		printf("%*.*f", width, like->decimals, value);
}

static void put_table_summary(const struct pack *pack, const struct summary *summary)
{
	struct range range = pack_range(pack, summary->kind);
	const struct channel *min = range.min, *max = range.max;
	const char *unit;

	if (!min)
		return;

	unit = channel_unit(min, true);
	printf("\n%s", summary->title);
	if (range.missing)
		printf(", apart from %d without a value", range.missing);
	printf("\n  minimum %10.*f %s  %s\n", min->decimals, min->value, unit, min->label);
	printf("  maximum %10.*f %s  %s\n", max->decimals, max->value, unit, max->label);
	printf("  spread  %10.*f %s\n", min->decimals, range.spread, unit);
	if (summary->kind == KIND_CELL && !range.missing)
		printf("  total   %10.*f %s\n", min->decimals, range.sum, unit);
}

static void put_table(const struct pack *pack)
{
	int width = pack_label_width(pack);

	printf("%-*s %10s     STATE\n", width, "CHANNEL", "VALUE");
	for (struct channel *channel = pack->channels; channel->iio; channel++) {
		if (!channel->selected)
			continue;

		put_padded(channel->label, width + 1);
		put_value(channel, channel->value, 10, "-");
		putchar(' ');
		put_padded(channel_unit(channel, true), 4);
		printf("%s%s\n", or_ok(channel->faults),
		       channel->balancing ? ", balancing" : "");
	}

	for (const struct summary *summary = summaries; summary->key; summary++)
		put_table_summary(pack, summary);

	if (pack->alarms->attribute || !isnan(pack->charge_ah))
		putchar('\n');
	if (!isnan(pack->charge_ah))
		printf("charge: %.6f Ah\n", pack->charge_ah);
	for (const struct alarm *alarm = pack->alarms; alarm->attribute; alarm++)
		printf("%s: %s\n", alarm->attribute, or_ok(alarm->faults));
	if (pack->fets[0])
		printf("fet_status: %s\n", pack->fets);
	if (pack->supervisor.name[0])
		printf("\n%s: %s\n", pack->supervisor.name, supervisor_summary(&pack->supervisor));
}

static void put_csv_summary(const char *key, const char *what, const struct channel *like,
			    double value)
{
	printf("%s_%s,%.*f,%s,,\n", key, what, like->decimals, value, channel_unit(like, false));
}

static void put_csv_supervisor(const struct supervisor *supervisor)
{
	printf("supervisor,,,%s,\ntrip,,,", supervisor->state);
	put_csv(or_ok(supervisor->trip), stdout);
	puts(",");
	if (!isnan(supervisor->percent))
		printf("capacity,%.0f,%%,,\n", supervisor->percent);
	if (!isnan(supervisor->charge_ah))
		printf("charge_now,%.6f,Ah,,\n", supervisor->charge_ah);
	if (!isnan(supervisor->full_ah))
		printf("charge_full,%.6f,Ah,,\n", supervisor->full_ah);
}

static void put_csv_rows(const struct pack *pack)
{
	puts("label,value,unit,fault,balancing");
	for (struct channel *channel = pack->channels; channel->iio; channel++) {
		if (!channel->selected)
			continue;

		put_csv(channel->label, stdout);
		putchar(',');
		put_value(channel, channel->value, 0, "");
		printf(",%s,", channel_unit(channel, false));
		put_csv(or_ok(channel->faults), stdout);
		printf(",%s\n", channel->kind != KIND_CELL ? "" : channel->balancing ? "1" : "0");
	}

	for (const struct summary *summary = summaries; summary->key; summary++) {
		struct range range = pack_range(pack, summary->kind);

		if (!range.min)
			continue;

		put_csv_summary(summary->key, "min", range.min, range.min->value);
		put_csv_summary(summary->key, "max", range.max, range.max->value);
		put_csv_summary(summary->key, "spread", range.min, range.spread);
	}

	if (!isnan(pack->charge_ah))
		printf("charge,%.6f,Ah,,\n", pack->charge_ah);
	for (const struct alarm *alarm = pack->alarms; alarm->attribute; alarm++) {
		printf("%s,,,", alarm->attribute);
		put_csv(or_ok(alarm->faults), stdout);
		puts(",");
	}
	if (pack->supervisor.name[0])
		put_csv_supervisor(&pack->supervisor);
}

static void put_json_words(const char *words)
{
	char *copy = must_have(strdup(words)), *word;
	const char *comma = "";

	putchar('[');
	for_each_word(word, copy) {
		fputs(comma, stdout);
		put_json(word, stdout);
		comma = ", ";
	}
	putchar(']');
	free(copy);
}

static void put_json_channel(const struct channel *channel)
{
	printf("  {\"label\": ");
	put_json(channel->label, stdout);
	printf(", \"value\": ");
	put_value(channel, channel->value, 0, "null");
	printf(", \"unit\": \"%s\", \"faults\": ", channel_unit(channel, false));
	put_json_words(channel->faults);
	if (channel->kind == KIND_CELL)
		printf(", \"balancing\": %s", channel->balancing ? "true" : "false");
	putchar('}');
}

static void put_json_extreme(const char *key, const struct channel *channel)
{
	printf("\"%s\": %.*f, \"%s_label\": ", key, channel->decimals, channel->value, key);
	put_json(channel->label, stdout);
	printf(", ");
}

static void put_json_object(const struct pack *pack)
{
	const char *comma = "";

	putchar('{');
	put_json_identity(pack);
	for (const struct summary *summary = summaries; summary->key; summary++) {
		struct range range = pack_range(pack, summary->kind);

		printf(",\n \"%s\": ", summary->key);
		if (!range.min) {
			printf("null");
			continue;
		}

		putchar('{');
		put_json_extreme("min", range.min);
		put_json_extreme("max", range.max);
		printf("\"spread\": %.*f, \"missing\": %d}", range.min->decimals, range.spread,
		       range.missing);
	}

	if (!isnan(pack->charge_ah))
		printf(",\n \"charge_ah\": %.6f", pack->charge_ah);
	for (const struct alarm *alarm = pack->alarms; alarm->attribute; alarm++) {
		printf(",\n \"%s\": ", alarm->attribute);
		put_json_words(alarm->faults);
	}
	if (pack->fets[0]) {
		printf(",\n \"fet_status\": ");
		put_json_words(strcmp(pack->fets, "off") ? pack->fets : "");
	}
	if (pack->supervisor.name[0]) {
		printf(",\n ");
		put_json_supervisor(&pack->supervisor);
	}

	printf(",\n \"channels\": [");
	for (struct channel *channel = pack->channels; channel->iio; channel++) {
		if (!channel->selected)
			continue;

		puts(comma);
		put_json_channel(channel);
		comma = ",";
	}
	puts("\n]}");
}

int command_read(struct pack *pack, const struct options *options)
{
	int status;

	if (pack_select(pack, options->words, false) || pack_measure(pack))
		return STATUS_ERROR;

	if (options->format == FORMAT_JSON)
		put_json_object(pack);
	else if (options->format == FORMAT_CSV)
		put_csv_rows(pack);
	else
		put_table(pack);

	status = pack_verdict(pack);
	for (struct channel *channel = pack->channels; channel->iio; channel++)
		status = worse(status, !!channel->faults[0]);
	return status;
}
