// SPDX-License-Identifier: GPL-2.0-only
/* bmsctl log */

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "commands.h"
#include "findings.h"
#include "stop.h"
#include "stream.h"
#include "thresholds.h"

#define LOSS_CHECK_S	2
/* More crossings than this in a second are only counted. */
#define MOST_TOLD	10
#define NANO		1000000000

/* A channel's limits, and on which side of them it was last: -1, 0 or 1 */
struct guard {
	struct limits limits;
	int side;
};

struct log {
	struct pack *pack;
	struct stream stream;
	const char *path;
	int fd;
	bool reader_left;

	/* The lines not yet written */
	FILE *pending;
	char *text;
	size_t length;

	unsigned long long lines;
	unsigned long long empty_samples;
	double dropped_before;
	double lost;
	struct guard *guards;
	bool saw_fault;
	double told_at;		/* of a crossing */
	int told;		/* since then */
	unsigned long long untold;
};

static int open_output(struct log *log, const char *path)
{
	struct stat status;

	log->path = path ?: "the output";
	log->fd = path ? open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666) : STDOUT_FILENO;
	if (log->fd < 0)
		return fail("cannot create %s: %s", path, strerror(errno));
	if (path && !fstat(log->fd, &status) && S_ISREG(status.st_mode) && status.st_size)
		return fail("%s exists. Remove it, or choose another name", path);
	return STATUS_OK;
}

/* Take back the part of a line that a failed write has left. */
static void cut_off(const struct log *log, size_t bytes)
{
	off_t end = lseek(log->fd, 0, SEEK_CUR) - bytes;

	if (bytes && (ftruncate(log->fd, end) || lseek(log->fd, end, SEEK_SET) < 0))
		inform("the last line is incomplete");
}

static int write_pending(struct log *log)
{
	size_t written = 0, whole = 0;
	int error = 0;

	if (fflush(log->pending))
		return fail("out of memory");

	/* A reader that is stuck gets until the second Ctrl-C. */
	while (written < log->length && !error) {
		ssize_t ret = write(log->fd, log->text + written, log->length - written);

		if (ret > 0)
			written += ret;
		else if (errno != EINTR || stop_requests() > 1)
			error = errno;
	}

	for (size_t i = 0; i < written; i++) {
		if (log->text[i] == '\n') {
			whole = i + 1;
			log->lines++;
		}
	}
	rewind(log->pending);

	log->reader_left = error == EPIPE;
	if (!error || log->reader_left)
		return STATUS_OK;
	cut_off(log, written - whole);
	return fail("cannot write %s: %s", log->path, strerror(error));
}

static void add_heading(struct log *log)
{
	fputs("time", log->pending);
	for (struct channel *channel = log->pack->channels; channel->iio; channel++) {
		if (channel->selected) {
			fputc(',', log->pending);
			put_csv(channel->label, log->pending);
		}
	}
	fputc('\n', log->pending);
}

static void note_side(struct log *log, const struct channel *channel, int side)
{
	static const char *const texts[] = {
		"is under its limit", "is back within its limits", "is over its limit"
	};
	struct guard *guard = &log->guards[channel - log->pack->channels];

	if (isnan(channel->value) || side == guard->side)
		return;

	guard->side = side;
	log->saw_fault = true;
	if (now() >= log->told_at + 1) {
		log->told_at = now();
		log->told = 0;
	}
	if (log->told++ < MOST_TOLD)
		inform("%s %s: %.*f %s", channel->label, texts[side + 1], channel->decimals,
		       channel->value, channel_unit(channel, true));
	else
		log->untold++;
}

static void add_scan(struct log *log, long long time)
{
	fprintf(log->pending, "%lld.%06lld", time / NANO, time % NANO / 1000);
	for (struct channel *channel = log->pack->channels; channel->iio; channel++) {
		const struct limits *limits = &log->guards[channel - log->pack->channels].limits;

		if (!channel->selected)
			continue;

		if (!log->pack->remote)
			note_side(log, channel,
				  (channel->value > limits->max) - (channel->value < limits->min));
		fputc(',', log->pending);
		if (!isnan(channel->value))
			fprintf(log->pending, "%.*f", channel->decimals, channel->value);
		else if (!log->empty_samples++)
			inform("%s has no value. 'bmsctl diagnose' says why", channel->label);
	}
	fputc('\n', log->pending);
}

/* This also finds out that the device has gone, which a wait for its buffer does not. */
static int watch_losses(struct log *log)
{
	double dropped;

	if (pack_read_number(log->pack, "scans_dropped", &dropped))
		return STATUS_ERROR;
	if (!log->lost && dropped != log->dropped_before)
		inform("scans are being lost. Try a lower --rate or fewer channels");
	log->lost = dropped - log->dropped_before;
	return STATUS_OK;
}

/* iiod serves neither limits nor marks, so there the driver is asked for its faults. */
static int ask_for_faults(struct log *log)
{
	struct pack *pack = log->pack;
	double faults;

	if (pack_read_number(pack, "fault_count", &faults))
		return STATUS_ERROR;

	for (struct channel *channel = pack->channels; channel->iio; channel++) {
		if (!channel->selected || (!faults && !channel->faults[0]))
			continue;
		if (channel_measure(pack, channel, faults))
			return STATUS_ERROR;

		note_side(log, channel, !!strstr(channel->faults, "over") -
					!!strstr(channel->faults, "under"));
		log->saw_fault |= isnan(channel->value);
	}
	return STATUS_OK;
}

static void load_limits(struct log *log)
{
	struct pack *pack = log->pack;

	log->guards = must_have(calloc(pack->num_channels, sizeof(*log->guards)));
	for (int i = 0; i < pack->num_channels; i++)
		if (pack->channels[i].selected)
			log->guards[i].limits = channel_limits(pack, &pack->channels[i]);
}

static int record(struct log *log, const struct options *options)
{
	double left = options->count ?: INFINITY, checked = now();
	long long first = 0;
	int scans;

	if (!log->stream.buffer && !log->stream.polls) {
		fail("none of these channels has a value. 'bmsctl diagnose' says why");
		return STATUS_FAULT;
	}

	add_heading(log);
	if (write_pending(log))
		return STATUS_ERROR;
	if (options->seconds)
		stop_after(options->seconds);

	while (left && !log->stream.ended && !log->reader_left && stop_requests() < 2) {
		if (stream_refill(&log->stream, &scans))
			return STATUS_ERROR;
		for (int scan = 0; scan < scans && left; scan++, left--) {
			long long time = stream_take(&log->stream, scan);

			/* A slow reader has let the kernel collect scans beyond the end. */
			first = first ?: time;
			if (stop_requests() && options->seconds &&
			    time - first > options->seconds * NANO) {
				left = 0;
				break;
			}
			add_scan(log, time);
		}
		if (write_pending(log))
			return STATUS_ERROR;

		if (log->stream.timed_out || now() > checked + LOSS_CHECK_S) {
			checked = now();
			if (watch_losses(log) ||
			    (log->pack->remote && !stop_requests() &&
			     (ask_for_faults(log) || stream_follow_values(&log->stream))))
				return STATUS_ERROR;
		}
	}
	return STATUS_OK;
}

/* The device may have gone, and that has been said. */
static void report(struct log *log, const struct options *options)
{
	unsigned long long scans = log->lines ? log->lines - 1 : 0;
	struct iio_device *device = log->pack->device;
	char text[32];

	if (device_read(device, "scans_dropped", text, sizeof(text)) > 0)
		log->lost = atof(text) - log->dropped_before;
	if (device_read(device, "sampling_frequency", text, sizeof(text)) > 0 &&
	    atof(text) < 0.98 * options->rate)
		inform("the chain managed %.4g scans a second, not %g", atof(text), options->rate);
	if (log->untold)
		inform("limits were crossed %llu more time%s", log->untold, plural(log->untold));
	if (log->stream.restarts)
		inform("iiod timed out %d time%s, and each restart left a gap",
		       log->stream.restarts, plural(log->stream.restarts));
	inform("%llu scan%s written, %.0f lost, %llu sample%s left empty", scans, plural(scans),
	       log->lost, log->empty_samples, plural(log->empty_samples));
}

static int select_streamable(struct pack *pack, char *const *patterns)
{
	if (pack_select(pack, patterns, false))
		return STATUS_ERROR;

	for (struct channel *channel = pack->channels; channel->iio; channel++) {
		if (!channel->selected || iio_channel_is_scan_element(channel->iio))
			continue;
		if (*patterns)
			inform("%s cannot be streamed, and is left out", channel->label);
		channel->selected = false;
	}

	for (struct channel *channel = pack->channels; channel->iio; channel++)
		if (channel->selected)
			return STATUS_OK;
	return fail("there is nothing to log");
}

int command_log(struct pack *pack, const struct options *options)
{
	struct log log = { .pack = pack };
	int status;

	if (select_streamable(pack, options->words) ||
	    stream_check(&log.stream, pack, options->rate) ||
	    pack_read_number(pack, "scans_dropped", &log.dropped_before) ||
	    open_output(&log, options->output))
		return STATUS_ERROR;

	log.pending = must_have(open_memstream(&log.text, &log.length));
	stop_catch_signals();
	load_limits(&log);
	status = pack->remote ? ask_for_faults(&log) : STATUS_OK;
	status = status ?: stream_start(&log.stream, options->rate);
	if (!status) {
		status = record(&log, options);
		report(&log, options);
		status = status ?: pack->remote ? ask_for_faults(&log) : STATUS_OK;
	}
	status = stream_end(&log.stream, status);

	fclose(log.pending);
	free(log.text);
	free(log.guards);
	if (options->output && close(log.fd))
		return fail("cannot write %s: %s", log.path, strerror(errno));

	return status ?: pack_read_state(pack) ?: pack_verdict(pack) ?:
	       log.saw_fault || log.empty_samples;
}
