// SPDX-License-Identifier: GPL-2.0-only
/* One tracepoint for the frames of every family */

#include <linux/export.h>

#include "../bms.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

/* Record a finished frame. @tx or @rx is NULL if nothing went that way. */
void bms_trace_frame(struct device *dev, const u8 *tx, const u8 *rx, size_t len)
{
	trace_bms_frame(dev, tx, rx, len);
}
EXPORT_SYMBOL_NS_GPL(bms_trace_frame, BMS_NAMESPACE);
