/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BQ_CAN_SOCKET_H
#define BQ_CAN_SOCKET_H

#include "canopen.h"

/* Receives only data frames with one of the 11-bit @ids. Returns -1 after a message. */
int can_open(const char *interface, const canid_t *ids, size_t count);

/* Never waits. Returns 0 or a negative errno. */
int can_send(int fd, const struct can_frame *frame);

/* Returns 0, -ETIMEDOUT once can_clock_ms() has reached @deadline_ms, or another errno. */
int can_receive(int fd, struct can_frame *frame, int64_t deadline_ms);

int64_t can_clock_ms(void);

#endif
