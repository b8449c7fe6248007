// SPDX-License-Identifier: GPL-2.0-only
/* bmsctl report: all that tells how the drivers fare on real hardware, in one text */

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/klog.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

#include "commands.h"
#include "stop.h"
#include "sysfs.h"

#define TRACE			"/sys/kernel/tracing/instances/bmsctl"
#define SYSLOG_READ_ALL		3
#define SYSLOG_SIZE		10

static const char questions[] =
	"Please fill these in. The steps are those of 'The first run on real hardware'.\n"
	"Part, as printed on it:\n"
	"Board:\n"
	"Steps that passed:\n"
	"Steps that failed, and how:\n";

static void put_heading(const char *title, const char *subject)
{
	char text[PATH_MAX];

	snprintf(text, sizeof(text), "%s%s%s", title, *subject ? " " : "", subject);
	printf("\n== %s\n", make_harmless(text));
}

static void put_lines(FILE *stream)
{
	char *line = NULL;
	size_t size = 0;

	while (getline(&line, &size, stream) > 0) {
		line[strcspn(line, "\n")] = '\0';
		puts(make_harmless(line));
	}
	free(line);
	fclose(stream);
}

/* A chip whose probe has failed has no IIO device, so these go by the device tree. */
static bool is_ours(const char *device)
{
	static const char *const prefixes[] = {
		"adi,ltc68", "adi,adbms", "adi,ades183", "adi,max178", "ti,bq769",
		"battery-monitor-pack", NULL
	};
	char compatible[64];

	sysfs_line(device, "of_node/compatible", compatible, sizeof(compatible));
	for (const char *const *prefix = prefixes; *prefix; prefix++)
		if (!strncmp(compatible, *prefix, strlen(*prefix)))
			return true;
	return false;
}

static bool is_text(const unsigned char *bytes, size_t size)
{
	for (size_t i = 0; i < size; i++)
		if (bytes[i] ? bytes[i] > '~' || !isprint(bytes[i]) : !i || !bytes[i - 1])
			return false;
	return !bytes[size - 1];
}

static void put_property(const char *node, const char *name, int depth)
{
	unsigned char bytes[4096];
	size_t size = sysfs_bytes(node, name, bytes, sizeof(bytes));
	char harmless[NAME_MAX + 1];

	snprintf(harmless, sizeof(harmless), "%s", name);
	printf("%*s%s", 4 * depth, "", make_harmless(harmless));
	if (size && is_text(bytes, size)) {
		for (size_t i = 0; i < size; i += strlen((char *)bytes + i) + 1)
			printf("%s\"%s\"", i ? ", " : " = ", bytes + i);
	} else if (size) {
		printf(" = %c", size % 4 ? '[' : '<');
		for (size_t i = 0; i < size; i++)
			printf("%s%s%02x", i && (size % 4 || !(i % 4)) ? " " : "",
			       size % 4 || i % 4 ? "" : "0x", bytes[i]);
		putchar(size % 4 ? ']' : '>');
	}
	puts(";");
}

/* Calls @put for each entry of a directory. Those that are directories end with a slash. */
static void put_entries(const char *directory, int depth,
			void (*put)(const char *directory, char *name, int depth))
{
	char pattern[PATH_MAX + 2];
	glob_t entries;

	snprintf(pattern, sizeof(pattern), "%s/*", directory);
	if (glob(pattern, GLOB_MARK, NULL, &entries))
		return;

	for (char **entry = entries.gl_pathv; *entry; entry++)
		put(directory, *entry + strlen(directory) + 1, depth);
	globfree(&entries);
}

static void put_node_entry(const char *node, char *name, int depth)
{
	char child[PATH_MAX], *slash = strchr(name, '/');

	if (!slash) {
		put_property(node, name, depth);
		return;
	}

	*slash = '\0';
	snprintf(child, sizeof(child), "%s/%s", node, name);
	printf("%*s%s {\n", 4 * depth, "", make_harmless(name));
	put_entries(child, depth + 1, put_node_entry);
	printf("%*s};\n", 4 * depth, "");
}

/* bmsctl read has the channels. */
static void put_attribute(const char *directory, char *name, int depth)
{
	char line[ATTRIBUTE_SIZE];

	(void)depth;
	if (!strchr(name, '/') && strncmp(name, "in_", 3) && strcmp(name, "uevent") &&
	    strcmp(name, "data_memory") && sysfs_line(directory, name, line, sizeof(line)))
		printf("%s: %s\n", make_harmless(name), line);
}

static void put_bus_device(const char *device)
{
	char node[PATH_MAX];

	snprintf(node, sizeof(node), "%s/of_node", device);
	put_heading("Device", device);
	put_entries(device, 0, put_attribute);
	put_heading("Device tree of", basename(device));
	put_entries(node, 0, put_node_entry);
}

/* Probing a device that has no driver disturbs nothing, and puts its failure in the trace. */
static void probe_again(const char *device, bool restart)
{
	if (restart)
		sysfs_write(device, "driver/unbind", basename(device));
	sysfs_write(device, "subsystem/drivers_probe", basename(device));
}

/* Returns the command's exit status. Its messages go into the report too. */
static int put_command(const char *command, const char *id)
{
	int status = 0;
	pid_t child;

	put_heading(command, id ?: "");
	fflush(stdout);
	child = fork();
	if (!child) {
		dup2(STDOUT_FILENO, STDERR_FILENO);
		execl("/proc/self/exe", "bmsctl", command, id ? "--device" : NULL, id, NULL);
		_exit(STATUS_ERROR);
	}
	while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
		;

	status = child > 0 && WIFEXITED(status) ? WEXITSTATUS(status) : STATUS_ERROR;
	printf("Exit status: %d\n", status);
	return status;
}

/* Returns whether all is well. */
static bool put_monitors(void)
{
	bool well = !put_command("list", NULL);
	char path[PATH_MAX];
	glob_t monitors;

	if (glob("/sys/bus/iio/devices/*/chips_responding", 0, NULL, &monitors))
		return false;

	for (char **monitor = monitors.gl_pathv; *monitor && !stop_requests(); monitor++) {
		snprintf(path, sizeof(path), "%s", *monitor);
		*strrchr(path, '/') = '\0';
		well &= !put_command("read", basename(path));
		well &= !put_command("diagnose", basename(path));
		put_heading("Attributes of", basename(path));
		put_entries(path, 0, put_attribute);
	}
	globfree(&monitors);
	return well;
}

static void put_kernel_log(void)
{
	int size = klogctl(SYSLOG_SIZE, NULL, 0);
	char *log = must_have(malloc(size > 0 ? size : 1));

	put_heading("Kernel log", "");
	size = size > 0 ? klogctl(SYSLOG_READ_ALL, log, size) : size;
	if (size > 0)
		put_lines(must_have(fmemopen(log, size, "r")));
	else
		printf("It cannot be read: %s\n", strerror(errno));
	free(log);
}

/* In an instance of its own, so that other tracing goes on. When it is full, the start is kept. */
static int start_trace(void)
{
	rmdir(TRACE);
	if (mkdir(TRACE, 0700))
		return -errno;

	return sysfs_write(TRACE, "options/overwrite", "0") ?:
	       sysfs_write(TRACE, "events/bms/enable", "1");
}

static void put_trace(int error)
{
	FILE *trace;

	error = error ?: sysfs_write(TRACE, "tracing_on", "0");
	trace = error ? NULL : fopen(TRACE "/trace", "re");

	put_heading("Frames on the bus", "");
	if (trace) {
		put_lines(trace);
	} else {
		printf("There is no trace: %s\n", strerror(error ? -error : errno));
		inform("the report has no trace. Is tracefs mounted, and the driver loaded?");
	}
	rmdir(TRACE);
}

static int redirect(const char *path)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);

	if (fd < 0)
		return fail("cannot create %s: %s", path, strerror(errno));
	dup2(fd, STDOUT_FILENO);
	close(fd);
	return STATUS_OK;
}

int command_report(const struct options *options)
{
	struct utsname system;
	glob_t devices = { };
	int trace_error;
	bool well;

	if (geteuid())
		return fail("the kernel's log and the trace belong to root. Try it with sudo");
	if (options->output && redirect(options->output))
		return STATUS_ERROR;

	stop_catch_signals();
	uname(&system);
	put_version();
	printf("%s %s %s %s\n\n%s", system.sysname, system.release, system.version, system.machine,
	       questions);

	trace_error = start_trace();
	glob("/sys/bus/{spi,i2c,platform}/devices/*", GLOB_BRACE, NULL, &devices);
	for (size_t i = 0; i < devices.gl_pathc; i++) {
		if (!is_ours(devices.gl_pathv[i]))
			continue;

		/* A supervisor must keep its trip. */
		if (!strstr(devices.gl_pathv[i], "/platform/"))
			probe_again(devices.gl_pathv[i], options->restart);
		put_bus_device(devices.gl_pathv[i]);
	}
	globfree(&devices);

	well = put_monitors();
	put_kernel_log();
	put_trace(trace_error);
	if (stop_requests())
		return fail("the report was interrupted, and is incomplete");

	inform("fill in the report's first lines. It holds the kernel's whole log: read it first");
	return well ? STATUS_OK : STATUS_FAULT;
}
