// SPDX-License-Identifier: GPL-2.0-only
/* Streaming through the real libiio, locally and through iiod on the guest's loopback */

#include <fcntl.h>
#include <iio.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common.h"

#define IIOD_MAX_CHANNELS	512
#define BLOCK_SCANS		4

static double sample_value(struct channel *channel, const struct iio_channel *iio,
			   const void *place)
{
	const struct iio_data_format *format = iio_channel_get_data_format(iio);
	union { int16_t s16; uint16_t u16; int32_t s32; } code;

	iio_channel_convert(iio, &code, place);

	return channel_from_code(channel, format->length == 32 ? code.s32 :
					  format->is_signed ? code.s16 : code.u16);
}

static void check_subset(struct iio_device *device, struct channel **channels, int count,
			 bool with_timestamp)
{
	struct iio_channel *timestamp = iio_device_find_channel(device, "timestamp", false);
	double last = now_ms() - 3 * pack->family->jitter_ms;
	struct iio_buffer *buffer;
	int i, scan;

	test_context("%d channels, timestamp %d", count, with_timestamp);
	for (i = 0; i < (int)iio_device_get_channels_count(device); i++)
		iio_channel_disable(iio_device_get_channel(device, i));
	for (i = 0; i < count; i++)
		iio_channel_enable(iio_device_find_channel(device, channels[i]->id, false));
	if (with_timestamp)
		iio_channel_enable(timestamp);

	buffer = iio_device_create_buffer(device, BLOCK_SCANS, false);
	CHECK(buffer);
	CHECK_EQ(iio_buffer_refill(buffer), BLOCK_SCANS * iio_buffer_step(buffer));

	for (i = 0; i < count; i++) {
		struct iio_channel *iio = iio_device_find_channel(device, channels[i]->id, false);
		double truth = channel_truth(channels[i]);
		char *place = iio_buffer_first(buffer, iio);

		for (scan = 0; scan < BLOCK_SCANS; scan++, place += iio_buffer_step(buffer))
			CHECK_NEAR(sample_value(channels[i], iio, place), truth,
				   channel_tolerance(channels[i]));
	}

	for (scan = 0; with_timestamp && scan < BLOCK_SCANS; scan++) {
		const char *place = iio_buffer_first(buffer, timestamp);
		double time_ms = *(int64_t *)(place + scan * iio_buffer_step(buffer)) / 1e6;

		CHECK_IN(time_ms, last + 0.1, now_ms());
		last = time_ms;
	}
	iio_buffer_destroy(buffer);
}

/* libiio leaves its last choice of channels enabled. */
static void leave_enabled_nothing(struct channel **channels, int count)
{
	int wait;

	/* iiod stops its buffer in a thread, which another CPU may still be running. */
	for (wait = 0; wait < 100 && counter("buffer/enable"); wait++)
		pause_ms(10);
	while (count--)
		file_write(device_file(text_of("scan_elements/in_%s_en", channels[count]->id)),
			   "0");
	file_write(device_file("scan_elements/in_timestamp_en"), "0");
}

static void check_context(struct iio_context *context, bool thoroughly)
{
	struct channel *odd[] = {
		far_cell(), far_temp(), near_cell(), pack_find(0, "sum", 0),
		pack_find(last_chip(), "die", 0),
	};
	struct iio_device *device;

	CHECK(context);
	device = iio_context_find_device(context, file_read(device_file("name")));
	CHECK(device);

	check_subset(device, odd, 3, true);
	if (thoroughly)
		check_subset(device, odd, 1, false);
	check_subset(device, odd, 5, false);
	leave_enabled_nothing(odd, ARRAY_SIZE(odd));
	iio_context_destroy(context);
}

CASE(libiio_streams_odd_subsets)
{
	check_context(iio_create_local_context(), true);
}

CASE(iiod_streams_over_the_loopback)
{
	static char *const argv[] = { "iiod", NULL };
	struct iio_context *context = NULL;
	posix_spawn_file_actions_t quiet;
	int attempt;
	pid_t iiod;

	if (pack->num_channels >= IIOD_MAX_CHANNELS)
		test_skip("too many channels for iiod 0.x");

	posix_spawn_file_actions_init(&quiet);
	posix_spawn_file_actions_addopen(&quiet, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
	posix_spawn_file_actions_adddup2(&quiet, STDOUT_FILENO, STDERR_FILENO);
	CHECK_EQ(posix_spawnp(&iiod, argv[0], &quiet, NULL, argv, environ), 0);

	/* In virtual time on arm64, seconds pass while iiod is read from the host. */
	for (attempt = 0; attempt < 1000 && !context; attempt++) {
		pause_ms(500);
		context = iio_create_network_context("127.0.0.1");
	}
	check_context(context, false);
	kill(iiod, SIGKILL);
	waitpid(iiod, NULL, 0);
}
