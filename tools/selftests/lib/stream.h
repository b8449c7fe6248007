/* SPDX-License-Identifier: GPL-2.0-only */
/* IIO buffers and events, straight through the character device */
#ifndef SELFTESTS_STREAM_H
#define SELFTESTS_STREAM_H

#include "pack.h"

#define STREAM_MAX_CHANNELS	1024

struct stream {
	struct channel *channels[STREAM_MAX_CHANNELS];
	int count;

	/* The scan last read. A marked sample is NAN. */
	double values[STREAM_MAX_CHANNELS];
	double time_ms;

	double truths[STREAM_MAX_CHANNELS];
	int places[STREAM_MAX_CHANNELS];
	int bytes;
};

/* Ignores NULL and repeats, so that one list suits chains of any length. */
void stream_add(struct stream *stream, struct channel *channel);
void stream_start(struct stream *stream, int length);
bool stream_next(struct stream *stream, int timeout_ms);
int stream_drain(struct stream *stream);
/* The next scans hold what the inputs held at the start. */
void check_streams_true(struct stream *stream, int scans);
void streams_close(void);
/* To the device at @path, until the end of the case */
void attach_timer_trigger(const char *path, const char *rate);

/* The channel of the next event, or NULL if none comes in time */
struct channel *event_next(int timeout_ms, bool *rising, double *time_ms);
struct channel *event_next_of_any_type(int timeout_ms, int *type, int *direction, double *time_ms);
void event_arm(struct channel *channel, const char *direction, double threshold);

#endif
