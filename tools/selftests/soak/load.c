// SPDX-License-Identifier: GPL-2.0-only
/* A busy CPU must delay no scan, deadline or event, even with a reader of the lowest priority. */

#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <unistd.h>

#include "soak.h"

#define BUSY_TASKS	8
#define MAX_READS	256
/* The longest of the short discharges is over by then. */
#define DISCHARGES_MS	3000

static PROMISE(a_slow_reader_does_no_harm);

/* Any message may then be held up, as in a stall. */
bool cpu_is_busy;

/* The helpers of lib/ are not for a second thread, so its reads are judged afterwards. */
static struct {
	pthread_t thread;
	struct channel *channel;
	int fd;
	atomic_bool stop;
	int count;
	struct {
		double began;
		double ended;
		char raw[16];
	} reads[MAX_READS];
} reader;

void load_init(void)
{
	make_promise(&a_slow_reader_does_no_harm);
}

static int set_policy(int policy, int priority)
{
	return sched_setscheduler(0, policy, &(struct sched_param){ priority });
}

/* Seldom enough that each read must measure */
static void *read_slowly(void *unused)
{
	if (set_policy(SCHED_IDLE, 0))
		return NULL;

	for (; !reader.stop && reader.count < MAX_READS; reader.count++) {
		typeof(*reader.reads) *read = &reader.reads[reader.count];

		read->began = now_ms();
		if (pread(reader.fd, read->raw, sizeof(read->raw) - 1, 0) < 0)
			read->raw[0] = '\0';
		read->ended = now_ms();
		pause_ms(FRESH_MS + 10);
	}

	return NULL;
}

static void start_reader(void)
{
	memset(&reader, 0, sizeof(reader));
	reader.channel = pick_unwatched_channel();
	reader.fd = open(channel_file(reader.channel, "raw"), O_RDONLY);
	CHECK_EQ(pthread_create(&reader.thread, NULL, read_slowly, NULL), 0);
}

static void stop_reader(void)
{
	struct channel *channel = reader.channel;
	typeof(*reader.reads) *read;

	reader.stop = true;
	pthread_join(reader.thread, NULL);
	close(reader.fd);
	CHECK(reader.count);

	for (read = reader.reads; read < reader.reads + reader.count; read++) {
		judge(&a_slow_reader_does_no_harm, read->raw[0], "the read at %.0f ms failed",
		      read->began);
		if (read->raw[0])
			check_sample(&samples_are_true, channel,
				     channel_from_code(channel, atol(read->raw)),
				     read->began - board.fresh_ms - age_when_read(channel),
				     read->ended);
	}
}

static void use_pack(void)
{
	check_event_latency();
	await_settled();
	balance_some();
	let_scans_come(DISCHARGES_MS + 2 * pack->family->switch_delay_ms + CHECK_MS);
	balance_none();
}

void load_cpu(void)
{
	enable_events(NONE_MUXED);
	make_bit_errors(false);
	/* The checks themselves must not wait for the CPU. */
	CHECK_EQ(set_policy(SCHED_FIFO, 1), 0);
	note("busy tasks");
	check_scans(false);
	cpu_is_busy = true;
	file_write(sim_file("busy_tasks"), text_of("%d", BUSY_TASKS));
	use_pack();

	note("a slow reader");
	check_violations();
	blame(&a_slow_reader_does_no_harm, &samples_are_true);
	start_reader();
	use_pack();

	file_write(sim_file("busy_tasks"), "0");
	stop_reader();
	CHECK_EQ(set_policy(SCHED_OTHER, 0), 0);
	/* What the reader has held up comes now. */
	pause_ms(board.restart_ms + CHECK_MS);
	check_scans(true);
	cpu_is_busy = false;
	check_switches();
	check_violations();
	disable_events();
	blame(NULL, NULL);
	make_bit_errors(true);
}
