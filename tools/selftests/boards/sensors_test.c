// SPDX-License-Identifier: GPL-2.0-only
/* Every sensor that a board of tools/rig/boards has in the emulator reads under its own label. */

#include "stream.h"

#define MAX_NUMBER	64
#define MAX_SENSORS	512
/* Within the limits of every board */
#define COLDEST_MC	1000
#define SPAN_MC		48000
/* A prime, so that neighbours are far apart */
#define STRIDE		521
/* Longer than any board takes to visit all its sensors */
#define ROUND_MS	2000

static struct channel *sensors[MAX_SENSORS];
static int num_sensors;

/* The emulator says which there are, so that one which the driver leaves out is missed. */
static void find_sensors(void)
{
	int channels = 0;

	num_sensors = 0;
	for (int chip = 0; chip < pack->chips; chip++) {
		for (int number = 1; number <= MAX_NUMBER; number++) {
			if (!file_try_read(chip_file(chip, text_of("temp%d_mdegc", number))))
				continue;

			CHECK(num_sensors < MAX_SENSORS);
			sensors[num_sensors] = pack_find(chip, "temp", number);
			if (!sensors[num_sensors++])
				FAIL("there is no chip%d_temp%d", chip, number);
		}
	}

	for (int i = 0; i < pack->num_channels; i++)
		channels += !strcmp(pack->channels[i].kind, "temp");
	CHECK(num_sensors);
	CHECK_EQ(channels, num_sensors);
}

/* Each @turn gives every sensor another temperature. */
static void set_distinct_temperatures(int turn)
{
	int step = SPAN_MC / num_sensors;

	CHECK(step > 2 * channel_tolerance(sensors[0]));
	for (int i = 0; i < num_sensors; i++) {
		int rank = (i * STRIDE + turn * (num_sensors / 2)) % num_sensors;

		file_write(chip_file(sensors[i]->chip, text_of("temp%d_mdegc", sensors[i]->number)),
			   text_of("%d", COLDEST_MC + step * rank));
	}
}

CASE(the_description_is_taken_without_a_warning)
{
	CHECK(!kernel_log_has("battery-monitor@"));
}

CASE(every_sensor_reads_under_its_label)
{
	find_sensors();
	for (int turn = 0; turn < 2; turn++) {
		set_distinct_temperatures(turn);
		pause_ms(ROUND_MS);
		/* Upwards, and then downwards */
		for (int i = 0; i < num_sensors; i++)
			check_reads_true(sensors[turn ? num_sensors - 1 - i : i]);
	}
	check_pack_reads_true();
	for (int i = 0; i < pack->num_devices; i++)
		CHECK_EQ(file_number(text_of("%s/fault_count", pack->devices[i].path)), 0);
}

static void check_device_streams(struct pack_device *device)
{
	static struct stream stream;

	set_distinct_temperatures(0);
	pause_ms(ROUND_MS);
	stream.count = 0;
	for (int i = 0; i < pack->num_channels; i++) {
		struct channel *channel = &pack->channels[i];

		if (channel->device == device &&
		    (!strcmp(channel->kind, "temp") || !strcmp(channel->kind, "cell")))
			stream_add(&stream, channel);
	}
	file_change(text_of("%s/sampling_frequency", device->path), "14", NULL);
	stream_start(&stream, 256);
	check_streams_true(&stream, 20);

	set_distinct_temperatures(1);
	for (int i = 0; i < stream.count; i++)
		stream.truths[i] = channel_truth(stream.channels[i]);
	pause_ms(ROUND_MS);
	stream_drain(&stream);
	check_streams_true(&stream, 20);
	streams_close();
}

CASE(every_sensor_streams_in_its_place)
{
	find_sensors();
	for (int i = 0; i < pack->num_devices; i++)
		check_device_streams(&pack->devices[i]);
}

/* A reset releases the select lines, and costs a chip its pin settings. */
CASE(every_sensor_reads_true_after_a_reset)
{
	find_sensors();
	check_reads_true(sensors[0]);
	file_write(chip_file(pack->chips - 1, "reset"), "1");
	set_distinct_temperatures(0);
	for (int look = 0; look < 4; look++, pause_ms(1000))
		channel_fault(sensors[num_sensors - 1]);
	check_pack_reads_true();
}

CASE(only_the_broken_sensors_are_accused)
{
	struct channel *open, *shorted;

	find_sensors();
	open = sensors[num_sensors / 3];
	shorted = sensors[num_sensors - 1];
	file_change(chip_file(open->chip, text_of("temp%d_fault", open->number)), "open", NULL);
	file_change(chip_file(shorted->chip, text_of("temp%d_fault", shorted->number)), "short",
		    NULL);
	pause_ms(ROUND_MS);
	check_has_no_value(open, "open");
	check_has_no_value(shorted, "short");
	for (int i = 0; i < num_sensors; i++)
		if (sensors[i] != open && sensors[i] != shorted)
			check_reads_true(sensors[i]);
}

int main(int argc, char **argv)
{
	pack_use(0);

	return tests_run(argc, argv, pack_finish_case);
}
