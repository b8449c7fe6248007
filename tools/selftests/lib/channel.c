// SPDX-License-Identifier: GPL-2.0-only
/* Channels against the emulator's truth */

#include <stdio.h>
#include <stdlib.h>

#include "pack.h"

#define THERMISTOR_TOLERANCE_MC	100

void channel_describe(struct channel *channel)
{
	const char *offset;

	if (channel->described)
		return;

	offset = file_try_read(channel_file(channel, "offset"));
	channel->offset = offset ? atof(offset) : 0;
	channel->scale = file_number(channel_file(channel, "scale"));
	channel->described = true;
}

double channel_from_code(struct channel *channel, double code)
{
	channel_describe(channel);

	return (code + channel->offset) * channel->scale;
}

long channel_to_code(struct channel *channel, double value)
{
	channel_describe(channel);

	return lround(value / channel->scale - channel->offset);
}

double channel_read(struct channel *channel)
{
	const char *raw = file_try_read(channel_file(channel, "raw"));

	if (!raw)
		FAIL("%s has no value: %s", channel->label, channel_fault(channel));

	return channel_from_code(channel, atof(raw));
}

const char *channel_fault(const struct channel *channel)
{
	return file_read(channel_file(channel, "fault"));
}

static bool is_kind(const struct channel *channel, const char *kind)
{
	return !strcmp(channel->kind, kind);
}

static bool is_temperature(const struct channel *channel)
{
	return !strncmp(channel->id, "temp", 4);
}

static const char *truth_file(const struct channel *channel)
{
	const char *kind = is_kind(channel, "mux") ? "voltage" : channel->kind;

	if (is_kind(channel, "die"))
		return chip_file(channel->chip, "die_mdegc");
	if (is_kind(channel, "current"))
		return chip_file(channel->chip, "current_ua");

	return chip_file(channel->chip, text_of("%s%d_%s", kind, channel->number,
						is_temperature(channel) ? "mdegc" : "uv"));
}

double channel_truth(const struct channel *channel)
{
	double sum = 0;
	int cell;

	if (!is_kind(channel, "sum"))
		return file_number(truth_file(channel)) / (is_temperature(channel) ? 1 : 1000);

	for (cell = 1; cell <= pack->cells; cell++)
		sum += file_number(chip_file(channel->chip, text_of("cell%d_uv", cell)));

	return sum / 1000;
}

void channel_set_truth(const struct channel *channel, double value)
{
	file_change(truth_file(channel),
		    text_of("%.0f", value * (is_temperature(channel) ? 1 : 1000)), NULL);
}

double channel_tolerance(struct channel *channel)
{
	channel_describe(channel);
	if (is_temperature(channel))
		return is_kind(channel, "die") ? pack->family->die_tolerance_mc :
						 THERMISTOR_TOLERANCE_MC;
	if (is_kind(channel, "sum") && pack->family->sum_tolerance_mv)
		return pack->family->sum_tolerance_mv;

	return 1.01 * channel->scale;
}

void check_reads_true(struct channel *channel)
{
	check_near(__FILE__, __LINE__, channel->label, channel_read(channel),
		   channel_truth(channel), channel_tolerance(channel));
}

void check_has_no_value(const struct channel *channel, const char *fault)
{
	const char *raw = file_try_read(channel_file(channel, "raw"));

	if (raw || errno != EIO)
		FAIL("%s gives %s, not EIO", channel->label, raw ?: strerror(errno));
	check_text(__FILE__, __LINE__, channel->label, channel_fault(channel), fault);
}

void check_pack_reads_true(void)
{
	static const char *const kinds[] = { "cell", "temp", "die", "sum", "mux" };
	int i, kind;

	CHECK(pack->num_channels);
	for (i = 0; i < pack->num_channels; i++)
		for (kind = 0; kind < ARRAY_SIZE(kinds); kind++)
			if (is_kind(&pack->channels[i], kinds[kind]))
				check_reads_true(&pack->channels[i]);
}

/* The input falls by a tenth while the host is held up after its next message. */
void check_stalled_read_is_new(struct channel *channel)
{
	double before = channel_truth(channel);

	check_reads_true(channel);
	pause_ms(2 * STALE_MS + pack->family->age_ms);
	channel_set_truth(channel, before);
	sim_set("late_us", 1500000);
	file_write_after(100, truth_file(channel),
			 text_of("%.0f", 0.9 * before * (is_temperature(channel) ? 1 : 1000)));
	CHECK_NEAR(channel_read(channel), 0.9 * before, channel_tolerance(channel));
	file_await_write();
}

void let_switches_follow(void)
{
	if (pack->family->switch_delay_ms)
		pause_ms(pack->family->switch_delay_ms);
}

long closed_switches(int chip)
{
	long closed = 0;
	int look;

	let_switches_follow();
	for (look = 0; look < 4; look++) {
		pause_ms(look ? 11 : 0);
		closed |= strtol(file_read(chip_file(chip, "switches")), NULL, 16);
	}

	return closed;
}

/* Returns the errno of the request, negated, or 0. */
int balance(const struct channel *cell, int seconds)
{
	file_change(channel_file(cell, "balance_switch_timer"), text_of("%d", seconds), "60");

	return file_try_write(channel_file(cell, "balance_switch_en"), "1");
}

void switch_history(const struct channel *cell, double *closed_ms, double *opened_at_ms)
{
	const char *line = file_read(chip_file(cell->chip, "switch_times"));
	int number;

	for (number = 1; number < cell->number; number++)
		line = strchr(line, '\n') + 1;
	if (sscanf(line, "%d %lf %lf", &number, closed_ms, opened_at_ms) != 3)
		FAIL("cannot read switch_times");
	*closed_ms /= 1e6;
	*opened_at_ms /= 1e6;
}

/* In ms, once a true reading of @cell has woken the chain */
double time_diagnosis(struct channel *cell, const char *test)
{
	double begun;

	check_reads_true(cell);
	begun = now_ms();
	file_write(device_file("diagnose"), test);

	return now_ms() - begun;
}
