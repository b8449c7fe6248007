// SPDX-License-Identifier: GPL-2.0-only
/* The IIO buffer: borrowing it, decoding it, and leaving the device as it was */

#include <errno.h>
#include <fcntl.h>
#include <linux/iio/buffer.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include "stop.h"
#include "stream.h"
#include "sysfs.h"

#define BLOCK_S			0.1
/* So the kernel rides out a disk that stalls for ten seconds. */
#define KERNEL_BLOCKS		100
#define SPARE_TIMEOUT_S		10
#define RATE_STEP		0.000001
/* iiod stops a buffer only after its last client has gone. */
#define CLOSING_S		0.5
/* A read repeats a sample that is younger than 100 ms. */
#define MOST_POLLS_HZ		10
#define IIOD_MAX_CHANNELS	512

static bool is_set(const struct pack *pack, const char *attribute)
{
	char number[16];

	return device_read(pack->device, attribute, number, sizeof(number)) > 0 && atoi(number);
}

static int check_remote(const struct pack *pack)
{
	unsigned int count = iio_device_get_channels_count(pack->device);

	if (count <= IIOD_MAX_CHANNELS || context_major_version(pack->context))
		return STATUS_OK;

	fail("%s has %u channels, and iiod crashes if it streams a device with over %d", pack->id,
	     count, IIOD_MAX_CHANNELS);
	inform("log on that machine, or cut the chain into strings in its device tree");
	return STATUS_ERROR;
}

/* libiio stops the buffer before it finds out that another program has it. */
static int check_local(const struct pack *pack)
{
	int fd, buffer = 0;
	char path[64];
	bool busy;

	snprintf(path, sizeof(path), "/dev/%s", pack->id);
	fd = open(path, O_RDWR | O_CLOEXEC);
	if (fd < 0 && errno != EBUSY)
		return pack_fail(pack, -errno, "open the buffer");

	/* libiio 1 streams through a descriptor of the buffer's own, and leaves this one free. */
	busy = fd < 0 || (ioctl(fd, IIO_BUFFER_GET_FD_IOCTL, &buffer) && errno == EBUSY);
	if (buffer)
		close(buffer);
	if (fd >= 0)
		close(fd);

	if (busy)
		return fail("%s is being streamed by another program. End that one first", path);
	return STATUS_OK;
}

/* On any string of the chain */
static bool others_stream(const struct pack *pack)
{
	return is_set(pack, "streams_running");
}

static int check_rate(const struct pack *pack, double rate)
{
	double now_rate;

	if (!rate || !others_stream(pack))
		return STATUS_OK;
	if (pack_read_number(pack, "sampling_frequency", &now_rate))
		return STATUS_ERROR;

	return fabs(now_rate - rate) < RATE_STEP ? STATUS_OK :
	       fail("another program streams this chain, at %g scans a second. Leave out --rate",
		    now_rate);
}

int stream_check(struct stream *stream, struct pack *pack, double rate)
{
	*stream = (struct stream){
		.pack = pack,
		.timestamp = iio_device_find_channel(pack->device, "timestamp", false),
	};
	if (!stream->timestamp)
		return fail("%s has no buffer", pack->id);

	if (pack_load_scales(pack))
		return STATUS_ERROR;

	/* iiod's clients share one buffer, in which a bad sample of ours would cost all a scan. */
	stream->polls = pack->remote && is_set(pack, "streaming");
	if (stream->polls)
		return STATUS_OK;

	return (pack->remote ? check_remote(pack) : check_local(pack)) ?: check_rate(pack, rate);
}

static void remember(struct stream *stream, const char *attribute, const char *text)
{
	stream->settings = must_have(reallocarray(stream->settings, stream->num_settings + 1,
						  sizeof(*stream->settings)));
	stream->settings[stream->num_settings++] = (struct setting){
		must_have(strdup(attribute)), must_have(strdup(text))
	};
}

/* Returns 0 or a negative errno. */
static int try_setting(const struct pack *pack, const char *attribute, const char *text)
{
	ssize_t ret = pack->remote ? device_write(pack->device, attribute, text) :
				     sysfs_write(pack->directory, attribute, text);

	return ret < 0 ? ret : 0;
}

static int write_setting(const struct pack *pack, const char *attribute, const char *text)
{
	int ret = try_setting(pack, attribute, text);
	char action[192];

	if (!ret)
		return STATUS_OK;

	snprintf(action, sizeof(action), "set %.100s to %.40s", attribute, text);
	return pack_fail(pack, ret, action);
}

static int change(struct stream *stream, const char *attribute, const char *text)
{
	char old[ATTRIBUTE_SIZE];

	if (pack_read_text(stream->pack, attribute, old))
		return STATUS_ERROR;
	if (!strcmp(old, text))
		return STATUS_OK;
	if (write_setting(stream->pack, attribute, text))
		return STATUS_ERROR;
	remember(stream, attribute, old);
	return STATUS_OK;
}

/* libiio overwrites these and puts none back. Through iiod they are out of reach. */
static void remember_buffer(struct stream *stream)
{
	static const char *const sizes[] = { "buffer/watermark", "buffer/length", NULL };
	const struct pack *pack = stream->pack;
	char attribute[128], text[ATTRIBUTE_SIZE];

	for (const char *const *size = sizes; *size; size++)
		if (sysfs_line(pack->directory, *size, text, sizeof(text)))
			remember(stream, *size, text);

	for (unsigned int i = 0; i < iio_device_get_channels_count(pack->device); i++) {
		const struct iio_channel *iio = iio_device_get_channel(pack->device, i);

		if (!iio_channel_is_scan_element(iio))
			continue;

		snprintf(attribute, sizeof(attribute), "scan_elements/in_%s_en",
			 iio_channel_get_id(iio));
		if (sysfs_line(pack->directory, attribute, text, sizeof(text)))
			remember(stream, attribute, text);
	}
}

static bool is_wanted(const struct stream *stream, const struct channel *channel)
{
	return channel->selected &&
	       (stream->marks || !channel->faults[0] || !isnan(channel->value));
}

static void close_buffer(struct stream *stream)
{
	stop_cancels(NULL);
	if (stream->buffer)
		buffer_close(stream->buffer);
	stream->buffer = NULL;
}

static int open_buffer(struct stream *stream)
{
	struct pack *pack = stream->pack;
	struct iio_channel **channels;
	int count = 0, ret;

	close_buffer(stream);
	channels = must_have(calloc(pack->num_channels + 2, sizeof(*channels)));
	for (int i = 0; i < pack->num_channels; i++)
		if (stream->columns[i].enabled)
			channels[count++] = pack->channels[i].iio;
	channels[count] = stream->timestamp;

	ret = iio_context_set_timeout(pack->context, stream->timeout_ms);
	if (!ret && count)
		ret = buffer_open(&stream->buffer, pack->device, channels, stream->block_scans,
				  KERNEL_BLOCKS);
	free(channels);
	if (ret)
		return pack_fail(pack, ret, "start the buffer");

	stop_cancels(stream->buffer);
	return STATUS_OK;
}

int stream_follow_values(struct stream *stream)
{
	bool changed = stream->timed_out;

	stream->restarts += stream->timed_out;
	stream->timed_out = false;
	for (int i = 0; i < stream->pack->num_channels && !stream->polls; i++) {
		bool wanted = is_wanted(stream, &stream->pack->channels[i]);

		changed |= wanted != stream->columns[i].enabled;
		stream->columns[i].enabled = wanted;
	}
	return changed ? open_buffer(stream) : STATUS_OK;
}

static int start_polling(struct stream *stream, double rate)
{
	if (!rate && pack_read_number(stream->pack, "sampling_frequency", &rate))
		return STATUS_ERROR;

	stream->next_poll = now();
	stream->poll_period = 1 / fmin(rate, MOST_POLLS_HZ);
	inform("another client has the buffer, so values are read singly, at up to %g Hz",
	       1 / stream->poll_period);
	return STATUS_OK;
}

static int poll_values(struct stream *stream, int *scans)
{
	struct timespec time;

	sleep_until(stream->next_poll);
	stream->ended = stop_requests();
	*scans = !stream->ended;
	stream->next_poll = fmax(stream->next_poll, now() - stream->poll_period) +
			    stream->poll_period;
	clock_gettime(CLOCK_REALTIME, &time);
	stream->polled_ns = time.tv_sec * 1000000000LL + time.tv_nsec;

	for (struct channel *channel = stream->pack->channels; channel->iio; channel++)
		if (channel->selected && *scans && channel_measure(stream->pack, channel, true))
			return STATUS_ERROR;
	return STATUS_OK;
}

int stream_start(struct stream *stream, double rate)
{
	struct pack *pack = stream->pack;
	const struct iio_device *trigger = device_trigger(pack->device);
	char text[ATTRIBUTE_SIZE];

	if (stream->polls)
		return start_polling(stream, rate);

	/* A client of iiod that joins later would take a mark for a value. */
	if ((!pack->remote && change(stream, "bad_sample_policy", "mark")) ||
	    pack_read_text(pack, "bad_sample_policy", text))
		return STATUS_ERROR;
	stream->marks = !strcmp(text, "mark");

	snprintf(text, sizeof(text), "%.6f", rate);
	if ((rate && change(stream, "sampling_frequency", text)) ||
	    pack_read_number(pack, "sampling_frequency", &rate))
		return STATUS_ERROR;
	if (!pack->remote)
		remember_buffer(stream);

	stream->block_scans = fmax(rate * BLOCK_S, 1);
	if (trigger) {
		inform("the trigger %s sets the pace", iio_device_get_name(trigger) ?: "attached");
		stream->block_scans = 1;
	}
	/* iiod gets half of it. */
	stream->timeout_ms = (SPARE_TIMEOUT_S + 4 * stream->block_scans / fmax(rate, 0.01)) * 1000;
	stream->columns = must_have(calloc(pack->num_channels, sizeof(*stream->columns)));

	return stream_follow_values(stream);
}

int stream_refill(struct stream *stream, int *scans)
{
	const struct pack *pack = stream->pack;
	bool stopping = stop_requests();
	ssize_t ret = 0;

	if (stream->polls)
		return poll_values(stream, scans);

	/* A fast stream must not keep a stop waiting. */
	if (!stream->buffer)
		sleep_until(now() + 1);
	else if (!stopping || stream->blocks_drained++ <= KERNEL_BLOCKS)
		ret = buffer_refill(stream->buffer);

	*scans = 0;
	stream->ended = stopping && ret <= 0;
	if (!ret || (ret < 0 && stop_requests()))
		return STATUS_OK;

	/* iiod has one timeout, which every new client shortens, and it closes the buffer. */
	if (ret == -ETIMEDOUT && pack->remote) {
		close_buffer(stream);
		stream->timed_out = true;
	}
	if (ret == -ETIMEDOUT)
		return STATUS_OK;
	if (ret < 0)
		return pack_fail(pack, ret, "read the buffer");

	/* The layout changes when another client of iiod joins or leaves. */
	stream->first_time = buffer_first(stream->buffer, stream->timestamp);
	for (int i = 0; i < pack->num_channels; i++)
		if (stream->columns[i].enabled)
			stream->columns[i].first = buffer_first(stream->buffer,
								pack->channels[i].iio);
	*scans = ret;
	return STATUS_OK;
}

/* NAN for the code that marks a bad sample */
static double decode(const struct iio_channel *iio, const void *place)
{
	const struct iio_data_format *format = iio_channel_get_data_format(iio);
	double mark = format->is_signed ? -ldexp(1, format->bits - 1) : ldexp(1, format->bits) - 1;
	union {
		int8_t s8;
		uint8_t u8;
		int16_t s16;
		uint16_t u16;
		int32_t s32;
		uint32_t u32;
		int64_t s64;
		uint64_t u64;
	} sample;
	double code;

	iio_channel_convert(iio, &sample, place);
	if (format->length == 8)
		code = format->is_signed ? sample.s8 : sample.u8;
	else if (format->length == 16)
		code = format->is_signed ? sample.s16 : sample.u16;
	else if (format->length == 32)
		code = format->is_signed ? (double)sample.s32 : (double)sample.u32;
	else
		code = format->is_signed ? (double)sample.s64 : (double)sample.u64;

	return code == mark ? NAN : code;
}

int64_t stream_take(const struct stream *stream, int scan)
{
	size_t offset;
	int64_t time;

	if (stream->polls)
		return stream->polled_ns;

	offset = scan * buffer_step(stream->buffer);
	for (int i = 0; i < stream->pack->num_channels; i++) {
		struct channel *channel = &stream->pack->channels[i];
		const struct column *column = &stream->columns[i];

		channel->value = !column->enabled ? NAN :
				 channel_value_of(channel, decode(channel->iio,
								  column->first + offset));
	}
	iio_channel_convert(stream->timestamp, &time, stream->first_time + offset);
	return time;
}

/* Whoever has begun to stream meanwhile keeps the rate that it has found. */
static bool must_stay(const struct pack *pack, const char *attribute)
{
	if (strcmp(attribute, "sampling_frequency") || !others_stream(pack))
		return false;

	usleep(CLOSING_S * 1000000);
	if (!others_stream(pack))
		return false;

	inform("the rate is not put back, since another program streams by now");
	return true;
}

int stream_end(struct stream *stream, int outcome)
{
	const struct pack *pack = stream->pack;
	int status = outcome == STATUS_ERROR && pack_has_gone(pack, -ENOENT) ? outcome : STATUS_OK;

	close_buffer(stream);
	while (stream->num_settings--) {
		struct setting *setting = &stream->settings[stream->num_settings];

		/* One message is enough for a device that has gone. */
		if (status)
			try_setting(pack, setting->attribute, setting->text);
		else if (!must_stay(pack, setting->attribute))
			status = write_setting(pack, setting->attribute, setting->text);
		free(setting->attribute);
		free(setting->text);
	}
	free(stream->settings);
	free(stream->columns);
	return status ?: outcome;
}
