// SPDX-License-Identifier: GPL-2.0-only
/* The limits that the manual and the device tree set for the board under test */

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>

#include "soak.h"

#define RECOVERY_MS	100
#define EVENT_SCAN_MS	50
/* Between a look at the clock and the command to convert, besides a wake-up for each chip */
#define FIRST_TRANSFERS	8
/* A BQ769x2 goes on converting until its last cell has been read. */
#define BQ_TRANSFERS	71
#define BQ76942_CELLS	10
#define START_TRANSFERS	500
/* A ring that loses an address, is silent or fails scan after scan is reset through SHDN. */
#define RING_FAULTS	(BIT(CHIP_RESET) | BIT(CABLE_CUT) | BIT(STUCK_MISO) | \
			 BIT(LOST_COMMANDS) | BIT(BUS_ERRORS))

static const struct timing timings[] = {
	/* prefix	Hz	early	late	spread	temp_late, temp_age, wake, restarted_by */
	{ "ltc68",	50,	0.01,	0.9,	15,	15,	0,	0,	0 },
	{ "adbms1818",	50,	0.01,	0.9,	15,	15,	0,	0,	0 },
	{ "ad",		50,	0.8,	0.8,	0.8,	10,	45,	100,	0 },
	{ "max1785",	40,	0.1,	1,	1,	1,	0,	600,	RING_FAULTS },
	{ "bq769",	14,	2,	72,	72,	72,	440,	1600,	BIT(CHIP_RESET) },
};

/* What a host adds to a transfer, and for how many chips on an ideal host each chip counts */
static const struct host {
	const char *name;
	double transfer_ms;
	double weight;
} hosts[] = {
	{ "ideal", 0, 1 },
	{ "pi", 0.028, 1 },
	{ "slow", 0.12, 2 },
	{ "usb", 2, 48 },
};

struct board board;

static const struct timing *find_timing(const char *name)
{
	const struct timing *timing;

	for (timing = timings; timing < timings + ARRAY_SIZE(timings); timing++)
		if (!strncmp(name, timing->prefix, strlen(timing->prefix)))
			return timing;

	FAIL("the table of timings has no %s", name);
}

static const struct host *find_host(void)
{
	const char *name = file_try_read("/sys/firmware/devicetree/base/bms-sim,host") ?: "ideal";
	const struct host *host;

	for (host = hosts; host < hosts + ARRAY_SIZE(hosts); host++)
		if (!strcmp(name, host->name))
			return host;

	FAIL("the table of hosts has no %s", name);
}

/* Of the monitor's node: @absent if there is none, and 1 if it has no value */
static double property(const char *name, double absent)
{
	FILE *file = fopen(text_of("%s/of_node/%s", pack->bus_path, name), "r");
	uint32_t cell;

	if (!file)
		return absent;
	if (!fread(&cell, sizeof(cell), 1, file))
		cell = htonl(1);
	fclose(file);

	return (int32_t)ntohl(cell);
}

void board_init(void)
{
	const struct host *host = find_host();
	double slowness = fmax(host->weight * pack->chips / USUAL_CHIPS, 1);
	/* Of a board whose multiplexers take a large part of 100 ms, or more, to go round */
	double round_ms = atof(getenv("MUX_ROUND_MS") ?: "0");
	double held_up_ms;
	static struct timing timing;
	int i;

	timing = *find_timing(file_read(device_file("name")));
	board.timing = &timing;
	board.has_far_bridge = file_try_read(sim_file("cut"));
	board.is_ring = timing.restarted_by == RING_FAULTS;
	board.is_bq769x2 = !strcmp(pack->family->prefix, "bq");
	board.loop_ms = pack->family->loop_ms * (pack->cells == BQ76942_CELLS ? 2.0 / 3 : 1);
	/* One BQ769x2 takes as many transfers as a chain. */
	if (board.is_bq769x2 && host->weight > 1)
		slowness = fmax(slowness, 2);
	board.period_ms = 1000 / timing.rate_hz * slowness;
	board.fresh_ms = fmax(FRESH_MS, host->weight > 2 ? board.period_ms : round_ms);
	board.recovery_ms = RECOVERY_MS * slowness + round_ms;
	board.restart_ms = pack->family->recovery_ms + board.recovery_ms - RECOVERY_MS +
			   START_TRANSFERS * host->transfer_ms;
	board.event_ms = EVENT_PERIOD_MS + EVENT_SCAN_MS * (host->weight > 1 ? slowness : 1);

	/* No driver can know when its message was on the wire. The manual bounds the error. */
	held_up_ms = fmin((board.is_bq769x2 ? BQ_TRANSFERS : pack->chips + FIRST_TRANSFERS) *
			  host->transfer_ms, fmax(STALL_MS, pack->family->loop_ms));
	/* On SPI a damaged frame is repeated only after a wait, which is a short stall. */
	if (board.is_bq769x2 && strstr(pack->bus_path, "/spi/"))
		held_up_ms = fmax(held_up_ms, STALL_MS);
	timing.late += held_up_ms;
	timing.spread = timing.spread * slowness + held_up_ms;
	timing.temp_late = timing.temp_late * slowness + held_up_ms;
	/* A triggered scan goes on with the steps that are due. */
	if (round_ms)
		timing.temp_late += board.period_ms;

	while (property(text_of("multiplexer-%d/i2c-address", board.muxes), 0))
		board.muxes++;
	for (i = 0; file_try_read(chip_file(0, "mux0_state")) && i < pack->num_channels; i++)
		board.mux_steps += !pack->channels[i].chip && is_kind(&pack->channels[i], "temp");

	board.floor_mv = property("balance-floor-microvolt",
				  fmax(property("cell-min-microvolt", 0), 2500000)) / 1000;
	board.max_die_mc = property("balance-max-die-millicelsius", 100000);
	board.max_thermistor_mc = property("temperature-max-millicelsius", INFINITY);
	board.has_timer = property("adi,discharge-timer", 0);

	board.is_supervised = file_try_read(sim_file("ok_line"));
	board.min_thermistor_mc = property("temperature-min-millicelsius", -INFINITY);
	board.min_cell_mv = property("cell-min-microvolt", -INFINITY) / 1000;
	board.max_cell_mv = property("cell-max-microvolt", INFINITY) / 1000;
}

/* A chip that converts in a loop of its own has all but the cells only now and then. */
double age_when_read(const struct channel *channel)
{
	return board.is_bq769x2 && !is_kind(channel, "cell") ? pack->family->age_ms : 0;
}

struct channel *pick_channel(int chip, const char *kind)
{
	struct channel *channel, *chosen = NULL;
	int count = 0;

	for (channel = pack->channels; channel < pack->channels + pack->num_channels; channel++)
		if (channel->chip == chip && is_kind(channel, kind) && !pick(++count))
			chosen = channel;
	if (!chosen)
		FAIL("chip %d has no %s", chip, kind);

	return chosen;
}

/* No stream, event or rule keeps it fresh. A BQ769x2's self-test may take its sum away. */
struct channel *pick_unwatched_channel(void)
{
	return pick_channel(pick(pack->chips), board.is_bq769x2 ? "die" : "sum");
}
