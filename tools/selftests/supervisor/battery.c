// SPDX-License-Identifier: GPL-2.0-only
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "battery.h"

#define LOOK_MS		25
/* A trip that is late is still awaited, so that the failure says how late. */
#define PATIENCE_MS	3000

struct stream background;

static const char *battery;
static char driver[PATH_MAX];
static int wired_pack;
static bool has_lines;

static struct {
	double time;
	double edges;
} cause;

void battery_use(const char *name)
{
	battery = name;
	wired_pack = pack->number;
	has_lines = file_try_read(sim_file("ok_line"));
}

const char *battery_file(const char *name)
{
	return text_of("/sys/class/power_supply/%s/%s", battery, name);
}

double battery_number(const char *name)
{
	return file_number(battery_file(name));
}

const char *trip_cause(void)
{
	return file_read(battery_file("trip"));
}

void battery_unbind(void)
{
	CHECK(realpath(text_of("/sys/bus/platform/devices/%s/driver", battery), driver));
	file_write(text_of("%s/unbind", driver), battery);
}

int battery_bind(void)
{
	return file_try_write(text_of("%s/bind", driver), battery);
}

double line_number(const char *name)
{
	return file_number(text_of("/sys/kernel/debug/bms-sim/%d/%s", wired_pack, name));
}

double line_time(const char *name)
{
	return line_number(name) / 1e6;
}

void wait_ms(double ms)
{
	double end = now_ms() + ms;

	while (background.count && end - now_ms() > LOOK_MS) {
		pause_ms(LOOK_MS);
		stream_drain(&background);
	}
	pause_ms(fmax(end - now_ms(), 0));
}

double next_phase(void)
{
	static int count;

	return fmod(++count * (sqrt(5) - 1) / 2, 1);
}

void begin_cause(void)
{
	if (!line_number("ok_line"))
		FAIL("the line is low without a cause: %s", trip_cause());

	cause.edges = line_number("ok_edges");
	cause.time = now_ms();
}

double check_falls_within(double ms)
{
	double reaction_ms;

	while (line_number("ok_edges") == cause.edges) {
		if (now_ms() > cause.time + ms + PATIENCE_MS)
			FAIL("the line is still high after %.0f ms", now_ms() - cause.time);
		wait_ms(4 * LOOK_MS);
	}

	CHECK_EQ(line_number("ok_edges") - cause.edges, 1);
	reaction_ms = line_time("ok_fell_ns") - cause.time;
	CHECK_IN(reaction_ms, 0, ms + pack->late_ms);

	return reaction_ms;
}

void check_stays_high(double ms)
{
	wait_ms(ms);
	if (line_number("ok_edges") != cause.edges)
		FAIL("the line fell after %.0f ms: %s", line_time("ok_fell_ns") - cause.time,
		     trip_cause());
}

void check_stays_low(double ms)
{
	double edges = line_number("ok_edges");

	wait_ms(ms);
	CHECK_EQ(line_number("ok_line"), 0);
	CHECK_EQ(line_number("ok_edges") - edges, 0);
}

void check_rises_within(double ms)
{
	double end = now_ms() + ms;

	while (!line_number("ok_line")) {
		if (now_ms() > end)
			FAIL("the line is still low after %.0f ms; trip: %s", ms,
			     file_try_read(battery_file("trip")) ?: strerror(errno));
		wait_ms(2 * LOOK_MS);
	}
}

void check_trip(const struct channel *channel, const char *fault)
{
	CHECK_TEXT(trip_cause(), text_of("%s %s", channel->label, fault));
}

void check_trip_fault(const char *fault)
{
	const char *cause = trip_cause();

	CHECK_TEXT(strrchr(cause, ' ') ?: cause, text_of(" %s", fault));
}

void clear_trip(void)
{
	double end = now_ms() + OPEN_WIRE_MS + START_MS;

	while (file_try_write(battery_file("trip_clear"), "1")) {
		if (now_ms() > end)
			FAIL("the trip cannot be cleared: %s", trip_cause());
		wait_ms(4 * LOOK_MS);
	}
	check_rises_within(START_MS);
}

void battery_finish_case(void)
{
	background.count = 0;
	pack_finish_case();
	if (access(battery_file(""), F_OK) && driver[0])
		CHECK_EQ(battery_bind(), 0);
	if (has_lines && !line_number("ok_line"))
		clear_trip();
}

bool has_current(void)
{
	return pack_find(0, "current", 0);
}

void set_current(double ma)
{
	sim_set("current_ua", 1000 * ma);
}

/* On the chip farthest from the host */
struct channel *last_channel(const char *kind)
{
	struct channel *channel, *last = NULL;

	for (channel = pack->channels; channel < pack->channels + pack->num_channels; channel++)
		if (!strcmp(channel->kind, kind))
			last = channel;
	CHECK(last);

	return last;
}
