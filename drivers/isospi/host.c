// SPDX-License-Identifier: GPL-2.0-only
/* A host's costs, from the times that three messages of different shapes have taken */

#include <linux/export.h>
#include <linux/math64.h>
#include <linux/minmax.h>

#include "../core/compat.h"
#include "host.h"

/* Smaller costs cannot be told from the jitter of the measurement, and do no harm. */
#define ISOSPI_LEAST_MESSAGE_NS		250000
#define ISOSPI_LEAST_FRAME_NS		50000
#define ISOSPI_LEAST_CLOCK_PERCENT	25

static s64 isospi_late_ns(const struct isospi_timing *timing)
{
	return (s64)timing->took_ns - timing->wire_ns;
}

struct isospi_host isospi_fit_host(const struct isospi_timing timings[ISOSPI_SHAPES])
{
	const struct isospi_timing *one = &timings[ISOSPI_ONE_SHORT];
	const struct isospi_timing *longer = &timings[ISOSPI_ONE_LONG];
	s64 percent, clock_ns, frame_ns, message_ns;

	percent = div_s64(100 * (isospi_late_ns(longer) - isospi_late_ns(one)),
			  longer->wire_ns - one->wire_ns);
	if (percent < ISOSPI_LEAST_CLOCK_PERCENT)
		percent = 0;

	clock_ns = div_s64(one->wire_ns * percent, 100);
	frame_ns = div_s64(isospi_late_ns(&timings[ISOSPI_BURST]) - isospi_late_ns(one),
			   ISOSPI_BURST_FRAMES - 1) - clock_ns;
	if (frame_ns < ISOSPI_LEAST_FRAME_NS)
		frame_ns = 0;

	message_ns = isospi_late_ns(one) - clock_ns - frame_ns;

	return (struct isospi_host){
		.message_ns = message_ns < ISOSPI_LEAST_MESSAGE_NS ? 0 : message_ns,
		.frame_ns = frame_ns,
		.clock_percent = percent,
	};
}
EXPORT_SYMBOL_IF_KUNIT(isospi_fit_host);

/* What the host adds to a frame that takes @wire_ns */
u64 isospi_host_extra_ns(const struct isospi_host *host, u64 wire_ns)
{
	return host->frame_ns + div_u64(wire_ns * host->clock_percent, 100);
}
EXPORT_SYMBOL_IF_KUNIT(isospi_host_extra_ns);
