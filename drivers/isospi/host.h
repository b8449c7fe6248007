/* SPDX-License-Identifier: GPL-2.0-only */
/* What a host adds to the time on the wire. Nothing here touches a bus or a clock. */
#ifndef BMS_ISOSPI_HOST_H
#define BMS_ISOSPI_HOST_H

#include <linux/types.h>

/* Frames in the message that shows the cost of a frame */
#define ISOSPI_BURST_FRAMES	3

/**
 * struct isospi_host - a host's costs; all zero on one that keeps up with the wire
 * @message_ns: for each message
 * @frame_ns: for each frame
 * @clock_percent: by how much a frame's clocks take longer than was asked for
 */
struct isospi_host {
	u32 message_ns;
	u32 frame_ns;
	u32 clock_percent;
};

/* The time that a message should take on the wire, and the least that it has taken */
struct isospi_timing {
	u32 wire_ns;
	u32 took_ns;
};

enum isospi_shape {
	ISOSPI_ONE_SHORT,
	ISOSPI_ONE_LONG,
	ISOSPI_BURST,		/* of short frames */
	ISOSPI_SHAPES
};

struct isospi_host isospi_fit_host(const struct isospi_timing timings[ISOSPI_SHAPES]);
u64 isospi_host_extra_ns(const struct isospi_host *host, u64 wire_ns);

#endif
