// SPDX-License-Identifier: GPL-2.0-only
/*
 * What each input was at any recent time. The inputs ride on a triangle wave,
 * so a value tells when it was sampled, and each has a level of its own.
 */

#include "soak.h"

#define WAVE_MS		1999
#define KEPT_STEPS	16
#define BEYOND_ANY_MC	1000000
/* A step of the level may show in a conversion that had already begun. */
#define SLOTS_MS	2.5

/* Newest first */
struct history {
	struct {
		double level;
		double since;
	} steps[KEPT_STEPS];
	double wave;
	double error;
};

static struct history *histories;	/* of pack->channels */

static struct history *history_of(const struct channel *channel)
{
	return &histories[channel - pack->channels];
}

static void spread_levels(const char *kind, double lowest, double range)
{
	struct channel *channels[STREAM_MAX_CHANNELS];
	int count = 0, i;

	for (i = 0; i < pack->num_channels; i++) {
		int other;

		if (!is_kind(&pack->channels[i], kind))
			continue;

		other = pick(count + 1);
		channels[count] = other < count ? channels[other] : NULL;
		channels[other] = &pack->channels[i];
		count++;
	}

	for (i = 0; i < count; i++)
		channel_set_truth(channels[i], lowest + floor(range * i / count));
}

void inputs_init(void)
{
	struct channel *channel;

	CHECK_IN(pack->num_channels, 1, STREAM_MAX_CHANNELS);
	spread_levels("cell", 2900, 800);
	spread_levels("temp", -15000, 48000);

	histories = calloc(pack->num_channels, sizeof(*histories));
	for (channel = pack->channels; channel < pack->channels + pack->num_channels; channel++) {
		struct history *history = history_of(channel);

		history->wave = is_kind(channel, "cell") ? WAVE_MV :
				is_kind(channel, "temp") ? WAVE_MC :
				is_kind(channel, "sum") ? WAVE_MV * pack->cells : 0;
		history->steps[0].level = NAN;
		if (!history->wave && !is_kind(channel, "die"))
			continue;

		history->steps[0].level = channel_truth(channel);
		history->error = channel_tolerance(channel);
	}

	sim_set("motion_period_us", WAVE_MS * 1000);
	sim_set("motion_uv", WAVE_MV * 1000);
	sim_set("motion_mdegc", WAVE_MC);
	/* What was measured before the inputs moved must be gone. */
	pause_ms(1000);
}

/* The bottom of its wave; NAN if the emulator does not tell */
double input_level(const struct channel *channel)
{
	return history_of(channel)->steps[0].level;
}

double input_wave(const struct channel *channel)
{
	return history_of(channel)->wave;
}

static void add_step(const struct channel *channel, double change)
{
	struct history *history = history_of(channel);

	memmove(&history->steps[1], history->steps, (KEPT_STEPS - 1) * sizeof(*history->steps));
	history->steps[0].level += change;
	history->steps[0].since = now_ms();
}

void set_input_level(struct channel *channel, double level)
{
	double change = level - input_level(channel);

	note("%s goes to %.0f", channel->label, level);
	channel_set_truth(channel, level);
	add_step(channel, change);
	if (is_kind(channel, "cell"))
		add_step(pack_find(channel->chip, "sum", 0), change);
	note_level(channel);
}

/* A conversion that is running as its thermistor breaks, or is mended, may give any value. */
void set_thermistor_fault(const struct channel *channel, const char *fault)
{
	note("%s is %s", channel->label, fault);
	file_write(chip_file(channel->chip, text_of("temp%d_fault", channel->number)), fault);
	add_step(channel, BEYOND_ANY_MC);
	add_step(channel, -2 * BEYOND_ANY_MC);
	add_step(channel, BEYOND_ANY_MC);
	note_thermistor(channel, strcmp(fault, "ok"));
}

/* From 0 to 1 */
static double wave(double ms)
{
	double phase = fmod(ms, WAVE_MS) / WAVE_MS;

	return 2 * fmin(phase, 1 - phase);
}

static bool passes_phase(double from, double until, double phase)
{
	return floor(from / WAVE_MS - phase) != floor(until / WAVE_MS - phase);
}

/* The input must have had this value at some moment between the two times. */
void check_sample(struct promise *promise, struct channel *channel, double value, double from,
		  double until)
{
	const struct history *history = history_of(channel);
	double low = passes_phase(from, until, 0) ? 0 : fmin(wave(from), wave(until));
	double high = passes_phase(from, until, 0.5) ? 1 : fmax(wave(from), wave(until));
	double lowest = INFINITY, highest = -INFINITY;
	int i;

	/* A conversion during a step gives something in between. */
	for (i = 0; i < KEPT_STEPS; i++) {
		if (history->steps[i].since > until + SLOTS_MS)
			continue;

		lowest = fmin(lowest, history->steps[i].level);
		highest = fmax(highest, history->steps[i].level);
		if (history->steps[i].since < from)
			break;
	}
	low = lowest + low * history->wave;
	high = highest + high * history->wave;

	judge(promise, value >= low - history->error && value <= high + history->error,
	      "%s gives %.2f, but was %.2f to %.2f from %.3f to %.3f ms", channel->label, value,
	      low, high, from, until);
	tally.samples++;
}
