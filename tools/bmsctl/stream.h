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

struct stream {
	struct pack *pack;
	struct iio_channel *timestamp;
	struct iio_buffer *buffer;
	size_t block_scans;
	unsigned int timeout_ms;
	int restarts;
	int blocks_drained;
	bool ended;

	/* Where each of the pack's channels lies in a scan */
	size_t *places;
	size_t time_place;

	struct setting *settings;
	int num_settings;
};

/* Changes nothing. */
int stream_check(struct stream *stream, struct pack *pack);
/* The selected channels, at @rate unless that is 0. Call stream_end() even if this fails. */
int stream_start(struct stream *stream, double rate);
/*
 * Waits for a block; *scans is 0 if none came for a while. After a request to
 * stop it gives what the kernel still holds, and then sets @ended.
 */
int stream_refill(struct stream *stream, int *scans);
/* Sets the channels' values from one scan of the block; returns its time in ns. */
int64_t stream_take(const struct stream *stream, int scan);
int stream_end(struct stream *stream);

#endif
