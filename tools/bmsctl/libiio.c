// SPDX-License-Identifier: GPL-2.0-only
/* The one file that differs between libiio 0.x and 1 */

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "libiio.h"
#include "text.h"

#ifdef LIBIIO_1

#include <pthread.h>
#include <semaphore.h>

/* A close waits for the library's thread to come back from its read. */
#define LOCAL_READ_MS	500
/* A remote block's timeout runs from when it is queued. */
#define REMOTE_BLOCKS	3

struct buffer {
	struct iio_channels_mask *mask;
	struct iio_buffer_stream *stream;
	size_t scans;
	size_t step;
	sem_t cancelled;
	pthread_t canceller;
	struct iio_block *taken;	/* by the last refill */
	unsigned int next;
	unsigned int num_blocks;
	struct iio_block *blocks[];
};

int context_create(const char *uri, struct iio_context **context)
{
	const struct iio_context_params quiet = { .log_level = LEVEL_NOLOG };

	*context = iio_create_context(&quiet, uri ?: "local:");
	return iio_err(*context);
}

unsigned int context_major_version(const struct iio_context *context)
{
	return iio_context_get_version_major(context);
}

static ssize_t read_text(const struct iio_attr *attribute, char *text, size_t size)
{
	ssize_t ret = attribute ? iio_attr_read_raw(attribute, text, size - 1) : -ENOENT;

	if (ret >= 0)
		text[ret] = '\0';
	return ret;
}

static ssize_t write_text(const struct iio_attr *attribute, const char *text)
{
	return attribute ? iio_attr_write_string(attribute, text) : -ENOENT;
}

ssize_t device_read(const struct iio_device *device, const char *name, char *text, size_t size)
{
	return read_text(iio_device_find_attr(device, name), text, size);
}

ssize_t device_write(const struct iio_device *device, const char *name, const char *text)
{
	return write_text(iio_device_find_attr(device, name), text);
}

const struct iio_device *device_trigger(const struct iio_device *device)
{
	const struct iio_device *trigger = iio_device_get_trigger(device);

	return iio_err(trigger) ? NULL : trigger;
}

ssize_t channel_read(const struct iio_channel *iio, const char *name, char *text, size_t size)
{
	return read_text(iio_channel_find_attr(iio, name), text, size);
}

ssize_t channel_write(const struct iio_channel *iio, const char *name, const char *text)
{
	return write_text(iio_channel_find_attr(iio, name), text);
}

/* From an iiod 0.x, the label comes as an attribute. */
ssize_t channel_read_label(const struct iio_channel *iio, char *text, size_t size)
{
	if (iio_channel_get_label(iio))
		return snprintf(text, size, "%s", iio_channel_get_label(iio));
	return iio_channel_find_attr(iio, "label") ? channel_read(iio, "label", text, size) :
						     -ENODATA;
}

static int add_block(struct buffer *buffer)
{
	struct iio_block *block = iio_buffer_stream_create_block(buffer->stream,
								 buffer->scans * buffer->step);

	if (iio_err(block))
		return iio_err(block);

	buffer->blocks[buffer->num_blocks++] = block;
	return iio_block_enqueue(block, 0, false);
}

/* The library's cancel takes locks, which a signal handler must not. */
static void *await_cancel(void *data)
{
	struct buffer *buffer = data;

	while (sem_wait(&buffer->cancelled))
		;
	iio_buffer_stream_cancel(buffer->stream);
	return NULL;
}

static int start_stream(struct buffer *buffer, struct iio_device *device, unsigned int blocks)
{
	struct iio_buffer_stream *stream;
	int ret;

	stream = iio_buffer_open(iio_device_get_buffer(device, 0), buffer->mask);
	if (iio_err(stream))
		return iio_err(stream);

	buffer->stream = stream;
	sem_init(&buffer->cancelled, 0, 0);
	if (pthread_create(&buffer->canceller, NULL, await_cancel, buffer))
		exit(fail("cannot start a thread"));

	buffer->step = iio_device_get_sample_size(device,
						  iio_buffer_stream_get_channels_mask(stream));

	/* The kernel is told to hold scans back until all the blocks made so far are full. */
	ret = add_block(buffer) ?: iio_buffer_stream_start(stream);
	while (!ret && buffer->num_blocks < blocks)
		ret = add_block(buffer);
	return ret;
}

int buffer_open(struct buffer **result, struct iio_device *device,
		struct iio_channel *const *channels, size_t scans, unsigned int blocks)
{
	struct iio_context *context = (struct iio_context *)iio_device_get_context(device);
	struct buffer *buffer;
	int ret;

	if (!iio_device_get_buffers_count(device))
		return -ENODEV;

	buffer = must_have(calloc(1, sizeof(*buffer) + blocks * sizeof(*buffer->blocks)));
	buffer->scans = scans;
	buffer->mask = must_have(iio_create_channels_mask(iio_device_get_channels_count(device)));
	for (; *channels; channels++)
		iio_channel_enable(*channels, buffer->mask);

	if (strcmp(iio_context_get_name(context), "local"))
		ret = start_stream(buffer, device, MIN(blocks, REMOTE_BLOCKS));
	else
		ret = iio_context_set_timeout(context, LOCAL_READ_MS) ?:
		      start_stream(buffer, device, blocks);
	if (ret)
		buffer_close(buffer);
	*result = ret ? NULL : buffer;
	return ret;
}

void buffer_close(struct buffer *buffer)
{
	if (buffer->stream) {
		buffer_cancel(buffer);
		pthread_join(buffer->canceller, NULL);
		/* The last in the queue first: iiod waits out each block that it has begun. */
		for (unsigned int i = buffer->num_blocks; i--;)
			iio_block_destroy(buffer->blocks[(buffer->next + i) % buffer->num_blocks]);
		iio_buffer_close(buffer->stream);
	}
	iio_channels_mask_destroy(buffer->mask);
	free(buffer);
}

ssize_t buffer_refill(struct buffer *buffer)
{
	struct iio_block *block = buffer->blocks[buffer->next];
	int ret = buffer->taken ? iio_block_enqueue(buffer->taken, 0, false) : 0;

	buffer->taken = NULL;
	if (ret)
		return ret;

	ret = iio_block_dequeue(block, false);
	buffer->taken = block;
	buffer->next = (buffer->next + 1) % buffer->num_blocks;
	return ret < 0 ? ret : (ssize_t)buffer->scans;
}

void buffer_cancel(struct buffer *buffer)
{
	sem_post(&buffer->cancelled);
}

const char *buffer_first(const struct buffer *buffer, const struct iio_channel *iio)
{
	return iio_block_first(buffer->taken, iio);
}

size_t buffer_step(const struct buffer *buffer)
{
	return buffer->step;
}

#else

struct buffer {
	struct iio_buffer *iio;
	sig_atomic_t cancelled;
};

int context_create(const char *uri, struct iio_context **context)
{
	*context = uri ? iio_create_context_from_uri(uri) : iio_create_local_context();
	return *context ? 0 : -errno;
}

unsigned int context_major_version(const struct iio_context *context)
{
	unsigned int major, minor;
	char tag[8];

	return iio_context_get_version(context, &major, &minor, tag) ? 0 : major;
}

ssize_t device_read(const struct iio_device *device, const char *name, char *text, size_t size)
{
	return iio_device_attr_read(device, name, text, size);
}

ssize_t device_write(const struct iio_device *device, const char *name, const char *text)
{
	return iio_device_attr_write(device, name, text);
}

const struct iio_device *device_trigger(const struct iio_device *device)
{
	const struct iio_device *trigger;

	return iio_device_get_trigger(device, &trigger) ? NULL : trigger;
}

ssize_t channel_read(const struct iio_channel *iio, const char *name, char *text, size_t size)
{
	return iio_channel_attr_read(iio, name, text, size);
}

ssize_t channel_write(const struct iio_channel *iio, const char *name, const char *text)
{
	return iio_channel_attr_write(iio, name, text);
}

ssize_t channel_read_label(const struct iio_channel *iio, char *text, size_t size)
{
	return iio_channel_find_attr(iio, "label") ? channel_read(iio, "label", text, size) :
						     -ENODATA;
}

/* This libiio has no setting for its messages. Returns what unmute() needs. */
static int mute(void)
{
	int saved = dup(STDERR_FILENO), null = open("/dev/null", O_WRONLY);

	if (saved >= 0)
		dup2(null, STDERR_FILENO);
	close(null);
	return saved;
}

static void unmute(int saved)
{
	dup2(saved, STDERR_FILENO);
	close(saved);
}

/* libiio warns that "high-speed mode" is missing, which no mainline kernel has. */
static int create_quietly(struct iio_buffer **iio, struct iio_device *device, size_t scans)
{
	int saved = mute(), ret;

	*iio = iio_device_create_buffer(device, scans, false);
	ret = *iio ? 0 : -errno;
	unmute(saved);
	return ret;
}

int buffer_open(struct buffer **result, struct iio_device *device,
		struct iio_channel *const *channels, size_t scans, unsigned int blocks)
{
	struct iio_buffer *iio;
	int ret;

	for (unsigned int i = 0; i < iio_device_get_channels_count(device); i++)
		iio_channel_disable(iio_device_get_channel(device, i));
	for (; *channels; channels++)
		iio_channel_enable(*channels);

	*result = NULL;
	ret = iio_device_set_kernel_buffers_count(device, blocks) ?:
	      create_quietly(&iio, device, scans);
	if (ret)
		return ret;

	*result = must_have(calloc(1, sizeof(**result)));
	(*result)->iio = iio;
	return 0;
}

void buffer_close(struct buffer *buffer)
{
	/* If the device has gone, libiio complains of each channel. */
	int saved = mute();

	iio_buffer_destroy(buffer->iio);
	unmute(saved);
	free(buffer);
}

ssize_t buffer_refill(struct buffer *buffer)
{
	ssize_t ret = 0;

	/* Through iiod, what the kernel still holds is out of reach. */
	if (__atomic_load_n(&buffer->cancelled, __ATOMIC_SEQ_CST))
		ret = iio_buffer_set_blocking_mode(buffer->iio, false);
	ret = ret ?: iio_buffer_refill(buffer->iio);

	return ret < 0 ? ret : ret / iio_buffer_step(buffer->iio);
}

void buffer_cancel(struct buffer *buffer)
{
	__atomic_store_n(&buffer->cancelled, 1, __ATOMIC_SEQ_CST);
	iio_buffer_cancel(buffer->iio);
}

const char *buffer_first(const struct buffer *buffer, const struct iio_channel *iio)
{
	return iio_buffer_first(buffer->iio, iio);
}

size_t buffer_step(const struct buffer *buffer)
{
	return iio_buffer_step(buffer->iio);
}

#endif
