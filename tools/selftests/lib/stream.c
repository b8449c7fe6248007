// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <linux/iio/events.h>
#include <linux/iio/types.h>
#include <poll.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "stream.h"

static int device_fd(struct pack_device *device)
{
	if (device->fd < 0)
		device->fd = open(text_of("/dev/%s", device->id),
				  O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	CHECK(device->fd >= 0);

	return device->fd;
}

void streams_close(void)
{
	struct pack_device *device;

	for (device = pack->devices; device < pack->devices + pack->num_devices; device++) {
		file_try_write(text_of("%s/buffer/enable", device->path), "0");
		close(device->event_fd);
		close(device->fd);
		device->event_fd = -1;
		device->fd = -1;
	}
}

static const char *element_file(const struct channel *channel, const char *name)
{
	return text_of("%s/scan_elements/in_%s_%s", channel->device->path, channel->id, name);
}

void stream_add(struct stream *stream, struct channel *channel)
{
	char sign;
	int i;

	for (i = 0; channel && i < stream->count; i++)
		if (stream->channels[i] == channel)
			return;
	if (!channel)
		return;

	if (!channel->bytes) {
		channel->index = file_number(element_file(channel, "index"));
		if (sscanf(file_read(element_file(channel, "type")), "%*2s:%c%*d/%d", &sign,
			   &channel->bytes) != 2)
			FAIL("cannot read the type of %s", channel->label);
		channel->bytes /= 8;
		channel->is_signed = sign == 's';
	}
	stream->truths[stream->count] = channel_truth(channel);
	stream->channels[stream->count++] = channel;
}

static int aligned(int place, int size)
{
	return (place + size - 1) / size * size;
}

void stream_start(struct stream *stream, int length)
{
	struct pack_device *device = stream->channels[0]->device;
	int i, index, placed = 0;

	stream->bytes = 0;
	for (index = 0; placed < stream->count; index++) {
		for (i = 0; i < stream->count; i++) {
			const struct channel *channel = stream->channels[i];

			if (channel->index != index)
				continue;

			file_change(element_file(channel, "en"), "1", "0");
			stream->places[i] = aligned(stream->bytes, channel->bytes);
			stream->bytes = stream->places[i] + channel->bytes;
			placed++;
		}
	}
	stream->bytes = aligned(stream->bytes, 8) + 8;

	file_change(text_of("%s/scan_elements/in_timestamp_en", device->path), "1", "0");
	file_write(text_of("%s/buffer/length", device->path), text_of("%d", length));
	device_fd(device);
	file_write(text_of("%s/buffer/enable", device->path), "1");
}

void attach_timer_trigger(const char *path, const char *rate)
{
	if (mkdir("/sys/kernel/config/iio/triggers/hrtimer/pace", 0755) && errno == ENOENT)
		test_skip("the kernel has no hrtimer trigger");

	file_write("/sys/bus/iio/devices/trigger0/sampling_frequency", rate);
	file_change(text_of("%s/trigger/current_trigger", path), "pace", "");
}

static double decode(struct channel *channel, const void *place)
{
	int bits = 8 * channel->bytes;
	int64_t code = bits == 16 ? *(const uint16_t *)place : *(const uint32_t *)place;

	if (code == (channel->is_signed ? 1LL << (bits - 1) : (1LL << bits) - 1))
		return NAN;
	if (channel->is_signed && code >> (bits - 1))
		code -= 1LL << bits;

	return channel_from_code(channel, code);
}

bool stream_next(struct stream *stream, int timeout_ms)
{
	struct pollfd readable = { .fd = stream->channels[0]->device->fd, .events = POLLIN };
	int64_t scan[STREAM_MAX_CHANNELS / 2 + 1];
	int i;

	if (poll(&readable, 1, timeout_ms) < 1)
		return false;

	CHECK_EQ(read(readable.fd, scan, stream->bytes), stream->bytes);
	for (i = 0; i < stream->count; i++)
		stream->values[i] = decode(stream->channels[i], (char *)scan + stream->places[i]);
	stream->time_ms = scan[stream->bytes / 8 - 1] / 1e6;

	return true;
}

/* Returns how many scans were waiting. */
int stream_drain(struct stream *stream)
{
	static char scans[1 << 20];
	ssize_t len = read(stream->channels[0]->device->fd, scans, sizeof(scans));

	return len < 0 ? 0 : len / stream->bytes;
}

void check_streams_true(struct stream *stream, int scans)
{
	int i;

	while (scans--) {
		CHECK(stream_next(stream, 2000));
		for (i = 0; i < stream->count; i++)
			check_near(__FILE__, __LINE__, stream->channels[i]->label,
				   stream->values[i], stream->truths[i],
				   channel_tolerance(stream->channels[i]));
	}
}

static int event_fd(void)
{
	struct pack_device *device = &pack->devices[0];

	if (device->event_fd < 0)
		CHECK_EQ(ioctl(device_fd(device), IIO_GET_EVENT_FD_IOCTL, &device->event_fd), 0);

	return device->event_fd;
}

void event_arm(struct channel *channel, const char *direction, double threshold)
{
	event_fd();
	file_change(event_file(channel, text_of("%s_value", direction)),
		    text_of("%ld", channel_to_code(channel, threshold)), NULL);
	file_change(event_file(channel, text_of("%s_en", direction)), "1", "0");
}

struct channel *event_next_of_any_type(int timeout_ms, int *event_type, int *direction,
				       double *time_ms)
{
	struct pollfd readable = { .fd = event_fd(), .events = POLLIN };
	struct iio_event_data event;
	const char *id, *type;
	int i;

	if (poll(&readable, 1, timeout_ms) < 1)
		return NULL;

	CHECK_EQ(read(readable.fd, &event, sizeof(event)), sizeof(event));
	*event_type = IIO_EVENT_CODE_EXTRACT_TYPE(event.id);
	*direction = IIO_EVENT_CODE_EXTRACT_DIR(event.id);
	*time_ms = event.timestamp / 1e6;

	type = IIO_EVENT_CODE_EXTRACT_CHAN_TYPE(event.id) == IIO_TEMP ? "temp" :
	       IIO_EVENT_CODE_EXTRACT_CHAN_TYPE(event.id) == IIO_CURRENT ? "current" : "voltage";
	id = text_of("%s%d", type, IIO_EVENT_CODE_EXTRACT_CHAN(event.id));
	if (IIO_EVENT_CODE_EXTRACT_DIFF(event.id))
		id = text_of("%s-%s%d", id, type, IIO_EVENT_CODE_EXTRACT_CHAN2(event.id));

	for (i = 0; i < pack->num_channels; i++)
		if (!strcmp(pack->channels[i].id, id))
			return &pack->channels[i];

	FAIL("an event names %s, which is no channel", id);
}

/* Passes over the events that say that a channel has lost or regained its value. */
struct channel *event_next(int timeout_ms, bool *rising, double *time_ms)
{
	double end = now_ms() + timeout_ms;
	struct channel *channel;
	int type, direction;

	do {
		channel = event_next_of_any_type(ceil(fmax(end - now_ms(), 0)), &type, &direction,
						 time_ms);
	} while (channel && type == IIO_EV_TYPE_CHANGE);

	CHECK(!channel || type == IIO_EV_TYPE_THRESH);
	*rising = channel && direction == IIO_EV_DIR_RISING;

	return channel;
}
