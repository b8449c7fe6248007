// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/klog.h>
#include <time.h>
#include <unistd.h>

#include "check.h"
#include "files.h"

#define SYSLOG_ACTION_READ_ALL	3

struct change {
	char *path;
	char *old;
	struct change *earlier;
};

static struct change *changes;

static struct {
	pthread_t thread;
	double ms;
	int fd;
	char text[32];
	bool done;
} later;

const char *file_try_read(const char *path)
{
	static char texts[8][4097];
	static unsigned int next;
	char *text = texts[next++ % 8];
	int fd = open(path, O_RDONLY), error;
	ssize_t len;

	if (fd < 0)
		return NULL;

	len = read(fd, text, sizeof(*texts) - 1);
	error = errno;
	close(fd);
	errno = error;
	if (len < 0)
		return NULL;

	text[len - (len && text[len - 1] == '\n')] = '\0';

	return text;
}

const char *file_read(const char *path)
{
	const char *text = file_try_read(path);

	if (!text)
		FAIL("cannot read %s: %m", path);

	return text;
}

double file_number(const char *path)
{
	const char *text = file_read(path);
	char *end;
	double number = strtod(text, &end);

	if (end == text || *end)
		FAIL("%s holds \"%s\", not a number", path, text);

	return number;
}

int file_try_write(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY), ret;

	if (fd < 0)
		return -errno;

	text = text_of("%s\n", text);
	ret = write(fd, text, strlen(text)) < 0 ? -errno : 0;
	close(fd);

	return ret;
}

void file_write(const char *path, const char *text)
{
	int ret = file_try_write(path, text);

	if (ret)
		FAIL("cannot write \"%s\" to %s: %s", text, path, strerror(-ret));
}

static void *write_later(void *unused)
{
	pause_ms(later.ms);
	later.done = write(later.fd, later.text, strlen(later.text)) > 0;

	return NULL;
}

void file_write_after(double ms, const char *path, const char *text)
{
	later.ms = ms;
	later.fd = open(path, O_WRONLY);
	snprintf(later.text, sizeof(later.text), "%s", text);
	CHECK_EQ(pthread_create(&later.thread, NULL, write_later, NULL), 0);
}

void file_await_write(void)
{
	pthread_join(later.thread, NULL);
	close(later.fd);
	CHECK(later.done);
}

void file_change(const char *path, const char *text, const char *old)
{
	struct change *change;

	for (change = changes; change && strcmp(change->path, path); change = change->earlier)
		;

	if (!change) {
		old = old ?: file_read(path);
		change = malloc(sizeof(*change));
		*change = (struct change){ strdup(path), strdup(old), changes };
		changes = change;
	}
	file_write(path, text);
}

/* A file may have gone with its device, so errors mean nothing here. */
void files_undo(void)
{
	while (changes) {
		struct change *change = changes;

		file_try_write(change->path, change->old);
		changes = change->earlier;
		free(change->path);
		free(change->old);
		free(change);
	}
}

int kernel_log_count(const char *text)
{
	static char log[1 << 18];
	int len = klogctl(SYSLOG_ACTION_READ_ALL, log, sizeof(log) - 1), count = 0;
	const char *place;

	log[len < 0 ? 0 : len] = '\0';
	for (place = log; (place = strstr(place, text)); place++)
		count++;

	return count;
}

bool kernel_log_has(const char *text)
{
	return kernel_log_count(text);
}

double now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);

	return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

void pause_ms(double ms)
{
	struct timespec time = { .tv_sec = ms / 1e3, .tv_nsec = fmod(ms, 1e3) * 1e6 };

	nanosleep(&time, NULL);
}
