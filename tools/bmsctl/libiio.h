/* SPDX-License-Identifier: GPL-2.0-only */
/* What differs between libiio 0.x and 1. Errors are negative errnos. */
#ifndef BMSCTL_LIBIIO_H
#define BMSCTL_LIBIIO_H

#ifdef LIBIIO_1
#include <iio/iio.h>
#define LIBIIO_SERIES	"1"
#else
#include <iio.h>
#define LIBIIO_SERIES	"0.x"
#endif

/* A NULL @uri is this machine. */
int context_create(const char *uri, struct iio_context **context);
/* Of the library that serves it, which for a remote one is iiod's */
unsigned int context_major_version(const struct iio_context *context);

ssize_t device_read(const struct iio_device *device, const char *name, char *text, size_t size);
ssize_t device_write(const struct iio_device *device, const char *name, const char *text);
const struct iio_device *device_trigger(const struct iio_device *device);

ssize_t channel_read(const struct iio_channel *iio, const char *name, char *text, size_t size);
ssize_t channel_write(const struct iio_channel *iio, const char *name, const char *text);
/* -ENODATA if it has none */
ssize_t channel_read_label(const struct iio_channel *iio, char *text, size_t size);

struct buffer;

/* @channels end with NULL. It holds @blocks blocks of @scans scans. */
int buffer_open(struct buffer **buffer, struct iio_device *device,
		struct iio_channel *const *channels, size_t scans, unsigned int blocks);
void buffer_close(struct buffer *buffer);
/* Returns the number of scans in the next block. After a cancel, only of one that is there. */
ssize_t buffer_refill(struct buffer *buffer);
/* Ends the wait of a refill. A signal handler may call it. */
void buffer_cancel(struct buffer *buffer);
/* A channel's first sample in the block, and the bytes from one scan to the next */
const char *buffer_first(const struct buffer *buffer, const struct iio_channel *iio);
size_t buffer_step(const struct buffer *buffer);

#endif
