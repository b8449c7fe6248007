// SPDX-License-Identifier: GPL-2.0-only

#include <net/if.h>
#include <poll.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include <linux/can/raw.h>

#include "can-socket.h"
#include "message.h"

int can_open(const char *interface, const canid_t *ids, size_t count)
{
	struct sockaddr_can address = { .can_family = AF_CAN };
	struct can_filter filters[2];
	int fd;

	assert(count <= ARRAY_SIZE(filters));
	for (size_t i = 0; i < count; i++) {
		filters[i].can_id = ids[i];
		filters[i].can_mask = CAN_SFF_MASK | CAN_EFF_FLAG | CAN_RTR_FLAG;
	}

	address.can_ifindex = if_nametoindex(interface);
	if (!address.can_ifindex)
		return fail("there is no interface \"%s\"", interface);

	fd = socket(PF_CAN, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, CAN_RAW);
	if (fd < 0)
		return fail("cannot open a CAN socket: %s", strerror(errno));

	if (setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters, count * sizeof(*filters)) ||
	    bind(fd, (struct sockaddr *)&address, sizeof(address))) {
		fail("%s: %s", interface,
		     errno == ENODEV ? "not a CAN interface" : strerror(errno));
		close(fd);
		return -1;
	}
	return fd;
}

int can_send(int fd, const struct can_frame *frame)
{
	return write(fd, frame, sizeof(*frame)) < 0 ? -errno : 0;
}

int can_receive(int fd, struct can_frame *frame, int64_t deadline_ms)
{
	struct pollfd readable = { .fd = fd, .events = POLLIN };

	while (read(fd, frame, sizeof(*frame)) < 0) {
		int64_t now_ms;

		if (errno != EAGAIN)
			return -errno;

		now_ms = can_clock_ms();
		if (now_ms >= deadline_ms)
			return -ETIMEDOUT;
		if (poll(&readable, 1, MIN(deadline_ms - now_ms, INT_MAX)) < 0 && errno != EINTR)
			return -errno;
	}
	return 0;
}

int64_t can_clock_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * INT64_C(1000) + now.tv_nsec / 1000000;
}
