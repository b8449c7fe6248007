// SPDX-License-Identifier: GPL-2.0-only
/* Ending in good order, on a signal or at a time */

#include <math.h>
#include <signal.h>
#include <sys/time.h>
#include <time.h>

#include "stop.h"

static sig_atomic_t requests;
static struct buffer *waited_for;

static void request_stop(int number)
{
	struct buffer *buffer = __atomic_load_n(&waited_for, __ATOMIC_SEQ_CST);

	(void)number;
	__atomic_store_n(&requests, stop_requests() + 1, __ATOMIC_SEQ_CST);
	if (buffer)
		buffer_cancel(buffer);
}

void stop_catch_signals(void)
{
	struct sigaction action = { .sa_handler = request_stop }, hangup;

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGQUIT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	sigaction(SIGALRM, &action, NULL);

	/* nohup has its way. */
	sigaction(SIGHUP, NULL, &hangup);
	if (hangup.sa_handler != SIG_IGN)
		sigaction(SIGHUP, &action, NULL);

	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
}

int stop_requests(void)
{
	return __atomic_load_n(&requests, __ATOMIC_SEQ_CST);
}

void stop_after(double seconds)
{
	struct itimerval timer = { .it_value = { seconds, fmod(seconds, 1) * 1000000 } };

	setitimer(ITIMER_REAL, &timer, NULL);
}

void stop_cancels(struct buffer *buffer)
{
	__atomic_store_n(&waited_for, buffer, __ATOMIC_SEQ_CST);
	if (buffer && stop_requests())
		buffer_cancel(buffer);
}

double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

void sleep_until(double time)
{
	struct timespec end = { time, fmod(time, 1) * 1e9 };

	if (!stop_requests())
		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &end, NULL);
}
