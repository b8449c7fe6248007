// SPDX-License-Identifier: GPL-2.0-only
/*
 * The guest's first process: binds the drivers, runs the job and powers off.
 * It is C because every exec is slow under UML.
 *
 * It runs from a scratch directory that it shares with the host. "argv",
 * "environ" and "settings" there are lists of strings, each ended by a NUL;
 * "stdin" is the job's input; "stdout", "stderr" and "status" take the results.
 * The kernel's command line sets RIG_RAW_BUS, RIG_VIRTUAL_TIME and RIG_TERMINAL,
 * the size of the host's terminal. When that changes, the link "size" spells the
 * new one.
 */
#define _GNU_SOURCE
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <libgen.h>
#include <limits.h>
#include <net/if.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/syslog.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define KMEMLEAK	"/sys/kernel/debug/kmemleak"
#define PLATFORM	"/sys/bus/platform/devices/*/modalias"
#define TERMINAL	"/dev/tty1"
#define RESIZE_POLL_MS	200
#define RIG_FAILED	125

static int open_or_die(const char *path, int flags)
{
	int fd = open(path, flags | O_CLOEXEC, 0644);

	if (fd < 0)
		err(1, "%s", path);

	return fd;
}

static bool write_text(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY);
	bool written = fd >= 0 && write(fd, text, strlen(text)) >= 0;

	if (fd >= 0)
		close(fd);

	return written;
}

/* Append the file's strings to a list that ends with NULL. */
static char **read_strings(const char *path, int separator, char **list)
{
	FILE *file = fopen(path, "re");
	size_t count = 0, size = 0;
	char *string = NULL;

	while (list && list[count])
		count++;

	while (file && getdelim(&string, &size, separator, file) > 0) {
		*strchrnul(string, separator) = '\0';
		list = reallocarray(list, count + 2, sizeof(*list));
		if (!list)
			err(1, "%s", path);
		list[count++] = string;
		list[count] = NULL;
		string = NULL;
	}
	if (file)
		fclose(file);

	return list;
}

static void set_up_system(void)
{
	static const char *const mounts[][2] = {
		{ "proc", "/proc" },
		{ "sysfs", "/sys" },
		{ "debugfs", "/sys/kernel/debug" },
		{ "configfs", "/sys/kernel/config" },
		{ "tracefs", "/sys/kernel/tracing" },
		{ "devpts", "/dev/pts" },
		{ "tmpfs", "/dev/shm" },
	};
	struct ifreq loopback = { .ifr_name = "lo", .ifr_flags = IFF_UP };
	size_t i;

	for (i = 0; i < sizeof(mounts) / sizeof(*mounts); i++) {
		mkdir(mounts[i][1], 0755);
		if (mount(mounts[i][0], mounts[i][1], mounts[i][0], 0, NULL))
			err(1, "mount %s", mounts[i][1]);
	}

	if (symlink("/proc/self/fd", "/dev/fd") || symlink("fd/0", "/dev/stdin") ||
	    symlink("fd/1", "/dev/stdout") || symlink("fd/2", "/dev/stderr"))
		err(1, "/dev/fd");

	if (ioctl(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0), SIOCSIFFLAGS, &loopback))
		err(1, "loopback");

	write_text(KMEMLEAK, "scan=off");
}

/*
 * Until the kernel turns to high-resolution timers, which it does at a tick, every sleep lasts to
 * the next tick. In virtual time the whole boot is over before the first one.
 */
static void wait_for_fine_timers(void)
{
	struct timespec resolution;
	int ticks;

	for (ticks = 0; ticks < 10; ticks++) {
		if (clock_getres(CLOCK_MONOTONIC, &resolution) || resolution.tv_nsec == 1)
			return;
		nanosleep(&resolution, NULL);
	}
}

static void modprobe(char **modules)
{
	char *argv[1024] = { "modprobe", "--config=/dev/null", "--quiet", "--all" };
	size_t count = 4;
	pid_t child;

	while (*modules && count < sizeof(argv) / sizeof(*argv) - 1)
		argv[count++] = *modules++;

	child = vfork();
	if (!child) {
		execvp(argv[0], argv);
		_exit(127);
	}
	waitpid(child, NULL, 0);
}

/* What udev would do: load the modules that these devices ask for, the supervisors or the rest. */
static void coldplug(const char *pattern, bool supervisors)
{
	char **aliases = NULL;
	size_t i, count = 0;
	glob_t found;

	if (glob(pattern, GLOB_BRACE, NULL, &found))
		return;

	for (i = 0; i < found.gl_pathc; i++)
		aliases = read_strings(found.gl_pathv[i], '\n', aliases);
	for (i = 0; aliases && aliases[i]; i++)
		if (!!strstr(aliases[i], "battery-monitor-pack") == supervisors)
			aliases[count++] = aliases[i];
	if (!count)
		return;

	aliases[count] = NULL;
	modprobe(aliases);
}

/* FILE=VALUE goes to each pack that has the file, and one of them must. */
static bool apply_setting(char *setting, int output)
{
	char *value = strchr(setting, '=');
	char pattern[PATH_MAX];
	glob_t found = {};
	int error = 0;
	size_t i;

	*value++ = '\0';
	snprintf(pattern, sizeof(pattern), "/sys/kernel/debug/bms-sim/*/%s", setting);
	if (glob(pattern, 0, NULL, &found))
		error = ENOENT;
	else if (!*value)
		error = EINVAL;

	for (i = 0; i < found.gl_pathc && !error; i++)
		if (!write_text(found.gl_pathv[i], value))
			error = errno;
	if (error)
		dprintf(output, "rig: --set %s=%s: %s\n", setting, value, error == ENOENT ?
			"no pack has this file; some need another part, bus or host" :
			strerror(error));

	return !error;
}

static bool apply_settings(int output)
{
	char **setting = read_strings("settings", '\0', NULL);

	for (; setting && *setting; setting++)
		if (!apply_setting(*setting, output))
			return false;

	return true;
}

static void bind_spidev(void)
{
	glob_t found;
	size_t i;

	if (glob("/sys/bus/spi/devices/*/driver_override", 0, NULL, &found))
		return;

	for (i = 0; i < found.gl_pathc; i++)
		write_text(found.gl_pathv[i], "spidev");
	modprobe((char *[]){ "spidev", NULL });
}

/* A failed probe explains itself in the kernel's log. */
static void show_kernel_errors(int output)
{
	int log = open_or_die("/dev/kmsg", O_RDONLY | O_NONBLOCK);
	char record[2048];
	ssize_t length;

	while ((length = read(log, record, sizeof(record) - 1)) > 0) {
		char *text;

		record[length] = '\0';
		text = strchr(record, ';') + 1;
		if (LOG_PRI(atoi(record)) <= LOG_ERR && strncmp(text, "epollctl", 8))
			dprintf(output, "kernel: %.*s\n", (int)strcspn(text, "\n"), text);
	}
}

static void set_size(int tty, const char *size)
{
	struct winsize window = {};

	if (sscanf(size, "%hux%hu", &window.ws_col, &window.ws_row) == 2)
		ioctl(tty, TIOCSWINSZ, &window);
}

/* The job gets SIGWINCH only if the size differs. */
static void follow_resize(void)
{
	char size[32] = "";
	int tty;

	if (readlink("size", size, sizeof(size) - 1) < 0)
		return;

	tty = open(TERMINAL, O_RDWR | O_NOCTTY);
	set_size(tty, size);
	close(tty);
}

static void use_terminal(const char *size)
{
	int tty;

	setsid();
	tty = open_or_die(TERMINAL, O_RDWR);
	set_size(tty, size);
	dup2(tty, STDIN_FILENO);
	dup2(tty, STDOUT_FILENO);
	dup2(tty, STDERR_FILENO);
}

static void execute(char **argv)
{
	if (chdir(getenv("PWD")) && chdir("/"))
		err(1, "/");

	execvp(argv[0], argv);
	fprintf(stderr, "rig: %s: %s\n", argv[0], strerror(errno));
	_exit(errno == ENOENT ? 127 : 126);
}

/* The job writes to pipes, so that "> /dev/stderr" cannot truncate the host's files. */
static int run_job(const int *outputs, const char *terminal)
{
	char **argv = read_strings("argv", '\0', NULL);
	struct pollfd watched[3];
	static char data[1 << 16];
	int pipes[2][2], status = 0, i;
	pid_t child;

	if (pipe2(pipes[0], O_CLOEXEC) || pipe2(pipes[1], O_CLOEXEC))
		err(1, "pipe");

	child = fork();
	if (!child) {
		dup2(open_or_die("stdin", O_RDONLY), STDIN_FILENO);
		dup2(pipes[0][1], STDOUT_FILENO);
		dup2(pipes[1][1], STDERR_FILENO);
		if (terminal)
			use_terminal(terminal);
		execute(argv);
	}

	for (i = 0; i < 2; i++) {
		close(pipes[i][1]);
		watched[i] = (struct pollfd){ .fd = pipes[i][0], .events = POLLIN };
	}
	watched[2] = (struct pollfd){ .fd = syscall(SYS_pidfd_open, child, 0), .events = POLLIN };

	while (watched[0].fd >= 0 || watched[1].fd >= 0 || watched[2].fd >= 0) {
		if (!poll(watched, 3, terminal ? RESIZE_POLL_MS : -1))
			follow_resize();

		for (i = 0; i < 2; i++) {
			ssize_t length;

			if (!watched[i].revents)
				continue;
			length = read(watched[i].fd, data, sizeof(data));
			if (length <= 0)
				watched[i].fd = -1;
			else if (write(outputs[i], data, length) != length)
				err(1, "cannot pass on the output");
		}

		if (watched[2].revents) {
			waitpid(child, &status, 0);
			watched[2].fd = -1;
			/* Whatever the job left running would hold the pipes open. */
			kill(-1, SIGKILL);
		}
	}

	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

/* kmemleak reports an object once it is 5 s old and two scans have seen it. */
static void report_leaks(bool waiting_is_free)
{
	char **line;

	if (access(KMEMLEAK, F_OK))
		return;

	if (waiting_is_free)
		sleep(6);
	write_text(KMEMLEAK, "scan");
	write_text(KMEMLEAK, "scan");
	for (line = read_strings(KMEMLEAK, '\n', NULL); line && *line; line++)
		dprintf(STDOUT_FILENO, "%s\n", *line);
}

int main(int argc, char **argv)
{
	bool raw_bus = getenv("RIG_RAW_BUS"), virtual_time = getenv("RIG_VIRTUAL_TIME");
	const char *terminal = getenv("RIG_TERMINAL");
	int outputs[2], status;
	bool set;

	if (argc < 1 || chdir(dirname(argv[0])))
		err(1, "no scratch directory");

	environ = read_strings("environ", '\0', NULL);
	outputs[0] = open_or_die("stdout", O_WRONLY);
	outputs[1] = open_or_die("stderr", O_WRONLY);

	set_up_system();
	wait_for_fine_timers();
	coldplug(PLATFORM, false);
	set = apply_settings(outputs[1]);
	if (raw_bus) {
		bind_spidev();
	} else {
		coldplug("/sys/bus/{spi,i2c}/devices/*/modalias", false);
		/* Any earlier its probe would be deferred, and the job would not wait for that. */
		coldplug(PLATFORM, true);
	}
	show_kernel_errors(outputs[1]);

	status = set ? run_job(outputs, terminal) : RIG_FAILED;
	report_leaks(virtual_time);
	dprintf(open_or_die("status", O_WRONLY | O_CREAT), "%d\n", status);

	return reboot(RB_POWER_OFF);
}
