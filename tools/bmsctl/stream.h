/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMSCTL_STREAM_H
#define BMSCTL_STREAM_H

#include <stdint.h>

#include "pack.h"

/* A device attribute as it was found */
struct setting {
	char *attribute;
	char *text;
};

/* One of the pack's channels in the buffer */
struct column {
	bool enabled;
	const char *first;	/* its first sample in the block */
};

struct stream {
	struct pack *pack;
	struct iio_channel *timestamp;
	struct buffer *buffer;	/* NULL while no channel is enabled */
	bool marks;		/* bad samples; otherwise their scans are left out */
	size_t block_scans;
	unsigned int timeout_ms;
	bool timed_out;		/* and closed, until stream_follow_values() */
	int restarts;
	int blocks_drained;
	bool ended;

	struct column *columns;
	const char *first_time;

	/* Instead of the buffer */
	bool polls;
	double poll_period;
	double next_poll;
	int64_t polled_ns;

	struct setting *settings;
	int num_settings;
};

/* Changes nothing. */
int stream_check(struct stream *stream, struct pack *pack, double rate);
/* The selected channels, at @rate unless that is 0. Call stream_end() even if this fails. */
int stream_start(struct stream *stream, double rate);
/* Unless bad samples are marked, stream only the channels that had a value when last measured. */
int stream_follow_values(struct stream *stream);
/*
 * Waits for a block; *scans is 0 if none came for a while. After a request to
 * stop it gives what the kernel still holds, and then sets @ended.
 */
int stream_refill(struct stream *stream, int *scans);
/* Sets the channels' values from one scan of the block; returns its time in ns. */
int64_t stream_take(const struct stream *stream, int scan);
/* Returns @outcome, the status so far, unless a setting cannot be put back. */
int stream_end(struct stream *stream, int outcome);

#endif
