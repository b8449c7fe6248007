// SPDX-License-Identifier: GPL-2.0-only
/* Files of this machine that libiio does not show */

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "sysfs.h"
#include "text.h"

static int open_in(const char *directory, const char *name, int flags)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s", directory, name);
	return open(path, flags);
}

size_t sysfs_bytes(const char *directory, const char *name, void *bytes, size_t size)
{
	int fd = open_in(directory, name, O_RDONLY);
	ssize_t length;

	if (fd < 0)
		return 0;

	length = read(fd, bytes, size);
	close(fd);
	return length < 0 ? 0 : length;
}

bool sysfs_line(const char *directory, const char *name, char *line, size_t size)
{
	line[sysfs_bytes(directory, name, line, size - 1)] = '\0';
	line[strcspn(line, "\n")] = '\0';
	return *make_harmless(line);
}

double sysfs_number(const char *directory, const char *name)
{
	char line[32];

	return sysfs_line(directory, name, line, sizeof(line)) ? atof(line) : NAN;
}

int sysfs_write(const char *directory, const char *name, const char *text)
{
	int fd = open_in(directory, name, O_WRONLY | O_TRUNC), ret;

	if (fd < 0)
		return -errno;

	ret = write(fd, text, strlen(text)) < 0 ? -errno : 0;
	close(fd);
	return ret;
}
