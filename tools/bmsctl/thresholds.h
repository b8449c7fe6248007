/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BMSCTL_THRESHOLDS_H
#define BMSCTL_THRESHOLDS_H

#include "pack.h"

/* In the channel's unit; NAN for none */
struct limits {
	double min;
	double max;
};

/* The channel's scale must be loaded. A remote pack shows none. */
struct limits channel_limits(const struct pack *pack, const struct channel *channel);

#endif
