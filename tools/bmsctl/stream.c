// SPDX-License-Identifier: GPL-2.0-only
/* The IIO buffer: borrowing it, decoding it, and leaving the device as it was */

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "stop.h"
#include "stream.h"

#define BLOCK_S			0.1
/* So the kernel rides out a disk that stalls for ten seconds. */
#define KERNEL_BLOCKS		100
#define SPARE_TIMEOUT_S		10
#define IIOD_MAX_CHANNELS	512

static int check_remote(const struct pack *pack)
{
	unsigned int count = iio_device_get_channels_count(pack->device), major, minor;
	char tag[8];

	if (count <= IIOD_MAX_CHANNELS ||
	    (!iio_context_get_version(pack->context, &major, &minor, tag) && major))
		return STATUS_OK;

	fail("%s has %u channels, and iiod crashes if it streams a device with over %d", pack->id,
	     count, IIOD_MAX_CHANNELS);
	inform("log on that machine, or cut the chain into strings in its device tree");
	return STATUS_ERROR;
}

/* libiio stops the buffer before it finds out that another program has it. */
static int check_local(const struct pack *pack)
{
	char path[64];
	int fd;

	snprintf(path, sizeof(path), "/dev/%s", pack->id);
	fd = open(path, O_RDWR | O_CLOEXEC);
	if (fd < 0 && errno == EBUSY)
		return fail("%s is being streamed by another program. End that one first", path);
	if (fd < 0)
		return pack_fail(pack, -errno, "open the buffer");
	close(fd);
	return STATUS_OK;
}

int stream_check(struct stream *stream, struct pack *pack)
{
	*stream = (struct stream){
		.pack = pack,
		.timestamp = iio_device_find_channel(pack->device, "timestamp", false),
	};
	if (!stream->timestamp)
		return fail("%s has no buffer", pack->id);

	for (struct channel *channel = pack->channels; channel->iio; channel++)
		if (channel->selected && channel_load_scale(pack, channel))
			return STATUS_ERROR;

	return pack->remote ? check_remote(pack) : check_local(pack);
}

static void remember(struct stream *stream, const char *attribute, const char *text)
{
	stream->settings = must_have(reallocarray(stream->settings, stream->num_settings + 1,
						  sizeof(*stream->settings)));
	stream->settings[stream->num_settings++] = (struct setting){
		must_have(strdup(attribute)), must_have(strdup(text))
	};
}

static int write_setting(const struct pack *pack, const char *attribute, const char *text)
{
	ssize_t ret = iio_device_attr_write(pack->device, attribute, text);
	char action[192];

	if (ret >= 0)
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
static int remember_buffer(struct stream *stream)
{
	static const char *const sizes[] = { "buffer/watermark", "buffer/length", NULL };
	const struct pack *pack = stream->pack;
	char attribute[128], text[ATTRIBUTE_SIZE];

	for (const char *const *size = sizes; *size; size++) {
		if (pack_read_text(pack, *size, text))
			return STATUS_ERROR;
		remember(stream, *size, text);
	}

	for (unsigned int i = 0; i < iio_device_get_channels_count(pack->device); i++) {
		const struct iio_channel *iio = iio_device_get_channel(pack->device, i);

		if (!iio_channel_is_scan_element(iio))
			continue;

		snprintf(attribute, sizeof(attribute), "scan_elements/in_%s_en",
			 iio_channel_get_id(iio));
		if (pack_read_text(pack, attribute, text))
			return STATUS_ERROR;
		if (atoi(text))
			remember(stream, attribute, text);
	}
	return STATUS_OK;
}

/* libiio warns that "high-speed mode" is missing, which no mainline kernel has. */
static int create_quietly(struct stream *stream)
{
	int saved = dup(STDERR_FILENO), null = open("/dev/null", O_WRONLY), ret;

	if (saved >= 0)
		dup2(null, STDERR_FILENO);
	stream->buffer = iio_device_create_buffer(stream->pack->device, stream->block_scans, false);
	ret = stream->buffer ? 0 : -errno;
	dup2(saved, STDERR_FILENO);
	close(saved);
	close(null);
	return ret;
}

static int open_buffer(struct stream *stream)
{
	struct pack *pack = stream->pack;
	int ret;

	ret = iio_context_set_timeout(pack->context, stream->timeout_ms) ?:
	      iio_device_set_kernel_buffers_count(pack->device, KERNEL_BLOCKS) ?:
	      create_quietly(stream);
	if (ret)
		return pack_fail(pack, ret, "start the buffer");
	stop_cancels(stream->buffer);
	return STATUS_OK;
}

static void close_buffer(struct stream *stream)
{
	stop_cancels(NULL);
	if (stream->buffer)
		iio_buffer_destroy(stream->buffer);
	stream->buffer = NULL;
}

int stream_start(struct stream *stream, double rate)
{
	struct pack *pack = stream->pack;
	const struct iio_device *trigger;
	char text[32];

	snprintf(text, sizeof(text), "%.6f", rate);
	if (change(stream, "bad_sample_policy", "mark") ||
	    (rate && change(stream, "sampling_frequency", text)) ||
	    pack_read_number(pack, "sampling_frequency", &rate) ||
	    (!pack->remote && remember_buffer(stream)))
		return STATUS_ERROR;

	stream->block_scans = fmax(rate * BLOCK_S, 1);
	if (!iio_device_get_trigger(pack->device, &trigger) && trigger) {
		inform("the trigger %s sets the pace", iio_device_get_name(trigger) ?: "attached");
		stream->block_scans = 1;
	}
	/* iiod gets half of it. */
	stream->timeout_ms = (SPARE_TIMEOUT_S + 4 * stream->block_scans / fmax(rate, 0.01)) * 1000;

	stream->places = must_have(calloc(pack->num_channels, sizeof(*stream->places)));
	iio_channel_enable(stream->timestamp);
	for (struct channel *channel = pack->channels; channel->iio; channel++)
		if (channel->selected)
			iio_channel_enable(channel->iio);

	return open_buffer(stream);
}

static size_t place_of(const struct stream *stream, const struct iio_channel *iio)
{
	return (char *)iio_buffer_first(stream->buffer, iio) -
	       (char *)iio_buffer_start(stream->buffer);
}

/* Through iiod the rest is out of reach. A fast stream must not keep this going. */
static ssize_t drain(struct stream *stream)
{
	ssize_t ret = 0;

	if (stream->blocks_drained++ <= KERNEL_BLOCKS &&
	    !iio_buffer_set_blocking_mode(stream->buffer, false))
		ret = iio_buffer_refill(stream->buffer);
	stream->ended = ret <= 0;
	return ret;
}

int stream_refill(struct stream *stream, int *scans)
{
	const struct pack *pack = stream->pack;
	ssize_t ret = stop_requests() ? drain(stream) : iio_buffer_refill(stream->buffer);

	*scans = 0;
	if (ret <= 0 && stop_requests())
		return STATUS_OK;

	/* iiod has one timeout, which every new client shortens, and it closes the buffer. */
	if (ret == -ETIMEDOUT && pack->remote) {
		close_buffer(stream);
		stream->restarts++;
		return open_buffer(stream);
	}
	if (ret == -ETIMEDOUT)
		return STATUS_OK;
	if (ret < 0)
		return pack_fail(pack, ret, "read the buffer");

	/* The layout changes when another client of iiod joins or leaves. */
	stream->time_place = place_of(stream, stream->timestamp);
	for (int i = 0; i < pack->num_channels; i++)
		if (pack->channels[i].selected)
			stream->places[i] = place_of(stream, pack->channels[i].iio);
	*scans = ret / iio_buffer_step(stream->buffer);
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
	const char *start = iio_buffer_start(stream->buffer);
	int64_t time;

	start += scan * iio_buffer_step(stream->buffer);
	for (int i = 0; i < stream->pack->num_channels; i++) {
		struct channel *channel = &stream->pack->channels[i];

		if (channel->selected)
			channel_set_code(channel, decode(channel->iio, start + stream->places[i]));
	}
	iio_channel_convert(stream->timestamp, &time, start + stream->time_place);
	return time;
}

int stream_end(struct stream *stream)
{
	int status = STATUS_OK;

	close_buffer(stream);
	while (stream->num_settings--) {
		struct setting *setting = &stream->settings[stream->num_settings];

		/* One message is enough for a device that has gone. */
		if (!status)
			status = write_setting(stream->pack, setting->attribute, setting->text);
		else if (iio_device_attr_write(stream->pack->device, setting->attribute,
					       setting->text) < 0)
			status = STATUS_ERROR;
		free(setting->attribute);
		free(setting->text);
	}
	free(stream->settings);
	free(stream->places);
	return status;
}
